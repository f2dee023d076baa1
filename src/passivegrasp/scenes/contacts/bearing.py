"""Kernels: the few points at which two solids can bear on each other within one stage.

`pairs` has a SOLID_PAIR for each two geoms that may touch, and `lengths` is a SEARCH. The kernels overwrite
`out`, and the scratch arrays `search`, `rows` and `stack` of the search for pairs of features.
"""

import math

import numpy as np

from passivegrasp.engines.local.following.stage import OBJECT, Record, Records
from passivegrasp.hands.geometry.cores import Core
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.values import AnyArray, Array, Vector
from passivegrasp.model.vectors import along, cross, dot, minus, norm, put, scaled, tangents, triple, unit
from passivegrasp.scenes.contacts.features import (
    BUDGET,
    COLUMNS,
    COUNT,
    CROSSING,
    DEPTH,
    DIMENSIONS,
    ENTRIES,
    FACING,
    FAR,
    FIRST,
    FLAT,
    GAP,
    NEAREST,
    NORMAL,
    REACH,
    RISE,
    ROUGHLY,
    SECOND,
    TINY,
    WINDOW,
)
from passivegrasp.scenes.contacts.pair_search import EXACT, SOLID, STACK, find_pairs, thicken
from passivegrasp.scenes.contacts.placing import Placing, placed, placing_of, relative, turned

SOLID_PAIR = np.dtype(
    [
        ("geoms", np.int64, 2),  # the link's, then the object's or another link's
        ("first", SOLID),
        ("second", SOLID),
        (
            "shift",
            float,
            3,
        ),  # of the first, in the second's frame: it undoes an overlap that the scene came with
        ("slack", float),  # what is left of that overlap, as a gap
        ("link", np.int64),
        ("pushed", np.int64),
        ("grips", np.int64),
        ("friction", float),
        ("radius", float),
        ("stiffness", float),
    ],
    align=True,
)
SEARCH = np.dtype(
    [
        ("reach", float),  # the widest gap that is wanted
        ("window", float),  # a point this much further than the nearest cannot arrive within a stage
        ("depth", float),  # the deepest overlap that is wanted; `bearing_contacts` goes on if it must
        ("merge", float),  # nearer points are one
    ],
    align=True,
)

MOST_FACE_PAIRS = 2_000_000  # of a buried link: about a second
_FAR = 0.003  # m
_MOST_POINTS = 14  # of one patch
_ONE_PATCH = math.cos(math.radians(15))
_TILTS = (1e-4, 0.012)  # rad: a patch bears on the points that touch first when it tilts by these
_HEADINGS = 6
_PAD_SHARE = 0.53  # of the way from a flat patch's middle to its corners: about the mean radius of its area


@entry
def solid_pairs(
    a: Core,
    b: Core,
    pairs: Records,
    positions: Array,
    rotations: Array,
    lengths: Records,
    rows: Array,
    exhaustive: bool,
) -> int:
    """Put the pairs of features of `pairs[0]` into `rows`, in its second geom's frame, and count them.

    The count may exceed the room in `rows`. If not `exhaustive`, the search ends where the cores cross.
    """
    search, stack, placing = np.empty(ENTRIES), np.empty((STACK, 3)), _placing(pairs[0], positions, rotations)
    _start(search, pairs[0], lengths[0].reach, lengths[0].window, lengths[0].depth)
    count = find_pairs(
        a, pairs[0].first.root, b, pairs[0].second.root, placing, search, rows, stack, exhaustive
    )
    thicken(rows, count, pairs[0].first, pairs[0].second, placing)
    return int(search[COUNT])


@entry
def bearing_contacts(
    a: Core,
    b: Core,
    pairs: Records,
    positions: Array,
    rotations: Array,
    centre: Array,
    lengths: Records,
    rows: Array,
    out: Records,
) -> int:
    """Write the contacts of all the pairs into `out`, as far as it has room. Return their count."""
    search, stack, chosen, count = (
        np.empty(ENTRIES),
        np.empty((STACK, 3)),
        np.empty(_MOST_POINTS, np.int64),
        0,
    )
    for pair in pairs:
        apart = norm(minus(triple(positions[pair.geoms[0]], 0), triple(positions[pair.geoms[1]], 0)))
        if apart > pair.first.extent + pair.second.extent + lengths[0].reach:
            continue
        placing, frame = _placing(pair, positions, rotations), placing_of(positions, rotations, pair.geoms[1])
        found = _true_pairs(a, b, pair, placing, lengths[0], search, rows, stack)
        thicken(rows, found, pair.first, pair.second, placing)
        while found and count + _MOST_POINTS <= len(out):
            size = _choose_patch(rows, found, lengths[0].merge, chosen)
            _write_patch(rows, chosen[:size], pair, frame, triple(centre, 0), out[count : count + size])
            count, found = count + size, _drop_patch(rows, found, chosen[0])
    return count


@kernel
def _placing(pair: Record, positions: Array, rotations: Array) -> Placing:
    first, second = (
        placing_of(positions, rotations, pair.geoms[0]),
        placing_of(positions, rotations, pair.geoms[1]),
    )
    return relative(first, second, triple(pair.shift, 0))


@kernel
def _start(search: Array, pair: Record, reach: float, window: float, depth: float) -> None:
    search[REACH], search[WINDOW], search[DEPTH] = (
        reach + pair.first.radius + pair.second.radius,
        window,
        depth,
    )
    search[TINY], search[BUDGET] = 1e-7 * min(pair.first.size, pair.second.size), MOST_FACE_PAIRS
    search[FAR] = search[NEAREST] = math.inf


@kernel
def _true_pairs(
    a: Core,
    b: Core,
    pair: Record,
    placing: Placing,
    lengths: Record,
    search: Array,
    rows: Array,
    stack: Array,
) -> int:
    """Find the pairs of two cores, as deep as their crossings need, and move the true ones to the front.

    Faces that overlap by a hair also "overlap" from the side, by as much as they are wide. Such a pair lies
    within the thin slab of a shallower one.
    """
    depth, count, crossed = lengths.depth, 0, False
    for _ in range(5):
        _start(search, pair, lengths.reach, lengths.window, depth)
        search[FAR] = max(_FAR, depth) + pair.first.radius + pair.second.radius
        count = find_pairs(
            a, pair.first.root, b, pair.second.root, placing, search, rows, stack, np.bool_(True)
        )
        crossed, deepest, depth = False, 0.0, 3 * depth
        for k in range(count):
            crossed |= rows[k, RISE] == CROSSING
            deepest = min(deepest, rows[k, GAP])
        if not crossed or 0 < -deepest < depth / 1.5:
            break
    for k in range(count):
        wanted = rows[k, RISE] != CROSSING and rows[k, GAP] <= search[REACH]
        if rows[k, GAP] < -search[TINY]:
            wanted = crossed and not _is_sideways(rows, count, k, search[TINY])
        rows[k, FACING] *= wanted
    kept = 0
    for k in range(count):
        if rows[k, FACING]:
            _copy_row(rows, k, kept)
            kept += 1
    if not kept and search[NEAREST] < lengths.reach + pair.first.radius + pair.second.radius:
        first, second = triple(search, NEAREST + 1), triple(search, NEAREST + 4)
        radii = pair.first.radius + pair.second.radius
        rows[0, GAP], rows[0, RISE], rows[0, FACING] = radii + ROUGHLY * (search[NEAREST] - radii), FLAT, 1.0
        rows[0, DIMENSIONS] = rows[0, DIMENSIONS + 1] = 2.0
        put(rows[0], FIRST, first)
        put(rows[0], SECOND, second)
        put(rows[0], NORMAL, unit(minus(second, first)))
        return 1
    return kept


@kernel
def _is_sideways(rows: Array, count: int, k: int, tiny: float) -> bool:
    for other in range(count):
        gap, normal = rows[other, GAP], triple(rows[other], NORMAL)
        if rows[k, GAP] < gap < -tiny and dot(normal, triple(rows[k], NORMAL)) < 0.9:
            middle, within = along(triple(rows[other], FIRST), gap / 2, normal), True
            for column in (FIRST, SECOND):
                offset = minus(triple(rows[k], column), middle)
                within &= abs(dot(offset, normal)) <= FLAT * norm(offset) - gap
            if within:
                return True
    return False


@kernel
def _choose_patch(rows: Array, count: int, merge: float, chosen: AnyArray) -> int:
    """Choose the nearest pair and the outermost of those that face the same way. Return how many."""
    best = 0
    for k in range(count):
        best = k if _rank(rows[k]) < _rank(rows[best]) else best
    normal, origin = triple(rows[best], NORMAL), triple(rows[best], SECOND)
    first, second = tangents(normal)
    chosen[0], size = best, 1
    for tilt in _TILTS:
        for turn in range(_HEADINGS):
            angle = (2 * turn + 0.3) * math.pi / _HEADINGS
            heading, pick, most = along(scaled(math.cos(angle), first), math.sin(angle), second), best, 0.0
            for k in range(count):
                lead = (
                    tilt * dot(heading, minus(triple(rows[k], SECOND), origin))
                    - rows[k, GAP]
                    + rows[best, GAP]
                )
                if lead > most and dot(triple(rows[k], NORMAL), normal) > _ONE_PATCH:
                    pick, most = k, lead
            for i in range(size):
                pick = (
                    -1
                    if pick < 0
                    or norm(minus(triple(rows[pick], SECOND), triple(rows[chosen[i]], SECOND))) < merge
                    else pick
                )
            if pick >= 0:
                chosen[size], size = pick, size + 1
    return size


@kernel
def _rank(row: Array) -> float:
    """In a near tie, the true extreme has the right normal."""
    return row[GAP] - (row[RISE] < EXACT) * (0.01 * abs(row[GAP]) + 1e-9)


@kernel
def _write_patch(
    rows: Array, chosen: AnyArray, pair: Record, frame: Placing, centre: Vector, out: Records
) -> None:
    """The points share one stiffness.

    As far as they lie flat, they rub as an area under even pressure does.
    """
    middle, weights = (0.0, 0.0, 0.0), 0.0
    for k in chosen:
        weight = _flatness(rows[k], rows[chosen[0]])
        middle, weights = along(middle, weight, triple(rows[k], SECOND)), weights + weight
    middle = scaled(1 / weights, middle)
    for i in range(len(chosen)):
        row, contact = rows[chosen[i]], out[i]
        normal = turned(frame, triple(row, NORMAL))
        put(contact.point, 0, minus(placed(frame, triple(row, SECOND)), centre))
        put(contact.normal, 0, normal)
        put(contact.tangent, 0, tangents(normal)[0])
        inward = turned(frame, minus(middle, triple(row, SECOND)))
        put(
            contact.rub,
            0,
            scaled((1 - _PAD_SHARE) * _flatness(row, rows[chosen[0]]), cross(normal, cross(inward, normal))),
        )
        contact.link, contact.pushed, contact.grips = (
            pair.link,
            pair.pushed,
            pair.grips * (pair.pushed == OBJECT),
        )
        contact.friction, contact.radius, contact.stiffness = (
            pair.friction,
            pair.radius,
            pair.stiffness / weights,
        )
        contact.shapes[0], contact.shapes[1] = pair.geoms[0], pair.geoms[1]
        contact.slack, contact.gap = pair.slack, row[GAP] - pair.slack


@kernel
def _flatness(row: Array, nearest: Array) -> float:
    """Return 1 for a point that is level with the nearest, and 0 for one that rises from it by half a
    degree."""
    apart = norm(minus(triple(row, SECOND), triple(nearest, SECOND)))
    return min(max(1.5 - 170 * (row[GAP] - nearest[GAP]) / apart, 0.0), 1.0) if apart > 0 else 1.0


@kernel
def _drop_patch(rows: Array, count: int, seed: int) -> int:
    normal, kept = triple(rows[seed], NORMAL), 0
    for k in range(count):
        if dot(triple(rows[k], NORMAL), normal) <= _ONE_PATCH:
            _copy_row(rows, k, kept)
            kept += 1
    return kept


@kernel
def _copy_row(rows: Array, source: int, target: int) -> None:
    for column in range(COLUMNS):
        rows[target, column] = rows[source, column]
