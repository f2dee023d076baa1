"""Sample a tree, with splits drawn by their promise, and children kept by their expected cost.

That is Russian roulette: a node is met about as often as its subtree matters to the whole tree.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from passivegrasp.engines.local.kernels.newton import EXACT
from passivegrasp.engines.local.kernels.problem import (
    FIRST_CONTACT,
    ONE,
    SPENT,
    Problem,
    force_scale,
    switch_row,
)
from passivegrasp.engines.tree.kernels.branching import MOST_CHILDREN
from passivegrasp.engines.tree.kernels.choosing import choose_split, note_parts
from passivegrasp.engines.tree.kernels.diving import Stack, branch, copy_slot, new_stack, solve_first
from passivegrasp.engines.tree.kernels.features import FEATURES
from passivegrasp.engines.tree.kernels.nodes import (
    CLOSED,
    NEAR,
    OPEN,
    SECTOR,
    STICKING,
    UNDECIDED,
    WAYS,
    root_node,
)
from passivegrasp.engines.tree.kernels.pivoting import tableau
from passivegrasp.engines.tree.kernels.pricing import note_prices
from passivegrasp.engines.tree.kernels.rows import ROW, find_violated
from passivegrasp.engines.tree.kernels.simplex import FEASIBLE, new_simplex
from passivegrasp.engines.tree.kernels.weighing import KINDS, RATING, SIDING, TOUCHING, Guide, slip_kind
from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array

NODE_WORK = 400  # what a node costs beside its pivots; costs are in this unit
STUCK = 100.0  # the cost of a node that no weight can help
GROWTH = 1.1  # of a share at each step, since the critic misses rare large subtrees
DEEPEST, LEAST_CHANCE = 100, 1e-3
# The clues to a subtree's cost: the features of the contacts, the switches and the best part, then counts.
COUNTS = 3 * FEATURES
CLUES = COUNTS + 20

STEP = np.dtype(
    [
        ("clues", np.float32, CLUES),
        ("expected", float),  # the cost of the subtree, from the clues
        ("own", float),  # the cost of solving the children
        ("below", float),  # the expected cost of their subtrees
        ("parent", np.int64),  # its step, or -1
        ("chance", float),  # with which the node was kept
    ]
)
# A part that might have been split. `departure` is whether each kind of split was drawn, less its chance, and
# `surprise` the slope of the choice's entropy.
CANDIDATE = np.dtype(
    [
        ("step", np.int64),
        ("features", np.float32, FEATURES),
        ("departure", np.float32, KINDS),
        ("surprise", np.float32, KINDS),
    ]
)


class Proof(NamedTuple):
    """A level at which a problem probably has no equilibrium, and the quantities of one just below it, or
    zeros."""

    problem: Problem
    level: float
    headroom: float
    near: Array


class Critic(NamedTuple):
    """Expects a subtree to cost `exp(outer @ max(clues @ inner + bias, 0))`."""

    inner: Array
    bias: Array
    outer: Array


def walk(proof: Proof, guide: Guide, critic: Critic, count: int, rng: np.random.Generator) -> tuple[Any, Any]:
    """Return from `count` to twice as many STEPs, and their CANDIDATEs."""
    steps, root = np.zeros(2 * count, STEP), root_node(len(guide.mobility))
    candidates = np.empty(len(steps) * len(root), CANDIDATE)
    taken, listed = _walk(
        *proof, guide, critic, root, rng.random((len(steps), 1 + MOST_CHILDREN)), steps, candidates
    )
    return steps[:taken], candidates[:listed]


@numba.njit
def _walk(
    problem: Problem,
    level: float,
    headroom: float,
    near: Array,
    guide: Guide,
    critic: Critic,
    root: Any,
    dice: Array,
    steps: Any,
    candidates: Any,
) -> tuple[int, int]:
    stack, simplex = new_stack(problem, guide, root), new_simplex(problem, np.zeros(2, np.int64))
    levels, order = (level, level + headroom * force_scale(problem, level)), stack.order
    clues, taken, listed, size = np.zeros(CLUES, np.float32), 0, 0, 0
    shares, chances = np.ones((2, len(order)))  # of each slot
    parents, depths = np.zeros((2, len(order)), np.int64)
    if not solve_first(problem, levels, stack, simplex, level) or not _weigh(problem, stack, order[0], level):
        return 0, 0
    copy_slot(stack, order[-1], order[0])
    while taken < (len(steps) if size else len(steps) // 2) and size < len(order) - MOST_CHILDREN:
        if not size:
            copy_slot(stack, order[0], order[-1])
            size, shares[order[0]], parents[order[0]], depths[order[0]] = 1, 1.0, -1, 0
        step, slot = steps[taken], order[size - 1]
        step.parent, step.chance, share, depth = parents[slot], chances[slot], shares[slot], depths[slot]
        step.expected = _expect(problem, stack, slot, level, near, depth, critic, step.clues)
        listed = _draw(problem, stack, slot, dice[taken, -1], taken, candidates, listed)
        spent, first = simplex.work[SPENT], size - 1
        end, count = branch(problem, levels, stack, simplex, size, level)
        step.own, size = count + (simplex.work[SPENT] - spent) / NODE_WORK, first
        for k in range(first, end):
            child = order[k]
            cost = _expect(problem, stack, child, level, near, depth + 1, critic, clues)
            step.below, due = step.below + cost, GROWTH * share * cost / step.expected
            if cost != STUCK and dice[taken, k - first] < due:
                shares[child], chances[child] = max(due, 1.0), min(due, 1.0)
                parents[child], depths[child] = taken, depth + 1
                order[k], order[size], size = order[size], child, size + 1
        taken += 1
    return taken, listed


@kernel
def _weigh(problem: Problem, stack: Stack, slot: int, level: float) -> bool:
    """Write a solved node's promises again. Say whether it has any."""
    node, table, chooser = stack.nodes[slot], tableau(stack.tableaus, slot), stack.chooser
    if stack.verdicts[slot].status != FEASIBLE:
        return False
    values, negligible = table.entries[ONE], EXACT * force_scale(problem, level)
    for k in range(chooser.promises.size):
        chooser.promises[k // WAYS, k % WAYS] = -np.inf
    worst = note_parts(problem, node, values, negligible, chooser.notes)
    note_prices(problem, table, level, chooser.notes, chooser.ranges)
    part, way = choose_split(problem, node, values, negligible, worst, chooser)
    return chooser.promises[part, way] > -np.inf


@numba.njit
def _expect(
    problem: Problem,
    stack: Stack,
    slot: int,
    level: float,
    near: Array,
    depth: int,
    critic: Critic,
    clues: Array,
) -> float:
    if depth == DEEPEST or not _weigh(problem, stack, slot, level):
        return STUCK
    m, promises, features = len(problem.contacts), stack.chooser.promises, stack.chooser.features
    best, counts = promises.argmax() // WAYS, clues[COUNTS:]
    clues[:] = 0.0
    for part, decision in enumerate(stack.nodes[slot]):
        for k in range(FEATURES if promises[part].max() > -np.inf else 0):
            clues[FEATURES * (part >= m) + k] += features[part, k]
            clues[2 * FEATURES + k] += features[part, k] * (part == best)
        if part < m:
            soft, slides = problem.contacts[part].soft, decision.slip == SECTOR
            counts[int(soft)] += decision.slip == UNDECIDED and decision.touch != OPEN
            counts[2 + soft] += slides
            counts[4 + soft] += np.log(decision.half) if slides else 0.0
            counts[6] += decision.slip == STICKING
            counts[7] += decision.touch == OPEN
            counts[8] += decision.touch == CLOSED
            counts[9] += decision.side == NEAR
            counts[10] += decision.side != UNDECIDED
            counts[11] += np.log(max(1 - decision.firm * decision.loose, 1e-4))
        else:
            counts[12 + (problem.laws[part - m] > 0)] += decision.mode == UNDECIDED
    # Most of a tree may lie round the equilibrium below it, which no other clue shows.
    scale, rows = force_scale(problem, level), np.zeros(2, ROW)
    outside = find_violated(problem, stack.nodes[slot], near, -np.inf, np.inf, 1e-5 * scale, 0.0, 0.0, rows)
    values = stack.tableaus.entries[slot, ONE, : len(near)]
    counts[14], counts[15] = outside, np.log(rows[0].violation / scale)
    counts[16] = np.log(np.abs(values - near).sum() / (np.abs(near).sum() + scale) + 1e-6)
    counts[17] = np.log(
        np.abs(values - near)[FIRST_CONTACT : switch_row(problem, 0) : 2].sum() / scale + 1e-6
    )
    counts[18], counts[19] = depth, np.log(depth + 1)
    hidden = np.maximum(clues @ critic.inner + critic.bias, np.float32(0.0))
    return np.exp(min(hidden @ critic.outer, 20.0))


@numba.njit
def _draw(
    problem: Problem, stack: Stack, slot: int, die: float, step: int, candidates: Any, listed: int
) -> int:
    """Set the node's split, list its candidates after the first `listed`, and return their new count."""
    node, verdict, chooser = stack.nodes[slot], stack.verdicts[slot], stack.chooser
    chances = np.exp(chooser.promises - chooser.promises.max())
    chances /= chances.sum()
    logs = np.log(chances + 1e-30)
    entropy = -(chances * logs).sum()
    for part in range(len(node)):
        candidate, counts = candidates[listed], False
        candidate.departure[:] = candidate.surprise[:] = 0.0
        for way in range(WAYS):
            chance, kind = chances[part, way], (slip_kind(problem, node, part), TOUCHING, SIDING, RATING)[way]
            drawn, die = 0 <= die < chance, die - chance
            if drawn:
                verdict.part, verdict.way = part, way
            candidate.departure[kind], candidate.surprise[kind] = (
                drawn - chance,
                -chance * (logs[part, way] + entropy),
            )
            counts |= drawn or chance > LEAST_CHANCE
        if counts:
            candidate.step, listed = step, listed + 1
            candidate.features[:] = chooser.features[part, :FEATURES]
    return listed
