"""The grasps that stand in for the paper's."""

import math
from dataclasses import replace

from benchmarks.queries import reference_grasp
from passivegrasp.model.grasp import Grasp

PRELOAD = 0.1  # N m, at each proximal joint
UNCERTAINTIES = (0.0, 2.5)  # degrees
DOWN = (0.0, -1.0, 0.0, 0.0, 0.0, 0.0)


def flask() -> Grasp:
    """Return a spatial four-contact grasp by a Barrett hand, with the paper's preload."""
    grasp = reference_grasp("barrett_meatcan_05")
    return grasp.with_torques({name: math.copysign(PRELOAD, t) for name, t in grasp.commands.items() if t})


def out_of_plane(grasp: Grasp, millimetres: float) -> Grasp:
    """Return a planar grasp with its four contacts moved along z, up and down by turns."""
    moved = [
        replace(contact, position=(*contact.position[:2], sign * millimetres / 1e3))
        for contact, sign in zip(grasp.contacts, (1, -1, -1, 1), strict=True)
    ]
    return replace(grasp, contacts=moved)
