"""What is asked of every grasp, and the columns that the answers fill."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from passivegrasp.model import values
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.variation import Variation
from passivegrasp.queries.query_run import FINEST_TOLERANCE

QUERIES = ("check", "metrics", "safe", "max", "commands", "hold", "success")
DEFAULT_QUERIES = ("check", "metrics", "safe")
AXES = {
    f"{side}_{axis}": [sign if k == i else 0.0 for k in range(6)]
    for i, axis in enumerate("xyz")
    for side, sign in (("pos", 1.0), ("neg", -1.0))
}
MOST_LOADS = 1000
_TAKEN_NAMES = ("min", "at_rest")  # `safe_load_min` and `holds_at_rest` exist already

Loads = dict[str, list[float]]


@dataclass(frozen=True)
class Questions:
    """The checked options that apply to every kind of input. Loads have six numbers, by name."""

    queries: list[str]
    directions: Loads
    wrenches: Loads
    cap: float
    tolerance: float
    normal_uncertainty_deg: float | None
    time_limit: float
    variation: Variation | None
    samples: int

    @property
    def ray_queries(self) -> list[str]:
        """Those of the queries that are asked along each direction."""
        return [query for query in ("safe", "max", "hold") if query in self.queries]

    def columns(self) -> dict[str, type]:
        """Return each column's name and type, in order."""
        columns: dict[str, type] = {"id": str, "status": str, "contacts": int, "penetration": float}
        if "metrics" in self.queries:
            columns |= {"force_closure": bool, "epsilon": float}
        columns["holds_at_rest"] = bool
        if "check" in self.queries:
            columns |= {f"holds_{name}": bool for name in self.wrenches}
        for query in self.ray_queries:
            columns |= {f"{query}_load_{name}": float for name in [*self.directions, "min"]}
        if "commands" in self.queries:
            columns |= {f"peak_command_{name}": float for name in self.wrenches}
        if "success" in self.queries:
            columns["success"] = bool
        if self.variation:
            columns |= {"robust_load": float, "carried": float}
        return columns | {"seconds": float, "reason": str, "warnings": str, "fingerprint": str}


def checked_questions(
    queries: str | Iterable[str] | None,
    directions: Any,
    wrenches: Any,
    cap: float,
    tolerance: float,
    normal_uncertainty_deg: float | None,
    time_limit: float,
    variation: Variation | None = None,
    samples: int = 16,
) -> Questions:
    """Return the options of `label` in their one stored form, or raise `InputError`."""
    asked = [queries] if isinstance(queries, str) else list(DEFAULT_QUERIES if queries is None else queries)
    for query in asked or [""]:
        if query not in QUERIES:
            raise InputError(unknown_name("query", query, QUERIES))
    on_rays = "safe" in asked or "max" in asked or "hold" in asked
    if directions is not None and not on_rays:
        raise InputError("directions need the query 'safe' or 'max' or 'hold'; for 'check', give a wrench")
    if wrenches is not None and "check" not in asked and "commands" not in asked:
        raise InputError("wrenches need the query 'check' or 'commands'; for 'safe', give a direction")
    if wrenches is None and "commands" in asked:
        raise InputError("the query 'commands' needs a wrench to hold, such as 0 0 -2")
    if not FINEST_TOLERANCE <= values.number(tolerance, "tolerance") < 1:
        raise InputError(
            f"tolerance is relative, and must be from {FINEST_TOLERANCE:g} to below 1, not {tolerance:g}"
        )
    if variation is not None and not (isinstance(variation, Variation) and variation.varied):
        raise InputError("nothing varies; give a variation such as Variation(friction=(0.3, 0.6)), or none")
    degrees = normal_uncertainty_deg
    return Questions(
        queries=[query for query in QUERIES if query in asked],
        directions=_named(AXES if directions is None else directions, "direction") if on_rays else {},
        wrenches={} if wrenches is None else _named(wrenches, "wrench"),
        cap=values.positive(cap, "cap"),
        tolerance=float(tolerance),
        normal_uncertainty_deg=None if degrees is None else values.uncertainty(degrees),
        time_limit=values.positive(time_limit, "time_limit"),
        variation=variation,
        samples=values.whole(samples, "samples"),
    )


def _named(loads: Any, kind: str) -> Loads:
    """Return loads by name. In a list, a unit force along an axis takes the axis's name, others a number."""
    if not isinstance(loads, Mapping | list | tuple | np.ndarray) or not 0 < len(loads) <= MOST_LOADS:
        raise InputError(
            f"give 1 to {MOST_LOADS} of each {kind}, as in [(0, 0, -1)] or {{'down': (0, 0, -1)}}"
        )
    read = values.direction if kind == "direction" else values.wrench
    pairs = loads.items() if isinstance(loads, Mapping) else ((None, load) for load in loads)
    named: Loads = {}
    for number, (name, load) in enumerate(pairs, 1):
        vector = (read(load, f"{kind} {name or number}") + 0.0).tolist()  # -0.0 is 0.0
        if name is None:
            name = next((axis for axis, unit in AXES.items() if unit == vector), str(number))
        if not isinstance(name, str) or not re.fullmatch(r"\w+", name) or name.lower() in _TAKEN_NAMES:
            raise InputError(
                f"{name!r} cannot name a {kind}'s column; use letters, digits and _, but not min or at_rest"
            )
        if name.lower() in map(str.lower, named):  # SQL ignores case
            raise InputError(f"the {kind} {name!r} is given twice; remove or rename one")
        named[name] = vector
    return named
