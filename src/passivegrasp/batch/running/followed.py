"""The labels that `hold` gives: its loads, the test of success, and the load under variation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from passivegrasp.batch.questions import AXES, Questions
from passivegrasp.batch.running.turns import LEAST_SECONDS
from passivegrasp.batch.sources.records import Built, Row
from passivegrasp.engines import clock
from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.mechanics import Loading
from passivegrasp.engines.outcome import INTERRUPTED
from passivegrasp.queries.hold import hold
from passivegrasp.queries.hold_result import HoldResult
from passivegrasp.queries.robustness import robustness

HOLD_TOLERANCE = 0.01  # the finest that labels use: a followed load is no more accurate
# DexGraspBench's test, in N, m and degrees.
SUCCESS_LOAD, MOST_SHIFT, MOST_TURN = 1.0, 0.05, 15.0
# Its force comes at once and acts for 2 s, so its object overshoots and creeps; hence these margins.
_OVERSHOOT, _CREEP_DEG = 1.4, 1.0
_COARSE = 0.15  # of the load: a test need not say where it fails

Hold = Callable[..., HoldResult]


def holder(built: Built, questions: Questions, deadline: float) -> Hold:
    """Return `hold` for a grasp. Each call may take a third of the time that is left."""
    usual: dict[str, Any] = {"tolerance": max(questions.tolerance, HOLD_TOLERANCE)}
    if built.scene is None:
        usual["normal_uncertainty_deg"] = questions.normal_uncertainty_deg

    def ask(direction: list[float], cap: float) -> HoldResult:
        seconds = max((deadline - clock.now()) / 3, LEAST_SECONDS)
        return hold(built.scene or built.stated(), direction, cap, time_limit=seconds, **usual)

    return ask


def success(ask: Hold, known: dict[str, HoldResult]) -> tuple[bool | None, str | None]:
    """Return whether 1 N is held along each axis, or why that is open. Some axes may be `known`."""
    doubt = None
    for name, axis in AXES.items():
        if (result := known.get(name) or ask(axis, SUCCESS_LOAD)).load < SUCCESS_LOAD:
            if result.status != "unknown":
                return False, None
            doubt = result.reason
    return (None, doubt) if doubt else (True, None)


def benchmark_success(built: Built, deadline: float) -> tuple[bool | None, str | None]:
    """The same as DexGraspBench judges it: motion counts from where the object lay at first."""
    assert built.origin is not None
    mechanics, walked = built.scene._mechanics, []
    turned = _motion(built.origin, mechanics.first.pose.qpos)[1]  # which a load may also undo
    most_turn = math.radians(min(MOST_TURN + turned, 90))
    for axis in AXES.values():
        loading = Loading(
            np.array(axis), _OVERSHOOT * SUCCESS_LOAD, mechanics.base, MOST_SHIFT, most_turn, _COARSE, 0.0
        )
        walked.append((path := follower.walk_up(mechanics, loading, deadline), loading))
        if path.doubt == INTERRUPTED:
            raise KeyboardInterrupt
        last = path.segments[-1]
        shift, turn = _motion(built.origin, mechanics.configuration(last, last.states[last.count - 1]).qpos)
        if not path.doubt and (
            path.load < loading.cap or shift > MOST_SHIFT or turn > MOST_TURN - _CREEP_DEG
        ):
            return False, None
    for path, loading in walked:  # only a success claims equilibria, so only then are they verified
        if (path := follower.certified(mechanics, path, loading, deadline)).doubt:
            return None, path.doubt
        if path.load < loading.cap:
            return False, None
    return True, None


def under_variation(built: Built, questions: Questions) -> tuple[Row, str | None]:
    """Return the columns of `robustness`, and why any is not known."""
    assert questions.variation is not None
    asked: dict[str, Any] = {"cap": questions.cap, "time_limit": questions.time_limit, "workers": 1}
    found = robustness(built.grasp or built.scene, questions.variation, questions.samples, **asked)
    floor, low = found.loads[found.status == "unknown"].min(initial=math.inf), found.quantile()
    row = {"robust_load": low if floor > low else None, "carried": found.carried if floor > 0 else None}
    return row, None if floor > low else f"a sample is undecided, at least {low:.6g}"


def _motion(origin: list[float], qpos: Any) -> tuple[float, float]:
    cosine = min(abs(float(np.dot(origin[3:], qpos[-4:]))), 1.0)
    return math.dist(origin[:3], qpos[-7:-4]), math.degrees(2 * math.acos(cosine))
