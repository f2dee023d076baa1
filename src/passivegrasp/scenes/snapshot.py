"""A private, checked copy of a user's MuJoCo simulation, with everything computed for its present state."""

import copy
from typing import Any

import mujoco
import numpy as np

from passivegrasp.hands.mechanism.enums import DISABLE, ENABLE
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.values import Array
from passivegrasp.scenes.forces.actuators import settle_activations
from passivegrasp.scenes.refusals import refuse_soft_object

_STATE = ("qpos", "qvel", "act", "ctrl", "qfrc_applied", "xfrc_applied", "mocap_pos", "mocap_quat")
_WHOLE_STATE = mujoco.mjtState.mjSTATE_INTEGRATION


def checked_state(model: Any, data: Any) -> Array:
    """Return all that MuJoCo needs to compute a user's `data` anew."""
    if not isinstance(model, mujoco.MjModel) or not isinstance(data, mujoco.MjData):
        raise InputError("Scene takes an MjModel, its MjData and the object's body, in that order")
    sizes = (len(data.qpos), len(data.geom_xpos), len(data.xpos), len(data.ctrl), len(data.eq_active))
    if sizes != (model.nq, model.ngeom, model.nbody, model.nu, model.neq):
        raise InputError("data belongs to another model")
    state = state_of(model, data)
    if not (np.abs(state) < mujoco.mjMAXVAL).all():
        _refuse_bad_numbers(data)
    return state


def state_of(model: Any, data: Any) -> Array:
    state = np.empty(mujoco.mj_stateSize(model, _WHOLE_STATE))
    mujoco.mj_getState(model, data, state, _WHOLE_STATE)
    return state


def private_model(model: Any, *, collides: bool) -> Any:
    """Return a copy of a model in which every body is awake and no control is late."""
    model = copy.copy(model)
    model.opt.enableflags &= ~getattr(ENABLE, "SLEEP", 0)
    model.opt.disableflags |= DISABLE.CONTACT * (not collides)
    if hasattr(model, "actuator_delay"):
        model.actuator_delay[:] = 0
    return model


def computed_data(model: Any, state: Array) -> Any:
    """Return data in a state, with its actuators' filters at rest, after `mj_forward`.

    After a step, the contacts and forces in a user's `data` are those of the step before.
    """
    data = mujoco.MjData(model)
    mujoco.mj_setState(model, data, state, _WHOLE_STATE)
    settle_activations(model, data)
    try:
        mujoco.mj_forward(model, data)
    except mujoco.FatalError as error:
        raise InputError(f"MuJoCo cannot compute this state: {error}") from None
    return data


def body_id(model: Any, body: Any, field: str) -> int:
    """Return the id of a body that is given by name or id."""
    if isinstance(body, str):
        found = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_BODY, body) if body else -1
        refuse_soft_object(model, found if found > 0 else body)
        if found <= 0:
            names = filter(None, (model.body(k).name for k in range(1, model.nbody)))
            raise InputError(f"{field}: {unknown_name('body', body, names)}")
        return int(found)
    if isinstance(body, bool) or not isinstance(body, int | np.integer) or not 0 < body < model.nbody:
        raise InputError(
            f"{field} must be a body's name, or its id from 1 to {model.nbody - 1}, not {body!r}"
        )
    refuse_soft_object(model, int(body))
    return int(body)


def _refuse_bad_numbers(data: Any) -> None:
    for field in _STATE:
        array = getattr(data, field)
        for place in np.argwhere(~(np.abs(array) < mujoco.mjMAXVAL))[:1].tolist():
            value = array[tuple(place)]
            raise InputError(
                f"data.{field}{place} is {'NaN' if np.isnan(value) else value}: the simulation has "
                "diverged, or "
                "was given a bad value; reset it, or use a state from before that"
            )
