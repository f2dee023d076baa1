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
    SPARE,
    SURPLUS,
    TRAVEL,
    VARIABLE,
    Problem,
    contact_row,
    pair_row,
)
from passivegrasp.engines.tree.kernels.residual import pair_error
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array

MOST_CHILDREN = 5
NARROWEST = 1e-9  # radians


@kernel
def score_splits(problem: Problem, node: Array, values: Array, negligible: float, scores: Array) -> float:
    """Score each contact and pair by the energy with which `values` break its law; 0 if splitting is no use.

    Return the largest violation, as a force.
    """
    m, worst = len(problem.friction), 0.0
    for i in range(m):
        at, decision, friction = contact_row(i), node[i], problem.friction[i]
        cn, cx, cy = max(values[at + CN], 0.0), values[at + CX], values[at + CY]
        dx, dy = values[at + DX], values[at + DY]
        slip = math.sqrt(dx * dx + dy * dy)
        spring = cn + values[at + DN] * problem.cos + slip * problem.sin
        wasted = max(max(friction * cn, math.sqrt(cx * cx + cy * cy)) * slip + cx * dx + cy * dy, 0.0)
        zx, zy = cx - dx, cy - dy
        shrink = min(1.0, friction * cn / (math.sqrt(zx * zx + zy * zy) + 1e-300))
        error = max(abs(min(cn, spring)), math.sqrt((cx - shrink * zx) ** 2 + (cy - shrink * zy) ** 2))
        wasted = max(wasted, 1e-3 * error * error)
        width = decision[HALF] if decision[SLIP] == SECTOR else problem.tune[23]
        if decision[SLIP] == STICKING or width < NARROWEST:
            width = 0.0
        if decision[TOUCH] == UNDECIDED and cn * spring > wasted:
            width = problem.tune[23]
        elif decision[TOUCH] != UNDECIDED and problem.sin == 0 and (friction == 0 or decision[TOUCH] == OPEN):
            width = 0.0
        energy = problem.tune[24] * abs(cn * spring) + wasted + problem.tune[25] * min(spring, 0.0) ** 2
        scores[i] = energy ** problem.tune[26] * error ** problem.tune[27] * width ** problem.tune[28] if error > negligible and width > 0 else 0.0
        if scores[i] > 0:
            worst = max(worst, error)
    for pair in range(len(problem.laws)):
        at = pair_row(m, pair)
        travel, surplus = values[at + TRAVEL], values[at + SURPLUS]
        error = abs(pair_error(problem.laws[pair], travel, surplus, values[at + SPARE], 0.0)[0])
        scores[m + pair] = 0.0
        if node[m + pair, MODE] == UNDECIDED and error > negligible:
            energy = max(travel, error) * max(abs(surplus), error)
            scores[m + pair] = problem.tune[29] * energy ** problem.tune[26] * error ** problem.tune[27]
            worst = max(worst, error)
    return worst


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
    spring = cn + values[at + DN] * problem.cos + slip * problem.sin
    wasted = max(friction * cn, size) * slip - cx * sx - cy * sy
    if decision[TOUCH] == UNDECIDED:
        if decision[SLIP] == UNDECIDED:
            two_way = cn * spring > problem.tune[30] * wasted and cn > 0 and problem.tune[30] < 1e9
        else:
            two_way = cn * spring > wasted or decision[SLIP] == STICKING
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
