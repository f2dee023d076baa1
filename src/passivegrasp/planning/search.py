"""Try candidates in rounds, on several processes, in an order that their speed does not change.

A round closes and roughly judges some new poses, and scores the most promising of the earlier ones in full.
"""

import math
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from passivegrasp.engines import clock, processes
from passivegrasp.hands.pose import Pose
from passivegrasp.planning.trials import Candidate, Problem, Trial

_FIRST_ROUND, _LARGEST_ROUND = 16, 256  # candidates
_SCORED = 12  # candidates for each one that is scored in full
_REFINED_EVERY = 3  # candidates
_APART, _APART_DEG = (
    0.15,
    25.0,
)  # grasps differ if the hand has moved by this share of the object, or turned so far

Job = tuple[Any, ...]


class Search:
    """`candidates` and `trials` go by the candidate's number."""

    def __init__(self, problem: Problem, count: int) -> None:
        self.problem, self.count = problem, count
        self.candidates, self.trials = dict[int, Candidate](), dict[int, Trial]()

    @property
    def judged(self) -> int:
        """How many poses have been closed and judged."""
        return sum(candidate.qpos is not None for candidate in self.candidates.values())

    def run(self, workers: int, most: float, deadline: float, progress: Callable[[], None]) -> None:
        """Go on until the `most` candidates have been tried and the best scored, or the deadline has
        passed."""
        with ExitStack() as stack:
            submit = stack.enter_context(processes.pool(self.problem.do, workers)) if workers > 1 else None
            while clock.now() < deadline and (jobs := self._round(most, deadline)):
                for number, found in self._done(jobs, submit, deadline):
                    (self.trials if isinstance(found, Trial) else self.candidates)[number] = found  # type: ignore[assignment]
                    progress()

    def best(self) -> list[Trial]:
        """Return the best distinct grasps so far."""
        kept: list[tuple[Pose, Trial]] = []
        for _, trial in sorted(self.trials.items(), key=lambda pair: (-round(pair[1].score, 9), pair[0])):
            if (
                trial.run
                and len(kept) < self.count
                and all(self._are_distinct(trial.run.frame, frame) for frame, _ in kept)
            ):
                kept.append((trial.run.frame, trial))
        return [trial for _, trial in kept]

    def _done(self, jobs: list[Job], submit: Any, deadline: float) -> Iterator[tuple[int, Candidate | Trial]]:
        if submit is None:
            yield from ((job[0], self.problem.do(*job)) for job in jobs if clock.now() < deadline)
            return
        running = {submit(*job): job[0] for job in jobs}
        with suppress(futures.TimeoutError):
            for done in futures.as_completed(
                running, None if math.isinf(deadline) else deadline - clock.now()
            ):
                yield running[done], done.result()

    def _round(self, most: float, deadline: float) -> list[Job]:
        best, first = self.best(), len(self.candidates)
        size = int(min(max(_FIRST_ROUND, first // 2), _LARGEST_ROUND, most - first))
        missing = self.count - len(best)
        if size:
            wanted = max(size // _SCORED, min(missing, 3))
        else:  # at the end, the best still get their turn, and as many more as it takes to fill the plan
            wanted = max(first // _SCORED + 2 * self.count - len(self.trials), missing)
        bar = 0.0 if missing else best[-1].score
        jobs: list[Job] = [(k, self.candidates[k], bar, deadline) for k in self._promising(wanted, best)]
        for number in range(first, first + size):
            refines = best and number % _REFINED_EVERY == 0
            jobs.append((number, best[number // _REFINED_EVERY % len(best)].proposal if refines else None))
        return jobs

    def _promising(self, wanted: int, best: list[Trial]) -> list[int]:
        """Return the candidates to score next.

        One that is much like a scored one must promise clearly more.
        """
        scored = [
            self.candidates[k] for k, trial in self.trials.items() if any(trial is each for each in best)
        ]
        waiting = [k for k, candidate in self.candidates.items() if candidate.rough and k not in self.trials]
        chosen: list[int] = []
        for k in sorted(waiting, key=lambda k: (-self.candidates[k].rank, k)):
            if len(chosen) >= wanted:
                break
            new = self.candidates[k]
            if all(new.rank > 1.05 * old.rank or self._are_distinct(new.frame, old.frame) for old in scored):
                chosen.append(k)
                scored.append(new)
        return chosen

    def _are_distinct(self, one: Pose, other: Pose) -> bool:
        shape = self.problem.proposer.preshapes[0]
        middle = shape.middles[len(shape.middles) // 3]
        cosines = np.diag(shape.axes.T @ one.rotation.T @ other.rotation @ shape.axes).copy()
        if len(shape.tips) == 2:  # two jaws that swap places make the same grasp
            cosines[:2] = np.abs(cosines[:2])
        apart = np.linalg.norm(one.apply(middle) - other.apply(middle))
        return bool(
            apart > _APART * self.problem.proposer.grid.size
            or cosines.min() < math.cos(math.radians(_APART_DEG))
        )
