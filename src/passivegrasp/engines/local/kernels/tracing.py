"""Trace an equilibrium from level to level, with a stop wherever a part changes branch or a limit is met.

A step counts only if both its ends are on the same branches (see `branches.py`), or if it is too slight for
the verifier to tell them apart. Steps are aimed at the next margin that runs out, so that none passes a
limit which is broken only briefly. A `path` is (steps, padded columns), and `proved` (steps,) says of each
step whether every level on it has an equilibrium. Both are overwritten.
"""

import numpy as np

from passivegrasp.engines.local.kernels.branches import (
    BROKEN,
    CURVED,
    STRAIGHT,
    mark_branches,
    next_change,
    way_between,
)
from passivegrasp.engines.local.kernels.lanes import add_scaled, dot, set_scaled
from passivegrasp.engines.local.kernels.newton import EXACT, NEARLY_EXACT, Newton, new_newton, settle
from passivegrasp.engines.local.kernels.problem import (
    CANCELLED,
    LEVEL,
    ONE,
    Goal,
    Integers,
    Problem,
    bracket_width,
    force_scale,
    margin_count,
)
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.values import Array

SLACK = 2.5e-7  # of the applied force: with a point's own error, this stays within the verifier's tolerance
LONGEST_STEP = 0.05  # on a curved way, as a share of the load or preload
FIRST_STEP = 1 / 64  # of that, after a change: it shows where the margins head
MOST_SHORT_STEPS = 12  # in a row, after the local solve has failed; the tree then takes a longer one
MOST_TRIES = 100  # within one longest step; the next is then taken unproved, whatever changes on it
SHORT_OF = 0.97  # of the way to a change on a curve, since a step past it is wasted


@entry
def trace(
    problem: Problem, goal: Goal, start: Array, widest: float, path: Array, proved: Integers, work: Integers
) -> int:
    """Trace the equilibrium `start` up or down to the level `goal.top`, and return the count of steps.

    Stop early when `path` is full, where even a step within the goal's tolerance fails, or where only short
    ones succeed. No unproved step is longer than `widest`.
    """
    newton, width = new_newton(problem, work, EXACT), problem.columns
    values = np.empty((3, len(problem.matrix)))
    branches = np.empty((2, len(problem.contacts) + len(problem.laws) + margin_count(problem)), np.int64)
    before, here, there, ours, theirs = values[0], values[1], values[2], branches[0], branches[1]
    point, previous, beyond = start, start, newton.probe  # `beyond` is the last that was too far, if any
    slack, sign = _read(problem, start, here, ours), 1.0 if goal.top > start[LEVEL] else -1.0
    count, short, tries, milestone = 0, 0, 0, start[LEVEL]
    stride, growth, last, way, failed = np.inf, 2.0, 0.0, CURVED, False
    change, rim, sloped = np.inf, np.inf, False
    while count < len(path) and short < MOST_SHORT_STEPS and point[LEVEL] != goal.top and not work[CANCELLED]:
        level, trial, left = point[LEVEL], path[count], abs(goal.top - point[LEVEL])
        slight = slack if level != 0 else SLACK
        fine = max(0.1 * bracket_width(goal, level), slight)
        longest = min(LONGEST_STEP * max(problem.base_force, level), widest)
        if abs(level - milestone) > 0.99 * longest:
            milestone, tries = level, 0
        tries += 1
        blind = tries > MOST_TRIES

        step = min(stride, longest if sloped or blind else FIRST_STEP * longest)
        if sloped and way == STRAIGHT and growth == 2 and not blind:
            step = max(stride, rim)
        aimed = change < step and not blind
        step = min(max(change if aimed else step, slight), left)
        set_scaled(trial, 1.0, point, width)
        if sloped or 0 < step < 8 * last:  # the way is mostly straight
            set_scaled(trial, 1 + step / last, point, width)
            add_scaled(trial, -step / last, previous, width)
        target = goal.top if step == left else level + sign * step
        found = _solve(problem, newton, trial, trial, target, 0.0)
        if not found and beyond[ONE]:  # the grasp may snap to there
            found = _solve(problem, newton, trial, beyond, target, 0.0)
        for rounding in (0.0, 1e-3, 1e-1):
            if not found and step <= fine and not beyond[ONE]:
                found = _solve(problem, newton, trial, point, target, rounding)
        if not found:
            if step <= fine:
                break
            stride, growth, failed = max(step / (2 if sloped else 8), fine), 0.5, True
            stride, way = min(stride, longest), CURVED
            continue

        far_slack = _read(problem, trial, there, theirs)
        onward = way_between(problem, here, there, (slack, far_slack), ours, theirs)
        if onward != STRAIGHT and step > slight and (step > longest or (onward == BROKEN and not blind)):
            if onward == BROKEN:
                set_scaled(beyond, 1.0, trial, width)
            if rim < 0.999 * step:
                change = min(change, rim)
            else:
                stride, growth = min(step / (2 if sloped else 4), longest), 0.5
            continue

        proved[count], way = onward == STRAIGHT or step <= slight, onward
        sloped = onward != BROKEN
        for part in range(len(ours)):
            sloped &= not theirs[part] & ~ours[part]
        before, here, there, ours, theirs = here, there, before, theirs, ours
        previous, point, last, slack, count = point, trial, step, far_slack, count + 1
        short, failed = 0 if step >= longest / 4 else short + failed, False
        change, rim = np.inf, np.inf
        if way != BROKEN:
            change, rim = next_change(problem, before, here, slack)
            share = SHORT_OF if way == CURVED and step > longest / 20 else 1.0
            change, rim = share * step * change, share * step * rim
        if sloped:
            stride = max(step * growth, stride if aimed or growth == 2 else 0.0)
            growth = min(2.0, 2 * growth)
        else:
            stride, growth, beyond[ONE] = longest, 2.0, 0.0
            if aimed and way == CURVED:  # the margin may only just dip, over a few such steps
                change = min(change, 8 * step)
    return count


@kernel
def _solve(
    problem: Problem, newton: Newton, point: Array, start: Array, level: float, rounding: float
) -> bool:
    set_scaled(point, 1.0, start, problem.columns)
    point[ONE], point[LEVEL] = 1.0, level
    return settle(problem, newton, point, rounding, True) <= NEARLY_EXACT


@kernel
def _read(problem: Problem, point: Array, values: Array, branches: Integers) -> float:
    """Write a point's quantities and branches, and return its slack."""
    for k in range(len(values)):
        values[k] = dot(problem.matrix[k], point, problem.columns)
    slack = SLACK * force_scale(problem, point[LEVEL])
    mark_branches(problem, values, slack, branches)
    return slack
