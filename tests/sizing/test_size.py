"""Grip forces against closed forms, a dense sum over a pad, and other queries."""

import json
from dataclasses import replace

import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.queries.sizing import judge

G = 9.80665
CLOSE = 3e-3


def test_lifting_is_the_textbooks_and_is_proved(pads, straight):
    grasp = pads(friction=0.3)
    found, right = pg.size(grasp, straight(grasp, [0, 0, 5])), 2 * 2 * (G + 5) / (2 * 0.3)
    assert (found.status, found.proved, found.failure) == ("sized", True, "it slides out along -z")
    assert found.lower < right < found.grip_force < found.lower * (1 + CLOSE)
    assert found.formula_force == pytest.approx(right)
    assert found.commands == pytest.approx({"left": found.grip_force, "right": found.grip_force})
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["grip_force"] == found.grip_force


@pytest.mark.parametrize("command", [0.0, 1e-3, 1e4])
def test_the_grasps_own_squeeze_does_not_matter(pads, command):
    assert pg.size(pads(command=command), [[0, 0, -10]], 1.5).grip_force == pytest.approx(15, rel=CLOSE)


def test_sliding_and_twisting_need_a_little_more_than_even_pressure(pads, straight):
    grasp = pads(mass=1.5, center_of_mass=(0, 0, -0.04))
    # The pad turns about the centre at which friction's work is least for the load's.
    cells = (np.arange(30) + 0.5) / 15 - 1
    points, centres = (0.015 * cells + 0.01j * cells[:, None]).ravel(), np.linspace(-0.02, 0.02, 81)
    centres = (centres + 1j * centres[:, None]).ravel()
    moments = np.abs((np.conj(-0.04j - centres) * 1.5 * (-8 - 1j * G)).imag)
    even = 2 * (moments / (2 * 0.5 * np.abs(points - centres[:, None]).mean(axis=1))).max()
    found = pg.size(grasp, straight(grasp, [0, 8, 0]))
    assert even < found.grip_force < 1.1 * even and found.failure == "it turns in the hand about -x"


def test_the_worst_of_many_samples_is_found(pads):
    times, grasp = np.linspace(0, 2, 1001), pads()
    angles = 2 * np.pi * times
    task = pg.Task.motion(
        times, 0.1 * times[:, None] * np.column_stack([0 * angles, np.cos(angles), np.sin(angles)]), grasp
    )
    sizes, found = np.linalg.norm(task.wrenches, axis=1), pg.size(grasp, task)
    assert 2 * sizes.max() <= found.grip_force < 2 * sizes.max() * (1 + CLOSE) and not found.proved
    assert found.position == pytest.approx(times[sizes.argmax()], abs=0.03)
    for point in found.margins:
        assert point.margin == pytest.approx(min(found.grip_force / sizes[point.step], 8), rel=0.02)


def test_check_task_finds_the_safety_factor_in_a_sized_grasp():
    grasp = replace(pg.example("barrett"), mass=0.6)
    task = pg.Task.pouring(grasp.gravity([0, -1, 0]), [0, 0, 1], 120, step_deg=10)
    found = pg.size(grasp, task, 1.5)
    assert 1.5 * (1 - 1e-3) <= pg.check_task(found.grasp, task).weakest.margin.lower < 1.5 * 1.025


def test_a_joints_friction_takes_a_fixed_part_of_the_command(pads):
    grasp = pads()
    found = pg.size(
        replace(grasp, joints=[replace(joint, friction=30.0) for joint in grasp.joints]), [[0, 0, -10]]
    )
    assert (found.grip_force, found.commands["left"]) == pytest.approx((20, 50), rel=2 * CLOSE)


@pytest.mark.parametrize("acceleration", [(0, 0, -5), (0, 0, -G), (8, 0, 0)])
def test_a_move_that_eases_the_grip_must_still_hold_at_a_standstill(pads, straight, acceleration):
    grasp = pads(center_of_mass=(0, 0, -0.04))  # pushed sideways, it wedges between geared jaws
    assert pg.size(grasp, straight(grasp, acceleration)).grip_force == pytest.approx(2 * 2 * G, rel=CLOSE)


def test_a_stop_on_the_way_down_is_the_worst(pads, straight):
    grasp = pads()
    task = straight(grasp, [0, 0, -1], emergency_stop=15)
    found = pg.size(grasp, task)
    assert found.grip_force == pytest.approx(2 * 2 * (G + 15), rel=CLOSE)
    assert task.names[found.step] == "emergency stop"


@pytest.mark.parametrize(("force", "status"), [(100, "enough"), (50, "too_low"), (30, "too_low")])
def test_a_given_force_has_a_margin_and_a_speed(pads, straight, force, status):
    grasp = pads()
    found = pg.size(grasp, straight(grasp, [0, 0, 5]), grip_force=force)
    assert (found.status, found.grip_force) == (status, force)
    assert found.margin == pytest.approx(force / (2 * (G + 5)), rel=CLOSE)
    assert found.speed == pytest.approx(np.sqrt(max(force / 4 - G, 0) / 5), rel=CLOSE)


def test_the_sized_force_is_enough(pads, straight):
    grasp = pads(center_of_mass=(0, 0, -0.03))
    task = straight(grasp, [1, 6, 2])
    found = pg.size(grasp, task)
    statuses = [
        pg.size(grasp, task, grip_force=force).status for force in (found.grip_force, 0.999 * found.lower)
    ]
    assert statuses == ["enough", "too_low"]


@pytest.mark.parametrize(
    ("limit", "words"), [({"max_torque": 30}, "limit of 30 N on 'left'"), ({"max_force": 30}, "max_force")]
)
def test_a_limit_on_force_is_named(pads, limit, words):
    assert pg.size(pads(**limit), [[0, 0, -14]]).grip_force == pytest.approx(28, rel=CLOSE)
    found = pg.size(pads(**limit), [[0, 0, -20]])
    assert (found.status, found.grip_force, found.commands) == ("over_limit", None, None)
    assert found.lower == pytest.approx(40, rel=CLOSE) and words in found.reason
    assert pg.size(pads(**limit), [[0, 0, -20]], grip_force=45).status == "over_limit"


@pytest.mark.parametrize(("tilt", "words"), [(0.0, "friction no hold"), (0.7, "fails at rest")])
def test_squeeze_helps_neither_a_twist_between_points_nor_a_wedge(tilt, words):
    sides = np.array([[1, 0, 0], [-1, 0, 0]])
    keys = {"joint_origins": 0 * sides, "joint_axes": sides, "joint_types": "prismatic", "torques": 1}
    grasp = pg.Grasp.from_arrays(
        -0.02 * sides, sides + np.array([0, 0, tilt]), 0.5, contact_joints=[0, 1], **keys
    )
    found = pg.size(grasp, [[0, 0, -1, 0.1, 0, 0]])
    assert (found.status, found.grip_force, found.proved) == (
        "impossible",
        None,
        True,
    ) and words in found.reason


def test_a_variation_names_its_worst_corner(pads, straight):
    grasp, spread = pads(), pg.Variation(friction=(0.3, 0.6), mass=0.5, center_of_mass=(-0.002, 0.01))
    found = pg.size(grasp, straight(grasp, [0, 0, 5]), variation=spread)
    assert (found.worst_case["friction"], found.worst_case["mass"]) == (0.3, 2.5)
    assert found.worst_case["center_of_mass"][1] == 0.01 and not found.proved
    corners = [pads(0.3, 2.5, center_of_mass=(x, 0.01, 0)) for x in (-0.002, 0.01)]
    worst = max(pg.size(corner, straight(corner, [0, 0, 5])).grip_force for corner in corners)
    assert found.grip_force == pytest.approx(worst, rel=CLOSE)


def test_a_lighter_object_does_not_ease_stated_wrenches(pads):
    forces = [
        pg.size(pads(), [[0, 0, -10]], variation=pg.Variation(mass=(0.5, top))).grip_force for top in (1, 3)
    ]
    assert forces == pytest.approx([20, 30], rel=CLOSE)


def test_a_misplaced_part_is_gripped_anew():
    def grasp(y, z):  # the pads reach the block's top, so a lower block leaves them less to hold
        return pg.import_grasp("jaws:0.02,0.02,0.08", "box:0.04,0.06,0.1", pose=(0, y, z), close=True, mass=1)

    loads = [[0, 5, -10]]
    found = pg.size(grasp(0, -0.04), loads, variation=pg.Variation(position=0.004, angle_deg=0))
    assert found.worst_case["position"][1:] == (-0.004, -0.004)  # where both forces twist the same way
    assert found.grip_force == pytest.approx(pg.size(grasp(-0.004, -0.044), loads).grip_force, rel=0.01)


def test_flat_jaws_right_a_tilted_part():
    grasp = pg.import_grasp("jaws:0.03,0.02,0.08", "box:0.02,0.1,0.1", close=True, friction=0.3)
    found = pg.size(grasp, [[0, 0, 0, 1, 0, 0]], variation=pg.Variation(angle_deg=(3, 3)))
    assert found.grip_force == pytest.approx(2 / (2 * 0.3 * 0.00968), rel=0.01)  # the pad's mean radius


def test_a_part_that_may_lie_beside_the_pads_cannot_be_sized():
    grasp = pg.import_grasp("jaws:0.02,0.02,0.08", "box:0.04,0.02,0.1", close=True, mass=1)
    found = pg.size(grasp, [[0, 0, -10]], variation=pg.Variation(position=(0, 0.025)))
    assert (found.status, found.grip_force, found.worst_case["position"][1]) == ("impossible", None, 0.025)


def test_fingers_that_turn_are_followed_in_their_scene(tongs):
    grasp = pg.import_grasp(tongs, "box:0.04,0.04,0.04", pose=(0, 0, 0.08), close=True, torque=5)
    found = pg.size(grasp, [[0, 4, 0]])
    assert (found.status, found.method, found.proved) == ("sized", "scene", False)
    assert 8 <= found.grip_force < 8 * 1.04 and found.commands["a"] == pytest.approx(
        0.08 * found.grip_force, rel=0.01
    )


def test_loads_are_followed_where_proofs_take_too_long(pads, monkeypatch):
    monkeypatch.setattr(judge, "safe_load", lambda *a, **k: replace(pg.safe_load(*a, **k), status="unknown"))
    found = pg.size(pads(), [[0, 0, -10]])
    assert (found.method, found.proved) == ("hold", False) and 20 <= found.grip_force < 20.5


def test_no_force_is_given_once_the_time_is_up(pads):
    found = pg.size(pads(), [[0, 0, -10]], time_limit=1e-9)
    assert (found.status, found.grip_force) == ("unknown", None)


def test_bad_arguments_are_named(pads):
    for change, message in (
        ({"safety_factor": 0.5}, "at least 1"),
        ({"task": [[0, 0, 0]]}, "no load"),
        ({"grip_force": 0}, "above zero"),
        ({"variation": {"friction": 0.1}}, "must be a Variation"),
        ({"variation": pg.Variation(position=0.001)}, "import the grasp"),
        ({"variation": pg.Variation(mass=0.1), "grasp": pads(mass=None)}, "states none"),
        ({"grasp": pg.Grasp.from_arrays([[0, 0, 0]], [[0, 0, 1]], 0.5)}, "no actuator"),
    ):
        with pytest.raises(pg.InputError, match=message):
            pg.size(**{"grasp": pads(), "task": [[0, 0, -1]]} | change)
