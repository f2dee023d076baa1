"""Time 360-ray maps and `safe_load` for docs/benchmarks.md: `python -m benchmarks.maps`."""

import time
from statistics import median

import numpy as np

import passivegrasp as pg
from benchmarks.pages import DOCS, duration, provenance, rewrite, table
from benchmarks.queries import ROOT, reference_grasp

THREADS = 2
DIRECTIONS_A_GRASP = 6
# These keep a run within a minute. A ray that meets its limit counts as unknown, with the time that it took.
RAY_SECONDS, MAP_RAY_SECONDS = 1.0, 2.0
SIZES = ((3, 4), (5, 7), (8, 12), (3, 12))


def holding_grasps() -> list[pg.Grasp]:
    """Return the reference grasps that hold at rest; the others would flatter the times."""
    names = sorted(path.stem for path in (ROOT / "tests" / "cases" / "grasps").glob("*.json"))
    grasps = map(reference_grasp, names)
    return [
        grasp for grasp in grasps if pg.check(grasp, [0, 0, 0], time_limit=RAY_SECONDS).status == "stable"
    ]


def map_table(grasps: list[pg.Grasp]) -> str:
    """Return the time of a default map of each four-contact grasp."""
    rows = []
    for grasp in (grasp for grasp in grasps if len(grasp.contacts) == 4):
        began, cpu = time.perf_counter(), time.process_time()
        statuses = [
            ray.status for ray in pg.load_map(grasp, time_limit=MAP_RAY_SECONDS, threads=THREADS).rays
        ]
        times = duration(time.perf_counter() - began), duration(time.process_time() - cpu)
        rows.append([f"`{grasp.name}`", *times, *map(statuses.count, ("bounded", "at_cap", "unknown"))])
    return table(["four-contact grasp", "360-ray map", "CPU time", "bounded", "at the cap", "unknown"], rows)


def safe_table(grasps: list[pg.Grasp]) -> str:
    """Return the times of `safe_load` along seeded random forces, by the number of contacts."""
    rng, results = np.random.default_rng(0), []
    for grasp in grasps:
        for k, direction in enumerate(rng.normal(size=(DIRECTIONS_A_GRASP, 3))):
            options = {"normal_uncertainty_deg": 2.5 * (k % 2), "time_limit": RAY_SECONDS, "threads": THREADS}
            began = time.perf_counter()
            status = pg.safe_load(grasp, direction / np.linalg.norm(direction), **options).status
            results.append((len(grasp.contacts), time.perf_counter() - began, status))
    rows = []
    for least, most in SIZES:
        _, seconds, statuses = zip(*(row for row in results if least <= row[0] <= most), strict=True)
        times = [duration(median(seconds)), duration(float(np.percentile(seconds, 90)))]
        rows.append([f"{least} to {most}", len(seconds), *times, *map(statuses.count, ("at_cap", "unknown"))])
    return table(["contacts", "rays", "median `safe_load`", "90th percentile", "at the cap", "unknown"], rows)


def main() -> None:
    """Measure, print and write."""
    grasps = holding_grasps()
    method = (
        f"Reference grasps that hold at rest, on {THREADS} threads. The maps are of the safe load in the xy "
        f"plane, with {MAP_RAY_SECONDS:g} s for a ray. The single rays are random forces, half of them at a "
        f"normal uncertainty of 2.5°, with {RAY_SECONDS:g} s each."
    )
    source = provenance("python -m benchmarks.maps", "numba")
    text = "\n\n".join([map_table(grasps), safe_table(grasps), f"{method} {source}"])
    print(text)
    rewrite(DOCS / "benchmarks.md", {"maps": text})


if __name__ == "__main__":
    main()
