"""An import's scene to first order, as simply as its laws allow, which keeps proofs quick.

A hand that is geared and firm throughout becomes the paper's: rigid contacts, and a motor in each joint.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import null_space

from passivegrasp.engines.local.following.stage import OBJECT
from passivegrasp.hands.mechanism.transmissions import RANK_TOLERANCE
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array, rounded
from passivegrasp.scenes.contacts.survey import Survey, is_deep, survey, surveyed_contacts
from passivegrasp.scenes.contacts.true_surfaces import TrueSurfaces
from passivegrasp.scenes.linear_grasp import (
    DriveLaw,
    drive_laws,
    joint_spans,
    link_stops,
    make_drives,
    make_joints,
    unit_wrenches,
)
from passivegrasp.scenes.mechanics import SceneMechanics
from passivegrasp.scenes.participants import Mask
from passivegrasp.scenes.settings import GIVE, ImportSettings

DOUBT_DEG = 2.5  # of the normals, unless an uncertainty is stated
# The object's is that at which `hold` counts it as lost. At the joints', the end of a finger of 65 mm is 1 mm
# from where first order has it, which is the contact tolerance.
REACH: dict[str, Any] = {"max_shift": 0.05, "max_turn_deg": 15.0, "max_joint_turn_deg": 10.0}
_AT_A_STOP = 1e-4  # m
_WEAK_SPRING = 1e-3  # of the firmness: a return spring, whose effort hardly changes in a rigid grasp


class ImportedGrasp(NamedTuple):
    """`grasp` is None if nothing touches.

    `commands` has, by row, the name of each that can press on the object.
    """

    grasp: Grasp | None
    found: Survey
    commands: dict[int, str]
    idle: list[str]  # the joints that a commanded drive pulls, though nothing beyond them touches


def imported_grasp(mechanics: SceneMechanics, settings: ImportSettings, notes: list[str]) -> ImportedGrasp:
    source, names, first, chains = (
        mechanics.source,
        mechanics.names,
        mechanics.first,
        mechanics.linkage.chains,
    )
    assert isinstance(source, TrueSurfaces)
    stage, state = first.stage, first.states[0]
    found = survey(source, mechanics.posed_data(first, state), names, settings)
    deepest = max(found.depths.values(), default=0.0)
    if not len(found.pairs) or deepest > settings.hand_size:
        return ImportedGrasp(None, found, {}, [])
    contacts = surveyed_contacts(
        found.pairs, first.pose.centre, source, mechanics.model.geom_bodyid, names, settings, notes
    )
    laws, frictions = drive_laws(names, stage, state, settings.contact_tolerance * settings.gaps + _AT_A_STOP)
    loaded = chains[[names.joints.index(c.joint) if c.joint else -1 for c in contacts]].any(axis=0)
    between = stage.contacts[(stage.contacts["pushed"] != OBJECT) & (stage.contacts["gap"] < _AT_A_STOP)]
    between = between[np.unique(between[["link", "pushed"]], return_index=True)[1]]
    arms = joint_spans(chains, between) * (unit_wrenches(between) @ stage.twists.T)
    laws += link_stops(names, between, arms, 0 * between["gap"], 0 * between["gap"])
    loaded |= chains[:-1][(arms[(arms != 0) @ loaded] != 0).any(axis=0)].any(axis=0)
    levers = dict(zip(names.rows, stage.rows["lever"].tolist(), strict=True))
    laws = [_tidied(law, levers.get(law.name, 1.0)) for law in laws]
    own = {
        j: law
        for law in laws
        if (j := _only_joint(law)) >= 0 and law.keywords["type"] in ("nonbackdrivable", "rigid")
    }
    own |= {j: law for law in laws if (j := _only_joint(law)) >= 0 and law.keywords["type"] == "rigid"}
    locked, moving = _locked_joints(laws, own, loaded)
    laws = [law for law in laws if own.get(_only_joint(law)) is not law and not _is_held_off(law, own)]
    drives = make_drives(names, moving, laws)[0]
    drives = [
        d for d in drives if not (d.name.endswith("/free") and names.joints.index(next(iter(d.arms))) in own)
    ]
    joints = make_joints(
        names,
        stage,
        moving | True,
        frictions * moving,
        stage.constant[6:].round(12) * moving,
        first.pose.centre,
    )
    for j, joint in enumerate(joints):
        law = own[j].keywords if j in own else {}
        torque = law.get("command", 0.0) * moving[j] if j in own or locked[j] else None
        joints[j] = replace(
            joint,
            origin=rounded(joint.origin),
            axis=rounded(joint.axis),
            torque=torque,
            max_torque=law.get("max_effort"),
        )
    stiff = [
        d
        for d in drives
        if d.stiffness
        and (
            d.type == "servo" or d.stiffness * levers.get(d.name, 1) ** -2 > _WEAK_SPRING * settings.firmness
        )
    ]
    moves = stiff or settings.contact_stiffness or any([c.gap for c in contacts] + [d.gap for d in drives])
    if not moves:
        contacts, drives = (
            [replace(c, stiffness=None) for c in contacts],
            [replace(d, stiffness=None) for d in drives],
        )
    grasp = Grasp(
        contacts,
        joints,
        drives=drives,
        name=settings.name,
        center_of_mass=rounded(first.pose.centre),
        mass=settings.mass,
        penetration=deepest if is_deep(deepest, settings.hand_size) else None,
        normal_uncertainty_deg=settings.normal_uncertainty_deg or 0.0,
        normal_doubt_deg=DOUBT_DEG * (settings.normal_uncertainty_deg is None),
        **(REACH if moves else {}),
    )
    stated = {law.name: names.joints[j] for j, law in own.items() if moving[j]} | {
        d.name: d.name for d in drives
    }
    commands = {k: stated[names.rows[k]] for k in mechanics.forces.row_of.values() if names.rows[k] in stated}
    pulled = stage.arms[[k for k in commands if stage.rows["command"][k]]].any(axis=0) & locked
    at_stops = {_only_joint(law) for law in laws if law.keywords["type"] == "stop"}
    return ImportedGrasp(
        grasp,
        found,
        commands,
        [names.joints[j] for j in np.flatnonzero(pulled) if j not in {*at_stops, *own}],
    )


def _tidied(law: DriveLaw, lever: float) -> DriveLaw:
    """Return a law without rounding noise in its arms, and with no gap if it is as good as at its stop."""
    keywords = law.keywords | (
        {"gap": None} if (law.keywords.get("gap") or 1e9) * lever < _AT_A_STOP + GIVE else {}
    )
    if "command" in keywords:
        keywords["command"] = float(f"{keywords['command']:.12g}")
    return law._replace(
        arms=np.where(np.abs(law.arms) > 1e-9 * np.abs(law.arms).max(), law.arms, 0.0), keywords=keywords
    )


def _only_joint(law: DriveLaw) -> int:
    """Return the joint that a law acts on directly, or −1."""
    joints = law.arms.nonzero()[0]
    direct = len(joints) == 1 and (law.arms[joints[0]] == 1 or law.keywords["type"] in ("stop", "rigid"))
    return int(joints[0]) if direct else -1


def _is_held_off(law: DriveLaw, own: dict[int, DriveLaw]) -> bool:
    """Return whether a stop can never bear load, since its joint's gear moves away from it."""
    j = _only_joint(law)
    return law.keywords["type"] == "stop" and j in own and own[j].keywords["command"] * law.arms[j] > 0


def _locked_joints(laws: list[DriveLaw], own: dict[int, DriveLaw], loaded: Mask) -> tuple[Mask, Mask]:
    """Return the joints to lock, one for each motion that meets no contact, and those that can still move.

    Under any effort such a motion would run to its stop, which holds it as a lock does. Locking no
    more than these leaves a jaw that misses the object tied to the one that touches it.
    """
    couplings = np.array([law.arms for law in laws if law.keywords["type"] == "rigid"]).reshape(
        -1, len(loaded) or 1
    )
    preference = np.zeros(len(loaded))  # lock a motor's joint first, then one on its stop
    preference[
        [_only_joint(law) for law in laws if law.keywords["type"] == "stop" and _only_joint(law) >= 0]
    ] = 2.0
    preference[list(own)] += 4.0
    motions, locked = _motions(couplings, ~loaded), np.zeros(len(loaded), bool)
    for _ in range(motions.shape[1]):
        sizes = np.linalg.norm(motions, axis=1)
        j = int(np.where(sizes > 1e-3 * sizes.max(), preference + sizes, -1).argmax())
        locked[j], direction = True, motions[j] / sizes[j]
        motions = motions - np.outer(motions @ direction, direction)
    return locked, np.linalg.norm(_motions(couplings, ~locked), axis=1) > RANK_TOLERANCE


def _motions(couplings: Array, free: Mask) -> Array:
    """Return a basis, (joints, k), of the motions of the `free` joints that keep the couplings."""
    if not len(couplings) or not free.any():
        return np.eye(len(free))[:, free]
    return np.eye(len(free))[:, free] @ null_space(couplings[:, free], rcond=RANK_TOLERANCE)
