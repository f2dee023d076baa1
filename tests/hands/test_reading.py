"""Hands and meshes as people save them, and the limits on them."""

import json

import mujoco
import numpy as np
import pytest
import trimesh
from hands.builders import gripper_urdf, mjcf, positions, probe

import passivegrasp as pg
from passivegrasp.cli.app import run

PAD = trimesh.creation.box((10, 20, 20))


def pinch(path):
    grasp = pg.import_grasp(path, "sphere:0.02", joints={"left": 0.02}, torque=24)
    assert positions(grasp) == pytest.approx(np.array([[-0.02, 0, 0], [0.02, 0, 0]]), abs=1e-8)
    return grasp


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "declared"])
def test_encodings_and_paths(tmp_path, encoding):
    text, path = gripper_urdf(1).replace("\n", "\r\n"), tmp_path / "mes mains à moi.URDF"
    declared = text.replace("UTF-8", "ISO-8859-1").encode("latin-1")
    path.write_bytes(declared if encoding == "declared" else text.encode(encoding))
    assert pinch(path).name == "pincé holding sphere"


@pytest.mark.parametrize("suffix", ["stl", "obj", "ply", "glb", "dae"])
@pytest.mark.parametrize(
    "written",
    [
        "package://pinça/meshes/a pad.{}",
        "package://renamed/meshes/a%20pad.{}",
        r"..\meshes\A Pad.{}",
        "file:///old/meshes/a pad.{}",
    ],
)
def test_mesh_links_are_found_in_every_format(tmp_path, suffix, written):
    for folder in ("meshes", "urdf"):
        (tmp_path / "pinça" / folder).mkdir(parents=True)
    PAD.export(tmp_path / f"pinça/meshes/a pad.{suffix}")
    geometry = f'<mesh filename="{written.format(suffix)}" scale="-0.001 0.001 0.001"/>'
    visual = '<visual><geometry><mesh filename="absent.glb"/></geometry></visual>'
    visual += '<inertial><mass value="-1"/></inertial>'
    path = tmp_path / "pinça/urdf/hand.urdf"
    path.write_text(
        gripper_urdf(1, geometry).replace("<collision>", visual + "<collision>"), encoding="utf-8"
    )
    pinch(path)
    assert [file.name for file in pg.load_hand(path).files] == ["hand.urdf", f"a pad.{suffix}"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("kind", ["stl_ascii", "obj", "ply", "dae"])
def test_text_meshes_in_any_encoding(tmp_path, kind, encoding):
    text = PAD.export(file_type=kind, **({"encoding": "ascii"} if kind == "ply" else {}))
    text = (
        (text if isinstance(text, str) else text.decode()).replace("trimesh", "pièce").replace("\n", "\r\n")
    )
    path = tmp_path / f"pièce 1.{kind[:3].upper()}"
    path.write_bytes(text.encode(encoding))
    assert pg.Body.load(path, scale=0.001).volume == pytest.approx(4e-6)


def test_scenes_and_collada_units(tmp_path):
    scene = trimesh.Scene()
    for x in (0, 100):
        scene.add_geometry(PAD, transform=trimesh.transformations.translation_matrix((x, 0, 0)))
    scene.export(tmp_path / "two.glb")
    assert pg.Body.load(tmp_path / "two.glb").center == pytest.approx([50, 0, 0])
    text = (
        PAD.export(file_type="dae").decode().replace("<up_axis>", '<unit name="mm" meter="0.001"/><up_axis>')
    )
    (tmp_path / "mm.dae").write_text(text)
    assert pg.Body.load(tmp_path / "mm.dae").volume == pytest.approx(4e-6)


def test_meshes_lie_where_mujoco_puts_them(tmp_path):
    trimesh.convex.convex_hull(np.random.default_rng(0).normal(size=(20, 3))).export(tmp_path / "m.obj")
    geom = '<frame euler="0.3 0 1"><geom type="mesh" mesh="m" pos="0.01 0 0.02" euler="1 2 3"/></frame>'
    asset = '<asset><mesh file="m.obj" scale="0.01 0.02 0.005" refpos="1 0 0.5" refquat="1 2 0 1"/></asset>'
    drawn = pg.import_report(probe(tmp_path, geom, asset), "sphere:0.05").grasp.meshes[0].vertices
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "hand.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    expected = model.mesh_vert @ data.geom_xmat[0].reshape(3, 3).T + data.geom_xpos[0]
    assert np.linalg.norm(expected[:, None] - drawn, axis=2).min(axis=1).max() < 1e-7


def test_includes_attachments_and_scenery(tmp_path):
    (tmp_path / "parts").mkdir()
    PAD.export(tmp_path / "parts/pad.stl")
    jaw = '<body name="jaw"><joint name="slide" type="slide" axis="1 0 0" range="0 0.04"/>'
    jaw += '<geom type="mesh" mesh="pad"/></body>'
    mjcf(tmp_path / "parts", jaw, '<asset><mesh file="pad.stl" scale=".001 .001 .001"/></asset>', "jaw.xml")
    side = '<body pos="{} 0 0" euler="0 0 {}"><attach model="jaw" body="jaw" prefix="{}"/></body>'.format
    sides = side(-0.045, 0, "l/") + side(0.045, np.pi, "r/")
    mjcf(tmp_path, sides, '<asset><model name="jaw" file="parts/jaw.xml"/></asset>', "both.xml")
    scenery = '<geom type="plane" size="1 1 1"/><body><freejoint/><geom size="0.03"/></body>'
    path = mjcf(tmp_path, scenery, '<include file="both.xml"/>')
    report = pg.import_report(path, "sphere:0.02", close=True)
    assert report.joints == pytest.approx({"l/slide": 0.02, "r/slide": 0.02}, abs=1e-5)
    assert len(report.grasp.contacts) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid XML"),
        ("<robot><link></robot>", "not valid XML.*line 1"),
        ("<svg/>", "not a hand"),
        ("<sdf/>", "Gazebo's SDF"),
        ('<!DOCTYPE r [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><robot name="&b;"/>', "entity"),
        ("<mujoco>" + "<body>" * 100_000, "nest deeper"),
        ("<mujoco>" + "<a/>" * 300_000 + "</mujoco>", "limit of 200,000 elements"),
        ('<mujoco><include file="hand.xml"/></mujoco>', "include itself"),
        (
            '<mujoco><worldbody><replicate count="1000"><replicate count="1000">'
            '<geom size="1"/></replicate></replicate></worldbody></mujoco>',
            "limit",
        ),
        ('<robot xmlns:xacro="x"><xacro:macro/></robot>', "xacro"),
        ('<mujoco><worldbody><geom sise="1"/></worldbody></mujoco>', "sise"),
        ('<robot name="r"><link name="a"/></robot>', "collision geometry"),
        (gripper_urdf(1, '<mesh filename="package://p/gone.stl"/>'), "gone.stl.*ROS_PACKAGE_PATH"),
        (gripper_urdf(1).replace('upper="0.04"', 'upper="0,04"'), "upper='0,04'"),
        (gripper_urdf(1).replace('mimic joint="left"', 'mimic joint="lft"'), "lft"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_hands(tmp_path, text, message):
    (tmp_path / "hand.xml").write_text(text, encoding="utf-8")
    with pytest.raises(pg.InputError, match=f"hand.xml.*{message}"):
        pg.load_hand(tmp_path / "hand.xml")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.stl", b"", "damaged"),
        ("a.stl", PAD.export(file_type="stl")[:300], "cut short"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\n", "point cloud"),
        ("a.obj", b"v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "finite"),
        ("a.obj", b"v 0 0 0\nf 1 2 3\n", "damaged"),
        ("a.ply", b"ply\nformat ascii 1.0\nelement face 99000000\nend_header\n", "limit of 2,000,000"),
        ("a.glb", b"glTF junk", "damaged"),
        ("a.dae", b'<!DOCTYPE r [<!ENTITY a "aa">]><COLLADA/>', "entity"),
        ("a.iges", b"", "must end in"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_meshes(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(pg.InputError, match=f"{name}.*{message}"):
        pg.Body.load(tmp_path / name)


def test_the_commands(tmp_path, capsys):
    output = str(tmp_path / "box.yaml")
    start = ["import", "gripper", "box:0.04,0.04,0.04", "--position", "-1e-3", "0", "0.06"]
    rest = ["--euler", "-90", "0", "0", "--axes", "xyz", "--degrees", "--torque", "12", "--torque", "left=10"]
    assert run([*start, *rest, "--close", "-o", output]) == 0
    assert "8 contacts" in capsys.readouterr().out
    assert pg.load(output).commands == {"left": 10, "right": 12}
    assert run([*start, "--joints", "0.029", "0.031", "--json"]) == 0
    out, err = capsys.readouterr()
    assert "in this order: left, right" in err
    assert set(json.loads(out)) == {
        "format",
        "grasp",
        "penetration",
        "near_misses",
        "warnings",
        "joints",
        "position",
        "wxyz",
        "settled",
        "shift",
        "turn_deg",
    }
    assert run([*start, "-o", output]) == 2
    assert "no contact" in capsys.readouterr().err
    assert run(["inspect", output]) == 0
    assert "left_jaw/4" in capsys.readouterr().out
    assert run(["inspect", "three_finger"]) == 0
    assert "0.01 thumb_base + 0.004 thumb_tip" in capsys.readouterr().out
    assert run(["inspect", "gripper", "--json"]) == 0
    hand = json.loads(capsys.readouterr().out)
    assert set(hand) == {
        "format",
        "name",
        "joints",
        "actuators",
        "couplings",
        "fingertips",
        "grasp_center",
        "notes",
    }
    assert hand["actuators"][0] == {
        "name": "left",
        "type": "nonbackdrivable",
        "arms": {"left": 1},
        "closing": 1,
        "max_effort": 100,
    }
