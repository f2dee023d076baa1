"""One damped step: Newton's method on the balance of a stage.

From the state `before`, find the motion `x` at which

    constant + load · direction + Jᵀ forces(x) + Aᵀ efforts(x) − damping · levers² · (x − x_before) = 0.

The damping makes the step short and well posed. If its force is negligible, the result is an equilibrium;
if not, the step is one frame of the snap to another equilibrium, or of the object's escape.
The kernels overwrite `after`, a state, and the scratch arrays of `work`.
"""

import math
from typing import NamedTuple

from passivegrasp.engines.local.following.laws import Hardness, exert, resistance, respond
from passivegrasp.engines.local.following.linearising import Work, relative_motions
from passivegrasp.engines.local.following.stage import LOAD, MOTION, OPEN, Stage, efforts_at, forces_at
from passivegrasp.model.compiling import inlined, kernel
from passivegrasp.model.values import Array
from passivegrasp.model.vectors import along, dot, triple

SOLVED, TOO_FAR, STALLED = range(3)

_MOST_ITERATIONS = 30  # six are typical; more damping is cheaper than more of these
_MOST_TRIALS = 30  # of one line search
_OF_DRAG = 0.15  # a step that is only a frame of a motion needs no more precision than this
_FLAT_ENOUGH = 0.25  # a line search ends when the force along the line has fallen to this share


class Step(NamedTuple):
    """The settings of one step."""

    direction: Array  # (6,)
    hardness: Hardness
    damping: float  # N/m
    stride: float  # the longest step that is wanted, in m
    precision: float  # the net force that counts as zero, in N


@kernel
def damped_step(stage: Stage, work: Work, step: Step, before: Array, after: Array) -> tuple[int, int]:
    """Move `after`, which has the load and a first guess of the motion. Return the outcome and the work."""
    for iteration in range(_MOST_ITERATIONS):
        relative_motions(work, after, MOTION, work.motions)
        moved = distance(stage, before, after)
        if _net_force(stage, work, step, before, after) <= max(
            step.precision, _OF_DRAG * step.damping * moved
        ):
            return SOLVED if moved <= step.stride else TOO_FAR, iteration
        # A pivot below zero marks a balance that would not last; the symmetric step leads away from it.
        _assemble(stage, work, step, before, True)
        if not _solve(work):
            _assemble(stage, work, step, before, False)
            if not _solve(work):
                break
        longest = 0.0
        for a in range(len(work.step)):
            longest = max(longest, abs(work.step[a]) * stage.levers[a])
        share = _line_search(stage, work, step, before, after, min(1.0, 3 * step.stride / longest))
        for a in range(len(work.step)):
            after[MOTION + a] += share * work.step[a]
        if not distance(stage, before, after) <= 2 * step.stride:
            return TOO_FAR, iteration + 1
    return STALLED, _MOST_ITERATIONS


@kernel
def distance(stage: Stage, before: Array, after: Array) -> float:
    """Return the largest change of any unknown between two states, as a length."""
    longest = 0.0
    for a in range(len(stage.levers)):
        length = abs(after[MOTION + a] - before[MOTION + a]) * stage.levers[a]
        longest = longest if length <= longest else length
    return longest


@inlined
def _applied(stage: Stage, step: Step, before: Array, after: Array, a: int) -> float:
    drag = step.damping * stage.levers[a] ** 2 * (after[MOTION + a] - before[MOTION + a])
    return stage.constant[a] + (after[LOAD] * step.direction[a] if a < 6 else 0.0) - drag


@kernel
def _net_force(stage: Stage, work: Work, step: Step, before: Array, after: Array) -> float:
    """Write the forces and efforts into `after` and their sum into `work.force`; return its largest part."""
    m, force, forces, efforts = len(stage.contacts), work.force, forces_at(stage), efforts_at(stage)
    for a in range(len(force)):
        force[a] = _applied(stage, step, before, after, a)
    for i in range(m):
        at, contact, moved = forces + 4 * i, stage.contacts[i], work.motions[i]
        response = respond(contact, step.hardness, triple(before, at + 1), moved[0], triple(moved, 1))
        after[at] = response.pressure
        after[at + 1], after[at + 2], after[at + 3] = response.friction
        if response.mode != OPEN or contact.adhesion != 0:
            push = response.pressure - contact.adhesion
            for a in range(work.counts[i]):
                column = work.jacobians[i, a]
                force[work.columns[i, a]] += column[0] * push + dot(triple(column, 1), response.friction)
    for k in range(len(stage.rows)):
        row = stage.rows[k]
        effort, _ = exert(row, step.hardness, before[efforts + k], row.travel + work.motions[m + k, 0])
        after[efforts + k] = effort
        for a in range(work.counts[m + k]):
            force[work.columns[m + k, a]] += work.arms[k, a] * effort
    largest = 0.0
    for a in range(len(force)):
        size = abs(force[a]) / stage.levers[a]
        largest = largest if size <= largest else size
    return largest


@kernel
def _assemble(stage: Stage, work: Work, step: Step, before: Array, whole: bool) -> None:
    """Write the stiffness matrix, or only its symmetric part that is never negative."""
    m, matrix, forces, efforts = len(stage.contacts), work.matrix, forces_at(stage), efforts_at(stage)
    for a in range(len(matrix)):
        for b in range(len(matrix)):
            matrix[a, b] = 0.0
        matrix[a, a] = step.damping * stage.levers[a] ** 2
    for i in range(m):
        contact, moved, columns, jacobian = (
            stage.contacts[i],
            work.motions[i],
            work.columns[i],
            work.jacobians[i],
        )
        anchor = triple(before, forces + 4 * i + 1)
        response = respond(contact, step.hardness, anchor, moved[0], triple(moved, 1))
        if response.mode == OPEN:
            continue
        # In the symmetric part, a contact pushes along the tilted normal on which its pressure depends.
        mu = contact.friction if whole else -response.by_slip / response.by_parting
        for b in range(work.counts[i]):
            push, friction = resistance(response, mu, jacobian[b, 0], triple(jacobian[b], 1))
            for a in range(work.counts[i]):
                matrix[columns[a], columns[b]] += jacobian[a, 0] * push + dot(
                    triple(jacobian[a], 1), friction
                )
    for k in range(len(stage.rows)):
        row, columns = stage.rows[k], work.columns[m + k]
        _, stiffness = exert(row, step.hardness, before[efforts + k], row.travel + work.motions[m + k, 0])
        if stiffness != 0:
            for a in range(work.counts[m + k]):
                for b in range(work.counts[m + k]):
                    matrix[columns[a], columns[b]] += stiffness * work.arms[k, a] * work.arms[k, b]


@kernel
def _solve(work: Work) -> bool:
    """Solve `matrix @ step = force`; return whether all pivots are positive and the step goes with the force.

    Elimination runs from the fingertips to the object. Fingers touch each other's unknowns only through the
    object's, so most rows have a zero to eliminate and are skipped.
    """
    matrix, step, size = work.matrix, work.step, len(work.step)
    for a in range(size):
        step[a] = work.force[a]
    for p in range(size - 1, -1, -1):
        if not matrix[p, p] > 0:
            return False
        inverse = 1 / matrix[p, p]
        for a in range(p):
            if matrix[a, p] != 0:
                share = matrix[a, p] * inverse
                step[a] -= share * step[p]
                row, pivot = matrix[a], matrix[p]
                for b in range(p):
                    row[b] -= share * pivot[b]
    power = 0.0
    for p in range(size):
        rest = step[p]
        for b in range(p):
            rest -= matrix[p, b] * step[b]
        step[p] = rest / matrix[p, p]
        power += step[p] * work.force[p]
    return power > 0


@kernel
def _line_search(stage: Stage, work: Work, step: Step, before: Array, after: Array, most: float) -> float:
    """Return the share of `work.step`, up to `most`, at which the net force no longer pushes along it."""
    relative_motions(work, work.step, 0, work.changes)
    start = applied = drag = 0.0
    for a in range(len(work.step)):
        start += work.step[a] * work.force[a]
        applied += work.step[a] * _applied(stage, step, before, after, a)
        drag += step.damping * (stage.levers[a] * work.step[a]) ** 2
    low, high, share = 0.0, most, most
    for _ in range(_MOST_TRIALS):
        power, slope = _power(stage, work, step.hardness, before, share)
        power, slope = power + applied - share * drag, slope + drag
        if abs(power) <= _FLAT_ENOUGH * start or (power > 0 and share == most):
            break
        low, high = (share, high) if power > 0 else (low, share)
        share += power / slope
        if not low < share < high:
            share = (
                math.sqrt(low * high) if high > 16 * low > 0 else (low + high) / 2 if low > 0 else high / 4
            )
    return share


@kernel
def _power(stage: Stage, work: Work, hardness: Hardness, before: Array, share: float) -> tuple[float, float]:
    """Return the force of contacts and rows along `work.step`, after a share of it, and how fast it falls."""
    m, forces, efforts = len(stage.contacts), forces_at(stage), efforts_at(stage)
    power = slope = 0.0
    for i in range(m):
        contact, moved, parting, slip = (
            stage.contacts[i],
            work.motions[i],
            work.changes[i, 0],
            triple(work.changes[i], 1),
        )
        anchor, slipped = triple(before, forces + 4 * i + 1), along(triple(moved, 1), share, slip)
        response = respond(contact, hardness, anchor, moved[0] + share * parting, slipped)
        power += (response.pressure - contact.adhesion) * parting + dot(response.friction, slip)
        push, friction = resistance(response, contact.friction, parting, slip)
        slope += push * parting + dot(friction, slip)
    for k in range(len(stage.rows)):
        row, change = stage.rows[k], work.changes[m + k, 0]
        travel = row.travel + work.motions[m + k, 0] + share * change
        effort, stiffness = exert(row, hardness, before[efforts + k], travel)
        power += effort * change
        slope += stiffness * change**2
    return power, slope


@kernel
def softness(stage: Stage, work: Work, hardness: Hardness, state: Array) -> float:
    """Return the most by which the state of the last step breaks a rigid law, as a force."""
    m, forces, efforts = len(stage.contacts), forces_at(stage), efforts_at(stage)
    worst, typical = 0.0, hardness.rigid / hardness.shear
    for i in range(m):
        contact, slip, at = stage.contacts[i], triple(work.motions[i], 1), forces + 4 * i
        speed = math.sqrt(dot(slip, slip))
        if speed > 0:
            astray = along(triple(state, at + 1), contact.friction * state[at] / speed, slip)
            worst = max(worst, min(typical * speed, math.sqrt(dot(astray, astray))))
        if hardness.sin > 0:
            sliding = math.sqrt(slip[0] ** 2 + slip[1] ** 2)
            depth = -contact.gap - work.motions[i, 0] * hardness.cos - sliding * hardness.sin
            worst = max(worst, abs(state[at] - contact.stiffness * max(depth, 0.0)))
    for k in range(len(stage.rows)):
        row = stage.rows[k]
        if row.stiffness == math.inf:
            travel = row.travel + work.motions[m + k, 0]
            spare = state[efforts + k] - row.lowest if travel > 0 else row.highest - state[efforts + k]
            worst = max(worst, min(typical * abs(travel) * row.lever, spare / row.lever))
    return worst
