"""Measure `passivegrasp label`, and rewrite the tables of docs/labelling.md.

Each figure is that of the whole command, from its start to its summary, with the kernels compiled.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import passivegrasp as pg
from benchmarks.pages import DOCS, duration, picture, provenance, rewrite, rounded, table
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


def decided(labels: Any) -> str:
    """Return the share of rows with every label decided."""
    counts = labels.summary()
    return f"{counts['ok']:,} ({100 * counts['ok'] / counts['grasps']:.1f} %)"


def mean_seconds(labels: Any) -> float:
    """Return the time that a worker spent on a grasp."""
    return float(np.mean(labels.to_arrow()["seconds"].to_numpy()))


def scaling(scratch: Path) -> dict[str, str]:
    """One worker against two, with the default queries."""
    options = ("--time-limit", "1", "--workers")  # or one last grasp of 10 s would set the time
    runs = [run(grasp_folder(scratch, SCALING_GRASPS), scratch, *options, count) for count in "12"]
    rows = [
        (
            workers,
            f"{SCALING_GRASPS:,}",
            decided(r.labels),
            duration(mean_seconds(r.labels)),
            f"{r.seconds:.1f} s",
            f"{runs[0].seconds / r.seconds:.2f}×",
        )
        for workers, r in enumerate(runs, 1)
    ]
    return {"scaling": table(["workers", "grasps", "decided", "mean for a grasp", "time", "speed"], rows)}


def check(scratch: Path) -> dict[str, str]:
    """Labels of `check` alone, a second and a core."""
    done = run(grasp_folder(scratch, CHECK_GRASPS), scratch, *CHECK, "--workers", "1", one_core=True)
    row = (
        f"{CHECK_GRASPS:,}",
        decided(done.labels),
        f"{done.seconds:.1f} s",
        rounded(CHECK_GRASPS / done.seconds, 3),
    )
    return {"check": table(["grasp files", "decided", "time", "labels a second on one core"], [row])}


def memory(scratch: Path) -> dict[str, str]:
    """The client's memory, as the input grows tenfold."""
    rows = []
    for count in MEMORY_GRASPS:
        done = run(grasp_folder(scratch, count), scratch, *CHECK, "--workers", "2")
        rows.append((f"{count:,}", f"{done.memory:.0f} MiB"))
    return {"memory": table(["grasp files", "peak memory of the client"], rows)}


def bananas(scratch: Path) -> dict[str, str]:
    """DexGraspNet's banana, and from it the estimate for the whole data set."""
    source = Path(os.environ["PASSIVEGRASP_MODELS"], "dexgraspnet")
    cheap, full = (run(source, scratch, *options, "--workers", "2") for options in (CHECK, ()))
    counts, columns = full.labels.summary(), full.labels.to_arrow().to_pydict()

    for name, status, reason in zip(columns["id"], columns["status"], columns["reason"], strict=True):
        if status != "ok":
            print(name, reason.replace("\n", "; "))

    def spread(column: str, unit: str, factor: float = 1.0, only: str = "contacts") -> str:
        known = [
            factor * v
            for v, kept in zip(columns[column], columns[only], strict=True)
            if kept and v is not None
        ]
        low, middle, high = (rounded(value, 3) for value in np.percentile(known, [0, 50, 100]))
        return f"{middle}{unit} (from {low} to {high})"

    rows = [
        ("grasps", counts["grasps"]),
        ("time on two workers", f"{full.seconds:.0f} s"),
        ("every label decided", decided(full.labels)),
        ("unknown, error", f"{counts['unknown']}, {counts['error']}"),
        ("hold at rest", counts["holds_at_rest"]),
        ("fail at rest", counts["fails_at_rest"]),
        ("have force closure", counts["force_closure"]),
        ("have force closure, and fail at rest", counts["force_closure_fails_at_rest"]),
        *(
            (f"have force closure, and fail at rest or below {load} N along an axis", _weak(columns, load))
            for load in (1, 5)
        ),
        ("median `safe_load_min` of those that hold", spread("safe_load_min", " N", only="holds_at_rest")),
        ("median contacts", spread("contacts", "")),
        ("median penetration", spread("penetration", " mm", 1e3)),
        ("median time for a grasp", spread("seconds", " s")),
    ]
    estimates = []
    for name, done in (("`--query check`", cheap), ("the default queries", full)):
        each = mean_seconds(done.labels)
        estimates.append((name, duration(each), rounded(each * DEXGRASPNET_GRASPS / 3600)))
    drawn = picture(
        full.labels.plot(), "bananas", "The bananas' verdicts at rest, and their weakest safe loads"
    )
    return {
        "bananas": f"{table(['computed labels', 'value'], rows)}\n\n{drawn}",
        "estimate": table(["labels", "mean time for a banana grasp", "estimated core-hours"], estimates),
    }


def _weak(columns: dict[str, list[Any]], load: float) -> int:
    axes = zip(*(values for name, values in columns.items() if name.startswith("safe_load_")), strict=True)
    weak = (any(value is not None and value < load for value in loads) for loads in axes)
    return sum(bool(closure) and fails for closure, fails in zip(columns["force_closure"], weak, strict=True))


PARTS = {part.__name__: part for part in (scaling, check, memory, bananas)}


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
            if name == "bananas" and not os.environ.get("PASSIVEGRASP_MODELS"):
                print("Skipping the bananas: set PASSIVEGRASP_MODELS to the folder that holds dexgraspnet/.")
                continue
            sections = PARTS[name](Path(scratch))
            sections[name] += "\n\n" + provenance(f"{parser.prog} {name}", "distributed", "numba")
            rewrite(DOCS / "labelling.md", sections)
            print(*sections.values(), sep="\n\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
