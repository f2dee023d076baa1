"""A flat pad as a few contacts, which press at its corners and rub nearer to its middle.

Corners are right for tipping, but a pad that rubbed there would resist too much twist. Points in the pad's
plane are complex numbers here.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.parts import Contact
from passivegrasp.model.values import Array

Points = NDArray[np.complex128]

_THIN = 1e-6  # of a pad's length: a width that counts as none
_WARPED = 0.1  # of a pad's length: how far its corners may lie apart along the normal
_MOST_STEPS = 100
_TURNS = np.exp(1j * np.radians([0, 10, -10, 20, -20, 30, -30]))
_WIDEST = 0.95  # of an area's polar moment; a disc's four points have 0.89 of it


def pad_contacts(
    name: str,
    corners: ArrayLike,
    normal: ArrayLike,
    friction: float,
    joint: str | None = None,
    *,
    outline: ArrayLike | None = None,
    **contact_keys: Any,
) -> list[Contact]:
    """Return the contacts of a flat pad that presses evenly, named `name/1`, `name/2`, ...

    Args:
        name: Of the pad.
        corners: (k, 3) corners of the convex area that touches, in m and in any order. Two make a line.
        normal: Points into the object.
        friction: The coefficient of friction.
        joint: The last joint before the pad's link, or None for the palm.
        outline: (n, 3) points round the true area, if the corners only stand for it, as four do for a disc.
        **contact_keys: Further arguments of `Contact`. `stiffness`, `adhesion` and `max_force` are those of
            the whole pad, and are shared among its corners.

    Returns:
        One contact for each corner, with its `rubs_at`.

    Raises:
        InputError: If a value is bad, or the corners do not lie in a plane across the normal.
    """
    where = f"pad {values.name(name, 'pad: name')!r}"
    axis = np.array(values.unit_vector(normal, f"{where}: normal"))
    points = _flat_points(corners, axis, f"{where}: corners")
    rim = None if outline is None else _flat_points(outline, axis, f"{where}: outline")
    if "rubs_at" in contact_keys:
        raise InputError(f"{where}: rubs_at follows from the corners; remove it")
    whole = Contact(name, tuple(points[0]), tuple(axis), friction, joint, **contact_keys)
    rubs, shares = _rubbing(points, axis, rim)
    contacts = []
    for i, (point, rub, share) in enumerate(zip(points, rubs, shares, strict=True), 1):
        parts = {"stiffness": 1 / len(points), "max_force": 1 / len(points), "adhesion": share}
        keys = {key: part * vars(whole)[key] for key, part in parts.items() if vars(whole)[key] is not None}
        keys |= {"name": f"{name}/{i}", "position": point, "rubs_at": rub}
        contacts.append(Contact(**vars(whole) | keys))
    return contacts


def rubbing_points(corners: Array, normal: Array, outline: Array | None = None) -> Array:
    """Return (k, 3): where the friction of each corner of a flat pad acts.

    Pressed at its centroid, the pad then slides and twists as under even pressure. Where it does both, it
    holds somewhat less. The arguments are those of `pad_contacts`, with a unit normal, and are not checked.
    """
    return _rubbing(np.asarray(corners, float), np.asarray(normal, float), outline)[0]


def _rubbing(corners: Array, normal: Array, outline: Array | None) -> tuple[Array, Array]:
    """Return the rubbing points, and the share of a force at the centroid that each corner bears."""
    x, y, z = normal.tolist()
    sign = math.copysign(1.0, z)  # the tangents of Duff and others
    a = -1 / (sign + z)
    plane = np.array([1 + sign * x * x * a, sign * x * y * a, -sign * x]) + 1j * np.array(
        [x * y * a, sign + y * y * a, -y]
    )
    flat = (corners - corners[0]) @ plane
    size = float(np.abs(flat).max())
    if size == 0:
        return corners.copy(), np.full(len(corners), 1 / len(corners))
    flat /= size
    rim = flat if outline is None else (outline - corners[0]) @ plane / size
    centroid, spread, radius = _even_pressure(_hull(rim.tolist()))
    shares = _shares(flat - centroid)
    arms = _rubbing_arms(flat - shares @ flat, shares, spread, radius)
    return corners + size * np.outer(centroid + arms - flat, plane.conj()).real, shares


def _flat_points(points: Any, normal: Array, where: str) -> Array:
    rows = points.tolist() if isinstance(points, np.ndarray) else points
    if not isinstance(rows, list | tuple) or len(rows) < 2:
        raise InputError(f"{where} must list two or more points, each of three numbers")
    table = np.array([values.vector(row, where) for row in rows])
    length, warp = np.linalg.norm(table - table[0], axis=1).max(), np.ptp(table @ normal)
    if length == 0:
        raise InputError(f"{where} are all one point; for a point contact, give a position")
    if warp > _WARPED * length:
        raise InputError(
            f"{where} lie {warp:.3g} m apart along the normal; give the normal of their plane, "
            "or one pad for each flat face"
        )
    return table


def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


def _hull(points: list[complex]) -> list[complex]:
    """Return the convex hull anticlockwise, by Andrew's monotone chain."""
    ordered, hull = sorted(points, key=lambda p: (p.real, p.imag)), []
    for sweep in (ordered, ordered[::-1]):
        chain: list[complex] = []
        for point in sweep:
            while len(chain) > 1 and _cross(chain[-1] - chain[-2], point - chain[-1]) <= 0:
                chain.pop()
            chain.append(point)
        hull += chain[:-1]
    return hull


def _even_pressure(hull: list[complex]) -> tuple[complex, tuple[float, complex], float]:
    """Return an area's centroid, the means of `|z|²` and `z²` about that, and its least mean radius."""
    edges = [(a, b) for a, b in zip(hull, hull[1:] + hull[:1], strict=True) if a != b]
    area = sum(_cross(a, b) for a, b in edges) / 2
    if area < _THIN:
        first = max(hull, key=lambda point: abs(point - hull[0]))
        span = max((point - first for point in hull), key=abs)
        return first + span / 2, (abs(span) ** 2 / 12, span**2 / 12), abs(span) / 4
    centroid = sum(_cross(a, b) * (a + b) for a, b in edges) / (6 * area)
    edges = [(a - centroid, b - centroid) for a, b in edges]
    polar = sum(_cross(a, b) * (abs(a) ** 2 + abs(b) ** 2 + (a * b.conjugate()).real) for a, b in edges)
    skewed = sum(_cross(a, b) * (a * a + b * b + a * b) for a, b in edges)
    return centroid, (polar / (12 * area), skewed / (12 * area)), _least_radius(edges) / area


def _least_radius(edges: Sequence[tuple[complex, complex]]) -> float:
    """Return the least integral of the distance from a point, which is where pure twist turns.

    The steps are Weiszfeld's, with each integral in closed form over the triangles from that point.
    """
    centre, least = 0j, math.inf
    for _ in range(_MOST_STEPS):
        total, nearness, pull = 0.0, 0.0, 0j
        for a, b in edges:
            along = (b - a) / abs(b - a)
            start, end = (a - centre) / along, (b - centre) / along
            height = -start.imag
            logs = math.asinh(end.real / height) - math.asinh(start.real / height) if height else 0.0
            line = (end.real * abs(end) - start.real * abs(start) + height**2 * logs) / 2
            total += height * line / 3
            nearness += height * logs
            pull -= 1j * along * line
        if total > least * (1 - 1e-7):
            break
        centre, least = centre + pull / nearness, total
    return least


def _least_mean_distance(points: Points, shares: Array) -> float:
    """Return the same for weighted points, whose best centre may be one of them."""
    pairs, centre, least = list(zip(points.tolist(), shares.tolist(), strict=True)), 0j, math.inf
    for _ in range(_MOST_STEPS):
        total = sum(share * abs(point - centre) for point, share in pairs)
        if total > least * (1 - 1e-7):
            break
        pulls = [(point, share / (abs(point - centre) + 1e-12)) for point, share in pairs]
        centre, least = sum(point * pull for point, pull in pulls) / sum(pull for _, pull in pulls), total
    return min(least, float((np.abs(points[:, None] - points) @ shares).min()))


def _shares(arms: Points) -> Array:
    """Return how equal springs at these arms share a force at the origin, if none can pull."""
    shares = np.full(len(arms), 1 / len(arms))
    if abs(shares @ arms) < 1e-12:
        return shares
    balance = np.array([np.ones(len(arms)), arms.real, arms.imag])
    while True:
        shares = np.linalg.lstsq(balance, np.array([1.0, 0.0, 0.0]), rcond=_THIN)[0]
        if shares.min() >= -1e-12:
            return np.maximum(shares, 0.0) / shares.sum()
        balance[:, shares.argmin()] = 0.0


def _rubbing_arms(arms: Points, shares: Array, spread: tuple[float, complex], radius: float) -> Points:
    """Return the corners' arms with the area's proportions and its least mean radius."""
    polar, skewed = float(shares @ np.abs(arms) ** 2), complex(shares @ arms**2)
    if polar - abs(skewed) <= _THIN * polar:
        return arms * radius / (_least_mean_distance(arms, shares) or 1.0)
    rounded, stretch, tried = arms - _stretch(polar, skewed) * arms.conj(), _stretch(*spread), []
    # Points that spread wider than the area would hold too much where the pad slides and twists. That
    # happens where corners crowd, as on a thin triangle, and a turn takes them apart. Failing that, pure
    # twist errs low.
    for turn in _TURNS:
        arms = turn * rounded + stretch * (turn * rounded).conj()
        arms *= radius / (_least_mean_distance(arms, shares) or 1.0)
        tried.append((float(shares @ np.abs(arms) ** 2), arms))
        if tried[-1][0] <= _WIDEST * spread[0]:
            break
    polar, arms = min(tried, key=lambda pair: pair[0])
    return arms * _WIDEST * spread[0] / max(polar, _WIDEST * spread[0])


def _stretch(polar: float, skewed: complex) -> complex:
    """Return the `k` with which `z + k z̄` gives a round spread these proportions; `−k` undoes it."""
    return skewed / (polar + math.sqrt(max(polar**2 - abs(skewed) ** 2, 0.0)))
