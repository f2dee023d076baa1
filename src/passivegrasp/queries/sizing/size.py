"""How hard must the jaws press for this task?"""

from numpy.typing import ArrayLike

from passivegrasp.engines import clock
from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME
from passivegrasp.model import values
from passivegrasp.model.errors import InputError, Interrupted
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.grip import rolls
from passivegrasp.model.task import Task
from passivegrasp.model.variation import Variation
from passivegrasp.queries.query_run import QueryRun
from passivegrasp.queries.sizing.cases import Missed
from passivegrasp.queries.sizing.judge import Judge, OutOfTime, TooHard
from passivegrasp.queries.sizing.result import SizeResult

_FOLLOWED_TOLERANCE = 0.02


def size(
    grasp: Grasp,
    task: Task | ArrayLike,
    safety_factor: float = 2.0,
    variation: Variation | None = None,
    *,
    grip_force: float | None = None,
    first_order: bool = False,
    normal_uncertainty_deg: float | None = None,
    tolerance: float = 2e-3,
    time_limit: float = 300.0,
) -> SizeResult:
    """Find the least grip force at which a task, times a safety factor, holds from rest.

    The commands are scaled together. The *grip force* is that of the jaw or finger which presses hardest,
    along its summed normal forces, under no load. The loads are followed, as by `hold`, for an imported hand
    whose fingers turn, and wherever a proof takes over a second.

    Args:
        grasp: The grasp. Every vector is in its frame.
        task: A `Task`, or rows of a force in N and, if any, a moment about the centre of mass in N m. No
            weight is added; `Task.motion` has it, and must also hold at a standstill at both ends.
        safety_factor: By which every load is multiplied; at least 1.
        variation: The answer is then for the worst corner of its ranges.
        grip_force: In N. If it is given, the answer is its margin, and how much faster a motion may run.
        first_order: Whether contacts stay as they are, even where the grasp has a scene.
        normal_uncertainty_deg: How far each contact normal may be off, in degrees. By default, the grasp's
            value. A value above zero asks for first order.
        tolerance: The relative width of the answer's bracket; at least 2 % where loads are followed.
        time_limit: Seconds, after which the status is `unknown`.

    Returns:
        The `grip_force` in N with its `commands`, the worst instant, and how the object would go.

    Raises:
        InputError: An argument cannot be used, or no actuator presses on the object.
        Interrupted: Ctrl-C was pressed. Its `result` has the status `unknown`.
    """
    from passivegrasp.queries.sizing.sizing import Sizing  # importing a query must not load Numba

    settings = QueryRun(grasp, normal_uncertainty_deg, time_limit, 1, tolerance).settings
    began, task = clock.now(), task if isinstance(task, Task) else Task(task)
    if (factor := values.number(safety_factor, "safety_factor")) < 1:
        raise InputError(f"safety_factor multiplies the loads, so it must be at least 1, not {factor:g}")
    if not isinstance(variation, Variation | None):
        raise InputError("variation must be a Variation, as in Variation(friction=(0.3, 0.6))")
    if not task.wrenches.any() and task._motion is None:
        raise InputError("the task has no load; add the object's weight, as in [grasp.gravity()]")
    force = None if grip_force is None else values.positive(grip_force, "grip_force")
    may_move = grasp._keeps_its_scene and not (first_order or normal_uncertainty_deg)
    for followed in (may_move and rolls(grasp), True):
        in_scene, width = followed and may_move, max(tolerance, _FOLLOWED_TOLERANCE if followed else 1e-4)
        result = SizeResult(
            status="unknown",
            normal_uncertainty_deg=0.0 if in_scene else settings.uncertainty_deg,
            normal_doubt_deg=0.0 if in_scene else settings.doubt_deg,
            grasp=grasp,
            task=task,
            variation=variation,
            safety_factor=factor,
            method="scene" if in_scene else "hold" if followed else "safe",
        )
        try:
            judge = Judge(followed, in_scene, normal_uncertainty_deg, width, settings.deadline)
            sizing = Sizing(result, judge, force)
            sizing.least() if force is None else sizing.given(force)
        except TooHard:
            continue
        except Missed as missed:
            result.status, (result.reason, result.worst_case) = "impossible", missed.args
        except OutOfTime:
            result.status, result.reason, result.proved = "unknown", OUT_OF_TIME, False
        except KeyboardInterrupt:
            result.status, result.reason, result.proved = "unknown", INTERRUPTED, False
            raise Interrupted(result) from None
        break
    result.seconds = clock.now() - began
    return result
