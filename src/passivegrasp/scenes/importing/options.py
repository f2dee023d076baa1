"""The keywords of an import, for type checkers and for the code that passes them on."""

from collections.abc import Mapping
from typing import TypedDict

from numpy.typing import ArrayLike

from passivegrasp.hands.pose import Pose
from passivegrasp.scenes.importing.physics import Setting


class PhysicsOptions(TypedDict, total=False):
    """What overrides the hand's file. `import_report` describes each."""

    servo_stiffness: Setting
    spring_stiffness: Setting
    joint_friction: Setting
    link_mass: Setting
    gravity: ArrayLike | None
    torsional_friction: Setting
    adhesion: Setting
    contact_stiffness: Setting
    gaps: bool
    physics_from_file: bool
    geared: bool


class ImportOptions(PhysicsOptions, total=False):
    """All the keywords of `import_report`."""

    joints: Mapping[str, float] | ArrayLike | None
    degrees: bool
    pose: Pose | ArrayLike | None
    hand_pose: Pose | ArrayLike | None
    scale: float
    friction: float | None
    mass: float | None
    density: float | None
    center_of_mass: ArrayLike | None
    close: bool
    settle: bool
    torque: float | None
    grip_force: float | None
    balanced: bool
    torques: Mapping[str, float] | None
    backdrivable: bool
    contact_tolerance: float
    max_contacts: int
    normal_uncertainty_deg: float | None
    meshes: bool
    name: str | None
