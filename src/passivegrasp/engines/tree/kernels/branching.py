"""Choose where to split a node, and make its children. Together they hold all of its equilibria."""

import math

from passivegrasp.engines.tree.kernels.nodes import (
    CLOSED,
    HALF,
    IDLE,
    LOCKED,
    MODE,
    MOVING,
    OPEN,
    SECTOR,
    SLIP,
    STICKING,
    TOUCH,
    UNDECIDED,
    UX,
    UY,
    set_sector,
)
from passivegrasp.engines.tree.kernels.problem import (
    CN,
    CX,
    CY,
    DN,
    DX,
    DY,
    LEVEL,
    SPARE,
    SURPLUS,
    TRAVEL,
    VARIABLE,
    Problem,
    contact_row,
    force_scale,
    pair_row,
)
from passivegrasp.engines.tree.kernels.residual import pair_error
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array

MOST_CHILDREN = 5
NARROWEST = 1e-9  # radians


@kernel
def choose_split(problem: Problem, node: Array, values: Array, negligible: float) -> tuple[int, float]:
    """Return the contact or pair to split, and the largest violation that a split can mend (0 if none)."""
    m, part, highest, worst = len(problem.friction), 0, 0.0, 0.0
    for pair in range(len(problem.laws)):
        at = pair_row(m, pair)
        if node[m + pair, MODE] == UNDECIDED:
            travel, surplus = values[at + TRAVEL], values[at + SURPLUS]
            error = abs(pair_error(problem.laws[pair], travel, surplus, values[at + SPARE], 0.0)[0])
            score = max(travel, error) * max(abs(surplus), error) * error ** problem.tune[45]
            if error > negligible and score > highest:
                part, highest = m + pair, score
            worst = max(worst, error if error > negligible else 0.0)
    first, highest = worst, 0.0
    contact = 0
    for i in range(m):
        error, score = _score_contact(problem, node[i], values, i)
        if error > negligible and score > 0:
            worst = max(worst, error)
            if score > highest:
                contact, highest = i, score
    return part if first > problem.tune[29] * worst else contact, worst


@kernel
def _score_contact(problem: Problem, decision: Array, values: Array, contact: int) -> tuple[float, float]:
    """Return a contact's violation as a force, and as an energy times the width of its sector."""
    at, friction = contact_row(contact), problem.friction[contact]
    cn, cx, cy, dx, dy = max(values[at + CN], 0.0), values[at + CX], values[at + CY], values[at + DX], values[at + DY]
    spring, wasted = _violations(problem, values, contact)
    zx, zy = cx - dx, cy - dy
    shrink = min(1.0, friction * cn / (math.sqrt(zx * zx + zy * zy) + 1e-300))
    error = max(abs(min(cn, spring)), math.sqrt((cx - shrink * zx) ** 2 + (cy - shrink * zy) ** 2))
    width = decision[HALF] if decision[SLIP] == SECTOR else problem.tune[23]
    if decision[TOUCH] == UNDECIDED and cn * spring > wasted:
        width = problem.tune[23]
    elif decision[SLIP] == STICKING or width < NARROWEST:
        width = 0.0
    elif decision[TOUCH] != UNDECIDED and problem.sin == 0 and (friction == 0 or decision[TOUCH] == OPEN):
        width = 0.0
    energy = problem.tune[24] * abs(cn * spring) + wasted + problem.tune[25] * min(spring, 0.0) ** 2 + 1e-3 * error * error
    return error, energy * width * (cn + problem.tune[44] * force_scale(problem, values[LEVEL])) ** problem.tune[43]


@kernel
def _violations(problem: Problem, values: Array, contact: int) -> tuple[float, float]:
    """Return by how much the normal force exceeds the spring's, and the energy that friction fails to take."""
    at = contact_row(contact)
    cn, cx, cy, dx, dy = values[at + CN], values[at + CX], values[at + CY], values[at + DX], values[at + DY]
    slip, most = math.sqrt(dx * dx + dy * dy), max(problem.friction[contact] * cn, math.sqrt(cx * cx + cy * cy))
    return cn + values[at + DN] * problem.cos + slip * problem.sin, max(most * slip + cx * dx + cy * dy, 0.0)


@kernel
def split(problem: Problem, node: Array, values: Array, part: int, children: Array) -> int:
    """Write the decisions of each child for one contact or pair, and return the count of children."""
    m, decision = len(problem.friction), node[part]
    for child in range(MOST_CHILDREN):
        for column in range(len(decision)):
            children[child, column] = decision[column]
    if part >= m:
        children[0, MODE], children[1, MODE], children[2, MODE] = LOCKED, MOVING, IDLE
        return 3 if problem.laws[part - m] == VARIABLE else 2
    at, friction = contact_row(part), problem.friction[part]
    cn, cx, cy, sx, sy = values[at + CN], values[at + CX], values[at + CY], -values[at + DX], -values[at + DY]
    slip, size = math.sqrt(sx * sx + sy * sy), math.sqrt(cx * cx + cy * cy)
    spring, wasted = _violations(problem, values, part)
    if decision[TOUCH] == UNDECIDED:
        if decision[SLIP] == UNDECIDED:
            two_way = cn * spring > problem.tune[30] * wasted and cn > 0 and problem.tune[30] < 1e9
        else:
            two_way = cn * spring > problem.tune[46] * wasted or decision[SLIP] == STICKING
        if two_way or (friction == 0 and problem.sin == 0):
            children[0, TOUCH], children[1, TOUCH] = OPEN, CLOSED
            return 2
    # A cut between the friction and the opposite of the slip leaves the present point in no child.
    x, y = sx / (slip + 1e-300), sy / (slip + 1e-300)
    if size > 1e-9 * slip and decision[TOUCH] != OPEN:
        x, y = x + problem.tune[31] * cx / size, y + problem.tune[31] * cy / size
    if decision[SLIP] == SECTOR:
        ux, uy, half = decision[UX], decision[UY], decision[HALF]
        centre, most = math.atan2(uy, ux), problem.tune[32] * half
        cut = centre + min(max(math.atan2(ux * y - uy * x, ux * x + uy * y), -most), most)
        set_sector(children[0], centre - half, cut)
        set_sector(children[1], cut, centre + half)
        return 2
    cut, third = math.atan2(y, x) + problem.tune[33], 2 * math.pi / 3
    for child in range(3):
        set_sector(children[child], cut + child * third, cut + (child + 1) * third)
    if decision[TOUCH] == OPEN:
        return 3
    children[3, SLIP] = STICKING
    if decision[TOUCH] == CLOSED:
        return 4
    children[3, TOUCH] = CLOSED
    if problem.sin > 0 and problem.tune[34] > 0:
        return 4
    for child in range(3):
        children[child, TOUCH] = CLOSED
    children[4, TOUCH] = OPEN
    return 5
