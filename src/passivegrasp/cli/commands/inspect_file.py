"""`passivegrasp inspect`: what is in a hand, a mesh or a grasp."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from passivegrasp.cli import console
from passivegrasp.cli.options import Json, Plot, check_plot, load_grasp
from passivegrasp.model.errors import InputError

if TYPE_CHECKING:
    from passivegrasp.model.grasp import Grasp

HAND_SUFFIXES = (".urdf", ".xml", ".mjcf", ".xacro", ".sdf", ".usd", ".usda", ".usdc", ".usdz")
MESH_SUFFIXES = (".stl", ".obj", ".ply", ".glb", ".dae", ".msh", ".3mf", ".step", ".stp")
OBJECT_FORMAT = "passivegrasp-object/1"
LARGEST_OBJECT = 3.0  # m
GRASP_SUFFIXES = (".json", ".yaml", ".yml")


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A URDF or MJCF hand, gripper, three_finger, a mesh, or a grasp file."
        ),
    ],
    scale: Annotated[float, typer.Option(metavar="FACTOR", help="Of a mesh; 0.001 for millimetres.")] = 1.0,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Show a hand's joints, actuators and fingertips, a mesh's size, or a grasp's contacts and drives."""
    check_plot(plot)
    if file.suffix.lower() in MESH_SUFFIXES or re.match(r"(?!jaws:)[a-z]{3,}:[^/\\]", str(file)):
        from passivegrasp.hands.body import as_body
        from passivegrasp.hands.geometry.shapes import drawn
        from passivegrasp.hands.pose import Pose

        body = as_body(str(file)).scaled(scale)
        facts = _body_facts(body)
        console.print_json(facts) if as_json else _print_body(facts)
        _draw(
            plot,
            body.name,
            lambda: drawn("object", [(body.name, body._shape, Pose())]),
            {},
            {"centre of mass": facts["center"]},
        )
    elif _is_hand(file) or str(file).startswith("jaws:"):
        from passivegrasp.hands import load_hand

        hand = load_hand(file)
        facts = hand.to_dict()
        console.print_json(facts) if as_json else _print_hand(facts)
        middle = {"middle of the grasp": facts["grasp_center"]} if facts["grasp_center"] else {}
        _draw(plot, f"{hand.name}, in its zero pose", hand._meshes, facts["fingertips"], middle)
    else:
        from passivegrasp.files import grasp_to_dict

        grasp = load_grasp(file, meshes=plot is not None)
        if plot is not None and not grasp.meshes:
            raise InputError(f"--plot: {file} has no meshes to draw; `check --plot` draws its contacts")
        console.print_json(grasp_to_dict(grasp)) if as_json else _print_grasp(grasp)
        _draw(
            plot, grasp.name or file.stem, lambda: grasp.meshes, {}, {"centre of mass": grasp.center_of_mass}
        )


def _draw(path: Path | None, title: str, meshes: Callable[[], Any], tips: Any, marks: Any) -> None:
    if path is not None:
        from passivegrasp.report import save_figure
        from passivegrasp.report.figures.hands import draw_shapes

        save_figure(draw_shapes(title, meshes(), tips, marks), path)
        console.note(f"Wrote {path}")


def _body_facts(body: Any) -> dict[str, Any]:
    low, high = body.bounds
    sizes = {"size": (high - low).tolist(), "bounds": body.bounds.tolist(), "center": body.center.tolist()}
    return {"format": OBJECT_FORMAT, "name": body.name, **sizes, "volume": body.volume}


def _print_body(body: dict[str, Any]) -> None:
    console.say(f"{body['name']}: {' × '.join(console.figure(side, 4) for side in body['size'])} m", "bold")
    console.say(f"It lies from {_vector(body['bounds'][0], 4)} to {_vector(body['bounds'][1], 4)} m.")
    if body["volume"] is None:
        console.say(
            f"It is too open to have a volume. The centre of its surface is {_vector(body['center'], 4)} m."
        )
    else:
        volume = console.figure(1e6 * body["volume"], 4)
        console.say(f"Its volume is {volume} cm³, with the centre at {_vector(body['center'], 4)} m.")
    if max(body["size"]) > LARGEST_OBJECT:
        console.note("note: if the mesh is in millimetres, give --scale 0.001")


def print_contacts(grasp: "Grasp") -> None:
    """Print the table of a grasp's contacts."""
    _print_table(
        ["contact", "joint", "position (m)", "normal", "friction"],
        [
            (c.name, c.joint or "(palm)", _vector(c.position, 4), _vector(c.normal, 3), c.friction)
            for c in grasp.contacts
        ],
    )


def _is_hand(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix in HAND_SUFFIXES + GRASP_SUFFIXES or str(file) == "-":
        return suffix in HAND_SUFFIXES
    if not file.is_file():
        return not suffix and (not file.exists() or file.is_dir())
    with file.open("rb") as stream:
        return stream.read(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def _print_hand(hand: dict[str, Any]) -> None:
    joints, actuators = hand["joints"], hand["actuators"]
    console.say(f"{hand['name']}: joints {len(joints)}, actuators {len(actuators)}", "bold")
    console.say("Units are rad and N m, or m and N. A bare list of joint values follows this order.")
    _print_table(
        ["joint", "type", "parent", "lower", "upper"],
        [(j["name"], j["type"], j["parent"] or "(palm)", j["lower"], j["upper"]) for j in joints],
    )
    closing = {1: "positive", -1: "negative", 0: "no: locked"}
    _print_table(
        ["actuator", "type", "moves", "closes", "effort limit"],
        [(a["name"], a["type"], _sum(a["arms"]), closing[a["closing"]], a["max_effort"]) for a in actuators],
    )
    _print_table(
        ["coupling", "type", "joints, at zero"],
        [
            (c["name"], c["type"], _sum(c["arms"]) + " = 0" * (c["type"] == "rigid"))
            for c in hand["couplings"]
        ],
    )
    _print_table(
        ["fingertip", "at zero (m)"],
        [(name, _vector(point, 4)) for name, point in hand["fingertips"].items()],
    )
    if hand["grasp_center"]:
        console.say(
            "\nThe middle of the grasp, between the half-closed fingertips, is "
            f"{_vector(hand['grasp_center'], 4)} m."
        )
    for note in hand["notes"]:
        console.note(f"note: {note}")


def _print_grasp(grasp: "Grasp") -> None:
    from passivegrasp.model.grasp import REACH_KEYS

    counts = f"contacts {len(grasp.contacts)}, joints {len(grasp.joints)}, drives {len(grasp.drives)}"
    console.say(f"{grasp.name or 'grasp'}: {counts}", "bold")
    mass = "" if grasp.mass is None else f"mass {console.figure(grasp.mass)} kg, "
    uncertainty = console.figure(grasp.normal_uncertainty_deg)
    console.say(
        f"Centre of mass {_vector(grasp.center_of_mass, 4)} m, {mass}normal uncertainty {uncertainty}°"
    )
    reach = {key: vars(grasp)[key] for key in REACH_KEYS}
    if stated := [f"{key} {console.figure(value)}" for key, value in reach.items() if value]:
        console.say(f"Reach of proofs: {', '.join(stated)}")
    print_contacts(grasp)
    commands = grasp.commands
    _print_table(
        ["joint", "type", "parent", "command", "limit"],
        [(j.name, j.type, j.parent or "(palm)", commands.get(j.name), j.max_torque) for j in grasp.joints],
    )
    _print_table(
        ["drive", "type", "moment arms", "command", "limit"],
        [
            (d.name, d.type, _sum(d.arms), None if d.type in ("rigid", "stop") else d.command, d.max_effort)
            for d in grasp.drives
        ],
    )
    _print_table(["limit", "at least", "at most"], [(x.name, x.at_least, x.at_most) for x in grasp.limits])


def _print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    if rows:
        console.print_table(header, rows)


def _vector(vector: Iterable[float], decimals: int) -> str:
    return "(" + ", ".join(f"{round(x, decimals) + 0.0:.{decimals}f}" for x in vector) + ")"


def _sum(arms: Mapping[str, float]) -> str:
    """Return text such as `0.5 left - right`."""
    sizes = {name: console.figure(abs(arm)) for name, arm in arms.items()}
    terms = [
        f"{'-' if arms[name] < 0 else '+'} {f'{size} ' * (size != '1')}{name}" for name, size in sizes.items()
    ]
    return " ".join(terms).removeprefix("+ ")
