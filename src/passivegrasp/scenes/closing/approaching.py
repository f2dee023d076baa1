"""Close a hand whose wrist moves, on a weightless object that drifts on once it has been touched.

The hand stays where its wrist ends, and the object moves the other way. Each step starts from where the
object would be with no contact, so the damping of the steps acts as its inertia.
"""

import math

import mujoco
import numpy as np

from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.mechanics import Loading, Segment
from passivegrasp.engines.local.following.stage import JOINT_MOTION, MOTION
from passivegrasp.hands.pose import Pose
from passivegrasp.model.values import Array
from passivegrasp.scenes.scene import Scene
from passivegrasp.scenes.snapshot import state_of

_STAGES, _LAST_STAGES = 6, 30  # of one step; only the last has to come to rest
_LONGER = 2  # times the usual reach and look ahead: these stages need only lead to the right rest
_FURTHEST, _MOST_TURN, _TOLERANCE = 0.1, 1.0, 0.15  # the first two in m and rad, for one step


def approach(scene: Scene, segment: Segment, controls: Array, moves: list[Pose]) -> None:
    """Take a scene on from a segment. Each step has controls, and a move of the world as the hand sees it."""
    follower.warm_up()
    mechanics, velocity, turn = scene._mechanics, np.zeros(6), np.empty(3)
    loading = Loading(np.zeros(6), 0.0, mechanics.base, _FURTHEST, _MOST_TURN, _TOLERANCE, 0.0)
    usual = mechanics.look_ahead
    mechanics.look_ahead *= _LONGER
    for k, (control, move) in enumerate(zip(controls, moves, strict=True)):
        segment = mechanics.next_segment(segment, segment.states[segment.count - 1], control)
        centre = segment.pose.centre
        mujoco.mju_quat2Vel(turn, move._wxyz, 1.0)
        drift = np.append(move.apply(centre) - centre, turn)
        segment.stage.offset[:] = -drift - velocity  # it then ends as what the contacts add
        path = follower.Path([segment], follower.walk_to_rest(mechanics, segment, loading))
        segment.states[0, MOTION:JOINT_MOTION], path.walks[0]["gripped"] = drift + velocity, 0
        for key in ("reach", "trust", "stride"):
            path.walks[0][key] *= _LONGER
        follower.advance(mechanics, path, math.inf, _LAST_STAGES if k == len(moves) - 1 else _STAGES)
        segment = path.segments[-1]
        velocity += segment.stage.offset + segment.states[segment.count - 1, MOTION:JOINT_MOTION]
    mechanics.look_ahead = usual
    last = mechanics.next_segment(segment, segment.states[segment.count - 1], controls[-1])
    mechanics.first = Segment.starting(last.stage._replace(offset=np.zeros(6)), last.states[0], last.pose)
    scene._state = state_of(mechanics.model, mechanics.data)
