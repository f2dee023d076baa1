"""Solve a troubled node with HiGHS. Its word is not enough: a proof must pass the same test as ours."""

import math

import highspy
import numpy as np
from scipy.optimize import nnls

from passivegrasp.engines.tree.kernels.climbing import TOP, attempt
from passivegrasp.engines.tree.kernels.handover import divide, proves, violated_row
from passivegrasp.engines.tree.kernels.problem import LEVEL, ONE, STOP, Integers, Problem
from passivegrasp.engines.tree.kernels.proofs import FEASIBILITY
from passivegrasp.model.values import Array


def solve_carefully(
    problem: Problem, goal: Array, node: Array, needed: float, best: Array, effort: Integers
) -> list[Array] | None:
    """Return the node's children (none if it is proved empty), or None if it cannot be split either.

    An equilibrium found on the way goes to `best`.
    """
    columns, width = problem.columns, problem.matrix.shape[1]
    solver, unknowns = _new_solver(columns - 1), np.arange(columns - 1, dtype=np.int32)
    rows: list[Array] = []
    cut, point = np.zeros(width), np.zeros(width)
    cut[ONE], cut[LEVEL], point[ONE] = goal[TOP], -1.0, 1.0
    for _ in range(10 * columns + 100):
        rows.append(cut[:columns])
        solver.addRow(-cut[ONE], math.inf, columns - 1, unknowns, cut[1:columns])
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal or effort[STOP]:
            break
        point[1:columns], cut = solver.getSolution().col_value, np.zeros(width)
        if not violated_row(problem, node, point, needed, cut):
            attempt(problem, goal, point, 0.0, 0, best, effort)
            break
    if effort[STOP]:
        return None
    if _is_disproved(problem, np.array(rows), needed):
        return []
    # Splitting is sound at any point, and smaller nodes are often easier to prove.
    return list(divide(problem, node, point)) or None


def _new_solver(unknowns: int) -> highspy.Highs:
    solver = highspy.Highs()
    options: dict[str, bool | float | str] = {
        "output_flag": False,
        "presolve": "off",
        "solver": "simplex",
        "small_matrix_value": 1e-12,
    }
    limits = {"primal_feasibility_tolerance": FEASIBILITY / 4, "simplex_iteration_limit": 20 * unknowns}
    for name, value in (options | limits).items():
        solver.setOptionValue(name, value)
    solver.addVars(unknowns, np.full(unknowns, -math.inf), np.full(unknowns, math.inf))
    solver.changeColCost(LEVEL - 1, -1.0)
    return solver


def _is_disproved(problem: Problem, rows: Array, needed: float) -> bool:
    """Seek the sum of rows that is nearest to `-1 ≥ 0`. The ray from HiGHS is too rough to be a proof."""
    contradiction = -np.eye(rows.shape[1])[ONE]
    try:
        weights = nnls(rows.T, contradiction, maxiter=30 * len(rows))[0]
    except RuntimeError:
        return False
    weights /= weights.max() or 1.0
    return proves(problem, weights @ rows, weights.sum(), needed)
