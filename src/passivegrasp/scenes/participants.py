"""Which bodies and joints of a scene take part in the grasp."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from passivegrasp.engines.local.following.stage import OBJECT, PALM
from passivegrasp.hands.geometry.shapes import Shape
from passivegrasp.hands.mechanism.enums import JOINT
from passivegrasp.hands.pose import geom_pose
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array

Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]

IGNORED = -3  # the link of a geom on a loose body that is not part of the grasp

_NEAR = 0.05  # m: a finger this near to the object may come to touch it


class HeldObject(NamedTuple):
    """The object: the named body, with all that is rigidly fixed to it."""

    root: int
    bodies: Mask
    geoms: Mask  # those that collide
    mass: float
    local_centre: Array  # of mass, in the root body's frame
    radius: float  # about the centre, that holds all its geoms


class Linkage(NamedTuple):
    """The joints of the stages.

    If `tied`, the object's own joints are among them, and ties hold it to the last.
    """

    dofs: Indices  # (n,): MuJoCo's degree of freedom for each joint
    parents: Indices  # (n,)
    links: Indices  # (bodies,): the last joint before each, or PALM, OBJECT or IGNORED
    chains: Mask  # (n + 1, n): the joints from the base up to each. The last row, the palm's, is empty
    mount: int  # the last joint before the object if it is tied, and otherwise PALM
    tied: bool


def held_object(
    model: Any, data: Any, body: int, label: str, shapes: Mapping[int, Shape] | None
) -> HeldObject:
    """`shapes` are the true ones of its geoms, if it has such."""
    root = int(model.body_weldid[body])
    if not model.body_dofnum[root]:
        raise InputError(f"{label!r} is fixed in the world, so no load can move it; give it a <freejoint/>")
    bodies = model.body_weldid == root
    geoms = bodies[model.geom_bodyid] & colliding(model)
    masses = model.body_mass[bodies]
    centre = masses @ data.xipos[bodies] / masses.sum() if masses.any() else data.xpos[root]
    reaches = np.linalg.norm(data.geom_xpos[geoms] - centre, axis=1) + model.geom_rbound[geoms]
    if shapes:
        arms = [
            (geom_pose(data, g).inverse().apply(centre) - shape.core.vertices, shape.radius)
            for g, shape in shapes.items()
        ]
        reaches = np.array([np.sqrt((arm * arm).sum(axis=1).max()) + radius for arm, radius in arms])
    local = (centre - data.xpos[root]) @ data.xmat[root].reshape(3, 3)
    return HeldObject(root, bodies, geoms, float(masses.sum()), local, float(reaches.max(initial=0)) or 0.05)


def colliding(model: Any) -> Mask:
    geoms = (model.geom_contype | model.geom_conaffinity) != 0
    geoms[model.pair_geom1] = geoms[model.pair_geom2] = True
    return geoms


def choose_linkage(
    model: Any, data: Any, held: HeldObject, centre: Array, arms: Array, pairs: Indices | None
) -> Linkage:
    """Return the joints of all that touches the object or is about to, directly or through other parts.

    `arms` has the transmissions' rows, and `pairs` the geoms of the contacts, or None for all. A *tree* is
    MuJoCo's: joints that hang on each other, so that each finger of a fixed palm is one.
    """
    own, trees = int(model.body_treeid[held.root]), model.body_treeid[model.geom_bodyid]
    acting = (arms != 0) @ (model.dof_treeid[:, None] == np.arange(model.ntree))
    is_free = model.jnt_type[model.body_jntadr[held.root]] == JOINT.FREE
    tied = bool(not is_free or acting[:, own].any() or np.count_nonzero(model.dof_treeid == own) > 6)
    loose = np.zeros(model.ntree + 1, bool)  # the last entry stands for what is fixed
    loose[model.body_treeid[model.jnt_bodyid[model.jnt_type == JOINT.FREE]]] = True
    loose[:-1] &= ~acting.any(axis=0)
    gaps = np.linalg.norm(data.geom_xpos - centre, axis=1) - model.geom_rbound - held.radius
    chosen = np.zeros(model.ntree + 1, bool)
    chosen[trees[(gaps < _NEAR) & colliding(model)]] = True
    chosen = (chosen | (pairs is None)) & ~loose
    chosen[own], chosen[-1], touching = True, False, trees[np.zeros((0, 2), int) if pairs is None else pairs]
    while True:
        count = np.count_nonzero(chosen)
        chosen[touching[chosen[touching].any(axis=1)]] = True
        chosen[:-1] |= acting[acting @ chosen[:-1]].any(axis=0)
        chosen[-1] = False
        if np.count_nonzero(chosen) == count:
            break
    chosen[own] = tied
    dofs = np.flatnonzero(chosen[model.dof_treeid])
    place = np.full(model.nv + 1, PALM)
    place[dofs] = np.arange(len(dofs))
    weld = model.body_weldid
    links = place[
        np.where(model.body_dofnum[weld], model.body_dofadr[weld] + model.body_dofnum[weld] - 1, -1)
    ]
    mount = int(links[held.root])
    links[(loose & ~chosen)[model.body_treeid]] = IGNORED
    links[held.bodies] = OBJECT
    parents, chains = (
        place[model.dof_parentid[dofs]].astype(np.int64),
        np.zeros((len(dofs) + 1, len(dofs)), bool),
    )
    for joint, parent in enumerate(parents.tolist()):
        chains[joint] = chains[parent]
        chains[joint, joint] = True
    return Linkage(dofs.astype(np.int64), parents, links, chains, mount, tied)


def gripping_bodies(model: Any, linkage: Linkage) -> Mask:
    """Return the bodies of the hand, as against a table: those in a tree with joints, or else all."""
    jointed = np.unique(model.body_rootid[model.dof_bodyid[linkage.dofs]])
    found = np.isin(model.body_rootid, jointed) | (model.body_mocapid[model.body_rootid] >= 0)
    return found if found.any() else ~found
