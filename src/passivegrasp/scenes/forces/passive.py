"""A scene's springs and dry friction."""

import math
from typing import Any

import mujoco
import numpy as np

from passivegrasp.engines.local.following.stage import Records
from passivegrasp.hands.mechanism import versions
from passivegrasp.hands.mechanism.enums import DISABLE, JOINT, WRAP
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.values import AnyArray, Array
from passivegrasp.scenes.forces.rows import RowReader, make_rows


class Springs(RowReader):
    """A tendon's spring with a dead band is two rows, of which one only pulls and the other only pushes."""

    def __init__(self, model: Any) -> None:
        self._model = model
        factors = versions.spring_polynomials(model, model.dof_jntid)
        sprung = np.count_nonzero(factors, axis=1) * (not model.opt.disableflags & versions.SPRINGS_DISABLED)
        self._dofs, tendons = np.flatnonzero(sprung[: model.nv]), np.flatnonzero(sprung[model.nv :])
        slack = model.tendon_lengthspring[tendons]
        banded = slack[:, 0] < slack[:, 1]
        self._tendons, self._rests = (
            np.append(tendons, tendons[banded]),
            np.append(slack[:, 1], slack[banded, 0]),
        )
        # The sign of the stretch at which each row acts, or zero for both.
        self._sides = np.concatenate([np.zeros(len(self._dofs)), banded, -np.ones(banded.sum())])
        self._factors = factors[np.append(self._dofs, model.nv + self._tendons)]
        joints = model.dof_jntid[self._dofs]
        names = [name_of(model, "joint", j) for j in joints] + [
            name_of(model, "tendon", t) for t in self._tendons.tolist()
        ]
        self.names, self.types = [f"{name}/spring" for name in names], ["spring"] * len(names)
        nonlinear = self._factors[:, 1:].any() or (model.jnt_type[joints] < JOINT.SLIDE).any()
        self.curved = bool(nonlinear) or are_cables(model, self._tendons)

    def read(self, data: Any) -> tuple[Records, Array]:
        model, turned = self._model, np.empty(self._model.nv)
        mujoco.mj_differentiatePos(model, turned, 1.0, model.qpos_spring, data.qpos)
        stretches = np.append(turned[self._dofs], data.ten_length[self._tendons] - self._rests)
        taut = np.where(stretches * self._sides < 0, 0.0, stretches)
        degrees = np.arange(self._factors.shape[1])
        terms = self._factors * taut[:, None] ** degrees
        ends = np.where(self._sides < 0, 0.0, -math.inf), np.where(self._sides > 0, 0.0, math.inf)
        rates = np.maximum(terms @ (degrees + 1), 0.0)
        rows = make_rows(len(taut), -terms.sum(axis=1) * taut, rates, *ends, travel=stretches - taut)
        return rows, coordinate_arms(model, data, self._dofs, self._tendons)


class Frictions(RowReader):
    def __init__(self, model: Any) -> None:
        self._model, rubs = model, not model.opt.disableflags & (DISABLE.FRICTIONLOSS | DISABLE.CONSTRAINT)
        self._dofs = np.flatnonzero(model.dof_frictionloss * rubs)
        self._tendons = np.flatnonzero(model.tendon_frictionloss * rubs)
        self.names = [""] * len(self._dofs) + [
            f"{name_of(model, 'tendon', t)}/friction" for t in self._tendons.tolist()
        ]
        self.types, self.curved = ["friction"] * len(self.names), are_cables(model, self._tendons)

    def read(self, data: Any) -> tuple[Records, Array]:
        model = self._model
        most = np.append(model.dof_frictionloss[self._dofs], model.tendon_frictionloss[self._tendons])
        rows = make_rows(len(most), lowest=-most, highest=most)
        rows["ratchets"] = 1
        return rows, coordinate_arms(model, data, self._dofs, self._tendons)


def are_cables(model: Any, tendons: AnyArray) -> bool:
    """Return whether any of the tendons runs through space, so that its arms change with the pose."""
    return bool(len(tendons) and (model.wrap_type[model.tendon_adr[tendons]] != WRAP.JOINT).any())


def coordinate_arms(model: Any, data: Any, dofs: AnyArray, tendons: AnyArray) -> Array:
    """Return the arms of some degrees of freedom, and then of some tendons."""
    arms = np.eye(model.nv)[dofs]
    return np.vstack([arms, versions.tendon_jacobian(model, data)[tendons]]) if len(tendons) else arms
