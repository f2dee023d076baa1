"""The commands that sizing scales: where they start, and where they end."""

import math

from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.grip import scaled_commands
from passivegrasp.model.tables import LEVER
from passivegrasp.queries.actuators import command_signs, effort_units

_FIRMER = 10.0  # with little friction or a narrow pad, the answer is several times the first guess


def squeezing(grasp: Grasp, force: float, in_scene: bool) -> tuple[Grasp, float, str]:
    """Return the grasp with commands that press with about a force in N, or as hard as they can.

    Also return the scale of those at which the first reaches its limit, and that limit in words.
    """
    if not any(grasp.commands.values()):
        signs = zip(grasp._tables.drives, command_signs(grasp, None).tolist(), strict=True)
        grasp = grasp.with_torques({drive.name: sign for drive, sign in signs if sign})
    if not any(grasp.commands.values()):
        raise InputError(
            "no actuator presses on the object, so there is no grip force to size; `task` gives the margin"
        )
    most, limit = _strongest(grasp)
    if not most:
        raise InputError(f"the hand cannot squeeze, because of {limit}; raise it, or set that command to 0")
    scale = min(force / preload(grasp), most)
    grasp = scaled_commands(grasp, scale)
    if grasp._keeps_its_scene and (in_scene or grasp._tables.in_metres):
        from passivegrasp.scenes.command_range import firm_for
        from passivegrasp.scenes.regripping import Regripping  # only an import needs MuJoCo

        grasp = firm_for(grasp, force if in_scene else _FIRMER * force)
        closed = Regripping(grasp).in_place() if in_scene else None
        grasp = closed if closed is not None and any(closed.commands.values()) else grasp
    return grasp, most / scale, limit


def preload(grasp: Grasp) -> float:
    """Return the largest command, as a force in N."""
    rows = zip(grasp._tables.drives, grasp._tables.drive_table[:, LEVER].tolist(), strict=True)
    commands = grasp.commands
    return max(abs(commands.get(drive.name, 0.0)) / lever for drive, lever in rows)


def shortfall(rest: Equilibrium | None) -> float:
    """Return how many times its command a geared motor bears at rest. With less, it could not have closed."""
    if rest is None:
        return 1.0
    geared = {drive.name for drive in rest._grasp.drives if drive.type in ("nonbackdrivable", "tendon")}
    borne = [(drive.effort, drive.command) for drive in rest.drives if drive.name in geared]
    borne += [(joint.torque, joint.command or 0.0) for joint in rest.joints]
    return max([1.0, *(effort / command for effort, command in borne if command)])


def _strongest(grasp: Grasp) -> tuple[float, str]:
    limits = {joint.name: joint.max_torque for joint in grasp.joints}
    for drive in grasp.drives:
        limits[drive.name] = (
            drive.min_effort if drive.command < 0 and drive.min_effort is not None else drive.max_effort
        )
    if grasp._keeps_its_scene and any(drive.type in ("servo", "backdrivable") for drive in grasp.drives):
        from passivegrasp.scenes.command_range import strongest_commands

        for name, command in strongest_commands(grasp).items():
            limits[name] = min(abs(command), abs(limits[name] or math.inf))
    units, found = effort_units(grasp), [(math.inf, "")]
    for name, command in grasp.commands.items():
        if command and (limit := limits[name]) is not None:
            found.append((abs(limit / command), f"the limit of {abs(limit):.4g} {units[name]} on {name!r}"))
    return min(found)
