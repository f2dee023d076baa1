"""Closing, commands, kinematics and messages."""

import pickle

import mujoco
import numpy as np
import pytest
import trimesh
from hands.builders import assert_jacobian, gripper_urdf, mjcf, positions

import passivegrasp as pg
from passivegrasp.files.shipped import DATA
from passivegrasp.model.kinematics import grasp_map, hand_jacobian

BOX = {"body": "box:0.04,0.04,0.04", "pose": (0, 0, 0.06)}
BALL = {"body": "sphere:0.035", "pose": (0, 0, 0.045)}
THREE_FINGER = (DATA / "hands/three_finger.xml").read_text()


@pytest.fixture
def motors(tmp_path):
    """The three-finger hand with a motor in each joint, and no springs."""
    text = THREE_FINGER.partition("<tendon>")[0].replace('stiffness="0.0', 'stiffness="0" frictionloss="0.0')
    (tmp_path / "motors.xml").write_text(text + "</mujoco>")
    return pg.load_hand(tmp_path / "motors.xml")


def write_gripper(folder, multiplier):
    (folder / "gripper.urdf").write_text(gripper_urdf(multiplier), encoding="utf-8")
    return folder / "gripper.urdf"


def test_a_gripper_holds_twice_its_friction(tmp_path):
    grasp = pg.import_grasp("gripper", **BOX, close=True, torque=12, friction=0.7)
    assert (len(grasp.contacts), grasp.normal_doubt_deg) == (8, 2.5)
    assert [joint.max_torque for joint in grasp.joints] == [100, 100]
    pg.save(grasp, tmp_path / "box.json")
    for direction in ((0, 0, 1), (0, -1, 0)):
        result = pg.max_load(pg.load(tmp_path / "box.json"), direction)
        assert (result.status, result.lower) == ("bounded", pytest.approx(16.8, rel=2e-3))
    assert pg.check(grasp, (0, 0, 16.79)).status == "stable"
    assert pg.check(grasp, (0, 0, 18)).status == "unstable"


@pytest.mark.parametrize("multiplier", [1, -1, 0.5, -2])
def test_a_mimic_jaw_shares_the_motor(tmp_path, multiplier):
    """By virtual work the motor needs 12 N for its own jaw, and the multiplier's share for the other."""
    ratio = abs(multiplier)
    report = pg.import_report(
        write_gripper(tmp_path, multiplier), "sphere:0.02", close=True, torque=12 * (1 + ratio), friction=0.7
    )
    travel = 0.04 / (1 + ratio)
    assert report.joints == pytest.approx({"left": travel, "right": multiplier * travel}, abs=1e-5)
    assert report.pose.position == pytest.approx([travel - 0.02, 0, 0], abs=1e-5)
    assert any("pushed the object" in warning for warning in report.warnings) == (ratio != 1)
    assert report.grasp.joints[0].max_torque is None
    assert pg.max_load(report.grasp, (0, 0, 1)).lower == pytest.approx(16.8, rel=2e-3)


@pytest.mark.parametrize("tendons", [True, False])
def test_links_beyond_a_touching_link_keep_closing(motors, tendons):
    report = pg.import_report("three_finger" if tendons else motors, **BALL, close=True, friction=0.8)
    # Each link is a tangent from its joint to a circle of the ball's radius plus its own.
    base, centre = np.array([0.04, 0.01]), np.array([0, 0.045])

    def tangent(joint, radius):
        x, z = centre - joint
        return np.arctan2(-x, z) - np.arcsin(radius / np.hypot(x, z))

    proximal = tangent(base, 0.043)
    distal = tangent(base + 0.055 * np.array([-np.sin(proximal), np.cos(proximal)]), 0.042)
    assert report.joints["index_base"] == pytest.approx(proximal + np.radians(35), abs=1e-3)
    assert report.joints["index_tip"] == pytest.approx(distal - proximal, abs=2e-3)
    assert (len(report.grasp.contacts), report.warnings) == (7, ())
    assert report.penetration < 5e-5


def test_closing_does_not_jump_a_thin_sheet_or_pass_a_limit():
    report = pg.import_report("gripper", "box:0.0002,0.04,0.04", pose=(0.01, 0, 0.06), close=True, torque=5)
    assert report.joints == pytest.approx({"left": 0.05, "right": 0.0399}, abs=1e-5)
    assert report.grasp.commands == {"left": 0, "right": 5}
    assert "'left'" in report.warnings[0]


def test_a_joint_commanded_zero_does_not_close():
    report = pg.import_report("gripper", **BOX, close=True, torque=5, torques={"left": 0})
    assert report.joints == pytest.approx({"left": 0, "right": 0.03}, abs=1e-5)


def test_jacobians_agree_with_finite_differences(motors):
    frame = pg.Pose((0.1, 0.2, -0.3), euler=(1, 2, 0.5), axes="ZYX")
    pose = frame @ pg.Pose((0.003, 0.002, 0.047))
    report = pg.import_report(motors, "sphere:0.035", pose=pose, hand_pose=frame, close=True)
    model = mujoco.MjModel.from_xml_string(THREE_FINGER)
    assert_jacobian(model, report, frame)


@pytest.mark.parametrize("backdrivable", [False, True])
def test_balanced_commands_are_an_internal_force(motors, backdrivable):
    report = pg.import_report(
        motors,
        "sphere:0.04",
        pose=(0.004, 0.002, 0.062),
        close=True,
        torque=0.2,
        balanced=True,
        backdrivable=backdrivable,
    )
    grasp, commands = report.grasp, np.array(list(report.grasp.commands.values()))
    assert (np.abs(commands).max(), report.warnings) == (pytest.approx(0.2), ())
    rows = np.vstack([grasp_map(grasp), hand_jacobian(grasp).T])
    wanted = np.append(np.zeros(6), commands)
    assert rows @ np.linalg.lstsq(rows, wanted, rcond=None)[0] == pytest.approx(wanted, abs=1e-7)
    assert pg.check(grasp, (0, 0, 0)).status == "stable"


def test_balanced_commands_follow_the_levers(tmp_path):
    arm = '<body pos="{0} 0 {1}"><joint name="{2}" axis="0 {3} 0" range="-0.1 1"/>'
    arm += '<geom size="0.005" pos="0 0 {4}"/></body>'
    hand = mjcf(
        tmp_path, arm.format(-0.025, -0.1, "long", 1, 0.1) + arm.format(0.025, -0.04, "short", -1, 0.04)
    )
    grasp = pg.import_grasp(hand, "sphere:0.02", torque=1, balanced=True)
    assert grasp.commands == pytest.approx({"long": 1, "short": 0.4})


def test_mass_from_density():
    mesh = trimesh.creation.box((40, 40, 40), trimesh.transformations.translation_matrix((0, 5, 60)))
    grasp = pg.import_grasp("gripper", mesh, scale=0.001, close=True, density=500)
    assert grasp.mass == pytest.approx(500 * 0.04**3)
    assert grasp.center_of_mass == pytest.approx((0, 0.005, 0.06))
    assert {mesh.role for mesh in grasp.meshes} == {"hand", "object"}
    for body, volume in (
        (pg.Body.sphere(1), 4.18879),
        (pg.Body.cylinder(1, 2), 6.28319),
        (pg.Body.capsule(1, 2), 10.47198),
    ):
        assert body.scaled(2).volume == pytest.approx(8 * volume)


def test_a_hand_and_a_body_pickle_whole(tmp_path):
    path = write_gripper(tmp_path, 1)
    pair = (
        pg.load_hand(path),
        pg.Body.mesh(*(getattr(trimesh.creation.box((0.04,) * 3), key) for key in ("vertices", "faces"))),
    )
    packed = pickle.dumps(pair)
    path.unlink()
    assert pg.import_grasp(*pickle.loads(packed), close=True) == pg.import_grasp(*pair, close=True)


def test_a_bare_list_states_its_order():
    with pytest.warns(pg.GraspWarning, match="in this order: left, right"):
        listed = pg.import_grasp("gripper", **BOX, joints=[0.03, 0.03])
    assert listed == pg.import_grasp("gripper", **BOX, joints={"right": 0.03, "left": 0.03})


@pytest.mark.parametrize(
    "body", ["box:0.04,0.04,0.04", trimesh.creation.box((0.04,) * 3)], ids=["box", "mesh"]
)
def test_faces_that_touch_exactly(body):
    report = pg.import_report("gripper", body, pose=(0, 0, 0.06), joints={"left": 0.03, "right": 0.03})
    assert [contact.normal for contact in report.grasp.contacts] == [(1, 0, 0)] * 4 + [(-1, 0, 0)] * 4
    assert report.penetration < 1e-9


def test_degrees():
    report = pg.import_report("three_finger", **BALL, joints={"thumb_base": 30}, degrees=True)
    assert report.joints["thumb_base"] == pytest.approx(np.pi / 6)


def test_rotations_agree_in_every_convention():
    quarter, half = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.sqrt(0.5)
    for pose in (
        pg.Pose(wxyz=(half, 0, 0, half)),
        pg.Pose(xyzw=(0, 0, 0.71, 0.71)),
        pg.Pose(euler=(90, 0, 0), axes="zyx", degrees=True),
        pg.Pose(matrix=quarter),
    ):
        assert pose.rotation == pytest.approx(quarter)
    assert pg.Pose(euler=(90, 90, 0), axes="xyz", degrees=True).apply((0, 1, 0)) == pytest.approx((1, 0, 0))
    assert pg.Pose(euler=(90, 90, 0), axes="XYZ", degrees=True).apply((0, 1, 0)) == pytest.approx((0, 0, 1))
    with pytest.warns(pg.GraspWarning, match="degrees"):
        pg.Pose(euler=(90, 0, 0), axes="xyz")


@pytest.mark.parametrize(
    ("rotation", "message"),
    [
        ({"wxyz": (1, 1, 0, 0)}, "unit length.*0.707107 0.707107 0 0"),
        ({"xyzw": (0, 0, 0, 0)}, "0 0 0 1"),
        ({"euler": (0, 0, 1)}, "need their axes"),
        ({"euler": (0, 0, 1), "axes": "xxy"}, "need their axes"),
        ({"matrix": np.diag([1, 1, -1])}, "not a rotation"),
        ({"wxyz": (1, 0, 0, 0), "xyzw": (0, 0, 0, 1)}, "twice"),
    ],
)
def test_bad_rotations(rotation, message):
    with pytest.raises(pg.InputError, match=message):
        pg.Pose(**rotation)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no contact.*30 mm.*--close"),
        ({"body": "box:40,40,40"}, "millimetres.*0.001"),
        ({"body": "sphere:35", "close": True}, "millimetres.*0.001"),
        ({"pose": (0, 0, 60)}, "metres, not millimetres"),
        ({"pose": (0, 0.06, 0.06), "close": True}, "closed past it"),
        ({"pose": (0, 0, 0, 1, 0, 0, 0)}, "convention"),
        ({"joints": [0.03]}, "1 joint values.*2 joints.*left, right"),
        ({"joints": {"left": 30}}, "metres, not millimetres"),
        ({"joints": {"lfet": 0}}, "Did you mean 'left'"),
        ({"torques": {"left": 500}}, "effort limit of 100"),
        ({"torque": -12}, "would open"),
        ({"balanced": True}, "peak"),
        ({"mass": 1, "density": 1000}, "not both"),
        ({"contact_tolerance": 1}, "0.001"),
        ({"body": "shpere:0.1"}, "Did you mean 'sphere'"),
        ({"body": "box:0.1"}, "box:X,Y,Z"),
        ({"hand": "griper"}, "Did you mean 'gripper'"),
        ({"hand": "three_finger", "joints": {"thumb_base": 30}}, "degrees"),
        ({"hand": "three_finger", "torques": {"thumb": -1}}, "cannot push"),
    ],
)
def test_mistakes_name_their_cause(options, message):
    with pytest.raises(pg.InputError, match=message):
        pg.import_grasp(**{"hand": "gripper", **BOX, **options})


def test_doubtful_commands_get_warnings():
    touching = {**BOX, "joints": {"left": 0.03, "right": 0.03}}
    with pytest.warns(pg.GraspWarning, match="opens the finger.*give 2"):
        pg.import_grasp("gripper", **touching, torques={"left": -2})
    for balanced in (False, True):
        with pytest.warns(pg.GraspWarning, match="effort limit"):
            grasp = pg.import_grasp("gripper", **touching, torque=500, balanced=balanced)
        assert grasp.commands == pytest.approx({"left": 100, "right": 100})


def test_values_that_break_a_mimic_are_refused(tmp_path):
    path = write_gripper(tmp_path, -1)
    assert positions(pg.import_grasp(path, "sphere:0.02", joints={"right": -0.02}))[:, 0] == pytest.approx(
        [-0.02, 0.02]
    )
    with pytest.raises(pg.InputError, match="coupling"):
        pg.import_grasp(path, "sphere:0.02", joints={"left": 0.02, "right": 0})
