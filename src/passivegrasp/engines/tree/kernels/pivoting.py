"""The tableau of the dual simplex method, and the pivots on it.

A tableau's columns are the slacks of the active rows, after a first column of values. Its rows are
the problem's quantities, the costs, the kind of each column, and then the active rows themselves in
the problem's own columns, which proofs and refactoring read.
"""

import numpy as np

from passivegrasp.engines.tree.kernels.lanes import add_scaled, set_scaled
from passivegrasp.engines.tree.kernels.problem import LEVEL, ONE, SPAN
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array

COSTS, KINDS, ACTIVE = range(3)  # rows, counted from the end of the quantities
AGE = 0  # the column of KINDS that counts the pivots since the last refactoring
FREE, SLACK, FIXED = 0.0, 1.0, 2.0  # a column has no row yet, an inequality, or an equation

PERTURBATION = 1e-6  # added to the costs, so that degenerate pivots still make progress
HARRIS = 0.02 * PERTURBATION


@kernel
def start_tableau(table: Array, matrix: Array, columns: int, top: float) -> None:
    """Make the tableau whose only active row is `level ≤ top`. No other unknown is bounded."""
    count = len(matrix)
    for k in range(count):
        set_scaled(table[k], 1.0, matrix[k], columns)
        table[k, ONE] += top * matrix[k, LEVEL]
        table[k, LEVEL] = -matrix[k, LEVEL]
    for k in range(count, len(table)):
        set_scaled(table[k], 0.0, matrix[ONE], columns)
    table[count + KINDS, LEVEL] = table[count + KINDS, SPAN] = SLACK
    table[count + ACTIVE + SPAN, SPAN] = 1.0
    table[count + ACTIVE + LEVEL, ONE], table[count + ACTIVE + LEVEL, LEVEL] = top, -1.0


@kernel
def reset_costs(table: Array, count: int, columns: int, aim: float, thrift: float, mode: float) -> None:
    """Maximise the level; among equals, stay near the present point. Proofs never rest on the costs."""
    for j in range(1, columns):
        size = 1.0
        if mode > 0:
            size = 1e-6
            for k in range(count):
                size += table[k, j] ** 2
            size = size**mode
        jitter = 1 + (j * 0.6180339887 + table[count + KINDS, AGE] * 0.377) % 1
        cost = max(thrift * table[SPAN, j] - aim * table[LEVEL, j], 0.0) + PERTURBATION * jitter * size
        table[count + COSTS, j] = cost if table[count + KINDS, j] == SLACK else 0.0


@kernel
def choose_column(table: Array, count: int, columns: int, entering: Array, smallest: float) -> int:
    """Return the column that makes way for a violated row, by Harris's ratio test, or 0 if none can."""
    costs, kinds = table[count + COSTS], table[count + KINDS]
    largest, free, free_size = 1.0, 0, 0.0
    for j in range(1, columns):
        size = abs(entering[j])
        largest = max(largest, size)
        if kinds[j] == FREE and size > free_size:
            free, free_size = j, size
    smallest *= largest
    if free_size > max(smallest, 1e-7 * largest):
        return free
    longest = np.inf
    for j in range(1, columns):
        if kinds[j] == SLACK and entering[j] > smallest and costs[j] + HARRIS < longest * entering[j]:
            longest = (costs[j] + HARRIS) / entering[j]
    column, size = free if free_size > smallest else 0, free_size
    for j in range(1, columns):
        if kinds[j] == SLACK and entering[j] > max(size, smallest) and costs[j] <= longest * entering[j]:
            column, size = j, entering[j]
    return column


@kernel
def stride(table: Array, count: int, column: int) -> float:
    """Return the most that a quantity changes for each unit of a column."""
    largest = 1e-300
    for k in range(count):
        largest = max(largest, abs(table[k, column]))
    return largest


@kernel
def nearest_column(table: Array, count: int, columns: int, entering: Array) -> tuple[int, float]:
    """Return the column that mends a violated row with the least change, and that change for each unit."""
    kinds, column, least = table[count + KINDS], 0, np.inf
    for j in range(1, columns):
        gain = abs(entering[j]) if kinds[j] == FREE else entering[j] if kinds[j] == SLACK else 0.0
        if gain > 0:
            change = stride(table, count, j) / gain
            if change < least and change * gain > 1e-12:
                column, least = j, change
    return column, least


@kernel
def exchange(rows: Array, count: int, columns: int, entering: Array, column: int) -> None:
    """Make the row `entering` the variable of `column` in the first `count` rows."""
    inverse = 1 / entering[column]
    for k in range(count):
        share = rows[k, column] * inverse
        if share != 0:
            add_scaled(rows[k], -share, entering, columns)
            rows[k, column] = share


@kernel
def pivot(table: Array, count: int, columns: int, entering: Array, original: Array, column: int, kind: float) -> None:
    """Make a row active. `entering` is that row in the tableau's columns, `original` in the problem's."""
    costs, kinds = table[count + COSTS], table[count + KINDS]
    exchange(table, count + COSTS + 1, columns, entering, column)
    set_scaled(table[count + ACTIVE + column], 1.0, original, columns)
    if kinds[column] == FREE:
        costs[column] = PERTURBATION * (1 + column * 0.6180339887 % 1)
    kinds[column] = kind
    kinds[AGE] += 1
    for j in range(1, columns):
        costs[j] = max(costs[j], 0.01 * HARRIS) if kinds[j] == SLACK else 0.0


@kernel
def refactor(table: Array, matrix: Array, columns: int, spare: Array) -> None:
    """Compute the tableau anew from its active rows, to shed the error that pivots build up."""
    count, pending = len(matrix), 0
    kinds, saved_kinds, saved, updated = table[count + KINDS], spare[0], spare[1:], spare[1 + columns :]
    for j in range(1, columns):
        if kinds[j] != FREE:
            set_scaled(saved[pending], 1.0, table[count + ACTIVE + j], columns)
            set_scaled(updated[pending], 1.0, saved[pending], columns)
            saved_kinds[pending] = kinds[j]
            pending += 1
        kinds[j] = FREE
    kinds[AGE] = 0
    for k in range(count):
        set_scaled(table[k], 1.0, matrix[k], columns)
    for k in range(pending - 1, -1, -1):
        column, size = 0, 1e-14
        for j in range(1, columns):
            if kinds[j] == FREE and abs(updated[k, j]) > size:
                column, size = j, abs(updated[k, j])
        if column:
            exchange(table, count, columns, updated[k], column)
            exchange(updated, k, columns, updated[k], column)
            set_scaled(table[count + ACTIVE + column], 1.0, saved[k], columns)
            kinds[column] = saved_kinds[k]
