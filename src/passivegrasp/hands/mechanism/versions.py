"""Read what the supported versions of MuJoCo store in different places."""

from functools import cache
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

from passivegrasp.hands.mechanism.enums import DISABLE
from passivegrasp.model.values import Array

SPRINGS_DISABLED = getattr(DISABLE, "SPRING", None) or DISABLE.PASSIVE


def control_addresses(model: Any) -> NDArray[np.intp]:
    """Return each actuator's first index in `data.ctrl`."""
    return getattr(model, "actuator_ctrladr", np.arange(len(model.actuator_trntype)))


def output_addresses(model: Any) -> NDArray[np.intp]:
    """Return each actuator's first index in `data.actuator_force`."""
    return getattr(model, "actuator_outadr", np.arange(len(model.actuator_trntype)))


def tendon_jacobian(model: Any, data: Any) -> Array:
    """Return the tendons' moment arms, (tendons, degrees of freedom)."""
    owner = model if hasattr(model, "ten_J_rownnz") else data
    if owner is data and not mujoco.mj_isSparse(model):
        return np.array(data.ten_J).reshape(model.ntendon, model.nv)
    return dense_rows(
        data.ten_J.ravel(), owner.ten_J_rownnz, owner.ten_J_rowadr, owner.ten_J_colind.ravel(), model.nv
    )


def dense_rows(entries: Array, counts: Any, starts: Any, columns: Any, width: int) -> Array:
    """Return one of MuJoCo's sparse matrices as a dense one."""
    rows = np.zeros((len(counts), width))
    if rows.size:
        mujoco.mju_sparse2dense(rows, entries, counts, starts, columns)
    return rows


def spring_polynomials(model: Any, joints: NDArray[np.intp]) -> Array:
    """Return the factors of stretch, stretch² and so on in the springs of joints, then of tendons."""
    linear = np.append(model.jnt_stiffness[joints], model.tendon_stiffness)[:, None]
    if not hasattr(model, "jnt_stiffnesspoly"):
        return linear
    return np.hstack([linear, np.vstack([model.jnt_stiffnesspoly[joints], model.tendon_stiffnesspoly])])


def actuator_moments(model: Any, data: Any) -> Array:
    """Return the actuators' moment arms, (outputs, degrees of freedom)."""
    return dense_rows(
        data.actuator_moment, data.moment_rownnz, data.moment_rowadr, data.moment_colind, model.nv
    )


def equality_jacobian(model: Any, data: Any) -> Array:
    """Return the rows of the active equalities, (rows, degrees of freedom)."""
    if not mujoco.mj_isSparse(model):
        return data.efc_J[: data.ne * model.nv].reshape(data.ne, model.nv).copy()
    counts, starts = data.efc_J_rownnz[: data.ne], data.efc_J_rowadr[: data.ne]
    return dense_rows(data.efc_J, counts, starts, data.efc_J_colind, model.nv)


@cache
def gap_widens_margin() -> bool:
    """Return whether contacts are reported out to `margin + gap`. Older versions stop at `margin`."""
    balls = '<geom size="1" gap="1"/><body pos="2.5 0 0"><freejoint/><geom size="1"/></body>'
    model = mujoco.MjModel.from_xml_string(f"<mujoco><worldbody>{balls}</worldbody></mujoco>")
    data = mujoco.MjData(model)
    mujoco.mj_fwdPosition(model, data)
    return bool(data.ncon)


def delete(spec: Any, element: Any) -> None:
    """Remove a geom, a mesh or the like from an `MjSpec`."""
    if hasattr(spec, "delete"):
        spec.delete(element)
    else:
        element.delete()


def share_frame(geom: Any, other: Any) -> None:
    """Put a geom of an `MjSpec` into the `<frame>` of another. Older versions do not tell which that is."""
    if getattr(other, "frame", None) is not None:
        geom.set_frame(other.frame)


def stated_rotation(geom: Any, degrees: bool, euler_order: str) -> Array:
    """Return the rotation of an `MjSpec`'s geom, in whichever way the file states it."""
    quaternion, matrix = np.array(geom.quat), np.empty(9)
    if int(geom.alt.type):  # older versions resolve it only while they compile
        spec = mujoco.MjSpec()
        spec.compiler.degree, spec.compiler.eulerseq = degrees, list(euler_order)
        site = spec.worldbody.add_site()
        for key in ("type", "axisangle", "xyaxes", "zaxis", "euler"):
            setattr(site.alt, key, getattr(geom.alt, key))
        quaternion = spec.compile().site_quat[0].copy()
    mujoco.mju_normalize4(quaternion)
    mujoco.mju_quat2Mat(matrix, quaternion)
    return matrix.reshape(3, 3)


def mesh_arrays(model: Any, mesh: int) -> tuple[Array, NDArray[np.int32]]:
    """Return the vertices and faces of a compiled mesh."""
    vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
    return vertices.astype(float), model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]]
