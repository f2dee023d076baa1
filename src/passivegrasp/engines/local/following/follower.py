"""Follow a load from rest to the loss, stage by stage, and certify the highest load that was held."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.local.following.fixed_contacts import FixedContacts
from passivegrasp.engines.local.following.mechanics import Certificate, Loading, Mechanics, Segment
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
    1.0,
)  # see `Hardness`. Moving contacts keep their give, which smooths the collision pass's noise
_BALANCE = (0.05, 0.4)  # of the tolerance: the damping force that is negligible
_FLOOR = (0.001, 0.01)  # of the pressure at rest: the load below which the tolerance is absolute
_STRICT = 1e-6  # of the load: the same, when the usual share led to no verified equilibrium
_LOOSE = 1e-3  # of the pressure that the hand began with: with less at rest, nothing holds the object
_TRUST = 0.75  # of the reach
_ESCAPE = 5.0  # the most by which the reach grows while things move on in one direction
_GROWTH = 1.7  # of the reach, from one such stage to the next
_PROGRESS = ["held", "load", "finest", "count", "held_index"]
_FIRST_PUSH = 0.25  # of the friction that all contacts could give at rest
_PATIENCE = 3  # stages under a load that is not held, before it is taken back
# A shift or a turn of these shares of the way to the loss, within this share of the load, is a *snap*. The
# damped steps would let the next link catch the object, which really arrives with speed.
_SNAP_SHIFT, _SNAP_TURN, _SNAP_LOAD = 0.25, 0.55, 0.03
_MOST_ROUNDS = 120  # damped steps under one load, after which the state counts as restless
_SWINGS, _MOST_SWINGS = (
    2,
    14,
)  # after the first, old contacts are kept beside the new: rest may lie in a crease
_MOST_PAUSES = 2  # of the steps, for a caller that has other ways to an equilibrium
_MOST_STAGES = 600  # under one load
_REST_SHIFT, _REST_SECONDS = 0.005, 5.0  # m and s
_GRACE = 0.03  # seconds beyond the time limit, for verifying what is known by then
_MOST_RESTS = 8  # that are remembered


@dataclass
class Path:
    """How a walk went. `outcome` is HELD (at the cap) or LOST, unless there is a `doubt`.

    `load` is in N, and has the `certificate`.
    """

    segments: list[Segment]
    walks: Records
    outcome: int = PAUSED
    doubt: str | None = None
    held: list[tuple[int, int]] = field(
        default_factory=list
    )  # the last held state of each segment that has one
    ending: str | None = None  # how it was lost, if not by going too far
    load: float = 0.0
    certificate: Certificate | None = None

    @cached_property
    def stated(self) -> tuple[Grasp, Array] | tuple[None, None]:
        """The grasp at `load` and its equilibrium, which are made when they are first read."""
        return self.certificate() if self.certificate else (None, None)

    @property
    def state(self) -> Array | None:
        return self.stated[1]


def follow(mechanics: Mechanics, loading: Loading, deadline: float) -> Path:
    """Return the certified path of a load. With no `state` and no `doubt`, it is lost under the base."""
    return certified(mechanics, walk_up(mechanics, loading, deadline), loading, deadline)


def certified(
    mechanics: Mechanics, path: Path, loading: Loading, deadline: float, patient: bool = True
) -> Path:
    """Return a path of `walk_up` with the highest load that has a verified equilibrium."""
    _certify(mechanics, path, loading, deadline, strict=False)
    if path.doubt == UNVERIFIED and patient:
        # A force too small for the usual steps to notice can carry the object away. Such grasps are rare.
        path = walk_up(mechanics, loading, deadline, strict=True)
        _certify(mechanics, path, loading, deadline, strict=True)
    return path


def walk_up(
    mechanics: Mechanics, loading: Loading, deadline: float, strict: bool = False, patient: bool = True
) -> Path:
    """Return the path from rest, with the highest `load` that the steps held. Nothing is verified yet."""
    rest = come_to_rest(mechanics, loading, deadline, strict)
    if rest.outcome != HELD or rest.doubt:
        return Path(rest.segments, rest.walks, rest.outcome, rest.doubt)
    segment = rest.segments[-1]
    state = segment.states[segment.count - 1]
    stage = mechanics.loaded(segment.stage._replace(offset=-state[MOTION:JOINT_MOTION]), state, loading)
    path = Path([Segment.starting(stage, state, segment.pose, 40)], rest.walks.copy(), held=[(0, 0)])
    _aim(path, loading)
    try:
        if loading.cap > 0:
            advance(mechanics, path, deadline, patient=patient)
    except KeyboardInterrupt:
        path.doubt = INTERRUPTED
    path.load = float(path.walks[0]["held"])
    return path


def come_to_rest(
    mechanics: Mechanics,
    loading: Loading,
    deadline: float,
    strict: bool = False,
    most_stages: float = math.inf,
) -> Path:
    """Return the path from the given pose to the rest under the loading's base."""
    key = mechanics.rest_key(loading), strict
    if (path := mechanics.rests.get(key)) is None:
        segment = mechanics.first_segment(loading)
        path = Path([segment], walk_to_rest(mechanics, segment, loading))
        if strict:
            walk, moves = path.walks[0], math.isfinite(mechanics.reach)
            walk["balance"], walk["exactness"] = (
                (walk["balance"] / 10, math.inf) if moves else (_STRICT, _STRICT)
            )
        try:
            advance(mechanics, path, deadline, most_stages)
        except KeyboardInterrupt:
            path.doubt = INTERRUPTED
        if path.doubt is None:
            if len(mechanics.rests) >= _MOST_RESTS:
                mechanics.rests.clear()
            mechanics.rests[key] = path
    return path


def rest_state(grasp: Grasp, uncertainty_deg: float) -> Array | None:
    """Return the verified equilibrium that damped steps reach with no load, if the object stays put."""
    warm_up()
    loading = Loading(np.eye(6)[0], 0.0, np.zeros(6), _REST_SHIFT, math.radians(15), 0.01, uncertainty_deg)
    path = follow(FixedContacts(grasp._tables, grasp), loading, clock.now() + _REST_SECONDS)
    if path.doubt == INTERRUPTED:
        raise KeyboardInterrupt
    return path.state


def walk_to_rest(mechanics: Mechanics, segment: Segment, loading: Loading) -> Records:
    stage, walks, moves = segment.stage, np.zeros(1, WALK), math.isfinite(mechanics.reach)
    walk, rows, contacts = walks[0], stage.rows, stage.contacts
    efforts = np.clip(rows["command"], rows["lowest"], rows["highest"]) / rows["lever"]
    guess = (
        state_parts(stage, segment.states[0])[1][:, 0] if moves else -contacts["gap"] * contacts["stiffness"]
    )
    pressed = np.maximum(guess, contacts["adhesion"]).sum()
    applied = np.abs(stage.constant / stage.levers)
    force = max(pressed, applied[:6].max()) or max(np.abs(efforts).max(initial=0), applied.max()) or 1.0
    stiffness = statistics.median_low(contacts["stiffness"].tolist() or [DEFAULT_STIFFNESS])
    size = min(loading.max_shift, loading.max_turn * mechanics.length)
    walk["tolerance"], walk["floor"] = loading.tolerance, force * (0.3 if moves else 0.1)
    walk["max_shift"], walk["max_turn"] = loading.max_shift, loading.max_turn
    walk["max_travel"] = max(2 * math.pi * mechanics.length, 10 * loading.max_shift)
    walk["shear"] = _SHEAR[moves or loading.rough]
    walk["rigid"] = walk["shear"] * stiffness
    angle = math.radians(loading.uncertainty_deg)
    walk["cos"], walk["sin"] = math.cos(angle), math.sin(angle)
    walk["balance"] = loading.tolerance * _BALANCE[moves or loading.rough]
    walk["exactness"] = math.inf if moves or loading.rough else loading.tolerance * 0.3
    walk["reach"] = min(mechanics.reach, size / 4) if moves else math.inf
    walk["trust"], walk["stride"] = _TRUST * walk["reach"], min(walk["reach"], size / 3)
    walk["gripped"] = (contacts["grips"] * (contacts["gap"] <= 0)).any()
    walk["rounds"] = _MOST_ROUNDS
    walk["held"], walk["failed"], walk["count"], walk["held_index"] = -1.0, math.inf, 1, -1
    return walks


def _aim(path: Path, loading: Loading) -> None:
    """Turn the walk that came to rest into one along the loading's direction."""
    walk, stage = path.walks[0], path.segments[0].stage
    pressures = state_parts(stage, path.segments[0].states[0])[1][:, 0]
    pressures = pressures * (pressures.sum() > _LOOSE * walk["floor"])
    grip = float(pressures @ np.minimum(stage.contacts["friction"], 1.0))
    force = min(float(pressures.sum()) or loading.cap, 10 * loading.cap) or walk["floor"]
    walk["direction"], walk["cap"], walk["locates"] = loading.direction, loading.cap, loading.locates
    walk["floor"] = force * _FLOOR[math.isfinite(walk["reach"]) or loading.rough]
    walk["finest"] = FINEST * loading.tolerance * walk["floor"]
    walk["load"] = walk["push"] = min(_FIRST_PUSH * (grip or force), loading.cap)
    walk["count"], walk["held_index"], walk["iterations"], walk["damping"] = 1, 0, 0, 0.0


def advance(
    mechanics: Mechanics,
    path: Path,
    deadline: float,
    most_stages: float = math.inf,
    patient: bool = True,
) -> None:
    """Go on until the cap, the loss or a doubt. If not `patient`, a long or restless way is a doubt."""
    walk, segments = path.walks[0], path.segments
    reach, stride, drift = (
        float(walk["reach"]),
        float(walk["stride"]),
        np.zeros(len(segments[-1].stage.levers)),
    )
    progress, pauses = path.walks[_PROGRESS], 0  # the first is a view
    snaps = _SNAP_SHIFT * float(walk["max_shift"]), _SNAP_TURN * float(walk["max_turn"])
    waited, swings, heading, forced = (
        0,
        0,
        None,
        False,
    )  # stages and swings since a load was held; whether one was passed over
    while True:
        segment = segments[-1]
        outcome = path.outcome = climb(segment.stage, path.walks, segment.states, drift)
        held, load, finest, segment.count, held_index = progress.item()
        if held_index >= 0 and (len(segments) - 1, held_index) not in path.held[-1:]:
            path.held.append((len(segments) - 1, held_index))
            waited, swings, forced, walk["reach"], walk["stride"] = 0, 0, False, reach, stride
        if outcome == HELD:
            return
        if clock.now() > deadline or len(segments) > most_stages:
            path.doubt = OUT_OF_TIME
            return
        pauses += outcome == PAUSED
        if not patient and (outcome == RESTLESS or pauses > _MOST_PAUSES):
            path.doubt = NO_REST
            return
        coarse = bool(path.held) and load - held > 1.001 * finest
        is_restless = waited > _MOST_STAGES or swings > _MOST_SWINGS
        if outcome == MOVED and not is_restless and not (coarse and not forced and waited >= _PATIENCE):
            state = segment.states[segment.count - 1]
            step = state[MOTION : MOTION + len(drift)] * segment.stage.levers
            if waited:  # steps that swing to and fro have a pose of rest between them
                swings += (back := step @ heading < 0)
                walk["reach"] = now = (
                    max(walk["reach"] / 2, reach / 8)
                    if back
                    else min(_GROWTH * walk["reach"], _ESCAPE * reach)
                )
                walk["stride"] = max(now, reach)
            heading, waited = step, waited + 1
            segments.append(mechanics.next_segment(segment, state, keeping=swings > _SWINGS))
            walk["count"], walk["held_index"] = 1, -1
            path.ending = (
                (_snap(path, load, *snaps) or mechanics.given_way(segments[-1])) if path.held else None
            )
            if not path.ending:
                continue
            outcome = path.outcome = LOST
        if outcome == PAUSED:
            if segment.count == len(segment.states):
                segment.states = np.vstack([segment.states, segment.states])
        elif coarse and not forced:
            _rewind(path)
            waited, walk["reach"], walk["stride"], drift[:] = 0, reach, stride, 0.0
        elif outcome == LOST:
            path.doubt = NO_REST if coarse and load - held > 2.5 * finest else None
            return
        elif not path.held or load >= walk["cap"]:
            path.doubt = NO_REST
            return
        else:  # restless: a slightly higher load may come to rest, or be lost for good
            walk["load"] = min(load + max(finest, load - held), walk["cap"])
            waited, swings, forced = 0, _SWINGS, True


def _snap(path: Path, load: float, most_shift: float, most_turn: float) -> str | None:
    """Return the words for a snap, if the object has just made one."""
    segment = path.segments[-1]
    for number, index in reversed(path.held):
        if (earlier := path.segments[number]).states[index, LOAD] <= (1 - _SNAP_LOAD) * load or not number:
            break
    motion = (
        segment.stage.offset - earlier.stage.offset - earlier.states[index, MOTION:JOINT_MOTION]
    ).tolist()
    if math.hypot(*motion[:3]) > most_shift:
        return f"the object slips by more than {1000 * most_shift:.3g} mm at once"
    return (
        f"the object turns by more than {math.degrees(most_turn):.3g}° at once"
        if math.hypot(*motion[3:]) > most_turn
        else None
    )


def _rewind(path: Path) -> None:
    """Go back to the last held state, and try a smaller rise from there."""
    path.ending = None
    walk, (segment, index) = path.walks[0], path.held[-1]
    del path.segments[segment + 1 :]
    walk["count"], walk["held_index"], walk["failed"] = index + 1, index, walk["load"]
    walk["push"] = max((walk["load"] - walk["held"]) / 3, walk["finest"])
    walk["load"] = walk["held"] + walk["push"]


def _certify(mechanics: Mechanics, path: Path, loading: Loading, deadline: float, strict: bool) -> None:
    """Find the highest held load that has a verified equilibrium. Past the deadline, try only the top."""
    if not path.held:
        return
    thorough = strict or path.doubt is not None or mechanics.reach < math.inf
    highest, path.load, deadline = path.load, 0.0, deadline + _GRACE if thorough else -math.inf
    for tried, (segment, state) in enumerate(_candidates(path, loading.tolerance)):
        if tried >= 2 and clock.now() > deadline:
            break
        if found := mechanics.certify(segment, state, path.walks, loading):
            path.load, path.certificate = float(state[LOAD]), found
            break
    allowed = loading.tolerance * max(highest, float(path.walks[0]["floor"]))
    if (
        path.certificate is None
        or highest - path.load > allowed
        or (path.outcome == HELD and path.load < highest)
    ):
        path.doubt = path.doubt or UNVERIFIED


def _candidates(path: Path, tolerance: float) -> Iterator[tuple[Segment, Array]]:
    """Yield held states from the highest load down. The highest may be a hair beyond the exact limit."""
    for rank, (number, last) in enumerate(reversed(dict(path.held).items())):
        segment = path.segments[number]
        for index in range(last, -1 if number == 0 else 0, -1):
            state = segment.states[index]
            if index == last or state[LOAD] < segment.states[index + 1, LOAD]:
                yield segment, state
            if (rank, index) == (0, last) and state[LOAD] > 0:
                yield segment, np.concatenate([[state[LOAD] * (1 - 0.35 * tolerance)], state[MOTION:]])


@clock.loaded_once
def warm_up() -> None:
    """Load or compile the kernels, on a ball that is pushed off a table."""
    with announcing("the damped steps of hold", "10 seconds"):
        mechanics = FixedContacts(Grasp([Contact("table", (0, 0, -1), (0, 0, 1), 0.5)])._tables)
        loading = Loading(np.eye(6)[0], 1.0, np.zeros(6), 0.05, 0.25, 0.01, 0.0)
        if follow(mechanics, loading, math.inf).doubt == INTERRUPTED:
            raise KeyboardInterrupt
