"""STL, as text or binary, and MuJoCo's own binary MSH."""

import io
import re
import warnings

import numpy as np
from trimesh.exchange.stl import load_stl_ascii

from passivegrasp.hands.reading.formats.polygons import Polygons
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array
from passivegrasp.text.decoding import decode

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_TEXT = re.compile(rb"facet\s+normal|outer\s+loop|endsolid", re.IGNORECASE)


def read_stl(data: bytes, source: str) -> Polygons:
    """A binary file may begin with `solid` too, so its length decides.

    trimesh reads text only, since it finds no triangle in a binary file that is padded or lacks its count.
    """
    count, fitting = int.from_bytes(data[80:_HEADER], "little"), (len(data) - _HEADER) / _FACET.itemsize
    if count != fitting and _TEXT.search(data[:100_000].replace(b"\0", b"")) and not 0 < count <= fitting:
        return _read_text(decode(data, source), source)
    if count == 0 and fitting.is_integer():  # a writer that streams cannot go back to fill in the count
        count = int(fitting)
    if not 0 <= count <= fitting:
        raise InputError(f"{source}: damaged or cut short; it is neither a binary nor a text STL file")
    return _soup(np.frombuffer(data, _FACET, count, _HEADER)["corners"].reshape(-1, 3).astype(float))


def read_msh(data: bytes, source: str) -> Polygons:
    vertices, normals, textures, faces = np.frombuffer(data.ljust(16, b"\xff"), "<i4", 4).tolist()
    first_face = 16 + 12 * (vertices + normals) + 8 * textures
    if min(vertices, normals, textures, faces) < 0 or len(data) != first_face + 12 * faces:
        raise InputError(
            f"{source}: damaged, or not in MuJoCo's .msh format; Gmsh's is another, so export that as STL"
        )
    points = np.frombuffer(data, "<f4", 3 * vertices, 16).reshape(-1, 3).astype(float)
    return Polygons(
        points, np.frombuffer(data, "<i4", 3 * faces, first_face).astype(np.int64), np.full(faces, 3)
    )


def _read_text(text: str, source: str) -> Polygons:
    text = text.lower().replace(",", ".")  # some locales write a decimal comma
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # how older NumPy refuses a bad number
            loaded = load_stl_ascii(io.BytesIO(text.encode()))
    except (ValueError, DeprecationWarning) as error:
        raise InputError(f"{source}: damaged, or not in the .stl format ({str(error)[:80]})") from None
    solids = loaded["geometry"].values() if "geometry" in loaded else [loaded]
    points = np.vstack([np.zeros((0, 3)), *(solid["vertices"] for solid in solids)])
    if len(points) != 3 * len(re.findall(r"outer\s+loop", text)):  # trimesh skips a solid that does not end
        raise InputError(
            f"{source}: damaged or cut short; a facet lacks its vertices, or `endsolid` is missing"
        )
    return _soup(points)


def _soup(points: Array) -> Polygons:
    return Polygons(points, np.arange(len(points)), np.full(len(points) // 3, 3))
