"""Scenes against closed forms, and against what MuJoCo itself computes."""

import warnings
from math import sqrt

import mujoco
import numpy as np
import pytest
from scenes.clamps import BLOCK, MASS, MU, G, clamp, pressure, rested

import passivegrasp as pg
from benchmarks.validation import resting
from benchmarks.validation.pushing import AXES, pushed_load, without_creep
from passivegrasp.files.scene_file import read_state

DOWN = (0, 0, -1)
SERVOS = '<position name="left" joint="left" kp="1000"/><position name="right" joint="right" kp="1000"/>'
RAIL = '<joint type="slide" axis="0 1 0"/><geom type="box" size="0.02 0.02 0.02" mass="2"/>'
TABLE = '<geom type="plane" size="1 1 1" pos="0 0 -0.02"/>'
UP_ALONG_X = 'gravity="-9.81 0 0"'
SOFT = 'condim="4"'  # between two mere points, the block would swing about their axis
CASES = {
    "motors": (clamp(), 10, DOWN, 2 * MU * 10),
    "weight": (clamp(option=""), 10, DOWN, 2 * MU * 10 - MASS * G),
    "weight across": (clamp(option="", geom=SOFT), 10, (0, 1, 0), sqrt((2 * MU * 10) ** 2 - (MASS * G) ** 2)),
    "torsion": (clamp(geom='condim="4"'), 10, (0, 0, 0, 1, 0, 0), 2 * 0.01 * 10),
    "springs": (clamp("", joint='stiffness="100" springref="0.05"'), 0, DOWN, 2 * MU * 5),
    "clamped": (clamp(joint='actuatorfrcrange="-4 4"'), 10, DOWN, 2 * MU * 4),
    "rail": (clamp(block=RAIL, option=""), 10, (0, 1, 0), 2 * MU * 10),
    "table": (clamp(world=TABLE, option=""), 10, (0, 0, 1), 2 * MU * 10 + MASS * G),
}


@pytest.mark.parametrize(("text", "ctrl", "direction", "limit"), CASES.values(), ids=CASES)
def test_closed_forms(text, ctrl, direction, limit):
    scene = pg.Scene(*rested(text, ctrl), "block")
    grasp, near = scene.grasp(), {"max_shift": 0.01}
    assert pg.hold(scene, direction, **near).load == pytest.approx(limit, rel=0.03)
    assert pg.hold(grasp, direction, base=scene.base, **near).load == pytest.approx(limit, rel=0.03)
    wrench = np.pad(direction, (0, 6 - len(direction))) * limit
    assert pg.check(grasp, scene.base + 0.9 * wrench).status == "stable"


def test_a_rubbing_slide_keeps_part_of_the_command():
    model, data = rested(clamp(joint='frictionloss="4"'))
    assert pressure(model, data) < 9
    assert pg.hold(pg.Scene(model, data, "block"), DOWN).load == pytest.approx(
        2 * MU * pressure(model, data), rel=0.03
    )


def test_servos_give_way_unless_they_are_geared():
    state = rested(clamp(SERVOS), 0.01)
    pushed = pg.hold(pg.Scene(*state, "block"), (1, 0, 0), max_shift=0.005)
    assert pushed.load == pytest.approx(2 * 1000 * 0.005, rel=0.05)
    assert (
        pg.hold(pg.Scene(*state, "block", geared=True), (1, 0, 0), max_shift=0.005, cap=50).status == "at_cap"
    )


def test_a_suction_cup():
    text = f"""<mujoco><option cone="elliptic"/><worldbody>
      <body name="cup" pos="0 0 0.0299"><geom size="0.01"/></body>
      <body name="block">{BLOCK}</body></worldbody>
      <actuator><adhesion body="cup" ctrlrange="0 1" gain="20"/></actuator></mujoco>"""
    assert pg.hold(pg.Scene(*rested(text, 1), "block"), DOWN).load == pytest.approx(20 - MASS * G, rel=0.03)


@pytest.mark.parametrize("kind", ["no joints", "mocap"])
def test_hands_without_motors_press_as_their_contacts_do(kind):
    tip = '<geom size="0.01" mass="0.1"/>'
    bodies = welds = ""
    for side in (1, -1):
        if kind == "mocap":
            bodies += f'<body name="tip{side}" pos="{0.03 * side} 0 0"><freejoint/>{tip}</body>'
            bodies += f'<body name="goal{side}" mocap="true" pos="{0.028 * side} 0 0"/>'
            welds += f'<weld body1="goal{side}" body2="tip{side}" relpose="0 0 0 1 0 0 0" solref="0.02 1"/>'
        else:
            bodies += f'<body pos="{0.0299 * side} 0 0">{tip}</body>'
    text = f"""<mujoco><option gravity="0 0 0" cone="elliptic"/>
      <default><geom friction="{MU}" solref="0.005 1"/></default>
      <worldbody>{bodies}<body name="block">{BLOCK}</body></worldbody><equality>{welds}</equality></mujoco>"""
    model, data = rested(text)
    held = pg.hold(pg.Scene(model, data, "block"), DOWN, max_shift=0.01)
    assert held.load == pytest.approx(2 * MU * pressure(model, data), rel=0.1)


def random_actuator(rng, joint):
    limits = rng.choice(["", 'forcerange="-3 3"', 'forcerange="0 2.5"', 'ctrlrange="0 0.004"'])
    kind = rng.choice(
        [
            '<motor gear="900"',
            '<position kp="700" gear="1.3"',
            '<general gainprm="800" dyntype="filter" dynprm="0.05"',
        ]
    )
    return f'{kind} joint="{joint}" {limits} group="{rng.integers(2)}"/>'


@pytest.mark.parametrize("seed", range(30))
def test_each_joint_presses_as_in_mujoco_on_random_models(seed):
    rng = np.random.default_rng(seed)
    actuators = "".join(
        random_actuator(np.random.default_rng([seed, k]), j) for k in range(2) for j in ("left", "right")
    )
    joint = rng.choice(
        ["", 'stiffness="40" springref="0.05"', 'actuatorfrcrange="-1 2"', 'stiffness="20" springref="-0.01"']
    )
    option = rng.choice(['gravity="0 0 0"', 'gravity="0 0 0" actuatorgroupdisable="1"', 'gravity="0 0 -0.5"'])
    text = clamp(
        actuators, geom=SOFT, joint=joint, option=option, flags=rng.choice(["", 'clampctrl="disable"'])
    )
    model, data = rested(text, ctrl=0.006, applied=rng.choice([1.0, 2.0]))
    force = pressure(model, data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pg.GraspWarning)
        grasps = [
            pg.Scene(model, data, "block").grasp(),
            pg.Scene(model, data, "block", geared=True).grasp(),
        ]
    for grasp in grasps:
        assert pg.safe_load(grasp, (0, 0, 1)).lower == pytest.approx(2 * MU * force, rel=0.02)


def test_a_links_weight_is_no_squeeze():
    model, data = rested(clamp(option=UP_ALONG_X), ctrl=[2 + 0.1 * G + MASS * G, 2 - 0.1 * G])
    limit = 2 * MU * pressure(model, data)
    assert limit == pytest.approx(MU * (2 + 2 + MASS * G), rel=0.01)
    assert pg.hold(pg.Scene(model, data, "block"), DOWN).load == pytest.approx(limit, rel=0.03)


def test_a_flex_that_bears_load_is_refused_by_name():
    pad = '<flexcomp name="pad" type="grid" count="3 3 1" spacing="0.015 0.015 0.015" '
    pad += 'pos="0 0 -0.0235" radius="0.004" dim="2" rigid="true"/>'
    with pytest.raises(pg.InputError, match="flex 'pad'"):
        pg.Scene(*rested(clamp(world=f'<body name="mat">{pad}</body>', option=""), 0.1), "block")


def test_a_weld_holds_the_object_unless_it_is_disabled():
    weld = '<equality><weld body1="left" body2="block"/></equality>'
    for flags, status in (("", "at_cap"), ('equality="disable"', "lost")):
        assert pg.hold(pg.Scene(*rested(clamp(extra=weld, flags=flags)), "block"), DOWN, 15).status == status


@pytest.mark.skipif(not hasattr(mujoco.mjtEnableBit, "mjENBL_SLEEP"), reason="this MuJoCo has no sleep")
def test_a_sleeping_object_keeps_its_contacts():
    model, data = rested(
        clamp("", joint='stiffness="100" springref="0.05"', flags='sleep="enable"'), steps=6000
    )
    assert data.ncon == 0
    assert len(pg.Scene(model, data, "block").grasp().contacts) == 2
    assert pg.hold(pg.Scene(model, data, "block"), DOWN).load == pytest.approx(2 * MU * 5, rel=0.03)


def test_a_scene_is_a_snapshot():
    model, data = rested(clamp())
    before, scene = data.qpos.copy(), pg.Scene(model, data, "block")
    assert pg.hold(scene, DOWN).load == pytest.approx(10, rel=0.03) and (data.qpos == before).all()
    data.ctrl[:], model.geom_friction[:] = 0, 0
    assert pg.hold(scene, (0, 1, 0)).load == pytest.approx(10, rel=0.03)


def test_bad_states_are_named():
    model, data = rested(clamp())
    with pytest.raises(pg.InputError, match="'block'"):
        pg.Scene(model, data, "blok")
    data.qvel[3] = 2.0
    with pytest.warns(pg.GraspWarning, match="moving"):
        pg.Scene(model, data, "block")
    data.qpos[0] = np.nan
    with pytest.raises(pg.InputError, match="NaN"):
        pg.Scene(model, data, "block")


def test_the_shipped_hand_rolls_off_the_ball_as_in_mujoco():
    model, data = read_state("servo_hand", None)
    mujoco.mj_forward(model, data)
    scene = pg.Scene(model, data, "ball")
    held = pg.hold(scene, DOWN)
    assert held.moving and held.load == pytest.approx(
        pushed_load(without_creep(model), data, "ball", np.array(DOWN), 20), rel=0.1
    )
    assert [point.load for point in held.path] == sorted(point.load for point in held.path)
    assert np.linalg.norm(held.path[-1].shift) >= 0.0125 and "at once" in held.reason


@pytest.mark.parametrize("hand", resting.HANDS)
def test_published_hands_against_a_push(models, hand):
    scene = next(
        filter(resting.is_at_rest, (resting.seeded_grasp(models, hand, seed) for seed in range(100, 140)))
    )
    ours = pg.Scene(scene.model, scene.data, "object")
    ratios = [
        pg.hold(ours, axis, 20).load / pushed_load(without_creep(scene.model), scene.data, "object", axis, 20)
        for axis in AXES
    ]
    assert np.median(ratios) == pytest.approx(1, abs=0.2)
