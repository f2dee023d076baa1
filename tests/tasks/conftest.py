import json
from pathlib import Path

import pytest

import passivegrasp as pg

GRASPS = Path(__file__).parents[1] / "cases" / "grasps"


@pytest.fixture(scope="session")
def case():
    """Return the reference grasp of a name."""

    def read(name):
        data = json.loads((GRASPS / f"{name}.json").read_text())
        return pg.Grasp(
            [pg.Contact(**c) for c in data["contacts"]], [pg.Joint(**j) for j in data["joints"]], name=name
        )

    return read
