"""Tables of feature pairs, whose columns `features` fills."""

import numpy as np
from numpy.typing import NDArray

from passivegrasp.hands.pose import Pose
from passivegrasp.model.values import Array
from passivegrasp.scenes.contacts.features import COLUMNS, FIRST, GAP, NORMAL, RISE, SECOND
from passivegrasp.scenes.contacts.pair_search import EXACT

ON_LINK, ON_OBJECT, INWARD = slice(FIRST, SECOND), slice(SECOND, NORMAL), slice(NORMAL, RISE)
PARALLEL = float(np.cos(np.radians(5)))


def best_first(rows: Array) -> NDArray[np.intp]:
    """Return the order of the rows by their gaps. In a near tie, the true extreme has the right normal."""
    gaps = rows[:, GAP]
    return np.argsort(gaps - (rows[:, RISE] < EXACT) * (0.01 * np.abs(gaps) + 1e-9), kind="stable")


def moved(rows: Array, pose: Pose) -> Array:
    """Return pairs in the frame that `pose` is given in."""
    rows = rows.copy()
    rows[:, ON_LINK], rows[:, ON_OBJECT] = pose.apply(rows[:, ON_LINK]), pose.apply(rows[:, ON_OBJECT])
    rows[:, INWARD] = rows[:, INWARD] @ pose.rotation.T
    return rows


def tagged(rows: Array, tag: int) -> Array:
    """Return pairs with a last column that says where they came from."""
    return np.column_stack([rows[:, :COLUMNS], np.full(len(rows), tag)])
