"""Answers depend on the grasp alone, not on how it is written down."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import passivegrasp as pg
from benchmarks.soundness.trials import moved

FOLDER = Path(__file__).parents[1] / "cases" / "grasps"
GRASPS = [grasp for path in sorted(FOLDER.glob("*.json")) if len((grasp := pg.load(path)).contacts) <= 4]
quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@st.composite
def questions(draw):
    grasp = replace(draw(st.sampled_from(GRASPS)), normal_uncertainty_deg=draw(st.sampled_from([0.0, 2.5])))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return grasp, rng.normal(size=6) * [1, 1, 1, 0.02, 0.02, 0.02], rng


def assert_same_answers(first, second, command_ratio=1.0):
    for query, ratio in [(pg.max_load, 1.0), (pg.optimal_commands, command_ratio)]:
        a, b = query(*first), query(*second)
        assert a.status == b.status != "unknown"
        if a.lower is not None:
            assert max(a.lower, b.lower / ratio) <= min(a.upper, b.upper / ratio) * (1 + 1e-6) + 1e-9
    assert pg.check(*first).status == pg.check(*second).status != "unknown"


@quick
@given(questions())
def test_the_frame_and_the_order_of_contacts_do_not_matter(question):
    grasp, load, rng = question
    assert_same_answers((grasp, load), moved(grasp, load, rng))


@quick
@given(questions(), st.sampled_from([1e-2, 39.37, 1000.0]))
def test_the_unit_of_length_does_not_matter(question, unit):
    grasp, load, _ = question
    contacts = [replace(c, position=np.multiply(c.position, unit)) for c in grasp.contacts]
    joints = [replace(j, origin=np.multiply(j.origin, unit), torque=j.torque * unit) for j in grasp.joints]
    other = replace(grasp, contacts=contacts, joints=joints)
    assert_same_answers((grasp, load), (other, load * [1, 1, 1, unit, unit, unit]), unit)


@quick
@given(questions(), st.sampled_from([2.0**-20, 8.0, 2.0**20]))
def test_scaling_load_and_commands_scales_the_forces(question, factor):
    """Powers of two scale exactly, so that the same one of several equilibria is found."""
    grasp, load, _ = question
    stronger = grasp.with_torques({name: factor * command for name, command in grasp.commands.items()})
    assert_same_answers((grasp, load), (stronger, factor * load), factor)
    weak, strong = pg.check(grasp, load / 10), pg.check(stronger, factor * load / 10)
    assert weak.status == strong.status
    if weak.status == "stable":
        assert strong.equilibrium.forces / factor == pytest.approx(weak.equilibrium.forces, abs=1e-6)


@pytest.mark.parametrize("query", [pg.max_load, pg.safe_load])
def test_a_limit_of_zero_is_proved_in_any_frame(query):
    """Two fingers bear no moment about their line, and the third touches with no force."""
    cube = pg.example("cube").with_torques({"finger3": 0})
    for seed in range(20):
        result = query(*moved(cube, np.eye(6)[3], np.random.default_rng(seed)))
        assert result.status == "bounded" and result.upper < 1e-6
