"""Kernels that walk two cores' trees of boxes, and find their pairs of features.

Two boxes are passed over if they are too far apart, or if they are apart and no normal of one opposes a
normal of the other (Johnson and Cohen, 2001). The kernels overwrite `search`, `rows` and `stack`.
"""

import math
from typing import Any

import numpy as np

from passivegrasp.engines.local.following.stage import Record
from passivegrasp.hands.geometry.cores import AXES, CONE, COSINE, HALVES, MIDDLE, SINE, Core
from passivegrasp.model.compiling import entry, inlined, kernel
from passivegrasp.model.values import AnyArray, Array, Vector
from passivegrasp.model.vectors import Index, along, cross, dot, minus, norm, point, put, scaled, triple, unit
from passivegrasp.scenes.contacts.features import (
    BUDGET,
    COUNT,
    CROSSING,
    DEPTH,
    DIMENSIONS,
    FIRST,
    FLAT,
    GAP,
    NORMAL,
    REACH,
    RISE,
    SECOND,
    TINY,
    pair_faces,
)
from passivegrasp.scenes.contacts.placing import Placing, placed, turned

STACK = 128  # more than the depths of two trees together
EXACT = 1e-6  # a pair that rises less is a true extreme, not merely part of a nearly flat patch

_LEEWAY = math.sqrt(1 - (2 * FLAT) ** 2), 2 * FLAT  # the cosine and sine by which flat pairs may miss

SOLID = np.dtype(
    [
        ("root", np.int64),
        ("radius", float),  # by which the core is thickened
        ("roundness", float),  # a cylinder's radius, and otherwise zero
        ("size", float),  # the diagonal of its bounding box
        ("extent", float),  # the furthest that it reaches from its origin
    ],
    align=True,
)


@kernel
def find_pairs(
    a: Core,
    root_a: int,
    b: Core,
    root_b: int,
    placing: Placing,
    search: Array,
    rows: Array,
    stack: Array,
    exhaustive: Any,
) -> int:
    """Put the pairs of two cores into `rows`, and return how many of them there was room for.

    If not `exhaustive`, the search ends where the cores cross.
    """
    top, search[COUNT] = 0, 0
    stack[0, 0], stack[0, 1], stack[0, 2] = (
        root_a,
        root_b,
        _box_gap(a.boxes, root_a, b.boxes, root_b, placing),
    )
    while top >= 0 and search[BUDGET] > 0:
        i, j, gap = int(stack[top, 0]), int(stack[top, 1]), stack[top, 2]
        top -= 1
        if gap > max(search[REACH], search[DEPTH]):
            continue
        if gap > search[TINY] and not _may_oppose(a.boxes, i, b.boxes, j, placing):
            continue
        below_a, below_b = np.int64(a.links[i]), np.int64(b.links[j])
        if below_a < 0 and below_b < 0:
            before = int(search[COUNT])
            pair_faces(a, -1 - below_a, b, -1 - below_b, placing, search, rows)
            search[BUDGET] -= 1
            for k in range(before, before if exhaustive else min(int(search[COUNT]), len(rows))):
                search[BUDGET] *= rows[k, RISE] != CROSSING
            continue
        split_a = below_b < 0 or (below_a >= 0 and _girth(a.boxes, i) > _girth(b.boxes, j))
        for child in range(2):
            top += 1
            one, other = (below_a + child, j) if split_a else (i, below_b + child)
            stack[top, 0], stack[top, 1] = one, other
            stack[top, 2] = _box_gap(a.boxes, one, b.boxes, other, placing)
        if stack[top, 2] > stack[top - 1, 2]:  # the nearer child comes first, so that the reach shrinks early
            for column in range(3):
                stack[top, column], stack[top - 1, column] = stack[top - 1, column], stack[top, column]
    return min(int(search[COUNT]), len(rows))


@inlined
def _box_gap(boxes_a: Array, i: Index, boxes_b: Array, j: Index, placing: Placing) -> float:
    """Return a lower bound on the distance of two boxes: that of each from the other's bounds in its
    frame."""
    one, other = boxes_a[i], boxes_b[j]
    axes = (
        turned(placing, triple(one, AXES)),
        turned(placing, triple(one, AXES + 3)),
        turned(placing, triple(one, AXES + 6)),
    )
    between, halves = minus(placed(placing, triple(one, MIDDLE)), triple(other, MIDDLE)), triple(one, HALVES)
    squares, shadow = 0.0, halves
    for k in range(3):
        axis = triple(other, AXES + 3 * k)
        leans = abs(dot(axes[0], axis)), abs(dot(axes[1], axis)), abs(dot(axes[2], axis))
        squares += max(abs(dot(between, axis)) - other[HALVES + k] - dot(leans, halves), 0.0) ** 2
        shadow = along(shadow, other[HALVES + k], leans)
    seen = (
        max(abs(dot(between, axes[0])) - shadow[0], 0.0),
        max(abs(dot(between, axes[1])) - shadow[1], 0.0),
        max(abs(dot(between, axes[2])) - shadow[2], 0.0),
    )
    return math.sqrt(max(squares, dot(seen, seen)))


@inlined
def _may_oppose(boxes_a: Array, i: Index, boxes_b: Array, j: Index, placing: Placing) -> bool:
    """Either sense counts, since an open mesh may be touched from behind."""
    one, other = boxes_a[i], boxes_b[j]
    cosine = one[COSINE] * other[COSINE] - one[SINE] * other[SINE]
    sine = one[SINE] * other[COSINE] + one[COSINE] * other[SINE]
    leaning = abs(dot(turned(placing, triple(one, CONE)), triple(other, CONE)))
    return leaning >= cosine * _LEEWAY[0] - sine * _LEEWAY[1]


@inlined
def _girth(boxes: Array, i: int) -> float:
    return boxes[i, HALVES] + boxes[i, HALVES + 1] + boxes[i, HALVES + 2]


@kernel
def thicken(rows: Array, count: int, first: Record, second: Record, placing: Placing) -> None:
    """Move the pairs of two cores onto the surfaces of their solids."""
    for k in range(count):
        row = rows[k]
        if row[RISE] != CROSSING:
            if first["roundness"] > 0:
                _onto_cylinder(row, first["roundness"], placing[3], turned(placing, (0.0, 0.0, 1.0)), 1.0)
            if second["roundness"] > 0:
                _onto_cylinder(row, second["roundness"], (0.0, 0.0, 0.0), (0.0, 0.0, 1.0), -1.0)
            row[GAP] -= first["radius"] + second["radius"]
            put(row, FIRST, along(triple(row, FIRST), first["radius"], triple(row, NORMAL)))
            put(row, SECOND, along(triple(row, SECOND), -second["radius"], triple(row, NORMAL)))


@kernel
def _onto_cylinder(row: Array, radius: float, middle: Vector, axis: Vector, sense: float) -> None:
    """Move a pair on the side of a faceted cylinder onto the round one. `sense` is 1 for the first solid."""
    outward, is_first = scaled(sense, triple(row, NORMAL)), sense > 0
    if abs(dot(outward, axis)) >= EXACT:
        return
    own, other = (FIRST, SECOND) if is_first else (SECOND, FIRST)
    own_size, other_size = row[DIMENSIONS + 1 - is_first], row[DIMENSIONS + is_first]
    on_axis = along(middle, dot(minus(triple(row, other), middle), axis), axis)
    radial = minus(triple(row, other), on_axis)
    # Against a face or a crossing edge the normal is exact already; against the rest, the other point is.
    if (other_size == 0 or (other_size == 1 and own_size == 0)) and norm(radial) > EXACT * radius:
        outward = unit(radial)
    row[GAP] = dot(radial, outward) - radius
    put(row, NORMAL, scaled(sense, outward))
    put(row, own, along(on_axis, radius, outward))
    put(row, other, along(on_axis, radius + row[GAP], outward))


@entry
def winding_number(vertices: Array, faces: AnyArray, p: Vector) -> float:
    """Return about 1 for a point inside the surface and 0 outside, even if the surface has holes."""
    total = 0.0
    for f in range(len(faces)):
        x = unit(minus(point(vertices, faces[f, 0]), p))
        y = unit(minus(point(vertices, faces[f, 1]), p))
        z = unit(minus(point(vertices, faces[f, 2]), p))
        total += math.atan2(dot(x, cross(y, z)), 1 + dot(x, y) + dot(y, z) + dot(z, x))
    return total / (2 * math.pi)
