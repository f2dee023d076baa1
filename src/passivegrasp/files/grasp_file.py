"""Read and write grasp files."""

import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from passivegrasp.files.atomic import check_writable, write_text
from passivegrasp.files.mistakes import find_mistakes
from passivegrasp.files.schema import GRASP_FORMAT, READ_FORMATS, GraspFile
from passivegrasp.files.text.decoding import MIB, FilePath, read_bytes
from passivegrasp.files.text.documents import parse_document
from passivegrasp.files.to_grasp import to_grasp
from passivegrasp.files.validation import validate_file
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import Linear, Mesh

MOST_GRASP_BYTES = 2 * MIB

_NULL_IS_WRITTEN = ("joint", "parent")


def load(path: FilePath, *, meshes: bool = True) -> Grasp:
    """Read a grasp from a JSON or YAML file.

    Args:
        path: The file. Its numbers are converted from the units that it states to SI.
        meshes: Whether to open the file of meshes to draw, if it names one.

    Returns:
        The grasp, in the file's frame. A likely mistake, such as millimetres, gives a `GraspWarning`.

    Raises:
        InputError: If the file cannot be read or has a fault. The message names the field and the fix.
    """
    content = read_bytes(path, most_bytes=MOST_GRASP_BYTES)
    return _read(content, os.fspath(path), Path(path).parent if meshes else None, warn=True)


def parse_grasp(
    content: str | bytes | Mapping[str, Any], *, source: str = "grasp", warn: bool = True
) -> Grasp:
    """Return the grasp in JSON or YAML text, or in the data of such a file. No file is opened.

    Args:
        content: The text, its bytes, or the mapping that it holds.
        source: What to call the content in messages.
        warn: Whether to look for likely mistakes, and give a `GraspWarning` for each.

    Returns:
        The grasp, in SI units and without meshes.

    Raises:
        InputError: If the content has a fault. The message names the field and the fix.
    """
    return _read(content, source, None, warn)


def save(grasp: Grasp, path: FilePath) -> None:
    """Write a grasp in SI units, as YAML if the name ends in `.yaml` or `.yml`, and otherwise as JSON.

    Args:
        grasp: Its meshes, if it has any, go to a second file, whose name adds `.meshes.npz`.
        path: An old file there is replaced only once the new one is complete.

    Raises:
        InputError: If the file cannot be written.
    """
    if not isinstance(grasp, Grasp):
        raise InputError(f"save takes a grasp and then a path, but got {type(grasp).__name__} first")
    target, data = Path(path), grasp_to_dict(grasp)
    check_writable(target)
    if grasp.meshes and (target.is_file() or not target.exists()):
        from passivegrasp.files.mesh_file import write_meshes

        data["meshes"] = f"{target.name}.meshes.npz"
        write_meshes(target.with_name(data["meshes"]), grasp.meshes)
    write_text(target, to_yaml(data) if target.suffix.lower() in (".yaml", ".yml") else to_json(data))


def grasp_to_dict(grasp: Grasp) -> dict[str, Any]:
    """Return the data of a grasp's file, without meshes; `parse_grasp` reads it back."""
    keys = (
        "name",
        "center_of_mass",
        "mass",
        "gravity",
        "normal_uncertainty_deg",
        "normal_doubt_deg",
        "penetration",
        "hand",
        "joints",
        "contacts",
        "drives",
        "limits",
    )
    data = {key: _plain(getattr(grasp, "down" if key == "gravity" else key)) for key in keys}
    if not grasp.normal_doubt_deg:
        del data["normal_doubt_deg"]
    elif not grasp.normal_uncertainty_deg:  # a stated zero would override the doubt
        del data["normal_uncertainty_deg"]
    return {"format": GRASP_FORMAT} | {
        k: v for k, v in data.items() if v not in (None, []) or k == "contacts"
    }


def to_json(data: Mapping[str, Any]) -> str:
    """Return the data of a grasp file as JSON, with a line for each part."""

    def written(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n    " + ",\n    ".join(map(written, value)) + "\n  ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f'  "{key}": {written(value)}' for key, value in data.items()) + "\n}\n"


def to_yaml(data: Mapping[str, Any]) -> str:
    """Return the data of a grasp file as YAML, with a line for each part."""
    from passivegrasp.files.text.yaml_writer import dump_yaml

    return dump_yaml(data)


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Linear):
        return {key: _plain(item) for key, item in vars(value).items() if item}
    if hasattr(value, "__dataclass_fields__"):
        fields = vars(value).items()
        return {key: _plain(item) for key, item in fields if item is not None or key in _NULL_IS_WRITTEN}
    return value


def _read(content: Any, source: str, mesh_folder: Path | None, warn: bool) -> Grasp:
    is_text = isinstance(content, str | bytes)
    data = parse_document(content, source, most_bytes=MOST_GRASP_BYTES) if is_text else content
    try:
        stated = data.get("format") if isinstance(data, Mapping) else None
        expected = next((known for known in READ_FORMATS if known == stated), GRASP_FORMAT)
        file = validate_file(GraspFile, data, expected, "grasp")
        meshes = _meshes(mesh_folder / file.meshes) if mesh_folder and file.meshes else []
        grasp = to_grasp(file, meshes)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    for message in find_mistakes(grasp, file) if warn else ():
        warnings.warn(f"{source}: {message}", GraspWarning, stacklevel=3)
    return grasp


def _meshes(path: Path) -> list[Mesh]:
    from passivegrasp.files.mesh_file import read_meshes

    try:
        return read_meshes(path)
    except (InputError, OSError, ValueError) as error:
        message = f"{error} (the hand and object will not be drawn; answers do not depend on them)"
        warnings.warn(message, GraspWarning, stacklevel=4)
        return []
