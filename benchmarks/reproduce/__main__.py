"""Compute the paper's results again, and rewrite the tables and figures of docs/paper.md."""

import argparse
import sys

import passivegrasp as pg
from benchmarks import pages
from benchmarks.reproduce import examples, maps, run_times
from passivegrasp.engines.paper.solvers import PACKAGES, installed_solver

SECTIONS = {
    "spot-checks": examples.spot_checks,
    "cones": examples.refined_cones,
    "no-dissipation": examples.no_dissipation,
    "wasted-preload": examples.wasted_preload,
    "maps": maps.package_maps,
    "out-of-plane": maps.out_of_plane_maps,
    "pouring": maps.pouring_map,
    "cube": maps.cube_sweep,
    "table-1": run_times.by_edges,
    "table-2": run_times.by_contacts,
}
TIMED = ("table-1", "table-2")


def main() -> int:
    """Write each section as soon as it is done."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproduce", description=__doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=SECTIONS,
        default=list(SECTIONS),
        metavar="SECTION",
        help=", ".join(SECTIONS),
    )
    parser.add_argument("--solver", choices=PACKAGES)
    parser.add_argument("--time-limit", type=float, default=20.0, help="seconds for each timed query")
    parser.add_argument("--trials", type=int, default=3, help="queries in each row of Table II")
    options = parser.parse_args()
    command = pages.command(parser, options, "make reproduce", "only")
    try:
        options.solver = installed_solver(options.solver)
    except pg.SolverError as error:
        sys.exit(f"error: {error}")
    options.engine = pg.PaperEngine(solver=options.solver)
    pg.check(pg.example("cube"), [0, 0, 0], engine=options.engine)  # start the solver before it is timed
    source = pages.provenance(command, PACKAGES[options.solver])
    for name in options.only:
        text = SECTIONS[name](options)
        if name in TIMED:
            text += (
                f"\n\n{source} CPU times on one thread; each query had {options.time_limit:g} s by the clock."
            )
        pages.rewrite(pages.DOCS / "paper.md", {name: text})
        print(f"{name}\n\n{text}\n", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
