"""Which actuators close the hand, and in which direction. No model says so; its geometry does."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from passivegrasp.hands.mechanism.joint_values import completed_pose, mobility
from passivegrasp.hands.mechanism.transmissions import Mask, Mechanism, Posture
from passivegrasp.hands.reading.links import Part
from passivegrasp.model.values import Array

ALONG_THE_KNUCKLES = 0.8  # the cosine between a flexing joint's axis and that of the finger's last joint


def closing_signs(
    mechanism: Mechanism, parts: Sequence[Part], data: Any, goal: Array | None = None
) -> list[int]:
    """Return for each actuator the sign of the command that closes the hand, or 0.

    A joint flexes if its axis lies along that of its finger's last joint. Two things vote on the
    direction: whether the fingertip then moves towards the other tips (or towards `goal`), both in the
    hand's zero pose and half closed, and on which side of zero most of the joint's range lies.
    """
    count = len(mechanism.joints)
    rest = mechanism.posture(data, mechanism.reference)
    flexes = _flexing(mechanism, rest)
    low, high = mechanism.low[:count], mechanism.high[:count]
    limited = np.isfinite(high - low)
    middle, lopsided = mechanism.reference.copy(), np.zeros(count)
    middle[limited] = (low[limited] + high[limited]) / 2
    lopsided[limited] = 2 * (middle - mechanism.reference)[limited] / (high - low)[limited]
    motions = actuator_motions(rest, mobility(mechanism, mechanism.reference))
    driving = np.abs(rest.actuator_arms).sum(axis=1)
    closes = np.abs(rest.actuator_arms) @ flexes > 0.5 * driving
    votes = 0.75 * (rest.actuator_arms @ (lopsided * ~mechanism.prismatic)) / np.maximum(driving, 1e-300)
    votes += _approach(mechanism, parts, data, rest, motions, goal)
    half = completed_pose(
        mechanism, data, {int(j): middle[j] for j in np.flatnonzero(flexes & mechanism.driven)}
    )
    posture = mechanism.posture(data, half)
    votes += _approach(
        mechanism, parts, data, posture, actuator_motions(posture, mobility(mechanism, half)), goal
    )
    signs = np.where(_pooled(mechanism, rest, votes, closes) < 0, -1, 1) * closes
    return [
        max(0, int(s)) if a.pulls_only else int(s) for a, s in zip(mechanism.actuators, signs, strict=True)
    ]


def _flexing(mechanism: Mechanism, posture: Posture) -> Mask:
    tips = mechanism.tips
    along = np.abs(posture.axes[tips] @ posture.axes.T) > ALONG_THE_KNUCKLES
    along &= mechanism.prismatic[tips, None] == mechanism.prismatic
    along |= mechanism.prismatic  # a jaw may carry a swivelling pad
    return (
        ((along & mechanism.chains[tips]).sum(axis=0) > 0)
        & ~mechanism.wrist
        & ~mechanism.props
        & ~mechanism.pinned
    )


def actuator_motions(posture: Posture, weights: Array) -> Array:
    """Return (actuators, joints): how the joints move when each actuator advances.

    `weights` are `mobility`.
    """
    rows, pulls = posture.couplings * weights, posture.actuator_arms * weights
    return (pulls - pulls @ np.linalg.pinv(rows, rcond=1e-9) @ rows) * weights


def _approach(
    mechanism: Mechanism,
    parts: Sequence[Part],
    data: Any,
    posture: Posture,
    motions: Array,
    goal: Array | None,
) -> Array:
    """Return for each actuator the cosine between its fingertips' motion and the way to the other tips."""
    owners = mechanism.last_joints[mechanism.model.geom_bodyid[[part.geom for part in parts]]]
    centres = np.array([part.pose(data).apply(part.centre) for part in parts])
    tips = np.intersect1d(mechanism.tips, owners)
    points = np.array([centres[owners == tip].mean(axis=0) for tip in tips]).reshape(-1, 3)
    if goal is None and len(tips) > 1:
        ways = points.mean(axis=0) - points
    elif goal is not None or (owners < 0).any():
        ways = (centres[owners < 0].mean(axis=0) if goal is None else goal) - points
    else:
        return np.zeros(len(motions))
    ways /= np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), 1e-9)
    velocities = mechanism.jacobians(posture, points, tips) @ motions.T
    speeds = np.linalg.norm(velocities, axis=1).sum(axis=0)
    return np.einsum("ti,tia->a", ways, velocities) / np.maximum(speeds, 1e-300)


def _pooled(mechanism: Mechanism, posture: Posture, votes: Array, closes: Mask) -> Array:
    """Let the motors of one finger vote together, because its joints all curl the same way."""
    joints = np.abs(posture.actuator_arms).argmax(axis=1)
    alone = closes & [actuator.joint is not None for actuator in mechanism.actuators]
    alone &= ~posture.couplings[:, joints].any(axis=0) & ~mechanism.prismatic[joints]
    chains = mechanism.chains[np.ix_(joints, joints)]
    fellows = (chains | chains.T) & np.outer(alone, alone)
    senses = np.sign(posture.axes[joints] @ posture.axes[joints].T) * fellows
    return np.where(alone, senses @ votes, votes)
