import math

import pytest

from passivegrasp.engines.paper.cones import Cone, Edge


def test_edge_lengths_follow_the_papers_product():
    cone = Cone(2048, 4)
    for level in range(1, 11):
        expected = math.prod(1 / math.cos(math.pi / 2 / 2**r) for r in range(level, 11))
        assert cone.length(512 >> (level - 1)) == pytest.approx(expected, rel=1e-14)
    assert cone.length(512) == pytest.approx(math.pi / 2, rel=1e-6)  # Viète's product


def test_halving_adds_three_edges_and_drops_those_between_equal_ones():
    cone = Cone(16, 4)
    assert cone.halve([Edge(4, 4)])
    assert cone.edges() == [(0, 4), (4, 4), (4, 2), (6, 2), (8, 2), (8, 4), (12, 4), (16, 4)]
    assert cone.halve([Edge(8, 4)])
    assert cone.edges() == [(0, 4), (4, 4), (4, 2), (6, 2), (8, 2), (10, 2), (12, 2), (12, 4), (16, 4)]


def test_the_finest_sectors_stay():
    cone = Cone(8, 8)
    assert not cone.halve(cone.sectors)
    assert len(cone.sectors) == 8


def test_active_edges_name_their_sectors():
    cone = Cone(16, 4)
    cone.halve([Edge(4, 4)])
    assert cone.sectors_of([Edge(12, 4), Edge(16, 4)]) == [(12, 4)]
    assert cone.sectors_of([Edge(16, 4)]) == [(0, 4), (12, 4)]
    assert cone.sectors_of([Edge(4, 4), Edge(4, 2)]) == [(0, 4)]
    assert cone.sectors_of([]) == []
    assert cone.sector_at(-1.0, 0.1) == (6, 2)
