"""Compile a hand's description, and collect the shapes with which its links touch."""

import itertools
from typing import Any, NamedTuple

import mujoco
import numpy as np

from passivegrasp.hands.geometry.shapes import Shape, primitive
from passivegrasp.hands.geometry.surfaces import tidy
from passivegrasp.hands.mechanism.enums import (
    DISABLE,
    EQUALITY,
    GEOM,
    JOINT,
    TRANSMISSION,
    jointed_roots,
    scalar_joints,
)
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.hands.mechanism.versions import delete, mesh_arrays
from passivegrasp.hands.pose import Pose, geom_pose
from passivegrasp.hands.reading.descriptions import Description
from passivegrasp.hands.reading.true_shapes import take_shapes
from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array

# Each primitive's kind, and which of MuJoCo's sizes are its half sizes along x, y and z.
_PRIMITIVES = {
    GEOM.SPHERE: ("sphere", [0, 0, 0]),
    GEOM.CAPSULE: ("capsule", [0, 0, 1]),
    GEOM.CYLINDER: ("cylinder", [0, 0, 1]),
    GEOM.ELLIPSOID: ("ellipsoid", [0, 1, 2]),
    GEOM.BOX: ("box", [0, 1, 2]),
}
_OBJECT_BIT = 1 << 30  # of the collision masks


class Part(NamedTuple):
    """One collision shape of a link. `geom` places it, and it lies within `radius` of its own `centre`."""

    link: str
    geom: int
    shape: Shape
    centre: Array
    radius: float

    def pose(self, data: Any) -> Pose:
        """Return the shape's pose in a posed model."""
        return geom_pose(data, self.geom)


def hand_spec(description: Description, text: str) -> Any:
    """Return the `MjSpec` of a description's rewritten text, with a coupling for each mimic joint."""
    spec = mujoco.MjSpec.from_string(text, include=description.models)
    for mimic in description.mimics:
        coupling = spec.add_equality(type=mujoco.mjtEq.mjEQ_JOINT, name1=mimic.follower, name2=mimic.leader)
        coupling.objtype = mujoco.mjtObj.mjOBJ_JOINT
        coupling.data[:5] = mimic.offset, mimic.multiplier, 0, 0, 0
    for body in spec.bodies:
        for geom in body.geoms if body.name in description.frictions else ():
            geom.friction[0] = description.frictions[body.name]
    return spec


def compile_hand(description: Description) -> tuple[Any, list[Part]]:
    """Return a hand's `MjModel` and its parts. Its last body is free, and stands for an object."""
    text = description.rewrite(description.path)
    try:
        spec = hand_spec(description, text)
        own_shapes, untouchable = take_shapes(spec, description)
        model = spec.compile()
        left_out, moving = {geom.id for geom in untouchable}, jointed_roots(model)
        roots = model.body_rootid[model.geom_bodyid].tolist()
        loose = (model.body_jntnum > 0) | (model.body_mocapid >= 0)
        shapes = {geom.id: shape for geom, shape in own_shapes}
        solids = [
            (geom, shape)
            for geom in spec.geoms
            if geom.id not in left_out and (roots[geom.id] in moving or not loose[roots[geom.id]])
            if (shape := shapes.get(geom.id) or geom_shape(model, geom.id))
        ]
        _complete(spec, model, [geom for geom, _ in solids])
        model = spec.compile()
    except InputError:
        raise
    except (ValueError, mujoco.FatalError) as error:
        message = " ".join(str(error).removeprefix("XML ").removeprefix("Error: ").split())
        raise InputError(description.located(message)) from None
    return model, sorted((_part(model, geom.id, shape) for geom, shape in solids), key=lambda part: part.geom)


def _complete(spec: Any, model: Any, solids: list[Any]) -> None:
    """Give every joint a motor if none has one, hold the free joints fixed, and add the body of an object."""
    for element, kind in [(j, "joint") for j in spec.joints] + [(t, "tendon") for t in spec.tendons]:
        element.name = name_of(model, kind, element.id)
    if not (model.actuator_trntype != TRANSMISSION.BODY).any():
        mimics = (model.eq_type == EQUALITY.JOINT) & (model.eq_active0 != 0)
        followers = model.eq_obj1id[
            mimics & (not model.opt.disableflags & (DISABLE.EQUALITY | DISABLE.CONSTRAINT))
        ]
        for j in np.setdiff1d(np.flatnonzero(scalar_joints(model)), followers).tolist():
            spec.add_actuator(target=name_of(model, "joint", j), trntype=mujoco.mjtTrn.mjTRN_JOINT)
    taken = {actuator.name for actuator in spec.actuators}
    for actuator in spec.actuators:
        if not actuator.name and actuator.target not in taken:
            actuator.name = actuator.target
            taken.add(actuator.target)
    for joint in [joint for joint in spec.joints if model.jnt_type[joint.id] == JOINT.FREE]:
        delete(spec, joint)
    kept = {geom.id for geom in solids}
    for geom in spec.geoms:
        geom.contype, geom.conaffinity = (
            geom.contype * (geom.id in kept),
            (geom.conaffinity | _OBJECT_BIT) * (geom.id in kept),
        )
        geom.priority = 1  # a link's friction is that of its contacts
    names = {body.name for body in spec.bodies}
    body = spec.worldbody.add_body(
        name=next(name for k in itertools.count() if (name := "object" + "_" * k) not in names)
    )
    body.add_freejoint()
    body.explicitinertial, body.mass, body.ipos, body.iquat, body.inertia = (
        True,
        1.0,
        (1, 2, 3),
        (1, 2, 3, 4),
        (1, 1, 1),
    )
    body.gravcomp = 1.0  # MuJoCo looks for compensation only in a model that was compiled with some
    geom = body.add_geom(
        type=mujoco.mjtGeom.mjGEOM_SPHERE, size=(1e-3, 0, 0), contype=_OBJECT_BIT, conaffinity=0
    )
    geom.priority, geom.margin, geom.gap, geom.rgba = 0, 0.0, 0.0, (0.9, 0.6, 0.2, 1.0)


def _part(model: Any, geom: int, shape: Shape) -> Part:
    return Part(
        name_of(model, "body", model.geom_bodyid[geom]),
        geom,
        shape,
        shape.bounds.mean(axis=0),
        shape.size / 2,
    )


def geom_shape(model: Any, geom: int) -> Shape | None:
    """Return the shape of a compiled geom, or None for a plane or terrain."""
    kind = int(model.geom_type[geom])
    if kind in _PRIMITIVES:
        name, sizes = _PRIMITIVES[kind]
        return primitive(name, *model.geom_size[geom, sizes].tolist())
    if kind not in (GEOM.MESH, GEOM.SDF):
        return None
    return Shape("mesh", *tidy(*mesh_arrays(model, model.geom_dataid[geom])))
