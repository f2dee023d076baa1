"""Propose grasps of an object by a hand, and rank them."""

from passivegrasp.planning.planner import plan
from passivegrasp.planning.result import PlannedGrasp, PlanResult
from passivegrasp.planning.squeezing import SqueezeResult, squeeze

__all__ = ["PlanResult", "PlannedGrasp", "SqueezeResult", "plan", "squeeze"]
