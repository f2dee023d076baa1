"""`passivegrasp robustness`."""

from typing import Annotated, Any

import typer

import passivegrasp as pg
from passivegrasp.cli import options, progress
from passivegrasp.cli import variation_options as vary
from passivegrasp.cli.console import figure, print_json, print_table, say
from passivegrasp.cli.single_query import say_penetration
from passivegrasp.cli.status import exit_status
from passivegrasp.model.errors import InputError


def command(
    file: options.GraspOrScene,
    friction: vary.VaryFriction = None,
    mass: vary.VaryMass = None,
    center_of_mass: vary.VaryCenterOfMass = None,
    position: vary.VaryPosition = None,
    angle: vary.VaryAngle = None,
    direction: options.Direction = None,
    body: options.Object = None,
    keyframe: options.Keyframe = None,
    torque: options.Torques = None,
    samples: vary.Samples = 64,
    seed: vary.Seed = 0,
    cap: options.Cap = 100.0,
    time_limit: options.TimeLimit = 60.0,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="COUNT", help="Processes.  [default: all cores]", rich_help_panel=options.SEARCH
        ),
    ] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """How weak may the grasp be, if friction, mass or pose are a little off?

    Each sample gets the weakest load of `hold`, which is followed, not proved. With an error of the pose the
    hand closes anew, and may push the object into place or miss it.

    \b
    passivegrasp robustness grasp.json --vary-friction 0.3 0.6 --vary-position 0.003 --plot spread.png
    """
    options.check_plot(plot)
    if (variation := vary.chosen_variation(friction, mass, center_of_mass, position, angle)) is None:
        raise InputError("nothing varies; give --vary-friction 0.3 0.6, --vary-position 0.003 or the like")
    is_scene = options.is_scene(file)
    if (body or keyframe) and not is_scene:
        raise InputError(f"--object and --keyframe are for an MJCF scene, but {file} is a grasp file")
    target = (
        options.load_scene(file, body, keyframe, torque) if is_scene else options.load_grasp(file, torque)
    )
    asked: dict[str, Any] = {"direction": direction, "cap": cap, "time_limit": time_limit, "workers": workers}
    with progress.counter("Samples") as shown:
        result = pg.robustness(target, variation, samples, seed, progress=shown, **asked)
    if as_json:
        print_json(result.to_dict())
    else:
        _describe(result)
    options.write_plot(result, plot)
    raise typer.Exit(exit_status("unknown" if "unknown" in result.status else "lost"))


def _describe(result: "pg.RobustnessResult") -> None:
    from passivegrasp.report import spread

    size, unit = spread.load_unit(result)
    say(spread.spread_sentence(result), "bold")
    say(
        "These loads are followed, not proved."
        + " They come on top of the weight." * bool(result.grasp.base.any())
    )
    say_penetration(result.grasp)
    shares = {"least": 0.0, "10 %": 0.1, "median": 0.5, "90 %": 0.9, "most": 1.0}
    loads = [result.nominal, *map(result.quantile, shares.values())]
    print_table(["", "nominal", *shares], [[f"load ({unit})", *(figure(size * load, 3) for load in loads)]])
    if result.most_important:
        rows = [(spread.NAMES[name], f"{share:.0%}") for name, share in result.importance.items()]
        print_table(["quantity", "share of the variance"], rows)
    for status, words in spread.FAILURES.items():
        if (found := (result.status == status).nonzero()[0]).size:
            say(f"{words.capitalize()}: {found.size}. In the first, {result.reasons[found[0]]}.")
