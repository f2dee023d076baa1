"""Choose where to split a node. The choice sets the size of the tree, and never the answer."""

import numpy as np

from passivegrasp.engines.local.kernels.problem import LEVEL, Problem, Records, force_scale
from passivegrasp.engines.tree.kernels.nodes import BY_SLIP, BY_TOUCH, WAYS
from passivegrasp.engines.tree.kernels.noting import note_contact, note_switch
from passivegrasp.engines.tree.kernels.weighing import Chooser, weigh_splits
from passivegrasp.model.compiling import inlined
from passivegrasp.model.values import Array

SLIGHT = 1e-3  # of the applied force: for a smaller violation, the plain rule decides


@inlined
def choose_split(
    problem: Problem, node: Records, values: Array, negligible: float, chooser: Chooser
) -> tuple[int, int, float]:
    """Return the part to split, in which way, and the largest violation that a split can mend.

    That is 0 if there is none. `values` has the quantities at the optimum of the node's relaxation. By the
    plain rule, switches go first: their children are exact, and fix the forces on which contacts depend.
    """
    m, notes = len(problem.contacts), chooser.notes
    for i in range(m):
        note_contact(problem, node[i], values, i, notes[i])
    for switch in range(len(problem.laws)):
        note_switch(problem, node[m + switch], values, switch, notes[m + switch])
    part, highest, worst = 0, 0.0, 0.0
    for k in range(len(node)):
        if notes[k].error > negligible and notes[k].score > 0:
            worst = max(worst, notes[k].error)
            if notes[k].score > highest or part < m <= k:
                part, highest = k, notes[k].score
    scale, chosen = force_scale(problem, values[LEVEL]), BY_TOUCH if notes[part].by_touch else BY_SLIP
    if len(chooser.weights) and worst > SLIGHT * scale:
        weigh_splits(problem, node, chooser, scale, max(negligible, SLIGHT * worst), worst)
        best = -np.inf
        for k in range(len(node)):
            for way in range(WAYS):
                if chooser.promises[k, way] > best:
                    part, chosen, best = k, way, chooser.promises[k, way]
    return part, chosen, worst
