"""How an object is lost, in words."""

import numpy as np

from passivegrasp.model.values import Array
from passivegrasp.queries.hold_result import HoldResult


def failure_in_words(lost: HoldResult) -> str | None:
    """Say whether the object slides or turns at the end of a followed path, and along or about what."""
    if lost.status != "lost" or len(lost.path) < 2 or "the object" not in (lost.reason or ""):
        return lost.reason if lost.status in ("lost", "never") else None
    last, points = lost.path[-1], np.array([contact.position for contact in lost.grasp.contacts])
    held = next((point for point in reversed(lost.path) if point.load < lost.load), lost.path[0])
    turn, middle = last.turn - held.turn, points.mean(axis=0)
    slide = last.shift - held.shift + np.cross(turn, middle - lost.grasp.center_of_mass)
    if np.linalg.norm(turn) * np.linalg.norm(points - middle, axis=1).max() > np.linalg.norm(slide):
        return f"it turns in the hand about {_direction(turn)}"
    return f"it slides out along {_direction(slide)}"


def _direction(vector: Array) -> str:
    unit = vector / np.linalg.norm(vector)
    if abs(unit[axis := int(np.abs(unit).argmax())]) > 0.995:
        return "+-"[int(unit[axis] < 0)] + "xyz"[axis]
    return "(" + ", ".join(f"{value + 0.0:g}" for value in unit.round(2)) + ")"
