"""The options that override what a hand's file states of its motors, springs, friction and weight."""

from collections.abc import Mapping, Sequence
from typing import Any

import mujoco
import numpy as np

from passivegrasp.hands.hand import Hand
from passivegrasp.hands.mechanism.actuators import Wiring, enabled, force_range, servo_stiffness
from passivegrasp.hands.mechanism.enums import BIAS, DYNAMICS, GAIN, TRANSMISSION
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.hands.mechanism.versions import control_addresses, output_addresses
from passivegrasp.hands.reading.descriptions import DEFAULT_FRICTION
from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.grasp import STANDARD_GRAVITY
from passivegrasp.model.values import Array
from passivegrasp.scenes.forces.constraints import full_stiffness

Setting = float | str | Mapping[str, float | str] | None
FILE, OTHERS = "file", "*"
DOWN = (0.0, 0.0, -1.0)
# Each setting, and what its names are the names of.
SETTINGS = {
    "servo_stiffness": "actuator",
    "spring_stiffness": "joint or tendon",
    "joint_friction": "joint",
    "link_mass": "link",
    "torsional_friction": "link",
    "adhesion": "link",
    "contact_stiffness": "link",
}
MASSLESS = 1e-6  # kg: a link whose file states no mass is compiled with no more than this
WIDEST_TORSION = 0.1  # m: a patch of skin is millimetres wide


def checked_options(hand: Hand, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options of physics, checked, as JSON values. A setting that is not given is left out."""
    checked: dict[str, Any] = {}
    for key, kind in SETTINGS.items():
        if options.get(key) is not None and (
            by_name := _by_name(key, options[key], kind, _spellings(hand, kind))
        ):
            checked[key] = by_name[OTHERS] if list(by_name) == [OTHERS] else by_name
    for key in ("gaps", "physics_from_file", "geared", "backdrivable"):
        checked[key] = bool(options.get(key, key in ("gaps", "physics_from_file")))
    if checked["geared"] and checked["backdrivable"]:
        raise InputError("the motors are either geared or backdrivable; give one of the two")
    friction, gravity = options.get("friction"), options.get("gravity")
    checked["friction"] = None if friction is None else values.non_negative(friction, "friction")
    checked["gravity"] = None if gravity is None else list(values.unit_vector(gravity, "gravity"))
    return checked


def apply_physics(
    model: Any,
    hand: Hand,
    closing: Array,
    options: Mapping[str, Any],
    object_mass: float | None,
    notes: list[str],
) -> tuple[tuple[str, ...], dict[str, float], dict[str, float]]:
    """Write the options into a copy of the hand's model.

    Return what MuJoCo has no field for: the geared actuators, and each link's contact stiffness and adhesion.
    """
    editor = _Editor(model, hand, checked_options(hand, options), notes)
    editor.springs()
    editor.joint_friction()
    editor.weights(object_mass)
    editor.contact_friction()
    return editor.motors(closing), editor.contact_stiffness(object_mass), editor.adhesion()


class _Editor:
    """One value for all reaches only the fingers, not an arm or other things in the file."""

    def __init__(self, model: Any, hand: Hand, options: dict[str, Any], notes: list[str]) -> None:
        self.model, self.hand, self.options, self.notes = model, hand, options, notes
        self.mechanism, self.fingers = hand._mechanism, ~hand._mechanism.wrist & ~hand._mechanism.props
        self.geoms, self.links = (
            np.array([part.geom for part in hand._parts]),
            [part.link for part in hand._parts],
        )

    def motors(self, closing: Array) -> tuple[str, ...]:
        model, wirings, options, geared = self.model, self.mechanism.wirings, self.options, list[str]()
        in_file = np.array([servo_stiffness(model, wiring) for wiring in wirings])
        piston = (
            self.hand._text is not None and options["physics_from_file"] and not options["geared"]
        )  # of `jaws:`
        yielding = (options["backdrivable"] or piston) & (closing != 0)
        unset = in_file * ~yielding * (options["physics_from_file"] and not options["geared"])
        names = [actuator.name for actuator in self.hand.actuators]
        wanted = self._values(
            "servo_stiffness", names, in_file, self.mechanism.driven_joints @ self.fingers, unset
        )
        for actuator, wiring, stiffness, own, yields in zip(
            self.hand.actuators, wirings, wanted, in_file, yielding, strict=True
        ):
            if stiffness != own:
                _rewire(model, wiring, stiffness, actuator.effort_range)
            if not stiffness and not yields:
                geared += [name_of(model, "actuator", a) for a in wiring.members]
        return tuple(geared)

    def springs(self) -> None:
        model, ids, names = self.model, self.mechanism.joint_ids, self.mechanism.coordinates
        if "spring_stiffness" not in self.options:
            return
        in_file = np.append(model.jnt_stiffness[ids], model.tendon_stiffness)
        if isinstance(self.options["spring_stiffness"], float) and not self.mechanism.sprung.any():
            raise InputError(
                "spring_stiffness: the hand has no spring to give it to; name each joint that has one, "
                f"as in {names[0] if names else 'thumb'}=0.02"
            )
        found = self._values("spring_stiffness", names, in_file, self.mechanism.sprung, in_file)
        model.jnt_stiffness[ids], model.tendon_stiffness[:] = found[: len(ids)], found[len(ids) :]
        if hasattr(model, "jnt_stiffnesspoly"):
            model.jnt_stiffnesspoly[ids] *= (found == in_file)[: len(ids), None]
            model.tendon_stiffnesspoly[:] *= (found == in_file)[len(ids) :, None]

    def joint_friction(self) -> None:
        model, dofs = self.model, self.mechanism.dofs
        model.dof_frictionloss[dofs] = self._values(
            "joint_friction", self.hand.joints, model.dof_frictionloss[dofs], self.fingers
        )
        model.tendon_frictionloss[:] *= self.options["physics_from_file"]

    def weights(self, object_mass: float | None) -> None:
        """Gravity acts once a mass or its direction is stated."""
        model, options, names = self.model, self.options, _link_names(self.model)
        weighs = object_mass is not None or options["gravity"] is not None or "link_mass" in options
        model.opt.gravity = STANDARD_GRAVITY * weighs * np.array(options["gravity"] or DOWN)
        masses, compensation, centres = model.body_mass[:-1], model.body_gravcomp[:-1], model.body_ipos[:-1]
        shaped = np.isin(names, self.links) & np.append(self.fingers, False)[self.mechanism.last_joints[:-1]]
        in_file = masses * (masses > MASSLESS) * (1 - compensation)
        found = self._values("link_mass", names, in_file, shaped)
        for body in np.flatnonzero((found != in_file) & (found > 0)).tolist():
            if masses[body] <= MASSLESS and shaped[body]:
                centres[body], model.body_sameframe[body] = self._middle_of_shapes(body), 0
                (
                    model.geom_sameframe[model.geom_bodyid == body],
                    model.site_sameframe[model.site_bodyid == body],
                ) = 0, 0
            masses[body], compensation[body] = found[body], 0.0
        compensation[(found == 0) & (masses > 0) & (compensation < 1)] = 1.0

    def contact_friction(self) -> None:
        model, geoms, friction = self.model, self.geoms, self.options["friction"]
        in_file = model.geom_friction[geoms, 1] * (model.geom_condim[geoms] >= 4)
        torsion = self._values("torsional_friction", self.links, in_file, True)
        if (torsion > np.maximum(in_file, WIDEST_TORSION)).any():
            most = torsion.max()
            self.notes.append(
                f"torsional_friction is a length in metres; for {most:g} mm, write {most / 1000:g}"
            )
        if friction is None and self.options["physics_from_file"]:
            friction = model.geom_friction[geoms, 0] * (model.geom_condim[geoms] > 1)
        model.geom_friction[geoms, 0] = DEFAULT_FRICTION if friction is None else friction
        model.geom_friction[geoms, 1] = torsion
        model.geom_condim[geoms] = np.where(model.geom_friction[geoms, 0] > 0, 3 + (torsion > 0), 1)

    def adhesion(self) -> dict[str, float]:
        """A file's adhesion actuators pull at the top of their range, unless a link's pull is stated."""
        model, pulls = self.model, np.zeros(self.model.nbody)
        for a in np.flatnonzero(model.actuator_trntype == TRANSMISSION.BODY).tolist():
            if not np.isfinite(most := force_range(model, a)[1] * enabled(model, a)):
                raise InputError(
                    f"adhesion: the actuator {model.actuator(a).name!r} has no limit; give a value"
                )
            pulls[model.actuator_trnid[a, 0]] += max(most, 0.0)
        if hasattr(model, "geom_adhesion"):
            model.geom_adhesion[:] *= self.options["physics_from_file"]
        in_file = pulls[model.geom_bodyid[self.geoms]]
        found = self._values("adhesion", self.links, in_file, True).tolist()
        return {link: pull for link, pull, own in zip(self.links, found, in_file, strict=True) if pull or own}

    def contact_stiffness(self, object_mass: float | None) -> dict[str, float]:
        model, geoms, setting = self.model, self.geoms, self.options.get("contact_stiffness")
        if object_mass is None and (
            setting == FILE or (isinstance(setting, dict) and FILE in setting.values())
        ):
            raise InputError(
                "contact_stiffness: MuJoCo's contacts are as stiff as the bodies are heavy; "
                "give the object's mass too, or a stiffness in N/m"
            )
        lightness = model.body_invweight0[-1, 0] + model.body_invweight0[model.geom_bodyid[geoms], 0]
        in_file = full_stiffness(model, model.geom_solref[geoms], model.geom_solimp[geoms]) / lightness
        found = self._values("contact_stiffness", self.links, in_file, True, 0 * in_file).tolist()
        return {link: stiffness for link, stiffness in zip(self.links, found, strict=True) if stiffness}

    def _values(
        self, key: str, names: Sequence[str], in_file: Array, shared: Any, unset: Array | None = None
    ) -> Array:
        """Return a setting's value for each name. One number for all goes to those that are `shared`."""
        setting = self.options.get(key, {})
        by_name = setting if isinstance(setting, dict) else {OTHERS: setting}
        rest, unset = (
            by_name.get(OTHERS),
            in_file * self.options["physics_from_file"] if unset is None else unset,
        )
        found = (
            np.where(shared, rest, unset) if isinstance(rest, float) else in_file if rest else unset
        ) + 0.0
        for k, name in enumerate(names if by_name else ()):
            if name in by_name:
                found[k] = in_file[k] if by_name[name] == FILE else by_name[name]
        if setting == FILE and not in_file.any():
            self.notes.append(
                f"{key} is to come from the hand's file, which states none; give a value instead"
            )
        return found

    def _middle_of_shapes(self, body: int) -> Array:
        parts = [part for part in self.hand._parts if self.model.geom_bodyid[part.geom] == body]
        centres = np.empty((len(parts), 3))
        for centre, part in zip(centres, parts, strict=True):
            mujoco.mju_rotVecQuat(centre, part.centre, self.model.geom_quat[part.geom])
            centre += self.model.geom_pos[part.geom]
        return np.average(centres, axis=0, weights=[part.radius**3 for part in parts])


def _rewire(model: Any, wiring: Wiring, stiffness: float, span: tuple[float, float]) -> None:
    """Make an actuator a servo whose control is its target, or with no stiffness a motor whose control is its
    effort."""
    members, first = wiring.members, wiring.members[0]
    model.actuator_gainprm[members], model.actuator_biasprm[members] = 0.0, 0.0
    model.actuator_gaintype[members], model.actuator_biastype[members] = GAIN.FIXED, BIAS.AFFINE
    model.actuator_dyntype[members], model.actuator_actnum[members], model.actuator_actadr[members] = (
        DYNAMICS.NONE,
        0,
        -1,
    )
    model.actuator_gainprm[first, 0], model.actuator_biasprm[first, 1] = stiffness or 1.0, -stiffness
    if wiring.coordinate >= 0:
        model.actuator_gear[output_addresses(model)[first], 0] = wiring.sign
    model.actuator_ctrllimited[control_addresses(model)[first]] = 0
    model.actuator_forcelimited[first] = np.isfinite(span).any()
    model.actuator_forcerange[first] = np.clip(span, -values.LARGEST_NUMBER, values.LARGEST_NUMBER)


def _link_names(model: Any) -> list[str]:
    return [name_of(model, "body", k) for k in range(model.nbody - 1)]  # the last body is the object


def _spellings(hand: Hand, kind: str) -> dict[str, str]:
    """Return what can be named in a setting: each spelling, with the name that it stands for."""
    if kind == "actuator":
        return {a.joint: a.name for a in hand.actuators if a.joint} | {a.name: a.name for a in hand.actuators}
    if kind == "link":
        return {name: name for name in _link_names(hand._mechanism.model)}
    return {name: name for name in (hand.joints if kind == "joint" else hand._mechanism.coordinates)}


def _by_name(key: str, setting: Any, kind: str, names: Mapping[str, str]) -> dict[str, float | str]:
    found: dict[str, float | str] = {}
    for written, value in setting.items() if isinstance(setting, Mapping) else [(OTHERS, setting)]:
        if (name := str(written)) != OTHERS and name not in names:
            raise InputError(f"{key}: {unknown_name(kind, name, names)}")
        field, name = key if name == OTHERS else f"{key} of {name!r}", names.get(name, OTHERS)
        if name in found:
            raise InputError(f"{field} is given twice; keep one")
        if isinstance(value, str) and value != FILE:
            raise InputError(f"{field} must be a number or {FILE!r}, not {value!r}")
        read = values.positive if key == "contact_stiffness" else values.non_negative
        found[name] = FILE if isinstance(value, str) else read(value, field)
    return dict(sorted(found.items()))
