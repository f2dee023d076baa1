"""Time the fast engine and its baselines in one run, and rewrite docs/benchmarks.md."""

import argparse
import os
import sys
from statistics import geometric_mean

from benchmarks import pages
from benchmarks.agreement import LOOSE
from benchmarks.baselines import algorithm_1
from benchmarks.engines import tables, workload
from benchmarks.engines.timing import ALGORITHM_1, BASELINES, EXACT_LAWS, FAST, run_group
from benchmarks.engines.workload import HUGE, SMALL
from benchmarks.queries import KINDS, ROOT, Query
from passivegrasp.engines.paper import MOST_SECTORS, PaperEngine
from passivegrasp.engines.paper.solvers import installed_solver
from passivegrasp.engines.tree import warm_up
from passivegrasp.model.errors import SolverError

LISTED = 8  # slowest queries


def command_line() -> argparse.ArgumentParser:
    """Return the parser of the options."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.engines",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--fast-only", action="store_true", help="skip the baselines; a partial run only prints")
    add("--query", choices=KINDS.values(), action="append", help="only this kind of query")
    add("--contacts", type=int, nargs=2, default=[0, HUGE], metavar=("FEWEST", "MOST"), help="only these")
    add("--seed", type=int, default=0, help="of the fresh directions and the 20-contact grasps")
    add("--directions", type=int, default=3, help="fresh queries of each kind on each grasp")
    add("--sample", type=int, default=4, help="queries of each kind and size that the baselines get")
    add("--rays", type=int, default=4, help="on 20 contacts; each gives four checks")
    add("--time-limit", type=float, default=10.0, help="of the fast engine, in seconds")
    add("--baseline-limit", type=float, default=20.0, help="of Algorithm 1, in seconds")
    add("--nonconvex-limit", type=float, default=2.0, help="of Gurobi on the exact laws, in seconds")
    add("--long", type=float, default=20.0, help="seconds of the query whose memory is measured; 0 skips it")
    return parser


def measure(options: argparse.Namespace) -> tables.Measurements:
    """Run every group that the options select."""
    kinds, (fewest, most) = options.query or KINDS.values(), options.contacts
    groups = workload.hand_queries(options.seed, options.directions)
    groups = {(k, m): queries for (k, m), queries in groups.items() if k in kinds and fewest <= m <= most}
    huge = (
        workload.huge_checks(options.seed, options.rays)
        if "check" in kinds and fewest <= HUGE <= most
        else []
    )
    if huge:
        groups["check", HUGE] = huge
    limits = {
        FAST: options.time_limit,
        ALGORITHM_1: options.baseline_limit,
        EXACT_LAWS: options.nonconvex_limit,
    }
    found = tables.Measurements(limits)
    for (kind, contacts), queries in sorted(groups.items()):
        work: dict[str, list[Query]] = {FAST: queries}
        if contacts in SMALL and not options.fast_only:
            work |= dict.fromkeys(BASELINES, queries[: options.sample])
        for method, chosen in work.items():
            run = found.runs[method][kind, contacts] = run_group(method, chosen, limits[method])
            spent = pages.duration(sum(timing.seconds for timing in run.timings))
            print(f"{kind}, {contacts} contacts, {method}: {len(chosen)} in {spent}", file=sys.stderr)
    refine_loose(found)
    if huge and options.long:
        hardest = max(found.fast("check", [HUGE]), key=lambda timing: timing.seconds).query
        found.long_run = run_group(FAST, [workload.long_query(hardest)], options.long, tolerance=1e-6)
    return found


def refine_loose(found: tables.Measurements) -> None:
    """Where Algorithm 1 admits more than the fast engine, take the verdict of finer cones, untimed."""
    for slow, fast in (pair for kind in KINDS.values() for pair in found.pairs(ALGORITHM_1, kind)):
        if slow.finished and tables.agreement(slow, fast) == LOOSE:
            finest = PaperEngine(solver="gurobi", sectors=MOST_SECTORS)
            finer = algorithm_1(slow.query, 10 * found.limits[ALGORITHM_1], finest)
            if finer.trouble is None:
                slow.answer = slow.answer._replace(feasible=finer.feasible, value=finer.value)
                found.refined += 1


def print_tuning_notes(found: tables.Measurements, sample: int) -> None:
    """Print the slowest queries, and the times that the ratios to the baselines are made of."""
    timings = [timing for run in found.runs[FAST].values() for timing in run.timings]
    for timing in sorted(timings, key=lambda timing: -timing.seconds)[:LISTED]:
        result = timing.answer
        print(f"{pages.duration(timing.seconds)}, {result.nodes} nodes, {result.status}: {timing.query}")
    for kind in KINDS.values():
        if times := [timing.seconds for m in SMALL for timing in found.fast(kind, [m])[:sample]]:
            print(f"{kind}, geometric mean on the baselines' sample: {1e3 * geometric_mean(times):.3f} ms")


def main() -> int:
    """Measure and print; after a complete run, also rewrite the manual."""
    parser = command_line()
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # for the measuring processes
    try:
        if not options.fast_only:
            installed_solver("gurobi")
        warm_up()
        found = measure(options)
    except SolverError as error:
        sys.exit(f"error: {error}")
    sections = {"fast": tables.fast_table(found)}
    if found.long_run:
        sections["fast"] += f" {tables.memory_sentence(found)}"
    if not options.fast_only:
        sections["algorithm-1"] = tables.baseline_table(found, ALGORITHM_1)
        sections["non-convex"] = tables.baseline_table(found, EXACT_LAWS)
    print(*reversed(sections.values()), sep="\n\n", end="\n\n")
    print_tuning_notes(found, options.sample)
    if not (options.fast_only or options.query or options.contacts != [0, HUGE]):
        from benchmarks.engines.picture import draw

        command = pages.command(parser, options, "make bench")
        sections["source"] = pages.machine()
        sections["fast"] += f" {pages.provenance(command, 'numba', 'gurobipy')}"
        sections["plot"] = pages.picture(draw(found), "benchmark", "Each query's time by method and size")
        pages.rewrite(pages.DOCS / "benchmarks.md", sections)
        pages.rewrite(ROOT / "README.md", {"headline": tables.headline(found)})
    return 0


if __name__ == "__main__":
    sys.exit(main())
