"""Raise the load within one stage, and find where its equilibria end.

A load is *held* if damped steps come to rest under it. A load that is not held, and lies well above the last
held one, is taken back and halved. Once it is within the tolerance, the steps go on: they find another
equilibrium, from which the load rises again, or they show the object's escape.

The kernels append to `states` (capacity, width), whose rows are the path so far, and update the `walk`.
"""

import math

import numpy as np

from passivegrasp.engines.local.following.damped_step import (
    SOLVED,
    Step,
    damped_step,
    distance,
    softness,
)
from passivegrasp.engines.local.following.laws import Hardness
from passivegrasp.engines.local.following.linearising import Work, linearise
from passivegrasp.engines.local.following.stage import (
    JOINT_MOTION,
    LOAD,
    MOTION,
    OBJECT,
    Record,
    Records,
    Stage,
    efforts_at,
    forces_at,
)
from passivegrasp.model.compiling import entry, kernel, shared
from passivegrasp.model.values import Array
from passivegrasp.model.vectors import along, norm, triple

# How a call ends. MOVED asks for the stage at the new pose, and PAUSED for another call.
HELD, LOST, MOVED, RESTLESS, PAUSED = range(5)

WALK = np.dtype(
    [
        # The loading.
        ("direction", float, 6),  # of unit size as a force, so that loads are in N
        ("cap", float),
        ("tolerance", float),
        ("floor", float),  # the load below which the tolerance is no longer relative
        ("max_shift", float),
        ("max_turn", float),
        ("max_travel", float),  # of a joint, as a length: beyond it, the joint has run away
        # The numerical settings.
        ("shear", float),  # these four are a `Hardness`
        ("rigid", float),
        ("cos", float),
        ("sin", float),
        ("balance", float),  # the damping force that is negligible, as a share of the load
        ("exactness", float),  # likewise, for what is left of the softness of rigid laws
        ("reach", float),  # the motion for which a stage is good; infinite for first order
        ("trust", float),  # the motion within which a load counts as held with no look at the new pose
        ("stride", float),  # the first damped step under a load
        ("rounds", np.int64),  # damped steps under one load, after which the state counts as restless
        ("single", np.int64),  # 1 for `rest_under`, which shares the compiled code of `climb`
        ("locates", np.int64),  # see `Loading`
        ("gripped", np.int64),  # 1 if the object is lost once it rests on anything but the hand
        # The progress.
        ("held", float),  # the highest load that was held; negative before the object has come to rest
        ("load", float),  # the one to try next
        ("failed", float),  # the lowest load above `held` that was taken back, or infinity
        ("setbacks", np.int64),  # loads taken back since one was last passed
        ("push", float),  # the rise of the load after the next success
        ("finest", float),  # the smallest such rise
        ("damping", float),
        ("rise", float),  # of the load, that gave the drift; zero if the drift is a step of an ongoing motion
        ("count", np.int64),  # of this stage's states
        ("held_index", np.int64),  # the state at `held`, or -1 if an earlier stage has it
        ("iterations", np.int64),  # of Newton's method, in all
    ],
    align=True,
)

_ITERATIONS_PER_CALL = 2000  # then Python looks at the clock
FINEST = 0.6  # of the tolerance: the smallest rise of the load. The rest is left for the final solve
_GROWTH = 0.5  # of the load: the largest rise, so that a band of loads that fail is not stepped over
_RETRY = 0.04  # of the load: from this near, a load that was taken back once is tried again
_LOCATED = 1e-5  # of the load: how closely a change of state is found
_MOST_CHANGES = 60  # between two loads; more are chatter
_ON_THE_CONE = 1 - 1e-6
_HARDEST = 1e6  # the most by which the springs that stand for rigid laws are stiffened
_ROUNDING = 2e-16  # stiff springs turn the last digit of a motion into a force
_OVERSHOOT = 1.3  # steps go on this far beyond the loss, where an equilibrium tells the load at the loss


def rest_under(stage: Stage, walks: Records, start: Array, load: float) -> tuple[int, Array]:
    """Return how damped steps from `start` end under one load (HELD, if at rest), and their last state."""
    states, single = np.array([start, start]), walks.copy()
    walk = single[0]
    walk["load"], walk["single"], walk["damping"] = load, 1, 0.0
    return climb(stage, single, states, np.zeros(len(stage.levers))), states[1]


@entry
def climb(stage: Stage, walks: Records, states: Array, drift: Array) -> int:
    """Raise the load from the last state on. Return HELD at the cap, LOST, MOVED, RESTLESS or PAUSED.

    `drift` (6 + n,) is the last motion, from which the next is guessed. It is overwritten.
    """
    walk, work, scratch = walks[0], linearise(stage, drift), np.empty((5, states.shape[1]))
    if walk.single:
        return _come_to_rest(stage, work, walk, states[0], states[1], scratch[0], _OVERSHOOT)
    enough = walk.iterations + _ITERATIONS_PER_CALL
    while walk.count < len(states) and walk.iterations < enough:
        last, state = states[walk.count - 1], states[walk.count]
        from_held = walk.held_index == walk.count - 1
        coarse = from_held and walk.load - walk.held > 1.001 * walk.finest
        outcome = _come_to_rest(stage, work, walk, last, state, scratch[0], _OVERSHOOT if coarse else 1.0)
        if outcome == HELD and from_held and walk.locates:
            outcome = _stop_at_changes(stage, work, walk, last, state, scratch)
        excess = _excess(stage, walk, state, outcome == HELD)
        if coarse and (outcome != HELD or excess > 1):
            share = 0.5 if walk.reach == math.inf else 0.3
            if outcome == HELD:
                start = _excess(stage, walk, last, True)
                share = min(max((1 - start) / (excess - start), 0.1), 0.98)
            _take_back(walk, share)
            continue
        walk.count += 1
        if excess > 1:
            return LOST
        moved = _from_origin(stage, state)
        if outcome == HELD and moved <= walk.trust:
            walk.held, walk.held_index = walk.load, walk.count - 1
            walk.finest = FINEST * walk.tolerance * max(walk.held, walk.floor)
            if walk.held >= walk.cap:
                return HELD
            _raise_load(walk, distance(stage, last, state) if from_held else -1.0)
        elif outcome == RESTLESS and moved <= walk.trust:
            return RESTLESS
        else:
            if outcome == HELD and from_held:
                _adapt_push(walk, distance(stage, last, state))
            return MOVED
    return PAUSED


@kernel
def _stop_at_changes(stage: Stage, work: Work, walk: Record, start: Array, end: Array, scratch: Array) -> int:
    """Bisect for each load at which a part changes its state between two held states, and return HELD.

    Between such loads all is smooth, so a failure shows at one of them. If one does, it replaces `end` and
    the walk's load, and its outcome is returned.
    """
    low, high, middle, top, damping = scratch[1], scratch[2], scratch[3], walk.load, walk.damping
    _copy(start, low)
    for _ in range(_MOST_CHANGES):
        if _are_alike(stage, low, end):
            break
        _copy(end, high)
        while high[LOAD] - low[LOAD] > _LOCATED * max(top, walk.floor):
            walk.load = (low[LOAD] + high[LOAD]) / 2
            outcome = _come_to_rest(stage, work, walk, low, middle, scratch[0], _OVERSHOOT)
            if outcome == LOST or (outcome == HELD and _excess(stage, walk, middle, True) > 1):
                _copy(middle, end)
                return outcome
            _copy(middle, low if outcome == HELD and _are_alike(stage, low, middle) else high)
        _copy(high, low)
    walk.load, walk.damping = top, damping
    return HELD


@kernel
def _are_alike(stage: Stage, one: Array, other: Array) -> bool:
    """Return whether the same contacts press and slide in two states, and the same rows are at their ends."""
    for i in range(len(stage.contacts)):
        at, friction = forces_at(stage) + 4 * i, _ON_THE_CONE * stage.contacts[i].friction
        slides = (
            norm(triple(one, at + 1)) > friction * one[at],
            norm(triple(other, at + 1)) > friction * other[at],
        )
        if (one[at] > 0) != (other[at] > 0) or slides[0] != slides[1]:
            return False
    for k in range(len(stage.rows)):
        row, first, second = stage.rows[k], one[efforts_at(stage) + k], other[efforts_at(stage) + k]
        if (first <= row.lowest) != (second <= row.lowest) or (first >= row.highest) != (
            second >= row.highest
        ):
            return False
    return True


@kernel
def _copy(state: Array, out: Array) -> None:
    for a in range(len(state)):
        out[a] = state[a]


@kernel
def _take_back(walk: Record, share: float) -> None:
    """Try a load that has only this share of the last rise."""
    walk.failed, walk.setbacks = walk.load, walk.setbacks + 1
    walk.push = max(share * (walk.load - walk.held) - 0.4 * walk.finest, walk.finest)
    walk.load = walk.held + walk.push


@kernel
def _raise_load(walk: Record, moved: float) -> None:
    if moved >= 0:
        _adapt_push(walk, moved)
    if walk.held >= walk.failed:
        walk.failed, walk.setbacks = math.inf, 0
    if walk.reach < math.inf and walk.setbacks == 1 and walk.failed - walk.held < _RETRY * walk.held:
        walk.load = walk.failed  # it may only have moved things further than one stage is good for
        walk.push, walk.failed, walk.setbacks = walk.load - walk.held, walk.failed, 2
        return
    walk.push = max(min(walk.push, (walk.failed - walk.held) / 2), walk.finest)
    walk.load = min(walk.held + walk.push, walk.cap)


@kernel
def _adapt_push(walk: Record, moved: float) -> None:
    """Size the next rise so that it moves things about as far as a stage is good for."""
    growth = min(0.7 * walk.reach / moved, 3.0) if moved > 0 else 3.0
    walk.push = min(walk.push * growth, max(_GROWTH * walk.load, walk.push))


@kernel
def _come_to_rest(
    stage: Stage, work: Work, walk: Record, start: Array, state: Array, before: Array, overshoot: float
) -> int:
    """Take damped steps under the walk's load. Return HELD, LOST, MOVED or RESTLESS."""
    _copy(start, state)
    _copy(start, before)
    state[LOAD] = walk.load
    scale = max(walk.load, walk.floor) if walk.held >= 0 else walk.floor
    negligible, hardening, was_soft = walk.balance * scale, 1.0, math.inf
    least, outcome = negligible / (2 * walk.stride), RESTLESS
    damping = max(walk.damping, least)
    rise, guessing = walk.load - start[LOAD], walk.exactness == math.inf and not walk.single
    likeness = 0.8 * (rise == 0) if walk.rise == 0 else min(rise / walk.rise, 1.5)
    for _ in range(walk.rounds):
        gone = distance(stage, start, before)
        stride = min(max(walk.stride, gone), max(walk.reach - gone, walk.reach / 2))
        hardness = Hardness(walk.shear * hardening, walk.rigid * hardening, walk.cos, walk.sin)
        noise = _ROUNDING * hardness.rigid * _from_origin(stage, before)
        step = Step(
            walk.direction, hardness, damping, stride, max(negligible / (2 if guessing else 4), noise)
        )
        if guessing and likeness > 0:
            _guess(stage, work.drift, likeness, 0.7 * stride, state)
        solved, iterations = damped_step(stage, work, step, before, state)
        walk.iterations += iterations + 1
        moved = distance(stage, before, state)
        if solved != SOLVED:
            likeness = 0.0
            if hardening > 1:
                hardening, was_soft = max(hardening / 3, 1.0), math.inf
            else:  # the rise of the load is a guess of the force that lacks damping
                damping = max(6 * damping, 0.2 * (walk.load - start[LOAD]) / stride)
            for a in range(MOTION, len(state)):
                state[a] = before[a]
            continue
        drag = damping * moved
        likeness, walk.rise = 0.8 * (drag > 5 * negligible), rise * (drag <= negligible)
        for a in range(len(work.drift)):
            work.drift[a] = state[MOTION + a] - (start if drag <= negligible else before)[MOTION + a]
        damping = max(damping * min(max(moved / (0.7 * stride), 0.05), 1.0), least * walk.stride / stride / 4)
        if drag <= negligible:
            soft = softness(stage, work, hardness, state) if walk.exactness < math.inf else 0.0
            if soft <= walk.exactness * scale:
                outcome = HELD
            elif soft > was_soft / 4 and noise < negligible / 4 and hardening < _HARDEST:
                hardening *= 8  # where contacts nearly repeat each other, soft springs share the load slowly
            was_soft = soft
        elif _excess(stage, walk, state, False) > overshoot:
            outcome = LOST
        elif distance(stage, start, state) > walk.reach / 2:
            outcome = MOVED
        if outcome != RESTLESS:
            break
        _copy(state, before)
    walk.damping = damping
    return outcome


@kernel
def _guess(stage: Stage, drift: Array, share: float, most: float, state: Array) -> None:
    """Move a state on by a share of the drift.

    Contacts that slide then start as such, which saves iterations.
    """
    longest = 0.0
    for a in range(len(drift)):
        longest = max(longest, abs(drift[a]) * stage.levers[a])
    for a in range(len(drift) if longest > 0 else 0):
        state[MOTION + a] += min(share, most / longest) * drift[a]


@kernel
def _from_origin(stage: Stage, state: Array) -> float:
    longest = 0.0
    for a in range(len(stage.levers)):
        longest = max(longest, abs(state[MOTION + a]) * stage.levers[a])
    return longest


@shared
def has_left(stage: Stage, state: Array) -> bool:
    """Return whether the object presses on something, and that is not the hand."""
    elsewhere = False
    for i in range(len(stage.contacts)):
        if stage.contacts[i]["pushed"] == OBJECT and state[JOINT_MOTION + len(stage.parents) + 4 * i] > 0:
            if stage.contacts[i]["grips"]:
                return False
            elsewhere = True
    return elsewhere


@kernel
def _excess(stage: Stage, walk: Record, state: Array, at_rest: bool) -> float:
    """Return how far a state is on the way to the loss, which is at 1. Limits count only at rest."""
    shift = norm(along(triple(stage.offset, 0), 1.0, triple(state, MOTION)))
    turn = norm(along(triple(stage.offset, 3), 1.0, triple(state, MOTION + 3)))
    excess = max(shift / walk.max_shift, turn / walk.max_turn)
    for j in range(len(stage.parents)):
        excess = max(excess, abs(state[JOINT_MOTION + j]) * stage.levers[6 + j] / walk.max_travel)
    if at_rest and walk.gripped and has_left(stage, state):
        return 2.0
    for k in range(len(stage.limits) if at_rest else 0):
        margin = stage.limits[k, -1]
        for a in range(len(state)):
            margin += stage.limits[k, a] * state[a]
        excess = max(excess, 1 - margin / max(abs(stage.limits[k, -1]), walk.floor) - 1e-9)
    return excess
