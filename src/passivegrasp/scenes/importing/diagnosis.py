"""The warnings about an import's pose, and the likely cause when nothing touches."""

import numpy as np

from passivegrasp.hands.body import Body
from passivegrasp.hands.hand import Hand
from passivegrasp.hands.pose import geom_pose
from passivegrasp.scenes.closing.stalls import Stalls
from passivegrasp.scenes.contacts.features import GAP
from passivegrasp.scenes.contacts.pairs import INWARD, ON_LINK
from passivegrasp.scenes.contacts.survey import Survey, is_deep
from passivegrasp.scenes.contacts.true_surfaces import TrueSurfaces
from passivegrasp.scenes.mechanics import SceneMechanics

_TOO_LARGE, _TOO_SMALL = 20.0, 2e-3  # objects, in sizes of the hand


def pose_warnings(found: Survey, hand: Hand, *, closed: bool) -> list[str]:
    """Return the warnings of deep overlaps and, unless the fingers have closed, of near misses."""
    notes, deep = [], {link: depth for link, depth in found.depths.items() if is_deep(depth, hand._size)}
    if deep:
        fix = "open the fingers or move the object before closing" if closed else "check the pose and joints"
        notes.append(
            f"deep penetration makes the contacts unreliable: {millimetres(deep)} inside the object; {fix}"
        )
    if found.near_misses and not closed:
        notes.append(
            f"near miss, not counted as a contact: {millimetres(found.near_misses)} from the object; "
            "close the fingers, or raise the contact tolerance"
        )
    return notes


def size_warning(hand: Hand, body: Body) -> list[str]:
    """Return the warning, if any, for an object out of all proportion to the hand."""
    size = body._shape.size
    start = f"the object is {size:.3g} m across and the hand {hand._size:.3g} m"
    if size > _TOO_LARGE * hand._size:
        return [f"{start}: if the object is in millimetres, give a scale of 0.001"]
    if size < _TOO_SMALL * hand._size:
        return [f"{start}: check the scale of both, which must bring them to metres and not millimetres"]
    return []


def why_no_contact(
    hand: Hand, body: Body, mechanics: SceneMechanics, found: Survey, stalls: Stalls | None, closes: bool
) -> str:
    """Return the message for a hand that does not touch the object. After closing, there are `stalls`."""
    if wrong_size := size_warning(hand, body):
        return f"no contact: {wrong_size[0]}"
    if found.depths:
        return "no contact: the hand is buried in the object; check the object's pose and scale"
    source, data = mechanics.source, mechanics.posed_data(mechanics.first, mechanics.first.states[0])
    assert isinstance(source, TrueSurfaces)
    middle, size = body.bounds.mean(axis=0), body._shape.size
    centre = geom_pose(data, source.body.geoms[0]).apply(middle)
    distance = min(float(np.linalg.norm(part.pose(data).apply(part.centre) - centre)) for part in hand._parts)
    if distance > hand._size + size:
        cause = (
            "its mesh lies far from its own origin"
            if np.linalg.norm(middle) > size
            else "positions are in metres, not millimetres"
        )
        return f"no contact: the object is {distance:.3g} m from the hand; check its pose ({cause})"
    nearest = [(pair, rows[rows[:, GAP].argmin()]) for pair, rows in source.touches(data, distance, 0.0)]
    nearest.sort(key=lambda each: each[1][GAP])
    start = "no contact"
    for pair, row in nearest[:1]:
        start += (
            f": the nearest miss is {millimetres({mechanics.names.links[pair['geoms'][0]]: row[GAP]})} "
            "from the object"
        )
    if stalls is None:
        return f"{start}. Close the fingers (--close), correct the pose, or raise the contact tolerance"
    if not closes:
        return f"{start}. No actuator closes the hand; name those that do, with --torque NAME=VALUE"
    if stalled := stalls.notes(np.zeros(0, int)):
        return f"{start}. The fingers did not close all the way: {'; '.join(stalled)}"
    for pair, row in nearest[:3]:
        if joints := stalls.stopped_short(pair["link"], row[ON_LINK], row[INWARD]):
            return (
                f"{start}. The fingers stopped short of it, with {joints} at the limit; take a larger object"
            )
    return f"{start}. The fingers closed past it; move the object between them"


def millimetres(lengths: dict[str, float]) -> str:
    """Return text such as `'thumb' 3 mm, 'index' 4.1 mm`."""
    return ", ".join(f"{link!r} {1000 * length:.3g} mm" for link, length in lengths.items())
