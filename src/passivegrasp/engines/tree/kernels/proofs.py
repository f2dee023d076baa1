"""Prove that a node is empty: find a sum of its rows, which must not be negative, that is so at no point.

Such a sum (a Farkas certificate) is computed from the problem's own rows. The tableau only suggests
the multipliers, so no error in it can make a proof wrong.
"""

import math

from passivegrasp.engines.tree.kernels.lanes import add_scaled, dot, set_scaled
from passivegrasp.engines.tree.kernels.pivoting import ACTIVE, FIXED, KINDS, SLACK, copy_active_row, expand
from passivegrasp.engines.tree.kernels.problem import ONE
from passivegrasp.engines.tree.kernels.rows import TERMS
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array

FEASIBILITY = 2e-9  # rows may be violated by this share of the applied force; a proof must show half as much
# In floating point, the unknowns do not quite cancel from a sum. What is left of them must be too small
# to matter to any force or motion up to REACH times the applied force, where doubles cannot state an
# equilibrium any more. Or it must be no more than the rounding of the rows, and then cover NOISY_REACH.
REACH, NOISY_REACH = 1e9, 1e6
NOISE = 1e-14


@kernel
def is_proof(total: Array, columns: int, weight: float, scale: float) -> bool:
    """Say whether the sum of rows `total`, whose multipliers add up to `weight`, is negative everywhere."""
    gap, leftover = -total[ONE] / scale, 0.0
    for j in range(1, columns):
        leftover += total[j] * total[j]
    leftover = math.sqrt(leftover)
    if not gap > max(FEASIBILITY / 2, 10 * NOISE * weight):
        return False
    return gap > (NOISY_REACH if leftover < NOISE * weight else REACH) * leftover


@kernel
def read_multipliers(table: Array, count: int, columns: int, entering: Array, multipliers: Array) -> None:
    """Write the multiple of each active row that cancels it from the violated row, where its sign allows."""
    kinds = table[count + KINDS]
    for j in range(1, columns):
        allowed = kinds[j] == FIXED or (kinds[j] == SLACK and entering[j] < 0)
        multipliers[j] = -entering[j] if allowed else 0.0


@kernel
def add_rows(
    table: Array, matrix: Array, columns: int, row: Array, multipliers: Array, shares: Array, total: Array
) -> float:
    """Write to `total` the violated `row` plus the multiples of the active rows. Return their weight."""
    count, weight = len(matrix), 1.0
    for k in range(count):
        shares[k] = 0.0
    for j in range(1, columns):
        if multipliers[j] != 0:
            weight += abs(multipliers[j])
            for term in range(count + ACTIVE, count + ACTIVE + TERMS, 2):
                shares[int(table[term, j])] += multipliers[j] * table[term + 1, j]
    expand(row, matrix, columns, total)
    for k in range(count):
        if shares[k] != 0:
            add_scaled(total, shares[k], matrix[k], columns)
    return weight


@kernel
def sharpen(
    table: Array, matrix: Array, columns: int, multipliers: Array, total: Array, row: Array, spare: Array
) -> None:
    """Change the multipliers so that the least of the unknowns is left in their sum `total`.

    Nearly parallel rows make the tableau's multipliers inexact. This is least squares by Gram-Schmidt,
    with each orthogonal row kept beside the combination of active rows that makes it.
    """
    kinds, rows, makeups, used = table[len(matrix) + KINDS], spare[:columns], spare[columns:], 0
    total[ONE] = 0.0
    for j in range(1, columns):
        if multipliers[j] == 0:
            continue
        line, makeup = rows[used], makeups[used]
        copy_active_row(table, j, row)
        expand(row, matrix, columns, line)
        set_scaled(makeup, 0.0, line, columns)
        line[ONE], makeup[j] = 0.0, 1.0
        for k in range(used):
            overlap = dot(line, rows[k], columns)
            add_scaled(line, -overlap, rows[k], columns)
            add_scaled(makeup, -overlap, makeups[k], columns)
        size = math.sqrt(dot(line, line, columns))
        if size > 100 * NOISE:
            set_scaled(line, 1 / size, line, columns)
            set_scaled(makeup, 1 / size, makeup, columns)
            overlap = dot(total, line, columns)
            add_scaled(total, -overlap, line, columns)
            add_scaled(multipliers, -overlap, makeup, columns)
            used += 1
    for j in range(1, columns):
        if kinds[j] != FIXED and not multipliers[j] > 0:
            multipliers[j] = 0.0
