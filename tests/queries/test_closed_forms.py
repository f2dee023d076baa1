"""Grasps whose answers can be worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

import passivegrasp as pg

RAYS = pytest.mark.parametrize("query", [pg.max_load, pg.safe_load])
UP, DOWN, ABOUT_X = [0, 1, 0], [0, -1, 0], [0, 0, 0, 1, 0, 0]


def assert_brackets(result, value):
    assert result.status in ("bounded", "optimal")
    assert result.lower - 1e-6 <= value * (1 + 1e-6) and value * (1 - 1e-6) <= result.upper + 1e-9
    assert result.upper - result.lower <= 1e-3 * result.upper + 1e-5


def pinch(points=((0, 0),), friction=0.7, squeeze=12.0):
    """Two prismatic jaws along x, each touching at these (y, z)."""
    sides = np.repeat([-1.0, 1.0], len(points))
    return pg.Grasp.from_arrays(
        np.column_stack([0.02 * sides, np.tile(points, (2, 1))]),
        np.outer(-sides, [1, 0, 0]),
        friction,
        contact_joints=np.repeat([0, 1], len(points)),
        joint_origins=np.zeros((2, 3)),
        joint_axes=[[1, 0, 0], [-1, 0, 0]],
        joint_types="prismatic",
        torques=squeeze,
    )


def test_the_package_holds_up_to_twenty_ninths():
    package = pg.example("package")
    assert pg.check(package, [0, 2.2, 0]).status == "stable"
    assert pg.check(package, [0, 2.5, 0]).status == "unstable"
    assert_brackets(pg.max_load(package, UP), 20 / 9)
    assert_brackets(pg.optimal_commands(package, [0, 2, 0]), 0.09)


@RAYS
def test_the_package_needs_a_preload_upwards_only(query):
    package = pg.example("package")
    slack = package.with_torques({"left_proximal": 0, "right_proximal": 0})
    assert_brackets(query(slack, UP), 0)
    for grasp in (package, slack):
        result = query(grasp, DOWN, cap=1e4)
        assert (result.status, result.lower, result.upper) == ("at_cap", 1e4, 1e4)


@RAYS
@pytest.mark.parametrize("push", [0.0, 0.15, 0.4, 0.65, 0.82, 0.88])
def test_the_cube_follows_its_third_finger(query, push):
    cube = pg.example("cube").with_torques({"finger3": 0.1 * push})
    assert_brackets(query(cube, [0, 0, 1]), 0.9 - push)
    assert_brackets(query(cube, ABOUT_X), 0.04 * min(0.45 * push, math.sqrt(0.81 - push**2)))


def test_too_much_preload_squeezes_the_cube_out():
    cube = pg.example("cube").with_torques({"finger3": 0.095})
    assert pg.check(cube, [0, 0, 0]).status == "unstable"
    for result in (pg.max_load(cube, [0, 0, 1]), pg.safe_load(cube, [0, 0, -1])):
        assert (result.status, result.lower, result.upper, result.equilibrium) == ("never", None, None, None)
    assert pg.max_load(cube, [0, 0, -1]).status == "at_cap"  # a load that pushes back restores it


def test_a_direction_is_used_as_given():
    assert_brackets(pg.max_load(pg.example("package"), [0, 4, 0]), 5 / 9)


@pytest.mark.parametrize("tolerance", [0.1, 1e-6])
def test_the_tolerance_sets_the_bracket(tolerance):
    result = pg.max_load(pinch(), [0, 0, 1], tolerance=tolerance)
    assert result.lower <= 16.8 * (1 + 1e-7) <= result.upper * (1 + 1e-7)
    assert result.upper - result.lower <= tolerance * result.upper


@RAYS
@pytest.mark.parametrize("uncertainty", [0, 2.5])
@pytest.mark.parametrize(
    "points",
    [
        [(0, 0)],
        [(0, 0), (0, 0)],
        [(0, -0.01), (0, 0), (0, 0.01)],
        [(y, z) for y in (-0.01, 0.01) for z in (-0.01, 0.01)],
    ],
    ids=["two contacts", "coincident", "coplanar", "flat pads"],
)
def test_jaws_hold_twice_their_friction(query, points, uncertainty):
    assert_brackets(query(pinch(points), [0, 0, 1], normal_uncertainty_deg=uncertainty), 16.8)


def test_two_contacts_bear_no_moment_about_their_line():
    assert_brackets(pg.max_load(pinch(), ABOUT_X), 0)
    assert pg.check(pinch(), [0, 0, 1, 1e-4, 0, 0]).status == "unstable"
    result = pg.optimal_commands(pinch(), ABOUT_X)
    assert (result.status, result.lower, result.upper, result.commands) == ("impossible", None, None, None)


def test_frictionless_jaws_hold_only_along_their_normals():
    assert_brackets(pg.max_load(pinch(friction=0), [0, 0, 1]), 0)
    assert pg.max_load(pinch(friction=0), [1, 0, 0]).status == "at_cap"


@pytest.mark.parametrize(
    "feet",
    [[(0, 0)], [(0, 0), (0, 0)], [(-1, 0), (0, 0), (1, 0)], [(1, 0), (-1, 1), (-1, -1)]],
    ids=["one", "coincident", "collinear", "tripod"],
)
def test_a_fixture_holds_a_force_inside_the_cone(feet):
    table = pg.Grasp.from_arrays([(x, y, 0) for x, y in feet], [(0, 0, 1)] * len(feet), 0.5)
    assert pg.check(table, [0, 0, 0]).status == "stable"
    assert pg.check(table, [0.49, 0, -1]).status == "stable"
    assert pg.check(table, [0.51, 0, -1]).status == "unstable"
    assert pg.check(table, [0, 0, 1]).status == "unstable"
    assert pg.optimal_commands(table, [0, 0, -1]).upper == 0


def test_without_contacts_only_no_load_holds():
    nothing = pg.Grasp([])
    assert pg.check(nothing, [0, 0, 0]).status == "stable"
    assert pg.check(nothing, [0, 0, -1e-9]).status == "unstable"
    assert_brackets(pg.max_load(nothing, UP), 0)
    assert_brackets(pg.safe_load(nothing, UP), 0)
    assert pg.optimal_commands(nothing, UP).status == "impossible"


def test_no_load_needs_no_commands():
    result = pg.optimal_commands(pg.example("package"), [0, 0, 0])
    assert (result.status, result.upper, set(result.commands.values())) == ("optimal", 0, {0})


def test_a_commanded_joint_without_a_contact_is_named():
    grasp = pinch()
    grasp = replace(grasp, joints=[*grasp.joints, pg.Joint("stray", (0, 0, 0), (0, 0, 1), torque=0.1)])
    for result in (pg.check(grasp, UP), pg.max_load(grasp, UP), pg.safe_load(grasp, UP)):
        assert result.status in ("unstable", "never") and "'stray'" in result.reason
    assert pg.optimal_commands(grasp, UP).commands["stray"] == 0


def test_the_equilibrium_names_what_each_contact_and_joint_does():
    result = pg.check(pinch(), [0, 0, 8.4])
    assert np.allclose(result.equilibrium.forces, [[12, 0, -4.2], [-12, 0, -4.2]])
    assert [(c.state, round(c.friction_used, 6)) for c in result.equilibrium.contacts] == [
        ("sticking", 0.5)
    ] * 2
    pushed = pg.check(pinch(), [30, 0, 0]).equilibrium
    assert [(j.state, round(j.torque, 6)) for j in pushed.joints] == [("moving", 12), ("locked", 42)]
