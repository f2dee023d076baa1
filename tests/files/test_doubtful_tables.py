"""Tables and text as other programs save them give the clean file's result, or a message."""

import json

import numpy as np
import pandas as pd
import pytest

import passivegrasp as pg
from passivegrasp.files.grasp_file import grasp_to_dict


def test_a_commented_header_keeps_its_units(tmp_path):
    np.savetxt(tmp_path / "loads.csv", [[1, 0, 2]], delimiter=",", header="fx [kN],fy [kN],fz [kN]")
    assert pg.load_task(tmp_path / "loads.csv").wrenches.tolist() == [[1000, 0, 2000, 0, 0, 0]]


@pytest.mark.parametrize(
    "header", ["Fx_kN,Fy_kN,Fz_kN", "push (kN),side (kN),lift (kN)", "torque x,torque y,torque z"]
)
def test_a_commented_header_is_never_passed_over(tmp_path, header):
    np.savetxt(tmp_path / "loads.csv", [[1, 0, 2]], delimiter=",", header=header)
    with pytest.raises(pg.InputError, match=r"loads\.csv"):
        pg.load_task(tmp_path / "loads.csv")


@pytest.mark.parametrize(
    ("index", "message"), [(False, "default header, or data"), (True, "names the columns")]
)
def test_pandas_default_header_may_be_a_load(tmp_path, index, message):
    pd.DataFrame([[5, 0, 7], [1, 2, 3]]).to_csv(tmp_path / "loads.csv", index=index)
    with pytest.raises(pg.InputError, match=message):
        pg.load_task(tmp_path / "loads.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Forces in kN\nfx,fy,fz\n0,0,-2", "'fz' states no unit, but line 1 mentions kN"),
        ("Forces in KN\nt [s],fz\n0,-2", "mentions KN"),
        ("Loads (kilonewtons);\nfx;fz\n1;-2", "mentions kilonewtons"),
        ("Loads in kg\nfz\n2", "mentions kg"),
        ("# all in lbf\n0 0 -2", "mentions lbf"),
        ("fx,fz\n0,-2\n# daN, as measured", "line 3 mentions daN"),
        ("Units: N, mm\nfz,mx\n1,2", "'mx' states no unit"),
        ("Moments in N·mm\nfz [N],mx\n1,2", "'mx' states no unit"),
        ("Time in ms\nt,fz\n0,1\n5,2", "'t' states no unit"),
        ("fx,fy,fz [kN]\n1,0,2", "'fx' states no unit, but 'fz' is in kN"),
        ("fx,fy,mx,my\nkN,,N m,\n1,1,1,1", "'fy' states no unit"),
        ("fx [kN],fy\nN,N\n1,2", "in N here, but in kN in the header"),
        ("0,0,-50\nfx,fy,fz\n0,0,-1", "line 1: these numbers are above the header in line 2"),
        ("lift;-50\nname;fz\nrest;-1", "above the header"),
        ("-50\nfz\n-1", "above the header"),
        ("0 1 2 3 4 5\n0 0 1 0 0 0", "default header, or data"),
    ],
)
def test_a_table_that_could_mean_two_things_is_refused(written, text, message):
    with pytest.raises(pg.InputError, match=rf"loads\.csv: .*{message}"):
        pg.load_task(written("loads.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "Forces in kN\nfx,fz [kN]\n0,0.001\n0,0.002",
        "Forces in N, lengths in mm\nfz\n1\n2",
        "5 kN load cell, at 20 °C\nRate,1000\n2024\nfx,fy,fz\n0,0,1\n0,0,2",
        "# 0,0,50\nfx,fy,fz\n0,0,1\n0,0,2",
        "fz\nmN\n1000\n2000",
        "name,fz\n1,1\n2,2",
    ],
)
def test_a_table_that_means_one_thing_is_read(written, text):
    assert pg.load_task(written("loads.csv", text)).wrenches[:, 2].tolist() == [1, 2]


@pytest.mark.parametrize("text", ["fx,fy,fz\n1,1,1\n0,0,2", "name,fz\nin,1\nout,2"])
def test_a_first_load_of_ones_is_no_row_of_units(written, text):
    assert pg.load_task(written("loads.csv", text)).wrenches[:, 2].tolist() == [1, 2]


@pytest.mark.parametrize(("unit", "seconds"), [("ms", 0.12), ("[min]", 7200), ("seconds", 120)])
def test_a_row_of_units_gives_the_time(written, unit, seconds):
    task = pg.load_task(written("loads.csv", f"time,fz\n{unit},N\n0,1\n120,2"))
    assert task.positions.tolist() == pytest.approx([0, seconds])


@pytest.mark.parametrize("rows", ["kN,N,N\n1,2,3", "-,-,-\n1000,2,3"])
def test_a_row_of_units(tmp_path, rows):
    (tmp_path / "loads.csv").write_text(f"fx,fy,fz\n{rows}\n")
    assert pg.load_task(tmp_path / "loads.csv").wrenches.tolist() == [[1000, 2, 3, 0, 0, 0]]


def test_shift_jis_whose_second_byte_is_a_backslash(tmp_path):
    data = grasp_to_dict(pg.example("cube")) | {"name": "把持表"}
    (tmp_path / "grasp.json").write_bytes(json.dumps(data, ensure_ascii=False).encode("cp932"))
    assert pg.load(tmp_path / "grasp.json").contacts == pg.example("cube").contacts
