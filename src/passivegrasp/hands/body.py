"""The object to grasp: a mesh or a primitive."""

import os
import re
from dataclasses import dataclass
from math import pi
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.hands.geometry.remeshing import object_surface
from passivegrasp.hands.geometry.shapes import Shape, primitive
from passivegrasp.hands.geometry.surfaces import Indices, solid
from passivegrasp.hands.reading.mesh_files import checked_mesh, read_mesh
from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.values import Array
from passivegrasp.text.decoding import FilePath
from passivegrasp.text.numerals import parse_numeral

PRIMITIVES = {"box": "X,Y,Z", "sphere": "RADIUS", "cylinder": "RADIUS,LENGTH", "capsule": "RADIUS,LENGTH"}


@dataclass(frozen=True, eq=False, repr=False)
class Body:
    """An object in its own frame, in metres. Make one with `load`, `mesh` or a primitive's name.

    Primitives are centred, with their length along z. `center` is the centre of mass at uniform
    density. For a mesh too open to enclose a `volume`, that is None and `center` is the surface's.
    """

    name: str
    volume: float | None
    center: Array
    _shape: Shape
    _holes: float = 0.0  # their share of the surface

    @classmethod
    def load(cls, path: FilePath, *, scale: float = 1.0) -> "Body":
        """Read an object from a mesh file.

        Args:
            path: An STL, OBJ, PLY, GLB, DAE, MSH, 3MF or STEP file. The last two state their own unit.
            scale: The metres in one of the file's units; 0.001 for millimetres.

        Returns:
            The object, in the file's frame.

        Raises:
            InputError: If the file is missing, damaged or too large.
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a mesh, not {type(path).__name__}")
        vertices, faces = read_mesh(Path(path))
        return cls._of(Path(path).stem, vertices, faces).scaled(scale)

    @classmethod
    def mesh(cls, vertices: ArrayLike, faces: ArrayLike) -> "Body":
        """Make an object from triangles.

        Args:
            vertices: (V, 3) points, in m.
            faces: (F, 3) indices of vertices, wound either way.

        Returns:
            The object, in the frame of the vertices.

        Raises:
            InputError: If an array has the wrong shape, or the mesh has no surface.
        """
        return cls._of("mesh", *checked_mesh(vertices, faces, "mesh"))

    @classmethod
    def _of(cls, name: str, vertices: Array, faces: Indices) -> "Body":
        volume, center, holes = solid(vertices, faces)
        return cls(name, volume, center, Shape("mesh", vertices, faces, remeshing=object_surface), holes)

    @classmethod
    def box(cls, size: ArrayLike) -> "Body":
        """Make a box.

        Args:
            size: Its full lengths along x, y and z, in m.

        Returns:
            The object, centred on its origin.

        Raises:
            InputError: If a size is not above zero.
        """
        sides = np.array([values.positive(side, "box: size") for side in values.vector(size, "box: size")])
        return cls("box", float(sides.prod()), np.zeros(3), primitive("box", *(sides / 2).tolist()))

    @classmethod
    def sphere(cls, radius: float) -> "Body":
        """Make a ball.

        Args:
            radius: In m.

        Returns:
            The object, centred on its origin.

        Raises:
            InputError: If a size is not above zero.
        """
        r = values.positive(radius, "sphere: radius")
        return cls("sphere", 4 / 3 * pi * r**3, np.zeros(3), primitive("sphere", r, r, r))

    @classmethod
    def cylinder(cls, radius: float, length: float) -> "Body":
        """Make a cylinder.

        Args:
            radius: In m.
            length: From end to end, in m.

        Returns:
            The object, centred on its origin, with its length along z.

        Raises:
            InputError: If a size is not above zero.
        """
        r, h = values.positive(radius, "cylinder: radius"), values.positive(length, "cylinder: length")
        return cls("cylinder", pi * r**2 * h, np.zeros(3), primitive("cylinder", r, r, h / 2))

    @classmethod
    def capsule(cls, radius: float, length: float) -> "Body":
        """Make a capsule.

        Args:
            radius: In m.
            length: Between the centres of its caps, in m.

        Returns:
            The object, centred on its origin, with its length along z.

        Raises:
            InputError: If a size is not above zero.
        """
        r, h = values.positive(radius, "capsule: radius"), values.positive(length, "capsule: length")
        return cls("capsule", pi * r**2 * (h + 4 / 3 * r), np.zeros(3), primitive("capsule", r, r, h / 2))

    def scaled(self, factor: float) -> "Body":
        """Return the object enlarged about its origin.

        Args:
            factor: By which all lengths grow.

        Returns:
            A new object; this one stays as it is.

        Raises:
            InputError: If the factor is not above zero.
        """
        factor = values.positive(factor, "scale")
        if factor == 1:
            return self
        volume = None if self.volume is None else self.volume * factor**3
        return Body(self.name, volume, self.center * factor, self._shape.scaled(factor), self._holes)

    @property
    def bounds(self) -> Array:
        """The lowest and the highest corner of the bounding box, (2, 3)."""
        return self._shape.bounds.copy()

    def __repr__(self) -> str:
        size = " × ".join(f"{side:.3g}" for side in self.bounds[1] - self.bounds[0])
        return f"<Body {self.name!r}, {size} m>"


def as_body(value: Any) -> Body:
    """Return the object that a `Body`, a path, a text such as `sphere:0.03` or a trimesh mesh stands for."""
    if isinstance(value, Body):
        return value
    if hasattr(value, "vertices") and hasattr(value, "faces"):
        return Body.mesh(value.vertices, value.faces)
    written = re.fullmatch(r"([A-Za-z]{3,})(?::([^/\\]*))?", value) if isinstance(value, str) else None
    if not written or os.path.exists(value):
        return Body.load(value)
    kind = written[1].lower()
    if kind not in PRIMITIVES:
        raise InputError(f"the object is not a file, and is an {unknown_name('primitive', kind, PRIMITIVES)}")
    words = re.split(r"\s*[,x× ]\s*", (written[2] or "").strip())
    if len(words) != PRIMITIVES[kind].count(",") + 1 or not all(words):
        raise InputError(f"write a {kind} as {kind}:{PRIMITIVES[kind]} in metres, not {value!r}")
    try:
        sizes = [parse_numeral(word) for word in words]
    except InputError as error:
        raise InputError(f"{value}: {error}") from None
    return Body.box(sizes) if kind == "box" else getattr(Body, kind)(*sizes)
