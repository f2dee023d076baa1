"""Output survives pipes, narrow terminals and old consoles, and a quick command stays light."""

import errno
import io
import os
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

import passivegrasp as pg
from passivegrasp.cli import console, progress, verdicts
from passivegrasp.cli.app import COMMANDS, run

PACKAGE = str(Path(__file__).parent.parent / "cases" / "grasps" / "package.json")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("load", "status"), [("2.2", 0), ("2.5", 1)])
def test_a_closed_pipe_keeps_the_exit_status(cli, load, status):
    reader, writer = os.pipe()
    os.close(reader)
    line = [sys.executable, "-m", "passivegrasp.cli", "check", PACKAGE, "--wrench", "0", load, "0"]
    cli("check @package --wrench 0", load, "0")  # whatever this has to compile, it announces
    ran = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (status, b"")


@pytest.mark.parametrize(("platform", "is_dropped"), [("win32", True), ("linux", False)])
def test_windows_calls_a_closed_pipe_an_invalid_argument(tmp_path, monkeypatch, platform, is_dropped):
    class ClosedPipe(io.TextIOWrapper):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with ClosedPipe(open(tmp_path / "pipe", "wb")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(sys, "platform", platform)
        with console.sturdy_streams(), nullcontext() if is_dropped else pytest.raises(OSError):
            console.say("Stable")


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        (["--help"], "mujoco dask distributed matplotlib plotly trimesh pyarrow numba scipy"),
        (
            ["check", PACKAGE, "--wrench", "0", "1", "0"],
            "mujoco dask matplotlib plotly trimesh pyarrow ruamel",
        ),
    ],
)
def test_heavy_packages_are_not_loaded(line, unwanted):
    script = (
        "import sys; from passivegrasp.cli.app import run; assert run(sys.argv[1:]) == 0; print(*sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", script, *line], capture_output=True, text=True, check=True)
    assert set(ran.stdout.splitlines()[-1].split()).isdisjoint(unwanted.split())


def test_version_and_help(cli):
    assert cli("--version")[:2] == (0, f"passivegrasp {pg.__version__}\n")
    for name in COMMANDS:
        assert f"\n  {name} " in cli("--help").out
        assert cli(f"{name} --help").out.startswith(f"Usage: passivegrasp {name} ")


def test_help_is_grouped_with_the_usual_options_first(cli):
    text = cli("safe --help").out
    order = [
        "Options:",
        "--direction",
        "The search:",
        "--threads",
        "[default: all cores]",
        "Output:",
        "--json",
    ]
    assert sorted(order, key=text.index) == order


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_a_console_that_is_not_utf8(tmp_path, monkeypatch, encoding):
    contact = pg.Contact("é指", (0, 0, -0.1), (0, 0, 1), 0.5)
    pg.save(pg.Grasp([contact], normal_uncertainty_deg=2.5), tmp_path / "g.json")
    screen = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", screen)
    assert run(["check", str(tmp_path / "g.json"), "--wrench", "0", "0", "-1"]) == 0
    text = screen.buffer.getvalue().decode(encoding)
    expected = ("e\\u6307", "2.5 deg") if encoding == "ascii" else ("é\\u6307", "2.5°")
    assert all(part in text for part in expected)


def test_a_narrow_terminal_loses_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stdout", Terminal())
    monkeypatch.setenv("COLUMNS", "28")
    monkeypatch.setenv("TERM", "xterm")
    console.print_table(["contact", "force (N)", "state"], [["a_long_name_of_a_tip", 1234.5, "sticking"]])
    lines = sys.stdout.getvalue().splitlines()
    assert "a_long_name_of_a_tip" in lines[1]
    assert lines[2:] == ["  force (N): 1234", "  state: sticking"]


def test_the_bracket_shows_on_a_terminal_only(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    for stream, shown in ((Terminal(), True), (io.StringIO(), False)):
        monkeypatch.setattr(sys, "stderr", stream)
        with progress.bracket("[b]Load", "N") as show:
            show(1.5, None)
        assert ("[b]Load: between 1.5 and ? N" in stream.getvalue()) == shown


@pytest.mark.parametrize(
    ("lower", "upper", "printed"),
    [
        (2.22199, 2.22401, ("2.221", "2.225")),
        (1.0000019, 1.0000031, ("1", "1.00001")),
        (100.0, 100.0, ("100", "100")),
        (0.0, None, ("0", "?")),
        (123456.0, 123567.0, ("123400", "123600")),
    ],
)
def test_a_printed_bracket_contains_the_true_one(lower, upper, printed):
    assert verdicts.ends(lower, upper) == printed
