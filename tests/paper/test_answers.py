import json
from dataclasses import replace

import numpy as np
import pytest

import passivegrasp as pg
from benchmarks.queries import reference_queries

UP = [0, 1, 0]
NO_PRELOAD = {"left_proximal": 0, "right_proximal": 0}
CASES = reference_queries("paper")
QUICK = [
    (query, case)
    for query, case in CASES
    if query.kind == "check" or (case["grasp"] == "cube" and not 0 < case["torques"]["finger3"] < 0.081)
]


def pinch(drives=(), *, torque=None, size=1.0, **limits):
    """One sliding jaw against the palm. Under a jaw force f, friction holds 2 · 0.5 · f across the jaws."""
    jaw = pg.Joint("jaw", (0, 0, 0), (1, 0, 0), type="prismatic", torque=torque)
    contacts = [
        pg.Contact("pad", (-0.02 * size, 0, 0), (1, 0, 0), 0.5, "jaw", **limits),
        pg.Contact("palm", (0.02 * size, 0, 0), (-1, 0, 0), 0.5),
    ]
    return pg.Grasp(contacts, [jaw], drives=drives)


def drive(kind, command=0.0, arm=2.0):
    return [pg.Drive("drive", {"jaw": arm}, type=kind, command=command)]


def assert_brackets(result, value):
    assert result.status in ("bounded", "at_cap", "optimal"), result.reason
    assert result.lower <= value * (1 + 1e-5) and value * (1 - 1e-5) <= result.upper
    assert result.upper == pytest.approx(result.lower, rel=1.001e-3, abs=1e-5 * (value == 0))
    assert max(result.equilibrium.residuals().values()) <= 1e-6


@pytest.mark.parametrize(("query", "case"), QUICK)
def test_reference_cases(solver, query, case):
    result = query.ask(engine=pg.PaperEngine(solver=solver))
    if "expect" in case:
        assert result.status == case["expect"]
        assert result.relaxed["feasible"] == (result.equilibrium is not None) == (case["expect"] == "stable")
    else:
        assert_brackets(result, case["at_most"])


def test_the_package_needs_the_torque_of_the_closed_form(solver):
    result = pg.optimal_commands(pg.example("package"), [0, 2, 0], engine=pg.PaperEngine(solver=solver))
    assert_brackets(result, 0.09)
    assert result.relaxed["sectors"] == 2048
    assert pg.check(result.grasp.with_torques(result.commands), [0, 2, 0]).status == "stable"


@pytest.mark.parametrize(
    ("drives", "direction", "load"),
    [
        (drive("nonbackdrivable", 1.5), UP, 3.0),
        (drive("nonbackdrivable", -1.5, arm=-2.0), UP, 3.0),
        (drive("nonbackdrivable", 1.5), [-1, 0, 0], 100.0),
        (drive("tendon", 1.5), UP, 3.0),
        (drive("tendon", 1.5), [-1, 0, 0], 100.0),
        (drive("tendon", 0.0, arm=-2.0), [-1, 0, 0], 0.0),  # a slack tendon cannot push
        (drive("backdrivable", 1.5), [-1, 0, 0], 3.0),
        (drive("spring", 1.5), [-1, 0, 0], 3.0),
        (drive("rigid", arm=-2.0), [-1, 0, 0], 100.0),
        (drive("stop"), [-1, 0, 0], 100.0),
        (drive("stop", arm=-2.0), [-1, 0, 0], 0.0),
    ],
)
def test_each_type_of_drive(solver, drives, direction, load):
    result = pg.max_load(pinch(drives), direction, engine=pg.PaperEngine(solver=solver))
    assert_brackets(result, load)
    assert (result.status == "at_cap") == (load == 100)


@pytest.mark.parametrize("kind", ["nonbackdrivable", "tendon", "backdrivable"])
def test_least_command_of_each_actuator(solver, kind):
    result = pg.optimal_commands(pinch(drive(kind, 9.0)), UP, engine=pg.PaperEngine(solver=solver))
    assert_brackets(result, 0.5)


def test_a_gear_with_no_command_bears_either_sign_but_a_tendon_does_not(solver):
    engine, push = pg.PaperEngine(solver=solver), [-1, 0, 0]
    assert_brackets(pg.optimal_commands(pinch(drive("nonbackdrivable", 1.0, -2.0)), push, engine=engine), 0.0)
    assert pg.optimal_commands(pinch(drive("tendon", 1.0, -2.0)), push, engine=engine).status == "impossible"


def test_limits(solver):
    engine = pg.PaperEngine(solver=solver)
    assert_brackets(pg.max_load(pinch(torque=3.0, max_force=7.0), [-1, 0, 0], engine=engine), 7.0)
    assert_brackets(pg.max_load(pinch(max_force=7.0), [-1, 0, 0], 1e9, engine=engine), 7.0)
    assert pg.max_load(pinch(torque=3.0, max_force=2.0), UP, engine=engine).status == "never"
    least = pg.Limit("least", pg.Linear(command={"jaw": 1.0}), at_least=2.5)
    assert_brackets(pg.optimal_commands(replace(pinch(torque=3.0), limits=[least]), UP, engine=engine), 2.5)


@pytest.mark.parametrize(("size", "force"), [(0.025, 1e-6), (250.0, 1e6)])
def test_units_do_not_matter(solver, size, force):
    result = pg.max_load(pinch(torque=force, size=size), UP, 1e7, engine=pg.PaperEngine(solver=solver))
    assert_brackets(result, force)


@pytest.mark.parametrize("cap", [1e6, 1e12, 1e25])
def test_a_huge_cap_changes_no_answer(solver, cap):
    engine = pg.PaperEngine(solver=solver)
    assert pg.max_load(pg.example("package"), [0, -1, 0], cap, engine=engine).status == "at_cap"
    assert_brackets(pg.max_load(pg.example("cube"), [0, 0, 1], cap, engine=engine), 0.4)


def test_no_bound_on_forces_hides_a_wedge(solver):
    """The offset package wedges at 110°, with contact forces far above the load."""
    load = 1e4 * np.array([-0.342, 0.9397, 0])
    assert (
        pg.check(pg.example("package_offset"), load, engine=pg.PaperEngine(solver=solver)).status == "stable"
    )


@pytest.mark.parametrize("degrees", [0, 20, 45, 200])
def test_every_relaxation_contains_the_exact_answer_under_uncertainty(solver, degrees):
    """A foot on the ground sticks up to its friction angle, whichever edge the load lies near."""
    foot = pg.Grasp([pg.Contact("foot", (0, 0, 0), (0, 0, 1), 0.5)], normal_uncertainty_deg=5)
    across = 0.5 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    engine = pg.PaperEngine(solver=solver)
    assert pg.check(foot, [*(0.999 * across), -1], engine=engine).status == "stable"
    assert pg.check(foot, [*(1.001 * across), -1], engine=engine).status == "unstable"


def test_refinement_reaches_the_value_of_full_resolution_from_above(solver):
    """Uncertainty makes the package hold 2.778 N, through contacts that slide."""
    options = {"direction": UP, "normal_uncertainty_deg": 2.5}
    refined, full = (
        pg.max_load(
            pg.example("package"), engine=pg.PaperEngine(solver=solver, sectors=16, refine=r), **options
        )
        for r in (True, False)
    )
    assert refined.relaxed == pytest.approx(full.relaxed, rel=3e-4)
    assert full.relaxed["sectors"] == 16 and full.relaxed["value"] > 2.7778
    assert [step["edges"] for step in full.history] == [[16] * 4]
    values = [step["value"] for step in refined.history]
    assert len(values) >= 3 and np.all(np.diff(values) <= 1e-3 * values[-1])
    assert refined.status == "unknown" and refined.lower <= 2.7778 <= refined.upper


def test_any_number_of_edges_at_full_resolution(solver):
    engine = pg.PaperEngine(solver=solver, sectors=6, refine=False)
    value = pg.max_load(pinch(torque=3.0), UP, engine=engine).relaxed["value"]
    assert 3.0 * (1 - 1e-6) <= value <= 3.0 / np.cos(np.pi / 6) * (1 + 1e-6)


@pytest.mark.parametrize("refine", [True, False])
def test_without_dissipation_a_load_that_slides_out_is_accepted_but_never_called_stable(solver, refine):
    grasp = pg.example("package_offset").with_torques(NO_PRELOAD)
    result = pg.check(
        grasp, UP, engine=pg.PaperEngine(solver=solver, sectors=64, refine=refine, dissipation=False)
    )
    assert result.relaxed["feasible"] and result.status == "unknown" and result.equilibrium is None


def test_without_dissipation_the_cone_still_binds(solver):
    engine = pg.PaperEngine(solver=solver, dissipation=False)
    result = pg.max_load(
        pinch(drive("backdrivable", 1.5)), [0, 0.6, 0.8], engine=engine, normal_uncertainty_deg=2.5
    )
    assert result.relaxed["value"] == pytest.approx(3.0, rel=1e-4)


def test_the_same_question_gives_the_same_strict_json(solver):
    engine = pg.PaperEngine(solver=solver)
    first, second = (pg.max_load(pinch(torque=3.0), UP, engine=engine, threads=n).to_dict() for n in (1, 2))
    assert json.dumps(first, allow_nan=False) == json.dumps(second)
    assert first["relaxed"] == {"feasible": True, "value": pytest.approx(3.0, rel=1e-4), "sectors": 2048}
    assert list(first["history"][0]) == ["feasible", "value", "sectors", "edges"]
