"""The fast engine: a local solve, and one tree of relaxations behind it."""

from passivegrasp.engines.tree.engine import check, max_load, optimal_commands, warm_up
from passivegrasp.engines.tree.following import safe_load
from passivegrasp.engines.tree.polishing import polish

__all__ = ["check", "max_load", "optimal_commands", "polish", "safe_load", "warm_up"]
