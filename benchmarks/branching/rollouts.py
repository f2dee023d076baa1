"""Search a tree with splits drawn by their promise, and record what each choice went on to cost."""

from typing import Any, NamedTuple

import numba
import numpy as np

from passivegrasp.engines.local.kernels.lanes import LANES
from passivegrasp.engines.local.kernels.newton import EXACT
from passivegrasp.engines.local.kernels.problem import ONE, SPENT, Integers, Problem, force_scale, new_work
from passivegrasp.engines.tree.kernels.branching import MOST_CHILDREN
from passivegrasp.engines.tree.kernels.choosing import choose_split
from passivegrasp.engines.tree.kernels.diving import Stack, branch, new_stack, solve_first
from passivegrasp.engines.tree.kernels.nodes import STICKING, WAYS, root_node
from passivegrasp.engines.tree.kernels.simplex import FEASIBLE, new_simplex
from passivegrasp.engines.tree.kernels.weighing import FEATURES, KINDS, SIDING, TOUCHING, Guide, slip_kind
from passivegrasp.model.values import Array

MOST_CHOICES = 10_000  # of one rollout; the finished subtrees of a larger tree still count
NODE_WORK = 300  # what a node costs beside its pivots
# Where each clue to a subtree's size lies. The features that are the same for every part come first.
STATES = 5
HALVES, STICKS, ERROR, BOUND, PROMISE, BREADTH, DEPTH, CLUES = range(STATES + LANES, STATES + LANES + 8)


class Proof(NamedTuple):
    """A level at which a problem probably has no equilibrium."""

    problem: Problem
    level: float
    headroom: float


class Rollout(NamedTuple):
    """A row for each weighed choice whose subtree was finished."""

    departures: Array  # (choices, KINDS · FEATURES): the features of the drawn split, less their expectation
    clues: Array  # (choices, CLUES): to the subtree's size, known before the draw
    costs: Array  # (choices,): the subtree's work


def roll_out(proof: Proof, guide: Guide, rng: np.random.Generator) -> Rollout:
    """Draw each split with a chance in proportion to the exponential of its promise."""
    departures, clues = np.zeros((MOST_CHOICES, KINDS, FEATURES)), np.zeros((MOST_CHOICES, CLUES))
    costs, root = np.zeros(MOST_CHOICES), root_node(len(guide.mobility))
    _explore(*proof, guide, root, rng.random(MOST_CHOICES), departures, clues, costs, new_work())
    kept = (costs > 0) & (clues[:, 0] > 0)
    return Rollout(departures[kept].reshape(-1, KINDS * FEATURES), clues[kept], costs[kept])


@numba.njit
def _explore(
    problem: Problem,
    level: float,
    headroom: float,
    guide: Guide,
    root: Any,
    dice: Array,
    departures: Array,
    clues: Array,
    costs: Array,
    work: Integers,
) -> None:
    stack, simplex = new_stack(problem, guide, root), new_simplex(problem, work)
    scale, sizes, unfinished = force_scale(problem, level), np.zeros(len(dice)), [0][:0]
    levels, solved = (level, level + headroom * scale), 0
    size = solve_first(problem, levels, stack, simplex, level)
    for choice in range(len(dice)):
        spent = work[SPENT] + NODE_WORK * solved
        while unfinished and sizes[unfinished[-1]] > size:
            costs[unfinished.pop()] += spent
        if not 0 < size <= len(stack.order) - MOST_CHILDREN:
            return
        slot = stack.order[size - 1]
        if stack.verdicts[slot].status != FEASIBLE or stack.verdicts[slot].error == 0:
            return
        _draw(problem, stack, slot, scale, dice[choice], departures[choice], clues[choice])
        sizes[choice], costs[choice], clues[choice, DEPTH] = size, -spent, size
        unfinished.append(choice)
        size, count = branch(problem, levels, stack, simplex, size, level)
        solved += count


@numba.njit
def _draw(
    problem: Problem, stack: Stack, slot: int, scale: float, die: float, departure: Array, clues: Array
) -> None:
    node, verdict, chooser = stack.nodes[slot], stack.verdicts[slot], stack.chooser
    chooser.promises[:] = -np.inf
    choose_split(problem, node, stack.tableaus.entries[slot, ONE], EXACT * scale, chooser)
    best = chooser.promises.max()
    if best == -np.inf:
        return
    chances = np.exp(chooser.promises - best)
    total = chances.sum()
    for part in range(len(node)):
        for way in range(WAYS):
            chance = chances[part, way] / total
            drawn, die = 0 <= die < chance, die - chance
            if drawn:
                verdict.part, verdict.way = part, way
            kind = (slip_kind(problem, node, part), TOUCHING, SIDING)[way]
            for k in range(FEATURES if drawn or chance > 1e-4 else 0):
                departure[kind, k] += (drawn - chance) * chooser.features[part, k]
        for k in range(LANES):
            clues[STATES + k] += chooser.states[part, k]
        clues[HALVES] += node[part].half
        clues[STICKS] += node[part].slip == STICKING
    for k in range(STATES):
        clues[k] = chooser.features[verdict.part, k]
    clues[ERROR], clues[BOUND] = np.log(verdict.error / scale), verdict.bound / scale
    clues[PROMISE], clues[BREADTH] = min(max(best, -30.0), 30.0), np.log(total)
