"""Time `safe_load` and `hold` on imported grasps of published hands, and rewrite the manual."""

import time
from argparse import ArgumentParser
from collections import defaultdict
from statistics import median

import numpy as np

import passivegrasp as pg
from benchmarks import pages
from benchmarks.queries import CASES
from passivegrasp.engines.local.following import follower
from passivegrasp.engines.tree import warm_up


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.imported", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rays", type=int, default=8, help="for each grasp; half are axes")
    parser.add_argument("--time-limit", type=float, default=1.0)
    options = parser.parse_args()
    warm_up()
    follower.warm_up()
    rng, found = np.random.default_rng(options.seed), defaultdict(list)
    for path in sorted((CASES / "imported").glob("*.json")):
        grasp = pg.parse_grasp(path.read_text(), warn=False)
        axes = rng.permutation(np.vstack([np.eye(3), -np.eye(3)]))[: options.rays // 2]
        for way in [*axes, *rng.normal(size=(options.rays - len(axes), 3))]:
            direction, began = way / np.linalg.norm(way), time.process_time()
            proved = pg.safe_load(grasp, direction, time_limit=options.time_limit, threads=1)
            between = time.process_time()
            pg.hold(grasp, direction)
            row = (
                len(grasp.contacts),
                between - began,
                proved.status == "unknown",
                time.process_time() - between,
            )
            for key in (path.stem.partition("_")[0], "all"):
                found[key].append(row)
    found["all"], rows = found.pop("all"), []
    for hand, rays in found.items():
        contacts, proofs, unknown, holds = zip(*rays, strict=True)
        times = pages.duration(median(proofs)), f"{np.mean(unknown):.0%}", pages.duration(median(holds))
        rows.append([hand, f"{min(contacts)} to {max(contacts)}", len(rays), *times])
    header = [
        "hand",
        "contacts",
        "rays",
        "`safe_load`, median",
        f"unknown after {options.time_limit:g} s",
        "`hold`, median",
    ]
    print(text := pages.table(header, rows))
    method = pages.provenance(pages.command(parser, options, "make bench"), "numba")
    pages.rewrite(pages.DOCS / "benchmarks.md", {"imported": f"{text}\n\n{method}"})


if __name__ == "__main__":
    main()
