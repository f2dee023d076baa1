"""Every solid as triangles, thickened by a radius.

A sphere is a point and a capsule a segment, each written as one degenerate triangle, so that one routine
finds the contacts of all pairs of shapes.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import trimesh

from passivegrasp.hands.geometry.cores import Core, make_core
from passivegrasp.hands.geometry.remeshing import link_surface
from passivegrasp.hands.geometry.surfaces import Indices, thinned
from passivegrasp.hands.pose import Pose
from passivegrasp.model.parts import Mesh
from passivegrasp.model.values import Array

CYLINDER_SIDES = 240  # contacts on the side are then moved onto the exact cylinder
_LINK_SIDES = 32
_MOST_SCALES = 8
DRAWN_FACES = {"hand": 2000, "object": 20_000}


@dataclass(frozen=True, eq=False)
class Shape:
    """A solid in its own frame, centred and along z if it is a primitive. Lengths are in metres."""

    kind: str  # box, sphere, cylinder, capsule, ellipsoid or mesh
    vertices: Array
    faces: Indices
    radius: float = 0.0
    remeshing: Callable[[Array, Indices], tuple[Array, Indices]] | None = (
        None  # gives the surface of the core
    )

    @cached_property
    def core(self) -> Core:
        """The surface on which contacts are found. It is made once, on first use."""
        surface = self.vertices, self.faces
        return make_core(*(self.remeshing(*surface) if self.remeshing else surface))

    @cached_property
    def bounds(self) -> Array:
        """The lowest and the highest corner of the bounding box, (2, 3)."""
        columns = self.vertices.T
        return np.array([[x.min() - self.radius for x in columns], [x.max() + self.radius for x in columns]])

    @cached_property
    def size(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @cached_property
    def of_a_link(self) -> "Shape":
        """The shape with no more faces than a link needs."""
        if self.kind == "cylinder":
            return primitive("cylinder", *self.bounds[1].tolist(), _LINK_SIDES)
        return replace(self, remeshing=link_surface) if self.kind == "mesh" else self

    @cached_property
    def hull(self) -> "Shape":
        """The convex hull, which is what MuJoCo takes a mesh for."""
        if self.kind != "mesh":
            return self
        mesh = trimesh.convex.convex_hull(self.vertices)
        return Shape("mesh", np.asarray(mesh.vertices), np.asarray(mesh.faces, np.int32))

    def scaled(self, factor: float) -> "Shape":
        """Return the shape enlarged about its origin. The last few are kept, with their cores."""
        kept = vars(self).setdefault("_scaled", {})
        if factor not in kept:
            if len(kept) >= _MOST_SCALES:
                kept.clear()
            kept[factor] = replace(self, vertices=self.vertices * factor, radius=self.radius * factor)
        return kept[factor]

    def triangles(self, most_faces: int) -> tuple[Array, Indices]:
        """Return vertices and faces to draw."""
        top = self.bounds[1]
        if self.kind == "sphere":
            mesh = trimesh.creation.icosphere(subdivisions=2 + (most_faces > 5000), radius=self.radius)
        elif self.kind == "capsule":
            mesh = trimesh.creation.capsule(2 * (top[2] - self.radius), self.radius, count=[12, 16])
        elif self.kind == "cylinder":
            mesh = trimesh.creation.cylinder(top[0], 2 * top[2], sections=40)
        else:
            return thinned(self.vertices, self.faces, most_faces)
        return np.asarray(mesh.vertices), np.asarray(mesh.faces, np.int32)


@lru_cache(maxsize=256)
def primitive(kind: str, x: float, y: float, z: float, sides: int = CYLINDER_SIDES) -> Shape:
    """Return a primitive from its half sizes. A capsule's z leaves out the caps."""
    if kind == "sphere":
        return Shape(kind, np.zeros((1, 3)), np.zeros((1, 3), np.int32), x)
    if kind == "capsule":
        return Shape(kind, np.array([[0.0, 0.0, -z], [0.0, 0.0, z]]), np.array([[0, 1, 1]], np.int32), x)
    if kind == "box":
        mesh = trimesh.creation.box((2, 2, 2))
    elif kind == "cylinder":
        mesh = trimesh.creation.cylinder(1, 2, sections=sides)
    else:
        mesh = trimesh.creation.icosphere(subdivisions=4)
    return Shape(kind, np.asarray(mesh.vertices) * (x, y, z), np.asarray(mesh.faces, np.int32))


def drawn(role: str, shapes: Iterable[tuple[str, Shape, Pose]]) -> list[Mesh]:
    """Return one posed mesh for each name."""
    groups: dict[str, list[tuple[Array, Any]]] = {}
    for name, shape, pose in shapes:
        vertices, faces = shape.triangles(DRAWN_FACES[role])
        pieces = groups.setdefault(name, [])
        pieces.append((pose.apply(vertices), faces + sum(len(points) for points, _ in pieces)))
    return [Mesh(name, role, *map(np.vstack, zip(*pieces, strict=True))) for name, pieces in groups.items()]
