"""Flat pads press at their corners and rub nearer to their middle, in every engine and measure."""

from dataclasses import replace
from math import asinh, hypot

import pytest

import passivegrasp as pg

MU, SQUEEZE, A, B = 0.5, 10.0, 0.03, 0.02
MEAN_RADIUS = (hypot(A, B) + A * A / (2 * B) * asinh(B / A) + B * B / (2 * A) * asinh(A / B)) / 6


def pad(name, x, joint=None, **keys):
    corners = [(x, y * A / 2, z * B / 2) for y in (-1, 1) for z in (-1, 1)]
    return pg.pad_contacts(name, corners, (-x, 0, 0), MU, joint, **keys)


SLIDE = pg.Joint("slide", (0, 0, 0), (1, 0, 0), type="prismatic")
JAWS = pg.Grasp(
    [*pad("jaw", -0.02, "slide"), *pad("base", 0.02)],
    [SLIDE],
    drives=[pg.Drive("motor", {"slide": 1}, type="backdrivable", command=SQUEEZE)],
)
CUP = pg.Grasp(pad("cup", -0.02, adhesion=SQUEEZE), center_of_mass=(-0.02, 0, 0))
# The pad turns on a spindle along its normal, whose motor may bear 0.01 N m.
SPINDLE = pg.Grasp(
    pad("cup", -0.02, "spindle", adhesion=SQUEEZE),
    [pg.Joint("spindle", (0, 0, 0), (1, 0, 0), torque=0, max_torque=0.01)],
)
CASES = {
    "slide": (JAWS, (0, 1, 1, 0, 0, 0), 2 * MU * SQUEEZE / hypot(1, 1)),
    "twist": (JAWS, (0, 0, 0, 1, 0, 0), 2 * MU * SQUEEZE * MEAN_RADIUS),
    "twist of one pad": (CUP, (0, 0, 0, -1, 0, 0), MU * SQUEEZE * MEAN_RADIUS),
    "tipping about an edge": (CUP, (0, 0, 0, 0, 0, 1), SQUEEZE * A / 2),
    "twist through a joint": (SPINDLE, (0, 0, 0, 1, 0, 0), 0.01),
}


@pytest.mark.parametrize(("grasp", "direction", "limit"), CASES.values(), ids=CASES)
def test_closed_forms(grasp, direction, limit):
    for query in (pg.safe_load, pg.max_load):
        result = query(grasp, direction)
        assert result.status == "bounded" and result.lower == pytest.approx(limit, rel=2e-3)


def test_the_classical_load_rubs_there_too():
    assert pg.active_load(CUP, (0, 0, 0, 1, 0, 0)).load == pytest.approx(MU * SQUEEZE * MEAN_RADIUS, rel=1e-4)


def test_the_papers_engine_takes_a_rubbing_point():
    """Two contacts on one axis resist no twist about it, but these rub 10 mm to either side."""
    pytest.importorskip("pyscipopt")
    contacts = [
        pg.Contact("jaw", (-0.02, 0, 0), (1, 0, 0), MU, "slide", rubs_at=(-0.02, 0.01, 0)),
        pg.Contact("base", (0.02, 0, 0), (-1, 0, 0), MU, rubs_at=(0.02, -0.01, 0)),
    ]
    grasp, couple = replace(JAWS, contacts=contacts), (0, 0, 0, 0.02, 0.04, 0)
    assert pg.max_load(grasp, couple, engine="paper").lower == pytest.approx(MU * SQUEEZE, rel=3e-3)
