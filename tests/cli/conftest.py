import json
from pathlib import Path
from typing import NamedTuple

import pytest

import passivegrasp as pg
from passivegrasp.cli.app import run

GRASPS = Path(__file__).parent.parent / "cases" / "grasps"


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in a scratch folder. `@package` stands for the file of that reference grasp."""
    monkeypatch.chdir(tmp_path)
    pg.check(pg.example("cube"), [0, 0, 0])  # keeps the notice of a first compilation out of the output

    def call(line, *more):
        words = [str(GRASPS / f"{word[1:]}.json") if word[0] == "@" else word for word in line.split()]
        capsys.readouterr()
        status = run([*words, *more])
        return Ran(status, *capsys.readouterr())

    return call
