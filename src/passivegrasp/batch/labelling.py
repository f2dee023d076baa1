"""Label a data set: check what is stored, do what is missing, and write it as it comes."""

import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from passivegrasp.batch.labels import Labels
from passivegrasp.batch.questions import checked_questions
from passivegrasp.batch.running.cluster import check_cluster_options, connected
from passivegrasp.batch.running.runner import RESUME, Runner
from passivegrasp.batch.sources.opening import open_source
from passivegrasp.batch.sources.records import Row
from passivegrasp.batch.storage import store
from passivegrasp.batch.storage.hashes import NO_HASHES
from passivegrasp.batch.storage.resume import check_settings, reconcile, remaining, take_inventory
from passivegrasp.model.errors import InputError
from passivegrasp.model.variation import Variation
from passivegrasp.text.decoding import FilePath

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from passivegrasp.scenes.importing.options import PhysicsOptions

# The keys of `PhysicsOptions`, whose module would load MuJoCo.
_PHYSICS = {
    "servo_stiffness",
    "spring_stiffness",
    "joint_friction",
    "link_mass",
    "gravity",
    "torsional_friction",
    "adhesion",
    "contact_stiffness",
    "gaps",
    "geared",
    "physics_from_file",
}
PART_ROWS = 10_000
# A part is written once its rows are a tenth of the run's time, within these bounds in seconds.
# A killed run then loses little, and a long one does not leave countless small files.
PART_SHARE, PART_SECONDS = 0.1, (1.0, 60.0)


class Progress(NamedTuple):
    """How far a run is. `total` is None while the input is being counted."""

    done: int
    total: int | None
    kept: int = 0  # of those done, the rows of earlier runs
    threads: int | None = None  # of all workers; None until the scheduler has answered


def label(
    input: FilePath | Sequence[FilePath],
    output: FilePath,
    *,
    queries: str | Iterable[str] | None = None,
    directions: Any = None,
    wrenches: Any = None,
    cap: float = 100.0,
    tolerance: float = 1e-3,
    normal_uncertainty_deg: float | None = None,
    time_limit: float = 10.0,
    variation: Variation | None = None,
    samples: int = 16,
    hand: Any = None,
    objects: FilePath | None = None,
    ignore_columns: Iterable[str] | None = None,
    friction: float | None = None,
    torque: float | None = None,
    grip_force: float | None = None,
    balanced: bool | None = None,
    torques: Mapping[str, float] | None = None,
    close: bool | None = None,
    settle: bool | None = None,
    mass: float | None = None,
    backdrivable: bool | None = None,
    contact_tolerance: float | None = None,
    max_contacts: int | None = None,
    scheduler: Any = None,
    workers: int | None = None,
    first: int | None = None,
    update: bool = False,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
    **physics: "Unpack[PhysicsOptions]",
) -> Labels:
    """Label every grasp of `input` into the folder `output`, going on from any rows that it has.

    Args:
        input: A folder, pattern or list of grasp files, a JSON Lines file, a CSV or Parquet table of poses,
            or the top folder of DexGraspNet or DexGraspBench.
        output: The folder of the Parquet parts.
        queries: From "check", "metrics", "safe", "max", "commands", "hold" and "success". By default the
            first three, and for DexGraspBench the last two.
        directions: Loads in the grasp's frame (N, N m), as a list or as a dict whose keys name the columns.
            By default ±x, ±y and ±z.
        wrenches: The same, for "check" and "commands".
        cap: The largest multiple of a direction to try.
        tolerance: The relative width of each bracket.
        normal_uncertainty_deg: In place of each grasp's own.
        time_limit: Seconds for all the queries of one grasp.
        variation: Adds the 10 % quantile of `robustness`, and the share of its samples that are carried.
        samples: Of the variation. Each has a time limit of its own.
        hand: For a table, or for DexGraspBench if it is not the Shadow hand.
        objects: For a table: the folder of its meshes, or its one object.
        ignore_columns: For a table: columns to skip.
        friction: From here to `max_contacts`, the options of `import_report`, for tables and DexGraspNet.
        torque: In N m or N.
        grip_force: In N, in place of `torque`.
        balanced: Whether commands squeeze with no net wrench.
        torques: Commands by name.
        close: Whether to close the fingers.
        settle: Whether the object then settles.
        mass: Of each object, in kg.
        backdrivable: Whether the closing motors give way.
        contact_tolerance: In m.
        max_contacts: The most to keep.
        scheduler: A Dask address, scheduler file, cluster or client. Without one, local processes run.
        workers: How many of those; by default one for each core.
        first: Stop once this many rows exist.
        update: Whether to do the changed and the undecided grasps again.
        overwrite: Whether to discard the stored rows.
        progress: Called with a `Progress` as rows arrive.
        **physics: The options of `import_report` from `servo_stiffness` to `physics_from_file`.

    Returns:
        The labels in `output`.

    Raises:
        InputError: If an option or the input cannot be used, or differs from that of the stored rows.
    """
    for key in physics.keys() - _PHYSICS:
        raise TypeError(f"label() got an unexpected keyword argument {key!r}")
    loads = directions, wrenches, cap, tolerance, normal_uncertainty_deg, time_limit, variation, samples
    questions = checked_questions(queries, *loads)
    check_cluster_options(scheduler, workers)
    if first is not None and (not isinstance(first, int) or first < 1):
        raise InputError(f"first must be a whole number above zero, not {first!r}")
    if update and overwrite:
        raise InputError("update keeps the rows that still stand, and overwrite keeps none; choose one")
    if not isinstance(output, str | os.PathLike):
        raise InputError(f"output must be the path of a folder, not {type(output).__name__}")
    importing = _given(friction=friction, torque=torque, balanced=balanced, torques=torques, close=close)
    importing |= _given(contact_tolerance=contact_tolerance, max_contacts=max_contacts, grip_force=grip_force)
    importing |= _given(settle=settle, mass=mass, backdrivable=backdrivable, **physics)
    source = open_source(input, _given(hand=hand, objects=objects, ignore_columns=ignore_columns), importing)
    if variation and {"position", "angle_deg"} & {*variation.varied} and not source.closes_anew:
        raise InputError(
            f"the pose of {source.name}'s grasps cannot vary; vary the friction, mass or its centre"
        )
    if queries is None and source.queries:
        questions = checked_questions([*source.queries, *["check"] * (wrenches is not None)], *loads)
    schema = store.labels_schema(questions.columns(), asdict(questions) | source.settings)
    folder, report = Path(output), progress or (lambda _: None)

    with store.claimed(folder):
        if not overwrite:
            check_settings(folder, schema, update=update)
        inventory = take_inventory(source, lambda count: report(Progress(count, None)))
        stale = store.parts(folder) if overwrite else []
        finished = NO_HASHES if overwrite else reconcile(folder, schema, inventory, update=update)
        kept = done = len(finished)
        total = max(kept, min(len(inventory.ids), first or len(inventory.ids)))
        report(Progress(done, total, kept))
        if done < total:
            with connected(scheduler, workers, total - done) as client:
                for part in stale:  # only now, so that a mistyped address costs no labels
                    part.unlink()
                runner = Runner(client, islice(remaining(source, finished), total - done), questions)
                with closing(_stored(runner.rows(), store.PartWriter(folder, schema))) as counts:
                    for count in counts:
                        done += count
                        report(Progress(done, total, kept, runner.threads))
        if done < total:
            raise InputError(f"{source.name} lost grasps while it was being labelled. {RESUME}")
    return Labels(folder, source)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _stored(batches: Iterator[list[Row]], writer: store.PartWriter) -> Generator[int, None, None]:
    """Write rows in parts, and yield the size of each batch. However it ends, no row is left unwritten."""
    waiting: list[Row] = []

    def flush() -> None:
        rows = waiting.copy()
        waiting.clear()  # first: an interrupt just after the write must not write them again
        try:
            if rows:
                writer.add(rows)
        except InputError as error:
            raise InputError(f"{error}. {RESUME}") from None

    start = flushed = time.monotonic()
    try:
        for rows in batches:
            waiting += rows
            now = time.monotonic()
            wait = min(max(PART_SHARE * (now - start), PART_SECONDS[0]), PART_SECONDS[1])
            if waiting and (len(waiting) >= PART_ROWS or now - flushed > wait):
                flush()
                flushed = now
            yield len(rows)
    finally:
        flush()
