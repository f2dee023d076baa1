"""A variation's ranges, and what it refuses."""

import numpy as np
import pytest

import passivegrasp as pg


@pytest.mark.parametrize(
    ("quantity", "spread", "nominal", "expected"),
    [
        ("friction", (0.3, 0.6), 0.9, (0.3, 0.6)),
        ("friction", 0.1, 0.5, (0.4, 0.6)),
        ("friction", 0.3, 0.2, (0.0, 0.5)),
        ("mass", np.array([0.2, 0.4]), 1.0, (0.2, 0.4)),
        ("mass", None, 2.0, (2.0, 2.0)),
        ("center_of_mass", [-0.001, 0.004], 0.01, (0.009, 0.014)),
        ("position", 0.003, 0.0, (-0.003, 0.003)),
        ("angle_deg", 3, 0.0, (-3.0, 3.0)),
    ],
)
def test_a_pair_is_a_range_and_a_number_is_plus_or_minus(quantity, spread, nominal, expected):
    variation = pg.Variation(**{quantity: spread})
    assert variation.range(quantity, nominal) == pytest.approx(expected)
    assert variation.varied == (() if spread is None else (quantity,))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"friction": (0.6, 0.3)}, "lower end first"),
        ({"friction": (-0.1, 0.3)}, "least friction must not be negative"),
        ({"friction": "0.1"}, "friction must be a number"),
        ({"mass": (0, 1)}, "least mass must be above zero"),
        ({"mass": (1, 2, 3)}, "list of 2 numbers"),
        ({"position": 3}, "3 mm is 0.003"),
        ({"angle_deg": float("nan")}, "finite"),
        ({"angle_deg": 200}, "between -180 and 180"),
    ],
)
def test_bad_values_are_named(given, message):
    with pytest.raises(pg.InputError, match=message):
        pg.Variation(**given)


def test_a_mass_may_not_reach_zero():
    with pytest.raises(pg.InputError, match="reaches zero"):
        pg.Variation(mass=0.5).range("mass", 0.4)
