"""The one interface behind which a scene finds its contacts."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from passivegrasp.engines.local.following.stage import Records
from passivegrasp.model.values import Array
from passivegrasp.scenes.participants import Indices, Linkage

# Lengths in m. They shrink for an object of less than 3 cm in radius.
_REACH = 0.0008
_LOOK_AHEAD = 0.0016
_FIRST_LOOK_AHEAD = 0.003


class Sizes(NamedTuple):
    """The lengths that go with an object's radius."""

    length: float  # by which turns count as lengths
    reach: float  # the motion after which contacts are found anew
    look_ahead: float  # a link this near to the object is in the stage, as a contact with a gap
    first_look_ahead: float  # the same in the first stage, which must last a first-order grasp for all motion

    @classmethod
    def of(cls, radius: float) -> "Sizes":
        shrink = min(1.0, 0.1 * radius / _FIRST_LOOK_AHEAD)
        return cls(0.8 * min(radius, 0.05), _REACH * shrink, _LOOK_AHEAD * shrink, _FIRST_LOOK_AHEAD * shrink)


class ContactSource(ABC):
    """Points are measured from `centre`, the object's centre of mass, in the world's frame.

    Attributes:
        exact: Whether every point that bears load is found in every pose, with its true gap. If not, points
            are remembered from pose to pose.
    """

    exact: bool

    @abstractmethod
    def near_geoms(self, data: Any) -> Indices | None:
        """Return (k, 2): the geoms that touch or are about to. None means that all of the hand takes part."""

    @abstractmethod
    def attach(self, linkage: Linkage, suction: Array) -> None:
        """Take the joints of the stages, and the pull of each body."""

    @abstractmethod
    def first(self, data: Any, centre: Array) -> tuple[Records, Array]:
        """Return the contacts of the given state, and a guess of their forces (m, 4)."""

    @abstractmethod
    def find(self, data: Any, centre: Array, look_ahead: float) -> Records:
        """Return the contacts in the pose of `data`, whose kinematics have been computed."""

    def restore(self, model: Any) -> None:  # noqa: B027
        """Undo, in a copy of the model, whatever looking ahead has changed."""
