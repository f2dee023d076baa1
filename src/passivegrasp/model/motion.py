"""The loads on an object that a robot moves: its weight, and its inertial force and moment."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from passivegrasp.model import values
from passivegrasp.model.derivatives import derivatives, steady_clock
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.model.grasp import STANDARD_GRAVITY, Grasp
from passivegrasp.model.values import Array

_MOST_ACCELERATION = 1000.0  # m/s²: several times that of the fastest delta robots
_MOST_TURN = np.radians(60)  # between two samples
_SPARSE = 0.1  # s between samples: longer than many a robot's ramp
_MOVING = 0.02  # of the top speed: below it, a stop is over at once, and its direction is noise
_COARSEST_LENGTH, _COARSEST_ANGLE = 1e-4, np.radians(0.1)  # to which a log may be rounded
_LEAST_LEVER = 0.05  # m: turns count as the motion of a point at least this far out


class Motion:
    """Timed poses as loads, in the grasp's frame. `Task.motion` describes the arguments.

    There is a load for each sample. With an emergency stop, those of its start and its end follow each
    sample that moves. `samples` has each load's sample, and `stopping` says whether it is a stop's.
    """

    def __init__(
        self,
        times: ArrayLike,
        poses: ArrayLike,
        grasp: Grasp,
        inertia: ArrayLike | None,
        emergency_stop: float | None,
    ) -> None:
        if not isinstance(grasp, Grasp):
            raise InputError(f"a motion needs the Grasp that it moves, not {type(grasp).__name__}")
        if grasp.mass is None:
            raise InputError("a motion's loads need the object's mass; give the grasp a `mass`, in kg")
        self.mass, self.times = grasp.mass, _checked_times(times)
        self.emergency_stop = (
            None if emergency_stop is None else values.positive(emergency_stop, "emergency_stop")
        )
        positions, rotations = _checked_poses(poses, self.times)
        centre = np.array(grasp.center_of_mass)
        velocity, acceleration, spin, spin_rate = self._rates(positions, rotations, centre)
        turns = np.abs(spin_rate).max() + np.square(spin).max() > 1e-6
        self.inertia = _checked_inertia(inertia, grasp) if turns or inertia is not None else None
        self.peak_acceleration = float(np.linalg.norm(acceleration, axis=1).max())
        self._check_size(acceleration)

        count = len(self.times)
        self.samples, self.stopping = np.arange(count), np.zeros(count, bool)
        # Each has the part that stays at any speed, then the one that grows with its square.
        self._linear, self._angular = (np.stack([0 * each, each]) for each in (acceleration, spin_rate))
        self._spin = spin
        if self.emergency_stop:
            self._add_stops(velocity, velocity - np.cross(spin, centre), self.emergency_stop)
        self._linear[0] += rotations.inv().apply([0, 0, STANDARD_GRAVITY])[self.samples]

    def loads(self, shift: ArrayLike = (0.0, 0.0, 0.0)) -> Array:
        """Return (2, n, 6): the wrenches that stay at any speed, and those that grow with its square.

        The true centre of mass lies `shift` from the grasp's, about which the moments are still taken.
        """
        arm, inertia = np.asarray(shift, float), np.zeros((3, 3)) if self.inertia is None else self.inertia
        forces = -self.mass * (self._linear + np.cross(self._angular, arm))
        forces[1] -= self.mass * np.cross(self._spin, np.cross(self._spin, arm))
        moments = np.cross(arm, forces) - self._angular @ inertia
        moments[1] -= np.cross(self._spin, self._spin @ inertia)
        return np.concatenate([forces, moments], axis=2) + 0.0

    def _rates(
        self, positions: Array, rotations: Rotation, centre: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Return the centre's velocity and acceleration, and the angular ones, along the grasp's axes."""
        quaternions, lever = rotations.as_quat(), 2 * max(float(np.linalg.norm(centre)), _LEAST_LEVER)
        quaternions[1:] *= np.cumprod(np.sign((quaternions[1:] * quaternions[:-1]).sum(axis=1)))[:, None]
        clock = steady_clock(self.times, np.hstack([positions, lever * quaternions]))
        moving = derivatives(clock, positions, _COARSEST_LENGTH)
        turning = derivatives(clock, lever * quaternions, lever / 2 * _COARSEST_ANGLE)
        self.window = max(moving.window, turning.window)
        axis, scalar = quaternions[:, :3], quaternions[:, 3:]
        spin, spin_rate = (  # twice the vector part of the conjugate times the derivative
            2 / lever * (scalar * rate[:, :3] - rate[:, 3:] * axis - np.cross(axis, rate[:, :3]))
            for rate in turning[:2]
        )
        velocity, acceleration = (rotations.inv().apply(rate) for rate in moving[:2])
        acceleration += np.cross(spin_rate, centre) + np.cross(spin, np.cross(spin, centre))
        return velocity + np.cross(spin, centre), acceleration, spin, spin_rate

    def _check_size(self, acceleration: Array) -> None:
        if self.peak_acceleration > _MOST_ACCELERATION:
            when = self.times[np.linalg.norm(acceleration, axis=1).argmax()]
            raise InputError(
                f"the object accelerates at {self.peak_acceleration:.3g} m/s² at {when:g} s; "
                "give positions in m and times in s, or remove a jump in the poses"
            )
        if (spacing := np.median(np.diff(self.times))) > _SPARSE * 1.001 and np.ptp(
            acceleration, axis=0
        ).max() > 1e-6:
            message = (
                f"the samples are {spacing:.3g} s apart, so any briefer acceleration is missed; give the "
                "controller's samples rather than waypoints, with times in s"
            )
            warnings.warn(message, GraspWarning, stacklevel=5)

    def _add_stops(self, velocity: Array, frame_velocity: Array, deceleration: float) -> None:
        """The robot brakes along its path. The path's bend acts as a stop begins, and is gone at its end."""
        radius = 0.0 if self.inertia is None else np.sqrt(np.trace(self.inertia) / 2 / self.mass)
        speeds = np.linalg.norm([velocity, frame_velocity, radius * self._spin], axis=2).max(axis=0)
        at = np.flatnonzero(speeds > max(_MOVING * speeds.max(), 1e-9))
        samples = np.concatenate([self.samples, at, at])
        order, rates = np.argsort(samples, kind="stable"), np.stack([velocity[at], self._spin[at]])
        path = rates * np.array([1.0, radius**2])[:, None, None]  # weighted as in the kinetic energy
        planned = np.stack([self._linear[1, at], self._angular[1, at]])
        along = (planned * path).sum(axis=(0, 2)) / (rates * path).sum(axis=(0, 2)).clip(1e-30)
        braking, bending = -deceleration * rates / speeds[at, None], planned - along[:, None] * rates
        self._linear, self._angular = (
            np.concatenate([own, [brake, bend], [brake, 0 * bend]], axis=1)[:, order]
            for own, brake, bend in zip((self._linear, self._angular), braking, bending, strict=True)
        )
        self._spin = np.vstack([self._spin, rates[1], 0 * rates[1]])[order]
        self.samples, self.stopping = samples[order], order >= len(self.times)


def _finite(given: Any, field: str, expected: str) -> Array:
    try:
        array = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{field} must be {expected}") from None
    if (bad := np.argwhere(~(np.abs(np.atleast_1d(array)) < values.LARGEST_NUMBER))).size:
        raise InputError(f"{field}: row {bad[0, 0]} has a number that is not finite; remove or mend it")
    return array


def _checked_times(given: ArrayLike) -> Array:
    times = _finite(given, "times", "a list of numbers, in s")
    if times.ndim != 1 or len(times) < 3:
        raise InputError("times must list at least 3 numbers, since an acceleration takes as many poses")
    if (rows := np.flatnonzero(np.diff(times) <= 0) + 1).size:
        raise InputError(f"times: row {rows[0]} {unordered_time(times, rows[0])}")
    return times


def unordered_time(times: Array, row: int) -> str:
    """Say what is wrong with a time that is no later than the one before."""
    if times[row] == times[row - 1]:
        return f"repeats the time {times[row]:.12g} s; remove it, or log the times with more digits"
    return f"falls from {times[row - 1]:.12g} s to {times[row]:.12g} s; sort the rows by time"


def _checked_poses(given: Any, times: Array) -> tuple[Array, Rotation]:
    expected = "(n, 4, 4) transforms, or (n, 3) positions in m, with one for each time"
    listed = [getattr(pose, "_matrix", pose) for pose in given] if isinstance(given, list | tuple) else given
    poses = _finite(listed, "poses", expected)
    if poses.shape == (len(times), 3):
        return poses, Rotation.identity(len(times))
    if poses.shape != (len(times), 4, 4):
        raise InputError(
            f"poses must be {expected}; there are {len(times)} times, and the shape is {poses.shape}"
        )
    matrices = poses[:, :3, :3]
    skew = np.abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
    for bad, fault in (
        (np.abs(poses[:, 3] - [0, 0, 0, 1]).max(axis=1) > 1e-6, "does not end in 0 0 0 1; is it transposed?"),
        ((skew > 0.02) | (np.linalg.det(matrices) < 0), "has no rotation in its first three columns"),
    ):
        if bad.any():
            raise InputError(f"poses: row {bad.argmax()} {fault}")
    rotations = Rotation.from_matrix(matrices)
    turns = (rotations[:-1].inv() * rotations[1:]).magnitude()
    if turns.max() > _MOST_TURN:
        raise InputError(
            f"the pose turns by {np.degrees(turns.max()):.0f}° in one step, at {times[turns.argmax()]:g} s; "
            "give more samples, or check the unit of the angles"
        )
    return poses[:, :3, 3], rotations


def _checked_inertia(given: ArrayLike | None, grasp: Grasp) -> Array:
    """Return (3, 3) in kg m²."""
    if given is None:
        if grasp._link is None:
            raise InputError(
                "this motion turns, and the grasp has no imported body; give the object's inertia about its "
                "centre of mass in kg m², or 0 for a point mass"
            )
        return grasp.mass * grasp._link.get()._unit_inertia()
    expected = "one moment, the three about x, y and z, or a 3 × 3 matrix, in kg m²"
    inertia = _finite(given, "inertia", expected)
    if inertia.shape not in ((), (3,), (3, 3)):
        raise InputError(f"inertia must be {expected}")
    inertia = inertia * np.eye(3) if inertia.ndim < 2 else inertia
    slack = 1e-3 * np.abs(inertia).max()
    if np.abs(inertia - inertia.T).max() > slack or np.linalg.eigvalsh(inertia)[0] < -slack:
        raise InputError("inertia must be symmetric, with no negative moment")
    if (radius := np.sqrt(np.trace(inertia) / 2 / (grasp.mass or 1.0))) > 5:
        raise InputError(
            f"this inertia puts the mass {radius:.3g} m out; give kg m², of which 1 kg mm² is 1e-6"
        )
    return (inertia + inertia.T) / 2
