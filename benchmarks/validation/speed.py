"""The time of `hold` on imported scans, and on the states of a hand that keeps moving."""

import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import mujoco
import numpy as np
import trimesh

import passivegrasp as pg
from benchmarks import pages
from benchmarks.validation import resting
from benchmarks.validation.pushing import AXES, pushed_load

CAP, STATES = 20.0, 200
# Where the scan's centre goes, its Euler angles in degrees, the thumb's opposition, and the command.
PLACES = {
    "Allegro": ((0.025, 0, 0.05), (90, 0, 0), {"thj0": 1.3}, 0.15),
    "Shadow": ((0.345, 0, 0.055), (90, 0, 0), {"rh_THJ4": 1.2}, 0.1),
    "Robotiq": ((0, 0, 0.145), (0, 0, 90), {}, 1.0),
}


def _seconds_a_load(load: Callable[[np.ndarray], object]) -> float:
    began = time.process_time()
    for axis in AXES:
        load(axis)
    return (time.process_time() - began) / len(AXES)


def _at_rest(models: Path, hand: str, count: int) -> list[resting.Resting]:
    return list(
        islice(
            filter(resting.is_at_rest, (resting.seeded_grasp(models, hand, seed) for seed in range(100))),
            count,
        )
    )


def on_scans(models: Path) -> dict[str, str]:
    scan = trimesh.load(models / "objects/010_potted_meat_can.stl")
    bodies = [pg.Body.mesh(mesh.vertices, mesh.faces) for mesh in (scan, scan.subdivide().subdivide())]
    rows = []
    for hand, (centre, angles, joints, torque) in PLACES.items():
        turn, times = pg.Pose(euler=angles, axes="xyz", degrees=True), []
        for body in bodies:
            pose = pg.Pose(centre - turn.apply(body.center), matrix=turn.rotation)
            options = {"joints": joints, "close": True, "settle": True, "torque": torque, "friction": 0.7}
            scene = pg.import_report(models / resting.HANDS[hand].file, body, pose=pose, **options).scene
            pg.hold(scene, AXES[0], 1.0)  # compiling is not timed
            times.append(_seconds_a_load(lambda axis, scene=scene: pg.hold(scene, axis, CAP)))
        push = np.mean(
            [
                _seconds_a_load(lambda axis, s=s: pushed_load(s.model, s.data, "object", axis, CAP))
                for s in _at_rest(models, hand, 4)
            ]
        )
        rows.append([hand, *map(pages.duration, (*times, push)), f"{pages.rounded(push / times[0])}×"])
    header = ["hand", f"{len(scan.faces):,} faces", f"{16 * len(scan.faces):,} faces", "the push", "speed"]
    return {"scans": pages.table(header, rows)}


def on_moving_states(models: Path) -> dict[str, str]:
    """Shake each hand's targets at random, and ask at every twentieth step while the hand has its object."""
    rng, times, unknown = np.random.default_rng(0), [], 0
    for hand in resting.HANDS:
        for _, model, data in _at_rest(models, hand, 4):
            targets, spans = data.ctrl.copy(), np.ptp(model.actuator_ctrlrange, axis=1)
            pg.hold(pg.Scene(model, data, "object"), AXES[0], 1.0)
            for _ in range(STATES // 4):
                data.ctrl[:] += 0.1 * (targets - data.ctrl) + rng.normal(0, 0.02, model.nu) * spans
                mujoco.mj_step(model, data, 20)
                if model.body("object").id not in model.geom_bodyid[data.contact.geom]:
                    break
                began = time.process_time()
                unknown += (
                    pg.hold(pg.Scene(model, data, "object"), AXES[rng.integers(6)], CAP).status == "unknown"
                )
                times.append(time.process_time() - began)
    median, slow = np.percentile(times, [50, 99])
    return {
        "moving": f"Of {len(times)} such states, the median takes {pages.duration(median)} with its "
        "`Scene`, the slowest "
        f"hundredth {slow / median:.1f} times that or more, and {unknown / len(times):.1%} are `unknown`."
    }
