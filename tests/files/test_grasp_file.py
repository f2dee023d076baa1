"""Grasp files keep every field, in any units, and old files still open."""

import dataclasses
import json
import math
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

import passivegrasp as pg
from passivegrasp.files import grasp_to_dict, parse_grasp, schema
from passivegrasp.files.examples import GRASPS
from passivegrasp.files.grasp_file import to_json, to_yaml
from passivegrasp.text.documents import read_document

pytestmark = pytest.mark.filterwarnings("error")

TESTS = Path(__file__).parent.parent
EVERY_KEY = TESTS / "samples" / "grasp_v1.yaml"
PADS = TESTS / "samples" / "grasp_v3.yaml"
CASES = sorted((TESTS / "cases" / "grasps").glob("*.json"))
TRIANGLE = pg.Mesh("côté", "object", np.array([[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0]]), np.array([[0, 1, 2]]))


def test_sample_in_workshop_units_is_read_in_si():
    grasp = pg.load(EVERY_KEY)
    tip, (_, middle, jaw), (cable, spring) = grasp.contacts[0], grasp.joints, grasp.drives
    assert grasp.name == "pince à câble"
    assert (grasp.mass, *grasp.center_of_mass) == pytest.approx((0.05, 0, 0, 0.005))
    assert grasp.normal_uncertainty_deg == pytest.approx(math.degrees(0.05))
    assert (*tip.position, tip.max_force) == pytest.approx((-0.04, 0, 0, 30))
    assert (*middle.axis, middle.max_torque) == pytest.approx((0, 0, -1, 1.5))
    assert (jaw.torque, jaw.max_torque) == (2.5, 20)  # a prismatic joint's command is a force
    assert (cable.arms["knuckle"], cable.command, cable.max_effort) == pytest.approx((0.01, 25, 200))
    assert (spring.arms["middle"], spring.command) == pytest.approx((1, -0.002))
    terms = grasp.limits[1].terms
    assert (terms.torque["knuckle"], *terms.wrench) == pytest.approx((10, 1, 0, 0, 0, 0, 10))


def test_sample_with_meshes_opens():
    grasp = pg.load(TESTS / "samples" / "grasp_v1.json")
    assert grasp.commands == {"finger1": 0.1, "finger2": 0.1, "finger3": 0.05}
    (mesh,) = grasp.meshes
    assert (mesh.name, mesh.role, mesh.faces.shape) == ("cube", "object", (12, 3))
    assert np.abs(mesh.vertices) == pytest.approx(np.full((8, 3), 0.04))


def test_sample_with_pads_is_read_and_written():
    grasp = pg.load(PADS)
    corner, tip = grasp.contacts[0], grasp.contacts[-1]
    assert [contact.name for contact in grasp.contacts] == ["jaw/1", "jaw/2", "jaw/3", "jaw/4", "tip"]
    assert (*corner.position, corner.stiffness) == pytest.approx((-0.02, -0.01, -0.01, 1e4))
    assert tip.rubs_at == pytest.approx((0.02, 0.001, 0))
    assert grasp.base == pytest.approx([0, -0.980665, 0, 0, 0, 0])
    assert (grasp.normal_doubt_deg, grasp.hand.approach) == (2.5, (0, 0, 1))
    assert grasp.hand.controls == ({"slide": 0}, {"slide": 10})
    for write in (to_json, to_yaml):
        again = parse_grasp(write(grasp_to_dict(grasp)))
        assert again == grasp and again.hand == grasp.hand


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_format_takes_every_key_and_the_newest_is_written(version):
    grasp = parse_grasp(read_document(PADS) | {"format": f"passivegrasp/{version}"})
    assert grasp == pg.load(PADS) and grasp_to_dict(grasp)["format"] == "passivegrasp/3"


def test_a_stated_uncertainty_of_zero_overrides_the_doubt():
    assert parse_grasp(read_document(PADS) | {"normal_uncertainty_deg": 0}).normal_doubt_deg == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": [0, 0, 0]}, "'jaw': a pad has corners in place of a position"),
        ({"corners": None}, "'jaw': the key 'position' is missing"),
        ({"corners": [[0, 0, 0]]}, "'jaw': corners must list two or more"),
        ({"normal": [0, 1, 0]}, "'jaw': corners lie 0.02 m apart along the normal"),
        ({"rubs_at": [0, 0, 0]}, "'jaw': rubs_at follows from the corners"),
    ],
)
def test_a_bad_pad_is_named(change, message):
    data = read_document(PADS)
    with pytest.raises(pg.InputError, match=message):
        parse_grasp(data | {"contacts": [data["contacts"][0] | change]})


def test_a_drive_gives_its_joints_torque_in_the_files_unit(pinch):
    pinch["units"] = {"force": "lbf", "torque": "lbf·in"}
    pinch["joints"] += [{"name": "slide", "type": "prismatic", "origin": [0, 0, 0], "axis": [1, 0, 0]}]
    pinch["drives"] = [{"name": "screw", "arms": {"thumb": 2, "slide": 3}, "command": 5}]
    (drive,) = parse_grasp(pinch).drives
    assert drive.arms["thumb"] * drive.command == pytest.approx(10 * 0.112984829)
    assert drive.arms["slide"] * drive.command == pytest.approx(15 * 4.44822162)


@pytest.mark.parametrize("unit", ["N mm", "Nmm", "N·mm", "N*mm", "n-mm", "mN m"])
def test_spellings_of_a_unit(pinch, unit):
    assert parse_grasp(pinch | {"units": {"torque": unit}}).joints[0].torque == pytest.approx(1e-4)


@pytest.mark.parametrize(
    ("entry", "part"),
    [
        (schema.ContactEntry, pg.Contact),
        (schema.JointEntry, pg.Joint),
        (schema.DriveEntry, pg.Drive),
        (schema.LimitEntry, pg.Limit),
        (schema.TermsEntry, pg.Linear),
        (schema.HandEntry, pg.HandState),
    ],
)
def test_keys_mirror_the_model(entry, part):
    pad_keys = {"corners", "outline"}
    assert set(entry.model_fields) - pad_keys == {field.name for field in dataclasses.fields(part)}


@pytest.mark.parametrize("suffix", ["json", "yaml", "YML"])
def test_round_trip_keeps_every_field(tmp_path, suffix):
    grasp = dataclasses.replace(pg.load(EVERY_KEY), meshes=[TRIANGLE])
    pg.save(grasp, tmp_path / f"saved.{suffix}")
    moved = tmp_path.rename(tmp_path.with_name(f"{tmp_path.name} moved"))
    again = pg.load(moved / f"saved.{suffix}")
    assert again == grasp
    (mesh,) = again.meshes
    assert (mesh.name, mesh.role) == ("côté", "object")
    assert np.array_equal(mesh.vertices, TRIANGLE.vertices) and np.array_equal(mesh.faces, TRIANGLE.faces)
    assert pg.load(moved / f"saved.{suffix}", meshes=False).meshes == ()


AWKWARD = [
    "1",
    "1.10",
    "no",
    "null",
    "~",
    "<<",
    "1e3",
    " a: b ",
    "[x",
    "#",
    "*a",
    "'",
    "a\nb",
    "\x85",
    "x" * 200,
]


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(AWKWARD) | st.text(min_size=1), st.floats(-1e30, 1e30))
def test_any_name_and_number_survive(name, number):
    joint = pg.Joint(name, (number, 0, 0), (number, 1, 1))
    grasp = pg.Grasp([], [joint], drives=[pg.Drive(f"{name}!", {name: 1.0})], name=name)
    for write in (to_json, to_yaml):
        assert parse_grasp(write(grasp_to_dict(grasp)).encode(), warn=False) == grasp


@pytest.mark.parametrize("damage", ["missing", "garbage", "cut", "pickled", "folder"])
def test_bad_meshes_are_only_a_warning(tmp_path, damage):
    grasp = dataclasses.replace(pg.example("cube"), meshes=[TRIANGLE])
    pg.save(grasp, tmp_path / "cube.json")
    sidecar = tmp_path / "cube.json.meshes.npz"
    content = sidecar.read_bytes()
    sidecar.unlink()
    if damage == "pickled":
        np.savez(sidecar, format=np.array([{"a": 1}], dtype=object))
    elif damage == "folder":
        sidecar.mkdir()
    elif damage != "missing":
        sidecar.write_bytes(b"nonsense" if damage == "garbage" else content[:-40])
    with pytest.warns(pg.GraspWarning, match=r"cube\.json\.meshes\.npz.*will not be drawn"):
        again = pg.load(tmp_path / "cube.json")
    assert again == grasp and again.meshes == ()


def test_text_bytes_and_data_give_the_same_grasp(pinch):
    text = json.dumps(pinch)
    assert parse_grasp(text) == parse_grasp(text.encode("utf-16")) == parse_grasp(pinch)
    assert parse_grasp(pinch | {"meshes": "absent.npz"}).meshes == ()


def test_examples_match_the_reference_grasps():
    for name in set(GRASPS) - {"barrett"}:
        assert pg.example(name) == pg.load(TESTS / "cases" / "grasps" / f"{name}.json")
    assert pg.example("barrett").contacts == pg.load(TESTS / "cases/grasps/barrett_box_12.json").contacts
    with pytest.raises(pg.InputError, match="Did you mean 'package'"):
        pg.example("pakage")


def test_shipped_schema_is_current():
    assert json.loads(schema.SCHEMA_PATH.read_text()) == schema.json_schema(), "run `make schema`"


def test_schema_accepts_good_files_and_refuses_bad_ones(pinch):
    validator = jsonschema.Draft202012Validator(json.loads(schema.SCHEMA_PATH.read_text()))
    validator.check_schema(validator.schema)
    for path in [EVERY_KEY, PADS, *CASES]:
        validator.validate(YAML(typ="safe").load(path))
    validator.validate(grasp_to_dict(pg.load(EVERY_KEY)))
    for change in ({"frction": 1}, {"friction": -1}, {"normal": [1, 0]}, {"position": "origin"}):
        assert not validator.is_valid(pinch | {"contacts": [pinch["contacts"][0] | change]})
