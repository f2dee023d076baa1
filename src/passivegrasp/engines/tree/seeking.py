"""Seek equilibria with the local solve, from ever dearer starts, and keep the highest that is verified."""

import math
from functools import partial

import numpy as np

from passivegrasp.engines.local.kernels.climbing import attempt
from passivegrasp.engines.local.kernels.creeping import creep
from passivegrasp.engines.local.kernels.problem import CANCELLED, LEVEL, ONE, SPENT, Integers, needed_above
from passivegrasp.engines.local.questions import Question
from passivegrasp.engines.tree.runner import Runner
from passivegrasp.engines.tree.warming import load_creeping
from passivegrasp.model.values import Array

FIRST_ROUNDING = 0.1
ROUNDINGS = 0.3, 0.0, 0.01, 0.0, 0.0, 0.03, 0.0, 0.01  # of restarts, in turn
FIRST_RESTARTS, RESTART_SHARE = 70_000, 0.02  # their work at first, and then as a share of the tree's
# The tree's work before damped steps are tried, and whether their load is gradual.
DAMPINGS = (700_000, False), (12_000_000, True)
EARLY_DAMPINGS = (0, True), (0, False)  # for the further laws, whose equilibria Newton's method misses more
STALLED_DAMPINGS = (1, True), (1, False)  # just above a known one they mostly fail, and that is slow


class Seeker:
    """`best` is the highest equilibrium so far, at `level`. Levels below `needed` are of no use."""

    def __init__(self, question: Question, start: Array | None, runner: Runner, deadline: float) -> None:
        self.question, self.start, self.runner, self.deadline = question, start, runner, deadline
        self.problem, self.goal = question.problem, question.goal
        self.needed = self.goal.bottom
        self.best, self.level = np.zeros(self.problem.matrix.shape[1]), -math.inf
        self.states: list[Array] | None = None
        self.seed = self.restart_credit = self.tree_work = 0
        early = EARLY_DAMPINGS if start is None else STALLED_DAMPINGS
        dampings = early if question.tables.further_laws else DAMPINGS
        self.dampings = list(dampings) if question.signs is None else []  # the steps need known commands

    @property
    def finished(self) -> bool:
        return self.needed > self.goal.top

    def accept(self, point: Array) -> bool:
        """Keep a point that is higher than the best. Return False if the verifier refuses it."""
        level = point.item(LEVEL)
        if not point.item(ONE) or level <= self.level:
            return True
        states = self.question.states(point)
        if states is None:
            return False
        self.best, self.level, self.states = point, level, states
        self.needed = needed_above(self.goal, level)
        return True

    def begin(self) -> None:
        """Try Newton's method from the start, and from the origin."""
        if self.start is not None:
            self._try(self.start, 0.0)
        elif self.question.unloaded and self.needed <= 0:
            self._try(self._at(0.0), 0.0)  # nothing is applied there, so only exact zeros can be verified
        for level in self.question.first_levels:
            if level > self.level and not self.finished:
                self._try(self._at(level), FIRST_ROUNDING)

    def try_harder(self) -> None:
        """Creep from the nearest known point, at the lowest level that is of use. Then try some restarts."""
        level = self.needed if self.needed > -math.inf else self.question.first_levels[0]
        self._creep(self._at(level, self.best if self.states else self.start))
        if not self.finished:
            self.restart_credit += FIRST_RESTARTS
            self.keep_restarts(*self.runner.one(self.restart))

    def earn(self, tree_work: int) -> None:
        """Count work of the tree, a share of which may go into seeking."""
        self.tree_work += tree_work
        self.restart_credit += int(RESTART_SHARE * tree_work)

    def try_damped_steps(self) -> None:
        """Try those of `hold`'s steps that the tree's work has earned."""
        while self.dampings and self.dampings[0][0] <= self.tree_work and not self.finished:
            from passivegrasp.engines.local.damped_start import damped_start

            if (start := damped_start(self.question, self.dampings.pop(0)[1], self.deadline)) is not None:
                self._try(start, 0.0)
                if self.level < start[LEVEL]:
                    self._creep(start)

    def restart(self, work: Integers) -> tuple[Array, int, int]:
        """Try the local solve from shaken starts, at levels all over the open range, on any thread."""
        best, seed, top = self.best.copy(), self.seed, self.goal.top
        low = self.needed if self.needed > -math.inf else top - 100
        while work[SPENT] < self.restart_credit and not (
            work[CANCELLED] or (best[ONE] and best[LEVEL] >= top)
        ):
            seed += 1
            work[SPENT] += 1000
            level = top if seed % 3 == 0 else low + (top - low) * (seed * 0.618034 % 1) ** 3
            start = self._at(level, self.start if seed % 4 else None)
            attempt(self.problem, self.goal, start, ROUNDINGS[seed % len(ROUNDINGS)], seed, best, work)
        return best, int(work[SPENT]), seed

    def keep_restarts(self, best: Array, spent: int, seed: int) -> None:
        """Take in what `restart` returned."""
        self.restart_credit, self.seed = self.restart_credit - spent, seed
        self.accept(best)

    def _at(self, level: float, near: Array | None = None) -> Array:
        point = np.zeros(len(self.best)) if near is None else near.copy()
        point[ONE], point[LEVEL] = 1.0, level
        return point

    def _try(self, start: Array, rounding: float) -> None:
        best = self.best.copy()
        if self.runner.one(partial(attempt, self.problem, self.goal, start, rounding, 0, best)):
            self.accept(best)

    def _creep(self, point: Array) -> None:
        load_creeping()
        if self.runner.one(partial(creep, self.problem, point)) and self.accept(point) and not self.finished:
            self._try(point, 0.0)
