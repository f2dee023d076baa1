"""Propose poses of the hand round the object, and judge them roughly, without any mechanics.

A pose starts from two opposite patches of the surface that fit between the fingers. The open hand comes in
until it nearly touches, and each finger then follows its free stroke until it meets the object's grid.
"""

from typing import NamedTuple

import mujoco
import numpy as np

from passivegrasp.engines.local.following.fixed_contacts import crossed
from passivegrasp.hands.pose import Pose, trusted_pose
from passivegrasp.model.values import Array
from passivegrasp.planning.object_grid import ObjectGrid, first_touches, free_travel
from passivegrasp.planning.preshapes import SHARES, Preshape, unit

TABLE_GAP = 5e-4  # m
_CLEARANCE = 2e-3  # m, of the open hand; less for an object that only just fits
_OPPOSITE = -0.8  # the cosine between the normals of two patches that can be pinched
_GLANCING = 0.35  # the cosine below which a finger only brushes past
_PINCHES = 300
_TWISTS = np.vstack([np.eye(6), -np.eye(6), unit(np.random.default_rng(0).normal(size=(96, 6)))])


class Proposal(NamedTuple):
    """An open hand that is ready to close. `frame` is its pose in the object's frame."""

    preshape: int
    opened: int  # the index of its share of the stroke
    frame: Pose
    approach: Array  # in the hand's frame
    touches: Array  # (fingers,): the index of the share at which each meets the object, or −1
    promise: float  # a rough measure of how well the first contacts cage the object


class Table(NamedTuple):
    """The plane under the object: a point `p` is above it if `p @ up > height`."""

    up: Array
    height: float


class Pinch(NamedTuple):
    """Two opposite patches of the surface."""

    middle: Array
    across: Array
    width: float


class Proposer:
    """`centre` is the object's centre of mass, and `reach` the size of hand and object together."""

    def __init__(
        self, preshapes: list[Preshape], grid: ObjectGrid, centre: Array, friction: float, table: Table | None
    ) -> None:
        self.preshapes, self.grid, self.centre, self.friction, self.table = (
            preshapes,
            grid,
            centre,
            friction,
            table,
        )
        self.long_axes = np.linalg.svd(grid.points - grid.points.mean(axis=0), full_matrices=False)[2]
        self.reach = grid.size + float(np.linalg.norm(np.ptp(preshapes[0].skins[0], axis=0)))
        rng, opening = np.random.default_rng(0), max(float(shape.openings.max()) for shape in preshapes)
        found = [pinch for first in range(_PINCHES) if (pinch := self._pinch(rng, first, opening))]
        # On a table, fingers cannot get under the object.
        self.pinches = [p for p in found if table is None or abs(p.across @ table.up) < 0.6] or found

    def ranked(self, rng: np.random.Generator, tries: int, parent: Proposal | None = None) -> list[Proposal]:
        """Return the usable ones of some random poses, the most promising first. They lie near a `parent`."""
        found = (self._fresh(rng) if parent is None else self._near(rng, parent) for _ in range(tries))
        return sorted(filter(None, found), key=lambda proposal: -proposal.promise)

    def _pinch(self, rng: np.random.Generator, first: int, opening: float) -> Pinch | None:
        points, normals, cell = self.grid.points, self.grid.normals, self.grid.cell
        offsets, cosines = points[first] - points, normals @ normals[first]
        depths, squares = offsets @ normals[first], np.einsum("ij,ij->i", offsets, offsets)
        facing = (cosines < _OPPOSITE) & (depths > 0) & (depths < opening)
        if not len(
            choices := np.flatnonzero(facing & (squares - depths**2 < (0.2 * depths + 3 * cell) ** 2))
        ):
            return None
        second = choices[rng.integers(len(choices))]
        beyond = np.einsum("ij,ij->i", points - points[second], points - points[second])
        near, far = (
            (squares < 25 * cell**2) & (cosines > 0.8),
            (beyond < 25 * cell**2) & (normals @ normals[second] > 0.8),
        )
        across = unit(normals[near].mean(axis=0) - normals[far].mean(axis=0))
        width = float(offsets[second] @ across)
        return Pinch(points[first] - width / 2 * across, across, width)

    def _fresh(self, rng: np.random.Generator) -> Proposal | None:
        number = int(rng.integers(len(self.preshapes)))
        shape, (middle, across, width) = self.preshapes[number], self.pinches[rng.integers(len(self.pinches))]
        if rng.random() < 0.5:  # a pinch through the centre of mass bears the most
            towards = self.centre - middle
            middle = middle + rng.uniform(0.5, 1) * (towards - (towards @ across) * across)
        rotation = self._turned(rng, across * (2 * rng.integers(2) - 1), middle) @ shape.axes.T
        openings, is_jaws = shape.openings, len(shape.tips) == 2
        widest = int(openings.argmax())
        closing = np.minimum.accumulate(openings[widest:])
        spare = min(0.4 * (closing[0] - width), _CLEARANCE)
        share = widest + float(np.interp(-width - 2 * spare, -closing, np.arange(len(closing))))
        if is_jaws and spare < _CLEARANCE / 20:
            return None
        if not is_jaws:  # two jaws must stay square to the patches; more fingers adapt
            rotation, share = _rotation(rng.normal(0, 0.15, 3)) @ rotation, min(share, 0.6 * len(SHARES))
            middle = middle + rng.normal(0, 0.06 * width, 3)
        there = [np.interp(share, np.arange(len(SHARES)), x) for x in shape.middles.T]
        opened = int(
            np.clip(share - rng.integers(2, 4 if self.table else 9), shape.first, len(shape.skins) - 1)
        )
        frame = trusted_pose(middle - rotation @ there, rotation)
        return self._approached(
            rng,
            number,
            opened,
            share,
            frame,
            max(spare / 2, _CLEARANCE / 20) if is_jaws else _CLEARANCE,
            is_fresh=True,
        )

    def _near(self, rng: np.random.Generator, parent: Proposal) -> Proposal | None:
        shape, size = self.preshapes[parent.preshape], rng.uniform(0.3, 1.0)
        turn, pivot = rng.normal(0, 0.15 * size, 3), shape.middles[len(SHARES) // 4]
        is_jaws = len(shape.tips) == 2
        rotation = _rotation((turn @ shape.axes[:, 0]) * shape.axes[:, 0] if is_jaws else turn)
        shift = shape.axes @ (rng.normal(0, 0.05 * size * self.grid.size, 3) * (0.3 * (not is_jaws), 1, 0.5))
        frame = parent.frame @ trusted_pose(pivot - rotation @ pivot + shift, rotation)
        return self._approached(
            rng,
            parent.preshape,
            parent.opened,
            parent.touches.max(),
            frame,
            _CLEARANCE / (5 if is_jaws else 1),
            is_fresh=False,
        )

    def _turned(self, rng: np.random.Generator, across: Array, middle: Array) -> Array:
        """Return the axes of a hand that closes along `across`, and comes from a likely or a random side."""
        any_way = rng.normal(size=3)
        ways = [
            any_way,
            any_way,
            self.centre - middle,
            *(self.long_axes[[0, 1, 1, 2]] * (2 * rng.integers(2) - 1)),
        ]
        way = ways[rng.integers(len(ways))]
        if self.table is not None and (way @ self.table.up > 0 or rng.random() < 0.5):
            way = (0, 0.3, 1)[rng.integers(3)] * unit(any_way) - self.table.up
        sideways = crossed(across[None], any_way[None])[0]
        outwards = unit(way - (way @ across) * across + 1e-6 * sideways * (np.abs(way).max() + 1e-6))
        return np.column_stack([across, crossed(outwards[None], across[None])[0], outwards])

    def _approached(
        self,
        rng: np.random.Generator,
        number: int,
        opened: int,
        shut: float,
        frame: Pose,
        clearance: float,
        is_fresh: bool,
    ) -> Proposal | None:
        """Bring the open hand in from afar. A fresh pose may go as far as it can, and any may stop short."""
        shape, pose = self.preshapes[number], np.column_stack([frame.rotation, frame.position])
        approach, length = shape.axes[:, 2], shape.finger_length
        if (table := self.table) is not None and len(shape.tips) > 2 and rng.random() < 0.5:
            approach = unit(approach - table.up @ frame.rotation)
        way, wanted = frame.rotation @ approach, 0.0
        if is_fresh:
            wanted = (
                length
                if rng.random() < (0.4 if len(shape.tips) > 2 else 0.2)
                else rng.uniform(-0.2, 0.5) * length
            )
        if table is not None:
            swept = shape.outline[opened : max(int(shut), opened) + 3]
            lowest = (swept @ (table.up @ frame.rotation)).min() + frame.position @ table.up - table.height
            if (sinking := -float(way @ table.up)) < -1e-3 or (sinking < 0.05 and lowest < TABLE_GAP):
                return None
            wanted = min(wanted, (lowest - TABLE_GAP) / max(sinking, 1e-3))
        depth = free_travel(self.grid.cells, shape.skins[opened], pose, way, -self.reach, wanted, clearance)
        if depth < -length or (shape.has_fixed_jaw and depth < min(wanted, -0.2 * length) - clearance):
            return None
        pose[:, 3] += depth * way
        found = np.zeros((len(shape.fingers), 8))
        first_touches(self.grid.cells, shape.fingers, pose, opened, found)
        found[found[:, 7] < _GLANCING, 0] = -1
        touching = found[found[:, 0] >= 0]
        if shape.has_fixed_jaw and len(touching):  # the object is pushed across to it
            touching = np.vstack([touching[0], touching[0] * (1, 1, 1, 1, -1, -1, -1, 1)])
            touching[1, 4:7] = frame.rotation @ shape.axes[:, 0] * (2 * shape.thumb - 1)
            touching[1, 1:4] -= touching[1, 4:7] * shape.openings[int(touching[0, 0])]
        elif found[shape.thumb, 0] < 0 or len(touching) < 2:
            return None
        evenly = 1 / (1 + touching[:, 0].std() / 6)
        promise = self._caging(touching[:, 1:4], touching[:, 4:7]) * float(touching[:, 7].mean()) * evenly
        return Proposal(
            number,
            opened,
            trusted_pose(pose[:, 3].copy(), frame.rotation),
            approach,
            found[:, 0].copy(),
            promise,
        )

    def _caging(self, points: Array, inward: Array) -> float:
        """Return the least resistance that unit presses at the points, with friction, give to any motion."""
        x, y, z = ((points - self.centre) / (self.grid.size / 2)).T
        zero = np.zeros(len(x))
        speeds = _TWISTS[:, :3, None] + (
            _TWISTS[:, 3:] @ np.array([[zero, -z, y], [z, zero, -x], [-y, x, zero]]).reshape(3, -1)
        ).reshape(len(_TWISTS), 3, -1)
        into = -(speeds * inward.T).sum(axis=1)
        along = np.sqrt(np.maximum((speeds**2).sum(axis=1) - into**2, 0))
        spin = 0.15 * np.abs(_TWISTS[:, 3:] @ inward.T)  # pads are not points
        resistance = np.sort(np.maximum(into + self.friction * (along + spin), 0).sum(axis=1))
        return float(resistance[:4].mean() + resistance[: len(resistance) // 4].mean() / 4)


def _rotation(turn: Array) -> Array:
    wxyz, matrix = np.array([1.0, 0, 0, 0]), np.empty(9)
    mujoco.mju_quatIntegrate(wxyz, turn, 1.0)
    mujoco.mju_quat2Mat(matrix, wxyz)
    return matrix.reshape(3, 3)
