"""All the rows of a scene, over the joints of its stages."""

from collections.abc import Collection, Mapping
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

from passivegrasp.engines.local.following.stage import Records
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array
from passivegrasp.scenes.forces.actuators import GEARS, Actuators, settle_activations, suctions
from passivegrasp.scenes.forces.constraints import Equalities, Limits
from passivegrasp.scenes.forces.passive import Frictions, Springs
from passivegrasp.scenes.forces.rows import RowReader, resting_efforts


class JointForces:
    """Reads a state that MuJoCo has computed with no velocity.

    Attributes:
        rows, arms, names, types: Of all rows, over all degrees of freedom until `keep` has chosen among
            those.
        bias: (degrees of freedom,) gravity, applied forces and all else that no row stands for.
        suction: (bodies,) the pull of each one's adhesion actuators.
    """

    def __init__(self, model: Any, data: Any, geared: Collection[str], firm: bool) -> None:
        self._model, self._geared, self.suction = model, geared, suctions(model, data)
        compensation = data.qfrc_gravcomp * model.jnt_actgravcomp[model.dof_jntid]
        self.bias = data.qfrc_smooth - data.qfrc_actuator + compensation - data.qfrc_spring
        self.bias -= getattr(data, "qfrc_adhesion", 0.0)
        self.actuators, springs = Actuators(model, data, geared), Springs(model)
        others = springs, Equalities(model, data, firm), Limits(model, data, firm), Frictions(model)
        self._readers: list[RowReader] = [self.actuators, *(reader for reader in others if reader.names)]
        found = [self.actuators.first, *(reader.read(data) for reader in self._readers[1:])]
        self.rows, self.arms = (
            np.concatenate([rows for rows, _ in found]),
            np.vstack([arms for _, arms in found]),
        )
        self.names = [name for reader in self._readers for name in reader.names]
        self.types = [kind for reader in self._readers for kind in reader.types]
        explained = resting_efforts(found[1][0]) @ found[1][1] if springs.names else 0.0
        self._unexplained = np.abs(data.qfrc_spring - explained) > 1e-9 + 1e-6 * np.abs(data.qfrc_spring)

    def keep(self, dofs: NDArray[np.int64], levers: Array) -> None:
        """Keep the rows that act on these degrees of freedom, whose `levers` make their motions lengths.

        `row_of` then gives the row of each of the model's actuators that is kept, and `springs` marks the
        joints' and tendons' own.
        """
        for dof in dofs[self._unexplained[dofs]]:
            joint = name_of(self._model, "joint", self._model.dof_jntid[dof])
            raise InputError(f"joint {joint!r} has a spring of a kind that is not modelled, such as a flex's")
        sizes = np.linalg.norm(self.arms[:, dofs] / levers, axis=1)
        kept = np.flatnonzero(sizes > 1e-9 * sizes.max(initial=0))
        self.rows, self.arms = self.rows[kept], np.ascontiguousarray(self.arms[kept][:, dofs])
        self.rows["lever"], self._dofs, indices = 1 / sizes[kept], dofs, kept.tolist()
        self.names, self.types = [self.names[k] for k in indices], [self.types[k] for k in indices]
        self.springs = np.array(["/spring" in name for name in self.names], bool)
        self.row_of = {a: indices.index(row) for a, row in self.actuators.row_of.items() if row in indices}
        self.gears = np.array([kind in GEARS for kind in self.types], bool)
        self._places, first = [], 0
        for reader in self._readers:
            places = np.flatnonzero((first <= kept) & (kept < first + len(reader.names)))
            self._places += [(reader, places, kept[places] - first)] * bool(len(places))
            first += len(reader.names)
        self.curved = any(reader.curved for reader, _, _ in self._places)

    def command(self, model: Any, data: Any, efforts: Mapping[int, float]) -> None:
        """Set the controls of another model and its computed data, so that some rows have these efforts."""
        actuators = Actuators(model, data, self._geared)
        actuators.command(
            data, {actuators.row_of[a]: efforts[row] for a, row in self.row_of.items() if row in efforts}
        )

    def command_own(self, data: Any, efforts: Mapping[int, float]) -> Array:
        """Do the same in this model's data, and return the effort of each actuator's row, or zero."""
        own = {row: self.actuators.row_of[a] for a, row in self.row_of.items()}
        self.actuators.command(data, {own[row]: effort for row, effort in efforts.items()})
        given = np.zeros(len(self.rows))
        given[list(own)] = resting_efforts(self.actuators.read(data)[0])[list(own.values())]
        return given

    def settle(self, data: Any) -> None:
        """Let the activations follow new controls."""
        settle_activations(self._model, data)

    def reread(self, data: Any, rows: Records, arms: Array, controls: bool = False) -> Array:
        """Overwrite the curved `rows` with those in the pose of `data`, and return the new arms.

        With `controls`, the actuators are read in any case. Gears and friction keep the travel that they
        have.
        """
        mujoco.mj_tendon(self._model, data)
        arms = arms.copy()
        for reader, places, own in self._places:
            if reader.curved or (controls and reader is self.actuators):
                if reader is self.actuators:
                    mujoco.mj_transmission(self._model, data)
                new_rows, new_arms = reader.read(data)
                new_rows, old = new_rows[own], rows[places]
                new_rows["lever"] = old["lever"]
                new_rows["travel"] = np.where(
                    self.gears[places] | old["ratchets"], old["travel"], new_rows["travel"]
                )
                rows[places], arms[places] = new_rows, new_arms[own][:, self._dofs]
        return arms
