"""Write the page on which a grip force is signed off."""

import base64
import io
from collections.abc import Mapping
from dataclasses import replace

from matplotlib.figure import Figure

from passivegrasp.model.errors import InputError
from passivegrasp.queries.sizing.result import HELD, NOT_HELD, SizeResult
from passivegrasp.report import sizing
from passivegrasp.report.figures.margins import draw_margins
from passivegrasp.report.page.data import color_data, equilibrium_data, scene_data
from passivegrasp.report.page.rendering import write_page
from passivegrasp.text.decoding import FilePath


def write_sign_off(result: SizeResult, path: FilePath, *, inputs: Mapping[str, str] | None = None) -> None:
    """Write an HTML page about a sizing, which works offline and is laid out for print.

    It has the answer, the inputs and assumptions, the margin along the task, and the worst instant in 3-D.

    Args:
        result: Of `size`.
        path: The file to write.
        inputs: Further rows for the table of inputs, such as the names of files, by their headings.

    Returns:
        Nothing.

    Raises:
        InputError: `result` is not one of `size`, or `path` cannot be written.
    """
    if not isinstance(result, SizeResult):
        raise InputError(f"write_sign_off needs the result of size, not a {type(result).__name__}")
    shown = result.grasp if result.equilibrium is None else result.equilibrium._grasp
    shown = replace(shown, meshes=shown.meshes or result.grasp.meshes)
    data = {"colors": color_data(), "scene": scene_data(shown), "worst": equilibrium_data(result.equilibrium)}
    write_page(
        path,
        "sign_off.html",
        result=result,
        sizing=sizing,
        tone="good" if result.status in HELD else "bad" if result.status in NOT_HELD else "unknown",
        inputs={**(inputs or {}), **sizing.assumptions(result)},
        chart=_chart(result) if result.margins else None,
        data=data,
    )


def _chart(result: SizeResult) -> str:
    figure, drawn = Figure((7.2, 2.3), layout="constrained"), io.BytesIO()
    draw_margins(figure.add_subplot(), result)
    figure.savefig(drawn, format="svg", metadata={"Date": None})
    return base64.b64encode(drawn.getvalue()).decode()
