"""A *stage*: the laws of a hand and an object, to first order about one pose.

The unknown is the *motion* from that pose: the shift of the object's centre of mass (3), its turn (3),
and each joint's travel (n). A *state* is one row of floats:

    | load | motion (6 + n) | pressure, two frictions and twist of each contact (4 m) | each row's effort |

A contact's twist is its moment about the normal, divided by its `radius`, so that it is a force too.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array

Records = NDArray[Any]
Record = Any

PALM, OBJECT = -1, -2  # what a contact's side may be, besides the index of the last joint before a link
LOAD, MOTION, JOINT_MOTION = 0, 1, 7  # where a state's parts start; see `forces_at` and `efforts_at`
OPEN, STICKING, SLIDING = range(3)

CONTACT = np.dtype(
    [
        ("point", float, 3),  # from the object's centre of mass
        ("normal", float, 3),  # from `link` into `pushed`
        ("tangent", float, 3),  # the first; the second completes a right-handed frame with the normal
        ("rub", float, 3),  # from `point` to where the friction acts, which differs on a flat pad
        ("link", np.int64),
        ("pushed", np.int64),  # OBJECT, or a second link
        ("friction", float),
        ("radius", float),  # torsional friction divided by friction; zero for a point contact
        (
            "pyramid",
            np.int64,
        ),  # 1 if the sizes of the frictions and the twist add up, as in MuJoCo's pyramids
        ("grips", np.int64),  # 1 between the hand and the object, and 0 for a table or two links
        ("stiffness", float),
        ("gap", float),
        (
            "impedance",
            float,
            5,
        ),  # MuJoCo's `solimp`, by which a contact is softer at first; zeros if it is linear
        ("adhesion", float),
        # These let a scene find the same contact at the next pose.
        ("shapes", np.int64, 2),
        ("slack", float),  # the distance between the shapes at which the gap is zero
        ("age", np.int64),  # the poses since the collision pass last reported this point
    ],
    align=True,
)

# Drives, joint friction, stops and couplings are all *rows*: effort = clip(command − stiffness · travel).
ROW = np.dtype(
    [
        ("command", float),
        ("stiffness", float),  # infinite for a rigid row, whose effort is whatever keeps the travel at zero
        ("lowest", float),
        ("highest", float),
        ("travel", float),  # at zero motion
        ("lever", float),  # an effort divided by this is a force
        ("ratchets", np.int64),  # 1 if travel is forgotten at each new pose, as by friction
    ],
    align=True,
)


class Stage(NamedTuple):
    """Everything is in SI units, in one frame."""

    twists: Array  # (n, 6): the velocity at the centre of mass and the spin that a joint's unit speed gives
    parents: NDArray[np.int64]  # (n,): each is below its child's index, or PALM
    levers: Array  # (6 + n,): a motion times its lever is a length
    contacts: Records  # (m,) of CONTACT
    rows: Records  # (r,) of ROW
    arms: Array  # (r, n)
    constant: Array  # (6 + n,): the base wrench on the object, then each joint's bias
    freedom: Array  # (6,): 1 for each motion that the object can make, and 0 where it is pinned
    offset: Array  # (6,): the object's shift and turn from rest to this pose
    limits: Array  # (k, width + 1): each keeps `row[:-1] @ state + row[-1] ≥ 0`, in N


@kernel
def forces_at(stage: Stage) -> int:
    return JOINT_MOTION + len(stage.parents)


@kernel
def efforts_at(stage: Stage) -> int:
    return forces_at(stage) + 4 * len(stage.contacts)


def state_parts(stage: Stage, state: Array) -> tuple[Array, Array, Array]:
    """Return views of a state's motion (6 + n,), contact forces (m, 4) and efforts (r,)."""
    forces = JOINT_MOTION + len(stage.parents)
    efforts = forces + 4 * len(stage.contacts)
    return state[MOTION:forces], state[forces:efforts].reshape(-1, 4), state[efforts:]


def state_width(stage: Stage) -> int:
    return JOINT_MOTION + len(stage.parents) + 4 * len(stage.contacts) + len(stage.rows)
