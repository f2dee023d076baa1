"""Close the fingers on an object that stays where it is.

Each closing actuator advances a little in every stage, with no more than its effort, and does not go back.
So a link stops where friction holds it and the links beyond it go on, while springs share the motion among
the joints of a tendon or linkage. The other actuators hold still.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.mechanics import Loading, Segment
from passivegrasp.engines.local.following.ramp import rest_under
from passivegrasp.engines.local.following.stage import JOINT_MOTION, MOTION, OBJECT, state_parts
from passivegrasp.model.values import Array
from passivegrasp.scenes.contacts.true_surfaces import TrueSurfaces
from passivegrasp.scenes.forces.rows import make_rows
from passivegrasp.scenes.mechanics import SceneMechanics

_SAFE_FRICTION = 0.5  # of the true one, so that the closed hand is not on the verge of slipping
_HARDENING = 30.0  # the closed hand just touches; the scene then presses it in
_FIRST_STEP, _LONGEST_STEP = 0.02, 0.15  # rad
_NEAR, _FAR = 0.012, 0.04  # of the hand's size: how far links move in a stage, as they arrive and before
_RATCHET = (
    8.0  # times the closing force. Other motors cannot push one back, but a stage that went too far can
)
_STILL = 2e-6  # of the hand's size
_MOST_STAGES = 200


class Closed(NamedTuple):
    """The poses on the way, the closed one last; and its segment."""

    way: list[Array]
    segment: Segment

    @property
    def touching(self) -> Array:
        """The contacts with the object that bear a force."""
        contacts = self.segment.stage.contacts
        return contacts[
            (contacts["pushed"] == OBJECT)
            & (state_parts(self.segment.stage, self.segment.states[0])[1][:, 0] > 0)
        ]


class Closing:
    """Takes over a scene's mechanics. `efforts` has a signed one for each row that closes."""

    def __init__(self, mechanics: SceneMechanics, efforts: Mapping[int, float], size: float) -> None:
        assert isinstance(mechanics.source, TrueSurfaces)
        follower.warm_up()
        mechanics.source.with_friction(_SAFE_FRICTION, _HARDENING)
        self._mechanics, self._size, forces, stage = mechanics, size, mechanics.forces, mechanics.first.stage
        self._motors = np.array(sorted(set(forces.row_of.values())), int)
        self._closers, holders = (
            np.array(list(efforts), int),
            [k for k in self._motors.tolist() if k not in efforts],
        )
        signs, levers, count = np.sign(list(efforts.values())), stage.rows["lever"], len(efforts)
        self._sources, self._signs = (
            np.concatenate([self._closers, self._closers, holders]).astype(int),
            np.concatenate([signs, signs, np.ones(len(holders))]),
        )
        springs = stage.rows[
            [
                kind == "spring" and "/spring" in name
                for kind, name in zip(forces.types, forces.names, strict=True)
            ]
        ]
        # However weak the command, the hand must still close against its springs.
        sprung = (
            (np.abs(springs["command"]) + springs["stiffness"] * mechanics.length / springs["lever"])
            / springs["lever"]
        ).max(initial=0)
        rows = make_rows(len(self._sources))
        pushes = np.maximum(np.abs(list(efforts.values())), 2 * sprung * levers[self._closers])
        self._force = float((pushes / levers[self._closers]).max(initial=1e-9))
        rows["lever"], rows["lowest"][: 2 * count] = (
            levers[self._sources],
            np.append(-pushes, np.zeros(count)),
        )
        rows["highest"][: 2 * count] = np.append(pushes, _RATCHET * self._force * levers[self._closers])
        rows["lowest"][2 * count :] = [0.0 if forces.types[k] == "tendon" else -math.inf for k in holders]
        own = stage.rows.copy()
        own["lowest"][own["ratchets"] > 0] = own["highest"][own["ratchets"] > 0] = (
            0.0  # friction only slows it
        )
        stage = stage._replace(
            rows=np.append(own, rows),
            arms=np.vstack([stage.arms, stage.arms[self._sources]]),
            freedom=np.zeros(6),
        )
        self._first = Segment.starting(
            stage, np.append(mechanics.first.states[0], np.zeros(len(rows))), mechanics.first.pose
        )
        self._pushers, self._ratchets = (
            slice(len(own), len(own) + count),
            slice(len(own) + count, len(own) + 2 * count),
        )
        self._units = np.abs(stage.arms[self._closers]) @ np.where(
            stage.twists[:, 3:].any(axis=1), 1.0, size / 2
        )

    def run(self, start: Closed | None = None) -> Closed:
        """Step until no actuator advances. From a `start`, the fingers may push the object, but not turn it."""
        mechanics, size, step = self._mechanics, self._size, _FIRST_STEP
        segment = self._first if start is None else start.segment
        segment.stage.freedom[:3], mechanics.look_ahead = start is not None, 1.3 * _FAR * size
        segment, way = (
            mechanics.next_segment(segment, segment.states[0]),
            [] if start is None else start.way[:-1],
        )
        loading = Loading(np.zeros(6), 0.0, np.zeros(6), math.inf, math.inf, 1e-3, 0.0)
        walks = follower.walk_to_rest(mechanics, segment, loading)
        walk = walks[0]
        walk["floor"], walk["gripped"], walk["rigid"] = (
            self._force,
            0,
            walk["shear"] * mechanics.source.pairs["stiffness"].max(),
        )  # type: ignore[attr-defined]
        for _ in range(_MOST_STAGES):
            way.append(segment.pose.qpos)
            self._advance(segment, step)
            walk["reach"] = walk["stride"] = (
                3
                * step
                * max(
                    segment.stage.levers[6:].min(initial=1),
                    min(size / 2, segment.stage.levers[6:].max(initial=0)),
                )
            )
            state, before = (
                rest_under(segment.stage, walks, segment.states[0], 0.0)[1],
                mechanics.data.geom_xpos.copy(),
            )
            segment = mechanics.next_segment(segment, state)
            turned = np.abs(
                state[MOTION : JOINT_MOTION + len(segment.stage.parents)] * segment.stage.levers
            ).max()
            moved = max(float(np.abs(mechanics.data.geom_xpos - before).max()), turned)
            if moved < _STILL * size:
                break
            gaps = segment.stage.contacts["gap"][segment.stage.contacts["pushed"] == OBJECT]
            wanted = max(gaps[gaps > _NEAR * size / 10].min(initial=_FAR * size), _NEAR * size)
            step = min(step * min(wanted / moved, 2.0), _LONGEST_STEP)
            mechanics.look_ahead = 1.5 * _FAR * size
        # The last step takes out the give of the contacts, so that the links just touch.
        self._advance(segment, step)
        segment.stage.contacts["gap"] -= (
            state_parts(segment.stage, segment.states[0])[1][:, 0] / segment.stage.contacts["stiffness"]
        )
        segment = mechanics.next_segment(segment, rest_under(segment.stage, walks, segment.states[0], 0.0)[1])
        return Closed([*way, segment.pose.qpos], segment)

    def _advance(self, segment: Segment, step: float) -> None:
        """Put the rows of closing in the place of the actuators' own, with a target one step ahead."""
        rows, arms = segment.stage.rows, segment.stage.arms
        rows["lowest"][self._motors] = rows["highest"][self._motors] = 0.0
        arms[self._pushers.start :] = arms[self._sources] * self._signs[:, None]
        rows["travel"][self._pushers] = -step * self._units
        rows["travel"][self._ratchets] = 0.0
