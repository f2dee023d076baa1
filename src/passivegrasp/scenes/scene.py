"""A snapshot of a MuJoCo simulation in which a hand holds an object."""

import math
import warnings
from collections.abc import Collection
from typing import Any

import mujoco
import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.moving import carrying
from passivegrasp.engines.local.following.moving.moving_contacts import MovingContacts
from passivegrasp.engines.local.following.moving.stages import Stages
from passivegrasp.engines.local.following.moving.stating import stated_grasp
from passivegrasp.engines.local.following.ramp import HELD
from passivegrasp.engines.local.following.stage import OBJECT, state_parts
from passivegrasp.engines.local.following.subject import Followable, Leg, Question
from passivegrasp.engines.outcome import INTERRUPTED
from passivegrasp.hands.snapshot import body_id, snapshot
from passivegrasp.model.compiling import announcing
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.queries.hold_result import how_lost
from passivegrasp.scenes.simulation_stages import SimulationStages

_NOTABLE_RUBBING = 0.25  # of the largest pressure on the object
_SETTLING_SECONDS = 20.0


class Scene(Followable):
    """A MuJoCo state with the physics that it states: servos, springs, friction, weight and soft contacts.

    It is a snapshot: `model` and `data` are copied, and may change afterwards. Pass it to `hold`, or take its
    `grasp()` for any other query. Everything is in SI units and in the world's frame.

    Args:
        model: A `mujoco.MjModel`.
        data: Its `mujoco.MjData`, at rest or nearly so.
        body: The object, by its body's name or id. Bodies that are fixed to it are part of it.
        geared: Actuators that cannot be driven backwards, by name, or True for all. Each keeps its present
            effort and holds any larger one, which MuJoCo cannot simulate.

    Raises:
        InputError: If there is no such body, it cannot move, or `data` has a NaN.

    Warns:
        GraspWarning: If the scene is still moving fast, or something that bears load is left out.
    """

    def __init__(
        self, model: Any, data: Any, body: str | int, *, geared: bool | Collection[str] = False
    ) -> None:
        model, data = snapshot(model, data, "Scene")
        _warm_up()
        stages = SimulationStages(model, data, body_id(model, body, "body"), geared)
        self._moving = MovingContacts(stages)
        for message in stages.notes:
            warnings.warn(message, GraspWarning, stacklevel=2)

    @property
    def name(self) -> str:
        """The object's name."""
        return self._moving.stages.label

    @property
    def base(self) -> Array:
        """The object's weight and the forces applied to it: (6,) in N, then N m about its centre of mass."""
        return self._moving.base.copy()

    def grasp(self, meshes: bool = True, *, settled: bool = False) -> Grasp:
        """Return the scene to first order: a `Grasp` whose contacts and normals stay as they are now.

        It has the scene's present forces at zero motion. Links within 3 mm of the object are contacts with a
        gap. A grasp has no load of its own, so add `base` to a query's load.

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
        stages = self._moving.stages
        leg = self._rest() if settled else stages.first
        state, on_object = leg.states[leg.count - 1], leg.stage.contacts["pushed"] == OBJECT
        if not on_object.any():
            raise InputError(
                f"nothing touches {self.name!r}; step the simulation until the fingers have closed"
            )
        forces = state_parts(leg.stage, state)[1]
        rubbing = np.abs(forces[:, 1:]).max(axis=1) * ~on_object
        if rubbing.max() > _NOTABLE_RUBBING * forces[on_object, 0].max():
            one, other = map(stages.shape_name, leg.stage.contacts["shapes"][rubbing.argmax()].tolist())
            message = (
                f"{one!r} rubs on {other!r}; a grasp keeps that friction constant, but hold(scene) follows it"
            )
            warnings.warn(message, GraspWarning, stacklevel=2)
        return stated_grasp(
            stages, self._moving.names, leg, state, stages.meshes(leg, state) if meshes else ()
        ).grasp

    def __repr__(self) -> str:
        return f"<Scene of {self.name!r}, {len(self._moving.stages.joint_names)} joints>"

    @classmethod
    def _of(cls, stages: Stages) -> "Scene":
        carrying.warm_up()
        scene = object.__new__(cls)
        scene._moving = MovingContacts(stages)
        return scene

    def _subject(self) -> MovingContacts:
        return self._moving

    def _rest(self) -> Leg:
        follower.warm_up()
        question = Question(np.zeros(6), 0.0, self.base, 0.05, math.radians(15), 0.01, 0.0)
        path = follower.come_to_rest(self._moving, question, clock.now() + _SETTLING_SECONDS)
        if path.doubt == INTERRUPTED:
            raise KeyboardInterrupt
        if path.doubt or path.outcome != HELD:
            raise InputError(
                f"{self.name!r} does not come to rest: {path.doubt or how_lost(self._moving, path)}"
            )
        return path.legs[-1]


@clock.loaded_once
def _warm_up() -> None:
    """Load or compile the kernels, on a ball in empty space."""
    model = mujoco.MjModel.from_xml_string(
        '<mujoco><worldbody><body><freejoint/><geom size="1"/></body></worldbody></mujoco>'
    )
    carrying.warm_up()
    with announcing("the reading of a scene", "2 seconds"):
        stages = SimulationStages(*snapshot(model, mujoco.MjData(model), "Scene"), 1, False)
        stages.after(stages.first, stages.first.states[0])
