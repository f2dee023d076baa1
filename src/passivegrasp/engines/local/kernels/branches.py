"""Which branch of its law each contact and switch is on, and what lies between two equilibria.

Equilibria on the same branches form a convex set, as long as each sliding contact keeps its direction. So
between two such, every level has an equilibrium: the way is *straight*, and that is a proof. Where slip
turns, the way is *curved*. A *margin* is a quantity that reaches zero where a branch or a limit ends.

`values` are (quantities,) as in `problem.py`, and `branches` (contacts + switches + margins,) has their bits.
`slack` is the error that counts as none. Only `mark_branches` overwrites anything.
"""

import math

import numpy as np

from passivegrasp.engines.local.kernels.problem import (
    CLIPPED,
    CN,
    CX,
    DX,
    DY,
    SPARE,
    SPRING,
    SURPLUS,
    TRAVEL,
    Integers,
    Problem,
    contact_row,
    margin,
    margin_count,
    switch_row,
    tangential,
)
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import along, dot, minus, norm, unit

# A part at the end of one branch and the start of another has the bits of both.
OPEN, STICKING, SLIDING = 1, 2, 4
STILL, LOWEST, HIGHEST = 1, 2, 4
KEPT, REACHED = 1, 2
BROKEN, CURVED, STRAIGHT = range(3)


@kernel
def mark_branches(problem: Problem, values: Array, slack: float, branches: Integers) -> None:
    """Write the branches that an equilibrium is on."""
    for i in range(len(problem.contacts)):
        at, contact = contact_row(problem, i), problem.contacts[i]
        bits = OPEN if values[at + CN] <= slack else 0
        if _clearance(problem, values, at) <= slack:
            spare = contact.friction * values[at + CN] - norm(tangential(values, at + CX, contact.soft))
            bits |= STICKING if norm(tangential(values, at + DX, contact.soft)) <= slack else 0
            bits |= SLIDING if spare <= slack else 0
        branches[i] = bits
    for k in range(len(problem.laws)):
        at = switch_row(problem, k)
        bits = STILL if abs(values[at + TRAVEL]) <= slack else 0
        bits |= LOWEST if values[at + SURPLUS] <= slack else 0
        bits |= HIGHEST if problem.laws[k] == CLIPPED and values[at + SPARE] <= slack else 0
        branches[len(problem.contacts) + k] = bits
    parts = len(problem.contacts) + len(problem.laws)
    for k in range(len(branches) - parts):
        branches[parts + k] = KEPT | (REACHED if margin(problem, values, k) <= slack else 0)


@kernel
def way_between(
    problem: Problem, here: Array, there: Array, slacks: tuple[float, float], ours: Integers, theirs: Integers
) -> int:
    """Return whether the way between two equilibria is straight, curved, or broken by a change of branch."""
    for part in range(len(ours)):
        if not ours[part] & theirs[part]:
            return BROKEN
    way = STRAIGHT
    for i in range(len(problem.contacts)):
        at, contact, shared = contact_row(problem, i), problem.contacts[i], ours[i] & theirs[i]
        if shared & STICKING:
            continue
        # Slip along a fixed direction is a linear lower bound of the slip's size.
        x, y, _ = unit((here[at + DX] + there[at + DX], here[at + DY] + there[at + DY], 0.0))
        first, last = tangential(here, at + CX, contact.soft), tangential(there, at + CX, contact.soft)
        rubs, heading = contact.friction > 0 and not shared & OPEN, unit(along(first, 1.0, last))
        if rubs and dot(first, last) < 0:
            return BROKEN
        for values, slack in ((here, slacks[0]), (there, slacks[1])):
            if values[at + SPRING] + problem.sin * (x * values[at + DX] + y * values[at + DY]) < -slack:
                way = CURVED
            if rubs and _astray(values, at, contact.friction, contact.soft, heading) > slack:
                way = CURVED
    return way


@kernel
def next_change(problem: Problem, before: Array, here: Array, slack: float) -> tuple[float, float]:
    """Continue the step from `before` to `here`, and return after how many such steps a margin is used up.

    The second count is for sticking contacts that reach their cones, which others may relieve. Both are
    too low, never too high, for a margin that is about to turn back up.
    """
    change, rim = np.inf, np.inf
    for i in range(len(problem.contacts)):
        at, contact = contact_row(problem, i), problem.contacts[i]
        change = min(change, _used_up(before[at + CN], here[at + CN], slack))
        change = min(change, _used_up(_clearance(problem, before, at), _clearance(problem, here, at), slack))
        if contact.friction > 0 and here[at + CN] > slack:
            slips = tangential(before, at + DX, contact.soft), tangential(here, at + DX, contact.soft)
            change = min(change, _used_up(norm(slips[0]), norm(slips[1]), slack))
            friction, most = tangential(here, at + CX, contact.soft), contact.friction * here[at + CN]
            if most - norm(friction) > slack:
                gain = minus(friction, tangential(before, at + CX, contact.soft))
                rim = min(rim, _to_the_rim(friction, gain, most, most - contact.friction * before[at + CN]))
    for k in range(len(problem.laws)):
        at = switch_row(problem, k)
        change = min(change, _used_up(abs(before[at + TRAVEL]), abs(here[at + TRAVEL]), slack))
        change = min(change, _used_up(before[at + SURPLUS], here[at + SURPLUS], slack))
        if problem.laws[k] == CLIPPED:
            change = min(change, _used_up(before[at + SPARE], here[at + SPARE], slack))
    for k in range(margin_count(problem)):
        change = min(change, _used_up(margin(problem, before, k), margin(problem, here, k), slack))
    return change, rim


@kernel
def _clearance(problem: Problem, values: Array, at: int) -> float:
    return values[at + SPRING] + problem.sin * math.sqrt(values[at + DX] ** 2 + values[at + DY] ** 2)


@kernel
def _astray(values: Array, at: int, friction: float, soft: bool, heading: Vector) -> float:
    """Return how far a contact is from full friction along `heading`, with its slip against that."""
    force, slip = tangential(values, at + CX, soft), tangential(values, at + DX, soft)
    return max(
        norm(along(force, -friction * values[at + CN], heading)),
        norm(along(slip, max(-dot(slip, heading), 0.0), heading)),
    )


@kernel
def _used_up(before: float, now: float, slack: float) -> float:
    return now / (before - now) if now > slack and before - now > slack / 4 else np.inf


@kernel
def _to_the_rim(friction: Vector, gain: Vector, most: float, rise: float) -> float:
    """Return the first root of `‖friction + t gain‖ = most + t rise`."""
    spare, half = most * most - dot(friction, friction), dot(friction, gain) - most * rise
    root = half + math.sqrt(max(half * half + spare * (dot(gain, gain) - rise * rise), 0.0))
    return spare / root if root > 0 else np.inf
