"""The units that a file may state, and their sizes in SI."""

import math
import re

from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.grasp import STANDARD_GRAVITY

_INCH, _POUND = 0.0254, 0.45359237
_KGF, _LBF = STANDARD_GRAVITY, _POUND * STANDARD_GRAVITY

UNITS = {
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": _INCH, "ft": 12 * _INCH},
    "force": {"N": 1.0, "mN": 1e-3, "kN": 1e3, "gf": 1e-3 * _KGF, "kgf": _KGF, "lbf": _LBF, "ozf": _LBF / 16},
    "torque": {
        "N m": 1.0,
        "N cm": 1e-2,
        "N mm": 1e-3,
        "mN m": 1e-3,
        "kN m": 1e3,
        "kgf cm": 1e-2 * _KGF,
        "lbf in": _LBF * _INCH,
        "lbf ft": 12 * _LBF * _INCH,
        "ozf in": _LBF * _INCH / 16,
    },
    "mass": {"kg": 1.0, "g": 1e-3, "lb": _POUND, "oz": _POUND / 16},
    "angle": {"rad": 1.0, "deg": math.pi / 180},
}

_WORDS = {
    "metre": "m",
    "meter": "m",
    "centimetre": "cm",
    "centimeter": "cm",
    "millimetre": "mm",
    "millimeter": "mm",
    "μm": "um",
    "inch": "in",
    "inche": "in",
    "newton": "N",
    "kilogram": "kg",
    "gram": "g",
    "radian": "rad",
    "degree": "deg",
    "°": "deg",
}


def unit_size(quantity: str, unit: str, field: str = "units") -> float:
    """Return the size in SI of a unit of length, force, torque, mass or angle, such as `N·mm` or `Nmm`."""
    size = _size(UNITS[quantity], unit)
    if size is None:
        raise InputError(f"{field}: {unknown_name(f'unit of {quantity}', unit, UNITS[quantity])}")
    return size


def is_unit(text: str) -> bool:
    """Return whether `text` names a unit of any quantity."""
    return any(_size(sizes, text) for sizes in UNITS.values())


def _size(sizes: dict[str, float], unit: str) -> float | None:
    written = _compact(_WORDS.get(unit.strip().casefold().removesuffix("s"), unit))
    if written.startswith(("MN", "Mm")):  # case tells mega from milli, and counts nowhere else
        return None
    return next((size for name, size in sizes.items() if _compact(name).lower() == written.lower()), None)


def _compact(unit: str) -> str:
    return re.sub(r"[\s*·⋅._-]+", "", unit)
