"""One search: the local solve first, then the tree, in rounds of dives.

What a round does depends on the rounds before it alone, never on the clock or the number of threads.
"""

import math
import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME, Settings
from passivegrasp.engines.tree.frontier import Frontier, Waiting
from passivegrasp.engines.tree.kernels.climbing import BOTTOM, FLOOR, TOLERANCE, TOP, attempt
from passivegrasp.engines.tree.kernels.diving import BOUND, STATUS, STUCK, dive
from passivegrasp.engines.tree.kernels.nodes import NODE_COLUMNS
from passivegrasp.engines.tree.kernels.problem import LEVEL, ONE, SPENT, STOP, Integers
from passivegrasp.engines.tree.kernels.simplex import TROUBLED
from passivegrasp.engines.tree.questions import TUNE, Question
from passivegrasp.engines.tree.runner import OutOfTime, Runner
from passivegrasp.model.values import Array

UNFINISHED = "the search was given too few rounds"
NUMERICAL_TROUBLE = "numerical trouble: part of the search was neither disproved nor shown to hold"

# Effort is counted in operations on one row of a tableau, about 20 ns each.
FIRST_BUDGET, LARGEST_BUDGET = 300_000, 3_000_000
MOST_TROUBLES = 8  # along one branch
MOST_DIVES = 16  # in one round
PROGRESS_PERIOD = 0.1  # seconds
STATS = np.zeros(16, np.int64)


@dataclass(slots=True)
class Findings:
    """The verified equilibria at `level`, if any, and the level above which there is none.

    `bound` is -inf if there is no equilibrium at all. `reason` is None if the search is complete.
    """

    states: list[Array] | None
    point: Array
    level: float
    bound: float
    reason: str | None
    nodes: int


def search(question: Question, settings: Settings, start: Array | None = None, most_rounds: float = math.inf) -> Findings:
    """Find the highest level that has an equilibrium, beginning at the point `start` if there is one."""
    state = _Search(question, settings)
    reason = None
    try:
        if start is not None:
            state.try_locally(start, 0.0)
        reason = state.run(most_rounds)
    except OutOfTime:
        reason = OUT_OF_TIME
    except KeyboardInterrupt:
        reason = INTERRUPTED
    finally:
        state.runner.close()
    return state.findings(reason)


class _Search:
    def __init__(self, question: Question, settings: Settings) -> None:
        self.question, self.settings = question, settings
        self.problem, self.goal = question.problem, question.goal
        self.range = question.goal.tolist()
        self.runner = Runner(self.problem.columns, settings)
        self.best = np.zeros(self.problem.matrix.shape[1])
        self.states: list[Array] | None = None
        self.needed = self.range[BOTTOM]  # levels below this are not searched
        self.doubt = -math.inf  # up to here, the search relied on a point that the verifier refused
        self.open_bound = self.range[TOP]  # of the nodes in hand, which are not in the frontier
        self.frontier = Frontier()
        self.unsettled: list[Waiting] = []
        self.nodes = self.restarts = 0

    def run(self, most_rounds: float) -> str | None:
        for level in self.question.first_levels:
            if self.needed <= self.range[TOP] and (self.states is None or level > self.best[LEVEL]):
                self.try_locally(self.origin(level), TUNE[48] or 0.1)
        if self.needed > self.range[TOP]:
            return None
        parts = len(self.problem.friction) + len(self.problem.laws)
        batch = [Waiting(np.zeros((parts, NODE_COLUMNS)), self.range[TOP])]
        rounds, reported = 0, time.perf_counter()
        while batch:
            if rounds >= most_rounds:
                return UNFINISHED
            self.search_round(batch, min(FIRST_BUDGET * (1 + rounds // 2), LARGEST_BUDGET), rounds > 0)
            rounds += 1
            if self.settings.progress and time.perf_counter() > reported + PROGRESS_PERIOD:
                self.report()
                reported = time.perf_counter()
            self.open_bound = self.frontier.bound()
            batch = self.frontier.take(min(rounds + 1, MOST_DIVES), self.needed)
        self.open_bound = -math.inf
        return None

    def origin(self, level: float) -> Array:
        point = np.zeros(len(self.best))
        point[ONE], point[LEVEL] = 1.0, level
        return point

    def try_locally(self, start: Array, rounding: float) -> None:
        best = self.best.copy()
        if self.runner.one(partial(attempt, self.problem, self.goal, start, rounding, 0, best)):
            self.accept(best)

    def accept(self, point: Array) -> bool:
        """Keep a point that is higher than the best, if the verifier agrees."""
        level = float(point[LEVEL])
        if not point[ONE] or (self.states is not None and level <= self.best[LEVEL]):
            return True
        states = self.question.states(point)
        if states is None:
            STATS[9] += 1
            return False
        self.best, self.states, self.needed = point, states, self.needed_above(level)
        while self.unsettled:
            self.frontier.add(self.unsettled.pop())
        return True

    def needed_above(self, level: float) -> float:
        top, margin = self.range[TOP], max(self.range[TOLERANCE] * abs(level), self.range[FLOOR])
        return math.inf if level >= top else min(level + margin, top)

    def search_round(self, batch: list[Waiting], budget: int, restart: bool) -> None:
        jobs = [partial(self.dive, waiting, budget) for waiting in batch]
        if restart:
            self.restarts += 1
            jobs.append(partial(self.restart, budget * min(len(batch), 4) // 3))
        troubled = []
        results = self.runner.all(jobs)
        for k, (best, nodes, facts, solved) in enumerate(results):
            self.nodes += solved
            if not self.accept(best) and solved:
                self.doubt = max(self.doubt, self.needed_above(best[LEVEL]))
            for node, fact in zip(nodes, facts.tolist(), strict=True):
                waiting = Waiting(node.copy(), fact[BOUND], batch[k].troubles)
                if fact[STATUS] == TROUBLED:
                    STATS[7] += 1
                    troubled.append(waiting)
                elif fact[STATUS] == STUCK:
                    STATS[8] += 1
                    self.set_aside(waiting)
                else:
                    self.frontier.add(waiting)
        for waiting in troubled:
            if waiting.bound >= self.needed:
                self.rescue(waiting)

    def set_aside(self, waiting: Waiting) -> None:
        if len(self.unsettled) < 1000:
            self.unsettled.append(waiting)
        else:
            self.doubt = max(self.doubt, waiting.bound)

    def dive(self, waiting: Waiting, budget: int, effort: Integers) -> tuple[Array, Array, Array, int]:
        best = self.best.copy()
        found = dive(self.problem, self.goal, waiting.node, waiting.bound, best, budget, effort)
        STATS[:5] += effort[:5]
        STATS[10:13] += effort[5:8]
        return best, *found

    def restart(self, budget: int, effort: Integers) -> tuple[Array, Array, Array, int]:
        """Try the local solve from shaken starts, at levels all over the open range."""
        best, seed = self.best.copy(), 10_000 * self.restarts
        low, top = self.needed if self.needed > -math.inf else -100.0, self.range[TOP]
        while effort[SPENT] < budget and not effort[STOP] and not (best[ONE] and best[LEVEL] >= top):
            seed += 1
            effort[SPENT] += 1000
            share = (seed * 0.6180339887 % 1) ** 3
            level = top if seed % 3 == 0 else low + (top - low) * share
            rounding = (0.3, 0.1, 0.01, 1.0, 0.0)[seed % 5]
            attempt(self.problem, self.goal, self.origin(level), rounding, seed, best, effort)
        STATS[5] += effort[0]
        return best, np.zeros(0), np.zeros(0), 0

    def rescue(self, waiting: Waiting) -> None:
        """Hand a troubled node to HiGHS."""
        from passivegrasp.engines.tree.fallback import solve_carefully

        best = self.best.copy()
        children = self.runner.all([partial(solve_carefully, self.problem, self.goal, waiting.node, self.needed, best)])[0]
        self.nodes += 1
        if not self.accept(best) or children is None or (children and waiting.troubles >= MOST_TROUBLES):
            self.set_aside(waiting)
        else:
            for child in children:
                self.frontier.add(Waiting(child, waiting.bound, waiting.troubles + 1))

    def findings(self, reason: str | None) -> Findings:
        level = float(self.best[LEVEL])
        if self.needed > self.range[TOP]:
            return Findings(self.states, self.best, level, level, reason if reason == INTERRUPTED else None, self.nodes)
        left = max(self.doubt, self.open_bound, self.frontier.bound(), *(w.bound for w in self.unsettled))
        if left < self.needed or left == -math.inf:
            bound = -math.inf if self.states is None else self.needed
            return Findings(self.states, self.best, level, bound, reason, self.nodes)
        return Findings(self.states, self.best, level, min(left, self.range[TOP]), reason or NUMERICAL_TROUBLE, self.nodes)

    def report(self) -> None:
        found = self.findings(None)
        ends = [None if found.states is None else found.level, found.bound if math.isfinite(found.bound) else None]
        lower, upper = (None if end is None else end * self.question.unit + 0.0 for end in ends)
        if self.settings.progress:
            self.settings.progress(*((lower, upper) if self.question.unit > 0 else (upper, lower)))
