"""Limits, the general query and commands for a task, against the cube's and the jaws' closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from queries.test_closed_forms import assert_brackets, pinch

import passivegrasp as pg
from benchmarks.soundness.referee import violation

ALONG_Z = pg.Linear(wrench=[0, 0, 1])


def fragile(most, squeeze=12.0):
    grasp = pinch(squeeze=squeeze)
    return replace(grasp, contacts=[replace(contact, max_force=most) for contact in grasp.contacts])


@pytest.mark.parametrize("query", [pg.max_load, pg.safe_load])
def test_limits_cap_the_load(query):
    """Pushed along the jaws, the far one bears the load and the near one's squeeze."""
    grasp = pinch()
    weak = replace(grasp, joints=[replace(joint, max_torque=20) for joint in grasp.joints])
    total = pg.Limit("total", pg.Linear(normal_force={"contact0": 1, "contact1": 1}), at_most=30)
    assert_brackets(query(fragile(15), [1, 0, 0]), 3)
    assert_brackets(query(weak, [1, 0, 0]), 8)
    assert_brackets(query(replace(grasp, limits=[total]), [1, 0, 0]), 6)
    assert_brackets(query(fragile(15, squeeze=0), [1, 0, 0], cap=1e6), 15)
    assert query(fragile(11), [1, 0, 0]).status == "never"


def test_limits_bind_the_commands():
    assert_brackets(pg.optimal_commands(fragile(10), [0, 0, 7]), 5)
    assert pg.optimal_commands(fragile(4.9), [0, 0, 7]).status == "impossible"
    both = [pg.Limit(name, pg.Linear(command={name: 1}), at_least=8) for name in ("joint0", "joint1")]
    assert_brackets(pg.optimal_commands(replace(pinch(), limits=both), [0, 0, 7]), 8)


def test_only_the_chosen_actuators_change():
    result = pg.optimal_commands(pinch(squeeze=0), [0, 0, 7], actuators={"joint1": 1})
    assert_brackets(result, 5)
    assert list(result.commands) == ["joint1"]


def test_solve_finds_the_range_of_a_load():
    assert_brackets(pg.solve(pinch(), wrench=[0, 0, None], maximize=ALONG_Z), 16.8)
    lowest = pg.solve(pinch(), wrench=[0, 0, None], minimize=ALONG_Z)
    assert lowest.status == "optimal" and lowest.lower <= -16.8 <= lowest.upper + 1e-6 < -16.78
    assert pg.solve(pinch(), wrench=[None, 0, 0], maximize=pg.Linear(wrench=[1, 0, 0])).status == "at_cap"


def test_solve_finds_the_rest_of_what_is_fixed():
    by_force = pg.solve(pinch(), forces={"contact0": [12, 1, 2], "contact1": [-20, 1, 2]})
    assert by_force.equilibrium.wrench == pytest.approx([8, -2, -4, 0, 0, 0], abs=1e-5)
    by_torque = pg.solve(pinch(), wrench=[None, 0, 0], torques={"joint1": 30})
    assert by_torque.equilibrium.wrench[0] == pytest.approx(18)
    by_motion = pg.solve(pinch(), object_motion=[0, 0, 1, 0, 0, 0], wrench=[0, 0, None])
    assert by_motion.equilibrium.wrench[2] == pytest.approx(16.8)
    assert pg.solve(pinch(), forces={"contact0": [1, 5, 0]}).status == "impossible"


def test_solve_finds_commands():
    result = pg.solve(
        pinch(),
        wrench=[0, 0, 7],
        commands={"joint0": None, "joint1": 0},
        minimize=pg.Linear(command={"joint0": 1}),
    )
    assert_brackets(result, 5)
    assert result.commands == {"joint0": pytest.approx(5, rel=2e-3), "joint1": 0}


def test_one_set_of_commands_holds_a_whole_task():
    """The moment needs a push of 1/3 N from the third finger, which the pinch must hold beside 0.3 N."""
    cube, task = pg.example("cube"), [[0, 0, 0.3, 0, 0, 0], [0, 0, 0, 0.006, 0, 0]]
    pinching = 0.1 * (0.3 + 1 / 3) / 0.9
    for options, value in [
        ({}, pinching),
        ({"tied": [["finger1", "finger2"]]}, pinching),
        ({"objective": "sum"}, pinching + 0.1 / 3),
        ({"objective": "sum", "tied": [["finger1", "finger2"]]}, 2 * pinching + 0.1 / 3),
    ]:
        result = pg.task_commands(cube, task, **options)
        assert_brackets(result, value)
        commanded = cube.with_torques(result.commands)
        for wrench, equilibrium in zip(
            [[0] * 6, *task], [result.equilibrium, *result.equilibria], strict=True
        ):
            assert equilibrium.wrench == pytest.approx(wrench)
            assert violation(commanded, equilibrium.to_dict(), 0) < 1e-6
            assert pg.check(commanded, wrench).status == "stable"


def test_a_task_is_set_by_its_hardest_load():
    angles = np.radians(np.arange(0, 360, 20))
    task = np.column_stack([0 * angles, 3 * np.cos(angles), 7 * np.sin(angles)])
    assert_brackets(pg.task_commands(pinch(), task), math.hypot(*task[4, 1:]) / 1.4)
    assert_brackets(pg.task_commands(pg.example("cube"), [[0, 0, -1], [0, 0, 0.2]]), 0.1 * 0.2 / 0.9)


def test_a_task_must_also_hold_at_rest():
    """Tied to the others, the third finger pushes with 1 N against a friction of 0.9 N."""
    cube, load = pg.example("cube"), [0, 0, -0.2, 0.001, 0, 0]
    assert pg.check(cube.with_torques(dict.fromkeys(cube.commands, 0.1)), load).status == "stable"
    assert pg.task_commands(cube, [load, [0, 0.1, 0]], tied=[list(cube.commands)]).status == "impossible"
