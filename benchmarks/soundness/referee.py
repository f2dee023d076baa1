"""A second verifier, in NumPy, that reads nothing but the grasp's fields and a result's JSON."""

from typing import Any

import numpy as np

from passivegrasp import Grasp
from passivegrasp.model.kinematics import grasp_map, hand_jacobian


def violation(grasp: Grasp, shown: dict[str, Any], uncertainty_deg: float) -> float:
    """Return the most by which an equilibrium breaks a law, as a share of the applied load or command."""
    arms = np.reshape([contact.position for contact in grasp.contacts], (-1, 3)) - grasp.center_of_mass
    radius = np.sqrt((arms**2).sum() / max(len(arms), 1)) or 1.0
    per_newton = np.array([1, 1, 1, radius, radius, radius])
    levers = np.array([1.0 if joint.type == "prismatic" else radius for joint in grasp.joints])
    forces = np.reshape([contact["force"] for contact in shown["contacts"]], (-1, 3))
    motions = np.array([joint["motion"] for joint in shown["joints"]])
    wrench, to_wrench, jacobian = np.array(shown["wrench"]), grasp_map(grasp), hand_jacobian(grasp)
    errors = [np.linalg.norm((to_wrench @ forces.ravel() + wrench) / per_newton)]
    applied = [np.linalg.norm(wrench[:3]), np.linalg.norm(wrench[3:]) / radius]

    eta, relative = np.radians(uncertainty_deg), to_wrench.T @ shown["object_motion"] - jacobian @ motions
    for contact, force, motion in zip(grasp.contacts, forces, relative.reshape(-1, 3), strict=True):
        normal = np.array(contact.normal)
        friction, slip = force - (force @ normal) * normal, motion - (motion @ normal) * normal
        speed, most = np.linalg.norm(slip), contact.friction * max(force @ normal, 0)
        errors.append(abs(force @ normal - max(0, -(motion @ normal) * np.cos(eta) - speed * np.sin(eta))))
        errors.append(np.linalg.norm(friction) - most)
        errors.append(speed and min(speed, np.linalg.norm(friction + most * slip / speed)))

    left, laws = jacobian.T @ forces.ravel(), []
    for drive, state in zip(grasp.drives, shown["drives"], strict=True):
        row = np.array([drive.arms.get(joint.name, 0.0) for joint in grasp.joints])
        left = left - row * state["effort"]
        laws.append(
            (drive.type, row @ motions, state["effort"], state["command"], 1 / np.linalg.norm(row / levers))
        )
    for state, motion, torque, lever in zip(shown["joints"], motions, left, levers, strict=True):
        kind = "spring" if state["command"] is None else "nonbackdrivable"
        laws.append((kind, motion, torque, state["command"] or 0.0, lever))
    for kind, travel, effort, command, lever in laws:
        applied.append(abs(command) / lever)
        sign, surplus = -1 if command < 0 else 1, (effort - command) / lever
        if kind in ("backdrivable", "spring"):
            errors.append(abs(surplus))
        elif kind == "rigid" or (kind == "nonbackdrivable" and command == 0):
            errors.append(abs(travel * lever))
        else:
            errors.append(abs(min(sign * travel * lever, sign * surplus)))
    return float(max(errors) / (max(applied) or np.abs(forces).max(initial=1e-12)))
