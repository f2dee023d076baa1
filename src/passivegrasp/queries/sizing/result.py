"""The answer of `size`."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.model.grasp import Grasp
from passivegrasp.model.task import Task
from passivegrasp.model.values import Array
from passivegrasp.model.variation import QUANTITIES, Variation
from passivegrasp.queries.results import Result
from passivegrasp.queries.sizing.cases import Case, Places
from passivegrasp.queries.sizing.judge import Judge, TooHard
from passivegrasp.queries.sizing.search import spread

HELD = ("sized", "enough")
NOT_HELD = ("too_low", "over_limit", "impossible")
MOST_MARGIN, MOST_SPEED = 100.0, 10.0

_CURVE_POINTS = {False: 100, True: 30}  # by whether they are followed in a scene


class Margin(NamedTuple):
    """The factor by which the load of a `step` could grow from rest. It is `capped` if nothing failed."""

    step: int
    position: float
    margin: float
    capped: bool


@dataclass(kw_only=True, eq=False)
class SizeResult(Result):
    """The answer of `size`.

    With no grip force given, the status is `sized`. With one, it is `enough` or `too_low`. Either may also be
    `over_limit` (it would pass a limit on force), `impossible` (more squeeze does not help) or `unknown`.

    Attributes:
        grip_force: In N: the least that holds, or the given one. None if no force is known to hold.
        lower: A grip force at which a load fails, in N. Under `over_limit`, about what the task would need.
        commands: Those of `grip_force`, in N m or N, for `Grasp.with_torques`.
        margin: The factor by which every load could grow, up to 100. Compare it with the `safety_factor`.
        speed: For a motion and a given force: how many times as fast it may run with the safety factor kept,
            up to 10. It is 0 if no speed is slow enough.
        proved: Whether every load on the way from rest is shown to hold, and the failure is proved.
        method: What each load was asked of: `safe` for `safe_load`, `hold` for that query with contacts that
            stay as they are, or `scene` for it with contacts that move.
        step: The worst of the task's steps, or the one that the worst load lies on the way to.
        position: Where the worst load lies along the task: a motion's time in s.
        wrench: (6,) that load in the worst case, without the safety factor, in N and N m.
        failure: How the object would go under more of it, in words.
        worst_case: The values of the variation's worst corner, by name.
        formula_force: In N: what the usual formula gives, which sets friction against the force alone.
        equilibrium: In the worst case, under as much of the worst load as is held.
        grasp: The one that was asked about, with the `commands`.
    """

    query = "size"
    grip_force: float | None = None
    lower: float | None = None
    commands: dict[str, float] | None = None
    safety_factor: float
    margin: float | None = None
    speed: float | None = None
    proved: bool = False
    method: str = "safe"
    step: int | None = None
    position: float | None = None
    wrench: Array | None = field(default=None, repr=False)
    failure: str | None = None
    worst_case: dict[str, Any] = field(default_factory=dict)
    formula_force: float | None = field(default=None, repr=False)
    task: Task = field(repr=False)
    variation: Variation | None = field(default=None, repr=False)
    _curve: tuple[Judge, Case, Places, int] | None = field(default=None, repr=False)

    @cached_property
    def margins(self) -> tuple[Margin, ...]:
        """The worst case's margins at up to 126 steps, with the hardest, capped at 4 safety factors."""
        if self._curve is None:
            return ()
        judge, case, places, worst = self._curve
        judge, loads = replace(judge, deadline=math.inf, tolerance=0.02), case.steady + case.hurried
        steps, count = np.flatnonzero((places.share == 1) & ~places.still), _CURVE_POINTS[judge.in_scene]
        chosen = {worst, *steps[spread(case.grasp, loads[steps], count // 4)[0]].tolist()}
        motion, cap = self.task._motion, 4 * self.safety_factor
        kinds = (
            [steps[~motion.stopping], steps[motion.stopping]] if motion and motion.emergency_stop else [steps]
        )
        for kind in filter(len, kinds):
            chosen.update(
                kind[np.linspace(0, len(kind) - 1, count // len(kinds)).round().astype(int)].tolist()
            )
        positions, found, known = places.blend(self.task.positions), [], dict[bytes, float]()
        for k in sorted(chosen):
            if (key := loads[k].round(9).tobytes()) not in known:
                known[key] = _held(judge, case.grasp, loads[k], cap)
            held = min(self.margin, cap) if k == worst and self.margin is not None else known[key]
            found.append(Margin(int(places.after[k]), float(positions[k]), held, held >= cap))
        return tuple(found)

    def _details(self) -> dict[str, Any]:
        keys = "grip_force lower commands safety_factor margin speed proved method step position failure"
        spreads = self.variation and {name: getattr(self.variation, name) for name in QUANTITIES}
        return {key: getattr(self, key) for key in keys.split()} | {
            "worst_case": self.worst_case,
            "formula_force": self.formula_force,
            "position_name": self.task.position_name,
            "step_name": None if self.step is None else self.task.names[self.step],
            "wrench": None if self.wrench is None else self.wrench.tolist(),
            "variation": spreads,
        }


def _held(judge: Judge, grasp: Grasp, load: Array, cap: float) -> float:
    try:
        return judge.reach(grasp, load, cap).held if load.any() else cap
    except TooHard:
        return judge.follow(grasp, load, cap).load
