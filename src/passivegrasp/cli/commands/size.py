"""`passivegrasp size`: from a motion to the grip force that it needs."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import passivegrasp as pg
from passivegrasp.cli import import_options as shared
from passivegrasp.cli import options, single_query
from passivegrasp.cli import variation_options as vary
from passivegrasp.cli.console import note, print_json, say
from passivegrasp.cli.import_options import option
from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.cli.status import UNSTABLE, exit_status
from passivegrasp.model.errors import InputError

_MOTION, _OBJECT = "The motion", shared.OBJECT


def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="GRASP TASK, or HAND OBJECT TASK. The task may be a CSV file of timed poses.",
        ),
    ],
    safety_factor: Annotated[float, option("--safety-factor", "FACTOR", "On every load.")] = 2.0,
    grip_force: Annotated[
        float | None,
        option("--grip-force", "N", "Of one jaw. Find its margin and speed, instead of the least force."),
    ] = None,
    friction: shared.Friction = None,
    mass: shared.Mass = None,
    emergency_stop: Annotated[
        float | None,
        option("--emergency-stop", "M/S2", "A deceleration that may begin at any instant.", _MOTION),
    ] = None,
    inertia: Annotated[
        Numbers | None,
        numbers_option(
            "--inertia",
            metavar="IXX [IYY IZZ ...]",
            sizes=(1, 3, 9),
            help="About the centre of mass, in kg m².  [default: the object's]",
            rich_help_panel=_MOTION,
        ),
    ] = None,
    ignore_column: Annotated[
        list[str] | None,
        option("--ignore-column", "NAME", "A column of the table to skip. Repeatable.", _MOTION),
    ] = None,
    position: Annotated[
        Numbers | None,
        numbers_option(
            "--position",
            metavar="X Y Z",
            sizes=(3,),
            help="In the hand's frame, in m.",
            rich_help_panel=_OBJECT,
        ),
    ] = None,
    rpy: Annotated[
        Numbers | None,
        numbers_option(
            "--rpy",
            metavar="ROLL PITCH YAW",
            sizes=(3,),
            help="Its rotation, in degrees.",
            rich_help_panel=_OBJECT,
        ),
    ] = None,
    scale: shared.Scale = 1.0,
    density: shared.Density = None,
    center_of_mass: shared.CenterOfMass = None,
    vary_friction: vary.VaryFriction = None,
    vary_mass: vary.VaryMass = None,
    vary_center_of_mass: vary.VaryCenterOfMass = None,
    vary_position: vary.VaryPosition = None,
    vary_angle: vary.VaryAngle = None,
    first_order: Annotated[
        bool,
        typer.Option(
            "--first-order", help="Use proofs even where fingers turn.", rich_help_panel=options.SEARCH
        ),
    ] = False,
    normal_uncertainty: options.Uncertainty = None,
    tolerance: options.Tolerance = 2e-3,
    time_limit: options.TimeLimit = 300.0,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write the .html page to sign off.",
            rich_help_panel=options.OUTPUT,
        ),
    ] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Find the grip force that a motion or a task needs.

    \b
    passivegrasp size jaws:0.03,0.02,0.08 part.step move.csv --mass 1.5 --friction 0.3 -o page.html
    passivegrasp size grasp.json move.csv --grip-force 80 --emergency-stop 15

    The exit status is 1 if the object is not held with the safety factor.
    """
    from passivegrasp.queries.sizing.result import HELD, NOT_HELD
    from passivegrasp.report import sizing
    from passivegrasp.text.atomic import check_writable

    if len(files) not in (2, 3):
        raise InputError("give a grasp file and a task, or a hand, an object and a task")
    if output is not None:
        if output.suffix.lower() not in (".html", ".htm"):
            raise InputError(
                f"--output {output}: the name must end in .html; --json prints the answer for programs"
            )
        check_writable(output)
    options.check_plot(plot)
    variation = vary.chosen_variation(
        vary_friction, vary_mass, vary_center_of_mass, vary_position, vary_angle
    )
    if len(files) == 3:
        pose = pg.Pose(position or (0, 0, 0), euler=rpy or (0, 0, 0), axes="xyz", degrees=True)
        body: dict[str, Any] = {
            "scale": scale,
            "mass": mass,
            "density": density,
            "center_of_mass": center_of_mass,
        }
        grasp = pg.import_grasp(files[0], files[1], pose=pose, close=True, friction=friction, **body)
        if grasp.penetration:
            raise InputError(
                f"the hand lies {1e3 * grasp.penetration:.3g} mm inside the object; move it with --position, "
                "or take jaws that open wider"
            )
    elif scale != 1 or any(each is not None for each in (position, rpy, density, center_of_mass)):
        raise InputError(
            "--position, --rpy, --scale, --density and --center-of-mass go with HAND OBJECT; a grasp file "
            "has its own"
        )
    else:
        grasp = _changed(options.load_grasp(Path(files[0]), meshes=output is not None), mass, friction)
    moments: Any = (
        inertia and {1: inertia[0], 3: inertia, 9: [inertia[:3], inertia[3:6], inertia[6:]]}[len(inertia)]
    )
    task = pg.load_task(
        files[-1], grasp, inertia=moments, emergency_stop=emergency_stop, ignore_columns=ignore_column or ()
    )
    search = {"normal_uncertainty_deg": normal_uncertainty, "tolerance": tolerance, "time_limit": time_limit}
    result = single_query.ask(
        pg.size,
        grasp,
        task,
        safety_factor,
        variation,
        grip_force=grip_force,
        first_order=first_order,
        **search,
    )
    if as_json:
        print_json(result.to_dict())
    else:
        say(
            sizing.headline(result),
            "bold green"
            if result.status in HELD
            else "bold red"
            if result.status in NOT_HELD
            else "bold yellow",
        )
        known = sizing.assumptions(result)
        for heading, text in (sizing.findings(result) | {"Friction": known["Friction"]}).items():
            say(f"{heading}: {text}")
        say(known["Motors"])
        single_query.say_penetration(result.grasp)
    if output is not None:
        headings = ("Grasp", "Task file") if len(files) == 2 else ("Hand", "Object", "Task file")
        pg.write_sign_off(result, output, inputs=dict(zip(headings, files, strict=True)))
        note(f"Wrote {output}")
    options.write_plot(result, plot)
    raise typer.Exit(UNSTABLE if result.status in NOT_HELD else exit_status(result.status))


def _changed(grasp: "pg.Grasp", mass: float | None, friction: float | None) -> "pg.Grasp":
    if friction is not None:
        grasp = replace(grasp, contacts=[replace(contact, friction=friction) for contact in grasp.contacts])
    return grasp if mass is None else replace(grasp, mass=mass)
