"""Contacts against closed forms, and depths against the hull of the Minkowski difference."""

import itertools

import numpy as np
import pytest
import trimesh
from hands.builders import normals, positions, probe
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import passivegrasp as pg

BALL = '<geom size="0.01"/>'
PAD = '<geom type="box" size="0.01 0.015 0.005" pos="0 0 -0.005"/>'  # its face is z = 0
TURNED = pg.Pose((0.3, -0.2, 0.1), euler=(0.4, -1.1, 2.3), axes="xyz")


def block(size, faces=12):
    mesh = trimesh.creation.box(size)
    while len(mesh.faces) < faces:
        mesh = mesh.subdivide()
    return mesh


def corners(x, y, z):
    return np.array(list(itertools.product((-x, x), (-y, y), (z,))))


@pytest.mark.parametrize("gap", [5e-4, 1e-9, 0, -1e-6, -5e-4, -3e-3])
@pytest.mark.parametrize("faces", [0, 12, 3000])
@pytest.mark.parametrize("size", [(0.1, 0.1), (0.01, 0.012), (0.1, 0.01), (0.02, 0.03), (0.02, 0.1)])
def test_a_flat_patch_gives_the_corners_of_the_overlap(tmp_path, size, faces, gap):
    body = block((*size, 0.04), faces) if faces else pg.Body.box((*size, 0.04))
    pose = TURNED @ pg.Pose((0, 0, 0.02 + gap))
    report = pg.import_report(probe(tmp_path, PAD), body, pose=pose, hand_pose=TURNED, meshes=False)
    found = TURNED.inverse().apply(positions(report.grasp))
    expected = corners(min(0.01, size[0] / 2), min(0.015, size[1] / 2), gap)
    assert np.array(sorted(found.round(8).tolist())) == pytest.approx(expected, abs=1e-7)
    assert normals(report.grasp) == pytest.approx(np.tile(TURNED.rotation[:, 2], (4, 1)), abs=1e-6)
    assert report.penetration == pytest.approx(max(0, -gap), abs=1e-8)
    assert any("deep" in warning for warning in report.warnings) == (gap < -2e-3)


@pytest.mark.parametrize("gap", [4e-4, 0, -1e-3])
@pytest.mark.parametrize("kind", ["cylinder", "capsule"])
def test_a_roller_on_a_pad_gives_the_ends_of_its_line(tmp_path, kind, gap):
    pose = pg.Pose((0.002, 0, 0.03 + gap), euler=(np.pi / 2, 0.1234, 0), axes="XZX")
    grasp = pg.import_grasp(probe(tmp_path, PAD), f"{kind}:0.03,0.1", pose=pose)
    assert positions(grasp) == pytest.approx(np.array([[0.002, -0.015, gap], [0.002, 0.015, gap]]), abs=1e-7)
    assert normals(grasp) == pytest.approx(np.array([[0, 0, 1]] * 2), abs=1e-7)


def test_a_standing_cylinder_gives_a_square_on_its_rim(tmp_path):
    points = positions(pg.import_grasp(probe(tmp_path, PAD), "cylinder:0.008,0.04", pose=(0, 0, 0.02)))
    assert np.linalg.norm(points, axis=1) == pytest.approx([0.008] * 4)
    assert ConvexHull(points[:, :2]).volume == pytest.approx(2 * 0.008**2, rel=1e-2)


@pytest.mark.parametrize("gap", [6e-4, 0, -1e-3, -0.013])
@pytest.mark.parametrize(
    ("body", "point", "outward"),
    [
        ("sphere:0.03", (0.018, 0, 0.024), (0.6, 0, 0.8)),
        ("cylinder:0.03,0.1", (0.018, 0.024, 0.01), (0.6, 0.8, 0)),
        ("capsule:0.03,0.1", (0.018, 0, 0.074), (0.6, 0, 0.8)),
        ("box:0.04,0.05,0.06", (0.004, 0.025, 0.001), (0, 1, 0)),
    ],
)
def test_a_ball_on_each_primitive(tmp_path, body, point, outward, gap):
    centre = np.add(point, np.multiply(outward, 0.01 + gap))
    report = pg.import_report(probe(tmp_path, BALL), body, hand_pose=centre)
    assert positions(report.grasp) == pytest.approx(np.array([point]), abs=1e-8)
    assert -normals(report.grasp) == pytest.approx(np.array([outward]), abs=1e-7)
    assert report.penetration == pytest.approx(max(0, -gap), abs=1e-8)


def test_crossing_edges_have_the_normal_of_both(tmp_path):
    ridge = '<geom type="box" size="0.03 0.01 0.01" euler="0.7853981633974483 0 0"/>'
    height = 0.02 * np.sqrt(2) - 3e-4
    pose = pg.Pose((0.003, 0, height), euler=(0, np.pi / 4, 0.3), axes="xyz")
    report = pg.import_report(probe(tmp_path, ridge), "box:0.02,0.06,0.02", pose=pose)
    assert normals(report.grasp) == pytest.approx(np.array([[0, 0, 1]]), abs=1e-7)
    assert report.penetration == pytest.approx(3e-4)


def test_a_seam_between_two_pads_adds_no_contact(tmp_path):
    pads = PAD + PAD.replace('pos="0 0', 'pos="0.02 0')
    grasp = pg.import_grasp(probe(tmp_path, pads), "sphere:0.03", pose=(0.004, 0, 0.03))
    assert positions(grasp) == pytest.approx(np.array([[0.004, 0, 0]]))
    grasp = pg.import_grasp(probe(tmp_path, pads), "box:0.1,0.1,0.02", pose=(0, 0, 0.01))
    assert positions(grasp) == pytest.approx(corners(0.02, 0.015, 0) + np.array([0.01, 0, 0]))


def test_the_deeper_of_two_bumps_sets_the_penetration(tmp_path):
    tips = [[-0.01, 0, 1e-4], [0.01, 0, 4e-3]]
    spikes = [
        trimesh.convex.convex_hull([tip, *(corners(0.004, 0.004, -0.01) + np.array([tip[0], 0, 0]))])
        for tip in tips
    ]
    trimesh.util.concatenate(spikes).export(tmp_path / "fork.obj")
    hand = probe(tmp_path, '<geom type="mesh" mesh="fork"/>', '<asset><mesh file="fork.obj"/></asset>')
    report = pg.import_report(hand, "box:0.1,0.1,0.1", pose=(0, 0, 0.05))
    assert report.penetration == pytest.approx(4e-3)
    assert positions(report.grasp)[:, 0] == pytest.approx([0.01])  # once that is undone, the other is clear


@pytest.mark.parametrize("seed", range(40))
def test_convex_meshes_against_their_minkowski_difference(tmp_path, seed):
    rng = np.random.default_rng(seed)
    link, body = (
        trimesh.convex.convex_hull(rng.normal(size=(n, 3)) * s) for n, s in ((30, 0.006), (60, 0.015))
    )
    link.export(tmp_path / "link.obj", digits=12)
    hand = probe(tmp_path, '<geom type="mesh" mesh="link"/>', '<asset><mesh file="link.obj"/></asset>')
    turn = Rotation.random(random_state=rng).as_matrix()
    hull = ConvexHull((link.vertices[:, None] - body.vertices @ turn.T).reshape(-1, 3))
    facet = rng.integers(len(hull.simplices))
    position = (
        hull.points[hull.simplices[facet]].mean(axis=0)
        - 10 ** rng.uniform(-6, -2.5) * hull.equations[facet, :3]
    )
    heights = hull.equations @ [*position, 1]
    report = pg.import_report(hand, body, pose=pg.Pose(position, matrix=turn), meshes=False)
    assert report.penetration == pytest.approx(-heights.max(), rel=0.02, abs=1e-8)
    nearly_least = hull.equations[heights > 1.02 * heights.max(), :3]
    assert (normals(report.grasp) @ nearly_least.T).max() > 0.999


def cup():
    """Of inner radius 35 mm, with walls and a floor 5 mm thick."""
    outline = [[0, 0], [0.04, 0], [0.04, 0.08], [0.035, 0.08], [0.035, 0.005], [0, 0.005]]
    return trimesh.creation.revolve(outline, sections=256)


def spoilt(mesh, how):
    faces = mesh.faces.copy()
    if how == "inside out":
        faces = faces[:, ::-1]
    if how == "mixed":
        faces[::3] = faces[::3, ::-1]
    if how == "two-sided":
        faces = np.vstack([faces[:, ::-1], faces])
    if how == "holed":
        faces = faces[mesh.triangles_center[:, 1] < 0.038]
    return pg.Body.mesh(mesh.vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3))


@pytest.mark.parametrize("how", ["clean", "inside out", "mixed", "two-sided", "holed"])
def test_the_true_surface_of_a_cup(tmp_path, how):
    hand, body = probe(tmp_path, BALL), spoilt(cup(), how)
    free = pg.import_report(hand, body, hand_pose=(0, 0, 0.04))
    assert (free.grasp, free.penetration) == (None, 0)
    cornered = pg.import_report(hand, body, hand_pose=(0.0255, 0, 0.0145))
    order = np.argsort(normals(cornered.grasp)[:, 0])
    assert normals(cornered.grasp)[order] == pytest.approx(np.array([[0, 0, -1], [1, 0, 0]]), abs=0.02)
    assert cornered.penetration == pytest.approx(5e-4, abs=1e-5)
    pressed = pg.import_report(probe(tmp_path, PAD), body, pose=(0, 0, -1e-3))
    assert pressed.penetration == pytest.approx(1e-3)
    assert positions(pressed.grasp) == pytest.approx(corners(0.01, 0.015, -1e-3))


def test_a_finger_through_a_ring(tmp_path):
    hand = probe(tmp_path, '<geom type="capsule" size="0.008 0.04"/>')
    ring = trimesh.creation.torus(0.03, 0.005, major_sections=128, minor_sections=64)
    assert pg.import_report(hand, ring).grasp is None
    grasp = pg.import_grasp(hand, ring, hand_pose=(0.017, 0, 0))
    assert positions(grasp) == pytest.approx(np.array([[0.025, 0, 0]]), abs=7e-4)
    assert normals(grasp) == pytest.approx(np.array([[1, 0, 0]]), abs=0.03)


def test_a_hollow_link_is_not_its_hull(tmp_path):
    cup().export(tmp_path / "cup.stl")
    hand = probe(tmp_path, '<geom type="mesh" mesh="cup"/>', '<asset><mesh file="cup.stl"/></asset>')
    grasp = pg.import_grasp(hand, "sphere:0.02", pose=(0, 0, 0.025))
    assert positions(grasp) == pytest.approx(np.array([[0, 0, 0.005]]), abs=1e-6)


def test_the_scanned_mug(tmp_path, models):
    mug, ball = pg.Body.load(models / "objects/025_mug.stl"), probe(tmp_path, '<geom size="0.02"/>')
    inside = pg.import_report(ball, mug, hand_pose=(-0.021, 0.017, 0.045))
    assert (inside.grasp, inside.penetration) == (None, 0)
    rod = probe(tmp_path, '<geom type="capsule" size="0.005" fromto="0 -0.04 0 0 0.04 0"/>')
    reports = [pg.import_report(rod, mug, hand_pose=(x, 0.017, 0.04)) for x in np.arange(0.03, 0.045, 5e-4)]
    assert any(report.grasp is None for report in reports)
    assert any(r.grasp and normals(r.grasp)[:, 0].min() > 0.9 and r.penetration < 1e-3 for r in reports)


def test_near_misses_and_the_tolerance(tmp_path):
    hand = probe(tmp_path, f'{BALL}<body name="tip"><geom size="0.01" pos="0.063 0 0"/></body>')
    with pytest.warns(pg.GraspWarning, match="near miss.*'tip' 3 mm"):
        assert len(pg.import_grasp(hand, "sphere:0.02", pose=(0.03, 0, 0)).contacts) == 1
    report = pg.import_report(hand, "sphere:0.02", pose=(0.03, 0, 0))
    assert report.near_misses == pytest.approx({"tip": 0.003})
    assert len(pg.import_grasp(hand, "sphere:0.02", pose=(0.03, 0, 0), contact_tolerance=0.004).contacts) == 2


def test_a_buried_link_is_reported(tmp_path):
    report = pg.import_report(probe(tmp_path, PAD), block((0.1, 0.1, 0.1), 700), pose=(0, 0, 0.03))
    assert report.penetration == pytest.approx(0.02)
    assert any("deep penetration" in warning for warning in report.warnings)


def test_thinning_keeps_every_side():
    options = {"pose": (0, 0, 0.06), "close": True}
    report = pg.import_report("gripper", "box:0.04,0.04,0.04", max_contacts=4, **options)
    assert [contact.joint for contact in report.grasp.contacts].count("left") == 2
    assert "thinned to 4" in report.warnings[0]
    assert (
        len(pg.import_report("gripper", "box:0.04,0.04,0.04", max_contacts=1, **options).grasp.contacts) == 2
    )
