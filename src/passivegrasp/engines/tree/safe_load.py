"""The first failure along a ray: follow the equilibrium up from rest, and ask the tree where that fails."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from passivegrasp.engines.local.kernels.climbing import LONGEST_STEP, follow
from passivegrasp.engines.local.kernels.problem import LEVEL, bracket_width
from passivegrasp.engines.local.questions import Question, ask_max_load
from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME, Outcome, Settings
from passivegrasp.engines.tree.engine import check, scale_free
from passivegrasp.engines.tree.runner import OutOfTime, Runner
from passivegrasp.engines.tree.search import Findings, search
from passivegrasp.engines.tree.warming import load_ascent
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.model.verifier import count_verified

WIDEST_STEP = 1 / 50  # of the cap
STEPS_AT_A_TIME = 512
# A step of the tree, in margins. It is at least one, and a longer one that fails has to be proved twice.
FIRST_STRIDES = 1 / 8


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
    top = goal.top
    inner = settings.reporting(lambda: (ascent.value, ascent.bound))

    def record(levels: list[float], state: Array) -> None:
        loads = [ascent.value or 0.0] + [cap if level >= top else level * unit for level in levels]
        widest = max(after - before for before, after in pairwise(loads))
        ascent.state, ascent.value, ascent.resolution = (
            state,
            loads[-1],
            max(widest, ascent.resolution or 0.0),
        )
        if settings.progress:
            settings.progress(ascent.value, ascent.bound)

    level, failing, point, strides = 0.0, math.inf, None, FIRST_STRIDES
    while True:
        found = _decide(question, level, point, inner)
        ascent.nodes, ascent.reason = ascent.nodes + found.nodes, found.reason
        if found.reason or (found.states is None and point is None):
            return
        if found.states is None:
            failing, strides, ascent.bound = level, FIRST_STRIDES, min(level * unit, cap)
            goal = goal._replace(top=failing - bracket_width(goal, failing) / 2)
        else:
            point = found.point
            record([level], found.states[0])
            load_ascent()
            path = np.zeros((STEPS_AT_A_TIME, len(point)))
            count = runner.one(partial(follow, question.problem, goal, point, WIDEST_STEP * top, path))
            states = path[:count] @ question.readouts[0].T
            if count := count_verified(question.tables, states, question.uncertainty_deg):
                point = path[count - 1]
                record(path[:count, LEVEL].tolist(), states[count - 1].copy())
            # Where the local solve keeps stalling although the load holds, the tree takes longer steps.
            strides = FIRST_STRIDES if point[LEVEL] > level * (1 + 4 * LONGEST_STEP) else 2 * strides
        assert point is not None
        held = point.item(LEVEL)
        margin = bracket_width(goal, held)
        if held >= top:
            ascent.bound = cap
        if held >= top or failing <= held + margin:
            return
        longest = min(
            LONGEST_STEP * max(held, question.problem.base_force), WIDEST_STEP * top, (failing - held) / 2
        )
        level = min(held + max(margin, min(strides * margin, longest)), top)


def _decide(question: Question, level: float, near: Array | None, settings: Settings) -> Findings:
    return search(replace(question, goal=question.goal.at(level), first_levels=(level,)), settings, near)
