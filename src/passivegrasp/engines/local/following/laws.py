"""The force of one contact and the effort of one row, as functions of their motion.

Whatever is rigid in the model is a stiff spring here, which starts from an *anchor*: the force that it had
in the state before. Repeating a step therefore moves the anchors until the springs have no stretch left,
and the rigid laws hold exactly. This is the method of multipliers (Alart and Curnier, 1991).

With a contact's parting `d`, its slip `s` (two tangents and the spin) and its anchor `a`:

    pressure = k · max(0, −gap − d · cos η − |plastic slip| · sin η)
    friction = the point nearest to `a − shear · s` within the ball of radius `μ · pressure`

For a pyramid, that ball is an octahedron. A simulation's contact is softer while it is shallow.
"""

import math
from typing import NamedTuple

from passivegrasp.engines.local.following.stage import OPEN, SLIDING, STICKING, Record
from passivegrasp.model.compiling import inlined, kernel
from passivegrasp.model.values import Vector
from passivegrasp.model.vectors import along, dot, norm, scaled

_ALL = (1.0, 1.0, 1.0)


class Hardness(NamedTuple):
    """How the rigid laws are softened, and the normal uncertainty `η`."""

    shear: float  # a sticking contact's stiffness, as a multiple of its normal stiffness
    rigid: float  # a rigid row's stiffness at its lever, in N/m
    cos: float
    sin: float


class Response(NamedTuple):
    """A contact's force, and how it changes with motion."""

    mode: int
    pressure: float
    friction: Vector
    heading: Vector  # of the friction, while sliding
    by_parting: float  # the pressure that is lost for a unit of parting
    by_slip: float  # the same for a unit of slip, which unloads a contact whose normal is uncertain
    across: float  # the stiffness against slip; while sliding, only across the heading
    face: Vector  # 1 for each part of the slip that `across` resists
    gain: float  # the friction along the heading, for a unit of `μ · pressure`


@inlined
def respond(contact: Record, hardness: Hardness, anchor: Vector, parting: float, slip: Vector) -> Response:
    k, mu, nothing = contact.stiffness, contact.friction, (0.0, 0.0, 0.0)
    shear = k * (hardness.shear + 2 * mu * hardness.sin)  # the second term keeps `relief` above a half
    depth = -contact.gap - parting * hardness.cos
    if depth < 0:
        return Response(OPEN, 0.0, nothing, nothing, 0.0, 0.0, 0.0, _ALL, 1.0)
    pressure = k * depth
    if depth < contact.impedance[2]:
        pressure, k = pressure_at(contact, depth)
    trial = along(anchor, -shear, slip)
    size = abs(trial[0]) + abs(trial[1]) + abs(trial[2]) if contact.pyramid else norm(trial)
    if size <= mu * pressure and mu > 0:
        return Response(STICKING, pressure, trial, nothing, k * hardness.cos, 0.0, shear, _ALL, 1.0)
    if contact.pyramid and mu * pressure > 0:
        return _on_pyramid(trial, pressure, mu, k, shear)
    heading = scaled(1 / size if size > 0 else 0.0, trial)
    wear = k * hardness.sin / shear * math.sqrt(heading[0] ** 2 + heading[1] ** 2)
    relief = 1 - wear * mu
    pressure = (pressure - wear * size) / relief
    if pressure < 0:
        return Response(OPEN, 0.0, nothing, nothing, 0.0, 0.0, 0.0, _ALL, 1.0)
    across = shear * mu * pressure / size if size > 0 else 0.0
    friction = scaled(mu * pressure, heading)
    return Response(
        SLIDING,
        pressure,
        friction,
        heading,
        k * hardness.cos / relief,
        wear * shear / relief,
        across,
        _ALL,
        1.0,
    )


@kernel
def pressure_at(contact: Record, depth: float) -> tuple[float, float]:
    """Return the pressure with which MuJoCo's contact rests at a depth, and its slope there."""
    least, most, width = contact.impedance[0], contact.impedance[1], contact.impedance[2]
    if depth >= width:
        return contact.stiffness * depth, contact.stiffness
    x, middle, power = depth / width, contact.impedance[3], contact.impedance[4]
    share = x / middle if x <= middle else (1 - x) / (1 - middle)
    bend = share if power == 2 else share ** (power - 1)
    rise = middle * share * bend if x <= middle else 1 - (1 - middle) * share * bend
    impedance, change = least + rise * (most - least), power * bend * (most - least) * x
    secant = contact.stiffness * (impedance / most) ** 2 * (1 - most) / (1 - impedance)
    return secant * depth, secant * max(1 + change * (2 / impedance + 1 / (1 - impedance)), 0.1)


@kernel
def _on_pyramid(trial: Vector, pressure: float, mu: float, k: float, shear: float) -> Response:
    """Take the same amount off each part of the friction, as far as it goes, until their sum fits."""
    sizes, most = (abs(trial[0]), abs(trial[1]), abs(trial[2])), mu * pressure
    total = sizes[0] + sizes[1] + sizes[2]
    cut = max(max(sizes) - most, (total - min(sizes) - most) / 2, (total - most) / 3)
    face = 1.0 * (sizes[0] > cut), 1.0 * (sizes[1] > cut), 1.0 * (sizes[2] > cut)
    signs = (
        math.copysign(face[0], trial[0]),
        math.copysign(face[1], trial[1]),
        math.copysign(face[2], trial[2]),
    )
    friction = signs[0] * (sizes[0] - cut), signs[1] * (sizes[1] - cut), signs[2] * (sizes[2] - cut)
    gain = 1 / max(norm(face), 1.0)
    return Response(SLIDING, pressure, friction, scaled(gain, signs), k, 0.0, shear, face, gain)


@inlined
def resistance(response: Response, mu: float, parting: float, slip: Vector) -> tuple[float, Vector]:
    """Return the pressure and friction that a further small motion takes away.

    `mu` is the effect of pressure on friction, which makes the stiffness matrix unsymmetric.
    """
    ahead = dot(response.heading, slip)
    pressure = response.by_parting * parting - response.by_slip * ahead
    resisted = response.face[0] * slip[0], response.face[1] * slip[1], response.face[2] * slip[2]
    pull = mu * response.gain * pressure - response.across * ahead
    return pressure, along(scaled(response.across, resisted), pull, response.heading)


@inlined
def exert(row: Record, hardness: Hardness, anchor: float, travel: float) -> tuple[float, float]:
    """Return a row's effort, and the effort that it loses for a further unit of travel."""
    stiffness, effort = row.stiffness, row.command
    if stiffness == math.inf:
        stiffness, effort = hardness.rigid * row.lever**2, anchor
    effort -= stiffness * travel
    if effort < row.lowest:
        return row.lowest, 0.0
    if effort > row.highest:
        return row.highest, 0.0
    return effort, stiffness
