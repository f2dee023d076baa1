"""Measure how far a point contact breaks the rows of `rows.py`, with no branch that depends on the point.

This only tells `rows.py` at which contacts to look, so no proof rests on it.
"""

import math

from passivegrasp.engines.local.kernels.problem import (
    CN,
    CX,
    CY,
    DX,
    DY,
    SPRING,
    Problem,
    Records,
    contact_row,
)
from passivegrasp.engines.tree.kernels.nodes import CLEAR, CLOSED, NEAR, OPEN, SECTOR, STICKING
from passivegrasp.model.compiling import inlined
from passivegrasp.model.values import Array


@inlined
def violations(
    problem: Problem, node: Records, values: Array, i: int, fine: float, margin: float
) -> tuple[float, float]:
    """Return the worst violation among the rows of a contact's force, and among those of its motion."""
    at, decision = contact_row(problem, i), node[i]
    cn, spring = values[at + CN], values[at + SPRING]
    cx, cy, dx, dy = values[at + CX], values[at + CY], values[at + DX], values[at + DY]
    radius, force, motion = problem.contacts[i].friction * cn, 0.0, 0.0
    if decision.slip == SECTOR:
        x, y, cos, sin = decision.centre[0], decision.centre[1], decision.cos, decision.sin
        along, against, firm, loose = x * cx + y * cy, -(x * dx + y * dy), decision.firm, decision.loose
        across, astray = x * cy - y * cx, x * dy - y * dx
        friction, slip = along - firm * against, against - loose * along
        force = max(abs(across + firm * astray) * cos - friction * sin, -friction, cos * radius - along)
        motion = max(abs(astray + loose * across) * cos - slip * sin, -slip, margin - against)
        motion = max(motion, -spring - problem.sin / cos * against)
    elif decision.slip == STICKING:
        motion = max(abs(dx), abs(dy))
    if decision.touch == OPEN:
        force = max(abs(cn), abs(cx), abs(cy))
    else:
        excess = math.sqrt(cx * cx + cy * cy) - radius
        force = max(
            force, (margin if decision.touch == CLOSED else 0.0) - cn, excess if excess > fine else 0.0
        )
    if decision.side == NEAR:
        motion = max(motion, spring)
    if decision.slip == STICKING or problem.sin == 0 or decision.side == CLEAR:
        motion = max(motion, abs(spring) if decision.touch == CLOSED else -spring)
    elif decision.touch == CLOSED:
        excess = spring + problem.sin * math.sqrt(dx * dx + dy * dy)
        motion = max(motion, excess if excess > fine else 0.0)
    return force, motion
