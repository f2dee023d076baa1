"""A grasp at rest under no load, and the scale of its commands that gives a grip force there."""

import math
from collections.abc import Callable

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.fixed_contacts import FixedContacts
from passivegrasp.engines.local.following.mechanics import Loading
from passivegrasp.engines.outcome import INTERRUPTED
from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.grip import grip_force

_SECONDS = 20.0
_MOST_TRIES = 16
_NONE = 1e-7  # of the force
_NEAR = 1e-4
_LEAST, _MOST = 0.95, 1.02  # of the force; where fingers roll, it changes in small jumps


def resting(grasp: Grasp, in_scene: bool) -> Equilibrium | None:
    """Return the equilibrium with no load: in the grasp's scene if `in_scene`, or else without its limits."""
    follower.warm_up()
    free = grasp._without_limits()
    mechanics = grasp.scene._mechanics if in_scene else FixedContacts(free._tables, free)
    loading, deadline = (
        Loading(np.eye(6)[0], 0.0, np.zeros(6), 0.05, math.radians(15), 0.01, 0.0),
        clock.now() + _SECONDS,
    )
    path = follower.follow(mechanics, loading, deadline)
    if path.doubt == INTERRUPTED:
        raise KeyboardInterrupt
    stated, state = path.stated
    return None if stated is None or state is None else Equilibrium(stated, state, 0.0)


def scale_for(
    force: float, rest_at: Callable[[float], Equilibrium | None], scale: float
) -> tuple[float, float]:
    """Return the scale whose grip force is nearest to `force`, and that force. `scale` is a guess."""
    tried: list[tuple[float, float]] = []
    for _ in range(_MOST_TRIES):
        rest = rest_at(scale)
        grip = 0.0 if rest is None else grip_force(rest)
        tried.append((scale, grip := grip * (grip > _NONE * force)))
        low = max((each for each, given in tried if given < force), default=0.0)
        high = min((each for each, given in tried if given > force and each > low), default=math.inf)
        if abs(grip / force - 1) < _NEAR or high < low * (1 + _NEAR):
            break
        slope = grip / scale
        if len(tried) > 1 and tried[-2][1] and grip and tried[-2][0] != scale:
            slope = max(
                (grip - tried[-2][1]) / (scale - tried[-2][0]), slope / 4
            )  # springs take a fixed part
        scale = max(scale + (force - grip) / slope, scale / 10) if slope > 0 else 3 * scale
        scale = scale if high == math.inf or low < scale < high else (low + high) / 2
    return min(tried, key=lambda pair: abs(pair[1] - force))


def reaches(grip: float, force: float) -> bool:
    """Return whether `scale_for` has found the force that it was asked for."""
    return _LEAST <= grip / force <= _MOST
