"""Draw samples of a variation, and make the grasp or scene of each."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import STANDARD_GRAVITY, Grasp
from passivegrasp.model.values import Array
from passivegrasp.model.variation import QUANTITIES, Variation

if TYPE_CHECKING:
    from passivegrasp.scenes import Scene

_COLUMNS: dict[str, Any] = dict(zip(QUANTITIES, (0, 1, slice(2, 5), slice(5, 8), slice(8, 11)), strict=True))


class Samples:
    """`values` has each varied quantity's value in each sample: (n,), or (n, 3) for a shift or turn.

    They form a Latin hypercube: each range is cut into n equal parts, and each part is used once. With one
    seed and count, every grasp gets the same errors.
    """

    def __init__(self, target: "Grasp | Scene", variation: Variation, count: int, seed: int) -> None:
        if not isinstance(target, Grasp) and not hasattr(target, "_mechanics"):
            raise InputError(
                f"expected a Grasp or a Scene, not {type(target).__name__}; read a file with load"
            )
        if not isinstance(variation, Variation) or not variation.varied:
            raise InputError("nothing varies; give a variation such as Variation(friction=(0.3, 0.6))")
        if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed must be a whole number of zero or more, not {seed!r}")
        self.count, self._variation = values.whole(count, "samples"), variation
        self.grasp = grasp = target if isinstance(target, Grasp) else target._mechanics.grasp_at_start()
        self._scene: Any = grasp.scene if target is grasp else target
        if variation.mass and grasp.mass is None and not isinstance(variation.mass, tuple):
            raise InputError(
                "variation: the grasp has no mass to vary; give it one, or give a range of masses"
            )
        self._friction = float(np.median([contact.friction for contact in grasp.contacts] or [0.0]))
        nominal, rng = {"friction": self._friction, "mass": grasp.mass or 0.0}, np.random.default_rng(seed)
        shares = (rng.random((count, 11)).argsort(axis=0) + rng.random((count, 11))) / count
        self.values: dict[str, Array] = {
            name: np.interp(shares[:, _COLUMNS[name]], (0, 1), variation.range(name, nominal.get(name, 0.0)))
            for name in variation.varied
        }
        self._reclosing = None
        if variation.position or variation.angle_deg:
            if self._scene is None:
                raise InputError(
                    "an error of the pose needs an imported or planned grasp, whose hand can close anew; "
                    "this one has only contacts, so vary its friction, its mass and its centre"
                )
            from passivegrasp.scenes.closing.reclosing import Reclosing

            self._reclosing = Reclosing(cast("Scene", self._scene), grasp.hand)

    def sample(self, k: int) -> "Grasp | Scene | str":
        """Return what `hold` is to follow in a sample, or in words how the hand has missed the object."""
        drawn = {name: column[k] for name, column in self.values.items()}
        if self._scene is None:
            return self._varied_grasp(drawn)
        qpos = None
        if self._reclosing:
            shift, turn = (drawn.get(name, np.zeros(3)) for name in ("position", "angle_deg"))
            rubbing = {name: value for name, value in drawn.items() if name == "friction"}
            qpos = self._reclosing.closed(*self._simulation(rubbing), shift, np.radians(turn))
            if isinstance(qpos, str):
                return qpos
        model, data = self._simulation(drawn)
        data.qpos[:] = data.qpos if qpos is None else qpos
        return self._scene._changed(model, data)

    def _frictions(self, own: Any, drawn: float) -> Any:
        """A range gives all contacts one value. Plus or minus moves the value of each by as much."""
        is_range = isinstance(self._variation.friction, tuple)
        return np.maximum(drawn + (own - self._friction) * (not is_range), 0.0)

    def _varied_grasp(self, drawn: dict[str, Any]) -> Grasp:
        grasp = self.grasp
        contacts = [
            replace(c, friction=self._frictions(c.friction, drawn["friction"])) if "friction" in drawn else c
            for c in grasp.contacts
        ]
        return replace(
            grasp,
            contacts=contacts,
            mass=drawn.get("mass", grasp.mass),
            down=grasp.down or ((0.0, 0.0, -1.0) if "mass" in drawn else None),
            center_of_mass=grasp.center_of_mass + drawn.get("center_of_mass", np.zeros(3)),
        )

    def _simulation(self, drawn: dict[str, Any]) -> tuple[Any, Any]:
        import mujoco

        (model, data), held = self._scene._simulation(), self._scene._mechanics.held
        if "friction" in drawn:
            model.geom_friction[:, 0] = self._frictions(model.geom_friction[:, 0], drawn["friction"])
            model.pair_friction[:, :2] = self._frictions(model.pair_friction[:, :2], drawn["friction"])
            if self._scene._settings.imported:
                model.geom_condim[:] = model.geom_condim.clip(3)
        if "mass" in drawn:
            model.body_mass[held.bodies] *= (factor := drawn["mass"] / held.mass)
            model.body_inertia[held.bodies] *= factor
            if not self._scene._mechanics.weight.any():
                model.body_gravcomp[held.bodies] = 0.0
                model.opt.disableflags &= ~int(mujoco.mjtDisableBit.mjDSBL_GRAVITY)
                model.opt.gravity[2] -= STANDARD_GRAVITY * (not model.opt.gravity.any())
        if "center_of_mass" in drawn:
            model.body_ipos[held.bodies] += drawn["center_of_mass"] @ data.xmat[held.bodies].reshape(-1, 3, 3)
            model.body_sameframe[held.bodies] = model.body_simple[held.bodies] = 0
            model.geom_sameframe[held.bodies[model.geom_bodyid]] = 0
        mujoco.mj_setConst(model, mujoco.MjData(model))
        return model, data
