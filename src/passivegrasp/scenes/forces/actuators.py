"""A scene's actuators at their steady state: servos, constant efforts and gears.

A row's effort is a joint's torque or a tendon's pull, after any gear ratio.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any

import mujoco
import numpy as np

from passivegrasp.engines.local.following.stage import Records
from passivegrasp.hands.mechanism import versions
from passivegrasp.hands.mechanism.actuators import enabled, force_range, input_range, pulling_sign
from passivegrasp.hands.mechanism.enums import BIAS, DISABLE, DYNAMICS, GAIN, JOINT, TRANSMISSION, WRAP
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import AnyArray, Array
from passivegrasp.scenes.forces.clamps import Clamps
from passivegrasp.scenes.forces.rows import RowReader, make_rows, resting_efforts

GEARS = ("nonbackdrivable", "tendon")

_PROBE = 1e-6  # the change of an actuator's length from which its stiffness is measured
_FOLLOWING = (DYNAMICS.FILTER, DYNAMICS.FILTEREXACT, DYNAMICS.MUSCLE)  # at rest, these equal their control
_FAR = 1e6  # an integrator's value at which any force limit is reached


class Actuators(RowReader):
    """`row_of` gives the row of each of the model's actuators.

    Only gears on one joint or tendon share one.
    """

    def __init__(self, model: Any, data: Any, geared: Collection[str]) -> None:
        self._model, self.names, self.row_of, self.curved = model, [], dict[int, int](), False
        self._gears: dict[int, tuple[bool, float, float]] = {}  # by row: whether it only pulls, and its range
        self._shared: dict[tuple[int, int], int] = {}
        starts = [*versions.output_addresses(model).tolist(), len(data.actuator_force)]
        live = np.flatnonzero(_is_live(model) & (model.actuator_trntype != TRANSMISSION.BODY)).tolist()
        found = [self._add(a, output, geared) for a in live for output in range(starts[a], starts[a + 1])]
        self._owners, self._outputs, self._rows = np.array([row[:3] for row in found], int).reshape(-1, 3).T
        self._scales, firsts = (
            np.array([row[3] for row in found]),
            np.unique(self._rows, return_index=True)[1],
        )
        ranges = np.where(
            model.actuator_forcelimited[:, None], model.actuator_forcerange, (-math.inf, math.inf)
        )
        ranges = ranges[self._outputs if len(ranges) == len(data.actuator_force) else self._owners]
        self._ranges, self._firsts = np.sort(ranges * self._scales[:, None], axis=1), firsts
        self._clamps = Clamps(
            model, self._owners[firsts], self._scales[firsts], self._arms(data)[firsts], self._gears
        )
        self.curved |= bool(self._clamps.curved)
        self.first = rows, _ = self.read(data)
        gives = (rows["stiffness"] > 0) & (rows["lowest"] < rows["highest"])
        self.types = ["servo" if servo else "backdrivable" for servo in gives[: len(firsts)].tolist()]
        for row, (pulls_only, _, _) in self._gears.items():
            self.types[row] = GEARS[pulls_only]
        self.names += self._clamps.names
        self.types += ["spring"] * len(self._clamps.names)

    def read(self, data: Any) -> tuple[Records, Array]:
        lengths = data.actuator_length.copy()
        data.actuator_length += _PROBE
        stretched, data.actuator_length = self._forces(data), lengths
        wanted, arms = self._forces(data), self._arms(data)
        slopes = np.maximum((wanted - stretched) * self._scales / _PROBE, 0.0)
        digits = 10.0 ** (6 - np.floor(np.log10(slopes + 1e-30)))  # the rest is the probe's rounding
        rows = make_rows(len(wanted), wanted, np.round(slopes * digits) / digits, *self._ranges.T)
        if self._gears:
            efforts = np.bincount(self._rows, resting_efforts(rows))
            rows, arms = rows[self._firsts], arms[self._firsts]
            for row, (_, low, high) in self._gears.items():
                rows[row] = efforts[row], math.inf, low, high, 0.0, 0.0, 0
        rows, arms = self._clamps.applied(data, rows, arms)
        rows["command"] = np.where(rows["stiffness"] == 0, resting_efforts(rows), rows["command"])
        for row, (pulls_only, _, _) in self._gears.items():
            _make_gear(rows[row], pulls_only)
        return rows, arms

    def command(self, data: Any, efforts: Mapping[int, float]) -> None:
        """Set the controls that give some rows these efforts in the pose of `data`, as far as they can.

        The other actuators on a row's joint or tendon get the controls that add nothing.
        """
        model, inputs = self._model, versions.control_addresses(self._model)
        kept, at = (data.ctrl.copy(), data.act.copy()), []
        flags, model.opt.disableflags = model.opt.disableflags, model.opt.disableflags | DISABLE.CLAMPCTRL
        for level in (0.0, 1.0):  # every force is affine in what its gain multiplies
            data.ctrl[inputs], data.act[:] = level, level
            at.append(self._forces(data))
        data.ctrl[:], data.act[:], model.opt.disableflags = *kept, flags
        left = dict(efforts)
        for k, (a, row) in enumerate(zip(self._owners.tolist(), self._rows.tolist(), strict=True)):
            if row in left and (gain := at[1][k] - at[0][k]):
                level = float(np.clip((left[row] - at[0][k]) / gain, *input_range(model, a)))
                left[row] -= at[0][k] + gain * level
                data.ctrl[inputs[a]] = level * (model.actuator_dyntype[a] != DYNAMICS.INTEGRATOR)
                if model.actuator_actnum[a]:
                    data.act[model.actuator_actadr[a]] = level

    def _add(self, a: int, output: int, geared: Collection[str]) -> tuple[int, int, int, float]:
        """Return an output's actuator, index and row, and the effort for a unit of its force."""
        model, scale, straight, pulls_only = self._model, 1.0, False, False
        kind, target = int(model.actuator_trntype[a]), int(model.actuator_trnid[a, 0])
        if kind == TRANSMISSION.TENDON:
            sign, pulls_only = pulling_sign(model, target)
            scale = sign * model.actuator_gear[output, 0]
            straight = model.wrap_type[model.tendon_adr[target]] == WRAP.JOINT
        elif kind <= TRANSMISSION.JOINTINPARENT and model.jnt_type[target] >= JOINT.SLIDE:
            scale, straight, kind = model.actuator_gear[output, 0], True, TRANSMISSION.JOINT
        linear = model.actuator_gaintype[a] == GAIN.FIXED and model.actuator_biastype[a] <= BIAS.AFFINE
        self.curved |= not (straight and linear and model.actuator_biasprm[a, 1] <= 0)
        row, name = len(self.names), name_of(model, "actuator", a)
        if name in geared:
            if straight or kind == TRANSMISSION.TENDON:
                row = self._shared.setdefault((kind, target), row)
            low, high = np.sort(force_range(model, a) * (scale or 1.0)) + self._gears.get(row, (0, 0, 0))[1:]
            self._gears[row] = pulls_only, low, high
        self.names += [name] * (row == len(self.names))
        self.row_of[a] = row
        return a, output, row, scale or 1.0

    def _arms(self, data: Any) -> AnyArray:
        return versions.actuator_moments(self._model, data)[self._outputs] / self._scales[:, None]

    def _forces(self, data: Any) -> Array:
        """Return each output's effort before any limit."""
        model = self._model
        limits = model.actuator_forcelimited, model.tendon_actfrclimited
        kept = limits[0].copy(), limits[1].copy()
        limits[0][:], limits[1][:] = 0, 0
        mujoco.mj_fwdActuation(model, data)
        limits[0][:], limits[1][:] = kept
        return data.actuator_force[self._outputs] * self._scales


def settle_activations(model: Any, data: Any) -> None:
    """Give each activation the value at which its control leaves it."""
    if not model.na:
        return
    controls = data.ctrl[versions.control_addresses(model)].tolist()
    for a in np.flatnonzero((model.actuator_actnum > 0) & _is_live(model)).tolist():
        kind, at, control = model.actuator_dyntype[a], model.actuator_actadr[a], controls[a]
        start = f"the actuator {name_of(model, 'actuator', a)!r}"
        if kind not in (*_FOLLOWING, DYNAMICS.INTEGRATOR) or model.actuator_actnum[a] > 1:
            raise InputError(
                f"{start} has a state of its own, such as an integral term, whose rest is not modelled; "
                "make it a <position> or a <motor>"
            )
        if kind != DYNAMICS.INTEGRATOR:
            data.act[at] = np.clip(control, *input_range(model, a))
        elif control and (model.actuator_actlimited[a] or model.actuator_forcelimited[a]):
            data.act[at] = np.clip(math.copysign(_FAR, control), *input_range(model, a))
        elif control:
            raise InputError(
                f"{start} integrates its control for ever; set that to zero, or give it an actrange"
            )


def suctions(model: Any, data: Any) -> AnyArray:
    """Return the pull of each body's adhesion actuators."""
    cups = model.actuator_trntype == TRANSMISSION.BODY
    forces = data.actuator_force[versions.output_addresses(model)[cups]]
    return np.bincount(model.actuator_trnid[cups, 0], forces, model.nbody) + 0.0


def _is_live(model: Any) -> Array:
    live = model.actuator_gainprm.any(axis=1) | model.actuator_biasprm[:, :2].any(axis=1)
    if model.opt.disableactuator or model.opt.disableflags & DISABLE.ACTUATION:
        live &= np.array([enabled(model, a) for a in range(len(live))], bool)
    return live


def _make_gear(row: Any, pulls_only: bool) -> None:
    """A gear moves only with its command, and gives way at its limit, even on a side that it cannot drive."""
    low, high = row["lowest"], row["highest"]
    row["command"] = command = min(max(row["command"], low), high)
    low, high = low if low < 0 else -high, high if high > 0 else -low
    row["lowest"] = max(command, 0.0) if pulls_only or command > 0 else low
    row["highest"] = command if command < 0 and not pulls_only else high
