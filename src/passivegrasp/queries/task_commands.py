"""Which one set of commands holds the object at rest and through a whole task?"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.engines.outcome import INTERRUPTED, Progress
from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.task import Task
from passivegrasp.model.values import Array
from passivegrasp.queries.actuators import Actuators, command_signs
from passivegrasp.queries.causes import commands_cause
from passivegrasp.queries.query_run import QueryRun
from passivegrasp.queries.results import TaskCommandsResult

OBJECTIVES = ("peak", "sum")


def task_commands(
    grasp: Grasp,
    wrenches: Task | ArrayLike,
    *,
    objective: str = "peak",
    actuators: Actuators | None = None,
    tied: Iterable[Sequence[str]] = (),
    normal_uncertainty_deg: float | None = None,
    tolerance: float = 1e-3,
    time_limit: float = 60.0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> TaskCommandsResult:
    """Find the smallest commands that hold the object at rest and under every one of `wrenches`.

    Args:
        grasp: The grasp. Every vector is in its frame.
        wrenches: A `Task`, or rows of a force in N and, if any, a moment about the centre of mass in N m.
        objective: `"peak"` minimises the largest command, and `"sum"` the sum of their sizes.
        actuators: Those that may change, each in the direction of its command or down to zero. Give names,
            or map names to directions (1 or -1). By default, all whose command is not zero; if there are
            none, all that can press a contact into the object, in that direction.
        tied: Lists of actuators. Those in one list get commands of one size, each in its own direction.
        normal_uncertainty_deg: How far each contact normal may be off, in degrees. By default, the grasp's
            value.
        tolerance: The search stops at `upper - lower ≤ tolerance * upper`.
        time_limit: Seconds, after which the status is `unknown`.
        threads: For a long search; by default all cores. A decided answer does not depend on it.
        progress: Called with `(lower, upper)` during a long search; an end that is not known is None.

    Returns:
        `optimal`, `feasible` (verified, but not proved least), `impossible` or `unknown`. `commands` is in
        N m or N; its objective is `upper`, and no commands below `lower` hold the task.

    Raises:
        InputError: An argument cannot be used.
        Interrupted: Ctrl-C was pressed. Its `result` has what is known so far.
    """
    if objective not in OBJECTIVES:
        raise InputError(unknown_name("objective", objective, OBJECTIVES))
    loads = _read_wrenches(getattr(wrenches, "wrenches", wrenches))
    run = QueryRun(grasp, normal_uncertainty_deg, time_limit, threads, tolerance, progress)
    signs = command_signs(grasp, actuators)
    groups, with_rest = _group(grasp, signs, tied), np.vstack([np.zeros(6), loads])
    outcome = run.engine.shared_commands(grasp, with_rest, groups, objective == "sum", run.settings)
    unproved = outcome.reason not in (None, INTERRUPTED)
    return run.result(
        TaskCommandsResult,
        "impossible" if outcome.state is None else "feasible" if unproved else "optimal",
        outcome,
        commands_cause,
        (with_rest, groups),
        lower=outcome.bound,
        upper=outcome.value,
        wrenches=loads,
        objective=objective,
        commands=run.commands(outcome.state, signs),
        equilibria=tuple(run.equilibrium(state, outcome) for state in outcome.states[1:]),
    )


def _read_wrenches(rows: Any) -> Array:
    if not isinstance(rows, list | tuple | np.ndarray) or getattr(rows, "ndim", 2) != 2:
        raise InputError("wrenches must be a Task, or a list of wrenches with 3 or 6 numbers each")
    if len(rows) == 0:
        raise InputError("wrenches is empty; give at least one")
    return np.array([values.wrench(row, f"wrenches[{k}]") for k, row in enumerate(rows)])


def _group(grasp: Grasp, signs: Array, tied: Iterable[Sequence[str]]) -> Array:
    """Return (groups, drives): the signs of the commands that share one size."""
    names = [drive.name for drive in grasp._tables.drives]
    rows = {name: row for name, row in zip(names, np.diag(signs), strict=True) if row.any()}
    alone, groups = dict(rows), []
    for members in tied:
        if isinstance(members, str) or not members:
            raise InputError("tied must be a list of lists of names, as in [['left', 'right']]")
        for name in members:
            if name not in rows:
                raise InputError(f"tied: {unknown_name('changeable actuator', name, rows)}")
            if alone.pop(name, None) is None:
                raise InputError(f"tied: {name!r} is named twice; put each actuator in one list")
        groups.append(sum(rows[name] for name in members))
    return np.reshape([*groups, *alone.values()], (len(groups) + len(alone), len(names)))
