"""A grasp as plain arrays, which the engines and the verifier read.

An equilibrium is one vector, the *state*, in SI units and the grasp's frame; `Layout` names its parts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from passivegrasp.model.consistency import own_motors
from passivegrasp.model.parts import DRIVE_TYPES, Contact, Drive, Joint, Limit, Linear
from passivegrasp.model.values import Array, Vector

# Columns of `Tables.contact_table` and `Tables.joint_table`. Points are relative to the centre of mass.
POINT, AXIS, FRICTION, PRISMATIC, PARENT = 0, 3, 6, 6, 7
# Columns of `Tables.drive_table`; the moment arms over all joints start at ARMS.
TYPE, COMMAND, LEVER, OWNER, ARMS = range(5)
NONBACKDRIVABLE, TENDON, BACKDRIVABLE, SPRING, RIGID, STOP = range(len(DRIVE_TYPES))


class DriveRow(NamedTuple):
    """A drive of the grasp, or the one that stands for a joint's own motor or lock."""

    name: str
    type: str
    command: float


class Layout(NamedTuple):
    """Where each quantity lies in a state vector."""

    wrench: slice
    object_motion: slice
    forces: slice
    joint_motions: slice
    torques: slice
    efforts: slice
    commands: slice
    size: int


@cache
def layout(contacts: int, joints: int, drives: int) -> Layout:
    """Return the layout of the states of a grasp of this size."""
    ends = np.cumsum([0, 6, 6, 3 * contacts, joints, joints, drives, drives]).tolist()
    return Layout._make([*map(slice, ends, ends[1:]), ends[-1]])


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
    preload: float  # the largest command, as a force
    layout: Layout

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
        return {joint for joint in idle if np.count_nonzero(self.drive_table[:, ARMS + joint]) == 1}

    def commanded(self, commands: Array) -> "Tables":
        """Return these tables with another command for every drive."""
        table = self.drive_table.copy()
        table[:, COMMAND] = commands
        pairs = zip(self.drives, commands.tolist(), strict=True)
        drives = [DriveRow(drive.name, drive.type, command) for drive, command in pairs]
        preload = max(np.abs(commands / table[:, LEVER]).tolist(), default=0.0)
        return replace(self, drives=drives, drive_table=table, preload=preload)

    def units(self) -> Array:
        """Return, for each entry of a state, the amount that counts as 1 N."""
        units, at = np.ones(self.layout.size), self.layout
        units[at.wrench][3:], units[at.object_motion][3:] = self.length, 1 / self.length
        units[at.torques] = np.where(self.joint_table[:, PRISMATIC], 1.0, self.length)
        units[at.joint_motions] = 1 / units[at.torques]
        units[at.efforts] = units[at.commands] = self.drive_table[:, LEVER]
        return units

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
) -> Tables:
    """Return the arrays of a consistent grasp."""
    index: dict[str | None, int] = {joint.name: j for j, joint in enumerate(joints)}
    index[None] = -1
    x, y, z = centre
    points = [(p[0] - x, p[1] - y, p[2] - z) for p in (contact.position for contact in contacts)]
    length = math.hypot(*(v for point in points for v in point)) / math.sqrt(len(points) or 1) or 1.0
    contact_rows = [
        (*p, *c.normal, c.friction, index[c.joint]) for p, c in zip(points, contacts, strict=True)
    ]
    joint_rows = [
        (j.origin[0] - x, j.origin[1] - y, j.origin[2] - z, *j.axis, j.type == "prismatic", index[j.parent])
        for j in joints
    ]
    levers = [1.0 if joint.type == "prismatic" else length for joint in joints]
    motors = own_motors(joints, drives)
    rows = [DriveRow(joint.name, "nonbackdrivable", joint.torque or 0.0) for joint in motors]
    rows += [DriveRow(drive.name, drive.type, drive.command) for drive in drives]
    table = np.zeros((len(rows), ARMS + len(joints)))
    heads: list[tuple[float, float, float, float]] = []
    for k, joint in enumerate(motors):
        j = index[joint.name]
        heads.append((NONBACKDRIVABLE, rows[k].command, levers[j], j))
        table[k, ARMS + j] = 1.0
    for k, drive in enumerate(drives, len(motors)):
        lever = 1 / math.hypot(*(arm / levers[index[name]] for name, arm in drive.arms.items()))
        heads.append((DRIVE_TYPES.index(drive.type), drive.command, lever, -1))
        table[k, [ARMS + index[name] for name in drive.arms]] = list(drive.arms.values())
    if heads:
        table[:, :ARMS] = heads
    at = layout(len(contacts), len(joints), len(rows))
    tables = Tables(
        contacts=contacts,
        joints=joints,
        drives=rows,
        contact_table=np.array(contact_rows, float).reshape(-1, 8),
        joint_table=np.array(joint_rows, float).reshape(-1, 8),
        drive_table=table,
        limit_table=np.zeros((0, at.size + 1)),
        limit_names=[],
        length=length,
        preload=max((abs(head[COMMAND]) / head[LEVER] for head in heads), default=0.0),
        layout=at,
    )
    every_limit = [*_limits_of_parts(contacts, joints, drives, motors), *limits]
    named = [(limit.name, row) for limit in every_limit for row in tables.limit_rows(limit)]
    if named:
        tables.limit_names = [name for name, _ in named]
        tables.limit_table = np.array([row for _, row in named])
    return tables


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
        if drive.max_effort is not None:
            terms = Linear(effort={drive.name: 1.0})
            limits.append(both_ways(f"max_effort of {drive.name}", terms, drive.max_effort))
    return limits
