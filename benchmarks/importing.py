"""Time loading, importing and closing, and write the tables in docs/benchmarks.md.

Run `python -m benchmarks.importing`. The published hands and scan are taken from the folder that
PASSIVEGRASP_MODELS names; without it, only the growth with the number of faces is measured.
"""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

import passivegrasp as pg
from benchmarks.pages import DOCS, duration, provenance, rewrite, table
from tests.hands.published import HANDS, placed

FACES = (16_000, 160_000)


def timed(call: Callable[[], Any], repeats: int = 3) -> tuple[Any, float]:
    """Return a call's result and its least processor time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = call()
        times.append(time.process_time() - start)
    return result, min(times)


def import_times(hand: pg.Hand, body: pg.Body, **options: Any) -> tuple[int, float, float]:
    """Return the number of contacts, the time to import the closed pose, and the time to close."""
    closed, closing = timed(partial(pg.import_report, hand, body, close=True, torque=0.3, **options), 1)
    again = partial(pg.import_report, hand, body, pose=closed.pose, joints=closed.joints, torque=0.3)
    return len(closed.grasp.contacts), timed(again)[1], closing


def hands_table(models: Path) -> str:
    """Return the times of each published hand on a 16,384-face scan."""
    can = pg.Body.load(models / "objects" / "010_potted_meat_can.stl", scale=0.7)
    rows = []
    for path in HANDS:
        hand, loading = timed(partial(pg.load_hand, models / path), 2)
        count, *times = import_times(hand, can, **placed(path, can))
        rows.append((path.partition("/")[0], count, *map(duration, (loading, *times))))
    return table(["hand", "contacts", "load", "import", "close and import"], rows)


def growth_table() -> str:
    """Return the times of the three-finger hand on a bumpy ball, at two sizes of mesh."""
    hand, times = pg.load_hand("three_finger"), []
    for faces in FACES:
        ball = trimesh.creation.uv_sphere(0.035, count=[round(np.sqrt(faces / 4))] * 2)
        ball.vertices *= 1 + 0.02 * np.sin(300 * ball.vertices).prod(axis=1, keepdims=True)
        with tempfile.TemporaryDirectory() as folder:
            ball.export(path := Path(folder, "ball.stl"))
            body, reading = timed(partial(pg.Body.load, path), 2)
        times.append((len(ball.faces), reading, *import_times(hand, body, pose=(0, 0, 0.046))[1:]))
    rows = [(f"{count:,}", *map(duration, rest)) for count, *rest in times]
    rows.append(tuple(f"× {large / small:.1f}" for small, large in zip(*times, strict=True)))
    return table(["faces", "read", "import", "close and import"], rows)


def main() -> None:
    sections = {
        "growth": growth_table(),
        "provenance": provenance("python -m benchmarks.importing", "mujoco"),
    }
    if models := os.environ.get("PASSIVEGRASP_MODELS"):
        sections["published"] = hands_table(Path(models))
    print(*sections.values(), sep="\n\n")
    rewrite(DOCS / "benchmarks.md", sections)


if __name__ == "__main__":
    main()
