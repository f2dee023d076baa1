from types import SimpleNamespace

import pytest

from benchmarks.agreement import AGREE, CONTRADICTION, LOOSE, UNDECIDED, compare, refutes
from benchmarks.differential import seeded_query, trial

SEEDS = [seed for seed in range(40) if seeded_query(seed).contacts <= 3]


@pytest.mark.parametrize("solver", ["gurobi"], indirect=True)
@pytest.mark.parametrize("seed", SEEDS[:21])
def test_the_engines_agree_on_gurobi(solver, seed):
    assert trial(seeded_query(seed), solver, 120).verdict == AGREE


@pytest.mark.parametrize("solver", ["scip"], indirect=True)
@pytest.mark.parametrize("seed", SEEDS[21:])
def test_the_engines_agree_on_scip(solver, seed):
    assert trial(seeded_query(seed), solver, 120).verdict == AGREE


@pytest.mark.parametrize("solver", ["gurobi"], indirect=True)
def test_an_optimum_with_huge_motions_is_polished(solver):
    query = seeded_query(5)
    assert query.ask(engine="paper").upper == pytest.approx(query.ask().upper, rel=2e-3)


def result(status, lower=None, upper=None):
    held = status in ("stable", "bounded", "optimal")
    return SimpleNamespace(status=status, lower=lower, upper=upper, equilibrium=object() if held else None)


@pytest.mark.parametrize(
    ("kind", "fast", "feasible", "value", "verdict"),
    [
        ("check", result("stable"), False, None, CONTRADICTION),
        ("check", result("unstable"), True, None, LOOSE),
        ("check", result("unknown"), True, None, UNDECIDED),
        ("max_load", result("bounded", 2.0, 2.001), True, 2.0, AGREE),
        ("max_load", result("bounded", 2.0, 2.001), True, 1.99, CONTRADICTION),
        ("max_load", result("bounded", 2.0, 2.001), True, 2.01, LOOSE),
        ("optimal_commands", result("optimal", 2.0, 2.001), True, 2.01, CONTRADICTION),
        ("optimal_commands", result("optimal", 2.0, 2.001), True, 1.99, LOOSE),
    ],
)
def test_the_comparison_can_fail(kind, fast, feasible, value, verdict):
    assert compare(SimpleNamespace(kind=kind), fast, feasible, value) == verdict


def test_an_equilibrium_refutes_a_bound_below_it():
    query, low, high = SimpleNamespace(kind="max_load"), result("bounded", 1, 1), result("bounded", 2, 2)
    assert refutes(query, high, low) and refutes(query, low, result("never"))
    assert not refutes(query, low, high)
