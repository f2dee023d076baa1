"""A grasp file means the same however people and their tools save it."""

import codecs
import json

import pytest

import passivegrasp as pg
from passivegrasp.files import parse_grasp

pytestmark = pytest.mark.filterwarnings("error")

YAML = """\
# A pinch
format: passivegrasp/1
name: pincé
joints:
  - name: thumb
    origin: [-4e-2, -1E-1, 0]
    axis: [0, 0, -1]
    torque: 100e-3
contacts:
  - &first {name: tip, position: [-.04, 0, 0], normal: [+1, 0., 0], friction: 0.45, joint: thumb}
  - {<<: *first, name: palm, position: [0.04, 0, 0], normal: [-1, 0, 0], joint: ~}
"""

SAVED_AS = {
    "clean": str.encode,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n\n" + text.replace("\n", "  \n\n")).encode(),
}


@pytest.mark.parametrize("name", ["g.json", "g.yaml", "G.JSON", "json.txt", "yaml.txt"])
@pytest.mark.parametrize("way", SAVED_AS)
def test_same_grasp(pinch, written, name, way):
    text = YAML if "yaml" in name else json.dumps(pinch, indent=2, ensure_ascii=False)
    assert pg.load(written(name, SAVED_AS[way](text))) == parse_grasp(pinch)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# A pinch", "%YAML 1.1\n---"),
        ("joint: ~}\n", "joint: }\ndrives:\n...\n---\n"),
        ("0.45", "'0.45'"),
        ("100e-3", "0,1"),
        ("-1]\n", "−1]\n    type: Revolute\n"),
        ("axis: [", "axis: !!python/tuple ["),
    ],
)
def test_other_spellings_in_yaml(pinch, written, old, new):
    assert pg.load(written("g.yaml", YAML.replace(old, new))) == parse_grasp(pinch)


@pytest.mark.parametrize(
    "name", ["1", "007", "1.10", "1e3", "no", "on", "true", "2024-01-02", "0x1F", ".inf"]
)
def test_yaml_names_stay_as_written(written, name):
    text = YAML.replace("thumb", name) + f"drives: [{{name: d, type: stop, arms: {{{name}: 1}}}}]"
    grasp = pg.load(written("g.yaml", text))
    assert grasp.joints[0].name == grasp.contacts[0].joint == name
    assert grasp.drives[0].arms == {name: 1}


def test_json_names_may_be_numbers(pinch):
    pinch["joints"][0]["name"], pinch["contacts"][0]["joint"] = 1, "1"
    assert parse_grasp(json.dumps(pinch)).commands == {"1": 0.1}


FAULTS = [
    (
        "friction: 0.45",
        "frction: 0.45",
        r"contacts\[0\] \('tip'\): unknown key 'frction'. Did you mean 'friction'",
    ),
    ("friction: 0.45", "mu: 0.45", "Did you mean 'friction'"),
    ("torque:", "Torque:", "Did you mean 'torque'"),
    ("format:", "fromat:", "Did you mean 'format'"),
    ("name: pincé", "units: {lenght: mm}", "units: unknown key 'lenght'. Did you mean 'length'"),
    ("name: pincé", "units: {length: yards}", "units: length: unknown unit of length 'yards'"),
    ("name: pincé", "units: {force: MN}", "unknown unit of force 'MN'"),
    ("name: pincé", "units: mm", "units: expected a mapping"),
    ("name: pincé", "normal_uncertainty: 2.5", "has no unit"),
    ("name: pincé", "limits: [{name: a, at_most: 1, terms: {torq: 1}}]", "terms: .*Did you mean 'torque'"),
    ("name: pincé", "name: a\nname: b", "line 4: the key 'name' is repeated"),
    (" friction: 0.45,", "", r"\('tip'\): the key 'friction' is missing"),
    ("format: passivegrasp/1", "", "'format' is missing; add it, with the value 'passivegrasp/3'"),
    ("passivegrasp/1", "passivegrasp/4", "upgrade"),
    ("passivegrasp/1", "passivegrasp-task/1", "is this a grasp file"),
    ("0.45", ".nan", "friction: expected a number, not '.nan'"),
    ("0.45", "1e999", "friction: .*finite number"),
    ("0.45", "true", "friction: expected a number, not 'true'"),
    ("0.45", "", "friction: expected a number, not nothing"),
    ("0.45", "0,45", "decimal point"),
    ("0.45", "-0.45", "contact 'tip': friction must not be negative"),
    ("100e-3", "1,000", "may be a fraction or mean 1000"),
    ("[+1, 0., 0]", "[0, 0, 0]", "contact 'tip': normal is zero"),
    ("[+1, 0., 0]", "[1, 0]", "normal: needs 3 entries, but has 2"),
    ("[-.04, 0, 0]", "[-0,04, 0, 0]", "position: takes 3 entries, but has 4.*decimal points"),
    ("joint: thumb", "joint: thmb", "Did you mean 'thumb'"),
    ("torque: 100e-3", "parent: thumb", "cycle"),
    ("name: palm", "name: tip", "duplicate name"),
    ("    axis", "\taxis", "line 7.*tabs"),
    ("# A pinch", "a: 1\n---", "more than one YAML document"),
    ("pincé", "!!python/object/apply:os.getcwd []", "line 3: the tag .* is not read"),
    ("pincé", "&loop [*loop]", "nested deeper"),
    ("pincé", '"\\UFFFFFFFF"', "not valid YAML"),
    ("pincé", "\x07", "not valid YAML"),
]


@pytest.mark.parametrize(("old", "new", "message"), FAULTS)
def test_a_fault_names_the_file_the_field_and_the_fix(written, old, new, message):
    with pytest.raises(pg.InputError, match=rf"g\.yaml: .*{message}"):
        pg.load(written("g.yaml", YAML.replace(old, new)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"name": "a", "mass": 1, "mass": 2}', "the key 'mass' is repeated in 'a'"),
        ('{"contacts": [],\n}', "remove the comma"),
        ('{\n// note\n"contacts": []}', "line 2.*no comments"),
        ("{'contacts': []}", "double quotes"),
        ('{"contacts": [', "ends too early"),
        ("{}\n{}", "one document"),
        ('{"format": "passivegrasp/1", "contacts": [], "mass": NaN}', "mass: expected a finite number"),
        ('{"format": "passivegrasp/1", "contacts": [], "mass": true}', "mass: expected a number"),
        ("[1, 2]", "not a grasp"),
        (" \n", "empty"),
        (b"PK\x03\x04\x00\x00\xff", "binary"),
        ("{}".encode("utf-16")[:-1], "not valid JSON"),
    ],
)
def test_faults_in_json(written, content, message):
    with pytest.raises(pg.InputError, match=rf"g\.json: .*{message}"):
        pg.load(written("g.json", content))


def test_a_wrong_path_suggests_the_right_one(written):
    path = written("pinch.yaml", YAML)
    with pytest.raises(pg.InputError, match=r"no such file. Did you mean .*pinch\.yaml"):
        pg.load(path.with_name("pinch.yml"))
    with pytest.raises(pg.InputError, match="folder"):
        pg.load(path.parent)
