"""Measure `evaluate` and `label`, and rewrite the tables of docs/labelling.md.

Each figure of `label` is that of the whole command, from its start to its summary.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import passivegrasp as pg
from benchmarks import arrays, rollouts
from benchmarks.pages import DOCS, duration, picture, rewrite, rounded, table
from benchmarks.queries import ROOT

DEXGRASPNET_GRASPS = 1_320_000
SCALING_GRASPS, CHECK_GRASPS, MEMORY_GRASPS = 5000, 20_000, (10_000, 100_000)
CHECK = ("--query", "check")


class Run(NamedTuple):
    """One command's labels, wall time, and the peak memory of the client in MiB."""

    labels: Any
    seconds: float
    memory: float


def run(source: Path, scratch: Path, *options: str, one_core: bool = False) -> Run:
    """Label into a new folder. With `one_core`, client, scheduler and worker all share a core."""
    output = tempfile.mkdtemp(dir=scratch)
    command = [sys.executable, "-m", "passivegrasp.cli", "label", source, "-o", output, "--json", *options]
    start, memory = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as client:
        if one_core:
            client.cpu_affinity(client.cpu_affinity()[:1])
        while client.poll() is None:
            with suppress(psutil.NoSuchProcess):
                memory = max(memory, client.memory_info().rss)
            time.sleep(0.05)
    if client.returncode:
        raise SystemExit(f"labelling {source} failed")
    return Run(pg.read_labels(output), time.perf_counter() - start, memory / 2**20)


def small_grasps(count: int) -> Iterator[str]:
    """Yield the hands' reference grasps of 3 to 5 contacts, each time with other friction and preload."""
    files = sorted((ROOT / "tests" / "cases" / "grasps").glob("*_[0-9][0-9].json"))
    grasps = [
        grasp for grasp in (json.loads(file.read_text()) for file in files) if len(grasp["contacts"]) <= 5
    ]
    random = np.random.default_rng(0)
    for number, grasp in enumerate(islice(cycle(grasps), count)):
        friction, preload = random.uniform(0.8, 1.2, 2).tolist()
        contacts = [contact | {"friction": friction * contact["friction"]} for contact in grasp["contacts"]]
        joints = [joint | {"torque": preload * joint["torque"]} for joint in grasp["joints"]]
        yield json.dumps(grasp | {"name": str(number), "contacts": contacts, "joints": joints})


def grasp_folder(scratch: Path, count: int) -> Path:
    """Return a folder of that many grasp files."""
    folder = scratch / str(count)
    if not folder.exists():
        folder.mkdir()
        for number, text in enumerate(small_grasps(count)):
            (folder / f"{number}.json").write_text(text)
    return folder


def mean_seconds(labels: Any) -> float:
    """Return the time that a worker spent on a grasp."""
    return float(np.mean(labels.to_arrow()["seconds"].to_numpy()))


def files(scratch: Path) -> str:
    """Grasp files: a second worker, `check` alone on one core, and the client's memory as the input grows."""
    options = ("--time-limit", "1", "--workers")  # or one last grasp of 10 s would set the time
    one, two = (run(grasp_folder(scratch, SCALING_GRASPS), scratch, *options, count) for count in "12")
    checked = run(grasp_folder(scratch, CHECK_GRASPS), scratch, *CHECK, "--workers", "1", one_core=True)
    sizes = [run(grasp_folder(scratch, count), scratch, *CHECK, "--workers", "2") for count in MEMORY_GRASPS]
    rows = [
        ("time for a grasp, with the default queries", duration(mean_seconds(one.labels))),
        (f"gain from a second worker, on {SCALING_GRASPS:,}", f"{one.seconds / two.seconds:.2f}×"),
        ("labels a second on one core, with `--query check`", rounded(CHECK_GRASPS / checked.seconds, 3)),
        (
            "the client's memory, for {:,} and {:,}".format(*MEMORY_GRASPS),
            "{:.0f} and {:.0f} MiB".format(*(done.memory for done in sizes)),
        ),
    ]
    return table(["`label`, on files of 3 to 5 contacts", "value"], rows)


def bananas(scratch: Path) -> str:
    """DexGraspNet's banana, and from it the estimate for the whole data set."""
    options = "--query", "metrics,hold", "--first", "50", "--workers", "1"
    labels = run(Path(os.environ["PASSIVEGRASP_MODELS"], "dexgraspnet"), scratch, *options).labels
    counts, each = labels.summary(), mean_seconds(labels)
    rows = [
        ("grasps, and those decided", f"{counts['grasps']}, {counts['ok']}"),
        ("hold at rest", counts["holds_at_rest"]),
        ("have force closure, yet fail at rest", counts["force_closure_fails_at_rest"]),
        ("time for a grasp", duration(each)),
        ("core-hours for the whole data set, at that rate", rounded(each * DEXGRASPNET_GRASPS / 3600)),
    ]
    drawn = picture(labels.plot(), "bananas", "The banana's labels")
    return f"{table(['computed labels of its banana', 'value'], rows)}\n\n{drawn}"


PARTS: dict[str, Callable[[Path], str]] = {
    "arrays": lambda _: arrays.arrays(),
    "growth": lambda _: arrays.growth(),
    "files": files,
    "bananas": bananas,
    "rollouts": lambda _: rollouts.agreement(Path(os.environ["PASSIVEGRASP_MODELS"], "dexgraspbench")),
}


def main() -> None:
    """Run the chosen parts, and write each one's tables as soon as it ends."""
    from passivegrasp.engines.tree import warm_up

    parser = argparse.ArgumentParser("python -m benchmarks.labelling", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    chosen = parser.parse_args().parts
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        for name in chosen or PARTS:
            if name in ("bananas", "rollouts") and not os.environ.get("PASSIVEGRASP_MODELS"):
                print(f"Skipping the {name}: set PASSIVEGRASP_MODELS to the folder of the data sets.")
                continue
            print(section := PARTS[name](Path(scratch)), end="\n\n", flush=True)
            rewrite(DOCS / "labelling.md", {name: section})


if __name__ == "__main__":
    main()
