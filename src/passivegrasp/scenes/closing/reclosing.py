"""Close a grasp's hand anew, on an object that is not quite where it should be."""

from functools import cached_property
from typing import Any

import mujoco
import numpy as np
from scipy.optimize import nnls

from passivegrasp.engines.local.following.stage import OBJECT, PALM
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.parts import HandState
from passivegrasp.model.values import Array
from passivegrasp.scenes.closing.fingers import Closing
from passivegrasp.scenes.closing.squeezing import control_rows, in_steps, squeeze
from passivegrasp.scenes.scene import Scene

_CLEAR = 3e-4  # m: a shallower overlap with the open hand counts as a touch
_ROOM = 1.5  # times the error: how far an import's links back off
_IDLE = 0.2  # of the largest effort
_PUSHES = 6  # each at least as long as all before


class Reclosing:
    """A planned hand starts from its pregrasp and follows its controls.

    An imported one opens just far enough, closes as `import` does, and then gets the controls that it had.
    """

    def __init__(self, scene: Scene, hand: HandState | None) -> None:
        if scene._settings.imported is None:
            raise InputError(
                "an error of the pose needs an imported or planned grasp, whose hand can close anew; "
                "import the hand, or vary only the friction, the mass and its centre"
            )
        self._scene, self._size = scene, scene._settings.imported.hand_size
        model, data = scene._simulation()
        first = scene._mechanics.first
        self._near = first.stage.contacts[first.stage.contacts["pushed"] == OBJECT]
        self._start, self._stages, self._is_planned = data.qpos.copy(), data.ctrl[None].copy(), False
        # An import's hand is taken to arrive from the fingers' roots.
        roots = model.dof_jntid[scene._mechanics.linkage.dofs[first.stage.parents == PALM]]
        self._approach = first.pose.centre - data.xanchor[roots].sum(axis=0) / max(len(roots), 1)
        if hand is not None and hand.pregrasp is not None and hand.controls:
            self._is_planned, self._start[-7:] = (
                True,
                (0, 0, 0, 1, 0, 0, 0),
            )  # a plan's frame is the object's at first
            joints = {name_of(model, "joint", j): at for j, at in enumerate(model.jnt_qposadr.tolist())}
            for name in hand.pregrasp.keys() - joints.keys():
                raise InputError(f"hand: pregrasp: {unknown_name('joint', name, joints)}")
            self._start[[joints[name] for name in hand.pregrasp]] = [*hand.pregrasp.values()]
            self._stages = control_rows(model, hand.controls)
            self._approach = np.array(hand.approach or self._approach)
        self._approach = self._approach / (np.linalg.norm(self._approach) or 1.0)

    def closed(self, model: Any, data: Any, shift: Array, turn: Array) -> Array | str:
        """Return the `qpos` at rest, or in words why there is none.

        `model` and `data` are a `_simulation` of the scene, and are overwritten. The object is off by a
        `shift`, and by a `turn` about its centre of mass. Nothing has weight until the hand has closed.
        """
        held, qpos = self._scene._mechanics.held, self._start.copy()
        if not self._is_planned:
            qpos, shift = self._opened(shift, turn)
        model.opt.gravity[:], data.qpos[:] = 0.0, _displaced(qpos, held.local_centre, shift, turn)
        if self._is_planned:
            data.ctrl[:] = self._stages[0]
        pushed = 0.0
        for _ in range(_PUSHES):  # the arriving hand pushes the object ahead of it
            scene = self._scene._changed(model, data)
            if (depth := float(_depths(scene).max(initial=0.0)) - self._overlap) <= _CLEAR:
                break
            data.qpos[-7:-4] += (step := max(depth, pushed)) * self._approach
            pushed += step
        else:
            return "the open hand runs into the object"
        if not self._is_planned and self._efforts:
            data.qpos[:] = Closing(scene._mechanics, self._efforts, self._size).close().way[-1]
            scene = self._scene._changed(model, data)
        rest = squeeze(scene._mechanics, in_steps(self._stages), self._size / 2)
        return rest.qpos if rest.held else "the closing hand pushes the object away"

    @cached_property
    def _overlap(self) -> float:
        """How deep an import's hand lies in its object anyway."""
        return 0.0 if self._is_planned else float(_depths(self._scene).max(initial=0.0))

    @cached_property
    def _efforts(self) -> dict[int, float]:
        """Of the rows that close. A servo with little effort only keeps its joint in place."""
        forces, rows = self._scene._mechanics.forces, self._scene._mechanics.first.stage.rows
        sizes = {k: abs(rows["command"][k]) / rows["lever"][k] for k in forces.row_of.values()}
        least = _IDLE * max(sizes.values(), default=0.0)
        return {
            k: float(rows["command"][k])
            for k, size in sizes.items()
            if size > 1e-9 + least * (forces.types[k] == "servo")
        }

    @cached_property
    def _opening(self) -> tuple[list[Array], Array]:
        """The poses from closed to wide open, and how far each near point has backed off in them."""
        model, data = self._scene._simulation()
        way, geoms, backwards = [self._start], self._near["shapes"][:, 0], self._efforts.items()
        if backwards:
            model.opt.gravity[:] = 0
            mechanics = self._scene._changed(model, data)._mechanics
            way += Closing(mechanics, {row: -effort for row, effort in backwards}, self._size).close().way[1:]
        points = self._near["point"] + self._scene._mechanics.first.pose.centre
        local = np.einsum(
            "kji,kj->ki", data.geom_xmat[geoms].reshape(-1, 3, 3), points - data.geom_xpos[geoms]
        )
        moves = np.empty((len(way), len(geoms)))
        for qpos, row in zip(way, moves, strict=True):
            data.qpos[:] = qpos
            mujoco.mj_kinematics(model, data)
            moved = data.geom_xpos[geoms] + np.einsum(
                "kij,kj->ki", data.geom_xmat[geoms].reshape(-1, 3, 3), local
            )
            row[:] = np.linalg.norm(moved - points, axis=1)
        return way, moves

    def _opened(self, shift: Array, turn: Array) -> tuple[Array, Array]:
        """Return a pose open enough for an error, and what the palm or a fixed jaw leaves of the shift."""
        (way, moves), near = self._opening, self._near
        errors = shift + np.cross(turn, near["point"])
        wanted = np.minimum(_ROOM * np.linalg.norm(errors, axis=1), 0.9 * moves.max(axis=0))
        k = int(np.append((moves >= wanted - _CLEAR / 10).all(axis=1)[:-1], True).argmax())
        depths = -(errors * near["normal"]).sum(axis=1) - near["gap"].clip(0) - moves[k]
        if (blocked := (depths > 0) & (moves[k] < _ROOM * np.linalg.norm(errors, axis=1) / 4)).any():
            normals = near["normal"][blocked]
            shift = (
                shift + nnls(normals @ normals.T + 1e-6 * np.eye(len(normals)), depths[blocked])[0] @ normals
            )
        return way[k].copy(), shift


def _depths(scene: Scene) -> Array:
    return scene._mechanics.source.depths  # type: ignore[attr-defined]


def _displaced(qpos: Array, local_centre: Array, shift: Array, turn: Array) -> Array:
    before, after, rotation = np.empty(3), np.empty(3), np.array([1.0, 0, 0, 0])
    mujoco.mju_quatIntegrate(rotation, turn, 1.0)
    mujoco.mju_rotVecQuat(before, local_centre, qpos[-4:])
    mujoco.mju_mulQuat(qpos[-4:], rotation, qpos[-4:].copy())
    mujoco.mju_rotVecQuat(after, local_centre, qpos[-4:])
    qpos[-7:-4] += shift + before - after
    return qpos
