"""Measured pushes of a block: the feet test the law of friction, and the face the pressure over an area."""

import numpy as np
import pytest

from benchmarks.validation.hardware import ratios


def test_measured_pushes():
    found = ratios(every=2)
    assert np.median(np.concatenate([found[name] for name in ("middle", "skew", "narrow")])) == pytest.approx(
        1, abs=0.05
    )
    assert np.median(found["face"]) == pytest.approx(1, abs=0.15)
