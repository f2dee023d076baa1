"""Choose where to split a node. The choice sets the size of the tree, and never the answer.

`values` has the quantities at the optimum of the node's relaxation. `notes`, (quantities,), is scratch.
"""

import math

import numpy as np

from passivegrasp.engines.local.kernels.problem import (
    CLIPPED,
    CN,
    CX,
    DX,
    LEVEL,
    POINT_CONTACT_ROWS,
    SPARE,
    SPRING,
    SURPLUS,
    TRAVEL,
    Problem,
    Record,
    Records,
    contact_row,
    force_scale,
    switch_row,
    tangential,
)
from passivegrasp.engines.local.kernels.residual import TINY, misdirection, switch_error
from passivegrasp.engines.tree.kernels.nodes import CLOSED, OPEN, SECTOR, STICKING, UNDECIDED
from passivegrasp.model.compiling import inlined, kernel
from passivegrasp.model.values import Array
from passivegrasp.model.vectors import along, dot, minus, norm

NARROWEST, UNDECIDED_WIDTH = 1e-9, 1.5  # half-widths of sectors, in radians
NARROWEST_TRIANGLE = 1e-6  # the rows of a smaller one lose their digits
SLIGHT = 1e-3  # of the applied force: for a smaller violation, the plain score decides

# The notes on a contact, from its first row on.
ERROR, SCORE, UNEARNED, WASTED, SLIP, GRIP = range(POINT_CONTACT_ROWS)

# A split's promise is a weighted sum of these features, most of them relative to the largest in the node.
# The weights were fitted to the sizes of whole trees, on imported grasps of nine hands. There is a column for
# each kind of split: first for grippers, then for hands with more switches.
BY_TOUCH, FIRST_SECTORS, HALVING, KINDS = range(4)
GRIPPER_SWITCHES = 6
FEWEST_CONTACTS = 6  # of those grasps; for fewer, or soft ones, the plain score decides
WEIGHTS = np.array(
    [
        (3.7, 1.8, 8.4, 0.2, -0.8, 4.1),  # one
        (-2.3, -0.8, -1.2, -0.6, -0.9, -0.1),  # log of the largest normal force, over the applied force
        (2.0, 2.2, 1.9, 1.3, 1.6, 1.4),  # log of the plain score
        (0.2, 2.0, 0.5, 1.0, 0.7, 1.0),  # log of the error
        (2.6, 1.6, 1.4, 1.1, 0.7, 0.3),  # log of force that the spring does not give
        (0.1, 0.5, 1.3, -0.1, 0.0, 0.7),  # log of force that it gives, but that is missing
        (-0.3, -0.7, 0.4, -0.3, -0.4, 0.5),  # log of friction that is missing, or points the wrong way
        (6.6, 5.1, 5.4, 3.8, 2.3, 3.0),  # unearned energy
        (-0.7, 4.8, 4.9, 1.5, 5.1, 4.7),  # wasted energy
        (1.5, -1.7, -4.3, -1.0, -2.6, -4.3),  # the share of the friction that is used
        (0.0, 0.5, 0.6, 1.6, 1.4, 3.7),  # whether the contact is closed
        (3.4, 4.7, 5.0, 2.1, 3.0, 2.9),  # whether the plain rule would split it this way
    ]
)


@kernel
def choose_split(
    problem: Problem, node: Records, values: Array, negligible: float, notes: Array
) -> tuple[int, bool, float]:
    """Return the contact or switch to split, whether by its touch, and the largest violation that a split
    can mend (0 if none).

    Switches go first: their children are exact, and fix the forces on which the contacts depend.
    """
    m, part, highest, worst = len(problem.contacts), 0, 0.0, 0.0
    for i in range(m):
        at = contact_row(problem, i)
        _note_contact(problem, node[i], values, i, notes)
        if notes[at + ERROR] > negligible and notes[at + SCORE] > 0:
            worst = max(worst, notes[at + ERROR])
            if notes[at + SCORE] > highest:
                part, highest = i, notes[at + SCORE]
    urgency = 0.0
    for switch in range(len(problem.laws)):
        if node[m + switch].mode != UNDECIDED:
            continue
        at, law = switch_row(problem, switch), problem.laws[switch]
        error, travel = abs(switch_error(law, values, at, 0.0)[0]), values[at + TRAVEL]
        if error > negligible:
            unused = values[at + (SPARE if law == CLIPPED and travel < 0 else SURPLUS)]
            worst, score = max(worst, error), max(abs(travel), error) * max(abs(unused), error)
            if score > urgency:
                part, urgency = m + switch, score
    if part >= m:
        return part, False, worst
    fitted = m >= FEWEST_CONTACTS and problem.contact_rows == POINT_CONTACT_ROWS
    if fitted and worst > SLIGHT * force_scale(problem, values[LEVEL]):
        part, by_touch = _most_promising(problem, node, values, notes, max(negligible, SLIGHT * worst), worst)
        return part, by_touch, worst
    return part, _calls_for_touch(problem, node[part], values, part, notes), worst


@kernel
def _most_promising(
    problem: Problem, node: Records, values: Array, notes: Array, negligible: float, worst: float
) -> tuple[int, bool]:
    """Weigh both ways to split each contact by WEIGHTS."""
    scale = force_scale(problem, values[LEVEL])
    force, motion, energy, highest = 0.1 * scale, TINY, TINY, TINY
    for i in range(len(problem.contacts)):
        at = contact_row(problem, i)
        cn, unearned = values[at + CN], abs(notes[at + UNEARNED])
        force, motion = max(force, cn), max(motion, notes[at + SLIP], unearned)
        energy, highest = (
            max(energy, notes[at + WASTED] + abs(cn) * unearned),
            max(highest, notes[at + SCORE]),
        )
    squeeze = math.log(force / scale)
    part, by_touch, best = 0, False, -np.inf
    for i in range(len(problem.contacts)):
        at, decision = contact_row(problem, i), node[i]
        if not (notes[at + ERROR] > negligible and notes[at + SCORE] > 0):
            continue
        unearned, wasted = notes[at + UNEARNED], notes[at + WASTED]
        features = (
            1.0,
            squeeze,
            math.log(notes[at + SCORE] / highest),
            math.log(notes[at + ERROR] / worst + 0.003),
            math.log(max(unearned, 0.0) / motion + 0.003),
            math.log(max(-unearned, 0.0) / motion + 0.003),
            math.log(wasted / (notes[at + SLIP] + 1e-6 * motion) / force + 0.01),
            max(values[at + CN], 0.0) * max(unearned, 0.0) / energy,
            wasted / energy,
            notes[at + GRIP],
            1.0 if decision.touch == CLOSED else 0.0,
        )
        plain = _calls_for_touch(problem, decision, values, i, notes)
        for touch in (True, False):
            if decision.touch != UNDECIDED if touch else _is_narrowest(problem, decision, i):
                continue
            kind = BY_TOUCH if touch else HALVING if decision.slip == SECTOR else FIRST_SECTORS
            if kind == HALVING and plain:  # it would not mend the touch, and could go on for ever
                continue
            kind += 0 if len(problem.laws) <= GRIPPER_SWITCHES else KINDS
            promise = WEIGHTS[-1, kind] if touch == plain else 0.0
            for k in range(len(features)):
                promise += WEIGHTS[k, kind] * features[k]
            if promise > best:
                part, by_touch, best = i, touch, promise
    return part, by_touch


@inlined
def _calls_for_touch(problem: Problem, decision: Record, values: Array, i: int, notes: Array) -> bool:
    """Say whether to split a contact into open and closed, rather than by the direction of its slip."""
    if decision.touch != UNDECIDED:
        return False
    at = contact_row(problem, i)
    unearned, wasted = max(values[at + CN], 0.0) * notes[at + UNEARNED], notes[at + WASTED]
    return (
        _is_narrowest(problem, decision, i) or unearned > (1.0 if decision.slip == SECTOR else 0.01) * wasted
    )


@inlined
def _is_narrowest(problem: Problem, decision: Record, i: int) -> bool:
    """Say whether a contact's slip can be decided no further, or matters to no law."""
    narrowest = NARROWEST_TRIANGLE if problem.contacts[i].soft else NARROWEST
    if problem.sin == 0 and (problem.contacts[i].friction == 0 or decision.touch == OPEN):
        return True
    return decision.slip == STICKING or (decision.slip == SECTOR and decision.half < narrowest)


@inlined
def _note_contact(problem: Problem, decision: Record, values: Array, i: int, notes: Array) -> None:
    """Note how a contact breaks its laws.

    ERROR is the violation as a force. UNEARNED is the normal force beyond the spring's, and WASTED the energy
    that friction fails to take. GRIP is the share of the friction that is used. The plain SCORE is the
    violation as an energy, times the sector's width and the contact's load.
    """
    at, contact = contact_row(problem, i), problem.contacts[i]
    friction, slip = tangential(values, at + CX, contact.soft), tangential(values, at + DX, contact.soft)
    cn, size, travel = max(values[at + CN], 0.0), norm(friction), norm(slip)
    unearned = values[at + SPRING] + math.sqrt(slip[0] ** 2 + slip[1] ** 2) * problem.sin
    wasted = max(max(contact.friction * cn, size) * travel + dot(friction, slip), 0.0)
    trial = minus(friction, slip)
    shrink = min(1.0, contact.friction * cn / (norm(trial) + TINY))
    error = max(
        abs(min(cn, unearned)), norm(along(friction, -shrink, trial)), misdirection(problem, values, i) / 20
    )
    width = decision.half if decision.slip == SECTOR else UNDECIDED_WIDTH
    if decision.touch == UNDECIDED and (cn * unearned > wasted or _is_narrowest(problem, decision, i)):
        width = UNDECIDED_WIDTH
    elif _is_narrowest(problem, decision, i):
        width = 0.0
    energy = abs(cn * unearned) + wasted + min(unearned, 0.0) ** 2 + 1e-3 * error * error
    scale = force_scale(problem, values[LEVEL])
    notes[at + ERROR], notes[at + SCORE] = error, energy * width * (cn + 0.1 * scale)
    notes[at + UNEARNED], notes[at + WASTED], notes[at + SLIP] = unearned, wasted, travel
    notes[at + GRIP] = min(size / (contact.friction * cn + 1e-9 * scale), 1.0)
