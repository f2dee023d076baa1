"""Solve the relaxation of one node by the dual simplex method, or prove that it is empty.

    maximise the level, subject to `level ≤ top` and the rows of `rows.py`

The tableau starts as the parent node's, and is overwritten. So is all of `Simplex`. No unknown is boxed in,
so a pivot on a tiny entry can carry the point far away and cost many digits; most of the loop avoids that.
"""

from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.kernels.lanes import padded
from passivegrasp.engines.local.kernels.problem import (
    CANCELLED,
    LEVEL,
    ONE,
    SPENT,
    Integers,
    Problem,
    Record,
    Records,
    force_scale,
)
from passivegrasp.engines.tree.kernels.pivoting import (
    Backlog,
    Tableau,
    catch_up,
    catch_up_all,
    cheapest_column,
    flip,
    nearest_column,
    new_backlog,
    pivot,
    read_row,
    refactor,
    reset_costs,
    stride,
)
from passivegrasp.engines.tree.kernels.proofs import (
    FEASIBILITY,
    NOISE,
    add_rows,
    is_proof,
    leftover,
    read_multipliers,
    sharpen,
    sum_shares,
)
from passivegrasp.engines.tree.kernels.rows import ROW, face_about, find_violated, room_across
from passivegrasp.model.compiling import helper, inlined, kernel
from passivegrasp.model.values import Array

FEASIBLE, EMPTY, TROUBLED = range(3)

OLDEST, OLDEST_PER_COLUMN = 400, 25  # pivots before a tableau is refactored; the larger counts
CYCLE, MOST_PIVOTS = 6, 30  # for each column: pivots that suggest a cycle, and at which the node is given up
SPARE_PIVOTS = 200  # beyond those, for the tangents of a small problem's cones
FARTHEST = 1e12  # times the applied force or the level: a point this far out has no digits left

# A pivot's *change* is the most that it moves a quantity, for each unit of the violation that it mends.
LONG = 300.0  # a shorter pivot is sought, if this one would also make the point that much larger
SUSPECT = 1e5  # the row may well be beyond mending, so a proof is tried
DOUBTFUL = 1e6  # even the shortest pivot is this long, so the proof is refined
LEAP = 1e7  # a shorter pivot is sought in any case
ABSURD = 1e8  # the entry is probably rounding error, so the tableau is computed anew
HOPELESS = 1e11  # times the applied force: a step that is not taken

SLACK_SHARE, FINEST = 0.05, 2e-5  # cones' violation: of the level beyond what is needed, and of the force
MOST_RETRIES, REFINEMENTS = 8, 3
OVERLOOKED = 500 * FEASIBILITY  # a violation that may be left, which only relaxes the node further
STRICT_MARGIN = 25 * FEASIBILITY  # enough for the method to notice, and far below the verifier's tolerance


class Simplex(NamedTuple):
    """The simplex method's working arrays."""

    offered: Records  # (2,): the violated row, and scratch for finding it
    saved: Records  # (columns,): the active rows, while the tableau is computed anew
    entering: Array  # (padded columns,): the violated row in the tableau's columns
    multipliers: Array  # (padded columns,): of a proof
    total: Array  # (padded columns,): the proof's sum
    shares: Array  # (padded quantities,): of each quantity in that sum
    spare: Array  # (2 · padded columns, padded columns): for refining a proof
    backlog: Backlog
    work: Integers
    margin: float  # of strict rows; zero only relaxes them


@helper
def new_simplex(problem: Problem, work: Integers, margin: float = STRICT_MARGIN) -> Simplex:
    count, width = problem.matrix.shape
    rows, lines, shares = np.zeros(width + 2, ROW), np.zeros((3, width)), np.zeros(padded(count))
    spare, backlog = np.empty((2 * width, width)), new_backlog(problem.matrix)
    return Simplex(rows[:2], rows[2:], lines[0], lines[1], lines[2], shares, spare, backlog, work, margin)


@kernel
def relax(
    problem: Problem,
    simplex: Simplex,
    table: Tableau,
    node: Records,
    needed: float,
    ceiling: float,
    coarse: float,
) -> int:
    """Pivot until no row of the node is violated at a level from `needed` to `ceiling`, or disprove that.

    Cones may stay violated by `coarse`. The point that is found is in `table.entries[ONE]`.
    """
    count, columns, scale = len(problem.matrix), problem.columns, force_scale(problem, needed)
    values, row, entering, backlog = table.entries[ONE], simplex.offered[0], simplex.entering, simplex.backlog
    tolerance, margin = FEASIBILITY * scale, simplex.margin * scale
    stale = table.counters[0].age > max(OLDEST, OLDEST_PER_COLUMN * columns)
    retries, patience = 0, CYCLE * columns
    for pivots in range(MOST_PIVOTS * columns + SPARE_PIVOTS):
        if stale or pivots == patience:
            refactor(table, backlog, problem.matrix, simplex.saved, entering)
            if pivots >= CYCLE * columns:  # a cycle ends with new costs
                reset_costs(table)
            simplex.work[SPENT] += count * columns
            stale, patience = False, pivots + CYCLE * columns
        simplex.work[SPENT] += 10 + count // 2
        size = stride(table, ONE)
        if simplex.work[CANCELLED] or not size < FARTHEST * max(scale, abs(values[LEVEL])):
            break
        fine = coarse
        if ceiling > needed:  # a node that hardly reaches the level may owe that to its coarse cones
            fine = min(coarse, SLACK_SHARE * max(values[LEVEL] - needed, 0.0) + FINEST * scale)
        least = max(tolerance, NOISE * size)
        if not find_violated(problem, node, values, needed, ceiling, least, fine, margin, simplex.offered):
            catch_up_all(table, backlog)
            return FEASIBLE
        read_row(table, backlog, row, entering)
        column, violation = _make_way(problem, simplex, table, least)
        change = stride(table, column) / abs(entering[column]) if column else np.inf
        if change > SUSPECT and _disproves(problem, simplex, table, scale, 0):
            return EMPTY
        if change > LEAP or (change > LONG and violation * change > LONG * size):
            catch_up_all(table, backlog)
            column, change = nearest_column(table, entering)
            if change > DOUBTFUL and _disproves(problem, simplex, table, scale, REFINEMENTS):
                return EMPTY
        if change > ABSURD:
            if table.counters[0].age > 0 and retries < MOST_RETRIES:
                stale, retries = True, retries + 1
                continue
            if margin > 0:  # the contradiction may lie in the margins alone
                margin, stale = 0.0, True
                for j in range(1, columns):
                    _drop_margin(table.rows[j])
                continue
            if violation < OVERLOOKED * scale:
                tolerance = 2 * violation
                continue
            if violation * change > HOPELESS * scale:
                break
        pivot(table, backlog, row, entering, column)
    catch_up_all(table, backlog)
    return TROUBLED


@inlined
def _make_way(problem: Problem, simplex: Simplex, table: Tableau, least: float) -> tuple[int, float]:
    """Return the cheapest column for the violated row, caught up, and the violation that is left to it.

    A joint's friction mostly has too little range to mend the row, and crossing that range needs no pivot.
    """
    entering, violation = simplex.entering, simplex.offered[0].violation
    while True:
        column = cheapest_column(table, entering)
        catch_up(table, simplex.backlog, column)
        room = room_across(problem, table.rows[column], table.entries[ONE]) if column else np.inf
        if not 0 < room * entering[column] < violation - least:
            return column, violation
        violation -= room * entering[column]
        flip(table, entering, column, room)
        face_about(problem, table.rows[column])
        simplex.work[SPENT] += len(problem.matrix) // 8


@kernel
def _drop_margin(row: Record) -> None:
    if row.margin > 0:
        row.weights[0 if row.quantities[0] == ONE else 1] = row.margin = 0.0


@kernel
def _disproves(problem: Problem, simplex: Simplex, table: Tableau, scale: float, refinements: int) -> bool:
    """Say whether the violated row and the active rows contradict each other."""
    matrix, columns, row = problem.matrix, problem.columns, simplex.offered[0]
    read_multipliers(table, row, simplex.entering, simplex.multipliers, simplex.shares)
    before = np.inf
    for refinement in range(refinements + 1):
        if refinement:
            sharpen(table, matrix, simplex.multipliers, simplex.total, simplex.spare)
            sum_shares(table, row, simplex.multipliers, simplex.shares)
            simplex.work[SPENT] += columns * columns
        weight, strict = add_rows(table, matrix, row, simplex.multipliers, simplex.shares, simplex.total)
        if is_proof(simplex.total, columns, weight, strict, scale):
            return True
        left = leftover(simplex.total, columns)
        if 0.9 * before < left < 1.1 * before:  # the same rows would give the same sum again
            break
        before = left
    return False
