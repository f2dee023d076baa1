"""The grasp map and the hand Jacobian, in the grasp's frame.

A contact's force and motion along its normal are those at its position, and across it those at `rubs_at`.
"""

import numpy as np

from passivegrasp.model.grasp import Grasp
from passivegrasp.model.tables import AXIS, PARENT, POINT, PRISMATIC, RUB
from passivegrasp.model.values import Array


def grasp_map(grasp: Grasp) -> Array:
    """Return `G`, (6, 3m): contact forces to their wrench about the centre of mass."""
    moments = unit_moments(grasp)
    return np.vstack([np.tile(np.eye(3), len(moments)), moments.reshape(-1, 3).T])


def unit_moments(grasp: Grasp) -> Array:
    """Return (m, 3, 3): the moment about the centre of mass of each contact's unit force along each axis."""
    table = grasp._tables.contact_table[:, None]
    normals = table[..., AXIS : AXIS + 3]
    across = np.eye(3) - normals.transpose(0, 2, 1) * normals
    return np.cross(table[..., POINT:AXIS], np.eye(3)) + np.cross(table[..., RUB : RUB + 3], across)


def hand_jacobian(grasp: Grasp) -> Array:
    """Return `J`, (3m, n): joint motions to the motions of the hand's contact points."""
    contacts, joints = grasp._tables.contact_table, grasp._tables.joint_table
    carried, parents = np.zeros((len(contacts), 1, len(joints))), joints[:, PARENT].astype(int).tolist()
    for k, j in enumerate(contacts[:, PARENT].astype(int).tolist()):
        while j >= 0:
            carried[k, 0, j], j = 1.0, parents[j]
    axes = joints[:, AXIS : AXIS + 3]
    turning = unit_moments(grasp) @ axes.T + np.cross(joints[:, POINT:AXIS], axes).T
    return (carried * np.where(joints[:, PRISMATIC] > 0, axes.T, turning)).reshape(
        3 * len(contacts), len(joints)
    )


def spin_map(grasp: Grasp) -> Array:
    """Return (m, 6 + n): the object's and the joints' motions to each contact's turn about its normal."""
    contacts, joints = grasp._tables.contact_table, grasp._tables.joint_table
    spins = np.zeros((len(contacts), 6 + len(joints)))
    for row, contact in zip(spins, contacts, strict=True):
        row[3:6], j = contact[AXIS : AXIS + 3], int(contact[PARENT])
        while j >= 0:
            row[6 + j] = 0.0 if joints[j, PRISMATIC] else -joints[j, AXIS : AXIS + 3] @ row[3:6]
            j = int(joints[j, PARENT])
    return spins


def contact_frames(grasp: Grasp) -> Array:
    """Return (m, 3, 3): for each contact, the rows are its normal and two tangents, right-handed."""
    normals = grasp._tables.contact_table[:, AXIS : AXIS + 3]
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    return np.stack([normals, first, np.cross(normals, first)], axis=1)
