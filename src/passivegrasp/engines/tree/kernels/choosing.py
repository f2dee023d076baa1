"""Choose where to split a node. The choice sets the size of the tree, and never the answer."""

import numpy as np

from passivegrasp.engines.local.kernels.problem import LEVEL, Problem, Records, force_scale
from passivegrasp.engines.tree.kernels.features import Chooser, is_deep
from passivegrasp.engines.tree.kernels.nodes import BY_SLIP, BY_TOUCH, WAYS
from passivegrasp.engines.tree.kernels.noting import errs, note_contact, note_switch
from passivegrasp.engines.tree.kernels.weighing import weigh_splits
from passivegrasp.model.compiling import inlined
from passivegrasp.model.values import Array

# Of the applied force: for a smaller violation, the plain rule decides. Deep weights reach further.
SLIGHT, SLIGHT_IF_DEEP = 1e-3, 1e-5


@inlined
def note_parts(problem: Problem, node: Records, values: Array, negligible: float, notes: Records) -> float:
    """Return the largest violation that a split can mend, or 0 if there is none.

    `values` has the quantities at the optimum of the node's relaxation.
    """
    m, worst = len(problem.contacts), 0.0
    for i in range(m):
        note_contact(problem, node[i], values, i, notes[i])
    for switch in range(len(problem.laws)):
        note_switch(problem, node[m + switch], values, switch, notes[m + switch])
    for note in notes:
        if errs(note, negligible):
            worst = max(worst, note.error)
    return worst


@inlined
def choose_split(
    problem: Problem, node: Records, values: Array, negligible: float, worst: float, chooser: Chooser
) -> tuple[int, int]:
    """Return the part to split, and in which way, once the parts are noted.

    By the plain rule, switches go first: their children are exact, and fix the forces on which contacts
    depend.
    """
    m, notes, part, highest = len(problem.contacts), chooser.notes, 0, 0.0
    for k in range(len(node)):
        if errs(notes[k], negligible) and (notes[k].score > highest or part < m <= k):
            part, highest = k, notes[k].score
    scale, chosen = force_scale(problem, values[LEVEL]), BY_TOUCH if notes[part].by_touch else BY_SLIP
    if len(chooser.weights) and worst > (SLIGHT_IF_DEEP if is_deep(chooser) else SLIGHT) * scale:
        weigh_splits(problem, node, chooser, scale, max(negligible, SLIGHT * worst), worst)
        best = -np.inf
        for k in range(len(node)):
            for way in range(WAYS):
                if chooser.promises[k, way] > best:
                    part, chosen, best = k, way, chooser.promises[k, way]
    return part, chosen
