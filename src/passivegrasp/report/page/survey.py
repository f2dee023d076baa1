"""Ask everything that the report shows."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from passivegrasp.engines import clock
from passivegrasp.engines.outcome import OUT_OF_TIME
from passivegrasp.engines.tree import warm_up
from passivegrasp.metrics import ActiveLoadResult, ClassicalMetrics, active_load, classical_metrics
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.queries.load_map import MapDirections, MapResult, without_commands
from passivegrasp.queries.rays import QueryPool, Ray, RayQuery
from passivegrasp.queries.results import CheckResult

PLANES = ("xy", "xz", "yz")
_STEPS = (3.0, 5.0, 10.0, 15.0)
_FOLLOWING_SHARE = 0.2  # of the time: kept for following the rays whose proofs run out of it
_ALLOWANCE = 2.5  # for the rays without preload, the table, and the odd slow ray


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


def survey(grasp: Grasp, cap: float, step_deg: float | None, pool: QueryPool) -> Survey:
    """Return the survey of a grasp, within about the pool's time limit. Ctrl-C ends it with nothing."""
    deadline, cap = clock.now() + pool.time_limit, values.positive(cap, "cap")
    if step_deg is not None and not 1 <= values.number(step_deg, "step_deg") <= 30:
        raise InputError(f"the report's step must be from 1 to 30 degrees, not {step_deg:g}; a map takes any")
    warm_up()  # here, so that no thread waits for it
    unloaded, patient = without_commands(grasp), replace(pool, time_limit=pool.time_limit / 3)
    rest = patient.at_rest(grasp)
    patient.at_rest(unloaded)
    brief = replace(pool, time_limit=pool.time_limit / 20, progress=None)
    plans = _plans(grasp, step_deg) if step_deg else _affordable_plans(grasp, cap, brief, deadline)

    kinds = (("safe", grasp), ("safe", unloaded), ("max", grasp))
    axes = [sign * axis + 0.0 for axis in np.eye(6) for sign in (1, -1)]
    moment_cap = float(f"{cap * grasp._tables.length:.1g}")
    unloaded_planes = PLANES if any(grasp.commands.values()) else ()
    questions = [("safe", grasp, direction, cap) for plan in plans.values() for direction in plan.directions]
    questions += [(*kind, axis, moment_cap if axis[3:].any() else cap) for axis in axes for kind in kinds]
    questions += [("safe", unloaded, d, cap) for name in unloaded_planes for d in plans[name].directions]
    proofs = _rays_by(deadline - _FOLLOWING_SHARE * pool.time_limit, pool, questions)
    answers = iter(_followed_where_undecided(deadline, brief, questions, proofs))

    def next_map(name: str) -> MapResult:
        return plans[name].result(pool, "safe", cap, [next(answers) for _ in plans[name].directions])

    maps = {name: next_map(name) for name in plans}
    passive = [[next(answers) for _ in kinds] for _ in axes]
    for name in unloaded_planes:
        maps[name].without_preload = next_map(name)
    forces = _merged(maps)
    weakest = forces.weakest
    if weakest is not None and weakest.status == "bounded" and np.count_nonzero(weakest.direction) > 1:
        passive.insert(0, [weakest, *brief.rays([(*kind, weakest.direction, cap) for kind in kinds[1:]])])
    if pool.interrupted:
        raise KeyboardInterrupt
    limits = _active_limits(grasp)
    comparisons = [
        Comparison(safe, bare, most, active_load(grasp, safe.direction, safe.cap, max_torque=limits))
        for safe, bare, most in passive
    ]
    return Survey(grasp, rest, maps, forces, comparisons, classical_metrics(grasp), limits)


def _plans(grasp: Grasp, step: float) -> dict[str, MapDirections]:
    return {
        name: MapDirections.of(grasp, name, step if name in PLANES else 3 * step)
        for name in (*PLANES, "sphere")
    }


def _affordable_plans(grasp: Grasp, cap: float, pool: QueryPool, deadline: float) -> dict[str, MapDirections]:
    """Time a few rays, and return the finest maps that fit. Few decided rays say more than many unknown."""
    corners = [np.array([*signs, 0, 0, 0]) / np.sqrt(3) for signs in product((1.0, -1.0), repeat=3)]
    seconds = np.mean([ray.seconds for ray in pool.rays([("safe", grasp, d, cap) for d in corners])])
    for step in _STEPS:
        plans = _plans(grasp, step)
        count = sum(len(plan.directions) for plan in plans.values())
        if _ALLOWANCE * count * seconds < (deadline - clock.now()) * pool.workers:
            break
    return plans


def _rays_by(deadline: float, pool: QueryPool, questions: list[RayQuery]) -> list[Ray]:
    """Give each ray a share of the time, then spend the rest on those that ran out, weakest first."""
    equal_share = pool.time_limit * pool.workers / len(questions)
    share = 4 * equal_share  # most rays need far less

    def first(question: RayQuery) -> Ray:
        seconds = min(share, max(deadline - clock.now(), equal_share / 4))
        return replace(pool, time_limit=seconds).ray(*question)

    def again(index: int) -> Ray:
        seconds = min(share, deadline - clock.now())
        if seconds <= 0:
            return rays[index]
        ray = replace(pool, time_limit=seconds).ray(*questions[index])
        lost_ground = ray.status == "unknown" and (ray.lower or 0.0) < (rays[index].lower or 0.0)
        return rays[index] if lost_ground else ray

    rays = pool.map(first, questions)
    while clock.now() < deadline and not pool.interrupted:
        late = [k for k, ray in enumerate(rays) if ray.reason == OUT_OF_TIME and ray.seconds]
        if not late:
            break
        late.sort(key=lambda k: (rays[k].grasp is not questions[0][1], rays[k].lower or 0.0))
        share *= 6
        for index, ray in zip(late, pool.map(again, late), strict=True):
            rays[index] = ray
    return rays


def _followed_where_undecided(
    deadline: float, pool: QueryPool, questions: list[RayQuery], rays: list[Ray]
) -> list[Ray]:
    """Return the rays with `hold` in place of each safe load that is unknown."""

    def follow(index: int) -> Ray:
        limit, *question = questions[index]
        if limit != "safe" or rays[index].status != "unknown" or clock.now() > deadline:
            return rays[index]
        followed = replace(pool, tolerance=0.01).ray("hold", *question, unproved=True)  # type: ignore[arg-type]
        return rays[index] if followed.status == "unknown" else followed

    return pool.map(follow, range(len(rays)))


def _merged(maps: dict[str, MapResult]) -> MapResult:
    """Return the sphere with the rays of the planes added, each direction once."""
    rays: dict[bytes, Ray] = {}
    for name in ("sphere", *PLANES):
        for ray in maps[name].rays:
            rays.setdefault(ray.direction.tobytes(), ray)
    return replace(maps["sphere"], rays=tuple(rays.values()))


def _active_limits(grasp: Grasp) -> dict[str, float]:
    """Unlimited motors would hold any load, so one with no stated limit is held to its command."""
    stated = {joint.name for joint in grasp.joints if joint.max_torque is not None}
    stated |= {drive.name for drive in grasp.drives if drive.max_effort is not None}
    return {name: abs(command) for name, command in grasp.commands.items() if command and name not in stated}
