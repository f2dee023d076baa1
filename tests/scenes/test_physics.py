"""What a hand's file states reaches the answer. Each value is a closed form for two jaws on a block."""

import mujoco
import numpy as np
import pytest
from hands.builders import mjcf
from scenes.clamps import MU, clamp, rested

import passivegrasp as pg

pytestmark = pytest.mark.filterwarnings("ignore::passivegrasp.GraspWarning")
SIDE, ACROSS, G = (0, 1, 0), (1, 0, 0), 9.80665
CUBE = {"body": "box:0.04,0.04,0.04", "pose": (0, 0, 0.06), "close": True, "torque": 10}


def jaws(folder, actuator="motor", geom="", joint=""):
    bodies = "".join(
        f'<body pos="{-0.03 * side} 0 0.06"><joint name="{name}" type="slide" axis="{side} 0 0" '
        f'range="-0.2 0.2" {joint}/>'
        f'<geom type="box" size="0.005 0.01 0.01" {geom}/></body>'
        for name, side in (("left", 1), ("right", -1))
    )
    return mjcf(folder, bodies, f'<actuator><{actuator} joint="left"/><{actuator} joint="right"/></actuator>')


@pytest.mark.parametrize(("geom", "friction"), [("", 0.5), ('friction="0.3"', 0.3), ('friction="1"', 1.0)])
def test_friction_is_the_files_or_a_half(tmp_path, geom, friction):
    assert pg.hold(pg.import_grasp(jaws(tmp_path, geom=geom), **CUBE), SIDE).load == pytest.approx(
        20 * friction, rel=0.02
    )


def test_a_servo_gives_way_unless_it_is_geared(tmp_path):
    hand = jaws(tmp_path, 'position kp="400"')
    limits = {"max_shift": 0.01, "cap": 50}
    assert pg.hold(pg.import_grasp(hand, **CUBE), ACROSS, **limits).load == pytest.approx(
        2 * 400 * 0.01, rel=0.03
    )
    assert pg.hold(pg.import_grasp(hand, geared=True, **CUBE), ACROSS, **limits).status == "at_cap"


@pytest.mark.parametrize("limit", [40, 2000])
def test_a_geared_motor_is_lost_at_its_effort_limit(tmp_path, limit):
    grasp = pg.import_grasp(
        jaws(tmp_path, f'motor forcerange="-{limit} {limit}"'), **CUBE | {"torque": limit / 4}
    )
    held = pg.hold(grasp, ACROSS, 2 * limit)
    assert held.load == pytest.approx(0.75 * limit, rel=0.02) and "effort limit" in held.reason


@pytest.mark.parametrize("mass", [0.3, 2.0])
def test_the_weight_is_in_the_base_on_disk_too(tmp_path, mass):
    pg.save(pg.import_grasp(jaws(tmp_path), mass=mass, **CUBE), tmp_path / "grasp.yaml")
    for first_order in (False, True):
        held = pg.hold(pg.load(tmp_path / "grasp.yaml"), (0, 0, -1), first_order=first_order)
        assert held.load == pytest.approx(max(10 - mass * G, 0), rel=0.02)


def test_with_no_direction_the_weakest_is_found(tmp_path, cli):
    pg.save(pg.import_grasp(jaws(tmp_path), mass=0.4, gravity=(0, 0.3, -1), **CUBE), "grasp.json")
    found = cli("hold grasp.json --json").json
    assert found["load"] == pytest.approx(10 - 0.4 * G, rel=0.03)
    assert found["direction"][:3] @ np.array([0, 0.3, -1]) > 0.9
    assert cli("hold grasp.json --gravity 0 0 -1 --json").json["load"] == pytest.approx(
        10 / (0.4 * G), rel=0.02
    )


@pytest.mark.parametrize("part", ["box:0.003,0.003,0.003", "cylinder:0.004,0.012", "sphere:0.003"])
def test_geared_jaws_do_not_tighten_as_a_part_slides(part):
    assert pg.hold(pg.import_grasp("gripper", **CUBE | {"body": part}), SIDE).load == pytest.approx(
        10, rel=0.03
    )


def test_a_part_that_lands_on_a_table_is_lost():
    table = '<geom type="box" size="0.015 0.1 0.01" pos="0 0 -0.0335"/>'
    thin = '<freejoint/><geom type="box" size="0.02 0.02 0.002" mass="0.05"/>'
    scene = pg.Scene(*rested(clamp(block=thin, world=table)), "block")
    assert pg.hold(scene, (0, 0, -1), max_shift=0.2).load == pytest.approx(10, rel=0.05)


def test_a_pyramid_holds_less_between_its_edges():
    scene = pg.Scene(*rested(clamp().replace("elliptic", "pyramidal")), "block")
    loads = [pg.hold(scene, way).load for way in (SIDE, np.array([0, 1, 1]) / np.sqrt(2))]
    assert loads == pytest.approx([2 * MU * 10, 2 * MU * 10 / np.sqrt(2)], rel=0.03)


@pytest.mark.parametrize("dynamics", ["", 'timeconst="0.1"'])
def test_a_keyframe_is_settled(tmp_path, dynamics):
    servos = "".join(f'<position joint="{name}" kp="1000" {dynamics}/>' for name in ("left", "right"))
    key = '<keyframe><key qpos="0.005 0.005 0 0 0 1 0 0 0" ctrl="0.005 0.005"/></keyframe>'
    (tmp_path / "scene.xml").write_text(text := clamp(servos, extra=key))
    _, data = rested(text, ctrl=0.005)
    squeeze = data.efc_force[data.contact.efc_address].sum()
    assert pg.hold(pg.load_scene(tmp_path / "scene.xml"), SIDE).load == pytest.approx(MU * squeeze, rel=0.03)


def test_a_slack_tendon_spring_does_nothing():
    spring = (
        '<tendon><fixed stiffness="500" springlength="-0.05 0.05"><joint joint="left" '
        'coef="1"/></fixed></tendon>'
    )
    scene = pg.Scene(*rested(clamp(extra=spring)), "block")
    assert pg.hold(scene, ACROSS, max_shift=0.02).load < 0.2


def test_jaws_on_ball_joints():
    swivel = (
        '<body><joint type="ball" stiffness="1" damping="0.01"/><geom size="0.01" '
        'mass="0.1"/></body><geom size="0.001"/>'
    )
    text = clamp().replace('<geom size="0.01" mass="0.1"/>', swivel)
    assert pg.hold(pg.Scene(*rested(text), "block"), SIDE).load == pytest.approx(10, rel=0.05)


def test_options_that_creep_are_named_with_their_cure():
    model, data = rested(clamp())
    model.opt.noslip_iterations, model.opt.impratio = 0, 1
    with pytest.warns(pg.GraspWarning, match="creep.*noslip_iterations"):
        pg.Scene(model, data, "block")


def test_a_soft_object_is_refused_by_name():
    soft = '<flexcomp name="jelly" type="grid" count="2 2 2" spacing="0.03 0.03 0.03" dim="3"/>'
    model = mujoco.MjModel.from_xml_string(clamp(block=soft))
    with pytest.raises(pg.InputError, match="flex 'jelly'"):
        pg.Scene(model, mujoco.MjData(model), "block")
