"""Proofs count only the equilibria within a grasp's reach."""

from dataclasses import replace
from math import radians

import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.files.grasp_file import grasp_to_dict
from passivegrasp.report.sentences import limits_sentence

K, ARM, DOWN = 1e4, 0.02, (0, 0, -1)


def springs(**reach):
    """Each face of a cube has four pressed springs with no friction, at (±ARM, ±ARM)."""
    places = [
        (side * axis, ARM * (a * np.roll(axis, 1) + b * np.roll(axis, 2)))
        for axis in np.eye(3)
        for side in (1, -1)
        for a in (1, -1)
        for b in (1, -1)
    ]
    contacts = [
        pg.Contact(f"c{k}", 0.03 * out + across, -out, 0.0, stiffness=K, gap=-0.01)
        for k, (out, across) in enumerate(places)
    ]
    return pg.Grasp(contacts, **reach)


def tray(friction=None, max_effort=None, **reach):
    """The object lies on a hinged finger, 50 mm from its servo of 2 N m/rad."""
    return pg.Grasp(
        [pg.Contact("tip", (0, 0, -0.01), (0, 0, 1), 0.5, "hinge", stiffness=1e5)],
        [pg.Joint("hinge", (0.05, 0, -0.01), (0, 1, 0), friction=friction)],
        drives=[pg.Drive("servo", {"hinge": 1}, type="servo", stiffness=2, max_effort=max_effort)],
        **reach,
    )


SLANT = np.array([1, -2, 2]) / 3
CASES = {
    "shift": (springs(max_shift=1e-3), (0, 0, 1), 8 * K * 1e-3, "max_shift"),
    "shift, aslant": (springs(max_shift=1e-3), SLANT, 8 * K * 1e-3, "max_shift"),
    "turn": (springs(max_turn_deg=2), np.r_[0, 0, 0, SLANT], 16 * K * ARM**2 * radians(2), "max_turn_deg"),
    "joint": (tray(max_joint_turn_deg=10), DOWN, 2 * radians(10) / 0.05, "max_joint_turn_deg of hinge"),
    "rubbing joint": (tray(0.1, max_joint_turn_deg=10), DOWN, (2 * radians(10) + 0.1) / 0.05, "of hinge"),
    "saturation beyond": (tray(None, 0.4, max_joint_turn_deg=10), DOWN, 2 * radians(10) / 0.05, "of hinge"),
    "saturation within": (tray(None, 0.3, max_joint_turn_deg=10), DOWN, 0.3 / 0.05, ""),
}


@pytest.mark.parametrize("query", [pg.safe_load, pg.max_load])
@pytest.mark.parametrize(("grasp", "direction", "load", "name"), CASES.values(), ids=CASES)
def test_the_load_at_which_the_reach_ends(query, grasp, direction, load, name):
    result = query(grasp, direction)
    assert result.status == "bounded"
    assert result.lower <= load * (1 + 1e-5) <= result.upper * (1 + 2e-5)
    assert name in limits_sentence(result.equilibrium)


def test_a_failure_names_the_reach():
    result = pg.check(tray(max_joint_turn_deg=10), (0, 0, -2 * 2 * radians(10) / 0.05))
    assert result.status == "unstable"
    assert "2 times max_joint_turn_deg of hinge" in result.reason


@pytest.mark.parametrize("query", [pg.optimal_commands, pg.task_commands])
def test_a_command_keeps_a_joint_within_reach(query):
    grasp, load = tray(None, 0.4, max_joint_turn_deg=5), (0, 0, -6)
    result = query(grasp, load if query is pg.optimal_commands else [load], actuators={"servo": 1})
    assert result.commands["servo"] == pytest.approx(6 * 0.05 - 2 * radians(5), rel=2e-3)


def test_hold_has_its_own_reach():
    held = pg.hold(tray(max_shift=1e-3, max_joint_turn_deg=1), DOWN, max_shift=0.01)
    assert held.load == pytest.approx(0.01 / (0.05**2 / 2 + 1e-5), rel=0.011)


def test_a_reach_makes_motions_real():
    table = pg.Grasp([pg.Contact("table", (0, 0, -0.01), (0, 0, 1), 0.5)], max_shift=1e-3)
    assert pg.safe_load(table, DOWN).lower == pytest.approx(1e4 * 1e-3, rel=1e-3)


def test_a_file_keeps_the_reach_in_its_units():
    grasp = tray(max_shift=0.05, max_turn_deg=15, max_joint_turn_deg=10)
    data = grasp_to_dict(grasp)
    assert pg.parse_grasp(data) == grasp
    typed = pg.parse_grasp(data | {"units": {"length": "cm", "angle": "rad"}}, warn=False)
    assert (typed.max_shift, typed.max_turn_deg) == (pytest.approx(5e-4), 15)


def test_an_import_that_gives_way_has_a_reach_and_a_rigid_one_has_none():
    options = {"pose": pg.Pose((0, 0, 0.06)), "close": True, "torque": 10}
    assert pg.import_grasp("gripper", "box:0.04,0.04,0.04", **options).max_shift is None
    grasp = pg.import_grasp("gripper", "box:0.04,0.04,0.04", servo_stiffness=50, **options)
    # Along their stroke the jaws are two soft springs, and first order would let them carry the box away.
    assert pg.safe_load(grasp, (1, 0, 0)).lower == pytest.approx(2 * 50 * 0.05, rel=0.01)
    free = replace(grasp, max_shift=None, max_turn_deg=None, max_joint_turn_deg=None)
    assert pg.safe_load(free, (1, 0, 0), cap=20).status == "at_cap"
    assert free.scene is not None


@pytest.mark.parametrize("gap", [0.001, 0.005])
def test_an_object_that_lies_loose_is_held_until_its_finger_is_at_the_end_of_its_reach(gap):
    """The servos' commands are spent after 0.2 mm, before either finger touches."""
    sides = {"left": 1, "right": -1}
    grasp = pg.Grasp(
        [
            pg.Contact(
                f"{name} tip", (0.1, 0.02 * s, 0), (0, -s, 0), 0.5, name, gap=gap, torsional_friction=0.005
            )
            for name, s in sides.items()
        ],
        [pg.Joint(name, (0, 0.02 * s, 0), (0, 0, -s)) for name, s in sides.items()],
        center_of_mass=(0.1, 0, 0),
        drives=[
            pg.Drive(f"{name} servo", {name: 1}, type="servo", command=0.002, stiffness=1) for name in sides
        ],
        max_joint_turn_deg=10,
        normal_doubt_deg=2.5,
    )
    found = pg.safe_load(grasp, [0, 1, 0])
    assert (
        found.lower
        <= (0.002 + radians(10)) / 0.1 * (1 + 1e-6)
        <= found.upper
        <= 1.001 * found.lower * (1 + 1e-6)
    )
