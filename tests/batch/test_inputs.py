"""Folders, patterns and JSON Lines."""

import json

import pytest
from batch.pinches import pinch, rows_of, write_files, write_lines

import passivegrasp as pg


@pytest.fixture
def folder(tmp_path):
    grasps = {"a.json": pinch(1), "sub dir/é.JSON": pinch(2), "sub dir/b.yaml": pinch(3), ".hidden.json": {}}
    folder = write_files(tmp_path / "grasps [1]", grasps)
    (folder / "notes.txt").write_text("not a grasp")
    return folder


def test_a_folder(label, folder):
    write_lines(folder / "more.jsonl", [pinch(4, name="n")])
    (folder / "loop").symlink_to(folder)
    loads = {id: row["safe_load_min"] for id, row in rows_of(label(folder)).items()}
    assert loads == pytest.approx(
        {"a.json": 1, "sub dir/é.JSON": 2, "sub dir/b.yaml": 3, "more.jsonl:n": 4}, rel=1e-3
    )


@pytest.mark.parametrize(
    ("given", "ids"),
    [
        ("*.json", {"a.json"}),
        ("**/*.yaml", {"sub dir/b.yaml"}),
        ("**", {"a.json", "sub dir/é.JSON", "sub dir/b.yaml"}),
        ("*", {"a.json", "sub dir/é.JSON", "sub dir/b.yaml"}),
        (["a.json", "notes.txt", "sub dir/b.yaml"], {"a.json", "sub dir/b.yaml"}),
    ],
)
def test_patterns_and_lists(label, folder, monkeypatch, given, ids):
    monkeypatch.chdir(folder)
    assert set(rows_of(label(given, queries="check"))) == ids


def test_a_line_is_known_by_its_name_unless_that_is_missing_or_shared(label, tmp_path):
    names = ["007", None, "twin", "twin", 12]
    path = write_lines(tmp_path / "g.jsonl", [pinch(name=name) for name in names])
    assert set(rows_of(label(path, queries="check"))) == {"007", "line 2", "line 3", "line 4", "12"}


def test_each_bad_line_becomes_a_row(label, tmp_path):
    misspelt = json.dumps(pinch(name="misspelt")).replace("friction", "fricton").encode()
    surrogate = json.dumps(pinch(name="\ud800")).encode()
    lines = [
        b'{"format":',
        b"\0\0\0x",
        misspelt,
        b"",
        b"[" * 10**5,
        surrogate,
        json.dumps(pinch(name="good")).encode(),
    ]
    (tmp_path / "g.jsonl").write_bytes(b"\n".join(lines))
    rows = rows_of(label(tmp_path / "g.jsonl", queries="check"))
    assert len(rows) == 6
    assert {rows[id]["status"] for id in ("line 1", "line 2", "misspelt", "line 5")} == {"error"}
    assert "line 3" in rows["misspelt"]["reason"]
    assert "'friction'" in rows["misspelt"]["reason"]
    assert rows["misspelt"]["holds_at_rest"] is None
    assert rows["good"]["holds_at_rest"] is True


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_lines_as_windows_saves_them(label, tmp_path, encoding):
    text = "\r\n\r\n".join(
        json.dumps(pinch(force, name=f"café {force}"), ensure_ascii=False) for force in (1, 2)
    )
    (tmp_path / "g.jsonl").write_bytes(text.encode(encoding))
    loads = {id: row["safe_load_min"] for id, row in rows_of(label(tmp_path / "g.jsonl")).items()}
    assert loads == pytest.approx({"café 1": 1, "café 2": 2}, rel=1e-3)


def test_a_likely_mistake_is_kept_with_its_row(label, tmp_path):
    grasp = pinch()
    for contact in grasp["contacts"]:
        contact["position"][0] *= 1000
    files = {"mm.json": grasp, "radians.json": pinch() | {"normal_uncertainty_deg": 0.04}}
    rows = rows_of(label(write_files(tmp_path / "g", files), queries="check"))
    assert "millimetres" in rows["mm.json"]["reason"]
    assert "radians" in rows["radians.json"]["warnings"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("a.jsno", "Did you mean"),
        ("*.yml", "no grasp file"),
        ("notes.txt", "cannot tell"),
        ("empty", "holds no grasps"),
    ],
)
def test_inputs_without_grasps(label, folder, monkeypatch, given, words):
    monkeypatch.chdir(folder)
    (folder / "empty").mkdir()
    with pytest.raises(pg.InputError, match=words):
        label(given)
