"""Rows that every equilibrium keeps, but that a relaxation cannot tell from its own."""

import math
from dataclasses import replace

import numpy as np

from passivegrasp.engines.local.kernels.problem import (
    FIRST_CONTACT,
    LEVEL,
    ONE,
    SPARE,
    SURPLUS,
    SWITCH_ROWS,
    TRAVEL,
    Problem,
    part_rows,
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
    JOINT_FRICTION,
    LOWEST,
    PRISMATIC,
    STOP_GAP,
)

_LEAST_WORK = 1e-3  # of the applied force's on a contact: a smaller row is mostly rounding


def tightened(question: Question, at_top: bool) -> Problem:
    """Return the problem with the rows that repay their cost. `at_top` says that only that level is left."""
    question = replace(question, problem=with_friction_hulls(question))
    return with_work_row(question) if at_top and is_gripper(question.problem) else question.problem


def with_work_row(question: Question) -> Problem:
    """Return the problem with a limit for its top level: the load and the commands do no negative work.

    Their work goes into the springs of the contacts and drives, and into friction. Each of those is a product
    of two unknowns, and is not negative. Where the work is not linear, the problem is returned as it is.
    """
    problem, tables, readout = question.problem, question.tables, question.readouts[0]
    contacts, drives, at, level = tables.contact_table, tables.drive_table, tables.layout, question.goal.top
    if question.signs is not None or contacts[:, ADHESION].any():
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


def with_friction_hulls(question: Question) -> Problem:
    """Return the problem with each rubbing joint's bounds of turn tightened to the convex hull of its law.

    A joint that has used a share of its turn then has at least that share of its friction's range against it.
    """
    problem, tables, joints = question.problem, question.tables, question.tables.joint_table
    hinged = joints[joints[:, JOINT_FRICTION] > 0, PRISMATIC] == 0
    furthest = tables.reach.joint_turn * tables.length * tables.stiffness / question.force
    if question.signs is not None or furthest == math.inf or not hinged.any():
        return problem
    rubbing = part_rows(problem)[1][-len(hinged) :][hinged]
    spans = rubbing[:, SURPLUS, ONE] + rubbing[:, SPARE, ONE]
    shares = rubbing[:, TRAVEL] * (spans / furthest)[:, None]
    hulls = np.vstack([rubbing[:, SPARE] - shares, rubbing[:, SURPLUS] + shares])
    first = FIRST_CONTACT + problem.contact_rows * len(problem.contacts)
    first += SWITCH_ROWS * len(problem.laws) + 3 * len(problem.radii)
    matrix = problem.matrix.copy()
    matrix[first : first + len(hulls)] = hulls  # in place of those joints' bounds, which come first
    return problem._replace(matrix=matrix)
