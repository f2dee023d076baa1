"""Choosing a solver, and running it so that Ctrl-C and the time limit both reach it."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from importlib import import_module
from importlib.util import find_spec

from passivegrasp.engines.paper.program import Program, Solution
from passivegrasp.model.errors import SolverError

Solve = Callable[[Program, float, float], Solution]  # the program, the deadline and the relative gap

PACKAGES = {"gurobi": "gurobipy", "scip": "pyscipopt"}  # the faster one first
ABSOLUTE_GAP = 1e-7
POLL_SECONDS = 0.05


def load_solver(name: str | None) -> Solve:
    """Return the named solver, or with None the faster of those installed."""
    found = [key for key, package in PACKAGES.items() if name in (None, key) and find_spec(package)]
    if not found:
        extra = name or "scip"
        raise SolverError(
            f"the paper's engine needs {PACKAGES[extra]}, which is not installed. "
            f'In the folder of passivegrasp, run: pip install ".[{extra}]"'
        )
    return import_module(f"passivegrasp.engines.paper.{found[0]}").solve


def run(optimize: Callable[[], object], stop: Callable[[], object], deadline: float) -> None:
    """Run a solver in a thread, because its own Ctrl-C handler would write into the program's output."""
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(optimize)
        try:
            while not work.done() and time.perf_counter() < deadline:
                wait([work], POLL_SECONDS)
        finally:
            while not work.done():  # a solver that has not started yet forgets the request
                stop()
                wait([work], POLL_SECONDS)
        work.result()
