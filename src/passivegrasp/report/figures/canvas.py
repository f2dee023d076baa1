"""What every figure shares: its heading, its look, users' text, and saving."""

import re
import textwrap
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from passivegrasp.model.errors import InputError
from passivegrasp.report import colors
from passivegrasp.report.sentences import penetration_sentence
from passivegrasp.text.atomic import replacing
from passivegrasp.text.decoding import FilePath

SUFFIXES = (".png", ".svg", ".pdf")
UNKNOWN_PATCH: dict[str, Any] = {"fc": colors.UNKNOWN_FILL, "ec": colors.UNKNOWN, "hatch": "///", "lw": 0}

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def plain(text: str, most: int) -> str:
    """Return at most `most` characters of a user's text, which matplotlib will not read as mathematics."""
    text = _UNPRINTABLE.sub(" ", text)
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def new_figure(
    size: tuple[float, float], result: Any, title: str | None, topic: str, sentence: str
) -> Figure:
    """Return a figure headed by a title and a sentence that gives the answer."""
    if title is None:
        title = f"{result.grasp.name}: {topic}" if result.grasp.name else topic[0].upper() + topic[1:]
    if degrees := getattr(result, "normal_uncertainty_deg", 0):
        sentence += f" Normal uncertainty {degrees:g}°."
    paragraphs = (sentence.strip(), penetration_sentence(result.grasp))
    wrapped = (textwrap.wrap(text, int(12.5 * size[0]), max_lines=5) for text in paragraphs)
    lines = [plain(line, 200) for paragraph in wrapped for line in paragraph]
    figure = Figure(size, dpi=130, layout="constrained")
    top = 1 - (0.5 + 0.19 * len(lines)) / size[1]
    figure.get_layout_engine().set(rect=(0.01, 0.005, 0.98, top - 0.005))  # type: ignore[union-attr, call-arg]
    heading: dict[str, Any] = {"x": 0.2 / size[0], "va": "top", "color": colors.INK}
    figure.text(y=1 - 0.15 / size[1], s=plain(title, int(9.5 * size[0])), size=12, weight="bold", **heading)
    figure.text(y=1 - 0.43 / size[1], s="\n".join(lines), size=10, **heading)
    return figure


def tidy(axes: Axes) -> None:
    """Give plain axes a light grid and no frame."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=colors.GRID, lw=0.6)
    axes.set_axisbelow(True)


def save_figure(figure: Figure, path: FilePath) -> None:
    """Write a figure as PNG, SVG or PDF, by the name's suffix, whole or not at all."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: the name of a figure must end in one of {', '.join(SUFFIXES)}")
    with replacing(path) as scratch:
        figure.savefig(scratch, format=suffix[1:])
