"""The sparse Jacobians of a stage's contacts and rows, and the scratch arrays of Newton's method.

A contact has four relative motions: parting, slip along two tangents, and spin times its radius. Each
depends on the few unknowns that `columns` lists for it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from passivegrasp.engines.local.following.stage import OBJECT, Stage
from passivegrasp.model.compiling import helper, kernel
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import along, cross, dot, triple


class Work(NamedTuple):
    """With m contacts, r rows and N unknowns. The first axis of m + r has the contacts, then the rows."""

    counts: NDArray[np.int64]  # (m + r,)
    columns: NDArray[np.uint32]  # (m + r, N); unsigned, which spares Numba its test for a negative index
    jacobians: Array  # (m, N, 4), in the order of `columns`
    arms: Array  # (r, N), likewise
    motions: Array  # (m + r, 4): the relative motions at the present unknowns; a row uses the first
    changes: Array  # (m + r, 4): their change along `step`
    matrix: Array  # (N, N)
    force: Array  # (N,): the net force, which is zero at a solution
    step: Array  # (N,)
    drift: Array  # (N,): the last motion


@helper
def linearise(stage: Stage, drift: Array) -> Work:
    m, r, size = len(stage.contacts), len(stage.rows), len(stage.levers)
    work = Work(
        np.empty(m + r, np.int64),
        np.empty((m + r, size), np.uint32),
        np.empty((m, size, 4)),
        np.empty((r, size)),
        np.empty((m + r, 4)),
        np.empty((m + r, 4)),
        np.empty((size, size)),
        np.empty(size),
        np.empty(size),
        drift,
    )
    for i in range(m):
        _trace_contact(stage, work, i)
    for k in range(r):
        count = 0
        for j in range(size - 6):
            if stage.arms[k, j] != 0:
                work.columns[m + k, count], work.arms[k, count] = 6 + j, stage.arms[k, j]
                count += 1
        work.counts[m + k] = count
    return work


@kernel
def _trace_contact(stage: Stage, work: Work, i: int) -> None:
    """List the joints on either side of a contact, up to the first that carries both sides."""
    contact, nothing = stage.contacts[i], (0.0, 0.0, 0.0)
    point, normal = triple(contact.point, 0), triple(contact.normal, 0)
    first, rubbing = triple(contact.tangent, 0), along(point, 1.0, triple(contact.rub, 0))
    second = cross(normal, first)
    link, pushed, count = contact.link, contact.pushed, 0
    while link != pushed:
        if pushed == OBJECT:
            column, sign = count, stage.freedom[count]
            axis: Vector = (1.0 * (count % 3 == 0), 1.0 * (count % 3 == 1), 1.0 * (count % 3 == 2))
            velocity, spin = (axis, nothing) if count < 3 else (nothing, axis)
            pushed = OBJECT if count < 5 else -1
        else:
            joint, sign = max(link, pushed), 1.0 if pushed > link else -1.0
            column, velocity, spin = 6 + joint, triple(stage.twists[joint], 0), triple(stage.twists[joint], 3)
            link, pushed = (link, stage.parents[joint]) if sign > 0 else (stage.parents[joint], pushed)
        slip = along(velocity, 1.0, cross(spin, rubbing))
        work.columns[i, count] = column
        work.jacobians[i, count, 0] = sign * dot(along(velocity, 1.0, cross(spin, point)), normal)
        work.jacobians[i, count, 1] = sign * dot(slip, first)
        work.jacobians[i, count, 2] = sign * dot(slip, second)
        work.jacobians[i, count, 3] = sign * dot(spin, normal) * contact.radius
        count += 1
    work.counts[i] = count


@kernel
def relative_motions(work: Work, motion: Array, start: int, out: Array) -> None:
    """Overwrite `out` (m + r, 4) with what the unknowns `motion[start:]` do to each contact and row."""
    m = len(work.jacobians)
    for i in range(m):
        parting = first = second = spin = 0.0
        for a in range(work.counts[i]):
            x = motion[start + work.columns[i, a]]
            parting += work.jacobians[i, a, 0] * x
            first += work.jacobians[i, a, 1] * x
            second += work.jacobians[i, a, 2] * x
            spin += work.jacobians[i, a, 3] * x
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = parting, first, second, spin
    for k in range(len(work.arms)):
        travel = 0.0
        for a in range(work.counts[m + k]):
            travel += work.arms[k, a] * motion[start + work.columns[m + k, a]]
        out[m + k, 0] = travel
