"""Time the reading of grasp files against their size, a warm `check`, and a query on a large grasp.

Run `python -m benchmarks.reading`. It prints the tables of docs/formats.md and docs/commands.md.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import passivegrasp as pg

SIZES = (4, 20, 200)
LARGE, TIME_LIMIT = (60, 200), 20
COMMAND = [sys.executable, "-m", "passivegrasp.cli"]


def ring(count: int) -> pg.Grasp:
    """Return `count` fingers, each of one joint, that press on a cylinder."""
    joints, contacts = [], []
    for i in range(count):
        x, y = math.cos(math.tau * i / count), math.sin(math.tau * i / count)
        joints.append(pg.Joint(f"joint{i}", (0.04 * x, 0.04 * y, -0.1), (y, -x, 0), torque=0.1))
        contacts.append(pg.Contact(f"tip{i}", (0.04 * x, 0.04 * y, 0), (-x, -y, 0), 0.5, f"joint{i}"))
    return pg.Grasp(contacts, joints)


def least_seconds(work: Callable[[], object], clock: Callable[[], float], repeats: int) -> float:
    """Return the least time of `work`, which other programs disturb least. A first run warms it up."""
    work()
    times = []
    for _ in range(repeats):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print("| contacts, and as many joints | JSON | YAML |\n| --- | --- | --- |")
        for size in SIZES:
            cells = []
            for suffix in ("json", "yaml"):
                path = Path(folder, f"{size}.{suffix}")
                pg.save(ring(size), path)
                cells.append(f"{1e3 * least_seconds(partial(pg.load, path), time.process_time, 21):.3g} ms")
            print(f"| {size} | {' | '.join(cells)} |")
        line = [*COMMAND, "check", f"{folder}/4.json", "--wrench", "0", "0", "1"]
        check = partial(subprocess.run, line, check=True, stdout=subprocess.DEVNULL)
        print(f"\nA warm check, from start to exit: {least_seconds(check, _children, 9):.2f} s of CPU time")
        print("\n| contacts, and as many joints | from start to exit | peak memory |\n| --- | --- | --- |")
        for size in LARGE:
            pg.save(ring(size), path := Path(folder, "large.json"))
            seconds, megabytes = out_of_time(path)
            print(f"| {size} | {seconds:.1f} s | {megabytes:.0f} MB |")


def out_of_time(path: Path) -> tuple[float, float]:
    """Return the wall time and the peak memory (on Linux) of a query that uses up its time limit."""
    options = f"--direction 0 0 1 --cap 1000 --normal-uncertainty 2.5 --json --time-limit {TIME_LIMIT}"
    began = time.perf_counter()
    child = subprocess.Popen([*COMMAND, "max", path, *options.split()], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode != 3:
        sys.exit(f"the query did not run out of time; its exit status was {child.returncode}")
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6


def _children() -> float:
    times = os.times()
    return times.children_user + times.children_system


if __name__ == "__main__":
    main()
