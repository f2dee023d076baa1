"""A hand that holds an object: a MuJoCo model and state, with the physics that it states."""

import copy
import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import mujoco
import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.history import how_lost
from passivegrasp.engines.local.following.mechanics import Loading, Segment
from passivegrasp.engines.local.following.ramp import HELD
from passivegrasp.engines.local.following.stage import OBJECT, state_parts
from passivegrasp.engines.outcome import INTERRUPTED
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.compiling import announcing
from passivegrasp.model.errors import GraspWarning, InputError, unknown_name
from passivegrasp.model.grasp import STANDARD_GRAVITY, Grasp
from passivegrasp.model.values import Array
from passivegrasp.scenes import cautions
from passivegrasp.scenes.contacts.solids import Solids, solids_of
from passivegrasp.scenes.drawing import posed_meshes
from passivegrasp.scenes.imported_grasp import imported_grasp
from passivegrasp.scenes.inertia import unit_inertia
from passivegrasp.scenes.linear_grasp import linear_grasp
from passivegrasp.scenes.mechanics import SceneMechanics
from passivegrasp.scenes.settings import Settings, stored_settings
from passivegrasp.scenes.snapshot import body_id, checked_state, computed_data, private_model, state_of

_SETTLING_SECONDS = 20.0


class Scene:
    """A MuJoCo state with the physics that it states: servos, springs, friction, weight and soft contacts.

    It is a snapshot: `model` and `data` are copied, and may change afterwards. Pass it to `hold`, `save` it,
    or take its `grasp()` for any other query. Everything is in SI units and in the world's frame.

    Args:
        model: A `mujoco.MjModel`.
        data: Its `mujoco.MjData`. It need not be at rest: `hold` lets it settle first.
        body: The object, by its body's name or id. Bodies that are fixed to it are part of it.
        geared: Actuators that cannot be driven backwards, by name, or True for all. Each keeps its present
            effort and holds any larger one up to its limit, which MuJoCo cannot simulate.

    Raises:
        InputError: If there is no such body, it cannot move, `data` has a NaN, or something that bears load
            is not modelled.

    Warns:
        GraspWarning: If the object moves fast enough to change the answer, or the model's options creep.
    """

    def __init__(
        self, model: Any, data: Any, body: str | int, *, geared: bool | Collection[str] = False
    ) -> None:
        state, settings = checked_state(model, data), stored_settings(model)
        root = body_id(model, body, "body")
        if settings.body not in (None, name_of(model, "body", root)):
            settings = replace(settings, label=None)
        settings = replace(settings, geared=(*settings.geared, *_actuator_names(model, geared)))
        self._take(model, state, root, settings, solids_of(model, root) if settings.imported else None)
        for message in cautions.of_simulation(self._mechanics, data.qvel):
            warnings.warn(message, GraspWarning, stacklevel=2)

    @property
    def name(self) -> str:
        """The object's name."""
        return self._mechanics.label

    @property
    def base(self) -> Array:
        """The object's weight and the forces applied to it: (6,) in N, then N m about its centre of mass."""
        return self._mechanics.base.copy()

    def grasp(self, meshes: bool = True, *, settled: bool = False) -> Grasp:
        """Return the scene to first order: a `Grasp` whose contacts and normals stay as they are now.

        A simulation's has its present forces at zero motion, and links within 3 mm of the object as contacts
        with a gap. No proved query adds a load of its own, so add `base` to what you ask.

        Args:
            meshes: Whether to keep the hand's and the object's shapes, for drawing.
            settled: Whether to let everything come to rest under `base` first, as a keyframe may need.

        Returns:
            The grasp, in the world's frame.

        Raises:
            InputError: If nothing touches the object or is about to, or it is lost while it settles.

        Warns:
            GraspWarning: If two links rub hard on each other; a grasp keeps that friction constant.
        """
        mechanics, imported = self._mechanics, self._settings.imported
        segment = self._rest() if settled else mechanics.first
        state, contacts = segment.states[segment.count - 1], segment.stage.contacts
        if imported and settled:
            return self._at(mechanics.configuration(segment, state).qpos).grasp(meshes)
        grasp = imported_grasp(mechanics, imported, []).grasp if imported else None
        if not imported and (contacts["pushed"] == OBJECT).any():
            for message in cautions.of_first_order(mechanics, contacts, state_parts(segment.stage, state)[1]):
                warnings.warn(message, GraspWarning, stacklevel=2)
            inscribed = contacts.copy()  # the round cone that is safe within a pyramid
            inscribed["friction"] /= np.sqrt(1 + contacts["pyramid"] * (1 + (contacts["radius"] > 0)))
            segment = replace(segment, stage=segment.stage._replace(contacts=inscribed))
            grasp = linear_grasp(
                mechanics.names, mechanics.linkage.chains, segment, state, self.base, mechanics.length
            )[0]
        if grasp is None:
            raise InputError(
                f"nothing touches {self.name!r}; step the simulation until the fingers have closed"
            )
        return self._finished(grasp, meshes, segment)

    def __repr__(self) -> str:
        return f"<Scene of {self.name!r}, {len(self._mechanics.linkage.dofs)} joints>"

    @classmethod
    def _of(
        cls, model: Any, state: Array, body: int, settings: Settings, solids: tuple[Solids, Solids] | None
    ) -> "Scene":
        scene = object.__new__(cls)
        scene._take(model, state, body, settings, solids)
        return scene

    def _take(
        self, model: Any, state: Array, body: int, settings: Settings, solids: tuple[Solids, Solids] | None
    ) -> None:
        self._body, self._settings, self._solids = body, settings, solids
        model = private_model(model, collides=solids is None)
        data = computed_data(model, state)
        with announcing("the contacts of a scene", "10 seconds"):
            self._state, self._mechanics = (
                state_of(model, data),
                SceneMechanics(model, data, body, settings, solids),
            )

    def _simulation(self) -> tuple[Any, Any]:
        """Return a model and its computed data, both of their own, in the scene's state."""
        model = copy.copy(self._mechanics.model)
        self._mechanics.source.restore(model)
        return model, computed_data(model, self._state)

    def _changed(self, model: Any, data: Any, settings: Settings | None = None) -> "Scene":
        """Return the scene of a `_simulation` that has been edited."""
        return self._of(model, state_of(model, data), self._body, settings or self._settings, self._solids)

    def _at(self, qpos: Array, controls: Array | None = None) -> "Scene":
        model, data = self._simulation()
        data.qpos[:], data.ctrl[:] = qpos, data.ctrl if controls is None else controls
        return self._changed(model, data)

    def _like(self, grasp: Grasp) -> "Scene":
        """Return an import's scene with the commands, friction and weight that its grasp has been given
        since."""
        model, data = self._simulation()
        mechanics, imported = self._mechanics, self._settings.imported
        assert imported is not None
        stated, commands = imported_grasp(mechanics, imported, []), grasp.commands
        rows = {row: commands[name] for row, name in stated.commands.items() if name in commands}
        mechanics.forces.command(model, data, rows)
        frictions: Mapping[str, float] = {c.name.partition("/")[0]: c.friction for c in grasp.contacts}
        everywhere = grasp.contacts[0].friction if len(set(frictions.values())) == 1 else None
        if stated.grasp is None or [c.friction for c in stated.grasp.contacts] != [
            c.friction for c in grasp.contacts
        ]:
            for geom, link in enumerate(mechanics.names.links[:-1]):
                friction = frictions.get(link.partition("/")[0], everywhere)
                model.geom_friction[geom, 0] = model.geom_friction[geom, 0] if friction is None else friction
        model.body_gravcomp[self._body] = not grasp.base.any()
        if grasp.mass and grasp.base.any():
            model.body_mass[self._body], model.opt.gravity = grasp.mass, grasp.base[:3] / grasp.mass
            mujoco.mj_setConst(model, mujoco.MjData(model))
        return self._changed(
            model, data, replace(self._settings, imported=replace(imported, mass=grasp.mass))
        )

    def _unit_inertia(self) -> Array:
        return unit_inertia(self._mechanics)

    def _finished(self, grasp: Grasp, meshes: bool, segment: Segment) -> Grasp:
        """Return a grasp of this scene with its weight, and with the shapes at the end of a segment."""
        weight, is_weight = (grasp.mass or 0.0) * STANDARD_GRAVITY, not self.base[3:].any()
        is_weight &= abs(np.linalg.norm(self.base) - weight) < 1e-3 * weight
        drawing = posed_meshes(self._mechanics, segment, segment.states[segment.count - 1]) if meshes else ()
        return replace(grasp, down=tuple(self.base[:3]) if is_weight else None, meshes=drawing)

    def _rest(self) -> Segment:
        follower.warm_up()
        loading = Loading(np.zeros(6), 0.0, self.base, 0.05, math.radians(15), 0.01, 0.0)
        path = follower.come_to_rest(self._mechanics, loading, clock.now() + _SETTLING_SECONDS)
        if path.doubt == INTERRUPTED:
            raise KeyboardInterrupt
        if path.doubt or path.outcome != HELD:
            raise InputError(
                f"{self.name!r} does not come to rest: {path.doubt or how_lost(self._mechanics, path)}"
            )
        return path.segments[-1]


def _actuator_names(model: Any, geared: bool | Collection[str]) -> list[str]:
    if geared is False:
        return []
    names = [name_of(model, "actuator", a) for a in range(len(model.actuator_trntype))]
    if isinstance(geared, bool | np.bool_):
        return names if geared else []
    if isinstance(geared, str) or not isinstance(geared, Collection):
        raise InputError(f"geared must be True, False or a list of actuators' names, not {geared!r}")
    for name in geared:
        if name not in names:
            raise InputError(f"geared: {unknown_name('actuator', name, names)}")
    return list(geared)
