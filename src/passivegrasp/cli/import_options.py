"""The options that `import`, `label` and `plan` share: the object, commands, and the further laws."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.cli.options import OUTPUT, named_numbers
from passivegrasp.model.errors import InputError

_SETTINGS = (
    "servo_stiffness",
    "spring_stiffness",
    "joint_friction",
    "link_mass",
    "torsional_friction",
    "adhesion",
    "contact_stiffness",
)


OBJECT, PHYSICS, FIRST_ORDER = (
    "The object",
    "In place of what the hand's file states",
    "For the proved queries",
)


def option(flag: str, metavar: str, help: str, panel: str | None = None) -> Any:
    """Declare an option with a value."""
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel)


def _setting(flag: str, help: str) -> Any:
    return typer.Option(
        flag,
        metavar="[NAME=]VALUE",
        help=f"{help} A number or `file`. Repeatable.",
        show_default=False,
        rich_help_panel=PHYSICS,
    )


HandFile = Annotated[
    str,
    typer.Argument(
        metavar="HAND",
        help=(
            "A URDF or MJCF file, gripper, three_finger, servo_fingers, or jaws:WIDTH,HEIGHT,STROKE in "
            "metres."
        ),
    ),
]
ObjectFile = Annotated[
    str,
    typer.Argument(
        metavar="OBJECT",
        help="An STL, OBJ, PLY, GLB, DAE, 3MF or STEP file; or box:X,Y,Z, sphere:RADIUS, "
        "cylinder:RADIUS,LENGTH or capsule:RADIUS,LENGTH, in metres.",
    ),
]
Scale = Annotated[float, option("--scale", "FACTOR", "Of the object; 0.001 for millimetres.")]
Friction = Annotated[
    float | None, option("--friction", "MU", "Between hand and object.  [default: the file's, or 0.5]")
]
Mass = Annotated[float | None, option("--mass", "KG", "Of the object.")]
Density = Annotated[float | None, option("--density", "KG/M3", "Instead of the mass.", OBJECT)]
CenterOfMass = Annotated[
    Numbers | None,
    numbers_option(
        "--center-of-mass",
        metavar="X Y Z",
        sizes=(3,),
        help="In the object's frame, if it is not uniform.",
        rich_help_panel=OBJECT,
    ),
]
Torque = Annotated[
    list[str] | None,
    option("--torque", "[NAME=]VALUE", "For all closing actuators, or signed for one; N m or N. Repeatable."),
]
GripForce = Annotated[
    float | None, option("--grip-force", "N", "Of one jaw or finger, in place of --torque.")
]
Backdrivable = Annotated[
    bool, typer.Option("--backdrivable", help="The closing motors give way.", rich_help_panel=PHYSICS)
]
Geared = Annotated[
    bool,
    typer.Option("--geared", help="No motor can be driven backwards, even a servo.", rich_help_panel=PHYSICS),
]
ContactTolerance = Annotated[
    float, option("--contact-tolerance", "METRES", "The widest gap that counts as a contact.", FIRST_ORDER)
]
MaxContacts = Annotated[
    int, option("--max-contacts", "COUNT", "Thin patches to this many points.", FIRST_ORDER)
]
NormalUncertainty = Annotated[
    float | None, option("--normal-uncertainty", "DEG", "[default: the worse of 0 and 2.5]", FIRST_ORDER)
]
Name = Annotated[str | None, option("--name", "TEXT", "Of the grasp.", OUTPUT)]
NoMeshes = Annotated[
    bool, typer.Option("--no-meshes", help="Write no meshes for drawing.", rich_help_panel=OUTPUT)
]
ServoStiffness = Annotated[
    list[str] | None, _setting("--servo-stiffness", "Makes actuators servos: N m/rad or N/m.")
]
SpringStiffness = Annotated[
    list[str] | None, _setting("--spring-stiffness", "Of joints' springs: N m/rad or N/m.")
]
JointFriction = Annotated[list[str] | None, _setting("--joint-friction", "In N m or N.")]
LinkMass = Annotated[list[str] | None, _setting("--link-mass", "In kg; the links' weight then acts.")]
TorsionalFriction = Annotated[
    list[str] | None, _setting("--torsional-friction", "Of links' soft tips, in m.")
]
Adhesion = Annotated[list[str] | None, _setting("--adhesion", "A link's pull on the object, in N.")]
ContactStiffness = Annotated[list[str] | None, _setting("--contact-stiffness", "Of links' contacts, in N/m.")]
Down = Annotated[
    Numbers | None,
    numbers_option(
        "--gravity",
        metavar="X Y Z",
        sizes=(3,),
        help="Down, for weights and tables.  [default: 0 0 -1]",
        rich_help_panel=OBJECT,
    ),
]
Gaps = Annotated[
    bool,
    typer.Option(
        "--gaps/--no-gaps", help="Each contact keeps its measured gap.", rich_help_panel=FIRST_ORDER
    ),
]
PhysicsFromFile = Annotated[
    bool,
    typer.Option(
        "--physics-from-file/--no-physics-from-file",
        help="Take the file's servos, springs, friction and masses. Without, the hand is geared and rigid.",
        rich_help_panel=PHYSICS,
    ),
]
Settle = Annotated[
    bool, typer.Option("--settle", help="Let the fingers move the object until all is at rest.")
]


def physics(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of `import_report` for the laws among a command's `arguments`."""
    found: dict[str, Any] = {
        key: _by_name(arguments[key], "--" + key.replace("_", "-")) for key in _SETTINGS if arguments[key]
    }
    found |= {key: arguments[key] for key in ("gravity", "geared") if arguments[key]}
    return found | {key: False for key in ("gaps", "physics_from_file") if not arguments[key]}


def commands(items: Sequence[str] | None) -> tuple[float | None, dict[str, float]]:
    """Return the size of `--torque` for all closing actuators, and its commands by name."""
    from passivegrasp.text.numerals import parse_numeral

    bare = [item for item in items or () if "=" not in item]
    if len(bare) > 1:
        raise InputError("--torque takes one size for all closing actuators; name the others, as NAME=VALUE")
    try:
        size = parse_numeral(bare[0]) if bare else None
    except InputError as error:
        raise InputError(f"--torque: {error}") from None
    return size, named_numbers([item for item in items or () if "=" in item], "--torque")


def _by_name(items: Sequence[str], flag: str) -> dict[str, float | str]:
    pairs = [item if "=" in item else f"*={item}" for item in items]
    from_file = [pair for pair in pairs if pair.endswith("=file")]
    numbers = named_numbers([pair for pair in pairs if pair not in from_file], flag)
    for pair in from_file:
        if (name := pair.removesuffix("=file")) in numbers:
            raise InputError(f"{flag}: {name!r} is given twice; keep one")
    return {**numbers, **{pair.removesuffix("=file"): "file" for pair in from_file}}
