"""Headroom shortens most proofs on flat pads, and costs little where it misleads."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import passivegrasp as pg
from passivegrasp.engines.local.kernels.problem import SPENT
from passivegrasp.engines.tree import search

PADS = pg.load(Path(__file__).parents[1] / "cases" / "imported" / "panda_box_0.json")


def test_headroom_makes_no_ray_much_dearer(monkeypatch):
    dive, spent, rng = search.dive, [], np.random.default_rng(0)

    def counted(*arguments):
        found = dive(*arguments)
        spent.append(arguments[-1][SPENT])
        return found

    def work(grasp, direction, headroom):
        spent.clear()
        monkeypatch.setattr(search, "HEADROOM", headroom)
        assert pg.safe_load(grasp, direction, time_limit=100, threads=1).status != "unknown"
        return sum(spent)

    monkeypatch.setattr(search, "dive", counted)
    usual, costs = search.HEADROOM, []
    for shift in rng.uniform(-0.008, 0.008, (8, 3)) * [1, 0, 1]:
        grasp = replace(PADS, center_of_mass=PADS.center_of_mass + shift)
        for direction in ([1, 0, 0], [0, 0, -1], rng.normal(size=3)):
            costs.append([work(grasp, direction, headroom) for headroom in (usual, 0.0)])
    with_it, without = np.transpose(costs)
    assert np.median(with_it) < np.median(without) / 2
    assert with_it.max() < 2 * without.max()
