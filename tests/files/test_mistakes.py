"""The field's usual mistakes get a warning with the fix, and sound grasps get none."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.files import parse_grasp

CASES = sorted((Path(__file__).parent.parent / "cases" / "grasps").glob("*.json"))
every_case = pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)


def doubts(data, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        parse_grasp(data, **options)
    return "\n".join(str(warning.message) for warning in caught)


def refusal(data):
    with pytest.raises(pg.InputError) as caught:
        parse_grasp(data)
    return str(caught.value)


def changed(parts, key, change):
    for part in parts:
        part[key] = change(np.array(part[key])).tolist()


@every_case
def test_no_false_alarm_wherever_the_origin_is(path):
    data = json.loads(path.read_text())
    assert doubts(data) == ""
    changed(data["contacts"], "position", lambda point: point + np.array([0.5, -9, 0.2]))
    changed(data["joints"], "origin", lambda point: point + np.array([0.5, -9, 0.2]))
    assert doubts(data | {"center_of_mass": [0.5, -9, 0.2]}) == ""


@every_case
def test_outward_normals(path):
    data = json.loads(path.read_text())
    changed(data["contacts"], "normal", np.negative)
    assert "out of the object" in doubts(data)
    assert doubts(data, warn=False) == ""


def test_one_outward_normal_is_named(pinch):
    pinch["contacts"][1]["normal"] = [1, 0, 0]
    assert "the normal at 'palm' seems to point out" in doubts(pinch)


def test_a_finger_in_the_bend_of_a_concave_object_is_sound(pinch):
    bend = {"name": "bend", "position": [0, 0.05, 0], "normal": [0, 1, 2], "friction": 0.5}
    assert doubts(pinch | {"contacts": [*pinch["contacts"], bend]}) == ""
    assert "'bend'" in doubts(pinch | {"contacts": [*pinch["contacts"], bend | {"normal": [0, 1, 0]}]})


def test_a_pinch_of_a_mugs_wall_is_sound(pinch):
    assert doubts(pinch | {"center_of_mass": [0.1, 0, 0]}) == ""


@every_case
@pytest.mark.parametrize("factor", [100, 1000])
def test_millimetres_and_centimetres(path, factor):
    data = json.loads(path.read_text())
    data.pop("center_of_mass", None)
    changed(data["contacts"], "position", lambda point: factor * point)
    changed(data["joints"], "origin", lambda point: factor * point)
    assert "units: {length: mm}" in refusal(data)
    assert doubts(data | {"units": {"length": "m"}}) == ""
    assert "torques have no unit" in refusal(data | {"units": {"length": "mm"}})
    assert doubts(data | {"units": {"length": "mm", "torque": "N m"}}) == ""


@every_case
def test_commands_that_open_the_fingers(path):
    data = json.loads(path.read_text())
    changed(data["joints"], "torque", np.negative)
    assert "opens the finger" in doubts(data)


def test_a_tendon_that_opens_the_finger_but_not_a_return_spring(pinch):
    del pinch["joints"][0]["torque"]
    drive = {"name": "cable", "type": "tendon", "arms": {"thumb": -0.01}, "command": 5}
    assert "of 'cable' opens the finger: it moves 'tip'" in doubts(pinch | {"drives": [drive]})
    assert doubts(pinch | {"drives": [drive | {"type": "spring"}]}) == ""
    assert doubts(pinch | {"drives": [drive | {"arms": {"thumb": 0.01}}]}) == ""


def test_radians_degrees_grams_and_newton_millimetres(pinch):
    assert "in radians, write 2.5" in doubts(pinch | {"normal_uncertainty_deg": 0.0436})
    assert doubts(pinch | {"normal_uncertainty_deg": 2.5}) == ""
    in_degrees = {"normal_uncertainty": 1.0, "units": {"angle": "rad"}}
    assert "57.3°" in doubts(pinch | in_degrees)
    assert "units: {mass: g}" in refusal(pinch | {"mass": 250})
    pinch["contacts"][0]["friction"] = 25
    assert "tangent" in doubts(pinch)
    pinch["joints"][0]["torque"] = 100
    assert "units: {torque: N mm}" in refusal(pinch)


def test_a_saved_grasp_opens_however_strong(pinch, tmp_path):
    pinch["joints"][0]["torque"] = 100
    grasp = parse_grasp(pinch | {"units": {"torque": "N m"}})
    pg.save(grasp, tmp_path / "strong.yaml")
    with pytest.warns(pg.GraspWarning, match="huge torque"):
        assert pg.load(tmp_path / "strong.yaml") == grasp
