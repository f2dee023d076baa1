"""The loads that a grasp is judged by, and the squeeze that is chosen for them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.following.fixed_contacts import FixedContacts
from passivegrasp.engines.local.following.mechanics import Loading, Mechanics
from passivegrasp.engines.local.following.weakest import FORCES, Weakest, unit_of, weakest_force, weakest_of
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import Drive, unchecked
from passivegrasp.model.tables import DRIVE_STIFFNESS, LEVER, tabulate
from passivegrasp.model.task import Task
from passivegrasp.model.values import AnyArray, Array
from passivegrasp.scenes.importing.balance import pressing_efforts
from passivegrasp.scenes.mechanics import SceneMechanics

USUAL_FORCE = 10.0  # N, with which a link presses unless the load needs more
GAPS = (4e-4, 3e-3)  # m: a squeeze may leave out the links that nearly touch, or press the object onto them
_MARGIN = 2.0  # on the load
_LEAST_GIVE = (
    0.004  # m: a servo's target lies this far inside the object, or a small error would undo the squeeze
)
_MOST_RAISE = 5.0
_GEAR_SHARE = 0.75  # of its limit, since a geared motor must also bear the load
_NEAR_THE_LIMIT = 0.6
_NO_LIMIT = 1e9

Ranges = Mapping[str, tuple[float, float]]


class Squeeze(NamedTuple):
    """Efforts by actuator, the `weakest` of a few loads, and the `factor` by which that roughly can grow."""

    efforts: dict[str, float]
    factor: float
    weakest: Array


class Demand(NamedTuple):
    """`loads` (k, 6) are a task's, the most telling first; with none, forces in all directions act beside the
    `weight`."""

    loads: Array | None
    weight: Array
    cap: float

    @classmethod
    def of(cls, task: Task | None, weight: Array, cap: float) -> "Demand":
        if task is None:
            return cls(None, weight, cap)
        loads = task.wrenches[task.wrenches.any(axis=1)]
        if not len(loads):
            raise InputError("task: all its loads are zero, so it cannot rank grasps")
        sizes = np.linalg.norm(loads * (1, 1, 1, 30, 30, 30), axis=1)  # a moment's lever is about 3 cm
        loads = loads[(order := np.argsort(-sizes, kind="stable"))]
        # Of the loads along one direction, the largest says all.
        loads = loads[np.sort(np.unique((loads / sizes[order, None]).round(6), axis=0, return_index=True)[1])]
        first = np.isin(np.arange(len(loads)), [0, *loads.argmax(axis=0), *loads.argmin(axis=0)])
        return cls(np.vstack([loads[first], loads[~first]]), np.zeros(6), cap)

    @property
    def loading(self) -> Loading:
        """The defaults of `hold`."""
        return Loading(np.zeros(6), self.cap, self.weight, 0.05, math.radians(15), 0.01, 0.0)

    def turned(self, rotation: Array) -> "Demand":
        """Return the same in a frame whose axes are the columns of a rotation."""
        loads = None if self.loads is None else (self.loads.reshape(-1, 3) @ rotation).reshape(-1, 6)
        return Demand(loads, (self.weight.reshape(2, 3) @ rotation).ravel(), self.cap)

    def rough(self, grasp: Grasp, efforts: dict[str, float]) -> Squeeze:
        """Judge a squeeze by a few loads, with contacts that stay put, and without the weight."""
        loads = FORCES[:6] if self.loads is None else self.loads[:8]
        loading = Loading(np.zeros(6), self.cap, np.zeros(6), 0.012, math.radians(10), 0.12, 0.0, rough=True)
        drives = [
            unchecked(Drive, **vars(drive) | {"command": efforts.get(drive.name, drive.command)})
            for drive in grasp.drives
        ]
        joints = [
            replace(joint, torque=efforts[joint.name]) if joint.name in efforts else joint
            for joint in grasp.joints
        ]
        tables = tabulate(grasp.contacts, joints, drives, grasp.limits, grasp.center_of_mass)
        found = weakest_of(FixedContacts(tables), loading, loads, math.inf)
        return Squeeze(efforts, found.factor, found.load)

    def weakest(
        self, mechanics: Mechanics, deadline: float, bar: float = 0.0, guess: Array | None = None
    ) -> Weakest:
        """Return the weakest of all the loads, as `hold` finds it.

        The search starts at a `guess`, and ends at the `bar`.
        """
        loading, loads = self.loading, FORCES[:6] if self.loads is None else self.loads
        found = weakest_of(mechanics, loading, [*([] if guess is None else [guess]), *loads], deadline, bar)
        return weakest_force(mechanics, loading, deadline, bar, found) if self.loads is None else found

    def wanted(self) -> float:
        """Return the `rough` factor that a squeeze should reach."""
        return _MARGIN * (unit_of(self.weight, 1.0) if self.loads is None else 1.0)


def chosen_squeeze(
    grasp: Grasp, ranges: Ranges, demand: Demand, gap: float, force: float | None = None
) -> Squeeze | None:
    """Return the balanced squeeze on the links within a gap.

    With no `force`, it is raised if the load needs that.
    """
    found, pressing = None, force or USUAL_FORCE
    for _ in range(1 if force else 3):
        if (efforts := pressing_efforts(grasp, ranges, pressing, gap)) is None:
            break
        if not (force or found) and 0 < (give := _servo_give(grasp, efforts)) < _LEAST_GIVE:
            pressing *= min(_LEAST_GIVE / give, _MOST_RAISE)
            efforts = pressing_efforts(grasp, ranges, pressing, gap) or efforts
        rough = demand.rough(grasp, _for_gears(grasp, efforts))
        if found and rough.factor < 1.1 * found.factor:
            break
        if not 0 < (found := rough).factor < demand.wanted():
            break
        pressing *= min(1.1 * demand.wanted() / rough.factor, _MOST_RAISE)
    return found


def effort_ranges(mechanics: SceneMechanics, qpos: Array) -> dict[int, tuple[float, float]]:
    """Return, by row, the least and the greatest effort that each actuator may be given in a pose."""
    rows = sorted(set(mechanics.forces.row_of.values()))
    low, high = (mechanics.commanded(qpos, dict.fromkeys(rows, sign * _NO_LIMIT))[1] for sign in (-1, 1))
    shares = np.where(mechanics.forces.gears, _GEAR_SHARE, 1.0)
    return {row: (shares[row] * low[row], shares[row] * high[row]) for row in rows}


def saturated(mechanics: SceneMechanics, rows: AnyArray, efforts: Array) -> Array:
    """Return the efforts to ask for. A gripper's servo that is near its limit is sent well past it.

    It then presses with just that limit, however the object and the linkage give.
    """
    if np.count_nonzero(efforts) != 1 or mechanics.forces.types[row := rows[efforts != 0][0]] != "servo":
        return efforts
    law = mechanics.first.stage.rows[row]
    limit = law["highest"] if efforts.sum() > 0 else -law["lowest"]
    asked = np.sign(efforts) * (
        limit + law["stiffness"] * _LEAST_GIVE / law["lever"] if limit < _NO_LIMIT else 0
    )
    return asked if np.abs(efforts).sum() > _NEAR_THE_LIMIT * limit else efforts


def _servo_give(grasp: Grasp, efforts: Mapping[str, float]) -> float:
    """Return the furthest that any servo is held back from its target, as a length."""
    tables = grasp._tables
    rows = zip(tables.drives, tables.drive_table[:, [DRIVE_STIFFNESS, LEVER]].tolist(), strict=True)
    return max(
        (
            abs(efforts.get(d.name, 0)) / stiffness * lever
            for d, (stiffness, lever) in rows
            if d.type == "servo" and stiffness
        ),
        default=0.0,
    )


def _for_gears(grasp: Grasp, efforts: dict[str, float]) -> dict[str, float]:
    """A geared motor with next to nothing to do is locked."""
    least = 0.01 * max(map(abs, efforts.values()), default=0.0)
    geared = {drive.name for drive in grasp._tables.drives if drive.type in ("nonbackdrivable", "tendon")}
    return {
        name: 0.0 if name in geared and abs(effort) < least else effort for name, effort in efforts.items()
    }
