"""Let a grasp creep against a drag to its next equilibrium. That gets through where Newton's method stalls.

Each step solves the grasp's laws with two changes, which vanish once a step goes nowhere:

    force  + drag · (motion − last motion)    every contact and drive resists a change of its motion
    motion + give · (force − last force)      what is rigid yields a little to a change of its force

Both are linear, so a step is a `Problem` with another matrix. Points are (padded columns,).
"""

import numpy as np

from passivegrasp.engines.local.kernels.lanes import add_scaled, dot, largest, set_scaled
from passivegrasp.engines.local.kernels.newton import MOST_STEPS, NEARLY_EXACT, descend, new_newton
from passivegrasp.engines.local.kernels.problem import (
    CANCELLED,
    CLIPPED,
    CN,
    CX,
    DX,
    GIVEN,
    LEVEL,
    NEXT_AXIS,
    ONE,
    SPARE,
    SPRING,
    SURPLUS,
    TRAVEL,
    Integers,
    Problem,
    contact_row,
    force_scale,
    switch_row,
)
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.values import Array

FIRST_DRAG, MOST_GIVE = 0.1, 0.05  # in units of the contacts' stiffness, and of its inverse
EASING, BRAKING = 0.4, 4.0  # of both, after a step that succeeds and after one that fails
LEAST_DRAG, MOST_DRAG = 1e-12, 1e3
MOST_CREEPS = 70
ESCAPE = 1e5  # times the applied force


@entry
def creep(problem: Problem, point: Array, work: Integers) -> bool:
    """Move `point` to an equilibrium at its level, and say whether that succeeded."""
    newton, width, scale = new_newton(problem, work), problem.columns, force_scale(problem, point[LEVEL])
    dragged, trial = Problem(np.zeros(problem.matrix.shape), *problem[1:]), newton.probe
    size = max(largest(point, width), scale)
    drag, give, farthest = FIRST_DRAG * scale / size, MOST_GIVE, max(ESCAPE * scale, 100 * size)
    error, tried = descend(problem, newton, point, 0.0, False, 0), np.inf
    for _ in range(MOST_CREEPS):
        if work[CANCELLED] or not LEAST_DRAG < drag < MOST_DRAG or largest(point, width) > farthest:
            break
        _add_drag(problem, dragged.matrix, point, drag, give, newton.candidate)
        set_scaled(trial, 1.0, point, width)
        if not descend(dragged, newton, trial, 0.0, False, 6) < 0.1 * error:
            drag, give = BRAKING * drag, min(BRAKING * give, MOST_GIVE)
            continue
        set_scaled(point, 1.0, trial, width)
        drag, give = EASING * drag, EASING * give
        error = descend(problem, newton, point, 0.0, False, 0)
        if error < max(0.3 * tried, NEARLY_EXACT):
            tried = error
            if descend(problem, newton, trial, 0.0, False, MOST_STEPS) <= NEARLY_EXACT:
                set_scaled(point, 1.0, trial, width)
                return True
    return False


@kernel
def _add_drag(problem: Problem, rows: Array, last: Array, drag: float, give: float, change: Array) -> None:
    matrix, width = problem.matrix, problem.columns
    set_scaled(rows, 1.0, matrix, matrix.size)
    for i in range(len(problem.contacts)):
        at = contact_row(problem, i)
        set_scaled(change, 1.0, matrix[at + SPRING], width)
        add_scaled(change, -1.0, matrix[at + CN], width)
        _add_change(rows[at + CN], drag, change, last)
        _add_change(rows[at + SPRING], drag, change, last)
        for axis in range(3 if problem.contacts[i].soft else 2):
            friction, slip = at + CX + NEXT_AXIS * axis, at + DX + NEXT_AXIS * axis
            _add_change(rows[friction], drag, matrix[slip], last)
            _add_change(rows[slip], give, matrix[friction], last)
    for switch in range(len(problem.laws)):
        at, law = switch_row(problem, switch), problem.laws[switch]
        if law == GIVEN or law == CLIPPED:
            _add_change(rows[at + SURPLUS], drag, matrix[at + TRAVEL], last)
            _add_change(rows[at + SPARE], -drag, matrix[at + TRAVEL], last)
            _add_change(rows[at + TRAVEL], give, matrix[at + SURPLUS], last)


@kernel
def _add_change(row: Array, weight: float, quantity: Array, last: Array) -> None:
    add_scaled(row, weight, quantity, len(row))
    row[ONE] -= weight * dot(quantity, last, len(row))
