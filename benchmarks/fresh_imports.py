"""Import the published hands on random objects, time `safe_load` on them, and rewrite the manual.

The hands and the scan are taken from the folder that PASSIVEGRASP_MODELS names.
"""

import os
import time
import warnings
from argparse import ArgumentParser
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np

import passivegrasp as pg
from benchmarks import pages
from tests.hands.published import HANDS


def imports(models: Path, path: str, rng: np.random.Generator) -> Iterator[pg.Grasp]:
    """Yield a hand closed on four objects that lie a little askew, each with and without settling."""
    hand, (centre, angles, joints, _) = pg.load_hand(models / path), HANDS[path]
    bodies = [
        pg.Body.box(rng.uniform(0.035, 0.06, 3)),
        pg.Body.cylinder(rng.uniform(0.02, 0.03), 0.1),
        pg.Body.sphere(rng.uniform(0.025, 0.033)),
        pg.Body.load(models / "objects/006_mustard_bottle.stl", scale=rng.uniform(0.5, 0.6)),
    ]
    for body in bodies:
        for settle in (False, True):
            turn = pg.Pose(euler=rng.normal(angles, 4), axes="xyz", degrees=True)
            pose = pg.Pose(rng.normal(centre, 0.002) - turn.apply(body.center), matrix=turn.rotation)
            torque, balanced = 20.0 if "panda" in path else rng.choice([0.1, 0.3, 0.5]), rng.random() < 0.4
            squeeze = {"torque": float(torque), "balanced": bool(balanced), "settle": settle}
            found = pg.import_report(
                hand, body, pose=pose, joints=joints, close=True, meshes=False, **squeeze
            )
            if found.grasp is not None:
                yield found.grasp


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.fresh_imports", description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], help="each gives 8 grasps a hand")
    parser.add_argument("--rays", type=int, default=6, help="for each grasp")
    parser.add_argument("--time-limit", type=float, default=1.0)
    parser.add_argument("--no-write", action="store_true", help="only print the table")
    options = parser.parse_args()
    if not (models := os.environ.get("PASSIVEGRASP_MODELS")):
        parser.error("set PASSIVEGRASP_MODELS to the folder of the published hands")
    warnings.simplefilter("ignore", pg.GraspWarning)
    found: dict[str, list[tuple[float, str]]] = {}
    for (number, path), seed in product(enumerate(HANDS), options.seeds):
        rays = found.setdefault(path.partition("/")[0], [])
        poses, ways = (np.random.default_rng([seed, number, use]) for use in range(2))
        for grasp in imports(Path(models), path, poses):
            for way in ways.normal(size=(options.rays, 3)):
                began, direction = time.process_time(), way / np.linalg.norm(way)
                result = pg.safe_load(grasp, direction, time_limit=options.time_limit, threads=1)
                rays.append((time.process_time() - began, result.status))
    found["all"], rows = [ray for rays in found.values() for ray in rays], []
    for hand, rays in found.items():
        seconds, statuses = zip(*rays, strict=True)
        counts = (statuses.count(status) for status in ("never", "unknown"))
        rows.append([hand, len(rays), pages.duration(median(seconds)), *counts])
    header = [
        "hand",
        "rays",
        "`safe_load`, median",
        "fail at rest",
        f"unknown after {options.time_limit:g} s",
    ]
    print(text := pages.table(header, rows))
    if not options.no_write:
        method = pages.provenance(pages.command(parser, options, parser.prog, "no_write"), "numba")
        pages.rewrite(pages.DOCS / "benchmarks.md", {"fresh imports": f"{text}\n\n{method}"})


if __name__ == "__main__":
    main()
