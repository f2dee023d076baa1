"""The dual simplex method against HiGHS, on linear programs: maximise `x[0] ≤ TOP` with `A x + b ≥ 0`."""

import numba
import numpy as np
import pytest
from scipy.optimize import linprog

from passivegrasp.engines.local.kernels.lanes import LANES
from passivegrasp.engines.local.kernels.problem import (
    BALL,
    CONTACT,
    FIRST_CONTACT,
    LEVEL,
    ONE,
    Problem,
    new_work,
)
from passivegrasp.engines.tree.kernels.nodes import root_node
from passivegrasp.engines.tree.kernels.pivoting import Tableau, new_tableaus, start_tableau
from passivegrasp.engines.tree.kernels.simplex import EMPTY, FEASIBLE, new_simplex, relax

TOP = 1e3


@numba.njit
def run(problem, node, needed, work):
    simplex, slots = new_simplex(problem, work), new_tableaus(1, problem.columns, problem.matrix)
    table = Tableau(slots.entries[0], slots.rows[0], slots.costs[0], slots.counters)
    start_tableau(table, problem.matrix, TOP)
    return relax(problem, simplex, table, node, needed, np.inf, 0.0), table.entries[
        ONE, : len(problem.matrix)
    ]


def solve(a, b, needed=-np.inf):
    columns = 1 + a.shape[1]
    matrix = np.zeros((FIRST_CONTACT + len(a), -(-columns // LANES) * LANES))
    matrix[:FIRST_CONTACT, :FIRST_CONTACT] = np.eye(FIRST_CONTACT)
    matrix[FIRST_CONTACT:, :columns] = np.column_stack([b, a])
    problem = Problem(
        matrix,
        np.zeros(0, CONTACT),
        np.zeros(0, np.int64),
        np.zeros(0, BALL),
        FIRST_CONTACT,
        columns,
        6,
        0.0,
        1.0,
        0.0,
    )
    return run(problem, root_node(0), needed, new_work())


def assert_agrees(a, b):
    bounds = [(None, TOP)] + [(None, None)] * (a.shape[1] - 1)
    expected = linprog(-np.eye(a.shape[1])[0], -a, b, bounds=bounds, method="highs")
    status, values = solve(a, b)
    assert status == {0: FEASIBLE, 2: EMPTY}[expected.status]
    if status == EMPTY:
        return None
    best = -expected.fun
    assert values[FIRST_CONTACT:].min() > -1e-8
    assert values[LEVEL] == pytest.approx(best, rel=1e-3, abs=1e-3)  # the costs are perturbed; proofs are not
    margin = 1e-6 * (1 + abs(best))
    assert (solve(a, b, best - margin)[0], solve(a, b, best + margin)[0]) == (FEASIBLE, EMPTY)
    return best


def programs(count=150):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        unknowns = rng.integers(1, 25)
        yield rng, rng.normal(size=(rng.integers(2, 5) * unknowns + 1, unknowns))


def test_random_programs():
    values = [assert_agrees(a, rng.normal(size=len(a)) + 0.7) for rng, a in programs()]
    assert 20 < values.count(None) < len(values) - 20


def test_degenerate_programs():
    """Many rows of small whole numbers meet at one point, and rows and columns repeat."""
    for rng, a in programs():
        a = np.round(a / 1.5)
        a = np.vstack([a, a[:3], -a[:1]])
        a = np.column_stack([a, a[:, -1], np.zeros(len(a))]) if a.shape[1] > 1 else a
        assert assert_agrees(a, -a @ rng.integers(-2, 3, a.shape[1])) is not None


def test_barely_infeasible_programs():
    """A sum of the rows contradicts the last one by 1e-5."""
    for rng, a in programs():
        b, weights = rng.random(len(a)), rng.random(len(a)) * (rng.random(len(a)) < 0.5) / len(a)
        a = np.vstack([a, -weights @ a])
        assert solve(a, np.append(b, -weights @ b - 1e-5))[0] == EMPTY
        assert solve(a, np.append(b, weights @ b))[0] == FEASIBLE


def test_unbounded_programs_end_at_the_top():
    for rng, a in programs():
        ray = np.append(1.0, rng.normal(size=a.shape[1] - 1))
        assert assert_agrees(a * np.sign(a @ ray)[:, None], rng.normal(size=len(a))) == TOP


def test_beales_program_does_not_cycle():
    rows = [[-1, 0.75, -20, 0.5, -6], [0, -0.25, 8, 1, -9], [0, -0.5, 12, 0.5, -3], [0, 0, 0, -1, 0]]
    assert assert_agrees(np.vstack([rows, np.eye(5)[1:]]), np.eye(8)[3]) == pytest.approx(1.25)


@pytest.mark.parametrize("distance", [1e3, 1e6, 1e8])
def test_a_far_point_is_not_mistaken_for_none(distance):
    a = np.array([[0, 1 / distance, 1], [0, 0, -1]])
    assert solve(a, np.array([-1.0, 0.0]))[0] == FEASIBLE
