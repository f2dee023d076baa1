"""A node of the tree: one row of decisions for each contact, then one for each pair."""

import math

from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array

# Columns. A sector has the centre (UX, UY) and the half-width HALF, with its cosine and sine.
TOUCH, SLIP, HALF, UX, UY, COS, SIN, NODE_COLUMNS = range(8)
MODE = TOUCH  # a pair's one decision

UNDECIDED = 0
OPEN, CLOSED = 1, 2  # TOUCH
STICKING, SECTOR = 1, 2  # SLIP; in a SECTOR the contact slides or is open
LOCKED, MOVING, IDLE = 1, 2, 3  # MODE; IDLE is locked by a command of zero


@kernel
def set_sector(decision: Array, start: float, end: float) -> None:
    """Confine friction, and the opposite of the slip, between two angles less than 180° apart."""
    centre, half = (start + end) / 2, (end - start) / 2
    decision[SLIP], decision[HALF] = SECTOR, half
    decision[UX], decision[UY] = math.cos(centre), math.sin(centre)
    decision[COS], decision[SIN] = math.cos(half), math.sin(half)


@kernel
def copy_node(target: Array, source: Array) -> None:
    for part in range(len(source)):
        for column in range(NODE_COLUMNS):
            target[part, column] = source[part, column]
