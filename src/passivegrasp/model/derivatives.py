"""Velocities and accelerations of a logged signal, whose samples may be uneven and rounded.

Each sample gets the parabola that best fits its neighbours. That acceleration is an average of the true one
with positive weights, so a step does not overshoot. The window grows until the log's noise no longer matters,
but not once a wider one disagrees with a narrower by more than noise explains, which keeps true peaks.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from passivegrasp.model.grasp import STANDARD_GRAVITY
from passivegrasp.model.values import Array

_ORDER = 6  # of the differences that tell noise from motion
_NEIGHBOURS = 41  # over which the noise is judged
_DEVIATIONS = 3.5  # of white noise: the most that is expected
_ENOUGH = 0.04  # of gravity plus the acceleration: a bound on the error, which is mostly several times less
_WIDEST = 0.2  # s to either side
_MOST_POINTS = 81  # of one window
_SPARSE, _SPARSE_NOISE = (
    0.03,
    2e-4,
)  # s and m: samples this far apart show so few of a step that it looks like noise


class Derivatives(NamedTuple):
    """(n, k) each. `window` is the longest time, in s, over which an acceleration was averaged."""

    velocity: Array
    acceleration: Array
    window: float


def steady_clock(times: Array, points: Array) -> Array:
    """Return evenly spaced times if they fit the points far better, as when stamps are rounded or late."""
    count = np.arange(len(times))
    even = np.polyval(np.polyfit(count, times - times[0], 1), count) + times[0]
    if len(times) <= 2 * _ORDER or np.abs(even - times).max() > even[1] - even[0]:
        return times
    return even if _roughness(even, points).mean() < _roughness(times, points).mean() / 2 else times


def derivatives(times: Array, points: Array, coarsest: float) -> Derivatives:
    """Differentiate (n, k) `points` in m, at n ≥ 3 rising `times` in s. Rounding is at most `coarsest`."""
    noise, jump = _noise(times, points)
    quantum = min(jump, coarsest)
    velocity, acceleration, window = np.zeros_like(points), np.zeros_like(points), 0.0
    low, high = np.full_like(points, -np.inf), np.full_like(points, np.inf)
    growing, half, spacing = np.ones(len(times), bool), 1, float(np.median(np.diff(times)))
    noise = noise.clip(max=_SPARSE_NOISE if spacing > _SPARSE else np.inf)
    while growing.any():
        slope, bend, weights = _fit(times, points, half)
        error = np.maximum(
            _DEVIATIONS * noise * np.linalg.norm(weights, axis=1), quantum / 2 * np.abs(weights).sum(axis=1)
        )
        low, high = np.maximum(low, bend - error[:, None]), np.minimum(high, bend + error[:, None])
        growing &= (low <= high).all(axis=1)
        velocity[growing], acceleration[growing] = slope[growing], bend[growing]
        window = 2 * half * spacing if growing.any() else window
        growing &= error > _ENOUGH * (STANDARD_GRAVITY + np.maximum(np.linalg.norm(bend, axis=1) - error, 0))
        half = max(half + 1, round(1.25 * half))
        growing &= 2 * half < len(times) and half * spacing <= _WIDEST
    return Derivatives(velocity, acceleration, window)


def _fit(times: Array, points: Array, half: int) -> tuple[Array, Array, Array]:
    """Return the velocity and acceleration from `half` samples to either side, and the latter's weights."""
    count = len(times)
    offsets = np.linspace(-half, half, min(2 * half + 1, _MOST_POINTS)).round().astype(int)
    middles = np.arange(count).clip(half, count - 1 - half)
    near = middles[:, None] + offsets
    spans = (times[near[:, -1]] - times[near[:, 0]])[:, None]
    powers = ((times[near] - times[middles, None]) / spans)[:, None] ** np.arange(3)[:, None]
    weights = np.linalg.solve(powers @ powers.transpose(0, 2, 1), powers)
    fitted = weights @ (points[near] - points[middles, None])
    bend = 2 * fitted[:, 2] / spans**2
    slope = fitted[:, 1] / spans + bend * (times - times[middles])[:, None]
    if count > 10 * half:
        # Many moves accelerate hardest at their ends. The gentler of two trends does not carry a step on.
        for ends, inner in (
            (slice(half), half * np.array([1, 3, 5])),
            (slice(-half, None), -1 - half * np.array([1, 3, 5])),
        ):
            first, second = np.diff(bend[inner], axis=0) / np.diff(times[inner])[:, None]
            trend = np.median([first, second, 0 * first], axis=0)
            bend[ends] += trend * (times[ends] - times[inner[0]])[:, None]
    return slope, bend, 2 * weights[:, 2] / spans**2


def _noise(times: Array, points: Array) -> tuple[Array, float]:
    """Return each sample's white noise as a deviation, and the size of the largest jump in the points."""
    if len(times) <= 2 * _ORDER:
        return np.zeros(len(times)), 0.0
    rough = _roughness(times, points)
    padded = np.pad(rough, (_NEIGHBOURS + _ORDER) // 2, mode="reflect")
    noise = np.median(sliding_window_view(padded, _NEIGHBOURS), axis=1) / 0.6745
    noise = sliding_window_view(np.pad(noise, _NEIGHBOURS // 2, mode="edge"), _NEIGHBOURS).max(axis=1)
    # A slow or steady move rounds to a staircase, whose rare jumps no median sees. A jump keeps three
    # quarters of its roughness from the third difference to the sixth, and a step in acceleration a third.
    jumps = rough > 0.55 * sliding_window_view(_roughness(times, points, 3), _ORDER - 2).max(axis=1)
    return noise, 3 * float(rough[jumps].max(initial=0.0))


def _roughness(times: Array, points: Array, order: int = _ORDER) -> Array:
    """Return the sizes of high divided differences, scaled so that white noise keeps its own."""
    near = sliding_window_view(times, order + 1)
    apart = (near[:, :, None] - near[:, None, :]) / (near[:, -1] - near[:, 0])[:, None, None]
    weights = 1 / (apart + np.eye(order + 1)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    windows = sliding_window_view(points, order + 1, axis=0)
    return np.linalg.norm(np.einsum("nkw,nw->nk", windows - windows[:, :, :1], weights), axis=1)
