"""Closing on hands as people have them, and letting the object settle."""

import pickle

import numpy as np
import pytest
import trimesh
from hands.builders import mjcf

import passivegrasp as pg

CUBE, OUT = pg.Body.box([0.04] * 3), (0, 0, 1)
PAD = '<geom type="box" size="0.004 0.015 0.02"/>'


def jaw(name, side, span="0 0.046", at=0.05, pad=PAD):
    joint = f'<joint name="{name}" type="slide" axis="{side} 0 0" range="{span}"/>'
    return f'<body name="{name}_pad" pos="{-at * side} 0 0.06">{joint}{pad}</body>'


def closed(hand, body=CUBE, pose=(0, 0, 0.06), **options):
    return pg.import_report(hand, body, pose=pose, **{"close": True, "torque": 10} | options)


def test_a_yawed_cube_is_turned_flat_by_the_jaws():
    pose = pg.Pose((0, 0, 0.06), euler=(0, 0, 35), axes="xyz", degrees=True)
    slightly = pg.Pose((0, 0, 0.06), euler=(0, 0, 5), axes="xyz", degrees=True)
    report = closed("gripper", pose=slightly, settle=True, friction=0.3)
    assert report.settled and report.turn_deg == pytest.approx(5, abs=0.3)
    assert pg.safe_load(report.grasp, OUT).lower == pytest.approx(2 * 0.3 * 10, rel=0.01)
    assert pg.hold(report.scene, OUT, max_shift=0.005).load == pytest.approx(2 * 0.3 * 10, rel=0.03)
    assert closed("gripper", pose=pose).turn_deg == 0


def test_a_ball_above_the_palm_is_drawn_in_and_a_failure_suggests_that():
    ball, pose = pg.Body.sphere(0.035), (0, 0, 0.048)
    nailed = pg.check(closed("three_finger", ball, pose, torque=20, friction=0.1).grasp, (0, 0, 0))
    assert nailed.status == "unstable" and "--settle" in nailed.reason
    report = closed("three_finger", ball, pose, torque=20, friction=0.1, settle=True)
    assert report.shift == pytest.approx(0.003, abs=2e-4)  # the palm's face is at z = 10 mm
    assert pg.check(report.grasp, (0, 0, 0)).status == "stable"


def test_a_wedge_that_is_squeezed_out_says_so():
    corners = np.array(
        [(x * (0.03 - 0.5 * z), y, z) for x in (-1, 1) for y in (-0.01, 0.01) for z in (-0.025, 0.025)]
    )
    report = closed(
        "gripper", trimesh.convex.convex_hull(corners * (1, 1, -1)), (0, 0, 0.08), friction=0.1, settle=True
    )
    assert report.settled is False and any("squeezed out" in message for message in report.warnings)


def test_an_arm_neither_closes_nor_gets_a_command(tmp_path):
    arm = '<joint name="lift" type="slide" axis="0 0 1" range="0 0.5"/>'
    arm += '<joint name="wrist" axis="0 1 0" range="0 2"/>'
    hand = pg.load_hand(
        mjcf(tmp_path, f'<body name="palm">{arm}<geom size="0.02"/>{jaw("left", 1)}{jaw("right", -1)}</body>')
    )
    report = closed(hand)
    assert report.joints == pytest.approx({"lift": 0, "wrist": 0, "left": 0.026, "right": 0.026}, abs=1e-4)
    assert {name: value for name, value in report.grasp.commands.items() if value} == {
        "left": 10,
        "right": 10,
    }


def test_one_jaw_closes_towards_its_fixed_jaw(tmp_path):
    fixed = '<geom type="box" size="0.004 0.015 0.05" pos="-0.024 0 0.05"/>'
    moving = '<body name="jaw" pos="0.024 0 0"><joint name="jaw" axis="0 1 0" range="-0.2 1.7"/>'
    moving += '<geom type="box" size="0.004 0.015 0.05" pos="0 0 0.05"/></body>'
    hand = pg.load_hand(mjcf(tmp_path, f'<body name="base">{fixed}{moving}</body>'))
    report = closed(hand, pg.Body.sphere(0.02), joints={"jaw": 0.6}, torque=0.6)
    assert report.joints["jaw"] == pytest.approx(0, abs=2e-3)
    assert pg.safe_load(report.grasp, (0, 1, 0)).lower == pytest.approx(2 * 0.5 * 0.6 / 0.06, rel=0.03)


def test_a_gripper_whose_zero_is_half_shut_opens_for_the_object(tmp_path):
    jaws = jaw("left", 1, "-0.02 0.01", 0.015) + jaw("right", -1, "-0.02 0.01", 0.015)
    report = closed(mjcf(tmp_path, f'<geom size="0.01"/>{jaws}'))
    assert report.penetration < 1e-4 and report.joints["left"] == pytest.approx(-0.009, abs=1e-4)


def test_fingers_that_stop_short_are_named(tmp_path):
    jaws = jaw("left", 1, "0 0.01") + jaw("right", -1, "0 0.01")
    report = closed(mjcf(tmp_path, f'<geom size="0.01"/>{jaws}'))
    assert (
        report.grasp is None
        and "stopped short" in report.warnings[-1]
        and "at the limit" in report.warnings[-1]
    )


def test_fingers_do_not_pass_through_each_other(tmp_path):
    jaws = jaw("left", 1, "0 0.09") + jaw("right", -1, "0 0.09")
    report = closed(mjcf(tmp_path, f'<geom size="0.01"/>{jaws}'), pose=(0, 0.08, 0.06))
    assert sum(report.joints.values()) == pytest.approx(0.1 - 2 * 0.004, abs=3e-4)


def test_import_states_the_further_laws():
    laws = {
        "servo_stiffness": 1000,
        "contact_stiffness": 1e5,
        "joint_friction": {"*": 1},
        "torsional_friction": 0.005,
    }
    grasp = closed("gripper", pg.Body.sphere(0.02), normal_uncertainty_deg=0, **laws).grasp
    pressure = (10 - 1) / (1 + 1000 / 1e5)
    assert pg.safe_load(grasp, OUT).lower == pytest.approx(2 * 0.5 * pressure, rel=0.01)
    assert pg.hold(grasp, (0, 0, 0, 1, 0, 0)).load == pytest.approx(2 * 0.005 * pressure, rel=0.02)


def test_the_laws_of_an_mjcf_file_are_taken_unless_refused(tmp_path):
    jaws = (jaw("left", 1) + jaw("right", -1)).replace("<joint ", '<joint frictionloss="0.5" ')
    servos = '<actuator><position joint="left" kp="300"/><position joint="right" kp="300"/></actuator>'
    path = mjcf(tmp_path, f'<geom size="0.01"/>{jaws}', servos)
    grasp = closed(path).grasp
    assert [(d.type, d.stiffness) for d in grasp.drives] == [("servo", 300)] * 2
    assert [joint.friction for joint in grasp.joints] == [0.5, 0.5]
    assert (
        not closed(path, physics_from_file=False).grasp.drives and not closed(path, geared=True).grasp.drives
    )


def test_a_links_weight_takes_from_the_squeeze():
    grasp = closed(
        "gripper",
        link_mass={"left_jaw": 0.2},
        gravity=(-1, 0, 0),
        torques={"right": 0},
        joints={"right": 0.03},
    ).grasp
    assert pg.safe_load(grasp, OUT).lower == pytest.approx(2 * 0.5 * (10 - 0.2 * 9.80665), rel=0.01)


def test_a_report_pickles_with_its_scene():
    report = closed("gripper", settle=True)
    copy = pickle.loads(pickle.dumps(report))
    assert copy.grasp == report.grasp and pg.hold(copy.scene, OUT).load == pg.hold(report.scene, OUT).load


def test_inspect_shows_fingertips_and_a_meshs_size(cli):
    hand = cli("inspect gripper --json --plot hand.png").json
    assert hand["fingertips"]["left"][0] == pytest.approx(-hand["fingertips"]["right"][0]) and hand[
        "grasp_center"
    ][:2] == [0, 0]
    box = cli("inspect box:0.02,0.03,0.04 --json").json
    assert (box["size"], box["center"], box["volume"]) == (
        [0.02, 0.03, 0.04],
        [0, 0, 0],
        pytest.approx(24e-6),
    )


@pytest.mark.parametrize(
    "file", ["robotiq_2f85_mjcf/2f85.xml", "robotiq_c2_urdf/*/urdf/robotiq_c2_model.urdf"]
)
def test_a_linkage_has_one_fingertip_a_finger(models, file):
    assert len(pg.load_hand(next(models.glob(file))).to_dict()["fingertips"]) == 2


def test_servos_that_spent_their_squeeze_on_moving_the_object_close_further():
    """A box that is turned by 10° rights itself as each jaw moves 2 mm, and their targets lead by 1 mm."""
    pose = pg.Pose((0, 0, 0.06), euler=(0, 0, 10), axes="xyz", degrees=True)
    options = {"close": True, "settle": True, "torque": 5, "servo_stiffness": 5000, "friction": 0.3}
    report = pg.import_report("gripper", "box:0.03,0.05,0.03", pose=pose, **options)
    assert report.settled and report.turn_deg == pytest.approx(10, abs=0.2)
    assert 0.5 * 2 * 0.3 * 5 < pg.hold(report.grasp, (0, 0, 1)).load <= 2 * 0.3 * 5
