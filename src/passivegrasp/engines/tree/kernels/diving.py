"""Search the subtree under one node, depth first, until it is closed or the effort is spent."""

from typing import NamedTuple

import numpy as np

from passivegrasp.engines.tree.kernels.branching import MOST_CHILDREN, score_splits, split
from passivegrasp.engines.tree.kernels.climbing import BOTTOM, TOP, improve, margin, needed_level
from passivegrasp.engines.tree.kernels.lanes import set_scaled
from passivegrasp.engines.tree.kernels.newton import BARELY_EXACT, EXACT, SPENT, STOP, Newton, locate, new_newton
from passivegrasp.engines.tree.kernels.nodes import NODE_COLUMNS, copy_node
from passivegrasp.engines.tree.kernels.pivoting import ACTIVE, start_tableau
from passivegrasp.engines.tree.kernels.problem import LEVEL, ONE, SPAN, Integers, Problem, force_scale
from passivegrasp.engines.tree.kernels.simplex import EMPTY, FEASIBLE, TROUBLED, Simplex, new_simplex, relax
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.values import Array

# Columns of `Stack.facts`, and of the facts about the nodes that a dive leaves.
STATUS, BOUND, ERROR, DEPTH, FACTS = range(5)
STUCK = TROUBLED + 1  # nothing is left to split, yet no equilibrium was verified there

STACK_BYTES = 24e6


class Stack(NamedTuple):
    """Solved nodes that wait to be split. `order` lists the slots: those in use first, deepest last."""

    tables: Array
    nodes: Array
    facts: Array
    order: Integers
    scores: Array
    children: Array


@entry
def dive(
    problem: Problem, goal: Array, start: Array, bound: float, best: Array, budget: int, history: Array, effort: Integers
) -> tuple[Array, Array, int]:
    """Search under `start`, whose level cannot exceed `bound`, and keep the highest equilibrium in `best`.

    Return the nodes that are left, the facts about them, and the count of nodes solved.
    """
    count, width = problem.matrix.shape
    parts, rows = len(start), count + ACTIVE + problem.columns
    slots = int(max(3 * MOST_CHILDREN, min(STACK_BYTES / (8 * rows * width), 40 + 12 * parts)))
    stack = Stack(
        np.empty((slots, rows, width)),
        np.empty((slots, parts, NODE_COLUMNS)),
        np.empty((slots, FACTS)),
        np.empty(slots, np.int64),
        np.empty(2 * parts),
        np.empty((MOST_CHILDREN, NODE_COLUMNS)),
    )
    for slot in range(slots):
        stack.order[slot] = slot
    copy_node(stack.nodes[0], start)
    simplex = new_simplex(problem, effort)
    size, solved = _search(problem, goal, stack, simplex, new_newton(problem, effort), bound, best, budget, history)
    nodes, facts = np.empty((size, parts, NODE_COLUMNS)), np.empty((size, FACTS))
    for k in range(size):
        slot = stack.order[k]
        copy_node(nodes[k], stack.nodes[slot])
        set_scaled(facts[k], 1.0, stack.facts[slot], FACTS)
        # The costs are perturbed, so a node's level is a bound only once a little more is disproved.
        above, step, status = facts[k, BOUND], margin(goal, facts[k, BOUND]) / 2, FEASIBLE
        while status == FEASIBLE and above + step < bound:
            status = relax(problem, simplex, stack.tables[slot], nodes[k], above + step, step / 10)
            above, step = max(above + step, simplex.values[LEVEL]) if status == FEASIBLE else above + step, 8 * step
        facts[k, BOUND] = above if status == EMPTY else bound
    return nodes, facts, solved


@kernel
def _search(
    problem: Problem,
    goal: Array,
    stack: Stack,
    simplex: Simplex,
    newton: Newton,
    bound: float,
    best: Array,
    budget: int,
    history: Array,
) -> tuple[int, int]:
    """Return the count of nodes left on the stack, and of nodes solved."""
    effort, order, needed = simplex.effort, stack.order, needed_level(goal, best)
    start_tableau(stack.tables[0], problem.matrix, problem.columns, goal[TOP])
    stack.facts[0, ERROR], stack.facts[0, DEPTH] = force_scale(problem, goal[TOP]), 0
    size, solved = int(_solve(problem, stack, simplex, order[0], needed)), 1
    trigger, polishing = problem.tune[35], 0
    while 0 < size <= len(order) - 2 * MOST_CHILDREN and (effort[SPENT] < budget or solved == 1) and not effort[STOP]:
        slot = order[size - 1]
        facts, table = stack.facts[slot], stack.tables[slot]
        if facts[STATUS] == FEASIBLE and facts[BOUND] < needed and not _solve(problem, stack, simplex, slot, needed):
            size -= 1
            continue
        if facts[STATUS] != FEASIBLE:
            break
        values, scale = newton.values[1], force_scale(problem, facts[BOUND])
        for k in range(len(problem.matrix)):
            values[k] = table[k, ONE]
        error = facts[ERROR] / scale
        if error < trigger or error < BARELY_EXACT:
            before = effort[SPENT]
            locate(problem, newton, values, newton.points[2])
            accepted = BARELY_EXACT if error < BARELY_EXACT else EXACT
            better = improve(problem, newton, goal, newton.points[2], problem.tune[36] * min(error, 1.0), accepted, best)
            polishing += effort[SPENT] - before
            effort[4] += effort[SPENT] - before
            trigger = error * problem.tune[37]
            if better:
                needed = needed_level(goal, best)
                if needed > bound:
                    return 0, solved
                if facts[BOUND] < needed:
                    continue
            for k in range(len(problem.matrix)):
                values[k] = table[k, ONE]
        if polishing < problem.tune[38] * effort[SPENT]:
            trigger *= 1.1
        if error == 0:
            facts[STATUS] = STUCK
            break
        size, tried = _branch(problem, stack, simplex, values, size, needed, history)
        solved += tried
    return size, solved


@kernel
def _solve(problem: Problem, stack: Stack, simplex: Simplex, slot: int, needed: float) -> bool:
    """Solve a node, no more finely than its own violation of the laws calls for. Say whether it lives."""
    facts, node = stack.facts[slot], stack.nodes[slot]
    while True:
        coarse = problem.tune[39] * facts[ERROR]
        if needed > -np.inf:
            coarse = min(coarse, problem.tune[40] * force_scale(problem, needed))
        facts[STATUS] = relax(problem, simplex, stack.tables[slot], node, needed, coarse)
        if facts[STATUS] != FEASIBLE:
            facts[BOUND] = np.inf
            return facts[STATUS] != EMPTY
        facts[BOUND] = max(simplex.values[LEVEL], needed)
        negligible = EXACT * force_scale(problem, facts[BOUND])
        facts[ERROR] = score_splits(problem, node, simplex.values, negligible, stack.scores[len(node) :])
        facts[DEPTH] = facts[BOUND] - problem.tune[52] * simplex.values[SPAN] - problem.tune[53] * facts[ERROR]
        if coarse <= 3 * problem.tune[39] * facts[ERROR]:
            return True


@kernel
def _branch(
    problem: Problem, stack: Stack, simplex: Simplex, values: Array, size: int, needed: float, history: Array
) -> tuple[int, int]:
    """Replace the last node by the living children of its best split. Return the size and the nodes solved."""
    order, facts, scores, parent = stack.order, stack.facts, stack.scores[: stack.nodes.shape[1]], stack.order[size - 1]
    negligible = EXACT * force_scale(problem, facts[parent, BOUND])
    score_splits(problem, stack.nodes[parent], values, negligible, scores)
    for k in range(len(scores)):
        scores[k] *= ((history[k, 0] + 1) / (history[k, 1] + 2)) ** problem.tune[44]
    kept, least, tried, top = 0, np.inf, 0, 0.0
    for _ in range(int(problem.tune[41])):
        part = 0
        for k in range(len(scores)):
            if scores[k] > scores[part]:
                part = k
        top = max(top, scores[part])
        if scores[part] <= problem.tune[45] * top:
            break
        handicap = (top / scores[part]) ** problem.tune[46]
        scores[part], living, burden = 0.0, 0, 0.0
        for child in range(split(problem, stack.nodes[parent], values, part, stack.children)):
            slot = order[size + kept + living]
            set_scaled(stack.tables[slot], 1.0, stack.tables[parent], stack.tables[parent].size)
            set_scaled(facts[slot], 1.0, facts[parent], FACTS)
            copy_node(stack.nodes[slot], stack.nodes[parent])
            for column in range(NODE_COLUMNS):
                stack.nodes[slot, part, column] = stack.children[child, column]
            tried += 1
            history[part, 1] += 1
            if _solve(problem, stack, simplex, slot, needed):
                living += 1
                gap = (min(facts[slot, BOUND], facts[parent, BOUND]) - needed + 1e-9) / (facts[parent, BOUND] - needed + 1e-9) if needed > -np.inf else 1.0
                burden += handicap * gap ** problem.tune[43]
                if burden >= least:
                    break
            else:
                history[part, 0] += 1
        if history[part, 1] > problem.tune[47]:
            history[part, 0] /= 2
            history[part, 1] /= 2
        if burden < least:
            for k in range(living):
                order[size + k], order[size + kept + k] = order[size + kept + k], order[size + k]
            kept, least = living, burden
        if least <= problem.tune[42]:
            break
    order[size - 1], order[size - 1 + kept] = order[size - 1 + kept], order[size - 1]
    for a in range(size - 1, size - 1 + kept):
        for b in range(a + 1, size - 1 + kept):
            if _promise(facts[order[a]]) > _promise(facts[order[b]]):
                order[a], order[b] = order[b], order[a]
    return size - 1 + kept, tried


@kernel
def _promise(facts: Array) -> float:
    return facts[DEPTH]


