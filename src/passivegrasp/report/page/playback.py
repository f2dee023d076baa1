"""The paths of a scene under loads along the six axes, as frames for the page to play. Lengths are in mm."""

from typing import Any

import numpy as np

from passivegrasp.engines.local.following.history import Sample
from passivegrasp.engines.local.following.stage import OBJECT, state_parts
from passivegrasp.model.parts import Mesh
from passivegrasp.model.values import AnyArray, Array
from passivegrasp.queries.hold import hold
from passivegrasp.queries.hold_result import HoldResult
from passivegrasp.report import grasp_geometry, sentences
from passivegrasp.scenes import Scene
from passivegrasp.scenes.drawing import mesh_poses, posed_meshes
from passivegrasp.scenes.mechanics import SceneMechanics

_MOST_FRAMES = 60
_MOST_FACES = 20_000  # in all; the page draws them anew for each frame


def held_axes(scene: Scene, cap: float, time_limit: float) -> list[HoldResult]:
    """Return `hold` along each axis, both ways, and then in the weakest direction if that is another."""
    held = [
        hold(scene, sign * axis + 0.0, cap, time_limit=time_limit) for axis in np.eye(3) for sign in (1, -1)
    ]
    weakest = hold(scene, None, cap, time_limit=6 * time_limit)
    return held + [weakest] * (weakest.load < 0.99 * min(result.load for result in held))


def playback_data(scene: Scene, results: list[HoldResult]) -> dict[str, Any]:
    """Return strict JSON data: each part's mesh once, and its pose in each frame."""
    mechanics = scene._mechanics
    start = mechanics, mechanics.first, mechanics.first.states[0]
    meshes, parts = parts_data(mechanics, _MOST_FACES)
    back = {part: np.linalg.inv(pose) for part, pose in mesh_poses(*start).items()}
    undoing = [((mesh.role, mesh.name), back[mesh.role, mesh.name]) for mesh in meshes]
    return {
        "size": 1e3 * mechanics.length,
        "parts": parts,
        "paths": [
            {
                "name": sentences.direction_name(result.direction),
                "direction": result.direction[:3].tolist(),
                "sentence": sentences.hold_sentence(result),
                "events": [dict(vars(event)) for event in result.events],
                "frames": [
                    _frame(mechanics, result._samples[k], undoing)
                    | {
                        "load": result.path[k].load,
                        "motion": sentences.motion_text(result._samples[k].motion),
                    }
                    for k in _chosen_frames(result)
                ],
            }
            for result in results
        ],
        "weakest": int(np.argmin([result.load for result in results])),
    }


def parts_data(mechanics: SceneMechanics, most_faces: int) -> tuple[list[Mesh], list[dict[str, Any]]]:
    """Return the meshes of a scene as it is given, and the same as JSON data."""
    meshes = posed_meshes(mechanics, mechanics.first, mechanics.first.states[0])
    share = min(1.0, most_faces / max(sum(len(mesh.faces) for mesh in meshes), 1))
    meshes = [grasp_geometry.thinned(mesh, max(int(share * len(mesh.faces)), 100)) for mesh in meshes]
    return meshes, [
        {"role": m.role, "points": millimetres(m.vertices), "faces": m.faces.tolist()} for m in meshes
    ]


def _chosen_frames(result: HoldResult) -> list[int]:
    """Space the frames evenly in load and motion together, so that both the rise and the escape show."""
    loads = np.array([point.load for point in result.path])
    motions = np.array([[*point.shift / 0.05, *point.turn / 0.26] for point in result.path])
    steps = np.diff(loads) / (loads.max() or 1.0) + np.linalg.norm(np.diff(motions, axis=0), axis=1)
    progress = np.append(0.0, np.cumsum(steps))
    places = np.searchsorted(progress, np.linspace(0, progress[-1], _MOST_FRAMES))
    return sorted({0, int(loads.argmax()), *np.minimum(places, len(loads) - 1).tolist()})


def _frame(
    mechanics: SceneMechanics, sample: Sample, undoing: list[tuple[tuple[str, str], AnyArray]]
) -> dict[str, Any]:
    poses, contacts = mesh_poses(mechanics, *sample), sample.segment.stage.contacts
    moves = np.array([(poses[part] @ back)[:3] for part, back in undoing]).reshape(-1, 3, 4) * [1, 1, 1, 1e3]
    forces, centre = state_parts(sample.segment.stage, sample.state)[1], sample.segment.pose.centre
    shown = (contacts["pushed"] == OBJECT) & (contacts["shapes"][:, 0] >= 0) & (forces[:, 0] > 0)
    sliding = np.linalg.norm(forces[:, 1:], axis=1) > 0.999 * contacts["friction"] * forces[:, 0]
    return {
        "moves": np.round(moves, 4).tolist(),
        "centre": millimetres(centre + sample.state[1:4]),
        "contacts": millimetres(centre + contacts["point"][shown]),
        "states": np.where(sliding[shown], "sliding", "sticking").tolist(),
    }


def millimetres(points: Array) -> Any:
    return np.round(1e3 * points, 2).tolist()
