"""The spread of the load under variation, against closed forms of a box between two jaws."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.engines import processes

G, GRIP, UP, DOWN = 9.80665, 10.0, (0, 0, 1), (0, 0, -1)


def boxed(shape="box:0.04,0.04,0.04", **options):
    return pg.import_grasp("gripper", shape, hand_pose=(0, 0, -0.06), close=True, torque=GRIP, **options)


def planned(grasp, opening):
    """The grasp as a plan states it, with jaws that start this far from their ends."""
    stages = [{"left": effort, "right": effort} for effort in (1.0, GRIP)]
    state = {"position": (0, 0, -0.06), "wxyz": (1, 0, 0, 0), "joints": {}, "commands": {}, "approach": UP}
    pregrasp = {"left": opening, "right": opening}
    return replace(grasp, hand=pg.HandState(**state, pregrasp=pregrasp, controls=stages))


@pytest.mark.parametrize("kind", ["imported", "from its file", "first order"])
def test_friction_and_mass_give_coulombs_load(kind, tmp_path):
    grasp = boxed(mass=0.1, gravity=UP)  # away from the palm
    if kind == "from its file":
        pg.save(grasp, tmp_path / "grasp.json")
        grasp = pg.load(tmp_path / "grasp.json")
    elif kind == "first order":
        grasp = replace(grasp.scene.grasp(), normal_doubt_deg=0)
    found = pg.robustness(grasp, pg.Variation(friction=(0.1, 0.6), mass=(0.2, 0.4)), 16, direction=UP)
    right = 2 * GRIP * found.values["friction"] - G * found.values["mass"]
    assert found.loads == pytest.approx(right.clip(0), rel=0.02, abs=0.05)
    assert 0.5 < found.carried == np.mean(right > 0) < 1
    assert found.most_important == "friction" and found.importance["friction"] > 0.8
    assert np.histogram(found.values["mass"], 16, (0.2, 0.4))[0].tolist() == [1] * 16


def test_a_range_of_masses_gives_weight_to_a_grasp_that_had_none():
    found = pg.robustness(boxed(), pg.Variation(mass=(0.2, 0.4)), 3)
    assert found.nominal == pytest.approx(GRIP, rel=0.02)
    assert found.loads == pytest.approx(GRIP - G * found.values["mass"], rel=0.02)


def test_a_shifted_centre_of_mass_is_as_if_it_had_been_imported(tmp_path):
    pg.save(boxed(mass=0.2), tmp_path / "grasp.json")
    grasp = pg.load(tmp_path / "grasp.json")
    found = pg.robustness(grasp, pg.Variation(center_of_mass=0.01), 4, direction=DOWN)
    right = [pg.hold(boxed(mass=0.2, center_of_mass=c), DOWN).load for c in found.values["center_of_mass"]]
    assert found.loads == pytest.approx(right, rel=0.03) and min(right) < 0.8 * found.nominal


@pytest.mark.parametrize("opening", [None, 0.0])
def test_jaws_push_a_turned_box_into_place(opening):
    grasp = boxed() if opening is None else planned(boxed(), opening)
    found = pg.robustness(grasp, pg.Variation(position=0.0001, angle_deg=4), 4, direction=DOWN)
    assert found.loads == pytest.approx(2 * 0.5 * GRIP, rel=0.03)


def test_a_ball_beside_the_pads_is_missed():
    found = pg.robustness(boxed("sphere:0.005"), pg.Variation(position=0.02), 12, direction=DOWN)
    off = np.abs(found.values["position"][:, 1])
    assert not found.loads[off > 0.015].any() and (off > 0.015).any()
    on_the_pads = np.abs(found.values["position"][:, 1:]).max(axis=1) < 0.009
    assert on_the_pads.any() and (found.loads[on_the_pads] > 0).all()


def test_a_narrow_pregrasp_runs_into_a_box_that_a_wide_one_takes():
    spread = pg.Variation(position=(0.004, 0.005))
    wide, narrow = (pg.robustness(planned(boxed(), q), spread, 2, direction=DOWN) for q in (0.0, 0.028))
    assert (wide.carried, narrow.carried) == (1, 0)


def test_processes_change_no_sample(monkeypatch):
    ask = {"grasp": boxed(mass=0.1), "variation": pg.Variation(friction=0.1, position=0.002), "samples": 5}
    alone = pg.robustness(**ask, direction=DOWN, workers=1)
    monkeypatch.setattr(processes, "WORTH_PROCESSES", 0.0)
    assert pg.robustness(**ask, direction=DOWN, workers=2).to_dict() == alone.to_dict()
    assert (pg.robustness(**ask, direction=DOWN, seed=1, workers=1).loads != alone.loads).all()


@pytest.mark.parametrize(
    ("variation", "options", "words"),
    [
        (pg.Variation(), {}, "nothing varies"),
        (pg.Variation(position=0.001), {}, "imported or planned"),
        (pg.Variation(mass=0.1), {}, "no mass"),
        (pg.Variation(friction=0.1), {"samples": 0}, "samples"),
        (pg.Variation(friction=0.1), {"seed": -1}, "seed"),
    ],
)
def test_what_cannot_vary_is_refused(variation, options, words):
    with pytest.raises(pg.InputError, match=words):
        pg.robustness(replace(pg.example("package"), mass=None), variation, **options)


def test_the_command(cli):
    pg.save(boxed(mass=0.2), "grasp.json")
    line = (
        "robustness grasp.json --vary-friction 0.3 0.6 --vary-position 0.002 --samples 16 --direction 0 0 -1"
    )
    ran = cli(f"{line} --plot spread.png")
    assert "carried in 16 of 16" in ran.out and "friction matters most" in ran.out
    assert Path("spread.png").stat().st_size
    assert cli(f"{line} --json").json["quantiles"]["0.5"] == pytest.approx(9 - 0.2 * G, rel=0.1)
    assert "nothing varies" in cli("robustness grasp.json").err
