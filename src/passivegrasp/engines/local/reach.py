"""What a grasp's reach adds to its problem, and what it takes away."""

import math

import numpy as np

from passivegrasp.engines.local.kernels.problem import SWITCH_ROWS, TRAVEL, Integers
from passivegrasp.model.tables import (
    ARMS,
    COMMAND,
    DRIVE_STIFFNESS,
    HIGHEST,
    JOINT_FRICTION,
    LOWEST,
    OWNER,
    PRISMATIC,
    Tables,
)
from passivegrasp.model.values import Array

Ball = tuple[int, int, float, float]  # the fields of BALL


def bounded_motions(tables: Tables, signs: Array, force: float) -> tuple[Integers, list[Ball]]:
    """Return the entries of the state that need rows of their own, and the balls, in units of `force`.

    A ball's row counts from the first of those. The rubbing joints' switches end just before it.
    """
    at, (shift, turn, joint_turn), unit = tables.layout, tables.reach, tables.stiffness / force
    entries: list[int] = []
    balls: list[Ball] = []
    for first, radius in ((0, shift), (3, turn * tables.length)):
        if radius < math.inf:
            balls.append((len(entries), 3, radius * unit, 0.0))
            entries += range(at.object_motion.start, at.object_motion.stop)[first : first + 3]
    if joint_turn < math.inf:
        joints, drives, radius = tables.joint_table, tables.drive_table, joint_turn * tables.length * unit
        locked = drives[(drives[:, COMMAND] == 0) & (signs == 0), OWNER].tolist()
        switch = -int(np.count_nonzero(joints[:, JOINT_FRICTION]))
        for j, (slides, friction) in enumerate(joints[:, [PRISMATIC, JOINT_FRICTION]].tolist()):
            if friction and not slides:
                slope = 2 * friction / (force * tables.length * radius)
                balls.append((SWITCH_ROWS * switch + TRAVEL, 1, radius, slope))
            elif not slides and j not in locked:
                balls.append((len(entries), 1, radius, 0.0))
                entries.append(at.joint_motions.start + j)
            switch += friction > 0
    return np.array(entries, np.int64), balls


def reachable_drives(tables: Tables, signs: Array) -> Array:
    """Return the drive table without the ends of servos' efforts that lie out of reach: each is a switch."""
    if tables.reach.joint_turn == math.inf:
        return tables.drive_table
    table = tables.drive_table.copy()
    arms, slides = np.abs(table[:, ARMS:]), tables.joint_table[:, PRISMATIC] > 0
    change = table[:, DRIVE_STIFFNESS] * arms.sum(axis=1) * tables.reach.joint_turn
    known = (signs == 0) & ~arms[:, slides].any(axis=1)
    table[known & (table[:, COMMAND] - change > table[:, LOWEST]), LOWEST] = -math.inf
    table[known & (table[:, COMMAND] + change < table[:, HIGHEST]), HIGHEST] = math.inf
    return table
