"""Why a finger stopped closing before it reached the object."""

import mujoco
import numpy as np

from passivegrasp.engines.local.following.fixed_contacts import crossed
from passivegrasp.engines.local.following.stage import OBJECT
from passivegrasp.hands.hand import Hand
from passivegrasp.hands.mechanism.directions import actuator_motions
from passivegrasp.hands.mechanism.names import listed
from passivegrasp.model.values import Array
from passivegrasp.scenes.linear_grasp import joint_spans, unit_wrenches
from passivegrasp.scenes.mechanics import SceneMechanics

_AT_LIMIT = 1e-3  # of a joint's range
_TOUCHING = 1.5e-3  # of the hand's size
_HEAD_ON = 0.5  # the cosine within which a finger would still go towards the object
_MOST_NAMED = 4


class Stalls:
    """A closed hand, whose actuators moved in the directions `signs`."""

    def __init__(self, hand: Hand, mechanics: SceneMechanics, signs: Array) -> None:
        self._hand, self._mechanics, mechanism, count = hand, mechanics, hand._mechanism, len(hand.joints)
        q, low, high = (
            mechanics.first.pose.qpos[mechanism.addresses],
            mechanism.low[:count],
            mechanism.high[:count],
        )
        self._posture, near = (
            mechanism.posture(mujoco.MjData(mechanism.model), q),
            _AT_LIMIT * np.nan_to_num(high - low, posinf=0),
        )
        self._sides = 1.0 * (q <= low + near) - (q >= high - near)
        self._motions = actuator_motions(self._posture, np.ones(count)) * signs[:, None]
        self._own = np.searchsorted(
            mechanics.linkage.dofs, mechanism.dofs
        )  # the hand's joints among the stage's

    def notes(self, touching: Array) -> list[str]:
        """Return a message for the fingers that a coupling jams, and one for those that another link blocks.

        `touching` has the geoms that touch the object.
        """
        mechanics, posture, stage = self._mechanics, self._posture, self._mechanics.first.stage
        chains, links = (
            mechanics.linkage.chains,
            mechanics.linkage.links[mechanics.model.geom_bodyid[touching]],
        )
        loaded = chains[links].any(axis=0)[self._own]
        meeting = stage.contacts[
            (stage.contacts["pushed"] != OBJECT) & (stage.contacts["gap"] < _TOUCHING * self._hand._size)
        ]
        partings = (joint_spans(chains, meeting) * (unit_wrenches(meeting) @ stage.twists.T))[:, self._own]
        jams, blocks = [], []
        for actuator, arms, motion in zip(
            self._hand.actuators, posture.actuator_arms, self._motions, strict=True
        ):
            moving = np.abs(motion) > 1e-6 * np.abs(motion).max(initial=0)
            pressed = moving & (self._sides * motion < 0)  # joints that the motion pushes into a limit
            if not moving.any() or loaded[moving].any() or pressed[arms != 0].any():
                continue
            for j in np.flatnonzero(pressed)[:1]:
                coupling = posture.coupling_names[int(np.abs(posture.couplings[:, j]).argmax())]
                jams.append(
                    f"{actuator.name!r} stops because the coupling {coupling!r} holds "
                    f"{self._hand.joints[j]!r} against its limit"
                )
            for one, other in meeting["shapes"][partings @ motion < 0][: int(not pressed.any())].tolist():
                blocks.append(f"{mechanics.names.links[one]!r} meets {mechanics.names.links[other]!r}")
        notes = [f"{_joined(jams)}; widen that limit, or correct the coupling"] if jams else []
        return notes + (
            [f"fingers stop on each other before the object: {_joined(blocks)}"] if blocks else []
        )

    def stopped_short(self, link: int, point: Array, normal: Array) -> str | None:
        """Return the joints at their limits, in words, if closing further would bring a link's point to the
        object."""
        stage, motion = self._mechanics.first.stage, self._motions.sum(axis=0)
        twist = (motion * self._mechanics.linkage.chains[link, self._own]) @ stage.twists[self._own]
        velocity = twist[:3] + crossed(twist[None, 3:], (point - self._mechanics.first.pose.centre)[None])[0]
        stopped = np.flatnonzero(self._sides * motion < 0)
        if not len(stopped) or velocity @ normal <= _HEAD_ON * np.linalg.norm(velocity):
            return None
        return listed([self._hand.joints[j] for j in stopped], _MOST_NAMED)


def _joined(items: list[str]) -> str:
    distinct = list(dict.fromkeys(items))
    return "; ".join(distinct[:_MOST_NAMED]) + " and more" * (len(distinct) > _MOST_NAMED)
