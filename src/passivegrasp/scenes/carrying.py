"""Kernels that carry a state over to the stage at the pose that it has led to.

Nothing is overwritten, unless a function says so.
"""

import math

import numpy as np
from numpy.typing import NDArray

from passivegrasp.engines.local.following.laws import pressure_at
from passivegrasp.engines.local.following.stage import (
    CONTACT,
    JOINT_MOTION,
    LOAD,
    MOTION,
    OBJECT,
    Record,
    Records,
    Stage,
    efforts_at,
    forces_at,
)
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import along, cross, dot, minus, norm, put, scaled, triple

Quaternion = tuple[float, float, float, float]

TIE = -1  # both shapes of a contact that ties the object to its own joints

_SAME_PLACE = 1e-3  # m: a reported point this near to an old one replaces it
_SAME_WAY = math.cos(math.radians(0.5))
MEMORY = 2  # the poses for which a loaded point is kept while its pair is reported elsewhere


@entry
def joint_twists(
    cdof: Array, dofs: NDArray[np.int64], centres: Array, roots: NDArray[np.int64], centre: Array, out: Array
) -> None:
    """Overwrite `out` (n, 6) with MuJoCo's joint motions, moved from their trees' centres to the object's."""
    for j in range(len(dofs)):
        spin, arm = triple(cdof[dofs[j]], 0), minus(triple(centre, 0), triple(centres[roots[j]], 0))
        put(out[j], 0, along(triple(cdof[dofs[j]], 3), 1.0, cross(spin, arm)))
        put(out[j], 3, spin)


@entry
def move_object(
    state: Array, offset: Array, local_centre: Array, pose: Array, centre: Array, moved: Array
) -> None:
    """Apply a state's motion to the object: overwrite its `pose` (a position, then wxyz) and its `centre`,
    and write into `moved` (6,) the shift and turn from rest, which were `offset` before."""
    turn = _from_rotation_vector(triple(state, MOTION + 3))
    w, x, y, z = _product(turn, (pose[3], pose[4], pose[5], pose[6]))
    put(centre, 0, along(triple(centre, 0), 1.0, triple(state, MOTION)))
    pose[3], pose[4], pose[5], pose[6] = w, x, y, z
    put(pose, 0, minus(triple(centre, 0), _rotated((w, x, y, z), triple(local_centre, 0))))
    put(moved, 0, along(triple(offset, 0), 1.0, triple(state, MOTION)))
    w, x, y, z = _product(turn, _from_rotation_vector(triple(offset, 3)))
    sine = norm((x, y, z))
    put(moved, 3, scaled(2 * math.atan2(sine, w) / sine if sine > 0 else 0.0, (x, y, z)))


@entry
def carry_over(
    found: Records, old: Stage, state: Array, exact: bool, keeping: bool
) -> tuple[Records, Records, Array]:
    """Return the contacts, the rows and the first state of the stage at the pose that `state` has led to.

    `exact` is that of the contacts' source, and `keeping` that of `next_segment`.
    """
    contacts, forces = (
        np.zeros(len(found) + len(old.contacts), CONTACT),
        np.zeros((len(found) + len(old.contacts), 4)),
    )
    old_forces = state[forces_at(old) : efforts_at(old)].reshape(-1, 4)
    count = 0
    while count < len(old.contacts) and old.contacts[count].shapes[0] == TIE:
        contacts[count], forces[count, 0] = old.contacts[count], old_forces[count, 0]
        contacts[count].gap = (old_forces[count ^ 1, 0] - old_forces[count, 0]) / contacts[count].stiffness
        count += 1
    first = count
    for k in range(len(found)):
        contacts[count] = found[k]
        _inherit(old.contacts, old_forces, contacts[count], forces[count], exact)
        count += 1
    reported = count
    for i in range(first, first if exact and not keeping else len(old.contacts)):
        contacts[count] = old.contacts[i]
        if _is_remembered(
            contacts[count], old_forces[i, 0], contacts[first:reported], triple(state, MOTION + 3), keeping
        ):
            for a in range(4):
                forces[count, a] = old_forces[i, a]
            count += 1
    for i in range(first, count if count > reported else first):  # remembered points must not stiffen a pair
        contacts[i].stiffness *= max(_count(contacts[first:reported], contacts[i]), 1) / _count(
            contacts[first:count], contacts[i]
        )
    rows, at = old.rows.copy(), forces_at(old)
    for k in range(len(rows)):
        for j in range(0 if rows[k].ratchets else len(old.parents)):
            rows[k].travel += old.arms[k, j] * state[JOINT_MOTION + j]
    start = np.zeros(at + 4 * count + len(rows))
    start[LOAD] = state[LOAD]
    for a in range(4 * count):
        start[at + a] = forces[a // 4, a % 4]
    for k in range(len(rows)):
        start[at + 4 * count + k] = state[efforts_at(old) + k]
    return contacts[:count], rows, start


@kernel
def _nearest(contacts: Records, contact: Record) -> tuple[int, float]:
    """Return the index and distance of the nearest contact between the same two shapes, or -1."""
    best, least = -1, math.inf
    for i in range(len(contacts)):
        if contacts[i].shapes[0] == contact.shapes[0] and contacts[i].shapes[1] == contact.shapes[1]:
            distance = norm(minus(triple(contacts[i].point, 0), triple(contact.point, 0)))
            if distance < least:
                best, least = i, distance
    return best, least


@kernel
def _count(contacts: Records, contact: Record) -> int:
    count = 0
    for i in range(len(contacts)):
        count += contacts[i].shapes[0] == contact.shapes[0] and contacts[i].shapes[1] == contact.shapes[1]
    return count


@kernel
def _inherit(old: Records, old_forces: Array, contact: Record, force: Array, exact: bool) -> None:
    """Give a contact the slack and the friction of the nearest old one between the same shapes."""
    i, _ = _nearest(old, contact)
    if i < 0:
        return
    if not exact:  # a contact that was open may not close by more than it could have in a short step
        distance = contact.gap + contact.slack
        contact.slack = old[i].slack if old_forces[i, 0] > 0 else min(old[i].slack, distance)
        contact.gap = distance - contact.slack
    first, new_first = triple(old[i].tangent, 0), triple(contact.tangent, 0)
    friction = along(
        scaled(old_forces[i, 1], first), old_forces[i, 2], cross(triple(old[i].normal, 0), first)
    )
    share = contact.stiffness / old[i].stiffness  # the points of a pair may have merged or parted
    friction, force[0], force[3] = scaled(share, friction), share * old_forces[i, 0], share * old_forces[i, 3]
    force[1], force[2] = dot(friction, new_first), dot(friction, cross(triple(contact.normal, 0), new_first))


@kernel
def _is_remembered(contact: Record, pressure: float, reported: Records, turn: Vector, keeping: bool) -> bool:
    """Move an old contact to the new pose, and return whether it still counts.

    A collision pass often reports only the deepest point of two flat faces.
    Without the points of the poses before, the faces would rock from one edge to the other for ever.
    """
    if pressure <= 0 or contact.age >= MEMORY + 2 * keeping or contact.adhesion != 0:
        return False
    if contact.pushed == OBJECT:
        put(contact.point, 0, along(triple(contact.point, 0), 1.0, cross(turn, triple(contact.point, 0))))
    i, distance = _nearest(reported, contact)
    is_new = i >= 0 and distance >= _SAME_PLACE and _count(reported, contact) < 3
    if not is_new and not (
        keeping
        and (
            i < 0
            or distance >= _SAME_PLACE
            or dot(triple(contact.normal, 0), triple(reported[i].normal, 0)) < _SAME_WAY
        )
    ):
        return False
    low, high = 0.0, max(pressure / contact.stiffness, contact.impedance[2])
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if pressure_at(contact, middle)[0] < pressure else (low, middle)
    contact.age, contact.gap = contact.age + 1, -high
    if i >= 0:
        contact.gap, contact.stiffness = max(-high, reported[i].gap), reported[i].stiffness
    return True


@kernel
def _from_rotation_vector(turn: Vector) -> Quaternion:
    angle = norm(turn)
    x, y, z = scaled(math.sin(angle / 2) / angle if angle > 0 else 0.0, turn)
    return math.cos(angle / 2), x, y, z


@kernel
def _product(p: Quaternion, q: Quaternion) -> Quaternion:
    u, v = (p[1], p[2], p[3]), (q[1], q[2], q[3])
    x, y, z = along(along(cross(u, v), p[0], v), q[0], u)
    return p[0] * q[0] - dot(u, v), x, y, z


@kernel
def _rotated(q: Quaternion, v: Vector) -> Vector:
    u = (q[1], q[2], q[3])
    return along(v, 2.0, cross(u, along(cross(u, v), q[0], v)))
