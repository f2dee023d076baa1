"""Check the options that `import`, `plan`, `evaluate` and `label` share, and assemble the hand and the
object."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from passivegrasp.hands.body import Body
from passivegrasp.hands.hand import Hand
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array
from passivegrasp.scenes.closing.starting import actuator_signs
from passivegrasp.scenes.importing.assembly import Assembly
from passivegrasp.scenes.importing.commands import Squeeze, named_commands
from passivegrasp.scenes.settings import ImportSettings


def prepare(
    hand: Hand, body: Body, options: Mapping[str, Any], middle: Array | None, notes: list[str]
) -> tuple[Assembly, Squeeze]:
    """`options` are keywords of `import_report`, and `middle` is the object's in the hand's frame, if
    known."""
    given, balanced = options.get, bool(options.get("balanced"))
    uncertainty, name, centre = given("normal_uncertainty_deg"), given("name"), given("center_of_mass")
    if uncertainty is not None:
        notes += values.small_angle(uncertainty := values.uncertainty(uncertainty), "normal_uncertainty_deg")
    size = command_size(given("torque"), balanced)
    stating = ImportSettings(
        firmness=1.0,
        hand_size=hand._size,
        mass=object_mass(body, given("mass"), given("density"), notes),
        name=f"{hand.name} holding {body.name}" if name is None else values.name(name, "name"),
        contact_tolerance=widest_gap(given("contact_tolerance", 1e-3), hand),
        max_contacts=values.whole(given("max_contacts", 12), "max_contacts"),
        normal_uncertainty_deg=uncertainty,
        gaps=bool(given("gaps", True)),
    )
    squeeze = Squeeze(size, balanced, named_commands(hand.actuators, given("torques"), notes))
    centre = body.center if centre is None else np.array(values.vector(centre, "center_of_mass"))
    closing = actuator_signs(hand, middle, squeeze.named)
    return Assembly(hand, body, centre, closing, options, stating, notes), squeeze


def command_size(torque: Any, balanced: bool) -> float:
    """Return the checked size of the closing commands."""
    if balanced and torque is None:
        raise InputError("balanced commands need their peak; give the torque too")
    if isinstance(torque, Mapping):
        raise InputError("torque is one size for all closing actuators; commands by name go in `torques`")
    size = 0.0 if torque is None else values.number(torque, "torque")
    if size < 0:
        raise InputError(
            f"a torque of {size:g} would open the hand; give {-size:g}, as the signs are found for you"
        )
    return size


def widest_gap(contact_tolerance: Any, hand: Hand) -> float:
    """Return the checked contact tolerance."""
    gap = values.non_negative(contact_tolerance, "contact_tolerance")
    if gap > 0.25 * hand._size:
        raise InputError(f"contact_tolerance is in metres; for {gap:g} mm, write {gap / 1000:g}")
    return gap


def object_mass(body: Body, mass: float | None, density: float | None, notes: list[str]) -> float | None:
    """Return the object's mass, if it or its density is given."""
    if density is None:
        return None if mass is None else values.positive(mass, "mass")
    if mass is not None:
        raise InputError("give the mass or the density, not both")
    if body.volume is None:
        raise InputError(f"{body.name!r} is too open to have a volume; give its mass instead of a density")
    if values.positive(density, "density") < 10:
        notes.append(f"density is in kg/m³; for {density:g} g/cm³, write {1000 * density:g}")
    if body._holes > 0.05:
        notes.append(
            f"{body.name!r} is an open mesh; its mass is that of the solid with flat lids on its holes"
        )
    return density * body.volume
