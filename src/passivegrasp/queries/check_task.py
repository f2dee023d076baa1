"""Does a grasp survive a task? The margin at each step, and the first failure."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.model import values
from passivegrasp.model.errors import InputError, Interrupted
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.task import Task
from passivegrasp.model.values import Array
from passivegrasp.queries.rays import CountProgress, QueryPool, Ray, check_count, components
from passivegrasp.queries.results import CheckResult, penetration_key, uncertainty_keys
from passivegrasp.version import RESULT_FORMAT

_PATH_SPACING = 0.02  # between the loads tried on a path, as a share of the larger of two steps
_BISECTIONS = 10


@dataclass(frozen=True, eq=False)
class TaskFailure:
    """A `wrench` proved unstable, which the task reaches at `position`, at or on the way to `step`."""

    step: int
    position: float
    wrench: Array


@dataclass(frozen=True, eq=False)
class TaskStep:
    """One wrench of a task. `status` covers the wrench and the way to it, and `check` the wrench alone.

    `margin` is the safe load along the wrench: the factor by which it could grow from rest before the
    grasp first fails. A zero wrench has none.
    """

    index: int
    name: str | None
    position: float
    wrench: Array
    status: str
    reason: str | None
    check: CheckResult = field(repr=False)
    margin: Ray | None = field(repr=False)
    failure: TaskFailure | None = field(repr=False)


@dataclass(kw_only=True, eq=False)
class TaskResult:
    """The answer of `check_task`: `unstable` if any step is, else `unknown` if any is, else `stable`."""

    cap: float
    normal_uncertainty_deg: float
    normal_doubt_deg: float = 0.0
    steps: tuple[TaskStep, ...] = field(repr=False)
    task: Task
    grasp: Grasp = field(repr=False)

    def __repr__(self) -> str:
        return f"TaskResult(status={self.status!r}, first_failure={self.first_failure!r}, task={self.task!r})"

    def __bool__(self) -> bool:
        raise TypeError("a task has three outcomes; compare its status, as in result.status == 'stable'")

    @property
    def status(self) -> str:
        """`stable`, `unstable` or `unknown`."""
        return _worst([step.status for step in self.steps])

    @property
    def first_failure(self) -> TaskFailure | None:
        """The first proved failure. An `unknown` step before it may hide an earlier one."""
        return next((step.failure for step in self.steps if step.failure is not None), None)

    @property
    def weakest(self) -> TaskStep | None:
        """The step with the least decided margin, or None if each margin is capped or unknown."""
        margins = [
            (step.margin.lower or 0.0, step.index)
            for step in self.steps
            if step.margin is not None and step.margin.status in ("never", "bounded")
        ]
        return self.steps[min(margins)[1]] if margins else None

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as strict JSON data; `--json` prints this."""
        failure, weakest = self.first_failure, self.weakest
        return {
            "format": RESULT_FORMAT,
            "query": "task",
            "status": self.status,
            **uncertainty_keys(self),
            **penetration_key(self.grasp),
            "name": self.task.name,
            "path": self.task.path,
            "position_name": self.task.position_name,
            "cap": self.cap,
            "first_failure": failure and vars(failure) | {"wrench": failure.wrench.tolist()},
            "weakest_step": weakest and weakest.index,
            "steps": [
                {"step": step.index, "name": step.name, "position": step.position}
                | {"wrench": step.wrench.tolist()}
                | _step_columns(step)
                for step in self.steps
            ],
        }

    def to_rows(self) -> list[dict[str, Any]]:
        """Return one flat row for each step, as in the CSV file."""
        return [
            {self.task.position_name: step.position, "step": step.index, "name": step.name}
            | components(step.wrench)
            | _step_columns(step)
            | penetration_key(self.grasp)
            for step in self.steps
        ]


def check_task(
    grasp: Grasp,
    task: Task | ArrayLike,
    cap: float = 10.0,
    *,
    normal_uncertainty_deg: float | None = None,
    tolerance: float = 1e-3,
    time_limit: float = 10.0,
    threads: int | None = None,
    progress: CountProgress | None = None,
) -> TaskResult:
    """Find whether the grasp holds each step of a task, with what margin, and where it first fails.

    A step fails if its wrench, or a load on the way to it, is unstable. Between two steps of a path, loads
    are tried every 2 % of the larger one.

    Args:
        grasp: The grasp. Every vector is in its frame.
        task: A `Task`, or rows of a force in N and, if any, a moment about the centre of mass in N m.
        cap: The largest margin to look for. A margin is the factor by which a load could grow.
        normal_uncertainty_deg: How far each contact normal may be off, in degrees. By default, the grasp's
            value.
        tolerance: The relative width of each margin's bracket.
        time_limit: Seconds for each single query, after which it is `unknown`.
        threads: How many steps are checked at a time; by default one for each core.
        progress: Called with `(done, total)` steps.

    Returns:
        `stable`, `unstable` or `unknown`, with the `steps`, the `first_failure` and the `weakest` step.

    Raises:
        InputError: An argument cannot be used.
        Interrupted: Ctrl-C was pressed. Its `result` has what is known so far.
    """
    pool = QueryPool.checked(grasp, normal_uncertainty_deg, tolerance, time_limit, threads, progress)
    loads, cap = task if isinstance(task, Task) else Task(task), values.number(cap, "cap")
    if cap < 1:
        raise InputError(f"cap is the largest margin looked for, so it must be at least 1, not {cap:g}")
    pieces = [_count_path_samples(grasp, loads, index) for index in range(len(loads))]
    check_count(sum(pieces), "loads along the path", "split the task, or give it as a list")
    steps = pool.map(
        lambda index: _check_step(pool, grasp, loads, index, pieces[index], cap), range(len(loads))
    )
    result = TaskResult(cap=cap, steps=tuple(steps), task=loads, grasp=grasp, **pool.uncertainties)
    if pool.interrupted:
        raise Interrupted(result)
    return result


def _count_path_samples(grasp: Grasp, task: Task, index: int) -> int:
    if not task.path or index == 0:
        return 1
    size, before, after = grasp._tables.force_of, task.wrenches[index - 1], task.wrenches[index]
    change = size(after - before)
    return math.ceil(change / max(size(before), size(after)) / _PATH_SPACING) if change else 1


def _check_step(pool: QueryPool, grasp: Grasp, task: Task, index: int, pieces: int, cap: float) -> TaskStep:
    wrench, position = task.wrenches[index], float(task.positions[index])
    held = pool.check(grasp, wrench)
    # A wrench known to fail ends its own ray, so that no step along the ray can pass over it.
    reach = 1.0 if held.status == "unstable" else cap
    margin = pool.ray("safe", grasp, wrench, reach) if wrench.any() else None
    if margin is not None and margin.status == "at_cap" and reach < cap:
        margin.status = "bounded"  # on the boundary, where both verdicts are right

    if task.path and index > 0:
        failure, doubt = _failure_on_path(pool, grasp, task, index, pieces, held)
        on_the_way = "a load on the way from the step before fails"
    else:
        failure, doubt = _failure_from_rest(index, position, held, margin)
        at_rest = margin is not None and margin.status == "never"
        on_the_way = (
            "the grasp fails at rest" if at_rest else "it holds wedged, but fails on the way from rest"
        )

    if failure is not None:
        status, reason = "unstable", held.reason if held.status == "unstable" else on_the_way
    else:
        status, reason = "stable" if doubt is None else "unknown", doubt
    return TaskStep(index, task.names[index], position, wrench, status, reason, held, margin, failure)


def _failure_from_rest(
    index: int, position: float, held: CheckResult, margin: Ray | None
) -> tuple[TaskFailure | None, str | None]:
    """Return the first failure as a load grows from rest, or else why one cannot be ruled out."""
    if margin is not None and margin.status == "never":
        return TaskFailure(index, position, np.zeros(6)), None
    if margin is not None and margin.upper is not None and margin.upper < 1:
        return TaskFailure(index, position, margin.upper * held.wrench), None
    if held.status == "unstable":
        return TaskFailure(index, position, held.wrench), None
    if margin is not None and margin.status == "unknown" and (margin.lower or 0.0) < 1:
        return None, margin.reason or "undecided"
    return None, _why_unknown(held)


def _failure_on_path(
    pool: QueryPool, grasp: Grasp, task: Task, index: int, pieces: int, held: CheckResult
) -> tuple[TaskFailure | None, str | None]:
    """Return the first failure after the step before, or else why one cannot be ruled out."""
    doubt = None
    for piece in range(1, pieces + 1):
        low, high = (piece - 1) / pieces, piece / pieces
        tried = held if piece == pieces else pool.check(grasp, task._between(index, high))
        doubt = doubt or _why_unknown(tried)
        if tried.status != "unstable":
            continue
        if piece > 1 or pool.check(grasp, task.wrenches[index - 1]).status == "stable":
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                status = pool.check(grasp, task._between(index, middle)).status
                if status == "unknown":
                    break
                low, high = (middle, high) if status == "stable" else (low, middle)
        return TaskFailure(index, task._position(index, high), task._between(index, high)), None
    return None, doubt


def _why_unknown(result: CheckResult) -> str | None:
    return result.reason or "undecided" if result.status == "unknown" else None


def _worst(statuses: list[str]) -> str:
    return next((status for status in ("unstable", "unknown") if status in statuses), "stable")


def _step_columns(step: TaskStep) -> dict[str, Any]:
    margin = step.margin
    return {
        "status": step.status,
        "reason": step.reason,
        "margin_status": margin and margin.status,
        "margin": margin.lower if margin is not None and margin.status == "bounded" else None,
        "margin_lower": margin and margin.lower,
        "margin_upper": margin and margin.upper,
    }
