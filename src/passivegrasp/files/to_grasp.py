"""Turn the checked entries of a grasp file into a `Grasp`, in SI units."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from passivegrasp.files.schema import (
    ContactEntry,
    DriveEntry,
    GraspFile,
    HandEntry,
    JointEntry,
    LimitEntry,
    UnitsEntry,
)
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.pads import pad_contacts
from passivegrasp.model.parts import Contact, Drive, HandState, Joint, Limit, Linear, Mesh
from passivegrasp.text.units import UNITS, unit_size


def to_grasp(file: GraspFile, meshes: Sequence[Mesh] = ()) -> Grasp:
    """Return the grasp that a file describes."""
    si = _Converter(file)
    exact = 0 in (file.normal_uncertainty_deg, file.normal_uncertainty)  # a stated zero overrides the doubt
    return Grasp(
        [contact for entry in file.contacts for contact in si.contacts(entry)],
        [si.joint(entry) for entry in file.joints],
        drives=[si.drive(entry) for entry in file.drives],
        limits=[si.limit(entry) for entry in file.limits],
        name=file.name,
        center_of_mass=si.point(file.center_of_mass or (0.0, 0.0, 0.0)),
        mass=_scaled(file.mass, si.mass),
        down=None if file.gravity is None else values.unit_vector(file.gravity, "gravity"),
        normal_doubt_deg=0.0 if exact else file.normal_doubt_deg or 0.0,
        normal_uncertainty_deg=_uncertainty_deg(file, si.angle),
        max_shift=_scaled(file.max_shift, si.length),
        max_turn_deg=file.max_turn_deg,
        max_joint_turn_deg=file.max_joint_turn_deg,
        meshes=meshes,
        penetration=_scaled(file.penetration, si.length),
        hand=None if file.hand is None else si.hand(file.hand),
    )


class _Converter:
    """Holds the size of each of a file's units. Unknown names pass through, for `Grasp` to report."""

    def __init__(self, file: GraspFile) -> None:
        stated = vars(file.units or UnitsEntry())
        sizes = (1.0 if stated[q] is None else unit_size(q, stated[q], f"units: {q}") for q in UNITS)
        self.length, self.force, self.torque, self.mass, self.angle = sizes
        self.prismatic = {joint.name for joint in file.joints if joint.type == "prismatic"}
        self.efforts = {joint.name: self._joint_unit(joint.name) for joint in file.joints}
        for drive in file.drives:
            self.efforts[drive.name] = self.force if self._pulls(drive) else self.torque

    def point(self, point: Sequence[float]) -> tuple[float, float, float]:
        x, y, z = point
        return x * self.length, y * self.length, z * self.length

    def hand(self, entry: HandEntry) -> HandState:
        fields = dict(vars(entry))
        fields.update(position=self.point(entry.position))
        return HandState(**fields)

    def contacts(self, entry: ContactEntry) -> list[Contact]:
        fields = {key: value for key, value in vars(entry).items() if value is not None}
        for key in fields.keys() & {"position", "rubs_at"}:
            fields[key] = self.point(fields[key])
        for key in fields.keys() & {"corners", "outline"}:
            fields[key] = [self.point(point) for point in fields[key]]
        fields.update(
            max_force=_scaled(entry.max_force, self.force),
            stiffness=_scaled(entry.stiffness, self.force / self.length),
            gap=_scaled(entry.gap, self.length),
            torsional_friction=_scaled(entry.torsional_friction, self.length),
            adhesion=_scaled(entry.adhesion, self.force),
        )
        where = f"contact {entry.name!r}"
        if entry.corners is not None:
            if entry.position is not None:
                raise InputError(f"{where}: a pad has corners in place of a position; remove one of the two")
            return pad_contacts(**fields)
        if entry.position is None:
            raise InputError(f"{where}: the key 'position' is missing; add it, or 'corners' for a flat pad")
        if entry.outline is not None:
            raise InputError(f"{where}: only a pad has an outline; give corners in place of the position")
        return [Contact(**fields)]

    def joint(self, entry: JointEntry) -> Joint:
        fields, unit = dict(vars(entry)), self._joint_unit(entry.name)
        fields.update(torque=_scaled(entry.torque, unit), max_torque=_scaled(entry.max_torque, unit))
        fields.update(friction=_scaled(entry.friction, unit), bias=_scaled(entry.bias, unit))
        fields.update(origin=self.point(entry.origin))
        return Joint(**fields)

    def drive(self, entry: DriveEntry) -> Drive:
        unit = self.efforts[entry.name]
        arms = {joint: arm * self._arm_unit(entry, joint) for joint, arm in entry.arms.items()}
        travel = self.length if self._pulls(entry) else 1.0  # an angle of travel is always in radians
        return Drive(
            entry.name,
            arms,
            type=entry.type,
            command=entry.command * unit,
            max_effort=_scaled(entry.max_effort, unit),
            min_effort=_scaled(entry.min_effort, unit),
            stiffness=_scaled(entry.stiffness, unit / travel),
            gap=_scaled(entry.gap, travel),
        )

    def limit(self, entry: LimitEntry) -> Limit:
        """The weights apply to quantities in the file's units, so the bounds stay as they are."""
        terms, wrench_units = entry.terms, [self.force] * 3 + [self.torque] * 3
        forces: dict[str, Any] = {n: [w / self.force for w in ws] for n, ws in (terms.force or {}).items()}
        weights = Linear(
            normal_force={name: weight / self.force for name, weight in (terms.normal_force or {}).items()},
            force=forces,
            torque=self._per_effort(terms.torque),
            effort=self._per_effort(terms.effort),
            command=self._per_effort(terms.command),
            wrench=tuple(w / u for w, u in zip(terms.wrench or (), wrench_units, strict=False)) or None,
            object_motion=tuple(terms.object_motion or ()) or None,
        )
        return Limit(entry.name, weights, at_most=entry.at_most, at_least=entry.at_least)

    def _pulls(self, drive: DriveEntry) -> bool:
        return drive.type == "tendon" or self.prismatic.issuperset(drive.arms)

    def _joint_unit(self, joint: str) -> float:
        return self.force if joint in self.prismatic else self.torque

    def _arm_unit(self, drive: DriveEntry, joint: str) -> float:
        if drive.type == "tendon" and joint not in self.prismatic:
            return self.length
        return self._joint_unit(joint) / self.efforts[drive.name]

    def _per_effort(self, weights: Mapping[str, float] | None) -> dict[str, float]:
        return {name: weight / self.efforts.get(name, 1.0) for name, weight in (weights or {}).items()}


def _scaled(value: float | None, unit: float) -> float | None:
    return None if value is None else value * unit


def _uncertainty_deg(file: GraspFile, unit: float) -> float:
    if file.normal_uncertainty is None:
        return file.normal_uncertainty_deg or 0.0
    if file.normal_uncertainty_deg is not None:
        raise InputError("normal_uncertainty and normal_uncertainty_deg say the same thing; keep one")
    if file.units is None or file.units.angle is None:
        raise InputError(
            "normal_uncertainty has no unit. Did you mean 'normal_uncertainty_deg'? "
            "For radians, add `units: {angle: rad}`"
        )
    return file.normal_uncertainty * (unit / math.radians(1))
