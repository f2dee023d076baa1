"""Tables of poses. The shipped gripper's pads meet a 40 mm ball at joint values of 30 mm, and hold 2 μ F."""

import pickle
import shutil

import pandas as pd
import pytest
import trimesh
from batch.pinches import rows_of

import passivegrasp as pg
from passivegrasp.batch.sources.pose_table import pose_table

CLEAN = """id,object,object_x,object_y,object_z,left,right,friction,torque
007,sphere:0.02,0,0,0.06,0.03,0.03,0.5,4
no,sphere:0.025,0,0,0.06,0.025,0.025,0.25,12
"""
SPREADSHEET = """Grasps of Zoë

ID;Object;Object X [mm];Object Y [mm];Object Z (mm);Left [mm];Right [mm];Friction;Torque [N]
007;sphere:0.02;0;0;60;30,0;30;0,5;4
;;;;;;;;
no;sphere:0.025;0;0;60;25;25;0,25;1,2e1
"""
ASKED = {"hand": "gripper", "directions": [(0, 1, 0)], "normal_uncertainty_deg": 0}


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "poses.csv").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        return tmp_path / "poses.csv"

    return write


def loads(labels):
    return {id: row["safe_load_min"] for id, row in rows_of(labels).items()}


@pytest.mark.parametrize(
    ("text", "encoding"), [(CLEAN, "utf-8"), (SPREADSHEET, "utf-16"), (SPREADSHEET, "utf-8-sig")]
)
def test_csv(label, table, text, encoding):
    assert loads(label(table(text, encoding), **ASKED)) == pytest.approx({"007": 4, "no": 6}, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Positions in mm\n" + CLEAN, "'object_x' states no unit, but line 1 mentions mm"),
        (CLEAN.replace("object_z", "object_z [mm]"), "'object_x' states no unit, but 'object_z' is in mm"),
    ],
)
def test_a_unit_that_may_be_meant_for_other_columns_is_refused(table, text, message):
    with pytest.raises(pg.InputError, match=message):
        pose_table(table(text), {}, hand="gripper")


def test_parquet_has_the_same_grasps_as_csv(label, table, tmp_path):
    pd.read_csv(table(CLEAN), dtype={"id": str}).set_axis([5, 3]).to_parquet(tmp_path / "poses.parquet")
    assert loads(label(tmp_path / "poses.parquet", **ASKED)) == pytest.approx({"007": 4, "no": 6}, rel=1e-3)
    assert len(rows_of(label(table(CLEAN), **ASKED))) == 2  # no change is seen


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("hand_qx,hand_qy,hand_qz,hand_qw", "0,0,0.70710678,0.70710678"),
        ("hand_roll [deg],hand_pitch [deg],hand_yaw [deg]", "0,0,90"),
    ],
)
def test_a_turned_hand_has_its_jaws_along_y(label, table, columns, cells):
    path = table(f"hand_x,hand_y,hand_z,{columns},left,right\n0,0,-0.06,{cells},0.031,0.03\n")
    labels = label(path, hand="gripper", objects="sphere:0.02", torque=4, normal_uncertainty_deg=0, cap=50)
    row = rows_of(labels)["row 1"]
    assert (row["safe_load_pos_x"], row["safe_load_pos_y"]) == pytest.approx((4, 50), rel=1e-3)
    assert row["penetration"] == pytest.approx(1e-3, rel=1e-3)


def test_bad_rows_become_errors_and_the_rest_go_on(label, table, tmp_path):
    (tmp_path / "junk.stl").write_text("not a mesh")
    bad = {
        "text": ("sphere:0.02,0,0,abc,0.03,0.03", "'object_z'"),
        "millimetres": ("sphere:0.02,0,0,0.06,30,30", "millimetres"),
        "far": ("sphere:0.02,0,0,0.5,0.03,0.03", "no contact"),
        "absent": ("mug,0,0,0.06,0.03,0.03", "no such file"),
        "junk": ("junk,0,0,0.06,0.03,0.03", "junk.stl"),
    }
    rows = rows_of(label(table(CLEAN + "".join(f"{id},{row},,\n" for id, (row, _) in bad.items())), **ASKED))
    assert rows["007"]["status"] == "ok"
    for id, (_, words) in bad.items():
        assert rows[id]["status"] == "error"
        assert words in rows[id]["reason"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("friction", "fricton", "Did you mean 'friction'"),
        ("right", "scale", "no column for the joints 'right'"),
        ("object_y", "scale", "lacks object_y"),
        ("left", "left [deg]", "unit of length"),
        ("no,", "007,", "two grasps have the id '007'"),
    ],
)
def test_a_bad_table_is_refused_whole(label, table, old, new, words):
    with pytest.raises(pg.InputError, match=words):
        label(table(CLEAN.replace(old, new)), **ASKED)


def test_ignored_columns_and_closing(label, table):
    path = table("score,object_x,object_y,object_z\nhigh,0,0,0.06\n")
    labels = label(path, objects="sphere:0.02", ignore_columns=["score"], close=True, torque=3, **ASKED)
    assert loads(labels) == pytest.approx({"row 1": 3}, rel=1e-3)


@pytest.fixture
def cubes(table, tmp_path):
    (tmp_path / "meshes").mkdir()
    trimesh.creation.box((40, 40, 40)).export(tmp_path / "meshes" / "cube.stl")
    row = "cube,0.001,0,0,0.06,0.0301,0.0301\n"
    return table("object,scale,object_x,object_y,object_z,left,right\n" + 12 * row)


def test_a_mesh_is_loaded_once_and_its_change_is_noticed(label, cubes, tmp_path, monkeypatch):
    loaded, load = [], pg.Body.load
    monkeypatch.setattr(pg.Body, "load", lambda path: loaded.append(path) or load(path))
    options = {"hand": "gripper", "objects": tmp_path / "meshes", "torque": 4, "queries": "check"}
    assert label(cubes, **options).summary()["holds_at_rest"] == 12
    assert len(loaded) == 1
    trimesh.creation.box((40, 41, 40)).export(tmp_path / "meshes" / "cube.stl")
    with pytest.raises(pg.InputError, match="object has changed"):
        label(cubes, **options)


def test_a_worker_needs_no_file(cubes, tmp_path):
    record = next(pose_table(cubes, {"torque": 4}, "gripper", tmp_path / "meshes").records())
    sent = pickle.dumps((record.recipe, [model.load() for model in record.models]))
    shutil.rmtree(tmp_path / "meshes")
    recipe, models = pickle.loads(sent)
    assert len(recipe.build(models, meshes=False).grasp.contacts) == 8
