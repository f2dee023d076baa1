"""Measure how two cores overlap.

Bodies that overlap by 1 mm face to face also "overlap" by 20 mm from the side. The true overlap is the
thinnest slab that holds the points where their surfaces cross, so the search starts shallow and deepens.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from passivegrasp.hands.geometry.features import FACING, FLAT, GAP, RISE
from passivegrasp.hands.geometry.pairs import INWARD, ON_LINK, ON_OBJECT, PARALLEL, best_first
from passivegrasp.model.values import Array

FIRST_DEPTH = 2e-3  # of the smaller body
ROUGHNESS = 0.5  # of an overlap's depth: how far a scan's surface may stray from the contact's plane
SLENDER = 4.0  # an overlap is at most this much deeper than wide, unless a corner shows otherwise
ALONGSIDE = 0.7  # the cosine between the normals of a shallow and a deep part of one overlap

Corners = tuple[Array, Array] | None


def measure_overlap(
    find: Callable[[float], tuple[Array, bool]],
    crossings: Array,
    corners: Corners,
    *,
    size: float,
    tiny: float,
    deepest: float,
) -> tuple[Array, float]:
    """Return the pairs of overlapping cores, and a lower bound on the depth if the pairs fall short.

    `find(depth)` gives the pairs down to a depth, and whether it saw them all. `corners` are the
    vertices of the link and of the object near it; None means that the crossings tell nothing of the depth.
    """
    depth = min(FIRST_DEPTH * size, deepest)
    while True:
        rows, complete = find(depth)
        rows, wanted, left = _shallowest(rows[rows[:, FACING] > 0], crossings, corners, tiny)
        if left.any() and corners is None:
            wanted = np.inf
        elif left.any():
            width = float(np.linalg.norm(np.ptp(crossings[left, ON_LINK], axis=0)))
            wanted = max(wanted, SLENDER * width, _protrusion(crossings[left], crossings[left][0], corners))
        if not complete:
            return rows, depth / 2
        if wanted <= depth or depth >= deepest:
            break
        depth = min(2 * depth if left.any() else np.inf, 1.05 * wanted, deepest)
    if not left.any():
        return rows, 0.0
    if wanted > depth:
        return rows, min(depth, size)
    # A crease of a scan can graze the link where no pair of features is extreme.
    graze = crossings[left][:1]
    graze[:, RISE] = FLAT
    return np.vstack([rows, graze]), 0.0


def _shallowest(
    rows: Array, crossings: Array, corners: Corners, tiny: float
) -> tuple[Array, float, NDArray[np.bool_]]:
    """Return the rows without needless overlaps, the depth that corners suggest, and crossings left out."""
    keep, groups = rows[:, GAP] >= -tiny, []
    pending = best_first(rows)
    pending = pending[rows[pending, GAP] < tiny]
    while len(pending):
        alike = rows[pending, INWARD] @ rows[pending[0], INWARD] > PARALLEL
        groups.append(pending[alike])
        pending = pending[~alike]
    points, left = crossings[:, ON_LINK], np.ones(len(crossings), bool)
    suggested, unfinished = 0.0, np.empty((0, 3))
    for group in reversed(groups):
        seed = rows[group[0]]
        heights, slack = points @ seed[INWARD], tiny + ROUGHNESS * abs(seed[GAP])
        top, bottom = (
            (rows[group, ON_LINK] @ seed[INWARD]).max(),
            (rows[group, ON_OBJECT] @ seed[INWARD]).min(),
        )
        held = (bottom - slack <= heights) & (heights <= top + slack)
        if (held & left).any() or (held.any() and (unfinished @ seed[INWARD] > ALONGSIDE).any()):
            keep[group], left = True, left & ~held
            protrusion = _protrusion(crossings, seed, corners)
            suggested = max(suggested, protrusion)
            if protrusion > slack - seed[GAP]:  # a shallow bump, or the inner wall of a hollow link
                unfinished = np.vstack([unfinished, seed[INWARD]])
    return rows[keep], suggested, left


def _protrusion(crossings: Array, seed: Array, corners: Corners) -> float:
    """Return how far a corner of either body reaches past a pair's plane, within the ring of crossings."""
    if corners is None:
        return 0.0
    normal = seed[INWARD]
    across = np.eye(3) - np.outer(normal, normal)
    ring = crossings[:, ON_LINK] @ across
    middle = (ring.min(axis=0) + ring.max(axis=0)) / 2
    radius, furthest = np.linalg.norm(ring - middle, axis=1).max(), 0.0
    for points, plane, sense in zip(corners, (seed[ON_OBJECT], seed[ON_LINK]), (1, -1), strict=True):
        within = points[np.linalg.norm(points @ across - middle, axis=1) <= radius]
        furthest = max(furthest, float((sense * (within - plane) @ normal).max(initial=0)))
    return furthest
