"""What is not known exactly about a grasp: its friction, its object and its pose."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.parts import clean, optional

Spread = float | tuple[float, float] | None

QUANTITIES = ("friction", "mass", "center_of_mass", "position", "angle_deg")
_MOST_SHIFT = 0.5  # m; more is a slip of the unit


@dataclass(frozen=True, kw_only=True)
class Variation:
    """How far the true values may lie from a grasp's own.

    A pair is a range, and a single number is plus or minus. What is left out does not vary.

    Attributes:
        friction: The coefficient of friction. A pair has the values themselves.
        mass: The object's, in kg. A pair has the values themselves.
        center_of_mass: Its shift along each axis of the grasp's frame, in m.
        position: The error of the object's place in the hand, along each of those axes, in m.
        angle_deg: The error of its rotation, about each of those axes, in degrees.

    Raises:
        InputError: If a value is no finite number or pair, a pair falls, or a range cannot be physical.
    """

    friction: Spread = None
    mass: Spread = None
    center_of_mass: Spread = None
    position: Spread = None
    angle_deg: Spread = None

    def __post_init__(self) -> None:
        clean(self, "variation", **dict.fromkeys(QUANTITIES, optional(_spread)))
        if isinstance(self.friction, tuple):
            values.non_negative(self.friction[0], "variation: the least friction")
        if isinstance(self.mass, tuple):
            values.positive(self.mass[0], "variation: the least mass")
        for name in ("center_of_mass", "position"):
            if (most := max(map(abs, self.range(name)))) > _MOST_SHIFT:
                raise InputError(f"variation: {name} is in m, and {most:g} m is too far; 3 mm is 0.003")
        if max(map(abs, self.range("angle_deg"))) > 180:
            raise InputError("variation: angle_deg must lie between -180 and 180")

    @property
    def varied(self) -> tuple[str, ...]:
        """The names of the quantities that were given, but for those of plus or minus zero."""
        return tuple(name for name in QUANTITIES if getattr(self, name))

    def range(self, quantity: str, nominal: float = 0.0) -> tuple[float, float]:
        """Return the least and the greatest value of a quantity.

        Args:
            quantity: The name of an attribute.
            nominal: The grasp's own value, in that attribute's unit. Shifts and angles are added to it.

        Returns:
            Both ends, which are `nominal` if the quantity does not vary. Friction stops at zero.

        Raises:
            InputError: If the name is unknown, or the mass would reach zero.
        """
        if quantity not in QUANTITIES:
            raise InputError(unknown_name("quantity", quantity, QUANTITIES))
        spread = getattr(self, quantity) or 0.0
        if isinstance(spread, tuple):
            start = 0.0 if quantity in ("friction", "mass") else nominal
            return start + spread[0], start + spread[1]
        if quantity == "mass" and spread and spread >= nominal:
            raise InputError(
                f"variation: a mass of {nominal:g} ± {spread:g} kg reaches zero; give less, or a range"
            )
        return max(nominal - spread, 0.0 if quantity == "friction" else -np.inf), nominal + spread


def _spread(value: Any, where: str) -> Spread:
    if not isinstance(value, list | tuple) and not np.ndim(value):
        return values.non_negative(value, where)
    low, high = values.numbers(value, where, 2)
    if low > high:
        raise InputError(f"{where} falls from {low:g} to {high:g}; give the lower end first")
    return low, high
