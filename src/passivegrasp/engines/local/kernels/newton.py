"""The local solve: a damped semi-smooth Newton method on the equations of `residual.py`.

Each step minimises `‖J step + error‖² + damping² ‖step‖²`, as Levenberg and Marquardt's method does, and is
then shortened until the error falls. A `point` is (padded columns,), and is moved in place. All of `Newton`
is overwritten, except `candidate` and `probe`, which are for callers.
"""

import math
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.kernels.lanes import (
    add_many,
    add_scaled,
    aligned,
    dot,
    padded,
    set_gram,
    set_scaled,
)
from passivegrasp.engines.local.kernels.problem import (
    CANCELLED,
    LEVEL,
    ONE,
    SPENT,
    Integers,
    Problem,
    force_scale,
)
from passivegrasp.engines.local.kernels.residual import misdirection, residual
from passivegrasp.model.compiling import helper, kernel
from passivegrasp.model.values import Array

# Errors, as shares of the applied force. The verifier admits 5e-7.
CONVERGED = 1e-10
EXACT = 1e-8
NEARLY_EXACT = 1e-7  # where contacts are almost coplanar, a smaller error may lie far away
BARELY_EXACT = 2e-7

FIRST_DAMPING, LEAST_DAMPING = 0.02, 1e-14
QUICK_DAMPING, QUICK_REACH = 1e-6, 1e3  # the least damping, and the longest point, for the normal equations
STAGE_STEPS, MOST_STEPS = 10, 30
PATIENCE = 3  # steps in a row that gain less than a tenth
NEAR, DARING_STEPS = 1e-4, 4  # an error at which so many full steps are tried before giving up
SHORTEST_STEP = 0.01  # as a share of the full one
ROUNDING_NOISE = 2e-15  # of a quantity, as a share of the point's length


class Newton(NamedTuple):
    """The local solve's working arrays. Vectors are padded."""

    jacobian: Array  # (quantities, columns)
    triangle: Array  # (columns, columns): R of the QR factorisation, each row times its diagonal entry
    values: Array  # the quantities at the point
    change: Array  # their change along the step
    trial: Array  # the quantities part of the way along it
    step: Array
    inverses: Array  # of the triangle's diagonal
    candidate: Array  # a point that is being made an equilibrium
    probe: Array  # a point a little above an equilibrium
    work: Integers
    enough: float  # the error at which steps stop


@helper
def new_newton(problem: Problem, work: Integers, enough: float = CONVERGED) -> Newton:
    rows, width = problem.matrix.shape
    length = padded(rows)
    room = aligned((rows + width + 4) * width + 3 * length)
    for k in range(len(room)):
        room[k] = 0.0
    lines = room[3 * length :].reshape(-1, width)
    values, change, trial = room[:length], room[length : 2 * length], room[2 * length : 3 * length]
    jacobian, triangle, points = lines[:rows], lines[rows : rows + width], lines[rows + width :]
    return Newton(
        jacobian, triangle, values, change, trial, points[0], points[1], points[2], points[3], work, enough
    )


@kernel
def descend(
    problem: Problem, newton: Newton, point: Array, rounding: float, release: bool, most_steps: int
) -> float:
    """Move `point` towards an equilibrium, and return its error as a share of the applied force.

    The level stays unless `release`. `rounding` is a share of the applied force too.
    """
    matrix, width, values = problem.matrix, problem.columns, newton.values
    scale = force_scale(problem, point[LEVEL])
    rounding, damping, slow, error = rounding * scale, FIRST_DAMPING, 0, 0.0
    quick = dot(point, point, width) < (QUICK_REACH * scale) ** 2
    may_dare, daring = most_steps == MOST_STEPS, 0
    for steps in range(most_steps + 1):
        for k in range(len(matrix)):
            values[k] = dot(matrix[k], point, width)
        error, count = residual(problem, values, rounding, newton.jacobian, True)
        if error <= rounding or (
            error <= newton.enough * scale and _misdirection(problem, values) <= EXACT * scale
        ):
            break
        if slow == PATIENCE and may_dare and error < NEAR * scale:
            # A slight slip turns its friction round the cone's rim, where no straight step lowers the error.
            may_dare = False
            if _final_error(problem, point, values, error) > BARELY_EXACT:
                daring, slow, damping, quick = DARING_STEPS, 0, FIRST_DAMPING, False
        if steps == most_steps or slow == PATIENCE or newton.work[CANCELLED]:
            break
        if not release:
            for k in range(count):
                newton.jacobian[k, LEVEL] = 0.0
        # Damping fades with the error, for fast convergence, and lets large motions take large steps.
        reach = math.sqrt(scale * scale + 0.01 * dot(point, point, width))
        wanted = damping * error / reach + LEAST_DAMPING
        if quick or wanted > QUICK_DAMPING:
            _quick_step(newton, count, width, max(wanted, QUICK_DAMPING))
        else:
            _damped_step(newton, count, width, wanted)
        if daring:
            add_scaled(point, 1.0, newton.step, width)
            daring -= 1
            continue
        for k in range(len(matrix)):
            newton.change[k] = dot(matrix[k], newton.step, width)
        length, reached = 2.0, np.inf
        while length > SHORTEST_STEP and not reached < error:
            length *= 0.5 if length > 0.3 else 0.25
            set_scaled(newton.trial, 1.0, values, len(matrix))
            add_scaled(newton.trial, length, newton.change, len(matrix))
            reached = residual(problem, newton.trial, rounding, newton.jacobian, False)[0]
        if reached < error:
            add_scaled(point, length, newton.step, width)
        if quick and wanted < QUICK_DAMPING and not reached < 0.1 * error:
            quick = False  # the extra damping may be to blame
            continue
        damping *= 0.4 if length == 1 else 1.0 if length > 0.2 else 4.0
        slow = 0 if reached < 0.9 * error else slow + 1
    return error / scale if rounding > 0 else _final_error(problem, point, values, error)


@kernel
def _final_error(problem: Problem, point: Array, values: Array, error: float) -> float:
    """Return a point's error: large if the verifier would refuse it, small if it is mere rounding."""
    scale = force_scale(problem, point[LEVEL])
    error, strict = error / scale, _misdirection(problem, values) / scale
    noise = ROUNDING_NOISE * math.sqrt(dot(point, point, problem.columns)) / scale
    if strict > 1.5 * BARELY_EXACT or noise > 10 * BARELY_EXACT:
        return max(error, strict, noise)
    return min(error, EXACT) if error <= min(noise, BARELY_EXACT) else error


@kernel
def _misdirection(problem: Problem, values: Array) -> float:
    worst = 0.0
    for contact in range(len(problem.contacts)):
        worst = max(worst, misdirection(problem, values, contact))
    return worst


@kernel
def settle(problem: Problem, newton: Newton, point: Array, rounding: float, thorough: bool) -> float:
    """Descend at a fixed level, with corners rounded less and less, from `rounding` down to none."""
    stages, pace = (6, 0.3) if thorough else (2, 0.1)
    for _ in range(stages):
        if rounding < 10 * EXACT:
            break
        if descend(problem, newton, point, rounding, False, STAGE_STEPS) > 8 * rounding:
            return np.inf
        rounding *= pace
    return descend(problem, newton, point, 0.0, False, MOST_STEPS)


@kernel
def locate(problem: Problem, newton: Newton, values: Array, point: Array) -> None:
    """Set `point` to the smallest one that has the quantities `values`."""
    matrix, width = problem.matrix, problem.columns
    for k in range(len(matrix)):
        set_scaled(newton.jacobian[k], 1.0, matrix[k], width)
        newton.jacobian[k, ONE] -= values[k]
    _damped_step(newton, len(matrix), width, CONVERGED)
    set_scaled(point, 1.0, newton.step, width)
    point[ONE], point[LEVEL] = 1.0, values[LEVEL]


@kernel
def _damped_step(newton: Newton, count: int, width: int, damping: float) -> None:
    """Solve for the step from the first `count` rows of the Jacobian, which this destroys.

    By Householder reflections, which keep their digits when motions dwarf the forces.
    """
    jacobian, triangle, step = newton.jacobian, newton.triangle, newton.step
    newton.work[SPENT] += (count + 8) * width
    for j in range(len(step)):
        step[j] = 0.0
    for j in range(width - 1, 0, -1):
        if newton.work[CANCELLED]:
            return
        top = triangle[j]
        set_scaled(top, 1.0, step, j + 1)
        add_many(top, jacobian[:count, j], jacobian, j + 1)
        size = math.sqrt(top[j] + damping * damping)
        weight = -1 / (size * (size + damping))
        for k in range(count):
            add_scaled(jacobian[k], weight * jacobian[k, j], top, j)
        newton.inverses[j] = 1 / (size * size)
    _substitute(newton, width)


@kernel
def _quick_step(newton: Newton, count: int, width: int, damping: float) -> None:
    """Solve for the same step by the normal equations, in a third of the time. They need some damping."""
    jacobian, triangle, step = newton.jacobian, newton.triangle, newton.step
    newton.work[SPENT] += (count + 8) * width // 3
    set_gram(triangle, jacobian[:count], width)
    for j in range(width - 1, 0, -1):
        if newton.work[CANCELLED]:
            break
        top = triangle[j]
        for k in range(j + 1, width):
            step[k] = -triangle[k, j] * newton.inverses[k]
        add_many(top, step[j + 1 : width], triangle[j + 1 :], j + 1)
        newton.inverses[j] = 1 / (max(top[j], 0.0) + damping * damping)
    _substitute(newton, 1 if newton.work[CANCELLED] else width)


@kernel
def _substitute(newton: Newton, width: int) -> None:
    triangle, step = newton.triangle, newton.step
    for j in range(len(step)):
        step[j] = triangle[j, ONE] if 0 < j < width else 0.0
    for j in range(1, width):
        known = step[j] = -step[j] * newton.inverses[j]
        for k in range(j + 1, width):
            step[k] += known * triangle[k, j]
