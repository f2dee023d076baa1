"""How much of one load a grasp holds from rest: by the proved queries, or followed."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.queries.check import check
from passivegrasp.queries.hold import hold
from passivegrasp.queries.hold_result import HoldResult
from passivegrasp.queries.results import CheckResult
from passivegrasp.queries.safe_load import safe_load

_PROOF_SECONDS = 1.0  # for one load


class OutOfTime(Exception):
    """The time for the whole sizing has run out."""


class TooHard(Exception):
    """A proof has run out of its time, so the loads had better be followed."""


class Reach(NamedTuple):
    """`held` times the load holds from rest, and `fails` times it, which may be infinite, does not.

    `proved` says whether every load on the way is shown to hold, and any failure is proved.
    """

    held: float
    fails: float
    proved: bool
    equilibrium: Equilibrium | None


@dataclass(frozen=True)
class Judge:
    """Asks the single questions of one sizing. They go to `hold` if `followed`, and may be `in_scene`."""

    followed: bool
    in_scene: bool
    uncertainty_deg: float | None
    tolerance: float
    deadline: float

    def reach(self, grasp: Grasp, wrench: Array, cap: float) -> Reach:
        if self.followed:
            found = self.follow(grasp, wrench, cap)
            fails = found.load * (1 + self.tolerance / 4) if found.status in ("lost", "never") else math.inf
            return Reach(found.load, fails, False, found.equilibrium)
        ray = safe_load(grasp, wrench, cap, tolerance=self.tolerance / 4, **self._options(_PROOF_SECONDS))
        if ray.status == "unknown":
            raise TooHard
        fails = math.inf if ray.status == "at_cap" else ray.upper or 0.0
        return Reach(ray.lower or 0.0, fails, ray.proved, ray.equilibrium)

    def balances(self, grasp: Grasp, wrench: Array) -> bool:
        """Return whether a load is shown to have an equilibrium, which is far quicker than its way."""
        return check(grasp, wrench, **self._options(_PROOF_SECONDS / 20)).status == "stable"

    def check(self, grasp: Grasp, wrench: Array) -> CheckResult:
        return check(grasp, wrench, **self._options(_PROOF_SECONDS))

    def follow(self, grasp: Grasp, wrench: Array, cap: float) -> HoldResult:
        tolerance = max(self.tolerance / 4, 0.005)
        return hold(
            grasp,
            wrench,
            cap,
            base=np.zeros(6),
            first_order=not self.in_scene,
            tolerance=tolerance,
            **self._options(math.inf),
        )

    def _options(self, seconds: float) -> dict[str, Any]:
        if (left := self.deadline - clock.now()) <= 0:
            raise OutOfTime
        return {"normal_uncertainty_deg": self.uncertainty_deg, "time_limit": min(seconds, left)}
