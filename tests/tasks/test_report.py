"""The page, in a headless Chromium."""

import re
from dataclasses import replace

import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.engines.outcome import OUT_OF_TIME
from passivegrasp.queries import rays

MARKUP = "<b>x</b>"
SCRIPT = "</script><img src=x onerror=alert(1)>{{ 7*7 }}"


@pytest.fixture
def open_report(browser, tmp_path):
    """Open a grasp's report, and return a function that finds an element. The page must log no error."""

    def open_page(grasp):
        pg.write_report(grasp, tmp_path / "report é.html", step_deg=30)
        browser.get((tmp_path / "report é.html").as_uri())
        return lambda selector: browser.find_element("css selector", selector)

    yield open_page
    # A request to the network would break the page's content policy, and be logged here too.
    assert [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def click_map(browser, element, right, up):
    from selenium.webdriver import ActionChains

    ActionChains(browser).move_to_element_with_offset(element, right, -up).click().perform()


def test_choosing_a_direction_shows_its_equilibrium(case, browser, open_report):
    cube = case("cube")
    triangle = pg.Mesh("face", "object", 0.04 * np.eye(3), np.array([[0, 1, 2]]))
    contacts = [
        replace(contact, name=name)
        for contact, name in zip(cube.contacts, (MARKUP, SCRIPT, "c"), strict=True)
    ]
    find = open_report(replace(cube, name=MARKUP, mass=0.1, contacts=contacts, meshes=[triangle]))

    summary = find("#summary").text
    assert all(part in summary for part in ("Holds", "0.4 N", "Along +z", "Can be dropped"))
    assert "Along +z: at its safe load of 0.4 N" in find("#chosen").text
    traces = browser.execute_script("return document.getElementById('scene').data")
    assert "object" in [trace.get("name") for trace in traces]
    assert browser.execute_script(
        "return !!document.querySelector('#scene canvas') && !document.querySelector('.no-webgl')"
    )

    from selenium.webdriver import ActionChains

    camera = "return document.getElementById('scene')._fullLayout.scene._scene.getCamera().eye"
    before = browser.execute_script(camera)
    ActionChains(browser).drag_and_drop_by_offset(find("#scene"), 90, 20).pause(0.5).perform()
    turned = browser.execute_script(camera)
    assert turned != pytest.approx(before, abs=0.05)

    find("[data-map=xz]").click()
    click_map(browser, find("#map"), 0, -120)
    assert browser.execute_script(camera) == pytest.approx(turned, abs=0.05)
    assert "Along -z: it holds the cap of 100 N" in find("#chosen").text
    assert float(find("#contacts tbody tr:nth-child(3) .number").text) > 50
    find("[data-map=sphere]").click()
    click_map(browser, find("#map"), 0, 150)
    assert "Along +z" in find("#chosen").text
    find("#show-rest").click()
    assert float(find("#contacts tbody tr:nth-child(3) .number").text) == pytest.approx(0.05 / 0.1)

    assert (find("h1").text, browser.title.split(" ·")[0]) == (MARKUP, MARKUP)
    assert MARKUP in find("#contacts").text and SCRIPT in find("#contacts").text
    assert not browser.find_elements("css selector", "body b, body img")
    (hovers,) = (trace["text"] for trace in traces if trace.get("name") == "contacts")
    assert hovers[0].startswith("&lt;b&gt;x&lt;/b&gt;")


def test_a_grasp_that_fails_at_rest(case, open_report):
    find = open_report(case("cube").with_torques({"finger3": 0.1}))
    assert "Fails" in find("#summary").text
    assert "no equilibrium" in find("#chosen").text
    assert not find("#show-weakest").is_enabled()


def test_unknown_rays_are_marked(table, undecided, browser, open_report):
    undecided(lambda direction: direction[2] == -1, 0.5)
    find = open_report(table)
    find("[data-map=yz]").click()
    click_map(browser, find("#map"), 0, -120)
    assert "the limit is unknown (≥ 50 N)" in find("#chosen").text
    assert "unknown" in find("#map-key").text
    assert "unknown (≥ 50 N)" in find("#limits").text


def test_the_summary_owns_up_to_unknown_rays(case, undecided, tmp_path):
    undecided(lambda direction: direction[2] == 1, 0.5)
    summary = pg.write_report(case("cube"), tmp_path / "report.html", step_deg=30)
    assert "Weakest direction: not settled" in summary
    assert "may be weaker" in summary


def test_a_ray_that_is_not_proved_is_followed_and_says_so(case, undecided, tmp_path):
    undecided(lambda direction: direction[2] == 1, 0.5, followed=True)
    summary = pg.write_report(case("cube"), tmp_path / "report.html", step_deg=30)
    load = re.search(r"Weakest direction: ([\d.]+) N \(followed\)", summary)[1]
    assert float(load) == pytest.approx(0.9 - 0.05 / 0.1, rel=0.01)
    assert "followed, not proved" in summary


def test_rays_that_run_out_of_time_are_tried_again(case, tmp_path, monkeypatch):
    def slow(grasp, direction, *arguments, time_limit, **options):
        ray = pg.safe_load(grasp, direction, *arguments, **options)
        late = replace(ray, status="unknown", reason=OUT_OF_TIME, lower=0.0, upper=None)
        return late if direction[2] == 1 and time_limit < 200 else ray

    monkeypatch.setattr(rays, "safe_load", slow)
    summary = pg.write_report(case("cube"), tmp_path / "report.html", step_deg=30, time_limit=1000, threads=1)
    assert "Weakest direction: 0.4 N" in summary


def test_the_slider_plays_a_scenes_path(browser, open_report):
    find = open_report(pg.load_scene("servo_hand"))
    assert "At 0 N the object has moved 0" in find("#frame-sentence").text.replace("\xa0", " ")

    def heights():
        return browser.execute_script("return document.getElementById('playback').data[1].z")

    next(b for b in browser.find_elements("css selector", "#paths button") if "-z" in b.text).click()
    assert "Along -z" in find("#path-sentence").text
    at_rest = np.mean(heights())
    find("#frame").send_keys("\ue010")  # the End key
    assert np.mean(heights()) == pytest.approx(at_rest - 12.5, abs=5)  # mm: a slip this long is a loss
