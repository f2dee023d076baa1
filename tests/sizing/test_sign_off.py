"""`passivegrasp size`, and its page in a headless Chromium."""

import base64
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import passivegrasp as pg

MOVE = Path(__file__).parents[2] / "examples" / "pick_and_place.csv"
JAWS = "jaws:0.02,0.02,0.08"
SCRIPT = "</script><img src=x onerror=alert(1)>{{ 7*7 }}"


@pytest.fixture
def lift(tmp_path):
    rows = (f"{k / 100},0,0,{2.5 * (k / 100) ** 2}" for k in range(30))
    (tmp_path / "lift.csv").write_text("\n".join(["time,x,y,z", *rows]))
    return 2 * 2 * (9.80665 + 5) / (2 * 0.3)


def test_a_hand_and_a_grasp_file_give_the_same_force(cli, lift):
    assert cli(f"size {JAWS} box:0.04,0.1,0.1 lift.csv --mass 2 --friction 0.3 --json").json[
        "grip_force"
    ] == pytest.approx(lift, rel=3e-3)
    assert cli(f"import {JAWS} box:0.04,0.1,0.1 --close --grip-force 20 -o g.json").status == 0
    assert pg.load("g.json").commands == pytest.approx({"grip": 20})
    ran = cli("size g.json lift.csv --mass 2 --friction 0.4 --vary-friction 0.1 --plot m.png")
    assert lift <= float(re.match(r"Grip with (\S+) N a jaw", ran.out)[1]) < 1.003 * lift
    assert "Worst case: friction 0.3" in ran.out and Path("m.png").exists()
    low = cli("size g.json lift.csv --mass 2 --friction 0.3 --grip-force 40")
    assert low.status == 1 and "the object is dropped" in low.out and "no slower move" in low.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lift.csv", "a grasp file and a task"),
        (f"{JAWS} box:0.04,0.1,0.1 lift.csv", "mass"),
        ("jaws:0.02,0.02,0.03 box:0.04,0.1,0.1 lift.csv --mass 1", "open wider"),
        ("@cube lift.csv --density 7800", "go with HAND OBJECT"),
        ("@cube lift.csv -o lift.csv", "must end in .html"),
        ("page.html lift.csv -o page.html", "an input too"),
    ],
)
def test_bad_command_lines_are_named(cli, lift, line, message):
    Path("page.html").write_text("mine")
    ran = cli(f"size {line}")
    assert ran.status == 2 and message in ran.err and Path("page.html").read_text() == "mine"


def test_jaws_are_a_hand_for_inspect_and_label(cli):
    assert [joint["upper"] for joint in cli(f"inspect {JAWS} --json").json["joints"]] == [0.04, 0.04]
    Path("in.csv").write_text("object_x,object_y,object_z\n0,0,0\n")
    ran = cli(
        f"label in.csv -o out --hand {JAWS} --objects box:.04,.04,.04 --close --grip-force 12 --workers 1"
    )
    assert ran.status == 0, ran.err
    assert pg.read_labels("out").to_arrow()["safe_load_min"].to_pylist() == pytest.approx([12], rel=0.01)


@pytest.fixture
def open_page(browser):
    def show(path):
        from selenium.webdriver.support.wait import WebDriverWait

        browser.get(Path(path).resolve().as_uri())
        WebDriverWait(browser, 60).until(
            lambda _: browser.execute_script("return document.body.dataset.ready")
        )
        return lambda selector: browser.find_element("css selector", selector)

    yield show
    # A request to the network would break the page's content policy, and be logged here too.
    assert [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def test_the_page_has_all_to_sign_off_on_one_sheet(cli, browser, open_page):
    shutil.copy(MOVE, "move.csv")
    options = "--position 0 0 -0.05 --density 7850 --friction 0.3 --emergency-stop 10 --vary-friction 0.05"
    ran = cli(f"size {JAWS} box:0.03,0.05,0.12 move.csv {options} -o page.html")
    find = open_page("page.html")
    assert find(".answer").text == ran.out.splitlines()[0] and pg.__version__ in find("header").text
    for row in (
        "Safety factor 2",
        "Friction 0.3",
        "Mass 1.413 kg",
        "Emergency stop 10 m/s²",
        "friction ± 0.05",
        "move.csv",
    ):
        assert row in find("#inputs").text
    assert browser.execute_script("return arguments[0].naturalWidth", find("#margins img")) > 0
    traces = browser.execute_script("return document.getElementById('scene').data")
    assert {"hand", "object", "contacts"} <= {trace.get("name") for trace in traces}
    assert browser.execute_script(
        "return !!document.querySelector('#scene canvas') && !document.querySelector('.no-webgl')"
    )
    assert len(re.findall(rb"/Type /Page\b", base64.b64decode(browser.print_page()))) == 1


def test_a_failure_has_a_page_and_names_stay_text(pads, open_page, tmp_path):
    grasp = replace(pads(max_torque=5), name=SCRIPT)
    result = pg.size(grasp, pg.Task([[0, 0, -20]], names=[SCRIPT], name=SCRIPT))
    pg.write_sign_off(result, tmp_path / "page.html", inputs={SCRIPT: SCRIPT})
    find = open_page(tmp_path / "page.html")
    assert find(".bad .answer").text.startswith("Over a limit: the task needs 40")
    assert [find(part).text.count(SCRIPT) for part in ("header", "#answer", "#inputs")] == [2, 1, 2]
