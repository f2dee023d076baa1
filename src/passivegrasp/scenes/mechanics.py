"""The stages of a scene: the one at its given pose, and the one after any motion."""

import threading
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import mujoco
import numpy as np

from passivegrasp.engines.local.following.mechanics import Certificate, Loading, Mechanics, Segment
from passivegrasp.engines.local.following.ramp import HELD, rest_under
from passivegrasp.engines.local.following.stage import CONTACT, JOINT_MOTION, LOAD, OBJECT, Records, Stage
from passivegrasp.hands.mechanism import versions
from passivegrasp.hands.mechanism.names import name_of, numbered
from passivegrasp.model.compiling import interruptibly
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.scenes.carrying import TIE, carry_over, joint_twists, move_object
from passivegrasp.scenes.contacts.simulated import SimulatedContacts
from passivegrasp.scenes.contacts.solids import Solids
from passivegrasp.scenes.contacts.source import ContactSource, Sizes
from passivegrasp.scenes.contacts.true_surfaces import TrueSurfaces
from passivegrasp.scenes.forces.joint_forces import JointForces
from passivegrasp.scenes.forces.loads import ConstantLoads
from passivegrasp.scenes.forces.rows import resting_efforts
from passivegrasp.scenes.linear_grasp import PartNames, linear_grasp
from passivegrasp.scenes.nudging import balanced
from passivegrasp.scenes.participants import choose_linkage, held_object
from passivegrasp.scenes.refusals import refuse_unmodelled
from passivegrasp.scenes.settings import Settings
from passivegrasp.scenes.verifying import is_equilibrium

_EXACT = 4e-8  # of the load or the largest pressure: a tenth of what the verifier accepts
_EXACT_ROUNDS = (6, 120)  # most states need two; for the rest, a nudge is usually the quicker way
_TIE_STIFFNESS = 100  # times that of the stiffest contact
# Of the reach. Without any, a gear would turn the roughness of a sliding surface into squeeze.
_BACKLASH = 0.125
_NO_LIMITS = np.zeros((0, 1))


class Configuration(NamedTuple):
    qpos: Array
    centre: Array  # of the object's mass


class SceneMechanics(Mechanics):
    """Owns a model and its data, which MuJoCo has computed, and poses them as it is asked.

    Attributes:
        first: The segment at the given pose, with a guess of its forces.
        look_ahead: The widest gap of a contact in later stages.
    """

    source: ContactSource

    def __init__(
        self, model: Any, data: Any, body: int, settings: Settings, solids: tuple[Solids, Solids] | None
    ) -> None:
        self.model, self.data, self._lock, self.rests = model, data, threading.Lock(), {}
        self.label = settings.label or name_of(model, "body", body)
        self.held = held = held_object(model, data, body, self.label, solids and solids[1].shapes)
        sizes = Sizes.of(held.radius)
        self.length, self.reach, self.look_ahead = sizes.length, sizes.reach, sizes.look_ahead
        self._free_joint = int(model.jnt_qposadr[model.body_jntadr[held.root]])
        start = Configuration(data.qpos.copy(), self._centre())
        if solids and settings.imported:
            self.source = TrueSurfaces(model, *solids, held, sizes, settings.imported)
        else:
            self.source = SimulatedContacts(model, data, held, sizes)
        if data.qvel.any():
            data.qvel[:] = 0
            mujoco.mj_fwdVelocity(model, data)
            mujoco.mj_fwdActuation(model, data)
            mujoco.mj_fwdAcceleration(model, data)
        self.forces = forces = JointForces(model, data, settings.geared, bool(solids))
        self.linkage = linkage = choose_linkage(
            model, data, held, start.centre, forces.arms, self.source.near_geoms(data)
        )
        refuse_unmodelled(model, data, held, linkage, lambda: versions.tendon_jacobian(model, data))
        self._roots = model.body_rootid[model.dof_bodyid[linkage.dofs]].astype(np.int64)
        twists = self._twists(start.centre)
        levers = np.concatenate(
            [[1.0] * 3, [self.length] * 3, np.where(twists[:, 3:].any(axis=1), self.length, 1.0)]
        )
        forces.keep(linkage.dofs, levers[6:])
        self._gears = np.flatnonzero(forces.gears)
        self._loads = ConstantLoads(model, data, held, linkage, forces.bias, twists, start.centre)
        self.source.attach(linkage, forces.suction)
        contacts, local = self.source.first(data, start.centre)
        if linkage.tied:
            ties = self._ties(contacts["stiffness"].max(initial=1e4))
            contacts, local = (
                np.concatenate([ties, contacts], dtype=CONTACT),
                np.vstack([np.zeros((len(ties), 4)), local]),
            )
        self.base, self.weight = self._loads.base, self._loads.weight
        constant = np.concatenate([self.base, self._loads.joint_bias(data, twists, start.centre)])
        stage = Stage(
            twists,
            linkage.parents,
            levers,
            contacts,
            forces.rows,
            forces.arms,
            constant,
            np.ones(6),
            np.zeros(6),
            _NO_LIMITS,
        )
        state = np.concatenate([np.zeros(1 + len(levers)), local.ravel(), resting_efforts(forces.rows)])
        self.first = Segment.starting(stage, state, start)

    def first_segment(self, loading: Loading) -> Segment:
        first = self.first
        stage = first.stage._replace(constant=np.concatenate([loading.base, first.stage.constant[6:]]))
        return Segment.starting(self._with_backlash(stage, first.states[0], 1.0), first.states[0], first.pose)

    def loaded(self, stage: Stage, state: Array, loading: Loading) -> Stage:
        """Gears hold from where they have come to rest, as in a first-order grasp."""
        return self._with_backlash(stage, state, 0.0)

    def next_segment(
        self, segment: Segment, state: Array, controls: Array | None = None, *, keeping: bool = False
    ) -> Segment:
        """With `controls`, the actuators take those from here on."""
        model, data, old, offset = self.model, self.data, segment.stage, np.empty(6)
        with self._lock:
            pose = self._posed(segment, state, offset)
            mujoco.mj_comPos(model, data)
            twists, arms, constant = self._twists(pose.centre), old.arms, old.constant
            found = self.source.find(data, pose.centre, self.look_ahead)
            contacts, rows, start = interruptibly(
                carry_over, found, old, state, self.source.exact, bool(keeping)
            )
            if controls is not None:
                data.ctrl[:] = controls
                self.forces.settle(data)
            if self.forces.curved or controls is not None:
                arms = self.forces.reread(data, rows, arms, controls is not None)
            if self._loads.change_with_the_pose:
                constant = np.concatenate([constant[:6], self._loads.joint_bias(data, twists, pose.centre)])
        stage = Stage(
            twists, old.parents, old.levers, contacts, rows, arms, constant, old.freedom, offset, _NO_LIMITS
        )
        return Segment.starting(stage, start, pose)

    def placed(self, qpos: Array, first: Segment | None = None) -> Segment:
        """Return the stage at any pose of an import, with no forces. `first` may stand in for its own."""
        first, at, moves = first or self.first, self._free_joint, np.empty(self.model.nv)
        mujoco.mj_differentiatePos(self.model, moves, 1.0, first.pose.qpos, qpos)
        start, centre = first.pose.qpos.copy(), np.empty(3)
        start[at : at + 7] = qpos[at : at + 7]
        mujoco.mju_rotVecQuat(centre, self.held.local_centre, qpos[at + 3 : at + 7])
        stage = first.stage._replace(contacts=first.stage.contacts[:0])
        state = np.concatenate([np.zeros(JOINT_MOTION), moves[self.linkage.dofs], np.zeros(len(stage.rows))])
        segment = self.next_segment(
            Segment(stage, state[None], 1, Configuration(start, centre + qpos[at : at + 3])), state
        )
        segment.stage.rows["travel"][self._gears] = 0.0
        return segment

    def commanded(self, qpos: Array, efforts: Mapping[int, float]) -> tuple[Array, Array]:
        """Return the controls that give some rows these efforts in a pose, as far as they can; and all rows'
        efforts."""
        with self._lock:
            self.data.qpos[:] = qpos
            for step in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_tendon, mujoco.mj_transmission):
                step(self.model, self.data)
            kept = self.data.ctrl.copy(), self.data.act.copy()
            given, controls = self.forces.command_own(self.data, efforts), self.data.ctrl.copy()
            self.data.ctrl[:], self.data.act[:] = kept
        return controls, given

    def given_way(self, segment: Segment) -> str | None:
        if not len(self._gears):
            return None
        rows = segment.stage.rows[self._gears]
        back = np.where(
            rows["command"] == 0, np.abs(rows["travel"]), -np.sign(rows["command"]) * rows["travel"]
        )
        k = (back := back * rows["lever"]).argmax()
        return (
            f"the motor {self.names.rows[self._gears[k]]!r} is driven back, at its effort limit"
            if back[k] > 1.5 * self.reach
            else None
        )

    def configuration(self, segment: Segment, state: Array) -> Configuration:
        """Return where a state has everything."""
        with self._lock:
            return self._posed(segment, state, np.empty(6))

    def posed_data(self, segment: Segment, state: Array) -> Any:
        """Return an `MjData` of its own, with the kinematics of a state."""
        data = mujoco.MjData(self.model)
        data.qpos[:], data.mocap_pos[:], data.mocap_quat[:] = (
            self.configuration(segment, state).qpos,
            self.data.mocap_pos,
            self.data.mocap_quat,
        )
        mujoco.mj_kinematics(self.model, data)
        return data

    def certify(self, segment: Segment, state: Array, walks: Records, loading: Loading) -> Certificate | None:
        wrench, chains, exact_walks = (
            loading.base + state[LOAD] * loading.direction,
            self.linkage.chains,
            walks.copy(),
        )
        exact_walks[0]["balance"], exact_walks[0]["reach"] = _EXACT, 4 * self.reach
        for rounds in _EXACT_ROUNDS:
            exact_walks[0]["rounds"] = rounds
            outcome, result = rest_under(segment.stage, exact_walks, state, state[LOAD])
            found: tuple[Segment, Array] | None = segment, result
            if outcome != HELD:
                outcome, result = rest_under(segment.stage, walks, state, state[LOAD])
                found = balanced(segment, result, wrench, self.reach, chains) if outcome == HELD else None
            if found and is_equilibrium(chains, found[0].stage, found[1], wrench, walks[0]["floor"]):
                return partial(self._stated, *found, wrench)
        return None

    def grasp_at_start(self) -> Grasp:
        return self._stated(self.first, self.first.states[0], self.base)[0]

    def _stated(self, segment: Segment, state: Array, wrench: Array) -> tuple[Grasp, Array]:
        return linear_grasp(self.names, self.linkage.chains, segment, state, wrench)

    @cached_property
    def names(self) -> PartNames:
        model, forces, dofs = self.model, self.forces, self.linkage.dofs
        joints = [name_of(model, "joint", j) for j in model.dof_jntid[dofs].tolist()]
        names = numbered(
            joints + [f"{name}_motor" if name in joints else name or "friction" for name in forces.names]
        )
        bodies = [name_of(model, "body", body) for body in range(model.nbody)]
        # What is fixed to the world goes by its geom's name. The last name is that of the ties.
        links = [
            bodies[body] if body else name_of(model, "geom", g)
            for g, body in enumerate(model.geom_bodyid.tolist())
        ]
        types = [
            kind if name else "joint friction" for name, kind in zip(forces.names, forces.types, strict=True)
        ]
        return PartNames(
            self.label,
            self.held.mass or None,
            names[: len(joints)],
            names[len(joints) :],
            types,
            [*links, f"{self.label}/tie"],
        )

    def contact_names(self, stage: Stage) -> list[str | None]:
        pairs = zip(stage.contacts["shapes"][:, 0].tolist(), stage.contacts["pushed"].tolist(), strict=True)
        return [
            self.names.links[geom] if pushed == OBJECT and geom != TIE else None for geom, pushed in pairs
        ]

    def servo_names(self) -> dict[int, str]:
        return {k: name for k, name in enumerate(self.forces.names) if self.forces.types[k] == "servo"}

    def joint_names(self) -> list[str]:
        return self.names.joints

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _with_backlash(self, stage: Stage, state: Array, added: float) -> Stage:
        """Return a stage whose gears have no more than their backlash to go back by, from a state."""
        if not self.forces.gears.any():
            return stage
        rows, moved = stage.rows.copy(), stage.arms @ state[JOINT_MOTION : JOINT_MOTION + len(stage.parents)]
        signs, play = np.sign(rows["command"]) * self.forces.gears, _BACKLASH * self.reach / rows["lever"]
        rows["travel"] += signs * (added * play - np.maximum(signs * (rows["travel"] + moved) - play, 0.0))
        driven_back = self.forces.gears & (signs * (rows["travel"] + moved) <= 0)
        rows["travel"][driven_back] = -moved[driven_back]
        return stage._replace(rows=rows)

    def _ties(self, stiffness: float) -> Records:
        """Return six opposed pairs of frictionless contacts that tie the object to its joints."""
        ties = np.zeros(12, CONTACT)
        for k, tie in enumerate(ties):
            axis, side, sign = k // 4, 1 - (k & 2), 1 - 2 * (k & 1)
            tie["point"][(axis + 1) % 3], tie["normal"][axis], tie["tangent"][axis - 1] = (
                side * self.length,
                sign,
                1,
            )
        ties["link"], ties["pushed"], ties["shapes"], ties["grips"] = self.linkage.mount, OBJECT, TIE, 0
        ties["stiffness"] = _TIE_STIFFNESS * stiffness
        return ties

    def _posed(self, segment: Segment, state: Array, offset: Array) -> Configuration:
        """Pose the bodies as in a state, and write the object's shift and turn from rest into `offset`."""
        model, linkage, qpos, centre = (
            self.model,
            self.linkage,
            segment.pose.qpos.copy(),
            segment.pose.centre.copy(),
        )
        step, at = np.zeros(model.nv), self._free_joint
        step[linkage.dofs] = state[JOINT_MOTION : JOINT_MOTION + len(linkage.dofs)]
        mujoco.mj_integratePos(model, qpos, step, 1.0)
        free = np.zeros(7) if linkage.tied else qpos[at : at + 7]
        move_object(state, segment.stage.offset, self.held.local_centre, free, centre, offset)
        self.data.qpos[:] = qpos
        mujoco.mj_kinematics(model, self.data)
        return Configuration(qpos, self._centre() if linkage.tied else centre)

    def _centre(self) -> Array:
        root = self.held.root
        return self.data.xpos[root] + self.data.xmat[root].reshape(3, 3) @ self.held.local_centre

    def _twists(self, centre: Array) -> Array:
        twists = np.empty((len(self.linkage.dofs), 6))
        joint_twists(self.data.cdof, self.linkage.dofs, self.data.subtree_com, self._roots, centre, twists)
        return twists
