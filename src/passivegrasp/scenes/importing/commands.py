"""Give an imported grasp its commands: one size for all, balanced, or by name."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.hands.mechanism.actuators import Actuator
from passivegrasp.hands.mechanism.names import listed
from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.kinematics import hand_jacobian
from passivegrasp.model.tables import ARMS
from passivegrasp.model.values import Array
from passivegrasp.scenes.importing.balance import balanced_commands

_PLACEHOLDER = 1000.0  # N m or N: exporters write this or more for a limit that they do not know


class Squeeze(NamedTuple):
    """The commands that the user gave: one size for all that close, and some by actuator.

    `kept` are the efforts of the servos that have given way since.
    """

    size: float
    balanced: bool
    named: Mapping[int, float]
    kept: Mapping[int, float] = {}

    @property
    def is_stated(self) -> bool:
        return bool(self.size or self.named)


def named_commands(actuators: Sequence[Actuator], torques: Any, notes: list[str]) -> dict[int, float]:
    """Return the commands by actuator index. An actuator goes by its own name or by its joint's."""
    if torques is None:
        return {}
    if not isinstance(torques, Mapping):
        raise InputError(
            "torques must map names to commands, as in {'thumb': 0.1}; one size for all is `torque`"
        )
    index = {a.joint: k for k, a in enumerate(actuators) if a.joint} | {
        a.name: k for k, a in enumerate(actuators)
    }
    found: dict[int, float] = {}
    for key, value in torques.items():
        if (name := str(key)) not in index:
            raise InputError(unknown_name("actuator", name, index))
        k, command = index[name], values.number(value, f"the command of {name!r}")
        actuator = actuators[k]
        if k in found:
            raise InputError(f"the actuator {actuator.name!r} is commanded twice; keep one")
        if actuator.pulls_only and command < 0:
            raise InputError(f"{name!r} is a tendon, which cannot push; give a command of zero or more")
        if abs(command) > (most := actuator.strongest_command(command)):
            raise InputError(
                f"the command {command:g} of {name!r} is above the model's effort limit of "
                f"{most:g}; commands are in N m, or N for a slide or tendon"
            )
        if command * actuator.closing < 0:
            notes.append(
                f"the command {command:g} of {name!r} opens the finger; to close it, give {-command:g}"
            )
        found[k] = command
    return found


def closing_efforts(actuators: Sequence[Actuator], signs: Array, squeeze: Squeeze) -> Array:
    """Return each actuator's command. With none stated, the closing ones use a part of their strength."""
    limits = np.array([a.strongest_command(sign) for a, sign in zip(actuators, signs, strict=True)])
    weakest = limits[(signs != 0) & (limits < _PLACEHOLDER)].min(initial=np.inf)
    size = squeeze.size if squeeze.is_stated else weakest / 2 if np.isfinite(weakest) else 1.0
    efforts, fixed = signs * np.minimum(size, limits) + 0.0, {**squeeze.named, **squeeze.kept}
    efforts[list(fixed)] = list(fixed.values())
    return efforts


def chosen_efforts(
    grasp: Grasp,
    actuators: Sequence[Actuator],
    names: Mapping[int, str],
    signs: Array,
    squeeze: Squeeze,
    notes: list[str],
) -> Array:
    """Return each actuator's command in a grasp.

    `names` has those of the ones that can press on the object.
    """
    torque, named, efforts = squeeze.size, {**squeeze.named, **squeeze.kept}, np.zeros(len(actuators))
    shared = [k for k in np.flatnonzero(signs).tolist() if torque and k not in named]
    idle = [
        k
        for k in (*shared, *squeeze.named)
        if k not in names and squeeze.named.get(k, 1) and k not in squeeze.kept
    ]
    notes += idle_warning([actuators[k].name for k in idle])
    for k, effort in named.items():
        efforts[k] = effort * (k in names or k in squeeze.kept)
    limits = {k: actuators[k].strongest_command(signs[k]) for k in shared if k in names}
    if squeeze.balanced and limits:
        grasp = grasp.with_torques({name: efforts[k] for k, name in names.items()})
        if (commands := balanced_commands(grasp, {names[k]: signs[k] for k in limits}, torque)) is not None:
            excess = max(1.0, *(abs(commands[names[k]]) / (most or np.inf) for k, most in limits.items()))
            if excess > 1:
                notes.append(
                    f"the effort limits allow a peak command of only {torque / excess:.4g}, which is used"
                )
            efforts[list(limits)] = [
                np.clip(commands[names[k]] / excess, -most, most) for k, most in limits.items()
            ]
            return efforts
        notes.append(
            "these contacts cannot squeeze the object, so the commands are equal instead of balanced"
        )
    if weak := [names[k] for k, most in limits.items() if most < torque]:
        notes.append(f"{torque:g} is above the effort limit of {listed(weak)}; each gets its limit instead")
    efforts[list(limits)] = [signs[k] * min(torque, most) for k, most in limits.items()]
    # A finger that the object touches from behind would only close away from it.
    servos = {drive.name for drive in grasp.drives if drive.type == "servo"}
    if leaving := [k for k in limits if names[k] not in servos and _opens(grasp, names[k], efforts[k])]:
        notes.append(
            f"closing {listed([names[k] for k in leaving])} would leave the object, so each is locked instead"
        )
    efforts[leaving] = 0.0
    return efforts


def idle_warning(names: Sequence[str]) -> list[str]:
    """Return the warning, if any, for driven joints or actuators that cannot press on the object."""
    return (
        [f"no link beyond {listed(names, 20)} touches the object, so each is locked, not driven"]
        if names
        else []
    )


def _opens(grasp: Grasp, name: str, command: float) -> bool:
    """Return whether the command, acting alone, pushes no contact into the object."""
    tables = grasp._tables
    arms = tables.drive_table[[drive.name for drive in tables.drives].index(name), ARMS:]
    if any(
        arms[j]
        for j, joint in enumerate(grasp.joints)
        for d in grasp.drives
        if d.type == "rigid" and joint.name in d.arms
    ):
        return False
    motions = (hand_jacobian(grasp) @ (command * arms)).reshape(-1, 3)
    speeds = np.linalg.norm(motions, axis=1)
    inward = np.einsum("ci,ci->c", motions, [contact.normal for contact in grasp.contacts])
    return bool((inward <= 0).all() and (inward < -1e-6 * speeds).any())
