"""One search: the local solve first, then the tree, in rounds of dives.

What a round does depends on the rounds before it alone, never on the clock or the number of threads.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

from passivegrasp.engines import clock
from passivegrasp.engines.local.kernels.problem import LEVEL, SPENT, Integers, Records, needed_above
from passivegrasp.engines.local.questions import Question
from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME, Settings
from passivegrasp.engines.tree.frontier import Frontier, Waiting
from passivegrasp.engines.tree.guide import SERVO_HAND, family_of, guide_for, is_gripper
from passivegrasp.engines.tree.kernels.diving import Effort, dive
from passivegrasp.engines.tree.kernels.nodes import root_node
from passivegrasp.engines.tree.kernels.simplex import FEASIBLE
from passivegrasp.engines.tree.kernels.weighing import Guide
from passivegrasp.engines.tree.runner import OutOfTime, Runner
from passivegrasp.engines.tree.seeking import Seeker
from passivegrasp.engines.tree.tightening import with_work_row
from passivegrasp.engines.tree.warming import load_handover, load_local_solve, load_tree
from passivegrasp.model.values import Array

UNFINISHED = "the search was given too few rounds"
NUMERICAL_TROUBLE = "numerical trouble: part of the search was neither disproved nor shown to hold"

FIRST_BUDGET, LARGEST_BUDGET = 300_000, 3_000_000  # of work for a dive; a unit takes about 15 ns
SMALL = 24  # columns of a problem that its first dives mostly settle, sooner than any other way
HEADROOM, ROUNDS_WITH_HEADROOM, GRIPPER_ROUNDS_WITH_HEADROOM = 0.3, 40, 4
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
    state = _Search(question, settings, start)
    try:
        state.seeker.begin()
        reason = None if state.seeker.finished else state.open_tree(most_rounds)
    except OutOfTime:
        reason = OUT_OF_TIME
    except KeyboardInterrupt:
        reason = INTERRUPTED
    finally:
        state.runner.close()
    return state.findings(reason)


class _Search:
    def __init__(self, question: Question, settings: Settings, start: Array | None) -> None:
        self.question, self.settings = question, settings
        self.problem, self.goal = question.problem, question.goal
        self.runner = Runner(self.problem.columns, settings)
        self.seeker = Seeker(question, start, self.runner, settings.deadline)
        self.frontier, self.troubled = Frontier(), Frontier()
        self.unsettled: list[Waiting] = []
        self.unsettled_at = -math.inf  # the best level when those were last tried
        self.in_hand = self.goal.top  # the bound of the nodes that are being searched
        # The bound of what was given up, or pruned by a point that the verifier refused.
        self.doubt = -math.inf
        self.nodes, self.met_trouble = 0, False

    @cached_property
    def guide(self) -> Guide:
        """Most searches end before they need it."""
        return guide_for(self.question)

    @cached_property
    def headroom_rounds(self) -> int:
        brief = is_gripper(self.problem) and family_of(self.question) != SERVO_HAND
        return GRIPPER_ROUNDS_WITH_HEADROOM if brief else ROUNDS_WITH_HEADROOM

    def open_tree(self, most_rounds: float) -> str | None:
        batch = [Waiting(root_node(len(self.problem.contacts) + len(self.problem.laws)), self.goal.top)]
        rounds, reported, seeker = 0, clock.now(), self.seeker
        while batch:
            if rounds >= most_rounds:
                return UNFINISHED
            harder = rounds == (1 if self.problem.columns <= SMALL else 0)
            if harder:
                seeker.try_harder()
            seeker.try_damped_steps()
            if seeker.finished:
                break
            load_tree()
            if harder and seeker.needed == self.goal.top:
                self.problem = with_work_row(self.question)
            self.search_round(batch, self.effort(rounds))
            rounds += 1
            batch = self.next_batch(rounds)
            if self.settings.progress and clock.now() > reported + PROGRESS_PERIOD:
                self.settings.progress(*self.bracket())
                reported = clock.now()
        self.in_hand = -math.inf
        return None

    def effort(self, rounds: int) -> Effort:
        """Just above a load that holds, few equilibria are left to polish, and nodes mostly die of more load.

        Headroom hides the nodes that die of too little load, and splits them until they are troubled.
        So a search that meets trouble, or drags on, goes without.
        """
        early, stalled = self.problem.columns <= SMALL and rounds < 2, self.seeker.start is not None
        return Effort(
            budget=min(FIRST_BUDGET * (1 + rounds // 2), LARGEST_BUDGET),
            strict=not early,
            eager=rounds < 2 and not stalled,
            headroom=HEADROOM if stalled and rounds < self.headroom_rounds and not self.met_trouble else 0.0,
        )

    def search_round(self, batch: list[Waiting], effort: Effort) -> None:
        jobs, seeker = [partial(self.dive, self.guide, waiting, effort) for waiting in batch], self.seeker
        results = self.runner.all([*jobs, seeker.restart] if seeker.restart_credit > 0 else jobs)
        for parent, (best, spent, nodes, verdicts, solved) in zip(batch, results, strict=False):
            self.nodes += solved
            seeker.earn(spent)
            if not seeker.accept(best):
                self.doubt = max(self.doubt, needed_above(self.goal, best.item(LEVEL)))
            for node, (status, bound, *_) in zip(nodes, verdicts.tolist(), strict=True):
                waiting = Waiting(node.copy(), bound, parent.troubles)
                (self.frontier if status == FEASIBLE else self.troubled).add(waiting)
                self.met_trouble |= status != FEASIBLE
        for result in results[len(batch) :]:
            seeker.keep_restarts(*result)

    def next_batch(self, rounds: int) -> list[Waiting]:
        """HiGHS is slow, and an equilibrium elsewhere may make it needless. So troubled nodes mostly wait."""
        self.in_hand, seeker = max(self.frontier.bound(), self.troubled.bound()), self.seeker
        for _ in range(rounds // ROUNDS_FOR_A_RESCUE):
            self.rescue_next()
        while True:
            self.retry_unsettled()
            batch = self.frontier.take(min(2 * ((rounds + 1) // 2), MOST_DIVES), seeker.needed)
            if batch or not self.rescue_next():
                return batch

    def rescue_next(self) -> bool:
        """Take one node at a time, since each rescue may prune the others. Say whether there was one."""
        if troubled := self.troubled.take(1, self.seeker.needed):
            self.rescue(troubled[0])
        return bool(troubled)

    def dive(
        self, guide: Guide, waiting: Waiting, effort: Effort, work: Integers
    ) -> tuple[Array, int, Records, Records, int]:
        best = self.seeker.best.copy()
        nodes, verdicts, solved = dive(
            self.problem, guide, self.goal, waiting.node, waiting.bound, best, effort, work
        )
        return best, int(work[SPENT]), nodes, verdicts, solved

    def rescue(self, waiting: Waiting) -> None:
        """Hand a node to HiGHS that our own simplex could neither disprove nor split."""
        from passivegrasp.engines.tree.fallback import solve_carefully

        load_handover()
        best = self.seeker.best.copy()
        children = self.runner.one(
            partial(
                solve_carefully, self.problem, self.guide, self.goal, waiting.node, self.seeker.needed, best
            )
        )
        self.nodes += 1
        self.seeker.accept(best)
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

    def retry_unsettled(self) -> None:
        """A higher equilibrium asks more of every node, which may settle it."""
        if self.seeker.level > self.unsettled_at:
            self.unsettled_at = self.seeker.level
            while self.unsettled:
                waiting = self.unsettled.pop()
                self.in_hand = max(self.in_hand, waiting.bound)
                self.frontier.add(waiting)

    def findings(self, reason: str | None) -> Findings:
        seeker = self.seeker
        if seeker.finished:
            bound, reason = seeker.level, reason if reason == INTERRUPTED else None
        else:
            waiting = self.frontier.bound(), self.troubled.bound(), *(node.bound for node in self.unsettled)
            left = max(self.doubt, self.in_hand, *waiting)
            if left > -math.inf and left >= seeker.needed:
                bound, reason = min(left, self.goal.top), reason or NUMERICAL_TROUBLE
            else:
                bound = -math.inf if seeker.states is None else seeker.needed
        return Findings(seeker.states, seeker.best, seeker.level, bound, reason, self.nodes)

    def bracket(self) -> tuple[float | None, float | None]:
        """Return the lower and upper end so far, in the objective's units."""
        ends = self.seeker.level, self.findings(None).bound
        held, bound = (end * self.question.unit + 0.0 if math.isfinite(end) else None for end in ends)
        return (held, bound) if self.question.unit > 0 else (bound, held)
