"""The exact laws as equations, with their derivatives.

With the quantities of `problem.py` and `ramp(x) = max(0, x)`, an equilibrium is a zero of

    CN − ramp(CN − SPRING − ‖(DX, DY)‖ sin η)                for each contact,
    C − (the projection of C − D onto the ball of radius μ CN)
    min(TRAVEL, SURPLUS), or what the switch's law has in its place,
    ramp(−margin)                                            for each ball and limit.

`rounding` above zero smooths the corner of each ramp over about that width. `values` is (quantities,).
Only `jacobian`, (quantities, padded columns), is overwritten.
"""

import math

from passivegrasp.engines.local.kernels.lanes import add_scaled, set_scaled
from passivegrasp.engines.local.kernels.problem import (
    CHOSEN,
    CLIPPED,
    CN,
    CX,
    DX,
    DY,
    NEXT_AXIS,
    ONE,
    SPARE,
    SPRING,
    SURPLUS,
    TRAVEL,
    VARIABLE,
    Problem,
    bounded_motion,
    contact_row,
    switch_row,
    tangential,
)
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array
from passivegrasp.model.vectors import dot, norm

TINY = 1e-150  # added to a length that divides, so that zero by zero is zero; its square is still a float


@kernel
def residual(
    problem: Problem, values: Array, rounding: float, jacobian: Array, derive: bool
) -> tuple[float, int]:
    """Return the norm of the equations' errors at the quantities `values`, and their count.

    If `derive`, each row of `jacobian` gets an equation's derivatives, with its error in column ONE.
    """
    matrix, width = problem.matrix, problem.columns
    total, count = 0.0, 0
    for i in range(len(problem.contacts)):
        at, contact = contact_row(problem, i), problem.contacts[i]
        cn, axes = values[at + CN], 3 if contact.soft else 2
        cx, cy, cz = tangential(values, at + CX, contact.soft)
        dx, dy, dz = tangential(values, at + DX, contact.soft)
        slip = math.sqrt(dx * dx + dy * dy + rounding * rounding)
        spring, pressed = _ramp(cn - values[at + SPRING] - (slip - rounding) * problem.sin, rounding)

        pressure, loaded = _ramp(cn, rounding)
        radius = contact.friction * pressure
        zx, zy, zz = cx - dx, cy - dy, cz - dz
        size = math.sqrt(zx * zx + zy * zy + zz * zz) + TINY
        excess, sliding = _ramp(size - radius, rounding)
        shrink = radius / (radius + excess)
        errors = cx - shrink * zx, cy - shrink * zy, cz - shrink * zz
        total += (cn - spring) ** 2 + errors[0] ** 2 + errors[1] ** 2 + errors[2] ** 2
        count += 1 + axes
        if not derive:
            continue
        row = jacobian[count - 1 - axes]
        set_scaled(row, 1.0 - pressed, matrix[at + CN], width)
        add_scaled(row, pressed, matrix[at + SPRING], width)
        if problem.sin * slip > 0:
            add_scaled(row, pressed * problem.sin * dx / slip, matrix[at + DX], width)
            add_scaled(row, pressed * problem.sin * dy / slip, matrix[at + DY], width)
        row[ONE] = cn - spring
        unit, reach = (zx / size, zy / size, zz / size), size / (radius + excess)
        by_size = shrink * sliding * reach
        by_pressure = (1 - shrink * (1 - sliding)) * reach * contact.friction * loaded
        for a in range(axes):
            row = jacobian[count - axes + a]
            set_scaled(row, -by_pressure * unit[a], matrix[at + CN], width)
            for b in range(axes):
                same = 1.0 if a == b else 0.0
                projected = shrink * same - by_size * unit[a] * unit[b]
                add_scaled(row, same - projected, matrix[at + CX + NEXT_AXIS * b], width)
                add_scaled(row, projected, matrix[at + DX + NEXT_AXIS * b], width)
            row[ONE] = errors[a]
    for switch in range(len(problem.laws)):
        at = switch_row(problem, switch)
        error, by_travel, by_surplus, by_spare = switch_error(problem.laws[switch], values, at, rounding)
        total += error * error
        if derive:
            row = jacobian[count]
            set_scaled(row, by_travel, matrix[at + TRAVEL], width)
            add_scaled(row, by_surplus, matrix[at + SURPLUS], width)
            add_scaled(row, by_spare, matrix[at + SPARE], width)
            row[ONE] = error
        count += 1
    for ball in problem.balls:
        motion = bounded_motion(ball, values)
        if dot(motion, motion) > ball.radius**2:
            size = norm(motion)
            total += (size - ball.radius) ** 2
            if derive:
                set_scaled(jacobian[count], 0.0, matrix[ONE], width)
                for a in range(ball.row, ball.row + ball.size):
                    add_scaled(jacobian[count], values[a] / size, matrix[a], width)
                jacobian[count, ONE] = size - ball.radius
            count += 1
    for at in range(problem.first_limit, len(matrix)):
        shortfall, short = _ramp(-values[at], rounding)
        if short > 0:
            total += shortfall * shortfall
            if derive:
                set_scaled(jacobian[count], -short, matrix[at], width)
                jacobian[count, ONE] = shortfall
            count += 1
    return math.sqrt(total), count


@kernel
def misdirection(problem: Problem, values: Array, i: int) -> float:
    """Return the smaller of a contact's slip and its distance from sliding friction.

    Where the slip is slight, this is far stricter than the residual, and it is what the verifier asks.
    """
    at, contact = contact_row(problem, i), problem.contacts[i]
    cx, cy, cz = tangential(values, at + CX, contact.soft)
    dx, dy, dz = tangential(values, at + DX, contact.soft)
    slip = math.sqrt(dx * dx + dy * dy + dz * dz)
    share = contact.friction * max(values[at + CN], 0.0) / (slip + TINY)
    return min(slip, math.sqrt((cx + share * dx) ** 2 + (cy + share * dy) ** 2 + (cz + share * dz) ** 2))


@kernel
def switch_error(law: int, values: Array, at: int, rounding: float) -> tuple[float, float, float, float]:
    """Return by how much a switch breaks its law, and the derivatives by its three quantities."""
    travel, surplus, spare = values[at + TRAVEL], values[at + SURPLUS], values[at + SPARE]
    if law == CLIPPED:  # the median of the surplus, the travel and minus the spare effort
        forwards, lowest = _ramp(travel - surplus, rounding)
        backwards, highest = _ramp(-spare - travel, rounding)
        return travel - forwards + backwards, 1 - lowest - highest, lowest, -highest
    other, by_surplus, by_spare = surplus, 1.0, 0.0
    if law == CHOSEN:
        below, low = _ramp(-surplus, rounding)
        above, high = _ramp(-spare, rounding)
        other, by_surplus, by_spare = below + above, -low, -high
    lead, moving = _ramp(travel - other, rounding)
    error = travel - lead if moving < 0.5 else other + (travel - other - lead)
    if law == VARIABLE and abs(spare) + max(-travel, 0.0) < abs(error):
        return abs(spare) + max(-travel, 0.0), -1.0 if travel < 0 else 0.0, 0.0, math.copysign(1.0, spare)
    return error, 1 - moving, moving * by_surplus, moving * by_spare


@kernel
def _ramp(x: float, rounding: float) -> tuple[float, float]:
    """Return `max(0, x)` with its corner rounded, and the slope."""
    if rounding == 0:
        return (x, 1.0) if x >= 0 else (0.0, 0.0)
    root = math.sqrt(x * x + 4 * rounding * rounding)
    value = (x + root) / 2 if x > 0 else 2 * rounding * rounding / (root - x)
    return value, value / root
