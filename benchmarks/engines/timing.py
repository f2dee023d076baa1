"""Timing one method on one group of queries, in a process of its own so that its peak memory shows."""

import re
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import baselines
from benchmarks.queries import Query, reference_grasp

FAST, ALGORITHM_1, EXACT_LAWS = "fast engine", "Algorithm 1", "Gurobi non-convex"
BASELINES = {ALGORITHM_1: baselines.algorithm_1, EXACT_LAWS: baselines.exact_laws}
REPEATS, REPEAT_SECONDS = 5, 0.05  # a quick query is run again, and its median time counts


@dataclass
class Timing:
    """One query's CPU time, and its result or verdict. A query that ran out of time counts at the limit."""

    query: Query
    seconds: float
    finished: bool
    answer: Any


@dataclass
class Run:
    """The timings of one group, and the peak memory of their process in MB."""

    timings: list[Timing]
    memory: float


def run_group(method: str, queries: list[Query], time_limit: float, **options: Any) -> Run:
    """Time the queries in a fresh process. `options` go to the fast engine."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_run, method, queries, time_limit, options).result()


def _run(method: str, queries: list[Query], time_limit: float, options: dict[str, Any]) -> Run:
    if method == FAST:
        from passivegrasp.engines.tree import warm_up

        warm_up()
    first = Query(queries[0].kind, reference_grasp("cube"), 0.1 * np.eye(6)[2], 0.0)
    _time(method, first, 1.0, {})
    timings = []
    for query in queries:
        tries = [_time(method, query, time_limit, options)]
        while len(tries) < REPEATS and sum(timing.seconds for timing in tries) < REPEAT_SECONDS:
            tries.append(_time(method, query, time_limit, options))
        timings.append(replace(tries[0], seconds=statistics.median(timing.seconds for timing in tries)))
    return Run(timings, _peak_memory())


def _time(method: str, query: Query, time_limit: float, options: dict[str, Any]) -> Timing:
    query = replace(query, grasp=replace(query.grasp))  # a copy has nothing cached: set-up is timed too
    began, cpu = time.perf_counter(), time.process_time()
    answer: Any = (
        query.ask(time_limit=time_limit, **options)
        if method == FAST
        else BASELINES[method](query, time_limit)
    )
    seconds, late = time.process_time() - cpu, time.perf_counter() - began >= time_limit
    finished = answer.status != "unknown" if method == FAST else answer.trouble is None
    # Giving up early must not flatter the fast engine, nor be charged to a baseline.
    if not finished and (late or method == FAST):
        seconds = time_limit
    return Timing(query, seconds, finished, answer)


def _peak_memory() -> float:
    status = Path("/proc/self/status")  # on Linux, `getrusage` would include the parent's peak
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(peak[1]) * 1024 / 1e6
    import resource

    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )
