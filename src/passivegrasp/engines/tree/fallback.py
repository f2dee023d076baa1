"""Solve a troubled node with HiGHS. Its word is not enough: a proof must pass the same test as ours."""

import math

import highspy
import numpy as np

from passivegrasp.engines.tree.kernels.climbing import TOP, attempt
from passivegrasp.engines.tree.kernels.handover import examine
from passivegrasp.engines.tree.kernels.newton import STOP
from passivegrasp.engines.tree.kernels.problem import LEVEL, ONE, Integers, Problem, force_scale
from passivegrasp.engines.tree.kernels.simplex import FEASIBILITY, is_proof
from passivegrasp.model.values import Array


def solve_carefully(
    problem: Problem, goal: Array, node: Array, needed: float, best: Array, effort: Integers
) -> list[Array] | None:
    """Return the node's children (none if it is proved empty), or None if it cannot be settled.

    An equilibrium found on the way goes to `best`.
    """
    columns, width = problem.columns, problem.matrix.shape[1]
    scale = force_scale.py_func(problem, needed if needed > -math.inf else 0.0)  # type: ignore[attr-defined]
    solver = _new_solver(columns - 1)
    rows: list[Array] = []
    cut, point = np.zeros(width), np.zeros(width)
    cut[ONE], cut[LEVEL], point[ONE] = goal[TOP], -1.0, 1.0
    for _ in range(40 * columns + 200):
        rows.append(cut[:columns])
        solver.addRow(-cut[ONE], math.inf, columns - 1, np.arange(columns - 1, dtype=np.int32), cut[1:columns])
        solver.run()
        status = solver.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return [] if _is_disproved(solver, np.array(rows), scale) else None
        if status != highspy.HighsModelStatus.kOptimal or effort[STOP]:
            return None
        point[1:columns], cut = solver.getSolution().col_value, np.zeros(width)
        tolerance = max(FEASIBILITY * scale, 1e-13 * np.abs(point).max())
        violated, part, decisions = examine(problem, node, point, needed, tolerance, 100 * tolerance, cut)
        if not violated:
            attempt(problem, goal, point, 0.0, 0, best, effort)
            children = np.repeat(node[None], len(decisions), axis=0)
            children[:, part : part + 1] = decisions[:, None]
            return list(children) or None
    return None


def _new_solver(unknowns: int) -> highspy.Highs:
    solver = highspy.Highs()
    options = {"output_flag": False, "presolve": "off", "solver": "simplex", "small_matrix_value": 1e-12}
    for name, value in (options | {"primal_feasibility_tolerance": FEASIBILITY / 4}).items():
        solver.setOptionValue(name, value)
    solver.addVars(unknowns, np.full(unknowns, -math.inf), np.full(unknowns, math.inf))
    solver.changeColCost(LEVEL - 1, -1.0)
    return solver


def _is_disproved(solver: highspy.Highs, rows: Array, scale: float) -> bool:
    _, found, ray = solver.getDualRay()
    if not found:
        return False
    weights = np.maximum(ray * np.sign(np.sum(ray)), 0.0)
    used = weights > 0
    # One step of refinement, since HiGHS works to a looser tolerance than a proof needs.
    weights[used] -= np.linalg.lstsq(rows[used, 1:].T, weights @ rows[:, 1:], rcond=1e-8)[0]
    weights = np.maximum(weights, 0.0)
    return is_proof.py_func(weights @ rows, rows.shape[1], weights.sum(), scale)  # type: ignore[attr-defined]
