"""The paper's two tables of run times."""

import statistics
import time
from argparse import Namespace
from dataclasses import replace

import numpy as np

import passivegrasp as pg
from benchmarks.baselines import Verdict, algorithm_1
from benchmarks.engines.workload import SMALL, hand_queries
from benchmarks.pages import duration, table
from benchmarks.queries import KINDS, Query
from benchmarks.reproduce.grasps import DOWN, UNCERTAINTIES, flask

EDGES = [4 * 2**level for level in range(10)]
# Seconds of each kind of query on each grasp of the published Table II, by the number of contacts.
PUBLISHED: dict[int, tuple[list[float], ...]] = {
    3: ([0.246, 0.234, 0.294, 0.259], [0.754, 0.745, 0.907, 0.560], [0.343, 0.408, 0.345, 0.281]),
    4: ([1.07, 15.7, 2.78, 8.02, 1.66], [6.39, 39.5, 20.8, 23.2, 11.4], [3.83, 9.58, 12.3, 8.10, 1.60]),
    5: ([6.06], [105], [19.0]),
    6: ([51.0, 27.5], [344, 330], [80.6, 626]),
}


def by_edges(options: Namespace) -> str:
    """Table I: the relaxed largest load and its time, at full resolution and by refinement."""
    parts = []
    for uncertainty in UNCERTAINTIES:
        query, rows, hopeless = Query("max_load", flask(), np.array(DOWN), uncertainty), [], False
        for edges in EDGES:
            engine, full = replace(options.engine, sectors=edges), ["", ""]
            if not hopeless:
                seconds, verdict = _timed(query, replace(engine, refine=False), options.time_limit)
                full, hopeless = _cells(query, seconds, verdict), verdict.trouble is not None
            rows.append([edges, *full, *_cells(query, *_timed(query, engine, options.time_limit))])
        exact = query.ask(tolerance=1e-5)
        parts += [
            f"At {uncertainty:g}° of uncertainty, where the fast engine brackets the exact answer by "
            f"{exact.lower:.5f} and {exact.upper:.5f} N:",
            table(["edges", "full resolution (N)", "time", "refinement (N)", "time"], rows),
        ]
    return "\n\n".join(parts)


def by_contacts(options: Namespace) -> str:
    """Table II: the time of each query by the number of contacts."""
    groups, rows = hand_queries(seed=1, directions=options.trials), []
    for contacts in SMALL:
        for kind, published in zip(KINDS.values(), PUBLISHED[contacts], strict=True):
            runs = [
                _timed(q, options.engine, options.time_limit)
                for q in groups[kind, contacts][: options.trials]
            ]
            times, unfinished = [seconds for seconds, _ in runs], sum(bool(v.trouble) for _, v in runs)
            ours = [
                f"{'≥ ' * bool(unfinished)}{duration(f(times))}" for f in (statistics.mean, statistics.median)
            ]
            rows.append(
                [
                    contacts,
                    f"`{kind}`",
                    *ours,
                    f"{unfinished} of {len(runs)}",
                    duration(statistics.median(published)),
                ]
            )
    return table(["contacts", "query", "mean", "median", "unfinished", "published median"], rows)


def _timed(query: Query, engine: pg.PaperEngine, time_limit: float) -> tuple[float, Verdict]:
    began = time.process_time()
    verdict = algorithm_1(query, time_limit, engine)
    return time.process_time() - began, verdict


def _cells(query: Query, seconds: float, verdict: Verdict) -> list[str]:
    if verdict.trouble or verdict.value is None:
        return [verdict.trouble or "infeasible", f"> {duration(seconds)}" if verdict.nodes else ""]
    return [
        f"{verdict.value:.5f}" if verdict.value < query.cap * (1 - 1e-9) else f"≥ {query.cap:g}",
        duration(seconds),
    ]
