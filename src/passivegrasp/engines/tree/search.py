"""One search: the local solve first, then the tree, in rounds of dives.

What a round does depends on the rounds before it alone, never on the clock or the number of threads.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.local.kernels.climbing import attempt
from passivegrasp.engines.local.kernels.creeping import creep
from passivegrasp.engines.local.kernels.problem import CANCELLED, LEVEL, ONE, SPENT, Integers, Records
from passivegrasp.engines.local.questions import Question
from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME, Settings
from passivegrasp.engines.tree.energy import with_work_row
from passivegrasp.engines.tree.frontier import Frontier, Waiting
from passivegrasp.engines.tree.kernels.diving import dive
from passivegrasp.engines.tree.kernels.nodes import root_node
from passivegrasp.engines.tree.kernels.simplex import FEASIBLE
from passivegrasp.engines.tree.runner import OutOfTime, Runner
from passivegrasp.engines.tree.warming import load_creeping, load_handover, load_local_solve, load_tree
from passivegrasp.model.values import Array

UNFINISHED = "the search was given too few rounds"
NUMERICAL_TROUBLE = "numerical trouble: part of the search was neither disproved nor shown to hold"

FIRST_ROUNDING = 0.1
ROUNDINGS = 0.3, 0.0, 0.01, 0.0, 0.0, 0.03, 0.0, 0.01  # of restarts, in turn
FIRST_RESTARTS = 60  # their work before the tree has earned any, for each entry of the matrix
FIRST_BUDGET, LARGEST_BUDGET = 300_000, 3_000_000  # of work for a dive; a unit takes about 15 ns
RESTART_SHARE = 0.03  # of the work
MOST_COLUMNS = 24  # of a problem whose first dive is likely to end sooner than creeping
MOST_SWITCHES = 6  # with which the row of work makes the tree smaller
WORK_BEFORE_DAMPING = 700_000, 8_000_000  # of the tree, before a sudden and before a gradual load
MOST_DIVES = 16  # in one round
ROUNDS_FOR_A_RESCUE = 8  # after each so many, one more troubled node a round goes to HiGHS
MOST_TROUBLES = 8  # along one branch
MOST_UNSETTLED = 1000
PROGRESS_PERIOD = 0.1  # seconds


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


def search(
    question: Question, settings: Settings, start: Array | None = None, most_rounds: float = math.inf
) -> Findings:
    """Find the highest level that has an equilibrium, beginning at the point `start` if there is one."""
    load_local_solve()
    state = _Search(question, settings)
    try:
        state.begin(start)
        reason = state.open_tree(most_rounds) if state.needed <= state.top else None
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
        # Levels below `needed` are not searched.
        self.needed, self.top, self.tolerance, self.floor = question.goal
        self.runner = Runner(self.problem.columns, settings)
        self.best, self.level = np.zeros(self.problem.matrix.shape[1]), -math.inf
        self.states: list[Array] | None = None
        self.start: Array | None = None
        self.frontier, self.troubled = Frontier(), Frontier()
        self.unsettled: list[Waiting] = []
        self.in_hand = self.top  # the bound of the nodes that are being searched
        self.doubt = (
            -math.inf
        )  # the bound of what was given up, or pruned by a point that the verifier refused
        self.nodes = self.spent = self.seed = self.restart_credit = 0
        # The damped steps still to try: after how much work, and whether gradual. They need known commands.
        self.dampings = (
            []
            if question.signs is not None
            else [(0, True), (0, False)]
            if question.tables.further_laws
            else list(zip(WORK_BEFORE_DAMPING, (False, True), strict=True))
        )

    def begin(self, start: Array | None) -> None:
        """Try the local solve."""
        self.start = start
        if start is None and self.question.unloaded and self.needed <= 0:
            start = self.origin(0.0)  # nothing is applied there, so only exact zeros can be verified
        if start is not None:
            self.try_locally(start, 0.0)
        for level in self.question.first_levels:
            if level > self.level and self.needed <= self.top:
                self.try_locally(self.origin(level), FIRST_ROUNDING)

    def open_tree(self, most_rounds: float) -> str | None:
        batch = [Waiting(root_node(len(self.problem.contacts) + len(self.problem.laws)), self.top)]
        rounds, reported = 0, clock.now()
        while batch:
            if rounds >= most_rounds:
                return UNFINISHED
            self.try_other_starts(rounds)
            if self.needed > self.top:
                break
            load_tree()
            self.search_round(batch, min(FIRST_BUDGET * (1 + rounds // 2), LARGEST_BUDGET))
            rounds += 1
            batch = self.next_batch(rounds)
            if self.settings.progress and clock.now() > reported + PROGRESS_PERIOD:
                self.settings.progress(*self.bracket())
                reported = clock.now()
        self.in_hand = -math.inf
        return None

    def search_round(self, batch: list[Waiting], budget: int) -> None:
        jobs = [partial(self.dive, waiting, budget) for waiting in batch]
        results = self.runner.all([*jobs, self.restart] if self.restart_credit > 0 else jobs)
        for parent, (best, spent, nodes, verdicts, solved) in zip(batch, results, strict=False):
            self.nodes, self.spent = self.nodes + solved, self.spent + spent
            self.restart_credit += int(RESTART_SHARE * spent)
            if not self.accept(best):
                self.doubt = max(self.doubt, self.needed_above(best.item(LEVEL)))
            for node, verdict in zip(nodes, verdicts, strict=True):
                waiting = Waiting(node.copy(), float(verdict["bound"]), parent.troubles)
                (self.frontier if verdict["status"] == FEASIBLE else self.troubled).add(waiting)
        for result in results[len(batch) :]:
            self.keep_restarts(*result)

    def next_batch(self, rounds: int) -> list[Waiting]:
        """HiGHS is slow, and an equilibrium elsewhere may make it needless. So troubled nodes mostly wait."""
        self.in_hand = max(self.frontier.bound(), self.troubled.bound())
        for waiting in self.troubled.take(rounds // ROUNDS_FOR_A_RESCUE, self.needed):
            self.rescue(waiting)
        while not (batch := self.frontier.take(min(2 * ((rounds + 1) // 2), MOST_DIVES), self.needed)):
            if not (troubled := self.troubled.take(1, self.needed)):
                break
            self.rescue(troubled[0])
        return batch

    def dive(self, waiting: Waiting, budget: int, work: Integers) -> tuple[Array, int, Records, Records, int]:
        best = self.best.copy()
        nodes, verdicts, solved = dive(
            self.problem, self.goal, waiting.node, waiting.bound, best, budget, work
        )
        return best, int(work[SPENT]), nodes, verdicts, solved

    def restart(self, work: Integers) -> tuple[Array, int, int]:
        """Try the local solve from shaken starts, at levels all over the open range."""
        best, seed = self.best.copy(), self.seed
        low = self.needed if self.needed > -math.inf else self.top - 100
        while work[SPENT] < self.restart_credit and not (
            work[CANCELLED] or (best[ONE] and best[LEVEL] >= self.top)
        ):
            seed += 1
            work[SPENT] += 1000
            level = self.top if seed % 3 == 0 else low + (self.top - low) * (seed * 0.618034 % 1) ** 3
            rounding = ROUNDINGS[seed % len(ROUNDINGS)]
            start = self.origin(level)
            if self.start is not None and seed % 4:
                start[LEVEL + 1 :] = self.start[LEVEL + 1 :]
            attempt(self.problem, self.goal, start, rounding, seed, best, work)
        return best, int(work[SPENT]), seed

    def rescue(self, waiting: Waiting) -> None:
        """Hand a node to HiGHS that our own simplex could neither disprove nor split."""
        from passivegrasp.engines.tree.fallback import solve_carefully

        load_handover()
        best = self.best.copy()
        children = self.runner.one(
            partial(solve_carefully, self.problem, self.goal, waiting.node, self.needed, best)
        )
        self.nodes += 1
        self.accept(best)
        if children is None or (children and waiting.troubles >= MOST_TROUBLES):
            self.set_aside(waiting)
        else:
            for child in children:
                self.frontier.add(Waiting(child, waiting.bound, waiting.troubles + 1))

    def set_aside(self, waiting: Waiting) -> None:
        """Keep a node that cannot be settled. Unless a later equilibrium prunes it, the answer is unknown."""
        if len(self.unsettled) < MOST_UNSETTLED:
            self.unsettled.append(waiting)
        else:
            self.doubt = max(self.doubt, waiting.bound)

    def origin(self, level: float) -> Array:
        point = np.zeros(len(self.best))
        point[ONE], point[LEVEL] = 1.0, level
        return point

    def try_locally(self, start: Array, rounding: float) -> None:
        best = self.best.copy()
        if self.runner.one(partial(attempt, self.problem, self.goal, start, rounding, 0, best)):
            self.accept(best)

    def try_other_starts(self, rounds: int) -> None:
        """Try each dearer way to an equilibrium once, when the tree has cost about as much as it will."""
        if rounds == (0 if self.problem.columns > MOST_COLUMNS else 1):
            self.try_creeping()
            self.try_restarts()
            if self.needed == self.top and len(self.problem.laws) <= MOST_SWITCHES:
                self.problem = with_work_row(self.problem, self.top)
        while self.dampings and self.dampings[0][0] <= self.spent and self.needed <= self.top:
            self.try_damped_steps(self.dampings.pop(0)[1])

    def try_creeping(self) -> None:
        """Creep from the nearest known point, at the lowest level that is still of use."""
        level = self.needed if self.needed > -math.inf else self.question.first_levels[0]
        point = (
            self.best if self.states else self.origin(level) if self.start is None else self.start
        ).copy()
        point[LEVEL] = level
        self.creep_from(point)

    def creep_from(self, point: Array) -> None:
        load_creeping()
        if (
            self.runner.one(partial(creep, self.problem, point))
            and self.accept(point)
            and self.level < self.top
        ):
            self.try_locally(point, 0.0)

    def try_restarts(self) -> None:
        if self.needed <= self.top:
            self.restart_credit += FIRST_RESTARTS * self.problem.matrix.size
            self.keep_restarts(*self.runner.one(self.restart))

    def keep_restarts(self, best: Array, spent: int, seed: int) -> None:
        self.restart_credit, self.seed = self.restart_credit - spent, seed
        self.accept(best)

    def try_damped_steps(self, gradual: bool) -> None:
        from passivegrasp.engines.local.damped_start import damped_start

        if (start := damped_start(self.question, gradual, self.settings.deadline)) is not None:
            self.try_locally(start, 0.0)
            if self.level < start[LEVEL]:
                self.creep_from(start)

    def accept(self, point: Array) -> bool:
        """Keep a point that is higher than the best. Return False if the verifier refuses it."""
        level = point.item(LEVEL)
        if not point.item(ONE) or level <= self.level:
            return True
        states = self.question.states(point)
        if states is None:
            return False
        self.best, self.level, self.states, self.needed = point, level, states, self.needed_above(level)
        while self.unsettled:
            self.frontier.add(self.unsettled.pop())
        return True

    def needed_above(self, level: float) -> float:
        margin = max(self.tolerance * abs(level), self.floor)
        return math.inf if level >= self.top else min(level + margin, self.top)

    def findings(self, reason: str | None) -> Findings:
        if self.needed > self.top:
            bound, reason = self.level, reason if reason == INTERRUPTED else None
        else:
            left = max(
                self.doubt,
                self.in_hand,
                self.frontier.bound(),
                self.troubled.bound(),
                *(node.bound for node in self.unsettled),
            )
            if left > -math.inf and left >= self.needed:
                bound, reason = min(left, self.top), reason or NUMERICAL_TROUBLE
            else:
                bound = -math.inf if self.states is None else self.needed
        return Findings(self.states, self.best, self.level, bound, reason, self.nodes)

    def bracket(self) -> tuple[float | None, float | None]:
        """Return the lower and upper end so far, in the objective's units."""
        ends = self.level, self.findings(None).bound
        held, bound = (end * self.question.unit + 0.0 if math.isfinite(end) else None for end in ends)
        return (held, bound) if self.question.unit > 0 else (bound, held)
