"""From a hand, an object and a pose to a grasp."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

import passivegrasp as pg
from passivegrasp.engines.local.following.moving.stages import Stages
from passivegrasp.files.mistakes import small_angle
from passivegrasp.files.text.decoding import FilePath
from passivegrasp.hands.body import Body, as_body
from passivegrasp.hands.closing.hand_stages import Setup
from passivegrasp.hands.hand import Hand, as_hand
from passivegrasp.hands.import_options import ImportOptions, PhysicsOptions
from passivegrasp.hands.import_steps import GraspOptions, Import, Squeeze, motion_between
from passivegrasp.hands.mechanism.commands import named_commands
from passivegrasp.hands.mechanism.joint_values import named_values
from passivegrasp.hands.physics import Setting, resolve_physics
from passivegrasp.hands.placement import Placement
from passivegrasp.hands.pose import Pose, as_pose
from passivegrasp.model import values
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.model.grasp import STANDARD_GRAVITY, Grasp

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, kw_only=True)
class ImportReport:
    """A grasp, and what was found on the way to it.

    Attributes:
        grasp: None if nothing touches; the last of the `warnings` then says why.
        penetration: The deepest overlap, in m.
        near_misses: The gap of each link that almost touches, in m.
        warnings: Doubts about the input, in words.
        joints: The joint values after any closing and settling, in rad or m.
        pose: The object's pose after those, in the grasp's frame.
        settled: Whether the object came to rest in the hand; None if `settle` was not asked for.
        shift: How far settling moved the centre of mass, in m.
        turn_deg: By how much settling turned the object.
    """

    grasp: Grasp | None = field(repr=False)
    penetration: float
    near_misses: dict[str, float]
    warnings: tuple[str, ...]
    joints: dict[str, float]
    pose: Pose
    settled: bool | None = None
    shift: float = 0.0
    turn_deg: float = 0.0
    _stages: Callable[[], Stages] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def scene(self) -> "pg.Scene | None":
        """The same grasp as a `Scene`, for `hold` with contacts that move on the true surfaces.

        Its base is the object's weight if `mass` and `gravity` were given, and otherwise zero. It is None if
        `grasp` is.
        """
        return None if self.grasp is None or self._stages is None else pg.Scene._of(self._stages())

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("scene", "_stages")}


def import_report(
    hand: Hand | FilePath,
    body: Body | FilePath,
    *,
    joints: Mapping[str, float] | ArrayLike | None = None,
    degrees: bool = False,
    pose: Pose | ArrayLike | None = None,
    hand_pose: Pose | ArrayLike | None = None,
    scale: float = 1.0,
    friction: float = 0.5,
    mass: float | None = None,
    density: float | None = None,
    center_of_mass: ArrayLike | None = None,
    close: bool = False,
    settle: bool = False,
    torque: float | None = None,
    balanced: bool = False,
    torques: Mapping[str, float] | None = None,
    backdrivable: bool = False,
    servo_stiffness: Setting = None,
    spring_stiffness: Setting = None,
    joint_friction: Setting = None,
    link_mass: Setting = None,
    gravity: ArrayLike | None = None,
    torsional_friction: Setting = None,
    adhesion: Setting = None,
    contact_stiffness: Setting = None,
    gaps: bool = False,
    physics_from_file: bool = False,
    contact_tolerance: float = 1e-3,
    max_contacts: int = 12,
    normal_uncertainty_deg: float = 2.5,
    meshes: bool = True,
    name: str | None = None,
) -> ImportReport:
    """Put a hand on an object, and return the grasp with what was found on the way.

    Each option from `servo_stiffness` to `contact_stiffness` takes one number for all, `"file"` for what the
    hand's file states, or a mapping from names to either, in which `"*"` stands for the rest.

    Args:
        hand: A `Hand`, the path of a URDF or MJCF file, or a shipped name.
        body: A `Body`, the path of a mesh, or text such as `"sphere:0.03"`, in m.
        joints: Values in rad or m, by name or in the order of `hand.joints`. The rest are zero.
        degrees: Whether the joints' angles are in degrees.
        pose: The object's, as a `Pose` or a 4 by 4 matrix.
        hand_pose: The hand's. The grasp is in the frame that both poses are given in.
        scale: Of the object; 0.001 for a mesh in millimetres.
        friction: The coefficient between hand and object.
        mass: Of the object, in kg.
        density: In kg/m³, in place of the mass.
        center_of_mass: In m, in the scaled object's frame; by default that of uniform density.
        close: Whether to close the fingers until they touch. The object stays where it is.
        settle: Whether the fingers then move the object until all is at rest.
        torque: One size of command for all closing actuators, each in its closing direction, in N m or N.
        balanced: Whether to use commands that squeeze with no net wrench, with `torque` as the largest.
        torques: Signed commands by name, which take precedence.
        backdrivable: Whether the closing motors give way to a larger load, as direct drives do.
        servo_stiffness: Makes actuators position servos, with this effort for each rad or m of travel.
        spring_stiffness: Of joints' and tendons' springs, in the same units.
        joint_friction: In N m or N.
        link_mass: In kg. The links' weight then acts on the joints.
        gravity: Down, in the grasp's frame; by default −z.
        torsional_friction: By link: the most moment about the normal for each newton of pressure, in m.
        adhesion: By link, in N.
        contact_stiffness: By link, in N/m.
        gaps: Whether each contact keeps its measured gap, in place of zero.
        physics_from_file: Whether to take all of those that the hand's file states.
        contact_tolerance: The widest gap that counts as a contact, in m.
        max_contacts: Patches are thinned to keep to this many points.
        normal_uncertainty_deg: How far each contact normal may be off.
        meshes: Whether to keep the posed hand and object, for drawing.
        name: Of the grasp.

    Returns:
        The grasp, its scene, the final pose and the warnings, as data.

    Raises:
        InputError: If a file cannot be read, or an option cannot be used.
    """
    laws = {key: value for key, value in locals().items() if key in PhysicsOptions.__annotations__}
    notes = list(small_angle(values.uncertainty(normal_uncertainty_deg), "normal_uncertainty_deg"))
    friction, size = values.non_negative(friction, "friction"), command_size(torque, balanced)
    frame, object_pose = as_pose(hand_pose, "hand_pose"), as_pose(pose, "pose")
    hand, body = as_hand(hand), as_body(body).scaled(scale)
    tolerance = widest_gap(contact_tolerance, hand)
    mass = object_mass(body, mass, density, notes)
    setup = mechanics(hand, body, frame, center_of_mass, mass, friction, backdrivable, laws, notes)
    squeeze = Squeeze(size, balanced, named_commands(hand.actuators, torques, notes))
    name = f"{hand.name} holding {body.name}" if name is None else name
    stating = GraspOptions(name, tolerance, max_contacts, normal_uncertainty_deg, meshes)
    steps = Import(
        Placement(hand, body._shape, frame.inverse() @ object_pose), setup, squeeze, stating, notes
    )
    steps.start(named_values(hand._mechanism, joints, degrees, notes), close)
    if close:
        steps.close()
    before, settled = steps.pose, steps.settle() if settle else None
    grasp, found = steps.state(notes, meshes)
    shift, turn = motion_between(before, steps.pose, setup.local_centre) if settled else (0.0, 0.0)
    return ImportReport(
        grasp=grasp,
        penetration=max(found.depths.values(), default=0.0),
        near_misses=found.near_misses,
        warnings=tuple(notes),
        joints=dict(zip(hand.joints, steps.q.tolist(), strict=True)),
        pose=steps.pose,
        settled=settled,
        shift=shift,
        turn_deg=turn,
        _stages=steps.stages,
    )


def import_grasp(hand: Hand | FilePath, body: Body | FilePath, **options: "Unpack[ImportOptions]") -> Grasp:
    """Put a hand on an object, and return the grasp.

    Args:
        hand: A `Hand`, the path of a URDF or MJCF file, or a shipped name.
        body: A `Body`, the path of a mesh, or text such as `"sphere:0.03"`, in m.
        **options: Those of `import_report`, in SI units.

    Returns:
        The grasp, in the frame that `pose` and `hand_pose` are given in.

    Raises:
        InputError: If a file cannot be read, an option cannot be used, or nothing touches.

    Warns:
        GraspWarning: For each doubt about the input.
    """
    report = import_report(hand, body, **options)
    for message in report.warnings[: None if report.grasp else -1]:
        warnings.warn(message, GraspWarning, stacklevel=2)
    if report.grasp is None:
        raise InputError(report.warnings[-1])
    return report.grasp


# Type checkers read the keywords from `ImportOptions`, and `help` from here.
vars(import_grasp)["__signature__"] = inspect.signature(import_report).replace(return_annotation=Grasp)


def mechanics(
    hand: Hand,
    body: Body,
    frame: Pose,
    center_of_mass: ArrayLike | None,
    mass: float | None,
    friction: float,
    backdrivable: bool,
    laws: Mapping[str, Any],
    notes: list[str],
) -> Setup:
    """Return the checked mechanics of an import. `laws` has the `PhysicsOptions`."""
    mechanism, base = hand._mechanism, np.zeros(6)
    centre = (
        body.center if center_of_mass is None else np.array(values.vector(center_of_mass, "center_of_mass"))
    )
    physics = resolve_physics(hand, ~mechanism.wrist & ~mechanism.props, laws, mass, notes)
    if mass is not None and laws.get("gravity") is not None:
        base[:3] = mass * STANDARD_GRAVITY * np.array(values.unit_vector(laws["gravity"], "gravity"))
    held = (mechanism.wrist & ~mechanism.driven) | mechanism.props | mechanism.pinned
    return Setup(body, centre, mass, frame, physics, friction, backdrivable, held, base)


def command_size(torque: Any, balanced: bool) -> float:
    """Return the checked size of the closing commands."""
    if balanced and torque is None:
        raise InputError("balanced commands need their peak; give the torque too")
    if isinstance(torque, Mapping):
        raise InputError("torque is one size for all closing actuators; commands by name go in `torques`")
    size = 0.0 if torque is None else values.number(torque, "torque")
    if size < 0:
        raise InputError(
            f"a torque of {size:g} would open the hand; give {-size:g}, as the signs are found for you"
        )
    return size


def widest_gap(contact_tolerance: Any, hand: Hand) -> float:
    """Return the checked contact tolerance."""
    gap = values.non_negative(contact_tolerance, "contact_tolerance")
    if gap > 0.25 * hand._size:
        raise InputError(f"contact_tolerance is in metres; for {gap:g} mm, write {gap / 1000:g}")
    return gap


def object_mass(body: Body, mass: float | None, density: float | None, notes: list[str]) -> float | None:
    """Return the object's mass, if it or its density is given."""
    if density is None:
        return None if mass is None else values.positive(mass, "mass")
    if mass is not None:
        raise InputError("give the mass or the density, not both")
    if body.volume is None:
        raise InputError(f"{body.name!r} is too open to have a volume; give its mass instead of a density")
    if values.positive(density, "density") < 10:
        notes.append(f"density is in kg/m³; for {density:g} g/cm³, write {1000 * density:g}")
    if body._holes > 0.05:
        notes.append(
            f"{body.name!r} is an open mesh; its mass is that of the solid with flat lids on its holes"
        )
    return density * body.volume
