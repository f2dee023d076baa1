"""A `Grasp` as mechanics to follow: one stage, for any motion."""

import math
from collections.abc import Hashable
from functools import partial
from typing import cast

import numpy as np

from passivegrasp.engines.local.following.mechanics import Certificate, Loading, Mechanics, Segment
from passivegrasp.engines.local.following.ramp import LOST, rest_under
from passivegrasp.engines.local.following.stage import (
    CONTACT,
    JOINT_MOTION,
    LOAD,
    MOTION,
    OBJECT,
    ROW,
    Records,
    Stage,
    state_width,
)
from passivegrasp.model import tables as columns
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.tables import ARMS, AXIS, ENDLESS, PARENT, POINT, Tables
from passivegrasp.model.values import Array
from passivegrasp.model.verifier import verified

# A grasp that states no stiffness has rigid contacts: the preload moves them by this share of `max_shift`.
_RIGID_GIVE = 1e-5
_EXACT = 1e-7  # of the verifier's force scale: a fifth of what it accepts
_FINAL_HARDENING = 10.0  # the last solve starts so near its end that stiffer springs do not hinder it
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


class FixedContacts(Mechanics):
    """The stage's joints are the grasp's, parents first.

    Its rows are the drives, then the joints' friction.
    """

    def __init__(self, tables: Tables, grasp: Grasp | None = None) -> None:
        """`grasp` is the one that the tables are of; only an answer for a user needs it."""
        if grasp and tables.reach != ENDLESS:  # a `Loading` says how far the object may go
            grasp = grasp._without_reach()
            tables = grasp._tables
        self._tables, self._grasp = tables, cast(Grasp, grasp)
        self.length, self.base, self.reach = tables.length, grasp.base if grasp else np.zeros(6), math.inf
        self.rests = {}
        self._order = _parents_first(tables.joint_table[:, PARENT].astype(int).tolist())
        self._stage = _stage(tables, self._order)

    def rest_key(self, loading: Loading) -> Hashable:
        return super().rest_key(loading), self._hardening(loading)

    def first_segment(self, loading: Loading) -> Segment:
        stage, contacts = self._stage, self._stage.contacts.copy()
        contacts["stiffness"] *= self._hardening(loading)
        stage = stage._replace(contacts=contacts, constant=np.concatenate([loading.base, stage.constant[6:]]))
        state = np.zeros(state_width(stage))
        rows = stage.rows
        state[len(state) - len(rows) :] = np.clip(0.0, rows["lowest"], rows["highest"])
        return Segment.starting(self.loaded(stage, state, loading._replace(direction=np.zeros(6))), state)

    def loaded(self, stage: Stage, state: Array, loading: Loading) -> Stage:
        table = self._tables.limit_table
        if not len(table):
            return stage
        width = state_width(stage)
        images = self._exact(stage, np.vstack([np.eye(width), np.zeros(width)]), loading) @ table[:, :-1].T
        limits = np.column_stack([(images[:-1] - images[-1]).T, images[-1] + table[:, -1]])
        return stage._replace(limits=np.ascontiguousarray(limits))

    def certify(self, segment: Segment, state: Array, walks: Records, loading: Loading) -> Certificate | None:
        tables, exact_walks = self._tables, walks.copy()
        scale = max(tables.preload, tables.force_of(loading.base + state[LOAD] * loading.direction))
        walk = exact_walks[0]
        walk["held"], walk["floor"] = -1.0, scale or walk["floor"]
        walk["balance"] = walk["exactness"] = _EXACT
        walk["shear"], walk["rigid"] = _FINAL_HARDENING * walk["shear"], _FINAL_HARDENING * walk["rigid"]
        outcome, result = rest_under(segment.stage, exact_walks, state, state[LOAD])
        exact = self._exact(segment.stage, result[None], loading)[0]
        is_verified = outcome != LOST and verified(tables, exact, loading.uncertainty_deg)
        return partial(tuple, (self._grasp, exact)) if is_verified else None  # type: ignore[return-value]

    def grasp_at_start(self) -> Grasp:
        return self._grasp

    def contact_names(self, stage: Stage) -> list[str | None]:
        return [contact.name for contact in self._tables.contacts]

    def servo_names(self) -> dict[int, str]:
        return {k: drive.name for k, drive in enumerate(self._tables.drives) if drive.type == "servo"}

    def joint_names(self) -> list[str]:
        return [self._tables.joints[j].name for j in self._order]

    def limit_names(self) -> list[str]:
        return self._tables.limit_names

    def _hardening(self, loading: Loading) -> float:
        """Return the factor that turns the grasp's stiffness into N/m."""
        tables = self._tables
        if tables.in_metres:
            return 1.0
        force = max(tables.preload, tables.force_of(loading.base), loading.cap / 1000)
        return 2.0 ** math.ceil(math.log2(force / (_RIGID_GIVE * loading.max_shift)))

    def _exact(self, stage: Stage, states: Array, loading: Loading) -> Array:
        """Return rows of states in the layout that the verifier reads."""
        tables, at, count = self._tables, self._tables.layout, len(states)
        contacts, hardening = stage.contacts, self._hardening(loading)
        forces_at = JOINT_MOTION + len(self._order)
        efforts = states[:, forces_at + 4 * len(contacts) :]
        forces = states[:, forces_at : forces_at + 4 * len(contacts)].reshape(count, -1, 4)
        exact = np.empty((count, at.size))
        exact[:, at.wrench] = loading.base + states[:, LOAD, None] * loading.direction
        exact[:, at.object_motion] = states[:, MOTION:JOINT_MOTION] * hardening
        exact[:, at.forces] = world_forces(contacts, forces).reshape(count, -1)
        exact[:, at.joint_motions][:, self._order] = states[:, JOINT_MOTION:forces_at] * hardening
        exact[:, at.torques][:, self._order] = efforts @ stage.arms + stage.constant[6:]
        exact[:, at.efforts] = efforts[:, : len(tables.drives)]
        exact[:, at.commands] = tables.drive_table[:, columns.COMMAND]
        if at.size > at.moments.start:
            exact[:, at.moments] = forces[:, :, 3] * contacts["radius"]
        return exact


def world_forces(contacts: Records, forces: Array) -> Array:
    """Return (..., m, 3) forces in the stage's frame, adhesion included, from a state's (..., m, 4)."""
    first, second = contacts["tangent"], crossed(contacts["normal"], contacts["tangent"])
    push = forces[..., :1] - contacts["adhesion"][:, None]
    return push * contacts["normal"] + forces[..., 1:2] * first + forces[..., 2:3] * second


def any_tangents(normals: Array) -> Array:
    """Return (m, 3): a unit vector across each normal."""
    x, y, z = normals.T
    zero = np.zeros(len(normals))
    first = np.where(np.abs(x) < 0.6, [zero, z, -y], [-z, zero, x])
    return (first / np.sqrt((first * first).sum(axis=0))).T


def crossed(a: Array, b: Array) -> Array:
    """Return the cross products of rows. NumPy's own takes several times as long on so few."""
    return a.take(_NEXT, 1) * b.take(_LAST, 1) - a.take(_LAST, 1) * b.take(_NEXT, 1)


def _parents_first(parents: list[int]) -> list[int]:
    order: dict[int, None] = {}
    for joint in range(len(parents)):
        chain = []
        while joint >= 0 and joint not in order:
            chain.append(joint)
            joint = parents[joint]
        order |= dict.fromkeys(reversed(chain))
    return list(order)


def _stage(tables: Tables, order: list[int]) -> Stage:
    place = np.full(len(order) + 1, -1)  # the last entry maps the palm to itself
    place[order] = np.arange(len(order))
    joints = tables.joint_table[order]
    axes, slides = joints[:, AXIS : AXIS + 3], joints[:, columns.PRISMATIC, None] > 0
    twists = np.hstack([np.where(slides, axes, np.cross(joints[:, POINT : POINT + 3], axes)), axes * ~slides])
    levers = np.concatenate([[1.0] * 3, [tables.length] * 3, np.where(slides[:, 0], 1.0, tables.length)])
    rubbing = np.flatnonzero(joints[:, columns.JOINT_FRICTION])
    frictions = zip(
        joints[rubbing, columns.JOINT_FRICTION].tolist(), levers[6 + rubbing].tolist(), strict=True
    )
    rows = [drive_row(*head) for head in tables.drive_table[:, :ARMS].tolist()]
    rows += [friction_row(most, lever) for most, lever in frictions]
    stage = Stage(
        twists=np.ascontiguousarray(twists),
        parents=place[joints[:, PARENT].astype(int)],
        levers=levers,
        contacts=_contacts(tables.contact_table, place),
        rows=np.array(rows, ROW),
        arms=np.ascontiguousarray(
            np.vstack([tables.drive_table[:, ARMS:][:, order], np.eye(len(order))[rubbing]])
        ),
        constant=np.concatenate([np.zeros(6), joints[:, columns.BIAS]]),
        freedom=np.ones(6),
        offset=np.zeros(6),
        limits=np.zeros((0, 1)),
    )
    return stage


def _contacts(table: Array, place: Records) -> Records:
    contacts = np.zeros(len(table), CONTACT)
    contacts["point"], contacts["normal"] = table[:, POINT : POINT + 3], table[:, AXIS : AXIS + 3]
    contacts["tangent"], contacts["rub"] = (
        any_tangents(contacts["normal"]),
        table[:, columns.RUB : columns.RUB + 3],
    )
    contacts["link"], contacts["pushed"] = place[table[:, PARENT].astype(int)], OBJECT
    contacts["friction"] = friction = table[:, columns.FRICTION]
    contacts["radius"] = table[:, columns.TORSION] / np.where(friction > 0, friction, 1.0)
    contacts["stiffness"], contacts["gap"] = table[:, columns.STIFFNESS], table[:, columns.GAP]
    contacts["adhesion"] = table[:, columns.ADHESION]
    return contacts


def drive_row(
    kind: float, command: float, lever: float, _: float, stiffness: float, low: float, high: float, gap: float
) -> tuple[float, ...]:
    """Return the `ROW` of a drive, from the columns of the drive table that come before its arms."""
    if kind in (columns.BACKDRIVABLE, columns.SPRING, columns.SERVO):
        return command, stiffness, low, high, 0.0, lever, 0
    if kind in (columns.STOP, columns.TENDON) or command > 0:
        low = command
    elif command < 0:
        high = command
    return command, math.inf, low, high, gap, lever, kind in (columns.NONBACKDRIVABLE, columns.TENDON)


def friction_row(most: float, lever: float) -> tuple[float, ...]:
    return 0.0, math.inf, -most, most, 0.0, lever, 1
