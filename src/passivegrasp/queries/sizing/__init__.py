"""The grip force that a task needs."""

from passivegrasp.queries.sizing.result import SizeResult
from passivegrasp.queries.sizing.size import size

__all__ = ["SizeResult", "size"]
