"""Labels from `hold`, settling and the further laws; penetration; and DexGraspBench."""

import pandas as pd
import pytest
from batch.pinches import rows_of

import passivegrasp as pg

CLOSED = {"hand": "gripper", "close": True, "torque": 10}


def poses(folder, text):
    (folder / "poses.csv").write_text(text)
    return folder / "poses.csv"


def test_a_settled_bar_with_rubbing_slides(label, tmp_path):
    table = poses(
        tmp_path,
        "id,object,object_x,object_y,object_z,object_roll [deg],object_pitch [deg],object_yaw [deg]\n"
        'yawed,"box:0.04,0.2,0.04",0,0,0.06,0,0,5\n',
    )
    options = {"settle": True, "joint_friction": 2, "friction": 0.3, "directions": [(0, 1, 0)]}
    row = rows_of(label(table, queries=["hold", "safe"], **CLOSED, **options))["yawed"]
    assert row["holds_at_rest"] and row["status"] == "ok"
    assert (row["hold_load_pos_y"], row["safe_load_pos_y"]) == pytest.approx(
        [2 * 0.3 * (10 - 2)] * 2, rel=0.03
    )


def test_fingers_inside_the_object_are_not_among_the_best(label, tmp_path):
    table = poses(
        tmp_path,
        'id,object,object_x,object_y,object_z\nfits,"box:0.04,0.04,0.04",0,0,0.06\nwide,"box:0.14,0.04,0.04",0,0,0.06\n',
    )
    labels = label(table, time_limit=4, **CLOSED)
    summary = labels.summary()
    assert ([row["id"] for row in summary["best"]], summary["penetrating"]) == (["fits"], 1)
    with pytest.warns(pg.GraspWarning, match="penetration"):
        assert labels.grasp("wide").penetration > 0.01


def test_penetration_is_saved_and_shown_with_each_answer(cli):
    cli("import gripper box:0.11,0.04,0.04 --position 0 0 0.06 --torque 10 -o deep.json")
    assert pg.load("deep.json").penetration == pytest.approx(0.005, rel=0.01)
    for question in ("check deep.json --wrench 0 0 1", "hold deep.json --direction 0 0 1"):
        ran = cli(question)
        assert "5 mm" in ran.out + ran.err
        assert cli(f"{question} --json").json["penetration"] == pytest.approx(0.005, rel=0.01)


@pytest.mark.parametrize("ids", [[0, 1], [10, 20], ["a", "b"]])
def test_a_pandas_index_gives_the_ids(label, tmp_path, ids):
    index = (
        pd.Index(ids, name="id")
        if ids[0] == "a"
        else pd.RangeIndex(ids[0], ids[1] + 1, ids[1] - ids[0], name="id")
    )
    pd.DataFrame(
        {"object": "sphere:0.02", "object_x": 0.0, "object_y": 0.0, "object_z": 0.06}, index
    ).to_parquet(tmp_path / "poses.parquet")
    assert sorted(rows_of(label(tmp_path / "poses.parquet", queries="check", **CLOSED))) == list(
        map(str, ids)
    )


def test_a_grasp_file_is_labelled_with_the_scene_beside_it(label, tmp_path):
    def saved(friction):
        grasp = pg.import_grasp(
            "gripper", "box:0.04,0.04,0.04", pose=(0, 0, 0.06), close=True, torque=10, friction=friction
        )
        pg.save(grasp, tmp_path / "in/box.json")

    saved(0.3)
    rows = rows_of(label(tmp_path / "in", queries="hold"))
    assert list(rows) == ["box.json"] and rows["box.json"]["hold_load_pos_y"] == pytest.approx(6, rel=0.02)
    scene = tmp_path / "in/box.json.scene.xml"
    scene.write_text(scene.read_text() + "\n")
    with pytest.raises(pg.InputError, match="has changed"):
        label(tmp_path / "in", queries="hold")
    scene.unlink()
    assert (
        "beside the grasp"
        in rows_of(label(tmp_path / "in", queries="hold", update=True))["box.json"]["reason"]
    )
    assert rows_of(label(tmp_path / "in", queries="check", overwrite=True))["box.json"]["holds_at_rest"]


def test_a_low_quantile_under_variation_is_stored(label, tmp_path):
    table = poses(tmp_path, 'id,object,object_x,object_y,object_z\nbox,"box:0.04,0.04,0.04",0,0,0.06\n')
    asked = {"queries": "success", "variation": pg.Variation(friction=(0.2, 0.4)), "samples": 4, **CLOSED}
    row = rows_of(label(table, **asked))["box"]
    # The least of four samples lies in the first quarter of the range.
    assert (
        2 * 10 * 0.2 * 0.98 <= row["robust_load"] <= 2 * 10 * 0.25 and row["carried"] == 1 and row["success"]
    )
    assert rows_of(label(table, **asked))["box"] == row
    with pytest.raises(pg.InputError, match="variation was"):
        label(table, **asked | {"variation": pg.Variation(friction=0.1)})
