"""Call kernels on one thread or several, so that the time limit and Ctrl-C always end them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.local.kernels.problem import CANCELLED, Integers, new_work
from passivegrasp.engines.outcome import Settings, cores
from passivegrasp.model.compiling import interruptibly

Job = Callable[[Integers], Any]

CACHE_LINE = 16  # integers; threads' counters lie this far apart
LARGEST_QUICK_PROBLEM = 80  # columns; beyond this, one call of a kernel can take a good part of a second
MOST_BYTES, DIVE_BYTES = 120_000_000, 110_000  # of all threads together, and of one dive for each column


class OutOfTime(Exception):
    """The deadline has passed."""


class Runner:
    """Runs jobs, each with its own count of work and flag to cancel it. Call `close` at the end."""

    def __init__(self, columns: int, settings: Settings) -> None:
        self._quick, self._settings = columns <= LARGEST_QUICK_PROBLEM, settings
        self._most_threads = max(1, MOST_BYTES // (DIVE_BYTES * columns))
        self._pool: ThreadPoolExecutor | None = None

    def one(self, job: Job) -> Any:
        """Return the result of one job."""
        if not self._quick:
            return self.all([job])[0]
        if clock.now() > self._settings.deadline:
            raise OutOfTime
        return interruptibly(job, new_work())

    def all(self, jobs: Sequence[Job]) -> list[Any]:
        """Return the results of the jobs in their order, whatever the number of threads."""
        if self._quick and (len(jobs) == 1 or self._settings.threads == 1):
            return [self.one(job) for job in jobs]
        if self._pool is None:
            self._pool = ThreadPoolExecutor(min(self._settings.threads or cores(), self._most_threads))
        works = np.zeros((len(jobs), CACHE_LINE), np.int64)
        try:
            futures = [self._pool.submit(job, work) for job, work in zip(jobs, works, strict=True)]
            while wait(futures, timeout=0.02).not_done:
                if clock.now() > self._settings.deadline:
                    raise OutOfTime
        finally:
            works[:, CANCELLED] = 1
        if clock.now() > self._settings.deadline:
            raise OutOfTime
        return [future.result() for future in futures]

    def close(self) -> None:
        """End the threads."""
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
