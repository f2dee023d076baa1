"""`passivegrasp import`: from a hand, an object and a pose to a grasp file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from passivegrasp.cli import console
from passivegrasp.cli import import_options as shared
from passivegrasp.cli.import_options import option
from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.cli.options import OUTPUT, named_numbers
from passivegrasp.model.errors import InputError

if TYPE_CHECKING:
    from passivegrasp.hands import Pose
    from passivegrasp.scenes.importing.report import ImportReport

IMPORT_FORMAT = "passivegrasp-import/1"
_POSES = "Other ways to give the poses"


def _numbers(flag: str, metavar: str, help: str, count: int | None = None) -> Any:
    panel = None if flag in ("--position", "--wxyz") else _POSES
    return numbers_option(
        flag, metavar=metavar, help=help, sizes=(count or len(metavar.split()),), rich_help_panel=panel
    )


def command(
    hand: shared.HandFile,
    body: shared.ObjectFile,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="The grasp file.  [default: standard output]"),
    ] = None,
    joint: Annotated[list[str] | None, option("--joint", "NAME=VALUE", "In rad or m. Repeatable.")] = None,
    joints: Annotated[
        Numbers | None,
        numbers_option("--joints", metavar="Q1 Q2 ...", help="All joints, in the order of inspect."),
    ] = None,
    degrees: Annotated[
        bool, typer.Option("--degrees", help="Joint and Euler angles are in degrees.", rich_help_panel=_POSES)
    ] = False,
    position: Annotated[Numbers | None, _numbers("--position", "X Y Z", "Of the object, in m.")] = None,
    wxyz: Annotated[Numbers | None, _numbers("--wxyz", "W X Y Z", "Its rotation, as a quaternion.")] = None,
    xyzw: Annotated[Numbers | None, _numbers("--xyzw", "X Y Z W", "As --wxyz, with w last.")] = None,
    matrix: Annotated[
        Numbers | None, _numbers("--matrix", "R11 R12 ... R33", "The rotation, row by row.", 9)
    ] = None,
    euler: Annotated[Numbers | None, _numbers("--euler", "A B C", "The rotation, about --axes.")] = None,
    axes: Annotated[
        str | None,
        option("--axes", "AXES", "Of Euler angles: xyz for fixed axes, XYZ for moving ones.", _POSES),
    ] = None,
    hand_position: Annotated[
        Numbers | None, _numbers("--hand-position", "X Y Z", "Of the hand, in m.")
    ] = None,
    hand_wxyz: Annotated[Numbers | None, _numbers("--hand-wxyz", "W X Y Z", "The hand's rotation.")] = None,
    hand_xyzw: Annotated[Numbers | None, _numbers("--hand-xyzw", "X Y Z W", "The same.")] = None,
    hand_matrix: Annotated[
        Numbers | None, _numbers("--hand-matrix", "R11 R12 ... R33", "The same.", 9)
    ] = None,
    hand_euler: Annotated[Numbers | None, _numbers("--hand-euler", "A B C", "The same.")] = None,
    scale: shared.Scale = 1.0,
    friction: shared.Friction = None,
    mass: shared.Mass = None,
    density: shared.Density = None,
    center_of_mass: shared.CenterOfMass = None,
    close: Annotated[bool, typer.Option("--close", help="Close the fingers until they touch.")] = False,
    settle: shared.Settle = False,
    torque: shared.Torque = None,
    grip_force: shared.GripForce = None,
    balanced: Annotated[
        bool,
        typer.Option(
            "--balanced",
            help="Squeeze with no net wrench; --torque is the largest command.",
            rich_help_panel=shared.PHYSICS,
        ),
    ] = False,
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
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the grasp and the findings as JSON.", rich_help_panel=OUTPUT)
    ] = False,
) -> None:
    """Make a grasp file from a hand, an object and a pose.

    \b
    For example:
      passivegrasp import gripper box:0.04,0.04,0.04 --position 0 0 0.06 --close --torque 12 -o box.json
    """
    from passivegrasp.files.grasp_file import grasp_to_dict, save, to_json, whole_dict
    from passivegrasp.hands import load_hand
    from passivegrasp.scenes.importing.report import import_report
    from passivegrasp.text.atomic import check_writable

    physics = shared.physics(locals())
    if joint and joints:
        raise InputError("give joint values either by name with --joint or as a list with --joints")
    if axes and not (euler or hand_euler):
        raise InputError("--axes belongs to Euler angles; give --euler too, or remove it")
    pose = _pose("--", position, axes, degrees, wxyz=wxyz, xyzw=xyzw, matrix=matrix, euler=euler)
    hand_rotation = {"wxyz": hand_wxyz, "xyzw": hand_xyzw, "matrix": hand_matrix, "euler": hand_euler}
    hand_pose = _pose("--hand-", hand_position, axes, degrees, **hand_rotation)
    size, named = shared.commands(torque)
    loaded = load_hand(hand)
    if output:
        check_writable(output, inputs=(*loaded.files, body))
    report = import_report(
        loaded,
        body,
        joints=joints or named_numbers(joint, "--joint"),
        degrees=degrees,
        pose=pose,
        hand_pose=hand_pose,
        scale=scale,
        friction=friction,
        mass=mass,
        density=density,
        center_of_mass=center_of_mass,
        close=close,
        settle=settle,
        torque=size,
        grip_force=grip_force,
        balanced=balanced,
        torques=named,
        backdrivable=backdrivable,
        contact_tolerance=contact_tolerance,
        max_contacts=max_contacts,
        normal_uncertainty_deg=normal_uncertainty,
        meshes=bool(output) and not no_meshes,
        name=name,
        **physics,
    )
    for message in report.warnings[: None if report.grasp else -1]:
        console.warn(message)
    if report.grasp is None:
        raise InputError(report.warnings[-1])
    if not torque and not grip_force:
        console.warn("no --torque is given, so the fingers only hold still and do not squeeze")
    if report.settled:
        console.note(
            f"Settling moved the object by {1000 * report.shift:.2f} mm and turned it by "
            f"{report.turn_deg:.1f}°."
        )
    if output:
        save(report.grasp, output)
    if as_json:
        console.print_json(_findings(report) | {"grasp": grasp_to_dict(report.grasp)})
    elif output:
        _print_summary(report)
        console.note(f"Wrote {output}")
    else:
        print(to_json(whole_dict(report.grasp)), end="")


def _pose(prefix: str, position: Numbers | None, axes: str | None, degrees: bool, **rotation: Any) -> "Pose":
    from passivegrasp.hands import Pose

    try:
        return Pose(
            position or (0, 0, 0), axes=axes if rotation["euler"] else None, degrees=degrees, **rotation
        )
    except InputError as error:
        flags = " ".join(prefix + key for key, value in rotation.items() if value)
        raise InputError(f"{flags}: {error}".replace("need their axes", "need --axes")) from None


def _findings(report: "ImportReport") -> dict[str, Any]:
    return {
        "format": IMPORT_FORMAT,
        "penetration": report.penetration,
        "near_misses": report.near_misses,
        "warnings": report.warnings,
        "joints": report.joints,
        "position": report.pose.position.tolist(),
        "wxyz": report.pose._wxyz.tolist(),
        "settled": report.settled,
        "shift": report.shift,
        "turn_deg": report.turn_deg,
    }


def _print_summary(report: "ImportReport") -> None:
    from passivegrasp.cli.commands.inspect_file import print_contacts
    from passivegrasp.report.sentences import motors_sentence
    from passivegrasp.scenes.importing.diagnosis import millimetres

    grasp = report.grasp
    assert grasp is not None
    count = len(grasp.contacts)
    console.say(f"{grasp.name}: {count} contact{'s' * (count != 1)}", "bold")
    console.say(motors_sentence(grasp))
    console.say(f"Deepest penetration: {1000 * report.penetration:.2f} mm")
    if report.near_misses:
        console.say(f"Near misses: {millimetres(report.near_misses)}")
    print_contacts(grasp)
    commands = grasp.commands
    rows = [(name, round(value, 6), commands.pop(name, None)) for name, value in report.joints.items()]
    rows += [(name, None, command) for name, command in commands.items()]  # type: ignore[misc]
    if rows:
        console.print_table(["joint or drive", "value", "command"], rows)
