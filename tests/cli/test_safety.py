"""No command overwrites what it reads, and the exit status 1 only ever means unstable."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
import trimesh

import passivegrasp as pg
from passivegrasp.cli.status import BAD_INPUT, FAULT
from passivegrasp.files.shipped import DATA

COMMAND = [sys.executable, "-m", "passivegrasp.cli"]
IMPORT = "import gripper box.stl --position 0 0 0.06 --close --torque 12"


@pytest.fixture
def inputs(cli):
    """Write the files that the commands read, and return a function that gives their content."""
    pg.save(pg.example("package"), "g.json")
    Path("loads.csv").write_text("fx,fy,fz\n0,0.1,0\n")
    Path("poses.csv").write_text("object,object_x,object_y,object_z\nbox,0,0,0.06\n")
    Path("scene.xml").write_bytes((DATA / "scenes" / "servo_hand.xml").read_bytes())
    trimesh.creation.box([0.04] * 3).export("box.stl")
    files = list(Path().iterdir())
    return lambda: [file.read_bytes() for file in files]


@pytest.mark.parametrize(
    ("line", "output", "victim"),
    [
        ("check g.json --wrench 0 1 0 --plot", "out.png", "g.json"),
        ("max g.json --direction 0 1 0 --plot", "out.png", "g.json"),
        ("safe g.json --direction 0 1 0 --plot", "out.png", "g.json"),
        ("commands g.json --task loads.csv --plot", "out.png", "loads.csv"),
        ("metrics g.json --plot", "out.png", "g.json"),
        ("inspect box.stl --plot", "out.png", "box.stl"),
        ("hold scene.xml --direction 0 0 -1 --plot", "out.png", "scene.xml"),
        ("map g.json -o", "./g.json", None),
        ("sweep g.json --actuator a --to 1 --direction 0 1 0 -o", "g.json", None),
        ("task g.json loads.csv -o", "loads.csv", None),
        ("report g.json -o", "out.html", "g.json"),
        (f"{IMPORT} -o", "box.stl", None),
        ("label g.json -o labels --csv", "g.json", None),
    ],
)
def test_an_input_is_never_an_output(cli, inputs, line, output, victim):
    if victim:
        Path(output).symlink_to(victim)
    before = inputs()
    ran = cli(line, output)
    assert (ran.status, "an input too" in ran.err, inputs()) == (BAD_INPUT, True, before)


def test_nor_is_a_file_that_was_found_in_a_folder(cli, inputs):
    Path("set").mkdir()
    pg.save(pg.example("cube"), "set/cube.json")
    before = Path("set/cube.json").read_bytes()
    ran = cli("label set -o labels --workers 1 --csv set/cube.json")
    assert (ran.status, Path("set/cube.json").read_bytes()) == (BAD_INPUT, before)


def test_nor_is_standard_input(inputs):
    before = inputs()
    with open("g.json") as file:
        ran = subprocess.run([*COMMAND, "map", "-", "-o", "g.json"], stdin=file, capture_output=True)
    assert (ran.returncode, inputs()) == (BAD_INPUT, before)


def test_an_earlier_output_is_replaced_and_a_program_may_save_what_it_loaded(cli, inputs):
    assert [cli("task g.json loads.csv -o out.csv").status for _ in range(2)] == [0, 0]
    pg.save(pg.load("g.json").with_torques({}), "g.json")


@pytest.mark.parametrize(
    "failure", [EOFError(), OSError(errno.EPIPE, "a worker has gone"), SystemExit(1), SystemExit("text")]
)
def test_a_fault_is_not_taken_for_unstable(cli, monkeypatch, failure):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(pg, "check", fail)
    assert cli("check @package --wrench 0 1 0").status == FAULT


def test_nor_is_a_broken_installation(tmp_path):
    (tmp_path / "typer.py").write_text("raise ImportError('half installed')")
    ran = subprocess.run([*COMMAND, "--version"], cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, "half installed" in ran.stderr) == (FAULT, True)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_nor_is_an_error_that_cannot_be_printed(tmp_path):
    with open("/dev/full", "w") as full:
        ran = subprocess.run([*COMMAND, "check", tmp_path / "absent.json"], stderr=full)
    assert ran.returncode == FAULT
