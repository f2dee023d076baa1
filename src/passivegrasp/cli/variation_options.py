"""The options that state a `Variation`."""

from typing import Annotated, Any

import typer

import passivegrasp as pg
from passivegrasp.cli.numbers import Numbers, numbers_option

PANEL = "Variation (one number is plus or minus, and two are a range)"


def _option(flag: str, help: str) -> Any:
    return numbers_option(flag, metavar="A [B]", sizes=(1, 2), help=help, rich_help_panel=PANEL)


VaryFriction = Annotated[Numbers | None, _option("--vary-friction", "The coefficient of friction.")]
VaryMass = Annotated[Numbers | None, _option("--vary-mass", "The object's mass, in kg.")]
VaryCenterOfMass = Annotated[
    Numbers | None, _option("--vary-center-of-mass", "Its shift along each axis, in m.")
]
VaryPosition = Annotated[
    Numbers | None, _option("--vary-position", "The object's place in the hand along each axis, in m.")
]
VaryAngle = Annotated[Numbers | None, _option("--vary-angle", "Its rotation about each axis, in degrees.")]
Samples = Annotated[
    int, typer.Option("--samples", metavar="COUNT", help="How many to draw.", rich_help_panel=PANEL)
]
Seed = Annotated[
    int, typer.Option("--seed", metavar="N", help="The same one draws the same.", rich_help_panel=PANEL)
]


def chosen_variation(
    friction: Numbers | None,
    mass: Numbers | None,
    center_of_mass: Numbers | None,
    position: Numbers | None,
    angle: Numbers | None,
) -> "pg.Variation | None":
    """Return the variation that the five options state, or None if none was given."""
    given = dict(
        friction=friction, mass=mass, center_of_mass=center_of_mass, position=position, angle_deg=angle
    )
    spreads: dict[str, Any] = {
        name: numbers[0] if len(numbers) == 1 else tuple(numbers)
        for name, numbers in given.items()
        if numbers
    }
    return pg.Variation(**spreads) if spreads else None
