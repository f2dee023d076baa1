"""A slice of the soundness campaign: grasps built backwards from an equilibrium."""

import pytest

from benchmarks.soundness.trials import run_trial
from passivegrasp.engines.local.kernels.problem import SPENT
from passivegrasp.engines.tree import search


def test_no_answer_is_wrong():
    trials = [run_trial(seed, most_contacts=5, time_limit=2) for seed in range(600)]
    assert [(trial.seed, trial.fault) for trial in trials if trial.fault] == []
    assert sum(trial.result.status == "unknown" for trial in trials) < 0.05 * len(trials)


@pytest.mark.parametrize(
    ("family", "contacts", "count"),
    [("further", 4, 200), ("patches", 12, 60), ("pads", 8, 100), ("reach", 4, 300)],
)
def test_no_answer_is_wrong_with_further_laws_or_patches(family, contacts, count):
    trials = [run_trial(seed, contacts, 2, family) for seed in range(count)]
    assert [(trial.seed, trial.fault) for trial in trials if trial.fault] == []
    assert sum(trial.result.status == "unknown" for trial in trials) < 0.1 * len(trials)


@pytest.mark.parametrize("seed", [492, 2186], ids=["commands on the edge", "all but collinear"])
def test_delicate_grasps(seed):
    assert run_trial(seed).fault is None


@pytest.mark.parametrize("seed", [3304, 3869, 8379])
def test_a_sector_is_not_halved_for_a_fault_of_touch(seed):
    """Halving goes on for ever there, and splitting by the touch ends the search within 600 nodes."""
    trial = run_trial(seed)
    assert (trial.result.status, trial.fault) == ("unstable", None)
    assert trial.result.nodes < 1000


def test_a_long_climb_keeps_to_the_budget_of_its_dive(monkeypatch):
    """The clock is read between dives. Unchecked, one of these spends 500 budgets on its first node."""
    shares, dive = [], search.dive

    def counted(problem, guide, goal, node, bound, best, effort, work):
        found = dive(problem, guide, goal, node, bound, best, effort, work)
        shares.append(work[SPENT] / effort.budget)
        return found

    monkeypatch.setattr(search, "dive", counted)
    assert run_trial(10657, 4, 1, "further").fault is None
    assert 0 < max(shares) < 20


def test_no_node_is_rescued_once_another_rescue_has_pruned_it():
    assert run_trial(15582, 4, 10, "further").fault is None
