"""The tree's shortcuts lose nothing: the row of work, the hulls of joints' friction, and the screening of
contacts."""

import math
from dataclasses import replace

import numpy as np
import pytest

import passivegrasp as pg
from benchmarks.soundness.further_laws import known_soft_grasp
from passivegrasp.engines.local.kernels.problem import (
    BALL,
    CLIPPED,
    CONTACT,
    FIRST_CONTACT,
    LEVEL,
    ONE,
    Problem,
)
from passivegrasp.engines.local.questions import ask_check, ask_max_load
from passivegrasp.engines.outcome import Settings
from passivegrasp.engines.tree.kernels.handover import violated_row
from passivegrasp.engines.tree.kernels.nodes import SECTOR, root_node
from passivegrasp.engines.tree.search import search
from passivegrasp.engines.tree.tightening import with_work_row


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


def equilibria(count):
    """The grasps have springs, gaps, stops and rubbing joints. The equilibria are found without the tree."""
    for seed in range(count):
        known = known_soft_grasp(np.random.default_rng(seed), 4, bounded=True)
        settings = Settings(known.grasp.normal_uncertainty_deg, math.inf)
        question = ask_check(known.grasp._tables, known.wrench, settings)
        if (found := search(question, settings, most_rounds=0)).states:
            yield question, found.point


def test_every_equilibrium_keeps_the_row_of_work():
    tightened = [(with_work_row(question), question.problem, point) for question, point in equilibria(150)]
    margins = [problem.matrix[-1] @ point for problem, plain, point in tightened if problem is not plain]
    assert len(margins) > 20
    assert -1e-6 < min(margins) < 0.1


def test_every_equilibrium_lies_in_the_hulls_of_its_joints():
    rubbing = [
        (question.problem, point)
        for question, point in equilibria(150)
        if question.problem.balls["slope"].any()
    ]
    assert len(rubbing) > 10
    for problem, point in rubbing:
        root = root_node(len(problem.contacts) + len(problem.laws))
        assert not violated_row(problem, root, point, -math.inf, 1000.0, np.zeros(len(point)))


@pytest.mark.parametrize(
    ("turn", "friction", "kept"),
    [
        (0.5, -0.05, True),
        (0.5, 0.05, False),
        (-0.5, 0.05, True),
        (-0.5, -0.05, False),
        (0.99, -1, True),
        (1.01, -1, False),
    ],
)
def test_the_hull_of_a_joint_at_half_its_turn_has_half_its_friction(turn, friction, kept):
    """Both are shares of their most.

    The hull's edge runs from helping fully at rest to opposing at the end.
    """
    joint = pg.Joint("hinge", (0, 0, 0), (0, 0, 1), friction=0.3)
    tip = pg.Contact("tip", (0.1, 0, 0), (0, 1, 0), 0.5, "hinge")
    grasp = pg.Grasp([tip], [joint], max_joint_turn_deg=10)
    question = ask_check(grasp._tables, np.array([0, -2.0, 0, 0, 0, 0]), Settings(0.0, math.inf))
    (ball,), tables = question.problem.balls, grasp._tables
    radius, most = (
        math.radians(10) * tables.length * tables.stiffness / question.force,
        0.3 / tables.length / question.force,
    )
    matrix = np.zeros((FIRST_CONTACT + 3, 8))
    matrix[:, ONE] = 1.0, 0.0, turn * radius, (1 + friction) * most, (1 - friction) * most
    balls = np.array([(FIRST_CONTACT, *ball.tolist()[1:])], BALL)
    alone = Problem(
        matrix, np.zeros(0, CONTACT), np.array([CLIPPED]), balls, len(matrix), 2, 6, 0.0, 1.0, 0.0
    )
    assert violated_row(alone, root_node(1), np.eye(8)[ONE], 0.0, 1.0, np.zeros(8)) != kept


def most_violated(node, quantities, rows_each, sin):
    """The quantities are the unknowns. With eight rows for each contact, the contacts are not screened."""
    count = len(quantities)
    matrix, contacts = np.zeros((FIRST_CONTACT + rows_each * count, 32)), np.zeros(count, CONTACT)
    matrix[:FIRST_CONTACT, :FIRST_CONTACT], contacts["friction"] = np.eye(FIRST_CONTACT), 0.6
    for i in range(count):
        matrix[FIRST_CONTACT + rows_each * i :][:6] = np.eye(6, 32, FIRST_CONTACT + 6 * i)
    point, cut = np.zeros((2, 32))
    point[ONE], point[FIRST_CONTACT:][: quantities.size] = 1.0, quantities.ravel()
    problem = Problem(
        matrix, contacts, np.zeros(0, np.int64), np.zeros(0, BALL), len(matrix), 32, rows_each, sin, 1.0, 0.0
    )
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
        node["firm"], node["loose"] = rng.uniform(-0.5, 0.9, (2, count)).clip(0)
        quantities = rng.normal(size=(count, 6)) * 10 ** rng.uniform(-2, 1, (count, 6))
        (found, cut), (expected, scanned) = (most_violated(node, quantities, rows, sin) for rows in (6, 8))
        assert found == expected
        assert cut == pytest.approx(scanned)


@pytest.mark.parametrize(
    ("askew", "ratio", "kept"),
    [(0.0, 2.1, True), (0.0, 1.9, False), (0.0, 3.1, False), (0.01, 2.5, True), (0.1, 2.5, False)],
)
def test_bounds_on_the_ratio_keep_parallel_friction_and_cut_off_the_rest(askew, ratio, kept):
    """The sector alone, of ±0.2 rad, would keep all of these."""
    node = root_node(1)
    node["slip"], node["centre"], node["cos"], node["sin"] = SECTOR, (1, 0, 0), math.cos(0.2), math.sin(0.2)
    friction, slip = 0.6 * np.array([math.cos(askew), math.sin(askew)]), -0.6 / ratio
    quantities = np.array([[1.0, 0.0, friction[0], slip, friction[1], 0.0]])
    assert not most_violated(node, quantities, 6, 0.0)[0]
    node["firm"], node["loose"] = 2.0, 1 / 3
    assert most_violated(node, quantities, 6, 0.0)[0] != kept
