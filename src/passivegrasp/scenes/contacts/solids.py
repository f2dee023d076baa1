"""The true shapes of some geoms, ready for the search, and which of a hand's can meet each other."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import mujoco
import numpy as np

from passivegrasp.engines.local.following.stage import CONTACT, Records
from passivegrasp.hands.geometry.cores import Core, joined
from passivegrasp.hands.geometry.shapes import Shape
from passivegrasp.hands.mechanism.enums import EQUALITY, scalar_joints
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.hands.reading.links import geom_shape
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import AnyArray, Array
from passivegrasp.scenes.contacts.bearing import SEARCH, SOLID_PAIR, bearing_contacts
from passivegrasp.scenes.contacts.features import COLUMNS
from passivegrasp.scenes.contacts.pair_search import SOLID
from passivegrasp.scenes.participants import colliding

MOST_ROWS = 20_000  # pairs of features of two solids
_NEIGHBOURS = 0.015  # of the hand's size: jointed or coupled links that are drawn this near are made to fit


class Solids:
    """`table` has a SOLID for each of the `geoms`, whose roots are in `core`."""

    def __init__(self, shapes: Mapping[int, Shape]) -> None:
        self.shapes, self.geoms = dict(shapes), np.array(list(shapes), np.int64)
        rows = [
            (
                0,
                s.radius,
                s.bounds[1, 0] * (s.kind == "cylinder"),
                s.size,
                np.linalg.norm(np.abs(s.bounds).max(axis=0)),
            )
            for s in shapes.values()
        ]
        self.table = np.array(rows, SOLID)
        self.table["root"] = self._joined[1]
        self._meeting: Records | None = None

    @property
    def core(self) -> Core:
        return self._joined[0]

    def meeting(self, model: Any, size: float) -> Records:
        """Return a SOLID_PAIR for each two of a hand's geoms that may collide, with its geoms and solids.

        MuJoCo's filters apply. Links that touch in the hand's zero pose are drawn so on purpose.
        """
        if self._meeting is None:
            places = np.argwhere(np.triu(_may_collide(model, self.geoms)))
            pairs = np.zeros(len(places), SOLID_PAIR)
            pairs["geoms"], pairs["first"], pairs["second"] = self.geoms[places], *self.table[places.T]
            data, joints = mujoco.MjData(model), scalar_joints(model) & (model.jnt_limited > 0)
            at = model.jnt_qposadr[joints]
            data.qpos[at] = data.qpos[at].clip(*model.jnt_range[joints].T)
            mujoco.mj_kinematics(model, data)
            near = find_contacts(
                self.core, self.core, pairs, data, np.zeros(3), (_NEIGHBOURS * size, 0.0, size / 100, size)
            )
            bodies = model.geom_bodyid[near["shapes"]]
            fitted = bodies[(near["gap"] < -1e-4 * size) | _are_related(model)[tuple(bodies.T)]]
            skipped = np.zeros((model.nbody, model.nbody), bool)
            skipped[tuple(fitted.T)] = True
            self._meeting = pairs[~skipped[tuple(model.geom_bodyid[pairs["geoms"]].T)]]
        return self._meeting.copy()

    @cached_property
    def _joined(self) -> tuple[Core, AnyArray]:
        cores = [shape.core for shape in self.shapes.values()]
        return joined(cores) if len(cores) > 1 else (cores[0], np.zeros(1, np.int64))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_joined"}


def solids_of(model: Any, body: int) -> tuple[Solids, Solids]:
    """Return the solids of a saved import: the hand's, and those of the object on a body."""
    inside, shapes = model.body_weldid[model.geom_bodyid] == model.body_weldid[body], {}
    for geom in np.flatnonzero(colliding(model)).tolist():
        if (shape := geom_shape(model, geom)) is None:
            raise InputError(
                f"the geom {name_of(model, 'geom', geom)!r} is a plane or a terrain, and an import's "
                "true surfaces have none; use a box"
            )
        shapes[geom] = (
            shape if inside[geom] or shape.kind == "mesh" else shape.of_a_link
        )  # meshes were saved as cores
    hand, held = ({g: shape for g, shape in shapes.items() if inside[g] == side} for side in (False, True))
    if not hand or not held:
        raise InputError("the hand or the object has no geom that collides")
    return Solids(hand), Solids(held)


def find_contacts(
    a: Core, b: Core, pairs: Records, data: Any, centre: Array, lengths: tuple[float, ...]
) -> Records:
    """Return the contacts of some pairs in the pose of `data`. `lengths` are the fields of a SEARCH."""
    search, rows, room = np.array([lengths], SEARCH), np.empty((MOST_ROWS, COLUMNS)), 96
    while True:
        out = np.zeros(room, CONTACT)
        count = bearing_contacts(a, b, pairs, data.geom_xpos, data.geom_xmat, centre, search, rows, out)
        if count < room - 16:
            return out[:count]
        room *= 4


def _may_collide(model: Any, geoms: AnyArray) -> Array:
    bodies = model.geom_bodyid[geoms]
    welds, masks = (
        model.body_weldid[bodies],
        (model.geom_contype[geoms, None] & model.geom_conaffinity[geoms]) != 0,
    )
    children = model.body_weldid[model.body_parentid[welds]][:, None] == welds
    excluded = np.isin((bodies[:, None] << 16) + bodies, model.exclude_signature)
    return (masks | masks.T) & (welds[:, None] != welds) & ~(children | children.T | excluded | excluded.T)


def _are_related(model: Any) -> Array:
    """Return, for each two bodies, whether one carries the other or a coupling joins their fingers."""
    carries = np.eye(model.nbody, dtype=bool)
    for body in range(1, model.nbody):
        carries[body] |= carries[model.body_parentid[body]]
    carries = carries[:, model.body_weldid]
    coupled = np.zeros(model.nbody, bool)
    for kind, is_site, *ends in zip(
        model.eq_type,
        model.eq_objtype == int(mujoco.mjtObj.mjOBJ_SITE),
        model.eq_obj1id,
        model.eq_obj2id,
        strict=True,
    ):
        if kind <= EQUALITY.JOINT:
            owners = (
                model.jnt_bodyid
                if kind == EQUALITY.JOINT
                else model.site_bodyid
                if is_site
                else np.arange(model.nbody)
            )
            for body in owners[[end for end in ends if end >= 0]]:
                coupled |= (carries[body] | carries[:, body]) & (model.body_weldid > 0)
    return carries | carries.T | np.outer(coupled, coupled)
