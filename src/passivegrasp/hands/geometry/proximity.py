"""Where a link's shape touches, nearly touches or enters the object, on their true surfaces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from passivegrasp.hands.geometry import features, tree
from passivegrasp.hands.geometry.features import COLUMNS, DIMENSIONS, FACING, FIRST, GAP, NORMAL, RISE, SECOND
from passivegrasp.hands.geometry.shapes import Core, Shape, primitive
from passivegrasp.hands.pose import Pose
from passivegrasp.model.compiling import announcing
from passivegrasp.model.values import Array

ON_LINK, ON_OBJECT, INWARD = slice(FIRST, SECOND), slice(SECOND, NORMAL), slice(NORMAL, RISE)
EXACT = 1e-6  # a pair that rises less is a true extreme, not merely part of a nearly flat patch
PARALLEL = float(np.cos(np.radians(5)))
MOST_FACE_PAIRS = 5_000_000  # of a buried link: about a second
DEEPER = 2.0
ENCLOSED = 0.9  # a winding number: an open bowl wraps a point by more than a half, but never wholly
ROUGHNESS = 0.5  # of an overlap's depth: how far a scan's surface may stray from the contact's plane


class Touches(NamedTuple):
    """Feature pairs in the object's frame, as rows with the columns of `features`.

    `depth` is the deepest overlap; for a link too deeply buried to give pairs, it is a lower bound.
    """

    rows: Array
    depth: float


class Target:
    """An object's shape, ready for many queries."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.boxes = tree.boxes_of(shape.core)
        self.low, self.high = self.boxes[1, :3] - shape.radius, self.boxes[1, 3:] + shape.radius
        self.size = float(np.linalg.norm(self.high - self.low))

    def touches(
        self, link: Shape, pose: Pose, reach: float, window: float, deepest: float = np.inf
    ) -> Touches:
        """Return the pairs with a gap below `reach`, and at least those within `window` of the nearest.

        `pose` places the link in the object's frame. A finite `deepest` vouches that neither contains
        the other, and a deeper overlap is then not measured.
        """
        core = link.core._replace(vertices=pose.apply(link.core.vertices))
        boxes, radii = tree.boxes_of(core), link.radius + self.shape.radius
        sizes = float(np.linalg.norm(boxes[1, 3:] - boxes[1, :3])) + 2 * link.radius, self.size
        tiny = 1e-7 * min(sizes)

        def find(depth: float, room: int = 512) -> tuple[Array, bool]:
            search, rows = (
                np.array([reach + radii, window + radii, depth, tiny, 0]),
                np.empty((room, COLUMNS)),
            )
            complete = tree.find_pairs(
                core, boxes, self.shape.core, self.boxes, search, rows, MOST_FACE_PAIRS
            )
            count = int(search[features.COUNT])
            return (rows[:count], complete) if count <= room else find(depth, count)

        rows, _ = find(2 * tiny)
        crossed = rows[:, RISE] == features.CROSSING
        rows, evidence, buried = rows[~crossed], rows[crossed, ON_LINK], 0.0
        if not len(evidence) and np.isinf(deepest):
            evidence = self._contained(core, boxes, rows)
        if len(evidence):
            rows, buried = _overlaps(find, evidence, tiny, min(sizes), min(deepest, max(sizes)))
        if link.kind == "cylinder":
            _onto_cylinder(rows, link, pose, 1)
        if self.shape.kind == "cylinder":
            _onto_cylinder(rows, self.shape, Pose(), -1)
        rows[:, GAP] -= radii
        rows[:, ON_LINK] += link.radius * rows[:, INWARD]
        rows[:, ON_OBJECT] -= self.shape.radius * rows[:, INWARD]
        depth = -rows[best_first(rows)[0], GAP] if len(rows) else 0.0
        return Touches(rows, max(0.0, float(depth), buried and buried + radii))

    def _contained(self, core: Core, boxes: Array, rows: Array) -> Array:
        """Return a corner of one core that lies within the other, whose surfaces do not cross."""
        if len(rows) and rows[rows[:, GAP].argmin(), FACING]:
            return np.empty((0, 3))
        for inner, outer, bounds in (
            (core, self.shape.core, self.boxes[1]),
            (self.shape.core, core, boxes[1]),
        ):
            corner = inner.vertices[0]
            boxed = (bounds[:3] < corner).all() and (corner < bounds[3:]).all()
            if boxed and tree.winding_number(outer, tuple(corner)) > ENCLOSED:
                return corner[None]
        return np.empty((0, 3))


def best_first(rows: Array) -> NDArray[np.intp]:
    """Return the order of the rows: true extremes first, each kind by its gap."""
    return np.lexsort((rows[:, GAP], rows[:, RISE] >= EXACT))


def warm_up() -> None:
    """Compile or load the kernels now, so that the first import is as quick as the rest."""
    with announcing():
        Target(primitive("box", (1, 1, 1))).touches(primitive("sphere", (0.1, 0.1, 0.1)), Pose(), 0.1, 0.1)


def _overlaps(
    find: Callable[[float], tuple[Array, bool]], evidence: Array, tiny: float, size: float, deepest: float
) -> tuple[Array, float]:
    """Search ever deeper for the overlaps. Return the pairs, and a bound on the depth if they fall short."""
    depth = min(2e-3 * size, deepest)
    while True:
        rows, complete = find(depth)
        rows, explained = _shallowest_overlaps(rows[rows[:, FACING] > 0], evidence, 2 * tiny)
        if explained:
            return rows, 0.0
        if not complete:
            return rows, depth / DEEPER
        if depth >= deepest:
            return rows, depth if depth < size else 0.0
        depth = min(DEEPER * depth, deepest)


def _shallowest_overlaps(rows: Array, evidence: Array, tiny: float) -> tuple[Array, bool]:
    """Keep the shallowest overlaps that account for all the `evidence`, and say whether they do.

    Bodies that overlap by 1 mm face to face also "overlap" by 20 mm from the side. The true overlap
    is the thinnest slab that holds the points where the surfaces cross.
    """
    keep, groups = rows[:, GAP] >= -tiny, []
    pending = best_first(rows)
    pending = pending[~keep[pending]]
    while len(pending):
        alike = rows[pending, INWARD] @ rows[pending[0], INWARD] > PARALLEL
        groups.append(pending[alike])
        pending = pending[~alike]
    unexplained = np.ones(len(evidence), bool)
    for group in sorted(groups, key=lambda group: -rows[group[0], GAP]):
        keep[group] = True
        normal, slack = rows[group[0], INWARD], tiny - ROUGHNESS * rows[group[0], GAP]
        heights = evidence @ normal
        top, bottom = (rows[group, ON_LINK] @ normal).max(), (rows[group, ON_OBJECT] @ normal).min()
        unexplained &= (heights > top + slack) | (heights < bottom - slack)
        if not unexplained.any():
            return rows[keep], True
    return rows[keep], False


def _onto_cylinder(rows: Array, cylinder: Shape, pose: Pose, sense: int) -> None:
    """Move pairs on the side of a faceted cylinder onto the round one. `sense` is 1 for the link."""
    own, other = (ON_LINK, ON_OBJECT)[::sense]
    axis, radius = pose.rotation[:, 2], cylinder.bounds()[1, 0]
    side = np.flatnonzero(np.abs(rows[:, INWARD] @ axis) < EXACT)
    pairs = rows[side]
    offsets = pairs[:, other] - pose.position
    on_axis = pose.position + np.outer(offsets @ axis, axis)
    radial = pairs[:, other] - on_axis
    distances = np.linalg.norm(radial, axis=1, keepdims=True)
    own_size, other_size = pairs[:, DIMENSIONS:].T[::sense]
    # Against a face or a crossing edge the normal is exact already; against the rest, the other point is.
    turn = ((other_size == 0) | ((other_size == 1) & (own_size == 0))) & (distances[:, 0] > EXACT * radius)
    outward = sense * pairs[:, INWARD]
    outward[turn] = radial[turn] / distances[turn]
    pairs[:, GAP] = np.einsum("ij,ij->i", radial, outward) - radius
    pairs[:, INWARD] = sense * outward
    pairs[:, own] = on_axis + radius * outward
    pairs[:, other] = pairs[:, own] + pairs[:, GAP, None] * outward
    rows[side] = pairs
