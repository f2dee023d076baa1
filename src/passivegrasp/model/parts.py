"""The parts of a grasp. Units are SI, and all vectors are in the grasp's one frame."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.values import Array, Vector

Part = TypeVar("Part")

JOINT_TYPES = ("revolute", "prismatic")
DRIVE_TYPES = ("nonbackdrivable", "tendon", "backdrivable", "spring", "rigid", "stop", "servo")
ACTUATOR_TYPES = ("nonbackdrivable", "tendon", "backdrivable", "servo")
MESH_ROLES = ("hand", "object")
DEFAULT_STIFFNESS = 1e4  # N/m: a rubber pad that gives 0.1 mm under 1 N
# The keys that state laws beyond the paper's.
FURTHER_KEYS = {
    "contacts": ("stiffness", "gap", "torsional_friction", "adhesion"),
    "joints": ("friction", "bias"),
    "drives": ("min_effort", "stiffness", "gap"),
}

_TYPES_WITH_KEY = {"stiffness": ("servo", "spring"), "min_effort": ("servo",), "gap": ("stop",)}


def clean(part: object, where: str, **readers: Callable[[Any, str], Any]) -> None:
    """Replace fields of a frozen dataclass by their checked values."""
    fields = part.__dict__
    for key, read in readers.items():
        fields[key] = read(fields[key], f"{where}: {key}")


def unchecked(kind: type[Part], **fields: Any) -> Part:
    """Return a contact, joint or drive from values that the package computed, and that need no check."""
    part = object.__new__(kind)
    part.__dict__.update(_defaults(kind), **fields)  # type: ignore[arg-type]
    return part


@cache
def _defaults(kind: Any) -> dict[str, Any]:
    return {key: spec.default for key, spec in kind.__dataclass_fields__.items()}


def optional(read: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    """Return a reader that also admits None."""
    return lambda value, where: None if value is None else read(value, where)


def _one_of(choices: tuple[str, ...]) -> Callable[[Any, str], str]:
    def read(value: Any, where: str) -> str:
        if value not in choices:
            raise InputError(f"{where}: {unknown_name('value', value, choices)}")
        return value

    return read


def _by_name(read: Callable[[Any, str], Any]) -> Callable[[Any, str], dict[str, Any]]:
    def read_all(value: Any, where: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError(f"{where} must map names to values, as in {{thumb: 1.0}}")
        return {values.name(key, where): read(item, f"{where}: {key!r}") for key, item in value.items()}

    return read_all


_optional_name, _optional_number = optional(values.name), optional(values.number)
_optional_limit, _optional_stiffness = optional(values.non_negative), optional(values.positive)
_optional_point = optional(values.vector)
_joint_type, _weights = _one_of(JOINT_TYPES), _by_name(values.number)


@dataclass(frozen=True)
class Contact:
    """A point contact with Coulomb friction.

    Attributes:
        name: Unique among the contacts.
        position: In m.
        normal: Points into the object. Its length does not matter.
        friction: The coefficient of friction, `μ`.
        joint: The last joint before the touching link, or None for the palm.
        max_force: The most normal force that the contact may bear, in N.
        stiffness: Along the normal, in N/m. Once any part of a grasp states a stiffness or a gap,
            the default is 10,000 N/m.
        gap: The distance to the object, in m. A negative gap is pressed in, and a positive one may close.
        torsional_friction: The most moment about the normal for each newton of normal force, in m.
        adhesion: A constant pull on the object, as of a suction cup, in N.
        rubs_at: The point at which the friction acts and the slip is taken, in m; by default `position`.
            `pad_contacts` sets it for the corners of a flat pad.
    """

    name: str
    position: Vector
    normal: Vector
    friction: float
    joint: str | None = None
    _: KW_ONLY
    max_force: float | None = None
    stiffness: float | None = None
    gap: float | None = None
    torsional_friction: float | None = None
    adhesion: float | None = None
    rubs_at: Vector | None = None

    def __post_init__(self) -> None:
        clean(self, "contact", name=values.name)
        clean(
            self,
            f"contact {self.name!r}",
            position=values.vector,
            normal=values.unit_vector,
            friction=values.non_negative,
            joint=_optional_name,
            max_force=_optional_limit,
            stiffness=_optional_stiffness,
            gap=_optional_number,
            torsional_friction=_optional_limit,
            adhesion=_optional_limit,
            rubs_at=_optional_point,
        )
        if self.torsional_friction and not self.friction:
            raise InputError(
                f"contact {self.name!r}: torsional_friction needs a friction above zero; give both or neither"
            )


@dataclass(frozen=True)
class Joint:
    """A revolute or prismatic joint, in the pose of the grasp.

    Efforts are in N m, or in N if the joint is prismatic.

    Attributes:
        name: Unique among the joints and drives.
        origin: A point on the axis, in m.
        axis: The direction of positive motion. Its length does not matter.
        type: `revolute` or `prismatic`.
        parent: The joint before this one, or None at the palm.
        torque: The command of the joint's own geared motor; zero locks it. With None, drives move the
            joint, and it is locked if none does.
        max_torque: The most that the motor (without one, the joint) may bear in either direction.
        friction: The effort with which the joint rubs against any motion.
        bias: A constant effort on the joint, such as the weight of the links beyond it.
    """

    name: str
    origin: Vector
    axis: Vector
    _: KW_ONLY
    type: str = "revolute"
    parent: str | None = None
    torque: float | None = None
    max_torque: float | None = None
    friction: float | None = None
    bias: float | None = None

    def __post_init__(self) -> None:
        clean(self, "joint", name=values.name)
        clean(
            self,
            f"joint {self.name!r}",
            origin=values.vector,
            axis=values.unit_vector,
            type=_joint_type,
            parent=_optional_name,
            torque=_optional_number,
            max_torque=_optional_limit,
            friction=_optional_limit,
            bias=_optional_number,
        )


@dataclass(frozen=True)
class Drive:
    """A transmission with travel `u = Σ arm · q`, whose effort `f` gives each joint `arm · f`.

    | type | law |
    | --- | --- |
    | `nonbackdrivable` | moves only with its command; holds any larger effort; locked at zero |
    | `tendon` | the same, but never pushes: the command is not negative, and at zero it is a stop |
    | `backdrivable` | `f` is the command and `u` is free |
    | `servo` | `f = command − stiffness · u`, clipped to its range of efforts |
    | `spring` | `f = command − stiffness · u`; no actuator, so queries never change its command |
    | `rigid` | `u = 0` and `f` is free |
    | `stop` | `u + gap ≥ 0` and `f ≥ 0`, one of them zero |

    Attributes:
        name: Unique among the joints and drives.
        arms: The moment arm at each joint, by the joint's name.
        type: One of the types above.
        command: The commanded effort. For a servo or a spring, the effort before any travel.
        max_effort: The most effort in either direction. A servo gives way there; any other drive fails.
        min_effort: For a servo whose range is not symmetric: its lowest effort, in place of `−max_effort`.
        stiffness: The effort lost for each unit of travel. A servo needs one; a spring's default is zero.
        gap: For a stop: the travel that is left before it is reached.
    """

    name: str
    arms: Mapping[str, float]
    _: KW_ONLY
    type: str = "nonbackdrivable"
    command: float = 0.0
    max_effort: float | None = None
    min_effort: float | None = None
    stiffness: float | None = None
    gap: float | None = None

    def __post_init__(self) -> None:
        clean(self, "drive", name=values.name)
        where = f"drive {self.name!r}"
        clean(
            self,
            where,
            arms=_weights,
            type=_one_of(DRIVE_TYPES),
            command=values.number,
            max_effort=_optional_limit if self.min_effort is None else _optional_number,
            min_effort=_optional_number,
            stiffness=_optional_limit,
            gap=_optional_limit,
        )
        self._check_keys_of_type(where)
        if not any(self.arms.values()):
            raise InputError(f"{where}: arms must give at least one joint a moment arm that is not zero")
        if self.type == "tendon" and self.command < 0:
            raise InputError(f"{where}: a tendon cannot push; give a command of zero or more")
        if self.type in ("rigid", "stop") and self.command != 0:
            raise InputError(f"{where}: a {self.type} drive takes no command; remove it or change the type")

    def _check_keys_of_type(self, where: str) -> None:
        for key, types in _TYPES_WITH_KEY.items():
            if self.__dict__[key] is not None and self.type not in types:
                raise InputError(
                    f"{where}: only a {' or a '.join(types)} has a {key}; remove it or change the type"
                )
        if self.type == "servo" and not self.stiffness:
            raise InputError(
                f"{where}: a servo needs a stiffness above zero, its position gain in effort per travel; "
                "for a constant effort, use the type backdrivable"
            )
        if self.min_effort is not None and self.max_effort is not None and self.min_effort > self.max_effort:
            raise InputError(f"{where}: min_effort is above max_effort; swap them")


@dataclass(frozen=True, kw_only=True)
class Linear:
    """A weighted sum of an equilibrium's quantities. Each mapping goes from a name to its weight.

    Attributes:
        normal_force: Weighs the force on the object along a contact's normal, in N.
        force: Weighs the three components of a contact's force on the object, in N.
        torque: Weighs the torque that a joint bears.
        effort: Weighs the effort of a drive, or of a joint's own motor.
        command: Weighs the command of a drive, or of a joint's own motor.
        wrench: Six weights, for the load's force and moment.
        object_motion: Six weights, for the object's shift and rotation.
    """

    normal_force: Mapping[str, float] = field(default_factory=dict)
    force: Mapping[str, Vector] = field(default_factory=dict)
    torque: Mapping[str, float] = field(default_factory=dict)
    effort: Mapping[str, float] = field(default_factory=dict)
    command: Mapping[str, float] = field(default_factory=dict)
    wrench: tuple[float, ...] | None = None
    object_motion: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        six = optional(lambda value, where: tuple(values.wrench(value, where).tolist()))
        clean(
            self,
            "linear terms",
            normal_force=_weights,
            force=_by_name(values.vector),
            torque=_weights,
            effort=_weights,
            command=_weights,
            wrench=six,
            object_motion=six,
        )


@dataclass(frozen=True)
class Limit:
    """The inequality `at_least ≤ terms ≤ at_most`, which every equilibrium must keep."""

    name: str
    terms: Linear
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None

    def __post_init__(self) -> None:
        clean(self, "limit", name=values.name)
        where = f"limit {self.name!r}"
        clean(self, where, at_most=_optional_number, at_least=_optional_number)
        if not isinstance(self.terms, Linear) or self.terms == Linear():
            raise InputError(f"{where}: terms must weigh at least one force, torque or command")
        if self.at_most is None and self.at_least is None:
            raise InputError(f"{where}: give at_most, at_least or both")
        if self.at_most is not None and self.at_least is not None and self.at_least > self.at_most:
            raise InputError(f"{where}: at_least is above at_most; swap them")


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles to draw; no answer depends on them. `vertices` is (V, 3) and `faces` (F, 3)."""

    name: str
    role: str
    vertices: Array
    faces: NDArray[np.integer]

    def __post_init__(self) -> None:
        clean(self, f"mesh {self.name!r}", name=values.name, role=_one_of(MESH_ROLES))
        vertices, faces = np.asarray(self.vertices, float), np.asarray(self.faces, np.int32)
        if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,) or not np.isfinite(vertices).all():
            raise InputError(f"mesh {self.name!r}: vertices and faces must be rows of three finite numbers")
        if faces.size and not 0 <= faces.min() <= faces.max() < len(vertices):
            raise InputError(f"mesh {self.name!r}: a face names a vertex that does not exist")
        self.__dict__.update(vertices=vertices, faces=faces)


@dataclass(frozen=True, kw_only=True)
class HandState:
    """What a robot must do to make a grasp.

    Attributes:
        position: Of the hand's frame, in m in the grasp's frame.
        wxyz: Its rotation, as a unit quaternion.
        joints: All the hand's joint values by name, in rad or m.
        commands: All its actuators' efforts by name, in N m or N. Zero holds an actuator still.
        approach: The unit direction, in the grasp's frame, along which the open hand arrives.
        pregrasp: Each joint's value when the hand is open, in rad or m.
        controls: The stages from open to squeezed. Each maps every actuator to its control: `ctrl` for an
            MJCF, and for a URDF the joint's target or a geared motor's effort.

    Raises:
        InputError: If a value is no finite number, or the quaternion's length is not 1.
    """

    position: Vector
    wxyz: tuple[float, ...]
    joints: Mapping[str, float]
    commands: Mapping[str, float]
    approach: Vector | None = None
    pregrasp: Mapping[str, float] | None = None
    controls: Sequence[Mapping[str, float]] | None = None

    def __post_init__(self) -> None:
        clean(
            self,
            "hand",
            position=values.vector,
            wxyz=_quaternion,
            joints=_weights,
            commands=_weights,
            approach=optional(values.unit_vector),
            pregrasp=optional(_weights),
            controls=optional(_stages),
        )


def _stages(value: Any, where: str) -> tuple[dict[str, float], ...]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{where} must be a list of stages, as in [{{thumb: 0.0}}, {{thumb: 1.0}}]")
    return tuple(_weights(stage, f"{where}[{i}]") for i, stage in enumerate(value))


def _quaternion(value: Any, where: str) -> tuple[float, ...]:
    numbers = tuple(values.numbers(value, where, 4))
    if abs(np.linalg.norm(numbers) - 1) > 1e-2:
        raise InputError(f"{where} must have unit length; the quaternion of no rotation is 1 0 0 0")
    return numbers
