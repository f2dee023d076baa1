"""Read a scene from an MJCF file and one of its keyframes, and write one as such a file."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from passivegrasp.files.mjcf_writer import mjcf_text
from passivegrasp.files.shipped import shipped_scenes
from passivegrasp.hands.mechanism.enums import DISABLE, JOINT
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.scenes.refusals import refuse_soft_object
from passivegrasp.scenes.scene import Scene
from passivegrasp.scenes.settings import TEXT_NAME, stored_settings
from passivegrasp.scenes.snapshot import computed_data, private_model, state_of
from passivegrasp.text.decoding import MOST_SCENE_BYTES, FilePath, read_bytes
from passivegrasp.text.inputs import note_input

_FIRM_REFERENCE, _FIRM_IMPEDANCE = (
    (0.004, 1.0),
    (0.95, 0.99, 1e-4),
)  # what MuJoCo needs to act as an import does


def load_scene(
    path: FilePath,
    body: str | None = None,
    keyframe: str | int | None = None,
    *,
    geared: bool | Collection[str] = False,
) -> Scene:
    """Read a scene from an MJCF file. It need not be at rest: `hold` lets it settle first.

    Args:
        path: The file, or the name of the shipped scene, `servo_hand`.
        body: The object's body. It may be left out if `save` wrote the file, or only one body has a free
            joint.
        keyframe: The state, by name or index. It may be left out if the file has at most one.
        geared: Actuators that cannot be driven backwards, by name, or True for all.

    Returns:
        The scene, in the file's world frame.

    Raises:
        InputError: If MuJoCo cannot read the file, or it has no such body or keyframe.
    """
    return _scene(*read_state(path, keyframe), body, geared, os.fspath(path))


def parse_scene(text: bytes, source: str) -> Scene:
    """Return the scene in the text that `scene_text` made."""
    model = _compiled(mujoco.MjModel.from_xml_string, text.decode(errors="replace"), source)
    return _scene(model, _keyframe_data(model, None, source), None, False, source)


def read_state(path: FilePath, keyframe: str | int | None) -> tuple[Any, Any]:
    """Return the model of an MJCF file, and its data at a keyframe."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of an MJCF file, not {type(path).__name__}")
    name = os.fspath(path)
    file = name if os.path.exists(name) else shipped_scenes().get(name, name)
    read_bytes(file, most_bytes=MOST_SCENE_BYTES)  # it names a missing file, and marks this one as an input
    model = _compiled(mujoco.MjModel.from_xml_path, os.fspath(file), name)
    spec, folder = mujoco.MjSpec.from_file(os.fspath(file)), Path(file).parent
    for mesh in spec.meshes:
        note_input(folder / spec.meshdir / mesh.file)
    return model, _keyframe_data(model, keyframe, name)


def scene_text(scene: Scene) -> str:
    """Return a scene as MJCF, after checking that MuJoCo computes the same forces from that."""
    model, data = scene._simulation()
    shapes = {} if scene._solids is None else scene._solids[0].shapes | scene._solids[1].shapes
    if shapes:
        model.opt.disableflags &= ~DISABLE.CONTACT
        model.opt.cone, model.opt.impratio, model.opt.noslip_iterations = (
            mujoco.mjtCone.mjCONE_ELLIPTIC,
            10,
            5,
        )
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        model.geom_solref[:], model.geom_solimp[:, :3] = _FIRM_REFERENCE, _FIRM_IMPEDANCE
    applied = {
        key: getattr(data, key).ravel().tolist()
        for key in ("qfrc_applied", "xfrc_applied")
        if getattr(data, key).any()
    }
    settings = replace(scene._settings, body=name_of(model, "body", scene._body), applied=applied)
    text = mjcf_text(model, data, shapes, {TEXT_NAME: settings.to_text()})
    written = _compiled(mujoco.MjModel.from_xml_string, text, "the scene cannot be saved")
    if not np.allclose(
        _still_forces(written, _keyframe_data(written, None, "")),
        _still_forces(model, data),
        rtol=1e-6,
        atol=1e-9,
    ):
        raise InputError(
            "the scene cannot be saved: it has an actuator or a passive force of a kind that is not written"
        )
    return text


def _still_forces(model: Any, data: Any) -> Any:
    data.qvel[:] = 0
    return computed_data(private_model(model, collides=False), state_of(model, data)).qfrc_smooth


def _scene(model: Any, data: Any, body: str | None, geared: bool | Collection[str], source: str) -> Scene:
    try:
        return Scene(
            model, data, body or stored_settings(model).body or _only_free_body(model), geared=geared
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _compiled(compile: Any, argument: str, source: str) -> Any:
    try:
        return compile(argument)
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"{source}: {' '.join(str(error).removeprefix('XML Error: ').split())}") from None


def _keyframe_data(model: Any, keyframe: str | int | None, source: str) -> Any:
    data = mujoco.MjData(model)
    keys = [mujoco.mj_id2name(model, mujoco.mjtObj.mjOBJ_KEY, k) or str(k) for k in range(model.nkey)]
    if keyframe is None and len(keys) > 1:
        raise InputError(
            f"{source}: there are several keyframes; choose one of: {', '.join(map(repr, keys))}"
        )
    if keyframe is not None or keys:
        wanted = keys[0] if keyframe is None else str(keyframe)
        if wanted not in keys and not (wanted.isdecimal() and int(wanted) < len(keys)):
            raise InputError(f"{source}: {unknown_name('keyframe', wanted, keys)}")
        mujoco.mj_resetDataKeyframe(model, data, keys.index(wanted) if wanted in keys else int(wanted))
    for key, values in stored_settings(model).applied.items():
        if key not in ("qfrc_applied", "xfrc_applied") or len(values) != getattr(data, key).size:
            raise InputError(f"{source}: its stored {key} no longer fits the model; save the scene again")
        getattr(data, key).flat = values
    return data


def _only_free_body(model: Any) -> int:
    free = model.jnt_bodyid[model.jnt_type == JOINT.FREE].tolist()
    if not free and model.nflex:
        refuse_soft_object(model, name_of(model, "flex", 0))
    if len(free) != 1:
        names = (repr(name_of(model, "body", body)) for body in free or range(1, min(model.nbody, 40)))
        raise InputError(f"name the object's body (--object), one of: {', '.join(names)}")
    return free[0]
