"""Grasps from a table of poses and joint values, one a row, with one hand."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from passivegrasp.batch.sources.posed import Posed, hand_model, import_settings, mesh_model
from passivegrasp.batch.sources.records import Model, Record, Source, unreadable
from passivegrasp.batch.sources.table_rows import table_pieces
from passivegrasp.batch.storage.hashes import fingerprint
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.text.decoding import FilePath
from passivegrasp.text.tables import Table

POSITION, QUATERNION, ANGLES = ("x", "y", "z"), ("qw", "qx", "qy", "qz"), ("roll", "pitch", "yaw")
FRAMES = ("hand", "object")
_PER_ROW = ("scale", "friction", "torque")  # these replace the setting of the same name
_PRIMITIVE = re.compile(r"(box|sphere|cylinder|capsule):.*", re.IGNORECASE)


def pose_table(
    path: Path,
    options: dict[str, Any],
    hand: Any = None,
    objects: FilePath | None = None,
    ignore_columns: Iterable[str] = (),
) -> Source:
    """Return the grasps of a table. What is wrong with its header is raised now, not row by row."""
    if hand is None:
        raise InputError(f"{path}: a table of poses needs its hand; give the URDF or MJCF file with --hand")
    ignored = [ignore_columns] if isinstance(ignore_columns, str) else list(ignore_columns)
    reader = _Reader(path, hand, objects, options, ignored)
    return Source(str(path), reader.records, reader.settings)


class _Reader:
    def __init__(
        self, path: Path, hand: Any, objects: FilePath | None, options: dict[str, Any], ignored: list[str]
    ) -> None:
        from passivegrasp.hands.hand import as_hand

        self._path, self._hand = path, as_hand(hand)
        self._model, self.settings = hand_model(self._hand), import_settings(options, self._hand)
        self._commands = {f"torque_{actuator.name}": actuator.name for actuator in self._hand.actuators}
        quantities = self._quantities()
        self._known = list(dict.fromkeys(["id", "object", *quantities, *ignored]))
        try:
            piece = next(table_pieces(path, self._known), None)
        except InputError as error:
            hint = (
                ". To skip a column, name it with --ignore-column" if "unknown column" in str(error) else ""
            )
            raise InputError(f"{error}{hint}") from None
        if piece is None:
            raise InputError(f"{path} holds no grasps")
        self._columns = [name for name in piece.columns if name not in ignored]
        self._sizes = {
            name: self._unit(piece, name, quantities[name]) for name in self._columns if name in quantities
        }
        self._check_poses()
        self._check_joints_and_preload(options)
        if objects is not None and not isinstance(objects, str | os.PathLike):
            raise InputError("objects must be a folder, a mesh file, or text such as 'sphere:0.03'")
        self._folder, self._only_object = path.parent, None
        if "object" in self._columns:
            if objects is not None and not os.path.isdir(objects):
                raise InputError(
                    f"{path} has an `object` column, so --objects must be a folder, not {objects}"
                )
            self._folder = Path(objects or path.parent)
        elif objects is None or os.path.isdir(objects):
            raise InputError(f"{path} has no `object` column; add one, or give the one object with --objects")
        else:
            self._only_object = _object_model(os.fspath(objects), Path())

    def records(self) -> Iterator[Record]:
        """Yield a record for each row. Without an `id`, it is known by its number among the rows."""
        bodies: dict[str, Model] = {}
        number = 0
        for piece in table_pieces(self._path, self._known):
            for row in range(len(piece)):
                number += 1
                name = ("id" in self._columns and piece.columns["id"][row]) or f"row {number}"
                try:
                    body = self._only_object or self._body(piece.columns["object"][row], bodies)
                    yield self._posed(name, piece, row).record(self._model, body)
                except InputError as error:
                    yield unreadable(name, error)

    def _body(self, name: str, bodies: dict[str, Model]) -> Model:
        if not name:
            raise InputError(f"{self._path}: the column 'object' is empty; name a mesh or a primitive")
        if _PRIMITIVE.fullmatch(name):  # each row may have its own, and there is nothing to read
            return _object_model(name, self._folder)
        if name not in bodies:
            bodies[name] = _object_model(name, self._folder)
        return bodies[name]

    def _posed(self, name: str, piece: Table, row: int) -> Posed:
        cells = {
            column: size * piece.number(column, row)
            for column, size in self._sizes.items()
            if piece.columns[column][row] or (column not in _PER_ROW and column not in self._commands)
        }
        options: dict[str, Any] = self.settings | {key: cells[key] for key in _PER_ROW if key in cells}
        options["joints"] = {joint: cells[joint] for joint in self._hand.joints if joint in cells}
        commands = {actuator: cells[column] for column, actuator in self._commands.items() if column in cells}
        options["torques"] = options["torques"] | commands
        return Posed(name, _pose(cells, "hand"), _pose(cells, "object"), options)

    def _quantities(self) -> dict[str, tuple[str, ...]]:
        """Return the columns of numbers, each with the quantities whose units it may state."""
        found: dict[str, tuple[str, ...]] = {}
        for frame in FRAMES:
            for keys, kinds in ((POSITION, ("length",)), (QUATERNION, ()), (ANGLES, ("angle",))):
                found |= {f"{frame}_{key}": kinds for key in keys}
        found |= {"scale": (), "friction": ()} | dict.fromkeys(
            ["torque", *self._commands], ("torque", "force")
        )
        for joint in self._hand.to_dict()["joints"]:
            if joint["name"] in (*found, "id", "object"):
                raise InputError(
                    f"the joint {joint['name']!r} has the name of another column; rename it in the hand"
                )
            found[joint["name"]] = ("length" if joint["type"] == "prismatic" else "angle",)
        return found

    def _unit(self, piece: Table, column: str, quantities: tuple[str, ...]) -> float:
        unit = piece.units.get(column)
        if unit in ("-", "1") or (unit is None and not quantities):
            return 1.0
        if unit is None:
            triples = ([f"{frame}_{key}" for key in keys] for frame in FRAMES for keys in (POSITION, ANGLES))
            return piece.unit_size(column, quantities[0], next((t for t in triples if column in t), ()))
        error = InputError(f"{self._path}: column {column!r} is a plain number; remove its unit {unit!r}")
        for quantity in reversed(quantities):
            try:
                return piece.unit_size(column, quantity)
            except InputError as refusal:
                error = refusal
        raise error

    def _check_poses(self) -> None:
        for frame in FRAMES:
            for keys in (POSITION, QUATERNION, ANGLES):
                missing = [f"{frame}_{key}" for key in keys if f"{frame}_{key}" not in self._columns]
                if 0 < len(missing) < len(keys):
                    raise InputError(
                        f"{self._path}: the {frame}'s pose lacks {', '.join(missing)}; add the column"
                    )
            if f"{frame}_qw" in self._columns and f"{frame}_roll" in self._columns:
                raise InputError(f"{self._path}: the {frame} has both a quaternion and angles; keep one")

    def _check_joints_and_preload(self, options: dict[str, Any]) -> None:
        hand = self._hand
        coupled = {name for c in hand.to_dict()["couplings"] if c["type"] == "rigid" for name in c["arms"]}
        needed = [a.joint for a in hand.actuators if a.joint] + [j for j in hand.joints if j not in coupled]
        missing = ", ".join(repr(joint) for joint in dict.fromkeys(needed) if joint not in self._columns)
        if not any(joint in self._columns for joint in hand.joints):
            missing = missing or ", ".join(map(repr, hand.joints))
        if missing and not self.settings["close"]:
            raise InputError(f"{self._path}: no column for the joints {missing}; add them, or use --close")
        sizes = {"torque", "grip_force"} & {*options, *self._columns}
        if len(sizes) > 1:
            raise InputError("give the torque or the grip force, not both")
        if self.settings["balanced"] and not sizes:
            raise InputError("balanced commands need their peak; give the torque too")
        if not sizes and not {"torques", *self._commands} & {*options, *self._columns}:
            message = "there is no preload, so each safe load will be 0 or the cap; give one with --torque"
            warnings.warn(f"{self._path}: {message}", GraspWarning, stacklevel=2)


def _pose(cells: dict[str, float], frame: str) -> dict[str, Any]:
    pose: dict[str, Any] = {}
    for argument, keys in (("position", POSITION), ("wxyz", QUATERNION), ("euler", ANGLES)):
        if f"{frame}_{keys[0]}" in cells:
            pose[argument] = [cells[f"{frame}_{key}"] for key in keys]
    return pose | ({"axes": "xyz"} if "euler" in pose else {})


def _object_model(name: str, folder: Path) -> Model:
    """Return a primitive, or the mesh that a name stands for, with or without its suffix."""
    from passivegrasp.hands.body import as_body
    from passivegrasp.hands.reading.mesh_files import MESH_SUFFIXES

    if _PRIMITIVE.fullmatch(name):
        body = as_body(name)
        return Model(fingerprint(body.name, body.bounds.tobytes()), lambda: body)
    if "\0" in name:
        raise InputError(f"{name!r} cannot be the name of a mesh")
    path = folder / name.replace("\\", "/")
    if os.path.isfile(path):
        return mesh_model(path)
    endings = [ending for suffix in MESH_SUFFIXES for ending in (suffix, suffix.upper())]
    found = {
        os.stat(f"{path}{end}").st_ino: f"{path}{end}" for end in endings if os.path.isfile(f"{path}{end}")
    }
    if len(found) > 1:
        raise InputError(f"the object {name!r} may be {' or '.join(found.values())}; add the suffix")
    if not found and os.path.exists(path):
        raise InputError(f"{path} is not a mesh file; name the object's mesh or CAD file")
    return mesh_model(Path(next(iter(found.values()), path)))
