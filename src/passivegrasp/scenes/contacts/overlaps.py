"""The shortest move that parts two solids which overlap."""

from collections.abc import Callable

import numpy as np

from passivegrasp.model.values import Array
from passivegrasp.scenes.contacts.features import CROSSING, FACING, GAP, RISE
from passivegrasp.scenes.contacts.pair_search import EXACT
from passivegrasp.scenes.contacts.pairs import INWARD, best_first

_FIRST_DEPTH = 4e-3  # of the smaller solid
_MOST_TRIES = 60
_AXES = np.vstack([np.eye(3), -np.eye(3)])

# Takes the first solid's shift, the reach, the depth and whether to go on past a crossing. Returns the pairs.
Search = Callable[[Array, float, float, bool], Array]


def parting_move(search: Search, size: float, furthest: float, radii: float) -> Array:
    """Return the move of the first solid after which the two just touch, or one of `furthest` if none does.

    In the shortest such move, two features that overlap come to meet. Where that takes several pairs at once,
    as in a groove, the move is one that no nearby direction improves.
    """
    tiny, still = 1e-7 * size, np.zeros(3)

    def nearest(move: Array) -> Array | None:
        """Return the nearest pair after a move, or None if the solids still overlap."""
        rows = search(move, np.inf, 2 * tiny, False)
        if not len(rows) or (rows[:, RISE] == CROSSING).any():
            return None
        row = rows[best_first(rows)[0]]
        return row if row[FACING] and row[GAP] > -2 * tiny - 0.5 * radii else None

    def by_one_pair(depth: float) -> Array | None:
        rows = search(still, tiny, depth, True)
        rows = rows[(rows[:, FACING] > 0) & (rows[:, GAP] < tiny - radii)]
        # They part by a hair more, since an edge that lies in a face also seems to cross the faces beside it.
        rows = rows[np.argsort(-rows[:, GAP] * np.where(rows[:, RISE] < EXACT, 1.0, 1.01), kind="stable")]
        moves = (rows[:, GAP, None] - 8 * tiny) * rows[:, INWARD]
        moves = moves[np.sort(np.unique(np.round(moves / tiny), axis=0, return_index=True)[1])]
        tried = moves[np.unique(np.linspace(0, len(moves) - 1, min(len(moves), _MOST_TRIES)).astype(int))]
        return next((move for move in tried if nearest(move) is not None), None)

    if (move := by_one_pair(_FIRST_DEPTH * size)) is not None:
        return move
    guess = -search(still, np.inf, 2 * tiny, True)[:, INWARD].sum(axis=0)
    move = _along_best(
        [guess / (np.linalg.norm(guess) or 1.0), *_AXES], nearest, _FIRST_DEPTH * size, furthest
    )
    for _ in range(10):  # slide along the plane on which the solids touch, to its nearest point
        if (row := nearest(move)) is None:
            return move
        better = (move @ row[INWARD] + row[GAP]) * row[INWARD]
        if np.linalg.norm(better) > np.linalg.norm(move) - tiny or nearest(better) is None:
            move = move + row[GAP] * row[INWARD] * (nearest(move + row[GAP] * row[INWARD]) is not None)
            break
        move = better
    exact = by_one_pair(1.01 * float(np.linalg.norm(move)) - radii + 2 * tiny + 1e-3 * radii)
    return move if exact is None else exact


def _along_best(
    ways: list[Array], nearest: Callable[[Array], Array | None], first: float, furthest: float
) -> Array:
    """Return the shortest move along any of the unit `ways` that parts the solids, to 1 %."""
    length = first
    while not (clear := [way for way in ways if nearest(length * way) is not None]):
        if length > furthest:
            return furthest * ways[-1]
        length *= 1.5
    low = length / 1.5 * (length > first)
    for _ in range(6):
        middle = (low + length) / 2
        if shorter := [way for way in clear if nearest(middle * way) is not None]:
            clear, length = shorter, middle
        else:
            low = middle
    return length * clear[0]
