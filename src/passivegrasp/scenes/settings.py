"""What a scene says beyond its MuJoCo model. A saved scene keeps it as a custom text of the MJCF."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import mujoco

from passivegrasp.model.errors import InputError

SCENE_FORMAT = "passivegrasp-scene/1"
GIVE = 3e-5  # m: how far the largest command presses a firm contact in
TEXT_NAME = "passivegrasp"


@dataclass(frozen=True, kw_only=True)
class ImportSettings:
    """An import has firm contacts on true surfaces. The last five say how its first-order grasp is stated.

    Attributes:
        firmness: The stiffness of a contact, in N/m.
        hand_size: In m.
        mass: The object's, if the user gave one.
        contact_stiffness: By link, where it is another.
        adhesion: By link, in N.
    """

    firmness: float
    hand_size: float
    mass: float | None = None
    contact_stiffness: Mapping[str, float] = field(default_factory=dict)
    adhesion: Mapping[str, float] = field(default_factory=dict)
    name: str = "grasp"
    contact_tolerance: float = 1e-3
    max_contacts: int = 12
    normal_uncertainty_deg: float | None = None
    gaps: bool = True


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`body` names the object's body and `label` the object. `geared` names actuators."""

    body: str | None = None
    label: str | None = None
    geared: tuple[str, ...] = ()
    imported: ImportSettings | None = None
    applied: Mapping[str, list[float]] = field(default_factory=dict)  # forces, which a keyframe cannot hold

    def to_text(self) -> str:
        return json.dumps({"format": SCENE_FORMAT} | asdict(self))


def stored_settings(model: Any) -> Settings:
    """Return the settings that a saved scene has, or the defaults for any other model."""
    index = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_TEXT, TEXT_NAME)
    if index < 0:
        return Settings()
    from pydantic import TypeAdapter

    try:
        stated = json.loads(bytes(model.text_data)[model.text_adr[index] :].partition(b"\0")[0])
        if (written := stated.pop("format")) != SCENE_FORMAT:
            raise ValueError(f"its format is {written!r}, and this release reads {SCENE_FORMAT!r}")
        return TypeAdapter(Settings).validate_python(stated)
    except (ValueError, KeyError, AttributeError, TypeError) as error:
        raise InputError(
            f"the custom text {TEXT_NAME!r} cannot be read: {' '.join(str(error).split())[:200]}. "
            "Save the scene again, or remove that text to use MuJoCo's own contacts"
        ) from None
