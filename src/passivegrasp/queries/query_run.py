"""What every single query does: check its options, pick its engine, and wrap the outcome in a result."""

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.outcome import INTERRUPTED, Outcome, Progress, Settings
from passivegrasp.model import values
from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.errors import InputError, Interrupted, unknown_name
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.queries.results import Result

if TYPE_CHECKING:
    from passivegrasp.engines.paper import PaperEngine

AnyResult = TypeVar("AnyResult", bound=Result)

FINEST_TOLERANCE = 1e-6  # that of the verifier
_FAILURES = ("unstable", "never", "impossible")


class QueryRun:
    """One query, from its checked options to its result. The clock starts once the kernels are loaded."""

    def __init__(
        self,
        grasp: Grasp,
        normal_uncertainty_deg: float | None,
        time_limit: float,
        threads: int | None,
        tolerance: float = 1e-3,
        progress: Progress | None = None,
        engine: "str | PaperEngine" = "tree",
    ) -> None:
        if not isinstance(grasp, Grasp):
            raise InputError(
                f"grasp must be a Grasp, not {type(grasp).__name__}; read a file with load(path)"
            )
        if engine != "tree" and (laws := grasp._tables.further_laws):
            _paper_engine(engine)
            raise InputError(
                f"the paper's engine does not take {', '.join(laws)}, which this grasp has; use the "
                "engine 'tree'"
            )
        uncertainty, doubt = (*grasp._uncertainties(normal_uncertainty_deg), 0.0)[:2]
        seconds = time_limit if time_limit == np.inf else values.positive(time_limit, "time_limit")
        tolerance, threads = _checked_tolerance(tolerance), _checked_threads(threads)
        self.grasp, self.engine = grasp, tree_engine() if engine == "tree" else _paper_engine(engine)
        if doubt:
            from passivegrasp.queries.doubt import DoubtingEngine  # importing a query must not load Numba

            self.engine = DoubtingEngine(self.engine)
        self._began = clock.now()
        self.settings = Settings(uncertainty, self._began + seconds, tolerance, threads, progress, doubt)

    def uncertainty_deg(self, outcome: Outcome) -> float:
        """Return the normal uncertainty of an outcome's equilibria, or of its failure."""
        return self.settings.uncertainty_deg if outcome.uncertainty_deg is None else outcome.uncertainty_deg

    def equilibrium(self, state: Array, outcome: Outcome) -> Equilibrium:
        return Equilibrium(self.grasp, state, self.uncertainty_deg(outcome))

    def commands(self, state: Array | None, signs: Array) -> dict[str, float] | None:
        """Return the commands in a state, by name, of the drives that have a sign."""
        if state is None:
            return None
        tables = self.grasp._tables
        rows = zip(tables.drives, state[tables.layout.commands].tolist(), signs.tolist(), strict=True)
        return {drive.name: command for drive, command, sign in rows if sign}

    def result(
        self,
        kind: type[AnyResult],
        status: str,
        outcome: Outcome,
        cause: Callable[..., str | None] | None = None,
        cause_of: tuple[Array, ...] = (),
        **fields: Any,
    ) -> AnyResult:
        """Return the result, whose status is `status` unless the engine gave a reason for doubt.

        The reason of a proved failure is `cause(grasp, *cause_of, uncertainty)`, a function of `causes`.
        """
        reason: Any = outcome.reason
        if cause is not None and reason is None and status in _FAILURES:
            reason = partial(cause, self.grasp, *cause_of, self.uncertainty_deg(outcome))
        result = kind(
            status="unknown" if outcome.reason and status != "feasible" else status,
            reason=reason,
            normal_uncertainty_deg=self.uncertainty_deg(outcome),
            normal_doubt_deg=self.settings.doubt_deg,
            equilibrium=None if outcome.state is None else self.equilibrium(outcome.state, outcome),
            grasp=self.grasp,
            nodes=outcome.nodes,
            seconds=clock.now() - self._began,
            _extra=outcome.extra,
            **fields,
        )
        if outcome.reason == INTERRUPTED:
            raise Interrupted(result)
        return result


def ray_status(outcome: Outcome, cap: float) -> str:
    """Return the status of a settled search along a ray."""
    return "never" if outcome.value is None else "at_cap" if outcome.value >= cap else "bounded"


def _checked_tolerance(tolerance: float) -> float:
    share = values.number(tolerance, "tolerance")
    if not FINEST_TOLERANCE <= share < 1:
        raise InputError(f"tolerance must be at least {FINEST_TOLERANCE:g} and below 1, not {share:g}")
    return share


def _checked_threads(threads: int | None) -> int | None:
    if threads is not None and (not isinstance(threads, int | np.integer) or threads < 1):
        raise InputError(f"threads must be a whole number from 1 on, or None for all cores, not {threads!r}")
    return threads


@cache
def tree_engine() -> Any:
    """Return the fast engine, with the kernels loaded that every question needs."""
    from passivegrasp.engines import tree

    tree.load_local_solve()
    return tree


def _paper_engine(engine: object) -> Any:
    from passivegrasp.engines.paper import PaperEngine

    if engine != "paper" and not isinstance(engine, PaperEngine):
        raise InputError(unknown_name("engine", engine, ("tree", "paper")))
    tree_engine()  # the paper's engine polishes with its kernels
    return PaperEngine() if engine == "paper" else engine
