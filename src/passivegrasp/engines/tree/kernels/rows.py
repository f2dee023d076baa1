"""The relaxation of a node. No row is stored: the node is asked for the one that a point breaks most."""

import math

from passivegrasp.engines.tree.kernels.nodes import (
    CLOSED,
    COS,
    IDLE,
    LOCKED,
    MODE,
    MOVING,
    OPEN,
    SECTOR,
    SIN,
    SLIP,
    STICKING,
    TOUCH,
    UX,
    UY,
)
from passivegrasp.engines.tree.kernels.problem import (
    CHOSEN,
    CN,
    CX,
    CY,
    DN,
    DX,
    DY,
    GIVEN,
    GROWING_LOAD,
    LEVEL,
    NO_ENERGY,
    ONE,
    SPAN,
    SPARE,
    SURPLUS,
    TRAVEL,
    VARIABLE,
    WORK,
    WORK_PER_LEVEL,
    Problem,
    contact_row,
    force_scale,
    pair_row,
)
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array

# A row says that a weighted sum of quantities is not negative, or is zero. From TERMS on, it lists
# COUNT pairs of a quantity and its weight.
VIOLATION, EQUALITY, COUNT, TERMS = range(4)


@kernel
def row_size(contacts: int) -> int:
    return TERMS + 2 * (contacts + 4)


@kernel
def find_violated(
    problem: Problem, node: Array, values: Array, needed: float, tolerance: float, coarse: float, row: Array
) -> bool:
    """Write to `row` what `values` violate most, and say whether there is any.

    Tangents to cones count from a violation of `coarse` on, and other rows from `tolerance`.
    """
    m = len(problem.friction)
    row[VIOLATION], row[COUNT] = tolerance, 0
    if needed - values[LEVEL] > tolerance:
        _write(row, needed - values[LEVEL], False, LEVEL, 1.0, ONE, -needed, ONE, 0.0, ONE, 0.0)
        return True
    for i in range(m):
        _offer_contact(row, values, contact_row(i), node[i], problem.friction[i], problem.cos, problem.sin, coarse)
    if problem.tune[49] > 0:
        _offer_span(row, values, m, problem.tune[50] * values[SPAN] + problem.tune[51] * force_scale(problem, values[LEVEL]))
    for pair in range(len(problem.laws)):
        at, law, mode = pair_row(m, pair), problem.laws[pair], node[m + pair, MODE]
        _offer_sign(row, values, at + TRAVEL, mode == LOCKED)
        if law == GIVEN or mode == MOVING or (law == VARIABLE and mode == LOCKED):
            _offer_sign(row, values, at + SURPLUS, mode == MOVING and law != CHOSEN)
        if mode == IDLE or (law == CHOSEN and mode == MOVING):
            _offer_sign(row, values, at + SPARE, mode == IDLE)
    for at in range(pair_row(m, len(problem.laws)), len(problem.matrix)):
        _offer_sign(row, values, at, values[ONE] < 0)
    if row[COUNT] == 0 and problem.energy != NO_ENERGY and problem.tune[20] > 0:
        _offer_energy(problem, row, values, needed, coarse)
    return row[COUNT] > 0


@kernel
def _offer_contact(
    row: Array, values: Array, at: int, decision: Array, friction: float, cos: float, sin: float, coarse: float
) -> None:
    cn, cx, cy = values[at + CN], values[at + CX], values[at + CY]
    dn, dx, dy = values[at + DN], values[at + DX], values[at + DY]
    touch, slip = decision[TOUCH], decision[SLIP]
    _offer_sign(row, values, at + CN, touch == OPEN)
    if touch == OPEN:
        _offer_sign(row, values, at + CX, touch == OPEN)
        _offer_sign(row, values, at + CY, touch == OPEN)
    else:
        size = math.sqrt(cx * cx + cy * cy)
        excess = size - friction * cn
        if excess > max(row[VIOLATION], coarse) and size > 0:
            _write(row, excess, False, at + CN, friction, at + CX, -cx / size, at + CY, -cy / size, ONE, 0.0)
    if slip == STICKING:
        _offer_sign(row, values, at + DX, slip == STICKING)
        _offer_sign(row, values, at + DY, slip == STICKING)
    spring = cn + dn * cos
    if sin == 0 or slip == STICKING:
        violation = abs(spring) if touch == CLOSED else -spring
        if violation > row[VIOLATION]:
            sign = -math.copysign(1.0, spring)
            _write(row, violation, touch == CLOSED, at + CN, sign, at + DN, sign * cos, ONE, 0.0, ONE, 0.0)
    elif touch == CLOSED:
        size = math.sqrt(dx * dx + dy * dy) + 1e-300
        if spring + sin * size > max(row[VIOLATION], coarse):
            wx, wy = -sin * dx / size, -sin * dy / size
            _write(row, spring + sin * size, False, at + CN, -1.0, at + DN, -cos, at + DX, wx, at + DY, wy)
    if slip != SECTOR:
        return
    ux, uy, narrow, wide = decision[UX], decision[UY], decision[COS], decision[SIN]
    _offer_sector(row, at + DX, dx, dy, -ux, -uy, narrow, wide)
    if touch != OPEN:
        _offer_sector(row, at + CX, cx, cy, ux, uy, narrow, wide)
        short = friction * narrow * cn - ux * cx - uy * cy
        if short > row[VIOLATION]:
            _write(row, short, False, at + CN, -friction * narrow, at + CX, ux, at + CY, uy, ONE, 0.0)
    if sin > 0:
        wx, wy = -sin * ux / narrow, -sin * uy / narrow
        short = -(spring + wx * dx + wy * dy)
        if short > row[VIOLATION]:
            _write(row, short, False, at + CN, 1.0, at + DN, cos, at + DX, wx, at + DY, wy)


@kernel
def _offer_span(row: Array, values: Array, contacts: int, allowed: float) -> None:
    """Keep SPAN near the largest motion. It has no upper bound, so these rows exclude nothing."""
    for i in range(contacts):
        at = contact_row(i) + DN
        square = values[at] ** 2 + values[at + 1] ** 2 + values[at + 2] ** 2
        if square > max(allowed, row[VIOLATION] + values[SPAN]) ** 2:
            size = math.sqrt(square)
            n, x, y = -values[at] / size, -values[at + 1] / size, -values[at + 2] / size
            _write(row, size - values[SPAN], False, SPAN, 1.0, at, n, at + 1, x, at + 2, y)


@kernel
def _offer_sector(row: Array, at: int, x: float, y: float, ux: float, uy: float, cos: float, sin: float) -> None:
    along, across = ux * x + uy * y, ux * y - uy * x
    outside = abs(across) * cos - along * sin
    if -along > max(outside, row[VIOLATION]):  # the sides of a narrow sector hardly exclude its opposite
        _write(row, -along, False, at, ux, at + 1, uy, ONE, 0.0, ONE, 0.0)
    elif outside > row[VIOLATION]:
        side = math.copysign(cos, across)
        _write(row, outside, False, at, ux * sin + uy * side, at + 1, uy * sin - ux * side, ONE, 0.0, ONE, 0.0)


@kernel
def _offer_sign(row: Array, values: Array, at: int, zero: bool) -> None:
    violation = abs(values[at]) if zero else -values[at]
    if violation > row[VIOLATION]:
        _write(row, violation, zero, at, -math.copysign(1.0, values[at]), ONE, 0.0, ONE, 0.0, ONE, 0.0)


@kernel
def _offer_energy(problem: Problem, row: Array, values: Array, needed: float, coarse: float) -> None:
    """The springs cannot store more than the load and the commands put in: `Σ c_n² / cos η ≤ work`.

    Where the load grows with the level, divide by the level: the left side stays convex, and the
    commands' work, which is not negative, is largest at the lowest level still needed.
    """
    m, growing = len(problem.friction), problem.energy == GROWING_LOAD
    if not math.isfinite(needed) or (growing and needed <= 0):
        return
    share = needed / values[LEVEL] if growing else 1.0
    stored = 0.0
    for i in range(m):
        stored += values[contact_row(i) + CN] ** 2
    stored *= share / problem.cos
    size = math.sqrt(max(1.0, needed * needed) + 4 * stored * share)
    excess = stored - values[WORK] - needed * values[WORK_PER_LEVEL]
    if excess / size > max(row[VIOLATION], coarse) and excess > problem.tune[20] * stored:
        offset = stored / values[LEVEL] if growing else stored
        weights = 1 / size, needed / size, offset / size
        at = LEVEL if growing else ONE
        _write(row, excess / size, False, WORK, weights[0], WORK_PER_LEVEL, weights[1], at, weights[2], ONE, 0.0)
        for i in range(m):
            at = contact_row(i) + CN
            row[TERMS + 6 + 2 * i], row[TERMS + 7 + 2 * i] = at, -2 * share * values[at] / (problem.cos * size)
        row[COUNT] = 3 + m


@kernel
def _write(
    row: Array,
    violation: float,
    equality: bool,
    a: int,
    a_weight: float,
    b: int,
    b_weight: float,
    c: int,
    c_weight: float,
    d: int,
    d_weight: float,
) -> None:
    row[VIOLATION], row[EQUALITY], row[COUNT] = violation, equality, 4
    row[TERMS], row[TERMS + 1], row[TERMS + 2], row[TERMS + 3] = a, a_weight, b, b_weight
    row[TERMS + 4], row[TERMS + 5], row[TERMS + 6], row[TERMS + 7] = c, c_weight, d, d_weight
