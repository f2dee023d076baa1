"""With a doubt, every proved query answers for the worse of exact and uncertain normals."""

from dataclasses import replace
from math import cos, radians, sin

import pytest

import passivegrasp as pg

Y = (0, 1, 0)
# Uncertainty helps the package: it holds 2.222 N along +y with exact normals, and 2.778 N at 2.5°.
PACKAGE, EXACT = replace(pg.example("package"), normal_doubt_deg=2.5), 20 / 9


def taper(angle_deg):
    """A wedge between fixed pads. It presses on them only if their slope is above the uncertainty."""
    slope = radians(angle_deg)
    pads = [pg.Contact(f"pad{s}", (-0.02 * s, 0, 0), (s * cos(slope), -sin(slope), 0), 0.3) for s in (1, -1)]
    return pg.Grasp(pads, normal_doubt_deg=2.5)


def pressed():
    """A wedge between pads that are pressed in."""
    pads = [replace(pad, stiffness=1e4, gap=-1e-3) for pad in taper(2).contacts]
    return pg.Grasp(pads, normal_doubt_deg=2.5)


@pytest.mark.parametrize("query", [pg.safe_load, pg.max_load])
def test_doubt_does_not_raise_a_load(query):
    result = query(PACKAGE, Y)
    assert result.status == "bounded" and result.lower <= EXACT * (1 + 1e-6) <= result.upper * (1 + 2e-6)
    assert result.upper <= 1.001 * result.lower
    assert (result.normal_uncertainty_deg, result.to_dict()["normal_doubt_deg"]) == (0, 2.5)
    assert result.equilibrium.wrench[1] == pytest.approx(result.lower)
    assert max(result.equilibrium.residuals().values()) < 1e-6


@pytest.mark.parametrize("query", [pg.safe_load, pg.max_load])
def test_doubt_lowers_a_load_that_rests_on_wedging(query):
    assert query(pressed(), Y, normal_uncertainty_deg=0).status == "at_cap"
    result = query(pressed(), Y)
    # The pads press with 10 N until they slip, and slip unloads them.
    limit = 2 * 10 * (sin(radians(2)) + 0.3 * cos(radians(2)))
    assert (result.status, result.normal_uncertainty_deg) == ("bounded", 2.5)
    assert result.lower == pytest.approx(limit, rel=2e-3)
    assert (query(taper(2), Y).lower, query(taper(3), Y).lower) == (0, 100)


def test_check_needs_both_cases_and_names_the_one_that_fails():
    asked = [(PACKAGE, 2.2), (PACKAGE, 2.5), (taper(2), 1), (taper(3), 1)]
    results = [pg.check(grasp, (0, load, 0)) for grasp, load in asked]
    assert [(result.status, result.normal_uncertainty_deg) for result in results] == [
        ("stable", 2.5),
        ("unstable", 0),
        ("unstable", 2.5),
        ("stable", 2.5),
    ]


def test_a_stated_uncertainty_overrides_the_doubt():
    assert pg.check(PACKAGE, (0, 2.5, 0), normal_uncertainty_deg=2.5).status == "stable"
    assert pg.check(replace(PACKAGE, normal_uncertainty_deg=2.5), (0, 2.5, 0)).status == "stable"
    assert pg.check(taper(2), Y, normal_uncertainty_deg=0).status == "stable"


def test_commands_hold_in_both_cases():
    load = (0, 1, 0)
    for query, asked in ((pg.optimal_commands, load), (pg.task_commands, [load])):
        result = query(PACKAGE, asked)
        alone = [query(PACKAGE, asked, normal_uncertainty_deg=angle).upper for angle in (0, 2.5)]
        assert result.status == "optimal" and result.upper == pytest.approx(max(alone), rel=2e-3)
        assert min(alone) < 0.9 * max(alone)
        for angle in (0, 2.5):
            commanded = PACKAGE.with_torques(result.commands)
            assert pg.check(commanded, load, normal_uncertainty_deg=angle).status == "stable"
    assert pg.optimal_commands(taper(2), load).status == "impossible"


def test_solve_reaches_only_what_both_cases_do():
    options = {"wrench": (0, None, 0), "maximize": pg.Linear(wrench=Y)}
    result = pg.solve(PACKAGE, **options)
    assert result.status == "optimal" and result.value == pytest.approx(EXACT, rel=1e-3)
    assert pg.solve(taper(3), **options).status == "at_cap"
    assert [pg.solve(PACKAGE, wrench=(0, y, 0)).status for y in (2.2, 2.5)] == ["feasible", "impossible"]


def test_maps_sweeps_and_tasks_keep_the_doubt():
    load_map = pg.load_map(PACKAGE, step_deg=90)
    name, command = next(item for item in PACKAGE.commands.items() if item[1])
    sweep = pg.sweep(PACKAGE, name, [command], Y, limit="max")
    assert (load_map.rays[1].lower, sweep.rays[0][0].lower) == pytest.approx((EXACT, EXACT), rel=1e-3)
    assert load_map.to_dict()["normal_doubt_deg"] == sweep.to_dict()["normal_doubt_deg"] == 2.5
    assert pg.check_task(PACKAGE, [(0, 2.5, 0)]).status == "unstable"
    assert pg.check_task(PACKAGE, [(0, 2.5, 0)], normal_uncertainty_deg=2.5).status == "stable"
    assert pg.check_task(taper(2), [Y]).status == "unstable"
