"""A robot's motion from a table of timed poses."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.task import Task
from passivegrasp.model.values import Array
from passivegrasp.text.tables import Table

POSITION, QUATERNION, ANGLES = ("x", "y", "z"), ("qw", "qx", "qy", "qz"), ("roll", "pitch", "yaw")
POSE_COLUMNS = [prefix + key for prefix in ("", "hand_") for key in (*POSITION, *QUATERNION, *ANGLES)]

_FURTHEST = 20.0  # m, from end to end of a move whose unit is not stated


def motion_from_table(
    table: Table,
    times: Array | None,
    grasp: Grasp | None,
    inertia: ArrayLike | None,
    emergency_stop: float | None,
) -> Task:
    """Return the task of a table with some of the `POSE_COLUMNS`. `times` are its own, in s."""
    from scipy.spatial.transform import Rotation

    from passivegrasp.model.motion import unordered_time

    source = table.source
    if times is None:
        raise InputError(
            f"{source}: a motion needs a column `time`; for loads, name the columns fx, fy and fz"
        )
    if grasp is None:
        raise InputError(f"{source}: a motion's loads depend on the object; give its grasp too")
    if (rows := np.flatnonzero(np.diff(times) <= 0) + 1).size:
        raise InputError(f"{source}: line {table.lines[rows[0]]} {unordered_time(times, rows[0])}")
    position, quaternion, angles = (_columns(table, keys) for keys in (POSITION, QUATERNION, ANGLES))
    if not position:
        raise InputError(f"{source}: the pose lacks x, y, z; add the columns")
    if quaternion and angles:
        raise InputError(f"{source}: the pose has both a quaternion and angles; keep one")
    poses = np.tile(np.eye(4), (len(table), 1, 1))
    poses[:, :3, 3] = _in_si(table, position, "length", np.ptp, _FURTHEST, "[m]` or `[mm]")
    if angles:
        turns = _in_si(
            table, angles, "angle", lambda a: np.abs(a).max(), 2 * np.pi + 0.01, "[rad]` or `[deg]"
        )
        poses[:, :3, :3] = Rotation.from_euler("xyz", turns).as_matrix()
    if quaternion:
        wxyz = np.column_stack([table.numbers(column) for column in quaternion])
        if (bad := np.abs(np.linalg.norm(wxyz, axis=1) - 1) > 0.02).any():
            raise InputError(
                f"{source}: line {table.lines[bad.argmax()]}: the quaternion's length is not 1; "
                "check its columns"
            )
        poses[:, :3, :3] = Rotation.from_quat(np.roll(wxyz, -1, axis=1)).as_matrix()
    try:
        return Task.motion(times, poses, grasp, inertia, emergency_stop=emergency_stop)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _columns(table: Table, keys: tuple[str, ...]) -> list[str]:
    """Return the column of each key, or none at all."""
    found = {key: [name for name in (key, f"hand_{key}") if name in table.columns] for key in keys}
    if twice := next((names for names in found.values() if len(names) > 1), None):
        raise InputError(f"{table.source}: the column {twice[1]!r} repeats {twice[0]!r}; keep one")
    if any(found.values()) and (missing := [key for key in keys if not found[key]]):
        raise InputError(f"{table.source}: the pose lacks {', '.join(missing)}; add the column")
    return [name for names in found.values() for name in names]


def _in_si(
    table: Table, columns: list[str], quantity: str, extent: Callable[[Array], float], most: float, units: str
) -> Array:
    """Return (n, 3). A column with no unit is refused if its `extent` is above the `most` for SI."""
    numbers = []
    for column in columns:
        numbers.append(table.numbers(column) * table.unit_size(column, quantity, columns))
        if column not in table.units and (size := extent(numbers[-1])) > most:
            raise InputError(
                f"{table.source}: column {column!r} states no unit, and {size:g} is much for SI; "
                f"add `{units}` to its name"
            )
    return np.column_stack(numbers)
