import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import passivegrasp as pg

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    """Run an example, and return what it printed and its variables. Each one draws a picture."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"))
        assert (tmp_path / f"{name}.png").exists()
        return capsys.readouterr().out, variables

    return run


def after(words, text):
    return float(re.search(rf"{words} +([0-9.]+)", text)[1])


def test_pouring(example):
    out, variables = example("pouring")
    assert out.startswith("clockwise: stable\ncounterclockwise: unstable")
    firmer = variables["grasp"].with_torques(variables["needed"].commands)
    assert {pg.check(firmer, wrench).status for wrench in variables["counterclockwise"].wrenches} == {
        "stable"
    }


def test_choosing_a_preload(example):
    out, _ = example("choosing_a_preload")
    # The third finger presses with 0.006 / (0.04 * 0.45) N. Friction bears that and the push of 0.3 N.
    assert after("finger3:", out) == pytest.approx(0.1 / 3, rel=5e-3)
    assert after("least peak:", out) == pytest.approx(0.1 * (1 / 3 + 0.3) / 0.9, rel=5e-3)


def test_fragile_object(example):
    out, _ = example("fragile_object")
    assert after("least squeeze:", out) == pytest.approx(2 * 0.06 * 9.80665 / 0.8, abs=0.01)
    assert (after("most squeeze:", out), after("heaviest load:", out)) == pytest.approx((5, 4), abs=0.01)


def test_machining_fixture(example):
    out, _ = example("machining_fixture")
    assert "200 N: unstable" in out and "again: stable" in out
    # Only friction, at the two clamps and the locators opposite, resists the 300 N along x.
    assert after("need", out) > 300 / (4 * 0.2)


def test_stance_on_a_slope(example):
    out, _ = example("stance_on_a_slope")
    assert after("downhill:", out) == pytest.approx(np.degrees(np.arctan(0.7)), abs=0.06)
    assert after("across the slope:", out) == pytest.approx(np.degrees(np.arctan(0.15 / 0.35)), abs=0.06)


def test_hand_and_scan(example):
    out, _ = example("hand_and_scan")
    assert after("a mass of", out) == pytest.approx(4 / 3 * np.pi * 2.7 * 2.4 * 3 * 1.08, abs=1)
    assert after("by hold:", out) == pytest.approx(after("in MuJoCo:", out), rel=0.1)


def test_run_a_plan(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["run_a_plan.py"])
    runpy.run_path(str(EXAMPLES / "run_a_plan.py"))
    out = capsys.readouterr().out
    assert after("scores", out) == pytest.approx(after("slips out at", out), rel=0.25)


def test_grasp_for_a_task(example):
    def slip_force(lever):
        """The least force, over all centres of rotation, that overcomes the friction all over a pad."""
        side, centres = (np.arange(40) - 19.5) / 2000, np.linspace(-0.1, 0, 2001)
        return min(2 * 0.7 * 12 * np.abs(side + 1j * side[:, None] - c).mean() / (lever - c) for c in centres)

    out, _ = example("grasp_for_a_task")
    weight = 0.4 * 9.80665
    assert after(" 0 mm: unstable, margin", out) == pytest.approx(slip_force(0.08) / weight, abs=0.01)
    assert after("60 mm: stable, margin", out) == pytest.approx(slip_force(0.02) / weight, rel=0.02)
    assert out.endswith("best: 60 mm\n")


def test_mujoco_scene(example):
    out, _ = example("mujoco_scene")
    assert after("by hold:", out) == pytest.approx(after("in MuJoCo:", out), rel=0.1)


def test_pick_and_place(example):
    out, variables = example("pick_and_place")
    weight, peak = 1.413 * 9.80665, 1.413 * 0.7 * 10 / np.sqrt(3) / 0.7**2  # of a quintic move
    assert after("asks for", out) == pytest.approx(2 * (weight + peak) / (2 * 0.3), rel=0.01)
    # A square pad of 20 mm resists twist with a mean arm of 7.65 mm, and the centre of mass is 50 mm below.
    assert after("needs", out) == pytest.approx(2 * peak * 0.05 / (2 * 0.3 * 0.00765), rel=0.08)
    assert variables["by_formula"].margin < 1 and Path("pick_and_place.html").exists()
