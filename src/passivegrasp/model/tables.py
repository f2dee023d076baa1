"""A grasp as plain arrays, which the engines and the verifier read.

An equilibrium is one vector, the *state*, in SI units and the grasp's frame; `Layout` names its parts.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from operator import attrgetter, sub
from typing import NamedTuple

import numpy as np

from passivegrasp.model.consistency import own_motors
from passivegrasp.model.parts import (
    DEFAULT_STIFFNESS,
    DRIVE_TYPES,
    FURTHER_KEYS,
    Contact,
    Drive,
    Joint,
    Limit,
    Linear,
)
from passivegrasp.model.values import Array, Vector

LAW_TOLERANCE = 1e-6  # of the applied load or preload: the most by which an equilibrium may break a law

# Columns of `Tables.contact_table` and `Tables.joint_table`. Points are relative to the centre of mass.
# AXIS is a contact's normal, and PARENT the index of the joint before the part, or -1. The three columns
# from RUB lead from a contact's position to the point at which it rubs.
POINT, AXIS, PARENT = 0, 3, 7
FRICTION, STIFFNESS, GAP, TORSION, ADHESION, RUB, CONTACT_COLUMNS = 6, 8, 9, 10, 11, 12, 15
PRISMATIC, JOINT_FRICTION, BIAS, JOINT_COLUMNS = 6, 8, 9, 10
# Columns of `Tables.drive_table`; the moment arms over all joints start at ARMS. OWNER is the joint whose
# own motor the drive is, or -1. A servo's effort lies from LOWEST to HIGHEST, which are infinite elsewhere.
TYPE, COMMAND, LEVER, OWNER, DRIVE_STIFFNESS, LOWEST, HIGHEST, STOP_GAP, ARMS = range(9)
NONBACKDRIVABLE, TENDON, BACKDRIVABLE, SPRING, RIGID, STOP, SERVO = range(len(DRIVE_TYPES))


class DriveRow(NamedTuple):
    """A drive of the grasp, or the one that stands for a joint's own motor or lock."""

    name: str
    type: str
    command: float


class Reach(NamedTuple):
    """How far the object may shift, in m, and how far it and each revolute joint may turn, in rad."""

    shift: float = math.inf
    turn: float = math.inf
    joint_turn: float = math.inf


ENDLESS = Reach()


class Offsets(NamedTuple):
    """Where each quantity starts in a state vector."""

    wrench: int
    object_motion: int
    forces: int
    joint_motions: int
    torques: int
    efforts: int
    commands: int
    moments: int


def offsets(contacts: int, joints: int, drives: int) -> Offsets:
    """Return the offsets in the states of a grasp of this size. Kernels compile this function too."""
    joint_motions = 12 + 3 * contacts
    efforts = joint_motions + 2 * joints
    torques, commands = joint_motions + joints, efforts + drives
    return Offsets(0, 6, 12, joint_motions, torques, efforts, commands, commands + drives)


class Layout(NamedTuple):
    """Where each quantity lies in a state vector.

    `forces` act on the object, with adhesion taken off. `moments` has each contact's moment on the object
    about its normal; it is empty unless some contact has torsional friction.
    """

    wrench: slice
    object_motion: slice
    forces: slice
    joint_motions: slice
    torques: slice
    efforts: slice
    commands: slice
    moments: slice
    size: int


@cache
def layout(contacts: int, joints: int, drives: int, torsion: bool = False) -> Layout:
    """Return the layout of the states of a grasp of this size."""
    starts = offsets(contacts, joints, drives)
    size = starts.moments + contacts * torsion
    return Layout._make([*map(slice, starts, [*starts[1:], size]), size])


@dataclass(slots=True)
class Tables:
    """The arrays of one grasp. Joints' own motors come first among the drives."""

    contacts: Sequence[Contact]
    joints: Sequence[Joint]
    drives: list[DriveRow]
    contact_table: Array
    joint_table: Array
    drive_table: Array  # an effort divided by its drive's LEVER is a force
    limit_table: Array  # each row keeps `row[:-1] @ state + row[-1] ≥ 0`, in N
    limit_names: list[str]
    length: float  # the RMS distance of the contacts from the centre of mass
    preload: float  # the largest command, bias, adhesion or pressed-in contact, as a force
    layout: Layout
    further_laws: tuple[str, ...] = ()  # those beyond the paper's that the grasp uses, in words
    stiffness: float = 1.0  # a typical contact's; a motion times this is a force
    in_metres: bool = False  # whether motions are real. If not, contacts have unit stiffness
    fixed_preload: float = 0.0  # the part of `preload` that no command changes
    limits: Sequence[Limit] = ()  # those that `limit_table` states: the parts' own, then the grasp's
    reach: Reach = ENDLESS

    def force_of(self, wrench: Array) -> float:
        """Return the size of a wrench as a force."""
        fx, fy, fz, mx, my, mz = wrench.tolist()
        return max(math.hypot(fx, fy, fz), math.hypot(mx, my, mz) / self.length)

    def idle_joints(self) -> set[int]:
        """Return the joints that have one drive and no contact beyond them, so that nothing resists it."""
        parents, idle = self.joint_table[:, PARENT].tolist(), set(range(len(self.joints)))
        for joint in self.contact_table[:, PARENT].tolist():
            while joint >= 0:
                idle.discard(int(joint))
                joint = parents[int(joint)]
        arms, elastic = self.drive_table[:, ARMS:] != 0, self.drive_table[:, DRIVE_STIFFNESS] > 0
        resisted = arms[elastic].any(axis=0) | self.joint_table[:, [JOINT_FRICTION, BIAS]].any(axis=1)
        return {joint for joint in idle if np.count_nonzero(arms[:, joint]) == 1 and not resisted[joint]}

    def commanded(self, commands: Array) -> "Tables":
        """Return these tables with another command for every drive."""
        table = self.drive_table.copy()
        table[:, COMMAND] = commands
        pairs = zip(self.drives, commands.tolist(), strict=True)
        drives = [DriveRow(drive.name, drive.type, command) for drive, command in pairs]
        return replace(self, drives=drives, drive_table=table, preload=self.preload_of(commands))

    def preload_of(self, commands: Array) -> float:
        """Return the preload, as a force, with another command for every drive."""
        table = self.drive_table
        efforts = np.minimum(np.maximum(commands, table[:, LOWEST]), table[:, HIGHEST])
        return max([self.fixed_preload, *np.abs(efforts / table[:, LEVER]).tolist()])

    def units(self) -> Array:
        """Return, for each entry of a state, the amount that counts as 1 N."""
        units, at = np.ones(self.layout.size), self.layout
        units[at.wrench][3:], units[at.object_motion][3:] = self.length, 1 / self.length
        units[at.torques] = np.where(self.joint_table[:, PRISMATIC], 1.0, self.length)
        units[at.joint_motions] = 1 / units[at.torques]
        units[at.efforts] = units[at.commands] = self.drive_table[:, LEVER]
        units[at.moments] = self.length
        units[at.object_motion] /= self.stiffness
        units[at.joint_motions] /= self.stiffness
        return units

    def reached(self, state: Array) -> dict[str, float]:
        """Return each motion of a state as a share of the reach, by the key that bounds it."""
        shift, turn = np.linalg.norm(state[self.layout.object_motion].reshape(2, 3), axis=1).tolist()
        motions = zip(self.joints, np.abs(state[self.layout.joint_motions]).tolist(), strict=True)
        return {"max_shift": shift / self.reach.shift, "max_turn_deg": turn / self.reach.turn} | {
            f"max_joint_turn_deg of {joint.name}": angle / self.reach.joint_turn
            for joint, angle in motions
            if joint.type == "revolute"
        }

    def weights(self, terms: Linear) -> Array:
        """Return the vector whose product with a state is the value of `terms`."""
        row, at = np.zeros(self.layout.size), self.layout
        forces = row[at.forces].reshape(-1, 3)
        for force, contact in zip(forces, self.contacts, strict=True):
            if contact.name in terms.normal_force:
                force += np.multiply(terms.normal_force[contact.name], contact.normal)
            if contact.name in terms.force:
                force += terms.force[contact.name]
        row[at.torques] = [terms.torque.get(joint.name, 0.0) for joint in self.joints]
        row[at.efforts] = [terms.effort.get(drive.name, 0.0) for drive in self.drives]
        row[at.commands] = [terms.command.get(drive.name, 0.0) for drive in self.drives]
        row[at.wrench] = terms.wrench or 0.0
        row[at.object_motion] = terms.object_motion or 0.0
        return row

    def limit_rows(self, limit: Limit) -> list[Array]:
        """Return the one or two rows of `limit_table` that state a limit."""
        weights = self.weights(limit.terms)
        size = float(np.linalg.norm(weights * self.units())) or 1.0
        sides = ((-1.0, limit.at_most), (1.0, limit.at_least))
        return [sign / size * np.append(weights, -bound) for sign, bound in sides if bound is not None]


def tabulate(
    contacts: Sequence[Contact],
    joints: Sequence[Joint],
    drives: Sequence[Drive],
    limits: Sequence[Limit],
    centre: Vector,
    reach: Reach = ENDLESS,
) -> Tables:
    """Return the arrays of a consistent grasp."""
    index: dict[str | None, int] = {joint.name: j for j, joint in enumerate(joints)}
    index[None] = -1
    x, y, z = centre
    points = [(p[0] - x, p[1] - y, p[2] - z) for p in (contact.position for contact in contacts)]
    length = math.hypot(*(v for point in points for v in point)) / math.sqrt(len(points) or 1) or 1.0
    stated = stated_keys(contacts, joints, drives)
    in_metres = not {"stiffness", "gap"}.isdisjoint(stated) or reach != ENDLESS
    default = DEFAULT_STIFFNESS if in_metres else 1.0
    contact_rows = [
        (
            *point,
            *c.normal,
            c.friction,
            index[c.joint],
            c.stiffness or default,
            c.gap or 0.0,
            c.torsional_friction or 0.0,
            c.adhesion or 0.0,
            *((0.0, 0.0, 0.0) if c.rubs_at is None else map(sub, c.rubs_at, c.position)),
        )
        for point, c in zip(points, contacts, strict=True)
    ]
    joint_rows = [
        (
            j.origin[0] - x,
            j.origin[1] - y,
            j.origin[2] - z,
            *j.axis,
            j.type == "prismatic",
            index[j.parent],
            j.friction or 0.0,
            j.bias or 0.0,
        )
        for j in joints
    ]
    levers = [1.0 if joint.type == "prismatic" else length for joint in joints]
    motors = own_motors(joints, drives)
    rows = [DriveRow(joint.name, "nonbackdrivable", joint.torque or 0.0) for joint in motors]
    rows += [DriveRow(drive.name, drive.type, drive.command) for drive in drives]
    table, commanded = _drive_table(motors, drives, index, levers)
    at = layout(
        len(contacts), len(joints), len(rows), bool(stated) and any(row[TORSION] for row in contact_rows)
    )
    tables = Tables(
        contacts=contacts,
        joints=joints,
        drives=rows,
        contact_table=np.array(contact_rows, float).reshape(-1, CONTACT_COLUMNS),
        joint_table=np.array(joint_rows, float).reshape(-1, JOINT_COLUMNS),
        drive_table=table,
        limit_table=np.zeros((0, at.size + 1)),
        limit_names=[],
        length=length,
        preload=commanded,
        layout=at,
        reach=reach,
    )
    if stated or in_metres:
        fixed = [max(row[ADHESION], -row[GAP] * row[STIFFNESS]) for row in contact_rows]
        fixed += [abs(row[BIAS]) / lever for row, lever in zip(joint_rows, levers, strict=True)]
        tables.fixed_preload = max(fixed, default=0.0)
        tables.preload = max(commanded, tables.fixed_preload)
        tables.stiffness = statistics.median_low([row[STIFFNESS] for row in contact_rows] or [default])
        tables.further_laws, tables.in_metres = _further_laws(contacts, joints, drives), in_metres
        tables.further_laws += ("a reach",) * (reach != ENDLESS)
    every_limit = [*_limits_of_parts(contacts, joints, drives, motors), *limits]
    named = [(limit.name, row) for limit in every_limit for row in tables.limit_rows(limit)]
    if named:
        tables.limits, tables.limit_names = every_limit, [name for name, _ in named]
        tables.limit_table = np.array([row for _, row in named])
    return tables


_FURTHER_VALUES = [attrgetter(*keys) for keys in FURTHER_KEYS.values()]


def stated_keys(contacts: Sequence[Contact], joints: Sequence[Joint], drives: Sequence[Drive]) -> set[str]:
    """Return the keys beyond the paper's model that any of these parts gives a value."""
    kinds = zip((contacts, joints, drives), FURTHER_KEYS.values(), _FURTHER_VALUES, strict=True)
    return {
        key
        for parts, keys, read in kinds
        for stated in set(map(read, parts))  # mostly one tuple of None
        for key, value in zip(keys, stated, strict=True)
        if value is not None
    }


def _further_laws(
    contacts: Sequence[Contact], joints: Sequence[Joint], drives: Sequence[Drive]
) -> tuple[str, ...]:
    used = {
        "servos": any(drive.type == "servo" for drive in drives),
        "springs with stiffness": any(drive.type == "spring" and drive.stiffness for drive in drives),
        "joint friction": any(joint.friction for joint in joints),
        "joint bias": any(joint.bias for joint in joints),
        "torsional friction": any(contact.torsional_friction for contact in contacts),
        "adhesion": any(contact.adhesion for contact in contacts),
        "contact stiffness": any(contact.stiffness for contact in contacts),
        "gaps": any(contact.gap is not None for contact in contacts)
        or any(drive.gap is not None for drive in drives),
    }
    if not any(used.values()) and any(drive.stiffness is not None for drive in drives):
        return ("contact stiffness",)  # a spring's stiffness of zero still gives the contacts their default
    return tuple(law for law, is_used in used.items() if is_used)


def _drive_table(
    motors: Sequence[Joint], drives: Sequence[Drive], index: dict[str | None, int], levers: list[float]
) -> tuple[Array, float]:
    """Return the table of the joints' own motors and the drives, and their largest command as a force."""
    width, largest = ARMS + len(levers), 0.0
    flat = [0.0] * (width * (len(motors) + len(drives)))  # filling a list is faster than filling an array
    for k, joint in enumerate(motors):
        j, command, at = index[joint.name], joint.torque or 0.0, k * width
        flat[at : at + ARMS] = NONBACKDRIVABLE, command, levers[j], j, 0.0, -math.inf, math.inf, 0.0
        flat[at + ARMS + j] = 1.0
        if abs(command) > largest * levers[j]:
            largest = abs(command) / levers[j]
    for k, drive in enumerate(drives, len(motors)):
        lever = 1 / math.hypot(*(arm / levers[index[name]] for name, arm in drive.arms.items()))
        (lowest, highest), at = _effort_range(drive), k * width
        law = (drive.stiffness or 0.0, lowest, highest, drive.gap or 0.0)
        flat[at : at + ARMS] = DRIVE_TYPES.index(drive.type), drive.command, lever, -1, *law
        largest = max(largest, abs(min(max(drive.command, lowest), highest)) / lever)
        for name, arm in drive.arms.items():
            flat[at + ARMS + index[name]] = arm
    return np.fromiter(flat, float, len(flat)).reshape(-1, width), largest


def _effort_range(drive: Drive) -> tuple[float, float]:
    highest = drive.max_effort if drive.type == "servo" and drive.max_effort is not None else math.inf
    return -highest if drive.min_effort is None else drive.min_effort, highest


def _limits_of_parts(
    contacts: Sequence[Contact], joints: Sequence[Joint], drives: Sequence[Drive], motors: Sequence[Joint]
) -> list[Limit]:
    def both_ways(name: str, terms: Linear, most: float) -> Limit:
        return Limit(name, terms, at_most=most, at_least=-most)

    limits = [
        Limit(f"max_force of {c.name}", Linear(normal_force={c.name: 1.0}), at_most=c.max_force)
        for c in contacts
        if c.max_force is not None
    ]
    for joint in joints:
        if joint.max_torque is not None:
            weight = {joint.name: 1.0}
            terms = Linear(effort=weight) if joint in motors else Linear(torque=weight)
            limits.append(both_ways(f"max_torque of {joint.name}", terms, joint.max_torque))
    for drive in drives:
        if drive.max_effort is not None and drive.type != "servo":  # a servo gives way instead
            terms = Linear(effort={drive.name: 1.0})
            limits.append(both_ways(f"max_effort of {drive.name}", terms, drive.max_effort))
    return limits
