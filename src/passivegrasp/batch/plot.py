"""Draw a data set's labels."""

from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from passivegrasp.report import colors
from passivegrasp.report.figures.canvas import save_figure, tidy
from passivegrasp.text.decoding import FilePath

MOST_POINTS = 20_000  # in the scatter plot


def plot_labels(table: pa.Table, settings: dict[str, Any], path: FilePath | None) -> Figure:
    """Return the verdicts at rest by contacts and, where they were asked for, the weakest loads."""
    load = next(
        (name for name in ("safe_load_min", "hold_load_min", "max_load_min") if name in table.column_names),
        None,
    )
    panels = 1 if load is None else 2 + ("epsilon" in table.column_names)
    figure = Figure((4.0 * panels + 1, 4.0), dpi=130, layout="constrained")
    figure.suptitle(f"Computed labels of {len(table):,} grasps", weight="bold", color=colors.INK)
    axes = figure.subplots(1, panels, squeeze=False)[0]
    at_rest = _numbers(table, "holds_at_rest")
    _draw_verdicts(axes[0], _numbers(table, "contacts"), at_rest)
    if load is not None:
        loads = _numbers(table, load)
        forces = all(
            abs(np.linalg.norm(d[:3]) - 1) < 1e-6 and not any(d[3:]) for d in settings["directions"].values()
        )
        title = f"weakest {load.partition('_')[0]} load ({'N' if forces else 'multiples of the direction'})"
        _draw_loads(axes[1], loads[at_rest == 1], settings["cap"], title)
        if panels == 3:
            _draw_against_epsilon(axes[2], _numbers(table, "epsilon"), loads, at_rest, title)
    for panel in axes:
        tidy(panel)
    if path is not None:
        save_figure(figure, path)
    return figure


def _numbers(table: pa.Table, column: str) -> Any:
    """Return a column as floats, with NaN where it is not known."""
    return table[column].cast(pa.float64()).to_numpy()


def _draw_verdicts(axes: Axes, contacts: Any, at_rest: Any) -> None:
    read = ~np.isnan(contacts)
    sizes = np.unique(contacts[read])
    below = np.zeros(len(sizes))
    for name, color, chosen in (
        ("holds", colors.HELD, at_rest == 1),
        ("fails", colors.FAILED, at_rest == 0),
        ("unknown", colors.UNKNOWN, np.isnan(at_rest) & read),
    ):
        counts = np.bincount(sizes.searchsorted(contacts[chosen]), minlength=len(sizes))
        if counts.any():
            axes.bar(sizes, counts, bottom=below, color=color, label=f"{name} ({counts.sum():,})")
        below += counts
    errors = f" ({(~read).sum():,} errors not drawn)" if not read.all() else ""
    axes.set(
        title=f"At rest{errors}", xlabel="contacts", ylabel="grasps", ylim=(0, 1.3 * below.max(initial=1))
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if read.any():
        axes.legend(frameon=False)


def _draw_loads(axes: Axes, loads: Any, cap: float, title: str) -> None:
    axes.hist(loads[loads < cap], bins=20, color=colors.HELD)
    axes.set(title="Grasps that hold at rest", xlabel=title, ylabel="grasps")
    axes.set_xlim(left=0)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    left_out = {f"at the cap of {cap:g}": (loads >= cap).sum(), "unknown": np.isnan(loads).sum()}
    text = "\n".join(f"and {count:,} {what}" for what, count in left_out.items() if count)
    axes.text(0.98, 0.97, text, transform=axes.transAxes, ha="right", va="top", color=colors.MUTED)


def _draw_against_epsilon(axes: Axes, epsilon: Any, loads: Any, at_rest: Any, title: str) -> None:
    shown = np.arange(len(loads)) % -(-len(loads) // MOST_POINTS) == 0
    for name, color, marker, verdict in (("holds", colors.HELD, "o", 1), ("fails", colors.FAILED, "x", 0)):
        chosen = shown & (at_rest == verdict)
        axes.scatter(
            epsilon[chosen], loads[chosen], 14, color, marker=marker, alpha=0.7, label=f"{name} at rest"
        )
    sample = "" if shown.all() else f" (a sample of {shown.sum():,})"
    axes.set(title=f"Passive against classical{sample}", xlabel="Ferrari-Canny epsilon", ylabel=title)
    axes.legend(frameon=False)
