"""Round the facets into which CAD programs cut a curved surface, and leave true edges and flats alone.

A *region* is a set of faces in one plane. It is a *facet* if the surface turns evenly on all its sides, by
small *creases*. Edges within facets are halved, and their middles put on the cubic that the normals at their
ends give, as in PN triangles (Vlachos et al., 2001).
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from passivegrasp.hands.geometry.surfaces import Indices, vector_areas
from passivegrasp.model.values import AnyArray, Array

_COPLANAR, _ROUND_ENOUGH, _SHARP = np.radians([0.1, 3.0, 31.0])
_MOST_BULGE = 4.5e-4  # m: a crease that rounding would move further is a true edge
_EVEN = 0.35  # the share of a facet's tilts that may be left after they cancel
_MOST_FACES = 25_000


def rounded_facets(vertices: Array, faces: Indices) -> tuple[Array, Indices] | None:
    """Return the mesh with finer facets; or None for a scan, whose creases are uneven, and for a dense
    mesh."""
    if len(faces) > _MOST_FACES or (normals := _corner_normals(vertices, faces)) is None:
        return None
    for _ in range(4):
        finer = _halved(vertices, faces, normals)
        if not len(faces) < len(finer[1]) <= _MOST_FACES:
            break
        vertices, faces, normals = finer
    return vertices, faces.astype(np.int32)


def _corner_normals(vertices: Array, faces: Indices) -> Array | None:
    """Return (F, 3, 3): the smooth surface's normal at each corner of each face."""
    areas, edges = vector_areas(vertices, faces), _edge_numbers(faces)
    sizes, normals = np.linalg.norm(areas, axis=1), _units(areas)
    shared = np.flatnonzero(np.bincount(edges)[edges] == 2)
    one, other = shared[np.argsort(edges[shared], kind="stable")].reshape(-1, 2).T
    tilts = normals[other // 3] - normals[one // 3]
    angles = 2 * np.arcsin(np.linalg.norm(tilts, axis=1).clip(0, 2) / 2)
    regions = _components(len(faces), one[angles < _COPLANAR] // 3, other[angles < _COPLANAR] // 3)
    sides = regions[one // 3], regions[other // 3]
    lengths = np.linalg.norm(vertices[faces.flat[one]] - vertices[faces.flat[other]], axis=1)
    widths = 2 * np.minimum(sizes[one // 3], sizes[other // 3]) / np.maximum(lengths, 1e-300)
    creased = (sides[0] != sides[1]) & (angles < _SHARP) & (widths * angles / 8 < _MOST_BULGE)
    net, gross = np.zeros((regions.max() + 1, 3)), np.zeros(regions.max() + 1)
    for side, sign in zip(sides, (1, -1), strict=True):
        np.add.at(net, side[creased], sign * tilts[creased])
        np.add.at(gross, side[creased], angles[creased])
    extents = np.bincount(regions, sizes)
    facets = np.linalg.norm(net, axis=1) < _EVEN * gross
    curved = np.bincount(np.concatenate(sides), np.tile(creased, 2), len(gross)) > 1
    if not facets.any() or facets[curved].mean() < 0.7:
        return None
    joined = (sides[0] == sides[1]) | (creased & (facets[sides[0]] | facets[sides[1]]))
    one, other = one[joined], other[joined]
    fans = _components(faces.size, np.append(one, _next(one)), np.append(_next(other), other))
    # Each region counts once at a corner. A flat beside a fillet is far larger than a facet, and keeps its
    # normal.
    owners = regions.repeat(3)
    weights = np.zeros(faces.size)
    first = np.unique(fans.astype(np.int64) * len(gross) + owners, return_index=True)[1]
    largest = np.zeros(fans.max() + 1)
    np.maximum.at(largest, fans, extents[owners])
    weights[first] = (extents[owners] > largest[fans] / 3)[first]
    sums = np.column_stack([np.bincount(fans, weights * x.repeat(3)) for x in normals.T])
    return _units(sums)[fans].reshape(-1, 3, 3)


def _halved(vertices: Array, faces: Indices, normals: Array) -> tuple[Array, Indices, Array]:
    """Split each edge along which the normal turns by too much."""
    edges, starts, ends = _edge_numbers(faces), vertices[faces], vertices[np.roll(faces, -1, axis=1)]
    pair, chords = (normals, np.roll(normals, -1, axis=1)), ends - starts
    first, second = ((chords * n).sum(axis=2, keepdims=True) * n for n in pair)
    turning = ((pair[0] * pair[1]).sum(axis=2) < np.cos(_ROUND_ENOUGH)).ravel()
    votes = np.bincount(edges, turning)  # on a true edge, only the curved side has a say
    middles = ((starts + ends) / 2 + (second - first) / 8).reshape(-1, 3) * turning[:, None]
    added = np.column_stack([np.bincount(edges, x) for x in middles.T])[votes > 0] / votes[votes > 0, None]
    split = (votes > 0)[edges].reshape(-1, 3)
    points = np.hstack([faces, (len(vertices) + np.cumsum(votes > 0) - 1)[edges].reshape(-1, 3)])
    turned = np.concatenate([normals, _units(pair[0] + pair[1])], axis=1)
    new_faces, new_normals = [], []
    for pattern, triangles in _SPLITS.items():
        for turn in range(3 if 0 < sum(pattern) < 3 else 1):
            chosen = (np.roll(split, -turn, axis=1) == pattern).all(axis=1)
            corners = np.array(triangles) // 3 * 3 + (np.array(triangles) + turn) % 3
            new_faces.append(points[chosen][:, corners].reshape(-1, 3))
            new_normals.append(turned[chosen][:, corners].reshape(-1, 3, 3))
    return np.vstack([vertices, added]), np.vstack(new_faces), np.vstack(new_normals)


# By the edges that are split, the triangles that replace a face. Points 3 to 5 are the middles of its edges.
_SPLITS = {
    (False, False, False): [(0, 1, 2)],
    (True, False, False): [(0, 3, 2), (3, 1, 2)],
    (True, True, False): [(3, 1, 4), (0, 3, 4), (0, 4, 2)],
    (True, True, True): [(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)],
}


def _edge_numbers(faces: Indices) -> NDArray[np.intp]:
    """Return a number for the edge that leaves each corner; faces that share an edge share its number."""
    starts, ends = faces.ravel().astype(np.int64), np.roll(faces, -1, axis=1).ravel()
    return np.unique(
        np.minimum(starts, ends) * (starts.max() + 1) + np.maximum(starts, ends), return_inverse=True
    )[1]


def _next(corners: NDArray[np.intp]) -> NDArray[np.intp]:
    return corners // 3 * 3 + (corners + 1) % 3


def _components(count: int, one: NDArray[np.intp], other: NDArray[np.intp]) -> NDArray[np.intp]:
    graph = coo_array((np.ones(len(one), bool), (one, other)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _units(vectors: AnyArray) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
