"""From a hand, an object and a pose to a grasp."""

import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from passivegrasp.engines import clock
from passivegrasp.hands.body import Body, as_body
from passivegrasp.hands.hand import Hand, as_hand
from passivegrasp.hands.mechanism.joint_values import named_values
from passivegrasp.hands.pose import Pose, as_pose
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.scenes.importing.grip_force import torque_for
from passivegrasp.scenes.importing.options import ImportOptions
from passivegrasp.scenes.importing.physics import Setting
from passivegrasp.scenes.importing.preparing import prepare
from passivegrasp.scenes.importing.steps import Import, motion_between
from passivegrasp.scenes.scene import Scene
from passivegrasp.text.decoding import FilePath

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
        scene: The hand and the object with contacts that move, which `hold` follows; None if `grasp` is.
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
    scene: Scene | None = field(default=None, repr=False, compare=False)


def import_report(
    hand: Hand | FilePath,
    body: Body | FilePath,
    *,
    joints: Mapping[str, float] | ArrayLike | None = None,
    degrees: bool = False,
    pose: Pose | ArrayLike | None = None,
    hand_pose: Pose | ArrayLike | None = None,
    scale: float = 1.0,
    friction: float | None = None,
    mass: float | None = None,
    density: float | None = None,
    center_of_mass: ArrayLike | None = None,
    close: bool = False,
    settle: bool = False,
    torque: float | None = None,
    grip_force: float | None = None,
    balanced: bool = False,
    torques: Mapping[str, float] | None = None,
    geared: bool = False,
    backdrivable: bool = False,
    servo_stiffness: Setting = None,
    spring_stiffness: Setting = None,
    joint_friction: Setting = None,
    link_mass: Setting = None,
    gravity: ArrayLike | None = None,
    torsional_friction: Setting = None,
    adhesion: Setting = None,
    contact_stiffness: Setting = None,
    gaps: bool = True,
    physics_from_file: bool = True,
    contact_tolerance: float = 1e-3,
    max_contacts: int = 12,
    normal_uncertainty_deg: float | None = None,
    meshes: bool = True,
    name: str | None = None,
) -> ImportReport:
    """Put a hand on an object, and return the grasp with what was found on the way.

    The hand has the servos, springs, friction and limits that its file states. A plain motor, and each joint
    of a URDF, is geared. Each option from `servo_stiffness` to `contact_stiffness` takes one number for all,
    `"file"` for what the hand's file states, or a mapping from names to either, in which `"*"` stands for the
    rest.

    Args:
        hand: A `Hand`, the path of a URDF or MJCF file, or a shipped name.
        body: A `Body`, the path of a mesh, or text such as `"sphere:0.03"`, in m.
        joints: Values in rad or m, by name or in the order of `hand.joints`. The rest are zero.
        degrees: Whether the joints' angles are in degrees.
        pose: The object's, as a `Pose` or a 4 by 4 matrix.
        hand_pose: The hand's. The grasp is in the frame that both poses are given in.
        scale: Of the object; 0.001 for a mesh in millimetres.
        friction: The coefficient between hand and object. By default the file's, or else 0.5.
        mass: Of the object, in kg.
        density: In kg/m³, in place of the mass.
        center_of_mass: In m, in the scaled object's frame; by default that of uniform density.
        close: Whether to close the fingers until they touch. The object stays where it is.
        settle: Whether the fingers then move the object until all is at rest.
        torque: One size of command for all closing actuators, each in its closing direction, in N m or N.
        grip_force: In N, in place of `torque`: that of the jaw or finger which presses hardest, at rest.
        balanced: Whether to use commands that squeeze with no net wrench, with `torque` as the largest.
        torques: Signed commands by name, which take precedence.
        geared: Whether all motors are the paper's, which cannot be driven backwards, even the file's servos.
        backdrivable: Whether the closing motors give way to a larger load, as direct drives do.
        servo_stiffness: Makes actuators position servos, with this effort for each rad or m of travel.
        spring_stiffness: Of joints' and tendons' springs, in the same units.
        joint_friction: In N m or N.
        link_mass: In kg.
        gravity: Down, in the grasp's frame. It acts once it or a mass is given; by default along −z.
        torsional_friction: By link: the most moment about the normal for each newton of pressure, in m.
        adhesion: By link, in N.
        contact_stiffness: By link, in N/m.
        gaps: Whether each contact keeps its measured gap. If not, the first-order grasp has none.
        physics_from_file: Whether to take what the file states. If not, the hand is the paper's: geared and
            rigid.
        contact_tolerance: The widest gap that counts as a contact, in m.
        max_contacts: Patches are thinned to keep to this many points.
        normal_uncertainty_deg: How far each contact normal may be off. By default, proved queries answer
            for the worse of 0° and 2.5°.
        meshes: Whether to keep the posed hand and object, for drawing.
        name: Of the grasp.

    Returns:
        The grasp, its scene, the final pose and the warnings, as data.

    Raises:
        InputError: If a file cannot be read, or an option cannot be used.
    """
    options = dict(locals())
    notes: list[str] = []
    frame, object_pose = as_pose(hand_pose, "hand_pose"), as_pose(pose, "pose")
    hand, body = as_hand(hand), as_body(body).scaled(scale)
    if grip_force is not None:
        if torque is not None:
            raise InputError("give the torque or the grip force, not both")
        options.update(hand=hand, body=body, scale=1.0, grip_force=None)
        again = partial(import_report, **options)
        if close and (closed := again(settle=False, meshes=False)).grasp and closed.grasp.penetration:
            raise InputError(
                f"grip_force: the hand lies {1000 * closed.penetration:.3g} mm inside the object; move the "
                "object out of the palm, or open the fingers"
            )
        return again(torque=torque_for(grip_force, hand, lambda size: again(torque=size, meshes=False).grasp))
    assembly, squeeze = prepare(
        hand, body, options, (frame.inverse() @ object_pose).apply(body.center), notes
    )
    steps = Import(assembly, frame, assembly.qpos(hand._mechanism.reference, object_pose), squeeze, notes)
    steps.start(named_values(hand._mechanism, joints, degrees, notes), close)
    return finished(steps, close, settle, meshes)


def finished(steps: Import, close: bool, settle: bool, meshes: bool) -> ImportReport:
    """Take an import that has started through its other steps."""
    assembly, hand, notes = steps.assembly, steps.hand, steps.notes
    if close:
        steps.close()
    before, settled = assembly.object_pose(steps.qpos), steps.settle() if settle else None
    scene, grasp, found = steps.state(notes, meshes)
    after = assembly.object_pose(steps.qpos)
    shift, turn = motion_between(before, after, assembly.centre) if settled else (0.0, 0.0)
    return ImportReport(
        grasp=grasp,
        penetration=max(found.depths.values(), default=0.0),
        near_misses=found.near_misses,
        warnings=tuple(dict.fromkeys(notes)),
        joints=dict(zip(hand.joints, assembly.joint_values(steps.qpos).tolist(), strict=True)),
        pose=after,
        settled=settled,
        shift=shift,
        turn_deg=turn,
        scene=scene if grasp else None,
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


@clock.loaded_once
def warm_up() -> None:
    """Load or compile all that an import needs."""
    import_report(
        "gripper",
        "box:0.03,0.03,0.03",
        pose=Pose((0, 0, 0.06)),
        close=True,
        settle=True,
        torque=5,
        meshes=False,
    )


# Type checkers read the keywords from `ImportOptions`, and `help` from here.
vars(import_grasp)["__signature__"] = inspect.signature(import_report).replace(return_annotation=Grasp)
