"""The relaxation of a node: a linear program that all of the node's equilibria satisfy.

No row is stored. The node is asked for the one that the quantities `values` break most, and writes it into
`rows[0]`; `rows[1]` is scratch. With `s = CN + DN cos η`, the pressure beyond the spring's:

| decision  | rows                                                                                       |
| --------- | ------------------------------------------------------------------------------------------ |
| none      | CN ≥ 0, and tangents to the cone ‖C‖ ≤ μ CN; without uncertainty also s ≥ 0                |
| open      | CN = 0 and C = 0                                                                           |
| closed    | s + ‖D‖ sin η ≤ 0, the convex half of the spring law, by its tangents                      |
| clear     | open, and s ≥ 0: whatever its slip, it keeps the spring law                                |
| near      | s ≤ 0                                                                                      |
| sticking  | D = 0 and s ≥ 0                                                                            |
| a sector  | C and −D lie in it; C lies beyond its chord; s + (an over-estimate of ‖D‖) sin η ≥ 0       |
| a ratio   | C + firm D and −D − loose C lie in the sector, in place of C and −D                        |

The children of a split by state do not overlap: one has the quantity at zero, and the others have it
*strictly* off zero. A strict row asks for a small `margin`, which steers the simplex method to the nodes in
which the quantity cannot leave zero. `proofs.py` takes the margin out again.
"""

import math

import numpy as np

from passivegrasp.engines.local.kernels.lanes import add_scaled, set_scaled
from passivegrasp.engines.local.kernels.problem import (
    CHOSEN,
    CLIPPED,
    CN,
    CX,
    CY,
    CZ,
    DX,
    DY,
    DZ,
    GIVEN,
    LEVEL,
    NEXT_AXIS,
    ONE,
    POINT_CONTACT_ROWS,
    SPARE,
    SPRING,
    SURPLUS,
    TRAVEL,
    VARIABLE,
    Problem,
    Record,
    Records,
    bounded_motion,
    contact_row,
    switch_of,
    switch_row,
    tangential,
)
from passivegrasp.engines.tree.kernels.nodes import (
    BACKING,
    CLEAR,
    CLOSED,
    IDLE,
    LOCKED,
    MOVING,
    NEAR,
    OPEN,
    SECTOR,
    STICKING,
)
from passivegrasp.engines.tree.kernels.screening import violations
from passivegrasp.model.compiling import inlined, kernel
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import along, dot, scaled, triple

TERMS = 6
FREE, INEQUALITY, EQUATION = range(3)  # the kinds of row; FREE marks a tableau's column that has none yet

# A row says that a weighted sum of up to six quantities is not negative, or is zero.
ROW = np.dtype(
    [
        ("quantities", np.uint32, TERMS),
        ("weights", float, TERMS),
        ("kind", np.int64),
        ("margin", float),  # the part of a strict row's constant that only stands for "above zero"
        ("violation", float),
    ],
    align=True,
)


@inlined
def find_violated(
    problem: Problem,
    node: Records,
    values: Array,
    needed: float,
    ceiling: float,
    tolerance: float,
    coarse: float,
    margin: float,
    rows: Records,
) -> bool:
    """Say whether any row is violated: a tangent to a cone by `coarse`, or another by `tolerance`."""
    m, row, motion_row = len(problem.contacts), rows[0], rows[1]
    row.violation = motion_row.violation = tolerance
    if needed - values[LEVEL] > tolerance:
        _write(row, needed - values[LEVEL], INEQUALITY, LEVEL, 1.0, ONE, (-needed, 0.0, 0.0), 0, 0)
        return True
    if values[LEVEL] - ceiling > tolerance:
        _write(row, values[LEVEL] - ceiling, INEQUALITY, LEVEL, -1.0, ONE, (ceiling, 0.0, 0.0), 0, 0)
        return True
    if problem.contact_rows == POINT_CONTACT_ROWS:
        slip = _offer_worst_contacts(problem, node, values, coarse, margin, rows)
    else:
        slip = _offer_contacts(problem, node, values, coarse, margin, rows)
    for switch in range(len(problem.laws)):
        at, law, mode = switch_row(problem, switch), problem.laws[switch], node[m + switch].mode
        if mode == MOVING or mode == BACKING:
            _offer_strict(motion_row, values, at + TRAVEL, 1.0 if mode == MOVING else -1.0, margin)
        elif law != CLIPPED or mode == LOCKED:
            _offer_sign(motion_row, values, at + TRAVEL, mode == LOCKED)
        if law == GIVEN or law == CLIPPED or mode == MOVING or (law == VARIABLE and mode == LOCKED):
            _offer_sign(row, values, at + SURPLUS, mode == MOVING and law != CHOSEN)
        if law == CLIPPED or mode == IDLE or (law == CHOSEN and mode == MOVING):
            _offer_sign(row, values, at + SPARE, mode == IDLE or mode == BACKING)
    for ball in problem.balls:
        if ball.slope > 0:
            _offer_hull(row, values, ball.row, ball.slope)
        else:
            _offer_ball(motion_row, values, ball, coarse)
    for at in range(problem.first_limit, len(problem.matrix)):
        _offer_sign(row, values, at, False)
    # Motions can dwarf forces, yet it is mostly forces that end a node. So weigh each by its own size.
    if row.violation <= tolerance or motion_row.violation > slip * row.violation:
        rows[0] = motion_row
    return row.violation > tolerance


@inlined
def _offer_worst_contacts(
    problem: Problem, node: Records, values: Array, coarse: float, margin: float, rows: Records
) -> float:
    """Offer the rows of the point contacts that break theirs most, and return the largest slip."""
    slip, most_force, most_motion, forced, moved = 1.0, rows[0].violation, rows[1].violation, -1, -1
    for i in range(len(problem.contacts)):
        at = contact_row(problem, i)
        force, motion = violations(
            problem, node, values, i, _fineness(problem, node, values, i, coarse), margin
        )
        forced, most_force = i if force > most_force else forced, max(force, most_force)
        moved, most_motion = i if motion > most_motion else moved, max(motion, most_motion)
        slip = max(slip, abs(values[at + DX]), abs(values[at + DY]))
    if forced >= 0 and most_motion <= slip * most_force:
        at, fine = contact_row(problem, forced), _fineness(problem, node, values, forced, coarse)
        _offer_force(rows[0], values, at, node[forced], problem.contacts[forced], False, fine, margin)
    elif moved >= 0:
        at, fine = contact_row(problem, moved), _fineness(problem, node, values, moved, coarse)
        _offer_motion(rows[1], values, at, node[moved], False, problem.sin, fine, margin)
    return slip


@kernel
def _offer_contacts(
    problem: Problem, node: Records, values: Array, coarse: float, margin: float, rows: Records
) -> float:
    """Offer the rows of every contact, and return the largest slip."""
    slip = 1.0
    for i in range(len(problem.contacts)):
        at, decision, contact = contact_row(problem, i), node[i], problem.contacts[i]
        fine = _fineness(problem, node, values, i, coarse)
        _offer_force(rows[0], values, at, decision, contact, contact.soft, fine, margin)
        _offer_motion(rows[1], values, at, decision, contact.soft, problem.sin, fine, margin)
        slip = max(slip, abs(values[at + DX]), abs(values[at + DY]))
    return slip


@inlined
def _fineness(problem: Problem, node: Records, values: Array, i: int, coarse: float) -> float:
    """The outside of a cone is kept as tight as a sector's chord keeps its inside."""
    if node[i].slip != SECTOR:
        return coarse
    cn = values[contact_row(problem, i) + CN]
    return min(coarse, (1 - node[i].cos) * problem.contacts[i].friction * abs(cn))


@inlined
def room_across(problem: Problem, row: Record, values: Array) -> float:
    """Return how far a row lies from the parallel one that faces it, if it bounds an effort with two ends."""
    switch, quantity = switch_of(problem, row.quantities[0])
    if not 0 <= switch < len(problem.laws) or quantity == TRAVEL or problem.laws[switch] != CLIPPED:
        return math.inf
    return values[switch_row(problem, switch) + SURPLUS] + values[switch_row(problem, switch) + SPARE]


@inlined
def face_about(problem: Problem, row: Record) -> None:
    """Replace a row by the one that faces it. That holds in every node."""
    at = switch_row(problem, switch_of(problem, row.quantities[0])[0])
    row.quantities[0], row.weights[1] = 2 * at + SURPLUS + SPARE - row.quantities[0], -row.weights[1]


@kernel
def expand(row: Record, matrix: Array, columns: int, target: Array) -> None:
    """Write a row as a combination of the problem's columns."""
    set_scaled(target, row.weights[0], matrix[row.quantities[0]], columns)
    for term in range(1, TERMS):
        if row.weights[term] != 0:
            add_scaled(target, row.weights[term], matrix[row.quantities[term]], columns)


@inlined
def _offer_force(
    row: Record,
    values: Array,
    at: int,
    decision: Record,
    contact: Record,
    soft: bool,
    coarse: float,
    margin: float,
) -> None:
    cn, friction = values[at + CN], tangential(values, at + CX, soft)
    if decision.touch == OPEN:
        _offer_sign(row, values, at + CN, True)
        _offer_sign(row, values, at + CX, True)
        _offer_sign(row, values, at + CY, True)
        if soft:
            _offer_sign(row, values, at + CZ, True)
        return
    _offer_strict(row, values, at + CN, 1.0, margin if decision.touch == CLOSED else 0.0)
    square = dot(friction, friction)
    if square > max(contact.friction * cn + max(row.violation, coarse), 0.0) ** 2:
        size = math.sqrt(square)
        excess, inward = size - contact.friction * cn, scaled(-1 / size, friction)
        _write_vector(row, excess, at + CN, contact.friction, at + CX, inward, soft)
    if decision.slip == SECTOR:
        _offer_sector(row, values, at, decision, 1.0, decision.firm, soft, 0.0)
        centre, chord = triple(decision.centre, 0), contact.friction * decision.cos
        short = chord * cn - dot(centre, friction)
        if short > row.violation:
            _write_vector(row, short, at + CN, -chord, at + CX, centre, soft)


@inlined
def _offer_motion(
    row: Record,
    values: Array,
    at: int,
    decision: Record,
    soft: bool,
    sin: float,
    coarse: float,
    margin: float,
) -> None:
    spring, slip, closed = values[at + SPRING], tangential(values, at + DX, soft), decision.touch == CLOSED
    if decision.slip == STICKING:
        _offer_sign(row, values, at + DX, True)
        _offer_sign(row, values, at + DY, True)
        if soft:
            _offer_sign(row, values, at + DZ, True)
    if decision.side == NEAR:
        _offer_strict(row, values, at + SPRING, -1.0, 0.0)
    if sin == 0 or decision.slip == STICKING or decision.side == CLEAR:
        _offer_sign(row, values, at + SPRING, closed)
    elif closed:
        size = math.sqrt(slip[0] ** 2 + slip[1] ** 2) + 1e-300
        if spring + sin * size > max(row.violation, coarse):
            tangent = -sin * slip[0] / size, -sin * slip[1] / size, 0.0
            _write_vector(row, spring + sin * size, at + SPRING, -1.0, at + DX, tangent, False)
    if decision.slip == SECTOR:
        _offer_sector(row, values, at, decision, -decision.loose, -1.0, soft, margin)
        sweep = (
            scaled(-sin, triple(decision.sweep, 0))
            if soft
            else scaled(-sin / decision.cos, triple(decision.centre, 0))
        )
        short = -(spring + dot(sweep, slip))
        if short > row.violation:
            _write_vector(row, short, at + SPRING, 1.0, at + DX, sweep, soft)


@inlined
def _offer_sector(
    row: Record, values: Array, at: int, decision: Record, a: float, b: float, soft: bool, margin: float
) -> None:
    """Offer the rows that keep `a C + b D` in the sector, and the slip off zero by the margin."""
    centre, slip = triple(decision.centre, 0), tangential(values, at + DX, soft)
    vector = along(scaled(a, tangential(values, at + CX, soft)), b, slip)
    if soft:
        side, outside = centre, -math.inf
        for k in range(3):
            inward = triple(decision.sides, 3 * k)
            if -dot(inward, vector) > outside:
                side, outside = inward, -dot(inward, vector)
    else:
        across = centre[0] * vector[1] - centre[1] * vector[0]
        outside = abs(across) * decision.cos - dot(centre, vector) * decision.sin
        turn = math.copysign(decision.cos, across)
        side = centre[0] * decision.sin + centre[1] * turn, centre[1] * decision.sin - centre[0] * turn, 0.0
    if -dot(centre, vector) > outside:  # the sides of a narrow sector hardly exclude its opposite
        side, outside = centre, -dot(centre, vector)
    short = margin + dot(centre, slip)
    if margin > 0 and short > max(outside, row.violation):
        _write_vector(row, short, ONE, -margin, at + DX, scaled(-1.0, centre), soft)
        row.margin = margin
    elif outside > row.violation:
        for axis in range(3):
            first = at + CX + NEXT_AXIS * (axis if soft else axis % 2)
            row.quantities[2 * axis], row.quantities[2 * axis + 1] = first, first + DX - CX
            row.weights[2 * axis], row.weights[2 * axis + 1] = a * side[axis], b * side[axis]
        row.violation, row.kind, row.margin = outside, INEQUALITY, 0.0


@inlined
def _offer_ball(row: Record, values: Array, ball: Record, coarse: float) -> None:
    motion, step = bounded_motion(ball, values), 1 if ball.size == 3 else 0
    if dot(motion, motion) > (ball.radius + max(row.violation, coarse * step)) ** 2:
        size = math.sqrt(dot(motion, motion))
        inward = scaled(-1 / size, motion)
        _write(row, size - ball.radius, INEQUALITY, ONE, ball.radius, ball.row, inward, step, 2 * step)


@inlined
def _offer_hull(row: Record, values: Array, at: int, slope: float) -> None:
    """A joint that has used a share of its turn has at least that share of its friction's range against
    it."""
    rise = slope * values[at + TRAVEL]
    if rise - values[at + SPARE] > row.violation:
        _write(row, rise - values[at + SPARE], INEQUALITY, at + SPARE, 1.0, at, (-slope, 0.0, 0.0), 0, 0)
    if -rise - values[at + SURPLUS] > row.violation:
        _write(row, -rise - values[at + SURPLUS], INEQUALITY, at + SURPLUS, 1.0, at, (slope, 0.0, 0.0), 0, 0)


@inlined
def _offer_sign(row: Record, values: Array, at: int, zero: bool) -> None:
    violation = abs(values[at]) if zero else -values[at]
    if violation > row.violation:
        kind = EQUATION if zero else INEQUALITY
        _write(row, violation, kind, at, -math.copysign(1.0, values[at]), ONE, (0.0, 0.0, 0.0), 0, 0)


@inlined
def _offer_strict(row: Record, values: Array, at: int, sign: float, margin: float) -> None:
    if margin - sign * values[at] > row.violation:
        _write(row, margin - sign * values[at], INEQUALITY, at, sign, ONE, (-margin, 0.0, 0.0), 0, 0)
        row.margin = margin


@inlined
def _write_vector(
    row: Record, violation: float, at: int, weight: float, first: int, weights: Vector, soft: bool
) -> None:
    """Write a row of one quantity and the components of a friction or a slip."""
    _write(row, violation, INEQUALITY, at, weight, first, weights, NEXT_AXIS, 2 * NEXT_AXIS if soft else 0)


@inlined
def _write(
    row: Record,
    violation: float,
    kind: int,
    at: int,
    weight: float,
    first: int,
    weights: Vector,
    second: int,
    third: int,
) -> None:
    row.quantities[0], row.quantities[1] = at, first
    row.quantities[2], row.quantities[3] = first + second, first + third
    row.weights[0] = weight
    row.weights[1], row.weights[2], row.weights[3] = weights
    row.weights[4] = row.weights[5] = 0.0
    row.violation, row.kind, row.margin = violation, kind, 0.0
