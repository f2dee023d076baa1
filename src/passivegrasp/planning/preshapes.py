"""Find a hand's preshapes: the values of its spread and thumb joints at which the fingers oppose each other.

Nothing here knows any particular hand. The joints that no closing actuator pushes are searched for poses in
which one fingertip and the others move towards each other.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import mujoco
import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from passivegrasp.hands.geometry.shapes import Shape
from passivegrasp.hands.hand import Hand
from passivegrasp.hands.mechanism.names import listed, name_of
from passivegrasp.hands.mechanism.stroke import Stroke, fingertips, part_centres
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array
from passivegrasp.planning.object_grid import surface_points

SHARES = np.linspace(0.0, 1.0, 21)  # of the stroke from open to shut
_MOST_PRESHAPES, _SEARCHES, _SWEEPS = 6, 2, 2
_JUDGED_SHARES = (0.05, 0.25, 0.45)
_STRAIN = 0.1  # the opposition that a joint must gain for each radian that it leaves its zero by
_HAND_POINTS, _FINGER_POINTS = 1400, 130
_OVERLAP = 3e-4  # m, of two links


class Preshape(NamedTuple):
    """One way to open and shut the hand, in the hand's frame. S counts the `SHARES`, and F the fingers."""

    strokes: Array  # (S, joints) joint values
    fingers: Array  # (F, S, points, 3) points on each finger
    finger_joints: Array  # (F, joints): whether a joint belongs to the finger, or is coupled to one that does
    tips: Array  # (F, S, 3)
    skins: Array  # (S / 2, points, 3) on the whole hand, while it is more open than shut
    outline: Array  # (S, points, 3): the corners of the whole hand's hull
    first: int  # the first share at which the hand is clear of itself
    finger_length: float
    has_fixed_jaw: bool  # it is the last finger
    thumb: int  # the finger that opposes the others
    axes: Array  # columns: from the thumb to the other fingers, sideways, and from the palm outwards
    middles: Array  # (S, 3) halfway between the thumb's tip and the others'
    openings: Array  # (S,) the free width there


@lru_cache(maxsize=4)
def find_preshapes(hand: Hand, signs: tuple[float, ...]) -> list[Preshape]:
    """Return the preshapes of a hand whose actuators close in the directions `signs`, the best first."""
    model = _HandModel(hand, np.array(signs))
    rng, found = np.random.default_rng(0), list[Array]()
    for search in range(_SEARCHES if len(model.spread) else 1):
        found.append(model.most_opposed(rng.uniform(model.low, model.high) if search else model.neutral))
    found.sort(key=lambda spread: (model.is_crossed(spread), -model.merit(spread)))
    best = model.merit(found[0])
    for _ in range(30 * bool(len(model.spread))):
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
    clear = [(spread, first) for spread in kept if (first := model.first_clear(spread)) is not None]
    return [model.preshape(*each) for each in clear or [(kept[0], 0)]]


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
            if bare := self._bare_links():
                raise InputError(
                    f"{hand.name!r} cannot grip: {listed(bare)} have no collision shapes; give each "
                    "one, besides any visual"
                )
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
        self._geoms, self._centres = (
            np.array([part.geom for part in self.parts]),
            np.array([part.centre for part in self.parts]),
        )
        self._poses, self._tip_points = dict[tuple[float, bytes], tuple[Array, Array]](), self._centres.copy()
        self._jaw = None if hand._fixed_jaw is None else self._find_jaws()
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
            for share in (0.05, 0.25, 0.55)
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
        paths = np.stack([self._posed(share, spread)[0] for share in _JUDGED_SHARES], axis=1)
        return float(_oppositions(paths).max() - _STRAIN * np.abs(spread - self.neutral).sum() / 2)

    def is_crossed(self, spread: Array) -> bool:
        """Return whether links of two fingers come near each other, and nearer than with no spread."""
        paths = np.stack([self._posed(share, spread)[0] for share in _JUDGED_SHARES], axis=1)
        apart = self._fingers != _oppositions(paths).argmax()
        beside = np.outer(apart, apart)  # the thumb is meant to meet the others in the end
        return any(
            ((self._distances(share, spread) < least) & (beside | (share < 0.3))).any()
            for share, least in self._least_distances.items()
        )

    def _distances(self, share: float, spread: Array) -> Array:
        """Return the distance between the middles of each two outer links."""
        middles = self._posed(share, spread)[1]
        return cdist(middles, middles)

    def first_clear(self, spread: Array) -> int | None:
        """Return the first share at which the links' hulls are clear of each other, as a simulator sees
        them."""
        model, data = self.hand._model, mujoco.MjData(self.hand._model)
        data.qpos[-7:-4] = 100 * self.hand._size  # the object's place

        def overlaps(q: Array) -> set[tuple[int, ...]]:
            data.qpos[self.mechanism.addresses] = q
            mujoco.mj_kinematics(model, data)
            mujoco.mj_collision(model, data)
            return set(
                map(tuple, model.geom_bodyid[data.contact.geom[data.contact.dist < -_OVERLAP]].tolist())
            )

        usual = overlaps(self.mechanism.reference) & overlaps(self._pose(0.2, self.neutral))
        return next(
            (s for s in range(len(SHARES) // 3) if overlaps(self._pose(SHARES[s], spread)) <= usual), None
        )

    def preshape(self, spread: Array, first: int) -> Preshape:
        strokes = np.array([self._pose(share, spread) for share in SHARES])
        tips = np.stack([self._posed(share, spread)[0] for share in SHARES], axis=1)
        skin, owners = (
            np.array([self._skin_at(q) for q in strokes]),
            self.owners.repeat(list(map(len, self.points))),
        )
        members = [np.isin(owners, np.flatnonzero(self.own[tip])) for tip in self.tips]
        joints = [self.own[tip] for tip in self.tips]
        if self._jaw is not None:
            members.append(
                np.linalg.norm(skin[0] - self._jaw, axis=1) < np.ptp(skin[0, members[0]], axis=0).max() / 2
            )
            members[-1] &= ~members[0]
            joints.append(np.zeros_like(joints[0]))
        picks = [np.flatnonzero(member) for member in members]
        fingers = np.array(
            [skin[:, p[np.linspace(0, len(p) - 1, _FINGER_POINTS).astype(int)]] for p in picks]
        )
        thumb = int(_oppositions(tips[:, 1:10:4]).argmax())
        others = np.arange(len(tips)) != thumb
        middles, across = (
            (tips[thumb] + tips[others].mean(axis=0)) / 2,
            tips[others].mean(axis=0) - tips[thumb],
        )
        closing = unit(across[: len(SHARES) // 3].sum(axis=0))
        if self._jaw is not None:  # the object lies on the fixed jaw, so that sets the direction
            closing = self._jaw_normal * (2 * thumb - 1)
        roots = np.array(
            [
                self._root(row, finger[0], tip[0])
                for row, finger, tip in zip(joints, fingers, tips, strict=True)
            ]
        )
        outwards = middles[len(SHARES) // 4] - (roots[thumb] + roots[others].mean(axis=0)) / 2
        outwards = unit(outwards - (outwards @ closing) * closing)
        axes = np.column_stack([closing, np.cross(outwards, closing), outwards])
        ways = [closing if k == thumb else -closing for k in range(len(tips))]
        pads = [
            _pad(f[0] - tip[0], way, outwards, len(tips) == 2)
            for f, tip, way in zip(fingers, tips, ways, strict=True)
        ]
        pads = pads if self._jaw is None else [0.0, 0.0]  # their tips are on their pads
        other_pad = float(np.mean(np.array(pads)[others]))
        openings, middles = (
            across @ closing - pads[thumb] - other_pad,
            middles + (pads[thumb] - other_pad) / 2 * closing,
        )
        if self._jaw is not None:
            middles = self._jaw + np.outer(openings / 2, closing * (2 * thumb - 1))
        reach = np.linalg.norm(skin[0] - middles[len(SHARES) // 4], axis=1)
        kept = (reach < np.median(reach)) | (np.arange(len(reach)) % 2 == 0)  # the far half matters less
        length = float(np.ptp(fingers[:, len(SHARES) // 4] @ outwards))
        hulls = [
            corners[ConvexHull(corners, qhull_options="QJ").vertices]
            for corners in map(self._corners_at, strokes)
        ]
        outline = np.array([np.resize(hull, (max(map(len, hulls)), 3)) for hull in hulls])
        skins = np.ascontiguousarray(skin[: len(SHARES) // 2, kept])
        posture = self.mechanism.posture(self.data, self.mechanism.reference)
        links = np.abs(np.vstack([posture.couplings, posture.actuator_arms])) > 1e-9
        coupled = np.array(joints)
        for _ in range(3):
            coupled |= coupled @ links.T @ links
        return Preshape(
            strokes,
            fingers,
            coupled,
            tips,
            skins,
            outline,
            first,
            length,
            self._jaw is not None,
            thumb,
            axes,
            middles,
            openings,
        )

    def _bare_links(self) -> list[str]:
        """Return the links that move and have no shape, nor any beyond them."""
        mechanism, model = self.mechanism, self.mechanism.model
        bare = ~mechanism.chains[self.owners].any(axis=0)
        return [name_of(model, "body", body) for body in model.jnt_bodyid[mechanism.joint_ids[bare]].tolist()]

    def _find_jaws(self) -> Array:
        """Put the one finger's tip on its pad, and return the point of the fixed jaw that it closes on."""
        moving = np.isin(self.owners, np.flatnonzero(self.own[self.tips[0]])).repeat(
            list(map(len, self.points))
        )
        skins = np.array([self._skin_at(self._pose(share, self.neutral)) for share in SHARES])
        joint = int(self.own[self.tips[0]].argmax())
        posture = self.mechanism.posture(self.data, self._pose(0.0, self.neutral))
        away = skins[0, ~moving].mean(axis=0) if self.mechanism.prismatic[joint] else posture.origins[joint]
        reach = np.linalg.norm(np.cross(skins[0, moving] - away, posture.axes[joint]), axis=1)
        pad, fixed = skins[:, moving][:, reach > 0.7 * reach.max()], skins[0, ~moving]
        gaps = np.array([cdist(points, fixed).min() for points in pad])
        shut = max(int(np.flatnonzero(gaps < gaps.min() + 0.03 * self.hand._size)[0]), 1)
        middle, heading = pad[shut - 1].mean(axis=0), unit((pad[shut] - pad[shut - 1]).mean(axis=0))
        tip = middle + ((pad[shut - 1] - middle) @ heading).max() * heading
        self.mechanism.move(self.data, self._pose(SHARES[shut - 1], self.neutral))
        for k in np.flatnonzero(self.owners == self.tips[0]):
            self._tip_points[k] = self.parts[k].pose(self.data).inverse().apply(tip)
        still = [
            (part.pose(self.data), *surface_points(part.shape, 3000))
            for part, owner in zip(self.parts, self.owners, strict=True)
            if not self.own[self.tips[0], owner] or owner < 0
        ]
        points, normals = (
            np.vstack([pose.apply(p) for pose, p, _ in still]),
            np.vstack([n @ pose.rotation.T for pose, _, n in still]),
        )
        distances = np.linalg.norm(points - tip, axis=1) + self.hand._size * (normals @ heading > -0.5)
        near = distances < distances.min() + 0.1 * reach.max()
        self._jaw_normal = normals[near][(normals[near] @ normals[near].T > 0.99).sum(axis=1).argmax()]
        return tip + ((points[distances.argmin()] - tip) @ self._jaw_normal) * self._jaw_normal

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

    def _posed(self, share: float, spread: Array) -> tuple[Array, Array]:
        """Return the fingertips, and the middles of the outer links."""
        if (key := (share, spread.tobytes())) not in self._poses:
            self.mechanism.move(self.data, self._pose(share, spread))
            origins, turns = (
                self.data.geom_xpos[self._geoms],
                self.data.geom_xmat[self._geoms].reshape(-1, 3, 3),
            )
            tips, middles = (
                (shares := self.owners == np.array(joints)[:, None])
                @ (origins + (turns @ points[..., None])[..., 0])
                / shares.sum(axis=1, keepdims=True)
                for joints, points in ((self.tips, self._tip_points), (self._outer, self._centres))
            )
            self._poses[key] = tips if self._jaw is None else np.vstack([tips, self._jaw]), middles
        return self._poses[key]

    def _skin_at(self, q: Array, points: list[Array] | None = None) -> Array:
        self.mechanism.move(self.data, q)
        return np.vstack(
            [
                part.pose(self.data).apply(own)
                for part, own in zip(self.parts, points or self.points, strict=True)
            ]
        )

    def _corners_at(self, q: Array) -> Array:
        return self._skin_at(q, [corners_of(part.shape) for part in self.parts])

    def _part_points(self) -> list[Array]:
        """Return points on each part. Small parts get more than their share, since they do the touching."""
        weights = np.array([part.radius for part in self.parts]) ** 1.5
        counts = np.maximum(_HAND_POINTS * weights / weights.sum(), 12).astype(int)
        return [
            _outline(part.shape, count, self.hand._fixed_jaw is None)
            for part, count in zip(self.parts, counts, strict=True)
        ]


@lru_cache(maxsize=256)
def corners_of(shape: Shape) -> Array:
    """Return points whose hull is the shape's."""
    points = shape.triangles(10_000)[0] if shape.radius else shape.vertices
    return points[ConvexHull(points, qhull_options="QJ").vertices] if len(points) > 50 else points


def _outline(shape: Shape, count: int, filled: bool) -> Array:
    """Return points on a shape that lie far from each other, so that its corners are among them.

    If it is `filled`, they lie on its hull: an object that reaches into a link's hollow is a poor start.
    """
    if filled and shape.kind == "mesh":
        shape = Shape("mesh", corners := corners_of(shape), ConvexHull(corners, qhull_options="QJ").simplices)
    points = np.vstack(
        [surface_points(shape, 6 * count)[0], corners_of(shape)[:: 1 + len(corners_of(shape)) // count]]
    )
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
    headings, count = unit(paths[:, 1:] - paths[:, :-1]), len(paths)
    ways = unit(paths[None, :, :-1] - paths[:, None, :-1])
    return (ways * (headings[:, None] - headings)).sum(axis=(1, 2, 3)) / (2 * (count - 1) * headings.shape[1])


def unit(vectors: Array) -> Array:
    return vectors / (np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True)) + 1e-300)
