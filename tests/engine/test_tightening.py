"""The tree's shortcuts lose nothing: the row of work, the hulls of joints' friction, and the screening of
contacts."""

import math
from dataclasses import replace

import numpy as np
import pytest

import passivegrasp as pg
from benchmarks.soundness.further_laws import known_soft_grasp
from passivegrasp.engines.local.kernels.problem import CONTACT, FIRST_CONTACT, LEVEL, ONE, Problem
from passivegrasp.engines.local.questions import ask_check, ask_max_load
from passivegrasp.engines.outcome import Settings
from passivegrasp.engines.tree.kernels.handover import violated_row
from passivegrasp.engines.tree.kernels.nodes import SECTOR, root_node
from passivegrasp.engines.tree.search import search
from passivegrasp.engines.tree.tightening import with_friction_hulls, with_work_row


def at_level(question, level):
    return replace(question, goal=question.goal.at(level))


@pytest.mark.parametrize("name", ["package", "cube"])
def test_the_extra_row_is_the_work_of_the_load_and_the_commands(name):
    grasp = pg.example(name)
    grasp = grasp.with_torques(dict.fromkeys(grasp.commands, 0.0) | {next(iter(grasp.commands)): 0.1})
    tables, rng, level = grasp._tables, np.random.default_rng(0), 0.7
    question = ask_max_load(tables, rng.normal(size=6), 100.0, Settings(2.5, math.inf))
    row, at = with_work_row(at_level(question, level)).matrix[len(question.problem.matrix)], tables.layout
    points = rng.normal(size=(20, len(row)))
    points[:, ONE], points[:, LEVEL] = 1.0, level
    states = points @ question.readouts[0].T
    work = (states[:, at.wrench] * states[:, at.object_motion]).sum(axis=1)
    work += states[:, at.joint_motions] @ list(grasp.commands.values())
    ratios = (points @ row) / work
    assert ratios[0] > 0
    assert ratios == pytest.approx(ratios[0])


@pytest.mark.parametrize("tighten", [with_work_row, with_friction_hulls])
def test_every_equilibrium_keeps_the_added_rows(tighten):
    """The grasps have springs, gaps, stops and rubbing joints. The equilibria are found without the rows."""
    margins = []
    for seed in range(150):
        known = known_soft_grasp(np.random.default_rng(seed), 4, bounded=True)
        settings = Settings(known.grasp.normal_uncertainty_deg, math.inf)
        question = ask_check(known.grasp._tables, known.wrench, settings)
        found, matrix = search(question, settings, most_rounds=0), tighten(question).matrix
        if found.states and matrix is not question.problem.matrix:
            old = {row.tobytes() for row in question.problem.matrix}
            margins += [row @ found.point for row in matrix if row.tobytes() not in old]
    assert len(margins) > 20
    assert -1e-6 < min(margins) < 0.1


def most_violated(node, quantities, rows_each, sin):
    """The quantities are the unknowns. With eight rows for each contact, the contacts are not screened."""
    count = len(quantities)
    matrix, contacts = np.zeros((FIRST_CONTACT + rows_each * count, 32)), np.zeros(count, CONTACT)
    matrix[:FIRST_CONTACT, :FIRST_CONTACT], contacts["friction"] = np.eye(FIRST_CONTACT), 0.6
    for i in range(count):
        matrix[FIRST_CONTACT + rows_each * i :][:6] = np.eye(6, 32, FIRST_CONTACT + 6 * i)
    point, cut = np.zeros((2, 32))
    point[ONE], point[FIRST_CONTACT:][: quantities.size] = 1.0, quantities.ravel()
    problem = Problem(matrix, contacts, np.zeros(0, np.int64), np.zeros(0), 32, rows_each, sin, 1.0, 0.0)
    return violated_row(problem, node, point, 0.0, 1.0, cut), cut


@pytest.mark.parametrize("sin", [0.0, 0.05])
def test_screening_finds_the_row_that_a_full_scan_does(sin):
    rng = np.random.default_rng(1)
    for _ in range(500):
        node = root_node(count := rng.integers(1, 5))
        node["touch"], node["slip"], node["side"] = rng.integers(3, size=(3, count))
        angles, halves = rng.uniform(-np.pi, np.pi, count), rng.uniform(0.01, 1.1, count)
        node["centre"][:, 0], node["centre"][:, 1] = np.cos(angles), np.sin(angles)
        node["cos"], node["sin"] = np.cos(halves) * (node["slip"] == SECTOR), np.sin(halves)
        quantities = rng.normal(size=(count, 6)) * 10 ** rng.uniform(-2, 1, (count, 6))
        (found, cut), (expected, scanned) = (most_violated(node, quantities, rows, sin) for rows in (6, 8))
        assert found == expected
        assert cut == pytest.approx(scanned)
