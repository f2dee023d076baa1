"""The promise when a search is cut short, shared between threads, or meets numerical trouble."""

from pathlib import Path

import numpy as np
import pytest

import passivegrasp as pg
from passivegrasp.engines.local import questions
from passivegrasp.engines.tree import fallback, frontier, search
from passivegrasp.engines.tree.kernels.diving import VERDICT
from passivegrasp.engines.tree.kernels.simplex import TROUBLED

GRASPS = Path(__file__).parents[1] / "cases" / "grasps"
HARD = pg.load(GRASPS / "allegro_box_37.json"), [0.0783, -0.8773, -0.4735]
HARD_HOLDS = 23.06734  # a reference case, at 2.5°


def hard(query=pg.max_load, **options):
    return query(*HARD, normal_uncertainty_deg=2.5, **options)


def give_up(monkeypatch):
    """Make every dive hand its node back untouched."""

    def dive(problem, guide, goal, node, bound, best, effort, work):
        return node[None], np.array([(TROUBLED, bound, 0.0, 0, False)], VERDICT), 1

    pg.check(pg.example("cube"), [0, 0, 0])  # loads the real kernels first
    monkeypatch.setattr(search, "dive", dive)


def test_threads_do_not_change_the_answer():
    alone, together = hard(threads=1), hard(threads=4)
    assert alone.status == "bounded" and alone.nodes > 1000
    assert (together.to_dict(), together.nodes) == (alone.to_dict(), alone.nodes)


def test_a_full_frontier_does_not_change_the_verdict(monkeypatch):
    monkeypatch.setattr(frontier, "MOST_BYTES", 1e4)
    result = hard()
    assert result.status == "bounded" and result.upper >= HARD_HOLDS


@pytest.mark.parametrize("query", [pg.check, pg.max_load, pg.safe_load, pg.optimal_commands])
def test_no_time_gives_unknown(query):
    result = hard(query, time_limit=1e-9)
    assert (result.status, result.reason, result.equilibrium) == ("unknown", "the time limit ran out", None)


def test_the_bracket_closes_and_always_holds_the_answer(monkeypatch):
    monkeypatch.setattr(search, "PROGRESS_PERIOD", 0)
    seen = []
    result = hard(progress=lambda *bracket: seen.append(bracket))
    lowers, uppers = np.transpose(seen)
    assert (np.diff(lowers) >= 0).all() and uppers[-1] < uppers[0]
    assert lowers.max() <= result.upper and uppers.min() >= HARD_HOLDS


@pytest.mark.parametrize("query", [pg.max_load, pg.safe_load])
def test_ctrl_c_keeps_the_bracket(monkeypatch, query):
    def press(lower, upper):
        if lower:
            raise KeyboardInterrupt

    monkeypatch.setattr(search, "PROGRESS_PERIOD", 0)
    with pytest.raises(KeyboardInterrupt) as caught:
        hard(query, progress=press)
    result = caught.value.result
    assert (result.status, result.reason) == ("unknown", "interrupted")
    assert result.equilibrium.wrench[:3] == pytest.approx(np.multiply(result.lower, HARD[1]))


def test_highs_alone_proves_the_closed_form(monkeypatch):
    give_up(monkeypatch)
    monkeypatch.setattr(search, "MOST_TROUBLES", 100)
    result = pg.max_load(pg.example("cube"), [0, 0, 1])
    assert result.status == "bounded" and result.nodes > 3
    assert result.lower <= 0.4 + 1e-7 <= result.upper
    assert pg.check(pg.example("cube"), [0, 0, 0.41]).status == "unstable"


def test_an_unsettled_node_is_never_dropped(monkeypatch):
    give_up(monkeypatch)
    monkeypatch.setattr(fallback, "solve_carefully", lambda *_: None)
    result = pg.max_load(pg.example("cube"), [0, 0, 1])
    assert (result.status, result.upper) == ("unknown", pytest.approx(100)) and "numerical" in result.reason
    assert pg.check(pg.example("cube"), [0, 0, 0.41]).status == "unknown"


def test_nothing_is_stable_without_the_verifier(monkeypatch):
    cube = pg.example("cube")
    assert pg.check(cube, [0, 0, 0.1]).status == "stable"
    monkeypatch.setattr(questions, "verified", lambda *_: False)
    for result in (pg.check(cube, [0, 0, 0.1]), pg.max_load(cube, [0, 0, 1])):
        assert (result.status, result.equilibrium) == ("unknown", None)


@pytest.mark.parametrize("name", ["allegro_cylinder_4", "robotiqc2_box_0"])
def test_a_stalled_ascent_creeps_on_without_the_tree(name):
    """Newton's method stalls on both rays. The tree alone finds that they hold up to the cap."""
    result = pg.safe_load(pg.load(GRASPS.parent / "imported" / f"{name}.json"), [-1, 0, 0])
    assert (result.status, result.nodes) == ("at_cap", 0)
