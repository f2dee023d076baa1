"""Joints and tendons that clamp the sum of their actuators."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from passivegrasp.engines.local.following.stage import Records
from passivegrasp.hands.mechanism.enums import TRANSMISSION
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.values import LARGEST_NUMBER, Array
from passivegrasp.scenes.forces.rows import make_rows, resting_efforts


class Clamps:
    """Narrows the actuators' ranges, so that a clamp is met within a stage.

    An actuator that also drives other joints goes on pulling those. So once such a joint is at its clamp, it
    gets a constant effort from a row of its own instead; `names` has those rows.
    """

    def __init__(self, model: Any, owners: Array, scales: Array, arms: Array, gears: Iterable[int]) -> None:
        self._model, acting = model, arms != 0
        on_tendon = np.where(
            model.actuator_trntype[owners] == TRANSMISSION.TENDON, model.actuator_trnid[owners, 0], -1
        )
        self._tendons = [
            (t, (on_tendon == t) / scales) for t in np.flatnonzero(model.tendon_actfrclimited).tolist()
        ]
        self._joints = np.flatnonzero(model.jnt_actfrclimited)
        dofs, spanning = model.jnt_dofadr[self._joints], acting.sum(axis=1) > 1
        spanning[list(gears)] = False
        self._own_rows = dofs[acting[spanning].any(axis=0)[dofs]].tolist()
        self.names = [f"{name_of(model, 'joint', model.dof_jntid[dof])}/clamp" for dof in self._own_rows]
        sharing = [*acting[:, dofs].sum(axis=0), *(np.count_nonzero(shares) for _, shares in self._tendons)]
        self.curved = bool(self.names) or max(sharing, default=0) > 1

    def applied(self, data: Any, rows: Records, arms: Array) -> tuple[Records, Array]:
        model = self._model
        for tendon, shares in self._tendons:
            _narrow(rows, shares, model.tendon_actfrcrange[tendon])
        extra, efforts = make_rows(len(self.names), stiffness=0.0), resting_efforts(rows)
        for j in self._joints.tolist():
            dof = model.jnt_dofadr[j]
            span = model.jnt_actfrcrange[j] - model.jnt_actgravcomp[j] * data.qfrc_gravcomp[dof]
            if dof in self._own_rows and not span[0] < (total := efforts @ arms[:, dof]) < span[1]:
                extra["command"][self._own_rows.index(dof)], arms[:, dof] = np.clip(total, *span), 0.0
            else:
                _narrow(rows, arms[:, dof], span)
        if not self.names:
            return rows, arms
        return np.append(rows, extra), np.vstack([arms, np.eye(model.nv)[self._own_rows]])


def _narrow(rows: Records, shares: Array, span: Array) -> None:
    """Keep `shares @ efforts` within a span. Where rows share the room, the stiffer get more."""
    sharing = np.flatnonzero(shares)
    if not len(sharing):
        return
    own, shares = rows[sharing], shares[sharing]
    if len(own) == 1:
        low, high = np.sort(span / shares)
    else:
        efforts = resting_efforts(own)
        weights = (
            np.minimum(own["stiffness"], LARGEST_NUMBER) * shares**2 * (efforts == own["command"]) + 1e-30
        )
        room = np.outer(weights / weights.sum() / shares, span - shares @ efforts)
        low, high = np.sort(efforts[:, None] + room, axis=1).T
    rows["lowest"][sharing], rows["highest"][sharing] = (
        own["lowest"].clip(low, high),
        own["highest"].clip(low, high),
    )
