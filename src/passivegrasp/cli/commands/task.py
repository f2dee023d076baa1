"""`passivegrasp task`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import passivegrasp as pg
from passivegrasp.cli import multi_query, options
from passivegrasp.cli.console import print_table, say
from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.model.errors import InputError

_POURING = "Pouring, instead of a task file"
_ROWS_SHOWN = 40
_STYLES = {"stable": "bold green", "unstable": "bold red", "unknown": "bold yellow"}


def command(
    grasp_file: options.GraspFile,
    task_file: Annotated[
        Path | None, typer.Argument(metavar="TASK", help="The wrenches, in a CSV, JSON or YAML file.")
    ] = None,
    path: Annotated[
        bool | None,
        typer.Option(
            "--path/--list",
            help="Move from each wrench to the next, or apply each from rest.  [default: the file's]",
            show_default=False,
        ),
    ] = None,
    pour: Annotated[
        Numbers | None,
        numbers_option(
            "--pour", metavar="X Y Z", sizes=(3,), help="Tip about this axis.", rich_help_panel=_POURING
        ),
    ] = None,
    angle: Annotated[
        float | None,
        typer.Option(
            metavar="DEG",
            help="How far to tip, by the right-hand rule.  [default: 90]",
            rich_help_panel=_POURING,
        ),
    ] = None,
    step: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="Between tilts.  [default: 5]", rich_help_panel=_POURING),
    ] = None,
    gravity: Annotated[
        Numbers | None,
        numbers_option(
            "--gravity",
            metavar="X Y Z",
            sizes=(3,),
            help="Its direction before tipping.  [default: 0 0 -1]",
            rich_help_panel=_POURING,
        ),
    ] = None,
    mass: Annotated[
        float | None,
        typer.Option(metavar="KG", help="Of the object.  [default: the grasp's]", rich_help_panel=_POURING),
    ] = None,
    cap: Annotated[
        float,
        typer.Option(
            metavar="FACTOR", help="The largest margin to look for.", rich_help_panel=options.SEARCH
        ),
    ] = 10.0,
    torque: options.Torques = None,
    normal_uncertainty: options.Uncertainty = None,
    tolerance: options.Tolerance = 1e-3,
    time_limit: multi_query.RayTimeLimit = 10.0,
    threads: options.Threads = None,
    output: multi_query.TableFiles = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Check a list or path of loads: margins and the first failure.

    \b
    passivegrasp task cube.yaml loads.csv --plot task.png
    passivegrasp task package.yaml --pour 0 0 1 --angle 180 --gravity 0 -1 0 --mass 0.25

    The margin is the factor by which a load could grow before the grasp first fails. The exit status is 1
    if the task fails. `passivegrasp commands --task` finds the least commands that hold a task.
    """
    if (task_file is None) == (pour is None):
        raise InputError("give either a task file, or --pour and an axis, as in --pour 1 0 0")
    if pour is None and any(option is not None for option in (angle, step, gravity, mass)):
        raise InputError(
            "--angle, --step, --gravity and --mass go with --pour; a task file states its own loads"
        )
    outputs = multi_query.Outputs(output or (), plot, as_json)
    grasp = options.load_grasp(grasp_file, torque, normal_uncertainty)
    task = (
        _pouring(grasp, pour, angle, step, gravity, mass)
        if task_file is None
        else pg.load_task(task_file, grasp)
    )
    if path is not None:
        task.path = path
    outputs.answer(
        "Steps",
        lambda progress: pg.check_task(
            grasp, task, cap, tolerance=tolerance, time_limit=time_limit, threads=threads, progress=progress
        ),
        _describe,
    )


def _pouring(
    grasp: Any, axis: Any, angle: float | None, step: float | None, down: Numbers | None, mass: float | None
) -> "pg.Task":
    if mass is None and grasp.mass is None:
        raise InputError("pouring needs the object's mass; give --mass KG, or add `mass` to the grasp")
    weight = (grasp if mass is None else replace(grasp, mass=mass)).gravity(down or (0, 0, -1))
    return pg.Task.pouring(weight, axis, 90 if angle is None else angle, step_deg=5 if step is None else step)


def _describe(result: Any) -> None:
    from passivegrasp.report import sentences

    say(f"{result.status}: {sentences.task_sentence(result)}", _STYLES[result.status])
    stride = -(-len(result.steps) // _ROWS_SHOWN)
    notable = {result.first_failure and result.first_failure.step, result.weakest and result.weakest.index}
    shown = [step for step in result.steps if step.index % stride == 0 or step.index in notable]
    columns = {
        sentences.POSITION_NAMES[result.task.position_name]: [f"{step.position:.10g}" for step in shown],
        "name": [step.name or "" for step in shown],
        "load (N, N m)": [sentences.vector(step.wrench) for step in shown],
        "status": [step.status for step in shown],
        "margin": [sentences.ray_text(step.margin, factor=True) if step.margin else "-" for step in shown],
        "note": [_note(step) for step in shown],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    print_table(list(columns), zip(*columns.values(), strict=True))
    if stride > 1:
        say(f"Shown: {len(shown)} of {len(result.steps)} steps. --output FILE.csv writes them all.")


def _note(step: Any) -> str:
    """The cause of a failure at rest heads the answer, and is too long to repeat in each row."""
    at_rest = step.margin is not None and step.margin.status == "never"
    return "the grasp fails at rest" if at_rest and step.reason else step.reason or ""
