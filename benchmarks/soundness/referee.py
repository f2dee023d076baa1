"""A second verifier, in NumPy, that reads nothing but the grasp's fields and a result's JSON."""

from typing import Any

import numpy as np

from passivegrasp import Contact, Drive, Grasp
from passivegrasp.model.kinematics import grasp_map, hand_jacobian
from passivegrasp.model.values import Array


def violation(grasp: Grasp, shown: dict[str, Any], uncertainty_deg: float) -> float:
    """Return the most by which an equilibrium breaks a law, as a share of the applied load or preload."""
    arms = np.reshape([contact.position for contact in grasp.contacts], (-1, 3)) - grasp.center_of_mass
    radius = np.sqrt((arms**2).sum() / max(len(arms), 1)) or 1.0
    levers = np.array([1.0 if joint.type == "prismatic" else radius for joint in grasp.joints])
    normals = np.reshape([contact.normal for contact in grasp.contacts], (-1, 3))
    forces = np.reshape([contact["force"] for contact in shown["contacts"]], (-1, 3))
    moments = np.array([contact.get("moment", 0.0) for contact in shown["contacts"]])
    motions = np.array([joint["motion"] for joint in shown["joints"]])
    wrench, to_wrench, jacobian, turning = (
        np.array(shown["wrench"]),
        grasp_map(grasp),
        hand_jacobian(grasp),
        _turning(grasp),
    )
    net = to_wrench @ forces.ravel() + wrench + np.append(np.zeros(3), moments @ normals)
    errors = [np.linalg.norm(net / [1, 1, 1, radius, radius, radius])]
    applied = [np.linalg.norm(wrench[:3]), np.linalg.norm(wrench[3:]) / radius]

    real = any((grasp.max_shift, grasp.max_turn_deg, grasp.max_joint_turn_deg)) or any(
        part.stiffness is not None or part.gap is not None for part in (*grasp.contacts, *grasp.drives)
    )
    stiffness = [contact.stiffness or (1e4 if real else 1.0) for contact in grasp.contacts]
    typical = sorted(stiffness)[(len(stiffness) - 1) // 2] if stiffness else 1.0
    shift, turn = np.linalg.norm(np.reshape(shown["object_motion"], (2, 3)), axis=1)
    hinged = np.abs(motions[[joint.type == "revolute" for joint in grasp.joints]]).max(initial=0.0)
    errors.append(typical * (shift - (grasp.max_shift or np.inf)))
    for angle, most in ((turn, grasp.max_turn_deg), (hinged, grasp.max_joint_turn_deg)):
        errors.append(typical * radius * (angle - np.radians(most or np.inf)))
    relative = (to_wrench.T @ shown["object_motion"] - jacobian @ motions).reshape(-1, 3)
    spins = normals @ shown["object_motion"][3:] - turning @ motions
    for contact, k, *state in zip(grasp.contacts, stiffness, forces, moments, relative, spins, strict=True):
        errors += _contact_errors(contact, k, typical, np.radians(uncertainty_deg), *state)
        applied += [contact.adhesion or 0.0, -k * (contact.gap or 0.0)]

    left = jacobian.T @ forces.ravel() + turning.T @ moments - [joint.bias or 0.0 for joint in grasp.joints]
    for drive, state in zip(grasp.drives, shown["drives"], strict=True):
        row = np.array([drive.arms.get(joint.name, 0.0) for joint in grasp.joints])
        left, lever = left - row * state["effort"], 1 / np.linalg.norm(row / levers)
        error, preload = _drive_error(drive, state["command"], state["effort"], row @ motions, lever, typical)
        errors, applied = [*errors, error], [*applied, preload]
    for joint, state, motion, torque, lever in zip(
        grasp.joints, shown["joints"], motions, left, levers, strict=True
    ):
        most, command = joint.friction or 0.0, state["command"]
        moves = typical * abs(motion) * lever
        # The motor and the friction together bear from `low` to `high`: at the low end while it goes
        # forwards.
        low = -np.inf if command is not None and command <= 0 else (command or 0.0) - most
        high = np.inf if command is not None and command >= 0 else (command or 0.0) + most
        errors += [
            max(low - torque, torque - high) / lever,
            min(moves, abs(torque - (low if motion > 0 else high)) / lever),
        ]
        applied += [abs(command or 0.0) / lever, abs(joint.bias or 0.0) / lever]
    return float(max(errors) / (max(applied) or np.abs(forces).max(initial=1e-12)))


def _turning(grasp: Grasp) -> Array:
    """Return (contacts, joints): how fast each joint turns each contact's link about its normal."""
    table, index = (
        np.zeros((len(grasp.contacts), len(grasp.joints))),
        {j.name: k for k, j in enumerate(grasp.joints)},
    )
    for row, contact in zip(table, grasp.contacts, strict=True):
        name = contact.joint
        while name is not None:
            joint = grasp.joints[index[name]]
            row[index[name]], name = (
                np.dot(joint.axis, contact.normal) * (joint.type == "revolute"),
                joint.parent,
            )
    return table


def _contact_errors(
    contact: Contact,
    stiffness: float,
    typical: float,
    eta: float,
    force: Array,
    moment: float,
    motion: Array,
    spin: float,
) -> list[float]:
    normal = np.array(contact.normal)
    friction, slip = force - (force @ normal) * normal, motion - (motion @ normal) * normal
    pressure = force @ normal + (contact.adhesion or 0.0)
    depth = -(contact.gap or 0.0) - (motion @ normal) * np.cos(eta) - np.linalg.norm(slip) * np.sin(eta)
    if contact.torsional_friction:
        arm = contact.torsional_friction / contact.friction
        friction, slip = np.append(friction, moment / arm), np.append(slip, spin * arm)
    speed, most = np.linalg.norm(slip), contact.friction * max(pressure, 0)
    astray = speed and min(typical * speed, np.linalg.norm(friction + most * slip / speed))
    return [abs(pressure - stiffness * max(0, depth)), np.linalg.norm(friction) - most, astray]


def _drive_error(
    drive: Drive, command: float, effort: float, travel: float, lever: float, typical: float
) -> tuple[float, float]:
    """Return by how much a drive breaks its law, and its preload, as forces."""
    high = drive.max_effort if drive.type == "servo" and drive.max_effort is not None else np.inf
    low = -high if drive.min_effort is None else drive.min_effort
    preload, moved = abs(np.clip(command, low, high)) / lever, typical * (travel + (drive.gap or 0.0)) * lever
    if drive.type in ("backdrivable", "spring", "servo"):
        return abs(effort - np.clip(command - (drive.stiffness or 0.0) * travel, low, high)) / lever, preload
    if drive.type == "rigid" or (drive.type == "nonbackdrivable" and command == 0):
        return abs(moved), preload
    sign = -1 if command < 0 else 1
    return abs(min(sign * moved, sign * (effort - command) / lever)), preload
