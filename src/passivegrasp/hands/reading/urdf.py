"""Mend what a URDF file says in ways that MuJoCo refuses or misreads."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from passivegrasp.hands.reading.xml_files import remove_all
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.values import LARGEST_NUMBER

PINNED_RANGE = 1e-9  # MuJoCo refuses a range of no width
_MOMENTS = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")
_FRICTIONS = ("lateral_friction", "mu_static", "mu_dynamic", "mu", "mu1", "mu2")
_THINNEST = "1e-6"  # m: the same for a flat shape


class Mimic(NamedTuple):
    """`follower = offset + multiplier · leader`"""

    follower: str
    leader: str
    offset: float
    multiplier: float


def mend_joints(root: Element, path: Path, notes: list[str]) -> list[Mimic]:
    """Give limits URDF's defaults and drop their placeholders.

    Take the mimics out, which older MuJoCo ignores.
    """
    for joint in root.findall("joint"):
        if joint.get("type") == "floating":
            notes.append(f"the floating joint {joint.get('name')!r} is held fixed")
            joint.set("type", "fixed")
        if joint.get("type") == "fixed":
            remove_all(joint, "mimic", "limit", "axis", "dynamics")
        for dynamics in joint.findall("dynamics"):
            dynamics.attrib = {"friction": repr(max(_number(dynamics, "friction", path, lenient=True), 0.0))}
    ranges = {joint.get("name"): _mend_limit(joint, path, notes) for joint in root.findall("joint[limit]")}
    movable, mimics = (
        [joint.get("name", "") for joint in root.findall("joint") if joint.get("type") != "fixed"],
        [],
    )
    for joint in root.findall("joint[mimic]"):
        tag, name = joint.findall("mimic")[0], joint.get("name", "")
        if tag.get("joint") not in movable:
            raise InputError(f"{path}: <mimic>: {unknown_name('moving joint', tag.get('joint'), movable)}")
        mimic = Mimic(
            name, tag.attrib["joint"], _number(tag, "offset", path), _number(tag, "multiplier", path, 1.0)
        )
        if (own := ranges.get(name)) and (leading := ranges.get(mimic.leader)):
            low, high = sorted(mimic.offset + mimic.multiplier * q for q in leading)
            if min(own[1], high) - max(own[0], low) < 0.01 * (high - low):
                notes.append(f"the limits of {name!r} forbid its mimic motion, and are dropped")
                for key in ("lower", "upper"):
                    del joint.findall("limit")[0].attrib[key]
        mimics.append(mimic)
    remove_all(root, "mimic")
    return mimics


def mend_links(root: Element, path: Path, notes: list[str]) -> None:
    """Drop the shapes of no size that mark a frame, and mend the inertias that MuJoCo refuses."""
    for link in root.findall("link"):
        for k, collision in enumerate(link.findall("collision")):
            collision.attrib = {"name": f"{link.get('name')} shape {k}"}  # MuJoCo wants them unique
            shape = collision.find("geometry/*")
            if shape is None or not _thicken(shape):
                notes.append(f"an empty shape of {link.get('name')!r} is left out")
                link.remove(collision)
        for inertial in link.findall("inertial"):
            stated = inertial.find("mass")
            mass = 0.0 if stated is None else _number(stated, "value", path, lenient=True)
            moments = [tensor.get(key, "0") for tensor in inertial.findall("inertia")[:1] for key in _MOMENTS]
            inertial[:] = inertial.findall("origin")[:1]
            SubElement(inertial, "mass", value=repr(max(mass, 0.0)))
            SubElement(
                inertial,
                "inertia",
                dict(
                    zip(_MOMENTS, moments if is_inertia(moments) else ["1e-6"] * 3 + ["0"] * 3, strict=True)
                ),
            )


def is_inertia(words: list[str]) -> bool:
    """Return whether six numerals, the moments and then the products, make an inertia that MuJoCo accepts."""
    try:
        xx, yy, zz, xy, xz, yz = map(float, words)
        return bool(np.linalg.eigvalsh([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]).min() > 1e-12)
    except (ValueError, np.linalg.LinAlgError):
        return False


def link_frictions(root: Element, path: Path, default: float) -> dict[str, float]:
    """Return each link's friction, as Bullet, Drake or Gazebo would read it. Of several values, the least."""
    found = {}
    for link in root.findall("link"):
        sections = [link, *(e for e in root.findall("gazebo") if e.get("reference") == link.get("name"))]
        tags = [
            e for section in sections for e in section.iter() if re.split("[:}]", e.tag)[-1] in _FRICTIONS
        ]
        for tag in tags:
            tag.attrib.setdefault("value", (tag.text or "").strip())
        found[link.get("name", "")] = max(
            min((_number(tag, "value", path) for tag in tags), default=default), 0.0
        )
    return found


def _thicken(shape: Element) -> bool:
    """Give a flat primitive a little thickness. Return False if the shape has no extent at all."""
    keys = [key for key in ("size", "radius", "length", "scale") if key in shape.attrib]
    try:
        zeros = {key: [float(word) == 0 for word in shape.attrib[key].split()] for key in keys}
    except ValueError:
        return True  # MuJoCo names the bad number
    if any(all(zeros[key]) for key in keys if key != "length"):
        return False
    for key in keys:
        words = zip(shape.attrib[key].split(), zeros[key], strict=True)
        shape.set(key, " ".join(_THINNEST if zero else word for word, zero in words))
    return True


def _mend_limit(joint: Element, path: Path, notes: list[str]) -> tuple[float, float] | None:
    """Return the joint's range, if it has one."""
    limit, name = joint.findall("limit")[0], joint.get("name")
    for extra in joint.findall("limit")[1:]:
        joint.remove(extra)
    low, high, effort = (_number(limit, key, path) for key in ("lower", "upper", "effort"))
    stated = "lower" in limit.attrib or "upper" in limit.attrib
    limit.attrib = {"effort": repr(effort)} if 0 < effort < LARGEST_NUMBER else {}
    if joint.get("type") == "continuous":
        return None
    if low > high:
        raise InputError(f"{path}: joint {name!r} has its lower limit above its upper; swap them")
    if low == high == 0:
        if stated:
            notes.append(
                f"the limits of {name!r} are both zero, which exporters write for none; to pin it, make "
                "it fixed"
            )
        return None
    limit.attrib |= {"lower": repr(low), "upper": repr(max(high, low + PINNED_RANGE))}
    return low, high


def _number(element: Element, key: str, path: Path, default: float = 0.0, *, lenient: bool = False) -> float:
    try:
        return float(element.get(key, default))
    except ValueError:
        if lenient:  # most imports never read it
            return default
        raise InputError(
            f"{path}: <{element.tag}> has {key}={element.get(key)!r}; write a number such as 0.5"
        ) from None
