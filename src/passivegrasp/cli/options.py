"""The arguments and options that several commands share, and what they do."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import passivegrasp as pg
from passivegrasp.cli.console import note
from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.model.errors import GraspWarning, InputError

if TYPE_CHECKING:
    from passivegrasp.model.grasp import Grasp

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

# The headings of `--help`. Options that most people need have none, and come first.
CHANGES = "Changes to the grasp"
SCENE = "For a scene"
SEARCH = "The search"
OUTPUT = "Output"

_SIX = "FX FY FZ [MX MY MZ]"

GraspFile = Annotated[
    Path, typer.Argument(metavar="GRASP", help="A grasp file in JSON or YAML, or - for standard input.")
]
GraspOrScene = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="A grasp file in JSON or YAML (- for standard input), or an MJCF scene."
    ),
]
Object = Annotated[
    str | None,
    typer.Option(
        "--object",
        "--body",
        metavar="BODY",
        help="The object.  [default: its one free body]",
        rich_help_panel=SCENE,
    ),
]
Keyframe = Annotated[
    str | None,
    typer.Option(
        "--keyframe",
        "--key",
        metavar="NAME",
        help="The state.  [default: its only one]",
        rich_help_panel=SCENE,
    ),
]
Wrench = Annotated[
    Numbers | None,
    numbers_option(
        "--wrench", metavar=_SIX, sizes=(3, 6), help="The load: N, then N m about the centre of mass."
    ),
]
Direction = Annotated[
    Numbers | None,
    numbers_option(
        "--direction",
        metavar=_SIX,
        sizes=(3, 6),
        help="The load is a multiple of this; it is not normalised.",
    ),
]
Gravity = Annotated[
    Numbers | None,
    numbers_option(
        "--gravity",
        metavar="X Y Z",
        sizes=(3,),
        help="The object's weight, pulling this way. Needs its mass.",
    ),
]
Cap = Annotated[
    float, typer.Option("--cap", metavar="LOAD", help="The largest load to try.", rich_help_panel=SEARCH)
]
Torques = Annotated[
    list[str] | None,
    typer.Option(
        "--torque",
        metavar="NAME=VALUE",
        help="Replace a command, in N m or N. Repeatable.",
        rich_help_panel=CHANGES,
    ),
]
Uncertainty = Annotated[
    float | None,
    typer.Option(
        "--normal-uncertainty",
        metavar="DEG",
        help="In degrees.  [default: the file's]",
        rich_help_panel=CHANGES,
    ),
]
Tolerance = Annotated[
    float,
    typer.Option(
        "--tolerance",
        metavar="SHARE",
        help="The relative width of the final bracket.",
        rich_help_panel=SEARCH,
    ),
]
TimeLimit = Annotated[
    float,
    typer.Option(
        "--time-limit", metavar="SECONDS", help="After this, the answer is unknown.", rich_help_panel=SEARCH
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        "--threads", metavar="COUNT", help="Threads to use.  [default: all cores]", rich_help_panel=SEARCH
    ),
]
Engine = Annotated[
    Literal["tree", "paper"],
    typer.Option("--engine", help="The fast engine, or the paper's algorithm.", rich_help_panel=SEARCH),
]
Json = Annotated[
    bool, typer.Option("--json", help="Print the answer as JSON, for programs.", rich_help_panel=OUTPUT)
]
Plot = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", help="Draw the answer in a .png, .svg or .pdf file.", rich_help_panel=OUTPUT
    ),
]


def load_grasp(
    path: Path,
    torques: Sequence[str] | None = None,
    uncertainty: float | None = None,
    *,
    meshes: bool = False,
) -> "Grasp":
    """Return the grasp in a file, with the commands of `--torque` and the `--normal-uncertainty`."""
    from dataclasses import replace

    from passivegrasp.files import load, parse_grasp
    from passivegrasp.files.grasp_file import MOST_GRASP_BYTES
    from passivegrasp.files.mistakes import opening_commands
    from passivegrasp.model.values import small_angle

    if str(path) == "-":
        grasp = parse_grasp(typer.get_binary_stream("stdin").read(MOST_GRASP_BYTES + 1), source="stdin")
    else:
        _suggest_example(path)
        grasp = load(path, meshes=meshes)
    doubts = list(small_angle(uncertainty, "--normal-uncertainty"))
    if torques:
        known = set(opening_commands(grasp))
        commands = named_numbers(torques, "--torque")
        try:
            grasp = grasp.with_torques(commands)
        except InputError as error:
            raise InputError(f"--torque: {error}") from None
        doubts += [message for message in opening_commands(grasp) if message not in known]
    for message in doubts:
        warnings.warn(message, GraspWarning, stacklevel=2)
    if uncertainty is None:
        return grasp
    return replace(grasp, normal_uncertainty_deg=uncertainty, normal_doubt_deg=0.0)


def is_scene(path: Path) -> bool:
    """Return whether a path names an MJCF scene rather than a grasp file."""
    from passivegrasp.files.shipped import shipped_scenes

    return path.suffix.lower() in (".xml", ".mjcf") or (not path.exists() and str(path) in shipped_scenes())


def load_scene(
    path: Path, body: str | None, keyframe: str | None, torques: Sequence[str] | None, geared: bool = False
) -> "pg.Scene":
    """Return the scene in an MJCF file."""
    if torques:
        raise InputError("--torque is for a grasp file; a scene's commands are the ctrl of its keyframe")
    return pg.load_scene(path, body, keyframe, geared=geared)


def named_numbers(items: Sequence[str] | None, flag: str) -> dict[str, float]:
    """Return the values of a repeatable option of the form NAME=VALUE."""
    from passivegrasp.text.numerals import parse_numeral

    found: dict[str, float] = {}
    for item in items or ():
        name, _, value = item.rpartition("=")
        if not name:
            raise InputError(f"{flag} takes NAME=VALUE, as in {flag} thumb=0.1, not {item!r}")
        if name in found:
            raise InputError(f"{flag}: {name!r} is given twice; keep one")
        try:
            found[name] = parse_numeral(value)
        except InputError as error:
            raise InputError(f"{flag} {name}: {error}") from None
    return found


def chosen_wrench(grasp: "Grasp", wrench: Numbers | None, gravity: Numbers | None) -> Any:
    """Return the sum of `--wrench` and `--gravity`, as six numbers."""
    from passivegrasp.model import values

    if wrench is None and gravity is None:
        raise InputError(
            "give the load, as in --wrench 0 0 -1 or --gravity 0 0 -1; at rest it is --wrench 0 0 0"
        )
    total = values.wrench(wrench or (0, 0, 0), "--wrench")
    return total if gravity is None else total + grasp.gravity(gravity)


def chosen_direction(grasp: "Grasp", direction: Numbers | None, gravity: Numbers | None) -> Any:
    """Return `--direction`, or the weight of `--gravity`, as six numbers."""
    from passivegrasp.model import values

    if (direction is None) == (gravity is None):
        raise InputError("give either --direction or --gravity, as in --direction 0 0 -1")
    return values.direction(direction, "--direction") if gravity is None else grasp.gravity(gravity)


def check_plot(path: Path | None) -> None:
    """Refuse a `--plot` that cannot be written, before the work is done."""
    from passivegrasp.text.atomic import check_writable

    if path is not None:
        if path.suffix.lower() not in PLOT_SUFFIXES:
            raise InputError(f"--plot {path}: the name must end in one of {', '.join(PLOT_SUFFIXES)}")
        check_writable(path)


def write_plot(result: Any, path: Path | None) -> None:
    """Draw a result, if `--plot` was given."""
    if path is not None:
        pg.plot(result, path)
        note(f"Wrote {path}")


def _suggest_example(path: Path) -> None:
    from passivegrasp.files.examples import GRASPS

    if path.stem in GRASPS and path.name == str(path) and not any(path.parent.glob(f"{path.stem}.*")):
        target = path if path.suffix else f"{path}.yaml"
        raise InputError(f"{path}: no such file. To write it: passivegrasp example {path.stem} -o {target}")
