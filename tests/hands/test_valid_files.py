"""Valid meshes and hands give their true surface and limits, and damaged ones a message."""

import struct
import warnings
from math import pi, sin

import mujoco
import numpy as np
import pytest
from hands.builders import gripper_urdf, mjcf

import passivegrasp as pg
from passivegrasp.files.shipped import DATA
from passivegrasp.hands.reading.mesh_paths import find_mesh

# A U-shaped prism, 1 high. Its caps are concave polygons with an area of 7.
OUTLINE = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
POINTS = [(x, y, z) for z in (0, 1) for x, y in OUTLINE]
FACES = [
    list(range(7, -1, -1)),
    list(range(8, 16)),
    *([k, (k + 1) % 8, (k + 1) % 8 + 8, k + 8] for k in range(8)),
]
AREA = 2 * 7 + 16


def obj(relative=False, shift=0):
    vertices = "".join(f"v {x + shift} {y} {z}\n" for x, y, z in POINTS)
    return vertices + "".join(
        "f " + " ".join(str(k - 16 if relative else k + 1) for k in face) + "\n" for face in FACES
    )


def ply(layout, line_end="\n"):
    header = (
        f"ply\nformat {layout} 1.0\ncomment é\nelement vertex 16\nproperty double x\nproperty double "
        "y\nproperty double z\n"
        "property uchar red\nelement face 10\nproperty list uchar int vertex_index\nproperty uchar "
        "flag\nend_header\n"
    ).replace("\n", line_end)
    if layout == "ascii":
        rows = [(*point, 9) for point in POINTS] + [(len(face), *face, 1) for face in FACES]
        return (header + "".join(" ".join(map(str, row)) + line_end for row in rows)).encode()
    order = "<" if "little" in layout else ">"
    body = b"".join(struct.pack(f"{order}3dB", *point, 9) for point in POINTS)
    return header.encode() + body + b"".join(struct.pack(f"{order}B{len(f)}iB", len(f), *f, 1) for f in FACES)


def triangles():
    caps = [(0, 1, 4), (0, 4, 5), (1, 2, 3), (1, 3, 4), (0, 5, 6), (0, 6, 7)]
    faces = [c[::-1] for c in caps] + [tuple(k + 8 for k in c) for c in caps]
    return np.array(POINTS, float)[faces + [t for a, b, c, d in FACES[2:] for t in ((a, b, c), (a, c, d))]]


def binary_stl(header=b"solid made by a careless writer", count=None, tail=b""):
    facets = [struct.pack("<12fH", 0, 0, 0, *corners.ravel(), 0) for corners in triangles()]
    return (
        header.ljust(80)
        + struct.pack("<I", len(facets) if count is None else count)
        + b"".join(facets)
        + tail
    )


def text_stl():
    facet = "facet normal 0 0 0\nouter loop\n" + "vertex {} {} {}\n" * 3 + "endloop\nendfacet\n"
    return (
        "solid vertex of a part\n"
        + "".join(facet.format(*corners.ravel()) for corners in triangles())
        + "endsolid\n"
    )


MESHES = {
    "polygons.obj": obj().encode(),
    "relative.obj": obj(relative=True).replace("\n", "\r\n").encode(),
    "text.ply": ply("ascii"),
    "windows.ply": ply("ascii", "\r\n"),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
    "solid_header.stl": binary_stl(),
    "no_count.stl": binary_stl(b"", 0),
    "padded.stl": binary_stl(b"", tail=bytes(7)),
    "text.stl": text_stl().encode(),
    "capitals.STL": text_stl().upper().encode(),
}


@pytest.mark.parametrize("name", MESHES)
def test_each_file_gives_the_true_surface(tmp_path, name):
    (tmp_path / name).write_bytes(MESHES[name])
    body = pg.Body.load(tmp_path / name)
    a, b, c = body._shape.core.vertices[body._shape.core.faces.T]
    assert body.volume == pytest.approx(7)
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(AREA)  # a fan has more


def test_a_text_stl_with_decimal_commas_or_a_solid_that_is_cut_short(tmp_path):
    (path := tmp_path / "part.stl").write_text(text_stl().replace(".0", ",0e0"))
    assert pg.Body.load(path).volume == pytest.approx(7)
    path.write_text(text_stl() + text_stl()[:500])
    with pytest.raises(pg.InputError, match="cut short"):
        pg.Body.load(path)


def test_relative_indices_count_from_the_last_vertex_so_far(tmp_path):
    (tmp_path / "two.obj").write_text(obj(True) + obj(True, shift=10))
    body = pg.Body.load(tmp_path / "two.obj")
    assert (body.volume, body.center[0]) == pytest.approx((14, 6.5))


def test_an_open_can_weighs_as_the_closed_one():
    ring = [(0.02 * np.cos(a), 0.02 * np.sin(a)) for a in np.arange(32) * pi / 16]
    walls = [
        f for k in range(32) for f in ((k, (k + 1) % 32, 32 + k), ((k + 1) % 32, 32 + (k + 1) % 32, 32 + k))
    ]
    can = pg.Body.mesh([(x, y, z) for z in (0, 0.1) for x, y in ring], walls)
    report = pg.import_report("gripper", can, pose=(0, 0, 0.04), close=True, density=400)
    assert report.grasp.mass == pytest.approx(400 * 16 * 0.02**2 * sin(pi / 16) * 0.1)
    assert any("open mesh" in message for message in report.warnings)


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 5)):
        at, length = rng.integers(len(data) + 1), rng.integers(12)
        words = [
            b"",
            b"-1",
            b"nan",
            b"1e999",
            b"99999999999999999999",
            b"\xff\xfe",
            b"\0",
            b"\n",
            b"<",
            b'"',
            b"0",
        ]
        new = words[rng.integers(len(words))] if rng.random() < 0.7 else rng.bytes(length)
        data[at : len(data) if rng.random() < 0.05 else at + length] = new
    return bytes(data)


SEEDS = MESHES | {
    "mesh.msh": struct.pack(
        "<4i12f12i", 4, 0, 0, 4, *np.eye(4, 3).ravel(), 0, 1, 2, 0, 3, 1, 1, 3, 2, 2, 3, 0
    ),
    "hand.urdf": gripper_urdf(1).encode(),
    "hand.xml": (DATA / "hands" / "three_finger.xml").read_bytes(),
    "loads.csv": b"# measured in the lab\ntime;fx [kN];fy;fz\ns;kN;N;N\n0;1,5;2;3\n1;4;5;6\n",
}


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files_are_read_or_refused_with_a_message(tmp_path, name):
    rng, path, refused = np.random.default_rng(len(name)), tmp_path / name, 0
    read = (
        pg.load_hand if name.startswith("hand") else pg.load_task if name.endswith(".csv") else pg.Body.load
    )
    for _ in range(150):
        path.write_bytes(mutated(SEEDS[name], rng))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", pg.GraspWarning)
            try:
                read(path)
            except pg.InputError as error:
                refused += 1
                assert name in str(error)
    assert 0 < refused < 150


URDF = gripper_urdf()
ONE_MORE = (
    '<link name="extra">{}</link>'
    '<joint name="extra" type="{}"><parent link="palm"/><child link="extra"/></joint></robot>'
)
HANDS = {
    "ruler": URDF.replace("<link", "<!-- ---- ---- --><link", 1),
    "ampersand": URDF.replace("pincé", "R&D"),
    "empty box": URDF.replace(
        "</robot>",
        ONE_MORE.format('<collision><geometry><box size="0 0 0"/></geometry></collision>', "fixed"),
    ),
    "empty mesh": URDF.replace(
        "</robot>",
        ONE_MORE.format('<collision><geometry><mesh filename="empty.stl"/></geometry></collision>', "fixed"),
    ),
    "floating": URDF.replace("</robot>", ONE_MORE.format("", "floating")),
    "windows path": gripper_urdf(geometry='<mesh filename="Meshes\\Pad.stl" scale="0.01 0.01 0.01"/>'),
}


@pytest.mark.parametrize("name", HANDS)
def test_hands_that_other_tools_load(tmp_path, name):
    (tmp_path / "meshes").mkdir()
    (tmp_path / "meshes" / "pad.stl").write_bytes(binary_stl())
    (tmp_path / "empty.stl").write_bytes(bytes(84))
    (tmp_path / "hand.urdf").write_text(HANDS[name], encoding="utf-8")
    assert pg.load_hand(tmp_path / "hand.urdf").joints == ("left", "right")


def test_a_mesh_is_not_taken_from_another_package(tmp_path):
    for folder in ("urdf", "meshes"):
        (tmp_path / "arm" / folder).mkdir(parents=True)
    (tmp_path / "arm" / "package.xml").write_text("<package><name>arm</name></package>")
    (tmp_path / "arm" / "meshes" / "pad.stl").write_bytes(binary_stl())
    (path := tmp_path / "arm" / "urdf" / "hand.urdf").write_text(
        gripper_urdf(geometry='<mesh filename="package://gripper/meshes/pad.stl"/>'), "utf-8"
    )
    with pytest.raises(pg.InputError, match="gripper"):
        pg.load_hand(path)


def test_a_pinned_joint_stays(tmp_path):
    (tmp_path / "hand.urdf").write_text(
        URDF.replace('lower="0" upper="0.04"', 'lower="0.02" upper="0.02"', 1), "utf-8"
    )
    report = pg.import_report(tmp_path / "hand.urdf", "sphere:0.01", close=True, torque=10)
    assert report.joints == pytest.approx({"left": 0.02, "right": 0.03}, abs=1e-4)


def test_ranges_in_radians_that_are_read_as_degrees_get_a_warning(tmp_path):
    text = (
        (DATA / "hands" / "three_finger.xml")
        .read_text()
        .replace('"0 90"', '"0 1.57"')
        .replace('"0 100"', '"0 1.75"')
    )
    (tmp_path / "hand.xml").write_text(text)
    with pytest.warns(pg.GraspWarning, match='angle="radian"'):
        pg.load_hand(tmp_path / "hand.xml")


def test_an_error_keeps_its_line(tmp_path):
    path = mjcf(tmp_path, '\n\n<body>\n<geom size="1" typo="2"/></body>')
    with pytest.raises(pg.InputError, match="line 4"):
        pg.load_hand(path)


@pytest.mark.parametrize(
    ("name", "text", "format"),
    [
        ("hand.xml", '<robot type="Hand"><palm>palm.xml</palm><dof type="r"/><chain/></robot>', "GraspIt!"),
        ("hand.sdf", '<sdf version="1.9"><model name="m"/></sdf>', "SDF"),
        ("hand.usda", "#usda 1.0\n", "USD"),
        ("part.xml", "<mujocoinclude><asset/></mujocoinclude>", "include"),
    ],
)
def test_another_programs_format_is_named(tmp_path, name, text, format):
    (tmp_path / name).write_text(text)
    with pytest.raises(pg.InputError, match=format):
        pg.load_hand(tmp_path / name)


@pytest.mark.parametrize(
    ("actuator", "option"),
    [
        ('<motor joint="{}" forcerange="-50 5"/>', ""),
        ('<general joint="{}" dyntype="filter" dynprm="0.01" gainprm="5" ctrlrange="-1 1"/>', ""),
        (
            '<motor joint="{0}" ctrlrange="-5 5"/><motor joint="{0}" group="2" ctrlrange="-9 9"/>',
            '<option actuatorgroupdisable="2"/>',
        ),
    ],
)
def test_a_command_keeps_to_what_mujocos_actuator_can_give(tmp_path, actuator, option):
    jaws = "".join(
        f'<body pos="{-0.05 * s} 0 0"><joint name="{n}" type="slide" axis="{s} 0 0" range="0 0.04"/>'
        '<geom size="0.005"/></body>'
        for n, s in (("left", 1), ("right", -1))
    )
    path = mjcf(
        tmp_path, jaws, f"{option}<actuator>{actuator.format('left')}{actuator.format('right')}</actuator>"
    )
    model = mujoco.MjModel.from_xml_path(str(path))
    data = mujoco.MjData(model)
    data.ctrl[:] = 1000
    mujoco.mj_step(model, data, 300)
    grasp = pg.import_report(path, "sphere:0.02", close=True, torque=20).grasp
    assert grasp.joints[0].torque == pytest.approx(data.qfrc_actuator[0], rel=1e-3)


def test_a_file_url_with_a_drive_letter_keeps_the_drive_first(tmp_path):
    pad = tmp_path / "C:" / "hand" / "my pad.stl"  # on Windows, joining a drive to a folder gives the drive
    pad.parent.mkdir(parents=True)
    pad.touch()
    assert find_mesh("file:///C:/hand/my%20pad.stl", [tmp_path]) == (pad, None)
