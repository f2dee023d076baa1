"""What the fast engine is measured against. Neither is charged for polishing or verifying a solution."""

import math
import time
from typing import NamedTuple

import numpy as np

from benchmarks.queries import Query
from passivegrasp.engines.outcome import Settings
from passivegrasp.engines.paper import PaperEngine
from passivegrasp.engines.paper.mechanics import Mechanics, Question
from passivegrasp.engines.paper.refinement import Refinement
from passivegrasp.model.errors import SolverError
from passivegrasp.model.parts import ACTUATOR_TYPES

TOLERANCE = 1e-3  # the queries' default


class Verdict(NamedTuple):
    """A solver's unverified answer. With `trouble` it did not finish."""

    feasible: bool | None
    value: float | None
    nodes: int
    trouble: str | None


def question(query: Query) -> Question:
    """Return a query as the paper's engine reads it."""
    if query.kind != "optimal_commands":
        return Question(query.load, cap=query.cap if query.kind == "max_load" else None)
    signs = [np.sign(drive.command) * (drive.type in ACTUATOR_TYPES) for drive in query.grasp._tables.drives]
    return Question(query.load, signs=np.array(signs))


def refinement(query: Query, engine: PaperEngine, time_limit: float) -> Refinement:
    """Return Algorithm 1, ready to run."""
    settings = Settings(query.uncertainty_deg, time.perf_counter() + time_limit, TOLERANCE)
    return Refinement(engine, query.grasp, question(query), settings)


def algorithm_1(query: Query, time_limit: float, engine: PaperEngine | None = None) -> Verdict:
    """Run the paper's method; by default to 2048 sectors on Gurobi."""
    search = refinement(query, engine or PaperEngine(solver="gurobi"), time_limit)
    try:
        trouble = search.run().trouble
    except SolverError as error:
        if "size-limited" not in str(error):
            raise
        trouble = "too large for the licence"
    return Verdict(search.relaxed["feasible"], search.relaxed["value"], search.nodes, trouble)


def exact_laws(query: Query, time_limit: float) -> Verdict:
    """Give the exact laws to Gurobi's spatial branch and bound.

    Friction and reversed slip are multiples of one unit vector. Its components are bounded, which
    gives the solver something to branch on though forces and motions are not. The two convex cones
    are implied, but make it faster.
    """
    from passivegrasp.engines.paper import gurobi

    deadline, uncertainty = time.perf_counter() + time_limit, math.radians(query.uncertainty_deg)
    mechanics = Mechanics(query.grasp, question(query))
    program, polar = mechanics.program, []
    for contact in mechanics.contacts:
        pressure, (friction, slip) = contact.force[0], program.variables(2)
        program.lower[pressure] = 0.0
        gap = [(pressure, 1.0), (contact.motion[0], math.cos(uncertainty)), (slip, math.sin(uncertainty))]
        program.exclude(pressure, program.define(gap))
        program.exclude(slip, program.define([(pressure, contact.friction), (friction, -1.0)]))
        polar.append((friction, slip, program.variable(-1.0, 1.0), program.variable(-1.0, 1.0)))
    with gurobi.load(program, math.inf) as (model, variables):
        for contact, indices in zip(mechanics.contacts, polar, strict=True):
            size, distance, x, y = (variables[k] for k in indices)
            model.addQConstr(x * x + y * y == 1)
            for vector, norm, sign in ((contact.force, size, 1), (contact.motion, distance, -1)):
                first, second = (variables[k] for k in vector[1:])
                model.addQConstr(first == sign * norm * x)
                model.addQConstr(second == sign * norm * y)
                model.addQConstr(first * first + second * second <= norm * norm)
        model.Params.NonConvex = 2
        solution = gurobi.optimize(model, variables, program, deadline, TOLERANCE)
    value = None
    if solution.point is not None and program.objective is not None:
        value = float(solution.point[program.objective]) * mechanics.objective_unit
    return Verdict(solution.point is not None, value, solution.nodes, solution.trouble)
