"""Move a scene's controls slowly through some stages, as a robot would, while the object is free."""

import math
from collections.abc import Mapping, Sized
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.mechanics import Loading, Segment
from passivegrasp.engines.local.following.ramp import HELD
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.hands.mechanism.versions import control_addresses
from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.values import Array
from passivegrasp.scenes.mechanics import SceneMechanics

_TOLERANCE = 0.03


class Squeezed(NamedTuple):
    """How it ended. The object is `held` if all came to rest within the limits on its motion."""

    held: bool
    segment: Segment
    way: list[Array]  # the `qpos` of each stage

    @property
    def qpos(self) -> Array:
        return self.way[-1]


def squeeze(
    mechanics: SceneMechanics,
    controls: Array,
    furthest: float = 0.1,
    most_turn: float = 3.0,
    most_stages: int = 300,
    start: Segment | None = None,
) -> Squeezed:
    """Come to rest under each row of `controls` in turn.

    The limits, in m and rad, count from the first pose.
    """
    follower.warm_up()
    loading = Loading(np.zeros(6), 0.0, mechanics.base, furthest, most_turn, _TOLERANCE, 0.0)
    segment, way, held = start or mechanics.first_segment(loading), list[Array](), True
    for control in controls:
        segment = mechanics.next_segment(segment, segment.states[segment.count - 1], control)
        path = follower.Path([segment], follower.walk_to_rest(mechanics, segment, loading))
        path.walks[0]["gripped"] = 0
        follower.advance(mechanics, path, math.inf, most_stages)
        segment, held = path.segments[-1], path.outcome == HELD and not path.doubt
        way += [each.pose.qpos for each in path.segments]
        if not held and not path.doubt:
            break
    return Squeezed(
        held, segment, [*way, mechanics.configuration(segment, segment.states[segment.count - 1]).qpos]
    )


def control_rows(model: Any, stages: Any) -> Array:
    """Return (stages, controls), from such an array or from mappings of each actuator to its control."""
    names = [name_of(model, "actuator", a) for a in range(len(model.actuator_trntype))]
    rows = np.zeros((len(stages) if isinstance(stages, Sized) else 0, model.nu))
    if not len(rows):
        raise InputError("controls must be a list of stages, as in [{'thumb': 0.0}, {'thumb': 1.0}]")
    for k, stage in enumerate(stages):
        if isinstance(stage, Mapping):
            for name in stage.keys() - set(names):
                raise InputError(f"controls: {unknown_name('actuator', name, names)}")
            if missing := [name for name in names if name not in stage]:
                raise InputError(f"controls: stage {k} lacks {', '.join(missing)}; give every actuator's")
        listed = [stage[name] for name in names] if isinstance(stage, Mapping) else stage
        where = f"controls: stage {k}, for {', '.join(names)},"
        rows[k, control_addresses(model)] = values.numbers(listed, where, len(names))
    return rows


def in_steps(stages: Array, steps: int = 4) -> Array:
    """Return the first stage, and then equal steps from each to the next."""
    return np.vstack(
        [stages[0], *(np.linspace(start, end, steps + 1)[1:] for start, end in pairwise(stages))]
    )
