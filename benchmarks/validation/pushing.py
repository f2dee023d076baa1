"""The reference: push the object in MuJoCo until it is lost."""

import copy
from typing import Any

import mujoco
import numpy as np

from passivegrasp.model.values import Array

AXES = np.array([sign * axis + 0.0 for axis in np.eye(3) for sign in (1, -1)])
MAX_SHIFT, MAX_TURN = 0.05, np.radians(15)
_PERIOD, _MOST_PERIODS, _STILL = (
    0.02,
    100,
    2e-3,
)  # s between looks at the object, looks under one load, and m/s


def is_lost(data: Any, body: int, start: tuple[Array, Array]) -> bool:
    turn = 2 * np.arccos(min(1.0, abs(data.xquat[body] @ start[1])))
    return bool(np.linalg.norm(data.xipos[body] - start[0]) > MAX_SHIFT or turn > MAX_TURN)


def pose_of(data: Any, body: int) -> tuple[Array, Array]:
    return data.xipos[body].copy(), data.xquat[body].copy()


def without_creep(model: Any) -> Any:
    """Return a copy whose sticking contacts stay put."""
    model = copy.copy(model)
    model.opt.noslip_iterations, model.opt.noslip_tolerance = 30, 1e-10
    return model


def pushed_load(model: Any, rest: Any, body: str, direction: Array, cap: float) -> float:
    """Return the force at which the object is lost, or the cap.

    It rises by 3 % at a time and waits for the object to stop, since a steady ramp goes on rising during a
    slip.
    """
    data, index, held = copy.copy(rest), model.body(body).id, 0.0
    start, speeds = pose_of(rest, index), data.qvel[model.body_dofadr[index] :][:6]
    while held < cap:
        load = min(max(1.03 * held, held + 0.05), cap)
        data.xfrc_applied[index, :3] = rest.xfrc_applied[index, :3] + load * direction
        for _ in range(_MOST_PERIODS):
            mujoco.mj_step(model, data, max(1, round(_PERIOD / model.opt.timestep)))
            if is_lost(data, index, start):
                return (held + load) / 2
            if np.linalg.norm(speeds[:3]) < _STILL and np.linalg.norm(speeds[3:]) < 20 * _STILL:
                break
        held = load
    return cap


def bears(model: Any, rest: Any, body: str, force: Array, seconds: float) -> bool:
    """Return whether the object stays while a force acts on it for a while."""
    data, index = copy.copy(rest), model.body(body).id
    start, steps = (
        (rest.xipos[index].copy(), rest.xquat[index].copy()),
        max(1, round(_PERIOD / model.opt.timestep)),
    )
    data.xfrc_applied[index, :3] = force
    for _ in range(round(seconds / _PERIOD)):
        mujoco.mj_step(model, data, steps)
        if is_lost(data, index, start):
            return False
    return True


def drive(model: Any, data: Any, start: Array, end: Array, seconds: float, parts: int = 10) -> None:
    """Move the controls evenly from `start` to `end`."""
    for control in np.linspace(start, end, parts):
        data.ctrl[:] = control
        mujoco.mj_step(model, data, round(seconds / parts / model.opt.timestep))
