"""The planner, on the shipped hands and on published ones."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hands.builders import mjcf, positions

import passivegrasp as pg
from benchmarks.planning.__main__ import HANDS
from benchmarks.planning.rollout import weakest_load
from benchmarks.soundness.referee import violation

BOX = "box:0.03,0.12,0.11"  # only its thin side fits the gripper
SCRIPT = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def planned():
    return pg.plan("gripper", BOX, torque=10, friction=0.6, count=3, candidates=14, workers=1, name=SCRIPT)


def frame(grasp):
    return pg.Pose(grasp.hand.position, wxyz=grasp.hand.wxyz)


def test_a_box_is_pinched_across_its_thin_side(planned):
    assert len(planned) == 3 and planned.candidates == 14 and planned.reason is None
    scores = [each.score for each in planned]
    assert scores == sorted(scores, reverse=True) and 1 < scores[0] <= 2 * 0.6 * 10
    for each in planned:
        assert np.abs([contact.normal[0] for contact in each.grasp.contacts]) == pytest.approx(1, abs=1e-3)
        assert each.penetration < 1e-3 and not each.equilibrium.wrench.any()
        assert violation(each.equilibrium._grasp, each.equilibrium.to_dict(), 0) < 1e-6
        assert each.score <= 1.03 * min(pg.hold(each.grasp, way).load for way in [*np.eye(3), *-np.eye(3)])
        assert each.score == pytest.approx(pg.hold(each.scene, each.weakest).load, rel=0.02)
        assert each.grasp.hand.controls[-1] == {"left": 10, "right": 10}
        assert each.grasp.hand.commands == {"left": 10, "right": 10}
        assert sum(each.grasp.hand.joints.values()) == pytest.approx(0.1 - 0.03, abs=3e-4)


@pytest.mark.filterwarnings("ignore:near miss")
def test_the_hands_pose_and_joints_make_the_grasp_again(planned):
    grasp = planned[0].grasp
    again = pg.import_grasp(
        "gripper", BOX, hand_pose=frame(grasp), joints=grasp.hand.joints, torque=10, friction=0.6
    )
    assert positions(again) == pytest.approx(positions(grasp), abs=1e-6)


def test_the_grasps_differ(planned):
    for one, other in ((0, 1), (0, 2), (1, 2)):
        a, b = frame(planned[one].grasp), frame(planned[other].grasp)
        assert np.linalg.norm(a.position - b.position) > 0.02


def test_a_seed_and_a_count_of_candidates_fix_the_result(planned):
    options = {"torque": 10, "friction": 0.6, "count": 3, "candidates": 14, "meshes": False}
    same, other = (
        pg.plan("gripper", BOX, workers=2, **options),
        pg.plan("gripper", BOX, workers=1, seed=1, **options),
    )
    assert [each.grasp.hand for each in same] == [each.grasp.hand for each in planned]
    assert other[0].grasp.hand != planned[0].grasp.hand


def test_the_hand_stays_above_the_table():
    result = pg.plan("three_finger", "sphere:0.04", torque=20, table=True, candidates=6, workers=1)
    assert result
    for each in result:
        assert min(mesh.vertices[:, 2].min() for mesh in each.grasp.meshes if mesh.role == "hand") > -0.04


def test_a_task_scores_by_its_margin():
    task = pg.Task([[0, 0, -2], [0, 0, -4]])
    result = pg.plan("gripper", "box:0.03,0.03,0.03", torque=10, task=task, count=1, candidates=8, workers=1)
    # Between jaws that press along z the load would wedge; otherwise friction gives 2 × 0.5 × 10 N.
    assert result.for_task and result[0].score >= 0.9 * 10 / 4
    assert result[0].score <= 1.03 * pg.hold(result[0].grasp, [0, 0, -4]).load


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("sphere:0.08", r"too large.* 1[56]\d × 1[56]\d × 160 mm.* opens to about 100 mm"),
        ("sphere:20", "too large.*scale of 0.001"),
        ("sphere:0.0001", r"too small.* 0\.(2|199) mm.* grips from"),
    ],
)
def test_an_object_that_does_not_fit_gets_both_sizes(body, message):
    with pytest.raises(pg.InputError, match=message):
        pg.plan("gripper", body, torque=10)


@pytest.mark.parametrize(
    "option", [{"count": 0}, {"seed": -1}, {"time_limit": 0}, {"fricton": 1}, {"candidates": 2.5}]
)
def test_bad_options_are_named(option):
    with pytest.raises(pg.InputError, match=next(iter(option))):
        pg.plan("gripper", BOX, **option)


def test_a_tolerance_in_millimetres_is_refused():
    with pytest.raises(pg.InputError, match=r"in metres; for 2 mm, write 0\.002"):
        pg.plan("gripper", BOX, contact_tolerance=2)


def test_finding_nothing_says_why():
    result = pg.plan("gripper", "box:0.03,0.03,0.03", torque=10, friction=0, candidates=2, workers=1)
    assert not result and "of 2 candidates" in result.reason and "opens to" in result.reason


def test_a_chosen_squeeze_leaves_the_thumb_within_its_limit(tmp_path):
    def finger(name, side, y):
        joint = (
            f'<joint name="{name}" type="slide" axis="{side} 0 0" range="0 0.04" actuatorfrcrange="-10 10"/>'
        )
        return (
            f'<body pos="{-0.045 * side} {y} 0.06">{joint}<geom type="box" size="0.004 0.008 0.02"/></body>'
        )

    fingers = finger("thumb", 1, 0) + finger("one", -1, 0.012) + finger("two", -1, -0.012)
    hand = mjcf(tmp_path, f'<geom type="box" size="0.05 0.02 0.004"/>{fingers}')
    commands = pg.plan(hand, "box:0.04,0.06,0.06", count=1, candidates=6, workers=1)[0].grasp.hand.commands
    assert commands["one"] + commands["two"] == pytest.approx(commands["thumb"], rel=0.02)
    assert 5 < commands["thumb"] < 10


def test_squeeze_balances_the_commands_of_a_grasp(cli):
    ball = {"pose": (0, 0, 0.06), "close": True, "friction": 0.5}
    pg.save(pg.import_grasp("gripper", "sphere:0.02", torques={"left": 3, "right": 3}, **ball), "weak.json")
    found = cli("squeeze weak.json --force 20 --json -o firm.json").json
    assert found["commands"] == pytest.approx({"left": 20, "right": 20}, rel=0.01)
    assert (found["before"], found["score"]) == pytest.approx((2 * 0.5 * 3, 2 * 0.5 * 20), rel=0.03)
    assert pg.hold(pg.load("firm.json"), (0, 1, 0)).load == pytest.approx(20, rel=0.03)


def test_the_squeeze_is_chosen_for_the_weight_and_what_cannot_be_lifted_is_not_planned():
    options = {"mass": 2.0, "table": True, "count": 1, "candidates": 8, "workers": 1}
    best = pg.plan("gripper", "box:0.03,0.03,0.03", **options)[0]
    assert 2 * 0.5 * best.grasp.hand.commands["left"] > 2.0 * 9.81 and best.score > 0
    weak = pg.plan("gripper", "box:0.03,0.03,0.03", torque=10, **options)
    assert not weak and "weighs 19.6 N" in weak.reason


def test_a_variation_ranks_by_a_low_quantile():
    spread = pg.Variation(friction=(0.2, 0.6))
    options = {"torque": 10, "count": 1, "candidates": 6, "workers": 1, "samples": 8, "quantile": 0}
    result = pg.plan("gripper", "sphere:0.02", variation=spread, **options)
    assert len(result) == 1 and result[0].score == pytest.approx(2 * 0.225 * 10, rel=0.15)


def test_every_load_of_a_task_counts():
    loads = np.zeros((120, 6))
    loads[:, :3] = np.random.default_rng(0).normal(size=(120, 3)) / 4
    loads[50:53, :3], loads[60:66, :3] = 7.9 * (1 - np.eye(3)), 8 * np.vstack([np.eye(3), -np.eye(3)])
    result = pg.plan(
        "gripper", "box:0.015,0.015,0.015", torque=10, task=pg.Task(loads), count=1, candidates=3, workers=1
    )
    assert result[0].score <= 1.01 * 10 / np.hypot(7.9, 7.9)


SHEET = pg.Body.mesh([(0, 0, 0), (0.04, 0, 0), (0.04, 0.03, 0), (0, 0.03, 0)], [(0, 1, 2), (0, 2, 3)])


@pytest.mark.parametrize(
    ("body", "table"),
    [(SHEET, False), ("box:0.098,0.11,0.11", False), ("cylinder:0.015,0.004", True)],
    ids=["sheet", "wide", "disc"],
)
def test_sheets_wide_parts_and_flat_parts_on_a_table(body, table):
    result = pg.plan("gripper", body, torque=10, table=table, count=1, candidates=16, workers=1)
    assert 0.5 < result[0].score <= 10.1


@pytest.mark.parametrize(
    "joint", ['type="slide" axis="-1 0 0" range="-0.01 0.035"', 'axis="0 -1 0" range="-1.2 0.4"']
)
def test_one_jaw_against_a_fixed_one(tmp_path, joint):
    bar = '<geom type="box" size="0.005 0.01 0.04" pos="{} 0 0.04"/>'.format
    moving = f'<body pos="0.04 0 0"><joint name="grip" {joint}/>{bar(0)}</body>'
    hand = mjcf(
        tmp_path,
        f'<body><geom type="box" size="0.03 0.01 0.005" pos="0.02 0 -0.015"/>{bar(-0.005)}{moving}</body>',
    )
    assert pg.plan(hand, "box:0.03,0.03,0.03", count=1, candidates=12, workers=1)[0].score > 4


def test_a_torque_of_zero_and_jaws_without_shapes_are_named(tmp_path):
    with pytest.raises(pg.InputError, match="torque of 0"):
        pg.plan("gripper", BOX, torque=0)
    visual = '<body name="jaw"><joint type="slide"/><geom size="0.01" contype="0" conaffinity="0"/></body>'
    with pytest.raises(pg.InputError, match=r"'jaw'.* no collision"):
        pg.plan(mjcf(tmp_path, f'<geom size="0.02"/>{visual}'), BOX)


def test_contacts_that_are_too_soft_are_named():
    result = pg.plan("gripper", "sphere:0.02", torque=10, contact_stiffness=2000, candidates=2, workers=1)
    assert not result and "too soft" in result.reason  # each is pressed in by 5 mm


def test_a_folder_holds_one_plan_and_loses_none_unasked(cli):
    plan = "--torque 10 --candidates 4 --workers 1 -o out"
    ran = cli(f"plan gripper {BOX} --count 2 --yaml {plan}")
    assert ran.status == 0 and "followed" in ran.out and "geared" in ran.out
    assert pg.load("out/grasp_2.yaml").hand.commands == {"left": 10, "right": 10}
    assert cli("check out/grasp_1.yaml --wrench 0 0 0").status == 0
    Path("out/notes.txt").write_text("kept")
    before = {path.name: path.read_bytes() for path in Path("out").iterdir()}
    assert "--overwrite" in cli(f"plan gripper sphere:0.02 --count 1 {plan}").err
    assert before == {path.name: path.read_bytes() for path in Path("out").iterdir()}
    for again in (BOX, "sphere:0.02 --overwrite"):
        assert cli(f"plan gripper {again} --count 1 {plan}").status == 0
        assert {path.name.partition(".")[0] for path in Path("out").glob("[!.]*")} == {
            "grasp_1",
            "grasps",
            "notes",
        }
    assert "is a file" in cli(f"plan gripper {BOX} -o out/notes.txt").err


def test_the_page_plays_each_grasp_and_keeps_text_as_text(planned, browser, tmp_path):
    from selenium.webdriver.support.ui import WebDriverWait

    planned.save(tmp_path)
    browser.get((tmp_path / "grasps.html").as_uri())
    WebDriverWait(browser, 60).until(lambda page: page.execute_script("return document.body.dataset.ready"))
    assert browser.find_element("css selector", "h1").text == SCRIPT
    views = browser.find_elements("css selector", ".view")
    assert len(views) == 3 and len({view.location["y"] for view in views}) == 1
    for view in views:
        assert {"hand", "object", "contacts"} <= set(
            browser.execute_script("return arguments[0].data.map(t => t.name)", view)
        )
    browser.find_element("css selector", ".slider button").click()
    stages = set()
    WebDriverWait(browser, 60, 0.01).until(
        lambda page: stages.add(page.find_element("css selector", ".stage").text) or len(stages) == 3
    )
    assert stages == {"Approach", "Close", "Squeeze"}
    assert f"{planned[0].score:.3g} N" in browser.find_element("css selector", ".answer").text
    assert [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
def test_ctrl_c_keeps_what_is_found(planned, tmp_path):
    script = f"""
import signal, sys
from passivegrasp.cli import progress
from passivegrasp.cli.app import run
signal.signal(signal.SIGINT, signal.default_int_handler)
progress._Display.update = lambda self, description: "score" in description and open("found", "w").close()
sys.exit(run("plan gripper {BOX} --torque 10 --time-limit 600 --workers 2 -o out".split()))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, start_new_session=True, **pipes
    ) as process:
        while process.poll() is None and not (tmp_path / "found").exists():
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 130 and "Traceback" not in errors
    assert pg.load(tmp_path / "out" / "grasp_1.json").hand is not None


@pytest.mark.parametrize("name", HANDS)
def test_mujoco_runs_a_plan_on_each_published_hands_own_actuators(models, name):
    sides = np.array([0.045, 0.05, 0.09])
    best = pg.plan(
        models / HANDS[name],
        pg.Body.box(sides),
        friction=0.7,
        count=1,
        candidates=16,
        workers=1,
        meshes=False,
    )[0]
    corners = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * sides
    assert weakest_load(models / HANDS[name], [corners], best.grasp, best.weakest, 0.7) == pytest.approx(
        best.score, rel=0.35
    )


@pytest.mark.parametrize(
    "path", ["leap/leap_hand_right.urdf", "barrett/bhand_model.urdf", "panda/panda_gripper_glb.urdf"]
)
def test_published_hands_pick_a_cube_off_a_table(models, path):
    best = pg.plan(
        models / path, "box:0.05,0.05,0.05", mass=0.1, table=True, count=1, candidates=16, workers=1
    )[0]
    assert best.score > 1 and best.grasp.hand.approach[2] < 0.02
    assert min(mesh.vertices[:, 2].min() for mesh in best.grasp.meshes if mesh.role == "hand") > -0.0251


@pytest.mark.parametrize("hand", ["jaws:0.02,0.02,0.08", "gripper"])
def test_a_grip_force_stands_in_for_the_torque(hand):
    (best,) = pg.plan(
        hand, "box:0.03,0.04,0.05", grip_force=40, friction=0.3, count=1, candidates=8, workers=1
    )
    pressures = [contact.normal_force for contact in best.equilibrium.contacts]
    assert sum(pressures) == pytest.approx(2 * 40, rel=0.05)
    assert best.score <= 2 * 0.3 * 40 * 1.02


def test_geared_fingers_reach_the_scene_that_is_scored():
    for each in pg.plan("three_finger", "box:0.05,0.06,0.1", count=3, candidates=24, workers=1):
        hand, pose = each.grasp.hand, np.eye(4)
        pose[:3, :3], pose[:3, 3] = pg.Pose(wxyz=hand.wxyz).rotation, hand.position
        opened = {name: [value] for name, value in hand.pregrasp.items()}
        found = pg.evaluate("three_finger", "box:0.05,0.06,0.1", [pose], opened, controls=hand.controls)
        assert found.load[0] > 0.75 * each.score
