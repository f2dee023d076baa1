"""Solve a troubled node with HiGHS. Its word is not enough: a proof must pass the same test as ours."""

import math
from collections.abc import Iterator

import highspy
import numpy as np
from scipy.optimize import nnls

from passivegrasp.engines.local.kernels.climbing import attempt
from passivegrasp.engines.local.kernels.problem import (
    CANCELLED,
    CN,
    CX,
    LEVEL,
    NEXT_AXIS,
    ONE,
    Goal,
    Integers,
    Problem,
    Records,
    part_rows,
)
from passivegrasp.engines.tree.kernels.handover import divide, proves, violated_row
from passivegrasp.engines.tree.kernels.proofs import FEASIBILITY
from passivegrasp.engines.tree.kernels.weighing import Guide
from passivegrasp.model.values import Array

COARSENESS = 1000.0  # of the cones at first, in tolerances; finer ones take many more tangents


def solve_carefully(
    problem: Problem, guide: Guide, goal: Goal, node: Records, needed: float, best: Array, work: Integers
) -> list[Records] | None:
    """Return the node's children (none if it is proved empty), or None if it cannot be split either.

    An equilibrium found on the way goes to `best`.
    """
    program = _Program(problem, work)
    cut, point = np.zeros((2, problem.matrix.shape[1]))
    cut[ONE], cut[LEVEL], point[ONE] = goal.top, -1.0, 1.0
    while program.solve_with(cut, point):
        if not violated_row(problem, node, point, needed, COARSENESS, cut):
            attempt(problem, goal, point, 0.0, 0, best, work)
            break
    if program.is_disproved(needed) or _disprove_finely(program, node, needed):
        return []
    # Splitting is sound at any point, and smaller nodes are often easier to prove.
    return None if work[CANCELLED] else list(divide(problem, guide, node, point)) or None


def _disprove_finely(program: "_Program", node: Records, needed: float) -> bool:
    """Add the tangents at the point that breaks the rows least, which give the widest proof.

    Those at the highest points may miss a slight contradiction, or lose it in rounding.
    """
    problem = program.problem
    cut, point = np.zeros((2, problem.matrix.shape[1]))
    cut[ONE], cut[LEVEL] = (-needed, 1.0) if needed > -math.inf else (1.0, 0.0)
    point[ONE] = 1.0
    program.seek_least_violation()
    while program.solve_with(cut, point):
        # The level is as short as any other row, and would hide them all.
        if not violated_row(problem, node, point, min(needed, point[LEVEL]), 1.0, cut):
            break
        if -cut @ point < 2 * program.violation:
            break
    return program.is_disproved(needed)


def _pyramids(problem: Problem) -> Iterator[Array]:
    """Yield the tangents to each cone along its axes.

    They cancel the rounding in a tangent at a tiny force.
    """
    contacts = part_rows(problem)[0][:, :, : problem.columns]
    for rows, (friction, soft) in zip(contacts, problem.contacts.tolist(), strict=True):
        frictions = rows[CX::NEXT_AXIS][: 3 if soft else 2]
        yield from (friction * rows[CN] + sign * frictions for sign in (1, -1))


class _Program:
    """The rows so far, in HiGHS. The column of their constants stands for a violation that all may have."""

    def __init__(self, problem: Problem, work: Integers) -> None:
        self.problem, self.violation, self._work = problem, 0.0, work
        self._rows: list[Array] = []
        self._solver, columns = highspy.Highs(), problem.columns
        options: dict[str, bool | float | str] = {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "small_matrix_value": 1e-12,
            "primal_feasibility_tolerance": FEASIBILITY / 4,
            "simplex_iteration_limit": 20 * columns,
        }
        for name, value in options.items():
            self._solver.setOptionValue(name, value)
        self._solver.addVars(columns, np.full(columns, -math.inf), np.full(columns, math.inf))
        self._solver.changeColBounds(ONE, 0.0, 0.0)
        self._solver.changeColCost(LEVEL, -1.0)

    def seek_least_violation(self) -> None:
        self._solver.changeColBounds(ONE, 0.0, math.inf)
        self._solver.changeColCost(LEVEL, 0.0)
        self._solver.changeColCost(ONE, 1.0)

    def solve_with(self, cut: Array, point: Array) -> bool:
        """Add a row, and write the optimum to `point`. Return False if there is none, or no room for rows."""
        columns = self.problem.columns
        if self._work[CANCELLED] or len(self._rows) > 10 * columns + 100:
            return False
        self._rows.append(cut[:columns].copy())
        self._solver.addRow(
            -cut[ONE], math.inf, columns, np.arange(columns, dtype=np.int32), np.r_[1.0, cut[1:columns]]
        )
        self._solver.run()
        if self._solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        self.violation, *point[1:columns] = self._solver.getSolution().col_value
        return True

    def is_disproved(self, needed: float) -> bool:
        """Seek the sum of rows nearest to `-1 ≥ 0`. The ray from HiGHS is too rough to be a proof."""
        if self._work[CANCELLED]:
            return False
        rows = np.vstack([*self._rows, *_pyramids(self.problem)])
        try:
            weights = nnls(rows.T, -np.eye(rows.shape[1])[ONE], maxiter=30 * len(rows))[0]
        except RuntimeError:
            return False
        weights /= weights.max() or 1.0
        return proves(self.problem, weights @ rows, weights.sum(), needed)
