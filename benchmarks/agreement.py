"""Does the fast engine's result agree with a relaxation's verdict?"""

from typing import Any

from benchmarks.queries import Query

RELATIVE, ABSOLUTE = 2e-3, 1e-5  # the two engines' tolerances together, and their floor
AGREE, UNDECIDED, LOOSE, CONTRADICTION = "agree", "undecided", "loose", "contradiction"


def compare(query: Query, result: Any, feasible: bool | None, value: float | None) -> str:
    """Compare a result with the last relaxation of a finished search.

    CONTRADICTION: the result has an equilibrium that the relaxation rules out. LOOSE: the relaxation
    admits what the result rules out, so either it is still too coarse or the result is wrong.
    """
    held = result.equilibrium is not None
    if not feasible:
        return CONTRADICTION if held else UNDECIDED if result.status == "unknown" else AGREE
    if held and value is not None:
        more_is_better = query.kind == "max_load"
        if _above(result.lower, value) if more_is_better else _above(value, result.upper):
            return CONTRADICTION
        if result.status != "unknown" and (_above(value, result.upper) or _above(result.lower, value)):
            return LOOSE
    return UNDECIDED if result.status == "unknown" else AGREE if held else LOOSE


def refutes(query: Query, witness: Any, other: Any) -> bool:
    """Return whether one result's equilibrium lies where another result says that there is none."""
    if witness.equilibrium is None:
        return False
    if other.status in ("unstable", "never", "impossible"):
        return True
    if query.kind == "max_load":
        return other.upper is not None and _above(witness.lower, other.upper)
    return query.kind != "check" and other.lower is not None and _above(other.lower, witness.upper)


def _above(first: float, second: float) -> bool:
    return first > second * (1 + RELATIVE) + ABSOLUTE
