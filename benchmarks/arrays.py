"""`evaluate` beside single calls, on one core and two, and as the batch grows."""

import multiprocessing
import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import psutil
from scipy.spatial.transform import Rotation

import passivegrasp as pg
from benchmarks.pages import duration, table
from passivegrasp.batch.questions import AXES

HAND, BODY = "three_finger", "box:0.05,0.05,0.06"
CLOSING: dict[str, Any] = {"close": True, "torque": 10}


def poses(count: int, depth: float = 0.045) -> Any:
    """Return seeded poses of the hand round an object that lies `depth` along its axis."""
    random, found = np.random.default_rng(0), np.tile(np.eye(4), (count, 1, 1))
    found[:, :3, :3] = Rotation.from_rotvec(random.normal(0, (0.05, 0.05, 1), (count, 3))).as_matrix()
    found[:, :3, 3] = random.normal((0, 0, -depth), 0.002, (count, 3))
    return found


def _foreign_seconds() -> float:
    """Return the processor time that other programs and machines took. With much of it, no gain can show."""
    spent = psutil.cpu_times()
    return spent.user + spent.system + getattr(spent, "steal", 0.0) - sum(os.times()[:4])


def arrays(count: int = 400, singles: int = 40, rounds: int = 3) -> str:
    """Times include the start of the processes. One worker and two take turns, against drift."""
    hands, seconds, found, others, used = poses(count), [], [], [], []
    pg.evaluate(HAND, BODY, hands[:2], **CLOSING)
    for workers in (1, 2) * rounds:
        began, foreign, own = time.perf_counter(), _foreign_seconds(), sum(os.times()[:4])
        found.append(pg.evaluate(HAND, BODY, hands, workers=workers, **CLOSING).loads)
        seconds.append(time.perf_counter() - began)
        used.append(sum(os.times()[:4]) - own)
        others.append(max(_foreign_seconds() - foreign, 0) / seconds[-1])
    scenes = (pg.import_report(HAND, BODY, hand_pose=pose, **CLOSING).scene for pose in hands[:singles])
    results = [[pg.hold(scene, axis) for axis in AXES.values()] for scene in scenes if scene]
    loads = np.array([[np.nan if r.status == "unknown" else r.load for r in row] for row in results])
    equal = np.isclose(found[1][:singles], loads, rtol=0, atol=0, equal_nan=True).all(axis=1).sum()
    gains = np.divide(seconds[::2], seconds[1::2])
    rows = [
        ("grasps with exactly the loads of single calls", f"{equal} of {singles}"),
        ("time for a grasp on one core", duration(float(np.median(seconds[::2])) / count)),
        (
            f"gain from a second core, in {rounds} runs of {count} grasps",
            ", ".join(f"{g:.2f}×" for g in gains),
        ),
        (
            "processor time on two cores, over that on one",
            ", ".join(f"{r:.2f}" for r in np.divide(used[1::2], used[::2])),
        ),
        ("cores that others took from those two", ", ".join(f"{cores:.2f}" for cores in others[1::2])),
    ]
    return table(["`evaluate`", "value"], rows)


def _peaks(count: int) -> tuple[float, float]:
    asked: dict[str, Any] = {"torque": 10, "cap": 1, "directions": [(0, 1, 0)], "workers": 2}
    found = pg.evaluate("gripper", "sphere:0.02", poses(count, 0.06), [0.03, 0.03], **asked)
    assert (found.status != "error").all()
    own, worker = (
        resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return own / 1024, worker / 1024


def growth(counts: tuple[int, ...] = (1000, 10_000)) -> str:
    """Each size has a fresh process, whose peak includes the arrays."""
    rows = []
    for count in counts:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            rows.append((f"{count:,}", *(f"{peak:.0f} MiB" for peak in fresh.submit(_peaks, count).result())))
    return table(["grasps", "peak memory of the caller", "of a worker"], rows)
