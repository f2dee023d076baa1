"""One hand and one object, set up so that pose after pose can be closed and squeezed.

All is in the hand's frame.
"""

from dataclasses import replace

import numpy as np

from passivegrasp.engines.local.following.mechanics import Segment
from passivegrasp.engines.local.following.stage import OBJECT, state_width
from passivegrasp.hands.pose import Pose, geom_pose
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.planning.loading import GAPS
from passivegrasp.planning.preshapes import corners_of
from passivegrasp.scenes.closing.fingers import Closed, Closing, is_one_sided
from passivegrasp.scenes.closing.squeezing import in_steps, squeeze
from passivegrasp.scenes.importing.assembly import Assembly
from passivegrasp.scenes.linear_grasp import linear_grasp
from passivegrasp.scenes.participants import Mask

_SAFE_FRICTION = 0.8  # of the true one, so that the squeezed hand has some to spare
_GRAZE = 3e-4  # m: an overlap of less is a touch
_MOST_STAGES = 90  # of a squeeze; an object that moves for longer is on its way out
_LOOK = 0.003  # m


class Bench:
    """`rows` has the row of each of the hand's actuators, or −1.

    `efforts` are signed ones to close them with.
    """

    def __init__(self, assembly: Assembly, efforts: Array) -> None:
        self.assembly, hand = assembly, assembly.hand
        away = assembly.qpos(
            hand._mechanism.reference, Pose((0, 0, 10 * (hand._size + assembly.body._shape.size)))
        )
        controls = assembly.controls(away, 0 * efforts)[0]
        self.mechanics = assembly.scene(Pose(), away, controls, down=False)._mechanics
        self._squeezing = assembly.scene(
            Pose(), away, controls, down=False, friction=_SAFE_FRICTION
        )._mechanics
        self.mechanics.look_ahead = _LOOK
        self.rows = np.array(assembly.rows(self.mechanics.forces.row_of))
        closers = {
            row: effort
            for row, effort in zip(self.rows.tolist(), efforts.tolist(), strict=True)
            if effort and row >= 0
        }
        self._closing = Closing(
            assembly.scene(Pose(), away, down=False)._mechanics, closers, hand._size, rough=True
        )
        self._closes = (efforts != 0) & (self.rows >= 0)
        self._joints = np.searchsorted(self.mechanics.linkage.dofs, hand._mechanism.dofs)

    def closed(self, qpos: Array, joints: Mask) -> Closed:
        """Close the actuators that drive some joints, and let them push the object if nothing pushes back."""
        moving = (self.assembly.hand._mechanism.driven_joints @ joints)[self._closes]
        closed = self._closing.close(qpos, moving)
        return self._closing.push(closed, moving) if is_one_sided(closed.touching["normal"]) else closed

    def first_order(self, qpos: Array) -> Grasp | None:
        """Return the grasp in a pose, with no commands; or None if it has fewer than two contacts."""
        mechanics, segment = self.mechanics, self.mechanics.placed(qpos)
        contacts, rows = segment.stage.contacts, segment.stage.rows
        contacts = contacts[contacts["gap"] < np.where(contacts["pushed"] == OBJECT, GAPS[-1], GAPS[0])]
        if np.count_nonzero(contacts["pushed"] == OBJECT) < 2:
            return None
        contacts["stiffness"] = np.minimum(
            contacts["stiffness"], self.assembly.stating.firmness / 10
        )  # the steps are quicker
        motors = self.rows[self.rows >= 0]
        rows["command"][motors] = rows["travel"][motors] = 0.0
        segment = replace(segment, stage=segment.stage._replace(contacts=contacts))
        state = np.zeros(state_width(segment.stage))
        return linear_grasp(mechanics.names, mechanics.linkage.chains, segment, state, np.zeros(6), GAPS[-1])[
            0
        ]

    def controls(self, qpos: Array, efforts: Array) -> tuple[Array, Array]:
        """Return the controls for the actuators' efforts in a pose, and the efforts that those give."""
        every = dict.fromkeys(self.mechanics.forces.row_of.values(), 0.0)
        controls, given = self.mechanics.commanded(
            qpos,
            every | {row: e for row, e in zip(self.rows.tolist(), efforts.tolist(), strict=True) if row >= 0},
        )
        return controls, given[self.rows] * (self.rows >= 0)

    def holding(self, qpos: Array) -> Array:
        """Return the efforts that keep the empty hand in a pose, against its springs. Gears need none."""
        stage, forces = self.mechanics.placed(qpos).stage, self.mechanics.forces
        springs, motors = forces.springs, np.isin(np.arange(len(stage.rows)), self.rows)
        rows, free = stage.rows[springs], motors | np.isin(forces.types, ("rigid",))
        pulls = (
            np.clip(rows["command"] - rows["stiffness"] * rows["travel"], rows["lowest"], rows["highest"])
            @ stage.arms[springs]
        )
        efforts = np.zeros(len(stage.rows))
        efforts[free] = np.linalg.lstsq(stage.arms[free].T, -pulls, rcond=1e-6)[0]
        return (efforts * ~forces.gears)[self.rows] * (self.rows >= 0)

    def squeezed(self, qpos: Array, controls: Array, safely: bool = True) -> Array | None:
        """Return the pose of rest under some controls, with the object free; or None if it is squeezed
        out."""
        furthest = self.assembly.furthest
        mechanics = self._squeezing if safely else self.mechanics
        found = squeeze(mechanics, controls[None], furthest, 1.5, _MOST_STAGES, mechanics.placed(qpos))
        return found.qpos if found.held else None

    def run(self, pregrasp: Array, controls: Array) -> Array | None:
        """Return the pose of rest after all the stages of controls, or None if the object is pushed away."""
        furthest, start = self.assembly.furthest, self.mechanics.placed(pregrasp)
        found = squeeze(self.mechanics, in_steps(controls), furthest, 1.5, 3 * _MOST_STAGES, start)
        return found.qpos if found.held else None

    def gaps(self, qpos: Array) -> tuple[float, float]:
        """Return how near the links come to the object, and to each other, with a graze as zero."""
        contacts = self.mechanics.placed(qpos).stage.contacts
        on_object = contacts["pushed"] == OBJECT
        return contacts["gap"][on_object].min(initial=_LOOK) + _GRAZE, contacts["gap"][~on_object].min(
            initial=_LOOK
        ) + _GRAZE

    def can_approach(self, qpos: Array, approach: Array) -> bool:
        """Return whether the hand can come to a pose along a direction, from beyond the object's reach."""
        qpos, gone = qpos.copy(), 0.0
        while gone < self.assembly.body._shape.size:
            if (gap := self.gaps(qpos)[0]) < 0:
                return False
            step = (
                max(gap, 1.5e-3) + gone / 4
            )  # the grid has shown the way to be free; this is for its errors
            qpos[-7:-4], gone = qpos[-7:-4] + step * approach, gone + step
        return True

    def lowest(self, qpos: Array, up: Array) -> float:
        """Return the height of the hand's lowest point."""
        segment: Segment = self.mechanics.placed(qpos)
        data = self.mechanics.posed_data(segment, segment.states[0])
        return min(
            float((geom_pose(data, part.geom).apply(corners_of(part.shape)) @ up).min())
            for part in self.assembly.hand._parts
        )
