"""`passivegrasp report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import passivegrasp as pg
from passivegrasp.cli import options
from passivegrasp.cli.console import note, say
from passivegrasp.cli.progress import counter
from passivegrasp.model.errors import InputError


def command(
    grasp_file: options.GraspOrScene,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    step: Annotated[
        float | None,
        typer.Option(
            metavar="DEG", help="Between rays; thrice this on the sphere.  [default: 3; more if slow]"
        ),
    ] = None,
    body: options.Object = None,
    keyframe: options.Keyframe = None,
    cap: options.Cap = 100.0,
    torque: options.Torques = None,
    normal_uncertainty: options.Uncertainty = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For the whole page. Rays left undecided are marked.")
    ] = 30.0,
    threads: options.Threads = None,
) -> None:
    """Write one HTML page about a grasp, which works offline.

    It has a summary, a 3-D view, force maps in which each direction shows its equilibrium, and the
    classical measures beside the passive ones. For an import, a plan or a scene it leads with the slip
    load, and plays the object's path.
    """
    from dataclasses import replace

    from passivegrasp.text.atomic import check_writable

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output {output}: the name must end in .html")
    check_writable(output, inputs=(grasp_file,))
    grasp: Any
    if options.is_scene(grasp_file):
        grasp = options.load_scene(grasp_file, body, keyframe, torque)
    else:
        grasp = options.load_grasp(grasp_file, torque, normal_uncertainty, meshes=True)
        if grasp.name is None and str(grasp_file) != "-":
            grasp = replace(grasp, name=grasp_file.stem)
    with counter("Rays") as progress:
        summary = pg.write_report(
            grasp,
            output,
            cap=cap,
            step_deg=step,
            normal_uncertainty_deg=normal_uncertainty,
            time_limit=time_limit,
            threads=threads,
            progress=progress,
        )
    say(summary)
    note(f"Wrote {output}")
