"""Cone programs over contact forces.

A contact has three unknowns `(n, u, v)` with `‖(u, v)‖ ≤ n`. Its force is `n` along the normal plus
`μ (u, v)` along the tangents, so a frictionless contact needs no special case.
"""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from passivegrasp.model.grasp import Grasp
from passivegrasp.model.kinematics import contact_frames
from passivegrasp.model.tables import FRICTION
from passivegrasp.model.values import Array


def cone_axes(grasp: Grasp) -> Array:
    """Return (m, 3, 3): for each contact, the rows are the forces of a unit `n`, `u` and `v`."""
    axes = contact_frames(grasp)
    axes[:, 1:] *= grasp._tables.contact_table[:, FRICTION, None, None]
    return axes


def maximize_last(equalities: Array, inequalities: Array, cones: Array) -> Any:
    """Maximise the last unknown, and return Clarabel's solution.

    Each row stands for `row[:-1] @ x + row[-1]`. Those of `equalities` are zero, those of
    `inequalities` are not negative, and each three of `cones` lie in a second-order cone.
    """
    rows = np.vstack([equalities, inequalities, cones])
    size = rows.shape[1] - 1
    cost = np.zeros(size)
    cost[-1] = -1.0
    kinds = [clarabel.ZeroConeT(len(equalities)), clarabel.NonnegativeConeT(len(inequalities))]
    kinds += [clarabel.SecondOrderConeT(3)] * (len(cones) // 3)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    matrix, offsets = sparse.csc_matrix(-rows[:, :-1]), rows[:, -1].copy()
    return clarabel.DefaultSolver(
        sparse.csc_matrix((size, size)), cost, matrix, offsets, kinds, settings
    ).solve()
