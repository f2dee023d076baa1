"""An import, its saved file, its MJCF and its pickle are one scene, on random small hands."""

import pickle

import mujoco
import numpy as np
import pytest
import trimesh
from hands.builders import mjcf

import passivegrasp as pg
from benchmarks.soundness.referee import violation

pytestmark = pytest.mark.filterwarnings("ignore::passivegrasp.GraspWarning")


def random_hand(folder, rng):
    """Two or three fingers round the origin, each with a slide or with one or two hinges, and a random
    drive."""
    count, bodies, motors, tendons = rng.integers(2, 4), "", "", ""
    for k in range(count):
        laws = f'frictionloss="{rng.choice([0, 0.002])}" stiffness="{rng.choice([0, 0.02])}" damping="0.05"'
        pad = rng.choice(['type="box" size="0.004 0.012 0.025"', 'type="capsule" size="0.006 0.022"'])
        pad = (
            f'<geom {pad} pos="0 0 0.025" friction="{rng.uniform(0.5, 1):.2f} 0.004" '
            f'condim="{rng.choice([3, 4])}"/>'
        )
        slides, joints = rng.random() < 0.4, [f"j{k}"]
        kind = 'type="slide" axis="-1 0 0" range="0 0.03"' if slides else 'axis="0 -1 0" range="0 1"'
        tip = ""
        if not slides and rng.random() < 0.5:
            tip, joints = (
                f'<body pos="0 0 0.05"><joint name="t{k}" {kind} {laws}/>{pad}</body>',
                [f"j{k}", f"t{k}"],
            )
        finger = f'<body name="f{k}" pos="0.034 0 -0.03"><joint name="j{k}" {kind} {laws}/>{pad}{tip}</body>'
        bodies += f'<frame euler="0 0 {2 * np.pi * k / count}">{finger}</frame>'
        targets = [f'joint="{joint}"' for joint in joints]
        if tip and rng.random() < 0.5:
            tendons += (
                f'<fixed name="c{k}"><joint joint="j{k}" coef="1"/><joint joint="t{k}" coef="0.4"/></fixed>'
            )
            targets = [f'tendon="c{k}"']
        drive = rng.choice(["motor", f'position kp="{500 if slides else 2}"'])
        motors += "".join(f'<{drive} {target} forcerange="-30 30"/>' for target in targets)
    palm = '<geom type="box" size="0.03 0.03 0.003" pos="0 0 -0.045"/>'
    return mjcf(
        folder,
        f'<body name="palm">{palm}{bodies}</body>',
        f"<tendon>{tendons}</tendon><actuator>{motors}</actuator>",
    )


@pytest.mark.parametrize("seed", range(12))
def test_import_file_mjcf_and_pickle_agree(tmp_path, seed):
    rng = np.random.default_rng(seed)
    hand = pg.load_hand(random_hand(tmp_path, rng))
    egg = trimesh.creation.icosphere(2, 0.02).apply_scale((1, 1, 1.3))
    body = [pg.Body.sphere(0.022), pg.Body.cylinder(0.02, 0.05), egg][seed % 3]
    torques = {
        a.name: 4.0
        if "prismatic" in str(hand.to_dict()["joints"][hand.joints.index(a.joint or "j" + a.name[-1])])
        else 0.12
        for a in hand.actuators
    }
    frame = pg.Pose(rng.normal(0, 0.1, 3), euler=rng.uniform(-1, 1, 3), axes="xyz")
    report = pg.import_report(
        hand,
        body,
        pose=frame,
        hand_pose=frame,
        close=True,
        settle=True,
        torques=torques,
        mass=[None, 0.03][seed % 2],
    )
    pg.save(report.grasp, tmp_path / "grasp.json")
    pg.save(report.scene, tmp_path / "scene.xml")
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "scene.xml"))
    mujoco.mj_resetDataKeyframe(model, data := mujoco.MjData(model), 0)
    others = [
        report.scene,
        pg.load(tmp_path / "grasp.json"),
        pg.load_scene(tmp_path / "scene.xml"),
        pg.Scene(model, data, model.nbody - 1),
        pickle.loads(pickle.dumps(report.scene)),
    ]
    for direction in rng.normal(size=(2, 3)):
        held = pg.hold(report.grasp, direction, 20)
        assert held.moving and held.status != "unknown"
        assert [pg.hold(other, direction, 20).load for other in others] == pytest.approx(
            [held.load] * 5, rel=0.03
        )
        if held.equilibrium:
            assert violation(held.grasp, held.equilibrium.to_dict(), 0) < 1e-6
            assert pickle.loads(pickle.dumps(held)).events == held.events


def test_a_grasp_through_a_pipe_keeps_its_scene(cli):
    printed = cli("import gripper box:0.04,0.04,0.04 --position 0 0 0.06 --close --torque 10 --mass 0.5").out
    held = pg.hold(pg.parse_grasp(printed), (0, 1, 0))
    assert held.moving and held.load == pytest.approx(np.sqrt(10**2 - (0.5 * 9.80665) ** 2), rel=0.03)


def test_a_lost_scene_file_is_named_and_edits_carry_over(tmp_path):
    grasp = pg.import_grasp("gripper", "sphere:0.02", pose=(0, 0, 0.06), close=True, torque=10)
    firmer = pg.hold(grasp.with_torques({"left": 20, "right": 20}), (0, 1, 0))
    assert firmer.moving and firmer.load == pytest.approx(20, rel=0.03)
    pg.save(grasp, tmp_path / "ball.json")
    (tmp_path / "ball.json.scene.xml").unlink()
    with pytest.raises(pg.InputError, match=r"ball\.json\.scene\.xml.*first order"):
        pg.hold(pg.load(tmp_path / "ball.json"), (0, 1, 0))
