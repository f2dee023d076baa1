"""A hand, read from URDF or MJCF."""

import copy
import hashlib
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from passivegrasp.hands.geometry.shapes import drawn
from passivegrasp.hands.jaws import are_jaws, jaws_mjcf
from passivegrasp.hands.mechanism.actuators import Actuator, servo_stiffness
from passivegrasp.hands.mechanism.directions import closing_signs
from passivegrasp.hands.mechanism.enums import scalar_joints
from passivegrasp.hands.mechanism.stroke import Stroke, fingertips, fixed_jaw
from passivegrasp.hands.mechanism.transmissions import Mechanism
from passivegrasp.hands.reading.descriptions import Description
from passivegrasp.hands.reading.links import compile_hand
from passivegrasp.hands.reading.mesh_files import MOST_MESH_BYTES
from passivegrasp.model.consistency import MOST
from passivegrasp.model.errors import GraspWarning, InputError, unknown_name
from passivegrasp.model.parts import Mesh
from passivegrasp.model.values import Array, rounded
from passivegrasp.text.decoding import FilePath, read_bytes

SHIPPED = Path(__file__).parent.parent / "data" / "hands"
HANDS = {"gripper": "gripper.urdf", "three_finger": "three_finger.xml", "servo_fingers": "servo_fingers.xml"}
HAND_FORMAT = "passivegrasp-hand/1"
LARGEST_HAND = 5.0  # m

_last: "dict[str, tuple[Hand, list[bytes]]]" = {}


class Hand:
    """A hand with its collision shapes; `load_hand` makes one. It never changes, and it pickles whole.

    `joints` names the hinge and slide joints in the order of a bare list of values. `files` are those
    that were read, and `notes` say what was mended or left out.
    """

    name: str
    joints: tuple[str, ...]
    actuators: tuple[Actuator, ...]
    files: tuple[Path, ...]
    notes: tuple[str, ...]

    def __init__(self, path: Path, _text: str | None = None) -> None:
        description, self._text = Description(path, _text), _text
        model, self._parts = compile_hand(description)
        scalar = np.flatnonzero(scalar_joints(model)).tolist()
        if len(scalar) > MOST["joints"]:
            raise InputError(f"{path}: more than the limit of {MOST['joints']} joints")
        if not self._parts:
            raise InputError(f"{path}: no link has a shape to touch with; add collision geometry")
        self._model, self._mechanism = model, (mechanism := Mechanism(copy.copy(model), scalar))
        data = mujoco.MjData(model)
        mechanism.posture(data, mechanism.reference)
        points = np.vstack([part.pose(data).apply(part.shape.bounds) for part in self._parts])
        self._size = float(np.linalg.norm(np.ptp(points, axis=0)))
        self._fixed_jaw = None
        if jaw := fixed_jaw(mechanism, self._parts, data):  # the joints before it are an arm
            mechanism.wrist, self._fixed_jaw = mechanism.chains[mechanism.parents[jaw[0]]].copy(), jaw[1]
        signs = closing_signs(mechanism, self._parts, data, self._fixed_jaw) if scalar else []
        self.name = model.names.partition(b"\0")[0].decode().replace("MuJoCo Model", "") or path.stem
        self.joints = tuple(mechanism.joints)
        self.actuators = tuple(replace(a, closing=s) for a, s in zip(mechanism.actuators, signs, strict=True))
        self.files, self.notes = tuple(dict.fromkeys(description.files)), tuple(description.notes)

    def to_dict(self) -> dict[str, Any]:
        """Return the joints, actuators, couplings and fingertips as strict JSON.

        Positions, in m in the hand's frame, and moment arms are those of the zero pose. `grasp_center` is the
        middle of the fingertips when the hand is half closed.
        """
        mechanism, data = self._mechanism, mujoco.MjData(self._mechanism.model)
        middle = self._grasp_center(data)
        posture = mechanism.posture(data, mechanism.reference)
        tips = {
            self.joints[j]: list(rounded(p, 6)) for j, p in fingertips(mechanism, self._parts, data).items()
        }
        joints = [
            {
                "name": name,
                "type": "prismatic" if mechanism.prismatic[j] else "revolute",
                "parent": (*self.joints, None)[mechanism.parents[j]],
                "lower": _finite(mechanism.low[j]),
                "upper": _finite(mechanism.high[j]),
                "origin": list(rounded(posture.origins[j], 6)),
                "axis": list(rounded(posture.axes[j], 6)),
            }
            for j, name in enumerate(self.joints)
        ]
        actuators = [
            {
                "name": actuator.name,
                "type": "servo"
                if servo_stiffness(self._model, wiring)
                else "tendon"
                if actuator.pulls_only
                else "backdrivable"
                if self._text
                else "nonbackdrivable",
                "arms": mechanism.named_arms(row),
                "closing": actuator.closing,
                "max_effort": actuator.max_effort,
            }
            for actuator, wiring, row in zip(
                self.actuators, mechanism.wirings, posture.actuator_arms, strict=True
            )
        ]
        rows = [
            (name, "rigid", row) for name, row in zip(posture.coupling_names, posture.couplings, strict=True)
        ]
        rows += [
            (f"{mechanism.coordinates[k]}_spring", "spring", posture.arms[k])
            for k in np.flatnonzero(mechanism.sprung)
        ]
        couplings = [
            {"name": name, "type": kind, "arms": mechanism.named_arms(row)} for name, kind, row in rows
        ]
        return {
            "format": HAND_FORMAT,
            "name": self.name,
            "joints": joints,
            "actuators": actuators,
            "couplings": couplings,
            "fingertips": tips,
            "grasp_center": None if middle is None else list(rounded(middle, 6)),
            "notes": list(self.notes),
        }

    def _meshes(self) -> list[Mesh]:
        data = mujoco.MjData(self._mechanism.model)
        self._mechanism.move(data, self._mechanism.reference)
        return drawn("hand", ((part.link, part.shape, part.pose(data)) for part in self._parts))

    def _grasp_center(self, data: Any) -> Array | None:
        mechanism, count = self._mechanism, len(self.joints)
        signs = np.array([actuator.closing for actuator in self.actuators], float)
        stroke = Stroke(mechanism, data, signs, self._size)
        middles = (mechanism.low[:count].clip(-np.pi) + mechanism.high[:count].clip(None, np.pi)) / 2
        spread = [
            j for j in np.flatnonzero(mechanism.driven & ~mechanism.wrist).tolist() if j not in stroke.ends
        ]
        mechanism.move(data, stroke.pose(0.5, {j: middles[j] for j in spread}))
        points = [*fingertips(mechanism, self._parts, data).values()]
        points += [] if self._fixed_jaw is None else [self._fixed_jaw]
        return np.mean(points, axis=0) if points else None

    def __repr__(self) -> str:
        return f"<Hand {self.name!r}, {len(self.joints)} joints, {len(self.actuators)} actuators>"


def load_hand(path: FilePath) -> Hand:
    """Read a hand from a URDF or MJCF file, or take a shipped one.

    Args:
        path: The file; `gripper`, `three_finger` or `servo_fingers`; or jaws by their pads and stroke in m,
            as in `jaws:0.03,0.02,0.08`.

    Returns:
        The hand, in the frame of its file and in SI units.

    Raises:
        InputError: If the file or a collision mesh is missing or cannot be read.

    Warns:
        GraspWarning: If its sizes or angles look as if they were in other units.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a hand or the path of its file, not {type(path).__name__}")
    name = os.fspath(path)
    if are_jaws(name) and not os.path.isfile(name):
        return Hand(Path(name), jaws_mjcf(name))
    if not os.path.isfile(name) and name in HANDS:
        path = SHIPPED / HANDS[name]
    elif not os.path.exists(name) and name.replace("-", "").isidentifier():
        raise InputError(f"{name} is not a file, and is an {unknown_name('shipped hand', name, HANDS)}")
    hand = Hand(Path(path))
    mechanism, count = hand._mechanism, len(hand.joints)
    widths = (mechanism.high - mechanism.low)[:count][~mechanism.prismatic]
    if hand._size > LARGEST_HAND:
        message = f"the hand is {hand._size:.3g} m across; meshes in millimetres need a scale of 0.001"
        warnings.warn(f"{path}: {message}", GraspWarning, stacklevel=2)
    if len(widths) and 0 < np.median(widths) < np.radians(7) and hand.files[0].suffix.lower() != ".urdf":
        message = (
            "the joints' ranges were read as degrees, MuJoCo's default, and span only "
            f"{np.degrees(np.median(widths)):.2g}°; "
            'if they are radians, add <compiler angle="radian"/>'
        )
        warnings.warn(f"{path}: {message}", GraspWarning, stacklevel=2)
    if ((widths > 15) & (widths <= 720)).any():
        message = "a joint's range spans several turns; if its limits are in degrees, write them in radians"
        warnings.warn(f"{path}: {message}", GraspWarning, stacklevel=2)
    return hand


def as_hand(value: Any) -> Hand:
    """Return the hand that a `Hand`, a path or a shipped name stands for.

    The last one is kept while its files stay as they are, since its surfaces and preshapes take seconds.
    """
    if isinstance(value, Hand):
        return value
    if not isinstance(value, str | os.PathLike):
        return load_hand(value)
    key = os.path.abspath(value)
    if (kept := _last.get(key)) is None or kept[1] != _stamps(kept[0]):
        _last.clear()
        _last[key] = kept = (hand := load_hand(value)), _stamps(hand)
    return kept[0]


def _stamps(hand: Hand) -> list[bytes]:
    return [
        hashlib.sha1(read_bytes(file, most_bytes=MOST_MESH_BYTES)).digest() if file.is_file() else b""
        for file in hand.files
    ]


def _finite(limit: float) -> float | None:
    return float(limit) if np.isfinite(limit) else None
