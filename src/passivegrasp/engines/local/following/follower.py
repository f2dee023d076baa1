"""Follow a load from rest to the loss, stage by stage, and certify the highest load that was held."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.local.following.fixed_contacts import FixedContacts
from passivegrasp.engines.local.following.ramp import (
    FINEST,
    HELD,
    LOST,
    MOVED,
    PAUSED,
    RESTLESS,
    WALK,
    climb,
)
from passivegrasp.engines.local.following.stage import JOINT_MOTION, LOAD, MOTION, Records, state_parts
from passivegrasp.engines.local.following.subject import Leg, Question, Subject
from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME
from passivegrasp.model.compiling import announcing
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import DEFAULT_STIFFNESS, Contact
from passivegrasp.model.values import Array

NO_REST = "the steps came neither to rest nor to a loss"
UNVERIFIED = (
    "the verifier accepts no equilibrium near the loss, so the load is only one that is known to hold"
)


# Each pair is for contacts that stay put, then for contacts that move.
_SHEAR = (
    8.0,
    2.0,
)  # see `Hardness`. Moving contacts keep their give, which smooths the collision pass's noise
_BALANCE = (0.05, 0.2)  # of the tolerance: the damping force that is negligible
_FLOOR = (0.001, 0.01)  # of the pressure at rest: the load below which the tolerance is absolute
_STRICT = 1e-6  # of the load: the same, when the usual share led to no verified equilibrium
_TRUST = 0.75  # of the reach
_ESCAPE = 3.0  # the most by which the reach grows while things move on in one direction
_FIRST_PUSH = 0.15  # of the friction that all contacts could give at rest
_PATIENCE = 3  # stages under a load that is not held, before it is taken back
_MOST_STAGES = 1500  # under one load
_GRACE = 0.03  # seconds beyond the time limit, for verifying what is known by then
_MOST_RESTS = 8  # that a subject remembers


@dataclass(slots=True)
class Path:
    """How a walk went. `outcome` is HELD (at the cap) or LOST, unless there is a `doubt`.

    `state` is the verified equilibrium of `grasp` at `load`, which is in N.
    """

    legs: list[Leg]
    walks: Records
    outcome: int = PAUSED
    doubt: str | None = None
    held: list[tuple[int, int]] = field(default_factory=list)  # the last held state of each leg that has one
    load: float = 0.0
    grasp: Grasp | None = None
    state: Array | None = None


def follow(subject: Subject, question: Question, deadline: float, patient: bool = True) -> Path:
    """Return the path of the question's load. With no `state` and no `doubt`, it is lost under the base."""
    path = _follow(subject, question, deadline, strict=False)
    if path.doubt == UNVERIFIED and subject.reach == math.inf and patient:
        # A force too small for the usual steps to notice can carry the object away. Such grasps are rare.
        return _follow(subject, question, deadline, strict=True)
    return path


def _follow(subject: Subject, question: Question, deadline: float, strict: bool) -> Path:
    rest = come_to_rest(subject, question, deadline, strict)
    if rest.outcome != HELD or rest.doubt:
        return rest
    leg = rest.legs[-1]
    state = leg.states[leg.count - 1]
    stage = subject.loaded(leg.stage._replace(offset=-state[MOTION:JOINT_MOTION]), question)
    path = Path([Leg.starting(stage, state, leg.pose, 40)], rest.walks.copy(), held=[(0, 0)])
    _aim(path, question)
    try:
        if question.cap > 0:
            _walk(subject, path, deadline)
    except KeyboardInterrupt:
        path.doubt = INTERRUPTED
    thorough = strict or path.doubt is not None or subject.reach < math.inf
    _certify(subject, path, question, deadline + _GRACE if thorough else -math.inf)
    return path


def come_to_rest(
    subject: Subject, question: Question, deadline: float, strict: bool = False, most_stages: float = math.inf
) -> Path:
    """Return the path from the given pose to the rest under the question's base."""
    key = subject.rest_key(question), strict
    if (path := subject.rests.get(key)) is None:
        leg = subject.first_leg(question)
        path = Path([leg], _walk_to_rest(subject, leg, question))
        if strict:
            path.walks[0]["balance"] = path.walks[0]["exactness"] = _STRICT
        try:
            _walk(subject, path, deadline, most_stages)
        except KeyboardInterrupt:
            path.doubt = INTERRUPTED
        if path.doubt is None:
            if len(subject.rests) >= _MOST_RESTS:
                subject.rests.clear()
            subject.rests[key] = path
    return path


def _walk_to_rest(subject: Subject, leg: Leg, question: Question) -> Records:
    stage, walks, moves = leg.stage, np.zeros(1, WALK), math.isfinite(subject.reach)
    walk, rows, contacts = walks[0], stage.rows, stage.contacts
    efforts = np.clip(rows["command"], rows["lowest"], rows["highest"]) / rows["lever"]
    pressed = np.maximum(-contacts["gap"] * contacts["stiffness"], contacts["adhesion"]).sum()
    applied = np.abs(stage.constant / stage.levers)
    force = max(pressed, applied[:6].max()) or max(np.abs(efforts).max(initial=0), applied.max()) or 1.0
    stiffness = statistics.median_low(contacts["stiffness"].tolist() or [DEFAULT_STIFFNESS])
    size = min(question.max_shift, question.max_turn * subject.length)
    walk["tolerance"], walk["floor"] = question.tolerance, force * (0.3 if moves else 0.1)
    walk["max_shift"], walk["max_turn"] = question.max_shift, question.max_turn
    walk["max_travel"] = max(2 * math.pi * subject.length, 10 * question.max_shift)
    walk["shear"] = _SHEAR[moves]
    walk["rigid"] = walk["shear"] * stiffness
    angle = math.radians(question.uncertainty_deg)
    walk["cos"], walk["sin"] = math.cos(angle), math.sin(angle)
    walk["balance"] = question.tolerance * _BALANCE[moves]
    walk["exactness"] = math.inf if moves else question.tolerance * 0.3
    walk["reach"] = min(subject.reach, size / 4) if moves else math.inf
    walk["trust"], walk["stride"] = _TRUST * walk["reach"], min(walk["reach"], size / 3)
    walk["held"], walk["failed"], walk["count"], walk["held_index"] = -1.0, math.inf, 1, -1
    return walks


def _aim(path: Path, question: Question) -> None:
    """Turn the walk that came to rest into one along the question's direction."""
    walk, stage = path.walks[0], path.legs[0].stage
    pressures = state_parts(stage, path.legs[0].states[0])[1][:, 0]
    grip = float(pressures @ np.minimum(stage.contacts["friction"], 1.0))
    force = min(float(pressures.sum()) or question.cap, 10 * question.cap) or walk["floor"]
    walk["direction"], walk["cap"] = question.direction, question.cap
    walk["floor"] = force * _FLOOR[math.isfinite(walk["reach"])]
    walk["finest"] = FINEST * question.tolerance * walk["floor"]
    walk["load"] = walk["push"] = min(_FIRST_PUSH * (grip or force), question.cap)
    walk["count"], walk["held_index"], walk["iterations"], walk["damping"] = 1, 0, 0, 0.0


def _walk(subject: Subject, path: Path, deadline: float, most_stages: float = math.inf) -> None:
    """Go on until the cap, the loss or a doubt."""
    walk, legs = path.walks[0], path.legs
    reach, stride = float(walk["reach"]), float(walk["stride"])
    waited, heading, forced = 0, None, False  # stages since a load was held; whether one was passed over
    while True:
        leg = legs[-1]
        outcome = path.outcome = climb(leg.stage, path.walks, leg.states)
        leg.count, held_index = int(walk["count"]), int(walk["held_index"])
        if held_index >= 0 and (len(legs) - 1, held_index) not in path.held[-1:]:
            path.held.append((len(legs) - 1, held_index))
            waited, forced, walk["reach"], walk["stride"] = 0, False, reach, stride
        if outcome == HELD:
            return
        if clock.now() > deadline or len(legs) > most_stages:
            path.doubt = OUT_OF_TIME
            return
        coarse = bool(path.held) and walk["load"] - walk["held"] > 1.001 * walk["finest"]
        if outcome == PAUSED:
            leg.states = np.vstack([leg.states, leg.states]) if leg.count == len(leg.states) else leg.states
        elif coarse and not forced and (outcome != MOVED or waited >= _PATIENCE):
            _rewind(path)
            waited, walk["reach"], walk["stride"] = 0, reach, stride
        elif outcome == LOST:
            path.doubt = NO_REST if coarse and walk["load"] - walk["held"] > 2.5 * walk["finest"] else None
            return
        elif outcome == RESTLESS or waited > _MOST_STAGES:
            if not path.held or walk["load"] >= walk["cap"]:
                path.doubt = NO_REST
                return
            # A slightly higher load may come to rest, or be lost for good.
            walk["load"] = min(walk["load"] + max(walk["finest"], walk["load"] - walk["held"]), walk["cap"])
            waited, forced = 0, True
        else:
            state = leg.states[leg.count - 1]
            step = state[MOTION : MOTION + len(leg.stage.levers)] * leg.stage.levers
            if waited:  # steps that swing to and fro have a pose of rest between them
                walk["reach"] = (
                    walk["reach"] / 2 if step @ heading < 0 else min(1.3 * walk["reach"], _ESCAPE * reach)
                )
            heading, waited = step, waited + 1
            walk["stride"] = max(walk["reach"], reach)
            legs.append(subject.next_leg(leg, state))
            walk["count"], walk["held_index"] = 1, -1


def _rewind(path: Path) -> None:
    """Go back to the last held state, and try a smaller rise from there."""
    walk, (leg, index) = path.walks[0], path.held[-1]
    del path.legs[leg + 1 :]
    walk["count"], walk["held_index"], walk["failed"] = index + 1, index, walk["load"]
    walk["push"] = max((walk["load"] - walk["held"]) / 3, walk["finest"])
    walk["load"] = walk["held"] + walk["push"]


def _certify(subject: Subject, path: Path, question: Question, deadline: float) -> None:
    """Find the highest held load that has a verified equilibrium. Past the deadline, try only the top."""
    highest = float(path.walks[0]["held"])
    for tried, (leg, state) in enumerate(_candidates(path, question.tolerance)):
        if tried >= 2 and clock.now() > deadline:
            break
        if found := subject.certify(leg, state, path.walks, question):
            path.load, (path.grasp, path.state) = float(state[LOAD]), found
            break
    allowed = question.tolerance * max(highest, float(path.walks[0]["floor"]))
    if path.state is None or highest - path.load > allowed or (path.outcome == HELD and path.load < highest):
        path.doubt = path.doubt or UNVERIFIED


def _candidates(path: Path, tolerance: float) -> Iterator[tuple[Leg, Array]]:
    """Yield held states from the highest load down. The highest may be a hair beyond the exact limit."""
    for rank, (number, last) in enumerate(reversed(dict(path.held).items())):
        leg = path.legs[number]
        for index in range(last, -1 if number == 0 else 0, -1):
            state = leg.states[index]
            if index == last or state[LOAD] < leg.states[index + 1, LOAD]:
                yield leg, state
            if (rank, index) == (0, last) and state[LOAD] > 0:
                yield leg, np.concatenate([[state[LOAD] * (1 - 0.35 * tolerance)], state[MOTION:]])


@clock.loaded_once
def warm_up() -> None:
    """Load or compile the kernels, on a ball that is pushed off a table."""
    with announcing("the damped steps of hold", "10 seconds"):
        subject = FixedContacts(Grasp([Contact("table", (0, 0, -1), (0, 0, 1), 0.5)])._tables)
        question = Question(np.eye(6)[0], 1.0, np.zeros(6), 0.05, 0.25, 0.01, 0.0)
        if follow(subject, question, math.inf).doubt == INTERRUPTED:
            raise KeyboardInterrupt
