"""Solve the relaxation of one node by the dual simplex method, or prove that it is empty."""

from typing import NamedTuple

import numpy as np

from passivegrasp.engines.tree.kernels.lanes import add_scaled, padded, set_scaled
from passivegrasp.engines.tree.kernels.newton import SPENT, STOP
from passivegrasp.engines.tree.kernels.pivoting import (
    ACTIVE,
    AGE,
    FIXED,
    KINDS,
    SLACK,
    choose_column,
    pivot,
    refactor,
    reset_costs,
)
from passivegrasp.engines.tree.kernels.problem import LEVEL, ONE, Integers, Problem, force_scale
from passivegrasp.engines.tree.kernels.rows import COUNT, EQUALITY, TERMS, VIOLATION, find_violated, row_size
from passivegrasp.model.compiling import helper, kernel
from passivegrasp.model.values import Array

FEASIBLE, EMPTY, TROUBLED = range(3)

FEASIBILITY = 2e-9  # rows may be violated by this share of the applied force; a proof must exceed it
REACH = 1e9  # a proof covers forces and motions up to this many times the applied force ...
NOISE = 1e-13  # ... or is exact for rows whose weights differ from ours by no more than this
OLDEST = 400  # pivots before a tableau is refactored


class Simplex(NamedTuple):
    """Room for the simplex method."""

    values: Array  # the quantities at the present point
    row: Array
    lines: Array  # rows: the violated row in the tableau's and the problem's columns, and a proof's sum
    spare: Array
    effort: Integers


@helper
def new_simplex(problem: Problem, effort: Integers) -> Simplex:
    count, width = problem.matrix.shape
    row = np.zeros(row_size(len(problem.friction)))
    return Simplex(np.zeros(padded(count)), row, np.zeros((3, width)), np.empty((2 * width + 1, width)), effort)


@kernel
def relax(problem: Problem, room: Simplex, table: Array, node: Array, needed: float, coarse: float) -> int:
    """Pivot until no row of the node is violated at a level of `needed` or more, or until that is disproved."""
    matrix, count, columns = problem.matrix, len(problem.matrix), problem.columns
    values, row, entering, original = room.values, room.row, room.lines[0], room.lines[1]
    scale = force_scale(problem, needed) if needed > -np.inf else problem.base_force
    tolerance, smallest, stale, retries = FEASIBILITY * scale, 1e-9, table[count + KINDS, AGE] > OLDEST, 0
    reset_costs(table, count, columns, problem.tune[21], problem.tune[22])
    for pivots in range(1, 30 * columns + 200):
        if room.effort[STOP]:
            break
        if stale or pivots % (8 * columns) == 0:
            refactor(table, matrix, columns, room.spare)
            reset_costs(table, count, columns, problem.tune[21] if pivots < 16 * columns else 0.0, 0.5)
            room.effort[SPENT] += count * columns
            room.effort[3] += 1
            stale = False
        largest = 0.0
        for k in range(count):
            values[k] = table[k, ONE]
            largest = max(largest, abs(values[k]))
        if not largest < 1e25:
            break
        if not find_violated(problem, node, values, needed, max(tolerance, 1e-14 * largest), coarse, row):
            return FEASIBLE
        expand(row, table, columns, entering)
        expand(row, matrix, columns, original)
        room.effort[SPENT] += count
        room.effort[2] += 1
        column = choose_column(table, count, columns, entering, smallest)
        if column:
            pivot(table, count, columns, entering, original, column, FIXED if row[EQUALITY] else SLACK)
            smallest = 1e-9
            continue
        kinds, total = table[count + KINDS], room.lines[2]
        set_scaled(total, 1.0, original, columns)
        weight = 1.0
        for j in range(1, columns):
            if kinds[j] == FIXED or (kinds[j] == SLACK and entering[j] < 0):
                add_scaled(total, -entering[j], table[count + ACTIVE + j], columns)
                weight += abs(entering[j])
        if is_proof(total, columns, weight, scale):
            return EMPTY
        if row[VIOLATION] < 4 * FEASIBILITY * scale * min(weight, 1e3):
            # Too slight to prove. Overlooking a violation only relaxes the node further.
            tolerance = 2 * row[VIOLATION]
        elif retries < 6:
            retries += 1
            stale = kinds[AGE] > 0
            smallest = 1e-11 if stale else smallest / 100
        else:
            break
    return TROUBLED


@kernel
def is_proof(total: Array, columns: int, weight: float, scale: float) -> bool:
    """Say whether a sum of a node's rows, which must not be negative, is negative at every point.

    `weight` is the sum of the multipliers. Such a sum (a Farkas certificate) is computed from the
    problem's own rows, so no error of the tableau can make it wrong.
    """
    gap, leftover = -total[ONE] / scale, 0.0
    for j in range(1, columns):
        leftover += abs(total[j])
    return gap > FEASIBILITY / 2 * weight and (gap > REACH * leftover or leftover < NOISE * weight)


@kernel
def expand(row: Array, quantities: Array, columns: int, target: Array) -> None:
    """Write a row as a combination of the columns of `quantities`."""
    set_scaled(target, row[TERMS + 1], quantities[int(row[TERMS])], columns)
    for term in range(1, int(row[COUNT])):
        if row[TERMS + 2 * term + 1] != 0:
            add_scaled(target, row[TERMS + 2 * term + 1], quantities[int(row[TERMS + 2 * term])], columns)
