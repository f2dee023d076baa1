"""check, max, safe, commands and example, as a user runs them. The values are closed forms."""

import io
import json
import re
import shlex
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

import passivegrasp as pg
from passivegrasp.cli.commands import max_load, safe_load
from passivegrasp.files import parse_grasp
from passivegrasp.files.examples import GRASPS
from passivegrasp.files.shipped import shipped_hands

SAMPLES = Path(__file__).parent.parent / "samples"
# The reference cases have this ray's first failure between 1.395 and 1.452 N; it wedges far above that.
GAP = "@barrett_cylinder_03 --normal-uncertainty 0"
POURING = "--pour 1 0 0 --angle 10 --mass 0.001"

JAWS = """
format: passivegrasp/1
mass: 0.1
joints: [{name: jaw, type: prismatic, origin: [-0.1, 0, 0], axis: [1, 0, 0]}]
drives: [{name: "[bold]a b=c", type: backdrivable, arms: {jaw: 1}, command: 10}]
contacts:
  - {name: "[red]x\\e[2J", position: [-0.02, 0, 0], normal: [1, 0, 0], friction: 0.5, joint: jaw}
  - {name: fixed, position: [0.02, 0, 0], normal: [-1, 0, 0], friction: 0.5}
"""


@pytest.fixture
def jaws(cli):
    """Two jaws that press with 10 N, and so hold 10 N sideways."""
    Path("jaws.yaml").write_text(JAWS)


def number_after(words, text):
    return float(re.search(rf"{words} ([-0-9.e]+)", text)[1])


def test_check_gives_the_verdict_and_tables_with_units(cli):
    status, out, err = cli("check @package --wrench 0 2.2 0")
    assert (status, err) == (0, "")
    assert out.startswith("Stable: the grasp holds a force of (0, 2.2, 0) N.")
    assert re.search(r"left_upper +sliding +1.1 +-1.1 +0 +1.1 +100%", out)
    assert re.search(r"left_proximal +moving +0.1 +0.1 +N m", out)
    assert cli("check @package --wrench 0 2.5 0")[:2] == (
        1,
        "Unstable: the grasp cannot hold a force of (0, 2.5, 0) N.\n",
    )


@pytest.mark.parametrize(
    "line",
    [
        "@package --wrench 0 -1e-3 0",
        "--wrench -0 -.001 +0 0 0 -0 @package",
        "@package --wrench=0 -1E-3 0",
        "@package --wrench 0,-0.001,0",
        "@package --wrench [0, -0.001, 0]",
        "@package --wrench 0 −0,001 0",
        "--wrench 0 -1e-3 0 -- @package",
    ],
)
def test_ways_to_write_a_wrench(cli, line):
    assert cli(f"check --json {line}").json["wrench"] == [0, -0.001, 0, 0, 0, 0]


def test_json_is_the_results_dict(cli):
    grasp = pg.example("cube").with_torques({"finger3": 0.02})
    result = pg.max_load(grasp, [0, 0, 1], 5, normal_uncertainty_deg=1, tolerance=0.01)
    options = "--cap 5 --torque finger3=2e-2 --normal-uncertainty 1 --tolerance 0.01 --threads 1"
    assert cli(f"max @cube --direction 0 0 1 {options} --json").json == result.to_dict()


def test_max_prints_the_bracket_and_the_safe_load(cli):
    status, out, _ = cli("max @package --direction 0 1 0")
    assert status == 0
    assert (
        2.219 <= number_after("largest load is", out) <= 20 / 9 <= number_after("holds above", out) <= 2.226
    )
    assert number_after("safe load is", out) == pytest.approx(20 / 9, rel=2e-3)
    assert "holds the cap, 7 N along (0, -1, 0)" in cli("max @package --direction 0 -1 0 --cap 7").out
    assert "N m about (1, 0, 0)" in cli("max @cube --direction 0 0 0 1 0 0").out
    doubled = cli("max @package --direction 0 2 0").out
    assert "times the direction" in doubled
    assert number_after("largest load is", doubled) == pytest.approx(10 / 9, rel=2e-3)


def test_a_grasp_that_fails_at_rest(cli):
    squeezed = "@cube --torque finger3=0.095"
    status, out, _ = cli(f"check {squeezed} --wrench 0 0 0")
    assert status == 1 and out.startswith("Unstable: the grasp cannot hold the object at rest. Cause: ")
    assert all(
        "cannot balance" in cli(line).out
        for line in (f"map {squeezed} --step 90", f"task {squeezed} {POURING}")
    )
    assert cli(f"safe {squeezed} --direction 0 0 -1").out.startswith("No load is safe")
    assert cli(f"max {squeezed} --direction 0 0 1").out.startswith("The grasp holds no load from 0 to 100 N")
    assert "No load is safe" in cli(f"max {squeezed} --direction 0 0 -1").out
    pushed_back = cli(f"check {squeezed} --wrench 0 0 -0.5")
    assert pushed_back.status == 0 and "fails at rest" in pushed_back.err


def test_a_gap_is_shown(cli, monkeypatch):
    monkeypatch.setattr("passivegrasp.cli.commands.check._GAP_SECONDS", 30)
    monkeypatch.setattr(max_load, "_SAFE_SECONDS", 30)
    out = cli(f"max {GAP} --direction -0.712 0.2104 0.6699").out
    assert 1.39 < number_after("safe load is only", out) < 1.46
    status, _, err = cli(f"check {GAP} --wrench -71.2 21.04 66.99")
    assert status == 0 and "beyond a gap" in err
    assert cli(f"check {GAP} --wrench -0.712 0.2104 0.6699").err == ""


def test_the_extra_search_keeps_to_the_time_limit(monkeypatch):
    answer, given = pg.check(pg.example("cube"), [0, 0, 0]), []
    monkeypatch.setattr(pg, "safe_load", lambda *_, time_limit: given.append(time_limit))
    for answer.seconds in (0.001, 5.0, 50.0, 60.0):
        safe_load.quick_safe_load(answer, [0, 0, 1], 1.0, 0.25, 60.0)
    assert given == [0.25, 5.0, 10.0]


def test_gravity(cli, jaws):
    assert cli("check jaws.yaml --gravity 0 0 -5 --wrench 0 1 0 --json").json["wrench"][:3] == pytest.approx(
        [0, 1, -0.980665]
    )
    out = cli("safe jaws.yaml --gravity 0 0 -1").out
    assert "times the weight" in out
    assert number_after("safe load is", out) == pytest.approx(10 / 0.980665, rel=2e-3)


def test_names_stay_text_and_drives_have_a_table(cli, jaws):
    out = cli("check jaws.yaml --wrench 0 0 1").out
    assert "[red]x\\x1b[2J" in out and "\x1b" not in out
    assert re.search(r"\[bold\]a b=c +moving +10 +10 +N\n", out)


def test_printed_commands_hold_when_pasted(cli, jaws):
    status, out, _ = cli("commands jaws.yaml --wrench 0 0 4")
    assert status == 0
    assert number_after(r"N is", out) == pytest.approx(4, rel=2e-3)
    pasted = shlex.split(re.search("To use them: (.*)", out)[1])
    assert cli("check jaws.yaml --wrench 0 0 4", *pasted).status == 0
    assert cli("check jaws.yaml --wrench 0 0 4.1", *pasted).status == 1
    assert cli("commands jaws.yaml --wrench 0 0 0 1 0 0").out.startswith("Impossible")


def test_commands_for_a_task(cli, jaws):
    Path("task.csv").write_text("fx,fy,fz\n0,3,4\n0,0,-2\n")
    answer = cli("commands jaws.yaml --task task.csv --json").json
    assert (answer["query"], answer["upper"]) == ("task-commands", pytest.approx(5, rel=2e-3))
    assert "at rest and under 2 loads" in cli("commands jaws.yaml --task task.csv").out


def test_tied_and_chosen_actuators(cli):
    # The two side fingers' friction, 2 * 0.45 * torque / 0.1 m, holds 0.45 N from 0.05 N m on.
    load = "commands @cube --wrench 0 0 0.45 --torque finger3=0 --json"
    answer = cli(f"{load} --tie finger1,finger2 --objective sum").json
    assert answer["commands"] == pytest.approx({"finger1": 0.05, "finger2": 0.05}, rel=2e-3)
    assert answer["upper"] == pytest.approx(0.1, rel=2e-3)
    chosen = cli(f"{load} --torque finger2=0 --actuator finger1 --actuator finger2=+").json
    assert set(chosen["commands"]) == {"finger1", "finger2"}
    assert chosen["upper"] == pytest.approx(0.05, rel=2e-3)


def test_the_papers_engine(cli):
    pytest.importorskip("pyscipopt")
    status, out, _ = cli("check @package --wrench 0 2.5 0 --engine paper")
    assert status == 1 and "The paper's relaxation is infeasible" in out


def test_out_of_time_is_unknown(cli):
    status, out, _ = cli("max @allegro_meatcan_30 --direction 0.07 0.47 0.88 --time-limit 1e-6")
    assert status == 3
    assert out.startswith("Unknown: the time limit ran out. A higher --time-limit")


def test_ctrl_c_prints_the_bracket_so_far(cli, monkeypatch):
    @contextmanager
    def interrupting(*_):
        def progress(lower, upper):
            raise KeyboardInterrupt

        yield progress

    monkeypatch.setattr(max_load, "bracket", interrupting)
    monkeypatch.setattr("passivegrasp.engines.tree.search.PROGRESS_PERIOD", 0)
    status, out, _ = cli(
        "max @allegro_meatcan_30 --direction 0.07 0.47 0.88 -0.008 -0.0025 -0.04 --tolerance 1e-6"
    )
    assert status == 3
    assert out.startswith("Unknown: interrupted.\nSo far, ")


def test_plot(cli):
    status, out, err = cli("check @package --wrench 0 1 0 --json --plot new/forces.png")
    assert (status, json.loads(out)["status"]) == (0, "stable") and "Wrote" in err
    assert Path("new/forces.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "line",
    [
        "check deep.json --wrench 0 0 0",
        "max deep.json --direction 0 0 1",
        "safe deep.json --direction 0 0 1",
        "commands deep.json --wrench 0 0 0.1",
        "map deep.json --step 90",
        "sweep deep.json --actuator finger3 --to 0.01 --steps 1 --direction 0 0 1",
        f"task deep.json {POURING}",
        "metrics deep.json",
    ],
)
def test_each_answer_shows_the_penetration(cli, line):
    pg.save(replace(pg.example("cube"), penetration=0.02), "deep.json")
    assert "the hand lay 20 mm inside the object" in cli(line).out
    assert cli(f"{line} --json").json["penetration"] == 0.02
    assert "penetration" not in cli(line.replace("deep.json", "@cube") + " --json").json


def test_an_output_that_is_open_elsewhere_is_refused_before_the_work(cli, monkeypatch):
    def locked(path, mode):
        raise PermissionError(13, "Permission denied")  # what Windows answers

    Path("map.csv").write_text("mine")
    monkeypatch.setattr("passivegrasp.text.atomic.open", locked, raising=False)
    monkeypatch.setattr(pg, "load_map", lambda *_, **__: pytest.fail("the work began"))
    status, _, err = cli("map @cube -o map.csv")
    assert status == 2 and "map.csv" in err and "spreadsheet" in err
    assert Path("map.csv").read_text() == "mine"


def test_doubtful_options_are_warned_of(cli):
    assert "opens the finger" in cli("check @cube --wrench 0 0 0 --torque finger1=-1e-1").err
    assert "radians" in cli("check @cube --wrench 0 0 0 --normal-uncertainty 0.04").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check @cube", "give the load"),
        ("check @cube --wrench", "give 3 or 6 numbers"),
        ("check @cube --wrench 0 1", "give 3 or 6 numbers"),
        ("check @cube --wrench 0 nan 0", "expected a number"),
        ("check @cube --wrench 0 1 0 --wrench 0 0 1", "given twice"),
        ("check @cube --gravity 0 0 -1", "mass"),
        ("check @cube --wrench 0 0 0 --torque finger4=1", "--torque: unknown actuator 'finger4'"),
        ("check @cube --wrench 0 0 0 --torque 1", "NAME=VALUE"),
        ("check @cube --wrench 0 0 0 --torque finger1=x", "--torque finger1: expected a number"),
        ("check @cube --wrench 0 0 0 --normal-uncertainty -1e-3", "must not be negative"),
        ("check @cube --wrench 0 0 0 --time-limit -1", "time_limit"),
        ("check @cube --wrench 0 0 0 --threads 0", "threads"),
        ("check @cube --wrench 0 0 0 --plot a.bmp", ".png"),
        ("check @cube --wrnch 0 0 0", "--wrench"),
        ("check absent.json --wrench 0 0 0", "absent.json: no such file"),
        ("check package --wrench 0 0 0", "passivegrasp example package -o package.yaml"),
        ("max @cube --direction 0 0 0", "is zero"),
        ("max @cube --direction 0 0 1 --cap -1e-3", "cap"),
        ("safe @cube --direction 0 0 1 --gravity 0 0 1", "either"),
        ("commands @cube --wrench 0 0 1 --task t.csv", "not both"),
        ("commands @cube --wrench 0 0 1 --actuator fingr1", "Did you mean 'finger1'"),
        ("commands @package --wrench 0 1 0 --actuator left_distal", "left_distal=+"),
        ("commands @cube --wrench 0 0 1 --objective sum --engine paper", "leave it out"),
        ("example pakage", "Did you mean 'package'"),
        ("chek", "Did you mean 'check'"),
    ],
)
def test_bad_input(cli, line, message):
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    assert message in err and "Traceback" not in err


def test_a_crash_is_not_taken_for_unstable(cli, monkeypatch):
    monkeypatch.setattr(pg, "check", lambda *_, **__: 1 / 0)
    assert cli("check @cube --wrench 0 0 0").status == 70


def test_ctrl_c_inside_compiled_code_is_no_crash(cli, monkeypatch):
    def interrupted(*_, **__):
        raise SystemError from KeyboardInterrupt()

    monkeypatch.setattr(pg, "check", interrupted)
    assert cli("check @cube --wrench 0 0 0") == (130, "", "")


def test_examples_are_listed_and_written(cli, monkeypatch):
    listing = cli("example").out
    assert all(name in listing for name in [*GRASPS, *shipped_hands()])
    for name in GRASPS:
        assert cli(f"example {name} -o {name}.yaml").status == 0
        assert pg.load(f"{name}.yaml") == parse_grasp(cli(f"example {name}").out) == pg.example(name)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(cli("example package").out.encode())))
    assert cli("check - --wrench 0 2.5 0").status == 1


def test_a_written_hand_loads(cli):
    assert cli("example gripper -o mine.urdf").status == 0
    assert pg.load_hand("mine.urdf").joints == pg.load_hand("gripper").joints


def keys(data):
    """Return the paths of all keys, with lists flattened. The keys of `commands` are names."""
    if isinstance(data, list):
        return {path for item in data for path in keys(item)}
    if not isinstance(data, dict):
        return set()
    inner = {f"{key}.{path}" for key, value in data.items() if key != "commands" for path in keys(value)}
    return set(data) | inner


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("check", "check jaws.yaml --wrench 0 0 4"),
        ("max", "max jaws.yaml --direction 0 0 1"),
        ("safe", "safe jaws.yaml --direction 0 0 1"),
        ("commands", "commands jaws.yaml --wrench 0 0 4"),
        ("task-commands", "commands jaws.yaml --wrench 0 0 4 --objective sum"),
    ],
)
def test_stored_results_keep_their_keys_and_meaning(cli, jaws, name, line):
    stored = json.loads((SAMPLES / "results" / f"{name}_v1.json").read_text())
    answer = cli(f"{line} --json").json
    assert keys(stored) <= keys(answer)
    assert all(answer[key] == stored[key] for key in ("format", "query", "status"))
    for key in {"lower", "upper"} & set(stored):
        assert answer[key] == pytest.approx(stored[key], rel=2e-3)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("hand", "inspect three_finger"),
        ("import", "import gripper sphere:0.02 --position 0 0 0.06 --close --torque 12 --friction 0.7"),
    ],
)
def test_stored_reports_keep_their_keys(cli, name, line):
    stored = json.loads((SAMPLES / "results" / f"{name}_v1.json").read_text())
    answer = cli(f"{line} --json").json
    assert keys(stored) - {"grasp.normal_uncertainty_deg"} <= keys(answer)  # an optional key
    assert answer["format"] == stored["format"]
    if "grasp" in stored:
        assert pg.max_load(parse_grasp(stored["grasp"]), [0, 0, 1]).lower == pytest.approx(16.8, rel=2e-3)
