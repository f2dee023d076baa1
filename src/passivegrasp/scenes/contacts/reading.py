"""Kernels that read MuJoCo's contacts.

`found` is the collision pass's contacts, `shapes` has the GEOM_FACTS of each geom, and positions are in the
world's frame.
"""

import numpy as np

from passivegrasp.engines.local.following.laws import pressure_at
from passivegrasp.engines.local.following.stage import OBJECT, Record, Records
from passivegrasp.model.compiling import entry, kernel
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import along, minus, norm, put, scaled, triple
from passivegrasp.scenes.carrying import MEMORY
from passivegrasp.scenes.participants import IGNORED

_MERGE = 0.002  # m
GEOM_FACTS = np.dtype(
    [
        ("link", np.int64),  # the last joint before it, or PALM, OBJECT or IGNORED
        ("body", np.int64),
        ("lightness", float),  # MuJoCo's inverse weight of its body, which scales a contact's softness
        ("suction", float),  # of its body, shared among the body's contacts
        ("grips", np.int64),  # 1 if it belongs to the hand
        ("range", float),  # how far beyond touching it still pulls
    ],
    align=True,
)
SOFTNESS = np.dtype([("fastest", float), ("pyramid", float)], align=True)  # see `_stiffness`


@entry
def describe_contacts(
    found: Records,
    stickiness: Array,
    shapes: Records,
    softness: Records,
    centre: Array,
    merging: bool,
    out: Records,
) -> int:
    """Write those of the contacts that belong to the grasp into `out`, as new ones. Return their count."""
    count = 0
    for k in range(len(found)):
        if _describe(found, k, stickiness[k], shapes, softness[0], triple(centre, 0), out[count]):
            count += not (merging and _merged(out[:count], out[count]))
    return count


@kernel
def _merged(earlier: Records, contact: Record) -> bool:
    """Add a point to one of the same pair, if they lie so near that their twisting friction dwarfs their
    spread."""
    for k in range(len(earlier) - 1, -1, -1):
        other = earlier[k]
        if other.shapes[0] != contact.shapes[0] or other.shapes[1] != contact.shapes[1]:
            break
        offset, rise = (
            minus(triple(contact.point, 0), triple(other.point, 0)),
            contact.gap + contact.slack - other.gap - other.slack,
        )
        if norm(offset) < min(contact.radius / 8, _MERGE) and abs(rise) < _MERGE / 30:
            share = contact.stiffness / (contact.stiffness + other.stiffness)
            put(other.point, 0, along(triple(other.point, 0), share, offset))
            other.gap, other.slack = (
                other.gap + share * (contact.gap - other.gap),
                other.slack + share * (contact.slack - other.slack),
            )
            other.stiffness, other.adhesion, other.age = (
                other.stiffness + contact.stiffness,
                other.adhesion + contact.adhesion,
                MEMORY,
            )
            return True
    return False


@entry
def resting_pressures(contacts: Records, out: Array) -> None:
    """Overwrite `out` (m, 2) with the pressure of each contact at its gap, and the slope of that."""
    for k in range(len(contacts)):
        out[k, 0], out[k, 1] = pressure_at(contacts[k], max(-contacts[k].gap, 0.0))


@kernel
def _describe(
    found: Records,
    k: int,
    stickiness: float,
    shapes: Records,
    softness: Record,
    centre: Vector,
    contact: Record,
) -> bool:
    """Fill in a contact as if it were new, and return whether it belongs to the grasp."""
    hit = found[k]
    if hit.geom[0] < 0 or hit.geom[1] < 0:
        return False
    flipped = shapes[hit.geom[0]].link == OBJECT
    contact.shapes[0], contact.shapes[1] = (
        (hit.geom[1], hit.geom[0]) if flipped else (hit.geom[0], hit.geom[1])
    )
    one, other = shapes[contact.shapes[0]], shapes[contact.shapes[1]]
    if one.link == other.link or one.link == IGNORED or other.link == IGNORED:
        return False
    put(contact.point, 0, minus(triple(hit.pos, 0), centre))
    put(contact.normal, 0, scaled(-1.0 if flipped else 1.0, triple(hit.frame, 0)))
    put(contact.tangent, 0, triple(hit.frame, 3))
    contact.link, contact.pushed = one.link, other.link
    contact.grips, contact.pyramid = one.grips * (other.link == OBJECT), softness.pyramid > 0
    contact.friction = min(hit.friction[0], hit.friction[1]) if hit.dim > 1 else 0.0
    contact.radius = hit.friction[2] / contact.friction if hit.dim > 3 else 0.0
    contact.stiffness = _stiffness(hit, softness) / max(one.lightness + other.lightness, 1e-3)
    for a in range(5):
        contact.impedance[a] = (
            hit.solimp[a]
            if a == 2
            else max(hit.solimp[a], 1.0)
            if a == 4
            else min(max(hit.solimp[a], 1e-4), 0.9999)
        )
    # What arrives already overlapping has no force yet; otherwise a long step would look like a squeeze.
    contact.slack = min(hit.dist, hit.includemargin)
    contact.gap = hit.dist - contact.slack
    contact.adhesion = 0.0
    if _pulls(hit, shapes):
        contact.adhesion = stickiness + _share(found, shapes, one) + _share(found, shapes, other)
    return True


@kernel
def _stiffness(hit: Record, softness: Record) -> float:
    """Return the stiffness of MuJoCo's soft contact at its full impedance, for an inverse weight of 1.

    `softness.fastest` is the shortest time constant that the model allows. `softness.pyramid` is its
    `impratio` if its friction cones are pyramids, each of whose edges is a spring, and otherwise zero.
    """
    impedance = min(max(hit.solimp[1], 1e-4), 0.9999)
    rate = -hit.solref[0]
    if hit.solref[0] > 0:
        rate = 1 / (max(hit.solref[0], softness.fastest) * hit.solref[1]) ** 2
    if softness.pyramid > 0 and hit.dim > 1:
        square = hit.friction[0] ** 2
        rate *= min((hit.dim - 1) * softness.pyramid / (square * (1 + square)), 1e3)
    return max(rate, 1e-3) / (1 - impedance)


@kernel
def _pulls(hit: Record, shapes: Records) -> bool:
    return hit.dist <= hit.includemargin + shapes[hit.geom[0]].range + shapes[hit.geom[1]].range


@kernel
def _share(found: Records, shapes: Records, shape: Record) -> float:
    """Return one contact's share of a body's suction, which MuJoCo spreads evenly."""
    count = 0
    for k in range(len(found) if shape.suction != 0 else 0):
        hit = found[k]
        if min(hit.geom[0], hit.geom[1]) >= 0 and _pulls(hit, shapes):
            count += shapes[hit.geom[0]].body == shape.body or shapes[hit.geom[1]].body == shape.body
    return shape.suction / max(count, 1)
