"""The figure of `robustness`."""

import numpy as np
from matplotlib.figure import Figure

from passivegrasp.queries.robustness import RobustnessResult
from passivegrasp.report import colors, spread
from passivegrasp.report.figures.canvas import new_figure, tidy

_UNITS = {"friction": ("", 1), "mass": (" (kg)", 1), "angle_deg": (" (°)", 1)}


def draw_robustness(result: RobustnessResult, title: str | None) -> Figure:
    """Return the share of the samples that hold each load, and the loads against each quantity."""
    figure = new_figure((8.4, 6.4), result, title, "load under variation", spread.spread_sentence(result))
    size, unit = spread.load_unit(result)
    loads, names = size * result.loads, list(result.importance or result.values)
    panels = figure.subplot_mosaic([["all"] * len(names), names])  # type: ignore[list-item]
    axes, top = panels["all"], 1.08 * max(loads.max(), size * result.nominal) or 1.0
    axes.stairs(np.linspace(100, 0, len(loads) + 1)[:-1], [0, *np.sort(loads)], color=colors.HELD, lw=2)
    axes.axvline(size * result.nominal, color=colors.INK, lw=1, ls="--", label="with no variation")
    axes.set(xlabel=f"load ({unit})", ylabel="samples that hold it (%)", xlim=(0, top), ylim=(0, 104))
    axes.legend(frameon=False, fontsize=9, loc="lower left")
    shades = np.where(
        result.status == "unknown", colors.UNKNOWN, np.where(loads > 0, colors.HELD, colors.FAILED)
    )
    for name in names:
        axes, column, label = panels[name], result.values[name], spread.NAMES[name]
        if column.ndim > 1:  # of three axes, the one that tells most
            trends = np.abs(
                np.vstack([c.T @ (loads - loads.mean()) / (c.std() or 1) for c in (column, abs(column))])
            )
            k = int(trends.max(axis=0).argmax())
            column, label = column[:, k], f"{label}, {'xyz'[k]}"
        suffix, factor = _UNITS.get(name, (" (mm)", 1000))
        axes.scatter(factor * column, loads, s=10, c=shades, clip_on=False)
        axes.set(xlabel=label + suffix, ylim=(0, top))
        axes.tick_params(labelleft=name == names[0])
        if result.importance:
            axes.set_title(f"explains {result.importance[name]:.0%}", fontsize=9)
    panels[names[0]].set_ylabel(f"load ({unit})")
    for axes in panels.values():
        tidy(axes)
    return figure
