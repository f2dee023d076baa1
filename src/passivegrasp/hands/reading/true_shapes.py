"""Keep a hand's meshes from MuJoCo, which would make them convex, and drop what is only drawn."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from passivegrasp.hands.geometry.shapes import Shape
from passivegrasp.hands.geometry.surfaces import Indices, solid
from passivegrasp.hands.mechanism.enums import GEOM
from passivegrasp.hands.mechanism.versions import delete, share_frame, stated_rotation
from passivegrasp.hands.pose import Pose
from passivegrasp.hands.reading.descriptions import Description
from passivegrasp.hands.reading.mesh_files import EmptyMesh, read_mesh
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array

_STAND_IN = (1e-3, 0.0, 0.0)  # the size of the sphere that places a mesh


def take_shapes(spec: Any, description: Description) -> tuple[list[tuple[Any, Shape]], list[Any]]:
    """Return each mesh geom with its true shape, and the geoms that stay only as masses or pulleys."""
    visual = [g for g in spec.geoms if not (g.contype or g.conaffinity or g.name in description.paired_geoms)]
    if len(visual) == len(spec.geoms):
        description.notes.append("no geom collides, so the visual shapes are used")
        visual = []
    meshes, taken, untouchable, drawn = _Meshes(description), [], [], {id(geom) for geom in visual}
    for geom in list(spec.geoms):
        mesh = spec.mesh(geom.meshname) if geom.meshname else None
        from_file, is_visual = mesh is not None and mesh.file in description.meshes, id(geom) in drawn
        if from_file and int(geom.type) in (GEOM.MESH, GEOM.SDF):
            untouchable += meshes.stand_in_mass(geom, mesh) if _gives_mass(geom) else []
            if (shape := None if is_visual else meshes.shape(mesh)) is None:
                delete(spec, geom)
                continue
            taken.append((geom, shape))
            geom.type, geom.meshname, geom.size, geom.mass = mujoco.mjtGeom.mjGEOM_SPHERE, "", _STAND_IN, 0.0
        elif is_visual and (from_file or not _stays(geom, description)):
            delete(spec, geom)
        elif is_visual:
            untouchable.append(geom)
        elif from_file:  # a primitive that MuJoCo fits to the mesh
            meshes.hand_over(mesh)
    for mesh in list(spec.meshes):
        if mesh.name in meshes.fitted:
            mesh.file = ""
        elif mesh.file:
            delete(spec, mesh)
    return taken, untouchable


def _gives_mass(geom: Any) -> bool:
    stated = geom.density if math.isnan(geom.mass) else geom.mass
    return not geom.parent.explicitinertial and stated > 0


def _stays(geom: Any, description: Description) -> bool:
    is_pulley = bool(geom.name) and any(geom.name.endswith(name) for name in description.wrapped_geoms)
    return is_pulley or (_gives_mass(geom) and geom.size[0] > 0 and int(geom.type) != GEOM.PLANE)


class _Meshes:
    """Reads each file once."""

    def __init__(self, description: Description) -> None:
        self.description, self.fitted = description, set[str]()
        self._read: dict[Path, tuple[Array, Indices]] = {}
        self._shapes: dict[tuple[Any, ...], Shape] = {}

    def shape(self, mesh: Any) -> Shape | None:
        """Return a mesh's shape, or None if it is an empty placeholder."""
        key = (
            self.description.meshes[mesh.file][0],
            *self.description.meshes[mesh.file][1],
            *mesh.scale,
            *mesh.refpos,
            *mesh.refquat,
        )
        try:
            if key not in self._shapes:
                self._shapes[key] = Shape("mesh", *self._placed(mesh))
        except EmptyMesh:
            self.description.notes.append(f"the mesh {key[0]!r} is empty, and is left out")
        return self._shapes.get(key)

    def stand_in_mass(self, geom: Any, mesh: Any) -> list[Any]:
        """Give the geom's body a small ball with the mesh's mass at its centre, if the mesh can be read."""
        if self.description.is_urdf or not geom.parent.parent:
            return []
        with suppress(InputError):
            volume, centre, _ = solid(*self._placed(mesh))
            ball = geom.parent.add_geom(
                type=mujoco.mjtGeom.mjGEOM_SPHERE, size=_STAND_IN, contype=0, conaffinity=0, group=geom.group
            )
            ball.mass = (volume or 0.0) * geom.density if math.isnan(geom.mass) else geom.mass
            ball.pos = geom.pos + stated_rotation(geom, *self.description.angles) @ centre
            share_frame(ball, geom)
            return [ball]
        return []

    def hand_over(self, mesh: Any) -> None:
        mesh.uservert, mesh.userface = (array.ravel().tolist() for array in self._triangles(mesh))
        self.fitted.add(mesh.name)

    def _triangles(self, mesh: Any) -> tuple[Array, Indices]:
        path = self.description.mesh_path(mesh.file)
        if path not in self._read:
            self._read[path] = read_mesh(path)
        return self._read[path]

    def _placed(self, mesh: Any) -> tuple[Array, Indices]:
        (vertices, faces), size = self._triangles(mesh), np.linalg.norm(mesh.refquat)
        reference = Pose(mesh.refpos, wxyz=mesh.refquat / size if size else (1, 0, 0, 0))
        return reference.inverse().apply(vertices) * mesh.scale, faces[:, ::-1] if np.prod(
            mesh.scale
        ) < 0 else faces
