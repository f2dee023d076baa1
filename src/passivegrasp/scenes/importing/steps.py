"""The steps of one import: close the fingers, let the object settle, and state the grasp."""

import math
from typing import Any, NamedTuple

import mujoco
import numpy as np

from passivegrasp.engines.local.following.follower import rest_state
from passivegrasp.hands.mechanism.names import listed
from passivegrasp.hands.pose import Pose
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.scenes.closing.fingers import Closed, Closing, is_one_sided
from passivegrasp.scenes.closing.settling import MOST_STAGES, SQUEEZED_OUT, settled
from passivegrasp.scenes.closing.stalls import Stalls
from passivegrasp.scenes.closing.starting import starting_pose
from passivegrasp.scenes.contacts.survey import Survey
from passivegrasp.scenes.imported_grasp import ImportedGrasp, imported_grasp
from passivegrasp.scenes.importing.assembly import Assembly, Controls
from passivegrasp.scenes.importing.commands import Squeeze, chosen_efforts, closing_efforts, idle_warning
from passivegrasp.scenes.importing.diagnosis import pose_warnings, size_warning, why_no_contact
from passivegrasp.scenes.scene import Scene

# Shares of the true friction with which the object settles, in the order in which they are tried. With less
# than all of it, the contacts end with friction to spare; with too little, a good grasp slips out.
SETTLING_FRICTIONS = (0.7, 0.95, 0.4)
_SPENT = 0.5  # of the commands: servos with less than this left close again
_MOST_REGRIPS = 3
SLACK = "the servos have reached their targets"


class Stated(NamedTuple):
    """The grasp keeps the scene. It is None if nothing touches; the last note then says why."""

    scene: Scene
    grasp: Grasp | None
    found: Survey


class Import:
    """A hand in a `frame`, and an object, on their way to a grasp.

    `qpos` has both so far; `notes` collects doubts.
    """

    def __init__(
        self, assembly: Assembly, frame: Pose, qpos: Array, squeeze: Squeeze, notes: list[str]
    ) -> None:
        self.assembly, self.frame, self.qpos, self.squeeze, self.notes = assembly, frame, qpos, squeeze, notes
        self.hand, self.closed = assembly.hand, False
        self.efforts = closing_efforts(self.hand.actuators, assembly.closing, squeeze)

    def start(self, given: dict[int, float], closing: bool) -> None:
        """Take the given joint values, and complete them."""
        assembly, pose, mechanism = self.assembly, self.assembly.object_pose(self.qpos), self.hand._mechanism
        owners = mechanism.last_joints[mechanism.model.geom_bodyid[assembly.solids[0].geoms]]
        fingers = (mechanism.chains & ~mechanism.wrist)[owners].any(axis=1)

        def depth(q: Array) -> float:
            source: Any = assembly.scene(self.frame, assembly.qpos(q, pose))._mechanics.source
            return source.depths[fingers].max(initial=0)

        self.qpos = assembly.qpos(
            starting_pose(self.hand, given, assembly.closing * closing, depth, self.notes), pose
        )
        assembly.firm_for(self.qpos, self.efforts)

    def close(self) -> list[Array]:
        """Close the fingers on the object, which stays where it is unless one jaw pushes it to the other.

        Return the poses on the way.
        """
        self.closed, before = True, self.qpos
        mechanics = self.assembly.scene(self.frame, self.qpos, down=False)._mechanics
        rows = self.assembly.rows(mechanics.forces.row_of)
        efforts = {
            row: effort
            for row, effort in zip(rows, self.efforts.tolist(), strict=True)
            if effort and row >= 0
        }
        if not efforts or size_warning(self.hand, self.assembly.body):
            return [before]
        closing = Closing(mechanics, efforts, self.hand._size)
        closed = closing.close()
        if self._is_one_sided(closed):
            pushed = closing.push(closed)
            closed = pushed if len(pushed.touching) and not self._is_one_sided(pushed) else closed
        self.qpos = closed.way[-1]
        if (
            shift := np.linalg.norm(self.qpos[-7:-4] - before[-7:-4])
        ) > self.assembly.stating.contact_tolerance:
            self.notes.append(
                f"one jaw touched first, and pushed the object {1000 * shift:.3g} mm across to the other"
            )
        return closed.way

    def settle(self, most_stages: int = MOST_STAGES) -> bool:
        """Let the fingers move the object until all is at rest; return False if it leaves the hand.

        Servos that have spent most of their squeeze on moving it close further, as long as it stays.
        """
        start, asked, best, failure = self.qpos, self.squeeze, None, ""
        for regrips in range(1 + _MOST_REGRIPS * self.closed):
            if regrips:
                self.squeeze = asked
                self.close()
            if not (failure := self._settle_once(most_stages)):
                best, left = (self.qpos, self.squeeze), {**dict(enumerate(self.efforts)), **self.squeeze.kept}
                if np.abs([*left.values()]).sum() >= _SPENT * np.abs(self.efforts).sum():
                    break
            elif failure != SLACK:
                break
        self.qpos, self.squeeze = best or (start, asked)
        if best is None:
            self.notes.append(
                f"{SQUEEZED_OUT if failure == SLACK else failure} as it settles, so the grasp is the one "
                "before settling; move the object deeper between the fingers, or give more friction or other "
                "commands"
            )
        return best is not None

    def _settle_once(self, most_stages: int) -> str:
        """Return why the object does not settle, or nothing if it does."""
        assembly, start, squeeze, best, failure = self.assembly, self.qpos, self.squeeze, None, ""
        controls = assembly.controls(start, self.efforts)[0]
        furthest = assembly.furthest
        for share in SETTLING_FRICTIONS:
            mechanics = assembly.scene(self.frame, start, controls, down=False, friction=share)._mechanics
            rest = settled(mechanics, furthest, most_stages)
            if isinstance(rest, str) and best is None and "servo" in mechanics.forces.types:
                loose = settled(mechanics, furthest, most_stages, pressing=False)
                if not isinstance(loose, str):
                    self.qpos = loose
                    return SLACK
            if isinstance(rest, str):
                failure = failure or rest
                if share > SETTLING_FRICTIONS[0]:
                    break
                continue
            self.qpos, self.squeeze = rest, self._after_giving_way(squeeze, rest, controls)
            grasp = self.state([], meshes=False).grasp
            holds = grasp is not None and all(
                rest_state(grasp._without_limits(), angle) is not None for angle in grasp._uncertainties()
            )
            best = (self.qpos, self.squeeze) if holds or best is None else best
            if holds:
                break
        self.qpos, self.squeeze = best or (start, squeeze)
        return "" if best else failure

    def state(self, notes: list[str], meshes: bool) -> Stated:
        """Return the scene and the grasp in the present pose, with the commands of the actuators that
        press."""
        assembly, hand, squeeze = self.assembly, self.hand, self.squeeze
        efforts = closing_efforts(hand.actuators, assembly.closing, squeeze) * squeeze.is_stated
        scene, given, stated, thinning = self._stated(efforts)
        stalls = Stalls(hand, scene._mechanics, assembly.closing) if self.closed else None
        if stated.grasp is None:
            notes.append(
                why_no_contact(
                    hand, assembly.body, scene._mechanics, stated.found, stalls, bool(assembly.closing.any())
                )
            )
            return Stated(scene, None, stated.found)
        notes += size_warning(hand, assembly.body) + pose_warnings(stated.found, hand, closed=self.closed)
        notes += (
            (stalls.notes(stated.found.pairs[:, -1].astype(int)) if stalls else [])
            + thinning
            + idle_warning(stated.idle)
        )
        rows = scene._mechanics.forces.row_of
        names = {
            k: stated.commands[rows[a]]
            for k, w in enumerate(hand._mechanism.wirings)
            for a in w.members[::-1]
            if rows.get(a) in stated.commands
        }
        chosen = chosen_efforts(stated.grasp, hand.actuators, names, assembly.closing, squeeze, notes)
        if (chosen != efforts).any():
            scene, given, stated, _ = self._stated(chosen)
        if short := [
            a.name
            for a, asked, got in zip(hand.actuators, chosen, given, strict=True)
            if abs(got) < 0.999 * abs(asked)
        ]:
            notes.append(
                f"the control range of {listed(short)} allows less than the command in this pose; each "
                "gets its most"
            )
        assert stated.grasp is not None
        return Stated(
            scene,
            scene._finished(stated.grasp, meshes, scene._mechanics.first)._with_scene(scene),
            stated.found,
        )

    def _stated(self, efforts: Array) -> tuple[Scene, Array, ImportedGrasp, list[str]]:
        controls, given = self.assembly.controls(self.qpos, efforts)
        scene, notes = self.assembly.scene(self.frame, self.qpos, controls), list[str]()
        return scene, given, imported_grasp(scene._mechanics, self.assembly.stating, notes), notes

    def _after_giving_way(self, squeeze: Squeeze, rest: Array, controls: Controls) -> Squeeze:
        """A servo that has given way keeps its target, and so has another effort."""
        if not squeeze.is_stated or squeeze.balanced:
            return squeeze
        efforts = self.assembly.efforts(rest, controls)
        servos = {
            k: float(efforts[k]) for k in range(len(efforts)) if abs(efforts[k] - self.efforts[k]) > 1e-12
        }
        return squeeze._replace(kept=servos)

    def _is_one_sided(self, closed: Closed) -> bool:
        """Return whether jaws that one motor drives touch the object, and yet nothing pushes back at them."""
        mechanism, contacts = self.hand._mechanism, closed.touching
        couplings = (
            np.abs(
                mechanism.posture(
                    mujoco.MjData(mechanism.model), self.assembly.joint_values(self.qpos)
                ).couplings
            )
            > 1e-9
        )
        linked, chains = couplings.any(axis=0), mechanism.chains
        fingers = linked & ~(chains[mechanism.parents] @ linked)
        if not ((couplings @ (chains[:-1] & fingers)).sum(axis=1) > 1).any():
            return False
        owners = mechanism.last_joints[mechanism.model.geom_bodyid[contacts["shapes"][:, 0]]]
        return is_one_sided(contacts["normal"][chains[owners] @ linked])


def motion_between(before: Pose, after: Pose, centre: Array) -> tuple[float, float]:
    """Return how far a body's `centre` has moved, in m, and by how much it has turned, in degrees."""
    cosine = (np.trace(before.rotation.T @ after.rotation) - 1) / 2
    shift = float(np.linalg.norm(after.apply(centre) - before.apply(centre)))
    return shift, math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))
