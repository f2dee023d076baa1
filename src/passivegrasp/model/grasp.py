"""A grasp: contacts, the joints behind them, and what drives those joints."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.model import values
from passivegrasp.model.consistency import check_consistency
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.parts import (
    ACTUATOR_TYPES,
    DEFAULT_STIFFNESS,
    Contact,
    Drive,
    HandState,
    Joint,
    Limit,
    Mesh,
    clean,
    optional,
)
from passivegrasp.model.scene_link import SceneLink, stamp_of
from passivegrasp.model.tables import ENDLESS, Reach, Tables, tabulate
from passivegrasp.model.values import Array, Vector

STANDARD_GRAVITY = 9.80665  # m/s²

REACH_KEYS = "max_shift", "max_turn_deg", "max_joint_turn_deg"

_PARTS = {"contacts": Contact, "joints": Joint, "drives": Drive, "limits": Limit, "meshes": Mesh}


@dataclass(frozen=True)
class Grasp:
    """A grasp that never changes; `with_torques` and `dataclasses.replace` make new ones.

    Units are SI, and all vectors are in one frame.

    Attributes:
        contacts: Where the hand touches the object.
        joints: The joints behind those contacts; none for a fixture.
        drives: Tendons, servos, springs, couplings and stops.
        limits: Inequalities that every equilibrium must keep.
        name: What to call the grasp in messages and pictures.
        center_of_mass: In m. Loads act there, and moments are taken about it.
        mass: In kg. It lets a load be given as `gravity()`.
        down: The direction of gravity. Its length does not matter.
        normal_uncertainty_deg: The angle by which each normal may be wrong. It can raise a load.
        normal_doubt_deg: An uncertainty that never helps: queries answer for the worse of it and exact
            normals. A `normal_uncertainty_deg` above zero here, or any given to a query, overrides it.
        max_shift: In m. Proved queries count no equilibrium in which the centre of mass has moved further.
        max_turn_deg: Nor any in which the object has turned further.
        max_joint_turn_deg: Nor any in which a revolute joint has. These three are the *reach*, within which
            first order is trusted. `hold` has its own.
        meshes: Shapes to draw. No answer depends on them.
        penetration: How deep the hand lay inside the object when the grasp was imported, in m, if that
            was deep enough to doubt the grasp. No answer depends on it, but each shows it.
        hand: How to make a planned grasp: the hand's pose, joint values and commands. No answer depends
            on it.

    Raises:
        InputError: If a value is bad, a name is used twice, or a part names one that does not exist.
    """

    contacts: Sequence[Contact]
    joints: Sequence[Joint] = ()
    _: KW_ONLY
    drives: Sequence[Drive] = ()
    limits: Sequence[Limit] = ()
    name: str | None = None
    center_of_mass: Vector = (0.0, 0.0, 0.0)
    mass: float | None = None
    down: Vector | None = None
    normal_uncertainty_deg: float = 0.0
    normal_doubt_deg: float = 0.0
    max_shift: float | None = None
    max_turn_deg: float | None = None
    max_joint_turn_deg: float | None = None
    meshes: Sequence[Mesh] = field(default=(), compare=False, repr=False)
    penetration: float | None = None
    hand: HandState | None = field(default=None, compare=False, repr=False)
    _link: SceneLink | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for key, kind in _PARTS.items():
            parts = self.__dict__[key]
            if not isinstance(parts, list | tuple) or not all(isinstance(part, kind) for part in parts):
                raise InputError(f"{key} must be a list of {kind.__name__} objects")
            self.__dict__[key] = tuple(parts)
        clean(
            self,
            "grasp",
            name=optional(values.name),
            center_of_mass=values.vector,
            mass=optional(values.positive),
            max_shift=optional(values.positive),
            max_turn_deg=optional(values.positive),
            max_joint_turn_deg=optional(values.positive),
            penetration=optional(values.non_negative),
            normal_uncertainty_deg=lambda value, _: values.uncertainty(value),
            normal_doubt_deg=values.uncertainty,
            down=optional(values.unit_vector),
        )
        if not isinstance(self.hand, HandState | None):
            raise InputError("hand must be a HandState")
        check_consistency(self.contacts, self.joints, self.drives, self.limits)

    @classmethod
    def from_arrays(
        cls,
        positions: ArrayLike,
        normals: ArrayLike,
        friction: ArrayLike,
        *,
        contact_joints: ArrayLike = -1,
        joint_origins: ArrayLike = (),
        joint_axes: ArrayLike = (),
        joint_parents: ArrayLike = -1,
        joint_types: str | Sequence[str] = "revolute",
        torques: ArrayLike = 0.0,
        **settings: Any,
    ) -> "Grasp":
        """Build a grasp with contacts `contact0`, `contact1`, ... and joints `joint0`, `joint1`, ...

        Where an array has one value for each contact or joint, a single value stands for all.

        Args:
            positions: (m, 3) points of contact, in m.
            normals: (m, 3) directions into the object.
            friction: Each contact's coefficient of friction.
            contact_joints: The index of the last joint before each contact, or -1 for the palm.
            joint_origins: (n, 3) points on the joints' axes, in m.
            joint_axes: (n, 3) directions of positive motion.
            joint_parents: The index of the joint before each joint, or -1 at the palm.
            joint_types: `revolute` or `prismatic`, for each joint.
            torques: The command of each joint's geared motor, in N m (N if prismatic).
            **settings: Further arguments of `Grasp`, such as `mass`.

        Returns:
            The grasp, in the frame of the arrays.

        Raises:
            InputError: If an array has the wrong shape or a bad value.
        """
        points, origins = _rows(positions, "positions"), _rows(joint_origins, "joint_origins")
        m, n = len(points), len(origins)
        contact_rows = zip(
            points,
            _rows(normals, "normals", m),
            _each(friction, "friction", m),
            _joint_names(contact_joints, "contact_joints", m, n),
            strict=True,
        )
        joint_rows = zip(
            origins,
            _rows(joint_axes, "joint_axes", n),
            _each(joint_types, "joint_types", n),
            _joint_names(joint_parents, "joint_parents", n, n),
            _each(torques, "torques", n),
            strict=True,
        )
        contacts = [Contact(f"contact{i}", *row) for i, row in enumerate(contact_rows)]
        joints = [
            Joint(f"joint{j}", origin, axis, type=kind, parent=parent, torque=torque)
            for j, (origin, axis, kind, parent, torque) in enumerate(joint_rows)
        ]
        return cls(contacts, joints, **settings)

    @property
    def commands(self) -> dict[str, float]:
        """The command of each actuator: joints with their own motor or lock, then driven transmissions."""
        return {drive.name: drive.command for drive in self._tables.drives if drive.type in ACTUATOR_TYPES}

    def with_torques(self, torques: Mapping[str, float]) -> "Grasp":
        """Return this grasp with other commands for the named joints and drives.

        Args:
            torques: The new commands by name, in N m, or in N for slides and tendons. A joint's name
                also stands for the one actuator that drives it.

        Returns:
            A new grasp; this one stays as it is.

        Raises:
            InputError: If a name takes no command, or a command is no finite number.
        """
        if not isinstance(torques, Mapping):
            raise InputError("torques must map names to commands, as in {'thumb': 0.1}")
        valid = [drive.name for drive in self._tables.drives if drive.type not in ("rigid", "stop")]
        alone = {
            next(iter(d.arms)): d.name
            for d in self.drives
            if d.type in ACTUATOR_TYPES and [*d.arms.values()] == [1]
        }
        torques = {name if name in valid else alone.get(name, name): value for name, value in torques.items()}
        for name in torques:
            if name not in valid:
                raise InputError(unknown_name("actuator", name, valid))
        if not torques:
            return self
        new = {name: values.number(value, f"the command of {name!r}") for name, value in torques.items()}
        joints = [replace(j, torque=new[j.name]) if j.name in new else j for j in self.joints]
        drives = [replace(d, command=new[d.name]) if d.name in new else d for d in self.drives]
        return replace(self, joints=joints, drives=drives)

    def gravity(self, direction: ArrayLike | None = None) -> Array:
        """Return the object's weight as a wrench.

        Args:
            direction: Down, in the grasp's frame. Its length does not matter. The default is `down`, or
                else −z.

        Returns:
            (6,): the weight in N, then a moment of zero.

        Raises:
            InputError: If the grasp has no mass, or the direction is zero.
        """
        if self.mass is None:
            raise InputError("gravity needs the object's mass; add `mass` (in kg) to the grasp")
        if direction is None:
            direction = self.down or (0.0, 0.0, -1.0)
        down = values.unit_vector(direction, "the direction of gravity")
        return self.mass * STANDARD_GRAVITY * values.wrench(down)

    @property
    def base(self) -> Array:
        """(6,): the weight if both `mass` and `down` are stated, or else zeros. No proved query adds it."""
        return np.zeros(6) if self.mass is None or self.down is None else self.gravity()

    @cached_property
    def scene(self) -> Any:
        """The `Scene` that an imported or planned grasp came from, which `hold` follows; else None.

        It takes on later changes of the commands, the friction and the weight. After any other, it is None.
        """
        if self._link is None or not self._keeps_its_scene:
            return None
        return self._link.get() if self._stamp == self._link.stamp else self._link.get()._like(self)

    @property
    def _keeps_its_scene(self) -> bool:
        return self._link is not None and self._stamp.partition("-")[0] == self._link.stamp.partition("-")[0]

    @cached_property
    def _stamp(self) -> str:
        return stamp_of(self._tables, self.center_of_mass, self.base)

    def _with_scene(self, scene: Any) -> "Grasp":
        return replace(self, _link=SceneLink(self._stamp, scene))

    def _without_limits(self, keeps_reach: bool = False) -> "Grasp":
        free = replace(
            self,
            contacts=[replace(contact, max_force=None) for contact in self.contacts],
            joints=[replace(joint, max_torque=None) for joint in self.joints],
            drives=[replace(drive, max_effort=None, min_effort=None) for drive in self.drives],
            limits=(),
        )
        return free if keeps_reach else free._without_reach()

    def _without_reach(self) -> "Grasp":
        """Return the grasp free to move any distance, with the stiffness that it has now."""
        if self._reach == ENDLESS:
            return self
        contacts = [c if c.stiffness else replace(c, stiffness=DEFAULT_STIFFNESS) for c in self.contacts]
        unbounded: dict[str, Any] = dict.fromkeys(REACH_KEYS)
        return replace(self, contacts=contacts, **unbounded)

    def _uncertainties(self, given: float | None = None) -> tuple[float, ...]:
        """Return the normal uncertainties, in degrees, for the worst of which a query answers."""
        if given is not None:
            return (values.uncertainty(given),)
        if self.normal_doubt_deg and not self.normal_uncertainty_deg:
            return (0.0, self.normal_doubt_deg)
        return (self.normal_uncertainty_deg,)

    @property
    def _reach(self) -> Reach:
        turns = (math.radians(angle or math.inf) for angle in (self.max_turn_deg, self.max_joint_turn_deg))
        return Reach(self.max_shift or math.inf, *turns)

    @cached_property
    def _tables(self) -> Tables:
        return tabulate(
            self.contacts, self.joints, self.drives, self.limits, self.center_of_mass, self._reach
        )


def _rows(array: ArrayLike, field: str, count: int | None = None) -> list[Any]:
    table = np.asarray(array, dtype=object)
    rows = table.tolist() if table.size else []
    if (table.size and table.shape[1:] != (3,)) or count not in (None, len(rows)):
        raise InputError(f"{field} must have shape ({'n' if count is None else count}, 3), not {table.shape}")
    return rows


def _each(array: Any, field: str, count: int) -> list[Any]:
    table = np.asarray(array, dtype=object)
    if table.shape not in ((), (count,)):
        raise InputError(f"{field} must be one value or {count} values, but has shape {table.shape}")
    return np.broadcast_to(table, (count,)).tolist()


def _joint_names(indices: ArrayLike, field: str, count: int, joints: int) -> list[str | None]:
    listed = [-1 if index is None else index for index in _each(indices, field, count)]
    for index in listed:
        if index not in range(-1, joints):
            raise InputError(
                f"{field} has {index!r}; give a joint's index below {joints}, or -1 for the palm"
            )
    return [None if index < 0 else f"joint{int(index)}" for index in listed]
