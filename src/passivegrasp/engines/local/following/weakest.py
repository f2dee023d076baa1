"""Find the weakest of some loads, or the weakest direction of a force."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.following.follower import Path, walk_up
from passivegrasp.engines.local.following.mechanics import Loading, Mechanics
from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME
from passivegrasp.model.values import Array

_CUBE = np.array(
    sorted((row for row in product((0.0, 1.0, -1.0), repeat=3) if any(row)), key=np.count_nonzero)
)
FORCES = np.hstack(
    [_CUBE / np.linalg.norm(_CUBE, axis=1, keepdims=True), np.zeros((26, 3))]
)  # the axes first
_DESCENTS = (0.35, 0.17, 0.08)  # rad: steps from the weakest of those towards a weaker direction


class Weakest(NamedTuple):
    """The least `factor` by which any of some loads can grow from rest, that `load`, and its uncertified
    path."""

    factor: float
    load: Array
    loading: Loading
    path: Path


def unit_of(load: Array, length: float) -> float:
    """Return the size of a wrench as a force."""
    return max(float(np.linalg.norm(load[:3])), float(np.linalg.norm(load[3:])) / length)


def weakest_of(
    mechanics: Mechanics,
    loading: Loading,
    loads: Iterable[Array],
    deadline: float,
    bar: float = 0.0,
    found: Weakest | None = None,
) -> Weakest:
    """Return the weakest of the loads and the one `found` so far. The loading's cap is on the factor.

    No load is followed beyond the least factor so far, and the search ends at one of `bar` or less.
    """
    for load in loads:
        if found and (found.factor <= bar or found.path.doubt in (INTERRUPTED, OUT_OF_TIME)):
            break
        unit, cap = unit_of(load, mechanics.length), found.factor if found else loading.cap
        asked = loading._replace(direction=load / unit, cap=cap * unit)
        path = walk_up(mechanics, asked, deadline)
        if not found or path.load < asked.cap:
            found = Weakest(cap if path.load >= asked.cap else path.load / unit, load, asked, path)
    assert found is not None
    return found


def weakest_force(
    mechanics: Mechanics, loading: Loading, deadline: float, bar: float = 0.0, found: Weakest | None = None
) -> Weakest:
    """Return the weakest unit force of 26, and then of its neighbours.

    With one `found`, the axes were tried.
    """
    found = weakest_of(mechanics, loading, FORCES[6 if found else 0 :], deadline, bar, found)
    for step in _DESCENTS if found.factor < loading.cap else ():
        sides = np.linalg.svd(found.load[None, :3])[2][1:]
        ways = np.cos(step) * found.load[:3] + np.sin(step) * np.vstack([sides, -sides])
        found = weakest_of(mechanics, loading, np.hstack([ways, np.zeros((4, 3))]), deadline, bar, found)
    return found
