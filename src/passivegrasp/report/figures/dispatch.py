"""Choose the figure for a result."""

from collections.abc import Callable
from os import PathLike
from typing import Any

from matplotlib.figure import Figure

from passivegrasp.metrics import ActiveLoadResult, ClassicalMetrics
from passivegrasp.model.errors import InputError
from passivegrasp.queries.check_task import TaskResult
from passivegrasp.queries.hold_result import HoldResult
from passivegrasp.queries.load_map import MapResult
from passivegrasp.queries.results import Result
from passivegrasp.queries.robustness import RobustnessResult
from passivegrasp.queries.sizing import SizeResult
from passivegrasp.queries.sweep import SweepResult
from passivegrasp.report.figures.canvas import save_figure
from passivegrasp.report.figures.curves import draw_sweep, draw_task
from passivegrasp.report.figures.grasps import draw_active, draw_metrics, draw_result
from passivegrasp.report.figures.maps import draw_map
from passivegrasp.report.figures.margins import draw_size
from passivegrasp.report.figures.paths import draw_hold
from passivegrasp.report.figures.spreads import draw_robustness

_PAINTERS: dict[type, Callable[[Any, str | None], Figure]] = {
    HoldResult: draw_hold,
    SizeResult: draw_size,
    Result: draw_result,
    RobustnessResult: draw_robustness,
    MapResult: draw_map,
    SweepResult: draw_sweep,
    TaskResult: draw_task,
    ActiveLoadResult: draw_active,
    ClassicalMetrics: draw_metrics,
}


def plot(result: object, path: str | PathLike[str] | None = None, *, title: str | None = None) -> Figure:
    """Draw the result of any query.

    Args:
        result: Of a single query, `hold`, `robustness`, a map, a sweep, a task or a classical measure.
            Lengths are drawn in mm, in the grasp's frame.
        path: Where to save the figure, as PNG, SVG or PDF by the suffix.
        title: In place of the grasp's name and the question.

    Returns:
        A matplotlib figure. It does not belong to pyplot, so no window opens and there is nothing to close.

    Raises:
        InputError: `result` is not a result, or `path` cannot be written.
    """
    for kind, draw in _PAINTERS.items():
        if isinstance(result, kind):
            figure = draw(result, title)
            if path is not None:
                save_figure(figure, path)
            return figure
    raise InputError(
        f"plot needs the result of a query, such as load_map(grasp), not a {type(result).__name__}"
    )
