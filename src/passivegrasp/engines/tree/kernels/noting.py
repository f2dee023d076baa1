"""Note how a node's point breaks the law of each *part*: a contact or a switch.

`values` has the quantities at the optimum of the node's relaxation.
"""

import math

import numpy as np

from passivegrasp.engines.local.kernels.problem import (
    CLIPPED,
    CN,
    CX,
    DX,
    LEVEL,
    SPARE,
    SPRING,
    SURPLUS,
    TRAVEL,
    Problem,
    Record,
    contact_row,
    force_scale,
    switch_row,
    tangential,
)
from passivegrasp.engines.local.kernels.residual import TINY, misdirection, switch_error
from passivegrasp.engines.tree.kernels.nodes import CLEAR, OPEN, SECTOR, STICKING, UNDECIDED
from passivegrasp.model.compiling import inlined
from passivegrasp.model.values import Array
from passivegrasp.model.vectors import along, dot, minus, norm, scaled

NARROWEST, UNDECIDED_WIDTH = 1e-9, 1.5  # half-widths of sectors, in radians
NARROWEST_TRIANGLE = 1e-6  # the rows of a smaller one lose their digits

NOTE = np.dtype(
    [
        ("error", float),  # the violation, as a force
        ("score", float),  # the plain rule splits the part with the highest; zero if no split would help
        ("force", float),  # the normal force, or a switch's unused effort
        ("motion", float),  # the slip, or the travel
        # For a contact only.
        ("unearned", float),  # the normal force beyond the spring's
        ("wasted", float),  # the energy that friction fails to take
        ("grip", float),  # the share of the friction that is used
        ("askew", float),  # the angle between the friction and the opposite of the slip
        ("ratio", float),  # of their sizes
        ("is_narrowest", np.bool_),  # its slip can be decided no further, or matters to no law
        ("by_touch", np.bool_),  # the plain rule would split it into open and closed
        # Written by `pricing.py`.
        ("spare", float),  # the node's level beyond what is needed
        ("prices", float, 4),
        ("costs", float, 2),  # of the active rows about its force, and about its motion
        ("binding", float, 2),  # the counts of those rows
    ],
    align=True,
)


@inlined
def note_contact(problem: Problem, decision: Record, values: Array, i: int, note: Record) -> None:
    """The score is the violation as an energy, times the sector's width and the contact's load."""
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
    narrowest, in_sector = _is_narrowest(problem, decision, contact), decision.slip == SECTOR
    width = 0.0 if narrowest else decision.half if in_sector else UNDECIDED_WIDTH
    if decision.touch == UNDECIDED and (narrowest or cn * unearned > wasted):
        width = UNDECIDED_WIDTH
    energy = abs(cn * unearned) + wasted + min(unearned, 0.0) ** 2 + 1e-3 * error * error
    scale = force_scale(problem, values[LEVEL])
    note.error, note.score = error, energy * width * (cn + 0.1 * scale)
    note.force, note.motion, note.unearned, note.wasted = cn, travel, unearned, wasted
    note.grip, note.is_narrowest = min(size / (contact.friction * cn + 1e-9 * scale), 1.0), narrowest
    rated, note.ratio = min(size, travel) > 1e-6 * scale, (size + TINY) / (travel + TINY)
    note.askew = norm(along(scaled(1 / size, friction), 1 / travel, slip)) if rated else 0.0
    note.by_touch = decision.touch == UNDECIDED and (
        narrowest or cn * unearned > (1.0 if in_sector else 0.01) * wasted
    )


@inlined
def note_switch(problem: Problem, decision: Record, values: Array, switch: int, note: Record) -> None:
    """The score is the work of the unused effort."""
    note.error = note.score = note.force = note.motion = 0.0
    note.unearned = note.wasted = note.grip = note.askew = note.ratio = 0.0
    note.is_narrowest = note.by_touch = False
    if decision.mode == UNDECIDED:
        at, law = switch_row(problem, switch), problem.laws[switch]
        error, travel = abs(switch_error(law, values, at, 0.0)[0]), values[at + TRAVEL]
        unused = abs(values[at + (SPARE if law == CLIPPED and travel < 0 else SURPLUS)])
        note.error, note.score = error, max(abs(travel), error) * max(unused, error)
        note.force, note.motion = unused, abs(travel)


@inlined
def errs(note: Record, negligible: float) -> bool:
    """Say whether a part breaks its law in a way that a split can mend."""
    return note.error > negligible and note.score > 0


@inlined
def _is_narrowest(problem: Problem, decision: Record, contact: Record) -> bool:
    if decision.side == CLEAR:
        return True
    if problem.sin == 0 and (contact.friction == 0 or decision.touch == OPEN):
        return True
    narrowest = NARROWEST_TRIANGLE if contact.soft else NARROWEST
    return decision.slip == STICKING or (decision.slip == SECTOR and decision.half < narrowest)
