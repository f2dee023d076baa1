"""Find a hand's preshapes: the values of its spread and thumb joints at which the fingers oppose each other.

Nothing here knows any particular hand. The joints that no closing actuator pushes are searched for poses in
which one fingertip and the others move towards each other.
"""

from collections.abc import Mapping
from typing import NamedTuple

import mujoco
import numpy as np
from scipy.spatial.distance import cdist

from passivegrasp.hands.geometry.shapes import Shape
from passivegrasp.hands.hand import Hand
from passivegrasp.hands.mechanism.stroke import Stroke, fingertips, part_centres
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array
from passivegrasp.planning.object_grid import surface_points

SHARES = np.linspace(0.0, 1.0, 21)  # of the stroke from open to shut
_MOST_PRESHAPES, _SEARCHES, _SWEEPS = 6, 3, 2
_JUDGED_SHARES = (0.05, 0.15, 0.25, 0.35, 0.45)
_STRAIN = 0.1  # the opposition that a joint must gain for each radian that it leaves its zero by
_HAND_POINTS, _FINGER_POINTS = 1400, 110


class Preshape(NamedTuple):
    """One way to open and shut the hand, in the hand's frame. S counts the `SHARES`, and F the fingers."""

    strokes: Array  # (S, joints) joint values
    fingers: Array  # (F, S, points, 3) points on each finger
    finger_joints: Array  # (F, joints): whether a joint belongs to the finger alone
    tips: Array  # (F, S, 3)
    skin: Array  # (points, 3) on the whole hand when it is open
    thumb: int  # the finger that opposes the others
    axes: Array  # columns: from the thumb to the other fingers, sideways, and from the palm outwards
    middles: Array  # (S, 3) halfway between the thumb's tip and the others'
    openings: Array  # (S,) the free width there


def find_preshapes(hand: Hand, signs: Array) -> list[Preshape]:
    """Return the preshapes of a hand whose actuators close in the directions `signs`, the best first."""
    model = _HandModel(hand, signs)
    rng, found = np.random.default_rng(0), list[Array]()
    for search in range(_SEARCHES if len(model.spread) else 1):
        found.append(model.most_opposed(rng.uniform(model.low, model.high) if search else model.neutral))
    found.sort(key=lambda spread: (model.is_crossed(spread), -model.merit(spread)))
    best = model.merit(found[0])
    for _ in range(60 * bool(len(model.spread))):
        nudge = (
            rng.normal(0, 0.2, len(model.low)) * (model.high - model.low) * (rng.random(len(model.low)) < 0.4)
        )
        found.append((found[0] + nudge).clip(model.low, model.high))
    kept = [found[0]]
    for spread in found[1:]:
        distinct = all(np.abs(spread - other).max() > 0.15 for other in kept)
        if (
            len(kept) < _MOST_PRESHAPES
            and distinct
            and model.merit(spread) > best - 0.15
            and not model.is_crossed(spread)
        ):
            kept.append(spread)
    return [model.preshape(spread) for spread in kept]


class _HandModel:
    def __init__(self, hand: Hand, signs: Array) -> None:
        self.hand, self.mechanism, self.parts = hand, hand._mechanism, hand._parts
        mechanism, self.data = self.mechanism, mujoco.MjData(self.mechanism.model)
        self.stroke = Stroke(mechanism, self.data, signs, hand._size)
        self.owners = mechanism.last_joints[mechanism.model.geom_bodyid[[part.geom for part in self.parts]]]
        self.own = mechanism.chains & ~mechanism.wrist
        tips = fingertips(mechanism, self.parts, self.data)
        self.tips = [tip for tip in tips if self.own[tip].any()]
        if not signs.any() or len(self.tips) + (hand._fixed_jaw is not None) < 2:
            raise InputError(
                f"{hand.name!r} has no two fingers or jaws that close on each other; if it has, name "
                "the actuators "
                "that close them, with --torque NAME=VALUE"
            )
        free = (
            mechanism.driven & ~mechanism.wrist & ~mechanism.props & ~mechanism.pinned & ~mechanism.prismatic
        )
        free[[*self.stroke.ends, *mechanism.followers]] = False
        self.spread = np.flatnonzero(free)
        self.low, self.high = (
            mechanism.low[self.spread].clip(-np.pi),
            mechanism.high[self.spread].clip(None, np.pi),
        )
        self.neutral = mechanism.reference[self.spread].clip(self.low, self.high)
        self.points = self._part_points()
        outer = [np.intersect1d(np.flatnonzero(self.own[tip]), self.owners)[-3:] for tip in self.tips]
        self._outer, self._fingers = (
            np.concatenate(outer),
            np.repeat(range(len(outer)), list(map(len, outer))),
        )
        radii = np.array(
            [max(self.parts[k].radius for k in np.flatnonzero(self.owners == j)) for j in self._outer]
        )
        touching = (radii[:, None] + radii) * (self._fingers[:, None] != self._fingers)
        self._least_distances = {
            share: 0.97 * np.minimum(self._distances(share, self.neutral), 0.7 * touching)
            for share in (0.0, 0.25, 0.55)
        }

    def most_opposed(self, spread: Array) -> Array:
        """Return the spread after each joint in turn has taken its best value."""
        for _ in range(_SWEEPS):
            for k in range(len(spread)):
                options = [self.neutral[k], spread[k], *np.linspace(self.low[k], self.high[k], 7)]
                trials = [np.where(np.arange(len(spread)) == k, option, spread) for option in options]
                trials.sort(key=lambda trial: -self.merit(trial))
                spread = next((trial for trial in trials if not self.is_crossed(trial)), spread)
        return spread

    def merit(self, spread: Array) -> float:
        paths = np.stack([self._tips_at(self._pose(share, spread)) for share in _JUDGED_SHARES], axis=1)
        return float(_oppositions(paths).max() - _STRAIN * np.abs(spread - self.neutral).sum() / 2)

    def is_crossed(self, spread: Array) -> bool:
        """Return whether links of two fingers come near each other, and nearer than with no spread."""
        paths = np.stack([self._tips_at(self._pose(share, spread)) for share in _JUDGED_SHARES], axis=1)
        apart = self._fingers != _oppositions(paths).argmax()
        beside = np.outer(apart, apart)  # the thumb is meant to meet the others in the end
        return any(
            ((self._distances(share, spread) < least) & (beside | (share < 0.3))).any()
            for share, least in self._least_distances.items()
        )

    def _distances(self, share: float, spread: Array) -> Array:
        """Return the distance between the middles of each two outer links."""
        self.mechanism.move(self.data, self._pose(share, spread))
        centres = part_centres(self.parts, self.data)
        middles = np.array([centres[self.owners == joint].mean(axis=0) for joint in self._outer])
        return cdist(middles, middles)

    def preshape(self, spread: Array) -> Preshape:
        strokes = np.array([self._pose(share, spread) for share in SHARES])
        tips = np.stack([self._tips_at(q) for q in strokes], axis=1)
        skins, part_of = zip(*map(self._skin_at, strokes), strict=True)
        skin, owners = np.array(skins), self.owners[part_of[0]]
        members = [np.isin(owners, np.flatnonzero(self.own[tip])) for tip in self.tips]
        joints = [self.own[tip] for tip in self.tips]
        if self.hand._fixed_jaw is not None:
            members.append(owners == self.mechanism.parents[np.flatnonzero(joints[0])[0]])
            joints.append(np.zeros_like(joints[0]))
        picks = [np.flatnonzero(member) for member in members]
        fingers = np.array(
            [skin[:, p[np.linspace(0, len(p) - 1, _FINGER_POINTS).astype(int)]] for p in picks]
        )
        thumb = int(_oppositions(tips[:, 1:10:2]).argmax())
        others = np.arange(len(tips)) != thumb
        middles, across = (
            (tips[thumb] + tips[others].mean(axis=0)) / 2,
            tips[others].mean(axis=0) - tips[thumb],
        )
        closing = _unit(across[: len(SHARES) // 3].sum(axis=0))
        roots = np.array(
            [
                self._root(row, finger[0], tip[0])
                for row, finger, tip in zip(joints, fingers, tips, strict=True)
            ]
        )
        outwards = middles[len(SHARES) // 4] - (roots[thumb] + roots[others].mean(axis=0)) / 2
        outwards = _unit(outwards - (outwards @ closing) * closing)
        axes = np.column_stack([closing, np.cross(outwards, closing), outwards])
        ways = [closing if k == thumb else -closing for k in range(len(tips))]
        pads = [
            _pad(f[0] - tip[0], way, outwards, len(tips) == 2)
            for f, tip, way in zip(fingers, tips, ways, strict=True)
        ]
        openings = across @ closing - pads[thumb] - np.mean(np.array(pads)[others])
        reach = np.linalg.norm(skin[0] - middles[len(SHARES) // 4], axis=1)
        kept = (reach < np.median(reach)) | (np.arange(len(reach)) % 2 == 0)  # the far half matters less
        return Preshape(
            strokes, fingers, np.array(joints), tips, skin[0, kept], thumb, axes, middles, openings
        )

    def _root(self, joints: Array, points: Array, tip: Array) -> Array:
        """Return a finger's root: its first hinge, or else the part of the palm that is nearest."""
        first = np.flatnonzero(joints)[:1]
        if len(first) and not self.mechanism.prismatic[first[0]]:
            return self.mechanism.posture(self.data, self.mechanism.reference).origins[first[0]]
        self.mechanism.move(self.data, self.mechanism.reference)
        palm = ~self.own[self.owners].any(axis=1)
        if not palm.any():
            return points[np.linalg.norm(points, axis=1).argmin()]
        centres = part_centres(self.parts, self.data)[palm]
        return centres[np.linalg.norm(centres - tip, axis=1).argmin()]

    def _pose(self, share: float, spread: Array) -> Array:
        others: Mapping[int, float] = dict(zip(self.spread.tolist(), spread.tolist(), strict=True))
        return self.stroke.pose(share, others)

    def _tips_at(self, q: Array) -> Array:
        self.mechanism.move(self.data, q)
        tips = [
            part_centres([self.parts[k] for k in np.flatnonzero(self.owners == tip)], self.data).mean(axis=0)
            for tip in self.tips
        ]
        return np.array(tips + ([] if self.hand._fixed_jaw is None else [self.hand._fixed_jaw]))

    def _skin_at(self, q: Array) -> tuple[Array, Array]:
        self.mechanism.move(self.data, q)
        posed = [
            part.pose(self.data).apply(points) for part, points in zip(self.parts, self.points, strict=True)
        ]
        return np.vstack(posed), np.repeat(np.arange(len(posed)), list(map(len, posed)))

    def _part_points(self) -> list[Array]:
        """Return points on each part. Small parts get more than their share, since they do the touching."""
        weights = np.array([part.radius for part in self.parts]) ** 1.5
        counts = np.maximum(_HAND_POINTS * weights / weights.sum(), 12).astype(int)
        return [_outline(part.shape, count) for part, count in zip(self.parts, counts, strict=True)]


def _outline(shape: Shape, count: int) -> Array:
    """Return points on a shape that lie far from each other, so that its corners are among them."""
    points = surface_points(shape, 8 * count)[0]
    kept, apart = [], np.linalg.norm(points - points.mean(axis=0), axis=1)
    for _ in range(count):
        kept.append(int(apart.argmax()))
        distances = np.linalg.norm(points - points[kept[-1]], axis=1)
        apart = np.minimum(apart, distances) if len(kept) > 1 else distances
    return points[kept]


def _pad(offsets: Array, way: Array, outwards: Array, is_jaw: bool) -> float:
    """Return how far an open finger's pad lies from the middle of its tip, along the `way` that it closes."""
    near = np.linalg.norm(offsets, axis=1).argsort()[: len(offsets) // 5]
    beyond = np.flatnonzero(offsets @ outwards > 0) if is_jaw else near
    return float((offsets[np.union1d(near, beyond)] @ way).max())


def _oppositions(paths: Array) -> Array:
    """Return for each finger the mean cosine at which it and the others head for each other.

    `paths` is (fingers, poses, 3), from open towards shut.
    """
    headings, scores = _unit(np.diff(paths, axis=1)), []
    for finger in range(len(paths)):
        others = np.arange(len(paths)) != finger
        ways = _unit(paths[others, :-1] - paths[finger, :-1])
        scores.append(np.mean((ways * (headings[finger] - headings[others])).sum(axis=-1)) / 2)
    return np.array(scores)


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)
