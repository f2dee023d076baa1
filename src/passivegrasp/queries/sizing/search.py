"""The least *ease* at which every load of every case holds from rest.

Ease is whatever helps: the scale of the commands, or one over a factor on the loads or on the speed squared.
It is bracketed for one load, and raised whenever another fails. So the top of the bracket holds every load,
and one fails at its bottom. A way from rest costs thirty times as much as an equilibrium, so on a long
task it is traced only to the loads that lie furthest apart, and to the neighbours of any that fails.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.queries.sizing.cases import Case, Indices, sizes
from passivegrasp.queries.sizing.judge import Judge, Reach

_LONGEST_STEP = 8.0  # as a factor of the ease
_MOST_GUESSES = 6  # after which a bracket is halved
_WAYS, _FOLLOWED_WAYS, _SHORT_LIST = 20, 40, 200  # traced in the worst case; a short list has all traced
_OTHER_WAYS, _OTHER_CHECKS = 100, 8000  # shared among the other cases
_SAME = 1e-6  # of the largest load


@dataclass
class Search:
    """`posed(case, ease)` gives a grasp and its loads. Ease stays between `floor` and `ceiling`.

    Attributes:
        ordered: Whether neighbouring loads are alike, as on a path.
        ease: After a `run` that returns True, every load holds there.
        failing: The highest ease at which a load was found to fail, or 0.
        case, index: The load that decided.
        reach: That load's, at `ease`.
        proved: Whether every load up to those of the task is shown to hold at `ease`.
    """

    judge: Judge
    cases: Sequence[Case]
    posed: Callable[[Case, float], tuple[Grasp, Array]]
    ordered: bool
    ease: float
    floor: float
    ceiling: float
    failing: float = 0.0
    index: int = -1
    proved: bool = False
    case: Case = field(init=False)
    reach: Reach = field(init=False)
    _known: dict[tuple[Case, bytes], Reach | None] = field(default_factory=dict)  # what holds at this ease

    def __post_init__(self) -> None:
        self.posed, self.case = lru_cache(4)(self.posed), self.cases[0]
        self.ease = min(max(self.ease, self.floor), self.ceiling)

    def run(self, *, roughly: bool = False) -> bool:
        """Return whether some ease holds every load. `roughly` tries only a few of each case."""
        if self.index < 0:
            self.index = spread(*self.posed(self.case, self.ease), 1)[0][0]
        if not self._bracket(self.case, self.index, self.floor):
            return False
        for thorough in (False, True)[: 2 - roughly]:
            before = None
            while before != self.ease:
                before, self.proved = self.ease, len(self.cases) == 1
                for case in sorted(self.cases, key=lambda case: case is not self.case):
                    if not all(
                        self._secure(case, index, traced) for index, traced in self._trials(case, thorough)
                    ):
                        return False
        return True

    def _trials(self, case: Case, thorough: bool) -> Iterator[tuple[int, bool]]:
        """Yield the loads to try, each with whether to trace the way to it."""
        grasp, loads = self.posed(case, self.ease)
        before, followed, worst = self.ease, self.judge.followed, case is self.case
        ways = _FOLLOWED_WAYS if followed else _WAYS
        if not thorough:
            yield from (
                (index, followed)
                for index in spread(grasp, loads, 3 if followed else max(200 // len(self.cases), 8))[0]
            )
            return
        ways = ways if self.ordered else _SHORT_LIST
        far, rest = spread(grasp, loads, ways if worst else min(max(_OTHER_WAYS // len(self.cases), 3), ways))
        yield from ((index, True) for index in far)
        self.proved &= not len(rest) and all(
            (self._known.get((case, loads[k].tobytes())) or self.reach).proved for k in far
        )
        if not followed and self.ease == before:
            # In a scattered order, a load that fails is met early.
            shuffled = np.random.default_rng(0).permutation(rest).tolist()
            yield from (
                (index, False) for index in shuffled[: None if worst else _OTHER_CHECKS // len(self.cases)]
            )

    def _secure(self, case: Case, index: int, traced: bool) -> bool:
        """Raise the ease until a load holds, and then for any worse one nearby."""
        while not self._holds(case, index, traced):
            before = self.ease
            if not self._bracket(case, index, before):
                return False
            if self.ease == before or not self.ordered:
                break
            strides = 3 ** np.arange(math.ceil(math.log(len(case.steady), 3)))[::-1]
            near = (index + strides[:, None] * [1, -1]).ravel().clip(0, len(case.steady) - 1).tolist()
            index = next((k for k in near if not self._holds(case, k, traced)), index)
        return True

    def _holds(self, case: Case, index: int, traced: bool) -> bool:
        grasp, loads = self.posed(case, self.ease)
        key = case, loads[index].tobytes()
        if not loads[index].any() or self._known.get(key) or (key in self._known and not traced):
            return True
        reach = self.judge.reach(grasp, loads[index], 1.0) if traced else None
        holds = reach.held >= 1 if reach else self.judge.balances(grasp, loads[index])
        if holds:
            self._known[key] = reach
        return holds

    def _bracket(self, case: Case, index: int, least: float) -> bool:
        """Move to the lowest ease, from `least` on, at which one load holds."""
        ease, low, high, width = self.ease, 0.0, math.inf, 1 + self.judge.tolerance
        last, power, guesses = None, 1.0, 0
        while True:
            grasp, loads = self.posed(case, ease)
            reach = self.judge.reach(grasp, loads[index], _LONGEST_STEP)
            if reach.held >= 1:
                high, best = ease, reach
            else:
                low, self.failing = ease, max(self.failing, ease * (reach.fails <= 1))
                if ease >= self.ceiling:
                    self.case, self.index, self.ease, self.reach = case, index, ease, reach
                    return False
            if high <= max(low * width, least):
                break
            # What is held is mostly in proportion to the ease; otherwise, to a power of it.
            share = max(reach.held, 1 / _LONGEST_STEP)
            if (
                last
                and max(share, last[1]) < _LONGEST_STEP
                and abs(math.log(share / last[1])) > 2 * self.judge.tolerance
            ):
                power = min(max(math.log(share / last[1]) / math.log(ease / last[0]), 0.1), 10)
            last, guesses = (ease, share), guesses + 1
            step = share ** (-1 / power) * width ** (0.4 if share < 1 else -0.55)
            if guesses > _MOST_GUESSES:  # it has stalled
                step = (
                    max(step, width**2 ** (guesses - _MOST_GUESSES))
                    if share < 1
                    else min(step, width ** -(2 ** (guesses - _MOST_GUESSES)))
                )
            ease *= min(max(step, 1 / _LONGEST_STEP), _LONGEST_STEP)
            if low and high < math.inf and (guesses > _MOST_GUESSES or not low < ease < high):
                ease = math.sqrt(low * high)
            ease = min(max(ease, least), self.ceiling)
        if high != self.ease or least == self.floor:
            self.case, self.index, self.ease, self.reach, self._known = case, index, high, best, {}
        self._known[case, self.posed(case, high)[1][index].tobytes()] = best
        return True


def spread(grasp: Grasp, wrenches: Array, most: int) -> tuple[list[int], Indices]:
    """Return up to `most` loads, the largest first and then each furthest from the ways to those before.

    Also return the indices of the rest, but for those that lie on one of these ways.
    """
    loads = sizes(grasp, wrenches)
    distances, chosen = np.linalg.norm(loads, axis=1), list[int]()
    near = _SAME * distances.max()
    while len(chosen) < most and distances.max() > near:
        chosen.append(int(distances.argmax()))
        end = loads[chosen[-1]]
        shares = (loads @ end / (end @ end)).clip(0, 1)
        distances = np.minimum(distances, np.linalg.norm(loads - shares[:, None] * end, axis=1))
    return chosen, np.flatnonzero(distances > near)
