"""Both verifiers accept an equilibrium worked out by hand, and refuse each way to break it."""

from dataclasses import replace

import numpy as np
import pytest

import passivegrasp as pg
from benchmarks.soundness.referee import violation
from passivegrasp.model.verifier import verified

# A block between a wall and a jaw that pushes with 2 N, sliding along z under 2 N.
GRASP = pg.Grasp(
    [pg.Contact("jaw", (-1, 0, 0), (1, 0, 0), 0.5, "slide"), pg.Contact("wall", (1, 0, 0), (-1, 0, 0), 0.5)],
    [pg.Joint("slide", (0, 0, 0), (1, 0, 0), type="prismatic", torque=2.0)],
)
EXACT = {
    "wrench": [0, 0, 2, 0, 0, 0],
    "object_motion": [2, 0, 5, 0, 0, 0],
    "forces": [2, 0, -1, -2, 0, -1],
    "joint_motions": [4],
    "torques": [2],
    "efforts": [2],
    "commands": [2],
}


def state(**changes):
    return np.concatenate(list((EXACT | changes).values())).astype(float)


def test_the_exact_state_is_accepted():
    assert verified(GRASP._tables, state(), 0.0)
    assert violation(GRASP, pg.Equilibrium(GRASP, state(), 0.0).to_dict(), 0.0) == 0


@pytest.mark.parametrize(
    ("law", "changes", "uncertainty"),
    [
        ("balance", {"wrench": [0, 0, 2, 1e-5, 0, 0]}, 0),
        ("spring", {"joint_motions": [4.00001]}, 0),
        ("spring", {}, 0.001),
        (
            "cone",
            {
                "wrench": [0, 0, 3, 0, 0, 0],
                "object_motion": [2, 0, 0, 0, 0, 0],
                "forces": [2, 0, -1.5, -2, 0, -1.5],
            },
            0,
        ),
        ("dissipation", {"object_motion": [2, 0.001, 5, 0, 0, 0]}, 0),
        ("joint", {"commands": [1.9999]}, 0),
        ("joint", {"commands": [0]}, 0),
        ("joint", {"commands": [-2]}, 0),
    ],
)
def test_each_broken_law_is_found(law, changes, uncertainty):
    equilibrium = pg.Equilibrium(GRASP, state(**changes), uncertainty)
    assert not verified(GRASP._tables, state(**changes), uncertainty)
    assert [name for name, error in equilibrium.residuals().items() if error > 1e-6] == [law]
    assert violation(GRASP, equilibrium.to_dict(), uncertainty) > 1e-6


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_no_entry_may_be_infinite(value):
    for k in range(len(state())):
        broken = state()
        broken[k] = value
        assert not verified(GRASP._tables, broken, 0.0)


def test_a_limit_counts():
    fragile = replace(GRASP, contacts=[replace(contact, max_force=1.999) for contact in GRASP.contacts])
    assert not verified(fragile._tables, state(), 0.0)
