"""The fitted weights that choose a problem's splits, and the coupling of its parts that they refer to."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.kernels.problem import (
    CLIPPED,
    CN,
    GIVEN,
    NEXT_AXIS,
    POINT_CONTACT_ROWS,
    SPRING,
    TRAVEL,
    Problem,
    part_rows,
)
from passivegrasp.engines.local.questions import Question
from passivegrasp.engines.tree.kernels.features import DEAR_FEATURES, FEATURES, SHALLOW
from passivegrasp.engines.tree.kernels.weighing import HIDDEN, INPUTS, KINDS, Guide
from passivegrasp.model.tables import DRIVE_STIFFNESS, ENDLESS
from passivegrasp.model.values import Array

WEIGHTS = Path(__file__).with_name("weights")
FAMILIES = "gripper", "hand", "enveloping", "other", "bounded-gripper", "bounded-hand", "servo", "rubbing"
GRIPPER, HAND, ENVELOPING, OTHER = FAMILIES[:4]
BOUNDED_GRIPPER, BOUNDED_HAND, SERVO_HAND, RUBBING_HAND = FAMILIES[4:]  # of grasps with a reach
FEWEST_CONTACTS, GRIPPER_SWITCHES, ENVELOPING_CONTACTS, HAND_SPRINGS = 6, 6, 16, 4

PLAIN = Guide(np.zeros((0, INPUTS)), np.zeros((0, 0)), np.zeros(0), np.zeros((0, HIDDEN)))


class Weights(NamedTuple):
    """A family's part of a `Guide`."""

    outer: Array
    mixing: Array


def is_gripper(problem: Problem) -> bool:
    """Say whether a problem has as few switches as a gripper's."""
    return len(problem.laws) <= GRIPPER_SWITCHES


def family_of(question: Question) -> str | None:
    """Return which weights serve a question, or None if none were fitted for its kind."""
    problem = question.problem
    if question.tables.reach != ENDLESS:
        if np.count_nonzero(question.tables.drive_table[:, DRIVE_STIFFNESS]) < HAND_SPRINGS:
            return BOUNDED_GRIPPER if is_gripper(problem) else BOUNDED_HAND
        return RUBBING_HAND if np.count_nonzero(problem.laws == CLIPPED) > GRIPPER_SWITCHES else SERVO_HAND
    if len(problem.contacts) < FEWEST_CONTACTS or problem.contact_rows != POINT_CONTACT_ROWS:
        return None
    geared = (problem.laws == GIVEN).all()  # and with known commands
    if geared and len(problem.contacts) >= ENVELOPING_CONTACTS:
        return ENVELOPING
    return GRIPPER if is_gripper(problem) else HAND if geared else OTHER


def guide_for(question: Question) -> Guide:
    """Return the guide of a question's family. The coupling is left out if no weight refers to it."""
    if (family := family_of(question)) is None:
        return PLAIN
    weights = fitted_weights(family)
    if weights.outer[:, DEAR_FEATURES].any():
        return coupled(question.problem, weights)
    return PLAIN._replace(weights=weights.outer)


def coupled(problem: Problem, weights: Weights) -> Guide:
    """Return a guide whose coupling is the squared RV coefficient of each two parts' motions."""
    m, (contacts, switches) = len(problem.contacts), part_rows(problem)
    moves = contacts[:, SPRING:POINT_CONTACT_ROWS:NEXT_AXIS]
    motions = np.vstack([moves.reshape(3 * m, -1), switches[:, TRAVEL]])
    motions[: 3 * m : 3] -= contacts[:, CN]
    starts = np.r_[0 : 3 * m : 3, 3 * m : len(motions)]
    overlaps = np.add.reduceat(np.add.reduceat((motions @ motions.T) ** 2, starts, 0), starts, 1)
    sizes = np.sqrt(overlaps.diagonal()) + 1e-12
    coupling = (overlaps / np.outer(sizes, sizes)) ** 2
    np.fill_diagonal(coupling, 0.0)
    return Guide(weights.outer, coupling, np.log(sizes / sizes[:m].mean() + 0.01), weights.mixing)


@cache
def fitted_weights(family: str) -> Weights:
    """A file has a row for each input, and a column for each kind of split, then for each hidden unit.

    Rows and columns that it leaves off are zero.
    """
    rows = list(csv.reader((WEIGHTS / f"{family}.csv").read_text("utf-8").splitlines()))[1:]
    table = np.zeros((INPUTS, KINDS + HIDDEN))
    table[: len(rows), : len(rows[0]) - 1] = [row[1:] for row in rows]
    return Weights(table[:, :KINDS].T.copy(), table[: FEATURES if len(rows) > SHALLOW else 0, KINDS:].copy())
