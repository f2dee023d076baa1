"""A scene's limits and equalities.

In a simulation they are the springs that MuJoCo makes of them. In an import they are rigid, unless the file
makes them softer than MuJoCo's default or states their stiffness.
"""

import math
from typing import Any

import mujoco
import numpy as np

from passivegrasp.engines.local.following.stage import Records
from passivegrasp.hands.mechanism import versions
from passivegrasp.hands.mechanism.enums import DISABLE, EQUALITY, JOINT
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.hands.mechanism.transmissions import NARROWEST_RANGE, independent_rows, narrow_tendons
from passivegrasp.model.values import AnyArray, Array
from passivegrasp.scenes.forces.passive import are_cables, coordinate_arms
from passivegrasp.scenes.forces.rows import RowReader, make_rows

_USUAL_TIME = 0.02  # s: MuJoCo's default time constant


class Limits(RowReader):
    """Each end of a range is a stop. In an import, a range with hardly any room is one rigid row instead.

    A stop that is meant to be soft has the type `spring`.
    """

    def __init__(self, model: Any, data: Any, firm: bool) -> None:
        self._model, on = model, not model.opt.disableflags & (DISABLE.LIMIT | DISABLE.CONSTRAINT)
        joints = self._joints = np.flatnonzero(model.jnt_limited * on)
        tendons = self._tendons = np.flatnonzero(model.tendon_limited * on)
        self._balls = np.flatnonzero(model.jnt_type[joints] == JOINT.BALL)
        self.curved = bool(len(self._balls)) or are_cables(model, tendons)

        def both(of_joints: AnyArray, of_tendons: AnyArray) -> AnyArray:
            return np.concatenate([of_joints[joints], of_tendons[tendons]])

        ranges, references = (
            both(model.jnt_range, model.tendon_range),
            both(model.jnt_solref, model.tendon_solref_lim),
        )
        lightness = both(model.dof_invweight0[model.jnt_dofadr], model.tendon_invweight0).clip(1e-15)
        stiffness = (
            full_stiffness(model, references, both(model.jnt_solimp, model.tendon_solimp_lim)) / lightness
        )
        soft, rigid = _is_meant_soft(references), np.zeros(len(ranges), bool)
        if firm:
            rigid = (
                both(np.ptp(model.jnt_range, axis=1) < NARROWEST_RANGE, narrow_tendons(model, data)) & ~soft
            )
            stiffness[~soft] = math.inf
        ends = np.column_stack([np.ones(len(ranges), bool), ~rigid])
        ends[self._balls] = False, True
        self._of, sides = np.nonzero(ends)
        self._signs, of = 1.0 - 2 * sides, self._of
        self._ends = ranges[of, sides] + self._signs * both(model.jnt_margin, model.tendon_margin)[of]
        self._rows = make_rows(len(of), stiffness=stiffness[of], lowest=np.where(rigid[of], -math.inf, 0.0))
        names = [name_of(model, "joint", j) for j in joints.tolist()] + [
            name_of(model, "tendon", t) for t in tendons.tolist()
        ]
        self.types = np.where(rigid, "rigid", np.where(soft, "spring", "stop"))[of].tolist()
        words = np.where(rigid[of], "range", np.where(sides, "high", "low")).tolist()
        self.names = [f"{names[k]}/{word}" for k, word in zip(of.tolist(), words, strict=True)]
        if firm:  # a pose that oversteps a rigid limit is taken as it is
            travel = self.read(data)[0]["travel"]
            self._ends += self._signs * np.where(rigid[of], travel, np.minimum(travel, 0) * ~soft[of])

    def read(self, data: Any) -> tuple[Records, Array]:
        model, starts = self._model, self._model.jnt_qposadr[self._joints]
        places = np.append(data.qpos[starts], data.ten_length[self._tendons])
        arms = coordinate_arms(model, data, model.jnt_dofadr[self._joints], self._tendons)
        for k in self._balls.tolist():
            turn, dof = np.empty(3), model.jnt_dofadr[self._joints[k]]
            mujoco.mju_quat2Vel(turn, data.qpos[starts[k] : starts[k] + 4], 1.0)
            places[k] = mujoco.mju_normalize3(turn)
            arms[k, dof : dof + 3] = turn
        rows = self._rows.copy()
        rows["travel"] = self._signs * (places[self._of] - self._ends)
        return rows, arms[self._of] * self._signs[:, None]


class Equalities(RowReader):
    """Of the rigid rows, only independent ones are kept, each with 1 or −1 as its largest arm."""

    def __init__(self, model: Any, data: Any, firm: bool) -> None:
        self._model, self.names, self.types, self.curved = model, [], [], False
        if not data.ne:
            return
        ids, arms = data.efc_id[: data.ne], versions.equality_jacobian(model, data)
        rigid, kept = ~_is_meant_soft(model.eq_solref[ids]) & firm, model.eq_type[ids] <= EQUALITY.TENDON
        if rigid.any():
            kept[np.delete(np.flatnonzero(rigid), independent_rows(arms[rigid]))] = False
        self._kept, ids, self._rigid = np.flatnonzero(kept), ids[kept], rigid[kept]
        self._sizes = np.where(self._rigid, np.abs(arms[kept]).max(axis=1, initial=0), 1.0)
        self._errors, self._rows = data.efc_pos[self._kept] * self._rigid, make_rows(len(ids))
        self.names = [name_of(model, "equality", k) for k in ids.tolist()]
        self.types = ["rigid" if is_rigid else "spring" for is_rigid in self._rigid.tolist()]
        self.curved = bool((model.eq_type[ids] != EQUALITY.JOINT).any() or model.eq_data[ids, 2:5].any())

    def read(self, data: Any) -> tuple[Records, Array]:
        model, kept, rows = self._model, self._kept, self._rows.copy()
        flags = model.opt.disableflags
        model.opt.disableflags = flags | DISABLE.CONTACT | DISABLE.LIMIT | DISABLE.FRICTIONLOSS
        mujoco.mj_makeConstraint(model, data)
        model.opt.disableflags, factors = flags, data.efc_KBIP
        rows["stiffness"] = np.where(
            self._rigid, math.inf, (data.efc_D * factors[:, 0] * factors[:, 2])[kept]
        )
        rows["travel"] = (data.efc_pos[kept] - self._errors) / self._sizes
        return rows, versions.equality_jacobian(model, data)[kept] / self._sizes[:, None]


def shortest_time(model: Any) -> float:
    """Return the least time constant that a model lets a constraint have."""
    return 0.0 if model.opt.disableflags & DISABLE.REFSAFE else 2 * model.opt.timestep


def full_stiffness(model: Any, references: Array, impedances: Array) -> Array:
    """Return the stiffness of MuJoCo's constraints at their full impedance, for an inverse weight of 1.

    A positive reference is a time constant and a damping ratio; a negative one, a stiffness and a damping.
    """
    first, second = references.T
    times = np.maximum(first, shortest_time(model)) * second
    return np.where(first > 0, 1 / np.maximum(times**2, 1e-18), -first) / (
        1 - impedances[:, 1].clip(1e-4, 0.9999)
    )


def _is_meant_soft(references: Array) -> AnyArray:
    return (references[:, 0] <= 0) | (references[:, 0] > _USUAL_TIME)
