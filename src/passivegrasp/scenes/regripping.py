"""An imported grasp closed anew with its own commands, on the object where it is or a little out of place.

The fingers end just touching. Geared ones would otherwise keep an earlier, harder squeeze under any commands.
As in an import, a jaw that touches first slides the object across and does not tip it.
"""

from dataclasses import replace
from functools import cached_property

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from passivegrasp.model.grasp import REACH_KEYS, Grasp
from passivegrasp.model.values import Array
from passivegrasp.scenes.closing.fingers import Closing
from passivegrasp.scenes.closing.settling import settled
from passivegrasp.scenes.contacts.true_surfaces import TrueSurfaces
from passivegrasp.scenes.imported_grasp import imported_grasp
from passivegrasp.scenes.importing.steps import SETTLING_FRICTIONS
from passivegrasp.scenes.scene import Scene
from passivegrasp.scenes.settings import GIVE

_SLIPPERY = 0.02  # of the friction
_CLEAR = 5e-4  # of the hand's size: a finger that reaches no deeper into the object is clear of it


class Regripping:
    """`grasp` must keep its scene. The hand stays put. Each method returns None if nothing touches."""

    def __init__(self, grasp: Grasp) -> None:
        self._grasp, self._scene = grasp, grasp.scene
        self._settings, mechanics = self._scene._settings.imported, self._scene._mechanics
        names, commands = imported_grasp(mechanics, self._settings, []).commands, grasp.commands
        self._efforts = {row: commands[name] for row, name in names.items() if commands.get(name)}
        self._qpos, self._size = mechanics.first.pose.qpos, self._settings.hand_size

    def in_place(self) -> Grasp | None:
        """Return the grasp with the object where it is."""
        return self._stated(self._closed(self._qpos))

    def misplaced(self, shift: Array, turn: Array, *, pressed: bool) -> Grasp | None:
        """Return the settled grasp after a `shift` in m and a `turn` in rad about the centre of mass.

        It stays `pressed` in for first order, where that leaves no squeeze and spares the proofs many gaps.
        """
        model, centre = self._scene._mechanics.model, self._grasp.center_of_mass
        at, rotation = model.jnt_qposadr[model.body_jntadr[self._scene._body]], Rotation.from_rotvec(turn)
        xyzw = (rotation * Rotation.from_quat(np.roll(self._qpos[at + 3 : at + 7], -1))).as_quat()
        pose = np.append(rotation.apply(self._qpos[at : at + 3] - centre) + centre + shift, np.roll(xyzw, 1))
        start, least = self._qpos, np.inf
        for opening in self._openings:
            qpos = np.concatenate([opening[:at], pose, opening[at + 7 :]])
            source = self._posed(qpos)._mechanics.source
            assert isinstance(source, TrueSurfaces)
            if (depth := source.depths.max(initial=0.0)) < least - _CLEAR * self._size:
                start, least = qpos, depth
            if least <= _CLEAR * self._size:
                break
        rest, share = self._closed(start), SETTLING_FRICTIONS[0]
        # A tilted object may pause as it rights itself. Friction then leaves a flat pad tilted within its own
        # give, which the slightest vibration would even out.
        for friction, furthest in [(share, self._size / 2)] * 3 + [(_SLIPPERY, 10 * GIVE)]:
            if isinstance(further := settled(self._posed(rest, friction)._mechanics, furthest), str):
                break
            rest = further
        return self._stated(rest if pressed else self._closed(rest))

    @cached_property
    def _openings(self) -> list[Array]:
        efforts = {row: -effort for row, effort in self._efforts.items()}
        return Closing(self._posed(self._qpos)._mechanics, efforts, self._size).close().way

    def _closed(self, qpos: Array) -> Array:
        closing = Closing(self._posed(qpos)._mechanics, self._efforts, self._size)
        return closing.push(closing.close()).way[-1]

    def _stated(self, qpos: Array) -> Grasp | None:
        scene = self._posed(qpos, weighs=True)
        if (found := imported_grasp(scene._mechanics, self._settings, []).grasp) is None:
            return None
        keys = ["name", "normal_uncertainty_deg", "normal_doubt_deg"]
        if found.max_shift and self._grasp._tables.in_metres:
            keys += REACH_KEYS
        own = {key: vars(self._grasp)[key] for key in keys}
        found = scene._finished(found, bool(self._grasp.meshes), scene._mechanics.first)
        return replace(found, **own)._with_scene(scene)

    def _posed(self, qpos: Array, friction: float = 1.0, *, weighs: bool = False) -> Scene:
        """Return the scene in a pose, with the grasp's own efforts and a share of its friction."""
        model, data = self._scene._simulation()
        model.geom_friction[:, :2] *= friction
        model.opt.gravity *= weighs
        data.qpos[:] = qpos
        mujoco.mj_forward(model, data)
        self._scene._mechanics.forces.command(model, data, self._efforts)
        return self._scene._changed(model, data)
