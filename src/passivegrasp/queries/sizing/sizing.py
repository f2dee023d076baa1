"""The two questions of sizing: the least force, and what a given one allows."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from passivegrasp.engines.local.grip import reaches, resting, scale_for
from passivegrasp.model import grip
from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.grasp import STANDARD_GRAVITY, Grasp
from passivegrasp.model.values import Array
from passivegrasp.model.variation import Variation
from passivegrasp.queries.sizing.cases import Case, corners, places_along, sizes
from passivegrasp.queries.sizing.commands import preload, shortfall, squeezing
from passivegrasp.queries.sizing.failure import failure_in_words
from passivegrasp.queries.sizing.judge import Judge
from passivegrasp.queries.sizing.result import MOST_MARGIN, MOST_SPEED, SizeResult
from passivegrasp.queries.sizing.search import Search, spread

_RANGE = 1000.0  # the squeeze that is tried lies within this factor of the largest load
_UNDECIDED = "a load was neither shown to hold nor found to fail"


class Sizing:
    """Fills in a result. A *scale* multiplies the commands of `grasp`; at `start` they match the loads."""

    def __init__(self, result: SizeResult, judge: Judge, force: float | None) -> None:
        self.result, self.judge, self.task, self.factor = result, judge, result.task, result.safety_factor
        given, self.places = result.grasp, places_along(result.grasp, self.task)
        weight = self.task._motion.mass * STANDARD_GRAVITY if self.task._motion else 0.0
        heaviest = float(np.linalg.norm(sizes(given, self.task.wrenches), axis=1).max(initial=weight))
        force = force or self.factor * heaviest
        self.grasp, self.most, self.limit = squeezing(given, force, judge.in_scene)
        self.start = force / preload(self.grasp)
        self.cases = corners(
            self.grasp, self.task, self.places, result.variation or Variation(), judge.in_scene
        )
        self.commanded = lru_cache(4)(lambda case, scale: grip.scaled_commands(case.grasp, scale))

    def least(self) -> None:
        result, start, free = self.result, self.start, None
        floor, ceiling = start / _RANGE * shortfall(self._rest(start / _RANGE)), start * _RANGE
        if not self.judge.in_scene and (self.most < ceiling or self.grasp != self.grasp._without_limits()):
            # Limits make too much squeeze fail as well, so first find where too little ends.
            cases = [replace(case, grasp=case.grasp._without_limits()) for case in self.cases]
            free = self._search(cases, self._squeezed, start, floor, ceiling)
            if not free.run(roughly=True):
                return self._hopeless(free)
            start, floor = free.ease, free.failing or floor
        search = self._search(
            self.cases, self._squeezed, start, min(floor, self.most), min(ceiling, self.most)
        )
        if free is not None:
            search.case, search.index = self.cases[free.cases.index(free.case)], free.index
        if not search.run():
            if free is not None:
                return self._beyond_limits(free) if free.run() else self._hopeless(free)
            is_weak = self.most < ceiling and search.reach.held > 0
            return self._beyond_strength(search) if is_weak else self._hopeless(search)
        self._describe(search, search.ease, self.factor * search.reach.held)
        lower = self._grip(search.failing) if search.failing else None
        result.status, result.lower = "sized", lower and min(lower, result.grip_force or 0.0)
        result.proved = search.proved and search.failing * (1 + self.judge.tolerance) ** 2 >= search.ease
        if search.ease == search.floor and not search.failing:
            result.reason = (
                "the loads press the object into the hand or wedge it, so the lightest squeeze holds"
            )

    def given(self, force: float) -> None:
        result, needed = self.result, 1 / self.factor
        scale, reached = scale_for(force, self._rest, min(self.start, self.most))
        if reached and scale > self.most * (1 + 1e-3):
            result.status, result.reason = "over_limit", self._strength()
            return
        if reached and not reaches(reached, force):
            result.status = "over_limit" if reached < force else "unknown"
            result.reason = f"the nearest grip force that the commands give is {reached:.4g} N"
            return
        scale = min(scale if reached else self.start, self.most)

        def eased(case: Case, ease: float) -> tuple[Grasp, Array]:
            return self.commanded(case, scale), (case.steady + case.hurried) / ease

        def slowed(case: Case, ease: float) -> tuple[Grasp, Array]:
            return self.commanded(case, scale), self.factor * (case.steady + case.hurried / ease)

        search = self._search(self.cases, eased, needed, 1 / MOST_MARGIN, _RANGE)
        holds = search.run()
        # The safety factor may lie inside the margin's bracket; it is then asked about itself.
        exact = self._search(self.cases, eased, needed, needed, needed)
        enough = holds and (search.ease <= needed or (search.failing < needed and exact.run()))
        failed = max(search.failing, exact.failing) >= needed
        self._describe(search, scale, max(holds / search.ease, self.factor * enough))
        result.status, result.grip_force = "enough" if enough else "too_low" if failed else "unknown", force
        result.proved = search.proved and (enough or failed)
        if not enough:
            grasp, loads = eased(search.case, needed)
            result.reason = self._cause(grasp, loads[search.index]) if failed else _UNDECIDED
            if (
                failed
                and not self.judge.in_scene
                and self.judge.reach(grasp._without_limits(keeps_reach=True), loads[search.index], 1.0).held
                >= 1
            ):
                result.status, result.reason = "over_limit", result.reason or "a limit is passed"
        if self.task._motion is not None:
            pace = self._search(self.cases, slowed, 1.0, MOST_SPEED**-2, _RANGE**2)
            pace.case, pace.index = search.case, search.index
            result.speed = max(pace.ease**-0.5 if holds and pace.run() else 0.0, float(enough))

    def _search(
        self,
        cases: list[Case],
        posed: Callable[[Case, float], tuple[Grasp, Array]],
        ease: float,
        floor: float,
        ceiling: float,
    ) -> Search:
        ordered = self.task.path or self.task._motion is not None
        return Search(self.judge, cases, posed, ordered, ease, floor, ceiling)

    def _squeezed(self, case: Case, scale: float) -> tuple[Grasp, Array]:
        return self.commanded(case, scale), self.factor * (case.steady + case.hurried)

    def _rest(self, scale: float, grasp: Grasp | None = None) -> Equilibrium | None:
        commanded = grip.scaled_commands(grasp or self.grasp, scale)
        if (found := resting(commanded, self.judge.in_scene)) or self.judge.in_scene:
            return found
        return self.judge.check(commanded._without_limits(), np.zeros(6)).equilibrium

    def _grip(self, scale: float) -> float | None:
        rest = self._rest(scale)
        return None if rest is None else grip.grip_force(rest)

    def _strength(self) -> str:
        return f"the hand gives only {self._grip(self.most) or 0:.4g} N, at {self.limit}"

    def _cause(self, grasp: Grasp, load: Array) -> str | None:
        """Return why a load fails, where that is more than its size."""
        if not self.judge.followed:
            return self.judge.check(grasp, load).reason
        lost = self.judge.follow(grasp, load, 1.0)
        return lost.reason if lost.status == "never" or "limit" in (lost.reason or "") else None

    def _describe(self, search: Search, scale: float, margin: float) -> None:
        """Give the result the commands at a scale, and all that is known of the worst load."""
        result, case, motion = self.result, search.case, self.task._motion
        self._name_worst(search, scale, margin)
        result.grasp, result.margin = grip.scaled_commands(self.grasp, scale), margin
        result.commands, rest = result.grasp.commands, self._rest(scale, case.grasp)
        # The commands are what is set, so the force is that of the given grasp, if that rests.
        result.grip_force = self._grip(scale) or (None if rest is None else grip.grip_force(rest))
        result._curve = (
            self.judge,
            replace(case, grasp=self.commanded(case, scale)),
            self.places,
            search.index,
        )
        if rest is not None and (friction := grip.sliding_force(rest)) > 0:
            force = float(np.linalg.norm((case.steady + case.hurried)[:, :3], axis=1).max())
            if motion is not None:
                acceleration = max(motion.peak_acceleration, motion.emergency_stop or 0.0)
                force = case.values.get("mass", motion.mass) * (STANDARD_GRAVITY + acceleration)
            result.formula_force = self.factor * force * grip.grip_force(rest) / friction or None

    def _name_worst(self, search: Search, scale: float, margin: float) -> None:
        result, case, index = self.result, search.case, search.index
        result.step = int(self.places.after[index])
        result.position = float(self.places.blend(self.task.positions)[index])
        result.wrench, result.worst_case = case.steady[index] + case.hurried[index], case.values
        result.equilibrium, cap = search.reach.equilibrium, 2 * max(margin, self.factor)
        result.failure = failure_in_words(self.judge.follow(self.commanded(case, scale), result.wrench, cap))

    def _hopeless(self, search: Search) -> None:
        result = self.result
        self._name_worst(search, search.ease, self.factor)
        result.equilibrium, result.reason = None, _UNDECIDED
        if search.failing >= search.ease:
            hardest = self.commanded(search.case, search.ease)
            result.status, result.proved = "impossible", not self.judge.followed
            result.reason = (
                f"the grasp fails at rest: {self._cause(hardest, np.zeros(6))}"
                if search.reach.equilibrium is None
                else f"a squeeze of {_RANGE:g} times the load does not hold it, since the contacts give "
                "friction no hold on it; use wider pads or a vee, or move the grasp"
            )

    def _beyond_strength(self, search: Search) -> None:
        result = self.result
        self._name_worst(search, search.ease, self.factor)
        result.reason = _UNDECIDED
        if search.failing >= search.ease:
            result.status, result.lower = "over_limit", self._grip(search.ease)
            result.reason = f"{self._strength()}, where the margin is {self.factor * search.reach.held:.3g}"

    def _beyond_limits(self, free: Search) -> None:
        result, case = self.result, self.cases[free.cases.index(free.case)]
        self._name_worst(free, free.ease, self.factor)
        result.status, result.lower = "over_limit", self._grip(free.failing or free.ease)
        grasp, loads = self._squeezed(case, free.ease)
        causes = (self._cause(grasp, loads[index]) for index in [free.index, *spread(grasp, loads, 20)[0]])
        cause = self._strength() if free.ease > self.most else next(filter(None, causes), "a limit is passed")
        result.reason = f"the task needs {self._grip(free.ease) or 0:.4g} N, but {cause}"
        result.proved = free.failing >= self.most and not self.judge.followed
