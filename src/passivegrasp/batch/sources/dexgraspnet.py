"""DexGraspNet (Wang et al. 2022) as it is published: pickled records, meshes and a Shadow hand."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from passivegrasp.batch.sources.pickles import read_object_array
from passivegrasp.batch.sources.posed import Posed, hand_model, import_settings, mesh_model
from passivegrasp.batch.sources.records import Model, Record, Source, printable, unreadable
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.text.decoding import MIB, read_bytes

RECORDS = "data/dataset"
MESH = "data/meshdata/{code}/coacd/decomposed.obj"
HAND = "grasp_generation/mjcf/shadow_hand_wrist_free.xml"
MOST_RECORD_BYTES = 64 * MIB  # about 75,000 grasps of one object

# docs/labelling.md gives the grounds for these.
DEFAULTS = {"friction": 0.5, "contact_tolerance": 1e-3, "torque": 0.2, "balanced": True}

_POSITION, _ANGLES = ("WRJTx", "WRJTy", "WRJTz"), ("WRJRx", "WRJRy", "WRJRz")


def is_dexgraspnet(folder: Path) -> bool:
    """Return whether a folder is laid out as DexGraspNet's top folder, even if a part is missing."""
    return (folder / HAND).exists() or any((folder / RECORDS).glob("*.npy"))


def dexgraspnet(folder: Path, options: dict[str, Any]) -> Source:
    """Return the grasps in the frames of their objects, with ids such as `CODE/0007`."""
    from passivegrasp.hands import load_hand

    if not (folder / RECORDS).is_dir():
        raise InputError(f"{folder / RECORDS} is missing; put DexGraspNet's .npy files there")
    hand = load_hand(folder / HAND)
    defaults = DEFAULTS | ({"torque": None} if "grip_force" in options else {})
    settings, model = import_settings(defaults | options, hand), hand_model(hand)

    def records() -> Iterator[Record]:
        for path in sorted((folder / RECORDS).glob("[!.]*.npy")):
            code = printable(path.stem)
            try:
                entries = read_object_array(read_bytes(path, most_bytes=MOST_RECORD_BYTES), path.name)
            except InputError as error:
                yield unreadable(code, error)
                continue
            mesh: Model | None = None
            for number, entry in enumerate(entries):
                name = f"{code}/{number:04d}"
                try:
                    mesh = mesh or mesh_model(folder / MESH.format(code=path.stem))
                    yield _posed(name, entry, hand.joints, settings).record(model, mesh)
                except InputError as error:
                    yield unreadable(name, error)

    return Source(str(folder), records, settings)


def _posed(name: str, entry: Any, joints: tuple[str, ...], settings: dict[str, Any]) -> Posed:
    if not isinstance(entry, dict) or not isinstance(qpos := entry.get("qpos"), dict):
        raise InputError(f"{name}: a record must be a dict with `qpos` and `scale`")

    def read(key: str) -> float:
        if key not in qpos:
            raise InputError(f"{name}: qpos lacks {key!r}; is this a grasp of the Shadow hand?")
        return values.number(qpos[key], f"{name}: qpos: {key}")

    pose = {"position": list(map(read, _POSITION)), "euler": list(map(read, _ANGLES)), "axes": "xyz"}
    own = {"joints": {joint: read(joint) for joint in joints}}
    return Posed(
        name, pose, {}, settings | own | {"scale": values.positive(entry.get("scale"), f"{name}: scale")}
    )
