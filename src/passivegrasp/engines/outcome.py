"""What an engine is given besides the question, and what it gives back."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from passivegrasp.model.values import Array

Progress = Callable[[float | None, float | None], None]

OUT_OF_TIME = "the time limit ran out"
INTERRUPTED = "interrupted"


@dataclass(slots=True)
class Settings:
    """The checked options of one query."""

    uncertainty_deg: float
    deadline: float  # on the clock of `clock.now`
    tolerance: float = 1e-3
    threads: int | None = 1  # None: all cores
    progress: Progress | None = None
    doubt_deg: float = 0.0  # a second uncertainty, under which a load must hold too

    def cases(self) -> list["Settings"]:
        """Return the settings of each uncertainty alone."""
        if not self.doubt_deg:
            return [self]
        angles = self.uncertainty_deg, self.doubt_deg
        return [replace(self, uncertainty_deg=angle, doubt_deg=0.0) for angle in angles]

    def reporting(self, bracket: Callable[[], tuple[float | None, float | None]]) -> "Settings":
        """Return the settings for an inner search, which reports the outer `bracket` in place of its own."""
        outer = self.progress
        return self if outer is None else replace(self, progress=lambda *_: outer(*bracket()))


@dataclass(slots=True)
class Outcome:
    """An engine's findings.

    `state` is a verified equilibrium, and `value` the objective there. `bound` is proved: no
    equilibrium has a better objective. `reason` is None when the question is settled: `value` and
    `bound` then agree to the tolerance, or, with no `state`, no equilibrium exists.
    """

    state: Array | None = None
    value: float | None = None
    bound: float | None = None
    reason: str | None = None
    nodes: int = 0
    extra: dict[str, Any] = field(default_factory=dict)  # further JSON keys of this engine
    uncertainty_deg: float | None = field(default=None, kw_only=True)  # of the case that decided, if of two


def cores() -> int:
    """Return the count of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
