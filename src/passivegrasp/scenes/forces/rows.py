"""The form in which each kind of force on the joints is read: rows of a stage, over all degrees of
freedom."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.engines.local.following.stage import ROW, Records
from passivegrasp.model.values import Array


class RowReader(ABC):
    """The same rows in every pose.

    Attributes:
        names, types: Of the rows. A type is a drive's, or `friction`; a joint's own friction has no name.
        curved: Whether the rows must be read anew in each pose. If not, their travel says all.
    """

    names: list[str]
    types: list[str]
    curved: bool

    @abstractmethod
    def read(self, data: Any) -> tuple[Records, Array]:
        """Return the rows (r,) and their arms (r, degrees of freedom) in the pose of `data`."""


def make_rows(
    count: int,
    command: ArrayLike = 0.0,
    stiffness: ArrayLike = math.inf,
    lowest: ArrayLike = -math.inf,
    highest: ArrayLike = math.inf,
    travel: ArrayLike = 0.0,
) -> Records:
    rows = np.zeros(count, ROW)
    rows["command"], rows["stiffness"], rows["travel"] = command, stiffness, travel
    rows["lowest"], rows["highest"] = lowest, highest
    return rows


def resting_efforts(rows: Records) -> Array:
    """Return each row's effort at zero motion, or the nearest to its command that a rigid one allows."""
    stretch = np.where(np.isfinite(rows["stiffness"]), rows["stiffness"], 0.0) * rows["travel"]
    return np.minimum(np.maximum(rows["command"] - stretch, rows["lowest"]), rows["highest"])
