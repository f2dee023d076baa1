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
    nearest_column,
    pivot,
    refactor,
    reset_costs,
    stride,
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
    scale = force_scale(problem, needed)
    tolerance, stale, retries = FEASIBILITY * scale, table[count + KINDS, AGE] > OLDEST, 0
    reset_costs(table, count, columns, problem.tune[21], problem.tune[49], problem.tune[22])
    for pivots in range(1, 30 * columns + 200):
        if room.effort[STOP]:
            break
        if stale or pivots % (8 * columns) == 0:
            refactor(table, matrix, columns, room.spare)
            reset_costs(table, count, columns, problem.tune[21] if pivots < 16 * columns else 0.0, problem.tune[49], 0.5)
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
        kinds, violation = table[count + KINDS], row[VIOLATION]
        column, change = choose_column(table, count, columns, entering, 1e-9), np.inf
        if column:
            change = stride(table, count, column) / abs(entering[column])
        if change > problem.tune[54] and violation * change > problem.tune[55] * largest or change > 1e7:
            # A leap costs digits, so take one only when there is neither a proof nor a shorter way.
            if not column or change > 1e5:
                total, weight = room.lines[2], 1.0
                set_scaled(total, 1.0, original, columns)
                for j in range(1, columns):
                    if kinds[j] == FIXED or (kinds[j] == SLACK and entering[j] < 0):
                        add_scaled(total, -entering[j], table[count + ACTIVE + j], columns)
                        weight += abs(entering[j])
                if is_proof(total, columns, weight, scale):
                    return EMPTY
            column, change = nearest_column(table, count, columns, entering)
            room.effort[5] += 1
            if change > 1e8 and kinds[AGE] > 0 and retries < 8:
                stale, retries = True, retries + 1
                continue
            if change > 1e8 and violation < 1e-6 * scale:
                # Too slight to prove. Overlooking a violation only relaxes the node further.
                tolerance = 2 * violation
                room.effort[6] += 1
                continue
            if not column or violation * change > 1e11 * scale:
                room.effort[7] += 1
                break
        pivot(table, count, columns, entering, original, column, FIXED if row[EQUALITY] else SLACK)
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
    if gap < FEASIBILITY / 2 or gap < 1e-13 * weight:
        return False
    return gap > REACH * leftover or (leftover < NOISE * weight and gap > 1e5 * leftover)


@kernel
def expand(row: Array, quantities: Array, columns: int, target: Array) -> None:
    """Write a row as a combination of the columns of `quantities`."""
    set_scaled(target, row[TERMS + 1], quantities[int(row[TERMS])], columns)
    for term in range(1, int(row[COUNT])):
        if row[TERMS + 2 * term + 1] != 0:
            add_scaled(target, row[TERMS + 2 * term + 1], quantities[int(row[TERMS + 2 * term])], columns)
