"""Call one function on several processes, which end with this one and leave Ctrl-C to it."""

import gc
import multiprocessing
import os
import pickle
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from passivegrasp.engines import clock
from passivegrasp.model import values
from passivegrasp.model.errors import SolverError

Answer = TypeVar("Answer")

WORTH_PROCESSES = 5.0  # seconds of work; less is done before they have started
_BATCH_SECONDS = 0.25
_MOST_AHEAD = 24  # batches for each worker
_MOST_TO_HELP = 4  # workers; with more, one slow item in the calling process would leave too many waiting
_THREADS = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_NO_GRAPHICS = {"MUJOCO_GL": "disable"}  # a worker draws nothing, and starts sooner without
_function: list[Callable[..., Any]] = []  # a worker's


def worker_count(workers: int | None) -> int:
    """Return the checked number of processes, which is by default one for each core that may be used."""
    import loky

    count = loky.cpu_count() if workers is None else values.whole(workers, "workers")
    return 1 if multiprocessing.current_process().daemon else count  # a daemon may have no children


@contextmanager
def pool(function: Callable[..., Answer], workers: int) -> Iterator[Callable[..., Future[Answer]]]:
    """Yield `submit(*arguments)`. The function, with all that it is bound to, goes to each process once."""
    import loky  # unlike multiprocessing, it does not run the user's script again in each worker

    def submit(*arguments: Any) -> Future[Answer]:
        with _ctrl_c_held_back():
            return executor.submit(_call, *arguments)

    # Through a pipe, the function would hold up the start of each worker until the last had read it.
    with tempfile.TemporaryDirectory(prefix="passivegrasp-", ignore_cleanup_errors=True) as scratch:
        (file := Path(scratch, "function")).write_bytes(pickle.dumps(function))
        executor = loky.ProcessPoolExecutor(
            workers, initializer=_start, initargs=(file, os.getpid()), env=_THREADS | _NO_GRAPHICS
        )
        try:
            yield submit
        except loky.BrokenProcessPool:
            raise SolverError("a worker died, perhaps for lack of memory; try fewer workers") from None
        finally:
            executor.shutdown(kill_workers=True)


def answers(
    function: Callable[[Any], Answer], item: Callable[[int], Any], count: int, workers: int
) -> Generator[tuple[int, Answer], None, None]:
    """Yield each `k` below `count` with `function(item(k))`, in any order.

    Work starts in this process, and goes to others only once it has shown to be long. Items are made as they
    are needed, so memory does not grow with their number.
    """
    began, done = clock.now(), 0
    while done < count:
        spent = clock.now() - began
        is_long = done and min(25 * spent, spent / done * (count - done)) >= WORTH_PROCESSES
        if is_long and min(workers, count - done) > 1:
            break
        yield done, function(item(done))
        done += 1
    if done == count:
        return
    size, running = int(_BATCH_SECONDS * done / spent), dict[Future[list[Answer]], int]()
    helps = workers <= _MOST_TO_HELP
    others = min(workers - helps, count - done)
    with pool(partial(_each, function), others) as submit:
        while running or done < count:
            # The workers must not run dry while this process is on a slow item of its own.
            ahead = min(max((count - done) // (4 * workers * max(size, 1)), 2), _MOST_AHEAD)
            while done < count and len(running) < ahead * others:
                end = done + max(min(size, (count - done) // (3 * workers)), 1)
                running[submit([item(k) for k in range(done, end)])], done = done, end
            if is_busy := helps and done < count:
                yield done, function(item(done))
                done += 1
            for batch in wait(running, 0 if is_busy else None, FIRST_COMPLETED).done:
                yield from enumerate(batch.result(), running.pop(batch))


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Workers that start meanwhile inherit the block, so that Ctrl-C reaches this process alone."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(function: Path, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    gc.disable()  # this imports the libraries, whose objects are many and stay
    _function[:] = [pickle.loads(function.read_bytes())]
    gc.freeze()
    gc.enable()


def _end_with(parent: int) -> None:
    while os.name != "posix" or os.getppid() == parent:
        threading.Event().wait(1.0)
    os._exit(0)


def _call(*arguments: Any) -> Any:
    return _function[0](*arguments)


def _each(function: Callable[[Any], Answer], items: list[Any]) -> list[Answer]:
    return [function(item) for item in items]
