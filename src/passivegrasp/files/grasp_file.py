"""Read and write grasp files."""

import base64
import json
import os
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from passivegrasp.files.mistakes import find_mistakes
from passivegrasp.files.schema import GRASP_FORMAT, READ_FORMATS, GraspFile
from passivegrasp.files.to_grasp import to_grasp
from passivegrasp.files.validation import validate_file
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.model.grasp import REACH_KEYS, Grasp
from passivegrasp.model.parts import Linear, Mesh
from passivegrasp.model.scene_link import SceneLink
from passivegrasp.text.atomic import check_writable, write_text
from passivegrasp.text.decoding import MIB, MOST_SCENE_BYTES, FilePath, read_bytes
from passivegrasp.text.documents import parse_document

if TYPE_CHECKING:
    from passivegrasp.scenes import Scene

MOST_GRASP_BYTES = 2 * MIB

_EDITED = (
    "it has been edited in more than its commands, friction and weight, so it no longer has its scene, and "
    "hold keeps its contacts where they are; import it again to let them move"
)
_INLINE = "zlib+base64:"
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
    return _read(content, os.fspath(path), Path(path).parent, meshes, warn=True)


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
    return _read(content, source, None, False, warn)


def save(grasp: "Grasp | Scene", path: FilePath) -> None:
    """Write a grasp in SI units, as YAML if the name ends in `.yaml` or `.yml`, and otherwise as JSON.

    A scene is written as MJCF with one keyframe, which MuJoCo and `load_scene` open. So is a grasp's scene,
    if the name ends in `.xml`.

    Args:
        grasp: Its meshes, if it has any, go to a second file, whose name adds `.meshes.npz`; its scene
            goes to one whose name adds `.scene.xml`.
        path: An old file there is replaced only once the new one is complete.

    Raises:
        InputError: If the file cannot be written.
    """
    if not isinstance(grasp, Grasp) and not hasattr(grasp, "_mechanics"):
        raise InputError(
            f"save takes a grasp or a scene and then a path, but got {type(grasp).__name__} first"
        )
    target = Path(path)
    check_writable(target)
    if not isinstance(grasp, Grasp) or target.suffix.lower() == ".xml":
        return write_text(target, _scene_text(grasp, target))
    has_folder = target.is_file() or not target.exists()
    data = grasp_to_dict(grasp) if has_folder else whole_dict(grasp)
    if grasp._keeps_its_scene and has_folder:
        data |= {"scene": f"{target.name}.scene.xml", "scene_of": grasp._stamp}
        write_text(target.with_name(data["scene"]), _scene_text(grasp, target.with_name(data["scene"])))
    if grasp.meshes and has_folder:
        from passivegrasp.files.mesh_file import write_meshes

        data["meshes"] = f"{target.name}.meshes.npz"
        write_meshes(target.with_name(data["meshes"]), grasp.meshes)
    write_text(target, to_yaml(data) if target.suffix.lower() in (".yaml", ".yml") else to_json(data))


def _scene_text(source: "Grasp | Scene", path: Path) -> str:
    from passivegrasp.files.scene_file import scene_text

    if path.suffix.lower() != ".xml":
        raise InputError(f"{path}: a scene is saved as MJCF; end the name in .xml, or save its grasp()")
    if (scene := source.scene if isinstance(source, Grasp) else source) is None:
        raise InputError(f"{path}: this grasp has no scene to save as MJCF; end the name in .json or .yaml")
    return scene_text(scene)


def whole_dict(grasp: Grasp) -> dict[str, Any]:
    """Return the data of a grasp's file with its scene within, for a stream that has no folder."""
    if not grasp._keeps_its_scene:
        return grasp_to_dict(grasp)
    packed = (
        _INLINE + base64.b64encode(zlib.compress(_scene_text(grasp, Path("scene.xml")).encode())).decode()
    )
    if len(packed) > 0.9 * MOST_GRASP_BYTES:
        raise InputError("this grasp's scene is too large for a stream; write it to a file, with -o")
    return grasp_to_dict(grasp) | {"scene": packed, "scene_of": grasp._stamp}


def grasp_to_dict(grasp: Grasp) -> dict[str, Any]:
    """Return the data of a grasp's file, without meshes; `parse_grasp` reads it back."""
    keys = (
        "name",
        "center_of_mass",
        "mass",
        "gravity",
        "normal_uncertainty_deg",
        "normal_doubt_deg",
        *REACH_KEYS,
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
    from passivegrasp.text.yaml_writer import dump_yaml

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


def _read(content: Any, source: str, folder: Path | None, drawn: bool, warn: bool) -> Grasp:
    is_text = isinstance(content, str | bytes)
    data = parse_document(content, source, most_bytes=MOST_GRASP_BYTES) if is_text else content
    try:
        stated = data.get("format") if isinstance(data, Mapping) else None
        expected = next((known for known in READ_FORMATS if known == stated), GRASP_FORMAT)
        file = validate_file(GraspFile, data, expected, "grasp")
        meshes = _meshes(folder / file.meshes) if folder and drawn and file.meshes else []
        grasp = to_grasp(file, meshes)
        messages = list(find_mistakes(grasp, file)) if warn else []
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if file.scene is not None:
        grasp = replace(
            grasp,
            _link=SceneLink(file.scene_of or grasp._stamp, read=_scene_reader(folder, file.scene, source)),
        )
        messages += [_EDITED] * (warn and not grasp._keeps_its_scene)
    for message in messages:
        warnings.warn(f"{source}: {message}", GraspWarning, stacklevel=3)
    return grasp


def _scene_reader(folder: Path | None, name: str, source: str) -> Callable[[], Any]:
    """Only `hold` needs the scene, so MuJoCo waits until then, and so does any complaint."""
    if name.startswith(_INLINE):
        return partial(_unpacked_scene, name, source)
    try:
        if folder is None:
            raise InputError(f"its scene is in {name!r}, and no folder is known; give the grasp as a file")
        return partial(
            _parsed_scene, read_bytes(folder / name, most_bytes=MOST_SCENE_BYTES), str(folder / name)
        )
    except InputError as error:
        return partial(_parsed_scene, None, f"{source}: {error}")


def _unpacked_scene(packed: str, source: str) -> "Scene":
    try:
        text = zlib.decompressobj().decompress(
            base64.b64decode(packed.removeprefix(_INLINE)), MOST_SCENE_BYTES
        )
    except (ValueError, zlib.error):
        raise InputError(f"{source}: its scene is damaged; import the grasp again") from None
    return _parsed_scene(text, f"{source}: scene")


def _parsed_scene(text: bytes | None, source: str) -> "Scene":
    if text is None:
        raise InputError(
            f"{source}. Keep the scene's file beside the grasp, or ask for first order (--first-order)"
        )
    from passivegrasp.files.scene_file import parse_scene

    return parse_scene(text, source)


def _meshes(path: Path) -> list[Mesh]:
    from passivegrasp.files.mesh_file import read_meshes

    try:
        return read_meshes(path)
    except (InputError, OSError, ValueError) as error:
        message = f"{error} (the hand and object will not be drawn; answers do not depend on them)"
        warnings.warn(message, GraspWarning, stacklevel=4)
        return []
