"""Is the object too large or too small for the hand?"""

import numpy as np

from passivegrasp.hands.body import Body
from passivegrasp.model.errors import InputError
from passivegrasp.planning.proposals import Proposer

_SMALLEST = 0.03  # of the hand's opening: fingers meet each other before they meet such an object
_SPAN = 8.0  # openings: the grid of a larger object is too coarse for the hand


def check_sizes(hand: str, body: Body, proposer: Proposer) -> None:
    """Refuse an object that has no part that fits between the fingers, or that they cannot close on."""
    widest, narrowest = _openings(proposer)
    sides = np.sort(np.ptp(body.bounds, axis=0))
    size = " × ".join(f"{1000 * side:.3g}" for side in sides)
    if sides[-1] < max(narrowest, _SMALLEST * widest):
        fix = (
            "check the scale, which must bring it to metres"
            if sides[-1] < 0.01 * widest
            else "take a larger object"
        )
        span = f"from about {1000 * max(narrowest, _SMALLEST * widest):.2g} mm to {1000 * widest:.3g} mm"
        raise InputError(
            f"{body.name!r} is too small for {hand!r}: it measures {size} mm, and the hand grips "
            f"{span}; {fix}"
        )
    if sides[-1] > 20 * _SPAN * widest or not proposer.pinches:
        fix = (
            "if it is in millimetres, give a scale of 0.001"
            if sides[-1] > _SPAN * widest
            else "take a smaller object"
        )
        raise InputError(
            f"{body.name!r} is too large for {hand!r}: it measures {size} mm, and the hand opens to about "
            f"{1000 * widest:.3g} mm; {fix}"
        )


def size_hint(proposer: Proposer) -> str:
    """Return both sizes, for a search that found nothing."""
    widest, width = _openings(proposer)[0], proposer.grid.narrowest()
    start = (
        "the object may be too large"
        if width > 0.7 * widest
        else "the object may be too small"
        if width < 0.2 * widest
        else ""
    )
    sizes = (
        f"it is {1000 * width:.3g} mm at its narrowest, and the hand opens to about {1000 * widest:.3g} mm"
    )
    return (
        f"{start}: {sizes}" if start else f"try more friction or other commands; the object fits, as {sizes}"
    )


def _openings(proposer: Proposer) -> tuple[float, float]:
    openings = np.array([preshape.openings for preshape in proposer.preshapes])
    return float(openings.max()), float(max(openings.min(), 0.0))
