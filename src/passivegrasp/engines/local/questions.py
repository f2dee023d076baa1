"""Pose the single questions as scaled problems, and read verified equilibria back from their points."""

import math
from dataclasses import dataclass

import numpy as np

from passivegrasp.engines.local.kernels.assembly import assemble
from passivegrasp.engines.local.kernels.problem import (
    BALL,
    FIRST_CONTACT,
    LEVEL,
    ONE,
    SWITCH_ROWS,
    Goal,
    Problem,
)
from passivegrasp.engines.local.reach import bounded_motions, reachable_drives
from passivegrasp.engines.outcome import Settings
from passivegrasp.model.compiling import interruptibly
from passivegrasp.model.tables import (
    ARMS,
    BACKDRIVABLE,
    COMMAND,
    LEVER,
    NONBACKDRIVABLE,
    OWNER,
    SERVO,
    TYPE,
    Tables,
)
from passivegrasp.model.values import Array
from passivegrasp.model.verifier import verified

NARROWEST_BRACKET = 5e-7  # the narrowest bracket, as a share of the preload or load
SPARE_TOLERANCE = 0.15  # the share of the tolerance by which commands step back from the edge
TINY_COMMAND = 1e-10  # lets a drive move at no effort, where zero would lock it


@dataclass(slots=True)
class Question:
    """A problem, the range of levels to search, and the way back to SI units."""

    tables: Tables
    uncertainty_deg: float
    problem: Problem
    goal: Goal
    readouts: list[Array]  # from a point to the state under each load
    first_levels: tuple[float, ...]  # where the local solve starts
    unit: float = 1.0  # of the objective, for each unit of the level
    signs: Array | None = None  # of the commands that are unknown
    chosen: bool = False  # those commands are read off the efforts
    unloaded: bool = False  # at level zero, no load or command is given
    force: float = 1.0  # the problem's unit, where the commands are known

    def states(self, point: Array) -> list[Array] | None:
        """Return the equilibria at a point, or None if the verifier refuses one."""
        states = [readout @ point for readout in self.readouts]
        if self.signs is not None:
            _settle_commands(self.tables, states, self.signs, self.chosen)
        return states if all(verified(self.tables, state, self.uncertainty_deg) for state in states) else None

    def point_near(self, state: Array, level: float) -> Array:
        """Return the point at a level whose state under the first load is nearest to `state`."""
        readout, units = self.readouts[0], self.tables.units()
        point = np.zeros(readout.shape[1])
        point[ONE], point[LEVEL] = 1.0, level
        unknowns, wanted = readout[:, LEVEL + 1 :] / units[:, None], (state - readout @ point) / units
        point[LEVEL + 1 :] = np.linalg.lstsq(unknowns, wanted, rcond=1e-10)[0]
        return point


def ask_check(tables: Tables, wrench: Array, settings: Settings) -> Question:
    """Is there an equilibrium under `wrench`?"""
    given = max(tables.force_of(wrench), tables.preload)
    force = given or limit_force(tables) or 1.0
    load = np.zeros((2, 6))
    load[0] = wrench
    problem, readout = pose(tables, settings, force, load)
    return Question(
        tables, settings.uncertainty_deg, problem, Goal(), [readout], (0.0,), unloaded=not given, force=force
    )


def ask_max_load(tables: Tables, direction: Array, cap: float, settings: Settings) -> Question:
    """How large can the load `s * direction` be? The level is that load, as a force."""
    size = tables.force_of(direction)
    force = tables.preload or min(limit_force(tables) or math.inf, cap * size)
    load = np.zeros((2, 6))
    load[1] = direction * (force / size)
    problem, readout = pose(
        tables,
        settings,
        force,
        load,
        base_force=1.0 if tables.preload else NARROWEST_BRACKET,
        force_per_level=1.0,
    )
    top = cap * size / force
    goal = Goal(0.0, top, 0.999 * settings.tolerance, NARROWEST_BRACKET)
    return Question(
        tables,
        settings.uncertainty_deg,
        problem,
        goal,
        [readout],
        (0.0, top),
        force / size,
        unloaded=not tables.preload,
        force=force,
    )


def ask_commands(tables: Tables, wrench: Array, signs: Array, settings: Settings) -> Question:
    """How small can the largest of the commands with a sign be? The level is minus that, as a force."""
    force = applied_force(tables, [wrench], signs)
    unit = force * longest_lever(tables, signs)
    load, ceilings = np.zeros((2, 6)), np.zeros((2, len(signs)))
    load[0], ceilings[1] = wrench, -unit * signs
    problem, readout = pose(tables, settings, force, load, ceilings, signs, chosen=True, force_per_level=1.0)
    goal = Goal(-math.inf, 0.0, 0.999 * settings.tolerance, NARROWEST_BRACKET)
    return Question(
        tables,
        settings.uncertainty_deg,
        problem,
        goal,
        [readout],
        (-2.0, 0.0),
        -unit,
        signs,
        True,
        not (wrench.any() or tables.fixed_preload),
    )


def pose(
    tables: Tables,
    settings: Settings,
    force: float,
    load: Array,
    commands: Array | None = None,
    signs: Array | None = None,
    *,
    chosen: bool = False,
    base_force: float = 1.0,
    force_per_level: float = 0.0,
) -> tuple[Problem, Array]:
    """Return the problem of one load in units of `force`, and the matrix from a point to its state."""
    eta = math.radians(settings.uncertainty_deg)
    signs = np.zeros(len(tables.drives)) if signs is None else signs
    bounded, balls = bounded_motions(tables, signs, force)
    matrix, contacts, laws, columns, contact_rows, readout = interruptibly(
        assemble,
        tables.contact_table,
        tables.joint_table,
        reachable_drives(tables, signs),
        tables.limit_table,
        bounded,
        tables.length,
        tables.stiffness,
        force,
        math.cos(eta),
        load,
        load if commands is None else commands,
        signs,
        chosen,
    )
    first = FIRST_CONTACT + contact_rows * len(contacts) + SWITCH_ROWS * len(laws)
    return Problem(
        matrix,
        contacts,
        laws,
        np.array([(first + row, *rest) for row, *rest in balls], BALL),
        first + len(bounded),
        columns,
        contact_rows,
        math.sin(eta),
        base_force,
        force_per_level,
    ), readout


def applied_force(tables: Tables, wrenches: list[Array], signs: Array) -> float:
    """Return the largest force that is given, where the commands with a sign are not."""
    preload = tables.preload_of(tables.drive_table[:, COMMAND] * (signs == 0))
    return max([preload, *map(tables.force_of, wrenches)]) or limit_force(tables) or 1.0


def longest_lever(tables: Tables, signs: Array) -> float:
    """Return the most command that any drive with a sign needs for a unit of force."""
    return max(tables.drive_table[signs != 0, LEVER].tolist(), default=1.0)


def limit_force(tables: Tables) -> float:
    """Return the smallest bound of a limit that is not zero, as a force, or zero if there is none."""
    return min((abs(bound) for bound in tables.limit_table[:, -1].tolist() if bound), default=0.0)


def _settle_commands(tables: Tables, states: list[Array], signs: Array, chosen: bool) -> None:
    """Give each unknown command its final value: zero to hold a drive, never zero to move one."""
    at, drives = tables.layout, tables.drive_table
    force = applied_force(tables, [state[at.wrench] for state in states], signs)
    travels = [(drives[:, ARMS:] @ state[at.joint_motions]).tolist() for state in states]
    for k in signs.nonzero()[0].tolist():
        sign, lever, kind = signs.item(k), drives.item(k, LEVER), drives.item(k, TYPE)
        if kind == SERVO:  # its command is an unknown of its own, and zero locks nothing
            for state in states:
                state[at.commands.start + k] = (
                    sign * max(sign * states[0].item(at.commands.start + k), 0.0) + 0.0
                )
            continue
        # All as forces. Where the command is chosen afterwards, the state holds its ceiling.
        travel = max(sign * lever * tables.stiffness * moved[k] for moved in travels)
        efforts = [sign * state.item(at.efforts.start + k) / lever for state in states]
        command = sign * states[0].item(at.commands.start + k) / lever
        if chosen:
            error_if_idle, error_if_driven = travel, max(-efforts[0], efforts[0] - command)
            command = efforts[0]
        else:
            error_if_idle, error_if_driven = max(travel, command), command - min(efforts)
        if kind != BACKDRIVABLE and error_if_idle <= max(error_if_driven, 10 * TINY_COMMAND * force):
            command = 0.0
        elif (
            command <= 10 * TINY_COMMAND * force and (joint := int(drives[k, OWNER])) in tables.idle_joints()
        ):
            command = 0.0  # it moves in thin air, so it may as well stay
            for state in states:
                state[at.joint_motions.start + joint] = 0.0
        else:
            command = max(command, TINY_COMMAND * force if kind == NONBACKDRIVABLE else 0.0)
        for state in states:
            state[at.commands.start + k] = sign * command * lever + 0.0
