"""Search the subtree under one node, depth first, until it is closed or the budget of work is spent.

The stack keeps each waiting node with its solved tableau, from which its children's start. `best`, (padded
columns,), is overwritten by any higher equilibrium that the local solve makes of a node's point.
"""

from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.kernels.climbing import improve, needed_level
from passivegrasp.engines.local.kernels.newton import BARELY_EXACT, EXACT, Newton, locate, new_newton
from passivegrasp.engines.local.kernels.problem import (
    CANCELLED,
    CN,
    LEVEL,
    ONE,
    SPENT,
    Goal,
    Integers,
    Problem,
    Record,
    Records,
    bracket_width,
    contact_row,
    force_scale,
)
from passivegrasp.engines.tree.kernels.branching import MOST_CHILDREN, split
from passivegrasp.engines.tree.kernels.choosing import choose_split, note_parts
from passivegrasp.engines.tree.kernels.features import Chooser, is_deep
from passivegrasp.engines.tree.kernels.nodes import DECISION, copy_decision, copy_node
from passivegrasp.engines.tree.kernels.pivoting import (
    STALE,
    Tableau,
    Tableaus,
    copy_tableau,
    new_tableaus,
    prefer_small,
    start_tableau,
    tableau,
)
from passivegrasp.engines.tree.kernels.pricing import note_prices
from passivegrasp.engines.tree.kernels.simplex import (
    EMPTY,
    FEASIBLE,
    STRICT_MARGIN,
    TROUBLED,
    Simplex,
    new_simplex,
    relax,
)
from passivegrasp.engines.tree.kernels.weighing import Guide, new_chooser
from passivegrasp.model.compiling import entry, helper, inlined, kernel
from passivegrasp.model.values import Array

VERDICT = np.dtype(
    [
        ("status", np.int64),  # how a node's relaxation ended
        ("bound", float),  # its highest level
        ("error", float),  # by how much its point breaks the laws
        ("part", np.int64),  # the contact or switch to split
        ("way", np.int64),  # in which to split it
    ],
    align=True,
)

STACK_BYTES = 16e6
COARSENESS = 0.01  # cones may stay violated by this share of the laws' own violation
COARSEST = 10.0  # times the applied force: a larger violation makes them no coarser
FIRST_TRIGGER = 0.03  # of the applied force: a point that breaks the laws by less is polished
LATE_TRIGGER = 1e-3
DELICATE = 1e-5  # so near the laws, the tableau's own error may be what is left
POLISHING_SHARE = 0.03  # of the work


Levels = tuple[float, float]  # the top, and the top with its headroom


class Effort(NamedTuple):
    """How a dive spends its work."""

    budget: int
    strict: bool  # whether rows are; a small search loses more by that than it gains
    eager: bool  # whether it polishes points from the start, or must first earn that
    # The level may pass the top by this share of the force, but by no more than the laws are violated.
    # How far it gets shows how near a node is to being empty.
    headroom: float


class Stack(NamedTuple):
    """Solved nodes that wait to be split. `order` lists the slots: those in use first, deepest last."""

    tableaus: Tableaus
    nodes: Records  # (slots, parts) of DECISION
    verdicts: Records  # (slots,)
    order: Integers
    children: Records
    chooser: Chooser


@entry
def dive(
    problem: Problem,
    guide: Guide,
    goal: Goal,
    start: Records,
    bound: float,
    best: Array,
    effort: Effort,
    work: Integers,
) -> tuple[Records, Records, int]:
    """Search under `start`, whose level cannot exceed `bound`, and keep the highest equilibrium in `best`.

    Return the nodes that are left, their verdicts, and the count of nodes solved.
    """
    stack = new_stack(problem, guide, start)
    simplex = new_simplex(problem, work, STRICT_MARGIN if effort.strict else 0.0)
    left, solved = _search(problem, goal, stack, simplex, new_newton(problem, work), bound, best, effort)
    nodes, verdicts = np.empty((left, len(start)), DECISION), np.empty(left, VERDICT)
    for k in range(left):
        slot = stack.order[k]
        copy_node(nodes[k], stack.nodes[slot])
        verdicts[k] = stack.verdicts[slot]
        verdicts[k].bound = _prove_bound(problem, goal, stack, simplex, slot, bound)
    return nodes, verdicts, solved


@helper
def new_stack(problem: Problem, guide: Guide, start: Records) -> Stack:
    """Return a stack whose first slot has the node `start`, not yet solved."""
    parts, size = len(start), 8 * problem.columns * len(problem.matrix)
    slots = int(max(2 * MOST_CHILDREN, min(STACK_BYTES / size, 40 + 10 * parts)))
    stack = Stack(
        new_tableaus(slots, problem.columns, problem.matrix),
        np.empty((slots, parts), DECISION),
        np.empty(slots, VERDICT),
        np.empty(slots, np.int64),
        np.empty(MOST_CHILDREN, DECISION),
        new_chooser(problem, guide),
    )
    for slot in range(slots):
        stack.order[slot] = slot
    copy_node(stack.nodes[0], start)
    return stack


@kernel
def _search(
    problem: Problem,
    goal: Goal,
    stack: Stack,
    simplex: Simplex,
    newton: Newton,
    bound: float,
    best: Array,
    effort: Effort,
) -> tuple[int, int]:
    """Return the count of nodes left on the stack, and of nodes solved."""
    work, order, needed = simplex.work, stack.order, needed_level(goal, best)
    levels = goal.top, goal.top + effort.headroom * force_scale(problem, goal.top)
    size, solved = solve_first(problem, levels, stack, simplex, needed), 1
    # The trigger falls after each try, and creeps back.
    trigger, polishing = (FIRST_TRIGGER, 0) if effort.eager else (LATE_TRIGGER, 2 * problem.matrix.size)
    while (
        0 < size <= len(order) - MOST_CHILDREN
        and (work[SPENT] < effort.budget or solved == 1)
        and not work[CANCELLED]
    ):
        slot = order[size - 1]
        verdict, table = stack.verdicts[slot], tableau(stack.tableaus, slot)
        if verdict.bound < needed and not _solve(problem, levels, stack, simplex, slot, needed):
            size -= 1
            continue
        if verdict.status != FEASIBLE:
            break
        error = verdict.error / force_scale(problem, verdict.bound)
        if error < DELICATE and table.counters[0].age > problem.columns / 4:
            table.counters[0].age = STALE
            solved += 1
            if not _solve(problem, levels, stack, simplex, slot, needed):
                size -= 1
            if verdict.status != FEASIBLE:
                continue
            error = verdict.error / force_scale(problem, verdict.bound)
        if error < max(trigger, BARELY_EXACT):
            before, accepted = work[SPENT], BARELY_EXACT if error < BARELY_EXACT else EXACT
            locate(problem, newton, table.entries[ONE], newton.candidate)
            if improve(problem, newton, goal, newton.candidate, 0.05 * min(error, 1.0), True, accepted, best):
                needed = needed_level(goal, best)
            trigger, polishing = error / 10, polishing + work[SPENT] - before
            if needed > bound:
                return 0, solved
            if verdict.bound < needed:
                solved += 1  # it will be again; a long climb of the first node must not escape the budget
                continue
        if polishing < POLISHING_SHARE * work[SPENT]:
            trigger *= 1.1
        if error == 0:  # nothing is left to split, yet no equilibrium was found
            verdict.status = TROUBLED
            break
        size, count = branch(problem, levels, stack, simplex, size, needed)
        solved += count
    return size, solved


@kernel
def solve_first(problem: Problem, levels: Levels, stack: Stack, simplex: Simplex, needed: float) -> int:
    """Solve the node of a new stack. Return the stack's size."""
    _start_afresh(problem, levels[1], simplex, tableau(stack.tableaus, 0))
    stack.verdicts[0].error = force_scale(problem, levels[0])
    return int(_solve(problem, levels, stack, simplex, 0, needed))


@kernel
def _start_afresh(problem: Problem, highest: float, simplex: Simplex, table: Tableau) -> None:
    start_tableau(table, problem.matrix, highest)
    for contact in range(len(problem.contacts)):  # real forces are small, so such points split better
        prefer_small(
            table, simplex.backlog, contact_row(problem, contact) + CN, simplex.offered[0], simplex.entering
        )


@inlined
def _solve(
    problem: Problem, levels: Levels, stack: Stack, simplex: Simplex, slot: int, needed: float
) -> bool:
    """Say whether a slot's node lives. The whole stack is dear to pass to a kernel."""
    verdict, node, table = stack.verdicts[slot], stack.nodes[slot], tableau(stack.tableaus, slot)
    return _solve_node(problem, levels, verdict, node, table, stack.chooser, simplex, needed)


@kernel
def _solve_node(
    problem: Problem,
    levels: Levels,
    verdict: Record,
    node: Records,
    table: Tableau,
    chooser: Chooser,
    simplex: Simplex,
    needed: float,
) -> bool:
    """Solve a node, no more finely than its own violation of the laws calls for."""
    values, fresh, (top, highest) = table.entries[ONE], False, levels
    while True:
        coarse = COARSENESS * min(verdict.error, COARSEST * force_scale(problem, needed))
        ceiling = min(top + verdict.error, highest)
        verdict.status = relax(problem, simplex, table, node, needed, ceiling, coarse)
        if verdict.status == TROUBLED and not (fresh or simplex.work[CANCELLED]):
            _start_afresh(problem, highest, simplex, table)  # another path may be sounder
            fresh = True
            continue
        if verdict.status != FEASIBLE:
            verdict.bound = np.inf
            return verdict.status != EMPTY
        verdict.bound = max(values[LEVEL], needed)
        negligible = EXACT * force_scale(problem, verdict.bound)
        verdict.error = note_parts(problem, node, values, negligible, chooser.notes)
        if coarse <= 3 * COARSENESS * verdict.error:
            if is_deep(chooser):
                note_prices(problem, table, needed, chooser.notes, chooser.ranges)
            verdict.part, verdict.way = choose_split(
                problem, node, values, negligible, verdict.error, chooser
            )
            return True


@kernel
def branch(
    problem: Problem, levels: Levels, stack: Stack, simplex: Simplex, size: int, needed: float
) -> tuple[int, int]:
    """Replace the last node by its children that live, the best last.

    Return the stack's size, and the count of all children.
    """
    order, verdicts, parent = stack.order, stack.verdicts, stack.order[size - 1]
    part, first, end, values = verdicts[parent].part, size - 1, size, stack.tableaus.entries[parent, ONE]
    count = split(problem, stack.nodes[parent], values, part, verdicts[parent].way, stack.children)
    for child in range(count):
        slot = order[end] if child < count - 1 else parent  # the last child takes its parent's place
        if slot != parent:
            copy_slot(stack, slot, parent)
        copy_decision(stack.nodes[slot], part, stack.children[child])
        if _solve(problem, levels, stack, simplex, slot, needed):
            end += slot != parent
        elif slot == parent:
            end -= 1
            order[first], order[end] = order[end], order[first]
    for a in range(first, end):
        for b in range(a + 1, end):
            one, other = verdicts[order[a]], verdicts[order[b]]
            # Among equal levels, the least error goes last.
            if one.bound - other.bound > 1e-3 * (one.error - other.error):
                order[a], order[b] = order[b], order[a]
    return end, count


@inlined
def copy_slot(stack: Stack, target: int, source: int) -> None:
    copy_tableau(stack.tableaus, target, source)
    stack.verdicts[target] = stack.verdicts[source]
    copy_node(stack.nodes[target], stack.nodes[source])


@kernel
def _prove_bound(
    problem: Problem, goal: Goal, stack: Stack, simplex: Simplex, slot: int, inherited: float
) -> float:
    """The costs are perturbed, so a node's level is a bound only once a little more is disproved."""
    table, node, level = tableau(stack.tableaus, slot), stack.nodes[slot], stack.verdicts[slot].bound
    step = bracket_width(goal, level) / 2
    while level + step < inherited:
        status = relax(problem, simplex, table, node, level + step, np.inf, step / 10)
        if status != FEASIBLE:
            return level + step if status == EMPTY else inherited
        level, step = max(level + step, table.entries[ONE, LEVEL]), 8 * step
    return inherited
