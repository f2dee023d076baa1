"""A row that every equilibrium keeps, but that a relaxation cannot tell from its own."""

import math

import numpy as np

from passivegrasp.engines.local.kernels.problem import (
    LEVEL,
    ONE,
    Problem,
)
from passivegrasp.engines.local.questions import Question
from passivegrasp.engines.tree.guide import is_gripper
from passivegrasp.model.tables import (
    ADHESION,
    ARMS,
    AXIS,
    BIAS,
    COMMAND,
    GAP,
    HIGHEST,
    LOWEST,
    STOP_GAP,
)

_LEAST_WORK = 1e-3  # of the applied force's on a contact: a smaller row is mostly rounding


def with_work_row(question: Question) -> Problem:
    """Return the problem with a limit for its top level: the load and the commands do no negative work.

    Their work goes into the springs of the contacts and drives, and into friction. Each of those is a product
    of two unknowns, and is not negative. Where the work is not linear, the problem is returned as it is. So
    is a hand's, in which the row does not repay its cost.
    """
    problem, tables, readout = question.problem, question.tables, question.readouts[0]
    contacts, drives, at, level = tables.contact_table, tables.drive_table, tables.layout, question.goal.top
    if question.signs is not None or contacts[:, ADHESION].any() or not is_gripper(problem):
        return problem
    weights, efforts = np.zeros(at.size), drives[:, COMMAND].clip(drives[:, LOWEST], drives[:, HIGHEST])
    weights[at.object_motion] = readout[at.wrench, ONE] + level * readout[at.wrench, LEVEL]
    weights[at.joint_motions] = efforts @ drives[:, ARMS:] + tables.joint_table[:, BIAS]
    # A force that acts only once a gap has closed takes back the work over that gap.
    gaps = contacts[:, GAP, None] * contacts[:, AXIS : AXIS + 3] / math.sqrt(1 - problem.sin**2)
    weights[at.forces], weights[at.efforts] = -gaps.ravel(), -drives[:, STOP_GAP]
    row = weights @ readout
    row[ONE], row[LEVEL] = row[ONE] + level * row[LEVEL] + efforts @ drives[:, STOP_GAP], 0.0
    size = np.abs(row).max()
    if size < _LEAST_WORK * question.force**2 / tables.stiffness:
        return problem
    return problem._replace(matrix=np.vstack([problem.matrix, row / size]))
