"""`passivegrasp label`: label a data set of grasps."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import passivegrasp as pg
from passivegrasp.cli import import_options as laws
from passivegrasp.cli import options
from passivegrasp.cli import variation_options as vary
from passivegrasp.cli.console import note, print_json, print_table, say
from passivegrasp.cli.label_progress import labelling_progress
from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.cli.status import INTERRUPTED

if TYPE_CHECKING:
    from passivegrasp.batch import Labels

_LOAD = "FX FY FZ [MX MY MZ]"
_POSES, _RUN = "For a table of poses, or DexGraspNet", "The run"


def _option(flag: str, metavar: str | None, help: str, panel: str | None = None) -> Any:
    return typer.Option(*flag.split(), metavar=metavar, help=help, show_default=False, rich_help_panel=panel)


def command(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT",
            help="A folder, pattern or .jsonl file of grasps; a .csv or .parquet table of poses; or "
            "the top folder of DexGraspNet or DexGraspBench.",
        ),
    ],
    output: Annotated[Path, _option("-o --output", "FOLDER", "Where the Parquet parts go.")],
    query: Annotated[
        list[str] | None,
        _option(
            "--query",
            "NAME",
            "check, metrics, safe, max, commands, hold or success. Repeatable.  [default: the first three]",
        ),
    ] = None,
    direction: Annotated[
        list[Numbers] | None,
        numbers_option(
            "--direction",
            metavar=_LOAD,
            sizes=(3, 6),
            help="For safe, max and hold. Repeatable.  [default: the six axes]",
        ),
    ] = None,
    wrench: Annotated[
        list[Numbers] | None,
        numbers_option("--wrench", metavar=_LOAD, sizes=(3, 6), help="For check and commands. Repeatable."),
    ] = None,
    hand: Annotated[
        str | None, _option("--hand", "FILE", "Of a table, or of DexGraspBench if it is not the Shadow hand.")
    ] = None,
    objects: Annotated[
        str | None, _option("--objects", "PATH", "The folder of a table's meshes, or its one object.", _POSES)
    ] = None,
    ignore_column: Annotated[
        list[str] | None, _option("--ignore-column", "NAME", "A column to skip. Repeatable.", _POSES)
    ] = None,
    friction: Annotated[float | None, _option("--friction", "MU", "Between hand and object.", _POSES)] = None,
    mass: Annotated[float | None, _option("--mass", "KG", "Of each object.", _POSES)] = None,
    close: Annotated[bool, _option("--close", None, "Close the fingers until they touch.", _POSES)] = False,
    settle: Annotated[
        bool, _option("--settle", None, "Let them move the object until all is at rest.", _POSES)
    ] = False,
    torque: Annotated[
        list[str] | None,
        _option(
            "--torque", "[NAME=]VALUE", "For all closing actuators, or one; N m or N. Repeatable.", _POSES
        ),
    ] = None,
    grip_force: Annotated[
        float | None, _option("--grip-force", "N", "Of one jaw or finger, in place of --torque.", _POSES)
    ] = None,
    balanced: Annotated[
        bool | None,
        _option(
            "--balanced/--no-balanced", None, "Squeeze with no net wrench; --torque is the peak.", _POSES
        ),
    ] = None,
    vary_friction: vary.VaryFriction = None,
    vary_mass: vary.VaryMass = None,
    vary_center_of_mass: vary.VaryCenterOfMass = None,
    vary_position: vary.VaryPosition = None,
    vary_angle: vary.VaryAngle = None,
    samples: vary.Samples = 16,
    gravity: laws.Down = None,
    backdrivable: laws.Backdrivable = False,
    geared: laws.Geared = False,
    servo_stiffness: laws.ServoStiffness = None,
    spring_stiffness: laws.SpringStiffness = None,
    joint_friction: laws.JointFriction = None,
    link_mass: laws.LinkMass = None,
    torsional_friction: laws.TorsionalFriction = None,
    adhesion: laws.Adhesion = None,
    contact_stiffness: laws.ContactStiffness = None,
    physics_from_file: laws.PhysicsFromFile = True,
    gaps: laws.Gaps = True,
    contact_tolerance: Annotated[
        float | None,
        _option("--contact-tolerance", "METRES", "The widest gap that is a contact.", laws.FIRST_ORDER),
    ] = None,
    max_contacts: Annotated[
        int | None, _option("--max-contacts", "COUNT", "The most contacts to keep.", laws.FIRST_ORDER)
    ] = None,
    uncertainty: laws.NormalUncertainty = None,
    cap: options.Cap = 100.0,
    tolerance: options.Tolerance = 1e-3,
    time_limit: Annotated[
        float, laws.option("--time-limit", "SECONDS", "For all the queries of one grasp.", options.SEARCH)
    ] = 10.0,
    scheduler: Annotated[
        str | None, _option("--scheduler", "ADDRESS", "A running Dask scheduler, or its .json file.", _RUN)
    ] = None,
    workers: Annotated[
        int | None, _option("--workers", "COUNT", "Local workers.  [default: all cores]", _RUN)
    ] = None,
    first: Annotated[
        int | None, _option("--first", "COUNT", "Stop at this many rows, to try settings.", _RUN)
    ] = None,
    update: Annotated[
        bool, _option("--update", None, "Do changed and undecided grasps again.", _RUN)
    ] = False,
    overwrite: Annotated[
        bool, _option("--overwrite", None, "Discard the labels in the folder.", _RUN)
    ] = False,
    csv: Annotated[Path | None, _option("--csv", "FILE", "Export the labels.", options.OUTPUT)] = None,
    plot: options.Plot = None,
    extract: Annotated[
        tuple[str, Path] | None,
        _option(
            "--extract",
            "ID FILE",
            "Save one grasp as .json or .yaml, or its report as .html.",
            options.OUTPUT,
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Label a data set of grasps, on this machine or a cluster.

    Each grasp gets a row with its classical measures, whether it holds at rest, and its safe loads.
    The same command goes on from where it was stopped.

    \b
    passivegrasp label grasps/ -o labels/
    passivegrasp label poses.csv --hand gripper --close --torque 10 --query hold -o labels/
    """
    from passivegrasp.batch.labels import check_outside
    from passivegrasp.text.atomic import check_writable

    options.check_plot(plot)
    for path in filter(None, (csv, plot, extract and extract[1])):
        check_outside(path, output)
        check_writable(path, inputs=(*inputs, *filter(None, (hand, objects))))
    (size, torques), physics = laws.commands(torque), laws.physics(locals())
    variation = vary.chosen_variation(
        vary_friction, vary_mass, vary_center_of_mass, vary_position, vary_angle
    )
    try:
        with labelling_progress() as progress:
            labels = pg.label(
                inputs,
                output,
                queries=[name.strip() for names in query for name in names.split(",")] if query else None,
                directions=direction or None,
                wrenches=wrench or None,
                cap=cap,
                tolerance=tolerance,
                normal_uncertainty_deg=uncertainty,
                time_limit=time_limit,
                variation=variation,
                samples=samples,
                hand=hand,
                objects=objects,
                ignore_columns=ignore_column or None,
                friction=friction,
                torque=size,
                grip_force=grip_force,
                balanced=balanced,
                torques=torques or None,
                close=close or None,
                settle=settle or None,
                mass=mass,
                backdrivable=backdrivable or None,
                contact_tolerance=contact_tolerance,
                max_contacts=max_contacts,
                scheduler=scheduler,
                workers=workers,
                first=first,
                update=update,
                overwrite=overwrite,
                progress=progress,
                **physics,
            )
    except KeyboardInterrupt:
        again = "command without --overwrite" if overwrite else "command"
        note(f"Stopped. The labels so far are in {output}; run the same {again} to go on.")
        raise typer.Exit(INTERRUPTED) from None
    if as_json:
        print_json(labels.summary())
    else:
        _print_summary(labels)
    _write_files(labels, csv, plot, extract)
    if not as_json and plot is None:
        note(
            "\nFor a picture, run the same command with --plot labels.png"
            + " and without --overwrite" * overwrite
        )


def _print_summary(labels: "Labels") -> None:
    counts = labels.summary()
    say(
        "{grasps:,} labelled in {0}: {ok:,} ok, {unknown:,} unknown, {error:,} error.".format(
            labels.folder, **counts
        ),
        "bold",
    )
    say("At rest: {holds_at_rest:,} hold and {fails_at_rest:,} fail.".format(**counts))
    if counts["force_closure"] is not None:
        say(
            "Force closure: {force_closure:,}, of which {force_closure_fails_at_rest:,} fail at rest.".format(
                **counts
            )
        )
    if "success" in counts:
        say(
            "Success, which is 1 N held along each axis: {success:,}. "
            "These loads are followed, not proved.".format(**counts)
        )
    if counts["penetrating"]:
        say(
            "Penetration: in {penetrating:,}, the hand lies over 2 mm inside the object; "
            "none is among the best.".format(**counts)
        )
    if counts["unknown"]:
        say("To try the unknown ones again, add --update and a longer --time-limit.")
    if counts["first_error"]:
        say("The column `reason` explains each error. For {id}: {reason}".format(**counts["first_error"]))
    if best := counts["best"]:
        print_table(["best grasps", *list(best[0])[1:]], (list(row.values()) for row in best))


def _write_files(
    labels: "Labels", csv: Path | None, plot: Path | None, extract: tuple[str, Path] | None
) -> None:
    if csv is not None:
        labels.to_csv(csv)
        note(f"Wrote {csv}")
    if plot is not None:
        labels.plot(plot)
        note(f"Wrote {plot}")
    if extract is not None:
        grasp, path = labels.grasp(extract[0]), extract[1]
        (pg.write_report if path.suffix.lower() in (".html", ".htm") else pg.save)(grasp, path)
        note(f"Wrote {path}")
