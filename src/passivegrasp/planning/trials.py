"""Try one candidate: propose a pose, close the fingers, choose and apply a squeeze, and score the scene."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.engines.local.following.follower import follow
from passivegrasp.engines.local.grip import reaches
from passivegrasp.engines.outcome import INTERRUPTED, OUT_OF_TIME
from passivegrasp.hands.pose import Pose
from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.grip import grip_force
from passivegrasp.model.values import AnyArray, Array
from passivegrasp.planning.bench import Bench
from passivegrasp.planning.loading import GAPS, Demand, Squeeze, chosen_squeeze, effort_ranges, saturated
from passivegrasp.planning.proposals import Proposal, Proposer
from passivegrasp.scenes.importing.assembly import Assembly
from passivegrasp.scenes.scene import Scene

DEEPEST = 1e-3  # m
NO_POSE = "found no pose in which the open hand fits round the object"
TOO_DEEP = f"reached {1000 * DEEPEST:g} mm or more into the object"
SQUEEZED_OUT = "squeezed the object out"
TOO_HEAVY = "could not bear the weight"
OUTRANKED = "were weaker than the best"
_TRIES = (14, 5)  # rough poses for each candidate: fresh ones, and ones near a good grasp
_CAREFUL = 8  # the first candidates get three times as many, since a short search has no others
_ON_THE_WAY = (0.35, 0.65, 0.85)  # shares of the way from the pregrasp, at which the links must be clear
_CLEAR = 1.1e-3  # m, of the open hand
_SWEPT = 3e-4  # m: how far they may brush the object there
_GRIP_TRIES = 4
_IDLE_TRAVEL = 0.02  # of the longest: a joint that moves less has only given way
_GEARED_CLOSING = 0.3  # of the largest effort: a geared hand closes gently before it squeezes


class Candidate(NamedTuple):
    """A pose that was closed and roughly judged, with contacts that stay put; or else its `fault`."""

    fault: str | None
    proposal: Proposal | None = None
    qpos: Array | None = None
    joints: AnyArray | None = None  # those that closed
    squeeze: Squeeze | None = None

    @property
    def rough(self) -> float:
        return self.squeeze.factor if self.squeeze else 0.0

    @property
    def rank(self) -> float:
        """Of those that hold alike, the one that cages the object best comes first."""
        return self.rough * self.proposal.promise**0.25 if self.proposal else 0.0

    @property
    def frame(self) -> Pose:
        assert self.proposal is not None
        return self.proposal.frame


class Run(NamedTuple):
    """How a grasp is made. `qpos` is at rest under the last `controls`, with the hand at the origin."""

    approach: Array  # in the hand's frame
    pregrasp: Array
    touched: Array  # the pose in which the fingers arrive
    controls: Array  # (stages, MuJoCo's controls)
    qpos: Array
    frame: Pose  # the hand's, in the object's frame


class Trial(NamedTuple):
    """What became of a candidate that was scored in full.

    It has a `fault`, in words that follow a count, or else all the rest.
    """

    fault: str | None
    proposal: Proposal | None = None
    run: Run | None = None
    score: float = 0.0
    weakest: Array | None = None


@dataclass
class Problem:
    """All that a worker needs.

    `efforts` close each actuator, and are also its command if they are `stated`.
    """

    assembly: Assembly
    proposer: Proposer
    efforts: Array
    stated: bool
    demand: Demand
    seed: int
    grip_force: float | None = None

    @cached_property
    def bench(self) -> Bench:
        return Bench(self.assembly, self.efforts)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "bench"}

    def do(self, number: int, *job: Any) -> Candidate | Trial:
        """Return the outcome of a job, which depends on the arguments alone."""
        return self.candidate(number, *job) if len(job) == 1 else self.trial(*job)

    def candidate(self, number: int, near: Proposal | None) -> Candidate:
        rng = np.random.default_rng([self.seed, number])
        for parent in (near, None, None, None):
            ranked = self.proposer.ranked(
                rng, _TRIES[parent is not None] * (1 + 2 * (number < _CAREFUL)), parent
            )
            if start := next(filter(None, map(self._start, ranked[:3])), None):
                break
        else:
            return Candidate(NO_POSE)
        proposal, qpos, joints = start
        qpos = self.bench.closed(qpos, joints).way[-1]
        squeeze = self._squeeze(proposal, qpos, joints, GAPS[0])
        return Candidate(
            None if squeeze and squeeze.factor else "held nothing", proposal, qpos, joints, squeeze
        )

    def trial(self, candidate: Candidate, bar: float, deadline: float) -> Trial:
        """Squeeze, and follow every load; but give up at one that holds no more than the `bar`."""
        _, proposal, qpos, joints, squeeze = candidate
        assert proposal is not None and qpos is not None and joints is not None and squeeze is not None
        if (
            not self.stated
            and (wider := self._squeeze(proposal, qpos, joints, GAPS[1]))
            and wider.factor > 1.1 * squeeze.factor
        ):
            squeeze = wider
        names = self.bench.mechanics.names.rows
        rows = self.bench.rows
        efforts = np.array([squeeze.efforts.get(names[row], 0.0) if row >= 0 else 0.0 for row in rows])
        if self.grip_force:
            run = self._gripping(proposal, qpos, efforts, self.grip_force)
        else:
            run = self._run(
                proposal, qpos, efforts if self.stated else saturated(self.bench.mechanics, rows, efforts)
            )
        if isinstance(run, str) or (fault := self._blocked(run)):
            return Trial(run if isinstance(run, str) else fault)
        guess, loads = (squeeze.weakest.reshape(2, 3) @ proposal.frame.rotation.T).ravel(), self.demand.loads
        guess = guess if loads is None else loads[np.abs(loads - guess).sum(axis=1).argmin()]
        found = self.demand.weakest(self.scene(run)._mechanics, deadline, bar, guess)
        if found.path.doubt == INTERRUPTED:
            raise KeyboardInterrupt
        if found.path.doubt == OUT_OF_TIME:
            return Trial("ran out of time")
        if not found.factor:
            return Trial(TOO_HEAVY if self.demand.weight.any() else "held nothing")
        return (
            Trial(OUTRANKED) if found.factor <= bar else Trial(None, proposal, run, found.factor, found.load)
        )

    def scene(self, run: Run) -> Scene:
        """Return the scene that a run ends in, in the frame that the object starts in."""
        assembly = self.assembly
        qpos = run.qpos.copy()
        pose = run.frame @ assembly.object_pose(qpos)
        qpos[-7:] = np.append(pose.position, pose._wxyz).round(14)
        return assembly.scene(run.frame, qpos, (run.controls[-1], np.zeros(assembly.model.na)))

    def _start(self, proposal: Proposal) -> tuple[Proposal, Array, AnyArray] | None:
        """Return the pose with each finger just short of the object, and the joints that are to close."""
        shape = self.proposer.preshapes[proposal.preshape]
        pregrasp = self.assembly.qpos(shape.strokes[proposal.opened], proposal.frame.inverse())
        if (short := _CLEAR - self.bench.gaps(pregrasp)[0]) > 0:  # the palm must not knock the object away
            proposal = proposal._replace(frame=proposal.frame @ Pose(-1.5 * short * proposal.approach))
        touching = proposal.touches >= 0
        soonest = np.where(shape.finger_joints[touching], proposal.touches[touching, None], np.inf).min(
            axis=0
        )
        for early in (0.5, 2.5):
            shares = np.maximum(np.where(np.isfinite(soonest), soonest - early, 0), proposal.opened).astype(
                int
            )
            qpos = self.assembly.qpos(shape.strokes[shares, np.arange(len(shares))], proposal.frame.inverse())
            if min(self.bench.gaps(qpos)) >= 0:
                return proposal, qpos, np.isfinite(soonest)
        return None

    def _squeeze(self, proposal: Proposal, qpos: Array, joints: AnyArray, gap: float) -> Squeeze | None:
        bench, names = self.bench, self.bench.mechanics.names.rows
        if (grasp := bench.first_order(qpos)) is None:
            return None
        demand = self.demand.turned(proposal.frame.rotation)
        if not self.stated:
            return chosen_squeeze(
                grasp,
                {names[row]: span for row, span in effort_ranges(bench.mechanics, qpos).items()},
                demand,
                gap,
                self.grip_force,
            )
        asked = self.efforts * (self.assembly.hand._mechanism.driven_joints @ joints)
        efforts = {
            names[row]: effort
            for row, effort in zip(bench.rows.tolist(), bench.controls(qpos, asked)[1].tolist(), strict=True)
            if row >= 0
        }
        found = demand.rough(grasp, efforts)
        # Equal commands may move the object a long way before it rests, which first order cannot tell.
        return found._replace(factor=max(found.factor, 1e-3 * any(efforts.values())))

    def _gripping(self, proposal: Proposal, closed: Array, efforts: Array, force: float) -> Run | str:
        """Scale the efforts until the finger that presses hardest does so with a force."""
        for _ in range(_GRIP_TRIES):
            if isinstance(run := self._run(proposal, closed, efforts), str):
                return run
            unloaded = self.demand.loading._replace(cap=0.0, base=np.zeros(6))
            grasp, state = follow(self.scene(run)._mechanics, unloaded, np.inf).stated
            if grasp is None or state is None or not (grip := grip_force(Equilibrium(grasp, state, 0.0))):
                break
            if reaches(grip, force):
                return run
            efforts = efforts * force / grip
        return f"could not press with {force:g} N"

    def _run(self, proposal: Proposal, closed: Array, efforts: Array) -> Run | str:
        """Squeeze with the object free.

        The plan is for where it comes to rest, so that it need not move again. But the open hand must be
        clear of it, so an object that is drawn onto the palm starts where it was.
        """
        bench, assembly, shape = self.bench, self.assembly, self.proposer.preshapes[proposal.preshape]
        squeezing, opened = bench.controls(closed, efforts)[0], shape.strokes[proposal.opened]
        if (qpos := bench.squeezed(closed, squeezing)) is None:
            return SQUEEZED_OUT
        frame, touched = assembly.object_pose(qpos).inverse(), qpos
        if bench.gaps(pregrasp := assembly.qpos(opened, frame.inverse()))[0] < _CLEAR:
            frame, touched, qpos = proposal.frame, closed, bench.squeezed(closed, squeezing, safely=False)
            pregrasp = assembly.qpos(opened, frame.inverse())
        if qpos is None or bench.gaps(qpos)[0] < -DEEPEST:
            return SQUEEZED_OUT if qpos is None else TOO_DEEP
        geared = bench.mechanics.forces.gears[bench.rows]
        arms = bench.mechanics.first.stage.arms[bench.rows][:, bench._joints]
        travel = arms @ (assembly.joint_values(touched) - opened)
        # Joints arrive together if their efforts go by their travel, but a spring would hold back the
        # weakest.
        is_sprung = bench.mechanics.forces.springs.any()
        shares = np.sign(travel) if is_sprung else travel / (np.abs(travel).max() or 1.0)
        gentle = (
            _GEARED_CLOSING
            * np.abs(efforts * geared).max()
            * shares
            * (np.abs(travel) > _IDLE_TRAVEL * np.abs(travel).max())
            * (self.efforts != 0)  # a joint that does not close, such as a spread, would run to its end
        )
        touching = bench.controls(touched, np.where(geared, gentle, bench.holding(touched)))[0]
        controls = np.array([bench.controls(pregrasp, bench.holding(pregrasp))[0], touching, squeezing])
        # Geared fingers do not arrive together, and the first pushes the object ahead of it.
        if geared.any() and (qpos := bench.run(pregrasp, controls)) is None:
            return SQUEEZED_OUT
        return Run(proposal.approach, pregrasp, touched, controls, qpos, frame)

    def _blocked(self, run: Run) -> str | None:
        """Return what is in the way of a run, if anything."""
        bench, table = self.bench, self.proposer.table
        between = [
            run.pregrasp + share * np.append(run.touched[:-7] - run.pregrasp[:-7], np.zeros(7))
            for share in _ON_THE_WAY
        ]
        if table is not None:
            up, floor = table.up @ run.frame.rotation, table.height - run.frame.position @ table.up
            if run.approach @ up > 0.02 or any(
                bench.lowest(qpos, up) < floor for qpos in (run.qpos, run.pregrasp, *between)
            ):
                return "hit the table"
        # Linkages, tendons and gears stop link by link; only servos in each joint take the straight way.
        direct = np.count_nonzero(~bench.mechanics.forces.gears[bench.rows]) >= 0.7 * len(
            self.assembly.hand.joints
        )
        to_object, between_links = bench.gaps(run.pregrasp)
        if (
            to_object < 0.7 * _CLEAR
            or between_links < 0
            or (direct and any(min(bench.gaps(qpos)) < -_SWEPT for qpos in between))
        ):
            return "could not close without a collision"
        return (
            None
            if bench.can_approach(run.pregrasp, run.approach)
            else "could not approach without a collision"
        )
