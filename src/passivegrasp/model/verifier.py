"""Check a state against the exact laws. This shares nothing with the searches but the grasp's tables.

Each law's violation is measured as a force: a motion counts times a typical contact's stiffness, and an
effort divided by its lever. The kernels read the tables of `tables.py` and states of shape (k, size), and
overwrite only `torques` (n,), which is scratch, and `worst` (k, laws).
"""

import math

import numpy as np

from passivegrasp.model import tables as columns
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.tables import (
    ADHESION,
    ARMS,
    AXIS,
    BACKDRIVABLE,
    BIAS,
    DRIVE_STIFFNESS,
    FRICTION,
    GAP,
    HIGHEST,
    JOINT_FRICTION,
    LAW_TOLERANCE,
    LEVER,
    LOWEST,
    PARENT,
    POINT,
    PRISMATIC,
    RIGID,
    RUB,
    SERVO,
    SPRING,
    STIFFNESS,
    STOP,
    STOP_GAP,
    TENDON,
    TORSION,
    TYPE,
    Offsets,
    Tables,
)
from passivegrasp.model.values import Array, Vector

LAWS = ("balance", "spring", "cone", "dissipation", "joint", "limit")
_BALANCE, _SPRING, _CONE, _DISSIPATION, _JOINT, _LIMIT = range(len(LAWS))
# Half of the promise, so that a referee who rounds differently also accepts.
_ACCEPTED = LAW_TOLERANCE / 2
_offsets = kernel(columns.offsets)


def verified(tables: Tables, state: Array, uncertainty_deg: float) -> bool:
    """Return whether a state is an equilibrium."""
    return max(_measure(tables, state[None], uncertainty_deg)[0].tolist()) <= _ACCEPTED


def count_verified(tables: Tables, states: Array, uncertainty_deg: float) -> int:
    """Return how many of the rows of `states`, from the first on, are equilibria."""
    failed = np.flatnonzero(_measure(tables, states, uncertainty_deg).max(axis=1) > _ACCEPTED)
    return int(failed[0]) if failed.size else len(states)


def residuals(tables: Tables, state: Array, uncertainty_deg: float) -> dict[str, float]:
    """Return the worst violation of each law, as a share of the largest applied load or command."""
    return dict(zip(LAWS, _measure(tables, state[None], uncertainty_deg)[0].tolist(), strict=True))


def _measure(tables: Tables, states: Array, uncertainty_deg: float) -> Array:
    worst = np.zeros((len(states), len(LAWS)))
    _violations(
        tables.contact_table,
        tables.joint_table,
        tables.drive_table,
        tables.limit_table,
        tables.length,
        tables.stiffness,
        tables.fixed_preload,
        *tables.reach,
        math.radians(uncertainty_deg),
        np.array(states, order="C"),
        np.empty(len(tables.joint_table)),
        worst,
    )
    return worst


@entry
def _violations(
    contacts: Array,
    joints: Array,
    drives: Array,
    limits: Array,
    length: float,
    stiffness: float,
    fixed_preload: float,
    most_shift: float,
    most_turn: float,
    most_joint_turn: float,
    eta: float,
    states: Array,
    torques: Array,
    worst: Array,
) -> None:
    at = _offsets(len(contacts), len(joints), len(drives))
    for k in range(len(states)):
        state, record = states[k], worst[k]
        _check_contacts(contacts, joints, length, stiffness, eta, state, at, torques, record)
        _check_joints(joints, drives, length, stiffness, state, at, torques, record)
        _check_drives(drives, stiffness, state, at, record)
        for limit in limits:
            margin = limit[-1]
            for i in range(len(state)):
                margin += limit[i] * state[i]
            _note(record, _LIMIT, -margin)
        overturn = _norm(_at(state, at.object_motion + 3)) - most_turn
        for j in range(len(joints)):
            if not joints[j, PRISMATIC]:
                overturn = max(overturn, abs(state[at.joint_motions + j]) - most_joint_turn)
        beyond = max(_norm(_at(state, at.object_motion)) - most_shift, overturn * length, 0.0)
        _note(record, _LIMIT, stiffness * beyond)
        scale = _force_scale(drives, length, fixed_preload, state, at)
        for law in range(len(record)):
            record[law] /= scale


@kernel
def _check_contacts(
    contacts: Array,
    joints: Array,
    length: float,
    stiffness: float,
    eta: float,
    state: Array,
    at: Offsets,
    torques: Array,
    record: Array,
) -> None:
    """Check the balance and each contact's laws, and write the torques that the contacts need."""
    for j in range(len(joints)):
        torques[j] = 0.0
    net_force, net_moment = _at(state, at.wrench), _at(state, at.wrench + 3)
    for i in range(len(contacts)):
        arm, normal, force = _at(contacts[i], POINT), _at(contacts[i], AXIS), _at(state, at.forces + 3 * i)
        moment = state[at.moments + i] if len(state) > at.moments else 0.0
        # Friction acts at the rubbing point, which adds a couple to the force at the contact's position.
        rub = _at(contacts[i], RUB)
        couple = _add(_cross(rub, _add(force, -_dot(force, normal), normal)), moment, normal)
        net_force = _add(net_force, 1.0, force)
        net_moment = _add(_add(net_moment, 1.0, _cross(arm, force)), 1.0, couple)
        turn = _at(state, at.object_motion + 3)
        motion = _add(_at(state, at.object_motion), 1.0, _cross(turn, arm))
        j = int(contacts[i, PARENT])
        while j >= 0:
            column = _at(joints[j], AXIS)
            if not joints[j, PRISMATIC]:
                turn = _add(turn, -state[at.joint_motions + j], column)
                torques[j] += _dot(column, couple)
                column = _cross(column, _add(arm, -1.0, _at(joints[j], POINT)))
            motion = _add(motion, -state[at.joint_motions + j], column)
            torques[j] += _dot(column, force)
            j = int(joints[j, PARENT])
        sweep, spin = _cross(turn, rub), _dot(turn, normal)
        motion = _add(motion, 1.0, _add(sweep, -_dot(sweep, normal), normal))  # the slip is taken there too
        _check_contact(contacts[i], force, moment, motion, spin, length, stiffness, eta, record)
    _note(record, _BALANCE, math.hypot(_norm(net_force), _norm(net_moment) / length))


@kernel
def _check_contact(
    contact: Array,
    force: Vector,
    moment: float,
    motion: Vector,
    spin: float,
    length: float,
    stiffness: float,
    eta: float,
    record: Array,
) -> None:
    normal = _at(contact, AXIS)
    push, parting = _dot(force, normal), _dot(motion, normal)
    friction, slip = _add(force, -push, normal), _add(motion, -parting, normal)
    pressure = push + contact[ADHESION]
    depth = -contact[GAP] - parting * math.cos(eta) - _norm(slip) * math.sin(eta)
    _note(record, _SPRING, abs(pressure - contact[STIFFNESS] * max(0.0, depth)))
    if contact[TORSION] > 0:
        # The normal is free in both vectors, so it carries the soft finger's third component.
        radius = contact[TORSION] / contact[FRICTION]
        friction, slip = _add(friction, moment / radius, normal), _add(slip, spin * radius, normal)
    else:
        _note(record, _CONE, abs(moment) / length)
    speed, most = _norm(slip), contact[FRICTION] * max(pressure, 0.0)
    _note(record, _CONE, _norm(friction) - most)
    if speed > 0:
        _note(record, _DISSIPATION, min(stiffness * speed, _norm(_add(friction, most / speed, slip))))


@kernel
def _check_joints(
    joints: Array,
    drives: Array,
    length: float,
    stiffness: float,
    state: Array,
    at: Offsets,
    torques: Array,
    record: Array,
) -> None:
    """What the drives and the bias leave of a joint's torque must be its friction."""
    for j in range(len(joints)):
        lever, rubbing = 1.0 if joints[j, PRISMATIC] else length, torques[j] - joints[j, BIAS]
        for k in range(len(drives)):
            rubbing -= drives[k, ARMS + j] * state[at.efforts + k]
        most = joints[j, JOINT_FRICTION]
        trial = rubbing - stiffness * state[at.joint_motions + j] * lever**2
        misreported = abs(state[at.torques + j] - torques[j])
        _note(record, _JOINT, (abs(rubbing - min(max(trial, -most), most)) + misreported) / lever)


@kernel
def _check_drives(drives: Array, stiffness: float, state: Array, at: Offsets, record: Array) -> None:
    for k in range(len(drives)):
        drive, effort, command = drives[k], state[at.efforts + k], state[at.commands + k]
        kind, lever, travel = drive[TYPE], drive[LEVER], drive[STOP_GAP]
        for j in range(at.torques - at.joint_motions):
            travel += drive[ARMS + j] * state[at.joint_motions + j]
        if kind == BACKDRIVABLE or kind == SPRING or kind == SERVO:  # noqa: SIM109
            wanted = min(max(command - drive[DRIVE_STIFFNESS] * travel, drive[LOWEST]), drive[HIGHEST])
            _note(record, _JOINT, abs(effort - wanted) / lever)
        elif kind == RIGID or (command == 0 and kind != STOP and kind != TENDON):
            _note(record, _JOINT, abs(stiffness * travel * lever))
        else:
            sign = -1.0 if command < 0 and kind != TENDON else 1.0
            _note(
                record, _JOINT, abs(min(sign * stiffness * travel * lever, sign * (effort - command) / lever))
            )


@kernel
def _force_scale(drives: Array, length: float, fixed_preload: float, state: Array, at: Offsets) -> float:
    scale = max(fixed_preload, _norm(_at(state, at.wrench)), _norm(_at(state, at.wrench + 3)) / length)
    for k in range(len(drives)):
        effort = min(max(state[at.commands + k], drives[k, LOWEST]), drives[k, HIGHEST])
        scale = max(scale, abs(effort) / drives[k, LEVER])
    if scale > 0:  # Not the contact forces: huge wedging forces would hide an error as large as the load.
        return scale if scale < np.inf else 1.0
    scale = 1e-12
    for start in range(at.forces, at.joint_motions, 3):
        scale = max(scale, _norm(_at(state, start)))
    return scale if scale < np.inf else 1.0


@kernel
def _note(record: Array, law: int, violation: float) -> None:
    record[law] = max(record[law], violation) if math.isfinite(violation) else np.inf


@kernel
def _at(row: Array, start: int) -> Vector:
    return row[start], row[start + 1], row[start + 2]


@kernel
def _add(a: Vector, weight: float, b: Vector) -> Vector:
    return a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _norm(a: Vector) -> float:
    return math.sqrt(_dot(a, a))
