"""A position and a rotation whose convention is always named."""

import math
import warnings
from typing import Any

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.model import values
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.model.values import Array

ROUNDING = 1e-2  # a rotation typed with two decimals is off by this much


class Pose:
    """Where a frame is: its point `p` lies at `rotation @ p + position`, in metres.

    Give at most one of `wxyz` and `xyzw` (a unit quaternion), `matrix` (3 × 3) and `euler`. Euler
    angles need `axes`: lower case such as "xyz" turns about the fixed axes in that order (URDF's
    roll, pitch and yaw), upper case about the moving ones. They are radians unless `degrees` is set.
    """

    __slots__ = ("position", "rotation")
    position: Array
    rotation: Array

    def __init__(
        self,
        position: ArrayLike = (0.0, 0.0, 0.0),
        *,
        wxyz: ArrayLike | None = None,
        xyzw: ArrayLike | None = None,
        matrix: ArrayLike | None = None,
        euler: ArrayLike | None = None,
        axes: str | None = None,
        degrees: bool = False,
    ) -> None:
        forms = {"wxyz": wxyz, "xyzw": xyzw, "matrix": matrix, "euler": euler}
        given = [key for key, value in forms.items() if value is not None]
        if len(given) > 1:
            raise InputError(f"the rotation is given twice, as {' and '.join(given)}; keep one")
        if axes is not None and euler is None:
            raise InputError("axes belongs to Euler angles; give euler too, or remove it")
        self.position = np.array(values.vector(position, "position"))
        if euler is not None:
            self.rotation = _from_euler(euler, axes, degrees)
        elif matrix is not None:
            self.rotation = _from_matrix(matrix)
        elif given:
            self.rotation = _from_quaternion(forms[given[0]], given[0])
        else:
            self.rotation = np.eye(3)

    @classmethod
    def from_matrix(cls, transform: ArrayLike) -> "Pose":
        """Make a pose from a homogeneous transform.

        Args:
            transform: 4 × 4, with the position in m in its last column.

        Returns:
            The pose.

        Raises:
            InputError: If it is not a rotation and a shift.
        """
        rows = _square(transform, 4, "transform")
        if not np.allclose(rows[3], [0, 0, 0, 1]):
            raise InputError("transform: the last row must be 0 0 0 1; is the matrix transposed?")
        return cls(rows[:3, 3], matrix=rows[:3, :3])

    @property
    def _wxyz(self) -> Array:
        quaternion = np.empty(4)
        mujoco.mju_mat2Quat(quaternion, self.rotation.ravel().copy())
        return quaternion

    @property
    def _matrix(self) -> Array:
        return np.vstack([np.column_stack([self.rotation, self.position]), [0.0, 0.0, 0.0, 1.0]])

    def apply(self, points: ArrayLike) -> Array:
        """Carry points into the outer frame.

        Args:
            points: (3,) or (n, 3), in m in this frame.

        Returns:
            The points in the outer frame, in the same shape.
        """
        return np.asarray(points, float) @ self.rotation.T + self.position

    def inverse(self) -> "Pose":
        """Return the pose of the outer frame in this one."""
        return trusted_pose(-self.position @ self.rotation, self.rotation.T)

    def __matmul__(self, inner: "Pose") -> "Pose":
        return trusted_pose(self.apply(inner.position), self.rotation @ inner.rotation)

    def __repr__(self) -> str:
        return f"Pose({self.position.tolist()}, matrix={self.rotation.tolist()})"


def trusted_pose(position: Array, rotation: Array) -> Pose:
    """Return a pose from arrays that need no checking."""
    pose = object.__new__(Pose)
    pose.position, pose.rotation = position, rotation
    return pose


def as_pose(value: Any, field: str) -> Pose:
    """Return a pose from a `Pose`, a position, a 4 × 4 transform or None."""
    if isinstance(value, Pose):
        return value
    if value is None:
        return Pose()
    shape = np.asarray(value, dtype=object).shape
    if shape == (4, 4):
        return Pose.from_matrix(value)
    if shape == (3,):
        return Pose(value)
    raise InputError(
        f"{field} must be a Pose, a position or a 4 × 4 transform. Name a rotation's convention, "
        "as in Pose((0, 0, 0.1), wxyz=(1, 0, 0, 0))"
    )


def _square(value: ArrayLike, size: int, field: str) -> Array:
    entries = np.asarray(value, dtype=object).ravel().tolist()
    return np.reshape(values.numbers(entries, field, size * size), (size, size))


def _from_quaternion(value: Any, order: str) -> Array:
    from scipy.spatial.transform import Rotation

    quaternion = values.numbers(value, order, 4)
    length = math.hypot(*quaternion)
    if length < 1e-12:
        identity = "1 0 0 0" if order == "wxyz" else "0 0 0 1"
        raise InputError(f"{order} is zero; the quaternion of no rotation is {identity}")
    if abs(length - 1) > ROUNDING:
        unit = " ".join(f"{entry / length:.6g}" for entry in quaternion)
        raise InputError(
            f"{order} has length {length:.4g}, but a rotation's quaternion has unit length. "
            f"Check for a typing error; normalised, it is {unit}"
        )
    return Rotation.from_quat(np.roll(quaternion, -1) if order == "wxyz" else quaternion).as_matrix()


def _from_matrix(value: ArrayLike) -> Array:
    matrix = _square(value, 3, "matrix")
    left, stretches, right = np.linalg.svd(matrix)
    if np.abs(stretches - 1).max() > ROUNDING or np.linalg.det(matrix) < 0:
        raise InputError(
            "matrix is not a rotation: its rows must be orthonormal and right-handed. "
            "Give any scale separately"
        )
    return left @ right


def _from_euler(value: ArrayLike, axes: str | None, degrees: bool) -> Array:
    from scipy.spatial.transform import Rotation

    angles = values.numbers(value, "euler", 3)
    try:
        rotation = Rotation.from_euler(axes, angles, degrees=degrees)
    except (TypeError, ValueError):
        raise InputError(
            "Euler angles need their axes: three letters such as xyz (about the fixed axes, as URDF's "
            "roll, pitch and yaw) or ZYX (about the moving axes)" + (f", not {axes!r}" if axes else "")
        ) from None
    largest = max(angles, key=abs)
    if not degrees and abs(largest) > 2 * math.pi + ROUNDING:
        message = f"euler has {largest:g} radians, more than a full turn; for degrees, set the degrees option"
        warnings.warn(message, GraspWarning, stacklevel=3)
    return rotation.as_matrix()


def geom_pose(data: Any, geom: int) -> Pose:
    """Return the pose of a geom in a posed `MjData`."""
    return trusted_pose(data.geom_xpos[geom].copy(), data.geom_xmat[geom].reshape(3, 3).copy())
