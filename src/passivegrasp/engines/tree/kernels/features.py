"""Describe each part that may be split, for `weighing.py`. The files of weights name the features in order.

They tell of the node, the part's own violations, and its *neighbours*: the parts whose motion tells most
about its own. Most are relative to the largest of their kind in the node.
"""

import math
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.kernels.lanes import LANES, add_many
from passivegrasp.engines.local.kernels.problem import CLIPPED, Problem, Records
from passivegrasp.engines.local.kernels.residual import TINY
from passivegrasp.engines.tree.kernels.nodes import CLOSED, MOVING, NEAR, OPEN, SECTOR, UNDECIDED
from passivegrasp.engines.tree.kernels.noting import errs
from passivegrasp.engines.tree.kernels.pricing import MOST_SPARE
from passivegrasp.model.compiling import inlined, kernel
from passivegrasp.model.values import Array

OWN_FEATURES, SHALLOW, FEATURES = 32, 32 + LANES, 64  # only deep weights refer to those after SHALLOW
DEAR_FEATURES = [2, 8, 9, 19, *range(24, FEATURES)]  # left at zero without a coupling
ENOUGH_SECTORS = 6  # so many decided slips fix the object's motion


class Chooser(NamedTuple):
    """The fields of a `Guide`, and the working arrays of a choice."""

    weights: Array
    coupling: Array
    mobility: Array
    mixing: Array
    ranges: Array  # for `note_prices`
    notes: Records  # (parts,) of NOTE
    states: Array  # (parts, LANES): what each part adds to its neighbours' features
    features: Array  # (parts, FEATURES and then the hidden units)
    promises: Array  # (parts, WAYS): of each split; -inf where there is none


@inlined
def is_deep(chooser: Chooser) -> bool:
    return len(chooser.mixing) > 0


@kernel
def write_features(
    problem: Problem, node: Records, chooser: Chooser, scale: float, negligible: float, worst: float
) -> None:
    """Write the features of the parts that err."""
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
    rich, squeeze, looseness = len(chooser.coupling) > 0, _log(force / scale), 0.0
    if rich:
        _write_states(node, chooser, m, force, motion)
        looseness = _log(min(max(motion / force, 0.1), 100.0))
    fixed = min(slips / ENOUGH_SECTORS, 1.0)
    for part in range(len(node)):
        note, decision, features = notes[part], node[part], chooser.features[part]
        if not errs(note, negligible):
            continue
        excess, lack, load = max(note.unearned, 0.0), max(-note.unearned, 0.0), note.force / force
        own = (
            1.0,
            squeeze,
            looseness,
            fixed,
            touches / m,
            1.0 * (problem.sin > 0),
            _log(note.score / (highest if part < m else energy) + 1e-9),
            _log(note.error / worst + 0.003),
            _log(note.motion / motion + 0.01) if rich else 0.0,
            _log(load + 0.01) if rich else 0.0,
            _log(excess / motion + 0.003),
            _log(lack / motion + 0.003),
            _log(note.wasted / (note.motion + 1e-6 * motion) / force + 0.01),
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
                _log(decision.half) if decision.slip == SECTOR else 0.0,
                _log(note.force / scale + 0.003),
                _log(note.error / scale + 0.003),
                _log(worst / scale),
                1.0 * (note.force < negligible),
            )
            for k in range(len(more)):
                features[len(own) + k] = more[k]
            for k in range(OWN_FEATURES, SHALLOW):
                features[k] = 0.0
            add_many(features[OWN_FEATURES:], chooser.coupling[part], chooser.states, LANES)
    if is_deep(chooser):
        _write_deep_features(node, chooser, m, scale, negligible, worst, motion)


@inlined
def _write_deep_features(
    node: Records, chooser: Chooser, m: int, scale: float, negligible: float, worst: float, motion: float
) -> None:
    erring, astray, undecided, narrowness = 0, 0, 0, 0.0
    for part in range(len(node)):
        wrong = chooser.notes[part].error > negligible
        erring, astray = erring + (wrong and part < m), astray + (wrong and part >= m)
        undecided += part >= m and node[part].mode == UNDECIDED
        narrowness += _log(node[part].half) / m if node[part].slip == SECTOR else 0.0
    for part in range(len(node)):
        note, decision, features = chooser.notes[part], node[part], chooser.features[part]
        if not errs(note, negligible):
            continue
        last = (
            _log(note.spare / scale + 1e-3),
            1.0 * (note.spare > MOST_SPARE * scale),
            erring / m,
            astray / 10,
            undecided / 10,
            narrowness,
            _log(note.askew + 1e-4),
            _log(1 - note.grip + 1e-5),
            _log(max(1 - decision.firm * decision.loose, 0.0) + 1e-4),
            1.0 * (decision.firm > 0),
            1.0 * (decision.loose > 0),
            min(decision.firm / (note.ratio + TINY), 1.0),
            min(decision.loose * note.ratio, 1.0),
            _log(note.motion / scale + 1e-3),
            1.0 * (part >= m),
            _log(note.error / worst),
            _log(min(note.prices[0], 100.0) + 1e-7),
            _log(min(note.prices[1], 100.0) + 1e-7),
            _log(min(note.prices[2], 100.0) + 1e-7),
            _log(min(note.prices[3], 100.0) + 1e-7),
            _log(note.costs[0] + 1e-6),
            _log(note.costs[1] * motion / scale + 1e-6),
            note.binding[0],
            note.binding[1],
        )
        for k in range(len(last)):
            features[SHALLOW + k] = last[k]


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


@inlined
def _log(x: float) -> float:
    """Return the logarithm to within 0.006, from a float's bits. The exact one is much slower."""
    bits = np.float64(x).view(np.int64)
    fraction = (bits & (2**52 - 1)) * 2.0**-52
    return math.log(2.0) * (bits * 2.0**-52 - 1023 + 0.3466 * fraction * (1 - fraction))
