"""The surfaces on which contacts are found: a dense scan thinned, facets rounded, a sheet thickened."""

import numpy as np
import trimesh
from scipy.spatial import KDTree

from passivegrasp.hands.geometry.rounding import rounded_facets
from passivegrasp.hands.geometry.surfaces import Indices, is_sheet, tidy, vector_areas
from passivegrasp.model.values import Array

# The faces that a surface is thinned to at first, the error in m at which it gets more, and the share of
# points that may be further off: a link from CAD has threads and sockets, which nothing touches.
_OBJECT, _LINK = (3000, 3.5e-4, 0.0), (300, 2e-4, 0.01)
_MOST_SHARE = 4e-3  # of its size: the error of a small surface
_UNITS = 3.0  # times the error
_CHECKED_POINTS = 20_000
_SHEET = 1e-4  # m thick


def object_surface(vertices: Array, faces: Indices) -> tuple[Array, Indices]:
    """Return a surface within half a millimetre of a mesh that is in metres."""
    rounded = rounded_facets(vertices, faces)  # thinning would undo the roundness of a CAD part
    vertices, faces = rounded or _decimated(vertices, faces, *_OBJECT)
    return _thickened(vertices, faces) if is_sheet(vertices, faces) else (vertices, faces)


def link_surface(vertices: Array, faces: Indices) -> tuple[Array, Indices]:
    """Return a surface within a fifth of a millimetre of a link's mesh."""
    return _decimated(vertices, faces, *_LINK)


def _decimated(
    vertices: Array, faces: Indices, count: int, error: float, spared: float
) -> tuple[Array, Indices]:
    """Return the coarsest of some likenesses that stays near the mesh both ways, or else the mesh."""
    # Both libraries have absolute thresholds, so lengths are in units of about a millimetre.
    unit = min(error, _MOST_SHARE * float(np.linalg.norm(np.ptp(vertices, axis=0)))) * _UNITS
    scaled = vertices / unit
    count = max(count, min(len(faces) // 12, _OBJECT[0]))
    while 1.9 * count < len(faces):
        import fast_simplification

        points, triangles = tidy(*fast_simplification.simplify(scaled, faces, target_count=count))
        if (
            len(triangles)
            and _is_near(scaled, points, triangles, spared)
            and _is_near(points[triangles].mean(axis=1), scaled, faces, spared)
        ):
            return points * unit, triangles
        count *= 3 if spared else 2
    return vertices, faces


def _is_near(points: Array, vertices: Array, faces: Indices, spared: float) -> bool:
    """Return whether all but a share of the points lie within the allowed error of a mesh."""
    mesh, points = (
        trimesh.Trimesh(vertices, faces, process=False),
        points[:: 1 + len(points) // (1500 if spared else _CHECKED_POINTS)],
    )
    samples, owners = trimesh.sample.sample_surface(
        mesh, min(_CHECKED_POINTS, 2000 + 4 * len(faces)), seed=0
    )[:2]
    tree, owners = (
        KDTree(np.vstack([samples, mesh.triangles_center])),
        np.append(owners, np.arange(len(faces))),
    )
    spared *= len(points)
    for ranks in ([1], range(2, 7), range(7, 60)):
        near, repeated = tree.query(points, list(ranks))[1].ravel(), points.repeat(len(ranks), axis=0)
        feet = trimesh.triangles.closest_point(mesh.triangles[owners[near]], repeated)
        far = ~(np.linalg.norm(feet - repeated, axis=1) < 1 / _UNITS).reshape(len(points), -1).any(axis=1)
        if len(points := points[far]) <= spared or len(points) > (
            200 + spared if len(ranks) > 1 else len(far) / 3
        ):
            return len(points) <= spared
    return False


def _thickened(vertices: Array, faces: Indices) -> tuple[Array, Indices]:
    """Give a sheet a back and a rim, so that it can be pressed from either side."""
    normals, count = np.zeros_like(vertices), len(vertices)
    np.add.at(normals, faces, vector_areas(vertices, faces)[:, None])
    depth = min(_SHEET, _MOST_SHARE * float(np.linalg.norm(np.ptp(vertices, axis=0))))
    back = vertices - depth * normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    starts, ends = faces.ravel().astype(np.int64), np.roll(faces, -1, axis=1).ravel().astype(np.int64)
    is_rim = ~np.isin(starts * count + ends, ends * count + starts)
    a, b = starts[is_rim], ends[is_rim]
    walls = [np.column_stack([b, a, a + count]), np.column_stack([b, a + count, b + count])]
    return np.vstack([vertices, back]), np.vstack([faces, faces[:, ::-1] + count, *walls]).astype(np.int32)
