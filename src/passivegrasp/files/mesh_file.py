"""The file of meshes that lies beside a grasp file: a NumPy `.npz` archive without pickles."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from passivegrasp.model.errors import InputError
from passivegrasp.model.parts import Mesh
from passivegrasp.text.atomic import replacing
from passivegrasp.text.decoding import MIB, check_size, read_bytes

MESHES_FORMAT = "passivegrasp-meshes/1"
MOST_MESH_BYTES = 256 * MIB  # unpacked; about ten million faces
MOST_MESHES = 5000

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    MemoryError,
    RuntimeError,
    TypeError,
    ValueError,
)


def write_meshes(path: Path, meshes: Sequence[Mesh]) -> None:
    """Write meshes, in metres and the grasp's frame."""
    arrays: dict[str, Any] = {
        "format": np.array(MESHES_FORMAT),
        "names": np.array([mesh.name for mesh in meshes]),
        "roles": np.array([mesh.role for mesh in meshes]),
    }
    for i, mesh in enumerate(meshes):
        arrays |= {f"vertices{i}": mesh.vertices, f"faces{i}": mesh.faces}
    _check_limits(len(meshes), sum(array.nbytes for array in arrays.values()), path)
    with replacing(path) as scratch:
        np.savez_compressed(scratch, **arrays)


def read_meshes(path: Path) -> list[Mesh]:
    """Return the meshes in a file."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a file")
    content = io.BytesIO(read_bytes(path, most_bytes=MOST_MESH_BYTES))
    try:
        with np.lib.npyio.NpzFile(content, allow_pickle=False) as arrays:
            members = zipfile.ZipFile(content).infolist()
            _check_limits((len(members) - 3) // 2, sum(member.file_size for member in members), path)
            if str(arrays["format"]) != MESHES_FORMAT:
                raise InputError(f"{path}: its format is not {MESHES_FORMAT}")
            return [
                Mesh(str(name), str(role), arrays[f"vertices{i}"], arrays[f"faces{i}"])
                for i, (name, role) in enumerate(zip(arrays["names"], arrays["roles"], strict=True))
            ]
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path}: damaged, or not a file of meshes ({error})") from None


def _check_limits(count: int, size: int, path: Path) -> None:
    if count > MOST_MESHES:
        raise InputError(f"{path}: more than the limit of {MOST_MESHES} meshes; merge some")
    check_size(size, MOST_MESH_BYTES, str(path), "simplify the meshes")
