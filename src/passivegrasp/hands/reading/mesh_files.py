"""Read STL, OBJ, PLY, GLB, COLLADA, 3MF, STEP and MSH files as triangles."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.hands.geometry.surfaces import Indices, solid, tidy
from passivegrasp.hands.reading.formats.obj import read_obj
from passivegrasp.hands.reading.formats.ply import read_ply
from passivegrasp.hands.reading.formats.polygons import Polygons, triangles_of
from passivegrasp.hands.reading.formats.scene_files import read_scene_file
from passivegrasp.hands.reading.formats.step import read_step
from passivegrasp.hands.reading.formats.stl import read_msh, read_stl
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array
from passivegrasp.text.decoding import MIB, read_bytes

_STEP_SUFFIXES = (".step", ".stp")
_MOST_HOLES = 1e-3  # of the surface; the mesher may leave slivers open

MESH_SUFFIXES = (".stl", ".obj", ".ply", ".glb", ".dae", ".3mf", *_STEP_SUFFIXES, ".msh")
MOST_MESH_BYTES = 256 * MIB
MOST_FACES = 2_000_000
FARTHEST = 1e12


class EmptyMesh(InputError):
    """A mesh has no surface. For a hand's link, that is a placeholder."""


def read_mesh(path: Path) -> tuple[Array, Indices]:
    """Return the tidied triangles of all the parts in a file. A unit that it states becomes metres."""
    suffix, source = path.suffix.lower(), str(path)
    if suffix not in MESH_SUFFIXES:
        raise InputError(f"{path}: a mesh's name must end in one of {', '.join(MESH_SUFFIXES)}")
    data = read_bytes(path, most_bytes=MOST_MESH_BYTES)
    with np.errstate(all="ignore"):
        vertices, corners, sizes = polygons = _read_polygons(data, suffix, source)
        _check_count(int(np.maximum(sizes - 2, 0).sum()), source)
        if not (sizes >= 3).any():
            kind = InputError if len(vertices) else EmptyMesh
            raise kind(f"{path}: has no triangles; it is damaged, or a point cloud that needs meshing first")
        if not 0 <= corners.min() <= corners.max() < len(vertices):
            raise InputError(f"{source}: damaged; a face names a vertex that does not exist")
        mesh = checked_mesh(vertices, triangles_of(polygons), source)
        if suffix in _STEP_SUFFIXES and b"CLOSED_SHELL" in data and b"OPEN_SHELL" not in data:
            _check_closed(*mesh, source)
        return mesh


def _check_closed(vertices: Array, faces: Indices, source: str) -> None:
    """Open CASCADE leaves out a face that it cannot read or mesh."""
    volume, _, holes = solid(vertices, faces)
    if volume is None or holes > _MOST_HOLES:
        raise InputError(f"{source}: some faces of its solid cannot be read; export it again, or as 3MF")


def _read_polygons(data: bytes, suffix: str, source: str) -> Polygons:
    if suffix == ".ply":
        return read_ply(data, source, MOST_FACES)
    if suffix in (".glb", ".dae", ".3mf"):
        return read_scene_file(data, suffix, source, MOST_MESH_BYTES)
    if suffix in _STEP_SUFFIXES:
        return read_step(data, source, MOST_MESH_BYTES)
    if suffix == ".stl":  # counted first, since parsing that much text would run out of memory
        _check_count(data.count(b"endfacet") or data.count(b"ENDFACET"), source)
    try:
        return {".stl": read_stl, ".obj": read_obj, ".msh": read_msh}[suffix](data, source)
    except OverflowError:
        raise InputError(f"{source}: damaged; a face names a vertex that does not exist") from None


def checked_mesh(vertices: ArrayLike, faces: ArrayLike, source: str) -> tuple[Array, Indices]:
    """Return tidied triangles, or say what is wrong with the arrays."""
    try:
        points, triangles = np.asarray(vertices, float), np.asarray(faces)
    except (TypeError, ValueError):
        raise InputError(f"{source}: vertices and faces must be arrays of numbers") from None
    if points.shape[1:] != (3,) or triangles.shape[1:] != (3,) or triangles.dtype.kind not in "iu":
        raise InputError(f"{source}: vertices must have shape (V, 3), and faces must be (F, 3) integers")
    _check_count(len(triangles), source)
    if not len(triangles) or not 0 <= triangles.min() <= triangles.max() < len(points):
        raise InputError(f"{source}: there is no face, or a face names a vertex that does not exist")
    if not (np.abs(points[triangles]) < FARTHEST).all():
        raise InputError(f"{source}: a vertex is not a finite number; repair the mesh")
    points, triangles = tidy(np.where(np.abs(points) < FARTHEST, points, 0.0), triangles)
    if not len(triangles):
        raise EmptyMesh(f"{source}: no face has any area")
    return points, triangles


def _check_count(faces: int, source: str) -> None:
    if faces > MOST_FACES:
        raise InputError(f"{source}: has more than the limit of {MOST_FACES:,} triangles; simplify the mesh")
