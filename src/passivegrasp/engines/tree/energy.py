"""A row that the tree may add at one level: the load and the commands do no negative work.

In every equilibrium, each contact's spring stores energy and its friction takes some, while a drive's
surplus does no work. Each of these is a product of two unknowns. But by the principle of virtual work, their
sum is the work of the load and the commands, which is linear. A relaxation cannot tell that from its rows.
"""

import numpy as np

from passivegrasp.engines.local.kernels.problem import (
    CN,
    CX,
    DX,
    GIVEN,
    LEVEL,
    NEXT_AXIS,
    ONE,
    SPRING,
    SURPLUS,
    TRAVEL,
    Problem,
    part_rows,
)

ROUNDING = 1e-13  # of the products that must cancel


def with_work_row(problem: Problem, level: float) -> Problem:
    """Return the problem with one more limit, which holds at `level`.

    If the products do not cancel, as with springs or unequal contacts, the problem is returned as it is.
    """
    matrix, width = problem.matrix, problem.matrix.shape[1]
    if (problem.laws != GIVEN).any():
        return problem
    contacts, switches = part_rows(problem)
    parting = (contacts[:, SPRING] - contacts[:, CN]) / np.sqrt(1 - problem.sin**2)
    friction, slip = (contacts[:, at::NEXT_AXIS].reshape(-1, width) for at in (CX, DX))
    products = -contacts[:, CN].T @ parting - friction.T @ slip
    products -= switches[:, SURPLUS].T @ switches[:, TRAVEL]
    products += products.T
    row = products[ONE] + level * products[LEVEL]
    row[ONE], row[LEVEL] = (row[ONE] + level * row[LEVEL]) / 2, 0.0
    size = np.abs(row).max()
    if np.abs(products[LEVEL + 1 :, LEVEL + 1 :]).max(initial=0.0) > ROUNDING or size < 1e-3:
        return problem
    return problem._replace(matrix=np.vstack([matrix, row / size]))
