"""The kernels that HiGHS's side needs to treat one node as a dive would."""

import numpy as np

from passivegrasp.engines.tree.kernels.branching import MOST_CHILDREN, score_splits, split
from passivegrasp.engines.tree.kernels.lanes import dot, padded
from passivegrasp.engines.tree.kernels.newton import EXACT
from passivegrasp.engines.tree.kernels.nodes import NODE_COLUMNS
from passivegrasp.engines.tree.kernels.problem import LEVEL, Problem, force_scale
from passivegrasp.engines.tree.kernels.rows import find_violated, row_size
from passivegrasp.engines.tree.kernels.simplex import expand
from passivegrasp.model.compiling import entry
from passivegrasp.model.values import Array


@entry
def examine(
    problem: Problem, node: Array, point: Array, needed: float, tolerance: float, coarse: float, cut: Array
) -> tuple[bool, int, Array]:
    """Say whether `point` violates a row of the node, and write that row to `cut`.

    If it does not, also return the contact or pair to split and the children's decisions for it.
    """
    values, row = np.zeros(padded(len(problem.matrix))), np.zeros(row_size(len(problem.friction)))
    scores, children = np.zeros(len(node)), np.zeros((MOST_CHILDREN, NODE_COLUMNS))
    for k in range(len(problem.matrix)):
        values[k] = dot(problem.matrix[k], point, problem.columns)
    if find_violated(problem, node, values, needed, tolerance, coarse, row):
        expand(row, problem.matrix, problem.columns, cut)
        return True, 0, children[:0]
    if score_splits(problem, node, values, EXACT * force_scale(problem, point[LEVEL]), scores) == 0:
        return False, 0, children[:0]
    part = 0
    for k in range(len(scores)):
        if scores[k] > scores[part]:
            part = k
    return False, part, children[: split(problem, node, values, part, children)]
