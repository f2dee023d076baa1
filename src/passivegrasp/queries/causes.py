"""Why a grasp fails, and what to change.

A failure is proved before its cause is sought. Each cause is found by changing one thing, such as the
limits or the commands, and a change is said to help only if a verified equilibrium shows it.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.outcome import INTERRUPTED, Outcome, Settings
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import Limit, Linear
from passivegrasp.model.tables import ARMS, ENDLESS
from passivegrasp.model.values import Array
from passivegrasp.queries.actuators import effort_units

_ROUNDS = 3  # of the tree, for each trial: a fixed amount of work gives the same words every time
_SECONDS = 2.0  # for each trial, on the largest grasps
_COARSE = 0.01  # the tolerance of a trial's commands
_CONE_SHARES = (0.9, 1.0)  # suggest commands that leave friction in reserve, where there are such
_UNCHANGED = 1e-4  # of a command
_MOST_NAMED = 4
_SETTLE = "`import --close --settle` lets the fingers move the object until it rests"


def load_cause(grasp: Grasp, wrench: Array, uncertainty_deg: float) -> str | None:
    """Return why a load that is proved unstable fails, or None if it is simply too large."""
    cause = _idle_command(grasp) or _limit_cause(grasp, lambda free: _trial(free, wrench, uncertainty_deg))
    if cause is not None:
        return cause
    if not wrench.any():
        return _squeeze_cause(grasp, uncertainty_deg)
    rest = _trial(grasp, np.zeros(6), uncertainty_deg)
    if rest.state is None and rest.reason is None:
        return f"it fails at rest too: {rest_cause(grasp, uncertainty_deg)}"
    return None


def rest_cause(grasp: Grasp, uncertainty_deg: float) -> str | None:
    """Return why a grasp that is proved to fail at rest does so."""
    return load_cause(grasp, np.zeros(6), uncertainty_deg)


def commands_cause(grasp: Grasp, wrenches: Array, groups: Array, uncertainty_deg: float) -> str | None:
    """Return why no commands hold all of `wrenches`. Each row of `groups` has the signs of one command."""
    if not len(groups):
        return "no actuator may change; name those that may, each with the direction in which it closes"

    def least_commands(free: Grasp) -> Outcome:
        return _engine().shared_commands(free, wrenches, groups, False, _settings(uncertainty_deg))

    return _limit_cause(grasp, least_commands)


def _engine() -> Any:
    from passivegrasp.engines import tree  # reading a grasp must not load Numba

    return tree


def _settings(uncertainty_deg: float) -> Settings:
    return Settings(uncertainty_deg, clock.now() + _SECONDS, _COARSE)


def _trial(grasp: Grasp, wrench: Array, uncertainty_deg: float) -> Outcome:
    outcome = _engine().check(grasp, wrench, _settings(uncertainty_deg), most_rounds=_ROUNDS)
    if outcome.reason == INTERRUPTED:
        raise KeyboardInterrupt
    return outcome


def _holds_at_rest(grasp: Grasp, uncertainty_deg: float) -> bool:
    return _trial(grasp, np.zeros(6), uncertainty_deg).state is not None


def _idle_command(grasp: Grasp) -> str | None:
    """Name a commanded drive that nothing resists, which leaves no equilibrium under any load."""
    tables = grasp._tables
    for j in sorted(tables.idle_joints()):
        drive, joint = tables.drives[np.flatnonzero(tables.drive_table[:, ARMS + j])[0]], grasp.joints[j].name
        if drive.command:
            by = "" if joint == drive.name else f" by {drive.name!r}"
            return (
                f"joint {joint!r} is commanded{by}, but no contact lies beyond it, so no load has an "
                "equilibrium; set the command to 0, or add the stop that the joint reaches"
            )
    return None


def _limit_cause(grasp: Grasp, ask: Callable[[Grasp], Outcome]) -> str | None:
    """Name the limits that the grasp breaks where it holds without them."""
    limits = [*grasp._tables.limits, *_servo_ranges(grasp)]
    if not limits and grasp._reach == ENDLESS:
        return None
    outcome = ask(grasp._without_limits())
    states = [] if outcome.state is None else getattr(outcome, "states", [outcome.state])
    broken = [text for limit in limits if (text := _excess(grasp, limit, states))]
    if not broken:
        return _reach_cause(grasp, states)
    which = "that limit" if len(broken) == 1 else "those limits"
    return (
        f"it holds without its limits, but then {_listed(broken, '; ')}. "
        f"Ease the squeeze or the load, or raise {which}"
    )


def _reach_cause(grasp: Grasp, states: Sequence[Array]) -> str | None:
    shares = [item for state in states for item in grasp._tables.reached(state).items()]
    key, share = max(shares, key=lambda item: item[1], default=("", 0.0))
    if share <= 1:
        return None
    loaded = any(state[grasp._tables.layout.wrench].any() for state in states)
    advice = "`hold` follows such motions" + f", and {_SETTLE}" * (not loaded)
    return f"it holds only beyond the reach of first order, at {share:.3g} times {key}; {advice}"


def _servo_ranges(grasp: Grasp) -> list[Limit]:
    return [
        Limit(
            f"max_effort of {drive.name}",
            Linear(effort={drive.name: 1.0}),
            at_most=drive.max_effort,
            at_least=-(drive.max_effort or 0.0) if drive.min_effort is None else drive.min_effort,
        )
        for drive in grasp.drives
        if drive.type == "servo" and (drive.max_effort, drive.min_effort) != (None, None)
    ]


def _excess(grasp: Grasp, limit: Limit, states: Sequence[Array]) -> str | None:
    """Say by how much the worst of the states breaks a limit, if any does."""
    weights = grasp._tables.weights(limit.terms)
    lowest = -math.inf if limit.at_least is None else limit.at_least
    highest = math.inf if limit.at_most is None else limit.at_most
    reached = [(value, min(max(value, lowest), highest)) for value in (float(weights @ s) for s in states)]
    value, bound = max(reached, key=lambda pair: abs(pair[0] - pair[1]), default=(0.0, 0.0))
    if math.isclose(value, bound, rel_tol=1e-6):
        return None
    if limit in grasp.limits:
        return f"{limit.name!r} is {value:.4g}, beyond its limit of {bound:.4g}"
    key, _, name = limit.name.partition(" of ")
    kind, unit = ("force", "N") if key == "max_force" else ("effort", effort_units(grasp)[name])
    return f"{name!r} bears {value:.4g} {unit}, beyond its {kind} limit ({key}) of {bound:.4g} {unit}"


def _squeeze_cause(grasp: Grasp, uncertainty_deg: float) -> str:
    """Return why a grasp fails at rest, where no limit is to blame."""
    from passivegrasp.metrics.squeeze import balanced_part, can_squeeze

    if uncertainty_deg and _holds_at_rest(grasp, 0.0):
        return (
            f"it holds with exact normals, but not if they are off by {uncertainty_deg:g}°; "
            "choose contacts that lie further inside their friction cones"
        )
    if not can_squeeze(grasp):
        return (
            "the object is squeezed out, since no forces inside the friction cones balance each other. "
            f"Move the contacts to face each other, or check the friction; {_SETTLE}"
        )
    lowered = None
    for share in _CONE_SHARES:
        part = balanced_part(grasp._without_limits(), share)
        lowered = None if part is None else _changes(grasp, part)
        if part and any(part.values()) and (advice := _advice(grasp, lowered or {}, uncertainty_deg)):
            return f"the commands cannot balance each other; it rests with {advice}. Otherwise, {_SETTLE}"
    if lowered is None:
        return (
            "no contact forces balance the springs and the links' weight; "
            "add the stops or drives that bear them"
        )
    if lowered:
        return (
            f"the commands cannot balance each other: no forces inside the friction cones oppose all of "
            f"{_listed([repr(name) for name in lowered], ', ')}. Check their signs and sizes; "
            f"`import --balanced` chooses commands that balance, and {_SETTLE}"
        )
    return (
        "the object is squeezed out, since the contacts slip before their forces balance. "
        f"`import --balanced` chooses commands that press further inside the friction cones, and {_SETTLE}"
    )


def _changes(grasp: Grasp, commands: dict[str, float]) -> dict[str, float]:
    present = grasp.commands
    return {
        name: command
        for name, command in commands.items()
        if not math.isclose(command, present[name], rel_tol=_UNCHANGED)
    }


def _advice(grasp: Grasp, commands: dict[str, float], uncertainty_deg: float) -> str | None:
    """Return the commands as text, with the fewest digits that are shown to hold the object at rest."""
    for digits in (3, 7) if commands else ():
        rounded = {name: float(f"{command:.{digits}g}") for name, command in commands.items()}
        if _holds_at_rest(grasp.with_torques(rounded), uncertainty_deg):
            units = effort_units(grasp)
            return ", ".join(f"{name!r} at {value:.7g} {units[name]}" for name, value in rounded.items())
    return None


def _listed(items: list[str], separator: str) -> str:
    more = f"{separator}and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return separator.join(items[:_MOST_NAMED]) + more
