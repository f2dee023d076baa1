"""From the joint values that a user gives to a pose of the whole hand that keeps its couplings."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from passivegrasp.hands.mechanism.transmissions import Mask, Mechanism, Posture
from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.values import Array

# By how much a value may miss a limit or a coupling: for a hinge in rad, then for a slide in m.
HARMLESS = (0.02, 5e-4)
MISTAKEN = (0.35, 5e-3)
OUT_OF_RANGE = (1.5, 0.02)  # optimised poses overstep their limits, but never by this much
STRIDE = 0.1  # rad: a linkage is followed in steps, so that it stays on its branch


def named_values(mechanism: Mechanism, joints: Any, degrees: bool, notes: list[str]) -> dict[int, float]:
    """Return the given values in rad and m by joint index, from a mapping or a bare list."""
    names = mechanism.joints
    if joints is None:
        return {}
    if not isinstance(joints, Mapping):
        listed = joints.tolist() if isinstance(joints, np.ndarray) else joints
        if not isinstance(listed, list | tuple):
            raise InputError("joints must map names to values, as in {'thumb': 0.5}, or be a list")
        order = _list_order(mechanism, len(listed))
        notes.append(f"the joint values have no names, and are taken in this order: {', '.join(order)}")
        joints = dict(zip(order, listed, strict=True))
    given = {}
    for key, value in joints.items():
        name = str(key)
        if name not in names:
            raise InputError(unknown_name("joint", name, names))
        j = names.index(name)
        if j in given:
            raise InputError(f"joint {name!r} is given twice; keep one")
        number = values.number(value, f"the value of joint {name!r}")
        given[j] = math.radians(number) if degrees and not mechanism.prismatic[j] else number
        _check_range(mechanism, j, given[j], degrees, notes)
    return given


def completed_pose(
    mechanism: Mechanism, data: Any, given: Mapping[int, float], start: Array | None = None
) -> Array:
    """Return all joint values: the given ones, those that couplings tie to them, and the rest at zero or
    `start`."""
    q, free = (mechanism.reference if start is None else start).copy(), np.ones(len(mechanism.joints), bool)
    target = q.copy()
    target[list(given)], free[list(given)] = list(given.values()), False
    coupled = mechanism.posture(data, q).couplings.any(axis=0)
    if not (free & coupled).any():
        return target
    steps = min(30, math.ceil(np.abs(target - q)[coupled].max() / STRIDE)) or 1
    for left in range(steps, 0, -1):
        q[~free] += (target - q)[~free] / left
        q, _ = keep_couplings(mechanism, data, q, mobility(mechanism, q) * free)
    return q


def mobility(mechanism: Mechanism, q: Array) -> Array:
    """Return how readily each joint gives way. One without a motor that rests on its stop stays there."""
    count = len(q)
    resting = (q <= mechanism.low[:count] + 1e-6) | (q >= mechanism.high[:count] - 1e-6)
    driven = mechanism.driven.copy()
    driven[list(mechanism.followers)] = True
    return np.where(resting & ~driven, 1e-4, 1.0)


def keep_couplings(
    mechanism: Mechanism, data: Any, q: Array, weights: Array, loose: Collection[str] = ()
) -> tuple[Array, Posture]:
    """Return the nearest pose that keeps the couplings, but for the `loose` ones, and pose `data` there."""
    posture = mechanism.posture(data, q)
    for _ in range(10):
        errors = posture.errors * [name not in loose for name in posture.coupling_names]
        step = (
            weights * np.linalg.lstsq(posture.couplings * weights, -errors, rcond=1e-9)[0]
            if errors.any()
            else 0 * q
        )
        if np.abs(step).max(initial=0) < 1e-9:
            break
        q = q + step
        posture = mechanism.posture(data, q)
    return q, posture


def check_couplings(mechanism: Mechanism, posture: Posture, notes: list[str]) -> None:
    """Refuse values that tear a coupling apart, and note those that strain it."""
    bands = [mechanism.coordinates[k] for k in mechanism.bands]
    for name, row, error in zip(
        posture.coupling_names, posture.couplings, np.abs(posture.errors), strict=True
    ):
        slides = int(mechanism.prismatic[np.abs(row).argmax()])
        if error > HARMLESS[slides] and name not in bands:
            tied = " and ".join(repr(mechanism.joints[j]) for j in np.flatnonzero(np.abs(row) > 1e-9))
            message = (
                f"the values of {tied} miss their coupling by {error:.3g} {('rad', 'm')[slides]}; "
                "give only the driven joint, and the others follow"
            )
            if error > MISTAKEN[slides]:
                raise InputError(message)
            notes.append(message)


def _list_order(mechanism: Mechanism, length: int) -> list[str]:
    names = mechanism.joints
    leaders = [name for j, name in enumerate(names) if j not in mechanism.followers]
    for order in (names, leaders):
        if length == len(order):
            return order
    shorter = f" (or {len(leaders)}, without the mimic joints)" if leaders != names else ""
    raise InputError(
        f"the list has {length} joint values, but the hand has {len(names)} joints{shorter}. "
        f"Give them by name, or in this order: {', '.join(names)}"
    )


def _check_range(mechanism: Mechanism, j: int, value: float, degrees: bool, notes: list[str]) -> None:
    slides, low, high = int(mechanism.prismatic[j]), mechanism.low[j], mechanism.high[j]
    unit, beyond = ("rad", "m")[slides], max(low - value, value - high)
    start = f"joint {mechanism.joints[j]!r} is at {value:.4g} {unit}"
    hint = "slides are in metres, not millimetres" if slides else "for degrees, set the degrees option"
    if degrees and not slides:
        hint = "with the degrees option, all angles are in degrees"
    if low <= -value <= high:
        hint = "check its sign"
    if beyond > OUT_OF_RANGE[slides]:
        raise InputError(f"{start}, far outside its range of {low:.4g} to {high:.4g}; {hint}")
    if beyond > HARMLESS[slides]:
        notes.append(
            f"{start}, outside its range of {low:.4g} to {high:.4g}"
            + f"; {hint}" * int(beyond > MISTAKEN[slides])
        )
    elif abs(value) > 2 * math.pi + HARMLESS[0] and not degrees:
        notes.append(f"{start}; {hint}")


def unit_steps(prismatic: Mask, size: float) -> Array:
    """Return for each joint the motion that compares to one radian, in a hand of this size."""
    return np.where(prismatic, size / 2, 1.0)
