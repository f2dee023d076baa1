"""`passivegrasp hold`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import passivegrasp as pg
from passivegrasp.cli import options, verdicts
from passivegrasp.cli.console import figure, print_table, say
from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.cli.single_query import ask, finish, verdict
from passivegrasp.cli.verdicts import RayWords
from passivegrasp.model.errors import InputError

_EVENTS_SHOWN = 20


def command(
    file: options.GraspOrScene,
    direction: options.Direction = None,
    gravity: options.Gravity = None,
    body: options.Object = None,
    keyframe: options.Keyframe = None,
    base: Annotated[
        Numbers | None,
        numbers_option(
            "--base",
            metavar="FX FY FZ [MX MY MZ]",
            sizes=(3, 6),
            help="A load that acts throughout.  [default: the weight, and a scene's applied forces]",
        ),
    ] = None,
    cap: options.Cap = 100.0,
    first_order: Annotated[
        bool,
        typer.Option(
            "--first-order", help="Keep the contacts where they are at rest.", rich_help_panel=options.SEARCH
        ),
    ] = False,
    geared: Annotated[
        bool,
        typer.Option("--geared", help="No actuator can be driven backwards.", rich_help_panel=options.SCENE),
    ] = False,
    max_shift: Annotated[
        float,
        typer.Option(
            metavar="METRES",
            help="The object is lost once it has moved this far.",
            rich_help_panel=options.SEARCH,
        ),
    ] = 0.05,
    max_turn: Annotated[
        float,
        typer.Option(metavar="DEG", help="Or once it has turned this far.", rich_help_panel=options.SEARCH),
    ] = 15.0,
    torque: options.Torques = None,
    normal_uncertainty: options.Uncertainty = None,
    tolerance: options.Tolerance = 0.01,
    time_limit: options.TimeLimit = 60.0,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """At which load do I lose the object, and how?

    The load rises slowly from rest, and the answer is where that path ends: it is followed, not proved. With
    no direction, it is the weakest one. Contacts roll, slide, part and arrive, except in a grasp that was
    typed.

    \b
    passivegrasp hold grasp.json
    passivegrasp hold servo_hand --direction 0 0 -1 --plot hold.png
    passivegrasp hold scene.xml --object mug --keyframe grasped --direction 1 0 0
    """
    options.check_plot(plot)
    target: Any
    if options.is_scene(file):
        target = options.load_scene(file, body, keyframe, torque, geared)
        grasp = target._mechanics.grasp_at_start()
    else:
        if body or keyframe or geared:
            raise InputError(
                f"--object, --keyframe and --geared are for an MJCF scene, but {file} is a grasp file"
            )
        target = grasp = options.load_grasp(Path(file), torque, normal_uncertainty)
    ray = (
        None if direction is None and gravity is None else options.chosen_direction(grasp, direction, gravity)
    )
    if gravity is not None and base is None:  # the weight is the load, so it is not in the base as well
        base = Numbers(np.zeros(6) if target is grasp else target.base - target._mechanics.weight)
    limits = {
        "max_shift": max_shift,
        "max_turn_deg": max_turn,
        "tolerance": tolerance,
        "time_limit": time_limit,
    }
    result = ask(
        pg.hold,
        target,
        ray,
        cap,
        base=base,
        first_order=first_order,
        normal_uncertainty_deg=normal_uncertainty,
        **limits,
    )
    words = RayWords.of(result.direction, is_weight=gravity is not None)
    finish(result, lambda: _describe(result, words, grasp, ray is None), as_json=as_json, plot=plot)


def _describe(result: Any, words: RayWords, grasp: Any, is_weakest: bool) -> None:
    from passivegrasp.report import sentences

    along = "in every direction tried" if is_weakest and result.status == "at_cap" else words.along
    load = f"{figure(result.load, 3)} {words.unit} {along}"
    load += ", its weakest direction" * (is_weakest and result.status == "lost")
    if result.status == "lost":
        verdict(result, f"The object is lost above {load}: {result.reason}.")
    elif result.status == "at_cap":
        verdict(result, f"The object is held all the way to the cap, {load}.")
    elif result.status == "never":
        verdict(result, f"The object is lost before any load is added.{verdicts.because(result)}")
    else:
        verdict(result, f"{verdicts.undecided(result)} So far it holds {load}.")
    if np.any(result.base):
        say(f"Throughout, it also bears {verdicts.load(result.base, 4)}.")
    say(sentences.followed_sentence(result))
    say(sentences.motors_sentence(grasp))
    if result.events:
        say(sentences.first_event_sentence(result, words.unit), "bold")
        rows = [(figure(event.load, 3), event.name, event.kind) for event in result.events[:_EVENTS_SHOWN]]
        print_table([f"load ({words.unit})", "part", "event"], rows)
        if len(result.events) > _EVENTS_SHOWN:
            say(f"--json lists all {len(result.events)} events.")
