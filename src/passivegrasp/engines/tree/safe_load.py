"""The first failure along a ray: trace the equilibrium up from rest, and ask the tree where that fails.

With a doubt there is one climb for each uncertainty. The lowest goes on, so only one failure is proved.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from passivegrasp.engines.local.kernels.creeping import creep
from passivegrasp.engines.local.kernels.problem import LEVEL, bracket_width
from passivegrasp.engines.local.kernels.tracing import LONGEST_STEP, SLACK, trace
from passivegrasp.engines.local.questions import Question, ask_max_load
from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME, Outcome, Settings
from passivegrasp.engines.tree.engine import check, scale_free
from passivegrasp.engines.tree.runner import OutOfTime, Runner
from passivegrasp.engines.tree.search import Findings, search
from passivegrasp.engines.tree.warming import load_ascent, load_creeping
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.model.verifier import count_verified

WIDEST_STEP = 1 / 50  # of the cap
STEPS_AT_A_TIME = 512
# A step of the tree, in margins. It is at least one, and a longer one that fails has to be proved twice.
FIRST_STRIDES = 1 / 8
SPARE = 0.05  # of the tolerance: the way ends right on the boundary, where `check` could give either verdict
EASY_GROWTH = 6  # of strides that need no tree
MOST_HALVINGS = 2  # of a step of the tree that the local solve cannot retrace
FAINT, FELT = 1e-4, 1e-2  # of the preload: forces that no solver resolves well, and a load that all do
TILTS = 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0  # shares of the uncertainty, on the way from exact normals


@dataclass(slots=True)
class Ascent(Outcome):
    """`bound` is a load that is proved to fail, and `resolution` the widest unproved step below `value`."""

    resolution: float | None = None


class _Undecided(Exception):
    """A search ended without a verdict. The argument is the reason."""


def safe_load(grasp: Grasp, direction: Array, cap: float, settings: Settings) -> Ascent:
    """Bracket the first load `s * direction` that lacks an equilibrium in any of the settings' cases."""
    if scale_free(grasp):
        return _all_or_nothing(grasp, cap, cap * direction, settings)
    climbs: list[_Climb] = []
    inner = settings.reporting(lambda: _bracket(climbs, cap))
    for case in inner.cases():
        climbs.append(_Climb(ask_max_load(grasp._tables, direction, cap, case), case))
    reason = None
    try:
        if all(climb.begin() for climb in climbs):
            _ascend(climbs, lambda: inner.progress and inner.progress(None, None))
    except _Undecided as undecided:
        reason = undecided.args[0]
    except OutOfTime:
        reason = OUT_OF_TIME
    except KeyboardInterrupt:
        reason = INTERRUPTED
    finally:
        for climb in climbs:
            climb.runner.close()
    shown = min(reversed(climbs), key=lambda climb: (climb.held, climb.failing))
    ascent = Ascent(shown.state, *_bracket(climbs, cap), reason, sum(climb.nodes for climb in climbs))
    if shown.state is None:
        shown = min(climbs, key=lambda climb: climb.failing)
    else:
        steps = [high - low for climb in climbs for low, high in climb.unproved if low < shown.held]
        ascent.resolution = max(steps, default=0.0) * shown.question.unit
    ascent.uncertainty_deg = shown.question.uncertainty_deg
    return ascent


def _all_or_nothing(grasp: Grasp, cap: float, wrench: Array, settings: Settings) -> Ascent:
    nodes = 0
    for case in settings.reporting(lambda: (0.0, None)).cases():
        found = check(grasp, wrench, case)
        nodes += found.nodes
        if found.state is None:
            break
    ascent = Ascent(found.state, cap, cap, found.reason, nodes, resolution=0.0)
    if found.state is None:  # every load above zero fails alike, so any small one closes the bracket
        ascent.state, ascent.value = np.zeros(grasp._tables.layout.size), 0.0
        ascent.bound = None if found.reason else 1e-9 * min(cap, 1.0)
    ascent.uncertainty_deg = case.uncertainty_deg
    return ascent


def _bracket(climbs: list["_Climb"], cap: float) -> tuple[float | None, float | None]:
    held, failing = min(climb.held for climb in climbs), min(climb.failing for climb in climbs)
    top, unit = climbs[0].question.goal.top, climbs[0].question.unit
    if held < 0 or held >= top:
        return (None, None) if held < 0 else (cap, cap)
    return held * unit, min(failing * unit, cap) if failing < math.inf else None


def _ascend(climbs: list["_Climb"], report: Callable[[], object]) -> None:
    goal, base_force = climbs[0].question.goal, climbs[0].question.problem.base_force
    spare = SPARE * goal.tolerance
    goal = goal._replace(tolerance=goal.tolerance - spare)
    while True:
        lowest, failing = min(climbs, key=lambda climb: climb.held), min(climb.failing for climb in climbs)
        held, margin = lowest.held, bracket_width(goal, lowest.held)
        report()
        if held >= goal.top or failing <= held + margin:
            break
        if not lowest.stalled:
            stall = min((climb.held for climb in climbs if climb.stalled), default=goal.top)
            ends = [goal.top, stall + 2 * bracket_width(goal, stall)]
            lowest.rise(min(ends + [failing - bracket_width(goal, failing) / 2] * (failing < math.inf)))
            continue
        # Exact normals come first, and their proofs are the quicker.
        climb = next(climb for climb in climbs if climb.stalled and climb.held <= held + margin / 2)
        if climb.may_leap():
            climb.leap(climbs[0])
            continue
        halfway = (min(failing, climb.missed) - held) / 2
        step = min(
            climb.strides * margin, LONGEST_STEP * max(held, base_force), WIDEST_STEP * goal.top, halfway
        )
        climb.stride_to(min(held + max(margin, step), goal.top), may_miss=step > margin and climb.is_easy)
    if failing < math.inf:
        min(climbs, key=lambda climb: climb.failing).come_down(held * (1 - spare / 2))


class _Climb:
    """The way up for one uncertainty. It has reached the level `held`, and `failing` is proved to fail."""

    def __init__(self, question: Question, settings: Settings) -> None:
        self.question, self.settings = question, settings
        self.runner = Runner(question.problem.columns, settings)
        self.point, self.held, self.failing = np.zeros(0), -math.inf, math.inf
        self.state: Array | None = None
        self.unproved: list[tuple[float, float]] = []  # steps of which only the ends are known to hold
        self.stalled, self.strides, self.nodes = False, FIRST_STRIDES, 0
        # Whether the last stride needed no tree, and the lowest level at which such a one found nothing.
        self.has_leapt, self.is_easy, self.missed = False, False, math.inf

    def begin(self) -> bool:
        """Say whether the grasp holds at rest."""
        found = self._decide(0.0, None)
        if found.states:
            self._stand(found.point, found.states[0])
        return found.states is not None

    def rise(self, level: float, precisely: bool = False) -> None:
        """Trace the way up to a level, or as far as the local solve gets."""
        start = self.held
        point, state, unproved, full = self._trace(self.point, level, precisely)
        if state is not None:
            self._stand(point, state)
        self.unproved += unproved
        self.stalled = self.held < level and not full
        # Where the local solve keeps stalling although the load holds, the tree takes longer steps.
        self.strides = FIRST_STRIDES if self.held > start * (1 + 4 * LONGEST_STEP) else self.strides

    def stride_to(self, level: float, may_miss: bool) -> None:
        """Let a search decide a level that tracing does not reach.

        One that `may_miss` proves nothing dear.
        """
        found = self._decide(level, self.point, 1 if may_miss else math.inf)
        if found.reason:
            self.missed, self.strides = level, FIRST_STRIDES
        elif found.states and self._bridge(found, MOST_HALVINGS):
            self.stalled, self.is_easy = False, not found.nodes
            self.strides = EASY_GROWTH * max(self.strides, 1.0) if self.is_easy else 2 * self.strides
        else:
            self.strides = FIRST_STRIDES

    def may_leap(self) -> bool:
        """Say whether the object lies loose, because the servos have given way."""
        tables, highest = self.question.tables, min(self.question.goal.top, self.failing)
        if self.has_leapt or self.state is None or self.held > FAINT or highest <= FELT:
            return False
        return bool(np.abs(self.state[tables.layout.forces]).max() < FAINT * tables.preload)

    def leap(self, exact: "_Climb") -> None:
        """Seek an equilibrium at a load that is felt, and stand there if the way down from it leads here."""
        self.has_leapt, found = True, exact._felt
        if found.states and exact is not self:
            load_creeping()
            point, problem = self.question.point_near(found.states[0], FELT), self.question.problem
            for tilt in TILTS:
                self.runner.one(partial(creep, problem._replace(sin=tilt * problem.sin), point))
            found = self._search(FELT, point, most_rounds=0)
        if found.states:
            point, _, unproved, _ = self._trace(found.point, self.held, precisely=True)
            if (low := point.item(LEVEL)) <= self.held + 4 * SLACK:
                self.unproved += unproved + [(self.held, low)] * (low > self.held + SLACK)
                self._stand(found.point, found.states[0])
                self.stalled = False

    def come_down(self, level: float) -> None:
        """Stand at a level that was passed, so that the case which fails shows both ends of the bracket."""
        if level < self.held:
            point, state, _, _ = self._trace(self.point, level)
            if state is not None:
                self._stand(point, state)

    def _bridge(self, far: Findings, halvings: int) -> bool:
        """Go on to an equilibrium that the tree found, unless a level on the way fails.

        Loads that fail lie between where the way up ends and where the way down from there does.
        """
        assert far.states
        point, _, unproved, _ = self._trace(far.point, self.held)
        low = point.item(LEVEL)
        slight = SLACK * max(self.question.problem.base_force, low)
        if low > self.held + slight and halvings:
            point, _, more, _ = self._trace(point, self.held, precisely=True)
            low, unproved = point.item(LEVEL), unproved + more
            self.rise(low, precisely=True)
            if low > self.held + 2 * slight:
                middle = self._decide((self.held + low) / 2, point)
                if middle.states is None or not self._bridge(middle, halvings - 1):
                    return False
        self.unproved += unproved + [(self.held, low)] * (low > self.held + slight)
        self._stand(far.point, far.states[0])
        return True

    def _trace(
        self, start: Array, level: float, precisely: bool = False
    ) -> tuple[Array, Array | None, list[tuple[float, float]], bool]:
        """Return the last point and state that are verified, the unproved steps, and whether more follow."""
        load_ascent()
        question = self.question
        goal = question.goal._replace(top=level, tolerance=0.0 if precisely else question.goal.tolerance)
        path, proved = np.empty((STEPS_AT_A_TIME, len(start))), np.empty(STEPS_AT_A_TIME, np.int64)
        path[:, question.problem.columns :] = 0.0
        widest = WIDEST_STEP * question.goal.top
        count = self.runner.one(partial(trace, question.problem, goal, start, widest, path, proved))
        states = path[:count] @ question.readouts[0].T
        count = count_verified(question.tables, states, question.uncertainty_deg)
        if not count:
            return start, None, [], False
        levels = [start.item(LEVEL), *path[:count, LEVEL].tolist()]
        steps = [levels[k : k + 2] for k in np.flatnonzero(proved[:count] == 0).tolist()]
        unproved = [(min(step), max(step)) for step in steps]
        return path[count - 1].copy(), states[count - 1].copy(), unproved, count == STEPS_AT_A_TIME

    def _stand(self, point: Array, state: Array) -> None:
        self.point, self.state, self.held = point, state, point.item(LEVEL)
        self.missed = self.missed if self.missed > self.held else math.inf

    @cached_property
    def _felt(self) -> Findings:
        return self._search(FELT, self.point, most_rounds=1)

    def _search(self, level: float, near: Array | None, most_rounds: float) -> Findings:
        question = replace(self.question, goal=self.question.goal.at(level), first_levels=(level,))
        found = search(question, self.settings, near, most_rounds)
        self.nodes += found.nodes
        if found.reason and (found.reason in (INTERRUPTED, OUT_OF_TIME) or most_rounds == math.inf):
            raise _Undecided(found.reason)
        return found

    def _decide(self, level: float, near: Array | None, most_rounds: float = math.inf) -> Findings:
        found = self._search(level, near, most_rounds)
        if found.states is None and found.reason is None:
            self.failing = level
        return found
