"""Write one self-contained page that plays several planned grasps side by side. Lengths are in mm."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mujoco
import numpy as np

from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.grasp import Grasp
from passivegrasp.report import grasp_geometry
from passivegrasp.report.page.data import color_data
from passivegrasp.report.page.playback import millimetres, parts_data
from passivegrasp.report.page.rendering import write_page

MOST_EXHIBITS = 12  # browsers give a page about 16 3-D views
_MOST_FACES = 12_000
_FRAMES = 10  # of the approach, and as many of the closing


class Exhibit(NamedTuple):
    """A grasp with its file's name, and its score in words."""

    file: str
    score: str
    grasp: Grasp


def write_gallery(path: Path, title: str, score_meaning: str, exhibits: Sequence[Exhibit]) -> None:
    """Write the page. It draws the first `MOST_EXHIBITS`, and lists the rest."""
    data = {"colors": color_data(), "views": [_view(each.grasp) for each in exhibits[:MOST_EXHIBITS]]}
    write_page(path, "gallery.html", title=title, score_meaning=score_meaning, exhibits=exhibits, data=data)


def _view(grasp: Grasp) -> dict[str, Any]:
    """Return each part's mesh once, and its move from there in each frame."""
    hand, mechanics = grasp.hand, grasp.scene._mechanics
    assert hand is not None and hand.pregrasp is not None and hand.approach is not None
    (model, data), (meshes, parts) = grasp.scene._simulation(), parts_data(mechanics, _MOST_FACES)
    ids = {name_of(model, "body", body): body for body in range(model.nbody)}
    bodies = [mechanics.held.root if mesh.role == "object" else ids[mesh.name] for mesh in meshes]

    def poses(share: float, distance: float) -> Any:
        for name, shut in hand.joints.items():
            data.joint(name).qpos = shut + (1 - share) * (hand.pregrasp[name] - shut)  # type: ignore[index]
        mujoco.mj_kinematics(model, data)
        found = np.tile(np.eye(4), (len(meshes), 1, 1))
        found[:, :3, :3], found[:, :3, 3] = data.xmat[bodies].reshape(-1, 3, 3), data.xpos[bodies]
        found[[mesh.role == "hand" for mesh in meshes], :3, 3] -= distance * np.array(hand.approach)
        return found

    back, shares = np.linalg.inv(poses(1, 0)), np.linspace(0, 1, _FRAMES)
    steps = [("Approach", 0, (1 - share) * 1.5 * mechanics.held.radius) for share in shares]
    steps += [("Close", share, 0) for share in shares[1:]] + [("Squeeze", 1, 0)]
    frames = [
        {"stage": stage, "moves": ((poses(share, far) @ back)[:, :3] * [1, 1, 1, 1e3]).round(4).tolist()}
        for stage, share, far in steps
    ]
    touching = [contact.position for contact in grasp.contacts if (contact.gap or 0) < 3e-4]
    return {
        "parts": parts,
        "frames": frames,
        "contacts": millimetres(np.reshape(touching, (-1, 3))),
        "centre": millimetres(np.array(grasp.center_of_mass)),
        "size": 1e3 * max(mechanics.held.radius, 0.25 * grasp.scene._settings.imported.hand_size),
        "eye": grasp_geometry.viewpoint(grasp).tolist(),
    }
