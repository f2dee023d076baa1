"""Kernels: where two cores come locally closest, or overlap locally deepest.

Such a place is a pair of features (corner, edge or face) and a normal `n` from the first core into
the second, along which neither surface comes any nearer to the other. The gap is negative in an overlap.
A feature is `(v, v)` for a corner, `(v, w)` for an edge and `(-1, -1)` for a face.

All kernels are in this file, because Numba's cache does not notice changes in other files.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from passivegrasp.hands.shapes import Core
from passivegrasp.model.values import Array, Vector

# Columns of a pair: the two points, and the features' dimensions. A row whose RISE is CROSSING
# only marks a point where the surfaces cross.
GAP, FIRST, SECOND, NORMAL, RISE, FACING, DIMENSIONS, COLUMNS = 0, 1, 4, 7, 10, 11, 12, 14
CROSSING = -1.0
FLAT = math.sin(math.radians(2.5))  # surfaces that meet at less than this angle lie flat on each other
ON_BORDER = 1e-7  # of a triangle or an edge: float32 meshes that are meant to be flush are off by this
FACE = (-1, -1)

Feature = tuple[int, int]
kernel = njit(cache=True, nogil=True, error_model="numpy")


@kernel
def _point(vertices: Array, v: int) -> Vector:
    return vertices[v, 0], vertices[v, 1], vertices[v, 2]


@kernel
def _along(p: Vector, s: float, d: Vector) -> Vector:
    return p[0] + s * d[0], p[1] + s * d[1], p[2] + s * d[2]


@kernel
def _minus(p: Vector, q: Vector) -> Vector:
    return p[0] - q[0], p[1] - q[1], p[2] - q[2]


@kernel
def _dot(p: Vector, q: Vector) -> float:
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2]


@kernel
def _cross(p: Vector, q: Vector) -> Vector:
    return p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]


@kernel
def _unit(p: Vector) -> Vector:
    length = math.sqrt(_dot(p, p)) or 1.0
    return p[0] / length, p[1] / length, p[2] / length


@kernel
def _triangle(vertices: Array, faces: Any, f: int) -> tuple[Vector, Vector, Vector]:
    """Return a face's first corner and the two edges from it."""
    corner = _point(vertices, faces[f, 0])
    return (
        corner,
        _minus(_point(vertices, faces[f, 1]), corner),
        _minus(_point(vertices, faces[f, 2]), corner),
    )


@kernel
def _over(p: Vector, corner: Vector, u: Vector, v: Vector) -> bool:
    """Return whether `p` lies over a triangle that has an area."""
    normal, offset = _cross(u, v), _minus(p, corner)
    area = _dot(normal, normal)
    s, t = _dot(_cross(offset, v), normal), _dot(_cross(u, offset), normal)
    return area > 0 and min(s, t, area - s - t) >= -ON_BORDER * area


@kernel
def _slopes(core: Core, feature: Feature, n: Vector) -> tuple[float, float, float]:
    """Return the surface's steepest rise and fall along `n` from a corner or edge, and its normal's part."""
    v, w = feature
    rise = fall = outward = 0.0
    here = _point(core.vertices, v)
    edge = _unit(_minus(_point(core.vertices, w), here))
    for k in range(core.fan_starts[v], core.fan_starts[v + 1]):
        f = core.fans[k]
        at = 0 if core.faces[f, 0] == v else 1 if core.faces[f, 1] == v else 2
        ahead, behind = core.faces[f, (at + 1) % 3], core.faces[f, (at + 2) % 3]
        if w != v and w != ahead and w != behind:
            continue
        one = _unit(_minus(_point(core.vertices, ahead), here))
        other = _unit(_minus(_point(core.vertices, behind), here))
        angle = math.acos(max(-1.0, min(1.0, _dot(one, other)))) if w == v else 1.0
        outward += angle * _dot(_unit(_cross(one, other)), n)
        for neighbour, leaving in ((ahead, one), (behind, other)):
            if neighbour != w:
                slope = _dot(_unit(_along(leaving, -_dot(leaving, edge), edge)), n)
                rise, fall = max(rise, slope), max(fall, -slope)
    return rise, fall, outward


@kernel
def _judge(a: Core, b: Core, features: Any, p: Vector, q: Vector, n: Vector, limits: Any, rows: Any) -> None:
    """Add a pair to `rows` for each sense of `n` in which it is a contact. A face's `n` is its normal."""
    on_a, on_b = features
    rise_a, fall_a, out_a = _slopes(a, on_a, n) if on_a[0] >= 0 else (0.0, 0.0, 1.0)
    fall_b, rise_b, out_b = _slopes(b, on_b, n) if on_b[0] >= 0 else (0.0, 0.0, 1.0)
    for sense in (1.0, -1.0):
        gap = sense * _dot(_minus(q, p), n)
        facing = sense * out_a >= 0 >= sense * out_b
        rise = max(rise_a, rise_b)
        if gap < 0:  # the deepest point of an overlap may also lie under a hollow
            rise = min(rise, max(rise_a, fall_b), max(fall_a, rise_b))
        if rise <= FLAT and -limits[1] <= gap <= limits[0] and (facing or gap > limits[2]):
            size_a = 2.0 if on_a[0] < 0 else 1.0 * (on_a[0] != on_a[1])
            size_b = 2.0 if on_b[0] < 0 else 1.0 * (on_b[0] != on_b[1])
            normal = (sense * n[0], sense * n[1], sense * n[2])
            rows.append((gap, *p, *q, *normal, rise, 1.0 * facing, size_a, size_b))
        rise_a, fall_a, rise_b, fall_b = fall_a, rise_a, fall_b, rise_b


@kernel
def _corner_pairs(a: Core, fa: int, b: Core, fb: int, swap: bool, limits: Any, found: Any, rows: Any) -> None:
    """Pair the corners of face `fa` with face `fb`, and mark where its edges pass through."""
    corner, u, v = _triangle(b.vertices, b.faces, fb)
    normal, reach = _unit(_cross(u, v)), max(limits[0], limits[1])
    for i in range(3):
        own = np.int64(a.faces[fa, i])
        p = _point(a.vertices, own)
        height = _dot(_minus(p, corner), normal)
        if a.owns[fa, 3 + i]:
            end = _point(a.vertices, a.faces[fa, (i + 1) % 3])
            other = _dot(_minus(end, corner), normal)
            if min(height, other) < -limits[2] and max(height, other) > -limits[2]:
                x = _along(p, max(0.0, min(1.0, height / (height - other))), _minus(end, p))
                if max(height, other) > limits[2] and _over(x, corner, u, v):
                    rows.append((0.0, *x, *x, *normal, CROSSING, 0.0, 0.0, 0.0))
        if not a.owns[fa, i] or abs(height) > reach:
            continue
        if _over(p, corner, u, v):
            found.append(((own, own), FACE, p, _along(p, -height, normal), normal, swap))
        for j in range(3):
            start, finish = np.int64(b.faces[fb, j]), np.int64(b.faces[fb, (j + 1) % 3])
            q = _point(b.vertices, start)
            offset, edge = _minus(q, p), _minus(_point(b.vertices, finish), q)
            if b.owns[fb, j] and not swap and limits[2] ** 2 < _dot(offset, offset) <= reach**2:
                found.append(((own, own), (start, start), p, q, _unit(offset), swap))
            t = -_dot(offset, edge) / _dot(edge, edge) if b.owns[fb, 3 + j] else 0.0
            offset = _along(offset, t, edge)
            if 0 < t < 1 and limits[2] ** 2 < _dot(offset, offset) <= reach**2:
                found.append(((own, own), (start, finish), p, _along(q, t, edge), _unit(offset), swap))


@kernel
def _edge_pairs(a: Core, fa: int, b: Core, fb: int, reach: float, found: Any) -> None:
    for i in range(3):
        if not a.owns[fa, 3 + i]:
            continue
        on_a = np.int64(a.faces[fa, i]), np.int64(a.faces[fa, (i + 1) % 3])
        p = _point(a.vertices, on_a[0])
        u = _minus(_point(a.vertices, on_a[1]), p)
        for j in range(3):
            if not b.owns[fb, 3 + j]:
                continue
            on_b = np.int64(b.faces[fb, j]), np.int64(b.faces[fb, (j + 1) % 3])
            q = _point(b.vertices, on_b[0])
            v = _minus(_point(b.vertices, on_b[1]), q)
            normal, offset = _cross(u, v), _minus(q, p)
            area = _dot(normal, normal)
            if area <= 1e-10 * _dot(u, u) * _dot(v, v) or _dot(offset, normal) ** 2 > reach**2 * area:
                continue  # parallel edges meet at their ends, which the corners cover
            s, t = _dot(_cross(offset, v), normal) / area, _dot(_cross(offset, u), normal) / area
            if min(s, t, 1 - s, 1 - t) >= -ON_BORDER:
                found.append((on_a, on_b, _along(p, s, u), _along(q, t, v), _unit(normal), False))


@kernel
def tree_boxes(core: Core) -> Array:
    """Return the lowest and highest corner of each node of the tree, (2 leaves, 6)."""
    size = len(core.leaves)
    boxes = np.empty((2 * size, 6))
    for node in range(2 * size - 1, 0, -1):
        for axis in range(3):
            low, high = np.inf, -np.inf
            if node < size:
                low = min(boxes[2 * node, axis], boxes[2 * node + 1, axis])
                high = max(boxes[2 * node, 3 + axis], boxes[2 * node + 1, 3 + axis])
            elif core.leaves[node - size] >= 0:
                for i in range(3):
                    x = core.vertices[core.faces[core.leaves[node - size], i], axis]
                    low, high = min(low, x), max(high, x)
            boxes[node, axis], boxes[node, 3 + axis] = low, high
    return boxes


@kernel
def _apart(boxes_a: Array, i: int, boxes_b: Array, j: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (
            max(0.0, boxes_a[i, axis] - boxes_b[j, 3 + axis], boxes_b[j, axis] - boxes_a[i, 3 + axis]) ** 2
        )
    return math.sqrt(total)


@kernel
def _girth(boxes: Array, i: int) -> float:
    return boxes[i, 3] + boxes[i, 4] + boxes[i, 5] - boxes[i, 0] - boxes[i, 1] - boxes[i, 2]


@kernel
def feature_pairs(
    a: Core, b: Core, boxes_b: Array, ranges: Any, tiny: float, budget: int
) -> tuple[Array, bool]:
    """Return the pairs of two cores in one frame, and whether `budget` pairs of faces were enough.

    `ranges` is (reach, window, depth): pairs have a gap from `-depth` to `reach`, and may be left
    out if it is more than `window` above the smallest that is not negative. Lengths below `tiny` are zero.
    """
    reach, window, depth = ranges
    boxes_a, origin = tree_boxes(a), (0.0, 0.0, 0.0)
    rows = [(0.0, *origin, *origin, *origin, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    found = [(FACE, FACE, origin, origin, origin, False) for _ in range(0)]
    stack = [(1, 1)]
    while stack and budget > 0:
        i, j = stack.pop()
        if _apart(boxes_a, i, boxes_b, j) > max(reach, depth):
            continue
        leaf_a, leaf_b = i >= len(a.leaves), j >= len(b.leaves)
        if not (leaf_a and leaf_b):
            split_a = leaf_b or (not leaf_a and _girth(boxes_a, i) > _girth(boxes_b, j))
            near, far = ((2 * i, j), (2 * i + 1, j)) if split_a else ((i, 2 * j), (i, 2 * j + 1))
            if _apart(boxes_a, far[0], boxes_b, far[1]) < _apart(boxes_a, near[0], boxes_b, near[1]):
                near, far = far, near
            stack.append(far)
            stack.append(near)
            continue
        fa, fb, limits = a.leaves[i - len(a.leaves)], b.leaves[j - len(b.leaves)], (reach, depth, tiny)
        budget -= 1
        for swap in (False, True):
            _corner_pairs(
                b if swap else a,
                fb if swap else fa,
                a if swap else b,
                fa if swap else fb,
                swap,
                limits,
                found,
                rows,
            )
        _edge_pairs(a, fa, b, fb, max(reach, depth), found)
        while found:
            on_a, on_b, p, q, n, swap = found.pop()
            offset = _minus(q, p)
            reach = min(reach, math.sqrt(_dot(offset, offset)) + window)
            if swap:
                on_a, on_b, p, q = on_b, on_a, q, p
            _judge(a, b, (on_a, on_b), p, q, n, limits, rows)
    table = np.empty((len(rows), COLUMNS))
    for k, row in enumerate(rows):
        for column in range(COLUMNS):
            table[k, column] = row[column]
    return table, budget > 0


@kernel
def winding_number(core: Core, p: Vector) -> float:
    """Return about 1 for a point inside the surface and 0 outside, even if the surface has holes."""
    total = 0.0
    for f in range(len(core.faces)):
        x = _unit(_minus(_point(core.vertices, core.faces[f, 0]), p))
        y = _unit(_minus(_point(core.vertices, core.faces[f, 1]), p))
        z = _unit(_minus(_point(core.vertices, core.faces[f, 2]), p))
        total += math.atan2(_dot(x, _cross(y, z)), 1 + _dot(x, y) + _dot(y, z) + _dot(z, x))
    return total / (2 * math.pi)
