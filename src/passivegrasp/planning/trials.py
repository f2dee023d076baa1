"""Try one candidate: propose a pose, close the fingers, let the object settle, and score the grasp."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from passivegrasp.hands.contacts import rounded
from passivegrasp.hands.hand import Hand
from passivegrasp.hands.placement import Placement
from passivegrasp.hands.pose import Pose
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import HandState
from passivegrasp.model.values import Array
from passivegrasp.planning.proposals import Proposal, Proposer
from passivegrasp.planning.scoring import FORCES, Weakest, weakest, weakest_force
from passivegrasp.queries.causes import without_limits
from passivegrasp.queries.hold import rest_equilibrium
from passivegrasp.scenes import Scene
from passivegrasp.scenes.closing.hand_stages import Setup
from passivegrasp.scenes.importing.steps import GraspOptions, Import, Squeeze

DEEPEST = 1e-3  # m
EASED = "the commands are eased to"
TOO_DEEP = f"reached {1000 * DEEPEST:g} mm or more into the object"
_TRIES = (90, 20)  # rough poses for each candidate: fresh ones, and ones near a good grasp
_CHECKED = 8  # of those, against the true surfaces
_MOST_STAGES = 120  # of settling; an object that moves for longer is on its way out
_MOST_OVERLOAD = 0.5  # of an effort limit, at rest; the other half is left for the load
_MOVING_LOADS = 7  # of a task's, with contacts that move


class Trial(NamedTuple):
    """What became of a candidate. It has a `fault`, in words that follow a count, or else all the rest."""

    fault: str | None
    proposal: Proposal | None = None
    grasp: Grasp | None = None
    weakest: Weakest | None = None
    frame: Pose | None = None  # the hand's, after settling
    penetration: float = 0.0
    outranked: bool = False  # whether the score is only known to be below the bar
    notes: tuple[str, ...] = ()

    @property
    def score(self) -> float:
        return 0.0 if self.weakest is None else self.weakest.score

    @property
    def promise(self) -> float:
        return 0.0 if self.proposal is None else self.proposal.promise


@dataclass(frozen=True)
class Problem:
    """All that a worker needs. `loads` are a task's, or None for forces in all directions."""

    hand: Hand
    proposer: Proposer
    setup: Setup
    squeeze: Squeeze
    stating: GraspOptions
    loads: Array | None
    cap: float
    seed: int

    def trial(self, number: int, parent: Proposal | None, bar: float) -> Trial:
        """Return the outcome of a candidate, which depends on the arguments alone."""
        rng = np.random.default_rng([self.seed, number])
        ranked = self.proposer.ranked(rng, _TRIES[parent is not None], parent)
        starts = ((proposal, self._clear_start(proposal)) for proposal in ranked[:_CHECKED])
        proposal, steps = next((start for start in starts if start[1] is not None), (None, None))
        if steps is None:
            return Trial("found no pose in which the open hand fits round the object")
        notes = list[str]()
        steps.close()
        if not steps.settle(_MOST_STAGES):
            return Trial("squeezed the object out")
        steps.take_object_frame()
        grasp, found = steps.state(notes, meshes=False)
        if grasp is not None and (overload := _overload(grasp)) > _MOST_OVERLOAD:
            share, (size, _, named) = 0.8 * _MOST_OVERLOAD / overload, steps.squeeze
            steps.squeeze = Squeeze(share * size, False, {k: share * command for k, command in named.items()})
            notes = [f"{EASED} {share:.0%}, since the fingers would overpower a motor"]
            grasp, found = steps.state(notes, meshes=False)
        depth = max(found.depths.values(), default=0.0)
        if grasp is None or rest_equilibrium(grasp) is None:
            return Trial("did not hold at rest")
        if depth >= DEEPEST:
            return Trial(TOO_DEEP)
        if self._touches_table(steps):
            return Trial("touched the table")
        first = (
            weakest_force(grasp, self.cap, bar)
            if self.loads is None
            else weakest(grasp, self.loads, self.cap, bar)
        )
        least = first
        if first.score > bar:
            moving = weakest(Scene._of(steps.stages()), self._moving_loads(first.load), first.score, bar)
            least = moving if moving.score < first.score else first
        if not least.score:
            return Trial("let go under the least load")
        grasp = replace(grasp, hand=self._hand_state(steps))
        return Trial(None, proposal, grasp, least, steps.setup.frame, depth, least.score <= bar, tuple(notes))

    def steps(self, frame: Pose, q: Array) -> Import:
        """Return the import of the hand in a pose in the object's frame."""
        placement = Placement(self.hand, self.setup.body._shape, frame.inverse())
        steps = Import(placement, self.setup._replace(frame=frame), self.squeeze, self.stating, [])
        steps.q = q
        return steps

    def _clear_start(self, proposal: Proposal) -> Import | None:
        """Return the import with the fingers just short of the true surface, or None if they overlap it."""
        strokes = self.proposer.preshapes[proposal.preshape].strokes
        steps = self.steps(proposal.frame, strokes[0])
        for back in (2, 4, len(strokes)):  # starting late saves most of the closing
            steps.q = strokes[max(proposal.first_touch - back, 0)]
            steps.placement.mechanism.move(steps.placement.data, steps.q)
            if not any(steps.placement.touches(0.0, 0.0, deepest=DEEPEST / 10)):
                return steps
        return None

    def _moving_loads(self, first: Array) -> Array:
        """Return the few loads to follow with moving contacts, the weakest so far first."""
        loads = FORCES[:6] if self.loads is None else self.loads
        spread = loads[np.unique(np.linspace(0, len(loads) - 1, _MOVING_LOADS).round().astype(int))]
        return np.array([first, *(load for load in spread if not np.array_equal(load, first))])

    def _touches_table(self, steps: Import) -> bool:
        if (table := self.proposer.table) is None:
            return False
        for part in steps.placement.parts:
            corners = (steps.setup.frame @ part.pose(steps.placement.data)).apply(part.shape.core.vertices)
            if (corners @ table.up).min() - part.shape.radius < table.height:
                return True
        return False

    def _hand_state(self, steps: Import) -> HandState:
        frame, names = steps.setup.frame, [actuator.name for actuator in self.hand.actuators]
        return HandState(
            position=rounded(frame.position),
            wxyz=tuple(frame._wxyz.round(12).tolist()),
            joints=dict(zip(self.hand.joints, steps.q.round(12).tolist(), strict=True)),
            commands=dict(zip(names, steps.all_commands().tolist(), strict=True)),
        )


def _overload(grasp: Grasp) -> float:
    """Return the largest share of its limit that a motor bears at rest, among those that others push back."""
    if (rest := rest_equilibrium(without_limits(grasp))) is None:
        return 0.0
    motors = [
        (state.torque, state.command, j.max_torque)
        for state, j in zip(rest.joints, grasp.joints, strict=True)
    ]
    limits = {drive.name: drive.max_effort for drive in grasp.drives if drive.type != "servo"}
    motors += [(state.effort, state.command, limits.get(state.name)) for state in rest.drives]
    pushed_back = [
        abs(effort) / limit
        for effort, command, limit in motors
        if limit and abs(effort) > 1.2 * abs(command or 0.0)
    ]
    return max(pushed_back, default=0.0)
