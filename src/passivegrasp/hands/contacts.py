"""From feature pairs to a grasp's named contacts, and from shapes to the meshes that draw it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from passivegrasp.hands.geometry.pairs import INWARD, ON_OBJECT
from passivegrasp.hands.geometry.patches import spanning_points, thin_out
from passivegrasp.hands.geometry.shapes import Shape
from passivegrasp.hands.pose import Pose
from passivegrasp.model.parts import Contact, Mesh
from passivegrasp.model.values import Array, Vector, whole

DEEP = 2e-3  # m: a deeper overlap gets a warning
DRAWN_FACES = {"hand": 2000, "object": 20_000}


def reduced(pairs: Array, owners: Array, merge: float, most: Any, notes: list[str]) -> Array:
    """Return the few pairs that stand for all. Each pair's last column indexes `owners`, its last joint."""
    most = whole(most, "max_contacts")
    joints = owners[pairs[:, -1].astype(int)]
    links = [spanning_points(pairs[joints == joint], merge) for joint in np.unique(joints)]
    kept, found = np.vstack(thin_out(links, most)), sum(map(len, links))
    if len(kept) < found:
        notes.append(f"{found} contact points are thinned to {len(kept)}; a higher max_contacts keeps more")
    return kept


def named_contacts(
    pairs: Array, links: Sequence[str], joints: Sequence[str | None], frictions: Sequence[float]
) -> list[Contact]:
    """Return a contact for each pair, named after its link. A pair's last column indexes the lists."""
    tags = pairs[:, -1].astype(int).tolist()
    totals, taken, contacts = Counter(links[tag] for tag in tags), set(), []
    for row, tag in zip(pairs, tags, strict=True):
        numbered = (f"{links[tag]}/{i}" for i in range(1, len(tags) + 1))
        name = next(
            n for n in ([links[tag]] if totals[links[tag]] == 1 else []) + [*numbered] if n not in taken
        )
        taken.add(name)
        contacts.append(
            Contact(name, rounded(row[ON_OBJECT]), rounded(row[INWARD], 9), frictions[tag], joints[tag])
        )
    return contacts


def rounded(vector: Array, decimals: int = 12) -> Vector:
    """Return a vector without its rounding noise, which would tilt parallel faces into a wedge."""
    x, y, z = (np.round(vector, decimals) + 0.0).tolist()
    return x, y, z


def is_deep(depth: float, hand_size: float) -> bool:
    """Return whether an overlap is deep enough to doubt a grasp."""
    return depth > min(DEEP, 0.02 * hand_size)


def depth_warning(depths: dict[str, float], hand_size: float, fix: str) -> list[str]:
    """Return the warning, if any, for links that reach deep into the object."""
    deep = {link: depth for link, depth in depths.items() if is_deep(depth, hand_size)}
    if not deep:
        return []
    return [f"deep penetration makes the contacts unreliable: {millimetres(deep)} inside the object; {fix}"]


def millimetres(lengths: dict[str, float]) -> str:
    """Return text such as `'thumb' 3 mm, 'index' 4.1 mm`."""
    return ", ".join(f"{link!r} {1000 * length:.3g} mm" for link, length in lengths.items())


def drawn(role: str, shapes: Iterable[tuple[str, Shape, Pose]]) -> list[Mesh]:
    """Return one posed mesh for each name."""
    groups: dict[str, list[tuple[Array, Any]]] = {}
    for name, shape, pose in shapes:
        vertices, faces = shape.triangles(DRAWN_FACES[role])
        pieces = groups.setdefault(name, [])
        pieces.append((pose.apply(vertices), faces + sum(len(points) for points, _ in pieces)))
    return [Mesh(name, role, *map(np.vstack, zip(*pieces, strict=True))) for name, pieces in groups.items()]
