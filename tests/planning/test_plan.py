"""The planner, on the shipped hands and on published ones."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hands.builders import mjcf

import passivegrasp as pg
from benchmarks.planning.__main__ import HANDS
from benchmarks.planning.rollout import Rollout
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
        assert violation(each.grasp, each.equilibrium.to_dict(), 2.5) < 1e-6
        assert each.score <= 1.03 * min(pg.hold(each.grasp, way).load for way in [*np.eye(3), *-np.eye(3)])
        assert each.grasp.hand.commands == {"left": 10, "right": 10}
        assert sum(each.grasp.hand.joints.values()) == pytest.approx(0.1 - 0.03, abs=3e-4)


@pytest.mark.filterwarnings("ignore:near miss")
def test_the_hands_pose_and_joints_make_the_grasp_again(planned):
    grasp = planned[0].grasp
    again = pg.import_grasp(
        "gripper", BOX, hand_pose=frame(grasp), joints=grasp.hand.joints, torque=10, friction=0.6
    )
    assert np.array([c.position for c in again.contacts]) == pytest.approx(
        np.array([c.position for c in grasp.contacts]), abs=1e-6
    )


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


def test_fingers_that_would_overpower_the_thumb_are_eased(tmp_path):
    def finger(name, side, y):
        joint = (
            f'<joint name="{name}" type="slide" axis="{side} 0 0" range="0 0.04" actuatorfrcrange="-10 10"/>'
        )
        return (
            f'<body pos="{-0.045 * side} {y} 0.06">{joint}<geom type="box" size="0.004 0.008 0.02"/></body>'
        )

    fingers = finger("thumb", 1, 0) + finger("one", -1, 0.012) + finger("two", -1, -0.012)
    hand = mjcf(tmp_path, f'<geom type="box" size="0.05 0.02 0.004"/>{fingers}')
    best = pg.plan(hand, "box:0.04,0.06,0.06", torque=8, count=1, candidates=6, workers=1)[0]
    assert "eased" in best.warnings[0]
    assert max(abs(joint.torque) for joint in best.equilibrium.joints) == pytest.approx(0.4 * 10, rel=0.05)


def test_contacts_that_are_too_soft_are_named():
    result = pg.plan("gripper", "sphere:0.02", torque=10, contact_stiffness=2000, candidates=2, workers=1)
    assert not result and "too soft" in result.reason  # each is pressed in by 5 mm


def test_the_command_writes_ordinary_files_and_names_older_ones(cli):
    Path("out").mkdir()
    Path("out/grasp_7.json").write_text("kept")
    ran = cli(f"plan gripper {BOX} --torque 10 --count 2 --candidates 4 --workers 1 --yaml -o out")
    assert ran.status == 0 and "followed" in ran.out and "grasp_7.json" in ran.err
    assert Path("out/grasp_7.json").read_text() == "kept"
    assert pg.load("out/grasp_2.yaml").hand.commands == {"left": 10, "right": 10}
    assert cli("check out/grasp_1.yaml --wrench 0 0 0").status == 0
    assert "is a file" in cli(f"plan gripper {BOX} -o out/grasp_7.json").err


def test_the_page_draws_each_grasp_and_keeps_text_as_text(planned, browser, tmp_path):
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
def test_mujoco_confirms_a_grasp_of_each_published_hand(models, name):
    hand, sides = pg.load_hand(models / HANDS[name]), np.array([0.045, 0.05, 0.09])
    best = pg.plan(hand, pg.Body.box(sides), count=1, candidates=4, workers=1, cap=30, meshes=False)[0]
    corners = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * sides
    assert Rollout(hand, [corners], best.grasp, 0.5).bears(best.score / 2)
