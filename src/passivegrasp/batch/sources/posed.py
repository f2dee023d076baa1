"""Grasps that are given as a hand, an object and their poses.

`hands` is imported where it is used: labelling grasp files does not load MuJoCo.
"""

import copy
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from passivegrasp.batch.sources.records import Built, Missed, Model, Record
from passivegrasp.batch.storage.hashes import fingerprint
from passivegrasp.model import values
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.text.decoding import read_bytes

if TYPE_CHECKING:
    from passivegrasp.hands import Hand

_OPTIONS = (
    "torque",
    "grip_force",
    "balanced",
    "torques",
    "close",
    "settle",
    "mass",
    "contact_tolerance",
    "max_contacts",
)
_MOST_KEPT = 8
_kept: dict[Any, tuple[Any, Any, list[str]]] = {}  # what `prepared` has made, the oldest first


class Posed(NamedTuple):
    """Options of `import_report`. A pose is one that it takes, or a dict of the arguments of `Pose`.

    With stages of `controls`, the hand closes by those.
    """

    name: str
    hand_pose: Any
    object_pose: Any
    options: dict[str, Any]
    controls: Any = None

    def build(self, models: Sequence[Any], *, meshes: bool) -> Built:
        from passivegrasp.hands.mechanism.joint_values import named_values
        from passivegrasp.hands.pose import Pose, as_pose
        from passivegrasp.scenes.importing.report import finished, import_report
        from passivegrasp.scenes.importing.steps import Import

        (hand, body), given = models, self.options.get
        frame, pose = (Pose(**p) if isinstance(p, dict) else as_pose(p, "pose") for p in self[1:3])
        if given("grip_force") is not None:  # it takes several imports
            options: dict[str, Any] = self.options | {"name": self.name, "meshes": meshes}
            report = import_report(hand, body, hand_pose=frame, pose=pose, **options)
        else:
            assembly, squeeze, notes = prepared(hand, body, self.options, frame.inverse() @ pose)
            assembly.settings = replace(assembly.settings, imported=replace(assembly.stating, name=self.name))
            steps = Import(assembly, frame, assembly.qpos(hand._mechanism.reference, pose), squeeze, notes)
            steps.start(
                named_values(hand._mechanism, given("joints"), given("degrees", False), notes),
                given("close", False),
            )
            if self.controls is not None:
                return _squeezed(steps, self.controls)
            report = finished(steps, given("close", False), given("settle", False), meshes)
        if report.grasp is None:
            raise (InputError if report.penetration else Missed)(report.warnings[-1])
        for message in report.warnings:
            warnings.warn(message, GraspWarning, stacklevel=2)
        return Built(report.grasp, report.penetration, report.scene)

    def record(self, hand: Model, body: Model) -> Record:
        """Return the record of this grasp, whose name is its id."""
        content = fingerprint(hand.fingerprint, body.fingerprint, repr(self[1:4]))
        return Record(self.name, content, self, (hand, body))


def prepared(hand: "Hand", body: Any, options: dict[str, Any], pose: Any) -> tuple[Any, Any, list[str]]:
    """Return an assembly of its own, the commands and the doubts. Grasps that share options share that work.

    `pose` is the object's in the hand's frame, if known.
    """
    from passivegrasp.scenes.closing.starting import actuator_signs
    from passivegrasp.scenes.importing.preparing import prepare

    scale = values.positive(options.get("scale", 1.0), "scale")
    middle = pose and pose.apply(scale * body.center)
    shared = {key: value for key, value in options.items() if key != "joints"}
    key = hand, body, repr(shared), actuator_signs(hand, middle, {}).tobytes()
    if (found := _kept.pop(key, None)) is None:
        notes: list[str] = []
        found = *prepare(hand, body.scaled(scale), shared, middle, notes), notes
    _kept[key] = found
    if len(_kept) > _MOST_KEPT:
        del _kept[next(iter(_kept))]
    return copy.copy(found[0]), found[1], [*found[2]]


def _squeezed(steps: Any, stages: Any) -> Built:
    """Return the scene that stages of controls reach. Nothing has weight until the hand has closed."""
    from passivegrasp.scenes.closing.squeezing import control_rows, in_steps, squeeze

    assembly, qpos = steps.assembly, steps.qpos
    rows, act = control_rows(assembly.model, stages), assembly.controls(qpos, 0 * steps.efforts)[0][1]
    assembly.firm_for(qpos, assembly.efforts(qpos, (rows[-1], act)))
    opened = assembly.scene(steps.frame, qpos, (rows[0], act), down=False)._mechanics
    rest = squeeze(opened, in_steps(rows), steps.hand._size / 2)
    built = Built(
        None,
        float(opened.source.depths.max(initial=0.0)),
        assembly.scene(steps.frame, rest.qpos, (rows[-1], act)),
    )
    if not rest.held or not built.contacts:
        raise Missed("nothing touches the object" if rest.held else "the closing hand pushes the object away")
    return built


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
        "grip_force": None
        if given["grip_force"] is None
        else values.positive(given["grip_force"], "grip_force"),
        "settle": bool(given["settle"]),
        "mass": None if given["mass"] is None else values.positive(given["mass"], "mass"),
        **checked_options(hand, options),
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
