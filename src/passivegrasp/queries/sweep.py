"""The limit along chosen directions as one command varies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.model import values
from passivegrasp.model.errors import InputError, Interrupted
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.queries.rays import (
    CountProgress,
    QueryPool,
    Ray,
    check_count,
    check_limit_kind,
    ray_dict,
    ray_row,
)
from passivegrasp.queries.results import penetration_key, uncertainty_keys
from passivegrasp.version import RESULT_FORMAT


@dataclass(kw_only=True, eq=False)
class SweepResult:
    """The answer of `sweep`. `rays[d][k]` is the limit along `directions[d]` at `commands[k]`.

    Each of `actuators` is given its factor times the command.
    """

    limit: str
    cap: float
    normal_uncertainty_deg: float
    normal_doubt_deg: float = 0.0
    actuators: dict[str, float]
    commands: Array = field(repr=False)
    directions: Array = field(repr=False)
    rays: tuple[tuple[Ray, ...], ...] = field(repr=False)
    grasp: Grasp = field(repr=False)

    @property
    def status(self) -> str:
        """`unknown` if any ray is, else `decided`."""
        return "unknown" if any(ray.status == "unknown" for row in self.rays for ray in row) else "decided"

    def to_dict(self) -> dict[str, Any]:
        """Return the sweep as strict JSON data; `--json` prints this."""
        return {
            "format": RESULT_FORMAT,
            "query": "sweep",
            "status": self.status,
            **uncertainty_keys(self),
            **penetration_key(self.grasp),
            "limit": self.limit,
            "cap": self.cap,
            "actuators": self.actuators,
            "commands": self.commands.tolist(),
            "directions": self.directions.tolist(),
            "rays": [[ray_dict(ray) for ray in row] for row in self.rays],
        }

    def to_rows(self) -> list[dict[str, Any]]:
        """Return one flat row for each ray, as in the CSV file."""
        return [
            {"command": command} | ray_row(ray) | penetration_key(self.grasp)
            for row in self.rays
            for command, ray in zip(self.commands.tolist(), row, strict=True)
        ]


def sweep(
    grasp: Grasp,
    actuator: str | Sequence[str] | Mapping[str, float],
    commands: ArrayLike,
    directions: ArrayLike,
    cap: float = 100.0,
    *,
    limit: str = "safe",
    normal_uncertainty_deg: float | None = None,
    tolerance: float = 1e-3,
    time_limit: float = 10.0,
    threads: int | None = None,
    progress: CountProgress | None = None,
) -> SweepResult:
    """Find the limit load along each direction, for each of the commands of an actuator.

    Args:
        grasp: The grasp. Every vector is in its frame.
        actuator: Its name. Several actuators share the command: give their names, or `{name: factor}`.
        commands: The commands to try, in N m or N.
        directions: One direction or a list of them: a force in N, then, if any, a moment about the centre
            of mass in N m.
        cap: The largest multiple of a direction to try.
        limit: `"safe"` for `safe_load`, `"max"` for `max_load`, or `"hold"` for `hold`, which is followed
            and not proved.
        normal_uncertainty_deg: How far each contact normal may be off, in degrees. By default, the grasp's
            value.
        tolerance: The relative width of each ray's bracket.
        time_limit: Seconds for each ray, after which it is `unknown`.
        threads: How many rays are asked at a time; by default one for each core.
        progress: Called with `(done, total)` while the rays are asked.

    Returns:
        The sweep: `rays[d][k]` is the result along `directions[d]` at `commands[k]`.

    Raises:
        InputError: An argument cannot be used.
        Interrupted: Ctrl-C was pressed. Its `result` has what is known so far.
    """
    pool = QueryPool.checked(grasp, normal_uncertainty_deg, tolerance, time_limit, threads, progress)
    check_limit_kind(limit)
    cap, factors = values.positive(cap, "cap"), _factors(actuator)
    listed, rows = _listed(commands, "commands"), _listed(directions, "directions")
    rows = rows if isinstance(rows[0], list | tuple | np.ndarray) else [rows]
    check_count(len(listed) * len(rows), "rays", "use fewer commands")
    levels = [values.number(command, "each command") for command in listed]
    rays = np.array([values.direction(row) for row in rows])
    grasps = [
        grasp.with_torques({name: factor * level for name, factor in factors.items()}) for level in levels
    ]

    answers = pool.rays([(limit, each, direction, cap) for direction in rays for each in grasps])
    result = SweepResult(
        limit=limit,
        cap=cap,
        **pool.uncertainties,
        actuators=factors,
        commands=np.array(levels),
        directions=rays,
        rays=tuple(tuple(answers[k : k + len(levels)]) for k in range(0, len(answers), len(levels))),
        grasp=grasp,
    )
    if pool.interrupted:
        raise Interrupted(result)
    return result


def _factors(actuator: Any) -> dict[str, float]:
    if isinstance(actuator, Mapping) and actuator:
        return {name: values.number(factor, f"the factor of {name!r}") for name, factor in actuator.items()}
    names = [actuator] if isinstance(actuator, str) else _listed(actuator, "actuator")
    return {values.name(name, "actuator"): 1.0 for name in names}


def _listed(items: Any, field: str) -> Sequence[Any]:
    listed = items.tolist() if isinstance(items, np.ndarray) else items
    if not isinstance(listed, list | tuple | range) or not listed:
        raise InputError(f"{field} must be a list that is not empty")
    return listed
