"""`passivegrasp safe`, and the quick look at the safe load that `check` and `max` add."""

from typing import Any

import passivegrasp as pg
from passivegrasp.cli import options, verdicts
from passivegrasp.cli.console import say
from passivegrasp.cli.progress import bracket, waiting
from passivegrasp.cli.single_query import ask, finish, verdict
from passivegrasp.cli.verdicts import RayWords
from passivegrasp.report.sentences import way_sentence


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
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """At which load along a direction does the grasp first fail?

    The load grows from rest. This is the figure to rely on: a larger load may hold again, wedged.
    With --gravity, the answer and the cap are multiples of the object's weight.
    """
    options.check_plot(plot)
    grasp = options.load_grasp(grasp_file, torque, normal_uncertainty, meshes=plot is not None)
    ray = options.chosen_direction(grasp, direction, gravity)
    words = RayWords.of(ray, is_weight=gravity is not None)
    settings = {"tolerance": tolerance, "time_limit": time_limit, "threads": threads}
    with bracket("Safe load", words.unit) as progress:
        result = ask(pg.safe_load, grasp, ray, cap, progress=progress, **settings)
    finish(result, lambda: _describe(result, words), as_json=as_json, plot=plot)


def quick_safe_load(
    answer: Any, direction: Any, cap: float, seconds: float, time_limit: float, **settings: Any
) -> Any:
    """Return the safe load as far as it is found in `seconds`, or in as long as `answer` took if longer.

    Both together keep to `time_limit`. None means that no time was left.
    """
    allowed = min(max(seconds, answer.seconds), time_limit - answer.seconds)
    if allowed <= 0:
        return None
    with waiting("Following the load up from rest"):
        return ask(pg.safe_load, answer.grasp, direction, cap, time_limit=allowed, **settings)


def known_so_far(result: Any, unit: str) -> str:
    """Return what an undecided search has shown of the safe load, or nothing."""
    lower, upper = verdicts.ends(result.lower, result.upper)
    known = [f"at least {lower} {unit}"] if result.lower is not None else []
    known += [f"below {upper} {unit}"] if result.upper is not None else []
    return " and ".join(known)


def _describe(result: Any, words: RayWords) -> None:
    lower, upper = verdicts.ends(result.lower, result.upper)
    if result.status == "bounded":
        verdict(result, f"The safe load is {lower} {words.unit} {words.along}.")
        say(f"The grasp first fails by {upper} {words.unit}.")
    elif result.status == "at_cap":
        verdict(result, f"The grasp holds all the way to the cap, {lower} {words.unit} {words.along}.")
    elif result.status == "never":
        verdict(result, f"No load is safe: the grasp fails at rest.{verdicts.because(result)}")
    else:
        verdict(result, verdicts.undecided(result))
        if known := known_so_far(result, words.unit):
            say(f"So far, the safe load is {known}.")
    if way := way_sentence(result, words.unit):
        say(way)
