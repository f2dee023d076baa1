"""Small convex programs, on Clarabel."""

from collections.abc import Sequence

import clarabel
import numpy as np
from scipy.sparse import csc_matrix

from passivegrasp.model.values import Array

Rows = tuple[Array, Array | None]  # a matrix and its right-hand side; None is zero


def solve_quadratic(
    quadratic: Array, linear: Array, *, equal: Rows, at_most: Rows, cones: Sequence[Array] = ()
) -> Array | None:
    """Return the `x` that minimises `x @ quadratic @ x / 2 + linear @ x`, or None if none is found.

    For each matrix in `cones`, the first entry of its product with `x` bounds the length of the rest.
    """
    equal, at_most = _normalised(*equal), _normalised(*at_most)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    kinds = [clarabel.ZeroConeT(len(equal[0])), clarabel.NonnegativeConeT(len(at_most[0]))]
    solution = clarabel.DefaultSolver(
        csc_matrix(np.triu(quadratic)),
        linear,
        csc_matrix(np.vstack([equal[0], at_most[0], *(-cone for cone in cones)])),
        np.concatenate([equal[1], at_most[1], np.zeros(sum(map(len, cones)))]),
        kinds + [clarabel.SecondOrderConeT(len(cone)) for cone in cones],
        settings,
    ).solve()
    solved = solution.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
    return np.array(solution.x) if solved else None


def _normalised(rows: Array, bounds: Array | None) -> tuple[Array, Array]:
    """Scale each row to length one, and drop those that cannot bind."""
    sizes = np.linalg.norm(rows, axis=1)
    sides = np.zeros(len(rows)) if bounds is None else bounds
    kept = (sizes > 1e-14) & (sides < 1e6 * sizes)
    return rows[kept] / sizes[kept, None], sides[kept] / sizes[kept]
