"""`safe_load` steps over no failure, however narrow, and says whether the whole way is shown to hold."""

from dataclasses import replace
from math import hypot, sqrt

import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.report.sentences import way_sentence

K, UP, DOWN = 1e4, (0, 0, 1), (0, 0, -1)
OTHER = pg.Contact("other", (-0.05, 0, 0), UP, 0.0, stiffness=K)
SLIDE = pg.Joint("slide", (0, 0, 0), UP, type="prismatic")
PROP = pg.Contact("prop", (0.04, 0, 0), UP, 0.0, "slide", stiffness=1e7)


def fragile(most, joint=None):
    return pg.Contact("fragile", (0.05, 0, 0), UP, 0.0, joint, stiffness=K, max_force=most)


# A plate lies on two pads, each of which bears half the load. At 40 N, something relieves the fragile one.
def gap_that_closes(most):
    return pg.Grasp([fragile(most), OTHER, replace(PROP, joint=None, gap=20 / K)])


def stop_that_is_reached(most):
    stop = pg.Drive("stop", {"slide": 1}, type="stop", gap=20 / K)
    return pg.Grasp([fragile(most), OTHER, replace(PROP, adhesion=1)], [SLIDE], drives=[stop])


def limit_on_a_motor(most):
    grasp = gap_that_closes(None)
    lock = replace(SLIDE, torque=0, max_torque=most)
    return replace(grasp, contacts=[fragile(None, "slide"), *grasp.contacts[1:]], joints=[lock])


def friction_that_runs_out(most):
    """The load lifts the plate off a rough pad, which also bears a steady push from the side."""
    contacts = [
        pg.Contact("rough", (0.05, 0, 0), DOWN, 0.5, stiffness=K, gap=-30 / K),
        pg.Contact("pull", (0.05, 0, 0), UP, 0.0, "slide", stiffness=K),
        pg.Contact("side", (0, 0, 0), (1, 0, 0), 0.0, "push", stiffness=K),
        OTHER,
        replace(PROP, joint=None, gap=20 / K),
    ]
    push = pg.Joint("push", (0, 0, 0), (1, 0, 0), type="prismatic")
    efforts = {"slide": 30, "push": 0.5 * (30 - most)}
    drives = [pg.Drive(f"{j}_spring", {j: 1}, type="spring", command=f) for j, f in efforts.items()]
    return pg.Grasp(contacts, [SLIDE, push], drives=drives)


@pytest.mark.parametrize("shortfall", [1e-2, 5e-4, 1e-5])
@pytest.mark.parametrize("cap", [100, 777])
@pytest.mark.parametrize(
    "make", [gap_that_closes, stop_that_is_reached, limit_on_a_motor, friction_that_runs_out]
)
def test_a_narrow_failure_is_found(make, cap, shortfall):
    most = 20 * (1 - shortfall)
    grasp = make(most)
    assert pg.check(grasp, (0, 0, -45)).status == "stable"
    safe = pg.safe_load(grasp, DOWN, cap)
    assert safe.status == "bounded" and safe.proved
    assert safe.lower <= 2 * most * (1 + 1e-6) and 2 * most <= safe.upper <= 1.001 * safe.lower
    assert pg.check(grasp, safe.upper * safe.direction).status == "unstable"


@pytest.mark.parametrize("make", [gap_that_closes, stop_that_is_reached, friction_that_runs_out])
def test_a_near_miss_is_passed_and_proved(make):
    safe = pg.safe_load(make(20.001), DOWN, 50)
    assert (safe.status, safe.resolution, safe.to_dict()["proved"]) == ("at_cap", 0, True)
    assert "Every load" in way_sentence(safe, "N")


@pytest.mark.parametrize("excess", [1e-2, 1e-5])
def test_a_servo_that_saturates_ends_a_narrow_failure(excess):
    """A pad and a servo sink alike until the servo gives way at 10 N. A limit compares their forces."""
    contacts = [replace(OTHER, position=(0, 0, 0)), replace(PROP, position=(0, 0, 0), stiffness=2 * K)]
    servo = pg.Drive("servo", {"slide": 1}, type="servo", stiffness=2 * K, max_effort=10)
    lead = pg.Limit("lead", pg.Linear(normal_force={"prop": 2, "other": -1}), at_most=10 * (1 - excess))
    safe = pg.safe_load(pg.Grasp(contacts, [SLIDE], drives=[servo], limits=[lead]), DOWN)
    assert safe.status == "bounded" and safe.lower == pytest.approx(20 * (1 - excess), rel=1e-3)


def sliding_puck(limits=()):
    """A puck between springs slides under 6 N along y. A load along x turns its slip."""
    floor = pg.Contact("floor", (0, 0, 0), UP, 0.5, stiffness=K, adhesion=10)
    walls = [
        pg.Contact("x", (0, 0, 0), (-1, 0, 0), 0.0, stiffness=K),
        pg.Contact("y", (0, 0, 0), (0, -1, 0), 0.0, stiffness=K),
        pg.Contact("push", (0, 0, 0), (0, -1, 0), 0.0, stiffness=1e-6, adhesion=6),
    ]
    return pg.Grasp([floor, *walls], limits=limits)


def test_a_turning_slip_is_not_called_proved():
    safe = pg.safe_load(sliding_puck(), (1, 0, 0), 20)
    assert safe.status == "at_cap" and not safe.proved and 0 < safe.resolution <= 0.4 * (1 + 1e-9)
    assert "not proved" in way_sentence(safe, "N")


def test_a_limit_that_a_curved_way_only_grazes_is_found():
    """The friction of 5 N points against the resultant (s, 6), so its part along (1, 1) peaks at s = 6."""
    share = 1 - 1e-5
    peak = pg.Limit("peak", pg.Linear(force={"floor": (-1, -1, 0)}), at_most=5 * sqrt(2) * share)
    safe = pg.safe_load(sliding_puck([peak]), (1, 0, 0), 100)
    first = 6 * np.tan(np.pi / 4 - np.arccos(share))
    assert (first + 6) / hypot(first, 6) == pytest.approx(sqrt(2) * share)
    assert safe.status == "bounded" and safe.lower == pytest.approx(first, rel=1e-3)
