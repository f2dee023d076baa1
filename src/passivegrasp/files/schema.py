"""The keys of a grasp file. `make schema` writes the shipped JSON Schema from them."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from passivegrasp.files.validation import Entry, Name, Number, Three
from passivegrasp.model.consistency import MOST
from passivegrasp.model.parts import DRIVE_TYPES, JOINT_TYPES
from passivegrasp.text.atomic import write_text
from passivegrasp.text.units import UNITS

GRASP_FORMAT = "passivegrasp/3"
READ_FORMATS = ("passivegrasp/1", "passivegrasp/2", GRASP_FORMAT)
SCHEMA_PATH = Path(__file__).parent.parent / "data" / "grasp.schema.json"


def _key(description: str, default: Any = ..., **schema: Any) -> Any:
    """Declare a key. The model checks the values, so `schema` only tells editors the same rules."""
    return Field(default, description=description, json_schema_extra=schema)


def _parts(key: str, description: str, default: Any = ()) -> Any:
    return Field(default, description=description, max_length=MOST[key])


def _unit(quantity: str, description: str) -> Any:
    return _key(description, None, examples=list(UNITS[quantity]))


def _empty_if_null(value: Any) -> Any:
    return [] if value is None else value


_MayBeNull = BeforeValidator(_empty_if_null)  # as YAML reads a key with nothing after it
_Choice = Annotated[str, AfterValidator(lambda word: word.strip().lower())]
_Weights = dict[Name, Number] | None
_Points = list[Three] | None
_Wrench = Annotated[list[Number], Field(min_length=3, max_length=6)] | None


class UnitsEntry(Entry):
    """The units of the file's numbers. Each defaults to SI."""

    length: str | None = _unit("length", "Of positions, origins, gaps, travel and tendons' moment arms.")
    force: str | None = _unit("force", "Of forces, and of the commands of prismatic joints and tendons.")
    torque: str | None = _unit("torque", "Of torques, and of the commands of other joints and drives.")
    mass: str | None = _unit("mass", "Of the mass.")
    angle: str | None = _unit("angle", "Of normal_uncertainty.")


class ContactEntry(Entry):
    """A point contact with Coulomb friction, or a flat pad."""

    name: Name
    position: Three | None = _key("The point of contact. A pad has corners in its place.", None)
    corners: _Points = _key("Of a flat pad's convex area. Each becomes a contact: name/1, name/2, ...", None)
    outline: _Points = _key("Points round a pad's true area, if its corners only stand for it.", None)
    normal: Three = _key("Points into the object. Its length does not matter.")
    friction: Number = _key("The coefficient of friction.", minimum=0)
    joint: Name | None = _key("The last joint before the touching link; null for the palm.", None)
    max_force: Number | None = _key("The most normal force that the contact may bear.", None, minimum=0)
    stiffness: Number | None = _key("Along the normal, as force per length.", None, exclusiveMinimum=0)
    gap: Number | None = _key("The distance to the object; negative if pressed in.", None)
    torsional_friction: Number | None = _key(
        "The most moment about the normal for each unit of normal force: a length.", None, minimum=0
    )
    adhesion: Number | None = _key("A constant pull on the object.", None, minimum=0)
    rubs_at: Three | None = _key("The point at which the friction acts. The default is position.", None)


class JointEntry(Entry):
    """A joint, in the pose of the grasp."""

    name: Name
    type: _Choice = _key("How the joint moves.", "revolute", enum=list(JOINT_TYPES))
    origin: Three = _key("A point on the axis.")
    axis: Three = _key("The direction of positive motion. Its length does not matter.")
    parent: Name | None = _key("The joint before this one; null at the palm.", None)
    torque: Number | None = _key("The command of the joint's own geared motor. Zero locks it.", None)
    max_torque: Number | None = _key("The most that the motor or joint may bear.", None, minimum=0)
    friction: Number | None = _key("The effort with which the joint rubs.", None, minimum=0)
    bias: Number | None = _key("A constant effort, such as the weight of the links beyond.", None)


class DriveEntry(Entry):
    """A transmission, whose effort gives each joint its moment arm times that effort."""

    name: Name
    type: _Choice = _key("The drive's law.", "nonbackdrivable", enum=list(DRIVE_TYPES))
    arms: dict[Name, Number] = _key("The moment arm at each joint, by name.")
    command: Number = _key("The commanded effort.", 0.0)
    max_effort: Number | None = _key("The most effort that the drive may bear, or a servo gives.", None)
    min_effort: Number | None = _key("A servo's lowest effort. The default is -max_effort.", None)
    stiffness: Number | None = _key("A servo's or a spring's effort per travel.", None, minimum=0)
    gap: Number | None = _key("The travel that is left before a stop.", None, minimum=0)


class TermsEntry(Entry):
    """The weights of a sum of an equilibrium's quantities."""

    normal_force: _Weights = _key("By contact.", None)
    force: dict[Name, Three] | None = _key("By contact, for the three components of its force.", None)
    torque: _Weights = _key("By joint.", None)
    effort: _Weights = _key("By drive, or by joint with its own motor.", None)
    command: _Weights = _key("By drive, or by joint with its own motor.", None)
    wrench: _Wrench = _key("For the load's force and moment.", None)
    object_motion: _Wrench = _key("For the object's virtual shift and rotation.", None)


class LimitEntry(Entry):
    """An inequality that every equilibrium must keep: at_least <= terms <= at_most."""

    name: Name
    terms: TermsEntry
    at_most: Number | None = None
    at_least: Number | None = None


class HandEntry(Entry):
    """What a robot must do to make the grasp. No answer depends on it."""

    position: Three = _key("Of the hand's frame.")
    wxyz: Annotated[list[Number], Field(min_length=4, max_length=4)] = _key("Its rotation, as a quaternion.")
    joints: dict[Name, Number] = _key("All joint values, always in rad or m.")
    commands: dict[Name, Number] = _key("All actuators' efforts, always in N m or N.")
    approach: Three | None = _key("The direction along which the open hand arrives.", None)
    pregrasp: _Weights = _key("All joint values when the hand is open, always in rad or m.", None)
    controls: list[dict[Name, Number]] | None = _key(
        "The stages from open to squeezed, each with every actuator's control. No unit is converted.", None
    )


class GraspFile(Entry):
    """A grasp for passivegrasp. All vectors are in one frame."""

    json_schema: str | None = Field(None, alias="$schema", description="For editors; not read.")
    format: Literal["passivegrasp/1", "passivegrasp/2", "passivegrasp/3"]
    name: Name | None = None
    units: UnitsEntry | None = None
    center_of_mass: Three | None = _key("Moments are taken about it. The default is the origin.", None)
    mass: Number | None = _key("Lets a load be given as gravity.", None, exclusiveMinimum=0)
    gravity: Three | None = _key("The direction of gravity. Its length does not matter.", None)
    normal_uncertainty_deg: Number | None = _key("In degrees. The default is 0.", None, minimum=0)
    normal_uncertainty: Number | None = _key("The same in units.angle, which it needs.", None, minimum=0)
    normal_doubt_deg: Number | None = _key(
        "Answers are for the worse of this uncertainty and none, unless one is stated.", None, minimum=0
    )
    max_shift: Number | None = _key("The furthest that proofs let the object move.", None, exclusiveMinimum=0)
    max_turn_deg: Number | None = _key("The furthest that they let it turn.", None, exclusiveMinimum=0)
    max_joint_turn_deg: Number | None = _key("The same for each revolute joint.", None, exclusiveMinimum=0)
    penetration: Number | None = _key("How deep the hand lay inside the object.", None, minimum=0)
    hand: HandEntry | None = None
    joints: Annotated[list[JointEntry], _MayBeNull] = _parts("joints", "None for a fixture.")
    contacts: Annotated[list[ContactEntry], _MayBeNull] = _parts("contacts", "Where the hand touches.", ...)
    drives: Annotated[list[DriveEntry], _MayBeNull] = _parts("drives", "Tendons, couplings and stops.")
    limits: Annotated[list[LimitEntry], _MayBeNull] = _parts("limits", "Linear inequalities.")
    meshes: str | None = _key("The file of meshes to draw, relative to this one.", None)
    scene: str | None = _key(
        "The file of the grasp's MuJoCo scene, relative to this one; or that scene, packed.", None
    )
    scene_of: str | None = _key("Identifies the grasp that the scene was saved with.", None)


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a grasp file."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **GraspFile.model_json_schema()}


def write_schema() -> None:
    """Bring the shipped JSON Schema up to date."""
    write_text(SCHEMA_PATH, json.dumps(json_schema(), indent=2) + "\n")
