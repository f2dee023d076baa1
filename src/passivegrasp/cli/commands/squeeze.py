"""`passivegrasp squeeze`."""

from pathlib import Path
from typing import Annotated

import typer

import passivegrasp as pg
from passivegrasp.cli import options
from passivegrasp.cli.console import figure, note, print_json, print_table, say


def command(
    grasp_file: options.GraspFile,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="For the grasp with its new commands."),
    ] = None,
    task: Annotated[Path | None, typer.Option(metavar="FILE", help="Choose for this task's loads.")] = None,
    force: Annotated[
        float | None, typer.Option(metavar="N", help="Of each link.  [default: 10, or what the load needs]")
    ] = None,
    cap: options.Cap = 100.0,
    as_json: options.Json = False,
) -> None:
    """Which commands press evenly, and hold best?

    Equal torques often push the object out. These are balanced, and within each actuator's limits.
    """
    from passivegrasp.report.sentences import motors_sentence
    from passivegrasp.text.atomic import check_writable

    grasp = options.load_grasp(grasp_file, meshes=bool(output))
    if output:
        check_writable(output)
    result = pg.squeeze(grasp, pg.load_task(task, grasp) if task else None, force=force, cap=cap)
    if as_json:
        print_json(result.to_dict())
    else:
        what, unit = ("least margin over the task", "") if task else ("weakest force in any direction", " N")
        say(
            f"The {what} goes from {figure(result.before, 3)}{unit} to {figure(result.score, 3)}{unit}.",
            "bold",
        )
        say(f"This is followed, not proved. {motors_sentence(grasp)}")
        print_table(
            ["actuator", "command", "before"],
            [(name, round(value, 6), grasp.commands[name]) for name, value in result.commands.items()],
        )
    if output:
        pg.save(result.grasp, output)
        note(f"Wrote {output}")
