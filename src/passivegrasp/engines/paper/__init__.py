"""The method of Haas-Heger and Ciocarlie (2020): a mixed-integer relaxation, refined until it is fine."""

from dataclasses import dataclass
from numbers import Integral

from passivegrasp.engines.outcome import Outcome, Settings
from passivegrasp.engines.paper.answer import conclude
from passivegrasp.engines.paper.cones import FIRST_SECTORS
from passivegrasp.engines.paper.mechanics import Mechanics, Question
from passivegrasp.engines.paper.refinement import Refinement
from passivegrasp.engines.paper.solvers import PACKAGES
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array

MOST_SECTORS = 16384  # finer chords differ from the circle by less than any solver's tolerance
LOAD_RANGE = 1e6  # the widest ratio of loads that one program is trusted with


@dataclass(frozen=True, kw_only=True)
class PaperEngine:
    """The paper's Algorithm 1 and its variants; pass it to a query as `engine=`.

    `solver` is "gurobi", "scip", or None for the first of those that is installed. `sectors` is the
    resolution of the friction cones. With `refine=False` every sector starts at that resolution.
    With `dissipation=False` friction need not oppose slip; that model accepts loads that no grasp
    holds, which show in the result's `relaxed`, never as `stable`.
    """

    solver: str | None = None
    sectors: int = 2048
    refine: bool = True
    dissipation: bool = True

    def __post_init__(self) -> None:
        if self.solver not in (None, *PACKAGES):
            raise InputError(unknown_name("solver", self.solver, PACKAGES))
        for name in ("refine", "dissipation"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")
        if not isinstance(self.sectors, Integral) or not FIRST_SECTORS <= int(self.sectors) <= MOST_SECTORS:
            raise InputError(
                f"sectors must be a whole number from {FIRST_SECTORS} to {MOST_SECTORS}, not {self.sectors!r}"
            )
        self.__dict__["sectors"] = int(self.sectors)
        if self.refine and self.sectors.bit_count() != 1:
            raise InputError(
                f"refinement halves sectors, so it cannot reach {self.sectors}; "
                "give a power of two, or refine=False"
            )

    def check(self, grasp: Grasp, wrench: Array, settings: Settings) -> Outcome:
        """Find an equilibrium under a (6,) wrench, or prove that there is none."""
        return self._ask(grasp, Question(wrench), settings)

    def max_load(self, grasp: Grasp, direction: Array, cap: float, settings: Settings) -> Outcome:
        """Bracket the largest stable multiple of a (6,) direction, up to `cap`."""
        # A solver cannot tell the preload from zero beside a far larger cap, so search down in stages.
        while cap > LOAD_RANGE * Mechanics(grasp, Question(direction, cap=cap)).objective_unit:
            outcome = self._ask(grasp, Question(direction, cap=cap, least=cap / LOAD_RANGE), settings)
            if outcome.reason or outcome.state is not None:
                return outcome
            cap /= LOAD_RANGE
        return self._ask(grasp, Question(direction, cap=cap), settings)

    def optimal_commands(self, grasp: Grasp, wrench: Array, signs: Array, settings: Settings) -> Outcome:
        """Bracket the least peak of the commands whose `signs`, one for each drive, are not zero."""
        return self._ask(grasp, Question(wrench, signs=signs), settings)

    def _ask(self, grasp: Grasp, question: Question, settings: Settings) -> Outcome:
        return conclude(Refinement(self, grasp, question, settings), grasp, question, settings)
