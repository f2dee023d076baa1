"""Ask everything that the report shows."""

import time
from dataclasses import dataclass, replace

import numpy as np

from passivegrasp.engines.outcome import OUT_OF_TIME
from passivegrasp.metrics import ActiveLoadResult, ClassicalMetrics, active_load, classical_metrics
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.queries.load_map import MapPlan, MapResult, without_commands
from passivegrasp.queries.rays import Asker, Question, Ray
from passivegrasp.queries.results import CheckResult

PLANES = ("xy", "yz", "zx")


@dataclass
class Comparison:
    """The passive and the active limits along one direction."""

    safe: Ray
    without_preload: Ray
    maximum: Ray
    active: ActiveLoadResult


@dataclass
class Survey:
    """`maps` has the three planes and the sphere, and `forces` every ray of them in one map.

    `active_limits` are the torques that active control was held to, beside the grasp's own limits.
    """

    grasp: Grasp
    rest: CheckResult
    maps: dict[str, MapResult]
    forces: MapResult
    comparisons: list[Comparison]
    metrics: ClassicalMetrics
    active_limits: dict[str, float]


def survey(grasp: Grasp, cap: float, step_deg: float | None, asker: Asker) -> Survey:
    """Return the survey of a grasp, within about the asker's time limit. Ctrl-C ends it with nothing."""
    deadline = time.perf_counter() + asker.time_limit
    if step_deg is None:
        step_deg = 3.0 if len(grasp.contacts) <= 5 else 5.0 if len(grasp.contacts) <= 12 else 15.0
    cap, step = values.positive(cap, "cap"), values.positive(step_deg, "step_deg")
    if not 1 <= step <= 30:
        raise InputError(
            f"the report's step must be from 1 to 30 degrees, not {step:g}; `map` takes any step"
        )
    plans = {plane: MapPlan.of(grasp, plane, step) for plane in PLANES}
    plans["sphere"] = MapPlan.of(grasp, "sphere", 3 * step)
    unloaded, moment_cap = without_commands(grasp), float(f"{cap * grasp._tables.length:.1g}")
    axes = np.vstack([sign * axis + 0.0 for axis in np.eye(6) for sign in (1, -1)])

    planar = np.vstack([plans[plane].directions for plane in PLANES])
    loaded = np.vstack([planar, plans["sphere"].directions])
    has_preload = any(grasp.commands.values())
    questions = [("safe", grasp, direction, cap) for direction in loaded]
    questions += [("safe", unloaded, direction, cap) for direction in planar if has_preload]
    kinds = (("safe", grasp), ("safe", unloaded), ("max", grasp))
    questions += [(*kind, axis, moment_cap if axis[3:].any() else cap) for axis in axes for kind in kinds]
    patient = replace(asker, time_limit=asker.time_limit / 3)
    rest = patient.at_rest(grasp)
    patient.at_rest(unloaded)
    answers = iter(_rays_by(deadline, asker, questions))

    maps = {
        name: plan.result("safe", cap, [next(answers) for _ in plan.directions])
        for name, plan in plans.items()
    }
    for name in PLANES if has_preload else ():
        maps[name].without_preload = plans[name].result(
            "safe", cap, [next(answers) for _ in plans[name].directions]
        )
    rays = [ray for name in ("sphere", *PLANES) for ray in maps[name].rays]
    distinct = {ray.direction.tobytes(): ray for ray in reversed(rays)}
    forces = replace(
        maps["sphere"], rays=tuple(ray for ray in rays if distinct[ray.direction.tobytes()] is ray)
    )

    passive = [(next(answers), next(answers), next(answers)) for _ in axes]
    weakest = forces.weakest
    if weakest is not None and weakest.status == "bounded" and np.count_nonzero(weakest.direction) > 1:
        brief = replace(asker, time_limit=asker.time_limit / 20, progress=None)
        unloaded_ray, maximum = brief.rays([(*kind, weakest.direction, cap) for kind in kinds[1:]])
        passive.insert(0, (weakest, unloaded_ray, maximum))
    if asker.interrupted:
        raise KeyboardInterrupt
    limits = _active_limits(grasp)
    comparisons = [
        Comparison(*rays, active_load(grasp, rays[0].direction, rays[0].cap, max_torque=limits))
        for rays in passive
    ]
    return Survey(grasp, rest, maps, forces, comparisons, classical_metrics(grasp), limits)


def _rays_by(deadline: float, asker: Asker, questions: list[Question]) -> list[Ray]:
    """Give each ray an equal share of the time, then spend the rest on those that ran out, weakest first."""
    share = max(deadline - time.perf_counter(), asker.time_limit / 3) * asker.workers / len(questions)
    rays = replace(asker, time_limit=share).rays(questions)

    def again(index: int) -> Ray:
        seconds = min(share, deadline - time.perf_counter())
        if seconds <= 0:
            return rays[index]
        ray = replace(asker, time_limit=seconds).ray(*questions[index])
        lost_ground = ray.status == "unknown" and (ray.lower or 0.0) < (rays[index].lower or 0.0)
        return rays[index] if lost_ground else ray

    while time.perf_counter() < deadline and not asker.interrupted:
        late = [k for k, ray in enumerate(rays) if ray.reason == OUT_OF_TIME]
        if not late:
            break
        late.sort(key=lambda k: (rays[k].grasp is not questions[0][1], rays[k].lower or 0.0))
        share *= 6
        for index, ray in zip(late, asker.each(again, late), strict=True):
            rays[index] = ray
    return rays


def _active_limits(grasp: Grasp) -> dict[str, float]:
    """Unlimited motors would hold any load, so one with no stated limit is held to its command."""
    stated = {joint.name for joint in grasp.joints if joint.max_torque is not None}
    stated |= {drive.name for drive in grasp.drives if drive.max_effort is not None}
    return {name: abs(command) for name, command in grasp.commands.items() if command and name not in stated}
