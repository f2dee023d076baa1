"""Closed forms for a two-link finger that presses a bar against the palm, in every query.

The joints are at x = 0 and 0.05, and the finger touches at x = 0.03 and 0.08. So the joints bear
0.03 f1 + 0.08 f2 and 0.03 f2, and the bar, pulled along z, slips at 2 μ (f1 + f2).
"""

from dataclasses import dataclass

import numpy as np
import pytest
from hands.builders import mjcf

import passivegrasp as pg

pytestmark = pytest.mark.filterwarnings("ignore:(no link beyond|near miss)")

MU = 0.5
PLACES = np.array([0.03, 0.08])
LEVERS = np.array([[0.03, 0.08], [0.0, 0.03]])
PULLEYS = np.array([0.01, 0.002])
TENDON = """
<tendon><fixed name="cord">
<joint joint="base" coef="{0}0.01"/><joint joint="tip" coef="{0}0.002"/></fixed></tendon>
<actuator><motor name="motor" tendon="cord" ctrlrange="{1}"/></actuator>"""
PULL = TENDON.format("", "0 500")
MOTOR = '<actuator><motor name="motor" joint="base"/></actuator>'
MIMIC = '<equality><joint joint1="tip" joint2="base" polycoef="0 {} 0 0 0"/></equality>' + MOTOR


@dataclass
class Case:
    extra: str
    actuator: str
    command: float
    forces: np.ndarray
    tip: str = 'range="-1 2"'
    backdrivable: bool = False


def shared_motion(multiplier, torque):
    travels = np.array([1, multiplier]) @ LEVERS
    return torque * travels / (travels @ travels)


SHARED_TORQUE = np.linalg.solve(LEVERS, 30 * PULLEYS)
CASES = {
    "tendon": Case(PULL, "motor", 30, SHARED_TORQUE),
    "tendon that shortens": Case(TENDON.format("-", "-500 0"), "motor", 30, SHARED_TORQUE),
    "push rod": Case(TENDON.format("", "-500 500"), "motor", 30, SHARED_TORQUE),
    **{f"mimic {m}": Case(MIMIC.format(m), "base", 0.3, shared_motion(m, 0.3)) for m in (1, 0.4, 3, -1.5)},
    "spring": Case(
        PULL,
        "motor",
        30,
        np.linalg.solve(LEVERS, 30 * PULLEYS - [0, 0.02]),
        'range="-1 2" stiffness="0.04" springref="-0.5"',
    ),
    "closed on its stop": Case(PULL, "motor", 30, np.array([0.3 / 0.03, 0]), 'range="-2 0"'),
    "bent back on its stop": Case(PULL, "motor", 30, np.array([0, 0.3 / 0.08]), 'range="0 2"'),
    "tip misses": Case(PULL, "motor", 30, np.array([0.3 / 0.03, 0])),
    "free tip": Case(MOTOR, "base", 0.3, np.array([0, 0.3 / 0.08]), 'range="0 2"'),
    "backdrivable": Case(PULL, "motor", 30, SHARED_TORQUE, backdrivable=True),
}


def finger(folder, case, friction=MU):
    centre = PLACES @ case.forces / case.forces.sum()
    # On one support the bar need not turn, which would spend friction. Shared motion shows only on two.
    supports = PLACES if "equality" in case.extra or (not friction and case.forces.all()) else [centre]
    near, far = (force > 0 for force in case.forces)
    pad = '<geom size="0.005" pos="{} {} 0"/>'.format
    bodies = f"""
    <body name="palm">{"".join(pad(x, 0.015) for x in supports)}
      <body name="near" pos="0 -0.01 0"><joint name="base" range="-1 2"/>
        {pad(0.03, -0.005 if near else -0.03)}
        <body name="far" pos="0.05 0 0"><joint name="tip" {case.tip}/>
          {pad(0.03, -0.005 if far else -0.03)}</body>
      </body>
    </body>"""
    grasp = pg.import_grasp(
        mjcf(folder, bodies, case.extra),
        pg.Body.box((0.2, 0.02, 0.02)),
        center_of_mass=(centre, 0, 0),
        friction=friction,
        torque=case.command,
        backdrivable=case.backdrivable,
        normal_uncertainty_deg=0,
        meshes=False,
    )
    pg.save(grasp, folder / "finger.yaml")
    assert pg.load(folder / "finger.yaml") == grasp
    return grasp


@pytest.fixture(scope="module", params=CASES)
def pinch(request, tmp_path_factory):
    case = CASES[request.param]
    return finger(tmp_path_factory.mktemp("finger"), case), case, 2 * MU * case.forces.sum()


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_forces_at_rest(tmp_path, case):
    grasp = finger(tmp_path, case, friction=0)
    states = pg.check(grasp, (0, 0, 0)).equilibrium.to_dict()["contacts"]
    found = {state["name"]: state["force"][1] for state in states}
    assert [found.get("near", 0), found.get("far", 0)] == pytest.approx(case.forces, abs=1e-4)


def test_check(pinch):
    grasp, _, slip = pinch
    assert pg.check(grasp, (0, 0, 0.99 * slip)).status == "stable"
    assert pg.check(grasp, (0, 0, 1.01 * slip)).status == "unstable"


@pytest.mark.parametrize("query", ["max_load", "safe_load"])
def test_loads(pinch, query):
    grasp, _, slip = pinch
    result = getattr(pg, query)(grasp, (0, 0, 1))
    assert result.status == "bounded"
    assert result.lower == pytest.approx(slip, rel=2e-3)


def test_commands(pinch):
    grasp, case, slip = pinch
    for result in (
        pg.optimal_commands(grasp, (0, 0, slip)),
        pg.task_commands(grasp, [(0, 0, slip), (0, 0, -slip / 2)]),
    ):
        assert result.status == "optimal"
        assert pg.check(grasp.with_torques(result.commands), (0, 0, slip)).status == "stable"
        if "stiffness" in case.tip:  # the spring can tension a locked tendon, so less may do
            assert result.upper <= 1.003 * case.command
        else:
            assert result.commands[case.actuator] == pytest.approx(case.command, rel=3e-3)


def test_maps_sweeps_and_tasks(pinch):
    grasp, case, slip = pinch
    sweep = pg.sweep(grasp, case.actuator, [case.command], [(0, 0, 1)])
    assert sweep.rays[0][0].lower == pytest.approx(slip, rel=2e-3)
    rays = pg.load_map(grasp, ((0, 0, 1), (1, 0, 0)), step_deg=90, limit="max").rays
    assert [rays[0].lower, rays[2].lower] == pytest.approx([slip, slip], rel=2e-3)
    assert pg.check_task(grasp, pg.Task([(0, 0, 0.99 * slip)])).status == "stable"
    assert pg.check_task(grasp, pg.Task([(0, 0, 0), (0, 0, 1.01 * slip)])).status == "unstable"


def test_the_general_query(pinch):
    grasp, _, slip = pinch
    result = pg.solve(grasp, wrench=(0, 0, None, 0, 0, 0), maximize=pg.Linear(wrench=(0, 0, 1, 0, 0, 0)))
    assert result.value == pytest.approx(slip, rel=2e-3)


def test_only_a_backdrivable_finger_is_pushed_open(tmp_path):
    geared = pg.max_load(finger(tmp_path, CASES["tendon"]), (0, -1, 0))
    direct = pg.max_load(finger(tmp_path, CASES["backdrivable"]), (0, -1, 0))
    assert geared.status == "at_cap"
    assert direct.lower == pytest.approx(SHARED_TORQUE.sum(), rel=2e-3)


def test_closed_linkage_with_dependent_rows(tmp_path):
    """A parallelogram keeps its pad upright, so the pad pushes with torque / crank wherever it touches."""
    bodies = """
    <body name="palm"><geom size="0.005" pos="0.08 0.025 0"/>
      <body name="crank"><joint name="drive" range="-0.2 1"/>
        <body name="pad" pos="0.05 0 0"><joint name="elbow"/><geom size="0.005" pos="0.03 -0.005 0"/></body>
      </body>
      <body name="rocker" pos="0 -0.02 0"><joint name="idler"/></body>
    </body>"""
    extra = """<equality><connect body1="rocker" body2="pad" anchor="0.05 0 0"/></equality>
    <actuator><motor joint="drive"/></actuator>"""
    hand, bar = pg.load_hand(mjcf(tmp_path, bodies, extra)), pg.Body.box((0.2, 0.02, 0.02))
    grasp = pg.import_grasp(
        hand, bar, pose=(0.08, 0.01, 0), torque=0.4, friction=MU, normal_uncertainty_deg=0
    )
    assert [drive.type for drive in grasp.drives] == ["rigid", "rigid"]
    slip = 2 * MU * 0.4 / 0.05
    assert pg.safe_load(grasp, (0, 0, 1)).lower == pytest.approx(slip, rel=2e-3)
    assert pg.max_load(grasp, (0, 0, 1)).lower == pytest.approx(slip, rel=2e-3)
    assert pg.optimal_commands(grasp, (0, 0, slip / 2)).commands["drive"] == pytest.approx(0.2, rel=3e-3)
    turned = pg.import_report(hand, bar, joints={"drive": 0.9}).joints
    assert turned == pytest.approx({"drive": 0.9, "elbow": -0.9, "idler": 0.9})


@pytest.mark.parametrize("differential", [False, True])
def test_a_finger_that_misses_does_not_spoil_the_grasp(tmp_path, differential):
    slide = '<body name="{0}" pos="{1} {2} 0"><joint name="{0}" type="slide" axis="{3} 0 0" '
    slide += 'range="-0.01 0.1"/><geom size="0.005"/></body>'
    bodies = (
        slide.format("a", -0.025, 0, 1) + slide.format("b", 0.025, 0, -1) + slide.format("c", 0.04, 0.05, -1)
    )
    extra = """<tendon><fixed name="t"><joint joint="b" coef="1"/><joint joint="c" coef="1"/></fixed></tendon>
    <actuator><motor joint="a"/><motor tendon="t" ctrlrange="0 50"/></actuator>"""
    hand = mjcf(tmp_path, bodies, extra if differential else "")
    report = pg.import_report(hand, "sphere:0.02", torque=10, friction=MU)
    assert pg.max_load(report.grasp, (0, 0, 1)).lower == pytest.approx(2 * MU * 10, rel=2e-3)
    assert any("'c'" in warning and "locked" in warning for warning in report.warnings)
