"""Algorithm 1: solve the relaxation, halve the active sectors, and solve again."""

import math
from typing import TYPE_CHECKING, Any

from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME, Settings
from passivegrasp.engines.paper.cones import FIRST_SECTORS, Cone
from passivegrasp.engines.paper.contact_laws import RelaxedContact
from passivegrasp.engines.paper.mechanics import Mechanics, Question
from passivegrasp.engines.paper.program import ROUND_OFF
from passivegrasp.engines.paper.solvers import load_solver, until
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array

if TYPE_CHECKING:
    from passivegrasp.engines.paper import PaperEngine

GAP_SHARE = 0.1  # of the tolerance, which the solver may leave between its solution and its bound


class Refinement:
    """One run of Algorithm 1, and what it has found so far.

    `state` is the last relaxed solution. `bound` is the best proved bound on the load or the peak
    command. `trouble` says why the run ended early.
    """

    def __init__(self, engine: "PaperEngine", grasp: Grasp, question: Question, settings: Settings) -> None:
        self._engine, self._settings, self._solve = engine, settings, load_solver(engine.solver)
        self.mechanics = Mechanics(grasp, question)
        first = FIRST_SECTORS if engine.refine else engine.sectors
        self.cones = [Cone(engine.sectors, first) for _ in grasp.contacts]
        self.history: list[dict[str, Any]] = []
        self.state: Array | None = None
        self.bound = question.cap if question.signs is None else 0.0
        self.trouble: str | None = None
        self.nodes = 0
        self.progress = settings.progress

    def run(self) -> "Refinement":
        """Refine until the relaxation is infeasible or its active sectors are the finest."""
        try:
            while self._round():
                pass
        except KeyboardInterrupt:
            self.trouble = INTERRUPTED
        except TimeoutError:
            self.trouble = OUT_OF_TIME
        return self

    @property
    def relaxed(self) -> dict[str, Any]:
        """The verdict of the last relaxation that was solved to the end."""
        last = self.history[-1] if self.history else {}
        return {key: last.get(key) for key in ("feasible", "value", "sectors")}

    def restrict(self, bound: float) -> None:
        """From now on, look only for objectives that are no better than `bound`."""
        program = self.mechanics.program
        if (k := program.objective) is not None:
            side = program.upper if program.sign < 0 else program.lower
            side[k] = max(bound / self.mechanics.objective_unit, program.lower[k])
            self._tighten(bound)

    def _tighten(self, bound: float) -> None:
        if (
            self.bound is not None
            and self.mechanics.program.sign * (bound - self.bound) > ROUND_OFF * self.bound
        ):
            self.bound = max(0.0, bound)

    def _round(self) -> bool:
        """Solve one program, and return whether a cone was refined."""
        settings, mechanics = self._settings, self.mechanics
        program, uncertainty = mechanics.program.copy(), math.radians(settings.uncertainty_deg)
        contacts = [
            RelaxedContact(program, contact, cone, uncertainty, self._engine.dissipation)
            for contact, cone in zip(mechanics.contacts, until(settings.deadline, self.cones), strict=True)
        ]
        if self.bound is not None:  # each relaxation lies inside the last
            program.bound = self.bound / mechanics.objective_unit
        solution = self._solve(program, settings.deadline, GAP_SHARE * settings.tolerance)
        point, self.trouble = solution.point, solution.trouble
        self.nodes += solution.nodes
        if solution.bound is not None:
            self._tighten(solution.bound * mechanics.objective_unit)
        if point is not None:
            self.state = mechanics.state(point)
        if self.trouble:
            return False
        active = [] if point is None else [contact.active_sectors(point) for contact in contacts]
        widths = [sector.width for sectors in active for sector in sectors]
        if point is None:
            widths = [min(sector.width for sector in cone.sectors) for cone in self.cones]
        value = None
        if point is not None and program.objective is not None:
            value = max(0.0, float(point[program.objective])) * mechanics.objective_unit
        self.history.append(
            {
                "feasible": point is not None,
                "value": value,
                "sectors": self._engine.sectors // (min if point is None else max)(widths, default=1),
                "edges": [len(cone.edges()) - 1 for cone in self.cones],
            }
        )
        if self.progress:
            self.progress(*((None, self.bound) if program.sign < 0 else (self.bound, None)))
        return any([cone.halve(sectors) for cone, sectors in zip(self.cones, active, strict=False)])
