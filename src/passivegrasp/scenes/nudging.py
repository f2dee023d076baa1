"""Take the last trace of imbalance out of a held state, within the accuracy to which its pose is known.

A ball that hangs between two fingertips is held by how its contacts move as it swings. No stage shows that:
with fixed contacts the ball is balanced at one exact pose and nowhere near it. The steps find that pose to a
fraction of a stage's reach, and the contacts are then moved and tilted by what is left.
"""

from dataclasses import replace

import numpy as np

from passivegrasp.engines.local.following.fixed_contacts import any_tangents, crossed, world_forces
from passivegrasp.engines.local.following.mechanics import Segment
from passivegrasp.engines.local.following.stage import OBJECT, state_parts
from passivegrasp.model.values import Array
from passivegrasp.scenes.participants import Mask

_MOST_TILT = 0.01  # rad, and the share by which a force may change: a stage's reach over the grasp's size


def balanced(
    segment: Segment, state: Array, wrench: Array, reach: float, chains: Mask
) -> tuple[Segment, Array] | None:
    """Return a segment and a state in exact balance under the wrench, or None if that takes more than a
    nudge."""
    stage, state = segment.stage, state.copy()
    contacts, (_, local, efforts) = stage.contacts.copy(), state_parts(stage, state)
    loaded = (contacts["pushed"] == OBJECT) & (local[:, 0] > 0) & (contacts["adhesion"] == 0)
    forces = world_forces(contacts, local)
    if not loaded.any():
        return None
    sizes, on_object = np.linalg.norm(forces[loaded], axis=1, keepdims=True), contacts["pushed"] == OBJECT
    lacking = -(wrench[:3] + forces[on_object].sum(axis=0)) / sizes.sum()
    if np.linalg.norm(lacking) > _MOST_TILT:
        return None
    old, new = forces[loaded] / sizes, forces[loaded] / sizes + lacking
    growth = np.linalg.norm(new, axis=1, keepdims=True)
    normals, axes = contacts["normal"][loaded], crossed(old, new / growth)
    swept = crossed(axes, normals)
    normals = normals + swept + crossed(axes, swept) / (1 + (old * new / growth).sum(axis=1, keepdims=True))
    contacts["normal"][loaded], forces[loaded] = normals, new * sizes
    contacts["tangent"][loaded] = first = any_tangents(normals)
    parts = [(forces[loaded] * axis).sum(axis=1) for axis in (normals, first, crossed(normals, first))]
    local[loaded] = np.column_stack([*parts, local[loaded, 3] * growth[:, 0]])
    twists = (local[:, 3] * contacts["radius"])[:, None] * contacts["normal"]
    twists += crossed(
        contacts["rub"], forces - (local[:, :1] - contacts["adhesion"][:, None]) * contacts["normal"]
    )
    moment = wrench[3:] + (crossed(contacts["point"], forces) + twists)[on_object].sum(axis=0)
    levers = np.cross(np.eye(3)[:, None], forces[loaded]).transpose(2, 1, 0).reshape(3, -1)
    shifts = np.linalg.lstsq(levers, -moment, rcond=1e-9)[0].reshape(-1, 3)
    contacts["point"][loaded] += shifts
    spans = chains[np.maximum(contacts["pushed"], -1)] * 1.0 - chains[contacts["link"]]
    wrenches = np.hstack([forces, crossed(contacts["point"], forces) + twists])
    bias = -(spans * (wrenches @ stage.twists.T)).sum(axis=0) - efforts @ stage.arms
    change = np.abs((bias - stage.constant[6:]) / stage.levers[6:]).max(initial=0)
    if np.abs(shifts).max() > reach or change > _MOST_TILT * sizes.sum():
        return None
    stage = stage._replace(contacts=contacts, constant=np.concatenate([stage.constant[:6], bias]))
    return replace(segment, stage=stage), state
