"""An import's contacts: firm ones, on the true surfaces of the hand and the object."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from passivegrasp.engines.local.following.stage import Records
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.hands.pose import geom_pose
from passivegrasp.model.values import AnyArray, Array
from passivegrasp.scenes.contacts.bearing import SEARCH, SOLID_PAIR, solid_pairs
from passivegrasp.scenes.contacts.features import COLUMNS, CROSSING, FACING, GAP, RISE
from passivegrasp.scenes.contacts.overlaps import parting_move
from passivegrasp.scenes.contacts.pair_search import winding_number
from passivegrasp.scenes.contacts.pairs import best_first, moved
from passivegrasp.scenes.contacts.patches import merge_distance
from passivegrasp.scenes.contacts.solids import Solids, find_contacts
from passivegrasp.scenes.contacts.source import ContactSource, Sizes
from passivegrasp.scenes.participants import HeldObject, Linkage, gripping_bodies
from passivegrasp.scenes.settings import GIVE, ImportSettings

_ENCLOSED = 0.9  # a winding number: an open bowl wraps a point by more than a half, but never wholly
_WINDOW = 0.3  # of the reach: one link's points seldom overtake each other by more within a stage
_WIDENING = (0.002, 0.01, 0.05)  # of the smaller solid: the reaches within which the nearest pair is sought
_PASSING = 1e-3  # m: two links that start this deep in each other pass through


class TrueSurfaces(ContactSource):
    """An overlap that the scene comes with counts as a touch with no force, for the whole path.

    Attributes:
        pairs: A SOLID_PAIR for each of the hand's geoms with each of the object's.
        depths: How deep each of those overlapped, in m.
    """

    exact = True
    _link_gap = 0.5  # of the look-ahead: fingers side by side are always near, and seldom meet

    def __init__(
        self, model: Any, hand: Solids, body: Solids, held: HeldObject, sizes: Sizes, settings: ImportSettings
    ) -> None:
        self._model, self.hand, self.body, self._sizes, self._settings = model, hand, body, sizes, settings
        self.merge = merge_distance(settings.hand_size, 2 * held.radius)
        own, other = np.indices((len(hand.geoms), len(body.geoms))).reshape(2, -1)
        self.pairs, self._links = np.zeros(len(own), SOLID_PAIR), hand.meeting(model, settings.hand_size)
        self.pairs["geoms"] = np.column_stack([hand.geoms[own], body.geoms[other]])
        self.pairs["first"], self.pairs["second"], self.depths = (
            hand.table[own],
            body.table[other],
            np.zeros(len(own)),
        )

    def near_geoms(self, data: Any) -> None:
        return None

    def attach(self, linkage: Linkage, suction: Array) -> None:
        model, settings = self._model, self._settings
        stiffness, self.suction = np.full(model.nbody, settings.firmness), suction.copy()
        if settings.contact_stiffness or settings.adhesion:
            for body, name in enumerate(name_of(model, "body", k) for k in range(model.nbody)):
                stiffness[body] = settings.contact_stiffness.get(name, settings.firmness)
                self.suction[body] = settings.adhesion.get(name, suction[body])
        self._stickiness = getattr(model, "geom_adhesion", np.zeros(model.ngeom))
        self.pulls, grips = (
            bool(self.suction.any() or self._stickiness.any()),
            gripping_bodies(model, linkage),
        )
        for pairs in (self.pairs, self._links):
            geoms = pairs["geoms"][:, 0]
            bodies, friction = model.geom_bodyid[pairs["geoms"]], model.geom_friction[geoms]
            pairs["link"], pairs["pushed"] = linkage.links[bodies].T
            pairs["grips"], pairs["stiffness"] = grips[bodies[:, 0]], stiffness[bodies[:, 0]]
            pairs["friction"] = friction[:, 0] * (model.geom_condim[geoms] > 1)
            twists = (model.geom_condim[geoms] > 3) & (friction[:, 0] > 0)
            pairs["radius"] = twists * friction[:, 1] / np.where(twists, friction[:, 0], 1.0)

    def first(self, data: Any, centre: Array) -> tuple[Records, Array]:
        between = data.geom_xpos[self.pairs["geoms"][:, 0]] - data.geom_xpos[self.pairs["geoms"][:, 1]]
        for k in np.flatnonzero(
            np.linalg.norm(between, axis=1) < self.pairs["first"]["extent"] + self.pairs["second"]["extent"]
        ):
            self._undo_overlap(data, int(k))
        links, merge = self._links, self.merge
        found = find_contacts(
            self.hand.core, self.hand.core, links, data, centre, (0.0, 0.0, 2 * _PASSING, merge)
        )
        for geoms, gap in zip(found["shapes"], found["gap"].tolist(), strict=True):
            k = (links["geoms"] == geoms).all(axis=1).argmax()
            links["slack"][k] = min(links["slack"][k], gap)
        self._links = links[links["slack"] > -_PASSING]
        contacts = self.find(data, centre, self._sizes.first_look_ahead)
        return contacts, np.outer(np.maximum(-contacts["gap"] * contacts["stiffness"], 0), [1.0, 0, 0, 0])

    def find(self, data: Any, centre: Array, look_ahead: float) -> Records:
        hand, window, merge = self.hand.core, _WINDOW * self._sizes.reach, self.merge
        found = find_contacts(
            hand, self.body.core, self.pairs, data, centre, (look_ahead, window, 0.7 * window, merge)
        )
        if self.pulls:
            found["adhesion"] = self.adhesions(found["shapes"][:, 0], found["gap"])
        between = find_contacts(
            hand, hand, self._links, data, centre, (self._link_gap * look_ahead, window / 3, window, merge)
        )
        return np.concatenate([found, between], dtype=found.dtype) if len(between) else found

    def adhesions(self, geoms: AnyArray, gaps: Array) -> Array:
        """Return the pull at each of some points. A link's is shared among its points that are sealed."""
        sealed, bodies = gaps < self._sizes.reach / 4, self._model.geom_bodyid[geoms]
        counts = np.bincount(bodies, sealed, len(self.suction)).clip(1)
        return sealed * (self.suction[bodies] / counts[bodies] + self._stickiness[geoms])

    def for_closing(self, share: float, hardening: float, link_gap: float) -> None:
        """Scale the friction on the object and all stiffness, and let links slide on each other freely."""
        self.pairs["friction"] *= share
        self._links["friction"], self._link_gap = 0.0, link_gap
        for pairs in (self.pairs, self._links):
            pairs["stiffness"] *= hardening

    def touches(self, data: Any, reach: float, window: float) -> Iterator[tuple[Any, Array]]:
        """Yield each SOLID_PAIR with a gap below `reach`, and its pairs of features in the world's frame."""
        for k, pair in enumerate(self.pairs):
            rows = self._search(
                data,
                k,
                reach,
                window,
                2 * self.depths[k] * (not pair["shift"].any()) + self._sizes.reach / 100,
            )
            rows = rows[(rows[:, RISE] != CROSSING) & (rows[:, GAP] <= reach)]
            if len(rows):
                rows[:, GAP] -= pair["slack"]
                yield pair, moved(rows, geom_pose(data, pair["geoms"][1]))

    def _search(
        self, data: Any, k: int, reach: float, window: float, depth: float, exhaustive: bool = True
    ) -> Array:
        lengths, room = np.array([(reach, window, depth, 0.0)], SEARCH), 512
        while True:
            rows, pair = np.empty((room, COLUMNS)), self.pairs[k : k + 1]
            count = solid_pairs(
                self.hand.core,
                self.body.core,
                pair,
                data.geom_xpos,
                data.geom_xmat,
                lengths,
                rows,
                exhaustive,
            )
            if count <= room:
                return rows[:count]
            room = count

    def _undo_overlap(self, data: Any, k: int) -> None:
        pair = self.pairs[k]
        first, second = pair["first"], pair["second"]
        size = min(first["size"], second["size"])

        def search(shift: Array, reach: float, depth: float, exhaustive: bool) -> Array:
            pair["shift"] = shift
            # With no bound at first, the walk would dwell on far faces that are all about as near.
            for share in _WIDENING if reach == np.inf else ():
                if len(rows := self._search(data, k, share * size, 0.0, depth, exhaustive)):
                    return rows
            return self._search(data, k, reach, 0.0, depth, exhaustive)

        rows, shift = search(np.zeros(3), _WIDENING[0] * size, 2e-7 * size, False), np.zeros(3)
        nearest = rows[best_first(rows)[0]] if len(rows) else np.zeros(COLUMNS)
        if (rows[:, RISE] == CROSSING).any() or (
            not nearest[FACING] and self._is_enclosed(data, pair["geoms"])
        ):
            shift = parting_move(
                search, size, 2 * self._settings.hand_size, first["radius"] + second["radius"]
            )
            rows = search(shift, np.inf, 2e-7 * size, False)
            nearest = rows[best_first(rows)[0]] if len(rows) else np.zeros(COLUMNS)
        pair["shift"], pair["slack"] = shift, nearest[GAP] if shift.any() else min(nearest[GAP], 0.0)
        self.depths[k] = max(np.linalg.norm(shift) - pair["slack"], 0.0)
        if pair["stiffness"] * self.depths[k] <= 2 * GIVE * self._settings.firmness * (
            pair["stiffness"] != self._settings.firmness
        ):
            pair["shift"], pair["slack"] = 0.0, 0.0  # a soft pad that the squeeze has pressed in

    def _is_enclosed(self, data: Any, geoms: AnyArray) -> bool:
        """Return whether one of two solids lies within the other, though their surfaces do not cross."""
        sides = [
            (solids.shapes[g], geom_pose(data, g))
            for solids, g in zip((self.hand, self.body), geoms.tolist(), strict=True)
        ]
        for (inner, placed), (outer, frame) in (sides, sides[::-1]):
            corner = frame.inverse().apply(placed.apply(inner.vertices[0]))
            boxed = (outer.bounds[0] < corner).all() and (corner < outer.bounds[1]).all()
            if boxed and winding_number(outer.core.vertices, outer.core.faces, tuple(corner)) > _ENCLOSED:
                return True
        return False
