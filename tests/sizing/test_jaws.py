"""Jaws with no robot file, and a grip force in place of a torque."""

import pickle

import numpy as np
import pytest

import passivegrasp as pg

SHAFT = "cylinder:0.02,0.1"


@pytest.mark.parametrize(
    ("options", "pressure"),  # the sum of all normal forces, for each newton of a jaw
    [
        ("", 2),
        (",count=3,reach=0.06", 3),
        (",vee=90", 2 * np.sqrt(2)),
        (",vee=120,opening=0.1", 4 / np.sqrt(3)),
    ],
)
def test_a_shaft_under_weight_and_torque(options, pressure):
    hand = pickle.loads(pickle.dumps(pg.load_hand(f"jaws:0.04,0.02,0.08{options}")))
    grasp = pg.import_grasp(hand, SHAFT, close=True, friction=0.2, normal_uncertainty_deg=0)
    found = pg.size(grasp, [[0, 0, -30, 0, 0, 1]])
    assert found.grip_force == pytest.approx(2 * np.hypot(30, 1 / 0.02) / (0.2 * pressure), rel=5e-3)
    assert found.commands == pytest.approx({"grip": found.grip_force})


@pytest.mark.parametrize(("geared", "load"), [(False, 2 * 50), (True, 1000)])
def test_jaws_give_way_unless_geared(geared, load):
    grasp = pg.import_grasp(
        "jaws:0.02,0.02,0.08", "box:0.04,0.04,0.04", close=True, grip_force=50, geared=geared
    )
    assert pg.safe_load(grasp, [1, 0, 0], 1000).lower == pytest.approx(load, rel=2e-3)


def test_the_datasheets_force_is_a_limit():
    hand = "jaws:0.02,0.02,0.08,force=30"
    found = pg.size(pg.import_grasp(hand, SHAFT, close=True), [[0, 0, -20]])
    assert found.status == "over_limit" and "only 30 N" in found.reason
    with pytest.raises(pg.InputError, match="is 30 N"):
        pg.import_grasp(hand, SHAFT, close=True, grip_force=40)


def test_a_grip_force_becomes_a_levers_torque(tongs):
    grasp = pg.import_grasp(tongs, "box:0.04,0.04,0.04", pose=(0, 0, 0.08), close=True, grip_force=25)
    assert list(grasp.commands.values()) == pytest.approx([25 * 0.08] * 2, rel=0.01)
    with pytest.raises(pg.InputError, match="not both"):
        pg.import_grasp(tongs, SHAFT, grip_force=25, torque=1)


def test_a_harder_squeeze_closes_no_gap_of_a_soft_import():
    tilted = {"pose": pg.Pose(euler=(0, 0.5, 0), axes="xyz", degrees=True), "close": True}
    grasps = (
        pg.import_grasp("jaws:0.02,0.02,0.08", "box:0.04,0.04,0.04", torque=t, **tilted) for t in (2, 200)
    )
    gentle, hard = (pg.size(grasp, [[0, 0, -50, 0.5, 0, 0]]).grip_force for grasp in grasps)
    assert gentle == pytest.approx(hard, rel=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "write jaws as"),
        ("0.03,0.02", "write jaws as"),
        ("0.03,0.02,0.08,vee", "write jaws as"),
        ("30,20,80", "for 30 mm, write 0.03"),
        ("0.03,0.02,-0.08", "stroke must be above zero"),
        ("0.03,0.02,0.08,cuont=3", "Did you mean 'count'"),
        ("0.03,0.02,0.08,count=4", "2 or 3"),
        ("0.03,0.02,0.08,vee=1.57", "degrees"),
        ("0.03,0.02,0.08,vee=90,vee=60", "twice"),
        ("0.03,0.02,0.08,opening=0.05", "past zero"),
        ("0.03,0.02,0.08,reach=0.001", "at least 0.01"),
    ],
)
def test_bad_jaws_are_named(text, message):
    with pytest.raises(pg.InputError, match=message):
        pg.load_hand(f"jaws:{text}")
