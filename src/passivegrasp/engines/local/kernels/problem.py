"""The scaled problem that the local solve and the tree share.

A *point* is a vector `x` whose first entry is 1 and whose second is the *level*, which every search
maximises: the load along a ray, or minus the peak command. The rest are the unknowns that remain once the
linear equations are solved. Every *quantity* that a law speaks of is a row of `matrix @ x`, in this order:

    ONE, LEVEL
    for each contact   CN, SPRING, CX, DX, CY, DY    and CZ, DZ too, if any contact has torsional friction
    for each switch    TRAVEL, SURPLUS, SPARE
    bounded motions    the object's shift and turn, and the turns of joints that are no switch's TRAVEL
    limits             quantities that must not be negative

A contact's motions are multiplied by its stiffness. With its parting DN, the quantity SPRING is
`CN + DN cos η + gap`: the pressure beyond what the spring gives. So each contact obeys

    min(CN, SPRING + ‖(DX, DY)‖ sin η) = 0,    ‖C‖ ≤ μ CN,    C = −μ CN D / ‖D‖ unless D = 0,

with the friction `C = (CX, CY, CZ)` and the slip `D = (DX, DY, DZ)`. CZ and DZ are the moment and the turn
about the normal, scaled to make the cone round. CN leaves out adhesion.

A *switch* is a law of the hand with two or three linear branches, such as a drive that moves or holds.
A *ball* bounds the length of a motion, which is one quantity or three.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from passivegrasp.model.compiling import inlined, kernel, shared
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import norm

Integers = NDArray[np.int64]
Records = NDArray[Any]  # of a structured type, whose fields the kernels read by name
Record = Any

# The first rows, and the first entries of a point.
ONE, LEVEL, FIRST_CONTACT = range(3)
CN, SPRING, CX, DX, CY, DY, CZ, DZ = range(8)
POINT_CONTACT_ROWS, SOFT_CONTACT_ROWS = 6, 8
NEXT_AXIS = CY - CX
TRAVEL, SURPLUS, SPARE, SWITCH_ROWS = range(4)
# No row is this high. The mask shows the compiler that an index is not negative, which spares a test of each.
_ROW_BITS = 2**30 - 1

# The laws of switches. In the first three, TRAVEL is never negative.
GIVEN = 0  # SURPLUS is the effort beyond the command: not negative, and zero if the drive moves
CHOSEN = 1  # the command is read off afterwards; if the drive moves, effort (SURPLUS) and SPARE are ≥ 0
VARIABLE = 2  # as GIVEN, unless SPARE is zero: the command plus the travel of all the drives that share it
# An effort lies SURPLUS above its lowest and SPARE below its highest value. It is lowest if TRAVEL is
# positive, and highest if TRAVEL is negative. This is joint friction, and a servo that can saturate.
CLIPPED = 3

# `soft` marks torsional friction.
CONTACT = np.dtype([("friction", np.float64), ("soft", np.bool_)], align=True)
# `slope` is for a rubbing joint: the range of its friction over the radius.
BALL = np.dtype([("row", np.uint32), ("size", np.uint32), ("radius", float), ("slope", float)], align=True)

# Kernels count what they have SPENT in a *work* array, in operations on one row, each of about 15 ns.
# They return soon after another thread sets CANCELLED.
SPENT, CANCELLED, WORK_SIZE = range(3)


class Problem(NamedTuple):
    """Forces are in units of the load or preload, and lengths in units of the contacts' radius."""

    matrix: Array  # (quantities, columns padded with zeros)
    contacts: Records  # of CONTACT
    laws: Integers  # of the switches
    balls: Records  # of BALL
    first_limit: int  # its row
    columns: int
    contact_rows: int  # for each contact
    sin: float  # of the normal uncertainty
    base_force: float  # with `force_per_level`, the applied force that tolerances refer to
    force_per_level: float


class Goal(NamedTuple):
    """The range of levels to search, and how narrow the bracket around the highest must get."""

    bottom: float = 0.0
    top: float = 0.0
    tolerance: float = 0.0  # as a share of the level
    narrowest: float = 0.0  # a width that is always enough

    def at(self, level: float) -> "Goal":
        """Return the goal of deciding one level."""
        return Goal(level, level, self.tolerance, self.narrowest)


@shared
def bracket_width(goal: Goal, level: float) -> float:
    """Return how far above a level that holds the proof may stop."""
    return max(goal.tolerance * abs(level), goal.narrowest)


@shared
def needed_above(goal: Goal, level: float) -> float:
    """Return the lowest level still worth searching, once `level` holds."""
    return np.inf if level >= goal.top else min(level + bracket_width(goal, level), goal.top)


def new_work() -> Integers:
    """Return a work array with nothing spent."""
    return np.zeros(WORK_SIZE, np.int64)


def part_rows(problem: Problem) -> tuple[Array, Array]:
    """Return views of the contacts' and of the switches' rows, each (parts, quantities, padded columns)."""
    width, end = problem.matrix.shape[1], FIRST_CONTACT + problem.contact_rows * len(problem.contacts)
    contacts, switches = (
        problem.matrix[FIRST_CONTACT:end],
        problem.matrix[end:][: SWITCH_ROWS * len(problem.laws)],
    )
    return contacts.reshape(-1, problem.contact_rows, width), switches.reshape(-1, SWITCH_ROWS, width)


@inlined
def contact_row(problem: Problem, contact: int) -> int:
    return (FIRST_CONTACT + problem.contact_rows * contact) & _ROW_BITS


@inlined
def switch_row(problem: Problem, switch: int) -> int:
    return (FIRST_CONTACT + problem.contact_rows * len(problem.contacts) + SWITCH_ROWS * switch) & _ROW_BITS


@inlined
def switch_of(problem: Problem, row: int) -> tuple[int, int]:
    """Return the switch that has a row, and which quantity it is. Other rows give a switch out of range."""
    return divmod(row - switch_row(problem, 0), SWITCH_ROWS)


@inlined
def margin_count(problem: Problem) -> int:
    return len(problem.balls) + len(problem.matrix) - problem.first_limit


@inlined
def bounded_motion(ball: Record, values: Array) -> Vector:
    at = ball.row
    return (values[at], values[at + 1], values[at + 2]) if ball.size == 3 else (values[at], 0.0, 0.0)


@kernel
def margin(problem: Problem, values: Array, k: int) -> float:
    """Return how much room a ball has left, or after those a limit."""
    if k < len(problem.balls):
        return problem.balls[k].radius - norm(bounded_motion(problem.balls[k], values))
    return values[problem.first_limit + k - len(problem.balls)]


@inlined
def force_scale(problem: Problem, level: float) -> float:
    """Return the largest applied force at a level."""
    return max(problem.base_force, problem.force_per_level * abs(level) if level > -np.inf else 0.0)


@kernel
def tangential(values: Array, first: int, soft: bool) -> Vector:
    """Return a contact's friction or its slip, given the row of CX or of DX."""
    return values[first], values[first + NEXT_AXIS], values[first + 2 * NEXT_AXIS] if soft else 0.0
