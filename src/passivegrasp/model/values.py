"""Turn users' numbers, vectors and names into plain values, or say what is wrong with them."""

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from passivegrasp.model.errors import InputError

Array = NDArray[np.float64]
AnyArray = NDArray[Any]  # of indices, flags or records
Vector = tuple[float, float, float]

LARGEST_NUMBER = 1e30  # products of a few such numbers stay finite
_NOT_NUMBERS = (bool, np.bool_, str, bytes, complex, np.complexfloating)


def number(value: Any, field: str) -> float:
    """Return `value` as a finite float."""
    if type(value) is not float:
        try:
            if isinstance(value, _NOT_NUMBERS):
                raise TypeError
            value = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{field} must be a number, not {reprlib.repr(value)}") from None
    if not abs(value) <= LARGEST_NUMBER:
        raise InputError(f"{field} must be a finite number below {LARGEST_NUMBER:g}, not {value}")
    return value


def positive(value: Any, field: str) -> float:
    """Return `value` as a float above zero."""
    result = number(value, field)
    if result <= 0:
        raise InputError(f"{field} must be above zero, not {result:g}")
    return result


def non_negative(value: Any, field: str) -> float:
    """Return `value` as a float that is zero or more."""
    result = number(value, field)
    if result < 0:
        raise InputError(f"{field} must not be negative, but is {result:g}; give zero or more")
    return result


def whole(value: Any, field: str, least: int = 1) -> int:
    """Return `value` as an int that is `least` or more."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        bound = "above zero" if least == 1 else f"of at least {least}"
        raise InputError(f"{field} must be a whole number {bound}, not {reprlib.repr(value)}")
    return int(value)


def numbers(value: Any, field: str, *sizes: int) -> list[float]:
    """Return `value` as a list of finite floats, with one of the given lengths."""
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list | tuple) or len(items) not in sizes:
        wanted = " or ".join(map(str, sizes))
        raise InputError(f"{field} must be a list of {wanted} numbers, not {reprlib.repr(items)}")
    return [number(item, field) for item in items]


def vector(value: Any, field: str) -> Vector:
    """Return `value` as three floats."""
    x, y, z = numbers(value, field, 3)
    return x, y, z


def unit_vector(value: Any, field: str) -> Vector:
    """Return `value` scaled to length one. A unit vector is kept, so that files round-trip exactly."""
    x, y, z = vector(value, field)
    length = math.hypot(x, y, z)
    if length == 0:
        raise InputError(f"{field} is zero; give a direction such as [0, 0, 1]")
    return (x, y, z) if abs(length - 1) < 1e-15 else (x / length, y / length, z / length)


def wrench(value: Any, field: str = "wrench") -> Array:
    """Return (force, moment) from six numbers, or from three for a pure force."""
    items = numbers(value, field, 3, 6)
    return np.array(items if len(items) == 6 else [*items, 0.0, 0.0, 0.0])


def direction(value: Any, field: str = "direction") -> Array:
    """Return a wrench that is not zero."""
    result = wrench(value, field)
    if not np.count_nonzero(result):
        raise InputError(f"{field} is zero; give one such as 0 0 -1")
    return result


def uncertainty(value: Any, field: str = "normal_uncertainty_deg") -> float:
    """Return a normal uncertainty in degrees."""
    degrees = non_negative(value, field)
    if degrees >= 90:
        raise InputError(f"{field} must be below 90, not {degrees:g}; 2.5 is typical")
    return degrees


def name(value: Any, field: str) -> str:
    """Return `value` as text that is not empty."""
    if not isinstance(value, str) or not value:
        raise InputError(f"{field} must be text that is not empty, not {reprlib.repr(value)}")
    return str(value)


def rounded(vector: Any, decimals: int = 12) -> Vector:
    """Return a vector without its rounding noise, which would tilt parallel faces into a wedge."""
    x, y, z = (np.round(vector, decimals) + 0.0).tolist()
    return x, y, z


def small_angle(degrees: float | None, field: str) -> list[str]:
    """Return a warning if a normal uncertainty looks like radians: 0.2 of those are 11°."""
    if degrees and 0 < degrees < 0.2:
        return [f"{field} is in degrees; if {degrees:g} is in radians, write {math.degrees(degrees):.3g}"]
    return []
