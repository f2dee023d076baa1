"""What happened along a path: its states at finely spaced loads, and where a part changed its ways."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from passivegrasp.engines.local.following.follower import Path
from passivegrasp.engines.local.following.mechanics import Mechanics, Segment
from passivegrasp.engines.local.following.ramp import HELD, has_left, rest_under
from passivegrasp.engines.local.following.stage import JOINT_MOTION, LOAD, MOTION, state_parts
from passivegrasp.model.values import Array

_SPACING = 0.01  # of the highest load: the widest step between samples
_ON_THE_CONE = 1 - 1e-6
_LIGHT = 1e-3  # of the largest pressure: a contact that bears less counts as open


class Sample(NamedTuple):
    segment: Segment
    state: Array

    @property
    def motion(self) -> Array:
        """The object's shift and turn from rest."""
        return self.segment.stage.offset + self.state[MOTION:JOINT_MOTION]


def samples(path: Path) -> list[Sample]:
    """Return the path's states, with more between those whose loads are far apart."""
    found = [Sample(path.segments[0], path.segments[0].states[0])]
    widest = _SPACING * float(path.walks[0]["held"])
    for segment in path.segments:
        for before, after in zip(
            segment.states[: segment.count - 1], segment.states[1 : segment.count], strict=True
        ):
            count = math.ceil((after[LOAD] - before[LOAD]) / widest) if widest > 0 else 1
            for load in np.linspace(before[LOAD], after[LOAD], max(count, 1) + 1)[1:-1]:
                outcome, between = rest_under(segment.stage, path.walks, before, load)
                if outcome == HELD:
                    found.append(Sample(segment, between))
                    before = between
            found.append(Sample(segment, after))
    return found


def changes(mechanics: Mechanics, path: list[Sample]) -> Iterator[tuple[int, str, str]]:
    """Yield the index of the sample, the kind and the part's name, for the first change of each kind."""
    seen: set[tuple[str, str]] = set()
    touching: set[str] = set()
    for index, sample in enumerate(path):
        before, (touching, slipping) = touching, _contact_modes(mechanics, sample)
        found = [("saturated", name) for name in _saturated(mechanics, sample)]
        if index:
            found += [("parted", name) for name in sorted(before - touching)]
            found += [("arrived", name) for name in sorted(touching - before)]
            found += [("slipped", name) for name in sorted(slipping)]
        yield from ((index, *change) for change in found if change not in seen)
        seen.update(found)


def _contact_modes(mechanics: Mechanics, sample: Sample) -> tuple[set[str], set[str]]:
    """Return the names that touch the object, and those of them that stick nowhere."""
    stage = sample.segment.stage
    forces, friction = state_parts(stage, sample.state)[1], stage.contacts["friction"]
    pressed = forces[:, 0] > _LIGHT * forces[:, 0].max(initial=0)
    sizes = np.where(
        stage.contacts["pyramid"], np.abs(forces[:, 1:]).sum(1), np.linalg.norm(forces[:, 1:], axis=1)
    )
    sticks = (sizes < _ON_THE_CONE * friction * forces[:, 0]) | (friction == 0)
    parts = list(zip(mechanics.contact_names(stage), pressed.tolist(), sticks.tolist(), strict=True))
    touching = {name for name, is_pressed, _ in parts if name and is_pressed}
    return touching, touching - {name for name, is_pressed, is_stuck in parts if is_pressed and is_stuck}


def _saturated(mechanics: Mechanics, sample: Sample) -> list[str]:
    rows, efforts = sample.segment.stage.rows, state_parts(sample.segment.stage, sample.state)[2]
    at_end = (efforts <= rows["lowest"]) | (efforts >= rows["highest"])
    return [name for k, name in mechanics.servo_names().items() if at_end[k]]


def how_lost(mechanics: Mechanics, path: Path) -> str:
    """Return which criterion ended a path."""
    if path.ending:
        return path.ending
    segment, walk = path.segments[-1], path.walks[0]
    stage, state = segment.stage, segment.states[segment.count - 1]
    shift, turn = np.linalg.norm(Sample(segment, state).motion.reshape(2, 3), axis=1)
    shares = {
        f"the object moves by more than {1000 * walk['max_shift']:g} mm": shift / walk["max_shift"],
        f"the object turns by more than {math.degrees(walk['max_turn']):.4g}°": turn / walk["max_turn"],
    }
    travels = np.abs(state_parts(stage, state)[0][6:]) * stage.levers[6:] / walk["max_travel"]
    for name, share in zip(mechanics.joint_names(), travels.tolist(), strict=True):
        shares[f"nothing stops joint {name!r}, which runs away"] = share
    if max(shares.values()) <= 1 and walk["gripped"] and has_left(stage, state):
        return "the object leaves the hand"
    if max(shares.values()) <= 1 and len(stage.limits):
        broken = int((stage.limits[:, :-1] @ state + stage.limits[:, -1]).argmin())
        return f"the limit {mechanics.limit_names()[broken]!r} is passed"
    return max(shares, key=shares.__getitem__)
