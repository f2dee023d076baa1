"""Pose the single questions as scaled problems, and read verified equilibria back from their points."""

import math
from dataclasses import dataclass

import numpy as np

from passivegrasp.engines.outcome import Settings
from passivegrasp.engines.tree.kernels.assembly import assemble
from passivegrasp.engines.tree.kernels.problem import Problem
from passivegrasp.model.tables import ARMS, BACKDRIVABLE, LEVER, NONBACKDRIVABLE, TYPE, Tables
from passivegrasp.model.values import Array
from passivegrasp.model.verifier import verified

FLOOR = 5e-7  # the narrowest bracket, as a share of the preload or load
TINY_COMMAND = 1e-10  # lets a drive move at no effort, where zero would lock it

TUNE = np.zeros(64)
TUNE[:48] = [0.3, 4, 0.0, 1.0, 0.4, 1.5, 4.0, 0.9, 2e-3, 8,
             0.3, 0.1, 30, 0.1, 1e9, 0.1, 12, 0.03, 6, 0.1,
             0.01, 1.0, 0.0, 2.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1e3,
             1e9, 1.0, 0.5, 0.0, 0.0, 0.1, 0.1, 0.3, 0.15, 0.03,
             0.03, 1, 1.0, 0.0, 0.0, 0.0, 0.0, 100]
TUNE[48:53] = [0.1, 1e-3, 2.0, 10.0, 0.0]
TUNE[52:54] = 1e-3, 1e-6
TUNE[54:56] = 1e2, 30
TUNE[2] = 1e-3
TUNE[49] = 0.03
TUNE[55] = 300
TUNE[29] = 0; TUNE[41] = .3; TUNE[11] = .1; TUNE[42] = .3; TUNE[43] = 1; TUNE[44] = .1; TUNE[45] = 0; TUNE[46] = 1
TUNE[1] = 6; TUNE[8] = 5.5; TUNE[47] = 1.5; TUNE[30] = .01; TUNE[34] = 1; TUNE[32] = .8


@dataclass(slots=True)
class Question:
    """A problem, the range of levels to search, and the way back to SI units."""

    tables: Tables
    uncertainty_deg: float
    problem: Problem
    goal: Array
    readouts: list[Array]  # from a point to the state under each load
    first_levels: tuple[float, ...]  # where the local solve starts
    unit: float = 1.0  # of the objective, for each unit of the level
    signs: Array | None = None  # of the commands that are unknown
    chosen: bool = False  # those commands are read off the efforts

    def states(self, point: Array) -> list[Array] | None:
        """Return the equilibria at a point, or None if the verifier refuses one."""
        states = [readout @ point for readout in self.readouts]
        if self.signs is not None:
            _settle_commands(self.tables, states, self.signs, self.chosen)
        return states if all(verified(self.tables, state, self.uncertainty_deg) for state in states) else None


def ask_check(tables: Tables, wrench: Array, settings: Settings) -> Question:
    """Is there an equilibrium under `wrench`?"""
    force = max(tables.force_of(wrench), tables.preload) or limit_force(tables) or 1.0
    load = np.zeros((2, 6))
    load[0] = wrench
    problem, readout = pose(tables, settings, force, load)
    return Question(tables, settings.uncertainty_deg, problem, np.zeros(4), [readout], (0.0,))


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
        base_force=1.0 if tables.preload else FLOOR,
        force_per_level=1.0,
    )
    top = cap * size / force
    goal = np.array([0.0, top, 0.999 * settings.tolerance, FLOOR])
    return Question(tables, settings.uncertainty_deg, problem, goal, [readout], (0.0, top), force / size)


def ask_commands(tables: Tables, wrench: Array, signs: Array, settings: Settings) -> Question:
    """How small can the largest of the commands with a sign be? The level is minus that, as a force."""
    force = applied_force(tables, [wrench], signs)
    unit = force * max(tables.drive_table[signs != 0, LEVER].tolist(), default=1.0)
    load, ceilings = np.zeros((2, 6)), np.zeros((2, len(signs)))
    load[0], ceilings[1] = wrench, -unit * signs
    problem, readout = pose(
        tables, settings, force, load, ceilings, signs, chosen=True, force_per_level=1.0
    )
    goal = np.array([-math.inf, 0.0, 0.999 * settings.tolerance, FLOOR])
    return Question(tables, settings.uncertainty_deg, problem, goal, [readout], (-2.0, 0.0), -unit, signs, True)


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
    matrix, friction, laws, columns, readout = assemble(
        tables.contact_table,
        tables.joint_table,
        tables.drive_table,
        tables.limit_table,
        tables.length,
        force,
        load,
        load if commands is None else commands,
        np.zeros(len(tables.drives)) if signs is None else signs,
        chosen,
    )
    eta = math.radians(settings.uncertainty_deg)
    cos, sin = math.cos(eta), math.sin(eta)
    return Problem(matrix, friction, laws, columns, cos, sin, base_force, force_per_level, TUNE), readout


def applied_force(tables: Tables, wrenches: list[Array], signs: Array) -> float:
    """Return the largest force that is given, where the commands with a sign are not."""
    levers = tables.drive_table[:, LEVER].tolist()
    rows = zip(tables.drives, levers, signs.tolist(), strict=True)
    preloads = [abs(drive.command) / lever for drive, lever, sign in rows if not sign]
    return max([*preloads, *map(tables.force_of, wrenches)]) or limit_force(tables) or 1.0


def limit_force(tables: Tables) -> float:
    """Return the smallest bound of a limit that is not zero, as a force, or zero if there is none."""
    return min((abs(bound) for bound in tables.limit_table[:, -1].tolist() if bound), default=0.0)


def _settle_commands(tables: Tables, states: list[Array], signs: Array, chosen: bool) -> None:
    """Give each unknown command its final value: zero to hold a drive, never zero to move one."""
    at, drives = tables.layout, tables.drive_table
    levers, kinds = drives[:, LEVER], drives[:, TYPE]
    travels = np.max([drives[:, ARMS:] @ state[at.joint_motions] * signs for state in states], axis=0) * levers
    commands = np.maximum(signs * states[0][at.efforts if chosen else at.commands], 0.0)
    force = max(applied_force(tables, [state[at.wrench] for state in states], signs), 0.0)
    moving = travels > 10 * TINY_COMMAND * force
    if chosen:
        # A drive that bears more than its ceiling, or a pull, is held: its travel is a rounding error.
        efforts, ceilings = signs * states[0][at.efforts], signs * states[0][at.commands]
        moving &= travels > np.maximum(-efforts, efforts - ceilings) / levers
        commands[~moving & (kinds != BACKDRIVABLE)] = 0.0
    else:
        commands[~moving & (commands < 100 * TINY_COMMAND * force * levers)] = 0.0
    tiny = np.where(moving & (kinds == NONBACKDRIVABLE), TINY_COMMAND * force * levers, 0.0)
    for state in states:
        state[at.commands] = np.where(signs, signs * np.maximum(commands, tiny), state[at.commands]) + 0.0
