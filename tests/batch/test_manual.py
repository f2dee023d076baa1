"""The examples of docs/labelling.md run."""

import re
import shlex
from pathlib import Path

import pytest
from batch.pinches import rows_of

import passivegrasp as pg
from passivegrasp.cli.app import run

PAGE = (Path(__file__).parents[2] / "docs" / "labelling.md").read_text(encoding="utf-8")


def test_the_examples(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE):
        if language == "csv":
            Path("poses.csv").write_text(code)
        elif language == "python":
            exec(code, {})
        elif language == "sh":
            for _, *arguments in map(shlex.split, code.splitlines()):
                cluster = ["--scheduler", client.scheduler.address] if arguments[0] == "label" else []
                assert run(arguments + cluster) == 0
    assert set(rows_of(pg.read_labels("labels"))) == {"package.yaml", "barrett.yaml"}
    # Two jaws of 10 N with a friction of 0.7.
    assert rows_of(pg.read_labels("pose_labels"))["large"]["safe_load_min"] == pytest.approx(14, rel=1e-3)
