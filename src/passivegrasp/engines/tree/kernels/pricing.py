"""Note what a node's tableau says of each part: what its rows cost the level, and what mending it would.

A *price* is the least level that one pivot would lose, as a share of what the node has to spare.
"""

from passivegrasp.engines.local.kernels.lanes import set_ranges
from passivegrasp.engines.local.kernels.problem import (
    CN,
    CX,
    DX,
    FIRST_CONTACT,
    LEVEL,
    NEXT_AXIS,
    ONE,
    SPARE,
    SPRING,
    SURPLUS,
    TRAVEL,
    Problem,
    Record,
    Records,
    contact_row,
    force_scale,
    switch_of,
    switch_row,
)
from passivegrasp.engines.local.kernels.residual import TINY
from passivegrasp.engines.tree.kernels.pivoting import Tableau
from passivegrasp.model.compiling import inlined, kernel
from passivegrasp.model.values import Array

LEAST_COST = 1e-5  # of a column, so that those which cost nothing still differ by their strides
LEAST_SPARE, MOST_SPARE = 1e-3, 0.3  # of the applied force


@kernel
def note_prices(problem: Problem, table: Tableau, needed: float, notes: Records, ranges: Array) -> None:
    """`ranges`, of three rows, gets how far each quantity can rise and fall, and each column's slack."""
    m, values, end = len(problem.contacts), table.entries[ONE], switch_row(problem, len(problem.laws))
    scale, slacks, live = force_scale(problem, values[LEVEL]), ranges[2], table.counters[0].live
    spare = min(max(values[LEVEL] - needed, 0.0), MOST_SPARE * scale) + LEAST_SPARE * scale
    for note in notes:
        note.spare = spare
        note.costs[0] = note.costs[1] = note.binding[0] = note.binding[1] = 0.0
    for j in range(1, live):
        slacks[j - 1] = spare / (table.costs[j] + LEAST_COST)
        part, moves = _owner(problem, table.rows[j])
        if 0 <= part < len(notes):
            notes[part].costs[moves] += table.costs[j]
            notes[part].binding[moves] += 1
    set_ranges(ranges[0], ranges[1], slacks, table.entries[1:live], end)
    for i in range(m):
        at, note, contact = contact_row(problem, i), notes[i], problem.contacts[i]
        share, stop, turn = contact.friction * note.force / (note.motion + TINY), 0.0, 0.0
        for axis in range(3 if contact.soft else 2):
            friction, slip = at + CX + NEXT_AXIS * axis, at + DX + NEXT_AXIS * axis
            stop = max(stop, _price(ranges, slip, values[slip]))
            turn = max(turn, _price(ranges, friction, values[friction] + share * values[slip]))
        note.prices[0], note.prices[1] = _price(ranges, at + CN, note.force), stop
        note.prices[2], note.prices[3] = _price(ranges, at + SPRING, note.unearned), turn
    for switch in range(len(problem.laws)):
        at, prices = switch_row(problem, switch), notes[m + switch].prices
        onward, back = (at + SURPLUS, at + SPARE) if values[at + TRAVEL] >= 0 else (at + SPARE, at + SURPLUS)
        prices[0], prices[1] = _price(ranges, onward, values[onward]), _price(ranges, at, values[at + TRAVEL])
        prices[2], prices[3] = _price(ranges, back, values[back]), (values[onward] + values[back]) / scale


@inlined
def _owner(problem: Problem, row: Record) -> tuple[int, int]:
    """Return the part that a row is about, if any, and 1 if it is mainly about its motion."""
    at = row.quantities[0] or row.quantities[1]
    switch, quantity = switch_of(problem, at)
    if switch >= 0:
        return len(problem.contacts) + switch, int(quantity == TRAVEL)
    contact, quantity = divmod(at - FIRST_CONTACT, problem.contact_rows)
    return contact, int(
        quantity % NEXT_AXIS == 1 or (quantity == CX and abs(row.weights[1]) > abs(row.weights[0]))
    )


@inlined
def _price(ranges: Array, at: int, excess: float) -> float:
    return abs(excess) / (abs(ranges[int(excess > 0), at]) + TINY)
