"""Jaws with no robot file: a text such as `jaws:0.03,0.02,0.08,vee=90`, as MJCF."""

import math
from itertools import combinations
from xml.etree.ElementTree import Element, SubElement, tostring

from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.text.numerals import parse_numeral

PREFIX = "jaws:"

_SIZES = ("width", "height", "stroke")
_OPTIONS = ("count", "vee", "opening", "reach", "force")
_USAGE = (
    "write jaws as jaws:WIDTH,HEIGHT,STROKE in metres, then any options, as in jaws:0.03,0.02,0.08,vee=90"
)
_LONGEST = 2.0  # m


def are_jaws(text: object) -> bool:
    """Return whether a hand's name is such a text."""
    return str(text).lower().startswith(PREFIX)


def jaws_mjcf(text: str) -> str:
    """Return jaws that close together on the z axis, with their pads' middles at z = 0.

    One actuator, `grip`, gives each jaw its command as a thrust.
    """
    try:
        return _mjcf(**_parsed(text))
    except InputError as error:
        raise InputError(f"{text}: {error}") from None


def _parsed(text: str) -> dict[str, float]:
    words = [word.strip().lower() for word in text[len(PREFIX) :].split(",")]
    if len(words) < 3 or any(("=" in word) != (k >= 3) or not word for k, word in enumerate(words)):
        raise InputError(_USAGE)
    found: dict[str, float] = {}
    for k, word in enumerate(words):
        key, number = (_SIZES[k], word) if k < 3 else map(str.strip, word.split("=", 1))
        if key in found:
            raise InputError(f"{key} is given twice; keep one")
        if k >= 3 and key not in _OPTIONS:
            raise InputError(unknown_name("option", key, _OPTIONS))
        found[key] = size = values.positive(parse_numeral(number), key)
        if key in (*_SIZES, "opening", "reach") and size > _LONGEST:
            raise InputError(f"{key} is in metres; for {size:g} mm, write {size / 1000:g}")
    return found


def _mjcf(
    width: float,
    height: float,
    stroke: float,
    count: float = 2,
    vee: float = 180,
    opening: float = 0,
    reach: float = 0,
    force: float = 0,
) -> str:
    opening = opening or stroke
    if count not in (2, 3):
        raise InputError(f"count must be 2 or 3, not {count:g}")
    if not 30 <= vee <= 180:
        raise InputError(f"vee is the angle between a jaw's two faces, from 30 to 180 degrees, not {vee:g}")
    if stroke > opening:
        raise InputError(
            f"a stroke of {stroke:g} m would close an opening of {opening:g} m past zero; widen the opening"
        )
    if 0 < reach < height / 2:
        raise InputError(f"reach is from the pads' middle to the palm, so it must be at least {height / 2:g}")
    names, thick = [f"jaw_{k + 1}" for k in range(int(count))], max(min(width, height), opening / 5) / 4
    root = Element("mujoco", model=f"{len(names)} {'flat' if vee == 180 else 'vee'} jaws")
    palm = SubElement(SubElement(root, "worldbody"), "body", name="palm")
    if reach:
        across = opening / 2 + 2 * thick
        _box(palm, (0, 0, reach + thick), (across, width / 2 if count == 2 else across, thick))
    for k, name in enumerate(names):
        jaw = SubElement(palm, "body", name=name, euler=f"0 0 {360 * k / count}")
        SubElement(jaw, "joint", name=name, type="slide", axis="-1 0 0", range=f"0 {stroke / 2}")
        half, length = math.radians(vee / 2), width / 2 / math.sin(math.radians(vee / 2))
        if vee == 180:
            _box(jaw, (opening / 2 + thick / 2, 0, 0), (thick / 2, width / 2, height / 2))
        for side in (1, -1) * (vee < 180):
            x = opening / 2 - length / 2 * math.cos(half) + thick / 2 * math.sin(half)
            y = width / 4 + thick / 2 * math.cos(half)
            _box(jaw, (x, side * y, 0), (thick / 2, length / 2, height / 2), side * (90 - vee / 2))
        if reach:
            _box(jaw, (opening / 2 + 1.5 * thick, 0, reach / 2), (thick / 2, width / 4, reach / 2))
    contact, equality = SubElement(root, "contact"), SubElement(root, "equality")
    for first, second in combinations(names, 2):  # real vees interleave
        SubElement(contact, "exclude", body1=first, body2=second)
    for name in names[1:]:
        SubElement(equality, "joint", name=f"{name}_in_step", joint1=name, joint2=names[0])
    tendon = SubElement(SubElement(root, "tendon"), "fixed", name="thrust")
    for name in names:
        SubElement(tendon, "joint", joint=name, coef="1")
    SubElement(
        SubElement(root, "actuator"),
        "motor",
        {"forcerange": f"{-force} {force}"} if force else {},
        name="grip",
        tendon="thrust",
    )
    return tostring(root, "unicode")


def _box(
    body: Element, position: tuple[float, ...], half_sizes: tuple[float, ...], turn_deg: float = 0
) -> None:
    pos, size = (" ".join(map(str, numbers)) for numbers in (position, half_sizes))
    SubElement(body, "geom", type="box", pos=pos, size=size, euler=f"0 0 {turn_deg}", mass="0")
