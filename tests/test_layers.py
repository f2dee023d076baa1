"""Imports point down the layers of docs/architecture.md only."""

import re
from pathlib import Path

import pytest

import passivegrasp

LAYERS = ["cli", "batch", "report", "hands", "files", "queries", "metrics", "engines", "model"]


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_a_layer_imports_nothing_above_it(layer):
    above = "|".join(LAYERS[: LAYERS.index(layer)])
    upwards = re.compile(rf"^\s*(from|import) passivegrasp(\.| import )({above})\b", re.MULTILINE)
    files = list((Path(passivegrasp.__file__).parent / layer).rglob("*.py"))
    assert files and [file.name for file in files if upwards.search(file.read_text(encoding="utf-8"))] == []
