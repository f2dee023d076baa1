"""Make the children of a node. Together they hold all of its equilibria.

`values` has the quantities at the optimum of the node's relaxation. `children`, (MOST_CHILDREN,), gets each
child's DECISION for the one contact or switch that is split.
"""

import math

from passivegrasp.engines.local.kernels.problem import (
    CLIPPED,
    CX,
    DX,
    VARIABLE,
    Problem,
    Record,
    Records,
    contact_row,
    tangential,
)
from passivegrasp.engines.local.kernels.residual import TINY
from passivegrasp.engines.tree.kernels.nodes import (
    BACKING,
    BY_RATIO,
    BY_SIDE,
    BY_TOUCH,
    CLEAR,
    CLOSED,
    IDLE,
    LOCKED,
    MOVING,
    NEAR,
    OPEN,
    SECTOR,
    STICKING,
    UNDECIDED,
    copy_decision,
    set_arc,
    set_triangle,
)
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import along, cross, dot, minus, norm, scaled, triple, unit

MOST_CHILDREN = 8  # a soft contact's six triangles, sticking and open
MOST_POINT_CHILDREN = 5  # a point contact's three arcs, sticking and open
OFF_CENTRE = 0.8  # how far from a sector's middle it may be cut, so that both children are narrower


@kernel
def split(problem: Problem, node: Records, values: Array, part: int, way: int, children: Records) -> int:
    """Write the children's decisions, and return the count of children."""
    m, decision = len(problem.contacts), node[part]
    for child in range(MOST_CHILDREN if part < m and problem.contacts[part].soft else MOST_POINT_CHILDREN):
        copy_decision(children, child, decision)
    if part >= m:
        law = problem.laws[part - m]
        children[0].mode, children[1].mode = LOCKED, MOVING
        children[2].mode = BACKING if law == CLIPPED else IDLE
        return 3 if law == VARIABLE or law == CLIPPED else 2
    if way == BY_TOUCH:
        children[0].touch, children[1].touch = OPEN, CLOSED
        return 2
    if way == BY_SIDE:
        children[0].touch, children[0].side, children[1].side = OPEN, CLEAR, NEAR
        return 2
    at, soft = contact_row(problem, part), problem.contacts[part].soft
    friction, against = tangential(values, at + CX, soft), scaled(-1.0, tangential(values, at + DX, soft))
    if way == BY_RATIO:  # unless the two are parallel, the present point is then in neither child
        ratio = norm(friction) / norm(against)
        children[0].touch, children[0].firm, children[1].loose = CLOSED, ratio, 1 / ratio
        children[0].ratings = children[1].ratings = decision.ratings + 1
        return 2
    cut, apart = _cut_directions(friction, against, decision.touch == OPEN)
    if decision.slip == SECTOR:
        if soft:
            _halve_triangle(decision, cut, apart, children)
        else:
            _halve_arc(decision, cut, children)
        return 2
    count = _thirds(cut, soft, children)
    children[count].slip = STICKING
    if decision.touch != UNDECIDED or problem.sin > 0:
        return count + 1
    for child in range(count + 1):  # without uncertainty, an open contact needs no sector
        children[child].touch = CLOSED
    children[count + 1].touch = OPEN
    return count + 2


@kernel
def _thirds(cut: Vector, soft: bool, children: Records) -> int:
    """Give each child a third of the directions of sliding, and if the contact is soft one sense of spin."""
    start, third = math.atan2(cut[1], cut[0]), 2 * math.pi / 3
    for k in range(3):
        one, other = start + k * third, start + (k + 1) * third
        if soft:
            ends = (math.cos(one), math.sin(one), 0.0), (math.cos(other), math.sin(other), 0.0)
            set_triangle(children[2 * k], *ends, (0.0, 0.0, 1.0))
            set_triangle(children[2 * k + 1], *ends, (0.0, 0.0, -1.0))
        else:
            set_arc(children[k], one, other)
    return 6 if soft else 3


@kernel
def _halve_arc(decision: Record, cut: Vector, children: Records) -> None:
    ux, uy, half = decision.centre[0], decision.centre[1], decision.half
    centre, most = math.atan2(uy, ux), OFF_CENTRE * half
    angle = centre + min(max(math.atan2(ux * cut[1] - uy * cut[0], ux * cut[0] + uy * cut[1]), -most), most)
    set_arc(children[0], centre - half, angle)
    set_arc(children[1], angle, centre + half)


@kernel
def _halve_triangle(decision: Record, cut: Vector, apart: Vector, children: Records) -> None:
    """Cut a long side, along the line from the opposite corner through `cut`."""
    chosen, best = 0, -1.0
    for k in range(3):
        side = minus(triple(decision.corners, 3 * ((k + 1) % 3)), triple(decision.corners, 3 * ((k + 2) % 3)))
        # Among sides of about the same length, cut the one that runs from the friction to the slip.
        score = norm(side) * (1 + 0.3 * abs(dot(unit(side), unit(apart))))
        if score > best:
            chosen, best = k, score
    apex = triple(decision.corners, 3 * chosen)
    left, right = (
        triple(decision.corners, 3 * ((chosen + 1) % 3)),
        triple(decision.corners, 3 * ((chosen + 2) % 3)),
    )
    plane = cross(apex, minus(unit(cut), apex))
    share = dot(plane, left) / dot(plane, minus(left, right))
    share = min(max(share, 0.3), 0.7) if math.isfinite(share) else 0.5  # off centre, triangles grow thin
    middle = unit(along(left, share, minus(right, left)))
    set_triangle(children[0], apex, left, middle)
    set_triangle(children[1], apex, middle, right)


@kernel
def _cut_directions(friction: Vector, against: Vector, unloaded: bool) -> tuple[Vector, Vector]:
    """Return the direction between the friction and the opposite of the slip, and the way from one to the
    other. A cut there leaves the present point in no child."""
    size, slip = norm(friction), norm(against) + TINY
    against = scaled(1 / slip, against)
    if unloaded or size <= 1e-9 * slip:
        return against, (0.0, 0.0, 0.0)
    return along(against, 1 / size, friction), along(against, -1 / size, friction)
