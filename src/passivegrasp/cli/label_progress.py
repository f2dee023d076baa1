"""Show how labelling goes: a bar on a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from passivegrasp.cli.console import figure, note, rich_console

if TYPE_CHECKING:
    from passivegrasp.batch.labelling import Progress

LOG_SECONDS = 30.0


@contextmanager
def labelling_progress() -> Iterator[Callable[["Progress"], None]]:
    """Yield the `progress` of `label`."""
    from rich import progress

    on_terminal = sys.stderr.isatty()
    columns = progress.BarColumn(bar_width=20), progress.TextColumn("{task.description}", markup=False)
    bar = progress.Progress(
        *columns, console=rich_console(stderr=True), transient=True, redirect_stdout=False
    )
    task = bar.add_task("Reading the input", total=None)
    words = _Words()
    logged = time.monotonic()

    def show(state: "Progress") -> None:
        nonlocal logged
        if state.total is not None and state.threads is None and state.kept:
            note(f"Keeping {state.kept:,} labelled before; {state.total - state.kept:,} to do.")
        text = words.of(state)
        bar.update(task, description=text, completed=state.done, total=state.total)
        if not on_terminal and time.monotonic() - logged > LOG_SECONDS:
            logged = time.monotonic()
            note(text)

    if on_terminal:
        with bar:
            yield show
    else:
        yield show


class _Words:
    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None  # the rate leaves out the start of the workers

    def of(self, state: "Progress") -> str:
        if state.total is None:
            return f"Reading the input: {state.done:,} grasps"
        count = f"{state.done:,}/{state.total:,}"
        if state.threads == 0:
            return f"{count}, waiting for workers to join the scheduler"
        now = time.monotonic()
        if self._first is None and state.done > state.kept:
            self._first = now, state.done
        if self._first is None or state.done == self._first[1] or now == self._first[0]:
            return f"{count}, starting"
        rate = (state.done - self._first[1]) / (now - self._first[0])
        left = timedelta(seconds=round((state.total - state.done) / rate))
        return f"{count}, {figure(rate, 3)} grasps/s, {left} left"
