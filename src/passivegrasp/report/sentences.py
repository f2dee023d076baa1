"""Answers in plain words, for the terminal, the figures and the page alike."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import ACTUATOR_TYPES
from passivegrasp.model.values import Array
from passivegrasp.queries.actuators import effort_units

if TYPE_CHECKING:
    from passivegrasp.metrics import ActiveLoadResult
    from passivegrasp.model.equilibrium import Equilibrium
    from passivegrasp.queries.check_task import TaskResult
    from passivegrasp.queries.hold_result import HoldResult
    from passivegrasp.queries.load_map import MapResult
    from passivegrasp.queries.rays import Ray
    from passivegrasp.queries.results import SafeLoadResult

LIMIT_NAMES = {"safe": "safe load", "max": "maximum load", "hold": "followed load"}
POSITION_NAMES = {"step": "step", "time": "time (s)", "angle_deg": "tilt (°)"}
_AXES = ("x", "y", "z", "Mx", "My", "Mz")


def number(value: float) -> str:
    """Return four significant digits, which is what the default tolerance decides."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value + 0.0:.4g}"


def vector(wrench: Array) -> str:
    """Return a wrench as a tuple, without its moment if that is zero."""
    shown = wrench if wrench[3:].any() else wrench[:3]
    return "(" + ", ".join(f"{value + 0.0:.3g}" for value in shown) + ")"


def wrench_text(wrench: Array) -> str:
    """Return a load with its units."""
    parts = zip(wrench.reshape(2, 3), ("N", "N m"), strict=True)
    return " and ".join(f"{vector(part)} {unit}" for part, unit in parts if part.any()) or "no load"


def motion_text(motion: Array) -> str:
    """Return the size of a shift in m and a rotation vector in rad, in millimetres and degrees."""
    shift, turn = 1e3 * math.hypot(*motion[:3]), math.degrees(math.hypot(*motion[3:]))
    return f"{round(shift, 4):.3g} mm and {round(turn, 4):.3g}°"


def penetration_sentence(grasp: Grasp) -> str:
    """Return a doubt about a grasp whose hand lay deep inside the object, or nothing."""
    if not grasp.penetration:
        return ""
    return (
        f"Penetration: the hand lay {1e3 * grasp.penetration:.3g} mm inside the object when this grasp was "
        "imported, so no real hand may reach it."
    )


def direction_name(direction: Array) -> str:
    """Return `+z` or `-Mx` for an axis, and otherwise the numbers."""
    (used,) = np.nonzero(direction)
    return ("+" if direction[used[0]] > 0 else "-") + _AXES[used[0]] if len(used) == 1 else vector(direction)


def ray_unit(direction: Array) -> tuple[float, str]:
    """Return the size of a direction and its unit. One that mixes force and moment is its own unit."""
    force, moment = math.hypot(*direction[:3]), math.hypot(*direction[3:])
    return (1.0, "× direction") if force and moment else (force, "N") if force else (moment, "N m")


def load(value: float, direction: Array) -> str:
    """Return the size of `value * direction`, with its unit."""
    size, unit = ray_unit(direction)
    return f"{number(value * size)} {unit}"


def ray_text(ray: "Ray", *, factor: bool = False) -> str:
    """Return a ray's limit in a few words; with `factor`, as a multiple of its direction."""

    def amount(value: float) -> str:
        return number(value) if factor else load(value, ray.direction)

    if ray.status == "never":
        return "fails at rest" if ray.query != "max" else "no load holds"
    followed = ray.query == "hold"
    if ray.status == "at_cap":
        return f"≥ {amount(ray.cap)} (cap{', followed' * followed})"
    if ray.status == "bounded":
        return amount(ray.lower or 0.0) + " (followed)" * followed
    known = [f"≥ {amount(ray.lower)}"] if ray.lower else []
    known += [f"≤ {amount(ray.upper)}"] if ray.upper is not None and ray.upper < ray.cap else []
    return f"unknown ({', '.join(known)})" if known else "unknown"


def way_sentence(result: "SafeLoadResult", unit: str) -> str:
    """Return how much is shown of the loads below a safe load."""
    if not result.resolution:
        return "Every load up to there is shown to hold." if result.lower else ""
    return (
        "The way up to there is followed, not proved: where a slip turns or the grasp snaps, the loads shown "
        f"to hold are up to {result.resolution:.3g} {unit} apart."
    )


def hold_sentence(result: "HoldResult") -> str:
    """Return the verdict of `hold`."""
    amount = load(result.load, result.direction)
    return {
        "lost": f"Lost above {amount}: {result.reason}.",
        "at_cap": f"Held all the way to the cap of {amount}.",
        "never": f"Lost before any load is added.{cause_sentence(result.reason)}",
    }.get(result.status, f"Unknown: {result.reason}. It holds {amount}.")


def followed_sentence(result: "HoldResult") -> str:
    """Return what kind of answer `hold` gives."""
    contacts = "move" if result.moving else "stay put"
    return f"This is followed from rest with contacts that {contacts}, not proved."


def motors_sentence(grasp: Grasp) -> str:
    """Return which of a grasp's motors are geared, and which give way."""
    drives, parts = [drive for drive in grasp._tables.drives if drive.type in ACTUATOR_TYPES], []
    if any(drive.type == "servo" for drive in drives):  # an import locks the joints of idle fingers
        drives = [drive for drive in drives if drive.command or drive.type != "nonbackdrivable"]
    for words, gives in (("that are geared", False), ("that give way", True)):
        if names := [
            repr(drive.name) for drive in drives if (drive.type in ("servo", "backdrivable")) == gives
        ]:
            some = ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4)
            parts.append(f"{words}: {'all' if len(names) == len(drives) > 4 else some}")
    return f"Motors {'; '.join(parts)}." if parts else "It has no motors."


def first_event_sentence(result: "HoldResult", unit: str) -> str:
    """Return what gave way first under the load."""
    yielding = [event for event in result.events if event.kind != "arrived"]
    under_load = [event for event in yielding if event.load > 0] or yielding
    if not under_load:
        return "Nothing slipped, parted or saturated."
    first = under_load[0]
    names = [repr(event.name) for event in under_load if (event.load, event.kind) == (first.load, first.kind)]
    listed = ", ".join(names[:4]) + " and more" * (len(names) > 4)
    return f"First to give way: {listed} {first.kind} at {first.load:.3g} {unit}."


def cause_sentence(reason: str | None) -> str:
    """Return the cause of a failure as a sentence with a space in front, or nothing."""
    return f" Cause: {reason.rstrip('.')}." if reason else ""


def limits_sentence(equilibrium: "Equilibrium | None") -> str:
    """Return which of the grasp's limits an equilibrium is within 0.5 % of, with a space in front."""
    if equilibrium is None:
        return ""
    tables = equilibrium._grasp._tables
    weights, bounds = tables.limit_table[:, :-1], tables.limit_table[:, -1]
    tight = np.flatnonzero(weights @ equilibrium._state + bounds < 5e-3 * np.abs(bounds))
    names = list(dict.fromkeys(tables.limit_names[k] for k in tight))
    names += [key for key, share in tables.reached(equilibrium._state).items() if share > 1 - 5e-3]
    names += [f"max_effort of {drive.name}" for drive in equilibrium.drives if drive.state == "saturated"]
    return f" Limits reached: {', '.join(names[:4])}{' and more' * (len(names) > 4)}." if names else ""


def active_text(result: "ActiveLoadResult") -> str:
    """Return an active load in a few words."""
    if result.load is None:
        return "no load holds" if result.status == "never" else "unknown"
    amount = load(result.load, result.direction)
    return f"≥ {amount} (cap)" if result.status == "at_cap" else amount


def command_unit(grasp: Grasp, names: Iterable[str]) -> str:
    """Return the unit that the named actuators' commands share."""
    units = effort_units(grasp)
    found = {units[name] for name in names}
    return found.pop() if len(found) == 1 else "N m or N"


def map_unit(result: "MapResult") -> str:
    """Return the unit of a map's loads."""
    if result.axes is None:
        return "N"
    for part, unit in ((result.axes[:, 3:], "N"), (result.axes[:, :3], "N m")):
        if not part.any() and np.allclose(result.axes @ result.axes.T, np.eye(2), atol=1e-4):
            return unit
    return "× direction"


def map_scale(result: "MapResult") -> str:
    """Return what a radius of 1 stands for, where the map has no single unit."""
    if result.axes is None or not map_unit(result).startswith("×"):
        return ""
    return f" A radius of 1 is {wrench_text(result.axes[0])} at 0°, and {wrench_text(result.axes[1])} at 90°."


def weakest_sentence(result: "MapResult") -> str:
    """Return the weakest direction of a map, and any doubt about it."""
    weakest, statuses = result.weakest, [ray.status for ray in result.rays]
    unknown, cap = statuses.count("unknown"), f"{number(result.cap)} {map_unit(result)}"
    if unknown == len(statuses):
        return f"No direction was decided: {result.rays[0].reason}."
    if weakest is None:
        text = f"Every {'decided ' if unknown else ''}direction holds the cap of {cap}."
    elif weakest.status == "never":
        never = f"No load holds in {statuses.count('never')} of {len(statuses)} directions"
        text = f"{never}, not even at rest." if result.limit == "max" else "The grasp fails at rest."
        text += cause_sentence(weakest.reason)
    else:
        where = direction_name(weakest.direction)
        if result.axes is not None:
            where += f" at {result.angles_deg[result.rays.index(weakest)]:g}°"
        decided = "" if result.weakest_is_certain else " decided"
        text = f"Weakest{decided} direction: {where}, with {ray_text(weakest)}."
        zeros = sum(ray.status == "bounded" and not ray.lower for ray in result.rays)
        if zeros > 1:
            text += f" {zeros} of {len(statuses)} directions hold no load."
    if unknown:
        text += f" {unknown_sentence(result)}"
    return text + followed_count(result)


def followed_count(result: "MapResult") -> str:
    """Return how many of a map's rays are followed, with a space in front, or nothing."""
    count, total = sum(ray.query == "hold" for ray in result.rays), len(result.rays)
    return f" {'All' if count == total else f'{count} of'} {total} are followed, not proved." if count else ""


def unknown_sentence(result: "MapResult") -> str:
    """Return how many of a map's rays are unknown, and what is known of them."""
    lowers = [ray.lower or 0.0 for ray in result.rays if ray.status == "unknown"]
    text = f"{len(lowers)} of {len(result.rays)} {'is' if len(lowers) == 1 else 'are'} unknown"
    if not result.weakest_is_certain:
        text += " and may be weaker"
    return text + (f"; each holds {number(min(lowers))} {map_unit(result)} or more." if min(lowers) else ".")


def position_text(result: "TaskResult", step: int, position: float) -> str:
    """Return a place in a task: an angle, a time, or a step with its name."""
    name = result.task.names[step]
    label = f"step {step}" + (f" ({name})" if name else "")
    if result.task.position_name == "angle_deg":
        return f"a tilt of {number(position)}°"
    if result.task.position_name == "time":
        return f"{position:.6g} s" + (
            f" ({name})" if name and position == result.steps[step].position else ""
        )
    return label if position == step else f"{position - step + 1:.0%} of the way to {label}"


def task_sentence(result: "TaskResult") -> str:
    """Return the verdict on a task, with its first failure or least margin, and any doubt."""
    failure, weakest = result.first_failure, result.weakest
    unknown = [step.index for step in result.steps if step.status == "unknown"]
    if failure is not None:
        if not failure.wrench.any() and (failure.step == 0 or not result.task.path):
            start = result.steps[failure.step]
            return f"The grasp fails at rest.{cause_sentence((start.margin or start.check).reason)}"
        where = (
            f"{position_text(result, failure.step, failure.position)}, under {wrench_text(failure.wrench)}"
        )
        if unknown and unknown[0] < failure.step:
            return f"It fails at {where}. Earlier steps are unknown, and may fail too."
        return f"First failure at {where}."
    if unknown:
        return f"No failure was found, but {len(unknown)} of {len(result.steps)} steps are unknown."
    margins = [step.margin for step in result.steps if step.margin is not None]
    doubts = sum(margin.status == "unknown" for margin in margins)
    text = "The grasp holds the whole task."
    if weakest is not None and weakest.margin is not None:
        where = position_text(result, weakest.index, weakest.position)
        least = ray_text(weakest.margin, factor=True)
        text += f" Least {'decided ' if doubts else ''}margin: {least} at {where}."
    elif margins and not doubts:
        text += f" Every margin is at least {number(result.cap)}, the cap."
    return text + (f" Margins unknown: {doubts} of {len(margins)}." if doubts else "")
