"""Run the code in docs/tasks.md."""

import re
import shlex
from pathlib import Path

import pytest

import passivegrasp as pg
from passivegrasp.cli.app import run

PAGE = (Path(__file__).parents[2] / "docs" / "tasks.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_python_runs(capsys):
    exec("\n".join(blocks("python")), {})
    status, value = capsys.readouterr().out.split()
    shown = re.search(r"print\(.*# (\w+), ([\d.]+) N m$", PAGE, re.MULTILINE)
    assert (status, float(value)) == (shown[1], pytest.approx(float(shown[2]), rel=0.01))


def test_the_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("sh")).replace("\\\n", "").splitlines():
        program, *words = shlex.split(line)
        if program == "printf":
            Path(words[-1]).write_text(words[0].replace(r"\n", "\n"))
        else:
            coarse = ["--step", "30"] if words[0] in ("map", "report") else []
            assert run([*words, *coarse]) == 0, line


def test_the_task_file_opens(tmp_path):
    (tmp_path / "task.yaml").write_text(blocks("yaml")[0])
    assert pg.load_task(tmp_path / "task.yaml").wrenches[1, 3] == 0.004
