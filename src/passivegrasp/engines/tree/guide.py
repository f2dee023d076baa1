"""The fitted weights that choose a problem's splits, and the coupling of its parts that they refer to."""

from functools import cache
from pathlib import Path

import numpy as np

from passivegrasp.engines.local.kernels.problem import (
    CN,
    FIRST_CONTACT,
    GIVEN,
    NEXT_AXIS,
    POINT_CONTACT_ROWS,
    SPRING,
    SWITCH_ROWS,
    TRAVEL,
    Problem,
)
from passivegrasp.engines.tree.kernels.weighing import FEATURES, KINDS, OWN_FEATURES, Guide
from passivegrasp.model.values import Array

WEIGHTS = Path(__file__).with_name("weights.csv")  # a row for each feature, and KINDS columns for each family
FAMILIES = GRIPPER, HAND, ENVELOPING, OTHER = range(4)
FEWEST_CONTACTS, GRIPPER_SWITCHES, ENVELOPING_CONTACTS = 6, 6, 16

PLAIN = Guide(np.zeros((0, FEATURES)), np.zeros((0, 0)), np.zeros(0))


def family_of(problem: Problem) -> int | None:
    """Return which weights serve a problem. None were fitted for few contacts, or for soft ones."""
    if len(problem.contacts) < FEWEST_CONTACTS or problem.contact_rows != POINT_CONTACT_ROWS:
        return None
    geared = (problem.laws == GIVEN).all()  # and with known commands
    if geared and len(problem.contacts) >= ENVELOPING_CONTACTS:
        return ENVELOPING
    return GRIPPER if len(problem.laws) <= GRIPPER_SWITCHES else HAND if geared else OTHER


def guide_for(problem: Problem) -> Guide:
    """Return the guide of a problem's family. The coupling is left out if no weight refers to it."""
    if (family := family_of(problem)) is None:
        return PLAIN
    weights = fitted_weights()[family]
    return coupled(problem, weights) if weights[:, OWN_FEATURES:].any() else PLAIN._replace(weights=weights)


def coupled(problem: Problem, weights: Array) -> Guide:
    """Return a guide whose coupling is the squared RV coefficient of each two parts' motions."""
    m, end = len(problem.contacts), FIRST_CONTACT + POINT_CONTACT_ROWS * len(problem.contacts)
    contacts = problem.matrix[FIRST_CONTACT:end]
    travels = problem.matrix[end + TRAVEL : end + SWITCH_ROWS * len(problem.laws) : SWITCH_ROWS]
    motions = np.vstack([contacts[SPRING::NEXT_AXIS], travels])
    motions[: 3 * m : 3] -= contacts[CN::POINT_CONTACT_ROWS]
    starts = np.r_[0 : 3 * m : 3, 3 * m : len(motions)]
    overlaps = np.add.reduceat(np.add.reduceat((motions @ motions.T) ** 2, starts, 0), starts, 1)
    sizes = np.sqrt(overlaps.diagonal()) + 1e-12
    coupling = (overlaps / np.outer(sizes, sizes)) ** 2
    np.fill_diagonal(coupling, 0.0)
    return Guide(weights, coupling, np.log(sizes / sizes[:m].mean() + 0.01))


@cache
def fitted_weights() -> Array:
    """Return the weights, (families, KINDS, FEATURES)."""
    table = np.loadtxt(WEIGHTS, delimiter=",", skiprows=1, usecols=range(1, 1 + len(FAMILIES) * KINDS))
    return np.ascontiguousarray(table.T).reshape(len(FAMILIES), KINDS, FEATURES)
