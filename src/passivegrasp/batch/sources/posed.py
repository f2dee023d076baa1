"""Grasps that are given as a hand, an object and their poses.

`hands` is imported where it is used: labelling grasp files does not load MuJoCo.
"""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from passivegrasp.batch.sources.records import Built, Model, Record
from passivegrasp.batch.storage.hashes import fingerprint
from passivegrasp.model import values
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.text.decoding import read_bytes

if TYPE_CHECKING:
    from passivegrasp.hands import Hand

_OPTIONS = ("torque", "balanced", "torques", "close", "settle", "mass", "contact_tolerance", "max_contacts")


class Posed(NamedTuple):
    """Arguments of `import_report`, with those of `Pose` for its two poses."""

    name: str
    hand_pose: dict[str, Any]
    object_pose: dict[str, Any]
    options: dict[str, Any]

    def build(self, models: Sequence[Any], *, meshes: bool) -> Built:
        from passivegrasp.hands import Pose
        from passivegrasp.scenes.importing.report import import_report

        hand, body = models
        hand_pose, pose = Pose(**self.hand_pose), Pose(**self.object_pose)
        report = import_report(
            hand, body, hand_pose=hand_pose, pose=pose, name=self.name, meshes=meshes, **self.options
        )
        if report.grasp is None:
            raise InputError(report.warnings[-1])
        for message in report.warnings:
            warnings.warn(message, GraspWarning, stacklevel=2)
        return Built(report.grasp, report.penetration, report.scene)

    def record(self, hand: Model, body: Model) -> Record:
        """Return the record of this grasp, whose name is its id."""
        content = fingerprint(hand.fingerprint, body.fingerprint, repr(self[1:]))
        return Record(self.name, content, self, (hand, body))


def import_settings(options: Mapping[str, Any], hand: "Hand") -> dict[str, Any]:
    """Return every import option, checked now so that one mistake does not become a million errors."""
    from passivegrasp.scenes.importing.commands import named_commands
    from passivegrasp.scenes.importing.physics import checked_options
    from passivegrasp.scenes.importing.preparing import widest_gap
    from passivegrasp.scenes.importing.report import import_report

    given = {key: options.get(key, (import_report.__kwdefaults__ or {})[key]) for key in _OPTIONS}
    notes: list[str] = []
    commands = named_commands(hand.actuators, given["torques"], notes)
    for note in notes:
        warnings.warn(note, GraspWarning, stacklevel=2)
    return {
        "torque": None if given["torque"] is None else values.non_negative(given["torque"], "torque"),
        "balanced": bool(given["balanced"]),
        "torques": {hand.actuators[k].name: command for k, command in sorted(commands.items())},
        "close": bool(given["close"]),
        "contact_tolerance": widest_gap(given["contact_tolerance"], hand),
        "max_contacts": values.whole(given["max_contacts"], "max_contacts"),
        "settle": bool(given["settle"]),
        "mass": None if given["mass"] is None else values.positive(given["mass"], "mass"),
        **checked_options(hand, options),
        **{key: values.positive(options[key], key) for key in {"grip_force"} & options.keys()},
    }


def hand_model(hand: "Hand") -> Model:
    """Return a loaded hand as a model, known by the content of all its files."""
    return Model(fingerprint(*map(_file_fingerprint, hand.files), *filter(None, [hand._text])), lambda: hand)


def mesh_model(path: Path) -> Model:
    """Return an object's mesh, which is parsed only if a grasp needs it."""
    from passivegrasp.hands import Body

    return Model(_file_fingerprint(path), partial(Body.load, path))


def _file_fingerprint(path: Path) -> str:
    from passivegrasp.hands.reading.mesh_files import MOST_MESH_BYTES

    return fingerprint(path.suffix.lower(), read_bytes(path, most_bytes=MOST_MESH_BYTES))
