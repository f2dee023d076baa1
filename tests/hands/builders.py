"""Small hands, written for one test each, and ways to look at their grasps."""

from dataclasses import replace

import mujoco
import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.model.kinematics import hand_jacobian


def mjcf(folder, bodies, extra="", name="hand.xml"):
    path = folder / name
    text = f'<mujoco><compiler angle="radian"/><worldbody>{bodies}</worldbody>{extra}</mujoco>'
    path.write_text(text, encoding="utf-8")
    return path


def probe(folder, geom, extra=""):
    """A hand that is one fixed shape, and a far speck that gives it a hand's size."""
    speck = '<geom size="1e-4" pos="0.3 0.3 0.3"/>'
    return pg.load_hand(mjcf(folder, f'<body name="probe">{geom}{speck}</body>', extra))


def gripper_urdf(multiplier=None, geometry='<box size="0.01 0.02 0.02"/>'):
    """Two pads 80 mm apart along x. With a multiplier, the right one mimics the left."""
    mimic = "" if multiplier is None else f'<mimic joint="left" multiplier="{multiplier}"/>'
    way = -1 if multiplier is None else -np.sign(multiplier)
    jaws = "".join(
        f"""
        <link name="{name}_pad"><collision><geometry>{geometry}</geometry></collision></link>
        <joint name="{name}" type="prismatic">
          <parent link="palm"/><child link="{name}_pad"/><origin xyz="{x} 0 0"/><axis xyz="{axis} 0 0"/>
          <limit lower="{low}" upper="{low + 0.04}" effort="0" velocity="1"/>{tie}
        </joint>"""
        for name, x, axis, low, tie in (
            ("left", -0.045, 1, 0, ""),
            ("right", 0.045, way, -0.04 * (way > 0), mimic),
        )
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<robot name="pincé">\n<link name="palm"/>{jaws}\n</robot>\n'
    )


def positions(grasp, joint=...):
    points = [c.position for c in grasp.contacts if joint in (..., c.joint)]
    return np.array(sorted(points, key=lambda point: np.round(point, 6).tolist()))


def normals(grasp):
    return np.array([contact.normal for contact in grasp.contacts])


def assert_jacobian(model, report, frame):
    data, grasp = mujoco.MjData(model), report.grasp
    grasp = replace(grasp, contacts=[replace(contact, rubs_at=None) for contact in grasp.contacts])

    def link_poses(moved=None, step=0.0):
        for name, value in report.joints.items():
            data.joint(name).qpos = value + step * (name == moved)
        mujoco.mj_kinematics(model, data)
        bodies = [data.body(contact.name.partition("/")[0]) for contact in grasp.contacts]
        return [frame @ pg.Pose(body.xpos, matrix=body.xmat) for body in bodies]

    local = [pose.inverse().apply(c.position) for pose, c in zip(link_poses(), grasp.contacts, strict=True)]
    for joint, column in zip(grasp.joints, hand_jacobian(grasp).T, strict=True):
        ahead, behind = (
            np.ravel([pose.apply(p) for pose, p in zip(link_poses(joint.name, h), local, strict=True)])
            for h in (1e-6, -1e-6)
        )
        assert column == pytest.approx((ahead - behind) / 2e-6, abs=1e-7)
