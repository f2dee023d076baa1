"""The steps of a dive, one at a time, for a node that HiGHS solves. Only `cut` is overwritten."""

import numpy as np

from passivegrasp.engines.local.kernels.lanes import dot
from passivegrasp.engines.local.kernels.newton import EXACT
from passivegrasp.engines.local.kernels.problem import LEVEL, Problem, Records, force_scale
from passivegrasp.engines.tree.kernels.branching import MOST_CHILDREN, split
from passivegrasp.engines.tree.kernels.choosing import choose_split, note_parts
from passivegrasp.engines.tree.kernels.nodes import DECISION, copy_node
from passivegrasp.engines.tree.kernels.proofs import FEASIBILITY, NOISE, is_proof
from passivegrasp.engines.tree.kernels.rows import ROW, expand, find_violated
from passivegrasp.engines.tree.kernels.weighing import Guide, new_chooser
from passivegrasp.model.compiling import entry, helper
from passivegrasp.model.values import Array


@entry
def violated_row(
    problem: Problem, node: Records, point: Array, needed: float, coarseness: float, cut: Array
) -> bool:
    """Say whether `point` violates a row of the node, and write that row to `cut`.

    Cones may be violated by `coarseness` times as much as other rows.
    """
    values, rows = _values(problem, point), np.zeros(2, ROW)
    tolerance = FEASIBILITY * force_scale(problem, needed)
    for value in values:
        tolerance = max(tolerance, NOISE * abs(value))
    found = find_violated(problem, node, values, needed, np.inf, tolerance, coarseness * tolerance, 0.0, rows)
    if found:
        expand(rows[0], problem.matrix, problem.columns, cut)
    return found


@entry
def divide(problem: Problem, guide: Guide, node: Records, point: Array) -> Records:
    """Return the children of the split that `point` calls for, if any."""
    values, decisions = _values(problem, point), np.zeros(MOST_CHILDREN, DECISION)
    negligible = EXACT * force_scale(problem, point[LEVEL])
    chooser = new_chooser(problem, guide)
    error = note_parts(problem, node, values, negligible, chooser.notes)
    part, way = choose_split(problem, node, values, negligible, error, chooser)
    count = split(problem, node, values, part, way, decisions) if error > 0 else 0
    children = np.empty((count, len(node)), DECISION)
    for child in range(count):
        copy_node(children[child], node)
        children[child, part] = decisions[child]
    return children


@entry
def proves(problem: Problem, total: Array, weight: float, needed: float) -> bool:
    """Say whether a sum of a node's rows, with multipliers that add up to `weight`, shows it empty."""
    return is_proof(total, problem.columns, weight, 0.0, force_scale(problem, needed))


@helper
def _values(problem: Problem, point: Array) -> Array:
    values = np.empty(len(problem.matrix))
    for k in range(len(values)):
        values[k] = dot(problem.matrix[k], point, problem.columns)
    return values
