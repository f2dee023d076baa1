"""The label `success` beside DexGraspBench's test as a rollout in MuJoCo, on its published grasps."""

import time
from functools import partial
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from benchmarks.pages import duration, table
from passivegrasp.batch.questions import AXES, checked_questions
from passivegrasp.batch.running.row import label_row
from passivegrasp.batch.sources.dexgraspbench import Squeezed, benchmark_spec, dexgraspbench


def welded(spec: Any) -> Any:
    """Return the model with a free palm, which is welded to a mocap body as in the benchmark."""
    palm = spec.worldbody.first_body()
    palm.mocap = False
    palm.add_freejoint()
    wrist = spec.worldbody.add_body(name="wrist", mocap=True, pos=palm.pos)
    weld = spec.add_equality(type=mujoco.mjtEq.mjEQ_WELD, objtype=mujoco.mjtObj.mjOBJ_BODY)
    weld.name1, weld.name2, weld.data[:10] = wrist.name, palm.name, (0, 0, 0, 0, 0, 0, 1, 0, 0, 0)
    return spec.compile()


def passes(model: Any, record: Squeezed) -> bool:
    """Close once, and push along each axis for 2 s until the first failure."""
    data, start, stages = mujoco.MjData(model), np.array(record.object_pose), []
    for pose in reversed(record.hand_poses):
        data.qpos[:], offset = [*pose, *start], np.empty(3)
        mujoco.mju_rotVecQuat(offset, model.body("wrist").pos, data.qpos[3:7])
        data.qpos[:3] += offset
        mujoco.mj_fwdPosition(model, data)
        stages.insert(0, np.append(data.qpos[:7], data.actuator_length))
    body = model.body("object").id
    if data.contact.dist[(model.geom_bodyid[data.contact.geom] == body).any(axis=1)].min(initial=0) < -0.01:
        return False
    for step in (*np.linspace(*stages[:2], 11)[1:], *np.linspace(*stages[1:], 11)[1:]):
        data.mocap_pos[0], data.mocap_quat[0], data.ctrl[:] = step[:3], step[3:7], step[7:]
        mujoco.mj_step(model, data, 10)
    pushed = mujoco.MjData(model)
    for axis in AXES.values():
        mujoco.mj_copyData(pushed, model, data)
        pushed.xfrc_applied[body] = axis
        for _ in range(10):
            mujoco.mj_step(model, pushed, 50)
            shift, cosine = np.linalg.norm(pushed.qpos[-7:-4] - start[:3]), abs(pushed.qpos[-4:] @ start[3:])
            if shift > 0.05 or cosine < np.cos(np.radians(15 / 2)):
                return False
    return True


def disturbed(record: Squeezed, random: np.random.Generator) -> Squeezed:
    """Return a grasp with errors of 3 mm, 0.06 rad for the object and 0.04 rad for each joint."""
    pose, joints = np.array(record.object_pose), np.append(np.zeros(7), random.normal(0, 0.04, 22))
    pose[:3] += random.normal(0, 0.003, 3)
    mujoco.mju_quatIntegrate(pose[3:], random.normal(0, 0.06, 3), 1.0)
    return Squeezed(record.name, pose.tolist(), (record.hand_poses + joints).tolist())


def agreement(top: Path) -> str:
    """Times are the processor's, with the models compiled beforehand."""
    questions, random = (
        checked_questions("success", None, None, 100, 1e-3, None, 10),
        np.random.default_rng(1),
    )
    found: dict[str, list[tuple[bool | None, bool, float, float]]] = {"as published": [], "disturbed": []}
    models: dict[str, Any] = {}
    for record in dexgraspbench(top, top).records():
        source: Any = record.models[0]
        recipe: Any = record.recipe
        if source.fingerprint not in models:
            models = {source.fingerprint: (source.load(), welded(benchmark_spec(*source.load.args)))}
            label_row(partial(recipe.build, models[source.fingerprint], meshes=False), questions)
        both = models[source.fingerprint]
        for rows, each in zip(found.values(), (recipe, disturbed(recipe, random)), strict=True):
            began = time.process_time()
            ours = label_row(partial(each.build, both, meshes=False), questions).get("success")
            between, theirs = time.process_time(), passes(both[1], each)
            rows.append((ours, theirs, between - began, time.process_time() - between))
    lines = []
    for name, rows in found.items():
        ours_time, their_time = np.mean([row[2:] for row in rows], axis=0)
        agree, false = np.mean([(ours == theirs, bool(ours) > theirs) for ours, theirs, *_ in rows], axis=0)
        shares = f"{100 * agree:.1f} %", f"{100 * false:.1f} %"
        lines.append((f"{len(rows)} {name}", *shares, duration(ours_time), f"{their_time / ours_time:.1f}×"))
    return table(["grasps", "agree", "false successes", "time", "gain"], lines)
