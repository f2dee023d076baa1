"""Imports point down the layers of docs/architecture.md only, and never round in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import passivegrasp

ROOT = Path(passivegrasp.__file__).parent
LAYERS = [
    "cli",
    "batch",
    "planning",
    "report",
    "queries",
    "metrics",
    "files",
    "scenes",
    "hands",
    "engines",
    "text",
    "model",
]
FORBIDDEN = [(layer, above) for k, layer in enumerate(LAYERS) for above in LAYERS[:k]]
FORBIDDEN += [("engines.paper", "engines.tree"), ("engines.tree", "engines.paper")]
FORBIDDEN += [("engines.local", "engines.tree"), ("engines.local", "engines.paper")]
FILES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.rglob("*.py")}


def imported(path):
    """Return the project's modules that a file imports anywhere, also inside functions."""
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return {name.removeprefix("passivegrasp.") for name in names if name.startswith("passivegrasp.")}


IMPORTS = {module: imported(path) for module, path in FILES.items()}


def test_every_package_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize(("layer", "other"), FORBIDDEN)
def test_a_layer_imports_nothing_above_it(layer, other):
    inside = [module for module in IMPORTS if module.startswith(f"{layer}.")]
    assert (
        inside and [m for m in inside if any(f"{name}.".startswith(f"{other}.") for name in IMPORTS[m])] == []
    )


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: names & FILES.keys() for module, names in IMPORTS.items()}
    assert set(TopologicalSorter(graph).static_order()) == FILES.keys()
