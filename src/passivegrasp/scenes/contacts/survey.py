"""What touches on the true surfaces, what nearly does and what overlaps; and the first-order contacts."""

from typing import Any, NamedTuple

import numpy as np

from passivegrasp.hands.mechanism.names import numbered
from passivegrasp.model.pads import rubbing_points
from passivegrasp.model.parts import Contact
from passivegrasp.model.values import Array, rounded
from passivegrasp.scenes.contacts.features import COLUMNS, GAP
from passivegrasp.scenes.contacts.pairs import INWARD, ON_OBJECT, tagged
from passivegrasp.scenes.contacts.patches import spanning_patches, thin_out
from passivegrasp.scenes.contacts.true_surfaces import TrueSurfaces
from passivegrasp.scenes.linear_grasp import PartNames
from passivegrasp.scenes.participants import Mask
from passivegrasp.scenes.settings import GIVE, ImportSettings

NEAR_MISS = 5e-3  # m beyond the contact tolerance
_DEEP = 2e-3  # m
_ROUNDING = 1e-6  # of the hand's size: surfaces that are meant to be flush count even with no tolerance
_LEVEL = 0.01  # rad: the corners of a patch that tilts by less press as an area


class Survey(NamedTuple):
    """`pairs` touch, and their last column is the link's geom. The lengths are by link, in metres."""

    pairs: Array
    depths: dict[str, float]
    near_misses: dict[str, float]


def is_deep(depth: float, hand_size: float) -> bool:
    """Return whether an overlap is deep enough to doubt a grasp."""
    return depth > min(_DEEP, 0.02 * hand_size)


def survey(source: TrueSurfaces, data: Any, names: PartNames, settings: ImportSettings) -> Survey:
    """Look at every part of the posed hand."""
    tolerance = settings.contact_tolerance + _ROUNDING * settings.hand_size
    pairs, depths, gaps = [np.empty((0, COLUMNS + 1))], dict[str, float](), dict[str, float]()
    for pair, rows in source.touches(data, tolerance + NEAR_MISS, tolerance):
        link = names.links[pair["geoms"][0]]
        pairs.append(tagged(rows[rows[:, GAP] <= tolerance], pair["geoms"][0]))
        gaps[link] = min(gaps.get(link, np.inf), float(rows[:, GAP].min()))
    for geom, depth in zip(source.pairs["geoms"][:, 0].tolist(), source.depths.tolist(), strict=True):
        if depth:
            depths[names.links[geom]] = max(depths.get(names.links[geom], 0.0), depth)
    return Survey(np.vstack(pairs), depths, {link: gap for link, gap in gaps.items() if gap > tolerance})


def surveyed_contacts(
    pairs: Array,
    centre: Array,
    source: TrueSurfaces,
    bodies: Array,
    names: PartNames,
    settings: ImportSettings,
    notes: list[str],
) -> list[Contact]:
    """Return the few contacts that stand for all the pairs. `bodies` has each geom's.

    Each states its stiffness and its gap; `gaps=False` in the settings makes the gaps zero.
    """
    of_geom = {pair["geoms"][0]: pair for pair in source.pairs}
    geoms = pairs[:, -1].astype(int)
    pulling = source.adhesions(geoms, 0 * pairs[:, GAP]) > 0
    # Links that are fixed to each other are one surface, but each suction cup keeps its own points.
    owners = np.where(pulling, -2 - bodies[geoms], [of_geom[geom]["link"] for geom in geoms.tolist()])
    patches = [
        patch
        for owner in np.unique(owners)
        for patch in spanning_patches(pairs[owners == owner], source.merge, centre)
    ]
    sealed = [bool(source.adhesions(rows[:1, -1].astype(int), np.zeros(1))[0]) for rows, _ in patches]
    kept = thin_out([rows for rows, _ in patches], settings.max_contacts, sealed)
    if (count := sum(map(len, kept))) < (found := sum(len(rows) for rows, _ in patches)):
        notes.append(f"{found} contact points are thinned to {count}; a higher max_contacts keeps more")
    rows, rubs = (
        np.vstack(kept),
        np.vstack(
            [
                _rubs(points, whole, settings.gaps, source.merge)
                for points, (_, whole) in zip(kept, patches, strict=True)
            ]
        ),
    )
    if len(rows) == 2 and (rubs == rows[:, ON_OBJECT]).all():
        rows[:, ON_OBJECT] = rubs = _through(rows[:, ON_OBJECT], centre)
    gaps, geoms = rows[:, GAP] * settings.gaps, rows[:, -1].astype(int)
    gaps[np.abs(gaps) < GIVE / 3] = 0.0
    shares = np.concatenate([[1 / len(points)] * len(points) for points in kept])
    facts = zip(
        numbered([names.links[g] for g in geoms]),
        rows,
        rubs,
        gaps,
        shares,
        source.adhesions(geoms, gaps),
        strict=True,
    )
    return [
        Contact(
            name,
            rounded(row[ON_OBJECT]),
            rounded(row[INWARD], 9),
            (pair := of_geom[int(row[-1])])["friction"],
            names.joints[pair["link"]] if pair["link"] >= 0 else None,
            stiffness=pair["stiffness"] * share,
            gap=round(gap, 12) or None,
            torsional_friction=pair["friction"] * pair["radius"] or None,
            adhesion=adhesion or None,
            rubs_at=rounded(rub) if (rub != row[ON_OBJECT]).any() else None,
        )
        for name, row, rub, gap, share, adhesion in facts
    ]


def _through(points: Array, centre: Array) -> Array:
    """Return the two points of a pinch, in line with the centre of mass if they miss it only by noise.

    Nothing resists a turn about that line, so the least miss would count as a loss to first order.
    """
    axis = (points[1] - points[0]) / (np.linalg.norm(points[1] - points[0]) or 1.0)
    miss = centre - points[0] - (centre - points[0]) @ axis * axis
    return points + miss * (np.linalg.norm(miss) < GIVE / 3)


def _rubs(corners: Array, patch: Array, gaps: bool, merge: float) -> Array:
    """Return where a patch's corners rub: those that are level with its nearest do so as one flat pad.

    A shape that touches at one point is a bump, and no part of a pad.
    """
    points, nearest = corners[:, ON_OBJECT].copy(), patch[patch[:, GAP].argmin()]

    def level(rows: Array) -> Mask:
        apart = np.linalg.norm(rows[:, ON_OBJECT] - nearest[ON_OBJECT], axis=1)
        return (rows[:, GAP] - nearest[GAP]) * gaps <= _LEVEL * apart + GIVE / 3

    def spreads(geom: float) -> bool:
        return bool(np.ptp(patch[patch[:, -1] == geom, ON_OBJECT], axis=0).max() > merge)

    if (flat := level(corners) & np.array([spreads(geom) for geom in corners[:, -1]])).sum() > 1:
        outline = np.vstack([patch[level(patch), ON_OBJECT], points[flat]]) if flat.sum() > 2 else None
        points[flat] = rubbing_points(points[flat], corners[0, INWARD], outline)
    return points
