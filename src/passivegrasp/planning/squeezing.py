"""Choose the squeeze of a grasp that the user already has."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.fixed_contacts import FixedContacts
from passivegrasp.engines.outcome import INTERRUPTED
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.task import Task
from passivegrasp.model.values import Array
from passivegrasp.planning.loading import GAPS, Demand, Ranges, chosen_squeeze, effort_ranges
from passivegrasp.scenes.imported_grasp import imported_grasp
from passivegrasp.version import RESULT_FORMAT

_SECONDS = 20.0  # for the score of one squeeze


@dataclass(frozen=True, kw_only=True, eq=False)
class SqueezeResult:
    """The best squeeze that was found. Its score is followed, not proved.

    Attributes:
        grasp: The grasp with the new commands.
        commands: By actuator, in N m or N.
        score: The weakest force beside the weight, in N; or for a task, its least margin.
        weakest: (6,) the unit force, or the task's load, that gave the score.
        before: The score with the commands that the grasp came with.
    """

    grasp: Grasp = field(repr=False)
    commands: dict[str, float]
    score: float
    weakest: Array
    before: float

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as strict JSON."""
        head = {"format": RESULT_FORMAT, "query": "squeeze", "followed": True, "commands": self.commands}
        return head | {"score": self.score, "weakest": self.weakest.tolist(), "before": self.before}


def squeeze(
    grasp: Grasp, task: Task | None = None, *, force: float | None = None, cap: float = 100.0
) -> SqueezeResult:
    """Choose commands that press on the object evenly, within each actuator's range and effort limit.

    Args:
        grasp: Imported, planned or typed. Its own commands stay if none are better.
        task: The loads to hold, in the grasp's frame. By default, the weight and a force in any direction.
        force: With which each link is to press, in N. By default 10 N, or what the load needs twice over.
        cap: The highest score to try.

    Returns:
        The commands, and the score with them and without.

    Raises:
        InputError: If an argument cannot be used, or the grasp has no actuator.
    """
    if not isinstance(grasp, Grasp) or not isinstance(task, Task | None):
        raise InputError("squeeze takes a Grasp, and then a Task or nothing")
    if not grasp.commands:
        raise InputError("this grasp has no actuator, so there is no squeeze to choose")
    follower.warm_up()
    demand, pressing = (
        Demand.of(task, grasp.base, values.positive(cap, "cap")),
        force and values.positive(force, "force"),
    )
    squeezes = [chosen_squeeze(grasp, _ranges(grasp), demand, gap, pressing) for gap in GAPS]
    options = [grasp, *(grasp.with_torques(found.efforts) for found in squeezes if found)]
    scores = []
    for option in options:
        mechanics = option.scene._mechanics if option.scene else FixedContacts(option._tables, option)
        scores.append(found := demand.weakest(mechanics, clock.now() + _SECONDS))
        if found.path.doubt == INTERRUPTED:
            raise KeyboardInterrupt
    best = int(np.argmax([found.factor for found in scores]))
    # A plan's controls are those of its old commands.
    chosen = replace(options[best], hand=None) if best else grasp
    return SqueezeResult(
        grasp=chosen,
        commands=chosen.commands,
        score=scores[best].factor,
        weakest=scores[best].load,
        before=scores[0].factor,
    )


def _ranges(grasp: Grasp) -> Ranges:
    if (scene := grasp.scene) is not None:
        mechanics = scene._mechanics
        names = imported_grasp(mechanics, scene._settings.imported, []).commands
        return {
            names[row]: span
            for row, span in effort_ranges(mechanics, mechanics.first.pose.qpos).items()
            if names.get(row) in grasp.commands
        }
    highest = {joint.name: joint.max_torque for joint in grasp.joints} | {
        d.name: d.max_effort for d in grasp.drives
    }
    lowest = {drive.name: 0.0 if drive.type == "tendon" else drive.min_effort for drive in grasp.drives}
    most = {name: highest[name] or np.inf for name in grasp.commands}
    return {name: (-top if (low := lowest.get(name)) is None else low, top) for name, top in most.items()}
