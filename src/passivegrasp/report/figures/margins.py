"""The margin along a sized task."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from passivegrasp.queries.sizing import SizeResult
from passivegrasp.report import colors, sentences, sizing
from passivegrasp.report.figures.canvas import new_figure, tidy


def draw_size(result: SizeResult, title: str | None) -> Figure:
    """Return the margins under the answer in words."""
    figure = new_figure((7.5, 4.2), result, title, "grip force", sizing.headline(result))
    draw_margins(figure.add_subplot(), result)
    return figure


def draw_margins(axes: Axes, result: SizeResult) -> None:
    """Draw the margin of each step beside the safety factor; emergency stops are drawn apart."""
    task, motion, cap = result.task, result.task._motion, 4 * result.safety_factor
    lines: dict[bool, dict[float, float]] = {False: {}, True: {}}
    for point in result.margins:
        line = lines[motion is not None and bool(motion.stopping[point.step])]
        line[point.position] = min(point.margin, line.get(point.position, np.inf))
    joined: dict[str, Any] = {
        "ls": "-" if task.path or motion else "",
        "marker": "" if len(lines[False]) > 30 else "o",
    }
    axes.plot(list(lines[False]), list(lines[False].values()), color=colors.HELD, label="margin", **joined)
    if lines[True]:
        axes.plot(
            list(lines[True]),
            list(lines[True].values()),
            ".",
            color=colors.UNLOADED,
            label="in an emergency stop",
        )
    axes.axhline(result.safety_factor, color=colors.INK, ls="--", lw=1, label="safety factor")
    axes.axhspan(0, 1, color=colors.FAILED_FILL, lw=0, label="dropped")
    if result.margin is not None and result.position is not None:
        axes.plot(
            result.position,
            min(result.margin, cap),
            "o",
            mfc="none",
            ms=10,
            color=colors.FAILED,
            label="worst",
        )
    axes.set(xlabel=sentences.POSITION_NAMES[task.position_name], ylabel=f"margin, shown up to {cap:g}")
    axes.set_ylim(0, 1.1 * max([1.3 * result.safety_factor, *(point.margin for point in result.margins)]))
    axes.legend(
        ncols=5, frameon=False, loc="lower left", bbox_to_anchor=(0, 1), fontsize=9, columnspacing=1.2
    )
    tidy(axes)
