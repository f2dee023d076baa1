"""The command that gives an import a grip force in newtons."""

from collections.abc import Callable

from passivegrasp.engines.local.grip import reaches, resting, scale_for
from passivegrasp.hands.hand import Hand
from passivegrasp.model import values
from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.grip import rolls


def torque_for(grip_force: float, hand: Hand, imported: Callable[[float], Grasp | None]) -> float:
    """Return the `torque` with which the `imported` grasp has this grip force, or any if nothing touches."""
    force = values.positive(grip_force, "grip_force")
    mechanism, touching = hand._mechanism, []

    def rest_at(torque: float) -> Equilibrium | None:
        grasp = imported(torque)
        touching.append(grasp is not None)
        return None if grasp is None else resting(grasp, rolls(grasp))

    strongest = max((a.strongest_command(a.closing) for a in hand.actuators if a.closing), default=0.0)
    guess = min(
        force * (1.0 if mechanism.prismatic[mechanism.tips].all() else hand._size / 5), strongest or force
    )
    torque, grip = scale_for(force, rest_at, guess)
    if any(touching) and not grip:
        raise InputError(
            "grip_force: the fingers do not squeeze the object at rest; close them on "
            "it, let it settle, or use balanced commands"
        )
    if any(touching) and not reaches(grip, force):
        raise InputError(
            f"grip_force: the nearest to {force:g} N that this hand was found to give here is {grip:.4g} N; "
            "ask for that, or give a torque"
        )
    return torque
