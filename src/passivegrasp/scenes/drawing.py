"""The shapes of a scene in any state, to draw."""

import numpy as np

from passivegrasp.engines.local.following.mechanics import Segment
from passivegrasp.hands.geometry.shapes import drawn
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.hands.pose import geom_pose
from passivegrasp.hands.reading.links import geom_shape
from passivegrasp.model.parts import Mesh
from passivegrasp.model.values import Array
from passivegrasp.scenes.contacts.true_surfaces import TrueSurfaces
from passivegrasp.scenes.mechanics import SceneMechanics
from passivegrasp.scenes.participants import colliding


def posed_meshes(mechanics: SceneMechanics, segment: Segment, state: Array) -> list[Mesh]:
    """Return the hand and the object in the pose of a state. Each link is one mesh."""
    model, source, data = mechanics.model, mechanics.source, mechanics.posed_data(segment, state)
    if isinstance(source, TrueSurfaces):
        shapes = source.hand.shapes | source.body.shapes
    else:
        touching = model.geom_bodyid[mechanics.first.stage.contacts["shapes"].clip(0)]
        roots = model.body_rootid[
            np.concatenate([touching.ravel(), np.flatnonzero(mechanics.linkage.links >= 0)])
        ]
        shown = np.isin(model.body_rootid, roots[roots > 0]) | mechanics.held.bodies
        geoms = np.flatnonzero(shown[model.geom_bodyid] & colliding(model)).tolist()
        shapes = {geom: shape for geom in geoms if (shape := geom_shape(model, geom))}
    parts = [
        (_part(mechanics, model.geom_bodyid[geom]), shape, geom_pose(data, geom))
        for geom, shape in shapes.items()
    ]
    return [
        mesh
        for role in ("hand", "object")
        for mesh in drawn(role, [(name, shape, pose) for (kind, name), shape, pose in parts if kind == role])
    ]


def mesh_poses(mechanics: SceneMechanics, segment: Segment, state: Array) -> dict[tuple[str, str], Array]:
    """Return the (4, 4) pose of each of those meshes, by its role and name."""
    data, frames = mechanics.posed_data(segment, state), np.tile(np.eye(4), (mechanics.model.nbody, 1, 1))
    frames[:, :3, :3], frames[:, :3, 3] = data.xmat.reshape(-1, 3, 3), data.xpos
    return {_part(mechanics, body): frame for body, frame in enumerate(frames)}


def _part(mechanics: SceneMechanics, body: int) -> tuple[str, str]:
    name = mechanics.label if body == mechanics.held.root else name_of(mechanics.model, "body", body)
    return "object" if mechanics.held.bodies[body] else "hand", name
