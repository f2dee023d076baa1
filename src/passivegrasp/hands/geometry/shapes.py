"""Every solid as a *core* of triangles, thickened by a radius.

A sphere's core is a point and a capsule's a segment, each written as one degenerate triangle, so
that one routine finds the contacts of all pairs of shapes.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import trimesh
from numpy.typing import ArrayLike, NDArray

from passivegrasp.hands.geometry.surfaces import Indices, thinned
from passivegrasp.model.values import Array

CYLINDER_SIDES = 240  # contacts on the side are then moved onto the exact cylinder


class Core(NamedTuple):
    """A mesh with its adjacency, and its faces sorted into a complete binary tree.

    Node `k` has the children `2k` and `2k + 1`, and node `len(leaves) + i` holds the face `leaves[i]`.
    """

    vertices: Array
    faces: Indices
    owns: NDArray[np.bool_]  # (F, 6): whether this face answers for each of its corners, then edges
    fan_starts: Indices  # the faces round vertex `v` are `fans[fan_starts[v] : fan_starts[v + 1]]`
    fans: Indices
    leaves: Indices  # -1 pads the tree


@dataclass(frozen=True, eq=False)
class Shape:
    """A solid in its own frame, centred and along z if it is a primitive. Lengths are in metres."""

    kind: str  # box, sphere, cylinder, capsule, ellipsoid or mesh
    core: Core
    radius: float = 0.0

    def scaled(self, factor: float) -> "Shape":
        """Return the shape enlarged about its origin."""
        core = self.core._replace(vertices=self.core.vertices * factor)
        return replace(self, core=core, radius=self.radius * factor)

    def bounds(self) -> Array:
        """Return the lowest and the highest corner of the bounding box, (2, 3)."""
        columns = self.core.vertices.T
        return np.array([[x.min() - self.radius for x in columns], [x.max() + self.radius for x in columns]])

    def triangles(self, most_faces: int) -> tuple[Array, Indices]:
        """Return vertices and faces to draw."""
        top = self.bounds()[1]
        if self.kind == "sphere":
            mesh = trimesh.creation.icosphere(subdivisions=2 + (most_faces > 5000), radius=self.radius)
        elif self.kind == "capsule":
            mesh = trimesh.creation.capsule(2 * (top[2] - self.radius), self.radius, count=[12, 16])
        elif self.kind == "cylinder":
            mesh = trimesh.creation.cylinder(top[0], 2 * top[2], sections=40)
        else:
            return thinned(self.core.vertices, self.core.faces, most_faces)
        return np.asarray(mesh.vertices), np.asarray(mesh.faces, np.int32)


def primitive(kind: str, half_sizes: ArrayLike) -> Shape:
    """Return a primitive from its half sizes along x, y and z. A capsule's z leaves out the caps."""
    half = np.asarray(half_sizes, float)
    unit = _unit_core(kind)
    radius = float(half[0]) if kind in ("sphere", "capsule") else 0.0
    return Shape(kind, unit._replace(vertices=unit.vertices * half), radius)


def mesh_shape(vertices: Array, faces: Indices) -> Shape:
    """Return the shape of a mesh that `surfaces.tidy` has prepared."""
    return Shape("mesh", _core(vertices, faces))


@cache
def _unit_core(kind: str) -> Core:
    if kind == "sphere":
        return _core(np.zeros((1, 3)), np.array([[0, 0, 0]]))
    if kind == "capsule":
        return _core(np.array([[0.0, 0.0, -1.0], [0.0, 0.0, 1.0]]), np.array([[0, 1, 1]]))
    if kind == "box":
        mesh = trimesh.creation.box((2, 2, 2))
    elif kind == "cylinder":
        mesh = trimesh.creation.cylinder(1, 2, sections=CYLINDER_SIDES)
    else:
        mesh = trimesh.creation.icosphere(subdivisions=4)
    return _core(mesh.vertices, mesh.faces)


def _core(vertices: ArrayLike, faces: ArrayLike) -> Core:
    points, triangles = np.array(vertices, float, order="C"), np.array(faces, np.int32, order="C")
    corners, following = triangles.ravel().astype(np.int64), np.roll(triangles, -1, axis=1).ravel()
    edges = np.minimum(corners, following) * len(points) + np.maximum(corners, following)
    owns = np.zeros((2, len(corners)), bool)
    for row, keys in zip(owns, (corners, edges), strict=True):
        row[np.unique(keys, return_index=True)[1]] = True
    owns[1] &= corners != following
    return Core(
        points,
        triangles,
        np.hstack([row.reshape(-1, 3) for row in owns]),
        np.append(0, np.cumsum(np.bincount(corners, minlength=len(points)))).astype(np.int32),
        (np.argsort(corners, kind="stable") // 3).astype(np.int32),
        _tree_order(points[triangles].mean(axis=1)),
    )


def _tree_order(centres: Array) -> Indices:
    """Halve the faces along their widest axis, level by level."""
    size = 1 << (len(centres) - 1).bit_length()
    faces = np.arange(size) * len(centres) // size  # repeats are spread evenly, to keep the tree balanced
    repeated = np.append(False, np.diff(faces) == 0)
    columns, order = centres[faces].T.copy(), np.arange(size)
    for level in range(size.bit_length() - 2):
        nodes = order.reshape(1 << level, -1)
        points = columns[:, nodes]
        widest = points[np.ptp(points, axis=2).argmax(axis=0), np.arange(len(nodes))]
        halves = np.argpartition(widest, nodes.shape[1] // 2, axis=1)
        order = np.take_along_axis(nodes, halves, axis=1).ravel()
    return np.where(repeated[order], -1, faces[order]).astype(np.int32)
