"""Find good grasps of an object by a hand, with no pose given."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.engines import clock, processes
from passivegrasp.files.task_file import load_task
from passivegrasp.hands.body import Body, as_body
from passivegrasp.hands.hand import Hand, as_hand
from passivegrasp.hands.pose import Pose
from passivegrasp.model import values
from passivegrasp.model.compiling import announcing
from passivegrasp.model.errors import InputError, Interrupted, unknown_name
from passivegrasp.model.grasp import STANDARD_GRAVITY, Grasp
from passivegrasp.model.parts import Contact
from passivegrasp.model.task import Task
from passivegrasp.model.variation import Variation
from passivegrasp.planning.folder import subject_of
from passivegrasp.planning.loading import USUAL_FORCE, Demand
from passivegrasp.planning.object_grid import ObjectGrid
from passivegrasp.planning.preshapes import SHARES, find_preshapes
from passivegrasp.planning.proposals import Proposer, Table
from passivegrasp.planning.result import PlannedGrasp, PlanResult
from passivegrasp.planning.search import Search
from passivegrasp.planning.sizes import check_sizes, size_hint
from passivegrasp.planning.stating import planned_grasp
from passivegrasp.planning.trials import OUTRANKED, TOO_DEEP, TOO_HEAVY, Problem
from passivegrasp.planning.varying import ranked_under_variation
from passivegrasp.queries.robustness import LOW, robustness
from passivegrasp.scenes.importing.assembly import Assembly
from passivegrasp.scenes.importing.commands import closing_efforts
from passivegrasp.scenes.importing.options import PhysicsOptions
from passivegrasp.scenes.importing.physics import DOWN
from passivegrasp.scenes.importing.preparing import prepare
from passivegrasp.text.decoding import FilePath

if TYPE_CHECKING:
    from typing_extensions import Unpack

DEFAULT_SECONDS = 60.0
_VARIED_SHARE = 0.3  # of the time limit, for the search that comes before the samples of a variation
_TO_FINISH = 0.12  # s for each grasp that is returned, and for ending the workers


def plan(
    hand: Hand | FilePath,
    body: Body | FilePath,
    *,
    count: int = 5,
    seed: int = 0,
    time_limit: float | None = None,
    candidates: int | None = None,
    workers: int | None = None,
    task: Task | FilePath | None = None,
    table: bool = False,
    variation: Variation | None = None,
    quantile: float = LOW,
    samples: int = 16,
    cap: float = 100.0,
    scale: float = 1.0,
    friction: float | None = None,
    mass: float | None = None,
    density: float | None = None,
    center_of_mass: ArrayLike | None = None,
    torque: float | None = None,
    grip_force: float | None = None,
    torques: Mapping[str, float] | None = None,
    backdrivable: bool = False,
    contact_tolerance: float = 1e-3,
    max_contacts: int = 12,
    normal_uncertainty_deg: float | None = None,
    meshes: bool = True,
    name: str | None = None,
    progress: Callable[[int, float | None], None] | None = None,
    **physics: "Unpack[PhysicsOptions]",
) -> PlanResult:
    """Return the best few distinct grasps that a search finds, in the object's frame.

    Each comes with its approach, pregrasp and controls, holds at rest, and bears its weight. The options
    from `scale` to `name` are those of `import_report`, in SI units.

    Args:
        hand: A `Hand`, the path of a URDF or MJCF file, or a shipped name.
        body: A `Body`, the path of a mesh, or text such as `"sphere:0.03"`, in m.
        count: How many grasps to return.
        seed: Of the random poses.
        time_limit: In s. By default 60, or no limit if `candidates` is given.
        candidates: How many poses to close and judge. With a `seed`, it fixes the result.
        workers: How many processes; by default one for each core.
        task: A `Task` or its file, in the object's frame. The score is then its least margin.
        table: Whether the object stands on a plane, which the hand must stay above. Down is `gravity`.
        variation: If given, the best `2 * count` grasps are ranked again, by their `robustness` under it.
        quantile: The share of the samples that may lie below the score.
        samples: How many to draw for each of those grasps.
        cap: The highest score to try.
        scale: Of the object; 0.001 for a mesh in millimetres.
        friction: The coefficient between hand and object. By default the file's, or else 0.5.
        mass: Of the object, in kg.
        density: In kg/m³, in place of the mass.
        center_of_mass: In m; by default that of uniform density.
        torque: The command of all closing actuators, in N m or N. By default, a squeeze is chosen for the
            load.
        grip_force: In N, in place of `torque`: that of the jaw or finger which presses hardest, at rest.
        torques: Signed commands by name, which take precedence.
        backdrivable: Whether the closing motors give way to a larger load.
        contact_tolerance: The widest gap that counts as a contact, in m.
        max_contacts: Patches are thinned to keep to this many points.
        normal_uncertainty_deg: How far each contact normal may be off.
        meshes: Whether to keep the posed hand and object, for drawing.
        name: Of the grasps, which get their rank added.
        progress: Called with the number of candidates so far and the best score, or None.
        **physics: Servos, joint friction, soft tips and the like, as for `import_report`.

    Returns:
        The grasps, the best first. If there are fewer than `count`, its `reason` says why.

    Raises:
        InputError: If a file or an option cannot be used, or the object is too large or too small.
        Interrupted: Ctrl-C was pressed. Its `result` has the grasps so far.
    """
    options = {**locals(), **physics}
    for key in physics.keys() - PhysicsOptions.__annotations__.keys():
        raise InputError(
            unknown_name("option", key, [*plan.__annotations__, *PhysicsOptions.__annotations__])
        )
    count, seed = values.whole(count, "count"), values.whole(seed, "seed", 0)
    most = math.inf if candidates is None else values.whole(candidates, "candidates")
    workers = processes.worker_count(workers)
    seconds = DEFAULT_SECONDS if candidates is None else math.inf
    seconds = seconds if time_limit is None else values.positive(time_limit, "time_limit")
    _warm_up()
    began, notes = clock.now(), list[str]()
    if variation is not None and (task is not None or not isinstance(variation, Variation)):
        raise InputError(
            "variation must be a Variation, and ranks by the weakest force; give it or a task, not both"
        )
    if not 0 <= values.number(quantile, "quantile") <= 1:
        raise InputError(f"quantile must be from 0 to 1, not {quantile:g}; for 10 %, give 0.1")
    problem = _problem(as_hand(hand), as_body(body).scaled(scale), options, seed, notes)
    search = Search(problem, count if variation is None else 2 * count)
    searching = (
        max(seconds - _TO_FINISH * (count + 1), seconds / 2) if variation is None else _VARIED_SHARE * seconds
    )

    def report() -> None:
        if progress is not None:
            progress(search.judged, max((trial.score for trial in search.best()), default=None))

    try:
        search.run(int(min(workers, most)), most, began + searching, report)
        result = _result(search, notes, meshes, began)
        if variation is not None:
            ask = partial(
                robustness, variation=variation, samples=samples, seed=seed, cap=cap, workers=workers
            )
            result = ranked_under_variation(result, ask, quantile, count, began + seconds)
    except KeyboardInterrupt:
        raise Interrupted(_result(search, notes, meshes, began)) from None
    return replace(result, seconds=clock.now() - began)


@clock.loaded_once
def _warm_up() -> None:
    with announcing("the planner", "30 seconds"):
        problem = _problem(as_hand("gripper"), Body.box((0.03, 0.03, 0.03)), {"cap": 1.0}, 0, [])
        Search(problem, 1).run(1, 1, math.inf, lambda: None)


def _problem(hand: Hand, body: Body, options: Mapping[str, Any], seed: int, notes: list[str]) -> Problem:
    # A search would find the grasps that catch an edge in a link's recess, which an MJCF says is filled.
    hulls = any(file.suffix.lower() == ".xml" for file in hand.files[:1])
    assembly, squeeze = prepare(hand, body, {**options, "hulls": hulls}, None, notes)
    if options.get("torque") is not None and not squeeze.is_stated:
        raise InputError("with a torque of 0 the fingers hold nothing; give more, or none to have it chosen")
    if (grip := options.get("grip_force")) is not None and squeeze.is_stated:
        raise InputError("give the torque or the grip force, not both")
    grip = None if grip is None else values.positive(grip, "grip_force")
    down = np.array(
        values.unit_vector(DOWN if options.get("gravity") is None else options["gravity"], "gravity")
    )
    shape, mass, task = body._shape, assembly.stating.mass, options.get("task")
    table = (
        Table(-down, -float((shape.core.vertices @ down).max()) - shape.radius)
        if options.get("table")
        else None
    )
    friction = float(np.median(assembly.model.geom_friction[assembly.solids[0].geoms, 0]))
    proposer = Proposer(
        find_preshapes(hand, tuple(assembly.closing)), ObjectGrid(shape), assembly.centre, friction, table
    )
    check_sizes(hand.name, body, proposer)
    if task is not None and not isinstance(task, Task):
        # A task file takes the object's weight from a grasp, and none exists yet.
        task = load_task(
            task, Grasp([Contact("any", (0, 0, 0), (0, 0, 1), 0.0)], mass=mass, down=tuple(down))
        )
    weight = np.append((mass or 0.0) * STANDARD_GRAVITY * down, np.zeros(3))
    efforts = closing_efforts(
        hand.actuators,
        assembly.closing,
        squeeze if squeeze.is_stated else squeeze._replace(size=_usual_command(assembly, proposer)),
    )
    assembly.firm_for(
        assembly.qpos(hand._mechanism.reference, Pose()),
        efforts * (1 if squeeze.is_stated else grip / USUAL_FORCE if grip else 3),
    )
    return Problem(
        assembly,
        proposer,
        efforts,
        squeeze.is_stated,
        Demand.of(task, weight, values.positive(options["cap"], "cap")),
        seed,
        grip,
    )


def _usual_command(assembly: Assembly, proposer: Proposer) -> float:
    """Return the command with which the fingertips press with about the usual force."""
    shape, mechanism, early = proposer.preshapes[0], assembly.hand._mechanism, len(SHARES) // 2
    arms = mechanism.posture(mujoco.MjData(mechanism.model), shape.strokes[early]).actuator_arms
    work = USUAL_FORCE * np.linalg.norm(shape.tips[:, early + 1] - shape.tips[:, early], axis=1).sum()
    return float(work / np.abs(arms @ (shape.strokes[early + 1] - shape.strokes[early])).sum())


def _result(search: Search, notes: list[str], meshes: bool, began: float) -> PlanResult:
    problem, grasps = search.problem, list[PlannedGrasp]()
    for trial in search.best():
        grasps += filter(None, [planned_grasp(problem, trial, len(grasps) + 1, meshes)])
    return PlanResult(
        grasps=tuple(grasps),
        name=problem.assembly.stating.name,
        reason=None if len(grasps) == search.count else _shortfall(search, len(grasps)),
        for_task=problem.demand.loads is not None,
        cap=problem.demand.cap,
        candidates=search.judged,
        seconds=clock.now() - began,
        warnings=tuple(notes),
        _subject=subject_of(problem.assembly.hand, problem.assembly.body),
    )


def _shortfall(search: Search, found: int) -> str:
    if not search.candidates:
        return "no candidate ended in the time; give a longer time limit"
    faults, tried = (
        Counter(each.fault for found in (search.candidates, search.trials) for each in found.values()),
        len(search.candidates),
    )
    del faults[None], faults[OUTRANKED]
    if (rest := tried - faults.total() - found) > 0:
        faults["were much like a better grasp" if found else "were not scored in the time"] = rest
    causes = ", ".join(f"{number} {fault}" for fault, number in faults.most_common())
    start = f"of {tried} candidates, {causes}" if causes else f"only {found} candidates were tried"
    if faults[TOO_DEEP] > len(search.trials) / 2:
        return f"{start}; the contacts are too soft for this squeeze, so lower the torque or stiffen them"
    if not found and (weight := float(np.linalg.norm(search.problem.demand.weight))) and faults[TOO_HEAVY]:
        return (
            f"{start}; the object weighs {weight:.3g} N, so give a higher torque, or none, or more friction"
        )
    return f"{start}; {'try more of them' if found else size_hint(search.problem.proposer)}"
