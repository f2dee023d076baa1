"""The grasps that ship with the package."""

from passivegrasp.files.grasp_file import load
from passivegrasp.files.shipped import DATA
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.grasp import Grasp

GRASPS = {
    "package": "two fingers envelop a package, in a plane (from the paper)",
    "package_offset": "the same with offset contacts, which can wedge (from the paper)",
    "package_skewed": "the same with a skewed object, which wedges robustly (from the paper)",
    "cube": "three fingertips hold a cube (from the paper)",
    "barrett": "a BarrettHand holds a box",
}


def example(name: str) -> Grasp:
    """Return a shipped grasp.

    Args:
        name: `package`, `package_offset`, `package_skewed`, `cube` or `barrett`.

    Returns:
        The grasp, in SI units.

    Raises:
        InputError: If there is no such grasp.
    """
    if not isinstance(name, str) or name not in GRASPS:
        raise InputError(unknown_name("example", name, GRASPS))
    return load(DATA / "grasps" / f"{name}.json")
