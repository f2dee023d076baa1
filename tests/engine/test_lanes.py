"""The vector arithmetic against NumPy, at lengths on both sides of a pack's."""

import numba
import numpy as np
import pytest

from passivegrasp.engines.local.kernels import lanes

LENGTHS = [1, 3, 8, 9, 21]


@numba.njit
def sums(weights, rows, count):
    few, many, gram = np.ones(rows.shape[1]), np.ones(rows.shape[1]), np.zeros((rows.shape[1], rows.shape[1]))
    lanes.add_combination(few, weights, rows, count)
    lanes.add_many(many, weights, rows, count)
    lanes.set_gram(gram, rows, count)
    return few, many, gram, lanes.aligned(count)


@numba.njit
def ratio_test(values, costs, count):
    best = lanes.best_ratio(values, 0.1, costs, 0.01, count)
    lanes.add_above(costs, -1.0, values, 0.5, count)
    return best


def random_rows(rng, height, count):
    return np.pad(rng.normal(size=(height, count)), [(0, 0), (0, -count % lanes.LANES)])


@pytest.mark.parametrize("count", LENGTHS)
@pytest.mark.parametrize("height", [0, 1, 2, 3, 4, 7, 30])
def test_sums_of_rows(height, count):
    rng = np.random.default_rng(height)
    rows, weights = random_rows(rng, height, count), rng.normal(size=(height, 2))[:, 0]
    few, many, gram, room = sums(weights, rows, count)
    assert few == pytest.approx(1 + weights @ rows)
    assert many == pytest.approx(1 + weights @ rows)
    assert np.tril(gram) == pytest.approx(np.tril(rows.T @ rows))
    assert (len(room), room.ctypes.data % 64) == (count, 0)


@pytest.mark.parametrize("count", LENGTHS)
def test_the_ratio_test(count):
    rng = np.random.default_rng(count)
    for values in random_rows(rng, 30, count):
        costs = np.where(rng.random(len(values)) < 0.3, np.inf, rng.random(len(values)))
        ratios, after = (values - 0.1) / (costs + 0.01), np.maximum(costs - values, 0.5)
        assert ratio_test(values, costs, count) == (ratios.argmax() if ratios.max() > 0 else 0)
        assert costs == pytest.approx(after)
