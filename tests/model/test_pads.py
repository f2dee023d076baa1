"""A pad's few contacts rub as its whole area does under even pressure, which a dense sum gives."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

import passivegrasp as pg
from passivegrasp.model.pads import rubbing_points

TURN = Rotation.from_rotvec([0.4, -2.0, 0.7])
DISC = np.c_[np.cos(np.arange(32) * np.pi / 16), np.sin(np.arange(32) * np.pi / 16)]
PADS = {  # the corners, and the outline
    "square": ([(0, 0), (1, 1), (1, 0), (0, 1)], None),
    "strip": ([(0, 0), (5, 0), (5, 1), (0, 1)], None),
    "triangle": ([(0, 0), (1, 0), (0, 1)], None),
    "trapezium": ([(0, 0), (3, 0), (2, 2), (1, 2)], None),
    "half disc": (DISC[:17], None),
    "disc on uneven corners": (DISC[[0, 5, 16, 21]], DISC),
}


def in_space(points):
    return None if points is None else TURN.apply(np.c_[points, np.full(len(points), 0.3)])


def filled(outline):
    low, high, cells = np.min(outline, axis=0), np.max(outline, axis=0), (np.arange(200) + 0.5) / 200
    points = low + np.stack(np.meshgrid(cells, cells), axis=-1).reshape(-1, 2) * (high - low)
    return points[Delaunay(outline).find_simplex(points) >= 0]


@pytest.mark.parametrize(("corners", "outline"), PADS.values(), ids=PADS)
def test_slide_and_twist_are_those_of_even_pressure_and_mixed_loads_err_low(corners, outline):
    area = filled(corners if outline is None else outline)
    rubs = TURN.inv().apply(rubbing_points(in_space(corners), TURN.apply([0, 0, 1]), in_space(outline)))
    centroid = area.mean(axis=0)
    shares = np.linalg.pinv(np.c_[np.ones(len(corners)), corners].T) @ [1, *centroid]

    # The work of friction in a turn about a centre, which fixes all the loads that the pad resists.
    def dense(centre):
        return np.linalg.norm(area - centre, axis=1).mean()

    def few(centre):
        return shares @ np.linalg.norm(rubs[:, :2] - centre, axis=1)

    radius = minimize(dense, centroid).fun
    assert shares @ rubs == pytest.approx([*centroid, 0.3], abs=0.01 * radius)
    assert minimize(few, centroid).fun == pytest.approx(radius, rel=0.005)
    centres = [centroid + reach * radius * way for reach in (0.5, 1, 1.5, 3) for way in DISC]
    ratios = [few(centre) / dense(centre) for centre in centres]
    assert min(ratios) > 0.85 and max(ratios) < 1.03 and np.mean(ratios) < 1


def test_a_line_rubs_at_its_quarters():
    rubs = rubbing_points(np.array([[0, 0, 0], [4, 8, 0.0]]), np.array([0, 0, 1.0]))
    assert rubs == pytest.approx(np.array([[1, 2, 0], [3, 6, 0]]))


def test_a_pad_shares_its_keys_and_pulls_at_its_centroid():
    corners = [(0, 0, 0), (3, 0, 0), (2, 2, 0), (1, 2, 0)]
    pad = pg.pad_contacts("cup", corners, (0, 0, 2), 0.5, "wrist", adhesion=8, stiffness=400, gap=0.1)
    assert {(c.joint, c.stiffness, c.gap) for c in pad} == {("wrist", 100, 0.1)}
    assert sum(c.adhesion * np.array(c.position) for c in pad) == pytest.approx([12, 8 * 5 / 6, 0])
