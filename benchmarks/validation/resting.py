"""Scenes in which a published hand rests on the body `object`, with no gravity. MuJoCo closes the hands."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mujoco
import numpy as np

from benchmarks.validation.pushing import drive
from passivegrasp.batch.sources.dexgraspbench import dexgraspbench
from passivegrasp.hands.mechanism.versions import delete


class Resting(NamedTuple):
    hand: str
    model: Any
    data: Any


class Menagerie(NamedTuple):
    """A hand's file, where an object goes and how large it is, and open and shut targets by a name's end."""

    file: str
    centre: tuple[float, float, float]
    radii: tuple[float, float]
    strokes: dict[str, tuple[float, float]]


HANDS = {
    "Allegro": Menagerie(
        "allegro_mjcf/right_hand.xml",
        (0.02, 0.0, 0.05),
        (0.025, 0.038),
        {
            "fa1": (0, 1.15),
            "fa2": (0, 1.1),
            "fa3": (0, 0.9),
            "tha0": (1.25, 1.3),
            "tha1": (0.3, 0.3),
            "tha2": (0, 0.9),
            "tha3": (0, 0.9),
        },
    ),
    "Shadow": Menagerie(
        "shadow_mjcf/right_hand.xml",
        (0.335, 0.0, 0.05),
        (0.02, 0.032),
        {
            "FJ3": (0, 1.3),
            "FJ0": (0, 2.2),
            "THJ5": (-0.3, 0.6),
            "THJ4": (1.1, 1.2),
            "THJ2": (-0.3, 0.6),
            "THJ1": (0, 0.8),
        },
    ),
    "Robotiq": Menagerie(
        "robotiq_2f85_mjcf/2f85.xml", (0.0, 0.0, 0.14), (0.014, 0.03), {"actuator": (0, 200)}
    ),
}


def benchmark_grasps(models: Path, every: int = 1) -> Iterator[tuple[Any, Resting]]:
    """Yield DexGraspBench's records, each with the scene after the benchmark's own closing."""
    compiled: dict[str, Any] = {}
    for record in list(dexgraspbench(models / "dexgraspbench", models / "dexgraspbench").records())[::every]:
        (source,) = record.models
        if source.fingerprint not in compiled:
            compiled = {source.fingerprint: source.load()}
        model = compiled[source.fingerprint]
        recipe: Any = record.recipe
        data, _, targets, _ = recipe.state(model)
        data.qpos[:-7] = recipe.hand_poses[0][7:]
        drive(model, data, targets[0], targets[1], 0.4)
        drive(model, data, targets[1], targets[2], 0.4)
        mujoco.mj_step(model, data, round(1 / model.opt.timestep))
        yield record, Resting("Shadow, DexGraspBench", model, data)


def seeded_grasp(models: Path, hand: str, seed: int) -> Resting:
    """Return a hand closed on a seeded primitive of 100 g, with point or soft contacts."""
    known, rng = HANDS[hand], np.random.default_rng([seed, 2026])
    spec = mujoco.MjSpec.from_file(str(models / known.file))
    palm = spec.worldbody.first_body()
    for key in list(spec.keys):
        delete(spec, key)
    for child in palm.bodies:
        spec.add_exclude(bodyname1=palm.name, bodyname2=child.name)
    body = spec.worldbody.add_body(
        name="object", pos=known.centre + rng.uniform(-0.005, 0.005, 3), quat=rng.normal(size=4)
    )
    body.add_freejoint()
    kind = str(rng.choice(["SPHERE", "ELLIPSOID", "CAPSULE", "CYLINDER", "BOX"]))
    size = rng.uniform(*known.radii, 3) * (1.0 if kind in ("SPHERE", "ELLIPSOID") else 0.8)
    body.add_geom(type=getattr(mujoco.mjtGeom, f"mjGEOM_{kind}"), size=size, mass=0.1)
    friction, condim = (rng.uniform(0.3, 0.9), rng.uniform(0.002, 0.01)), rng.choice([3, 4])
    for geom in spec.geoms:
        geom.friction[:2], geom.condim, geom.priority = friction, condim, 0
        geom.solref[:2], geom.solimp[:3] = (0.005, 1), (0.5, 0.99, 1e-4)
    option = spec.option
    option.timestep, option.gravity, option.impratio, option.noslip_iterations = 0.002, (0, 0, 0), 10, 2
    option.cone, option.integrator = mujoco.mjtCone.mjCONE_ELLIPTIC, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    model = spec.compile()
    data, names = mujoco.MjData(model), [model.actuator(a).name for a in range(model.nu)]
    wide, shut = np.transpose(
        [next((s for end, s in known.strokes.items() if name.endswith(end)), (0, 0)) for name in names]
    )
    data.qpos[-5] += 1  # out of the way, while the hand opens
    drive(model, data, wide, wide, 0.5)
    data.qpos[-5] -= 1
    model.dof_damping[-6:] = [5, 5, 5, 0.01, 0.01, 0.01]  # so that the first finger does not knock it away
    drive(model, data, wide, shut, 1.0)
    model.dof_damping[-6:] = 0
    mujoco.mj_step(model, data, 750)
    return Resting(hand, model, data)


def is_at_rest(scene: Resting) -> bool:
    """Return whether the hand touches the object in two places, and the object has stopped."""
    model, data = scene.model, scene.data
    mujoco.mj_forward(model, data)
    touching = (model.geom_bodyid[data.contact.geom] == model.body("object").id).any(axis=1).sum()
    return bool(
        touching >= 2 and np.abs(data.qvel[-6:-3]).max() < 2e-3 and np.abs(data.qvel[-3:]).max() < 0.05
    )
