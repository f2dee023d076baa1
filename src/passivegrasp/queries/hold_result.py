"""The answer of `hold`: a load, and the story of how the object was lost."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from passivegrasp.model.values import Array
from passivegrasp.queries.results import BracketResult, Result, defer

if TYPE_CHECKING:
    from passivegrasp.engines.local.following.follower import Path
    from passivegrasp.engines.local.following.history import Sample
    from passivegrasp.engines.local.following.mechanics import Mechanics


@dataclass(frozen=True, eq=False)
class PathPoint:
    """Where the object is under one load, measured from rest.

    Attributes:
        load: The factor `s` of the direction.
        shift: (3,) the motion of the centre of mass, in m.
        turn: (3,) the rotation as axis times angle, in rad.
    """

    load: float
    shift: Array
    turn: Array


@dataclass(frozen=True)
class Event:
    """The first time that a part did something under the rising load.

    Attributes:
        load: The factor `s` at which it was first seen, to 1 % of the result's load.
        kind: `slipped`, `parted` or `arrived` for a contact, or `saturated` for a servo.
        name: The contact or servo. In a scene, a contact is a whole link, which slips when all its points do.
    """

    load: float
    kind: str
    name: str


@dataclass(kw_only=True, eq=False)
class HoldResult(Result):
    """The answer of `hold`: `lost`, `at_cap`, `never` (lost under `base` alone) or `unknown`.

    It is *followed*: it tells where one path of equilibria ends, and does not prove that no other exists.

    Attributes:
        load: The highest factor of `direction` that was held, or 0.
        direction: (6,) as it was given.
        cap: The largest factor that would have been tried.
        base: (6,) the wrench that acted throughout.
        moving: Whether contacts rolled, slid, parted and arrived, as in a scene, or stayed put.
        reason: How the object was lost, or why the status is `unknown`.
        equilibrium: The verified equilibrium of `grasp` under `base + load * direction`.
        grasp: The grasp that was asked about; for a scene, its grasp in the pose of that equilibrium.
    """

    query = "hold"
    load: float
    direction: Array
    cap: float
    base: Array
    moving: bool
    _mechanics: "Mechanics" = field(repr=False)
    _path: "Path" = field(repr=False)
    _unit: float = field(repr=False)  # the force for which a factor of 1 stands

    @cached_property
    def path(self) -> tuple[PathPoint, ...]:
        """The object's pose at loads from zero to `load`, and then on its way to the loss."""
        return tuple(
            PathPoint(self._load_of(sample), *np.split(sample.motion + 0.0, 2)) for sample in self._samples
        )

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """What slipped, parted, arrived or saturated, in order."""
        from passivegrasp.engines.local.following.history import changes

        found = changes(self._mechanics, self._samples)
        return tuple(Event(self._load_of(self._samples[index]), kind, name) for index, kind, name in found)

    @cached_property
    def _samples(self) -> "list[Sample]":
        from passivegrasp.engines.local.following.history import samples

        return samples(self._path)

    def _load_of(self, sample: "Sample") -> float:
        return min(float(sample.state[0]) / self._unit, self.load)

    def _details(self) -> dict[str, Any]:
        return {
            "followed": True,
            "moving": self.moving,
            "load": self.load,
            "direction": self.direction.tolist(),
            "cap": self.cap,
            "base": self.base.tolist(),
            "events": [dict(vars(event)) for event in self.events],
            "path": [
                {"load": point.load, "shift": point.shift.tolist(), "turn": point.turn.tolist()}
                for point in self.path
            ],
        }


# A scene's grasp takes longer to make than many a load, so it waits until it is read.
defer(HoldResult, "grasp", "equilibrium")


@dataclass(kw_only=True, eq=False)
class FollowedRay(BracketResult):
    """`hold` as a ray of a map or a sweep: `bounded` stands for `lost`, and `lower` is its load.

    It has no `upper`, since nothing is proved to fail.
    """

    query = "hold"
    direction: Array
    cap: float

    @classmethod
    def of(cls, held: HoldResult) -> "FollowedRay":
        """Return the ray, which drops the path: a map has thousands."""
        return cls(
            status="bounded" if held.status == "lost" else held.status,
            reason=held.reason,
            normal_uncertainty_deg=held.normal_uncertainty_deg,
            equilibrium=held.equilibrium,
            grasp=held.grasp,
            seconds=held.seconds,
            lower=None if held.equilibrium is None else held.load,
            upper=None,
            direction=held.direction,
            cap=held.cap,
        )

    def _details(self) -> dict[str, Any]:
        return super()._details() | {"followed": True, "direction": self.direction.tolist(), "cap": self.cap}
