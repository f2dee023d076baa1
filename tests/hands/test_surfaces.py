"""Pads press over their area, facets do not wedge, true edges do, and a thinned scan stays near its
surface."""

import numpy as np
import pytest
import trimesh
from hands.builders import mjcf, probe

import passivegrasp as pg

pytestmark = pytest.mark.filterwarnings("ignore::passivegrasp.GraspWarning")
GRIP = {"close": True, "torque": 20, "friction": 0.5}
SPIN = (0, 0, 0, 0, 1, 0)


def shaft(radius, sides, turn_deg):
    pose = pg.Pose((0, 0, 0.06), euler=(90, turn_deg, 0), axes="xyz", degrees=True)
    return pg.import_grasp(
        "gripper", trimesh.creation.cylinder(radius, 0.05, sections=sides), pose=pose, **GRIP
    )


@pytest.mark.parametrize(
    ("radius", "sides", "turn_deg"), [(0.01, 16, 4), (0.02, 24, 7.5), (0.04, 48, 1), (0.006, 90, 0.7)]
)
def test_a_faceted_shaft_turns_like_a_round_one(radius, sides, turn_deg):
    grasp, torque = shaft(radius, sides, turn_deg), 2 * 0.5 * 20 * radius
    assert pg.hold(grasp, SPIN, 5).load == pytest.approx(torque, rel=0.1)
    assert pg.safe_load(grasp, SPIN, 5).lower == pytest.approx(torque, rel=0.1)


@pytest.mark.parametrize("sides", [4, 6])
def test_a_square_and_a_hexagon_wedge(sides):
    assert pg.hold(shaft(0.015, sides, 180 / sides), SPIN, 5).load > 3 * 2 * 0.5 * 20 * 0.015


@pytest.mark.parametrize(("width", "height"), [(0.02, 0.02), (0.03, 0.008)])
def test_a_pad_twists_as_under_even_pressure(width, height):
    grasp = pg.import_grasp(
        "jaws:" + f"{width},{height},0.08", "box:0.04,0.06,0.06", **GRIP | {"torque": None, "grip_force": 20}
    )
    y, z = np.meshgrid(*((np.arange(200) - 99.5) / 200 * side for side in (width, height)))
    torque, twist = 2 * 0.5 * 20 * np.hypot(y, z).mean(), (0, 0, 0, 1, 0, 0)
    assert pg.hold(grasp, twist, 5).load == pytest.approx(torque, rel=0.08)
    assert pg.safe_load(grasp, twist, 5).lower == pytest.approx(torque, rel=0.08)


def test_a_tilted_part_bears_only_where_it_touches():
    pose = pg.Pose((0, 0, 0.06), euler=(0, 0, 2), axes="xyz", degrees=True)
    grasp = pg.import_grasp("gripper", "box:0.04,0.05,0.05", pose=pose, **GRIP)
    assert sorted(round(contact.gap or 0, 4) for contact in grasp.contacts) == [0] * 4 + [0.0007] * 4


@pytest.mark.parametrize("most", [2, 12])
def test_thinning_keeps_every_suction_cup(tmp_path, most):
    cups = "".join(
        f'<body name="cup{k}" pos="{0.02 * k - 0.04} 0 0.005"><geom size="0.005"/></body>' for k in range(5)
    )
    grasp = pg.import_grasp(
        mjcf(tmp_path, cups), "box:0.12,0.05,0.01", pose=(0, 0, -0.005), adhesion=4, max_contacts=most
    )
    assert pg.safe_load(grasp, (0, 0, -1)).lower == pytest.approx(20, rel=0.02)


def test_a_dense_scan_keeps_its_bumps(tmp_path):
    ball = trimesh.creation.icosphere(6, 0.03)
    ball.vertices *= 1 + np.random.default_rng(0).normal(0, 5e-4, (len(ball.vertices), 1))
    ball.vertices *= 1 + 0.05 * np.exp(
        -np.sum((ball.vertices - (0, 0, 0.03)) ** 2, axis=1, keepdims=True) / 0.003**2
    )
    body, hand = pg.Body.mesh(ball.vertices, ball.faces), probe(tmp_path, '<geom size="0.005"/>')
    assert len(body._shape.core.faces) < len(ball.faces) / 8
    for way, radius in (((0, 0, 1), 0.0315), ((1, 0, 0), 0.03), ((0, -0.6, -0.8), 0.03)):
        report = pg.import_report(hand, body, hand_pose=np.multiply(way, radius + 0.005 + 0.002))
        assert report.near_misses["probe"] == pytest.approx(0.002, abs=5e-4)
