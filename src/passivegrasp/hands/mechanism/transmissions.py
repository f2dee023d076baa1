"""The kinematics of a hand: its joints, actuators and couplings, as arrays over the hinges and slides."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mujoco
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from passivegrasp.hands.mechanism import versions
from passivegrasp.hands.mechanism.actuators import find_actuators
from passivegrasp.hands.mechanism.enums import DISABLE, EQUALITY, JOINT, OBJECT
from passivegrasp.model.values import Array

NARROW_TENDON = 0.15  # a tendon limited to this share of its travel is how models write a coupling
NARROWEST_RANGE = 1e-7  # rad or m: a joint with less is pinned
RANK_TOLERANCE = 1e-6  # smaller singular values of coupling rows are zero

Mask = NDArray[np.bool_]


class Posture(NamedTuple):
    """A mechanism's first-order motion in one pose. *Coordinates* are the joints, then the tendons."""

    origins: Array  # (joints, 3), in the model's frame
    axes: Array  # (joints, 3)
    lengths: Array  # (coordinates,)
    arms: Array  # (coordinates, joints)
    actuator_arms: Array  # (actuators, joints)
    couplings: Array  # (rows, joints): motions keep these products zero; each row's largest entry is 1 or -1
    errors: Array  # (rows,): how far the pose is from keeping each
    coupling_names: list[str]


class Mechanism:
    """The joints `joint_ids` of a model, which is changed so that equalities are its only constraints.

    Attributes:
        joints, coordinates: The names of the joints, and of the joints and then the tendons.
        low, high: (coordinates,) limits, in rad or m; infinite where there is none.
        sprung: (coordinates,) which have a spring.
        reference: (joints,) the model's zero pose, within the limits.
        parents, last_joints: The joint before each joint and before each body; -1 is the palm.
        chains: (joints + 1, joints) the joints from the palm up to each. The last row is the palm's.
        props: The joints of other things in the file: bodies that no motor, spring or coupling acts on.
        pinned: The joints whose limits leave them no travel.
        tips, wrist: Of the rest, those with no joint beyond them, and those that carry all of several tips.
        bands: The coordinates of the tendons whose narrow range makes them couplings.
        followers: The joints that mimic another.
        driven_joints: (actuators, joints) which joints each actuator acts on; `driven` is their union.
    """

    def __init__(self, model: Any, joint_ids: Sequence[int]) -> None:
        ids = np.array(joint_ids, int)
        self.model, self.addresses, self.dofs = model, model.jnt_qposadr[ids], model.jnt_dofadr[ids]
        self.joint_ids = ids
        self.joints = [model.joint(j).name or f"joint{j}" for j in ids]
        self.coordinates = self.joints + [model.tendon(t).name or f"tendon{t}" for t in range(model.ntendon)]
        self.prismatic = model.jnt_type[ids] == JOINT.SLIDE
        self._read_limits()
        self.sprung = versions.spring_polynomials(model, ids).any(axis=1)
        self.sprung &= not model.opt.disableflags & versions.SPRINGS_DISABLED
        self._trace_tree(ids.tolist())
        self.followers = self._followers(ids.tolist())
        self.actuators, self.wirings = find_actuators(model, ids.tolist(), self.coordinates)
        self._keep_only_equalities()
        self._take_narrow_tendons_as_couplings()
        self._wired = np.array([wiring.coordinate for wiring in self.wirings], int)
        self._wiring_signs = np.array([wiring.sign for wiring in self.wirings], float)
        self._equality_names = [self._equality_name(k) for k in range(model.neq)]
        posture = self.posture(mujoco.MjData(model), self.reference)
        self.driven_joints = posture.actuator_arms != 0
        self.driven = np.asarray(self.driven_joints.any(axis=0))
        self._find_fingers(posture)

    def move(self, data: Any, q: Array) -> None:
        """Pose the bodies of `data` at the joint values `q`, and compute nothing else."""
        data.qpos[self.addresses] = q
        mujoco.mj_kinematics(self.model, data)

    def posture(self, data: Any, q: Array | None = None) -> Posture:
        """Pose `data` at the joint values `q`, or as it stands, and return the posture."""
        model = self.model
        self.move(data, data.qpos[self.addresses] if q is None else q)
        mujoco.mj_comPos(model, data)  # Jacobians are zero without it
        lengths, arms = data.qpos[self.addresses], np.eye(len(self.joints))
        if model.ntendon:
            mujoco.mj_tendon(model, data)
            lengths = np.concatenate([lengths, data.ten_length])
            arms = np.concatenate([arms, versions.tendon_jacobian(model, data)[:, self.dofs]])
        return Posture(
            data.xanchor[self.joint_ids],
            data.xaxis[self.joint_ids],
            lengths,
            arms,
            self._actuator_arms(data, arms),
            *self._couplings(data, lengths, arms),
        )

    def jacobians(self, posture: Posture, points: Array, joints: NDArray[np.intp]) -> Array:
        """Return (points, 3, joints): the motions of points whose last joints are `joints`."""
        turning = np.cross(posture.axes, points[:, None] - posture.origins)
        columns = np.where(self.prismatic[:, None], posture.axes, turning)
        return (columns * self.chains[joints, :, None]).transpose(0, 2, 1)

    def linkages(self, posture: Posture) -> NDArray[np.intp]:
        """Return a number for each joint, which those of one finger, or of coupled fingers, share."""
        ties = np.vstack([self.chains & ~self.wrist, np.abs(posture.couplings) > 1e-9]).astype(float)
        return connected_components(ties.T @ ties)[1] if ties.size else np.zeros(0, np.intp)

    def named_arms(self, row: Array) -> dict[str, float]:
        """Return the moment arms in a row that are more than rounding noise, by joint."""
        return {
            self.joints[j]: float(row[j])
            for j in np.flatnonzero(np.abs(row) > 1e-9 * np.abs(row).max(initial=0))
        }

    def _actuator_arms(self, data: Any, arms: Array) -> Array:
        if (self._wired < 0).any():  # their moments are the last rows, counted from the end
            mujoco.mj_transmission(self.model, data)
            moments = versions.dense_rows(
                data.actuator_moment,
                data.moment_rownnz,
                data.moment_rowadr,
                data.moment_colind,
                self.model.nv,
            )
            arms = np.concatenate([arms, moments[::-1, self.dofs]])
        return arms[self._wired] * self._wiring_signs[:, None]

    def _couplings(self, data: Any, lengths: Array, arms: Array) -> tuple[Array, Array, list[str]]:
        """Return the independent rows of the narrow tendons and the equalities, their errors and names."""
        model = self.model
        if not (self.bands or model.neq):
            return arms[:0], lengths[:0], []
        rows, errors = arms[self.bands], lengths[self.bands] - np.clip(lengths[self.bands], *self.band_ranges)
        names = [self.coordinates[k] for k in self.bands]
        if model.neq:
            mujoco.mj_makeConstraint(model, data)
            rows = np.concatenate([rows, data.efc_J.reshape(-1, model.nv)[: data.ne, self.dofs]])
            errors = np.concatenate([errors, data.efc_pos[: data.ne]])
            names += [self._equality_names[k] for k in data.efc_id[: data.ne].tolist()]
        kept = independent_rows(rows)
        sizes = np.abs(rows[kept]).max(axis=1, initial=0)
        return rows[kept] / sizes[:, None], errors[kept] / sizes, [names[k] for k in kept]

    def _read_limits(self) -> None:
        model, ids = self.model, self.joint_ids
        limited = np.append(model.jnt_limited[ids], model.tendon_limited)[:, None]
        ranges = np.vstack([model.jnt_range[ids], model.tendon_range])
        self.low, self.high = np.where(limited, ranges, [-np.inf, np.inf]).T.copy()
        self.reference = np.clip(model.qpos0[self.addresses], self.low[: len(ids)], self.high[: len(ids)])

    def _keep_only_equalities(self) -> None:
        options = self.model.opt
        own = DISABLE.EQUALITY | DISABLE.CONSTRAINT | DISABLE.ACTUATION | DISABLE.CLAMPCTRL
        options.disableflags &= own | versions.SPRINGS_DISABLED
        options.disableflags |= DISABLE.CONTACT | DISABLE.LIMIT | DISABLE.FRICTIONLOSS
        options.enableflags, options.jacobian = 0, mujoco.mjtJacobian.mjJAC_DENSE

    def _trace_tree(self, ids: list[int]) -> None:
        """Find each joint's parent and each body's last joint; -1 is the palm."""
        model, index = self.model, {joint: j for j, joint in enumerate(ids)}
        self.parents, self.last_joints = np.full(len(ids), -1), np.full(model.nbody, -1)
        self.chains = np.zeros((len(ids) + 1, len(ids)), bool)  # the joints from the palm up to each
        for body in range(1, model.nbody):
            last = self.last_joints[model.body_parentid[body]]
            for joint in range(model.body_jntadr[body], model.body_jntadr[body] + model.body_jntnum[body]):
                if (j := index.get(joint)) is not None:
                    self.parents[j], self.chains[j] = last, self.chains[last]
                    self.chains[j, j], last = True, j
            self.last_joints[body] = last

    def _find_fingers(self, posture: Posture) -> None:
        roots, coupled = (
            self.model.body_rootid[self.model.jnt_bodyid[self.joint_ids]],
            posture.couplings.any(axis=0),
        )
        sprung = np.asarray(self.sprung)
        worked = np.isin(roots, roots[self.driven | coupled | sprung[: len(roots)]])
        self.props = np.asarray(~worked & worked.any())
        self.pinned = (self.high - self.low)[: len(roots)] < NARROWEST_RANGE
        self.tips = np.setdiff1d(np.flatnonzero(~self.props), self.parents)
        self.wrist = np.asarray(self.chains[self.tips].all(axis=0) & (len(self.tips) > 1))

    def _take_narrow_tendons_as_couplings(self) -> None:
        data = mujoco.MjData(self.model)
        mujoco.mj_fwdPosition(self.model, data)
        self.bands: list[int] = (len(self.joints) + np.flatnonzero(narrow_tendons(self.model, data))).tolist()
        self.band_ranges = np.array([self.low[self.bands], self.high[self.bands]])
        self.low[self.bands], self.high[self.bands] = -np.inf, np.inf

    def _followers(self, ids: list[int]) -> set[int]:
        model = self.model
        if model.opt.disableflags & (DISABLE.EQUALITY | DISABLE.CONSTRAINT):
            return set()
        mimics = (model.eq_type == EQUALITY.JOINT) & (model.eq_active0 != 0)
        return {ids.index(joint) for joint in model.eq_obj1id[mimics] if joint in ids}

    def _equality_name(self, k: int) -> str:
        model = self.model
        first = (
            mujoco.mj_id2name(model, _equality_object(model, k), int(model.eq_obj1id[k])) or f"equality{k}"
        )
        is_loop = model.eq_type[k] in (EQUALITY.CONNECT, EQUALITY.WELD)
        return model.equality(k).name or f"{first}_{'loop' if is_loop else 'mimic'}"


def narrow_tendons(model: Any, data: Any) -> Mask:
    """Return which tendons have so narrow a range that it stands for a coupling."""
    spans = np.where(model.jnt_limited, np.ptp(model.jnt_range, axis=1), np.pi).clip(None, np.pi)
    travels = np.abs(versions.tendon_jacobian(model, data)) @ spans[model.dof_jntid]
    return (model.tendon_limited > 0) & (np.ptp(model.tendon_range, axis=1) < NARROW_TENDON * travels)


def independent_rows(rows: Array) -> list[int]:
    """Return the indices of rows that span the rest. A planar loop, for one, has three rows of rank two."""
    sizes = np.linalg.norm(rows, axis=1)
    rest, kept = rows.copy(), []
    for _ in range(min(rows.shape)):
        left = np.linalg.norm(rest, axis=1)
        left[left <= RANK_TOLERANCE * np.maximum(sizes, 1e-3 * sizes.max())] = 0
        if not left.any():
            break
        kept.append(int(left.argmax()))
        direction = rest[kept[-1]] / left[kept[-1]]
        rest -= np.outer(rest @ direction, direction)
    return sorted(kept)


def _equality_object(model: Any, k: int) -> int:
    kinds = {EQUALITY.JOINT: OBJECT.JOINT, EQUALITY.TENDON: OBJECT.TENDON}
    return int(kinds.get(int(model.eq_type[k]), model.eq_objtype[k]))
