"""What sizing must hold: a task's loads, at each corner of a variation."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.task import Task
from passivegrasp.model.values import Array
from passivegrasp.model.variation import Variation
from passivegrasp.queries.rays import check_count

Indices = NDArray[np.intp]

_PATH_SPACING = 0.02  # between the loads tried on a path, as a share of the task's largest


class Missed(Exception):
    """The hand gets no grasp at a corner. The arguments are why, and that corner's values."""


class Places(NamedTuple):
    """Each load lies at a `share` of the way from one of the task's steps to another."""

    before: Indices
    after: Indices
    share: Array
    still: NDArray[np.bool_]  # whether the robot stands there, so that only the weight acts

    def blend(self, rows: Array) -> Array:
        """Return a value of each step, or (steps, 6) of them, at these places."""
        share = self.share.reshape(-1, *[1] * (rows.ndim - 1))
        return (1 - share) * rows[self.before] + share * rows[self.after]


@dataclass(frozen=True, eq=False)
class Case:
    """A grasp and its (n, 6) loads, of which `hurried` grows with a move's speed squared.

    `values` names the corner of the variation.
    """

    grasp: Grasp
    steady: Array
    hurried: Array
    values: dict[str, Any]


def sizes(grasp: Grasp, wrenches: Array) -> Array:
    """Return (n, 6) forces that compare as these wrenches do, with moments over the grasp's length."""
    return wrenches / np.repeat([1.0, grasp._tables.length], 3)


def places_along(grasp: Grasp, task: Task) -> Places:
    """Return the steps, enough loads between those of a path, and a standstill at each end of a motion."""
    steps, loads = np.arange(len(task)), sizes(grasp, task.wrenches)
    before, largest = steps.copy(), np.linalg.norm(loads, axis=1).max() or 1.0
    run = steps if task._motion is None else steps[~task._motion.stopping]
    if task.path or (task._motion is not None and len(run) < len(task)):
        before[run[1:]] = run[:-1]
    pieces = (
        np.ceil(np.linalg.norm(loads - loads[before], axis=1) / largest / _PATH_SPACING).clip(1).astype(int)
    )
    check_count(
        pieces.sum() - len(task), "loads between the path's steps", "split the task, or give it as a list"
    )
    after = np.repeat(steps, pieces)
    shares = (np.arange(len(after)) + 1 - (pieces.cumsum() - pieces)[after]) / pieces[after]
    places = Places(before[after], after, shares, np.zeros(len(after), bool))
    if task._motion is None:
        return places
    first, last = ((step, step, 1.0, True) for step in run[[0, -1]])
    return Places(*(np.r_[start, own, end] for start, own, end in zip(first, places, last, strict=True)))


def corners(grasp: Grasp, task: Task, places: Places, variation: Variation, in_scene: bool) -> list[Case]:
    """Return a case for each corner. Only the top mass counts, since a lighter load lies on the way to it."""
    growth, named = _mass(grasp, task, variation)
    loads: dict[bytes, Array] = {}
    cases = []
    for posed, pose in _poses(grasp, variation, in_scene):
        for (rubbing, friction), shift in product(
            _frictions(posed, variation), _box(variation, "center_of_mass")
        ):
            moved = np.subtract(posed.center_of_mass, grasp.center_of_mass)
            key = np.append(moved, shift).tobytes()
            if key not in loads:
                loads[key] = growth * _loads(task, places, moved, np.array(shift))
            centre = {"center_of_mass": shift} if "center_of_mass" in variation.varied else {}
            cases.append(Case(rubbing, loads[key][0], loads[key][1], friction | named | centre | pose))
    return cases


def _box(variation: Variation, quantity: str) -> list[tuple[float, ...]]:
    return list(product(sorted(set(variation.range(quantity))), repeat=3))


def _mass(grasp: Grasp, task: Task, variation: Variation) -> tuple[float, dict[str, float]]:
    if "mass" not in variation.varied:
        return 1.0, {}
    own = grasp.mass if task._motion is None else task._motion.mass
    if own is None:
        raise InputError(
            "variation: the loads grow with the mass, but the grasp states none; give it a `mass`"
        )
    top = variation.range("mass", own)[1]
    # Plain wrenches may be a tool's forces, which a lighter object does not ease.
    return top / own if task._motion else max(top / own, 1.0), {"mass": top}


def _frictions(grasp: Grasp, variation: Variation) -> list[tuple[Grasp, dict[str, float]]]:
    if "friction" not in variation.varied:
        return [(grasp, {})]
    found = []
    for ends in dict.fromkeys(
        zip(*(variation.range("friction", c.friction) for c in grasp.contacts), strict=True)
    ):
        contacts = [
            replace(c, friction=end, torsional_friction=c.torsional_friction if end else None)
            for c, end in zip(grasp.contacts, ends, strict=True)
        ]
        found.append((replace(grasp, contacts=contacts), {"friction": min(ends)}))
    return found


def _poses(grasp: Grasp, variation: Variation, in_scene: bool) -> list[tuple[Grasp, dict[str, Any]]]:
    if not {"position", "angle_deg"} & {*variation.varied}:
        return [(grasp, {})]
    if not grasp._keeps_its_scene:
        raise InputError(
            "variation: position and angle_deg close the hand anew, which needs an import's scene; "
            "import the grasp, or vary center_of_mass instead"
        )
    from passivegrasp.scenes.regripping import Regripping  # only an import needs MuJoCo

    regripping, found = Regripping(grasp), [(grasp, dict[str, Any]())]
    for shift, turn in product(_box(variation, "position"), _box(variation, "angle_deg")):
        named = {
            key: value for key, value in (("position", shift), ("angle_deg", turn)) if key in variation.varied
        }
        if (posed := regripping.misplaced(np.array(shift), np.radians(turn), pressed=not in_scene)) is None:
            raise Missed("the hand gets no grasp of the misplaced object", named)
        found.append((posed, named))
    return found


def _loads(task: Task, places: Places, moved: Array, shift: Array) -> Array:
    """Return (2, n, 6) about a centre that has `moved`, if the true centre of mass lies `shift` from that."""
    if task._motion is not None:
        parts = np.array([places.blend(part) for part in task._motion.loads(moved + shift)])
        parts[1, places.still], arm = 0.0, -moved
    else:
        steady = task.wrenches[places.after]
        for k in np.flatnonzero(places.share < 1).tolist():
            steady[k] = task._between(int(places.after[k]), places.share[k])
        parts, arm = np.array([steady, 0 * steady]), shift
    parts[..., 3:] += np.cross(arm, parts[..., :3])
    return parts
