"""Triangle meshes as arrays: tidy a scan, measure it, and thin it for drawing."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from passivegrasp.model.values import Array

Indices = NDArray[np.int32]

SAME_POINT = 1e-7  # of the mesh's size: about the rounding of single precision


def tidy(vertices: Array, faces: NDArray[np.integer]) -> tuple[Array, Indices]:
    """Join equal vertices, drop empty and repeated faces, and wind the rest outwards."""
    used = vertices[faces.ravel()]
    vertices, faces = _join(vertices, faces, SAME_POINT * (float(np.ptp(used, axis=0).max()) or 1.0))
    faces = faces[np.linalg.norm(vector_areas(vertices, faces), axis=1) > 0]
    kept, faces = np.unique(faces, return_inverse=True)
    vertices, faces = vertices[kept], faces.reshape(-1, 3)
    return vertices, (_wind_outwards(vertices, faces) if len(faces) else faces).astype(np.int32)


def thinned(vertices: Array, faces: Indices, most_faces: int) -> tuple[Array, Indices]:
    """Return a likeness of the mesh with at most this many faces."""
    if len(faces) <= most_faces:
        return vertices, faces
    cell = float(np.sqrt(2 * np.linalg.norm(vector_areas(vertices, faces), axis=1).sum() / most_faces))
    while True:
        coarse = _join(vertices, faces, cell)
        if len(coarse[1]) <= most_faces:
            return coarse
        cell *= 1.2


def vector_areas(vertices: Array, faces: NDArray[np.integer]) -> Array:
    """Return each face's normal times its area, (F, 3)."""
    a, b, c = vertices[faces.T]
    return np.cross(b - a, c - a) / 2


def solid(vertices: Array, faces: Indices) -> tuple[float | None, Array, float]:
    """Return the volume, its centre, and the share of its surface that is holes, which flat lids close.

    A surface too open to enclose a volume gives None, and its own centre.
    """
    areas, centres = vector_areas(vertices, faces), vertices[faces].mean(axis=1)
    sizes = np.linalg.norm(areas, axis=1)
    middle, lids = sizes @ centres / sizes.sum(), _lids(vertices, faces)
    lid_areas = np.cross(lids[:, 1] - lids[:, 0], lids[:, 2] - lids[:, 0]) / 2
    offsets = np.vstack([centres, lids.mean(axis=1)]) - middle
    cones = np.einsum("ij,ij->i", offsets, np.vstack([areas, lid_areas])) / 3
    volume, holes = float(cones.sum()), float(np.linalg.norm(lid_areas, axis=1).sum())
    # One large hole leaves it open what the solid is; this is about how much the volume could differ.
    doubt = np.linalg.norm(areas.sum(axis=0)) * np.ptp(vertices, axis=0).max() / 6
    if volume <= max(5 * doubt, 1e-9 * sizes.sum() ** 1.5):
        return None, middle, 1.0
    return volume, middle + 0.75 * cones @ offsets / volume, holes / (holes + sizes.sum())


def is_sheet(vertices: Array, faces: Indices) -> bool:
    """Return whether a surface has no inside: it is flat, or open over much of its area."""
    lids = _lids(vertices, faces)
    holes = np.linalg.norm(np.cross(lids[:, 1] - lids[:, 0], lids[:, 2] - lids[:, 0]), axis=1).sum() / 2
    area = np.linalg.norm(vector_areas(vertices, faces), axis=1).sum()
    return solid(vertices, faces)[0] is None and not 0 < holes < area / 10


def _lids(vertices: Array, faces: Indices) -> Array:
    """Return (k, 3, 3) triangles from the middle of each hole to the edges round it."""
    edges = np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()])
    first, places = _distinct_rows(np.sort(edges, axis=1))
    surplus = np.bincount(places, np.sign(edges[:, 1] - edges[:, 0]))  # zero where the faces' edges pair off
    rims = np.sort(edges[first[surplus != 0]], axis=1)
    rims = np.where(surplus[surplus != 0, None] > 0, rims[:, ::-1], rims)
    graph = coo_array((np.ones(len(rims), bool), tuple(rims.T)), shape=(len(vertices),) * 2)
    holes = np.unique(connected_components(graph, directed=False)[1][rims[:, 0]], return_inverse=True)[1]
    middles = (
        np.column_stack([np.bincount(holes, x) for x in vertices[rims].mean(axis=1).T])
        / np.bincount(holes)[:, None]
    )
    return np.concatenate([vertices[rims], middles[holes, None]], axis=1)


def _distinct_rows(rows: NDArray[np.integer]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the first index of each distinct row, and each row's place among those."""
    order = np.lexsort(rows.T)
    starts = np.append(True, np.diff(rows[order], axis=0).any(axis=1))[: len(rows)]
    places = np.empty(len(rows), np.intp)
    places[order] = np.cumsum(starts) - 1
    return order[starts], places


def _join(vertices: Array, faces: NDArray[np.integer], cell: float) -> tuple[Array, Indices]:
    first, places = _distinct_rows(np.round((vertices - vertices[faces[0, 0]]) / cell).astype(np.int64))
    joined = places[faces]
    joined = joined[(joined != np.roll(joined, 1, axis=1)).all(axis=1)]
    distinct = np.sort(_distinct_rows(np.sort(joined, axis=1))[0])
    return vertices[first], joined[distinct].astype(np.int32)


def _wind_outwards(vertices: Array, faces: NDArray[np.integer]) -> NDArray[np.integer]:
    flipped, pieces = _consistent_winding(faces)
    areas, centres = vector_areas(vertices, faces), vertices[faces].mean(axis=1)
    sizes = np.linalg.norm(areas, axis=1)
    piece_sizes = np.bincount(pieces, sizes)
    flipped ^= (np.bincount(pieces, sizes * flipped) > piece_sizes / 2)[pieces]
    areas[flipped] *= -1
    middles = np.column_stack([np.bincount(pieces, sizes * x) for x in centres.T]) / piece_sizes[:, None]
    volumes = np.bincount(pieces, np.einsum("ij,ij->i", centres - middles[pieces], areas) / 3)
    inward = volumes < -1e-3 * piece_sizes**1.5
    # Within the largest piece, a piece wound the other way is a cavity or part of the same open scan.
    main = np.abs(volumes).argmax()
    bounds = vertices[faces[pieces == main].ravel()]
    outside = ((centres < bounds.min(axis=0)) | (centres > bounds.max(axis=0))).any(axis=1)
    apart = np.bincount(pieces, outside) > 0
    flipped ^= np.where(apart, inward, volumes[main] < -1e-9 * piece_sizes[main] ** 1.5)[pieces]
    return np.where(flipped[:, None], faces[:, ::-1], faces)


def _consistent_winding(faces: NDArray[np.integer]) -> tuple[NDArray[np.bool_], NDArray[np.intp]]:
    """Return which faces to flip so that neighbours agree, and the piece that each face belongs to."""
    count = len(faces)
    edges = np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()])
    _, places = _distinct_rows(np.sort(edges, axis=1))
    shared = np.flatnonzero(np.bincount(places)[places] == 2)
    one, other = shared[np.argsort(places[shared], kind="stable")].reshape(-1, 2).T
    # Each face has two sides, `f` and `f + count`; join the sides that meet along an edge.
    twist = count * (edges[one, 0] == edges[other, 0])
    rows = np.concatenate([one // 3, one // 3 + count])
    columns = np.concatenate([other // 3 + twist, other // 3 + count - twist])
    graph = coo_array((np.ones(len(rows), bool), (rows, columns)), shape=(2 * count, 2 * count))
    front, back = connected_components(graph, directed=False)[1].reshape(2, count)
    return front > back, np.unique(np.minimum(front, back), return_inverse=True)[1]
