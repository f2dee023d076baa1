import csv
import json
import shlex
from pathlib import Path

import pytest

import passivegrasp as pg
from passivegrasp.cli.app import run
from passivegrasp.queries import rays

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def command(case, tmp_path, monkeypatch, capsys):
    """Run a command line in a folder with cube.json, and return its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    pg.save(case("cube"), "cube.json")
    return lambda line: (run(shlex.split(line)), *capsys.readouterr())


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def test_map(command):
    status, out, _ = command(
        "map cube.json --plane zx --step 90 --without-preload -o m.csv -o m.json --plot m.svg"
    )
    assert status == 0
    assert "Weakest direction: +z at 0°, with 0.4 N." in out
    table, data = rows("m.csv"), json.loads(Path("m.json").read_text())
    assert [row["preload"] for row in table] == ["True"] * 4 + ["False"] * 4
    assert (table[2]["status"], table[2]["load"], table[2]["fz"]) == ("at_cap", "", "-1.0")
    assert float(table[0]["load"]) == data["weakest"]["load"] == pytest.approx(0.4, rel=1e-3)
    assert Path("m.svg").exists()


def test_map_takes_negative_axes(command):
    status, out, _ = command("map cube.json --axis 0 0 -1e-1 --axis -1 0 0 --step 90 --limit max --json")
    assert (status, json.loads(out)["rays"][2]["load"]) == (0, pytest.approx(4, rel=1e-3))


def test_an_unknown_ray_gives_status_3(command, undecided):
    undecided(lambda direction: direction[2] == 1, 0.5)
    status, out, _ = command("map cube.json --plane sphere --step 90")
    assert status == 3
    assert "unknown (≥ 0.2 N)" in out


def test_ctrl_c_leaves_an_old_file_alone(command, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(rays, "safe_load", interrupt)
    Path("m.csv").write_text("old")
    status, out, err = command("map cube.json -o m.csv --json")
    assert (status, json.loads(out)["status"], Path("m.csv").read_text()) == (3, "unknown", "old")
    assert "interrupted" in err


def test_sweep(command):
    line = (
        "sweep cube.json --actuator finger3=-1 --from -1e-2 --to -0.05 --steps 2 --direction 0 0 1 -o s.csv"
    )
    status, out, _ = command(line)
    assert (status, "along +z" in out) == (0, True)
    assert [float(row["load"]) for row in rows("s.csv")] == pytest.approx([0.8, 0.6, 0.4], rel=1e-3)


def test_task_from_a_file(command):
    Path("t.csv").write_text("name,fz\n=1+1,0.2\n[red]up,0.8\n")
    status, out, _ = command("task cube.json t.csv -o out.csv")
    assert (status, "First failure at step 1 ([red]up)" in out) == (1, True)
    assert [row["name"] for row in rows("out.csv")] == ["'=1+1", "[red]up"]
    failure = json.loads(command("task cube.json t.csv --path --json")[1])["first_failure"]
    assert failure["position"] == pytest.approx(1 / 3, rel=1e-3)
    assert command("task cube.json t.csv --torque finger3=0.005")[0] == 0


def test_pouring(command, table):
    pg.save(table, "table.json")
    status, out, _ = command("task table.json --pour -1 0 0 --angle -40 --mass 1")
    assert (status, "First failure at a tilt of -26.57°" in out) == (1, True)


def test_metrics(command):
    status, out, _ = command(
        "metrics cube.json --direction 0 0 -1 --max-torque 0.1 --max-torque finger3=0 --json"
    )
    data = json.loads(out)
    assert (status, data["force_closure"], data["active"][0]["load"]) == (0, True, pytest.approx(0.9))
    assert "Force closure: yes" in command("metrics cube.json")[1]


def test_report(command):
    status, out, _ = command("report cube.json --step 30 -o page.html")
    assert (status, "At rest: holds" in out, "Weakest direction: 0.4 N. Along +z" in out) == (0, True, True)
    assert "<h1>cube</h1>" in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("map cube.json --step 0.001", "limit of 100,000"),
        ("map cube.json --axis 1 0 0", "--axis twice"),
        ("map cube.json -o cube.json", "would be lost"),
        ("map cube.json -o map.png", "--plot"),
        ("sweep cube.json --actuator thumb --to 1 --direction 0 0 1", "finger1"),
        ("sweep cube.json --actuator finger3 --to nan --direction 0 0 1", "--to"),
        ("task cube.json", "either a task file"),
        ("task cube.json cube.json", "is this a task file"),
        ("task cube.json --pour 1 0 0", "--mass"),
        ("metrics cube.json --max-torque 1", "--direction"),
        ("report cube.json -o cube.json", ".html"),
    ],
)
def test_bad_input(command, line, message):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert message in err


def keys(data):
    """The keys of JSON data, at every depth."""
    if isinstance(data, dict):
        return {key: keys(value) for key, value in data.items()}
    return keys(data[0]) if isinstance(data, list) and data else None


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("map", "map cube.json --plane zx --step 90 --without-preload"),
        ("sweep", "sweep cube.json --actuator finger3 --to 0.1 --steps 2 --direction 0 0 1"),
        ("task", f"task cube.json {shlex.quote(str(SAMPLES / 'task_v1.csv'))} --torque finger3=0.085"),
    ],
)
def test_the_first_formats_are_still_written(command, name, line):
    command(f"{line} -o new.json -o new.csv")
    old = SAMPLES / "tables" / f"{name}_v1"
    assert keys(json.loads(Path("new.json").read_text())) == keys(
        json.loads(old.with_suffix(".json").read_text())
    )
    assert list(rows("new.csv")[0]) == list(rows(old.with_suffix(".csv"))[0])


def test_the_first_format_of_metrics_is_still_written(command):
    _, out, _ = command("metrics cube.json --direction 0 0 1 --max-torque 0.1 --json")
    assert keys(json.loads(out)) == keys(json.loads((SAMPLES / "tables" / "metrics_v1.json").read_text()))
