"""The tableau of the dual simplex method, and the pivots on it.

A tableau's first column has values, and each other column stands for the slack of one active row.
Its rows are the problem's quantities, the costs, the kind of each column, and the terms of each
column's active row, which proofs and refactoring read.
"""

import numpy as np

from passivegrasp.engines.tree.kernels.lanes import add_scaled, set_scaled
from passivegrasp.engines.tree.kernels.problem import LEVEL, ONE
from passivegrasp.engines.tree.kernels.rows import TERMS
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array

COSTS, KINDS, ACTIVE = range(3)  # rows, counted from the end of the quantities
EXTRA_ROWS = ACTIVE + TERMS
AGE = 0  # the column of KINDS that counts the pivots since the last refactoring
FREE, SLACK, FIXED = 0.0, 1.0, 2.0  # a column has no row yet, an inequality, or an equation

PERTURBATION = 1e-6  # added to the costs, so that degenerate pivots still make progress
HARRIS = 0.02 * PERTURBATION
SMALLEST_PIVOT = 1e-9  # as a share of its row's largest entry
NOTHING = 1e-15


@kernel
def start_tableau(table: Array, matrix: Array, columns: int, top: float) -> None:
    """Make the tableau that maximises the level, whose only active row is `level ≤ top`."""
    count = len(matrix)
    for k in range(count):
        set_scaled(table[k], 1.0, matrix[k], columns)
        table[k, ONE] += top * matrix[k, LEVEL]
        table[k, LEVEL] = -matrix[k, LEVEL]
    for k in range(count, len(table)):
        set_scaled(table[k], 0.0, matrix[ONE], columns)
    table[count + KINDS, LEVEL], table[count + COSTS, LEVEL] = SLACK, 1.0
    terms = table[count + ACTIVE :, LEVEL]
    terms[0], terms[1], terms[2], terms[3] = ONE, top, LEVEL, -1.0


@kernel
def reset_costs(table: Array, columns: int) -> None:
    """Forget the level, and only stay near the present point. Proofs never rest on the costs."""
    count = len(table) - EXTRA_ROWS
    for j in range(1, columns):
        slack = table[count + KINDS, j] == SLACK
        table[count + COSTS, j] = _perturbation(j) * stride(table, j) if slack else 0.0


@kernel
def _perturbation(column: int) -> float:
    return PERTURBATION * (1 + (column * 37 & 63) / 64)


@kernel
def age(table: Array) -> float:
    """Return the count of pivots since the tableau was last computed anew."""
    return table[len(table) - EXTRA_ROWS + KINDS, AGE]


@kernel
def mark_stale(table: Array) -> None:
    """Have the tableau computed anew before its next use."""
    table[len(table) - EXTRA_ROWS + KINDS, AGE] = np.inf


@kernel
def cheapest_column(table: Array, columns: int, entering: Array) -> int:
    """Return the column that makes way for a violated row, by Harris's ratio test, or 0 if none can."""
    count = len(table) - EXTRA_ROWS
    costs, kinds = table[count + COSTS], table[count + KINDS]
    largest, column, size = 1.0, 0, 0.0
    for j in range(1, columns):
        largest = max(largest, abs(entering[j]))
        if kinds[j] == FREE and abs(entering[j]) > size:
            column, size = j, abs(entering[j])
    smallest, longest = SMALLEST_PIVOT * largest, np.inf
    if size > 100 * smallest:
        return column
    for j in range(1, columns):
        if kinds[j] == SLACK and entering[j] > smallest and costs[j] + HARRIS < longest * entering[j]:
            longest = (costs[j] + HARRIS) / entering[j]
    column, size = 0, smallest
    for j in range(1, columns):
        if kinds[j] == SLACK and entering[j] > size and costs[j] <= longest * entering[j]:
            column, size = j, entering[j]
    return column


@kernel
def nearest_column(table: Array, columns: int, entering: Array) -> tuple[int, float]:
    """Return the column that mends a violated row with the least change, and that change for each unit."""
    kinds, column, least = table[len(table) - EXTRA_ROWS + KINDS], 0, np.inf
    for j in range(1, columns):
        gain = abs(entering[j]) if kinds[j] == FREE else entering[j] if kinds[j] == SLACK else 0.0
        if gain > 0:
            size = stride(table, j)
            if 1e3 * NOTHING < size < least * gain:
                column, least = j, size / gain
    return column, least


@kernel
def stride(table: Array, column: int) -> float:
    """Return the most that a quantity changes for each unit of a column."""
    largest = 0.0
    for k in range(len(table) - EXTRA_ROWS):
        largest = max(largest, abs(table[k, column]))
    return largest


@kernel
def pivot(table: Array, columns: int, row: Array, entering: Array, column: int, kind: float) -> None:
    """Make `row` the active row of a column. `entering` is that row in the tableau's columns."""
    count = len(table) - EXTRA_ROWS
    costs, kinds = table[count + COSTS], table[count + KINDS]
    _exchange(table, count + COSTS + 1, columns, entering, column)
    for term in range(TERMS):
        table[count + ACTIVE + term, column] = row[term]
    if kinds[column] == FREE:
        costs[column] = _perturbation(column)
    kinds[column] = kind
    kinds[AGE] += 1
    for j in range(1, columns):
        costs[j] = max(costs[j], 0.01 * HARRIS) if kinds[j] == SLACK else 0.0


@kernel
def expand(row: Array, quantities: Array, columns: int, target: Array) -> None:
    """Write a row as a combination of the columns of `quantities`."""
    set_scaled(target, row[1], quantities[int(row[0])], columns)
    for term in range(2, TERMS, 2):
        if row[term + 1] != 0:
            add_scaled(target, row[term + 1], quantities[int(row[term])], columns)


@kernel
def copy_active_row(table: Array, column: int, row: Array) -> None:
    for term in range(TERMS):
        row[term] = table[len(table) - TERMS + term, column]


@kernel
def refactor(table: Array, matrix: Array, columns: int, saved: Array, entering: Array) -> None:
    """Compute the tableau anew from its active rows, to shed the error that pivots build up."""
    costs, kinds, pending = table[len(matrix) + COSTS], table[len(matrix) + KINDS], 0
    for j in range(1, columns):
        if kinds[j] != FREE:
            copy_active_row(table, j, saved[pending])
            saved[pending, TERMS], saved[pending, TERMS + 1] = kinds[j], costs[j]
            pending += 1
        kinds[j], costs[j] = FREE, 0.0
    for k in range(len(matrix)):
        set_scaled(table[k], 1.0, matrix[k], columns)
    for k in range(pending):
        expand(saved[k], table, columns, entering)
        column, size = 0, 100 * NOTHING
        for j in range(1, columns):
            if kinds[j] == FREE and abs(entering[j]) > size:
                column, size = j, abs(entering[j])
        if column:
            pivot(table, columns, saved[k], entering, column, saved[k, TERMS])
            costs[column] = saved[k, TERMS + 1]
    kinds[AGE] = 0


@kernel
def _exchange(rows: Array, count: int, columns: int, entering: Array, column: int) -> None:
    inverse = 1 / entering[column]
    for k in range(count):
        share = rows[k, column] * inverse
        if abs(share) > NOTHING:
            add_scaled(rows[k], -share, entering, columns)
        rows[k, column] = share
