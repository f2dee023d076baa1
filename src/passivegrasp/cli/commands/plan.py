"""`passivegrasp plan`: find good grasps for a hand and an object."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from passivegrasp.cli import console, progress
from passivegrasp.cli import import_options as shared
from passivegrasp.cli import variation_options as varying
from passivegrasp.cli.import_options import option
from passivegrasp.cli.options import OUTPUT, SEARCH
from passivegrasp.cli.status import INTERRUPTED, UNKNOWN
from passivegrasp.model.errors import Interrupted

if TYPE_CHECKING:
    from passivegrasp.planning import PlanResult


def command(
    hand: shared.HandFile,
    body: shared.ObjectFile,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FOLDER", help="For the grasp files and their page."),
    ] = None,
    count: Annotated[int, option("--count", "N", "How many grasps to keep.")] = 5,
    seed: Annotated[int, option("--seed", "N", "Of the random poses.", SEARCH)] = 0,
    time_limit: Annotated[
        float | None, option("--time-limit", "SECONDS", "[default: 60, or none with --candidates]")
    ] = None,
    candidates: Annotated[
        int | None,
        option("--candidates", "N", "Try this many poses; the same seed then gives the same grasps.", SEARCH),
    ] = None,
    workers: Annotated[
        int | None, option("--workers", "N", "Processes.  [default: one for each core]", SEARCH)
    ] = None,
    task: Annotated[Path | None, option("--task", "FILE", "Score by this task's least margin.")] = None,
    table: Annotated[
        bool, typer.Option("--table", help="Keep the hand above the plane that the object stands on.")
    ] = False,
    vary_friction: varying.VaryFriction = None,
    vary_mass: varying.VaryMass = None,
    vary_center_of_mass: varying.VaryCenterOfMass = None,
    vary_position: varying.VaryPosition = None,
    vary_angle: varying.VaryAngle = None,
    samples: varying.Samples = 16,
    quantile: Annotated[
        float, option("--quantile", "SHARE", "Of the samples, to rank by.", varying.PANEL)
    ] = 0.1,
    cap: Annotated[float, option("--cap", "SCORE", "The highest score to try.", SEARCH)] = 100.0,
    scale: shared.Scale = 1.0,
    friction: shared.Friction = None,
    mass: shared.Mass = None,
    density: shared.Density = None,
    center_of_mass: shared.CenterOfMass = None,
    torque: shared.Torque = None,
    grip_force: shared.GripForce = None,
    backdrivable: shared.Backdrivable = False,
    geared: shared.Geared = False,
    servo_stiffness: shared.ServoStiffness = None,
    spring_stiffness: shared.SpringStiffness = None,
    joint_friction: shared.JointFriction = None,
    link_mass: shared.LinkMass = None,
    gravity: shared.Down = None,
    torsional_friction: shared.TorsionalFriction = None,
    adhesion: shared.Adhesion = None,
    contact_stiffness: shared.ContactStiffness = None,
    gaps: shared.Gaps = True,
    physics_from_file: shared.PhysicsFromFile = True,
    contact_tolerance: shared.ContactTolerance = 1e-3,
    max_contacts: shared.MaxContacts = 12,
    normal_uncertainty: shared.NormalUncertainty = None,
    name: shared.Name = None,
    no_meshes: shared.NoMeshes = False,
    as_yaml: Annotated[
        bool, typer.Option("--yaml", help="Write YAML files, not JSON.", rich_help_panel=OUTPUT)
    ] = False,
    overwrite: Annotated[
        bool,
        typer.Option(
            "--overwrite", help="Replace the plan of another hand or object.", rich_help_panel=OUTPUT
        ),
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the plan as JSON.", rich_help_panel=OUTPUT)
    ] = False,
) -> None:
    """Find the grasps that hold an object best, with no pose given.

    \b
    For example:
      passivegrasp plan three_finger sphere:0.04 --mass 0.2 -o grasps/
    """
    from passivegrasp.hands.body import as_body
    from passivegrasp.hands.hand import as_hand
    from passivegrasp.planning import plan
    from passivegrasp.planning.folder import earlier_files, subject_of

    physics = shared.physics(locals())
    size, named = shared.commands(torque)
    loaded, shape = as_hand(hand), as_body(body)
    if output:  # say before the search if its result could not be kept
        earlier_files(output, subject_of(loaded, shape.scaled(scale)), overwrite)
    status = 0
    try:
        with progress.best_so_far("×" if task else " N") as show:
            result = plan(
                loaded,
                shape,
                count=count,
                seed=seed,
                time_limit=time_limit,
                candidates=candidates,
                workers=workers,
                task=task,
                table=table,
                variation=varying.chosen_variation(
                    vary_friction, vary_mass, vary_center_of_mass, vary_position, vary_angle
                ),
                quantile=quantile,
                samples=samples,
                cap=cap,
                scale=scale,
                friction=friction,
                mass=mass,
                density=density,
                center_of_mass=center_of_mass,
                torque=size,
                grip_force=grip_force,
                torques=named,
                backdrivable=backdrivable,
                contact_tolerance=contact_tolerance,
                max_contacts=max_contacts,
                normal_uncertainty_deg=normal_uncertainty,
                meshes=bool(output) and not no_meshes,
                name=name,
                progress=show,
                **physics,
            )
    except Interrupted as stop:
        result, status = stop.result, INTERRUPTED
    files = (
        result.save(output, ".yaml" if as_yaml else ".json", overwrite=overwrite) if output and result else []
    )
    _report(result, files, as_json)
    raise typer.Exit(status or (0 if result else UNKNOWN))


def _report(result: "PlanResult", files: list[Path], as_json: bool) -> None:
    from passivegrasp.planning.folder import PAGE_NAME
    from passivegrasp.report.sentences import direction_name, motors_sentence

    for message in result.warnings:
        console.warn(message)
    if result.reason:
        console.warn(
            f"found {'only ' * bool(result)}{len(result) or 'no'} grasp{'s' * (len(result) != 1)}: "
            f"{result.reason}"
        )
    if as_json:
        console.print_json(result.to_dict() | {"files": list(map(str, files))})
    elif result:
        console.say(f"{result.name}: the best of {result.candidates} candidates", "bold")
        console.say(f"The score is the {result._score_meaning}. It is followed, not proved.")
        console.say(motors_sentence(result[0].grasp))
        rows = [
            (rank, result._score_text(each.score), direction_name(each.weakest), len(each.grasp.contacts))
            for rank, each in enumerate(result, 1)
        ]
        console.print_table(["grasp", "score", "weakest along", "contacts"], rows)
    if not files:
        return
    folder = files[0].parent
    console.note(
        f"Wrote {len(files)} grasp file{'s' * (len(files) != 1)} to {folder}, and the page "
        f"{folder / PAGE_NAME}"
    )
