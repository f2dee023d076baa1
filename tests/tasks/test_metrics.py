from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import passivegrasp as pg
from passivegrasp.model.kinematics import contact_frames, grasp_map, hand_jacobian

AXES = np.vstack([np.eye(3), -np.eye(3)])


def random_grasp(seed, count):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(count, 3))
    normals = -points / np.linalg.norm(points, axis=1)[:, None] + 0.3 * rng.normal(size=(count, 3))
    return pg.Grasp.from_arrays(0.03 * points, normals, rng.choice([0.0, 0.3, 0.6, 1.0], count))


def edge_forces(grasp, edges, widen=1.0):
    """(3m, m * edges): the edges of a pyramid at each contact."""
    angles = np.arange(edges) * 2 * np.pi / edges
    forces = np.zeros((len(grasp.contacts), 3, len(grasp.contacts), edges))
    for i, (contact, (n, a, b)) in enumerate(zip(grasp.contacts, contact_frames(grasp), strict=True)):
        rim = np.outer(a, np.cos(angles)) + np.outer(b, np.sin(angles))
        forces[i, :, i] = n[:, None] + widen * contact.friction * rim
    return forces.reshape(3 * len(grasp.contacts), -1)


def pyramids_have_closure(grasp, widen):
    wrenches = grasp_map(grasp) @ edge_forces(grasp, 64, widen)
    squeeze = linprog(np.ones(wrenches.shape[1]), A_eq=wrenches, b_eq=np.zeros(6), bounds=(1, None))
    return np.linalg.matrix_rank(wrenches) == 6 and squeeze.status == 0


@pytest.mark.parametrize("seed", range(40))
def test_closure_lies_between_that_of_inner_and_outer_pyramids(seed):
    grasp = random_grasp(seed, 3 + seed % 6)
    metrics = pg.classical_metrics(grasp)
    assert pyramids_have_closure(grasp, 1.0) <= metrics.force_closure <= pyramids_have_closure(grasp, 1.002)
    assert (metrics.epsilon > 0) == metrics.force_closure


@pytest.mark.parametrize("name", ["cube", "package", "barrett_box_12", "allegro_box_22", "allegro_sphere_26"])
def test_epsilon_and_volume_are_those_of_the_whole_hull(case, name):
    grasp = case(name)
    wrenches = (grasp_map(grasp) @ edge_forces(grasp, 6)).T / [1, 1, 1, 0.05, 0.05, 0.05]
    hull = ConvexHull(wrenches, qhull_options="Qt Q12")
    metrics = pg.classical_metrics(grasp, torque_scale=0.05, cone_edges=6)
    assert metrics.epsilon == pytest.approx(-hull.equations[:, 6].max(), rel=1e-6)
    assert metrics.volume == pytest.approx(hull.volume, rel=1e-4)


@pytest.mark.parametrize(
    ("points", "normals", "friction"),
    [
        ([], [], 0.5),
        ([[1, 0, 0], [-1, 0, 0]], [[-1, 0, 0], [1, 0, 0]], 1.0),
        ([[1, 0, 0], [-1, 0, 0], [0, 0, 0]], [[-1, 0, 0], [1, 0, 0], [0, 1, 0]], 1.0),
        ([[1, 1, 0], [-1, 1, 0], [0, -1, 0]], [[0, 0, 1]] * 3, 0.8),
        (AXES[[0, 1, 3, 4]], -AXES[[0, 1, 3, 4]], 0.0),
        (AXES, -AXES, 0.0),
        ([[1, 0, 0]] * 5, [[-1, 0, 0]] * 5, 0.5),
    ],
    ids=["none", "two", "in line", "hook", "planar", "smooth ball", "repeated"],
)
def test_without_closure_all_is_zero(points, normals, friction):
    metrics = pg.classical_metrics(pg.Grasp.from_arrays(points, normals, friction))
    assert (metrics.force_closure, metrics.epsilon, metrics.volume) == (False, 0.0, 0.0)


@pytest.mark.parametrize(("friction", "closure"), [(0.999, False), (1.001, True)])
def test_closure_is_decided_on_the_round_cones(friction, closure):
    # Three contacts on the flank of a 45° cone can balance only if the friction angle exceeds 45°.
    around = np.radians([10, 130, 250])
    points = np.c_[np.cos(around), np.sin(around), np.zeros(3)]
    metrics = pg.classical_metrics(pg.Grasp.from_arrays(points, [0, 0, 1] - points, friction), cone_edges=5)
    assert (metrics.force_closure, metrics.epsilon > 0) == (closure, closure)


@pytest.mark.parametrize("size", [1e-3, 10.0])
def test_size_and_repeated_contacts_change_nothing(size):
    plain = pg.classical_metrics(pg.Grasp.from_arrays(AXES, -AXES, 0.5))
    repeated = np.tile(AXES, (5, 1))
    other = pg.classical_metrics(pg.Grasp.from_arrays(size * repeated, -repeated, 0.5))
    assert (other.epsilon, other.volume) == pytest.approx((plain.epsilon, plain.volume), rel=1e-5)


@pytest.mark.parametrize("options", [{"cone_edges": 2}, {"cone_edges": 8.5}, {"torque_scale": 0}])
def test_bad_options_are_named(case, options):
    with pytest.raises(pg.InputError, match=next(iter(options))):
        pg.classical_metrics(case("cube"), **options)


@pytest.mark.parametrize("torque", [1e-7, 0.1, 1e4])
def test_active_load_of_the_cube(case, torque):
    # Each finger presses with at most torque / 0.1 m. Two give friction of 0.45; the third pushes along +z.
    up = pg.active_load(case("cube"), [0, 0, 1], 1e6, max_torque=torque)
    down = pg.active_load(case("cube"), [0, 0, -2], 1e6, max_torque=torque)
    assert (up.status, up.load) == ("bounded", pytest.approx(9 * torque, rel=1e-6))
    assert 2 * down.load == pytest.approx(19 * torque, rel=1e-6)
    assert down.forces.sum(axis=0) == pytest.approx([0, 0, 19 * torque], abs=1e-5 * torque)
    assert down.efforts["finger3"] == pytest.approx(torque, rel=1e-5)


@pytest.mark.parametrize("name", ["barrett_box_12", "barrett_cylinder_03", "allegro_meatcan_25"])
def test_active_load_agrees_with_a_linear_program(case, name):
    grasp, direction = case(name), np.array([0.3, -0.5, 0.8, 0.01, 0, -0.02])
    forces = edge_forces(grasp, 256)
    torques = np.c_[hand_jacobian(grasp).T @ forces, np.zeros(len(grasp.joints))]
    best = linprog(
        np.r_[np.zeros(forces.shape[1]), -1],
        np.vstack([torques, -torques]),
        np.full(2 * len(torques), 0.2),
        np.c_[grasp_map(grasp) @ forces, direction],
        np.zeros(6),
    )
    assert pg.active_load(grasp, direction, 1e4, max_torque=0.2).load == pytest.approx(-best.fun, rel=1e-3)


def test_active_load_keeps_to_limits_and_drives(case):
    cube = case("cube")
    assert pg.active_load(cube, [0, 0, 1]).status == "at_cap"
    fragile = replace(cube, contacts=[replace(c, max_force=2.0) for c in cube.contacts])
    assert pg.active_load(fragile, [0, 0, 1]).load == pytest.approx(1.8)

    free = [replace(j, torque=None) for j in cube.joints]
    tendon = pg.Drive("tendon", {"finger1": 0.01, "finger2": 0.01}, type="tendon", max_effort=10.0)
    spring = pg.Drive("spring", {"finger3": 1.0}, type="spring", command=0.02)
    driven = replace(cube, joints=free, drives=[tendon, spring])
    assert pg.active_load(driven, [0, 0, 1]).load == pytest.approx(0.9 - 0.2)
    overpowered = replace(driven, drives=[tendon, replace(spring, command=0.1)])
    assert pg.active_load(overpowered, [0, 0, 1]).status == "never"
    opening = replace(tendon, arms={"finger1": -0.01, "finger2": -0.01})
    assert (
        pg.active_load(replace(cube, joints=[*free[:2], cube.joints[2]], drives=[opening]), [0, 0, 1]).load
        == 0
    )


@pytest.mark.parametrize("friction", [1e-3, 1e-4, 1e-5, 1e-6])
def test_an_unlimited_pinch_holds_any_load_however_slippery(friction):
    pinch = pg.Grasp.from_arrays([[-1, 0, 0], [1, 0, 0]], [[1, 0, 0], [-1, 0, 0]], friction)
    result = pg.active_load(pinch, [0, 0, 1])
    assert (result.status, result.load) == ("at_cap", 100)
    assert result.forces.sum(axis=0) == pytest.approx([0, 0, -100], abs=1e-3)


def test_a_hook_holds_one_way_only():
    hook = pg.Grasp.from_arrays([[1, 1, 0], [-1, 1, 0], [0, -1, 0]], [[0, 0, 1]] * 3, 0.8)
    assert pg.active_load(hook, [0, 0, -1]).status == "at_cap"
    assert pg.active_load(hook, [0, 0, 1]).load == 0
