"""One set of commands for many loads.

Solve for a few of the loads at once, which bounds the answer from below. Try those commands on all
the loads, add the one that fails worst, and repeat.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME, Outcome, Settings
from passivegrasp.engines.tree.coupled import ask_shared_commands
from passivegrasp.engines.tree.kernels.climbing import BOTTOM
from passivegrasp.engines.tree.questions import FLOOR, applied_force, ask_check, ask_max_load
from passivegrasp.engines.tree.search import UNFINISHED, Findings, search
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.tables import COMMAND
from passivegrasp.model.values import Array

MOST_CONTACTS = 120  # over all the loads that are solved at once
TOO_MANY_LOADS = "too many of the task's loads bear on the commands to solve them at once"
SPARE_TOLERANCE = 0.15  # the share of the tolerance by which commands step back from the edge


@dataclass(slots=True)
class SharedOutcome(Outcome):
    """`states` has the equilibrium under each load, and `state` is the first."""

    states: list[Array] = field(default_factory=list)


class _Stopped(Exception):
    """A search ran out of time or was interrupted."""


def shared_commands(
    grasp: Grasp, wrenches: Array, groups: Array, total: bool, settings: Settings
) -> SharedOutcome:
    """Bracket the smallest peak (or `total`) of the commands in `groups` that holds all `wrenches`."""
    task = _Task(grasp, wrenches, groups, total, settings)
    try:
        task.run()
    except _Stopped as stop:
        task.outcome.reason = stop.args[0]
    except KeyboardInterrupt:
        task.outcome.reason = INTERRUPTED
    return task.outcome


class _Task:
    def __init__(self, grasp: Grasp, wrenches: Array, groups: Array, total: bool, settings: Settings) -> None:
        self.tables, self.wrenches, self.groups, self.total = grasp._tables, wrenches, groups, total
        self.free = groups.any(axis=0)
        self.force = applied_force(self.tables, list(wrenches), groups.sum(axis=0))
        self.progress, self.tolerance = settings.progress, settings.tolerance
        self.settings = replace(settings, progress=None, tolerance=settings.tolerance * (1 - 2 * SPARE_TOLERANCE))
        self.outcome = SharedOutcome(bound=0.0)

    def run(self) -> None:
        outcome, rounds = self.outcome, 3
        active = [max(range(len(self.wrenches)), key=lambda k: self.tables.force_of(self.wrenches[k]))]
        while len(active) == 1 or len(active) * len(self.tables.contacts) <= MOST_CONTACTS:
            loads = list(self.wrenches[active])
            question = ask_shared_commands(self.tables, loads, self.groups, self.total, self.force, self.settings)
            enough, floor = math.inf, FLOOR * -question.unit
            if outcome.value is not None:
                enough = outcome.value - max(0.999 * self.tolerance * outcome.value, floor)
                if enough <= (outcome.bound or 0.0):
                    return
                question.goal[BOTTOM] = enough / question.unit
            found = search(question, self.settings, most_rounds=rounds)
            bound = min(found.bound * question.unit, enough)
            outcome.bound = max(outcome.bound or 0.0, bound) if bound < math.inf else None
            self.note(found)
            if found.states is None and found.reason is None:
                return
            before = outcome.value
            worst = self.try_commands(found.states[0][self.tables.layout.commands]) if found.states else None
            if worst is not None and worst not in active:
                active.append(worst)
            elif found.reason == UNFINISHED:
                rounds *= 3
            elif outcome.value == before:
                raise _Stopped(found.reason or "the best commands for some loads could not be shown to hold them all")
        raise _Stopped(TOO_MANY_LOADS)

    def note(self, found: Findings) -> Findings:
        self.outcome.nodes += found.nodes
        if self.progress:
            self.progress(self.outcome.bound, self.outcome.value)
        if found.reason in (INTERRUPTED, OUT_OF_TIME):
            raise _Stopped(found.reason)
        return found

    def try_commands(self, commands: Array) -> int | None:
        """Keep `commands`, or a multiple of them, if that holds every load. Return a load that they fail."""
        worst, share = self.hold(commands, 1 + SPARE_TOLERANCE * self.tolerance)
        if worst is not None and self.hold(commands, 1.0)[0] is None:
            return None
        # Scaling the commands up is like scaling the loads down.
        factor = 1.0
        for _ in range(3):
            if worst is None or share < 0.01:
                break
            factor *= (1 + self.tolerance) / share
            failing, share = self.hold(commands, factor)
            if failing is None:
                break
        return worst

    def hold(self, commands: Array, factor: float) -> tuple[int | None, float]:
        """Return the load of which the least is shown to hold, and that share; or None if all hold."""
        tables = self.tables.commanded(np.where(self.free, factor * commands, self.tables.drive_table[:, COMMAND]))
        states, failing = [], []
        for k, wrench in enumerate(self.wrenches):
            found = self.note(search(ask_check(tables, wrench, self.settings), self.settings, most_rounds=2))
            if found.states:
                states.append(found.states[0])
            elif not wrench.any():
                return k, 0.0
            else:
                failing.append(k)
        if not failing:
            sizes = np.abs(states[0][tables.layout.commands][self.free])
            value = float(sizes.sum() if self.total else sizes.max(initial=0.0))
            if self.outcome.value is None or value < self.outcome.value:
                self.outcome.value, self.outcome.state, self.outcome.states = value, states[0], states
                self.outcome.bound = min(self.outcome.bound or 0.0, value)
            return None, 1.0
        shares = {}
        for k in failing:
            question = ask_max_load(tables, self.wrenches[k], 1.0, self.settings)
            found = self.note(search(question, self.settings, most_rounds=0))
            shares[k] = found.level * question.unit if found.states else 0.0
        return min(shares.items(), key=lambda item: item[1])
