"""`passivegrasp max`"""

from typing import Any

import passivegrasp as pg
from passivegrasp.cli import options, verdicts
from passivegrasp.cli.commands.safe_load import known_so_far, quick_safe_load
from passivegrasp.cli.console import say
from passivegrasp.cli.progress import bracket
from passivegrasp.cli.single_query import ask, finish, verdict
from passivegrasp.cli.verdicts import RayWords

_SAFE_SECONDS = 1.0  # the least time that the search for the safe load gets


def command(
    grasp_file: options.GraspFile,
    direction: options.Direction = None,
    gravity: options.Gravity = None,
    cap: options.Cap = 100.0,
    torque: options.Torques = None,
    normal_uncertainty: options.Uncertainty = None,
    tolerance: options.Tolerance = 1e-3,
    time_limit: options.TimeLimit = 60.0,
    threads: options.Threads = None,
    engine: options.Engine = "tree",
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """What is the largest load that holds along a direction?

    The grasp may fail below that load, so the safe load is printed too, though not with --json.
    With --gravity, the answer and the cap are multiples of the object's weight.
    """
    options.check_plot(plot)
    grasp = options.load_grasp(grasp_file, torque, normal_uncertainty, meshes=plot is not None)
    ray = options.chosen_direction(grasp, direction, gravity)
    words = RayWords.of(ray, is_weight=gravity is not None)
    settings: dict[str, Any] = {"tolerance": tolerance, "threads": threads}
    with bracket("Largest load", words.unit) as progress:
        result = ask(
            pg.max_load, grasp, ray, cap, time_limit=time_limit, engine=engine, progress=progress, **settings
        )

    def describe() -> None:
        _describe(result, words)
        if result.status in ("bounded", "at_cap"):
            safe = quick_safe_load(result, ray, cap, _SAFE_SECONDS, time_limit, **settings)
            _describe_safe(safe, result, words.unit)

    finish(result, describe, as_json=as_json, plot=plot)


def _describe(result: Any, words: RayWords) -> None:
    lower, upper = verdicts.ends(result.lower, result.upper)
    if result.status == "bounded":
        verdict(result, f"The largest load is {lower} {words.unit} {words.along}.")
        say(f"Nothing holds above {upper} {words.unit}, up to the cap of {result.cap:g}.")
    elif result.status == "at_cap":
        verdict(result, f"The grasp holds the cap, {lower} {words.unit} {words.along}; --cap raises it.")
    elif result.status == "never":
        span = f"from 0 to {result.cap:g} {words.unit} {words.along}"
        verdict(result, f"The grasp holds no load {span}.{verdicts.because(result)}")
    else:
        verdict(result, verdicts.undecided(result))
        holds = "no load is shown to hold" if result.lower is None else f"{lower} {words.unit} holds"
        fails = "" if result.upper is None else f", and the largest load is at most {upper} {words.unit}"
        say(f"So far, {holds}{fails}.")


def _describe_safe(safe: Any, largest: Any, unit: str) -> None:
    if safe is None or safe.status == "unknown":
        known = "" if safe is None else known_so_far(safe, unit)
        say(f"The safe load is {known or 'not known yet'}; `passivegrasp safe` searches for longer.")
        return
    lower = verdicts.ends(safe.lower, safe.upper)[0]
    if safe.status == "never":
        say("No load is safe: the grasp fails at rest.", "bold yellow")
    elif safe.status == "bounded" and safe.upper < largest.lower:
        gap = "the grasp fails there, and holds again only under a larger load"
        say(f"The safe load is only {lower} {unit}: {gap}.", "bold yellow")
    else:
        say(f"The safe load is {lower} {unit}: no failure was found on the way there.")
