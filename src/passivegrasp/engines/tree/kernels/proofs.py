"""Prove that a node is empty: find a sum of its rows, which must not be negative, that is so at no point.

Such a sum (a Farkas certificate) is computed from the problem's own rows. The tableau only suggests
the multipliers, so no error in it can make a proof wrong. If a strict row takes part, the sum must be
positive, so it is enough that it is zero (Motzkin's theorem).

`multipliers` and `total` are (padded columns,), and `shares` (padded quantities,). All three are overwritten.
"""

import math

from passivegrasp.engines.local.kernels.lanes import add_many, add_scaled, dot, set_scaled
from passivegrasp.engines.local.kernels.problem import ONE, Record
from passivegrasp.engines.tree.kernels.pivoting import Tableau
from passivegrasp.engines.tree.kernels.rows import EQUATION, INEQUALITY, TERMS, expand
from passivegrasp.model.compiling import inlined, kernel
from passivegrasp.model.values import Array

FEASIBILITY = 2e-9  # rows may be violated by this share of the applied force; a proof must show half as much
# In floating point, the unknowns do not quite cancel from a sum. What is left of them must be too small
# to matter to any force or motion up to REACH times the applied force, where doubles cannot state an
# equilibrium any more. Or it must be no more than the rounding of the rows, and then cover NOISY_REACH.
REACH, NOISY_REACH = 1e9, 1e6
NOISE = 1e-14
# A sum that is zero counts only if all of it, divided by the strict rows' multipliers, is below this. The
# strict quantities are then no larger than the rounding of the rows that define them.
STRICT_NOISE = 3e-14


@inlined
def is_proof(total: Array, columns: int, weight: float, strict: float, scale: float) -> bool:
    """Say whether a sum of rows shows them to contradict each other.

    The sizes of all multipliers add up to `weight`, and those of the strict rows to `strict`.
    """
    gap, left = -total[ONE] / scale, leftover(total, columns)
    if not gap > max(FEASIBILITY / 2, 10 * NOISE * weight):
        return max(left, -gap) < STRICT_NOISE * strict
    return gap > (NOISY_REACH if left < NOISE * weight else REACH) * left


@inlined
def leftover(total: Array, columns: int) -> float:
    """Return how much of the unknowns is left in a sum of rows."""
    square = 0.0
    for j in range(1, columns):
        square += total[j] * total[j]
    return math.sqrt(square)


@inlined
def read_multipliers(table: Tableau, row: Record, entering: Array, multipliers: Array, shares: Array) -> None:
    """Write the multiple of each active row that cancels it from the violated `row`, if its sign allows."""
    _start_sum(shares, row)
    for j in range(1, len(table.rows)):
        if j < table.counters[0].live:
            multipliers[j] = max(-entering[j], 0.0) if table.rows[j].kind == INEQUALITY else 0.0
        else:  # this column is as old as its equation, so it changes none of the older ones
            multipliers[j] = -dot(shares, table.entries[j], len(shares))
        _add_row(shares, multipliers[j], table.rows[j])


@inlined
def add_rows(
    table: Tableau, matrix: Array, row: Record, multipliers: Array, shares: Array, total: Array
) -> tuple[float, float]:
    """Write to `total` the violated `row` plus the multiples of the active rows, without their margins.

    `shares` has that sum by quantities. Return the sum of the multipliers' sizes, and that of the strict
    rows' alone.
    """
    columns, weight, strict = len(table.rows), 1.0, 1.0 if row.margin > 0 else 0.0
    for j in range(1, columns):
        weight += abs(multipliers[j])
        strict += multipliers[j] if table.rows[j].margin > 0 else 0.0
    set_scaled(total, 0.0, matrix[ONE], columns)
    add_many(total, shares[: len(matrix)], matrix, columns)
    return weight, strict


@kernel
def sum_shares(table: Tableau, row: Record, multipliers: Array, shares: Array) -> None:
    """Write each quantity's share in the sum of rows, as `read_multipliers` does for its own multipliers."""
    _start_sum(shares, row)
    for j in range(1, len(table.rows)):
        _add_row(shares, multipliers[j], table.rows[j])


@inlined
def _start_sum(shares: Array, row: Record) -> None:
    for k in range(len(shares)):
        shares[k] = 0.0
    _add_row(shares, 1.0, row)


@inlined
def _add_row(shares: Array, multiplier: float, row: Record) -> None:
    if multiplier != 0:
        for term in range(TERMS):
            shares[row.quantities[term]] += multiplier * row.weights[term]
        shares[ONE] += multiplier * row.margin


@kernel
def sharpen(table: Tableau, matrix: Array, multipliers: Array, total: Array, spare: Array) -> None:
    """Change the multipliers so that the least of the unknowns is left in their sum `total`.

    Nearly parallel rows make the tableau's multipliers inexact. This is least squares by Gram-Schmidt. Each
    orthogonal row is taken out of all later ones at once, so that those sums need not wait for each other.
    """
    columns = len(table.rows)
    lines, overlaps = spare[:columns], spare[columns:]
    set_scaled(lines[ONE], 1.0, total, columns)
    lines[ONE, ONE] = 0.0
    for j in range(1, columns):
        if multipliers[j] != 0:
            expand(table.rows[j], matrix, columns, lines[j])
            lines[j, ONE] = 0.0
    for j in range(columns - 1, 0, -1):
        square = dot(lines[j], lines[j], columns) if multipliers[j] != 0 else 0.0
        for k in range(j):
            used = square > (100 * NOISE) ** 2 and (k == ONE or multipliers[k] != 0)
            overlaps[j, k] = dot(lines[k], lines[j], columns) / square if used else 0.0
        for k in range(j):
            if overlaps[j, k] != 0:
                add_scaled(lines[k], -overlaps[j, k], lines[j], columns)
    changes = total
    changes[ONE] = 1.0
    for j in range(1, columns):
        change = 0.0
        for k in range(j):
            change -= overlaps[j, k] * changes[k]
        changes[j] = change
        multipliers[j] += change
        if table.rows[j].kind != EQUATION and not multipliers[j] > 0:
            multipliers[j] = 0.0
