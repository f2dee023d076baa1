"""Time `Task.motion` and `size`, and write the table in docs/sizing.md: `python -m benchmarks.sizing`."""

import time
from statistics import median

import numpy as np
from scipy.spatial.transform import Rotation

import passivegrasp as pg
from benchmarks.pages import DOCS, duration, provenance, rewrite, table
from passivegrasp.model.values import Array

REPEATS = 3


def move(samples: int) -> tuple[Array, Array]:
    """Return the times and poses of a pick and place in which no two loads are alike."""
    times = np.linspace(0, 1.5, samples)

    def ramp(start: float, end: float) -> Array:
        share = ((times - start) / (end - start)).clip(0, 1)
        return 10 * share**3 - 15 * share**4 + 6 * share**5

    poses = np.tile(np.eye(4), (samples, 1, 1))
    poses[:, :3, 3] = np.column_stack(
        [0.5 * ramp(0, 1.5), 0.9 * ramp(0.3, 1.1), 0.15 * (ramp(0, 0.4) - ramp(1.1, 1.5))]
    )
    poses[:, :3, :3] = Rotation.from_euler(
        "zx", np.column_stack([1.5 * ramp(0.3, 1.2), 0.4 * ramp(0.2, 1.3)])
    ).as_matrix()
    return times, poses


def timed(
    grasp: pg.Grasp, samples: int, stop: float | None = None, variation: pg.Variation | None = None
) -> str:
    """Return the median CPU time from poses to a grip force."""
    (times, poses), seconds = move(samples), []
    for _ in range(REPEATS):
        began = time.process_time()
        result = pg.size(grasp, pg.Task.motion(times, poses, grasp, emergency_stop=stop), variation=variation)
        seconds.append(time.process_time() - began)
        if result.status != "sized":
            raise RuntimeError(f"{grasp.name} was not sized: {result.reason}")
    return duration(median(seconds))


def main() -> None:
    """Measure, print and write."""
    grasps = {
        "flat jaws on a block": ("jaws:0.03,0.02,0.08", "box:0.04,0.06,0.12", (0, 0, -0.045)),
        "`gripper`, geared, on a block": ("gripper", "box:0.04,0.04,0.07", (0, 0, 0.075)),
        "vee jaws on a shaft": ("jaws:0.04,0.02,0.08,vee=90", "cylinder:0.02,0.1", (0, 0, -0.03)),
    }
    spread, rows = pg.Variation(friction=0.1, mass=0.05, center_of_mass=0.003), []
    for name, (hand, body, position) in grasps.items():
        grasp = pg.import_grasp(hand, body, pose=position, close=True, torque=10, mass=0.5)
        timed(grasp, 100)  # loads the kernels
        rows.append(
            [
                name,
                timed(grasp, 1000),
                timed(grasp, 10_000),
                timed(grasp, 1000, 15.0),
                timed(grasp, 1000, None, spread),
            ]
        )
    header = ["grasp", "1,000 samples", "10,000", "1,000 with a stop", "1,000 at 16 corners"]
    source = provenance("python -m benchmarks.sizing", "numba")
    text = f"{table(header, rows)}\n\nCPU time from poses to force; the median of {REPEATS} runs. {source}"
    print(text)
    rewrite(DOCS / "sizing.md", {"sizing": text})


if __name__ == "__main__":
    main()
