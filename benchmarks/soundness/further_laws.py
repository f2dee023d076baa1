"""Grasps built backwards from an equilibrium, with the further laws, or with contacts in patches."""

from dataclasses import replace

import numpy as np

from benchmarks.soundness.backwards import SHAPES, Known, finger_joints, surface, unit
from passivegrasp import Contact, Drive, Grasp, Joint
from passivegrasp.model.values import Array


def known_soft_grasp(
    rng: np.random.Generator, most_contacts: int, rubs_apart: bool = False, bounded: bool = False
) -> Known:
    """Return a grasp with servos, rubbing joints and soft contacts.

    Gaps let any motion press as is wanted. If it is `bounded`, its reach lies just beyond that motion.
    """
    shape, count = str(rng.choice(SHAPES)), int(rng.integers(1, most_contacts + 1))
    points, normals = surface(rng, shape, count)
    eta = float(rng.choice([0.0, 0.0, 0.0, 2.5]))
    size, force = 10 ** rng.uniform(-2.5, 0), 10 ** rng.uniform(-3, 3)
    give, scale = size * 10 ** rng.uniform(-4, -1.5), float(rng.choice([0.0, 1.0, 1.0, 30.0]))
    twist, wrench = give * scale * rng.normal(size=6) / [1, 1, 1, size, size, size], np.zeros(6)
    contacts, joints, drives, turns = [], [], [], [0.0]
    for i, (point, normal) in enumerate(zip(size * points, normals, strict=True)):
        finger = finger_joints(rng, f"finger{i}", point / size, int(rng.integers(0, 3)))[0]
        finger = [replace(joint, origin=tuple(size * np.array(joint.origin))) for joint in finger]
        levers = np.array([1.0 if joint.type == "prismatic" else size for joint in finger])
        travels = give * scale * rng.normal(size=len(finger)) * (rng.random(len(finger)) < 0.7) / levers
        twists = np.reshape([_twist(joint, point) for joint in finger], (-1, 6))
        relative = np.append(twist[:3] + np.cross(twist[3:], point), twist[3:]) - travels @ twists
        contact = Contact(
            f"contact{i}", tuple(point), tuple(normal), 0.0, finger[-1].name if finger else None
        )
        rub = 0.3 * size * rng.normal(size=3) if rubs_apart else np.zeros(3)
        relative[:3] += _across(np.cross(relative[3:], rub), normal)
        contact = replace(contact, rubs_at=tuple(point + rub) if rub.any() else None)
        contact, load = _soft_contact(rng, contact, relative, eta, size, force, give)
        load[3:] += np.cross(rub, _across(load[:3], normal))
        wrench -= np.append(load[:3], np.cross(point, load[:3]) + load[3:])
        contacts.append(contact)
        for joint, travel, torque, lever in zip(finger, travels, twists @ load, levers, strict=True):
            driven, own = _driven(rng, joint, travel, torque, force * lever, give / lever)
            joints, drives = [*joints, driven], drives + own
            turns.append(abs(travel) * (joint.type == "revolute"))
    grasp = Grasp(contacts, joints, drives=drives, normal_uncertainty_deg=eta)
    if bounded:
        motions = np.array([np.linalg.norm(twist[:3]), np.linalg.norm(twist[3:]), max(turns)])
        bounds = np.maximum(
            motions * rng.choice([1.001, 1.1, 3.0], 3), 0.1 * give / np.array([1, size, size])
        )
        turn, joint_turn = np.degrees(bounds[1:])
        grasp = replace(grasp, max_shift=bounds[0], max_turn_deg=turn, max_joint_turn_deg=joint_turn)
    return Known(grasp, wrench, f"soft {shape}")


def known_patches(rng: np.random.Generator, most_contacts: int, rubs_apart: bool = False) -> Known:
    """Return a geared grasp whose contacts lie in flat or slightly curved patches, each on a sliding jaw."""
    eta, friction = float(rng.choice([0.0, 2.5, 2.5])), rng.uniform(0.2, 1.0)
    twist = rng.normal(size=6) * rng.choice([0.0, 0.3, 3.0]) * (rng.random(6) < 0.7)
    contacts, joints, wrench = list[Contact](), list[Joint](), np.zeros(6)
    for link in range(int(rng.integers(2, 4))):
        axis = -unit(rng.normal(size=3)) if link != 1 or rng.random() < 0.4 else -np.array(joints[0].axis)
        across = unit(np.cross(axis, rng.normal(size=3)))
        corners = np.array([(1, 1), (-1, -1), (1, -1), (-1, 1)])[: rng.integers(2, 5)][
            : most_contacts - len(contacts)
        ]
        points = 0.3 * corners @ [across, np.cross(axis, across)] - axis
        normals = unit(axis - rng.choice([0.0, 0.0, 0.3]) * (points + axis))
        rubs = points - (rng.uniform(0.2, 0.6) if rubs_apart else 0.0) * (points + axis)
        motions = twist[:3] + np.cross(twist[3:], points)
        travel, effort = max(float((motions @ axis).max(initial=0)), 0.0) + rng.uniform(0.2, 2), 0.0
        for point, rub, normal, motion in zip(points, rubs, normals, motions - travel * axis, strict=True):
            slip = _across(motion + np.cross(twist[3:], rub - point), normal)
            speed, angle = np.linalg.norm(slip), np.radians(eta)
            pressure = max(0.0, -(motion @ normal) * np.cos(angle) - speed * np.sin(angle))
            heading = (
                slip / speed if speed > 1e-9 else rng.random() * unit(np.cross(normal, rng.normal(size=3)))
            )
            push = pressure * (normal - friction * heading)
            moment = pressure * (np.cross(point, normal) - friction * np.cross(rub, heading))
            wrench, effort = wrench - np.append(push, moment), effort + push @ axis
            name = f"contact{len(contacts)}"
            contacts.append(
                Contact(name, tuple(point), tuple(normal), friction, f"jaw{link}", rubs_at=tuple(rub))
            )
        joints.append(
            Joint(
                f"jaw{link}",
                tuple(-axis),
                tuple(axis),
                type="prismatic",
                torque=effort if effort > 1e-9 else None,
            )
        )
    free = [
        Drive(f"{j.name}_free", {j.name: 1.0}, type="spring", command=0.0) for j in joints if j.torque is None
    ]
    return Known(Grasp(contacts, joints, drives=free, normal_uncertainty_deg=eta), wrench, "patch")


def known_pads(rng: np.random.Generator, most_contacts: int) -> Known:
    """Return a grasp of either kind, whose contacts rub at other points than those where they press."""
    if rng.random() < 0.5:
        return known_patches(rng, most_contacts, rubs_apart=True)
    return known_soft_grasp(rng, min(most_contacts, 4), rubs_apart=True)


def _across(vector: Array, normal: Array) -> Array:
    return vector - (vector @ normal) * normal


def _twist(joint: Joint, point: Array) -> Array:
    """Return the velocity at a point, and the spin, for a unit speed of the joint."""
    if joint.type == "prismatic":
        return np.append(joint.axis, np.zeros(3))
    return np.append(np.cross(joint.axis, point - joint.origin), joint.axis)


def _soft_contact(
    rng: np.random.Generator,
    contact: Contact,
    relative: Array,
    eta: float,
    size: float,
    force: float,
    give: float,
) -> tuple[Contact, Array]:
    """Return the contact with its laws, and its force and moment under this relative motion."""
    normal, friction = (
        np.array(contact.normal),
        float(rng.choice([0.0, rng.uniform(0.1, 1), rng.uniform(0.3, 1.5)])),
    )
    radius = size * rng.uniform(0.02, 0.5) * (friction > 0 and rng.random() < 0.4)
    stiffness, pressure = (
        force / give * 10 ** rng.uniform(-0.5, 0.5),
        force * rng.uniform(0.2, 2) * (rng.random() < 0.85),
    )
    parting, adhesion = relative[:3] @ normal, force * rng.random() * (rng.random() < 0.15)
    slip = relative[:3] - parting * normal
    lift = parting * np.cos(np.radians(eta)) + np.linalg.norm(slip) * np.sin(np.radians(eta))
    gap = -lift - (pressure / stiffness if pressure else -give * rng.random())
    slip = slip + radius * (relative[3:] @ normal) * normal  # the normal carries the spin
    heading = rng.normal(size=3)
    heading = (
        unit(slip)
        if slip.any()
        else rng.random() * unit(heading - (radius == 0) * (heading @ normal) * normal)
    )
    rubbing = -friction * pressure * heading
    laws = {
        "stiffness": stiffness,
        "gap": gap,
        "torsional_friction": friction * radius or None,
        "adhesion": adhesion or None,
    }
    twisting = rubbing @ normal
    load = np.append((pressure - adhesion - twisting) * normal + rubbing, radius * twisting * normal)
    return replace(contact, friction=friction, **laws), load


def _driven(
    rng: np.random.Generator, joint: Joint, travel: float, torque: float, effort: float, give: float
) -> tuple[Joint, list[Drive]]:
    """Return a joint and its drives, under which it makes this travel with this torque."""
    most, bias = (
        effort * rng.uniform(0.02, 0.5) * (rng.random() < 0.5),
        effort * rng.normal() * (rng.random() < 0.3),
    )
    wanted = torque - bias + most * (np.sign(travel) if travel else rng.uniform(-1, 1))
    joint, stiffness = (
        replace(joint, friction=most or None, bias=bias or None),
        effort / give * 10 ** rng.uniform(-2, 0),
    )
    name, arms, command = f"{joint.name}_drive", {joint.name: 1.0}, wanted + stiffness * travel
    kind = rng.choice(["servo", "servo", "saturated", "spring", "rigid"])
    if kind == "rigid" and wanted * travel > 0:
        return replace(joint, torque=wanted), []
    if kind == "rigid" and wanted:
        return joint, [Drive(name, {joint.name: np.sign(wanted)}, type="stop", gap=abs(travel))]
    if kind == "saturated" and wanted:
        command += np.sign(wanted) * effort * rng.random()
        return joint, [
            Drive(name, arms, type="servo", command=command, stiffness=stiffness, max_effort=abs(wanted))
        ]
    if kind == "servo":
        limit = abs(wanted) + effort * rng.random() if rng.random() < 0.6 else None
        return joint, [
            Drive(name, arms, type="servo", command=command, stiffness=stiffness, max_effort=limit)
        ]
    return joint, [Drive(name, arms, type="spring", command=command, stiffness=stiffness)]
