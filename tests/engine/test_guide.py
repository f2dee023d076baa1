"""The weights that choose the tree's splits: they set the size of a proof, and never the answer."""

import math

import numpy as np
import pytest

import passivegrasp as pg
from benchmarks.branching.fitting import fit
from benchmarks.branching.paths import Proof
from benchmarks.queries import reference_queries
from passivegrasp.engines.local.questions import ask_check
from passivegrasp.engines.outcome import Settings
from passivegrasp.engines.tree import guide, search
from passivegrasp.engines.tree.kernels.features import DEAR_FEATURES, SHALLOW
from passivegrasp.engines.tree.kernels.weighing import HIDDEN, INPUTS, KINDS

LOG_SCORE = 6  # the feature by which the plain rule ranks contacts
CHECKS = [(q, case) for q, case in reference_queries("hands") if q.kind == "check" and 6 <= q.contacts <= 8]


def problem_of(grasp, wrench, uncertainty_deg):
    return ask_check(grasp._tables, np.array(wrench), Settings(uncertainty_deg, math.inf)).problem


def use(monkeypatch, weights):
    monkeypatch.setattr(guide, "fitted_weights", lambda family: weights)


def test_the_coupling_of_points_on_one_body():
    """At ±x, a point's motion is `v ± ω × x`. The two share all of v, and differ in the sign of the rest."""
    places = [*np.eye(3), *-np.eye(3)]
    grasp = pg.Grasp([pg.Contact(f"c{i}", tuple(p), tuple(-p), 0.5) for i, p in enumerate(places)])
    found = guide.coupled(problem_of(grasp, [1.0, 0, 0, 0, 0, 0], 0.0), guide.fitted_weights(guide.HAND))
    # The products of two points' motions have the squared norms 9 alone, 1 opposite, and 4 across.
    assert found.coupling[0] == pytest.approx(np.array([0, 4, 4, 1, 4, 4]) ** 2 / 81)
    assert found.mobility == pytest.approx(np.full(6, math.log(1.01)))


@pytest.mark.parametrize(
    ("family", "seed"), [(guide.HAND, 0), (guide.HAND, 1), (guide.SERVO_HAND, 0), (guide.SERVO_HAND, 1)]
)
def test_random_weights_give_the_certified_answers(monkeypatch, family, seed):
    fitted = [query.ask().nodes for query, _ in CHECKS]
    weights = guide.fitted_weights(family)
    use(
        monkeypatch,
        weights._replace(outer=weights.outer + np.random.default_rng(seed).normal(size=(KINDS, INPUTS))),
    )
    results = [query.ask() for query, _ in CHECKS]
    assert [result.status for result in results] == [case["expect"] for _, case in CHECKS]
    assert [result.nodes for result in results] != fitted


def test_fitting_shrinks_the_trees_of_poor_weights(monkeypatch):
    unstable = [query for query, case in CHECKS if case["expect"] == "unstable"]
    problems = [problem_of(q.grasp, q.load, q.uncertainty_deg) for q in unstable]
    proofs = [Proof(problem, 0.0, 0.0, np.zeros(len(problem.matrix))) for problem in problems]
    poor, sizes = guide.Weights(np.zeros((KINDS, INPUTS)), np.zeros((0, HIDDEN))), []
    poor.outer[:, LOG_SCORE] = 1.0
    *_, (fitted, _) = fit(proofs, poor, 150, np.random.default_rng(0))
    for weights in (poor, fitted):
        use(monkeypatch, weights)
        sizes.append(sum(query.ask().nodes for query in unstable))
    assert sizes[1] < sizes[0] / 2


@pytest.mark.parametrize("feature", range(SHALLOW))
def test_the_coupling_is_left_out_only_where_it_changes_no_choice(monkeypatch, feature):
    query = max((q for q, case in CHECKS if case["expect"] == "unstable"), key=lambda q: q.contacts)
    weights = guide.Weights(*map(np.copy, guide.fitted_weights(guide.HAND)))
    weights.outer[:, DEAR_FEATURES] = 0.0
    weights.outer[:, feature] += 1.0
    use(monkeypatch, weights)
    nodes = query.ask().nodes
    monkeypatch.setattr(search, "guide_for", lambda question: guide.coupled(question.problem, weights))
    assert query.ask().nodes == nodes > 0
