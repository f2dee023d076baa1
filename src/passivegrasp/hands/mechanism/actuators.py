"""The actuators of a MuJoCo model: what each drives, and the efforts that it can exert at rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.hands.mechanism.enums import BIAS, DISABLE, DYNAMICS, GAIN, TRANSMISSION, WRAP
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.hands.mechanism.versions import control_addresses, output_addresses
from passivegrasp.model.values import LARGEST_NUMBER, Array

UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True)
class Actuator:
    """A motor. Its command is a joint's torque (N m) or a slide's or tendon's force (N), after any gear.

    Attributes:
        name: Its own name in the file, or else that of its joint or tendon.
        joint: The joint that it drives directly, if so.
        effort_range: The lowest and the highest command; infinite where the file sets no limit.
        pulls_only: Whether it is a tendon that takes no negative command.
        closing: The sign of the command that closes the hand, or 0 if it spreads the fingers or moves an arm.
    """

    name: str
    joint: str | None
    effort_range: tuple[float, float] = UNBOUNDED
    pulls_only: bool = False
    closing: int = 0

    @property
    def max_effort(self) -> float | None:
        """The largest closing command, or the largest of all if it does not close; None if unlimited."""
        return self.bearable_effort(self.closing)

    def strongest_command(self, sign: float) -> float:
        """Return the size of the largest command with this sign, or with either sign for 0."""
        low, high = self.effort_range
        return max(0.0, -low if sign < 0 else high if sign > 0 else max(-low, high))

    def bearable_effort(self, sign: float) -> float | None:
        """Return the effort limit for a grasp.

        A gear also holds in a direction that its motor cannot drive.
        """
        most = self.strongest_command(sign) or self.strongest_command(0)
        return most if math.isfinite(most) else None


class Wiring(NamedTuple):
    """How one `Actuator` stands for the model's own, which are merged if they share a joint or tendon."""

    coordinate: int  # among the joints, then the tendons; -1 - output for any other transmission
    sign: int  # the actuator's travel for one unit of the coordinate
    members: list[int]  # the model's actuators
    gears: Array  # the command for one unit of each member's force
    clamp: tuple[float, float]  # that the joint or tendon puts on their sum, as a command


def find_actuators(
    model: Any, joint_ids: Sequence[int], coordinates: Sequence[str]
) -> tuple[list[Actuator], list[Wiring]]:
    """Return the actuators that are enabled."""
    count, groups = len(joint_ids), _by_coordinate(model, list(joint_ids))
    groups = {k: kept for k, group in groups.items() if (kept := [a for a in group if enabled(model, a)])}
    actuators, wirings = [], []
    for k, members in groups.items():
        wiring, pulls_only = _wiring(model, joint_ids, k, members)
        name = name_of(model, "actuator", members[0])
        low, high = effort_range(model, wiring)
        if low == high == 0:  # exporters write zero for "no limit"
            low, high = UNBOUNDED
        span = (
            low if low > -LARGEST_NUMBER else -math.inf,
            high if high < LARGEST_NUMBER else math.inf,
        )
        actuators.append(Actuator(name, coordinates[k] if 0 <= k < count else None, span, pulls_only))
        wirings.append(wiring)
    return actuators, wirings


def enabled(model: Any, a: int) -> bool:
    """Return whether neither the model's flags nor its disabled groups switch an actuator off."""
    group = int(model.actuator_group[a])
    in_disabled_group = 0 <= group <= 30 and model.opt.disableactuator >> group & 1
    return not (in_disabled_group or model.opt.disableflags & DISABLE.ACTUATION)


def effort_range(model: Any, wiring: Wiring) -> tuple[float, float]:
    """Return the lowest and highest command."""
    spans = [
        np.sort(gear * force_range(model, a))
        for a, gear in zip(wiring.members, wiring.gears, strict=True)
        if gear
    ]
    low, high = np.clip(np.sum(spans, axis=0) if spans else UNBOUNDED, *wiring.clamp).tolist()
    return low + 0.0, high + 0.0


def servo_stiffness(model: Any, wiring: Wiring) -> float:
    """Return the command that an actuator loses for each unit of its travel; zero unless it is a servo."""
    gains = model.actuator_biasprm[wiring.members, 1] * (
        model.actuator_biastype[wiring.members] == BIAS.AFFINE
    )
    return max(0.0, -float(gains @ wiring.gears**2))


def force_range(model: Any, a: int) -> Array:
    """Return the least and the most force of the model's actuator at rest, before its gear.

    A servo's depends on its length, so only its force limit bounds it.
    """
    span = np.array(UNBOUNDED)
    gain_kind, bias_kind = model.actuator_gaintype[a], model.actuator_biastype[a]
    gain, gain_slope = model.actuator_gainprm[a, :2] * (1, gain_kind == GAIN.AFFINE)
    bias, bias_slope = model.actuator_biasprm[a, :2] * (bias_kind == BIAS.AFFINE)
    is_affine = gain_kind in (GAIN.FIXED, GAIN.AFFINE) and bias_kind in (BIAS.NONE, BIAS.AFFINE)
    if gain_kind == GAIN.MUSCLE:
        span[1] = 0.0
    elif is_affine and not (gain_slope or bias_slope):
        span = bias + (np.sort(gain * input_range(model, a)) if gain else np.zeros(2))
    return np.clip(span, *model.actuator_forcerange[a]) if model.actuator_forcelimited[a] else span


def input_range(model: Any, a: int) -> Array:
    """Return the range of what the gain multiplies: the control, or the activation that it leads to."""
    control, dynamics = control_addresses(model)[a], model.actuator_dyntype[a]
    clamped = model.actuator_ctrllimited[control] and not model.opt.disableflags & DISABLE.CLAMPCTRL
    span = np.array(model.actuator_ctrlrange[control] if clamped else UNBOUNDED)
    if dynamics == DYNAMICS.NONE:
        return span
    if dynamics == DYNAMICS.MUSCLE:
        span = np.clip(span, 0, 1)
    elif dynamics not in (DYNAMICS.FILTER, DYNAMICS.FILTEREXACT):
        span = np.array(UNBOUNDED)
    return np.clip(span, *model.actuator_actrange[a]) if model.actuator_actlimited[a] else span


def _by_coordinate(model: Any, joint_ids: list[int]) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = {}
    for a, (kind, target) in enumerate(zip(model.actuator_trntype, model.actuator_trnid[:, 0], strict=True)):
        if kind in (TRANSMISSION.JOINT, TRANSMISSION.JOINTINPARENT):
            if target in joint_ids:
                groups.setdefault(joint_ids.index(target), []).append(a)
        elif kind == TRANSMISSION.TENDON:
            groups.setdefault(len(joint_ids) + int(target), []).append(a)
        elif kind in (TRANSMISSION.SITE, TRANSMISSION.SLIDERCRANK):
            groups[-1 - int(output_addresses(model)[a])] = [a]
    return groups


def _wiring(model: Any, joint_ids: Sequence[int], k: int, members: list[int]) -> tuple[Wiring, bool]:
    """Return the wiring of a coordinate's actuators, and whether they can only pull."""
    tendon, clamp = k - len(joint_ids), UNBOUNDED
    gears = model.actuator_gear[output_addresses(model)[members], 0] if k >= 0 else np.ones(1)
    if tendon >= 0 and model.tendon_actfrclimited[tendon]:
        clamp = tuple(model.tendon_actfrcrange[tendon].tolist())
    elif tendon < 0 <= k and model.jnt_actfrclimited[joint_ids[k]]:
        clamp = tuple(model.jnt_actfrcrange[joint_ids[k]].tolist())
    sign, pulls_only = (1, False) if tendon < 0 else pulling_sign(model, tendon)
    return Wiring(k, sign, members, sign * gears, clamp if sign > 0 else (-clamp[1], -clamp[0])), pulls_only


def pulling_sign(model: Any, tendon: int) -> tuple[int, bool]:
    """Return −1 for a tendon that pulls by getting shorter and otherwise 1, and whether it can only pull."""
    if model.wrap_type[model.tendon_adr[tendon]] != WRAP.JOINT:
        return -1, True
    on_it = np.flatnonzero(
        (model.actuator_trntype == TRANSMISSION.TENDON) & (model.actuator_trnid[:, 0] == tendon)
    )
    gears = model.actuator_gear[output_addresses(model)[on_it], 0]
    clamp = model.tendon_actfrcrange[tendon] if model.tendon_actfrclimited[tendon] else UNBOUNDED
    low, high = effort_range(model, Wiring(0, 1, on_it.tolist(), gears, (clamp[0], clamp[1])))
    return -1 if high <= 0 else 1, high <= 0 or low >= 0
