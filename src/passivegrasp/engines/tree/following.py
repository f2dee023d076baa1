"""The first failure along a ray: follow the equilibrium up from rest, and ask the tree where that fails."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME, Outcome, Settings
from passivegrasp.engines.tree.engine import check, scale_free
from passivegrasp.engines.tree.kernels.climbing import BOTTOM, TOP, follow
from passivegrasp.engines.tree.kernels.problem import LEVEL
from passivegrasp.engines.tree.questions import Question, ask_max_load
from passivegrasp.engines.tree.runner import OutOfTime, Runner
from passivegrasp.engines.tree.search import Findings, search
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.model.verifier import count_verified

WIDEST_STEP = 1 / 50  # of the cap
STEPS_AT_A_TIME = 192


@dataclass(slots=True)
class Ascent(Outcome):
    """`bound` is a load that is proved to fail, and `resolution` the widest step between loads that hold."""

    resolution: float | None = None


def safe_load(grasp: Grasp, direction: Array, cap: float, settings: Settings) -> Ascent:
    """Bracket the first load `s * direction` without an equilibrium."""
    if scale_free(grasp):
        found = check(grasp, cap * direction, settings.reporting(lambda: (0.0, None)))
        if found.state is not None:
            return Ascent(found.state, cap, cap, None, found.nodes, resolution=0.0)
        # Every load above zero fails alike, so any small one closes the bracket.
        failing = None if found.reason else 1e-9 * min(cap, 1.0)
        return Ascent(
            np.zeros(grasp._tables.layout.size), 0.0, failing, found.reason, found.nodes, resolution=0.0
        )
    question, ascent = ask_max_load(grasp._tables, direction, cap, settings), Ascent()
    runner = Runner(question.problem.columns, settings)
    try:
        _ascend(question, cap, settings, runner, ascent)
    except OutOfTime:
        ascent.reason = OUT_OF_TIME
    except KeyboardInterrupt:
        ascent.reason = INTERRUPTED
    finally:
        runner.close()
    return ascent


def _ascend(question: Question, cap: float, settings: Settings, runner: Runner, ascent: Ascent) -> None:
    goal, unit = question.goal, question.unit
    _, top, tolerance, floor = goal.tolist()

    def record(levels: list[float], state: Array) -> None:
        loads = [ascent.value or 0.0] + [cap if level >= top else level * unit for level in levels]
        widest = max(after - before for before, after in pairwise(loads))
        ascent.state, ascent.value, ascent.resolution = (
            state,
            loads[-1],
            max(widest, ascent.resolution or 0.0),
        )
        if settings.progress:
            settings.progress(ascent.value, None)

    level, point = 0.0, None
    while True:
        found = _decide(question, level, point, settings.reporting(lambda: (ascent.value, None)))
        ascent.nodes += found.nodes
        ascent.reason = found.reason
        if found.states is None or found.reason:
            ascent.bound = None if found.reason or point is None else min(level * unit, cap)
            return
        point = found.point
        record([level], found.states[0])
        count = STEPS_AT_A_TIME
        while count == STEPS_AT_A_TIME:
            path = np.zeros((STEPS_AT_A_TIME, len(point)))
            count = runner.one(partial(follow, question.problem, goal, point, WIDEST_STEP * top, path))
            states = path[:count] @ question.readouts[0].T
            count = count_verified(question.tables, states, question.uncertainty_deg)
            if count:
                point = path[count - 1]
                record(path[:count, LEVEL].tolist(), states[count - 1].copy())
        level = float(point[LEVEL])
        if level >= top:
            ascent.bound = cap
            return
        level = min(level + max(tolerance * level, floor), top)


def _decide(question: Question, level: float, near: Array | None, settings: Settings) -> Findings:
    goal = question.goal.copy()
    goal[BOTTOM] = goal[TOP] = level
    return search(replace(question, goal=goal, first_levels=(level,)), settings, near)
