"""The constant loads of a scene: the wrench on the object, and the weight of the links on each joint."""

from typing import Any

import numpy as np

from passivegrasp.engines.local.following.fixed_contacts import crossed
from passivegrasp.hands.mechanism.enums import DISABLE
from passivegrasp.model.values import Array
from passivegrasp.scenes.participants import HeldObject, Linkage


class ConstantLoads:
    """`base` is the wrench on the object about its centre of mass. `bias` is all else that MuJoCo has on the
    degrees of freedom; of that, gravity and forces on bodies change with the pose."""

    def __init__(
        self,
        model: Any,
        data: Any,
        held: HeldObject,
        linkage: Linkage,
        bias: Array,
        twists: Array,
        centre: Array,
    ) -> None:
        wrenches = data.xfrc_applied.copy()
        if not model.opt.disableflags & DISABLE.GRAVITY:
            wrenches[:, :3] += np.outer(model.body_mass * (1 - model.body_gravcomp), model.opt.gravity)
        self.weight = np.append((wrenches - data.xfrc_applied)[held.bodies, :3].sum(axis=0), np.zeros(3))
        if linkage.tied:
            base = _about(wrenches[held.bodies], data.xipos[held.bodies] - centre).sum(axis=0)
            bias = bias[linkage.dofs] - linkage.chains[linkage.mount] * (twists @ base)
        else:  # a free joint has a force, and a moment about the body's origin in the body's frame
            own = bias[model.body_dofadr[held.root] :][:6]
            moment = data.xmat[held.root].reshape(3, 3) @ own[3:]
            base = _about(np.append(own[:3], moment)[None], data.xpos[held.root, None] - centre)[0]
            bias = bias[linkage.dofs]
        self.base = np.where(np.abs(base) < 1e-12 * np.abs(base).max(), 0.0, base)
        self._bodies = np.flatnonzero(wrenches.any(axis=1) & (linkage.links >= 0))
        self._wrenches, self._carried = wrenches[self._bodies], linkage.chains[linkage.links[self._bodies]].T
        self._fixed = bias - self._weight(data, twists, centre)
        self.change_with_the_pose = bool(len(self._bodies))

    def joint_bias(self, data: Any, twists: Array, centre: Array) -> Array:
        """Return the bias of the stage's joints in the pose of `data`."""
        return self._fixed + self._weight(data, twists, centre)

    def _weight(self, data: Any, twists: Array, centre: Array) -> Array | float:
        if not len(self._bodies):
            return 0.0
        return ((self._carried @ _about(self._wrenches, data.xipos[self._bodies] - centre)) * twists).sum(
            axis=1
        )


def _about(wrenches: Array, arms: Array) -> Array:
    """Return wrenches that act at these arms as wrenches about the origin."""
    return np.hstack([wrenches[:, :3], wrenches[:, 3:] + crossed(arms, wrenches[:, :3])])
