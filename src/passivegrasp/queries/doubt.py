"""Answer for the worse of exact and uncertain normals: a load holds only if it does in both cases.

An answer is sought in one case, and confirmed in the other. What is proved to fail in either case fails.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

import numpy as np

from passivegrasp.engines import clock, tree
from passivegrasp.engines.local.questions import NARROWEST_BRACKET, applied_force, longest_lever
from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME, Outcome, Settings
from passivegrasp.engines.tree.search import UNFINISHED
from passivegrasp.engines.tree.task_commands import SharedOutcome
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array

DISAGREEING = "what is best with exact normals fails with uncertain ones, and the other way round"

_QUICK_ROUNDS = 3  # of the tree, to confirm an answer or to look for a quick proof
_MOST_TURNS = 6
_SEEKING_SHARE = 0.9  # of the time left; an answer that runs out of it can still be confirmed
_SPARE = 0.1  # of the tolerance, to step back from an edge that both cases share
_RAISES = (1.01, 1.03, 1.1, 1.3, 2.0)  # of commands that hold in one case only


class DoubtingEngine:
    """An engine's queries, for settings with a doubt."""

    def __init__(self, engine: Any) -> None:
        self._engine = engine
        self.safe_load = tree.safe_load  # it climbs in both cases at once

    def check(self, grasp: Grasp, wrench: Array, settings: Settings) -> Outcome:
        """Find an equilibrium in both cases, or prove that one has none."""
        cases, nodes = settings.cases(), 0
        found: dict[float, Outcome] = {}
        quick = [{"most_rounds": _QUICK_ROUNDS}] if self._engine is tree else []
        for effort in [*quick, {}]:
            for case in cases:
                angle = case.uncertainty_deg
                if angle not in found or found[angle].reason == UNFINISHED:
                    found[angle] = outcome = self._engine.check(grasp, wrench, case, **effort)
                    outcome.uncertainty_deg, nodes = angle, nodes + outcome.nodes
                    if outcome.reason == INTERRUPTED or (outcome.state is None and outcome.reason is None):
                        return replace(outcome, nodes=nodes)
        return replace(next((each for each in found.values() if each.state is None), outcome), nodes=nodes)

    def max_load(self, grasp: Grasp, direction: Array, cap: float, settings: Settings) -> Outcome:
        """Bracket the largest load that holds in both cases."""

        def seek(case: Settings, top: float) -> Outcome:
            if top > 0:
                return self._engine.max_load(grasp, direction, top, case)
            rest = self._engine.check(grasp, np.zeros(6), case)
            return rest if rest.state is None else replace(rest, value=0.0, bound=0.0)

        def confirm(found: Outcome, case: Settings) -> Outcome:
            return tree.check(grasp, (found.value or 0.0) * direction, case, _QUICK_ROUNDS)

        return _highest(seek, confirm, cap, settings)

    def solve(
        self,
        grasp: Grasp,
        wrench: Array,
        signs: Array,
        objective: Array | None,
        cap: float,
        settings: Settings,
    ) -> Outcome:
        """Bracket the highest objective that one load and one set of commands reach in both cases."""
        at, names = grasp._tables.layout, [drive.name for drive in grasp._tables.drives]

        def confirm(found: Outcome, case: Settings) -> Outcome:
            assert found.state is not None
            commands = zip(names, found.state[at.commands].tolist(), signs, strict=True)
            fixed = grasp.with_torques({name: command for name, command, sign in commands if sign})
            least = (found.value or 0.0) - NARROWEST_BRACKET * abs(found.value or 0.0)
            other = tree.solve(fixed, found.state[at.wrench], 0 * signs, objective, least, case)
            return other if other.value in (None, least) else replace(other, state=None)

        def seek(case: Settings, top: float) -> Outcome:
            return tree.solve(grasp, wrench, signs, objective, top, case)

        return _highest(seek, confirm, cap, settings)

    def optimal_commands(self, grasp: Grasp, wrench: Array, signs: Array, settings: Settings) -> Outcome:
        """Bracket the least peak of commands that hold a load in both cases."""

        def seek(case: Settings) -> Outcome:
            return self._engine.optimal_commands(grasp, wrench, signs, case)

        return _least_commands(seek, grasp, wrench[None], signs, False, settings)

    def shared_commands(
        self, grasp: Grasp, wrenches: Array, groups: Array, total: bool, settings: Settings
    ) -> Outcome:
        """Bracket the least commands that hold every load in both cases."""

        def seek(case: Settings) -> Outcome:
            return tree.shared_commands(grasp, wrenches, groups, total, case)

        return _least_commands(seek, grasp, wrenches, groups.sum(axis=0), total, settings)


def _turns(settings: Settings, count: int) -> Iterator[tuple[Settings, Settings]]:
    """Yield the settings to seek with, which leave some time and tolerance, and those to confirm with."""
    exact, uncertain = settings.cases()
    for case, other in islice(cycle([(uncertain, exact), (exact, uncertain)]), count):
        deadline = clock.now() + _SEEKING_SHARE * (settings.deadline - clock.now())
        yield replace(case, deadline=deadline, tolerance=(1 - 2 * _SPARE) * settings.tolerance), other


def _highest(
    seek: Callable[[Settings, float], Outcome],
    confirm: Callable[[Outcome, Settings], Outcome],
    cap: float,
    settings: Settings,
) -> Outcome:
    """Let the cases take turns, each capped by the other's bound, until one confirms what the other found."""
    best, top = Outcome(), cap
    for case, other in _turns(settings.reporting(lambda: (None, best.bound)), _MOST_TURNS):
        found = seek(case, top)
        best.nodes, best.extra, best.uncertainty_deg = (
            best.nodes + found.nodes,
            found.extra,
            case.uncertainty_deg,
        )
        if found.bound is not None:
            best.bound = top = min(top, found.bound)
        if found.state is None and found.reason is None:
            return replace(best, bound=None)
        for eased in (False, True):
            if eased and found.value and found.reason is None:
                found = seek(case, found.value - _SPARE * settings.tolerance * abs(found.value))
            if found.state is None or found.reason == INTERRUPTED:
                break
            confirmed = confirm(found, other)
            best.nodes += confirmed.nodes
            if confirmed.reason == INTERRUPTED:
                return replace(best, reason=INTERRUPTED)
            if confirmed.state is not None:
                return replace(best, state=found.state, value=found.value, reason=found.reason)
        if found.reason == INTERRUPTED or (found.reason and best.reason):
            return replace(best, reason=found.reason)
        best.reason = found.reason
    return replace(best, reason=DISAGREEING)


def _least_commands(
    seek: Callable[[Settings], Outcome],
    grasp: Grasp,
    wrenches: Array,
    signs: Array,
    total: bool,
    settings: Settings,
) -> SharedOutcome:
    """Each case bounds the answer from below. Their commands are tried in both, and raised if need be."""
    tables, best, candidates = grasp._tables, SharedOutcome(), list[Array]()
    inner = settings.reporting(lambda: (best.bound, best.value))
    narrowest = (
        NARROWEST_BRACKET * applied_force(tables, list(wrenches), signs) * longest_lever(tables, signs)
    )

    def keep(commands: Array, cases: list[Settings], states: list[Array]) -> None:
        """Keep commands that beat the best, if they hold in these cases too."""
        sizes, rows = np.abs(commands * signs), zip(tables.drives, commands.tolist(), signs, strict=True)
        value = float(sizes.sum() if total else sizes.max(initial=0.0))
        if best.reason == INTERRUPTED or value >= (math.inf if best.value is None else best.value):
            return
        commanded = grasp.with_torques({drive.name: command for drive, command, sign in rows if sign})
        held = []
        for case in cases:
            for wrench in wrenches:
                found = tree.check(commanded, wrench, case, _QUICK_ROUNDS)
                best.nodes += found.nodes
                if found.state is None:
                    best.reason = found.reason if found.reason in (INTERRUPTED, OUT_OF_TIME) else best.reason
                    return
                held.append(found.state)
        best.states, best.value = states or held[-len(wrenches) :], value
        best.state, best.uncertainty_deg = best.states[0], angle if states else settings.doubt_deg

    def settled() -> bool:
        if best.value is None or best.bound is None:
            return False
        best.bound = min(best.bound, best.value)
        return best.value - best.bound <= max(settings.tolerance * best.value, narrowest)

    for case, other in _turns(inner, 2):
        found, angle = seek(case), case.uncertainty_deg
        best.nodes, best.extra, best.reason = (
            best.nodes + found.nodes,
            found.extra,
            found.reason or best.reason,
        )
        if found.state is None and found.reason is None:
            return SharedOutcome(nodes=best.nodes, extra=best.extra, uncertainty_deg=angle)
        best.bound = max(best.bound or 0.0, found.bound or 0.0)
        if found.state is not None:
            candidates.append(found.state[tables.layout.commands])
            keep(candidates[-1], [other], getattr(found, "states", [found.state]))
        if best.reason == INTERRUPTED:
            return best
        if settled():
            return replace(best, reason=None)
    if len(candidates) == 2:
        candidates.append(np.where(np.abs(candidates[0]) > np.abs(candidates[1]), *candidates))
    for factor in (1 + _SPARE * settings.tolerance, *_RAISES):
        for commands in candidates:
            keep(factor * commands, inner.cases(), [])
    closed = settled() and best.reason != INTERRUPTED
    return replace(best, reason=None if closed else best.reason or DISAGREEING)
