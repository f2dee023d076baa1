"""Where a link's shape touches, nearly touches or enters the object, on their true surfaces."""

from typing import NamedTuple

import numpy as np

from passivegrasp.hands.geometry import features, tree
from passivegrasp.hands.geometry.features import COLUMNS, DIMENSIONS, FACING, GAP, RISE
from passivegrasp.hands.geometry.overlaps import measure_overlap
from passivegrasp.hands.geometry.pairs import EXACT, INWARD, ON_LINK, ON_OBJECT, best_first
from passivegrasp.hands.geometry.shapes import Core, Shape, primitive
from passivegrasp.hands.pose import Pose
from passivegrasp.model.compiling import announcing
from passivegrasp.model.values import Array

MOST_FACE_PAIRS = 5_000_000  # of a buried link: about a second
ENCLOSED = 0.9  # a winding number: an open bowl wraps a point by more than a half, but never wholly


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

        def find(depth: float, capacity: int = 512) -> tuple[Array, bool]:
            search, rows = (
                np.array([reach + radii, window + radii, depth, tiny, 0]),
                np.empty((capacity, COLUMNS)),
            )
            complete = tree.find_pairs(
                core, boxes, self.shape.core, self.boxes, search, rows, MOST_FACE_PAIRS
            )
            count = int(search[features.COUNT])
            return (rows[:count], complete) if count <= capacity else find(depth, count)

        rows, _ = find(2 * tiny)
        crossed = rows[:, RISE] == features.CROSSING
        rows, crossings, corners, buried = rows[~crossed], rows[crossed], None, 0.0
        if len(crossings) and not radii:
            vertices = self.shape.core.vertices
            corners = (
                core.vertices,
                vertices[((boxes[1, :3] <= vertices) & (vertices <= boxes[1, 3:])).all(axis=1)],
            )
        elif not len(crossings) and np.isinf(deepest):
            crossings = self._contained(core, boxes, rows)
        if len(crossings):
            deepest = min(deepest, max(sizes))
            rows, buried = measure_overlap(
                find, crossings, corners, size=min(sizes), tiny=2 * tiny, deepest=deepest
            )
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
        """Return a row for a corner of one core that lies within the other, though they do not cross."""
        marks = np.zeros((1, COLUMNS))
        if len(rows) and rows[rows[:, GAP].argmin(), FACING]:
            return marks[:0]
        for inner, outer, bounds in (
            (core, self.shape.core, self.boxes[1]),
            (self.shape.core, core, boxes[1]),
        ):
            corner = inner.vertices[0]
            boxed = (bounds[:3] < corner).all() and (corner < bounds[3:]).all()
            if boxed and tree.winding_number(outer, tuple(corner)) > ENCLOSED:
                marks[0, ON_LINK] = corner
                return marks
        return marks[:0]


def warm_up() -> None:
    """Compile or load the kernels now, so that the first import is as quick as the rest."""
    with announcing("the search for contacts", "5 seconds"):
        Target(primitive("box", (1, 1, 1))).touches(primitive("sphere", (0.1, 0.1, 0.1)), Pose(), 0.1, 0.1)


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
