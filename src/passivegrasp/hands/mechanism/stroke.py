"""A hand's stroke from open to shut with nothing in it, and where its fingertips go."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from passivegrasp.hands.mechanism.joint_values import completed_pose, unit_steps
from passivegrasp.hands.mechanism.transmissions import Mechanism
from passivegrasp.hands.reading.links import Part
from passivegrasp.model.values import Array

_AS_FAR = 0.85  # of the longest reach in a linkage: a link that reaches less is no fingertip
_UNLIMITED = 1.0  # rad each way, for a joint without limits


class Stroke:
    """`ends` has, for each joint that a closing actuator pushes, its value when open and when shut."""

    def __init__(self, mechanism: Mechanism, data: Any, signs: Array, size: float) -> None:
        self._mechanism, self._data, count = mechanism, data, len(mechanism.joints)
        posture = mechanism.posture(data, mechanism.reference)
        pushes, self._coupled = signs @ posture.actuator_arms, posture.couplings.any()
        self._known = dict[float, Array]()  # poses by share, from which a linkage starts
        travel = _UNLIMITED * unit_steps(mechanism.prismatic, size)
        low, high = mechanism.low[:count], mechanism.high[:count]
        low = np.where(np.isfinite(low), low, mechanism.reference - travel)
        high = np.where(np.isfinite(high), high, mechanism.reference + travel)
        self.ends = {
            j: (low[j], high[j])[:: 1 if pushes[j] > 0 else -1] for j in np.flatnonzero(pushes).tolist()
        }

    def pose(self, share: float, others: Mapping[int, float] | None = None) -> Array:
        """Return all joint values at a share of the way from open to shut, with some `others` set too."""
        values = {j: wide + share * (shut - wide) for j, (wide, shut) in self.ends.items()}
        values |= others or {}
        if not self._coupled:
            q = self._mechanism.reference.copy()
            q[list(values)] = list(values.values())
            return q
        start = self._known[min(self._known, key=lambda known: abs(known - share))] if self._known else None
        self._known[share] = q = completed_pose(self._mechanism, self._data, values, start)
        return q


def part_centres(parts: Sequence[Part], data: Any) -> Array:
    """Return the middle of each part in the pose of `data`."""
    return np.array([part.pose(data).apply(part.centre) for part in parts])


def fingertips(mechanism: Mechanism, parts: Sequence[Part], data: Any) -> dict[int, Array]:
    """Return, by its last joint, the middle of each finger's last link in the pose of `data`.

    A linkage has several last joints in each finger; only the one whose link reaches furthest counts.
    """
    owners, centres = (
        mechanism.last_joints[mechanism.model.geom_bodyid[[p.geom for p in parts]]],
        part_centres(parts, data),
    )
    points = {
        tip: centres[owners == tip].mean(axis=0) for tip in np.intersect1d(mechanism.tips, owners).tolist()
    }
    posture = mechanism.posture(data)
    own, coupled = mechanism.chains & ~mechanism.wrist, np.abs(posture.couplings).sum(axis=0) > 0
    linked = [tip for tip in points if coupled[tip] and own[tip].any()]
    if not linked:
        return points
    base = data.xanchor[mechanism.joint_ids][[own[tip].argmax() for tip in linked]].mean(axis=0)
    reach = {tip: np.linalg.norm(centres[owners == tip] - base, axis=1).max() for tip in linked}
    # Fingers with couplings of their own, such as a tendon each, are no parts of one linkage.
    linkage = mechanism.linkages(posture)
    furthest = {tip: max(reach[t] for t in linked if linkage[t] == linkage[tip]) for tip in linked}
    return {tip: p for tip, p in points.items() if tip not in reach or reach[tip] > _AS_FAR * furthest[tip]}


def fixed_jaw(mechanism: Mechanism, parts: Sequence[Part], data: Any) -> tuple[int, Array] | None:
    """Return, for a hand with one finger, the first joint of that finger and the middle of what it closes on.

    A link is a fixed jaw if it reaches along the finger, well past the joint that follows it.
    """
    owners = mechanism.last_joints[mechanism.model.geom_bodyid[[part.geom for part in parts]]]
    if len(mechanism.tips) != 1:
        return None
    posture, joint = mechanism.posture(data, mechanism.reference), int(mechanism.tips[0])
    centres = part_centres(parts, data)
    corners = [
        part.pose(data).apply(np.array(np.meshgrid(*part.shape.bounds.T)).reshape(3, -1).T) for part in parts
    ]
    while joint >= 0:
        beyond, before = mechanism.chains[owners, joint], np.flatnonzero(owners == mechanism.parents[joint])
        if beyond.any() and len(before):
            arm = centres[beyond].mean(axis=0) - posture.origins[joint]
            arm -= (arm @ posture.axes[joint]) * posture.axes[joint]
            jaw = [k for k in before if ((corners[k] - posture.origins[joint]) @ arm).max() > arm @ arm > 0]
            if jaw:
                return joint, centres[jaw].mean(axis=0)
        joint = int(mechanism.parents[joint])
    return None
