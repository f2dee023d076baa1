"""The directions in which an import's actuators close, and the joint values that it starts from."""

from collections.abc import Callable, Mapping

import mujoco
import numpy as np

from passivegrasp.hands.hand import Hand
from passivegrasp.hands.mechanism.directions import closing_signs
from passivegrasp.hands.mechanism.joint_values import check_couplings, completed_pose
from passivegrasp.hands.mechanism.stroke import Stroke
from passivegrasp.model.values import Array

_OPENINGS = (0.25, 0.5, 0.75, 1.0)  # shares of the way to wide open
_CLEAR = 5e-4  # of the hand's size: a finger that reaches no deeper into the object is clear of it


def actuator_signs(hand: Hand, centre: Array | None, named: Mapping[int, float]) -> Array:
    """Return the direction in which each actuator is to move, or 0.

    `centre` is the object's, in the hand's frame.
    """
    mechanism, signs = hand._mechanism, np.array([actuator.closing for actuator in hand.actuators], float)
    if (
        len(mechanism.tips) == 1 and hand._fixed_jaw is None and centre is not None
    ):  # nothing else to close on
        signs[:] = closing_signs(mechanism, hand._parts, mujoco.MjData(mechanism.model), centre)
    signs[list(named)] = np.sign(list(named.values()))
    return signs


def starting_pose(
    hand: Hand, given: dict[int, float], signs: Array, depth: Callable[[Array], float], notes: list[str]
) -> Array:
    """Return the given joint values, completed. With none, a hand that is to close starts open enough.

    `depth` gives how far the fingers reach into the object at some joint values.
    """
    mechanism, count = hand._mechanism, len(hand.joints)
    data = mujoco.MjData(mechanism.model)
    q = completed_pose(mechanism, data, given)
    posture = mechanism.posture(data, q)
    check_couplings(mechanism, posture, notes)
    if given or not signs.any():
        return q
    pushes, low, high = signs @ posture.actuator_arms, mechanism.low[:count], mechanism.high[:count]
    ends = Stroke(mechanism, data, signs, hand._size).ends
    shut = ((pushes < 0) & (q <= low)) | ((pushes > 0) & (q >= high))
    if shut.any():
        q = completed_pose(mechanism, data, {j: ends[j][0] for j in np.flatnonzero(shut).tolist()})
    wider = (
        completed_pose(mechanism, data, {j: q[j] + share * (wide - q[j]) for j, (wide, _) in ends.items()})
        for share in _OPENINGS
    )
    # Opening helps only if it clears the object; a hand that is buried anyway stays as it was.
    return (
        q
        if depth(q) <= _CLEAR * hand._size
        else next((each for each in wider if depth(each) <= _CLEAR * hand._size), q)
    )
