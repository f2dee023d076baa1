"""Find good grasps of an object by a hand, with no pose given."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.engines import clock
from passivegrasp.engines.local.following import follower
from passivegrasp.engines.local.following.moving import carrying
from passivegrasp.engines.outcome import cores
from passivegrasp.files.mistakes import small_angle
from passivegrasp.files.task_file import load_task
from passivegrasp.hands.body import Body, as_body
from passivegrasp.hands.hand import Hand, as_hand
from passivegrasp.hands.pose import Pose
from passivegrasp.model import values
from passivegrasp.model.errors import InputError, Interrupted, unknown_name
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import Contact
from passivegrasp.model.task import Task
from passivegrasp.model.values import Array
from passivegrasp.planning.object_grid import ObjectGrid
from passivegrasp.planning.preshapes import find_preshapes
from passivegrasp.planning.proposals import Proposer, Table
from passivegrasp.planning.result import PlannedGrasp, PlanResult
from passivegrasp.planning.search import Search
from passivegrasp.planning.sizes import check_sizes, size_hint
from passivegrasp.planning.trials import TOO_DEEP, Problem, Trial
from passivegrasp.queries.hold import rest_equilibrium
from passivegrasp.scenes.importing.commands import named_commands
from passivegrasp.scenes.importing.options import PhysicsOptions
from passivegrasp.scenes.importing.report import command_size, mechanics, object_mass, widest_gap
from passivegrasp.scenes.importing.steps import GraspOptions, Squeeze
from passivegrasp.text.decoding import FilePath

if TYPE_CHECKING:
    from typing_extensions import Unpack

DEFAULT_SECONDS = 60.0
_SEARCH_SHARE = 0.88  # of the time limit; the rest is for ending the workers and writing the files
_MOST_LOADS = 40  # of a task's, evenly spaced
_USUAL_FORCE = 5.0  # N at a fingertip, when no command is given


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
    cap: float = 100.0,
    scale: float = 1.0,
    friction: float = 0.5,
    mass: float | None = None,
    density: float | None = None,
    center_of_mass: ArrayLike | None = None,
    torque: float | None = None,
    torques: Mapping[str, float] | None = None,
    backdrivable: bool = False,
    contact_tolerance: float = 1e-3,
    max_contacts: int = 12,
    normal_uncertainty_deg: float = 2.5,
    meshes: bool = True,
    name: str | None = None,
    progress: Callable[[int, float | None], None] | None = None,
    **physics: "Unpack[PhysicsOptions]",
) -> PlanResult:
    """Return the best few distinct grasps that a search finds, in the object's frame.

    Each holds at rest, with a verified equilibrium, and reaches less than 1 mm into the object. The options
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
        cap: The highest score to try.
        scale: Of the object; 0.001 for a mesh in millimetres.
        friction: The coefficient between hand and object.
        mass: Of the object, in kg.
        density: In kg/m³, in place of the mass.
        center_of_mass: In m; by default that of uniform density.
        torque: The command of all closing actuators, in N m or N. By default, about 5 N at a fingertip.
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
    for key in physics.keys() - PhysicsOptions.__annotations__.keys():
        raise InputError(
            unknown_name("option", key, [*plan.__annotations__, *PhysicsOptions.__annotations__])
        )
    count, seed = values.whole(count, "count"), values.whole(seed, "seed", 0)
    most = math.inf if candidates is None else values.whole(candidates, "candidates")
    workers = cores() if workers is None else values.whole(workers, "workers")
    seconds = DEFAULT_SECONDS if candidates is None else math.inf
    seconds = seconds if time_limit is None else values.positive(time_limit, "time_limit")
    notes = list(small_angle(values.uncertainty(normal_uncertainty_deg), "normal_uncertainty_deg"))
    friction, size = values.non_negative(friction, "friction"), command_size(torque, False)
    follower.warm_up()
    carrying.warm_up()
    began = clock.now()
    hand, body = as_hand(hand), as_body(body).scaled(scale)
    mass = object_mass(body, mass, density, notes)
    setup = mechanics(hand, body, Pose(), center_of_mass, mass, friction, backdrivable, physics, notes)
    named = named_commands(hand.actuators, torques, notes)
    proposer = _proposer(
        hand, body, named, setup.local_centre, friction, physics.get("gravity") if table else False
    )
    if torque is None and not named:
        size = proposer.usual_command(hand, _USUAL_FORCE)
        notes.append(
            f"no torque is given, so the closing actuators get {size:g}, about {_USUAL_FORCE:g} N at a "
            "fingertip"
        )
    name = f"{hand.name} holding {body.name}" if name is None else values.name(name, "name")
    tolerance = widest_gap(contact_tolerance, hand)
    stating = GraspOptions(
        name, tolerance, values.whole(max_contacts, "max_contacts"), normal_uncertainty_deg, meshes
    )
    loads = None if task is None else _task_loads(task, mass)
    problem = Problem(
        hand,
        proposer,
        setup._replace(base=np.zeros(6)),
        Squeeze(size, False, named),
        stating,
        loads,
        values.positive(cap, "cap"),
        seed,
    )
    search = Search(problem, count)

    def report() -> None:
        if progress is not None:
            progress(len(search.trials), max((trial.score for trial in search.best()), default=None))

    try:
        search.run(int(min(workers, most)), most, began + _SEARCH_SHARE * seconds, report)
    except KeyboardInterrupt:
        raise Interrupted(_result(search, notes, clock.now() - began)) from None
    return _result(search, notes, clock.now() - began)


def _proposer(
    hand: Hand, body: Body, named: Mapping[int, float], centre: Array, friction: float, down: Any
) -> Proposer:
    """`down` is False without a table, and None for −z."""
    signs = np.array([actuator.closing for actuator in hand.actuators], float)
    signs[list(named)] = np.sign(list(named.values()))
    preshapes, grid, table = find_preshapes(hand, signs), ObjectGrid(body._shape), None
    if down is not False:
        up = -np.array(values.unit_vector((0, 0, -1) if down is None else down, "gravity"))
        table = Table(up, float((body._shape.core.vertices @ up).min()) - body._shape.radius)
    proposer = Proposer(preshapes, grid, centre, friction, table)
    check_sizes(hand.name, body.name, proposer)
    return proposer


def _task_loads(task: Task | FilePath, mass: float | None) -> Array:
    if not isinstance(task, Task):
        # A task file takes the object's weight from a grasp, and none exists yet.
        task = load_task(task, Grasp([Contact("any", (0, 0, 0), (0, 0, 1), 0.0)], mass=mass))
    loads = task.wrenches[task.wrenches.any(axis=1)]
    if not len(loads):
        raise InputError("task: all its loads are zero, so it cannot rank grasps")
    evenly = np.linspace(0, len(loads) - 1, _MOST_LOADS).round().astype(int)
    return loads[np.unique([*evenly, *loads.argmax(axis=0), *loads.argmin(axis=0)])]


def _result(search: Search, notes: list[str], seconds: float) -> PlanResult:
    problem, best = search.problem, search.best()
    return PlanResult(
        grasps=tuple(_planned(problem, trial, rank) for rank, trial in enumerate(best, 1)),
        name=problem.stating.name,
        reason=None if len(best) == search.count else _shortfall(search, len(best)),
        for_task=problem.loads is not None,
        cap=problem.cap,
        candidates=len(search.trials),
        seconds=seconds,
        warnings=tuple(notes),
    )


def _planned(problem: Problem, trial: Trial, rank: int) -> PlannedGrasp:
    assert trial.grasp and trial.grasp.hand and trial.frame and trial.weakest
    steps = problem.steps(trial.frame, np.array(list(trial.grasp.hand.joints.values())))
    grasp = replace(
        trial.grasp,
        name=f"{problem.stating.name}, grasp {rank}",
        meshes=steps.meshes() if problem.stating.meshes else (),
    )
    equilibrium = rest_equilibrium(grasp)
    assert equilibrium is not None
    return PlannedGrasp(
        grasp=grasp,
        score=trial.score,
        weakest=trial.weakest.load,
        equilibrium=equilibrium,
        penetration=trial.penetration,
        warnings=trial.notes,
    )


def _shortfall(search: Search, found: int) -> str:
    if not search.trials:
        return "no candidate ended in the time; give a longer time limit"
    faults = Counter(trial.fault for trial in search.trials.values() if trial.fault)
    if alike := len(search.trials) - faults.total() - found:
        faults["gave much the same grasp as a better one"] = alike
    causes = ", ".join(f"{number} {fault}" for fault, number in faults.most_common())
    start = (
        f"of {len(search.trials)} candidates, {causes}" if causes else f"only {found} candidates were tried"
    )
    if faults[TOO_DEEP] > len(search.trials) / 2:
        return f"{start}; the contacts are too soft for this squeeze, so lower the torque or stiffen them"
    return f"{start}; {'try more of them' if found else size_hint(search.problem.proposer)}"
