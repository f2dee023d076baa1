"""The answer of `size` in plain words, for the terminal, the figure and the page alike."""

from decimal import ROUND_UP, Context
from typing import TYPE_CHECKING, Any

import numpy as np

from passivegrasp.model.grasp import STANDARD_GRAVITY
from passivegrasp.queries.actuators import effort_units
from passivegrasp.report import sentences
from passivegrasp.report.sentences import number

if TYPE_CHECKING:
    from passivegrasp.queries.sizing import SizeResult

# Each quantity of a variation: its name, and the factor and unit in which it is shown.
_VARIED = {
    "friction": ("friction", 1, ""),
    "mass": ("mass", 1, " kg"),
    "center_of_mass": ("centre of mass off by", 1e3, " mm"),
    "position": ("object off by", 1e3, " mm"),
    "angle_deg": ("object turned by", 1, "°"),
}


def headline(result: "SizeResult") -> str:
    """Return the answer in one sentence."""
    force, factor = (
        (_up if result.status == "sized" else number)(result.grip_force or 0.0),
        f"a safety factor of {number(result.safety_factor)}",
    )
    return {
        "sized": f"Grip with {force} N a jaw, for {factor}.",
        "enough": f"{force} N a jaw is enough for {factor}.",
        "too_low": f"{force} N a jaw is too low for {factor}"
        + (": the object is dropped." if (result.margin or 0) < 1 else "."),
        "over_limit": f"Over a limit: {result.reason}.",
        "impossible": f"More squeeze cannot help: {result.reason}.",
        "unknown": f"Unknown: {result.reason}.",
    }[result.status]


def findings(result: "SizeResult") -> dict[str, str]:
    """Return what else was found, by its heading."""
    from passivegrasp.queries.sizing.result import MOST_MARGIN, MOST_SPEED

    found, units = {}, effort_units(result.grasp)
    if result.reason and result.status in ("sized", "too_low"):
        found["Why"] = result.reason
    if result.commands:
        found["Commands"] = ", ".join(
            f"{name} = {_up(c) if result.status == 'sized' else number(c)} {units[name]}"
            for name, c in result.commands.items()
            if c
        )
    if result.margin is not None and result.status != "sized":
        found["Margin"] = (
            "at least " * (result.margin >= 0.999 * MOST_MARGIN) + f"{number(result.margin)} times the loads"
        )
    if result.speed is not None:
        pace = "at least " * (result.speed >= 0.999 * MOST_SPEED) + f"{np.floor(result.speed * 100) / 100:g}"
        found["Speed"] = (
            f"the move may run {pace} times as fast"
            if result.speed
            else "no slower move keeps the safety factor"
        )
    if result.wrench is not None:
        tidy = result.wrench * (np.abs(result.wrench) > 1e-6 * np.abs(result.wrench).max())
        found["Worst load"] = f"{worst_place(result)}: {sentences.wrench_text(tidy)}"
    if result.failure:
        found["Beyond it"] = result.failure
    if result.worst_case:
        found["Worst case"] = "; ".join(
            f"{_VARIED[key][0]} {_shown(key, value)}" for key, value in result.worst_case.items()
        )
    if result.formula_force is not None:
        formula = "S m (g + a) / (n μ)" if result.task._motion else "S F / (n μ)"
        found["Suppliers' formula"] = f"{number(result.formula_force)} N, from {formula}, which ignores twist"
    if result.status != "unknown":
        found["Basis"] = basis(result)
    return found


def worst_place(result: "SizeResult") -> str:
    """Return where along the task the worst load lies."""
    task, name = result.task, result.task.names[result.step or 0]
    if task.position_name == "step":
        return f"step {result.step}" + f" ({name})" * bool(name)
    return f"at {result.position:.4g}{' s' if task.position_name == 'time' else '°'}" + f" ({name})" * bool(
        name
    )


def basis(result: "SizeResult") -> str:
    """Return what is proved of the answer, and what is followed."""
    if result.method == "hold":
        return "followed, not proved: the hardest loads were raised from rest, with contacts that stay put"
    if result.method == "scene":
        return (
            "followed, not proved: the hardest loads were raised from rest, with contacts that roll and slide"
        )
    if result.status not in ("sized", "enough", "too_low") or not result.margin:
        return "proved" if result.proved else "followed, not proved"
    fails = f", and one is proved to fail at {number(result.lower)} N" if result.lower else ""
    if result.proved:
        return f"proved: within the margin, every load on the way from rest holds{fails}"
    which = "each load" if result.variation is None else "each load of the worst corner"
    way = "the way from rest is traced to the hardest, not proved"
    return f"followed: within the margin, {which} has a verified equilibrium{fails}; {way}"


def assumptions(result: "SizeResult") -> dict[str, str]:
    """Return the inputs that the answer rests on, by their headings."""
    grasp, motion, variation = result.grasp, result.task._motion, result.variation
    frictions = sorted({contact.friction for contact in grasp.contacts})
    found = {
        "Safety factor": f"{number(result.safety_factor)}, on every load",
        "Friction": " to ".join(map(number, dict.fromkeys(frictions[:1] + frictions[-1:]))),
        "Mass": f"{number(mass)} kg" if (mass := motion.mass if motion else grasp.mass) else "not stated",
        "Centre of mass": f"{_shown('position', np.round(grasp.center_of_mass, 7))} in the grasp's frame",
        "Contacts": f"{len(grasp.contacts)}, on "
        + ", ".join(dict.fromkeys(c.name.partition("/")[0] for c in grasp.contacts)),
        "Motors": sentences.motors_sentence(grasp),
        "Normals": f"the worse of exact and {number(result.normal_doubt_deg)}° off"
        if result.normal_doubt_deg
        else f"uncertain by {number(result.normal_uncertainty_deg)}°",
    }
    if motion is None:
        found["Task"] = f"{len(result.task)} stated load{'s' * (len(result.task) > 1)}; no weight is added"
    else:
        found["Motion"] = (
            f"{len(motion.times):,} samples over {np.ptp(motion.times):.4g} s, with accelerations of up to "
            f"{motion.peak_acceleration:.3g} m/s², averaged over at most {1e3 * motion.window:.3g} ms"
        )
        found["Gravity"] = f"{STANDARD_GRAVITY:.3g} m/s², along the world's −z"
        found["Emergency stop"] = (
            f"{motion.emergency_stop:g} m/s², at any instant" if motion.emergency_stop else "not included"
        )
        if motion.inertia is not None:
            moments = np.linalg.eigvalsh(motion.inertia).astype(float)
            found["Inertia"] = f"principal moments of {sentences.vector(moments)} kg m²"
    spreads = {key: getattr(variation, key) for key in (variation.varied if variation else ())}
    found["Variation"] = (
        "; ".join(
            f"{_VARIED[key][0]} "
            + (
                " to ".join(_shown(key, end) for end in spread)
                if np.ndim(spread)
                else f"± {_shown(key, spread)}"
            )
            for key, spread in spreads.items()
        )
        or "none"
    )
    return found | ({"Doubt": sentences.penetration_sentence(grasp)} if grasp.penetration else {})


def _up(value: float) -> str:
    """Return four digits, rounded away from zero so that the figure shown holds too."""
    return number(float(Context(4, ROUND_UP).create_decimal_from_float(value * (1 - 1e-9))))


def _shown(key: str, value: Any) -> str:
    _, factor, unit = _VARIED[key]
    return (sentences.vector(factor * np.array(value)) if np.ndim(value) else number(factor * value)) + unit
