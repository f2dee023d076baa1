"""`passivegrasp hold`, and the samples of the formats that came with it."""

import json
import re
from pathlib import Path

import pytest
from cli.test_queries import keys
from scenes.clamps import clamp

import passivegrasp as pg

SAMPLES = Path(__file__).parent.parent / "samples"
KEYS = '<keyframe><key name="soft" ctrl="4 4"/><key name="firm" ctrl="10 10"/></keyframe>'


def test_a_grasp_file(cli):
    ran = cli("hold @package --direction 0 1 0 --plot path.png")
    assert float(re.search(r"lost above ([\d.]+) N", ran.out)[1]) == pytest.approx(2 * 0.1 / 0.09, rel=0.015)
    assert ran.status == 0 and "not proved" in ran.out and "slipped" in ran.out
    assert Path("path.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("options", "load"), [("--keyframe soft", 4), ("--keyframe firm --first-order", 10)])
def test_a_scene_at_a_keyframe(cli, options, load):
    Path("clamp.xml").write_text(clamp(extra=KEYS))
    answer = cli(f"hold clamp.xml --object block --direction 0 0 1 --json {options}").json
    assert (answer["status"], answer["followed"], answer["moving"]) == ("lost", True, load == 4)
    assert answer["load"] == pytest.approx(load, rel=0.03)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("clamp.xml", "'soft', 'firm'"),
        ("clamp.xml --keyframe frim", "'firm'"),
        ("clamp.xml --keyframe firm --object blok", "'block'"),
        ("@package --object block", "is a grasp file"),
        ("none.xml", "no such file"),
    ],
)
def test_bad_input(cli, line, message):
    Path("clamp.xml").write_text(clamp(extra=KEYS))
    ran = cli(f"hold {line} --direction 0 0 1")
    assert ran.status == 2 and message in ran.err and "Traceback" not in ran.err


def test_a_followed_map_says_so(cli):
    answer = cli("map @package --limit hold --step 90 --json").json
    assert all(ray["followed"] for ray in answer["rays"])
    assert answer["rays"][1]["lower"] == pytest.approx(2 * 0.1 / 0.09, rel=0.015)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("hold", "hold servo_hand --direction 0 0 -1"),
        ("object", "inspect box:0.02,0.03,0.04"),
        ("plan", "plan gripper box:0.04,0.04,0.04 --torque 10 --count 1 --candidates 2 --workers 1"),
    ],
)
def test_stored_answers_keep_their_keys(cli, name, line):
    stored, answer = (
        json.loads((SAMPLES / "results" / f"{name}_v1.json").read_text()),
        cli(f"{line} --json").json,
    )
    assert keys(stored) - {"grasps.grasp.normal_uncertainty_deg"} <= keys(answer)  # an optional key
    assert answer["format"] == stored["format"]


def test_the_stored_grasp_of_the_second_format_opens_whole():
    grasp = pg.load(SAMPLES / "grasp_v2.yaml")
    jaw, (servo, _) = grasp.contacts[0], grasp.drives
    assert (jaw.stiffness, jaw.gap, jaw.torsional_friction, jaw.adhesion) == pytest.approx((1e4, 0, 0.004, 1))
    assert (servo.stiffness, servo.min_effort, grasp.drives[1].gap) == pytest.approx((1000, -2, 0.02))
    assert (grasp.joints[0].friction, grasp.joints[0].bias, grasp.penetration) == pytest.approx(
        (1, -0.5, 0.0025)
    )
    assert (grasp.hand.position, grasp.hand.joints) == ((0, 0, -0.06), {"slide": 0.03})
    # The servo, less rubbing and bias and with the jaw's adhesion, presses N = 9.5 - 1000 (2 N / 1e4).
    assert pg.safe_load(grasp, (0, 0, 1)).lower == pytest.approx(9.5 / 1.2, rel=2e-3)
