"""Notice the usual mistakes in a grasp, and say how to mend each.

Plain Python on purpose: for a few contacts it is many times faster than NumPy, and labelling reads
hundreds of grasps a second.
"""

import math
from collections.abc import Iterator, Sequence

from passivegrasp.files.schema import GraspFile, UnitsEntry
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import ACTUATOR_TYPES, Contact, Joint
from passivegrasp.model.values import small_angle

_Vector = Sequence[float]

_LARGEST_GRASP = 4.0  # m across; a grasp of an egg in centimetres is larger
_HAND_SIZED = 0.3  # m across
_STRONGEST_HAND = 30.0  # N m at one joint
_HEAVIEST_IN_HAND = 30.0  # kg
_LARGEST_UNCERTAINTY = 25.0  # degrees; less than half a radian
_LARGEST_FRICTION = 5.0
_CLEARLY_AWAY, _STRAIGHT_AWAY = -0.3, -0.6  # cosines


def find_mistakes(grasp: Grasp, file: GraspFile) -> list[str]:
    """Return a warning for each likely mistake, and raise `InputError` for a unit that is in doubt.

    A unit that the file states is never doubted. A file that was saved in SI must still open, so for one
    that looks so the doubt is only a warning.
    """
    doubts = list(_wrong_units(grasp, file.units or UnitsEntry()))
    if doubts and not _looks_saved(file):
        raise InputError("\n  ".join(doubts))
    return [
        *doubts,
        *_large_friction(grasp),
        *small_angle(file.normal_uncertainty_deg, "normal_uncertainty_deg"),
        *_large_angle(grasp.normal_uncertainty_deg),
        *_outward_normals(grasp),
        *opening_commands(grasp),
    ]


def opening_commands(grasp: Grasp) -> Iterator[str]:
    """Yield a warning for each command that moves every contact behind it away from the object."""
    joints = {joint.name: joint for joint in grasp.joints}
    commands = {joint.name: (joint.torque, {joint.name: 1.0}) for joint in grasp.joints}
    commands |= {d.name: (d.command, dict(d.arms)) for d in grasp.drives if d.type in ACTUATOR_TYPES}
    # A servo that has been pushed past its target pulls back, so only the strongest of them is judged.
    for servo in sorted((d for d in grasp.drives if d.type == "servo"), key=lambda d: abs(d.command))[:-1]:
        del commands[servo.name]
    # A linkage moves joints that the command does not name, so nothing is said of its joints.
    linked = {name for drive in grasp.drives if drive.type == "rigid" for name in drive.arms}
    behind: dict[str, list[Contact]] = {name: [] for name in joints}
    for contact in grasp.contacts:
        link = contact.joint
        while link is not None:
            behind[link].append(contact)
            link = joints[link].parent
    for name, (command, arms) in commands.items():
        if not command or not linked.isdisjoint(arms):
            continue
        motions: dict[Contact, _Vector] = {}
        for joint, arm in arms.items():
            for contact in behind[joint]:
                before = motions.get(contact, (0.0, 0.0, 0.0))
                step = _motion(joints[joint], contact)
                motions[contact] = [a + command * arm * b for a, b in zip(before, step, strict=True)]
        if motions and all(_cosine(c.normal, motion) < _CLEARLY_AWAY for c, motion in motions.items()):
            yield (
                f"the command {command:g} of {name!r} opens the finger: it moves {_listed(list(motions))} "
                "away from the object. Change its sign, or check the joint's axis and the normals"
            )


def _looks_saved(file: GraspFile) -> bool:
    """Saving writes no units, and spells out the defaults that people leave out."""
    spelt_out = all("joint" in contact.model_fields_set for contact in file.contacts) and all(
        {"type", "parent"} <= joint.model_fields_set for joint in file.joints
    )
    return file.units is None and "center_of_mass" in file.model_fields_set and spelt_out


def _large_angle(degrees: float) -> Iterator[str]:
    if degrees > _LARGEST_UNCERTAINTY:
        yield f"the normal uncertainty is {degrees:.3g}°, where 2.5° is typical; check its unit"


def _wrong_units(grasp: Grasp, units: UnitsEntry) -> Iterator[str]:
    points = [contact.position for contact in grasp.contacts] + [joint.origin for joint in grasp.joints]
    size = max((max(axis) - min(axis) for axis in zip(*points, strict=True)), default=0.0)
    torque = max((abs(j.torque or 0.0) for j in grasp.joints if j.type == "revolute"), default=0.0)
    if units.length is None and size > _LARGEST_GRASP:
        yield (
            f"the grasp is {size:.4g} m across. If its lengths are in millimetres, add "
            "`units: {length: mm}` or, if they are in metres, `units: {length: m}`"
        )
    if units.torque is None and torque and units.length not in (None, "m"):
        yield f"lengths are in {units.length}, but torques have no unit; state `torque` under `units` too"
    elif units.torque is None and torque > _STRONGEST_HAND and size < _HAND_SIZED:
        yield f"{torque:g} N m is a huge torque. Add `units: {{torque: N mm}}`, or N m if so"
    if units.mass is None and (grasp.mass or 0.0) > _HEAVIEST_IN_HAND and grasp.joints and size < _HAND_SIZED:
        yield f"{grasp.mass:g} kg is a huge mass. Add `units: {{mass: g}}`, or kg if so"


def _large_friction(grasp: Grasp) -> Iterator[str]:
    rough = [contact for contact in grasp.contacts if contact.friction > _LARGEST_FRICTION]
    if rough:
        yield (
            f"the friction at {_listed(rough)} is above {_LARGEST_FRICTION:g}. It is a coefficient, "
            "such as 0.5; for a cone's half-angle, give the tangent"
        )


def _outward_normals(grasp: Grasp) -> Iterator[str]:
    """A normal is doubted if it points away from the centre of mass, and not at the other contacts."""
    positions = [contact.position for contact in grasp.contacts]
    middle = [math.fsum(axis) / len(positions) for axis in zip(*positions, strict=True)]

    def inwardness(contact: Contact) -> float:
        return _cosine(contact.normal, _minus(grasp.center_of_mass, contact.position))

    outward = [
        contact
        for contact in grasp.contacts
        if inwardness(contact) < _CLEARLY_AWAY
        and _cosine(contact.normal, _minus(middle, contact.position)) < 1e-3
        and not any(_faces(contact, other) for other in grasp.contacts)
    ]
    if 2 * len(outward) < len(positions):  # a few such normals are usual inside the bend of a banana
        outward = [contact for contact in outward if inwardness(contact) < _STRAIGHT_AWAY]
    if outward:
        yield (
            f"the normal at {_listed(outward)} seems to point out of the object. Normals point into it, "
            "the way the finger pushes: negate each, unless the finger presses from inside a hollow"
        )


def _faces(contact: Contact, other: Contact) -> bool:
    """Return whether two contacts push towards each other, as they do across a mug's wall."""
    between = _minus(other.position, contact.position)
    return _cosine(contact.normal, between) > 0.1 and _cosine(other.normal, between) < -0.1


def _motion(joint: Joint, contact: Contact) -> _Vector:
    (a, b, c), (x, y, z) = joint.axis, _minus(contact.position, joint.origin)
    return joint.axis if joint.type == "prismatic" else (b * z - c * y, c * x - a * z, a * y - b * x)


def _minus(a: _Vector, b: _Vector) -> _Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def _cosine(unit: _Vector, vector: _Vector) -> float:
    length = math.hypot(*vector)
    return (
        (unit[0] * vector[0] + unit[1] * vector[1] + unit[2] * vector[2]) / length if length > 1e-12 else 0.0
    )


def _listed(contacts: Sequence[Contact]) -> str:
    names = ", ".join(repr(contact.name) for contact in contacts[:5])
    return names + (f" and {len(contacts) - 5} more" if len(contacts) > 5 else "")
