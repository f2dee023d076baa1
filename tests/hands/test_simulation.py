"""Grasps from running simulations."""

import pickle

import mujoco
import numpy as np
import pytest

import passivegrasp as pg

SCENE = """
<mujoco>
  <option gravity="0 0 0" cone="elliptic" jacobian="{jacobian}"/>
  <default><geom friction="{pad_friction}" solref="0.004 1"/><joint damping="20" armature="0.5"/></default>
  <worldbody>
    <body name="object" pos="0 0 0.1"><freejoint/><geom {shape} mass="0.2" friction="0.7"/></body>
    <body name="palm" pos="0 0 0.1"><joint name="lift" type="slide"/><geom size="0.01" pos="0 0 0.1"/>
      <body name="left" pos="-0.03 0 0"><joint name="left" type="slide" axis="1 0 0"/><geom {pad}/></body>
      <body name="right" pos="0.03 0 0"><joint name="right" type="slide" axis="1 0 0"/><geom {pad}/></body>
    </body>
    <body name="door" pos="1 0 0"><joint name="hinge"/><geom size="0.01"/></body>
  </worldbody>
  {drive}
</mujoco>"""
BOX, BALL = 'type="box" size="0.02 0.02 0.02"', 'size="0.02"'
PAD, TIP = 'type="box" size="0.005 0.01 0.01"', 'size="0.005"'
DRIVES = {
    "motors": ('<actuator><motor joint="left" gear="4"/><motor joint="right" gear="-2"/></actuator>', [3, 6]),
    "tendon": (
        """<tendon><fixed name="t">
        <joint joint="left" coef="0.5"/><joint joint="right" coef="-0.5"/></fixed></tendon>
        <equality><joint joint1="right" joint2="left" polycoef="0 -1 0 0 0"/></equality>
        <actuator><position tendon="t" kp="1000" forcerange="-24 24"/></actuator>""",
        [1],
    ),
    "applied": ("", []),
}


def squeeze(shape=BOX, pad=PAD, drive="motors", pad_friction=0.7, jacobian="dense", steps=600):
    text, controls = DRIVES[drive]
    scene = SCENE.format(shape=shape, pad=pad, drive=text, pad_friction=pad_friction, jacobian=jacobian)
    model = mujoco.MjModel.from_xml_string(scene)
    data = mujoco.MjData(model)
    data.ctrl[:] = controls
    if not controls:
        data.joint("left").qfrc_applied, data.joint("right").qfrc_applied = 12, -12
    for _ in range(steps):
        mujoco.mj_step(model, data)
    return model, data


@pytest.mark.parametrize("drive", DRIVES)
@pytest.mark.parametrize(("shape", "pad", "contacts"), [(BOX, PAD, 8), (BALL, PAD, 2), (BOX, TIP, 2)])
def test_a_live_gripper_holds_twice_its_friction(shape, pad, contacts, drive):
    model, data = squeeze(shape, pad, drive, jacobian="sparse" if contacts == 2 else "dense")
    before = pickle.dumps((model, data))
    grasp = pg.from_mujoco(model, data, "object")
    assert pickle.dumps((model, data)) == before
    assert grasp == pg.from_mujoco(model, data, model.body("object").id)
    assert (len(grasp.contacts), grasp.mass) == (contacts, pytest.approx(0.2))
    assert [joint.name for joint in grasp.joints] == ["lift", "left", "right"]
    assert all(
        contact.normal[0] == pytest.approx(-np.sign(contact.position[0])) for contact in grasp.contacts
    )
    assert pg.max_load(grasp, (0, 0, -1)).lower == pytest.approx(16.8, rel=2e-3)


def test_the_default_friction_hides_a_slippery_object():
    model, data = squeeze(BALL, pad_friction=1)
    with pytest.warns(pg.GraspWarning, match="friction=0.7"):
        assert pg.from_mujoco(model, data, "object").contacts[0].friction == 1
    assert pg.from_mujoco(model, data, "object", friction=0.7).contacts[0].friction == 0.7


@pytest.mark.parametrize(
    ("body", "message"),
    [("object", "nothing touches"), ("objcet", "Did you mean 'object'"), (0, "id from 1")],
)
def test_messages(body, message):
    with pytest.raises(pg.InputError, match=message):
        pg.from_mujoco(*squeeze(steps=0), body)


def test_a_table_is_a_fixed_support():
    scene = """<mujoco><worldbody><geom name="table" type="plane" size="1 1 1" friction="0.4"/>
    <body name="cube" pos="0 0 0.02"><freejoint/><geom type="box" size=".02 .02 .02" friction="0.4"/></body>
    </worldbody></mujoco>"""
    model = mujoco.MjModel.from_xml_string(scene)
    data = mujoco.MjData(model)
    mujoco.mj_step(model, data, 200)
    with pytest.warns(pg.GraspWarning, match="rests on 'table'"):
        grasp = pg.from_mujoco(model, data, "cube", normal_uncertainty_deg=0)
    assert pg.check(grasp, (0.39, 0, -1)).status == "stable"
    assert pg.check(grasp, (0.41, 0, -1)).status == "unstable"
