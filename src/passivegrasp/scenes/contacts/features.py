"""Kernels: where two cores come locally closest, or overlap locally deepest.

Such a place is a *pair* of features (corner, edge or face) with a normal from the first core into the
second, along which neither surface comes any nearer to the other. Its gap is negative in an overlap.
A feature is `(v, v)` for a corner, `(v, w)` for an edge and `(-1, -1)` for a face. Points are in the second
core's frame, and `placing` is the pose of the first there.
"""

import math
from typing import Any

import numpy as np

from passivegrasp.hands.geometry.cores import Core
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import Index, along, cross, dot, minus, point, put, scaled, unit
from passivegrasp.scenes.contacts.placing import Placing, placed, turned_back

# Columns of a pair. RISE is the steepest slope at which the surfaces come nearer; a row where it is
# CROSSING only marks a point at which they cross. FACING is 1 if both show each other their outsides.
GAP, FIRST, SECOND, NORMAL, RISE, FACING, DIMENSIONS, COLUMNS = 0, 1, 4, 7, 10, 11, 12, 14
CROSSING = -1.0
# Entries of a search: gaps from -DEPTH to REACH are wanted, and REACH shrinks to WINDOW above the
# nearest approach. Lengths below TINY are zero. COUNT is the number of rows found, and BUDGET the pairs of
# faces that may still be tried.
# Beyond a gap of FAR, only one pair of points is kept, at NEAREST, and those that are hardly nearer are
# passed over.
REACH, WINDOW, DEPTH, TINY, COUNT, BUDGET, FAR, NEAREST, ENTRIES = (*range(8), 14)
ROUGHLY = 0.75

FLAT = math.sin(math.radians(2.5))  # surfaces that meet at less than this angle lie flat on each other
ON_BORDER = 1e-7  # of a triangle or an edge: single-precision meshes that are flush are off by this
FACE = (-1, -1)

Feature = tuple[Index, Index]
Triangle = tuple[Vector, Vector, Vector]


@kernel
def pair_faces(a: Core, fa: Any, b: Core, fb: Any, placing: Placing, search: Array, rows: Array) -> None:
    """Add to `rows` the pairs among the features for which two faces answer."""
    own, of_b, forward = _triangle(a, fa), _triangle(b, fb), np.bool_(True)
    of_a = placed(placing, own[0]), placed(placing, own[1]), placed(placing, own[2])
    if _corner_pairs(a, fa, of_a, b, fb, of_b, placing, forward, search, rows) and _corner_pairs(
        b, fb, of_b, a, fa, of_a, placing, ~forward, search, rows
    ):
        _edge_pairs(a, fa, of_a, b, fb, of_b, placing, search, rows)


@kernel
def _triangle(core: Core, f: int) -> Triangle:
    vertices, faces = core.vertices, core.faces
    return point(vertices, faces[f, 0]), point(vertices, faces[f, 1]), point(vertices, faces[f, 2])


@kernel
def _corner_pairs(
    a: Core,
    fa: int,
    of_a: Triangle,
    b: Core,
    fb: int,
    of_b: Triangle,
    placing: Placing,
    forward: Any,
    search: Array,
    rows: Array,
) -> bool:
    """Pair the corners of `fa` with `fb`, and mark where its edges pass through. False if it is far."""
    corner, u, v = of_b[0], minus(of_b[1], of_b[0]), minus(of_b[2], of_b[0])
    normal, reach, tiny = unit(cross(u, v)), max(search[REACH], search[DEPTH]), search[TINY]
    base = dot(corner, normal)
    heights = dot(of_a[0], normal) - base, dot(of_a[1], normal) - base, dot(of_a[2], normal) - base
    if min(heights) > reach or max(heights) < -reach:
        return False
    for i in range(3):
        own, p, height, other = np.int64(a.faces[fa, i]), of_a[i], heights[i], heights[(i + 1) % 3]
        if a.owns[fa, 3 + i] and min(height, other) < -tiny and max(height, other) > tiny:
            x = along(p, height / (height - other), minus(of_a[(i + 1) % 3], p))
            if _over(x, corner, u, v):
                _add((0.0, *x, *x, *scaled(1.0 - 2 * forward, normal), CROSSING, 0.0, 0.0, 0.0), search, rows)
        if not a.owns[fa, i] or abs(height) > reach:
            continue
        if _over(p, corner, u, v):
            _judge(
                a, b, (own, own), FACE, p, along(p, -height, normal), normal, placing, forward, search, rows
            )
        for j in range(3):
            start, end, q = np.int64(b.faces[fb, j]), np.int64(b.faces[fb, (j + 1) % 3]), of_b[j]
            offset, edge = minus(q, p), minus(of_b[(j + 1) % 3], q)
            if b.owns[fb, j] and forward and tiny**2 < dot(offset, offset) <= reach**2:
                _judge(a, b, (own, own), (start, start), p, q, unit(offset), placing, forward, search, rows)
            t = -dot(offset, edge) / dot(edge, edge) if b.owns[fb, 3 + j] else 0.0
            offset, q = along(offset, t, edge), along(q, t, edge)
            if 0 < t < 1 and tiny**2 < dot(offset, offset) <= reach**2:
                _judge(a, b, (own, own), (start, end), p, q, unit(offset), placing, forward, search, rows)
    return True


@kernel
def _edge_pairs(
    a: Core,
    fa: int,
    of_a: Triangle,
    b: Core,
    fb: int,
    of_b: Triangle,
    placing: Placing,
    search: Array,
    rows: Array,
) -> None:
    reach, forward = max(search[REACH], search[DEPTH]), np.bool_(True)
    for i in range(3):
        if not a.owns[fa, 3 + i]:
            continue
        on_a = np.int64(a.faces[fa, i]), np.int64(a.faces[fa, (i + 1) % 3])
        p, u = of_a[i], minus(of_a[(i + 1) % 3], of_a[i])
        for j in range(3):
            if not b.owns[fb, 3 + j]:
                continue
            on_b = np.int64(b.faces[fb, j]), np.int64(b.faces[fb, (j + 1) % 3])
            q, v = of_b[j], minus(of_b[(j + 1) % 3], of_b[j])
            normal, offset = cross(u, v), minus(q, p)
            area = dot(normal, normal)
            if area <= 1e-10 * dot(u, u) * dot(v, v) or dot(offset, normal) ** 2 > reach**2 * area:
                continue  # parallel edges meet at their ends, which the corners cover
            s, t = dot(cross(offset, v), normal) / area, dot(cross(offset, u), normal) / area
            if min(s, t, 1 - s, 1 - t) >= -ON_BORDER:
                here, there = along(p, s, u), along(q, t, v)
                _judge(a, b, on_a, on_b, here, there, unit(normal), placing, forward, search, rows)


@kernel
def _over(p: Vector, corner: Vector, u: Vector, v: Vector) -> bool:
    """Return whether `p` lies over the triangle with the edges `u` and `v`, if that has an area."""
    normal, offset = cross(u, v), minus(p, corner)
    area = dot(normal, normal)
    s, t = dot(cross(offset, v), normal), dot(cross(u, offset), normal)
    return area > 0 and min(s, t, area - s - t) >= -ON_BORDER * area


@kernel
def _judge(
    a: Core,
    b: Core,
    on_a: Feature,
    on_b: Feature,
    p: Vector,
    q: Vector,
    n: Vector,
    placing: Placing,
    forward: Any,
    search: Array,
    rows: Array,
) -> None:
    """Add a pair for each sense of `n` in which it is a contact. Against a face, `n` is its normal.

    `forward` says whether `a` is the first core.
    """
    separation, back = dot(minus(q, p), n), turned_back(placing, n)
    if abs(separation) > search[FAR]:
        if abs(separation) < search[NEAREST]:
            search[REACH], search[NEAREST] = (
                min(search[REACH], max(ROUGHLY * abs(separation), search[FAR])),
                abs(separation),
            )
            put(search, NEAREST + 1, p if forward else q)
            put(search, NEAREST + 4, q if forward else p)
        return
    search[REACH] = min(search[REACH], abs(separation) + search[WINDOW])
    in_a, in_b = (back, n) if forward else (n, back)
    rise_a, fall_a = _slopes(a.vertices, a.faces, a.fan_starts, a.fans, on_a, in_a)
    if min(rise_a, fall_a) > FLAT:
        return
    fall_b, rise_b = (
        _slopes(b.vertices, b.faces, b.fan_starts, b.fans, on_b, in_b) if on_b[0] >= 0 else (0.0, 0.0)
    )
    for sense in (1.0, -1.0):
        gap, rise = sense * separation, max(rise_a, rise_b)
        if gap < 0:  # the deepest point of an overlap may also lie under a hollow
            rise = min(rise, max(rise_a, fall_b), max(fall_a, rise_b))
        if rise <= FLAT and -search[DEPTH] <= gap <= search[REACH]:
            facing = (
                sense * _outward(a, on_a, in_a)
                >= 0
                >= sense * (_outward(b, on_b, in_b) if on_b[0] >= 0 else 1)
            )
            size_a, size_b = 1.0 * (on_a[0] != on_a[1]), 2.0 if on_b[0] < 0 else 1.0 * (on_b[0] != on_b[1])
            if (facing or gap > search[TINY]) and forward:
                _add((gap, *p, *q, *scaled(sense, n), rise, 1.0 * facing, size_a, size_b), search, rows)
            elif facing or gap > search[TINY]:
                _add((gap, *q, *p, *scaled(-sense, n), rise, 1.0 * facing, size_b, size_a), search, rows)
        rise_a, fall_a, rise_b, fall_b = fall_a, rise_a, fall_b, rise_b


@kernel
def _wings(faces: Any, f: int, feature: Feature) -> tuple[int, int, bool]:
    """Return the other two corners of a face at a feature's first, and whether it has the whole feature."""
    v, w = feature
    at = 0 if faces[f, 0] == v else 1 if faces[f, 1] == v else 2
    ahead, behind = faces[f, (at + 1) % 3], faces[f, (at + 2) % 3]
    return ahead, behind, w in (v, np.int64(ahead), np.int64(behind))


@kernel
def _slopes(
    vertices: Array, faces: Any, starts: Any, fans: Any, feature: Feature, n: Vector
) -> tuple[float, float]:
    """Return the sines of the surface's steepest rise and fall along `n`, from a corner or an edge."""
    rise = fall = 0.0
    here = point(vertices, feature[0])
    edge = minus(point(vertices, feature[1]), here)
    for k in range(starts[feature[0]], starts[feature[0] + 1]):
        ahead, behind, adjacent = _wings(faces, fans[k], feature)
        for neighbour in (ahead, behind):
            if adjacent and neighbour != feature[1]:
                leaving = minus(point(vertices, neighbour), here)
                leaving = along(leaving, -dot(leaving, edge) / (dot(edge, edge) or 1.0), edge)
                slope = dot(unit(leaving), n)
                rise, fall = max(rise, slope), max(fall, -slope)
        if min(rise, fall) > FLAT:
            break
        if feature[0] == feature[1]:  # a sliver can be steep although both of its edges are level
            u, v = minus(point(vertices, ahead), here), minus(point(vertices, behind), here)
            up_u, up_v, both = dot(u, n), dot(v, n), dot(u, v)
            of_u, of_v = up_u * dot(v, v) - up_v * both, up_v * dot(u, u) - up_u * both
            area = dot(u, u) * dot(v, v) - both**2
            if of_u * of_v > 0 and area > 0:
                slope = math.sqrt(max(of_u * up_u + of_v * up_v, 0.0) / area)
                rise, fall = (max(rise, slope), fall) if of_u > 0 else (rise, max(fall, slope))
    return rise, fall


@kernel
def _outward(core: Core, feature: Feature, n: Vector) -> float:
    """Return the part along `n` of the angle-weighted normal at a corner or an edge."""
    total, here = 0.0, point(core.vertices, feature[0])
    for k in range(core.fan_starts[feature[0]], core.fan_starts[feature[0] + 1]):
        ahead, behind, adjacent = _wings(core.faces, core.fans[k], feature)
        if adjacent:
            one, other = (
                unit(minus(point(core.vertices, ahead), here)),
                unit(minus(point(core.vertices, behind), here)),
            )
            angle = math.acos(max(-1.0, min(1.0, dot(one, other)))) if feature[0] == feature[1] else 1.0
            total += angle * dot(unit(cross(one, other)), n)
    return total


@kernel
def _add(row: Any, search: Array, rows: Array) -> None:
    """Count a row, and store it if there is room."""
    count = int(search[COUNT])
    search[COUNT] += 1
    if count < len(rows):
        for column in range(COLUMNS):
            rows[count, column] = row[column]
