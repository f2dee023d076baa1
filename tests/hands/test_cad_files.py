"""STEP, 3MF and GLB files give their solids in metres, wherever the file places them."""

import json
import struct
import sys
import zipfile
from math import pi

import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.hands.reading.mesh_files import read_mesh

STEP_UNITS = {
    0.001: "(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.))",
    1.0: "(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT($,.METRE.))",
    0.0254: "(CONVERSION_BASED_UNIT('INCH',#16) LENGTH_UNIT() NAMED_UNIT(#17))",
}


def shaft(radius, length, unit=0.001):
    """Return the STEP file of a cylinder that stands on the origin, along z. Its sizes are in metres."""
    r, h = f"{radius / unit:.12E}", f"{length / unit:.12E}"
    return f"""ISO-10303-21;
HEADER;
FILE_DESCRIPTION((''),'2;1');
FILE_NAME('shaft','',(''),(''),'','','');
FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));
ENDSEC;
DATA;
#1=APPLICATION_CONTEXT('');
#2=PRODUCT_CONTEXT('',#1,'mechanical');
#3=PRODUCT('shaft','shaft','',(#2));
#4=PRODUCT_DEFINITION_FORMATION('','',#3);
#5=PRODUCT_DEFINITION_CONTEXT('part definition',#1,'design');
#6=PRODUCT_DEFINITION('design','',#4,#5);
#7=PRODUCT_DEFINITION_SHAPE('','',#6);
#8=SHAPE_DEFINITION_REPRESENTATION(#7,#9);
#9=ADVANCED_BREP_SHAPE_REPRESENTATION('',(#26,#70),#10);
#10=(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#14))
GLOBAL_UNIT_ASSIGNED_CONTEXT((#11,#12,#13)) REPRESENTATION_CONTEXT('',''));
#11={STEP_UNITS[unit]};
#12=(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.));
#13=(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT());
#14=UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE(1.E-07),#11,'','');
#15={STEP_UNITS[0.001]};
#16=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#15);
#17=DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);
#20=CARTESIAN_POINT('',(0.,0.,0.));
#21=CARTESIAN_POINT('',(0.,0.,{h}));
#22=CARTESIAN_POINT('',({r},0.,0.));
#23=CARTESIAN_POINT('',({r},0.,{h}));
#24=DIRECTION('',(0.,0.,1.));
#25=DIRECTION('',(1.,0.,0.));
#26=AXIS2_PLACEMENT_3D('',#20,#24,#25);
#27=AXIS2_PLACEMENT_3D('',#21,#24,#25);
#30=VERTEX_POINT('',#22);
#31=VERTEX_POINT('',#23);
#32=CIRCLE('',#26,{r});
#33=CIRCLE('',#27,{r});
#34=VECTOR('',#24,1.);
#35=LINE('',#22,#34);
#36=EDGE_CURVE('',#30,#30,#32,.T.);
#37=EDGE_CURVE('',#31,#31,#33,.T.);
#38=EDGE_CURVE('',#30,#31,#35,.T.);
#40=ORIENTED_EDGE('',*,*,#36,.T.);
#41=ORIENTED_EDGE('',*,*,#38,.T.);
#42=ORIENTED_EDGE('',*,*,#37,.F.);
#43=ORIENTED_EDGE('',*,*,#38,.F.);
#44=ORIENTED_EDGE('',*,*,#36,.F.);
#45=ORIENTED_EDGE('',*,*,#37,.T.);
#50=EDGE_LOOP('',(#40,#41,#42,#43));
#51=EDGE_LOOP('',(#44));
#52=EDGE_LOOP('',(#45));
#53=FACE_OUTER_BOUND('',#50,.T.);
#54=FACE_OUTER_BOUND('',#51,.T.);
#55=FACE_OUTER_BOUND('',#52,.T.);
#60=CYLINDRICAL_SURFACE('',#26,{r});
#61=PLANE('',#26);
#62=PLANE('',#27);
#63=ADVANCED_FACE('',(#53),#60,.T.);
#64=ADVANCED_FACE('',(#54),#61,.F.);
#65=ADVANCED_FACE('',(#55),#62,.T.);
#66=CLOSED_SHELL('',(#63,#64,#65));
#70=MANIFOLD_SOLID_BREP('',#66);
ENDSEC;
END-ISO-10303-21;
"""


@pytest.fixture
def step(tmp_path):
    pytest.importorskip("cascadio")

    def write(text, name="pièce 1.STEP"):
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize("unit", STEP_UNITS)
@pytest.mark.parametrize("radius", [0.002, 0.02, 0.5])
def test_a_step_shaft_is_in_metres_and_within_a_twentieth_of_a_millimetre(step, unit, radius):
    path = step(shaft(radius, 0.1, unit))
    body = pg.Body.load(path)
    assert body.volume == pytest.approx(pi * radius**2 * 0.1, rel=2e-3)
    assert body.center == pytest.approx([0, 0, 0.05], abs=1e-6)
    vertices, faces = read_mesh(path)
    wall = vertices[faces[np.ptp(vertices[faces, 2], axis=1) > 1e-6], :2]
    middles = (wall + np.roll(wall, 1, axis=1)) / 2
    assert np.abs(np.linalg.norm(middles, axis=2) - radius).max() < 5e-5


def test_a_step_file_is_an_object_of_the_commands(step, cli):
    path = step(shaft(0.02, 0.1), "shaft.stp")
    ran = cli(f"import gripper {path.name} --position 0 0 0.03 --close --torque 12")
    assert ran.status == 0
    assert [abs(c["position"][0]) for c in ran.json["contacts"]] == pytest.approx(
        [0.02] * len(ran.json["contacts"]), abs=1e-4
    )


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text[:1500],
        lambda text: text.replace("#66=CLOSED", "#66=("),
        lambda text: text.replace("#60=CYL", "#69=CYL"),
        lambda text: text.replace("#62=PLANE", "#69=PLANE"),
    ],
)
def test_a_damaged_step_file_is_refused(step, damage, capfd):
    with pytest.raises(pg.InputError, match=r"pièce 1\.STEP: "):
        pg.Body.load(step(damage(shaft(0.02, 0.1))))
    assert capfd.readouterr().out == ""


def test_without_the_extra_the_error_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cascadio", None)
    (tmp_path / "shaft.step").write_text(shaft(0.02, 0.1))
    with pytest.raises(pg.InputError, match=r"shaft\.step: .*passivegrasp\[step\]"):
        pg.Body.load(tmp_path / "shaft.step")


CORNERS = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
QUADS = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
TRIANGLES = QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
PRODUCTION = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06"


def cube(number, half=1):
    vertices = "".join('<vertex x="{}" y="{}" z="{}"/>'.format(*corner) for corner in half * CORNERS)
    faces = "".join('<triangle v1="{}" v2="{}" v3="{}"/>'.format(*face) for face in TRIANGLES)
    mesh = f"<mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh>"
    return f'<object id="{number}">{mesh}</object>'


def model(objects, items="", unit=""):
    return (
        f'<model {unit} xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" '
        f'xmlns:p="{PRODUCTION}"><resources>{objects}</resources><build>{items}</build></model>'
    )


def packed(folder, **parts):
    with zipfile.ZipFile(folder / "part.3mf", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(f"3D/{name.replace('root', '3dmodel')}.model", text)
    return folder / "part.3mf"


@pytest.mark.parametrize(
    ("unit", "metres"),
    {
        None: 1e-3,
        "micron": 1e-6,
        "millimeter": 1e-3,
        "centimeter": 0.01,
        "inch": 0.0254,
        "foot": 0.3048,
        "meter": 1,
    }.items(),
)
def test_a_3mf_file_is_in_its_own_unit(tmp_path, unit, metres):
    item = '<item objectid="1" transform="1 0 0 0 1 0 0 0 1 10 0 0"/>'
    body = pg.Body.load(packed(tmp_path, root=model(cube(1), item, f'unit="{unit}"' if unit else "")))
    assert body.bounds / metres == pytest.approx(np.array([[9, -1, -1], [11, 1, 1]]))


def test_a_slicers_project_places_its_components(tmp_path):
    components = (
        '<component p:path="/3D/other.model" objectid="1" transform="-1 0 0 0 1 0 0 0 1 10 0 0"/>'
        '<component p:path="/3D/other.model" objectid="2"/>'
    )
    root = model(f'<object id="3"><components>{components}</components></object>', '<item objectid="3"/>')
    body = pg.Body.load(packed(tmp_path, root=root, other=model(cube(1) + cube(2, half=2))))
    assert (body.volume * 1e9, body.center[0] * 1e3) == pytest.approx((8 + 64, 80 / 72))


def test_a_3mf_file_that_is_damaged_or_too_large(tmp_path, monkeypatch):
    with pytest.raises(pg.InputError, match=r"part\.3mf: .*'yard'"):
        pg.Body.load(packed(tmp_path, root=model(cube(1), '<item objectid="1"/>', 'unit="yard"')))
    path = packed(tmp_path, root=" " * 100_000)
    with pytest.raises(pg.InputError, match=r"part\.3mf: damaged"):
        pg.Body.load(path)
    monkeypatch.setattr("passivegrasp.hands.reading.mesh_files.MOST_MESH_BYTES", 50_000)
    with pytest.raises(pg.InputError, match="larger than the limit"):
        pg.Body.load(path)


def glb(folder, accessor=(), node=(), mesh=()):
    """Write a cube of 4 cm, whose positions are 16-bit integers."""
    blob = np.pad(100 * CORNERS, ((0, 0), (0, 1))).astype("<i2").tobytes() + TRIANGLES.astype("<u2").tobytes()
    header = {
        "asset": {"version": "2.0"},
        "extensionsRequired": ["KHR_mesh_quantization"],
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, "scale": [2e-4] * 3, **dict(node)}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}], **dict(mesh)}],
        "accessors": [
            {"bufferView": 0, "count": 8, "type": "VEC3", "componentType": 5122, **dict(accessor)},
            {"bufferView": 1, "count": 36, "type": "SCALAR", "componentType": 5123},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": 64, "byteStride": 8},
            {"buffer": 0, "byteOffset": 64, "byteLength": 72},
        ],
        "buffers": [{"byteLength": len(blob)}],
    }
    text = json.dumps(header).encode().ljust(1000)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(blob), b"BIN") + blob
    (folder / "cube.glb").write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks)
    return folder / "cube.glb"


def test_a_glb_file_of_whole_numbers(tmp_path):
    assert pg.Body.load(glb(tmp_path)).volume == pytest.approx(0.04**3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"accessor": {"normalized": True}}, "quantized"),
        ({"accessor": {"sparse": {"count": 1}}}, "sparse"),
        ({"mesh": {"weights": [0, 0.5]}}, "morph"),
        ({"node": {"skin": 0}}, "skin"),
        ({"node": {"extensions": {"EXT_mesh_gpu_instancing": {}}}}, "instanc"),
    ],
)
def test_what_would_move_a_glb_files_vertices_unseen_is_refused(tmp_path, change, message):
    with pytest.raises(pg.InputError, match=rf"cube\.glb: .*{message}"):
        pg.Body.load(glb(tmp_path, **change))
