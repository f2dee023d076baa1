"""Pose questions whose unknowns include commands or parts of the load, under one load or several at once."""

import math
from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

from passivegrasp.engines.local.kernels.drive_rows import drive_role
from passivegrasp.engines.local.kernels.lanes import LANES
from passivegrasp.engines.local.kernels.problem import (
    FIRST_CONTACT,
    LEVEL,
    ONE,
    SPARE,
    SWITCH_ROWS,
    TRAVEL,
    VARIABLE,
    Goal,
    Problem,
    part_rows,
)
from passivegrasp.engines.local.questions import (
    NARROWEST_BRACKET,
    Question,
    applied_force,
    longest_lever,
    pose,
)
from passivegrasp.engines.local.reach import reachable_drives
from passivegrasp.engines.outcome import Settings
from passivegrasp.model.tables import LEVER, Tables
from passivegrasp.model.values import Array

_FIRST_PARAMETER = LEVEL + 1
_drive_role = getattr(drive_role, "py_func", drive_role)


def ask_shared_commands(
    tables: Tables,
    wrenches: Sequence[Array],
    groups: Array,
    total: bool,
    force: float,
    least: float,
    settings: Settings,
) -> Question:
    """How small can the peak (or the `total`) of one set of commands be that holds all `wrenches`?

    Each row of `groups`, (groups, drives), has the signs of the commands that share one size. The sizes
    add up to at least the share `least` of `force`.
    """
    signs = groups.sum(axis=0)
    unit = force * longest_lever(tables, signs)
    loads = np.zeros((len(wrenches), _FIRST_PARAMETER + len(groups), 6))
    loads[:, 0] = wrenches
    problem, readouts = _stack(tables, settings, force, loads, groups, unit)
    sizes = np.eye(len(groups), problem.matrix.shape[1], _FIRST_PARAMETER)
    ceilings = -(np.abs(groups).sum(axis=1)[None] @ sizes if total else sizes)
    ceilings[:, LEVEL] = -1.0
    squeeze = sizes.sum(axis=0)
    squeeze[ONE] = -least
    problem = problem._replace(matrix=np.vstack([problem.matrix, ceilings, squeeze]))
    goal = Goal(-math.inf, 0.0, 0.999 * settings.tolerance, NARROWEST_BRACKET)
    return Question(
        tables,
        settings.uncertainty_deg,
        problem,
        goal,
        readouts,
        (-2.0, 0.0),
        -unit,
        signs,
        unloaded=not (loads.any() or tables.fixed_preload),
    )


def ask_general(
    tables: Tables, wrench: Array, signs: Array, objective: Array | None, cap: float, settings: Settings
) -> Question:
    """How large can `objective @ state` be, up to `cap`? The parts of `wrench` that are NaN are unknown."""
    unknown, known = np.flatnonzero(np.isnan(wrench)), np.nan_to_num(wrench)
    force, units = applied_force(tables, [known], signs), tables.units()
    groups = np.diag(signs)[signs != 0]
    load = np.zeros((_FIRST_PARAMETER + len(groups) + len(unknown), 6))
    load[0] = known
    load[len(load) - len(unknown) :] = force * np.diag(units[tables.layout.wrench])[unknown]
    sizes = force * np.abs(groups) @ tables.drive_table[:, LEVER]
    problem, readouts = _stack(tables, settings, force, load[None], groups, sizes[:, None])
    goal, unit = Goal(), 1.0
    if objective is not None:
        unit = force * float(np.linalg.norm(objective * units)) or 1.0
        above_level = objective @ readouts[0] / unit
        above_level[LEVEL] = -1.0
        problem = problem._replace(matrix=np.vstack([problem.matrix, above_level]))
        goal = Goal(
            -math.inf, cap / unit, 0.999 * settings.tolerance / (1 + settings.tolerance), NARROWEST_BRACKET
        )
    return Question(
        tables,
        settings.uncertainty_deg,
        problem,
        goal,
        readouts,
        (0.0,),
        unit,
        signs,
        unloaded=not (known.any() or tables.fixed_preload),
    )


def _stack(
    tables: Tables, settings: Settings, force: float, loads: Array, groups: Array, unit: Array | float
) -> tuple[Problem, list[Array]]:
    """Return one problem with a copy of the grasp for each load. The copies share the parameters."""
    shared, signs = loads.shape[1], groups.sum(axis=0)
    commands = np.zeros((shared, len(signs)))
    commands[_FIRST_PARAMETER : _FIRST_PARAMETER + len(groups)] = unit * groups
    blocks = [pose(tables, settings, force, load, commands, signs) for load in loads]
    ends = shared + np.cumsum([0] + [problem.columns - shared for problem, _ in blocks])
    width = math.ceil(ends[-1] / LANES) * LANES

    def widen(rows: Array, block: int) -> Array:
        wide = np.zeros((len(rows), width))
        wide[:, :shared] = rows[:, :shared]
        wide[:, ends[block] : ends[block + 1]] = rows[:, shared : blocks[block][0].columns]
        return wide

    first = blocks[0][0]
    cuts = np.cumsum([FIRST_CONTACT, first.contact_rows * len(first.contacts), SWITCH_ROWS * len(first.laws)])
    starts = np.cumsum([0] + [len(problem.matrix) for problem, _ in blocks])
    heads, *kinds = zip(
        *(np.split(np.arange(*rows), [*cuts, first.first_limit]) for rows in pairwise(starts)), strict=True
    )
    order = np.concatenate([heads[0], *chain(*kinds)])
    matrix = np.vstack([widen(problem.matrix, block) for block, (problem, _) in enumerate(blocks)])[order]
    places, balls = np.zeros(starts[-1], int), np.tile(first.balls, len(blocks))
    places[order] = np.arange(len(order))
    balls["row"] = places[np.add.outer(starts[:-1], first.balls["row"])].ravel()
    problem = first._replace(
        matrix=np.vstack([matrix, np.eye(len(groups), width, _FIRST_PARAMETER)]),  # no size is negative
        contacts=np.tile(first.contacts, len(blocks)),
        laws=np.tile(first.laws, len(blocks)),
        balls=balls,
        first_limit=FIRST_CONTACT + len(blocks) * (first.first_limit - FIRST_CONTACT),
        columns=int(ends[-1]),
    )
    joined = part_rows(problem)[1].reshape(len(blocks), len(first.laws), SWITCH_ROWS, width)
    drives = zip(reachable_drives(tables, signs).tolist(), signs.tolist(), strict=True)
    roles = np.array([_drive_role(*drive, False) for drive in drives])  # NumPy's booleans would not add up
    for group in groups:
        members = np.flatnonzero(
            ((group != 0) & (roles == VARIABLE))[roles >= 0]
        )  # the drives' switches come first
        # A command of zero locks every drive that shares it, under every load.
        joined[:, members, SPARE] += joined[:, members, TRAVEL].sum(axis=(0, 1))
    return problem, [widen(readout, block) for block, (_, readout) in enumerate(blocks)]
