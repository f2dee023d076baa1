"""The paper's force maps and its preload sweep, on the fast engine."""

from argparse import Namespace
from collections.abc import Callable
from itertools import groupby

import numpy as np

import passivegrasp as pg
from benchmarks.pages import picture, table
from benchmarks.reproduce.grasps import PRELOAD, UNCERTAINTIES, flask, out_of_plane
from passivegrasp.model.grasp import Grasp
from passivegrasp.queries.load_map import MapResult
from passivegrasp.queries.rays import Ray

WEDGE_ANGLES = (110, 120)
OFFSETS = (0.0, 0.1, 1.0)  # mm


def package_maps(options: Namespace) -> str:
    """Map the three packages, and list the directions in which they wedge."""
    pictures, rows = [], []
    for name in ("package", "package_offset", "package_skewed"):
        found = {degrees: _map(pg.example(name), degrees, options) for degrees in UNCERTAINTIES}
        pictures.append([_picture(result, f"{name}-{degrees:g}", name) for degrees, result in found.items()])
        for degrees, result in found.items():
            loads = [_load(result.rays[angle]) for angle in WEDGE_ANGLES]
            rows.append([f"`{name}`", f"{degrees:g}°", *loads, *_capped(result)])
    header = ["grasp", "uncertainty", *(f"at {angle}°" for angle in WEDGE_ANGLES)]
    header += ["holds the cap", "holds it without preload", "unknown rays"]
    return f"{table(header, rows)}\n\n{table([f'{d:g}° of uncertainty' for d in UNCERTAINTIES], pictures)}"


def out_of_plane_maps(options: Namespace) -> str:
    """Move the skewed package's contacts out of their plane."""
    found = {mm: _map(out_of_plane(pg.example("package_skewed"), mm), 2.5, options) for mm in OFFSETS}
    rows = [[f"±{mm:g} mm", *_capped(result)] for mm, result in found.items()]
    summary = table(["offset", "holds the cap", "holds it without preload", "unknown rays"], rows)
    title = f"package_skewed, ±{OFFSETS[-1]:g} mm out of its plane"
    return f"{summary}\n\n{_picture(found[OFFSETS[-1]], 'out-of-plane', title)}"


def pouring_map(options: Namespace) -> str:
    """Map the forces that the spatial grasp resists while gravity turns in its xy plane."""
    return _picture(_map(flask(), 2.5, options), "pouring", "Pouring with a four-contact grasp")


def cube_sweep(options: Namespace) -> str:
    """Sweep the cube's third finger, and draw the closed form on the result."""
    result = pg.sweep(
        pg.example("cube"), "finger3", np.linspace(0, PRELOAD, 41), np.eye(6)[[2, 3]], limit="max"
    )
    figure, errors = pg.plot(result), []
    dense = np.linspace(0, 0.09, 400)
    for k, (axes, rays) in enumerate(zip(figure.axes, result.rays, strict=True)):
        (line,) = axes.plot(dense, cube_limits(dense)[k], "--", color="black", lw=1, zorder=9)
        axes.legend([line], ["closed form"], frameon=False, loc="upper center")
        exact = cube_limits(result.commands)[k]
        errors += [
            abs(r.lower - e) / exact.max() for r, e in zip(rays, exact, strict=True) if r.lower is not None
        ]
    unknown = sum(ray.status == "unknown" for rays in result.rays for ray in rays)
    return (
        f"{picture(figure, 'paper-cube', 'The limits of the cube against the third command')}\n\n"
        f"The computed loads differ from the closed form by at most {100 * max(errors):.2f} % of its peak; "
        f"{unknown} of {2 * len(result.commands)} are unknown."
    )


def cube_limits(torques: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the cube's largest force along z and moment about x, for its third finger's torques."""
    friction, arm, half_side = 0.45, 0.1, 0.04
    push, grip = torques / arm, 2 * friction * PRELOAD / arm
    spare = np.sqrt(np.maximum(grip**2 - push**2, 0))
    return np.maximum(grip - push, 0), half_side * np.minimum(friction * push, spare)


def _map(grasp: Grasp, degrees: float, options: Namespace) -> MapResult:
    limits = {"normal_uncertainty_deg": degrees, "time_limit": options.time_limit}
    return pg.load_map(grasp, "xy", limit="max", without_preload=True, **limits)


def _picture(result: MapResult, name: str, title: str) -> str:
    text = f"{title}: resisted forces at {result.normal_uncertainty_deg:g}° of uncertainty"
    return picture(pg.plot(result, title=title), f"paper-{name}", text, dpi=70)


def _load(ray: Ray) -> str:
    return (
        f"{ray.lower:.2f} N" if ray.status == "bounded" else {"at_cap": "the cap"}.get(ray.status, ray.status)
    )


def _capped(result: MapResult) -> list[str]:
    layers = [layer for layer in (result, result.without_preload) if layer is not None]
    unknown = sum(ray.status == "unknown" for layer in layers for ray in layer.rays)
    return [*(_ranges(layer, lambda ray: ray.status == "at_cap") for layer in layers), str(unknown)]


def _ranges(result: MapResult, chosen: Callable[[Ray], bool]) -> str:
    """Return the runs of chosen rays, counter-clockwise; one may pass through 0°."""
    pairs = list(zip(result.angles_deg, map(chosen, result.rays), strict=True))
    first = next((k for k, (_, on) in enumerate(pairs) if not on), 0)
    runs = [
        [angle for angle, _ in run]
        for on, run in groupby(pairs[first:] + pairs[:first], lambda p: p[1])
        if on
    ]
    return ", ".join(f"{run[0]:g}° to {run[-1]:g}°" for run in runs) or "nowhere"
