"""What a user should know of a simulation, where it could make its loads differ from ours."""

import numpy as np

from passivegrasp.engines.local.following.stage import OBJECT, Records, state_parts
from passivegrasp.model.values import Array
from passivegrasp.scenes.mechanics import SceneMechanics

_NOTABLE_RUBBING = 0.25  # of the largest pressure on the object
_NOTABLE_COASTING = 2.5  # stages' reaches
_FIRM_RATIO = 10.0  # an `impratio` at which sticking contacts hardly creep


def of_simulation(mechanics: SceneMechanics, speeds: Array) -> list[str]:
    """`speeds` are the velocities of MuJoCo's degrees of freedom."""
    options, notes = mechanics.model.opt, []
    if not mechanics.source.exact and not options.noslip_iterations and options.impratio < _FIRM_RATIO:
        notes.append(
            "this model's options let sticking contacts creep, so MuJoCo can lose the object at about "
            "half of "
            'the load that friction bears; to stop that, set cone="elliptic" impratio="10" '
            'noslip_iterations="5"'
        )
    if speeds.any() and (speed := _coasting_speed(mechanics, speeds)):
        notes.append(
            f"{mechanics.label!r} is moving through the hand at {speed:.3g} m/s, and friction would "
            "not stop it "
            "at once. The answer is for a start from rest, so step the simulation until the object is still"
        )
    return notes


def of_first_order(mechanics: SceneMechanics, contacts: Records, forces: Array) -> list[str]:
    on_object = contacts["pushed"] == OBJECT
    rubbing = np.abs(forces[:, 1:]).max(axis=1) * ~on_object
    if rubbing.max() <= _NOTABLE_RUBBING * forces[on_object, 0].max():
        return []
    one, other = (mechanics.names.links[geom] for geom in contacts["shapes"][rubbing.argmax()])
    return [f"{one!r} rubs on {other!r}; a grasp keeps that friction constant, but hold(scene) follows it"]


def _coasting_speed(mechanics: SceneMechanics, speeds: Array) -> float:
    """Return the object's speed against the palm if its energy would carry it notably far, and else zero."""
    stage, linkage, root = mechanics.first.stage, mechanics.linkage, mechanics.held.root
    gripping = stage.contacts["grips"] > 0
    if linkage.tied or not gripping.any():
        return 0.0
    own, turn = speeds[mechanics.model.body_dofadr[root] :][:6], mechanics.data.xmat[root].reshape(3, 3)
    x, y, z = (own[3:]).tolist()
    drift = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) @ mechanics.held.local_centre
    palm = (
        linkage.chains[stage.contacts["link"][gripping]].all(axis=0) * speeds[linkage.dofs]
    ) @ stage.twists
    twist = np.append(own[:3] + turn @ drift, turn @ own[3:]) - palm
    speed = float(np.linalg.norm(twist * stage.levers[:6]))
    friction = state_parts(stage, mechanics.first.states[0])[1][:, 0] @ (
        stage.contacts["friction"] * gripping
    )
    energy = mechanics.held.mass * speed**2 / 2
    return speed if energy > _NOTABLE_COASTING * mechanics.reach * friction and speed > 0.05 else 0.0
