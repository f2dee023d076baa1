"""`passivegrasp label`: label a data set of grasps."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import passivegrasp as pg
from passivegrasp.cli import import_options as laws
from passivegrasp.cli import options
from passivegrasp.cli.console import note, print_json, print_table, say
from passivegrasp.cli.label_progress import labelling_progress
from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.cli.status import INTERRUPTED

if TYPE_CHECKING:
    from passivegrasp.batch import Labels

_LOAD = "FX FY FZ [MX MY MZ]"


def _option(flag: str, metavar: str | None, help: str) -> Any:
    return typer.Option(*flag.split(), metavar=metavar, help=help, show_default=False)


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
    cap: options.Cap = 100.0,
    tolerance: options.Tolerance = 1e-3,
    uncertainty: options.Uncertainty = None,
    time_limit: Annotated[
        float, typer.Option("--time-limit", metavar="SECONDS", help="For all the queries of one grasp.")
    ] = 10.0,
    hand: Annotated[
        str | None, _option("--hand", "FILE", "A table's hand: URDF, MJCF or a shipped name.")
    ] = None,
    objects: Annotated[
        str | None, _option("--objects", "PATH", "The folder of a table's meshes, or its one object.")
    ] = None,
    ignore_column: Annotated[
        list[str] | None, _option("--ignore-column", "NAME", "A column of the table to skip. Repeatable.")
    ] = None,
    friction: Annotated[float | None, _option("--friction", "MU", "Between hand and object.")] = None,
    torque: Annotated[
        list[str] | None,
        _option(
            "--torque", "SIZE|NAME=VALUE", "The preload of all actuators, or of one. In N m or N. Repeatable."
        ),
    ] = None,
    grip_force: laws.GripForce = None,
    balanced: Annotated[
        bool | None,
        _option("--balanced/--no-balanced", None, "Squeeze with no net wrench; --torque is the peak."),
    ] = None,
    close: Annotated[bool, _option("--close", None, "Close the fingers until they touch.")] = False,
    settle: laws.Settle = False,
    mass: Annotated[float | None, _option("--mass", "KG", "Of each object.")] = None,
    backdrivable: Annotated[bool, _option("--backdrivable", None, "The closing motors give way.")] = False,
    geared: laws.Geared = False,
    servo_stiffness: laws.ServoStiffness = None,
    spring_stiffness: laws.SpringStiffness = None,
    joint_friction: laws.JointFriction = None,
    link_mass: laws.LinkMass = None,
    gravity: laws.Down = None,
    torsional_friction: laws.TorsionalFriction = None,
    adhesion: laws.Adhesion = None,
    contact_stiffness: laws.ContactStiffness = None,
    gaps: laws.Gaps = True,
    physics_from_file: laws.PhysicsFromFile = True,
    contact_tolerance: Annotated[
        float | None, _option("--contact-tolerance", "METRES", "The widest gap that counts as a contact.")
    ] = None,
    max_contacts: Annotated[
        int | None, _option("--max-contacts", "COUNT", "The most contacts to keep.")
    ] = None,
    scheduler: Annotated[
        str | None, _option("--scheduler", "ADDRESS", "A running Dask scheduler, or its .json file.")
    ] = None,
    workers: Annotated[
        int | None, _option("--workers", "COUNT", "Local workers.  [default: all cores]")
    ] = None,
    first: Annotated[
        int | None, _option("--first", "COUNT", "Stop at this many rows, to try settings.")
    ] = None,
    update: Annotated[bool, _option("--update", None, "Do changed and undecided grasps again.")] = False,
    overwrite: Annotated[bool, _option("--overwrite", None, "Discard the labels in the folder.")] = False,
    csv: Annotated[Path | None, _option("--csv", "FILE", "Export the labels.")] = None,
    plot: options.Plot = None,
    extract: Annotated[
        tuple[str, Path] | None,
        _option("--extract", "ID FILE", "Save one grasp as .json or .yaml, or its report as .html."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Label a data set of grasps, on this machine or a cluster.

    Each grasp gets a row with its classical measures, whether it holds at rest, and its safe loads.
    The same command goes on from where it was stopped.
    """
    from passivegrasp.batch.labels import check_outside
    from passivegrasp.files.atomic import check_writable

    options.check_plot(plot)
    for path in filter(None, (csv, plot, extract and extract[1])):
        check_outside(path, output)
        check_writable(path, inputs=(*inputs, *filter(None, (hand, objects))))
    (size, torques), physics = laws.commands(torque), laws.physics(locals())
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
