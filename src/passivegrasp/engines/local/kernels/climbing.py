"""Find equilibria, and follow them to higher levels, with the local solve alone.

Points are (padded columns,). `best` is the highest equilibrium so far, and is overwritten by a higher one;
`best[ONE]` is zero until there is any.
"""

from passivegrasp.engines.local.kernels.lanes import set_scaled
from passivegrasp.engines.local.kernels.newton import (
    EXACT,
    MOST_STEPS,
    STAGE_STEPS,
    Newton,
    descend,
    new_newton,
    settle,
)
from passivegrasp.engines.local.kernels.problem import (
    CANCELLED,
    LEVEL,
    ONE,
    Goal,
    Integers,
    Problem,
    bracket_width,
    force_scale,
    needed_above,
)
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.values import Array

SHAKES = 100.0, 3.0, 10.0, 3.0, 1.0, 3.0, 10.0  # times the applied force
MOST_CLIMBS = 200


@kernel
def needed_level(goal: Goal, best: Array) -> float:
    """Return the lowest level still worth searching."""
    return needed_above(goal, best[LEVEL]) if best[ONE] else goal.bottom


@kernel
def climb(problem: Problem, newton: Newton, goal: Goal, point: Array, step: float) -> None:
    """Raise the level of the equilibrium `point` as far as it can be followed."""
    trial, width, growth = newton.probe, problem.columns, 4.0
    for _ in range(MOST_CLIMBS):
        level = point[LEVEL]
        if level >= goal.top or newton.work[CANCELLED]:
            return
        fine = 0.1 * bracket_width(goal, level)
        target = min(level + max(step, fine), goal.top)
        step = target - level
        stretch = force_scale(problem, target) / force_scale(problem, level)
        set_scaled(trial, stretch if stretch > 1.5 else 1.0, point, width)
        trial[ONE], trial[LEVEL] = 1.0, target
        if descend(problem, newton, trial, 0.0, False, STAGE_STEPS) <= EXACT:
            set_scaled(point, 1.0, trial, width)
            step *= growth
            growth = min(4.0, growth * 2)
            continue
        if step <= fine * 1.01:
            return
        # The nearest equilibrium to a failed attempt often lies right on the boundary.
        if descend(problem, newton, trial, 0.0, True, 6) <= EXACT and level < trial[LEVEL] <= goal.top:
            set_scaled(point, 1.0, trial, width)
            step, growth = min(step, abs(target - trial[LEVEL])) * 0.01, 2.0
        else:
            step, growth = step * 0.3, 0.5


@kernel
def improve(
    problem: Problem,
    newton: Newton,
    goal: Goal,
    point: Array,
    rounding: float,
    thorough: bool,
    accepted: float,
    best: Array,
) -> bool:
    """Turn `point` into an equilibrium and climb from it. Keep it in `best` and say so if it is higher."""
    aim = point[LEVEL] = min(max(point[LEVEL], goal.bottom), goal.top)
    error = settle(problem, newton, point, rounding, thorough)
    if error > accepted and goal.bottom < goal.top:
        error = descend(problem, newton, point, 0.0, True, MOST_STEPS)
        if not goal.bottom <= point[LEVEL] <= goal.top:
            point[LEVEL] = min(max(point[LEVEL], goal.bottom), goal.top)
            error = descend(problem, newton, point, 0.0, False, MOST_STEPS)
    if not error <= accepted:
        return False
    if best[ONE] != 0 and point[LEVEL] < best[LEVEL] - 0.02 * abs(best[LEVEL]):  # not worth the climb
        return False
    climb(problem, newton, goal, point, abs(aim - point[LEVEL]) / 4 or force_scale(problem, aim))
    if best[ONE] != 0 and point[LEVEL] <= best[LEVEL]:
        return False
    set_scaled(best, 1.0, point, problem.columns)
    return True


@entry
def attempt(
    problem: Problem, goal: Goal, start: Array, rounding: float, seed: int, best: Array, work: Integers
) -> bool:
    """Improve on `best` from `start`, which a seed above zero shakes first."""
    newton = new_newton(problem, work)
    point = newton.candidate
    set_scaled(point, 1.0, start, problem.columns)
    if seed > 0:
        size = force_scale(problem, point[LEVEL]) * SHAKES[seed % len(SHAKES)]
        for j in range(LEVEL + 1, problem.columns):  # by Knuth's linear congruential generator
            seed = (seed * 6364136223846793005 + 1442695040888963407) & 0x7FFFFFFFFFFFFFFF
            point[j] += size * ((seed >> 32) / 2**30 - 1)
    return improve(problem, newton, goal, point, rounding, seed > 0, EXACT, best)
