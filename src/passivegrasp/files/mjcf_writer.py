"""Write a compiled MuJoCo model and a state as MJCF.

MuJoCo writes only a model that it has just parsed, and rounds its numbers. What is only drawn is left out.
"""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import mujoco
import numpy as np

from passivegrasp.hands.geometry.shapes import Shape
from passivegrasp.hands.mechanism import versions
from passivegrasp.hands.mechanism.enums import (
    BIAS,
    DISABLE,
    DYNAMICS,
    ENABLE,
    EQUALITY,
    GAIN,
    GEOM,
    JOINT,
    OBJECT,
    TRANSMISSION,
    WRAP,
)
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.model.errors import InputError
from passivegrasp.scenes.participants import colliding

# Each attribute, and the model's field if that has another name. Fields that a version lacks are passed over.
_OPTION = (
    "timestep impratio gravity wind density viscosity noslip_iterations noslip_tolerance iterations "
    "tolerance ccd_iterations ccd_tolerance o_margin o_solref o_solimp o_friction"
)
_GEOM = "pos quat contype conaffinity condim priority friction solmix solref solimp margin gap rgba adhesion"
_JOINT = (
    "pos axis limited range margin solreflimit=solref solimplimit=solimp actuatorfrclimited=actfrclimited "
    "actuatorfrcrange=actfrcrange actuatorgravcomp=actgravcomp"
)
_DOF = "armature damping frictionloss solreffriction=solref solimpfriction=solimp"
_TENDON = (
    "limited range margin solreflimit=solref_lim solimplimit=solimp_lim frictionloss damping armature "
    "springlength=lengthspring actuatorfrclimited=actfrclimited actuatorfrcrange=actfrcrange"
)
_ACTUATOR = (
    "group gear ctrllimited ctrlrange forcelimited forcerange lengthrange gainprm biasprm dynprm armature "
    "damping"
)
_PAIR = "condim=dim friction solref solreffriction solimp margin gap adhesion"
_SWITCHES = ("limited", "gravcomp")  # the ends of the names of attributes that are true or false
_SPELLINGS = {"rk4": "RK4"}


def mjcf_text(model: Any, data: Any, shapes: Mapping[int, Shape], texts: Mapping[str, str]) -> str:
    """Return the MJCF, whose one keyframe is the state.

    `shapes` replace some geoms' own; `texts` are custom.
    """
    return _Writer(model, data, shapes).text(texts)


class _Writer:
    def __init__(self, model: Any, data: Any, shapes: Mapping[int, Shape]) -> None:
        self.model, self.data, self.shapes = model, data, shapes
        self.root = Element("mujoco", model=model.names.partition(b"\0")[0].decode())
        SubElement(self.root, "compiler", angle="radian", inertiafromgeom="false", autolimits="false")
        self.assets, self.meshes, self.solid = Element("asset"), dict[Any, str](), colliding(model)
        self.springs = versions.spring_polynomials(model, np.arange(model.njnt))

    def text(self, texts: Mapping[str, str]) -> str:
        model, data, root = self.model, self.data, self.root
        if model.nflex:
            raise InputError(
                f"the flex {name_of(model, 'flex', 0)!r} cannot be saved; remove it from the model"
            )
        self._options()
        root.append(self.assets)
        self._bodies()
        self._contacts(SubElement(root, "contact"))
        self._tendons(SubElement(root, "tendon"))
        self._equalities(SubElement(root, "equality"))
        self._actuators(SubElement(root, "actuator"))
        custom = SubElement(root, "custom")
        for name, text in texts.items():
            SubElement(custom, "text", name=name, data=text)
        active = [
            data.act[at : at + count]
            for at, count in zip(model.actuator_actadr, model.actuator_actnum, strict=True)
        ]
        state = {
            "qpos": data.qpos,
            "ctrl": data.ctrl,
            "act": np.concatenate([[], *active]),
            "mpos": data.mocap_pos,
            "mquat": data.mocap_quat,
        }
        _add(
            SubElement(root, "keyframe"),
            "key",
            name="grasp",
            **{key: value for key, value in state.items() if value.size},
        )
        root[:] = [section for section in root if len(section) or section.attrib]
        indent(root)
        return tostring(root, encoding="unicode") + "\n"

    def _part(
        self, parent: Element, tag: str, kind: str, index: int, fields: str, prefix: str = "", **more: Any
    ) -> Element:
        return _add(
            parent,
            tag,
            name=name_of(self.model, kind, index),
            **self._fields(prefix or kind, index, fields) | more,
        )

    def _fields(self, prefix: str, index: int, fields: str) -> dict[str, Any]:
        pairs = [(word.split("=") * 2)[:2] for word in fields.split()]
        found = {
            key: getattr(self.model, f"{prefix}_{field}")[index]
            for key, field in pairs
            if hasattr(self.model, f"{prefix}_{field}")
        }
        optional = [key for key in ("adhesion", "armature", "damping") if not found.get(key, 1)]
        return {
            key: bool(value) if key.endswith(_SWITCHES) else value
            for key, value in found.items()
            if key not in optional
        }

    def _options(self) -> None:
        options = self.model.opt
        integrator = mujoco.mjtIntegrator(options.integrator).name.partition("_")[2].lower()
        element = _add(
            self.root,
            "option",
            **{key: getattr(options, key) for key in _OPTION.split()},
            cone=("pyramidal", "elliptic")[options.cone],
            integrator={"euler": "Euler", **_SPELLINGS}.get(integrator, integrator),
        )
        if groups := [group for group in range(31) if options.disableactuator >> group & 1]:
            element.set("actuatorgroupdisable", _words(groups))
        flags = {
            name.lower(): "disable"
            for name, bit in vars(DISABLE).items()
            if name and options.disableflags & bit
        }
        flags |= {
            name.lower(): "enable" for name, bit in vars(ENABLE).items() if name and options.enableflags & bit
        }
        SubElement(element, "flag", flags)

    def _bodies(self) -> None:
        model, elements = self.model, [SubElement(self.root, "worldbody")]
        for body in range(1, model.nbody):
            element = self._part(
                elements[model.body_parentid[body]],
                "body",
                "body",
                body,
                "pos quat",
                gravcomp=model.body_gravcomp[body],
                mocap=bool(model.body_mocapid[body] >= 0),
            )
            _add(
                element,
                "inertial",
                **self._fields("body", body, "pos=ipos quat=iquat mass diaginertia=inertia"),
            )
            elements.append(element)
        for j in range(model.njnt):
            kind, at = _name(JOINT, model.jnt_type[j]), model.jnt_qposadr[j]
            places = (
                {"ref": model.qpos0[at], "springref": model.qpos_spring[at]}
                if kind in ("hinge", "slide")
                else {}
            )
            more = self._fields("dof", model.jnt_dofadr[j], _DOF) | places
            self._part(
                elements[model.jnt_bodyid[j]],
                "joint",
                "joint",
                j,
                _JOINT * (kind != "free"),
                "jnt",
                type=kind,
                stiffness=self.springs[j],
                **more,
            )
        for g in range(model.ngeom):
            if self.solid[g] or model.geom_type[g] in (
                GEOM.SPHERE,
                GEOM.CYLINDER,
            ):  # a tendon may run round those
                self._part(
                    elements[model.geom_bodyid[g]],
                    "geom",
                    "geom",
                    g,
                    _GEOM,
                    group=3 * (not self.solid[g]),
                    **self._shape(g),
                )
        for site in range(model.nsite):
            self._part(elements[model.site_bodyid[site]], "site", "site", site, "pos quat", group=4)

    def _shape(self, g: int) -> dict[str, Any]:
        model, shape = self.model, self.shapes.get(g)
        kind, size = _name(GEOM, model.geom_type[g]), model.geom_size[g]
        if shape is not None and kind != "plane":
            x, y, z = shape.bounds[1]
            kind, size = (
                shape.kind,
                {"cylinder": (x, z), "capsule": (x, z - shape.radius)}.get(shape.kind, (x, y, z)),
            )
        if kind in ("hfield", "sdf"):
            raise InputError(f"the {kind} geom {name_of(model, 'geom', g)!r} cannot be saved; use a mesh")
        if kind != "mesh":
            return {"type": kind, "size": size}
        if (key := shape or model.geom_dataid[g]) not in self.meshes:
            vertices, faces = shape.core[:2] if shape else versions.mesh_arrays(model, model.geom_dataid[g])
            self.meshes[key] = f"mesh{len(self.meshes)}"
            written = " ".join(f"{x:.9g}" for x in vertices.ravel().tolist())
            _add(self.assets, "mesh", name=self.meshes[key], vertex=written, face=faces, inertia="convex")
        return {"type": kind, "mesh": self.meshes[key]}

    def _contacts(self, section: Element) -> None:
        model = self.model
        for p in range(model.npair):
            geoms = {f"geom{k}": name_of(model, "geom", getattr(model, f"pair_geom{k}")[p]) for k in (1, 2)}
            _add(section, "pair", **geoms, **self._fields("pair", p, _PAIR))
        excluded = {divmod(signature, 1 << 16) for signature in model.exclude_signature.tolist()}
        if self.shapes:  # MuJoCo spares a link its parent's contacts only if that parent can move
            still = np.flatnonzero((model.body_weldid == 0) & (model.body_geomnum > 0)).tolist()
            firsts = (model.body_weldid > 0) & (
                model.body_weldid[model.body_parentid[model.body_weldid]] == 0
            )
            firsts &= model.body_dofnum[model.body_weldid] < 6
            excluded |= {(one, other) for one in still for other in np.flatnonzero(firsts).tolist()}
        for bodies in sorted({tuple(sorted(pair)) for pair in excluded}):
            _add(
                section,
                "exclude",
                body1=name_of(model, "body", bodies[0]),
                body2=name_of(model, "body", bodies[1]),
            )

    def _tendons(self, section: Element) -> None:
        model = self.model
        for t in range(model.ntendon):
            wraps = range(model.tendon_adr[t], model.tendon_adr[t] + model.tendon_num[t])
            tag = "fixed" if model.wrap_type[wraps[0]] == WRAP.JOINT else "spatial"
            element = self._part(section, tag, "tendon", t, _TENDON, stiffness=self.springs[model.njnt + t])
            for w in wraps:
                kind, target, value = _name(WRAP, model.wrap_type[w]), model.wrap_objid[w], model.wrap_prm[w]
                if kind == "pulley":
                    _add(element, kind, divisor=value)
                elif kind in ("joint", "site"):
                    _add(
                        element,
                        kind,
                        **{kind: name_of(model, kind, target)} | ({"coef": value} if kind == "joint" else {}),
                    )
                else:
                    side = {"sidesite": name_of(model, "site", round(value))} if value >= 0 else {}
                    _add(element, "geom", geom=name_of(model, "geom", target), **side)

    def _equalities(self, section: Element) -> None:
        model = self.model
        for k in range(model.neq):
            tag, values = _name(EQUALITY, model.eq_type[k]), model.eq_data[k]
            kind = tag if tag in ("joint", "tendon") else _name(OBJECT, model.eq_objtype[k])
            ends = model.eq_obj1id[k], model.eq_obj2id[k]
            more: dict[str, Any] = {
                f"{kind}{n}": name_of(model, kind, end) for n, end in enumerate(ends, 1) if end >= 0
            }
            more |= (
                {"polycoef": values[:5]} if kind == tag else {"anchor": values[:3]} if kind == "body" else {}
            )
            if tag == "weld":
                more |= {"torquescale": values[10]} | ({"relpose": values[3:10]} if kind == "body" else {})
            self._part(
                section,
                tag,
                "equality",
                k,
                "solref solimp",
                "eq",
                active=bool(self.data.eq_active[k]),
                **more,
            )

    def _actuators(self, section: Element) -> None:
        model = self.model
        for a, (target, second) in enumerate(model.actuator_trnid.tolist()):
            way = _name(TRANSMISSION, model.actuator_trntype[a])
            if model.nu != len(model.actuator_trnid) or way not in (
                "joint",
                "jointinparent",
                "tendon",
                "site",
                "body",
                "slidercrank",
            ):
                raise InputError(
                    "an actuator with several controls cannot be saved; make it a <position> or a <general>"
                )
            more: dict[str, Any] = (
                {way: name_of(model, way.removesuffix("inparent"), target)} if way != "slidercrank" else {}
            )
            if way == "slidercrank":
                more = {
                    "cranksite": name_of(model, "site", target),
                    "cranklength": model.actuator_cranklength[a],
                }
            if way in ("site", "slidercrank") and second >= 0:
                more["refsite" if way == "site" else "slidersite"] = name_of(model, "site", second)
            kinds = {"dyntype": DYNAMICS, "gaintype": GAIN, "biastype": BIAS}
            more |= {key: _name(names, getattr(model, f"actuator_{key}")[a]) for key, names in kinds.items()}
            self._part(
                section,
                "general",
                "actuator",
                a,
                _ACTUATOR + " actlimited actrange" * bool(model.actuator_actnum[a]),
                **more,
            )


def _add(parent: Element, tag: str, **attributes: Any) -> Element:
    return SubElement(parent, tag, {key: _words(value) for key, value in attributes.items()})


def _words(value: Any) -> str:
    if isinstance(value, str | bool):
        return value if isinstance(value, str) else str(value).lower()
    return " ".join(repr(number).removesuffix(".0") for number in np.ravel(value).tolist())


def _name(enumeration: Any, code: int) -> str:
    return next(name for name, value in vars(enumeration).items() if value == code).lower()
