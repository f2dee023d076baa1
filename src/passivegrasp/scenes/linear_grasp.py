"""A state of a stage as a `Grasp` whose own equilibrium, with no motion, has that state's forces."""

import math
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.engines.local.following.fixed_contacts import crossed, world_forces
from passivegrasp.engines.local.following.mechanics import Segment
from passivegrasp.engines.local.following.stage import JOINT_MOTION, OBJECT, Records, Stage, state_parts
from passivegrasp.hands.mechanism.names import numbered
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import Contact, Drive, Joint, unchecked
from passivegrasp.model.tables import layout
from passivegrasp.model.values import LARGEST_NUMBER, Array
from passivegrasp.scenes.participants import Mask

_FRICTION_GIVE = 1e-5  # m: the travel within which a tendon's friction builds up


class PartNames(NamedTuple):
    """What a scene calls its parts. Joints and rows differ from each other, and `links` goes by geom."""

    label: str
    mass: float | None
    joints: list[str]
    rows: list[str]
    types: list[str]
    links: list[str]


class DriveLaw(NamedTuple):
    name: str
    arms: Array
    effort: float
    keywords: dict[str, Any]  # of its `Drive`


class Loaded(NamedTuple):
    """What a state's m contacts bear, in the stage's frame."""

    forces: Array  # (m, 3)
    moments: Array  # (m,) about the normals
    torques: Array  # (m, n) on the joints

    @classmethod
    def of(cls, chains: Mask, stage: Stage, local: Array) -> "Loaded":
        contacts, forces = stage.contacts, world_forces(stage.contacts, local)
        moments, normals = local[:, 3] * contacts["radius"], contacts["normal"]
        turning = crossed(contacts["point"], forces) + moments[:, None] * normals
        if contacts["rub"].any():
            turning += crossed(
                contacts["rub"], forces - (local[:, :1] - contacts["adhesion"][:, None]) * normals
            )
        return cls(
            forces, moments, joint_spans(chains, contacts) * (np.hstack([forces, turning]) @ stage.twists.T)
        )


def linear_grasp(
    names: PartNames, chains: Mask, segment: Segment, state: Array, wrench: Array, far: float = 0.0
) -> tuple[Grasp, Array]:
    """Return the grasp, and the state under a wrench in the layout that the verifier reads.

    Stops that bear nothing are kept only within `far`, in m.
    """
    stage, centre = segment.stage, segment.pose.centre
    motion, local, _ = state_parts(stage, state)
    contacts, (forces, moments, loads) = stage.contacts, Loaded.of(chains, stage, local)
    on_object, units = contacts["pushed"] == OBJECT, unit_wrenches(contacts)
    pushes = joint_spans(chains, contacts) * (units @ stage.twists.T)
    partings = pushes @ motion[6:] + on_object * (units @ motion[:6])
    gaps = np.where(
        local[:, 0] > 0, -local[:, 0] / contacts["stiffness"], np.maximum(contacts["gap"] + partings, 0)
    )
    between = ~on_object & (gaps <= far) & (np.abs(pushes / stage.levers[6:]).max(axis=1, initial=0) > 1e-9)
    # Two links that touch are a stop; their friction stays as it is.
    bias = stage.constant[6:] + loads[~on_object].sum(axis=0) - local[between, 0] @ pushes[between]
    laws, frictions = drive_laws(names, stage, state, far)
    laws += link_stops(names, contacts[between], pushes[between], local[between, 0], gaps[between])
    kept = _needed_joints(chains, contacts["link"][on_object], [law.arms for law in laws])
    drives, efforts = make_drives(names, kept, laws)
    grasp = unchecked(
        Grasp,
        contacts=_contacts(names, contacts[on_object], gaps[on_object], centre),
        joints=tuple(make_joints(names, stage, kept, frictions, bias, centre)),
        drives=tuple(drives),
        name=names.label,
        center_of_mass=tuple(centre.tolist()),
        mass=names.mass,
    )
    at = layout(
        len(grasp.contacts), len(grasp.joints), len(drives), any(c.torsional_friction for c in grasp.contacts)
    )
    exact = np.zeros(at.size)
    exact[at.wrench], exact[at.forces], exact[at.torques] = (
        wrench,
        forces[on_object].ravel(),
        -loads[on_object].sum(axis=0)[kept],
    )
    exact[at.efforts], exact[at.commands] = efforts, [drive.command for drive in drives]
    exact[at.moments] = moments[on_object][: at.size - at.moments.start]
    return grasp, exact


def joint_spans(chains: Mask, contacts: Records) -> Array:
    """Return (m, n): 1 for each joint that carries a contact's pushed side only, and −1 for its link only."""
    return chains[np.maximum(contacts["pushed"], -1)] * 1.0 - chains[contacts["link"]]


def unit_wrenches(contacts: Records) -> Array:
    """Return (m, 6): what a unit of pressure does to each contact's pushed side."""
    return np.hstack([contacts["normal"], crossed(contacts["point"], contacts["normal"])])


def link_stops(
    names: PartNames, contacts: Records, arms: Array, efforts: Array, gaps: Array
) -> list[DriveLaw]:
    """Return a stop for each contact between two links."""
    return [
        DriveLaw(
            f"{names.links[one]} on {names.links[other]}",
            row,
            effort,
            {"type": "stop", "gap": max(gap, 0.0) or None},
        )
        for (one, other), row, effort, gap in zip(
            contacts["shapes"].tolist(), arms, efforts.tolist(), gaps.tolist(), strict=True
        )
    ]


def drive_laws(names: PartNames, stage: Stage, state: Array, far: float) -> tuple[list[DriveLaw], Array]:
    """Return the laws of a stage's rows in a state, and each joint's friction."""
    moved = stage.arms @ state[JOINT_MOTION : JOINT_MOTION + len(stage.parents)]
    found, frictions = [], np.zeros(len(stage.parents))
    facts = zip(
        names.types, stage.rows.tolist(), moved.tolist(), state_parts(stage, state)[2].tolist(), strict=True
    )
    for k, (kind, (command, stiffness, lowest, highest, travel, lever, _), further, effort) in enumerate(
        facts
    ):
        law: dict[str, Any] = {"type": kind, "command": command}
        travel += further
        if kind == "stop":
            if effort <= 0 and travel * lever > far:
                continue
            law["gap"] = travel if effort <= 0 < travel else None
        elif kind == "joint friction":
            frictions += highest * stage.arms[k]
            continue
        elif kind == "friction":  # a grasp has no drive for a tendon's, so a stiff servo stands for it
            law = {
                "type": "servo",
                "command": effort,
                "stiffness": highest * lever / _FRICTION_GIVE,
                "max_effort": highest,
            }
        elif stiffness == 0:
            law = {"type": "backdrivable" if kind == "servo" else kind, "command": effort}
        elif stiffness < math.inf:
            law |= {"command": command - stiffness * travel, "stiffness": stiffness}
            if highest < math.inf:
                law["max_effort"] = highest
            if lowest != -highest:
                law["min_effort"] = max(lowest, -LARGEST_NUMBER)
            if kind != "spring" or len(law) > 3:  # only a servo has a range of efforts
                law["type"] = "servo"
        elif kind != "rigid":
            most = (
                highest
                if command > 0 or kind == "tendon"
                else -lowest
                if command < 0
                else min(highest, -lowest)
            )
            law["max_effort"] = most if most < math.inf else None
        found.append(DriveLaw(names.rows[k], stage.arms[k], effort, law))
    return found, frictions


def make_drives(names: PartNames, moving: Mask, laws: list[DriveLaw]) -> tuple[list[Drive], list[float]]:
    """Return the drives that act on the `moving` joints, and their efforts. No such joint is left locked."""
    rows, free = [], set(np.flatnonzero(moving).tolist())
    for name, arms, effort, keywords in laws:
        joints = arms.nonzero()[0].tolist()
        if moving[joints].any():
            free.difference_update(joints)
            rows.append((name, {names.joints[j]: float(arms[j]) for j in joints}, effort, keywords))
    rows += [
        (f"{names.joints[j]}/free", {names.joints[j]: 1.0}, 0.0, {"type": "spring"}) for j in sorted(free)
    ]
    labels = numbered([row[0] for row in rows])
    drives = [
        unchecked(Drive, name=name, arms=row[1], **row[3]) for name, row in zip(labels, rows, strict=True)
    ]
    return drives, [row[2] for row in rows]


def make_joints(
    names: PartNames, stage: Stage, kept: Mask, frictions: Array, bias: Array, centre: Array
) -> list[Joint]:
    velocities, spins = stage.twists[:, :3], stage.twists[:, 3:]
    origins, sliding = centre + crossed(spins, velocities), np.count_nonzero(spins, axis=1) == 0
    axes = _units(np.where(sliding[:, None], velocities, spins))
    facts = zip(
        kept.tolist(),
        names.joints,
        origins.tolist(),
        axes,
        sliding.tolist(),
        stage.parents.tolist(),
        frictions.tolist(),
        bias.tolist(),
        strict=True,
    )
    return [
        unchecked(
            Joint,
            name=name,
            origin=tuple(origin),
            axis=tuple(axis),
            type="prismatic" if slides else "revolute",
            parent=names.joints[parent] if parent >= 0 else None,
            friction=friction or None,
            bias=effort or None,
        )
        for wanted, name, origin, axis, slides, parent, friction, effort in facts
        if wanted
    ]


def _needed_joints(chains: Mask, links: Records, arms: list[Array]) -> Mask:
    """Return which joints lie behind a contact with the object, or are coupled to one that does."""
    kept, acting = chains[links].any(axis=0), np.reshape(arms, (len(arms), chains.shape[1])) != 0
    while True:
        more = np.asarray(chains[:-1][kept | acting[acting @ kept].any(axis=0)].any(axis=0))
        if (more == kept).all():
            return more
        kept = more


def _contacts(names: PartNames, contacts: Records, gaps: Array, centre: Array) -> tuple[Contact, ...]:
    fields = [contacts[key].tolist() for key in ("friction", "link", "stiffness", "radius", "adhesion")]
    points, labels = (
        contacts["point"] + centre,
        numbered([names.links[g] for g in contacts["shapes"][:, 0].tolist()]),
    )
    rubs = (points + contacts["rub"]).tolist()
    rows = zip(labels, points.tolist(), rubs, gaps.tolist(), _units(contacts["normal"]), *fields, strict=True)
    return tuple(
        unchecked(
            Contact,
            name=name,
            position=tuple(point),
            normal=tuple(normal),
            friction=friction,
            joint=names.joints[link] if link >= 0 else None,
            stiffness=stiffness,
            gap=gap,
            torsional_friction=radius * friction or None,
            adhesion=max(adhesion, 0.0) or None,
            rubs_at=None if rub == point else tuple(rub),
        )
        for name, point, rub, gap, normal, friction, link, stiffness, radius, adhesion in rows
    )


def _units(vectors: Array) -> list[list[float]]:
    """Return unit vectors that a grasp file gives back to the last digit."""
    return (vectors / np.sqrt((vectors * vectors).sum(axis=1, keepdims=True))).tolist()
