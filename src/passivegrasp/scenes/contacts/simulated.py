"""A simulation's contacts: those of MuJoCo's own collision pass, as soft as MuJoCo makes them."""

import ctypes
import math
from functools import cache
from typing import Any

import mujoco
import numpy as np

from passivegrasp.engines.local.following.stage import CONTACT, OBJECT, Records
from passivegrasp.hands.mechanism.versions import gap_widens_margin
from passivegrasp.model.values import Array
from passivegrasp.scenes.contacts.reading import GEOM_FACTS, SOFTNESS, describe_contacts, resting_pressures
from passivegrasp.scenes.contacts.source import ContactSource, Sizes
from passivegrasp.scenes.forces.constraints import shortest_time
from passivegrasp.scenes.participants import IGNORED, HeldObject, Indices, Linkage, gripping_bodies

_FIELDS = ("dist", "pos", "frame", "includemargin", "friction", "solref", "solimp", "dim", "geom")
_SAME_POINT = 0.004  # m: a point that is about to touch adds nothing this near to one that does
_STILL, _INSTANT = 1e-4, 0.01  # a speed in m/s or rad/s, and the seconds within which it must stay so low
_AT_REST = 0.25  # a force further than this share from that of the contact's depth belongs to a motion


class SimulatedContacts(ContactSource):
    """Made from a state that MuJoCo has computed."""

    exact = False

    def __init__(self, model: Any, data: Any, held: HeldObject, sizes: Sizes) -> None:
        self._model, self._held, self._look_ahead = model, held, 0.0
        self._margins = {key: getattr(model, key).copy() for key in _MARGINS}
        self._touching, self._forces = _contact_records(data).copy(), _contact_forces(model, data)
        self._is_still = max(np.abs(data.qvel).max(), _INSTANT * np.abs(data.qacc).max()) < _STILL
        self._first_look_ahead, self._view = sizes.first_look_ahead, self._touching[:0]

    def near_geoms(self, data: Any) -> Indices:
        self._ahead = self._collide(data, self._first_look_ahead).copy()
        return self._ahead["geom"][self._ahead["geom"].min(axis=1) >= 0]

    def attach(self, linkage: Linkage, suction: Array) -> None:
        model, bodies = self._model, self._model.geom_bodyid
        facts = self._facts = np.zeros(model.ngeom, GEOM_FACTS)
        facts["link"], facts["body"], facts["range"] = (
            linkage.links[bodies],
            bodies,
            self._margins["geom_gap"],
        )
        facts["lightness"], facts["suction"] = model.body_invweight0[bodies, 0], suction[bodies]
        facts["grips"] = gripping_bodies(model, linkage)[bodies]
        pyramid = model.opt.impratio * (model.opt.cone == mujoco.mjtCone.mjCONE_PYRAMIDAL)
        self._softness = np.array([(shortest_time(model), pyramid)], SOFTNESS)

    def first(self, data: Any, centre: Array) -> tuple[Records, Array]:
        """Each contact starts with MuJoCo's force, or with that at which its depth would rest."""
        touching, links = self._touching, self._facts["link"][self._touching["geom"]]
        counted = (
            (touching["geom"].min(axis=1) >= 0) & (links[:, 0] != links[:, 1]) & (links.min(axis=1) > IGNORED)
        )
        contacts, forces = self._described(touching, centre), self._forces[counted]
        forces[links[counted, 0] == OBJECT, 1] *= -1  # the tangent stays, and the normal turns round
        laws, margins = np.empty((len(contacts), 2)), touching["includemargin"][counted]
        contacts["gap"], contacts["slack"] = contacts["gap"] + contacts["slack"] - margins, margins
        resting_pressures(contacts, laws)
        resting, slopes = laws.T
        moving = np.abs(forces[:, 0] - resting) > _AT_REST * resting.max(initial=0)
        if self._is_still:  # where only MuJoCo's no-slip pass holds a joint, depths and forces part ways
            deeper = np.where(~moving & (resting > 0), forces[:, 0] - resting, 0.0) / slopes.clip(1e-9)
            contacts["gap"], contacts["slack"] = contacts["gap"] - deeper, margins + deeper
        forces[moving] = np.outer(resting[moving], [1, 0, 0, 0])
        forces[:, 0], forces[:, 3] = (
            forces[:, 0].clip(0),
            forces[:, 3] / np.where(contacts["radius"], contacts["radius"], math.inf),
        )
        coming = self._described(self._ahead, centre)
        coming = coming[(coming["gap"] > 0) & (coming["adhesion"] == 0)]
        same = (coming["shapes"][:, None] == contacts["shapes"]).all(axis=2)
        near = np.linalg.norm(coming["point"][:, None] - contacts["point"], axis=2) < _SAME_POINT
        coming = coming[~(same & near).any(axis=1)]
        return np.concatenate([contacts, coming], dtype=CONTACT), np.vstack(
            [forces, np.zeros((len(coming), 4))]
        )

    def find(self, data: Any, centre: Array, look_ahead: float) -> Records:
        return self._described(self._collide(data, look_ahead), centre, merging=True)

    def restore(self, model: Any) -> None:
        for key, values in self._margins.items():
            getattr(model, key)[:] = values

    def _collide(self, data: Any, look_ahead: float) -> Records:
        """Run a collision pass that also reports what lies within a distance of the object, with no force."""
        model, geoms, more = self._model, self._held.geoms, look_ahead - self._look_ahead
        if more:
            pairs, self._look_ahead = geoms[model.pair_geom1] | geoms[model.pair_geom2], look_ahead
            for key in ("gap",) if gap_widens_margin() else ("gap", "margin"):
                getattr(model, f"geom_{key}")[geoms] += more
                getattr(model, f"pair_{key}")[pairs] += more
            model.body_margin[self._held.bodies] += more
        mujoco.mj_collision(model, data)
        if data.ncon > len(self._view):  # contacts always start at the same place in MuJoCo's arena
            self._view = _contact_records(data)
        return self._view[: data.ncon]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_view": self._view[:0].copy()}

    def _described(self, found: Records, centre: Array, merging: bool = False) -> Records:
        contacts = np.zeros(len(found) + 1, CONTACT)
        stickiness = found["adhesion"].copy() if "adhesion" in _layout().names else np.zeros(len(found))
        return contacts[
            : describe_contacts(found, stickiness, self._facts, self._softness, centre, merging, contacts)
        ]


_MARGINS = ("geom_gap", "geom_margin", "pair_gap", "pair_margin", "body_margin")


def _contact_forces(model: Any, data: Any) -> Array:
    """Return each contact's pressure, two frictions and moment, on the second geom in the contact's frame."""
    local = np.zeros((data.ncon, 6))
    for k in range(data.ncon):
        mujoco.mj_contactForce(model, data, k, local[k])
    local[:, 0] += getattr(data.contact, "adhesion", 0.0)
    return local[:, :4]


def _contact_records(data: Any) -> Records:
    """Return a view of `data.contact` that a kernel can read. It is good until the next collision pass."""
    layout, first = _layout(), data.contact.dist  # the first field, and a view of MuJoCo's own array
    if not len(first):
        return np.zeros(0, layout)
    memory = (ctypes.c_char * (len(first) * layout.itemsize)).from_address(
        first.__array_interface__["data"][0]
    )
    return np.frombuffer(memory, layout)


@cache
def _layout() -> Any:
    """Return the layout of MuJoCo's `mjContact`, which is measured because it differs between versions."""
    balls = '<body><freejoint/><geom size="1"/></body>' * 3
    model = mujoco.MjModel.from_xml_string(f"<mujoco><worldbody>{balls}</worldbody></mujoco>")
    data = mujoco.MjData(model)
    mujoco.mj_fwdPosition(model, data)
    names = [*_FIELDS, *["adhesion"] * hasattr(data.contact, "adhesion")]
    views = [getattr(data.contact, name) for name in names]
    offsets = [view.ctypes.data - views[0].ctypes.data for view in views]
    formats = [(view.dtype, view.shape[1:]) if view.ndim > 1 else view.dtype for view in views]
    return np.dtype(
        {"names": names, "formats": formats, "offsets": offsets, "itemsize": views[0].strides[0]}, align=True
    )
