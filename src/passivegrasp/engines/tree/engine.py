"""The fast engine's answers to the paper's three questions."""

import math
import threading
from dataclasses import replace

import numpy as np

from passivegrasp.engines.outcome import INTERRUPTED, Outcome, Settings
from passivegrasp.engines.tree.kernels.climbing import follow
from passivegrasp.engines.tree.questions import ask_check, ask_commands, ask_max_load
from passivegrasp.engines.tree.search import search
from passivegrasp.engines.tree.sharing import SPARE_TOLERANCE, shared_commands
from passivegrasp.model.compiling import announcing
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import Contact
from passivegrasp.model.values import Array

_warming = threading.Lock()
_warm = threading.Event()


def warm_up() -> None:
    """Load the kernels, or compile them and say so. Queries call this before their clock starts."""
    if _warm.is_set():
        return
    with _warming, announcing():
        tables = Grasp([Contact("table", (0, 0, -1), (0, 0, 1), 0.5)])._tables
        settings = Settings(0.0, math.inf)
        question = ask_max_load(tables, np.array([1.0, 0, 0, 0, 0, 0]), 1.0, settings)
        point = search(question, settings).point
        follow(question.problem, question.goal, point, 1.0, np.zeros((0, len(point))), np.zeros(8, np.int64))
        _warm.set()


def check(grasp: Grasp, wrench: Array, settings: Settings) -> Outcome:
    """Find an equilibrium under `wrench`, or prove that there is none."""
    found = search(ask_check(grasp._tables, wrench, settings), replace(settings, progress=None) if settings.progress else settings)
    return Outcome(found.states[0] if found.states else None, reason=found.reason, nodes=found.nodes)


def max_load(grasp: Grasp, direction: Array, cap: float, settings: Settings) -> Outcome:
    """Bracket the largest `s ≤ cap` for which `s * direction` has an equilibrium."""
    tables = grasp._tables
    if scale_free(grasp):
        outcome = check(grasp, cap * direction, settings)
        if outcome.state is not None:
            return replace(outcome, value=cap, bound=cap)
        return replace(outcome, state=np.zeros(tables.layout.size), value=0.0, bound=cap if outcome.reason else 0.0)
    question = ask_max_load(tables, direction, cap, settings)
    found, top = search(question, settings), question.goal[1]
    value, bound = (cap if level >= top else level * question.unit for level in (found.level, found.bound))
    return Outcome(
        found.states[0] if found.states else None,
        value if found.states else None,
        bound if bound > -math.inf else None,
        found.reason,
        found.nodes,
    )


def scale_free(grasp: Grasp) -> bool:
    """Say whether every multiple of an equilibrium is one too: there is no preload, and no limit has a size."""
    return grasp._tables.preload == 0 and not grasp._tables.limit_table[:, -1].any()


def optimal_commands(grasp: Grasp, wrench: Array, signs: Array, settings: Settings) -> Outcome:
    """Bracket the smallest peak of the commands with a sign that holds `wrench`."""
    tables, at = grasp._tables, grasp._tables.layout
    if tables.limit_table[:, at.commands][:, signs != 0].any():
        return shared_commands(grasp, wrench[None], np.diag(signs)[signs != 0], False, settings)
    stricter = replace(settings, tolerance=settings.tolerance * (1 - 1.5 * SPARE_TOLERANCE))
    question = ask_commands(tables, wrench, signs, stricter)
    found = search(question, settings)
    bound = found.bound * question.unit + 0.0 if found.bound > -math.inf else None
    outcome = Outcome(None, None, bound, found.reason, found.nodes)
    if found.states:
        outcome.state = found.states[0]
        if found.reason is None:
            _confirm(grasp, outcome, signs, settings)
        outcome.value = float(np.abs(outcome.state[at.commands] * signs).max(initial=0.0))
        outcome.bound = min(bound or 0.0, outcome.value)
    return outcome


def _confirm(grasp: Grasp, outcome: Outcome, signs: Array, settings: Settings) -> None:
    """Move the commands just inside the edge, where `check` finds its own way to an equilibrium."""
    assert outcome.state is not None
    at = grasp._tables.layout
    for excess in (SPARE_TOLERANCE * settings.tolerance, 0.0):
        tables = grasp._tables.commanded(outcome.state[at.commands] * (1 + excess * np.abs(signs)))
        found = search(ask_check(tables, outcome.state[at.wrench], settings), replace(settings, progress=None))
        outcome.nodes += found.nodes
        if found.reason == INTERRUPTED:
            outcome.reason = INTERRUPTED
            return
        if found.states:
            outcome.state = found.states[0]
            return
