"""Arrays of grasps. Two jaws that press with F hold 2 μ F across their axis."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.engines import processes

BOX, AXES = "box:0.04,0.04,0.04", np.repeat(np.eye(3), 2, axis=0) * np.tile([1, -1], 3)[:, None]


def poses(*positions):
    found = np.tile(np.eye(4), (len(positions), 1, 1))
    found[:, :3, 3] = np.reshape(positions, (-1, 3))
    return found


ROUND = poses(*[(0, 0, -0.06)] * 3)


def test_the_loads_are_those_of_single_calls():
    hands = poses((0, 0, -0.046), (0.003, 0, -0.047), (0, -0.004, -0.05))
    options = {"close": True, "settle": True, "torque": 5, "mass": 0.05}
    found = pg.evaluate("three_finger", "sphere:0.035", hands.tolist(), cap=10, **options)
    for pose, loads in zip(hands, found.loads, strict=True):
        scene = pg.import_report("three_finger", "sphere:0.035", hand_pose=pose, **options).scene
        assert loads.tolist() == [pg.hold(scene, axis, 10).load for axis in AXES]
    assert found.load.tolist() == found.loads.min(axis=1).tolist() and found.load.all()


def test_options_and_joints_by_row():
    friction, torque, scale = np.array([[0.2, 0.4, 0.6], [10, 20, 5], [1, 0.5, 1]])
    joints = np.outer(0.05 - 0.02 * scale, [1, 1]).astype(np.float32)
    found = pg.evaluate("gripper", BOX, ROUND, joints, friction=friction, torque=torque, scale=scale)
    assert found.loads[:, 2] == pytest.approx(2 * friction * torque, rel=0.02)


def test_a_cap_gives_a_quick_verdict():
    found = pg.evaluate("gripper", BOX, ROUND, close=True, torque=[0.5, 2, 9], cap=1, directions=[(0, 1, 0)])
    assert found.loads.shape == (3, 1) and (found.load >= 1).tolist() == [False, True, True]


@pytest.mark.parametrize("form", ["plan", "plans", "array", "arrays"])
def test_the_hand_closes_through_stages_of_controls(form):
    """Servos of 1000 N/m touch after 30 mm."""
    targets = [0.04, 0.035, 0.02] if form.endswith("s") else [0.04] * 3
    stages = np.array([[[0, 0], [0.02, 0.02], [target] * 2] for target in targets])
    controls = (
        stages
        if "array" in form
        else [[dict(zip(("left", "right"), row, strict=True)) for row in each] for each in stages]
    )
    controls = controls if form.endswith("s") else controls[0]
    found = pg.evaluate(
        "gripper", BOX, poses(*[(0.004, 0, -0.06)] * 3), controls=controls, servo_stiffness=1000
    )
    assert found.loads[:, 2] == pytest.approx(2 * 0.5 * 1000 * (np.array(targets) - 0.03).clip(0), rel=0.03)
    assert found.status.tolist() == ["ok" if target > 0.03 else "missed" for target in targets]


def test_a_bad_row_stops_no_other(monkeypatch):
    hands = poses((0, 0, -0.06), (0, 0.2, -0.06), (np.nan, 0, 0), (0, 0, -0.06), (0, 0, -0.06), (0, 0, -0.06))
    hands[3, :3, :3], joints = 0, {"left": [0, 0, 0, 0, np.inf, 0.035]}
    seen = []
    ask = {"close": True, "torque": 10, "progress": lambda *counts: seen.append(counts)}
    found = pg.evaluate("gripper", BOX, hands, joints, workers=1, **ask)
    assert found.status.tolist() == ["ok", "missed", "error", "error", "error", "ok"]
    assert found.load == pytest.approx([10, 0, np.nan, np.nan, np.nan, 10], rel=0.02, nan_ok=True)
    assert "not a rotation" in found.reasons[3] and "'left'" in found.reasons[4] and found.reasons[0] is None
    assert found.penetration[[0, 5]] == pytest.approx([0, 0.005], abs=1e-4)
    assert seen == [(k, 6) for k in range(1, 7)]
    monkeypatch.setattr(processes, "WORTH_PROCESSES", 0.0)
    shared = pg.evaluate("gripper", BOX, hands, joints, workers=2, **ask)
    assert np.array_equal(shared.loads, found.loads, equal_nan=True) and shared.reasons == found.reasons


def test_ctrl_c_keeps_what_is_done():
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(pg.Interrupted) as stopped:
        pg.evaluate("gripper", BOX, ROUND, close=True, torque=10, progress=interrupt)
    assert stopped.value.result.status.tolist() == ["ok", "unknown", "unknown"]


def test_no_grasps_give_empty_arrays():
    assert pg.evaluate("gripper", BOX, poses(), close=True, torque=10).loads.shape == (0, 6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"poses": np.eye(4)}, r"\(n, 4, 4\)"),
        ({"poses": [[1, 2], [3]]}, "array of numbers"),
        ({"joints": np.zeros((3, 5))}, "left, right"),
        ({"joints": np.zeros((2, 2))}, "each of the 3"),
        ({"joints": {"lift": 0}}, "unknown joint 'lift'"),
        ({"friction": -1}, "friction"),
        ({"workers": 0}, "workers"),
        ({"controls": [[0, 0]]}, "leave out torque"),
        ({"controls": [{"left": 1}], "torque": None}, "lacks right"),
        ({"controls": np.zeros((2, 2, 2)), "torque": None}, "controls for 2"),
        ({"controls": np.zeros((2, 3)), "torque": None}, "left, right"),
    ],
)
def test_a_fault_of_all_rows_is_raised(changes, words):
    with pytest.raises(pg.InputError, match=words):
        pg.evaluate("gripper", BOX, **{"poses": ROUND, "torque": 10} | changes)


def test_the_example_keeps_grasps_that_hold_in_mujoco(capsys):
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "filter_generated_grasps.py"))
    assert 0 < found["kept"].sum() < found["clear"].sum()
    assert int(re.search(r"(\d) of 6 kept", capsys.readouterr().out)[1]) >= 4
