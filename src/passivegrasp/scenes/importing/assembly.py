"""A hand and an object as one MuJoCo model, from which the scene of any pose is made."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import mujoco
import numpy as np

from passivegrasp.hands.body import Body
from passivegrasp.hands.hand import Hand
from passivegrasp.hands.mechanism.enums import EQUALITY, OBJECT, TRANSMISSION
from passivegrasp.hands.mechanism.versions import control_addresses
from passivegrasp.hands.pose import Pose
from passivegrasp.model.values import Array
from passivegrasp.scenes.contacts.solids import Solids
from passivegrasp.scenes.forces.actuators import Actuators
from passivegrasp.scenes.forces.rows import resting_efforts
from passivegrasp.scenes.importing.physics import apply_physics
from passivegrasp.scenes.scene import Scene
from passivegrasp.scenes.settings import GIVE, ImportSettings, Settings
from passivegrasp.scenes.snapshot import private_model, state_of

_LEAST_FORCE = 15.0  # N for each metre of the hand's size: contacts are at least firm enough for this
_UNKNOWN_MASS = 0.1  # kg, which MuJoCo needs; it has no weight

Controls = tuple[Array, Array]  # MuJoCo's `ctrl` and `act`
_FIRMER = 50.0  # a contact than a servo, and at most than it would otherwise be

_hand_solids: WeakKeyDictionary[Hand, dict[bool, Solids]] = WeakKeyDictionary()


class Assembly:
    """`closing` has the direction in which each of the hand's actuators is to move, or 0.

    Poses are in the grasp's frame. A *qpos* is MuJoCo's, with the object's pose as its last seven numbers.
    """

    def __init__(
        self,
        hand: Hand,
        body: Body,
        centre: Array,
        closing: Array,
        options: Mapping[str, Any],
        stating: ImportSettings,
        notes: list[str],
    ) -> None:
        self.hand, self.body, self.centre, self.closing = hand, body, centre, closing
        self.model = model = copy.copy(hand._model)
        root, mass = model.nbody - 1, stating.mass or _UNKNOWN_MASS
        model.body_mass[root], model.body_ipos[root], model.body_gravcomp[root] = (
            mass,
            centre,
            stating.mass is None,
        )
        model.body_inertia[root] = mass * body._shape.size**2 / 18
        mujoco.mj_setConst(model, mujoco.MjData(model))
        geared, stiffness, adhesion = apply_physics(model, hand, closing, options, stating.mass, notes)
        made, hulls = _hand_solids.setdefault(hand, {}), bool(options.get("hulls"))
        if hulls not in made:
            made[hulls] = Solids(
                {p.geom: (p.shape.hull if hulls else p.shape).of_a_link for p in hand._parts}
            )
        self.solids = made[hulls], Solids({model.ngeom - 1: body._shape})
        imported = replace(stating, contact_stiffness=stiffness, adhesion=adhesion)
        self.settings = Settings(label=body.name, geared=geared, imported=imported)

    def qpos(self, q: Array, pose: Pose) -> Array:
        qpos = self.model.qpos0.copy()
        qpos[self.hand._mechanism.addresses], qpos[-7:] = q, np.append(pose.position, pose._wxyz)
        return qpos

    def joint_values(self, qpos: Array) -> Array:
        return qpos[self.hand._mechanism.addresses]

    def object_pose(self, qpos: Array) -> Pose:
        return Pose(qpos[-7:-4], wxyz=qpos[-4:])

    @property
    def stating(self) -> ImportSettings:
        assert self.settings.imported is not None
        return self.settings.imported

    @property
    def furthest(self) -> float:
        """How far the fingers may move the object, in m, before it counts as squeezed out."""
        return min(self.body._shape.size, self.hand._size) / 2

    def rows(self, row_of: Mapping[int, int]) -> list[int]:
        """Return the row of each of the hand's actuators, or −1, from those of the model's."""
        wirings = self.hand._mechanism.wirings
        return [next((row_of[a] for a in wiring.members if a in row_of), -1) for wiring in wirings]

    def controls(self, qpos: Array, efforts: Array) -> tuple[Controls, Array]:
        """Return the controls that give the hand's actuators these efforts in a pose, and what they do
        give."""
        data, actuators, rows = self._actuators(qpos)
        actuators.command(
            data,
            {row: effort * (row == own[0]) for own, effort in zip(rows, efforts, strict=True) for row in own},
        )
        given = resting_efforts(actuators.read(data)[0])
        return (data.ctrl.copy(), data.act.copy()), np.array([given[own].sum() for own in rows])

    def efforts(self, qpos: Array, controls: Controls) -> Array:
        """Return what each of the hand's actuators gives in a pose."""
        data, actuators, rows = self._actuators(qpos)
        data.ctrl[:], data.act[:] = controls
        given = resting_efforts(actuators.read(data)[0])
        return np.array([given[own].sum() for own in rows])

    def _actuators(self, qpos: Array) -> tuple[Any, Actuators, list[list[int]]]:
        """Return data in a pose, its reader, and the rows of each of the hand's actuators, a servo first."""
        model = private_model(self.model, collides=False)
        data, cups = mujoco.MjData(model), np.flatnonzero(model.actuator_trntype == TRANSMISSION.BODY)
        data.qpos[:], inputs = qpos, control_addresses(model)[cups]
        data.ctrl[inputs] = model.actuator_ctrlrange[inputs, 1]  # suction is on
        mujoco.mj_forward(model, data)
        actuators = Actuators(model, data, self.settings.geared)
        members = [
            {actuators.row_of[a] for a in w.members if a in actuators.row_of}
            for w in self.hand._mechanism.wirings
        ]
        return (
            data,
            actuators,
            [sorted(rows, key=lambda row: (actuators.types[row] != "servo", row)) for rows in members],
        )

    def firm_for(self, qpos: Array, efforts: Array) -> None:
        """Make the contacts so stiff that the largest of these efforts presses them in by a hair.

        A stiff servo would lose much of its effort even so, and gets firmer contacts.
        """
        mechanism, settings = self.hand._mechanism, self.stating
        arms = mechanism.posture(mujoco.MjData(mechanism.model), self.joint_values(qpos)).actuator_arms
        leverage = np.linalg.norm(arms / np.where(mechanism.prismatic, 1.0, self.hand._size / 5), axis=1)
        force = max(
            [_LEAST_FORCE * self.hand._size, *np.abs(efforts) * leverage, *settings.adhesion.values()]
        )
        data, actuators, rows = self._actuators(qpos)
        gains = np.where(
            [kind == "servo" for kind in actuators.types], actuators.read(data)[0]["stiffness"], 0
        )
        servos = np.array([gains[own].sum() for own in rows]) * leverage**2 * (efforts != 0)
        firmness = np.clip(_FIRMER * servos.max(initial=0.0), force / GIVE, _FIRMER * force / GIVE)
        self.settings = replace(self.settings, imported=replace(settings, firmness=float(f"{firmness:.3g}")))

    def scene(
        self,
        frame: Pose,
        qpos: Array,
        controls: Controls | None = None,
        *,
        down: Array | bool = True,
        friction: float = 1.0,
    ) -> Scene:
        """Return the scene with the hand in a `frame`, and with a share of the friction.

        `down` may turn gravity another way, or switch it off.
        """
        model = self._placed(frame, qpos)
        model.geom_friction[:, :2] *= friction
        model.opt.gravity = (
            model.opt.gravity * down if isinstance(down, bool) else np.linalg.norm(model.opt.gravity) * down
        )
        data = mujoco.MjData(model)
        data.qpos[:] = qpos
        if controls is not None:
            data.ctrl[:], data.act[:] = controls
        return Scene._of(model, state_of(model, data), model.nbody - 1, self.settings, self.solids)

    def _placed(self, frame: Pose, qpos: Array) -> Any:
        """Return the model with all that is fixed to the world moved, and its arm's idle joints pinned."""
        model, mechanism = copy.copy(self.model), self.hand._mechanism
        held = mechanism.joint_ids[(mechanism.wrist & ~mechanism.driven) | mechanism.props]
        model.jnt_limited[held], model.jnt_range[held] = 1, qpos[model.jnt_qposadr[held], None] + (0.0, 1e-9)
        model.body_pos[-1], model.body_quat[-1], model.qpos0[-7:] = qpos[-7:-4], qpos[-4:], qpos[-7:]
        if not frame.position.any() and (frame.rotation == np.eye(3)).all():
            return model
        wxyz, fixed = (
            frame._wxyz,
            {"body": model.body_parentid, "geom": model.geom_bodyid, "site": model.site_bodyid},
        )
        for kind, parents in fixed.items():
            positions, rotations = getattr(model, f"{kind}_pos"), getattr(model, f"{kind}_quat")
            for k in np.flatnonzero(parents == 0)[slice(1, -1) if kind == "body" else slice(None)]:
                positions[k] = frame.apply(positions[k])
                mujoco.mju_mulQuat(rotations[k], wxyz, rotations[k].copy())
                if kind != "body":
                    getattr(model, f"{kind}_sameframe")[k] = 0
        for k in np.flatnonzero((model.eq_objtype == OBJECT.BODY) & (model.eq_obj1id * model.eq_obj2id == 0)):
            welds = model.eq_type[k] == EQUALITY.WELD  # MuJoCo keeps a weld's anchor on its second body
            if not (model.eq_obj2id if welds else model.eq_obj1id)[k]:
                model.eq_data[k, :3] = frame.apply(model.eq_data[k, :3])
            model.eq_data[k, 3:10] = 0
        mujoco.mj_setConst(model, mujoco.MjData(model))
        return model
