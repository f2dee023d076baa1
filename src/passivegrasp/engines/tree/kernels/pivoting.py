"""The tableau of the dual simplex method, and the pivots on it.

`entries` is (columns, padded quantities). Its first column has the quantities' values. Each other has their
change for a unit of slack in one *active* row, which is `rows[column]`:

                  values | live columns: free, or an inequality's | equations, the newest first
    entries[j]       0     1 ...                                    live ...

An equation never leaves, so no pivot touches its column again. Deep in the tree, that is half of the columns.
Columns are updated lazily, when a pivot first reads them, because most nodes turn out empty and their
tableaus are never read again. The functions overwrite the tableau, the backlog and `entering`.
"""

from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.kernels.lanes import (
    add_above,
    add_combination,
    add_many,
    add_scaled,
    aligned,
    best_ratio,
    largest,
    padded,
    set_scaled,
)
from passivegrasp.engines.local.kernels.problem import LEVEL, ONE, Record, Records
from passivegrasp.engines.tree.kernels.rows import EQUATION, FREE, INEQUALITY, ROW, TERMS
from passivegrasp.model.compiling import helper, inlined, kernel
from passivegrasp.model.values import Array

PERTURBATION = 1e-6  # added to the costs, so that degenerate pivots still make progress
LEEWAY = 0.2 * PERTURBATION  # in the ratio test; as in Harris's, it favours large pivots
PREFERENCE = 2.0  # the cost of a quantity that should be small, in perturbations
LEAST_COST = 1e-3 * LEEWAY
SMALLEST_PIVOT = 1e-9  # as a share of its row's largest entry
NOTHING = 1e-15
LONGEST_BACKLOG = 12
STALE = 2**40  # an age that has the tableau computed anew before its next use

COUNTERS = np.dtype(
    [
        ("age", np.int64),  # the pivots since the tableau was last computed anew
        ("live", np.int64),  # the columns before the equations'
        ("free", np.int64),  # those of them that have no row yet
        ("waiting", np.int64),  # the pivots in the backlog
    ]
)


class Tableau(NamedTuple):
    entries: Array
    rows: Records  # (columns,) of ROW
    costs: Array  # (padded columns,): the level that a unit of each slack loses; infinite for a free column
    counters: Records  # (1,): Numba cannot return a tuple that holds a bare record


class Tableaus(NamedTuple):
    """Several tableaus; the first axis of each array is the slot."""

    entries: Array
    rows: Records
    costs: Array
    counters: Records


class Backlog(NamedTuple):
    """Pivots that have reached only the columns that were needed."""

    columns: Array  # the column of each pivot
    weights: Array  # the multiple of that column which each other one has yet to get
    spare: Array


@helper
def new_tableaus(count: int, columns: int, matrix: Array) -> Tableaus:
    length = padded(len(matrix))
    return Tableaus(
        aligned(count * columns * length).reshape(count, columns, length),
        np.empty((count, columns), ROW),
        np.empty((count, padded(columns))),
        np.empty(count, COUNTERS),
    )


@helper
def new_backlog(matrix: Array) -> Backlog:
    length, width = padded(len(matrix)), matrix.shape[1]
    spare = np.zeros(max(length, LONGEST_BACKLOG))
    return Backlog(
        aligned(LONGEST_BACKLOG * length).reshape(LONGEST_BACKLOG, length),
        np.zeros((LONGEST_BACKLOG, width)),
        spare,
    )


@inlined
def tableau(tableaus: Tableaus, slot: int) -> Tableau:
    """Return views of one slot. They are not counted, so only kernels that cannot allocate may call this."""
    return Tableau(
        tableaus.entries[slot], tableaus.rows[slot], tableaus.costs[slot], tableaus.counters[slot : slot + 1]
    )


@inlined
def copy_tableau(tableaus: Tableaus, target: int, source: int) -> None:
    set_scaled(tableaus.entries[target], 1.0, tableaus.entries[source], tableaus.entries[source].size)
    for j in range(tableaus.rows.shape[1]):
        tableaus.rows[target, j] = tableaus.rows[source, j]
    set_scaled(tableaus.costs[target], 1.0, tableaus.costs[source], tableaus.costs.shape[1])
    tableaus.counters[target] = tableaus.counters[source]


@kernel
def start_tableau(table: Tableau, matrix: Array, top: float) -> None:
    """Make the tableau that maximises the level, whose only active row is `level ≤ top`."""
    _clear(table, matrix)
    level, row = table.entries[LEVEL], table.rows[LEVEL]
    add_scaled(table.entries[ONE], top, level, len(matrix))
    set_scaled(level, -1.0, level, len(matrix))
    row.kind, row.quantities[1], row.weights[0], row.weights[1] = INEQUALITY, LEVEL, top, -1.0
    table.costs[LEVEL] = 1.0
    table.counters[0].free -= 1


@kernel
def prefer_small(table: Tableau, backlog: Backlog, quantity: int, row: Record, entering: Array) -> None:
    """Give a cost to a quantity that must not be negative, if a free column is there to take it."""
    _empty(row)
    row.quantities[0], row.weights[0], row.kind = quantity, 1.0, INEQUALITY
    read_row(table, backlog, row, entering)
    column = _free_column(table, entering, 0.1)
    if column:
        catch_up(table, backlog, column)
        pivot(table, backlog, row, entering, column)
        table.costs[column] *= PREFERENCE


@inlined
def _free_column(table: Tableau, entering: Array, least: float) -> int:
    column = 0
    for j in range(1, table.counters[0].live):
        if table.rows[j].kind == FREE and abs(entering[j]) > least:
            column, least = j, abs(entering[j])
    return column


@kernel
def _clear(table: Tableau, matrix: Array) -> None:
    for j in range(len(table.entries)):
        _empty(table.rows[j])
        for k in range(table.entries.shape[1]):
            table.entries[j, k] = matrix[k, j] if k < len(matrix) else 0.0
    for j in range(len(table.costs)):
        table.costs[j] = np.inf
    counters = table.counters[0]
    counters.live, counters.free, counters.age, counters.waiting = (
        len(table.entries),
        len(table.entries) - 1,
        0,
        0,
    )


@kernel
def _empty(row: Record) -> None:
    for term in range(TERMS):
        row.quantities[term], row.weights[term] = ONE, 0.0
    row.kind, row.margin = FREE, 0.0


@kernel
def reset_costs(table: Tableau) -> None:
    """Forget the level, and only stay near the present point. Proofs never rest on the costs."""
    for j in range(1, table.counters[0].live):
        if table.rows[j].kind == INEQUALITY:
            table.costs[j] = _perturbation(j) * stride(table, j)


@kernel
def _perturbation(column: int) -> float:
    """Return a cost that differs between neighbouring columns, so that the ratio test meets no ties."""
    return PERTURBATION * (1 + (column * 37 & 63) / 64)


@inlined
def cheapest_column(table: Tableau, entering: Array) -> int:
    """Return the column that makes way for a violated row at the least cost, or 0 if none can."""
    smallest = SMALLEST_PIVOT * max(largest(entering, table.counters[0].live), 1.0)
    free = _free_column(table, entering, 100 * smallest) if table.counters[0].free else 0
    column = free or best_ratio(entering, smallest, table.costs, LEEWAY, table.counters[0].live)
    return column if column < table.counters[0].live else 0  # a NaN could win in the padding


@kernel
def nearest_column(table: Tableau, entering: Array) -> tuple[int, float]:
    """Return the column that mends a violated row with the least change, and that change for each unit."""
    column, least = 0, np.inf
    for j in range(1, table.counters[0].live):
        gain = abs(entering[j]) if table.rows[j].kind == FREE else entering[j]
        if gain > 0:
            size = stride(table, j)
            if 1e3 * NOTHING < size < least * gain:
                column, least = j, size / gain
    return column, least


@inlined
def stride(table: Tableau, column: int) -> float:
    """Return the most that a quantity changes for each unit of a column."""
    return largest(table.entries[column], table.entries.shape[1])


@inlined
def pivot(table: Tableau, backlog: Backlog, row: Record, entering: Array, column: int) -> None:
    """Make `row` the active row of a column that has caught up. `entering` comes from `read_row`."""
    count, counters, chosen, rows = (
        table.entries.shape[1],
        table.counters[0],
        table.entries[column],
        table.rows,
    )
    live, waiting, inverse = counters.live, counters.waiting, 1 / entering[column]
    value = _value(row, table.entries[ONE])
    set_scaled(chosen, inverse, chosen, count)
    add_scaled(table.entries[ONE], -value, chosen, count)
    set_scaled(backlog.columns[waiting], 1.0, chosen, count)
    set_scaled(backlog.weights[waiting], -1.0, entering, live)
    backlog.weights[waiting, column] = 0.0
    counters.waiting, counters.age = waiting + 1, counters.age + 1

    was_free = rows[column].kind == FREE
    cost = 0.0 if was_free else table.costs[column] * inverse
    add_above(table.costs, -cost, entering, LEAST_COST, live)
    rows[column] = row
    table.costs[column] = _perturbation(column) if was_free else max(cost, LEAST_COST)
    counters.free -= was_free
    if row.kind == EQUATION:
        _retire(table, backlog, column)
    if waiting + 1 == len(backlog.weights):
        catch_up_all(table, backlog)


@inlined
def flip(table: Tableau, entering: Array, column: int, width: float) -> None:
    """Move to the row that faces a column's own from `width` away, which the caller makes the active one.

    The column has caught up, and is the cheapest for `entering`.
    """
    count, chosen = table.entries.shape[1], table.entries[column]
    add_above(
        table.costs, -table.costs[column] / entering[column], entering, LEAST_COST, table.counters[0].live
    )
    add_scaled(table.entries[ONE], width, chosen, count)
    set_scaled(chosen, -1.0, chosen, count)
    entering[column] = -entering[column]


@inlined
def _retire(table: Tableau, backlog: Backlog, column: int) -> None:
    entries, rows, last = table.entries, table.rows, table.counters[0].live - 1
    table.counters[0].live = last
    set_scaled(backlog.spare, 1.0, entries[column], entries.shape[1])
    set_scaled(entries[column], 1.0, entries[last], entries.shape[1])
    set_scaled(entries[last], 1.0, backlog.spare, entries.shape[1])
    rows[ONE] = rows[column]  # the values' column has no row, so its place serves for the swap
    rows[column] = rows[last]
    rows[last] = rows[ONE]
    table.costs[column] = table.costs[last]
    for k in range(table.counters[0].waiting):
        backlog.weights[k, column] = backlog.weights[k, last]


@inlined
def catch_up(table: Tableau, backlog: Backlog, column: int) -> None:
    """Apply the waiting pivots to one column."""
    weights = backlog.weights[: table.counters[0].waiting, column]
    add_combination(table.entries[column], weights, backlog.columns, table.entries.shape[1])
    for k in range(len(weights)):
        weights[k] = 0.0


@kernel
def catch_up_all(table: Tableau, backlog: Backlog) -> None:
    waiting, count = table.counters[0].waiting, table.entries.shape[1]
    for j in range(1, table.counters[0].live if waiting else 0):
        add_combination(table.entries[j], backlog.weights[:waiting, j], backlog.columns, count)
    table.counters[0].waiting = 0


@inlined
def read_row(table: Tableau, backlog: Backlog, row: Record, entering: Array) -> None:
    """Write a row as a combination of the live columns."""
    live, waiting = table.counters[0].live, table.counters[0].waiting
    _evaluate(row, table.entries[1:live], entering[1:])
    _evaluate(row, backlog.columns[:waiting], backlog.spare)
    entering[ONE] = 0.0
    add_many(entering, backlog.spare[:waiting], backlog.weights, live)
    for j in range(live, padded(live)):
        entering[j] = 0.0


@inlined
def _value(row: Record, quantities: Array) -> float:
    at, weights = row.quantities, row.weights
    first = weights[0] * quantities[at[0]] + weights[1] * quantities[at[1]]
    last = weights[4] * quantities[at[4]] + weights[5] * quantities[at[5]]
    return first + (weights[2] * quantities[at[2]] + weights[3] * quantities[at[3]]) + last


@inlined
def _evaluate(row: Record, columns: Array, target: Array) -> None:
    a, b, c, d = row.quantities[0], row.quantities[1], row.quantities[2], row.quantities[3]
    wa, wb, wc, wd = row.weights[0], row.weights[1], row.weights[2], row.weights[3]
    for j in range(len(columns)):
        target[j] = (wa * columns[j, a] + wb * columns[j, b]) + (wc * columns[j, c] + wd * columns[j, d])
    e, f, we, wf = row.quantities[4], row.quantities[5], row.weights[4], row.weights[5]
    for j in range(len(columns) if we != 0 or wf != 0 else 0):  # only a soft contact's sector has so many
        target[j] += we * columns[j, e] + wf * columns[j, f]


@kernel
def refactor(table: Tableau, backlog: Backlog, matrix: Array, saved: Records, entering: Array) -> None:
    """Compute the tableau anew from its active rows, to shed the error that pivots build up."""
    pending = 0
    for j in range(len(table.rows) - 1, 0, -1):
        if table.rows[j].kind != FREE:
            saved[pending] = table.rows[j]
            saved[pending].violation = table.costs[j]  # an active row has none, so its place serves
            pending += 1
    _clear(table, matrix)
    for k in range(pending):
        read_row(table, backlog, saved[k], entering)
        column = _free_column(table, entering, 100 * NOTHING)
        if column:
            catch_up(table, backlog, column)
            pivot(table, backlog, saved[k], entering, column)
            if saved[k].kind == INEQUALITY:
                table.costs[column] = saved[k].violation
    catch_up_all(table, backlog)
    table.counters[0].age = 0
