from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import passivegrasp as pg

SAMPLES = Path(__file__).parents[1] / "samples"
WRENCHES = np.array([[0, 0, -1.5, 0, 0, 0], [0.25, 0, -1.5, 0.004, 0, 0], [0, 0, 0.1, 0, 0, 0]])
FORMAT = "format: passivegrasp-task/1\n"


def read(folder, name, text, grasp=None, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return pg.load_task(folder / name, grasp)


def assert_is_the_sample(task):
    assert task.wrenches == pytest.approx(WRENCHES)
    assert (task.names, task.positions.tolist(), task.path) == (
        ("lift", "twist", "dépose"),
        [0, 0.5, 2],
        True,
    )


@pytest.mark.parametrize("suffix", ["csv", "json", "yaml"])
def test_the_first_format_opens(suffix):
    assert_is_the_sample(pg.load_task(SAMPLES / f"task_v1.{suffix}"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spreadsheet_from_a_force_sensor(tmp_path, encoding):
    text = (
        "Essai 3;;;;\r\n\r\nName;T (ms);Fx [N];FZ [N];Tx (N·mm)\r\n"
        "lift;0;0;-1,5;0\r\ntwist;500;0,25;-1,5;4\r\n;;;;\r\ndépose;2000;0;1,0E-01;0\r\n"
    )
    assert_is_the_sample(read(tmp_path, "essai é.CSV", text, encoding=encoding))


def test_bare_numbers_are_a_list(tmp_path):
    np.savetxt(tmp_path / "loads.txt", WRENCHES)
    task = pg.load_task(tmp_path / "loads.txt")
    assert (task.wrenches.tolist(), task.path) == (WRENCHES.tolist(), False)


@pytest.mark.parametrize(("word", "path"), [("true", True), ("no", False)])
def test_yaml_keeps_names_as_text_and_reads_path(tmp_path, word, path):
    text = f"{FORMAT}path: {word}\nwrenches:\n- [0, 0, 1e-3]\n- {{name: no, wrench: [0, 1, 0]}}\n"
    task = read(tmp_path, "t.yaml", text)
    assert (task.names, task.path, task.wrenches[0, 2]) == ((None, "no"), path, 0.001)


def test_pouring_takes_its_own_mass_or_the_grasps(tmp_path, table):
    text = FORMAT + "units: {mass: g}\npouring: {axis: [0, 1, 0], angle_deg: 90, step_deg: 90%s}"
    heavy = replace(table, mass=2.0)
    assert read(tmp_path, "t.yaml", text % ", mass: 500", heavy).wrenches[1, 0] == pytest.approx(
        0.5 * 9.80665
    )
    assert read(tmp_path, "t.yaml", text % "", heavy).wrenches[1, 0] == pytest.approx(2 * 9.80665)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.yaml", "wrenches: [[0, 0, 1]]", "'format' is missing"),
        ("t.yaml", "format: passivegrasp-task/2", "upgrade"),
        ("t.yaml", "format: passivegrasp/1\ncontacts: []", "is this a task file"),
        ("t.yaml", FORMAT + "wrenchs: []", "Did you mean 'wrenches'"),
        ("t.yaml", FORMAT + "wrenches: [{wrench: [0, 0, 1], nme: a}]", "Did you mean 'name'"),
        ("t.yaml", FORMAT + "wrenches: [[0, 0, 1], [0, 1]]", r"wrenches\[1\] must be a list of 3 or 6"),
        ("t.yaml", FORMAT + "wrenches: [0, 0, 1]", r"wrenches\[0\].*list of numbers"),
        ("t.yaml", FORMAT + "wrenches: [{wrench: [0, 0, 1], time: 0}, [0, 0, 1]]", "'time' is missing"),
        ("t.yaml", FORMAT + "pouring: {axis: [1, 0, 0], angle_deg: 90}", "pouring: the object's mass"),
        ("t.yaml", FORMAT, "either"),
        ("t.json", "[[0, 0, 1]]", "not a task"),
        ("t.csv", "fx,fy,fzz\n1,2,3", "Did you mean 'fz'"),
        ("t.csv", "fx,fy,fz\n1,2,3\n1,,3", "line 3, column 'fy'"),
        ("t.csv", "fx,mx,tx\n1,2,3", "repeats"),
        ("t.csv", "fx [mm],fy\n1,2", "unit of force"),
        ("t.csv", "name,time\na,1", "no column holds a load"),
        ("t.csv", "fx,format\n1,passivegrasp-task/9", "upgrade"),
        pytest.param("t.csv", "fx\n" + "1\n" * 50_001, "limit of 50,000", id="long"),
        ("t.xlsx", "", "save the sheet as CSV"),
    ],
)
def test_a_fault_names_the_file_and_the_fix(tmp_path, name, text, message):
    with pytest.raises(pg.InputError, match=message) as caught:
        read(tmp_path, name, text)
    assert name in str(caught.value)
