"""Close the fingers on an object that stays where it is.

Each closing actuator advances a little in every stage, with no more than its effort, and does not go back.
So a link stops where friction holds it and the links beyond it go on, while springs share the motion among
the joints of a tendon or linkage. The other actuators hold still.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.mechanics import Loading, Segment
from passivegrasp.engines.local.following.ramp import rest_under
from passivegrasp.engines.local.following.stage import MOTION, OBJECT, Records, state_parts
from passivegrasp.model.values import AnyArray, Array
from passivegrasp.scenes.contacts.true_surfaces import TrueSurfaces
from passivegrasp.scenes.forces.rows import make_rows
from passivegrasp.scenes.mechanics import SceneMechanics
from passivegrasp.scenes.participants import Mask

_SAFE_FRICTION = 0.5  # of the true one, so that the closed hand is not on the verge of slipping
_HARDENING = 30.0  # the closed hand just touches; the scene then presses it in
_FIRST_STEP, _LONGEST_STEP = 0.02, 0.15  # rad
_NEAR, _FAR = 0.012, 0.04  # of the hand's size: how far links move in a stage, as they arrive and before
# Times the closing force. Other motors cannot push one back, but a stage that went too far can.
_RATCHET = 8.0
_ROUGH_STEP = 0.003  # m
_STILL = 2e-6  # of the hand's size
_MOST_STAGES = 200


class Closed(NamedTuple):
    """The poses on the way, the closed one last; and its segment."""

    way: list[Array]
    segment: Segment

    @property
    def touching(self) -> Records:
        """The contacts with the object that bear a force."""
        contacts = self.segment.stage.contacts
        return contacts[
            (contacts["pushed"] == OBJECT)
            & (state_parts(self.segment.stage, self.segment.states[0])[1][:, 0] > 0)
        ]


def is_one_sided(normals: Array) -> bool:
    """Say whether there are contacts, but no two that oppose each other."""
    return bool(len(normals)) and not (normals @ normals.T < -0.3).any()


class Closing:
    """Takes over a scene's mechanics. `efforts` has a signed one for each row that closes, and `size` is the
    hand's.

    Each such row gives way to two of closing: a *pusher*, whose target is one step ahead, and a *ratchet*.
    A `rough` closing stops at a tenth of a millimetre or so, and soon.
    """

    def __init__(
        self, mechanics: SceneMechanics, efforts: Mapping[int, float], size: float, rough: bool = False
    ) -> None:
        assert isinstance(mechanics.source, TrueSurfaces)
        follower.warm_up()
        mechanics.source.for_closing(_SAFE_FRICTION, _HARDENING, 0.25 if rough else 1.5)
        self._mechanics, self._size, self._rough = mechanics, size, rough
        self._near, self._far = [min(_NEAR * size, _ROUGH_STEP)] * 2 if rough else (_NEAR * size, _FAR * size)
        self._firmness, forces, stage = (
            mechanics.source.pairs["stiffness"].max(),
            mechanics.forces,
            mechanics.first.stage,
        )
        self._motors, self.closers = (
            np.array(sorted(set(forces.row_of.values())), int),
            np.array(list(efforts), int),
        )
        holders = [k for k in self._motors.tolist() if k not in efforts]
        signs, levers, count = np.sign(list(efforts.values())), stage.rows["lever"], len(efforts)
        self._sources = np.concatenate([self.closers, self.closers, holders]).astype(int)
        self._signs = np.concatenate([signs, signs, np.ones(len(holders))])
        # However weak the command, the hand must still close against its springs.
        springs = stage.rows[forces.springs]
        sprung = np.abs(springs["command"]) + springs["stiffness"] * mechanics.length / springs["lever"]
        spring_force = float((sprung / springs["lever"]).max(initial=0))
        pushes = np.maximum(np.abs(list(efforts.values())), 2 * spring_force * levers[self.closers])
        self._force = float((pushes / levers[self.closers]).max(initial=1e-9))
        # However strong it is, the springs and not the steps' damping must share out a tendon's motion.
        self._floor = float(np.clip(10 * spring_force or self._force, self._force / 100, self._force))
        rows, own = make_rows(len(self._sources)), stage.rows.copy()
        rows["lever"] = levers[self._sources]
        rows["lowest"] = [
            *-pushes,
            *0 * pushes,
            *(0.0 if forces.types[k] == "tendon" else -math.inf for k in holders),
        ]
        rows["highest"][: 2 * count] = np.append(pushes, _RATCHET * self._force * levers[self.closers])
        rubbing = own["ratchets"] > 0  # friction only slows the fingers
        own["lowest"][rubbing] = own["highest"][rubbing] = 0.0
        stage = stage._replace(
            rows=np.append(own, rows), arms=np.vstack([stage.arms, stage.arms[self._sources]])
        )
        self._first = Segment.starting(
            stage, np.append(mechanics.first.states[0], np.zeros(len(rows))), mechanics.first.pose
        )
        self._own = len(own)
        self._units = np.abs(stage.arms[self.closers]) @ np.where(
            stage.twists[:, 3:].any(axis=1), 1.0, size / 2
        )

    def close(self, qpos: Array | None = None, moving: Mask | bool = True) -> Closed:
        """Close from the scene's pose, or from another. Of the `closers`, only those that are `moving` do."""
        mechanics, first = self._mechanics, self._first
        mechanics.look_ahead = 1.5 * self._far
        segment = (
            mechanics.next_segment(first, first.states[0]) if qpos is None else mechanics.placed(qpos, first)
        )
        segment.stage.rows["travel"][self._own :] = 0.0
        return self._run(segment, [], moving, pushing=False)

    def push(self, closed: Closed, moving: Mask | bool = True) -> Closed:
        """Go on closing, while the fingers may push the object but not turn it."""
        return self._run(closed.segment, closed.way[:-1], moving, pushing=True)

    def _run(self, segment: Segment, way: list[Array], moving: Mask | bool, pushing: bool) -> Closed:
        mechanics, size, step = self._mechanics, self._size, _FIRST_STEP * (1 + self._rough)
        stage = segment.stage._replace(
            freedom=np.repeat([1.0 * pushing, 0.0], 3),
            rows=segment.stage.rows.copy(),
            arms=segment.stage.arms.copy(),
        )
        segment = replace(segment, stage=stage)
        walks = follower.walk_to_rest(
            mechanics, segment, Loading(np.zeros(6), 0.0, np.zeros(6), math.inf, math.inf, 2e-3, 0.0)
        )
        walk, levers = walks[0], stage.levers
        walk["floor"], walk["gripped"], walk["shear"], walk["rigid"] = self._floor, 0, 2.0, 2 * self._firmness
        longest = max(levers[6:].min(initial=1), min(size / 2, levers[6:].max(initial=0)))
        still, stages = (200 * _STILL, 9) if self._rough else (_STILL, _MOST_STAGES)
        for _ in range(stages):
            way.append(segment.pose.qpos)
            self._advance(segment, step * moving)
            walk["reach"] = walk["stride"] = 3 * step * longest
            # A link that arrives within the stage would otherwise rub against all of its way there.
            segment.stage.contacts["friction"][segment.stage.contacts["gap"] > self._near / 200] = 0.0
            state, before = (
                rest_under(segment.stage, walks, segment.states[0], 0.0)[1],
                mechanics.data.geom_xpos.copy(),
            )
            segment = mechanics.next_segment(segment, state)
            turned = np.abs(state[MOTION : MOTION + len(levers)] * levers).max()
            if (moved := max(float(np.abs(mechanics.data.geom_xpos - before).max()), turned)) < still * size:
                break
            gaps = segment.stage.contacts["gap"][segment.stage.contacts["pushed"] == OBJECT]
            wanted = max(gaps[gaps > self._near / 10].min(initial=self._far), self._near)
            step = min(step * min(wanted / moved, 2.0), _LONGEST_STEP)
        # The last step takes out the give of the contacts, so that the links just touch.
        self._advance(segment, step * moving * (0.05 if self._rough else 1))
        contacts = segment.stage.contacts
        contacts["gap"] -= state_parts(segment.stage, segment.states[0])[1][:, 0] / contacts["stiffness"]
        segment = mechanics.next_segment(segment, rest_under(segment.stage, walks, segment.states[0], 0.0)[1])
        return Closed([*way, segment.pose.qpos], segment)

    def _advance(self, segment: Segment, steps: AnyArray | float) -> None:
        """Put the rows of closing in the place of the actuators' own, with targets one step ahead."""
        rows, arms, own, count = segment.stage.rows, segment.stage.arms, self._own, len(self.closers)
        rows["lowest"][self._motors] = rows["highest"][self._motors] = 0.0
        arms[own:] = arms[self._sources] * self._signs[:, None]
        rows["travel"][own : own + count] = -steps * self._units
        rows["travel"][own + count : own + 2 * count] = 0.0
