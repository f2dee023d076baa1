"""A node of the tree: one DECISION for each contact, then one for each switch.

A contact that slips is confined to a *sector*: its friction, and the opposite of its slip, lie in it. For a
point contact that is an arc of directions in the tangent plane. A soft contact also spins, so its sector is
a spherical triangle. The ratio of its friction to its slip may be bounded too, which keeps the two parallel
to second order.
"""

import math

import numpy as np

from passivegrasp.engines.local.kernels.problem import Record, Records
from passivegrasp.model.compiling import inlined, kernel
from passivegrasp.model.values import Vector
from passivegrasp.model.vectors import along, cross, dot, minus, norm, put, scaled, triple, unit

UNDECIDED = 0
OPEN, CLOSED = 1, 2  # of `touch`
CLEAR, NEAR = 1, 2  # of `side`: whether the contact is open without its uncertainty, or not
STICKING, SECTOR = 1, 2  # of `slip`; in either, the contact may still be open
LOCKED, MOVING, IDLE, BACKING = 1, 2, 3, 4  # of `mode`; IDLE is locked by a command of zero

BY_SLIP, BY_TOUCH, BY_SIDE, BY_RATIO, WAYS = range(5)  # to split a part; a switch has only the first

DECISION = np.dtype(
    [
        ("touch", np.int8),
        ("side", np.int8),
        ("slip", np.int8),
        ("mode", np.int8),  # a switch's one decision
        ("ratings", np.int8),  # how often its ratio was split
        ("is_triangle", np.bool_),
        ("half", float),  # the angle from the sector's centre to its corners
        ("cos", float),
        ("sin", float),
        ("centre", float, 3),
        ("firm", float),  # the friction is at least this times the slip
        ("loose", float),  # the slip is at least this times the friction
        # For a triangle only. Each array has three vectors, end to end.
        ("corners", float, 9),
        ("sides", float, 9),  # inward normals
        ("sweep", float, 3),  # its product with a slip in the sector is at least the slip's tangential length
    ],
    align=True,
)


def root_node(parts: int) -> Records:
    return np.zeros(parts, DECISION)


@kernel
def set_arc(decision: Record, start: float, end: float) -> None:
    """Make the sector the arc between two angles that are less than 180° apart."""
    centre, half = (start + end) / 2, (end - start) / 2
    decision.slip, decision.half, decision.cos, decision.sin = SECTOR, half, math.cos(half), math.sin(half)
    put(decision.centre, 0, (math.cos(centre), math.sin(centre), 0.0))


@kernel
def set_triangle(decision: Record, a: Vector, b: Vector, c: Vector) -> None:
    """Make the sector the cone of three unit vectors."""
    across = cross(minus(b, a), minus(c, a))  # from differences, which keep their digits in a small triangle
    turn = math.copysign(1.0, dot(across, a))
    centre = unit(scaled(turn, across))
    decision.slip, decision.cos = SECTOR, min(dot(centre, a), dot(centre, b), dot(centre, c))
    decision.is_triangle, decision.sin = True, norm(cross(centre, a))
    decision.half = max(norm(minus(a, b)), norm(minus(b, c)), norm(minus(c, a))) / 2
    put(decision.centre, 0, centre)
    sweep, corners = (0.0, 0.0, 0.0), (a, b, c)
    for k in range(3):
        corner, after, last = corners[k], corners[(k + 1) % 3], corners[(k + 2) % 3]
        side = unit(scaled(turn, cross(after, minus(last, after))))
        put(decision.corners, 3 * k, corner)
        put(decision.sides, 3 * k, side)
        sweep = along(sweep, math.hypot(corner[0], corner[1]) / dot(side, minus(corner, after)), side)
    put(decision.sweep, 0, sweep)


@kernel
def copy_node(target: Records, source: Records) -> None:
    for part in range(len(source)):
        copy_decision(target, part, source[part])


@inlined
def copy_decision(node: Records, part: int, decision: Record) -> None:
    """Three quarters of a decision describe a triangle, which most are not; copying that would show."""
    if decision.is_triangle:
        node[part] = decision
        return
    copy = node[part]
    copy.touch, copy.slip, copy.mode, copy.is_triangle = decision.touch, decision.slip, decision.mode, False
    copy.side, copy.half, copy.cos, copy.sin = decision.side, decision.half, decision.cos, decision.sin
    copy.ratings, copy.firm, copy.loose = decision.ratings, decision.firm, decision.loose
    put(copy.centre, 0, triple(decision.centre, 0))
