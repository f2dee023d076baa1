"""Grip force: how hard the jaw or finger that presses hardest does so."""

from collections import defaultdict

import numpy as np

from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.grasp import Grasp


def grip_force(rest: Equilibrium) -> float:
    """Return the grip force in N of an equilibrium under no load."""
    return max((press for finger, press, _ in _presses(rest) if finger is not None), default=0.0)


def sliding_force(rest: Equilibrium) -> float:
    """Return the force in N that friction would bear if all contacts kept their pressure and slid."""
    return sum(press * friction for _, press, friction in _presses(rest))


def rolls(grasp: Grasp) -> bool:
    """Return whether a grasp has a scene, and fingers that turn. First order can then be far too hopeful."""
    hinges = {joint.name for joint in grasp.joints if joint.type == "revolute"}
    return grasp._keeps_its_scene and any(contact.joint in hinges for contact in grasp.contacts)


def scaled_commands(grasp: Grasp, scale: float) -> Grasp:
    """Return the grasp with every command multiplied."""
    return grasp.with_torques(
        {name: scale * command + 0.0 for name, command in grasp.commands.items() if command}
    )


def _presses(rest: Equilibrium) -> list[tuple[str | None, float, float]]:
    """Return each finger, its force along its summed normal forces, and its friction for each newton of that.

    Friction that bears part of a vee's thrust as it closes counts too, since datasheets state the thrust.
    """
    grasp, found = rest._grasp, []
    normals, frictions = (
        np.array([getattr(c, key) for c in grasp.contacts]) for key in ("normal", "friction")
    )
    pressures = np.einsum("ij,ij->i", rest.forces, normals).clip(0)
    for finger, own in _fingers(grasp).items():
        summed = pressures[own] @ normals[own]
        if (size := float(np.linalg.norm(summed))) > 0:
            found.append(
                (
                    finger,
                    float(rest.forces[own].sum(axis=0) @ summed) / size,
                    float(frictions[own] @ pressures[own]) / size,
                )
            )
    return found


def _fingers(grasp: Grasp) -> dict[str | None, list[int]]:
    """Return the contacts by the first joint of their finger, and under None those of the palm."""
    parents, chains = {joint.name: joint.parent for joint in grasp.joints}, []
    for contact in grasp.contacts:
        chains.append(chain := list[str]())
        joint = contact.joint
        while joint is not None:
            chain.insert(0, joint)
            joint = parents[joint]
    shared = sum(len(set(joints)) == 1 for joints in zip(*chains, strict=False))
    wrist = min(shared, max([1, *map(len, chains)]) - 1)  # a lone finger is no wrist
    fingers = defaultdict(list)
    for index, chain in enumerate(chains):
        fingers[chain[wrist] if len(chain) > wrist else None].append(index)
    return fingers
