"""Pictures of answers: a matplotlib figure for each result, and an HTML page for a grasp."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["plot", "save_figure", "write_report", "write_sign_off"]
_MODULES = {
    "plot": "figures.dispatch",
    "save_figure": "figures.canvas",
    "write_report": "page.writing",
    "write_sign_off": "page.sign_off",
}

if TYPE_CHECKING:
    from passivegrasp.report.figures.canvas import save_figure
    from passivegrasp.report.figures.dispatch import plot
    from passivegrasp.report.page.sign_off import write_sign_off
    from passivegrasp.report.page.writing import write_report
else:

    def __getattr__(name: str) -> object:
        # Loaded on first use: the command line shares `sentences`, and must not load matplotlib.
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
