"""Weigh the ways to split a node: each one's *promise* is a weighted sum of its part's features.

*Deep* weights also sum hidden units, each of which is such a sum, or zero if that is negative.
"""

from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.kernels.lanes import LANES, add_above, add_many, dot, padded, set_scaled
from passivegrasp.engines.local.kernels.problem import Problem, Record, Records
from passivegrasp.engines.tree.kernels.features import FEATURES, SHALLOW, Chooser, is_deep, write_features
from passivegrasp.engines.tree.kernels.nodes import (
    BY_RATIO,
    BY_SIDE,
    BY_SLIP,
    BY_TOUCH,
    CLOSED,
    OPEN,
    SECTOR,
    STICKING,
    UNDECIDED,
    WAYS,
)
from passivegrasp.engines.tree.kernels.noting import NOTE, errs
from passivegrasp.model.compiling import helper, inlined, kernel
from passivegrasp.model.values import Array

TOUCHING, FIRST_SECTORS, HALVING, SWITCHING, SIDING, RATING, KINDS = range(7)  # of split
HIDDEN = 32
INPUTS = FEATURES + HIDDEN
WIDEST_RATED = 2.0  # half-width of a sector whose ratio is split once, and half of that for each further time


class Guide(NamedTuple):
    """What `weigh_splits` knows of a problem. Without weights, the plain rule chooses."""

    weights: Array  # (KINDS or 0, INPUTS)
    coupling: Array  # (parts, parts): how alike two parts' motions are, from 0 to 1
    mobility: Array  # (parts,): the log of how far each moves, beside the others
    mixing: Array  # (FEATURES or 0, HIDDEN)


@helper
def new_chooser(problem: Problem, guide: Guide) -> Chooser:
    parts = len(problem.contacts) + len(problem.laws)
    states, features = np.zeros((parts, LANES)), np.zeros((parts, INPUTS))
    return Chooser(
        guide.weights,
        guide.coupling,
        guide.mobility,
        guide.mixing,
        np.empty((3, padded(max(problem.matrix.shape)))),
        np.zeros(parts, NOTE),
        states,
        features,
        np.zeros((parts, WAYS)),
    )


@kernel
def weigh_splits(
    problem: Problem, node: Records, chooser: Chooser, scale: float, negligible: float, worst: float
) -> None:
    """Write the promises of the parts whose noted error is not negligible."""
    write_features(problem, node, chooser, scale, negligible, worst)
    m, deep = len(problem.contacts), is_deep(chooser)
    count = INPUTS if deep else SHALLOW
    for part in range(len(node)):
        note, decision = chooser.notes[part], node[part]
        features, promises = chooser.features[part], chooser.promises[part]
        promises[BY_SLIP] = promises[BY_TOUCH] = promises[BY_SIDE] = promises[BY_RATIO] = -np.inf
        if not errs(note, negligible):
            continue
        if deep:
            hidden = features[FEATURES:]
            set_scaled(hidden, 0.0, chooser.mixing[0], HIDDEN)
            add_many(hidden, features[:FEATURES], chooser.mixing, HIDDEN)
            add_above(hidden, 0.0, hidden, 0.0, HIDDEN)
            if _is_ratio_of_use(decision, note):
                promises[BY_RATIO] = dot(chooser.weights[RATING], features, count)
        if part < m and decision.touch == UNDECIDED:
            promises[BY_TOUCH] = dot(chooser.weights[TOUCHING], features, count)
        implied = decision.side != UNDECIDED or decision.touch == CLOSED or decision.slip == STICKING
        if part < m and problem.sin > 0 and not implied:
            promises[BY_SIDE] = dot(chooser.weights[SIDING], features, count)
        kind = slip_kind(problem, node, part)
        # Halving does not mend a contact's touch, and could go on for ever.
        if not (note.is_narrowest or (kind == HALVING and note.by_touch)):
            promises[BY_SLIP] = dot(chooser.weights[kind], features, count)


@inlined
def slip_kind(problem: Problem, node: Records, part: int) -> int:
    """Return the kind of a part's split that is not by touch."""
    if part >= len(problem.contacts):
        return SWITCHING
    return HALVING if node[part].slip == SECTOR else FIRST_SECTORS


@inlined
def _is_ratio_of_use(decision: Record, note: Record) -> bool:
    """Say whether that split would mend a real part of the error.

    It leaves the sector's chord as it is, so it must not outrun the halving.
    """
    if (
        decision.slip != SECTOR
        or decision.touch == OPEN
        or decision.half * (1 << decision.ratings) > WIDEST_RATED
    ):
        return False
    return note.askew * note.ratio * note.motion > 0.05 * note.error
