"""Seeded random grasps: small ones with every kind of drive and limit, and large enveloping ones."""

from dataclasses import replace

import numpy as np

from passivegrasp.model.grasp import Grasp
from passivegrasp.model.kinematics import hand_jacobian
from passivegrasp.model.parts import Contact, Drive, Joint, Limit, Linear
from passivegrasp.model.values import Array

RADIUS = 0.04  # m, of the object
COMMAND = 0.1  # of each transmission; its moment arms make that a closing torque


def small_grasp(rng: np.random.Generator, contacts: int, name: str) -> Grasp:
    """Return roughly opposed contacts, each on the palm or on a finger of one or two joints."""
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    touches, joints = [], []
    for i in range(contacts):
        angle = 2 * np.pi * i / contacts
        outward = _unit(turn @ [np.cos(angle), np.sin(angle), 0] + 0.1 * (contacts - 1) * rng.normal(size=3))
        point, normal = RADIUS * rng.uniform(0.8, 1.2) * outward, _unit(0.1 * rng.normal(size=3) - outward)
        parent = None
        for link in range(rng.choice([0, 1, 1, 2]) if i else rng.choice([1, 2])):
            along = _unit(np.cross(normal, rng.normal(size=3)))
            prismatic = rng.random() < 0.25
            axis = (normal if prismatic else np.cross(along, normal)) + 0.2 * rng.normal(size=3)
            origin = point - RADIUS * (rng.uniform(1.5, 2.5) / (1 + link) * along + rng.random() * normal)
            kind = "prismatic" if prismatic else "revolute"
            joints.append(
                Joint(f"joint{i}_{link}", tuple(origin), rng.choice([-1, 1]) * axis, type=kind, parent=parent)
            )
            parent = joints[-1].name
        touches.append(Contact(f"contact{i}", tuple(point), tuple(normal), rng.uniform(0.3, 1.1), parent))
    grasp = Grasp(touches, joints, name=name)
    closing = _closing_torques(grasp, rng.uniform(0.7, 1.3, contacts))
    driven = [joint.parent is None or rng.random() < 0.3 for joint in joints]
    joints = [replace(j, torque=t * on) for j, t, on in zip(joints, closing, driven, strict=True)]
    grasp = replace(grasp, joints=joints)
    if rng.random() < 0.5:
        grasp = _with_transmissions(grasp, closing, rng)
    return _with_limit(grasp, rng) if rng.random() < 0.3 else grasp


def enveloping_grasp(rng: np.random.Generator, contacts: int, name: str) -> Grasp:
    """Return fingers of four links that reach round an ellipsoid, and up to four contacts on the palm."""
    fingers = (contacts - 1) // 4
    radii, friction = RADIUS * rng.uniform(0.8, 1.25, 3), rng.uniform(0.3, 0.8)
    touches: list[Contact] = []
    joints = []

    def surface(polar: float, azimuth: float) -> Array:
        return radii * [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), -np.cos(polar)]

    def touch(point: Array, joint: str | None) -> None:
        touches.append(
            Contact(f"contact{len(touches)}", tuple(point), tuple(-point / radii**2), friction, joint)
        )

    reach = np.radians(rng.uniform(90, 125))
    for finger in range(fingers):
        azimuth, parent = 2 * np.pi * (finger + rng.uniform(-0.2, 0.2)) / fingers, None
        axis = np.array([np.sin(azimuth), -np.cos(azimuth), 0.0])
        for link in range(4):
            origin = 1.3 * surface(reach * (link + 1) / 5, azimuth)
            joints.append(
                Joint(f"joint{finger}_{link}", tuple(origin), axis + 0.05 * rng.normal(size=3), parent=parent)
            )
            parent = joints[-1].name
            touch(surface(reach * (link + rng.uniform(1.7, 2)) / 5, azimuth + 0.1 * rng.normal()), parent)
    while len(touches) < contacts:
        touch(surface(rng.uniform(0.1, 0.3), rng.uniform(0, 2 * np.pi)), None)
    grasp = Grasp(touches, joints, name=name)
    closing = _closing_torques(grasp, rng.uniform(0.2, 0.5, contacts))
    driven = rng.choice([1, 2, 4])  # joints of each finger, from the palm outwards
    return grasp.with_torques({j.name: closing[k] * (k % 4 < driven) for k, j in enumerate(joints)})


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def _closing_torques(grasp: Grasp, pressures: Array) -> Array:
    forces = pressures[:, None] * [contact.normal for contact in grasp.contacts]
    return hand_jacobian(grasp).T @ forces.ravel()


def _with_transmissions(grasp: Grasp, closing: Array, rng: np.random.Generator) -> Grasp:
    joints, drives = list(grasp.joints), []
    for k, joint in enumerate(grasp.joints):
        if rng.random() < 0.4:
            continue
        joints[k], arms = replace(joint, torque=None), {joint.name: closing[k]}
        if joint.parent is None:
            kind = rng.choice(["nonbackdrivable", "tendon", "backdrivable", "spring"] if k else ["tendon"])
        else:
            kind = rng.choice(["rigid", "stop", "tendon", "nonbackdrivable"])
            arms[joint.parent] = closing[k - 1] * {"rigid": -1.0, "stop": 0.0}.get(kind, 0.5)
        command = 0.0 if kind in ("rigid", "stop") else COMMAND
        arms = {name: torque / COMMAND for name, torque in arms.items()}
        drives.append(Drive(f"drive{k}", arms, type=str(kind), command=command))
    return replace(grasp, joints=joints, drives=drives)


def _with_limit(grasp: Grasp, rng: np.random.Generator) -> Grasp:
    most, choice = rng.uniform(1.5, 6.0), rng.integers(3)
    if choice == 0:
        return replace(grasp, contacts=[replace(contact, max_force=most) for contact in grasp.contacts])
    if choice == 1:
        torques = most * np.abs(_closing_torques(grasp, np.ones(len(grasp.contacts))))
        joints = [replace(j, max_torque=torque) for j, torque in zip(grasp.joints, torques, strict=True)]
        return replace(grasp, joints=joints)
    total = Linear(normal_force={contact.name: 1.0 for contact in grasp.contacts})
    return replace(grasp, limits=[Limit("squeeze", total, at_most=most * len(grasp.contacts))])
