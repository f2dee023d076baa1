"""Weigh the ways to split a node: each one's *promise* is a weighted sum of its part's features.

The features describe the node, the part's own violations, and its *neighbours*: the parts whose motion tells
most about its own. Most are relative to the largest of their kind in the node.
"""

import math
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.kernels.lanes import LANES, add_many, dot
from passivegrasp.engines.local.kernels.problem import CLIPPED, Problem, Records
from passivegrasp.engines.local.kernels.residual import TINY
from passivegrasp.engines.tree.kernels.nodes import (
    BY_SIDE,
    BY_SLIP,
    BY_TOUCH,
    CLOSED,
    MOVING,
    NEAR,
    OPEN,
    SECTOR,
    STICKING,
    UNDECIDED,
    WAYS,
)
from passivegrasp.engines.tree.kernels.noting import NOTE
from passivegrasp.model.compiling import helper, inlined, kernel
from passivegrasp.model.values import Array

TOUCHING, FIRST_SECTORS, HALVING, SWITCHING, SIDING, KINDS = range(6)  # of split
OWN_FEATURES, FEATURES = 32, 32 + LANES  # `weights.csv` names them, in the order of `weigh_splits`
DEAR_FEATURES = [2, 8, 9, 19, *range(24, FEATURES)]  # left at zero without a coupling
ENOUGH_SECTORS = 6  # so many decided slips fix the object's motion


class Guide(NamedTuple):
    """What `weigh_splits` knows of a problem. Without weights, the plain rule chooses."""

    weights: Array  # (KINDS or 0, FEATURES)
    coupling: Array  # (parts, parts): how alike two parts' motions are, from 0 to 1
    mobility: Array  # (parts,): the log of how far each moves, beside the others


class Chooser(NamedTuple):
    """A guide, and the working arrays of a choice."""

    weights: Array
    coupling: Array
    mobility: Array
    notes: Records  # (parts,) of NOTE
    states: Array  # (parts, LANES): what each part adds to its neighbours' features
    features: Array  # (parts, FEATURES)
    promises: Array  # (parts, WAYS): of each split; -inf where there is none


@helper
def new_chooser(guide: Guide, parts: int) -> Chooser:
    states, features = np.zeros((parts, LANES)), np.zeros((parts, FEATURES))
    return Chooser(
        guide.weights,
        guide.coupling,
        guide.mobility,
        np.empty(parts, NOTE),
        states,
        features,
        np.zeros((parts, WAYS)),
    )


@kernel
def weigh_splits(
    problem: Problem, node: Records, chooser: Chooser, scale: float, negligible: float, worst: float
) -> None:
    """Write the features and promises of the parts whose noted error is not negligible."""
    m, notes = len(problem.contacts), chooser.notes
    force, motion, energy, highest, deepest, slips, touches = 0.1 * scale, TINY, TINY, TINY, TINY, 0, 0
    for i in range(m):
        note = notes[i]
        force, motion = max(force, note.force), max(motion, note.motion, abs(note.unearned))
        energy = max(energy, note.wasted + note.force * abs(note.unearned))
        highest, deepest = max(highest, note.score), max(deepest, -note.unearned)
        slips, touches = (
            slips + (node[i].slip != UNDECIDED),
            touches + (node[i].touch + node[i].side != UNDECIDED),
        )
    rich, squeeze, looseness = len(chooser.coupling) > 0, math.log(force / scale), 0.0
    if rich:
        _write_states(node, chooser, m, force, motion)
        looseness = math.log(min(max(motion / force, 0.1), 100.0))
    fixed = min(slips / ENOUGH_SECTORS, 1.0)
    for part in range(len(node)):
        note, decision, features = notes[part], node[part], chooser.features[part]
        promises = chooser.promises[part]
        promises[BY_SLIP] = promises[BY_TOUCH] = promises[BY_SIDE] = -np.inf
        if not (note.error > negligible and note.score > 0):
            continue
        excess, lack, load = max(note.unearned, 0.0), max(-note.unearned, 0.0), note.force / force
        own = (
            1.0,
            squeeze,
            looseness,
            fixed,
            touches / m,
            1.0 * (problem.sin > 0),
            math.log(note.score / (highest if part < m else energy) + 1e-9),
            math.log(note.error / worst + 0.003),
            math.log(note.motion / motion + 0.01) if rich else 0.0,
            math.log(load + 0.01) if rich else 0.0,
            math.log(excess / motion + 0.003),
            math.log(lack / motion + 0.003),
            math.log(note.wasted / (note.motion + 1e-6 * motion) / force + 0.01),
            note.force * excess / energy,
            note.wasted / energy,
            note.grip,
            1.0 * (decision.touch == CLOSED if part < m else problem.laws[part - m] == CLIPPED),
            1.0 * (decision.touch == OPEN),
            1.0 * note.by_touch,
            chooser.mobility[part] if rich else 0.0,
            lack / motion,
            fixed * lack / deepest,
            fixed * load if part < m else 0.0,
            problem.contacts[part].friction * load if part < m else 0.0,
        )
        for k in range(len(own)):
            features[k] = own[k]
        if rich:
            more = (
                1.0 * (decision.side == NEAR),
                1.0 * problem.contacts[part].soft if part < m else 0.0,
                1.0 * (decision.slip != UNDECIDED),
                math.log(decision.half) if decision.slip == SECTOR else 0.0,
                math.log(note.force / scale + 0.003),
                math.log(note.error / scale + 0.003),
                math.log(worst / scale),
                1.0 * (note.force < negligible),
            )
            for k in range(len(more)):
                features[len(own) + k] = more[k]
            for k in range(OWN_FEATURES, FEATURES):
                features[k] = 0.0
            add_many(features[OWN_FEATURES:], chooser.coupling[part], chooser.states, LANES)
        if part < m and decision.touch == UNDECIDED:
            promises[BY_TOUCH] = dot(chooser.weights[TOUCHING], features, FEATURES)
        implied = decision.side != UNDECIDED or decision.touch == CLOSED or decision.slip == STICKING
        if part < m and problem.sin > 0 and not implied:
            promises[BY_SIDE] = dot(chooser.weights[SIDING], features, FEATURES)
        kind = slip_kind(problem, node, part)
        # Halving does not mend a contact's touch, and could go on for ever.
        if not (note.is_narrowest or (kind == HALVING and note.by_touch)):
            promises[BY_SLIP] = dot(chooser.weights[kind], features, FEATURES)


@inlined
def slip_kind(problem: Problem, node: Records, part: int) -> int:
    """Return the kind of a part's split that is not by touch."""
    if part >= len(problem.contacts):
        return SWITCHING
    return HALVING if node[part].slip == SECTOR else FIRST_SECTORS


@inlined
def _write_states(node: Records, chooser: Chooser, m: int, force: float, motion: float) -> None:
    for i in range(m):
        touch, slip, note, state = node[i].touch, node[i].slip, chooser.notes[i], chooser.states[i]
        closed = touch == CLOSED or node[i].side == NEAR
        state[0], state[1], state[2] = slip != UNDECIDED, closed, touch == OPEN
        state[3] = touch == UNDECIDED and slip == UNDECIDED and not closed
        state[4], state[5] = note.force / force, max(-note.unearned, 0.0) / motion
    for part in range(m, len(node)):
        chooser.states[part, 6], chooser.states[part, 7] = (
            node[part].mode == UNDECIDED,
            node[part].mode == MOVING,
        )
