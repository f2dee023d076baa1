"""A task: the loads that a grasp must hold, as a list or as a path."""

import math
import warnings
from collections.abc import Sequence, Sized
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.model import values
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.model.values import Array

if TYPE_CHECKING:
    from passivegrasp.model.grasp import Grasp
    from passivegrasp.model.motion import Motion

MOST_STEPS = 50_000
COMPONENTS = ("fx", "fy", "fz", "mx", "my", "mz")


class Task:
    """The loads that a grasp must hold, in its frame.

    Args:
        wrenches: Rows of a force in N and, if any, a moment about the centre of mass in N m.
        path: On a path, the load grows from rest to the first wrench, and then moves straight from each
            to the next. Otherwise each load is applied alone, growing from rest. By default, a task with
            `times` is a path.
        names: A label for each step.
        times: In s. They place the steps on a plot; the analysis is static.
        name: For titles.

    Raises:
        InputError: An argument cannot be used.
    """

    _motion: "Motion | None" = None

    def __init__(
        self,
        wrenches: ArrayLike,
        *,
        path: bool | None = None,
        names: Sequence[str | None] | None = None,
        times: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        rows = wrenches.tolist() if isinstance(wrenches, np.ndarray) else wrenches
        if isinstance(rows, str | PathLike):
            raise InputError(f"expected wrenches, not {rows!r}; read a file with load_task(path)")
        if not isinstance(rows, list | tuple) or not rows:
            raise InputError("wrenches must list at least one wrench, as in [[0, 0, -1]]")
        _check_steps(len(rows))
        if path not in (None, True, False):
            raise InputError(f"path must be true or false, not {path!r}")
        self.wrenches: Array = np.array([values.wrench(row, f"wrenches[{k}]") for k, row in enumerate(rows)])
        self.wrenches.flags.writeable = False
        self.path = times is not None if path is None else bool(path)
        self.name = None if name is None else values.name(name, "name")
        if names is not None and (
            not isinstance(names, list | tuple | np.ndarray) or len(names) != len(rows)
        ):
            raise InputError(f"names must list one name for each of the {len(rows)} wrenches")
        self.names = tuple(
            None if each is None else values.name(each, "each of names")
            for each in ([None] * len(rows) if names is None else names)
        )
        # Where each step lies along the task, and what that number is: `step`, `time` or `angle_deg`.
        self.positions: Array = np.arange(len(rows), dtype=float)
        self.position_name = "step"
        if times is not None:
            self.positions, self.position_name = np.array(values.numbers(times, "times", len(rows))), "time"
            for before, after in zip(self.positions, self.positions[1:], strict=False):
                if after < before:
                    raise InputError(f"times must not fall, but {after:g} follows {before:g}; sort the steps")

    @staticmethod
    def pouring(
        weight: ArrayLike,
        axis: ArrayLike,
        angle_deg: float = 90.0,
        *,
        step_deg: float = 5.0,
        name: str | None = None,
    ) -> "Task":
        """Make the path of a weight while hand and object tip about an axis.

        The tipping follows the right-hand rule, so that in the grasp's frame gravity turns the other way.

        Args:
            weight: The load before tipping, in N and N m, such as `grasp.gravity()`.
            axis: In the grasp's frame. Its length does not matter.
            angle_deg: How far to tip, in degrees.
            step_deg: The tilt between steps, in degrees.
            name: For titles.

        Returns:
            A path whose `positions` are the tilts in degrees.

        Raises:
            InputError: An argument cannot be used, or the axis lies along the weight.
        """
        return _Pouring(weight, axis, angle_deg, step_deg, name)

    @staticmethod
    def motion(
        times: ArrayLike,
        poses: ArrayLike,
        grasp: "Grasp",
        inertia: ArrayLike | None = None,
        *,
        emergency_stop: float | None = None,
        name: str | None = None,
    ) -> "Task":
        """Make the loads of a robot's move: the object's weight, and its inertial force and moment.

        The samples may be uneven and rounded; they are smoothed only as far as their noise needs.

        Args:
            times: (n,) in s, rising.
            poses: (n, 4, 4) transforms of the grasp's frame in a world whose −z is down, in m. A move that
                never turns may give (n, 3) positions.
            grasp: It has the object's mass and centre of mass.
            inertia: About the centre of mass in the grasp's frame, in kg m²: (3, 3), its diagonal, or one
                number for all axes. By default, that of the imported body at uniform density.
            emergency_stop: A deceleration along the path, in m/s², which may begin at any sample.
            name: For titles.

        Returns:
            A path whose `positions` are the times. With an emergency stop it is a list, in which two steps
            named `emergency stop`, its start and its end, follow each sample that moves.

        Raises:
            InputError: An argument cannot be used, a time repeats or falls, the grasp has no mass, or the
                move turns and no inertia is known.

        Warns:
            GraspWarning: If the samples are too far apart to show a robot's accelerations.
        """
        from passivegrasp.model.motion import Motion  # reading a task must not load SciPy

        _check_steps(len(times) if isinstance(times, Sized) and np.iterable(times) else 0)
        return _Move(Motion(times, poses, grasp, inertia, emergency_stop), name)

    def __len__(self) -> int:
        return len(self.wrenches)

    def __repr__(self) -> str:
        return f"Task({len(self)} wrenches, path={self.path}, name={self.name!r})"

    def _between(self, step: int, share: float) -> Array:
        """Return the load at a share of the way from the step before to `step`."""
        return (1 - share) * self.wrenches[step - 1] + share * self.wrenches[step]

    def _position(self, step: int, share: float) -> float:
        return float((1 - share) * self.positions[step - 1] + share * self.positions[step])


class _Pouring(Task):
    def __init__(self, weight: Any, axis: Any, angle_deg: float, step_deg: float, name: str | None) -> None:
        self._weight = values.direction(weight, "weight").reshape(2, 3)
        self._axis = np.array(values.unit_vector(axis, "axis"))
        angle, step = values.number(angle_deg, "angle_deg"), values.positive(step_deg, "step_deg")
        if step > 90:
            raise InputError(f"step_deg must be at most 90, not {step:g}")
        if np.abs(np.cross(self._axis, self._weight)).max() <= 1e-12 * np.abs(self._weight).max():
            raise InputError("axis lies along gravity, so turning changes nothing; give a level axis")
        if abs(angle) < min(step, 2 * math.pi) and angle != round(angle):
            fix = f"if it is in radians, give {math.degrees(angle):.4g}"
            warnings.warn(f"the pouring angle is only {angle:g} degrees; {fix}", GraspWarning, stacklevel=3)
        _check_steps(abs(angle) / step + 1)
        steps = np.round(step * np.arange(math.ceil(abs(angle) / step - 1e-9)), 9)
        angles = np.append(math.copysign(1.0, angle) * steps, angle) + 0.0
        super().__init__([self._tipped(each) for each in angles], path=True, name=name)
        self.positions, self.position_name = angles, "angle_deg"

    def _between(self, step: int, share: float) -> Array:
        return self._tipped(self._position(step, share))

    def _tipped(self, degrees: float) -> Array:
        cos, sin = round(math.cos(math.radians(degrees)), 15), round(math.sin(math.radians(degrees)), 15)
        along = np.outer(self._weight @ self._axis, self._axis)
        return (along + cos * (self._weight - along) - sin * np.cross(self._axis, self._weight)).ravel() + 0.0


class _Move(Task):
    def __init__(self, motion: "Motion", name: str | None) -> None:
        super().__init__([[0, 0, 0]], path=not motion.stopping.any(), name=name)
        self._motion, self.wrenches = motion, motion.loads().sum(axis=0)
        self.wrenches.flags.writeable = False
        self.names = tuple("emergency stop" if stopping else None for stopping in motion.stopping)
        self.positions, self.position_name = motion.times[motion.samples], "time"


def _check_steps(count: float) -> None:
    if count > MOST_STEPS:
        raise InputError(f"{count:,.0f} steps are more than the limit of {MOST_STEPS:,}; use fewer")
