"""Each further law has a closed form, which `hold`, `check` and `safe_load` must all give."""

from dataclasses import replace
from math import atan, cos, radians, sin, sqrt, tan

import pytest

import passivegrasp as pg
from passivegrasp.files.grasp_file import grasp_to_dict

MU, K = 0.5, 1e4
DOWN, TWIST = (0, 0, -1, 0, 0, 0), (0, 0, 0, 1, 0, 0)


def pinch(drive=None, joint=None, more=(), **contact):
    """A sliding jaw presses a block against a fixed pad. Without a `drive`, it has a geared motor of 10 N."""
    contacts = [
        pg.Contact("jaw", (-0.02, 0, 0), (1, 0, 0), MU, "slide", **contact),
        pg.Contact("pad", (0.02, 0, 0), (-1, 0, 0), MU, **contact),
    ]
    motor = {} if drive else {"torque": 10}
    slide = pg.Joint("slide", (0, 0, 0), (1, 0, 0), type="prismatic", **motor, **joint or {})
    drives = [pg.Drive("drive", {"slide": 1}, **drive)] if drive else []
    return pg.Grasp(contacts, [slide], drives=[*drives, *more])


def taper(angle):
    """Two weak servos press 2 N each on a part that is wider at the top."""
    sides = {"left": 1, "right": -1}
    return pg.Grasp(
        [
            pg.Contact(f"{n}_pad", (-0.02 * s, 0, 0), (s * cos(angle), 0, sin(angle)), MU, n)
            for n, s in sides.items()
        ],
        [pg.Joint(n, (0, 0, 0), (s, 0, 0), type="prismatic") for n, s in sides.items()],
        drives=[
            pg.Drive(f"{n}_servo", {n: 1}, type="servo", command=4, stiffness=1, max_effort=2) for n in sides
        ],
    )


CUP = pg.Grasp([pg.Contact("cup", (0, 0, 0), (0, 0, -1), MU, adhesion=20)])
PRESSED = pg.Grasp(
    [pg.Contact(f"pad{s}", (-0.02 * s, 0, 0), (s, 0, 0), MU, stiffness=K, gap=-1e-3) for s in (1, -1)]
)
SERVO = {"type": "servo", "command": 10, "stiffness": 1000}
STOP = pg.Drive("end", {"slide": -1}, type="stop", gap=8e-4)
# The grasp, the direction and the slip load. The jaw travels 2 N / K to press with N.
CASES = {
    "servo": (pinch(SERVO, stiffness=K), DOWN, 2 * MU * 10 / (1 + 2 * 1000 / K)),
    "saturated servo": (pinch(SERVO | {"max_effort": 6}, stiffness=K), DOWN, 2 * MU * 6),
    "spring": (pinch(SERVO | {"type": "spring", "stiffness": 5000}, stiffness=K), DOWN, 2 * MU * 10 / 2),
    "servo across a gap": (pinch(SERVO, stiffness=K, gap=1e-3), DOWN, 2 * MU * (10 - 2) / (1 + 2 * 1000 / K)),
    "servo on a taper": (taper(radians(5)), DOWN, 2 * 2 * tan(radians(5) + atan(MU))),
    "joint friction": (pinch(joint={"friction": 4}), DOWN, 2 * MU * (10 - 4)),
    "bias": (pinch(joint={"bias": -3}), DOWN, 2 * MU * (10 - 3)),
    "stop": (pinch(more=[STOP], stiffness=K), DOWN, 2 * MU * K * 8e-4 / 2),
    "torsion": (pinch(torsional_friction=0.01), TWIST, 2 * 0.01 * 10),
    "torsion with a pull": (
        pinch(torsional_friction=0.01),
        (0, 0, -1, 0.02, 0, 0),
        2 * 10 / sqrt(1 / MU**2 + 2**2),
    ),
    "adhesion": (CUP, DOWN, 20),
    "adhesion in shear": (CUP, (1, 0, 0, 0, 0, 0), MU * 20),
    "pressed in": (PRESSED, DOWN, 2 * MU * K * 1e-3),
    "no further law": (pinch(), DOWN, 2 * MU * 10),
}
each_case = pytest.mark.parametrize(("grasp", "direction", "limit"), CASES.values(), ids=CASES)


@each_case
def test_hold(grasp, direction, limit):
    held = pg.hold(grasp, direction)
    assert held.status == "lost" and 0.99 * limit <= held.load <= 1.00001 * limit
    assert held.equilibrium.wrench == pytest.approx([held.load * x for x in direction])
    assert held.to_dict()["followed"]


@each_case
def test_check(grasp, direction, limit):
    verdicts = [pg.check(grasp, [share * limit * x for x in direction]).status for share in (0, 0.98, 1.02)]
    assert verdicts == ["stable", "stable", "unstable"]


@each_case
def test_safe_and_max_load(grasp, direction, limit):
    for result in (pg.safe_load(grasp, direction), pg.max_load(grasp, direction)):
        assert result.status == "bounded" and result.lower == pytest.approx(limit, rel=2e-3)


@each_case
def test_a_file_keeps_the_laws(grasp, direction, limit, tmp_path):
    pg.save(grasp, tmp_path / "grasp.yaml")
    assert pg.load(tmp_path / "grasp.yaml") == grasp


def test_the_least_command_overcomes_the_joints_friction():
    assert pg.optimal_commands(pinch(joint={"friction": 4}), (0, 0, -5)).upper == pytest.approx(
        5 + 4, rel=3e-3
    )


def test_a_task_and_solve_take_a_servo_that_may_saturate():
    grasp = pinch(SERVO | {"max_effort": 6}, stiffness=K)
    assert pg.task_commands(grasp, [(0, 0, -5)]).upper == pytest.approx(5 * (1 + 2 * 1000 / K), rel=3e-3)
    assert [pg.solve(grasp, wrench=(0, 0, -load)).status for load in (5.9, 6.1)] == ["feasible", "impossible"]


def test_a_slipping_object_lands_on_a_ledge():
    ledge = pg.Contact("ledge", (0, 0, -0.02), (0, 0, 1), 0.0, stiffness=K, gap=2e-3)
    grasp = replace(PRESSED, contacts=[*PRESSED.contacts, ledge])
    held = pg.hold(grasp, DOWN, cap=30)
    assert held.status == "at_cap"
    assert held.path[-1].shift[2] == pytest.approx(-2e-3 - (30 - 10) / K, rel=0.02)
    events = {(event.kind, event.name): event.load for event in held.events}
    assert events["slipped", "pad1"] == pytest.approx(10, abs=0.4) == events["arrived", "ledge"]
    assert pg.hold(grasp, DOWN, max_shift=1e-3).load == pytest.approx(10, rel=0.01)


def test_the_base_counts_against_the_load():
    assert pg.hold(pinch(), DOWN, base=(0, 0, -4)).load == pytest.approx(6, rel=0.01)
    fallen = pg.hold(pinch(), DOWN, base=(0, 0, -11))
    assert (fallen.status, fallen.load, fallen.equilibrium) == ("never", 0, None)
    assert "under the base alone" in fallen.reason


def test_a_servo_saturates_and_gives_way():
    held = pg.hold(pinch(SERVO | {"max_effort": 12}, stiffness=K), (-1, 0, 0))
    assert held.load == pytest.approx(12, rel=0.01)
    assert [(event.kind, event.name) for event in held.events][-1] == ("saturated", "drive")


def test_the_papers_engine_refuses_a_further_law_by_name():
    with pytest.raises(pg.PassiveGraspError, match="torsional friction"):
        pg.check(pinch(torsional_friction=0.01), DOWN, engine="paper")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pinch(stiffness=-1), "stiffness"),
        (lambda: pinch({"type": "servo", "command": 1}), "servo.*stiffness"),
        (lambda: pinch(joint={"friction": -1}), "friction"),
        (lambda: pg.hold(pinch(), (0, 0, 0)), "direction"),
        (lambda: pg.hold("grasp.json", DOWN), "load\\(path\\)"),
    ],
)
def test_bad_values_are_named(make, message):
    with pytest.raises(pg.InputError, match=message):
        make()


def test_a_servo_may_pull_back_unless_it_is_the_strongest(recwarn):
    data = grasp_to_dict(taper(0.0))
    data["drives"][0]["command"] = -0.1
    pg.parse_grasp(data)
    assert not recwarn.list
    data["drives"][0]["command"] = -5
    with pytest.warns(pg.GraspWarning, match="'left_servo' opens the finger"):
        pg.parse_grasp(data)
