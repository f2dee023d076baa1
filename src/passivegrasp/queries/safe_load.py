"""At which load along this direction does the grasp first fail?"""

from numpy.typing import ArrayLike

from passivegrasp.engines.outcome import Progress
from passivegrasp.model import values
from passivegrasp.model.grasp import Grasp
from passivegrasp.queries.causes import rest_cause
from passivegrasp.queries.query_run import QueryRun, ray_status
from passivegrasp.queries.results import SafeLoadResult


def safe_load(
    grasp: Grasp,
    direction: ArrayLike,
    cap: float = 100.0,
    *,
    normal_uncertainty_deg: float | None = None,
    tolerance: float = 1e-3,
    time_limit: float = 60.0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SafeLoadResult:
    """Bracket the first `s` in `[0, cap]` at which the load `s * direction` is unstable.

    The load rises from rest, and stops at each limit and at each change of a contact's or a drive's state.
    The result is `proved` if every load on the way is shown to hold. Where a contact's slip turns, only loads
    up to `resolution` apart are: at most 5 % of the load or preload, and 2 % of the cap.

    Args:
        grasp: The grasp. Every vector is in its frame.
        direction: A force in N, then, if any, a moment about the centre of mass in N m. It is used as
            given: a unit force makes `s` a force in N.
        cap: The largest `s` to try.
        normal_uncertainty_deg: How far each contact normal may be off, in degrees. By default, the grasp's
            value.
        tolerance: The search stops at `upper - lower ≤ tolerance * upper`.
        time_limit: Seconds, after which the status is `unknown`.
        threads: For a long search; by default all cores. A decided answer does not depend on it.
        progress: Called with `(lower, upper)` during a long search; an end that is not known is None.

    Returns:
        `bounded`, `at_cap`, `never` (it fails at rest, and `reason` says why) or `unknown`. `equilibrium`
        holds `lower * direction`, and `upper * direction` is proved unstable.

    Raises:
        InputError: An argument cannot be used.
        Interrupted: Ctrl-C was pressed. Its `result` has what is known so far.
    """
    ray, cap = values.direction(direction), values.positive(cap, "cap")
    run = QueryRun(grasp, normal_uncertainty_deg, time_limit, threads, tolerance, progress)
    ascent = run.engine.safe_load(grasp, ray, cap, run.settings)
    ends = {"lower": ascent.value, "upper": ascent.bound, "resolution": ascent.resolution}
    status = ray_status(ascent, cap)
    return run.result(SafeLoadResult, status, ascent, rest_cause, direction=ray, cap=cap, **ends)
