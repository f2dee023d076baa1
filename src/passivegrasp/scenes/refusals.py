"""Refuse, by name, whatever bears load in a scene and is not modelled."""

from typing import Any

import numpy as np

from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.errors import InputError
from passivegrasp.scenes.participants import HeldObject, Linkage

# Fields of the model that newer versions of MuJoCo have, with the attribute that sets each.
_OF_JOINTS = {"jnt_springyield": "springyield"}
_OF_TENDONS = {
    "tendon_springyield": "springyield",
    "tendon_capnum": "capstan",
    "tendon_tensionref": "tensionref",
}


def refuse_soft_object(model: Any, body: Any) -> None:
    """`body` is what the user named, or its id."""
    for flex in range(model.nflex):
        name, first = name_of(model, "flex", flex), model.flex_vertadr[flex]
        carriers = model.flex_vertbodyid[first : first + model.flex_vertnum[flex]]
        if hasattr(model, "flex_nodebodyid"):
            carriers = np.append(
                carriers, model.flex_nodebodyid[model.flex_nodeadr[flex] :][: model.flex_nodenum[flex]]
            )
        carriers = carriers[carriers > 0]
        parents = model.body_parentid[carriers]
        if body == name or (not isinstance(body, str) and body in (*carriers, *parents)):
            raise InputError(
                f"the object is the flex {name!r}, and soft objects are not modelled; use rigid geoms"
            )


def refuse_unmodelled(model: Any, data: Any, held: HeldObject, linkage: Linkage, tendon_arms: Any) -> None:
    """`data` has MuJoCo's contacts, and `tendon_arms` is a function that gives the tendons' Jacobian."""
    joints = np.unique(model.dof_jntid[linkage.dofs])
    for field, attribute in _OF_JOINTS.items():
        for j in joints[_is_set(model, field, model.njnt)[joints]]:
            raise InputError(
                f"joint {name_of(model, 'joint', j)!r} has a {attribute}, which is not modelled; remove it"
            )
    for field, attribute in _OF_TENDONS.items():
        for t in np.flatnonzero(_is_set(model, field, model.ntendon)):
            if tendon_arms()[t, linkage.dofs].any():
                name = name_of(model, "tendon", t)
                raise InputError(f"tendon {name!r} has a {attribute}, which is not modelled; remove it")
    for a in np.flatnonzero(model.actuator_plugin >= 0):
        name = name_of(model, "actuator", a)
        raise InputError(
            f"the actuator {name!r} is a plugin, which is not modelled; make it a <position> or a <motor>"
        )
    if data.ncon:
        _refuse_contacts(model, data.contact, held, linkage)


def _refuse_contacts(model: Any, contacts: Any, held: HeldObject, linkage: Linkage) -> None:
    geoms, friction, dims = contacts.geom, contacts.friction, contacts.dim
    on_object = (held.geoms[geoms] & (geoms >= 0)).any(axis=1) & (contacts.dist < contacts.includemargin)
    if model.nflex:
        moving = (linkage.links[model.geom_bodyid[geoms]] >= 0) & (geoms >= 0)
        for flex in contacts.flex[on_object | moving.any(axis=1)].max(axis=1, initial=-1):
            if flex >= 0:
                name = name_of(model, "flex", flex)
                raise InputError(
                    f"the grasp touches the flex {name!r}, which is not modelled; use rigid geoms"
                )
    faults = {
        "rolling friction": ((dims == 6) & (friction[:, 3] > 0.01 * held.radius), "set its condim to 4"),
        "a friction that differs along its two tangents": (
            (dims > 1) & (friction[:, 0] != friction[:, 1]),
            "give both the smaller",
        ),
    }
    if hasattr(contacts, "surfacevel"):
        faults["a surface velocity"] = (contacts.surfacevel.any(axis=1), "set surfacevel to zero")
    for what, (found, fix) in faults.items():
        for pair in geoms[found & on_object]:
            one, other = (name_of(model, "body", body) for body in model.geom_bodyid[pair])
            raise InputError(
                f"the contact of {one!r} with {other!r} has {what}, which is not modelled; {fix}"
            )


def _is_set(model: Any, field: str, count: int) -> Any:
    values = np.abs(getattr(model, field, np.zeros(count)))
    return ((values > 0) & np.isfinite(values)).reshape(count, -1 if count else 1).any(axis=1)
