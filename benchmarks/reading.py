"""Time the reading of grasp files against their size, and a query on a large grasp. Rewrite the manual."""

import math
import os
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import passivegrasp as pg
from benchmarks import pages

SIZE = "contacts, and as many joints"
SIZES = (4, 20, 200)
LARGE, LIMITS = (40, 60, 200), "--time-limit 20 --threads 16"
COMMAND = [sys.executable, "-m", "passivegrasp.cli"]


def ring(count: int) -> pg.Grasp:
    """Return `count` fingers, each of one joint, that press on a cylinder."""
    joints, contacts = [], []
    for i in range(count):
        x, y = math.cos(math.tau * i / count), math.sin(math.tau * i / count)
        joints.append(pg.Joint(f"joint{i}", (0.04 * x, 0.04 * y, -0.1), (y, -x, 0), torque=0.1))
        contacts.append(pg.Contact(f"tip{i}", (0.04 * x, 0.04 * y, 0), (-x, -y, 0), 0.5, f"joint{i}"))
    return pg.Grasp(contacts, joints)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        reading = [
            [size, *(pages.duration(load_time(size, Path(folder, name))) for name in ("g.json", "g.yaml"))]
            for size in SIZES
        ]
        large = []
        for size in LARGE:
            pg.save(ring(size), path := Path(folder, "large.json"))
            seconds, megabytes = out_of_time(path)
            large.append([size, f"{seconds:.1f} s", f"{megabytes:.0f} MB"])
    method = pages.provenance("python -m benchmarks.reading", "numba")
    sections = {
        "reading": pages.table([SIZE, "JSON", "YAML"], reading),
        "large": f"{pages.table([SIZE, 'from start to exit', 'peak memory'], large)}\n\n{method}",
    }
    print(*sections.values(), sep="\n\n")
    pages.rewrite(pages.DOCS / "benchmarks.md", sections)


def load_time(size: int, path: Path) -> float:
    """Return the least CPU time of reading a grasp, which other programs disturb least."""
    pg.save(ring(size), path)
    return min(timeit.repeat(partial(pg.load, path), timer=time.process_time, repeat=21, number=1))


def out_of_time(path: Path) -> tuple[float, float]:
    """Return the wall time and the peak memory (on Linux) of a query that uses up its time limit."""
    options = f"--direction 0 0 1 --cap 1000 --normal-uncertainty 2.5 --json {LIMITS}"
    began = time.perf_counter()
    child = subprocess.Popen([*COMMAND, "max", path, *options.split()], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode != 3:
        sys.exit(f"the query did not run out of time; its exit status was {child.returncode}")
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6


if __name__ == "__main__":
    main()
