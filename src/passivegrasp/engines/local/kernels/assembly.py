"""Write a grasp's laws as the rows of a `Problem`.

Every row is a linear function of these columns: the *parameters* (one, the level, and any further unknown
of the question), each contact's force, the object's and the joints' motions, and the efforts that a joint's
torque does not fix. The rows are stacked in one array, so that `eliminate` substitutes in all of them:

    the state        as `model/tables.py` lays it out, each entry divided by its unit
    the quantities   as `problem.py` lays them out
    the equations    balance, transmissions, and the laws of drives that have one branch

A motion's unit is the force's unit divided by a typical contact's stiffness. No argument is overwritten.
"""

import math
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.kernels.drive_rows import (
    HELD,
    Rows,
    drive_role,
    write_drives,
    write_transmissions,
)
from passivegrasp.engines.local.kernels.elimination import PLAY, ROUNDING, eliminate
from passivegrasp.engines.local.kernels.lanes import add_scaled, aligned, padded
from passivegrasp.engines.local.kernels.problem import (
    CN,
    CONTACT,
    FIRST_CONTACT,
    LEVEL,
    NEXT_AXIS,
    ONE,
    POINT_CONTACT_ROWS,
    SOFT_CONTACT_ROWS,
    SPRING,
    SWITCH_ROWS,
    Integers,
    Records,
)
from passivegrasp.model import tables
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.tables import (
    ADHESION,
    AXIS,
    COMMAND,
    FRICTION,
    GAP,
    JOINT_FRICTION,
    LEVER,
    OWNER,
    PARENT,
    POINT,
    PRISMATIC,
    RUB,
    STIFFNESS,
    TORSION,
)
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import along, minus, triple

_offsets = kernel(tables.offsets)


class _Scales(NamedTuple):
    length: float
    stiffness: float
    force: float
    cos: float  # of the normal uncertainty


@entry
def assemble(
    contacts: Array,
    joints: Array,
    drives: Array,
    limits: Array,
    bounded: Integers,
    length: float,
    stiffness: float,
    force: float,
    cos: float,
    wrench: Array,
    commands: Array,
    signs: Array,
    chosen: bool,
) -> tuple[Array, Records, Integers, int, int, Array]:
    """Return a `Problem`'s matrix, contacts, laws and counts, and the matrix from a point to its state.

    `wrench` is (p, 6) in SI units: the load's constant part, and its parts for each unit of the level
    and of further parameters. Drives with a sign take their command from the columns of `commands`
    (p, drives) in the same way; if `chosen`, that is only the most that the command may be.
    `bounded` lists the entries of the state that become the bounded motions.
    """
    m, n, count, parameters = len(contacts), len(joints), len(drives), len(wrench)
    at, size, scales = _offsets(m, n, count), limits.shape[1] - 1, _Scales(length, stiffness, force, cos)
    roles, switches, rubbing = np.empty(count, np.int64), 0, 0
    for k in range(count):
        roles[k] = drive_role(drives[k], signs[k], chosen)
        switches += roles[k] >= 0
    for j in range(n):
        rubbing += joints[j, JOINT_FRICTION] > 0
    contact_rows = SOFT_CONTACT_ROWS if size > at.moments else POINT_CONTACT_ROWS
    first_switch = size + FIRST_CONTACT + contact_rows * m
    first_motion = first_switch + SWITCH_ROWS * (switches + rubbing)
    first_limit = first_motion + len(bounded)
    first_equation = first_limit + len(limits) + 2 * count
    width = padded(parameters + contact_rows // 2 * m + 6 + n + rubbing + (1 + chosen) * count)
    stack = np.zeros((first_equation + 6 + 2 * m + n + count, width))
    scratch, laws = np.zeros((2, max(size, width))), np.empty(switches + rubbing, np.int64)
    rows = Rows(
        stack[:size],
        stack[first_switch:first_motion],
        stack[first_limit:],
        stack[first_equation:],
        scratch[0],
        at,
    )
    _write_units(rows, size, joints, drives, scales)
    _write_inputs(rows, drives, wrench, commands, signs)
    columns = _number_motions(rows, drives, roles, parameters + 3 * m)
    columns, equations = _write_contacts(
        rows, stack[size:], contact_rows, contacts, joints, scales, parameters, columns
    )
    columns, equations = write_transmissions(rows, joints, drives, laws, switches, columns, equations)
    columns, equations, used = write_drives(rows, drives, roles, signs, chosen, laws, columns, equations)
    used += first_limit
    for limit in limits:
        stack[used, ONE] = limit[size] / force
        for i in range(size):
            if limit[i] != 0:
                add_scaled(stack[used], limit[i] * rows.units[i] / force, stack[i], width)
        used += 1
    for i in range(len(bounded)):
        add_scaled(stack[first_motion + i], 1.0, stack[bounded[i]], width)
    end = first_equation + equations
    end, columns = eliminate(stack, first_equation, end, parameters, columns, scratch[1, :width])

    # An equation that could not be solved becomes two limits.
    height = used - size + 2 * (end - first_equation)
    matrix = aligned(height * padded(columns)).reshape(height, padded(columns))  # all is written below
    readout, kinds = np.zeros((size, padded(columns))), np.empty(m, CONTACT)
    for i in range(size):
        add_scaled(readout[i], rows.units[i], stack[i], columns)
    for i in range(used - size):
        _copy_clean(matrix[i], 1.0, stack[size + i], parameters)
    for i in range(2 * (end - first_equation)):
        _copy_clean(matrix[used - size + i], 1.0 - 2 * (i % 2), rows.equations[i // 2], parameters)
        matrix[used - size + i, ONE] += PLAY
    for i in range(m):
        kinds[i].friction, kinds[i].soft = contacts[i, FRICTION], contacts[i, TORSION] > 0
    return matrix, kinds, laws, columns, contact_rows, readout


@kernel
def _write_units(rows: Rows, size: int, joints: Array, drives: Array, scales: _Scales) -> None:
    units, at, force, length = rows.units, rows.at, scales.force, scales.length
    motion = force / scales.stiffness
    for i in range(size):
        units[i] = force if i < at.moments else force * length
    for a in range(3):
        units[at.wrench + 3 + a] = force * length
        units[at.object_motion + a], units[at.object_motion + 3 + a] = motion, motion / length
    for j in range(len(joints)):
        lever = 1.0 if joints[j, PRISMATIC] else length
        units[at.joint_motions + j], units[at.torques + j] = motion / lever, force * lever
    for k in range(len(drives)):
        units[at.efforts + k] = units[at.commands + k] = force * drives[k, LEVER]


@kernel
def _write_inputs(rows: Rows, drives: Array, wrench: Array, commands: Array, signs: Array) -> None:
    at, state = rows.at, rows.state
    for p in range(len(wrench)):
        for a in range(6):
            state[at.wrench + a, p] = rows.equations[a, p] = wrench[p, a] / rows.units[at.wrench + a]
    for k in range(len(drives)):
        unit = rows.units[at.commands + k]
        if signs[k] == 0:
            state[at.commands + k, ONE] = drives[k, COMMAND] / unit
        else:
            for p in range(len(commands)):
                state[at.commands + k, p] = commands[p, k] / unit


@kernel
def _number_motions(rows: Rows, drives: Array, roles: Integers, column: int) -> int:
    """Give each motion a column, from `column` on, unless a joint's own motor locks it. Return the next."""
    at = rows.at
    for a in range(6):
        rows.state[at.object_motion + a, column] = 1.0
        column += 1
    for j in range(at.torques - at.joint_motions):
        locked = False
        for k in range(len(drives)):
            locked |= drives[k, OWNER] == j and roles[k] == HELD
        if not locked:
            rows.state[at.joint_motions + j, column] = 1.0
            column += 1
    return column


@kernel
def _write_contacts(
    rows: Rows,
    quantities: Array,
    contact_rows: int,
    contacts: Array,
    joints: Array,
    scales: _Scales,
    parameters: int,
    columns: int,
) -> tuple[int, int]:
    """Write the contacts' forces and motions, the torques and the six equations of balance.

    Return the counts of columns and of equations.
    """
    at, state, width, equations = rows.at, rows.state, quantities.shape[1], 6
    quantities[ONE, ONE] = quantities[LEVEL, LEVEL] = 1.0
    for i in range(len(contacts)):
        contact, first = contacts[i], FIRST_CONTACT + contact_rows * i
        frame = _frame(triple(contact, AXIS))
        quantities[first + SPRING, ONE] = contact[STIFFNESS] * contact[GAP] / scales.force
        quantities[first + SPRING, parameters + 3 * i] = 1.0
        for a in range(4 if contact[TORSION] > 0 else 3):
            # A unit of this component is a `force` along an axis, or a `twist` about the normal.
            column, force, twist = parameters + 3 * i + a, frame[a % 3], 0.0
            if a == 3:
                column, columns, force = columns, columns + 1, (0.0, 0.0, 0.0)
                twist = state[at.moments + i, column] = contact[TORSION] / contact[FRICTION] / scales.length
            adhesion = contact[ADHESION] / scales.force if a == 0 else 0.0
            quantities[first + CN + NEXT_AXIS * a, column] = 1.0
            motion = quantities[first + SPRING + NEXT_AXIS * a]
            firmness = contact[STIFFNESS] / scales.stiffness * (scales.cos if a == 0 else 1.0)
            arm = along(triple(contact, POINT), 1.0 if a > 0 else 0.0, triple(contact, RUB))
            moment = _moment(contact, arm, force, twist, scales.length)
            for b in range(3):
                _add_component(state[at.forces + 3 * i + b], force[b], column, adhesion)
                _add_component(rows.equations[b], force[b], column, adhesion)
                _add_component(rows.equations[3 + b], moment[b], column, adhesion)
                add_scaled(motion, firmness * force[b], state[at.object_motion + b], width)
                add_scaled(motion, firmness * moment[b], state[at.object_motion + 3 + b], width)
            j = int(contact[PARENT])
            while j >= 0:
                felt, axis = force, triple(joints[j], AXIS)
                if not joints[j, PRISMATIC]:
                    felt = _moment(contact, minus(arm, triple(joints[j], POINT)), force, twist, scales.length)
                torque = felt[0] * axis[0] + felt[1] * axis[1] + felt[2] * axis[2]
                _add_component(state[at.torques + j], torque, column, adhesion)
                add_scaled(motion, -firmness * torque, state[at.joint_motions + j], width)
                j = int(joints[j, PARENT])
            if a > 0 and contact[FRICTION] == 0:
                rows.equations[equations, column] = 1.0
                equations += 1
    return columns, equations


@kernel
def _add_component(row: Array, weight: float, column: int, adhesion: float) -> None:
    row[column] += weight
    row[ONE] -= weight * adhesion


@kernel
def _frame(normal: Vector) -> tuple[Vector, Vector, Vector]:
    """Return the normal and two tangents, by the formula of Duff and others, which has no bad direction."""
    x, y, z = normal
    sign = math.copysign(1.0, z)
    a = -1 / (sign + z)
    return normal, (1 + sign * x * x * a, sign * x * y * a, -sign * x), (x * y * a, sign + y * y * a, -y)


@kernel
def _moment(contact: Array, arm: Vector, force: Vector, twist: float, length: float) -> Vector:
    x, y, z = arm
    return (
        (y * force[2] - z * force[1]) / length + twist * contact[AXIS],
        (z * force[0] - x * force[2]) / length + twist * contact[AXIS + 1],
        (x * force[1] - y * force[0]) / length + twist * contact[AXIS + 2],
    )


@kernel
def _copy_clean(target: Array, sign: float, source: Array, parameters: int) -> None:
    for j in range(len(target)):
        target[j] = sign * source[j] if j < parameters or abs(source[j]) > ROUNDING else 0.0
