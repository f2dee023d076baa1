"""The benchmark's measurements as Markdown."""

from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field
from statistics import geometric_mean, median

import numpy as np

from benchmarks.agreement import AGREE, CONTRADICTION, LOOSE, compare
from benchmarks.engines.timing import ALGORITHM_1, BASELINES, FAST, Run, Timing
from benchmarks.engines.workload import LARGE, SMALL, Group
from benchmarks.pages import duration, rounded, table
from passivegrasp.engines.paper import MOST_SECTORS

COMPARED = ("max_load", "check", "optimal_commands")


@dataclass
class Measurements:
    """Each method's runs by group. A baseline's queries are the first of the fast engine's."""

    limits: dict[str, float]
    runs: dict[str, dict[Group, Run]] = field(default_factory=lambda: {m: {} for m in (FAST, *BASELINES)})
    long_run: Run | None = None
    refined: int = 0  # verdicts of Algorithm 1 that come from finer cones

    def fast(self, kind: str, contacts: Container[int]) -> list[Timing]:
        """Return the fast engine's timings of one kind of query."""
        runs = self.runs[FAST].items()
        return [timing for (k, m), run in runs if k == kind and m in contacts for timing in run.timings]

    def pairs(self, method: str, kind: str, contacts: Container[int] = SMALL) -> list[tuple[Timing, Timing]]:
        """Return a baseline's timings, each with the fast engine's for the same query."""
        return [
            pair
            for (k, m), run in self.runs[method].items()
            if k == kind and m in contacts
            for pair in zip(run.timings, self.runs[FAST][k, m].timings, strict=False)
        ]

    def speed_up(self, method: str, kind: str, contacts: Container[int] = SMALL) -> float:
        """Return the geometric mean of a baseline's time over the fast engine's."""
        return geometric_mean(
            slow.seconds / fast.seconds for slow, fast in self.pairs(method, kind, contacts)
        )


def agreement(slow: Timing, fast: Timing) -> str:
    """Compare a baseline's finished search with the fast engine's answer to the same query."""
    return compare(fast.query, fast.answer, slow.answer.feasible, slow.answer.value)


def fast_table(found: Measurements) -> str:
    """Return the fast engine's figures on all its queries."""
    runs, cells = found.runs[FAST], {}
    for group, run in runs.items():
        times = [timing.seconds for timing in run.timings]
        cells[group] = f"{duration(median(times))} ({duration(np.percentile(times, 95))})"
    peak = max(run.memory for run in runs.values())
    finished = [timing.finished for run in runs.values() for timing in run.timings]
    return (
        f"{_by_contacts(cells)}\n\nOf {len(finished)} queries, {finished.count(False)} were unknown after "
        f"{duration(found.limits[FAST])}. A process peaks at {peak:.0f} MB."
    )


def baseline_table(found: Measurements, method: str) -> str:
    """Return a baseline's times, and their ratios to the fast engine's on the same queries."""
    cells, verdicts, troubles = {}, Counter[str](), Counter[str]()
    for (kind, contacts), run in found.runs[method].items():
        pairs = found.pairs(method, kind, [contacts])
        typical = duration(median(timing.seconds for timing in run.timings))
        cells[kind, contacts] = f"{typical}, {_ratio(found, method, kind, [contacts])}"
        troubles.update(slow.answer.trouble for slow, _ in pairs if not slow.finished)
        verdicts.update(agreement(slow, fast) for slow, fast in pairs if slow.finished)
    overall = ", ".join(f"`{k}` {_ratio(found, method, k)}" for k in COMPARED if found.pairs(method, k))
    causes = "; ".join(f"{cause}: {count}" for cause, count in troubles.items()) or "none"
    finer = f" For this count, {found.refined} that admitted more at first went on to {MOST_SECTORS} sectors."
    return (
        f"{_by_contacts(cells)}\n\n"
        f"Over all numbers of contacts: {overall}. The time limit is {duration(found.limits[method])}. "
        f"Unfinished queries ({causes}) count at the limit or where they stopped, so a ratio with ≥ "
        f"understates the gain. Of the {verdicts.total()} that finished, {verdicts[AGREE]} agree with the "
        f"fast engine, {verdicts[CONTRADICTION]} rule out an equilibrium that it verifies, and "
        f"{verdicts[LOOSE]} admit a load or command that it rules out."
        f"{finer if found.refined and method == ALGORITHM_1 else ''}"
    )


def memory_sentence(found: Measurements) -> str:
    """Return the peak memory of the long search."""
    assert found.long_run is not None
    long = found.long_run.timings[0]
    return (
        f"A search of {duration(long.seconds)} and {long.answer.nodes:,} nodes, along the hardest "
        "20-contact ray at a "
        f"tolerance of 1e-6, peaks at {found.long_run.memory:.0f} MB."
    )


def headline(found: Measurements) -> str:
    """Return the main figures in two sentences."""
    gains = [f"{rounded(found.speed_up(ALGORITHM_1, kind))}× (`{kind}`)" for kind in COMPARED]
    stable = [t.seconds for t in found.fast("check", range(LARGE.stop)) if t.answer.status == "stable"]
    count = sum(len(found.pairs(ALGORITHM_1, kind)) for kind in COMPARED)
    return (
        f"- **Proofs, 3 to 6 contacts:** {gains[0]}, {gains[1]} and {gains[2]} faster than the paper's "
        f"algorithm on Gurobi, in the geometric mean of {count} queries. The median of {len(stable)} "
        "checks of a "
        f"stable load, on up to 12 contacts, is {duration(median(stable))}."
    )


def _by_contacts(cells: dict[Group, str]) -> str:
    kinds, sizes = sorted({kind for kind, _ in cells}), sorted({contacts for _, contacts in cells})
    rows = [[contacts, *(cells.get((kind, contacts), "") for kind in kinds)] for contacts in sizes]
    return table(["contacts", *(f"`{kind}`" for kind in kinds)], rows)


def _ratio(found: Measurements, method: str, kind: str, contacts: Container[int] = SMALL) -> str:
    pairs = found.pairs(method, kind, contacts)
    understated = all(fast.finished for _, fast in pairs) and not all(slow.finished for slow, _ in pairs)
    return f"{'≥ ' * understated}{rounded(found.speed_up(method, kind, contacts))}×"
