"""Where a link's shape touches, nearly touches or enters the object, on their true surfaces."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from passivegrasp.hands import features
from passivegrasp.hands.features import DIMENSIONS, FACING, FIRST, GAP, NORMAL, RISE, SECOND
from passivegrasp.hands.pose import Pose
from passivegrasp.hands.shapes import Core, Shape, primitive
from passivegrasp.model.values import Array

ON_LINK, ON_OBJECT, INWARD = slice(FIRST, SECOND), slice(SECOND, NORMAL), slice(NORMAL, RISE)
EXACT = 1e-6  # a pair that rises less is a true extreme, not merely part of a nearly flat patch
PARALLEL = float(np.cos(np.radians(5)))
MOST_FACE_PAIRS = 2_000_000  # of a buried link: about a second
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
        self.boxes = features.tree_boxes(shape.core)
        self.low, self.high = self.boxes[1, :3] - shape.radius, self.boxes[1, 3:] + shape.radius
        self.size = float(np.linalg.norm(self.high - self.low))

    def touches(
        self, link: Shape, pose: Pose, reach: float, window: float, *, outside: bool = False
    ) -> Touches:
        """Return the pairs with a gap below `reach`, and at least those within `window` of the nearest.

        `pose` places the link in the object's frame. `outside` vouches that neither contains the other.
        """
        core = link.core._replace(vertices=pose.apply(link.core.vertices))
        radii = link.radius + self.shape.radius
        tiny = 1e-8 * (self.size + radii)

        def search(depth: float) -> tuple[Array, bool]:
            ranges = (reach + radii, window + radii, depth)
            return features.feature_pairs(core, self.shape.core, self.boxes, ranges, tiny, MOST_FACE_PAIRS)

        rows, _ = search(2 * tiny)
        crossed = rows[:, RISE] == features.CROSSING
        evidence = rows[crossed, ON_LINK]
        if not (outside or len(evidence)):
            evidence = self._contained(core, rows[~crossed])
        rows, depth = rows[~crossed], 0.0
        if len(evidence):
            extent = max(np.linalg.norm(np.ptp(core.vertices, axis=0)), self.size)
            depth, complete = 1e-4 * extent, True
            while complete and depth < 2 * extent:
                rows, complete = search(2 * depth)
                rows, explained = _shallowest_overlaps(rows[rows[:, FACING] > 0], evidence, 2 * tiny)
                if explained:
                    depth = 0.0
                    break
                depth *= 2
            if depth:
                depth = 0.0 if complete else depth / 2 + radii
        if not len(rows):
            return Touches(rows, depth)
        if link.kind == "cylinder":
            _onto_cylinder(rows, link, pose, 1)
        if self.shape.kind == "cylinder":
            _onto_cylinder(rows, self.shape, Pose(), -1)
        rows[:, GAP] -= radii
        rows[:, ON_LINK] += link.radius * rows[:, INWARD]
        rows[:, ON_OBJECT] -= self.shape.radius * rows[:, INWARD]
        exact = rows[rows[:, RISE] < EXACT]
        return Touches(rows, max(depth, -(exact if len(exact) else rows)[:, GAP].min()))

    def _contained(self, core: Core, rows: Array) -> Array:
        """Return a corner of one core that lies within the other, whose surfaces do not cross."""
        if len(rows) and rows[rows[:, GAP].argmin(), FACING]:
            return np.empty((0, 3))
        for inner, outer in ((core, self.shape.core), (self.shape.core, core)):
            corner = inner.vertices[0]
            bounds = (
                self.boxes[1] if inner is core else np.append(outer.vertices.min(0), outer.vertices.max(0))
            )
            boxed = (bounds[:3] < corner).all() and (corner < bounds[3:]).all()
            # An open bowl wraps a point by more than a half, but never wholly.
            if boxed and features.winding_number(outer, tuple(corner)) > 0.9:
                return corner[None]
        return np.empty((0, 3))


def best_first(rows: Array) -> NDArray[np.intp]:
    """Return the order of the rows: true extremes first, each kind by its gap."""
    return np.lexsort((rows[:, GAP], rows[:, RISE] >= EXACT))


def warm_up() -> None:
    """Compile or load the kernels now, so that the first import is as quick as the rest."""
    Target(primitive("box", (1, 1, 1))).touches(primitive("sphere", (0.1, 0.1, 0.1)), Pose(), 0.1, 0.1)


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
