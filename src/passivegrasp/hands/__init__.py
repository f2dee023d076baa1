"""Hands and objects as people have them in files. This package only reads; `scenes` moves them."""

from passivegrasp.hands.body import Body
from passivegrasp.hands.hand import Hand, load_hand
from passivegrasp.hands.pose import Pose

__all__ = ["Body", "Hand", "Pose", "load_hand"]
