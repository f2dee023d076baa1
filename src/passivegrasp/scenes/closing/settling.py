"""Let the fingers move the object until all is at rest."""

import math

import numpy as np

from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.mechanics import Loading
from passivegrasp.engines.local.following.ramp import HELD
from passivegrasp.engines.local.following.stage import OBJECT, state_parts
from passivegrasp.engines.outcome import INTERRUPTED
from passivegrasp.model.values import Array
from passivegrasp.scenes.mechanics import SceneMechanics

MOST_STAGES = 400
SQUEEZED_OUT = "the object is squeezed out"
_ANY_TURN = 3.0  # rad
_FORCE_TOLERANCE = 0.03


def settled(
    mechanics: SceneMechanics, furthest: float, most_stages: int = MOST_STAGES, *, pressing: bool = True
) -> Array | str:
    """Return the `qpos` at rest, with the object no further than `furthest`; or why there is none, in words.

    Unless the fingers must be `pressing`, the object may lie loose between them.
    """
    follower.warm_up()
    loading = Loading(np.zeros(6), 0.0, mechanics.base, furthest, _ANY_TURN, _FORCE_TOLERANCE, 0.0)
    path = follower.come_to_rest(mechanics, loading, math.inf, most_stages=most_stages)
    if path.doubt == INTERRUPTED:
        raise KeyboardInterrupt
    segment = path.segments[-1]
    stage, state = segment.stage, segment.states[segment.count - 1]
    _, forces, efforts = state_parts(stage, state)
    pressed = forces[stage.contacts["pushed"] == OBJECT, 0].max(initial=0.0)
    squeeze = np.abs(
        mechanics.first.states[0][len(mechanics.first.states[0]) - len(efforts) :] / stage.rows["lever"]
    )
    if path.doubt:
        return "the object does not come to rest"
    least = _FORCE_TOLERANCE * squeeze[list(mechanics.forces.row_of.values())].max(initial=0.0)
    if path.outcome != HELD or (pressing and pressed <= least):
        return SQUEEZED_OUT
    return mechanics.configuration(segment, state).qpos
