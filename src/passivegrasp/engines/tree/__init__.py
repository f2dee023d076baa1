"""The fast engine: a local solve, and one tree of relaxations behind it."""

from passivegrasp.engines.tree.engine import check, max_load, optimal_commands
from passivegrasp.engines.tree.following import safe_load
from passivegrasp.engines.tree.general import solve
from passivegrasp.engines.tree.polishing import polish
from passivegrasp.engines.tree.sharing import shared_commands
from passivegrasp.engines.tree.warming import warm_up

__all__ = [
    "check",
    "max_load",
    "optimal_commands",
    "polish",
    "safe_load",
    "shared_commands",
    "solve",
    "warm_up",
]
