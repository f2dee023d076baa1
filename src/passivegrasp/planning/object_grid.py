"""The object as a grid of its nearest surface points, against which thousands of poses a second can be tried.

The kernels take the hand's points in its own frame, and its `pose` (3, 4) in the object's. They overwrite
`out`.
"""

import math
from typing import NamedTuple

import numpy as np
import trimesh
from numpy.typing import NDArray
from scipy import ndimage

from passivegrasp.hands.geometry.shapes import Shape
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import along, dot, minus, norm, put, triple

_CELLS = 80  # along the object's diagonal
_RIM = 5  # cells round the object
_SURFACE_POINTS = 50_000  # so many that the cells which they fall in make a closed skin
_TOGETHER = 0.1  # of a step of the stroke
_KEPT_POINTS = 2000
_MOST_FACES = 20_000


def surface_points(shape: Shape, count: int) -> tuple[Array, Array]:
    """Return points that are spread evenly over a shape, and the outward normal at each."""
    mesh = trimesh.Trimesh(
        *(shape.core[:2] if shape.remeshing else shape.triangles(_MOST_FACES)), process=False
    )
    points, faces = trimesh.sample.sample_surface(mesh, count, seed=0)[:2]
    return np.asarray(points), np.asarray(mesh.face_normals[faces])


class Cells(NamedTuple):
    low: Array
    width: float
    owners: NDArray[np.int32]  # (X, Y, Z): the sample that is nearest to each
    samples: Array  # (k, 6): a point of the surface, and the outward normal


class ObjectGrid:
    """`points` and `normals` sample the surface; all is in m."""

    def __init__(self, shape: Shape) -> None:
        points, normals = surface_points(shape, _SURFACE_POINTS)
        self.points, self.normals = points[:_KEPT_POINTS], normals[:_KEPT_POINTS]
        self.size = float(np.linalg.norm(np.ptp(points, axis=0)))
        self.cell = self.size / _CELLS
        low = points.min(axis=0) - _RIM * self.cell
        cells = np.rint((points - low) / self.cell).astype(int)
        sample = np.full(cells.max(axis=0) + _RIM + 1, -1, np.int32)
        sample[tuple(cells.T)] = np.arange(len(points))
        nearest = ndimage.distance_transform_edt(sample < 0, return_distances=False, return_indices=True)
        self.cells = Cells(low, self.cell, sample[tuple(nearest)], np.hstack([points, normals]))

    def narrowest(self) -> float:
        """Return the object's least width between two parallel planes, to a few percent."""
        return float(np.ptp(self.points @ self.normals[:600].T, axis=0).min())


@entry
def free_travel(
    cells: Cells, points: Array, pose: Array, way: Array, start: float, end: float, clearance: float
) -> float:
    """Return how far the hand gets along `way`, from `start` to `end`, before a point comes within the
    clearance."""
    heading = triple(way, 0)
    for k in range(len(points)):
        point, travel = _posed(pose, triple(points[k], 0)), start
        while travel < end:
            room = _distance(cells, along(point, travel, heading))[0] - clearance
            if room < 0:
                end = travel - clearance / 2
            travel += max(room, clearance / 2, cells.width / 4)
    return end


@entry
def first_touches(cells: Cells, fingers: Array, pose: Array, first: int, out: Array) -> None:
    """Follow `fingers` (F, S, points, 3) from the share `first` on. A row of `out` (F, 8) gets the share at
    which
    one meets the object, the point and the inward normal there, and how squarely it comes; or stays zero."""
    for f in range(len(fingers)):
        for s in range(first + 1, fingers.shape[1]):
            soonest, count = math.inf, 0
            for k in range(fingers.shape[2]):
                before = _posed(pose, triple(fingers[f, s - 1, k], 0))
                step = minus(_posed(pose, triple(fingers[f, s, k], 0)), before)
                room, owner = _distance(cells, before)
                normal = triple(cells.samples[owner], 3)
                closing = -dot(step, normal)
                if room >= 1.2 * closing or room > (soonest + _TOGETHER) * closing:
                    continue
                point = along(before, room / closing, step)
                if _distance(cells, point)[0] < cells.width / 2:
                    count = 1 if room / closing < soonest - _TOGETHER else count + 1  # a flat pad has many
                    soonest = min(soonest, room / closing)
                    put(out[f], 1, along(triple(out[f], 1), 1 / count, minus(point, triple(out[f], 1))))
                    if room / closing == soonest:
                        out[f, 0], out[f, 7] = s - 1 + soonest, closing / norm(step)
                        put(out[f], 4, minus((0.0, 0.0, 0.0), normal))
            if count:
                break


@kernel
def _posed(pose: Array, p: Vector) -> Vector:
    return (
        dot(triple(pose[0], 0), p) + pose[0, 3],
        dot(triple(pose[1], 0), p) + pose[1, 3],
        dot(triple(pose[2], 0), p) + pose[2, 3],
    )


@kernel
def _distance(cells: Cells, p: Vector) -> tuple[float, int]:
    """Return about the distance from the surface, on either side, and the nearest sample."""
    shape, at = cells.owners.shape, minus(p, triple(cells.low, 0))
    x, y, z = at[0] / cells.width, at[1] / cells.width, at[2] / cells.width
    i, j, k = (
        min(max(x, 0.0), shape[0] - 1.0),
        min(max(y, 0.0), shape[1] - 1.0),
        min(max(z, 0.0), shape[2] - 1.0),
    )
    owner = cells.owners[int(i + 0.5), int(j + 0.5), int(k + 0.5)]
    outside = norm((x - i, y - j, z - k))
    if outside > 0:
        return (outside + _RIM - 1) * cells.width, owner
    offset = minus(p, triple(cells.samples[owner], 0))
    return max(abs(dot(offset, triple(cells.samples[owner], 3))), norm(offset) - 1.2 * cells.width), owner
