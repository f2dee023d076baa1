"""What can be followed: a grasp, whose contacts stay put, or a scene, whose contacts move."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.engines.local.following.stage import Records, Stage
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array

Certificate = Callable[[], tuple[Grasp, Array]]  # makes a grasp, and its equilibrium as the verifier reads it


@dataclass(slots=True)
class Segment:
    """The part of a path that lies in one stage: the first `count` rows of `states`.

    The first row is where the segment starts. `pose` is whatever the mechanics needs to go on from here.
    """

    stage: Stage
    states: Array
    count: int = 1
    pose: Any = None

    @classmethod
    def starting(cls, stage: Stage, state: Array, pose: Any = None, capacity: int = 12) -> "Segment":
        states = np.empty((capacity, len(state)))
        states[0] = state
        return cls(stage, states, 1, pose)


class Loading(NamedTuple):
    """The checked arguments of `hold`. `direction` is of unit size as a force, and `cap` in N."""

    direction: Array
    cap: float
    base: Array
    max_shift: float
    max_turn: float
    tolerance: float
    uncertainty_deg: float
    locates: bool = False  # whether to stop at each change of a contact's or a row's state
    rough: bool = False  # whether contacts that stay put may keep the give of those that move


class Mechanics(ABC):
    """The mechanics behind a path.

    Attributes:
        length: The size of the grasp, by which turns count as lengths and moments as forces.
        base: The wrench that acts unless the user gives another.
        reach: The motion for which a stage is good, in m; infinite if contacts stay put.
        rests: Where the object came to rest under the last few bases, for all directions to start from.
    """

    length: float
    base: Array
    reach: float
    rests: dict[Hashable, Any]

    @abstractmethod
    def first_segment(self, loading: Loading) -> Segment:
        """Return the stage at the given pose under the loading's base, with a first guess of its forces."""

    def rest_key(self, loading: Loading) -> Hashable:
        """Return all that the state of rest depends on."""
        return loading.base.tobytes(), *loading[3:7], loading.rough

    def loaded(self, stage: Stage, state: Array, loading: Loading) -> Stage:
        """Return the stage at rest in this state, with whatever changes as the load starts."""
        return stage

    def next_segment(self, segment: Segment, state: Array, *, keeping: bool = False) -> Segment:
        """Return the stage at the pose that a state leads to, with the state's forces as its start.

        With `keeping`, it also has the loaded contacts that the new pose has lost or turned.
        """
        raise NotImplementedError("only mechanics with a finite reach are asked for this")

    def given_way(self, segment: Segment) -> str | None:
        """Return the words for a geared motor that the load has driven back, if a segment has one."""
        return None

    @abstractmethod
    def certify(self, segment: Segment, state: Array, walks: Records, loading: Loading) -> Certificate | None:
        """Return a verified equilibrium near a held state and at its load, if there is one."""

    @abstractmethod
    def grasp_at_start(self) -> Grasp:
        """Return the grasp that an answer with no equilibrium refers to."""

    @abstractmethod
    def contact_names(self, stage: Stage) -> list[str | None]:
        """Return a name for each contact with the object, and None for the others. Names may repeat."""

    @abstractmethod
    def servo_names(self) -> dict[int, str]:
        """Return the names of the rows that are servos, by index."""

    @abstractmethod
    def joint_names(self) -> list[str]:
        """Return the names of the stages' joints."""

    def limit_names(self) -> list[str]:
        return []
