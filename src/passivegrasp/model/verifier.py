"""Check a state against the exact laws. This shares nothing with the searches but the grasp's tables."""

import math

import numpy as np

from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.equilibrium import TOLERANCE
from passivegrasp.model.tables import (
    ARMS,
    AXIS,
    BACKDRIVABLE,
    FRICTION,
    LEVER,
    PARENT,
    POINT,
    PRISMATIC,
    RIGID,
    SPRING,
    STOP,
    TENDON,
    TYPE,
    Tables,
)
from passivegrasp.model.values import Array, Vector

LAWS = ("balance", "spring", "cone", "dissipation", "joint", "limit")
_BALANCE, _SPRING, _CONE, _DISSIPATION, _JOINT, _LIMIT = range(len(LAWS))
# Half of the promise, so that a referee who rounds differently also accepts.
_ACCEPTED = TOLERANCE / 2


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
        math.radians(uncertainty_deg),
        np.array(states, order="C"),
        np.empty(len(tables.joints)),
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
    eta: float,
    states: Array,
    torques: Array,
    worst: Array,
) -> None:
    for k in range(len(states)):
        state, record = states[k], worst[k]
        _check_contacts(contacts, joints, length, eta, state, torques, record)
        _check_drives(joints, drives, length, state, torques, record)
        for limit in limits:
            margin = limit[-1]
            for i in range(len(state)):
                margin += limit[i] * state[i]
            _note(record, _LIMIT, -margin)
        scale = _force_scale(len(contacts), drives, length, state)
        for law in range(len(record)):
            record[law] /= scale


@kernel
def _check_contacts(
    contacts: Array, joints: Array, length: float, eta: float, state: Array, torques: Array, record: Array
) -> None:
    motions = state[12 + 3 * len(contacts) :]
    for j in range(len(joints)):
        torques[j] = 0.0
    net_force, net_moment = _at(state, 0), _at(state, 3)
    for i in range(len(contacts)):
        arm, normal, force = _at(contacts[i], POINT), _at(contacts[i], AXIS), _at(state, 12 + 3 * i)
        net_force, net_moment = _add(net_force, 1.0, force), _add(net_moment, 1.0, _cross(arm, force))
        motion = _add(_at(state, 6), 1.0, _cross(_at(state, 9), arm))
        j = int(contacts[i, PARENT])
        while j >= 0:
            column = _at(joints[j], AXIS)
            if not joints[j, PRISMATIC]:
                column = _cross(column, _add(arm, -1.0, _at(joints[j], POINT)))
            motion = _add(motion, -motions[j], column)
            torques[j] += _dot(column, force)
            j = int(joints[j, PARENT])
        pressure, gap = _dot(force, normal), _dot(motion, normal)
        friction, slip = _add(force, -pressure, normal), _add(motion, -gap, normal)
        speed, most = _norm(slip), contacts[i, FRICTION] * max(pressure, 0.0)
        _note(record, _SPRING, abs(pressure - max(0.0, -gap * math.cos(eta) - speed * math.sin(eta))))
        _note(record, _CONE, _norm(friction) - most)
        if speed > 0:
            _note(record, _DISSIPATION, min(speed, _norm(_add(friction, most / speed, slip))))
    _note(record, _BALANCE, math.hypot(_norm(net_force), _norm(net_moment) / length))


@kernel
def _check_drives(
    joints: Array, drives: Array, length: float, state: Array, torques: Array, record: Array
) -> None:
    n, count = len(joints), len(drives)
    first = len(state) - 2 * count - 2 * n
    motions, reported = state[first:], state[first + n :]
    efforts, commands = state[first + 2 * n :], state[first + 2 * n + count :]
    for j in range(n):
        lever, supplied = 1.0 if joints[j, PRISMATIC] else length, 0.0
        for k in range(count):
            supplied += drives[k, ARMS + j] * efforts[k]
        _note(record, _JOINT, (abs(supplied - torques[j]) + abs(reported[j] - torques[j])) / lever)
    for k in range(count):
        kind, lever, travel = drives[k, TYPE], drives[k, LEVER], 0.0
        for j in range(n):
            travel += drives[k, ARMS + j] * motions[j] * lever
        surplus = (efforts[k] - commands[k]) / lever
        if kind == BACKDRIVABLE or kind == SPRING:  # noqa: SIM109
            _note(record, _JOINT, abs(surplus))
        elif kind == RIGID or (commands[k] == 0 and kind != STOP and kind != TENDON):
            _note(record, _JOINT, abs(travel))
        else:
            sign = -1.0 if commands[k] < 0 and kind != TENDON else 1.0
            _note(record, _JOINT, abs(min(sign * travel, sign * surplus)))


@kernel
def _force_scale(contacts: int, drives: Array, length: float, state: Array) -> float:
    scale = max(_norm(_at(state, 0)), _norm(_at(state, 3)) / length)
    for k in range(len(drives)):
        scale = max(scale, abs(state[len(state) - len(drives) + k]) / drives[k, LEVER])
    if scale > 0:  # Not the contact forces: huge wedging forces would hide an error as large as the load.
        return scale if scale < np.inf else 1.0
    scale = 1e-12
    for i in range(contacts):
        scale = max(scale, _norm(_at(state, 12 + 3 * i)))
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
