"""From a hand and an object, or from a running simulation, to a grasp."""

from passivegrasp.hands.body import Body
from passivegrasp.hands.hand import Hand, load_hand
from passivegrasp.hands.importing import ImportReport, import_grasp, import_report
from passivegrasp.hands.pose import Pose
from passivegrasp.hands.simulation import from_mujoco

__all__ = [
    "Body",
    "Hand",
    "ImportReport",
    "Pose",
    "from_mujoco",
    "import_grasp",
    "import_report",
    "load_hand",
]
