"""Reduce the many pairs on a link to the few points that carry its contact."""

import numpy as np

from passivegrasp.model.values import Array
from passivegrasp.scenes.contacts.features import GAP, RISE
from passivegrasp.scenes.contacts.pair_search import EXACT
from passivegrasp.scenes.contacts.pairs import INWARD, ON_LINK, ON_OBJECT, PARALLEL, best_first

MERGE_DISTANCE = 3e-3  # m: nearer contacts of one link are one contact
_FLUSH = 3e-3  # of that distance: gaps that differ by less are equal
_ROLLING = 0.17  # of the depth to the centre: the width of the facets that lie nearly flat on a round part
SAME_SIDE = float(np.cos(np.radians(30)))
ONE_PATCH = float(np.cos(np.radians(15)))


def merge_distance(hand_size: float, object_size: float) -> float:
    """Return the distance within which contacts merge; it shrinks for a tiny hand or object."""
    return min(MERGE_DISTANCE, 0.03 * hand_size, 0.1 * object_size)


def spanning_patches(rows: Array, merge: float, centre: Array) -> list[tuple[Array, Array]]:
    """Return each patch among one rigid link's pairs: up to four rows that span it, and all of its rows."""
    rows, patches = rows[best_first(rows)], []
    kept: list[Array] = []
    while len(rows):
        seed, normal = rows[0], rows[0, INWARD]
        cosines = rows[:, INWARD] @ normal
        # A tilted pair that the seed's plane separates too is the same contact, seen from a seam.
        slack = 1e-4 * merge
        shadowed = (rows[:, ON_LINK] @ normal <= seed[ON_LINK] @ normal + slack) & (cosines <= PARALLEL)
        shadowed &= rows[:, ON_OBJECT] @ normal >= seed[ON_OBJECT] @ normal - slack
        patch = rows[(cosines > ONE_PATCH) & ~shadowed]
        patch[patch[:, INWARD] @ normal > PARALLEL, INWARD] = normal
        patch = _without_flanks(patch, _ROLLING * abs((centre - seed[ON_OBJECT]) @ normal), merge)
        # Where a true extreme and a nearly flat pair lie together, the first is the corner.
        points = patch[:, ON_OBJECT]
        points = points - 0.02 * (patch[:, RISE, None] >= EXACT) * (points - points.mean(axis=0))
        corners = [
            row
            for row in patch[_corners(points, normal, merge)]
            if not any(_duplicates(row, other, merge) for other in kept)
        ]
        # A patch that does not lie flat bears on its nearest point first.
        if corners and min(row[GAP] for row in corners) > seed[GAP] + _FLUSH * merge:
            corners[int(np.argmin([np.linalg.norm(row[ON_OBJECT] - seed[ON_OBJECT]) for row in corners]))] = (
                seed
            )
        kept += corners
        patches += [(np.array(corners), patch)] * bool(corners)
        rows = rows[(cosines <= ONE_PATCH) & ~shadowed]
    return patches


def thin_out(patches: list[Array], most: int, whole: list[bool]) -> list[Array]:
    """Drop the points that have the closest neighbour in the fullest patch, until `most` are left.

    No patch loses its last point, and those that are to stay `whole` lose none, so more may remain.
    """
    patches = list(patches)
    while sum(map(len, patches)) > most:
        spares = [(np.inf, 0, 0)]
        for k, rows in enumerate(patches):
            apart = np.linalg.norm(rows[:, None, ON_OBJECT] - rows[:, ON_OBJECT], axis=2)
            apart[np.eye(len(rows), dtype=bool) | whole[k]] = np.inf
            i, j = np.unravel_index(apart.argmin(), apart.shape)
            spares.append((apart[i, j] / len(rows), k, int(i if rows[i, GAP] > rows[j, GAP] else j)))
        distance, k, drop = min(spares)
        if np.isinf(distance):
            break
        patches[k] = np.delete(patches[k], drop, axis=0)
    return patches


def _without_flanks(patch: Array, narrow: float, merge: float) -> Array:
    """Return only the lowest point at each end of a `narrow` patch that is not level.

    A round part rolls on such a patch. To first order, it would climb onto the points beside the ridge.
    """
    offsets = patch[:, ON_OBJECT] - patch[:, ON_OBJECT].mean(axis=0)
    if len(patch) < 3 or np.ptp(patch[:, GAP]) < _FLUSH * merge:
        return patch
    along, across = np.linalg.svd(offsets, full_matrices=False)[2][:2] @ offsets.T
    if np.ptp(across) > narrow:
        return patch
    if np.ptp(along) < narrow:
        return patch[:1]
    ends = [np.flatnonzero(side > side.max() - max(np.ptp(across), merge / 10)) for side in (along, -along)]
    return patch[np.unique([0, *(end[patch[end, GAP].argmin()] for end in ends)])]


def _duplicates(row: Array, other: Array, merge: float) -> bool:
    near = np.linalg.norm(row[ON_OBJECT] - other[ON_OBJECT]) < merge
    return bool(near and row[INWARD] @ other[INWARD] > SAME_SIDE)


def _corners(points: Array, normal: Array, merge: float) -> list[int]:
    """Return the indices of up to four points that span the rest; of a small patch, only the first."""
    first = int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())
    distances = np.linalg.norm(points - points[first], axis=1)
    if distances.max() < merge:
        return [0]
    ring = [first, int(distances.argmax())]
    while len(ring) < 4:
        edges = np.roll(points[ring], -1, axis=0) - points[ring]
        areas = np.einsum("pei,ei->pe", points[:, None] - points[ring], np.cross(edges, normal))
        areas[areas < 0.5 * merge * np.linalg.norm(edges, axis=1)] = 0
        point, edge = np.unravel_index(areas.argmax(), areas.shape)
        if not areas[point, edge]:
            break
        ring.insert(int(edge) + 1, int(point))
    return ring
