"""The loads that a grasp resists in every direction of a plane of wrenches, or of the sphere of forces."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.model import values
from passivegrasp.model.errors import InputError, Interrupted
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.task import COMPONENTS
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

_SQUARE_DEGREES = 4 * math.pi * math.degrees(1) ** 2
_NAMED_PLANE = re.compile(r"([fm]?[xyz])[\s,]*([fm]?[xyz])")


@dataclass(kw_only=True, eq=False)
class MapResult:
    """The answer of `load_map`: one result of `safe_load`, `max_load` or `hold` for each direction.

    In a plane, `axes` is (2, 6), and the ray at angle `a` has the direction `cos a * axes[0] + sin a *
    axes[1]`. On the sphere, `axes` is None and `angles_deg` is (n, 2): azimuth from +x towards +y, and
    elevation towards +z. `without_preload` is the same map with every actuator's command at zero.
    """

    limit: str
    cap: float
    step_deg: float
    normal_uncertainty_deg: float
    normal_doubt_deg: float = 0.0
    axes: Array | None = field(repr=False)
    angles_deg: Array = field(repr=False)
    rays: tuple[Ray, ...] = field(repr=False)
    without_preload: "MapResult | None" = field(default=None, repr=False)
    grasp: Grasp = field(repr=False)

    @property
    def weakest(self) -> Ray | None:
        """The decided ray with the least limit, or None if each ray is capped or unknown."""
        failing = [ray for ray in self.rays if ray.status in ("never", "bounded")]
        return min(failing, key=lambda ray: -1.0 if ray.lower is None else ray.lower, default=None)

    @property
    def weakest_is_certain(self) -> bool:
        """Whether no unknown ray can be weaker than `weakest` or, without one, fail below the cap."""
        weakest = self.weakest
        if weakest is not None and weakest.status == "never":
            return True
        least = math.inf if weakest is None else weakest.lower or 0.0
        return all(
            ray.lower is not None and ray.lower >= least for ray in self.rays if ray.status == "unknown"
        )

    @property
    def status(self) -> str:
        """`unknown` if any ray is, else the status of the weakest: `never`, `bounded` or `at_cap`."""
        if any(ray.status == "unknown" for layer in self._layers() for ray in layer.rays):
            return "unknown"
        weakest = self.weakest
        return "at_cap" if weakest is None else weakest.status

    def to_dict(self) -> dict[str, Any]:
        """Return the map as strict JSON data; `--json` prints this."""
        return {
            "format": RESULT_FORMAT,
            "query": "map",
            "status": self.status,
            **uncertainty_keys(self),
            **penetration_key(self.grasp),
            "limit": self.limit,
            "cap": self.cap,
            "step_deg": self.step_deg,
            "axes": None if self.axes is None else self.axes.tolist(),
            **self._layer_dict(),
            "without_preload": self.without_preload and self.without_preload._layer_dict(),
        }

    def to_rows(self) -> list[dict[str, Any]]:
        """Return one flat row for each ray, as in the CSV file."""
        return [
            {"preload": layer is self} | self._angles(k) | ray_row(ray) | penetration_key(self.grasp)
            for layer in self._layers()
            for k, ray in enumerate(layer.rays)
        ]

    def __repr__(self) -> str:
        return f"MapResult(status={self.status!r}, rays={len(self.rays)}, weakest={self.weakest!r})"

    def _layers(self) -> list["MapResult"]:
        return [self] if self.without_preload is None else [self, self.without_preload]

    def _angles(self, index: int) -> dict[str, float]:
        names = ("azimuth_deg", "elevation_deg") if self.axes is None else ("angle_deg",)
        return dict(zip(names, np.atleast_1d(self.angles_deg[index]).tolist(), strict=True))

    def _layer_dict(self) -> dict[str, Any]:
        rays = [self._angles(k) | ray_dict(ray) for k, ray in enumerate(self.rays)]
        weakest = self.weakest
        return {
            "weakest": None if weakest is None else rays[self.rays.index(weakest)],
            "weakest_is_certain": self.weakest_is_certain,
            "rays": rays,
        }


@dataclass(frozen=True)
class MapDirections:
    """The directions of a map, before any is asked."""

    step_deg: float
    axes: Array | None
    angles_deg: Array
    directions: Array

    @classmethod
    def of(cls, grasp: Grasp, plane: Any, step_deg: float | None) -> "MapDirections":
        """Return the plan for the arguments of `load_map`."""
        axes = _axes(grasp, plane)
        step = values.positive((10.0 if axes is None else 1.0) if step_deg is None else step_deg, "step_deg")
        if step > 90:
            raise InputError(f"step_deg must be at most 90, not {step:g}")
        check_count(
            _SQUARE_DEGREES / step / step if axes is None else 360 / step, "rays", "choose a larger step"
        )
        return cls(step, axes, *(_sphere(step) if axes is None else _circle(axes, step)))

    def result(self, pool: QueryPool, limit: str, cap: float, rays: Sequence[Ray]) -> MapResult:
        """Return the map that has these answers."""
        return MapResult(
            limit=limit,
            cap=cap,
            step_deg=self.step_deg,
            **pool.uncertainties,
            axes=self.axes,
            angles_deg=self.angles_deg,
            rays=tuple(rays),
            grasp=rays[0].grasp,
        )


def without_commands(grasp: Grasp) -> Grasp:
    """Return the grasp with every actuator's command at zero. Springs keep their torque."""
    return grasp.with_torques(dict.fromkeys(grasp.commands, 0.0))


def load_map(
    grasp: Grasp,
    plane: str | Sequence[ArrayLike] = "xy",
    cap: float = 100.0,
    *,
    step_deg: float | None = None,
    limit: str = "safe",
    without_preload: bool = False,
    normal_uncertainty_deg: float | None = None,
    tolerance: float = 1e-3,
    time_limit: float = 10.0,
    threads: int | None = None,
    progress: CountProgress | None = None,
) -> MapResult:
    """Find the limit load in each direction of a plane of wrenches, or of the sphere of forces.

    Args:
        grasp: The grasp. Every vector is in its frame.
        plane: Two components, such as `"xy"`, `"mx,my"` or `"fz,mx"`; two wrenches (N, N m), used as given;
            or `"sphere"`. Where a named plane mixes force and moment, its moment axis is 1 N times the RMS
            distance of the contacts from the centre of mass.
        cap: The largest load to try, in N or N m.
        step_deg: The angle between rays: by default 1°, and 10° on the sphere.
        limit: `"safe"` for `safe_load`, `"max"` for `max_load`, or `"hold"` for `hold`, which is followed
            and not proved.
        without_preload: Whether to add a second map with every actuator's command at zero.
        normal_uncertainty_deg: How far each contact normal may be off, in degrees. By default, the grasp's
            value.
        tolerance: The relative width of each ray's bracket.
        time_limit: Seconds for each ray, after which it is `unknown`.
        threads: How many rays are asked at a time; by default one for each core.
        progress: Called with `(done, total)` while the rays are asked.

    Returns:
        The map: `rays` has the result of each direction, and `weakest` the least of them.

    Raises:
        InputError: An argument cannot be used.
        Interrupted: Ctrl-C was pressed. Its `result` has what is known so far.
    """
    pool = QueryPool.checked(grasp, normal_uncertainty_deg, tolerance, time_limit, threads, progress)
    check_limit_kind(limit)
    cap, plan = values.positive(cap, "cap"), MapDirections.of(grasp, plane, step_deg)
    grasps, count = [grasp, without_commands(grasp)] if without_preload else [grasp], len(plan.directions)
    check_count(count * len(grasps), "rays", "choose a larger step")
    rays = pool.rays([(limit, each, direction, cap) for each in grasps for direction in plan.directions])
    result = plan.result(pool, limit, cap, rays[:count])
    if without_preload:
        result.without_preload = plan.result(pool, limit, cap, rays[count:])
    if pool.interrupted:
        raise Interrupted(result)
    return result


def _axes(grasp: Grasp, plane: Any) -> Array | None:
    if isinstance(plane, str):
        if plane.strip().lower() == "sphere":
            return None
        named = _NAMED_PLANE.fullmatch(plane.strip().lower())
        if named is None:
            raise InputError(
                f"unknown plane {plane!r}; give xy, yz, zx, sphere, "
                f"or two of {', '.join(COMPONENTS)}, as in fz,mx"
            )
        axes = np.eye(6)[[COMPONENTS.index(name.rjust(2, "f")) for name in named.groups()]]
        if axes[:, :3].any():
            axes[:, 3:] *= grasp._tables.length
    elif isinstance(plane, list | tuple | np.ndarray) and len(plane) == 2:
        axes = np.array([values.direction(axis, "each axis of the plane") for axis in plane])
    else:
        raise InputError("plane must be a name such as 'xy', or two wrenches such as ([1, 0, 0], [0, 1, 1])")
    if np.linalg.matrix_rank(axes / np.abs(axes).max(axis=1, keepdims=True)) < 2:
        raise InputError("the two axes of the plane are parallel; give two different directions")
    return axes


def _circle(axes: Array, step: float) -> tuple[Array, Array]:
    angles = np.round(step * np.arange(math.ceil(360 / step - 1e-9)), 9)
    return angles, np.c_[_cos_sin(angles)] @ axes + 0.0


def _sphere(step: float) -> tuple[Array, Array]:
    """Return rings of directions at most `step` apart, which include the six axes."""
    rings = []
    for elevation in np.linspace(-90, 90, 2 * math.ceil(90 / step - 1e-9) + 1):
        count = max(4 * math.ceil(90 * math.cos(math.radians(elevation)) / step - 1e-9), 1)
        rings.append(np.c_[np.arange(count) * 360 / count, np.full(count, elevation)])
    angles = np.vstack(rings)
    (x, y), (across, z) = _cos_sin(angles[:, 0]), _cos_sin(angles[:, 1])
    return angles, np.c_[x * across, y * across, z, np.zeros((len(angles), 3))] + 0.0


def _cos_sin(degrees: Array) -> tuple[Array, Array]:
    """Exact on the axes, where a stray 1e-16 would be a load that a planar grasp cannot hold."""
    return np.cos(np.radians(degrees)).round(15), np.sin(np.radians(degrees)).round(15)
