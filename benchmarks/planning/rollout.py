"""Run a plan in plain MuJoCo, on the actuators of the hand's own file.

Only the grasp's `hand` block is used.
"""

from pathlib import Path
from typing import Any

import mujoco
import numpy as np

import passivegrasp as pg
from benchmarks.validation.pushing import AXES, drive, is_lost, pose_of, pushed_load, without_creep
from passivegrasp.hands.mechanism.versions import delete
from passivegrasp.model.values import Array

CAP = 100.0  # N


def weakest_load(
    hand_file: Path, pieces: list[Array], grasp: pg.Grasp, weakest: Array, friction: float
) -> float:
    """Return the least load that loses the object, of the six axes and one more; or 0 if the plan does not
    run."""
    hand = grasp.hand
    assert hand is not None and hand.pregrasp is not None and hand.controls is not None
    start = pg.Pose(hand.position, wxyz=hand.wxyz).inverse()
    model = _model(hand_file, pieces, start, np.array(grasp.center_of_mass), friction)
    data, body = mujoco.MjData(model), model.body("object").id
    for name, value in hand.pregrasp.items():
        data.joint(name).qpos = value
    mujoco.mj_forward(model, data)
    planned, stages = (
        pose_of(data, body),
        [[stage[model.actuator(k).name] for k in range(model.nu)] for stage in hand.controls],
    )
    if data.contact.dist.min(initial=0) < -1e-3:
        return 0.0
    for before, after in zip(stages, [*stages[1:], stages[-1]], strict=True):
        drive(model, data, before, after, 1.0, parts=100)
    load = CAP * (not is_lost(data, body, planned))
    for direction in (weakest[:3], *AXES):
        load = pushed_load(model, data, "object", start.rotation @ direction, load)
    return load


def _model(hand_file: Path, pieces: list[Array], pose: pg.Pose, centre: Array, friction: float) -> Any:
    spec = mujoco.MjSpec.from_file(str(hand_file))
    for key in list(spec.keys):
        delete(spec, key)
    body = spec.worldbody.add_body(name="object", pos=pose.position, quat=pose._wxyz)
    body.mass, body.ipos, body.inertia, body.explicitinertial = 0.1, centre, [1e-4] * 3, True
    body.add_freejoint()
    for k, points in enumerate(pieces):
        spec.add_mesh(name=f"piece {k}", uservert=points.ravel().tolist())
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=f"piece {k}")
    model = spec.compile()
    model.opt.timestep, model.opt.gravity, model.opt.impratio = 0.002, 0, 10
    model.opt.cone, model.opt.integrator = (
        mujoco.mjtCone.mjCONE_ELLIPTIC,
        mujoco.mjtIntegrator.mjINT_IMPLICITFAST,
    )
    model.geom_friction[:, 0], model.geom_solref[:], model.geom_solimp[:, :3] = (
        friction,
        (0.005, 1),
        (0.5, 0.99, 1e-4),
    )
    return without_creep(model)
