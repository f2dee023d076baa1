"""Published hands, unedited, on a primitive and on a scan."""

import mujoco
import numpy as np
import pytest
from hands.builders import assert_jacobian
from hands.published import C2, HANDS, placed

import passivegrasp as pg
from benchmarks.soundness.referee import violation

UP = (0, 0, 1)

# Geared fingers that wrap a can hold 10 N along z whatever their command. Two jaws hold it by friction.
WRAPPING = [path for path in HANDS if not any(name in path for name in ("panda", "robotiq", "leap"))]


@pytest.fixture(scope="module")
def can(models):
    return pg.Body.load(models / "objects/010_potted_meat_can.stl", scale=0.7)


@pytest.mark.parametrize("path", HANDS)
def test_each_closes_and_answers(models, can, path):
    hand, signs = pg.load_hand(models / path), HANDS[path][-1]
    assert "".join("0+-"[actuator.closing] for actuator in hand.actuators) == signs
    for body in (pg.Body.sphere(0.03), can):
        report = pg.import_report(hand, body, **placed(path, body), close=True, torque=0.5, friction=0.8)
        assert len({contact.joint for contact in report.grasp.contacts}) >= 2
        assert report.penetration < 1e-4
        assert "unknown" not in (
            pg.check(report.grasp, (0, 0, 0)).status,
            pg.hold(report.grasp, UP, 10).status,
        )
        if path.endswith("right_hand.xml") or path.endswith("2f85.xml"):
            assert_jacobian(mujoco.MjModel.from_xml_path(str(models / path)), report, pg.Pose())


@pytest.mark.parametrize("path", WRAPPING)
def test_geared_fingers_round_a_can_hold_the_cap(models, can, path):
    options = {"close": True, "settle": True, "geared": True, "torque": 0.5, "friction": 0.8}
    grasp = pg.import_report(models / path, can, **placed(path, can), **options).grasp
    most = pg.max_load(grasp, UP, cap=10)
    assert len(grasp.contacts) > 6 and (most.status, pg.hold(grasp, UP, 10).status) == ("at_cap", "at_cap")
    assert violation(grasp, most.equilibrium.to_dict(), most.normal_uncertainty_deg) < 1e-6


def test_a_pinched_ball_holds_by_its_friction(models):
    ball = pg.Body.sphere(0.03)
    grasp = pg.import_grasp(models / C2, ball, **placed(C2, ball), close=True, torque=0.5, friction=0.8)
    squeeze = pg.check(grasp, (0, 0, 0), normal_uncertainty_deg=0).equilibrium.contacts[0].normal_force
    assert pg.safe_load(grasp, UP).lower == pytest.approx(2 * 0.8 * squeeze, rel=0.02)


def test_the_panda_holds_twice_its_friction(models):
    hand = models / "panda/panda_gripper_glb.urdf"
    grasp = pg.import_grasp(
        hand, "box:0.04,0.04,0.04", pose=(0, 0, 0.11), close=True, torque=24, friction=0.7
    )
    assert pg.max_load(grasp, (0, 0, 1)).lower == pytest.approx(16.8, rel=2e-3)


def test_the_2f85_closes_as_its_simulation_does(models):
    spec = mujoco.MjSpec.from_file(str(models / "robotiq_2f85_mjcf/2f85.xml"))
    body = spec.worldbody.add_body(name="ball", pos=(0, 0, 0.15))
    body.add_freejoint()
    body.add_geom(size=(0.02, 0, 0), friction=(0.7, 0, 0))
    spec.option.gravity, spec.actuators[0].forcerange = (0, 0, 0), (-0.5, 0.5)
    model = spec.compile()
    data = mujoco.MjData(model)
    data.ctrl[:] = 255
    mujoco.mj_step(model, data, 2000)
    live = pg.Scene(model, data, "ball").grasp()
    report = pg.import_report(
        models / "robotiq_2f85_mjcf/2f85.xml",
        "sphere:0.02",
        pose=data.body("ball").xpos,
        close=True,
        torque=0.5,
        friction=0.7,
    )
    assert list(report.joints.values()) == pytest.approx(data.qpos[:8], abs=0.02)
    squeeze = np.zeros(6)
    mujoco.mj_contactForce(model, data, 0, squeeze)
    for grasp in (live, report.grasp):
        assert pg.check(grasp, (0, 0, 0)).equilibrium.contacts[0].normal_force == pytest.approx(
            squeeze[0], rel=0.03
        )


def test_the_depth_of_a_flat_end_in_a_dense_palm(models):
    """Thousands of the palm's faces are about equally near to the cylinder's end."""
    path = models / "robotiq_2f85_mjcf/2f85.xml"
    model = mujoco.MjModel.from_xml_path(str(path))
    mujoco.mj_kinematics(model, data := mujoco.MjData(model))
    geom = np.flatnonzero(model.geom_bodyid == model.body("base").id)[-1]
    first, count = model.mesh_vertadr[model.geom_dataid[geom]], model.mesh_vertnum[model.geom_dataid[geom]]
    points = (
        model.mesh_vert[first : first + count] @ data.geom_xmat[geom].reshape(3, 3).T + data.geom_xpos[geom]
    )
    top = points[np.hypot(points[:, 0], points[:, 1]) < 0.025, 2].max()
    pose = pg.Pose((0, 0, top + 0.05 - 0.003))
    report = pg.import_report(path, "cylinder:0.025,0.1", pose=pose, close=True, torque=0.3, meshes=False)
    assert report.penetration == pytest.approx(0.003, abs=2e-4)  # links are thinned to within that
