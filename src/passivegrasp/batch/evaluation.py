"""Judge many grasps of one hand and one object, from arrays to arrays."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from passivegrasp.batch.questions import Questions, checked_questions
from passivegrasp.batch.running.followed import HOLD_TOLERANCE
from passivegrasp.batch.running.row import label_row
from passivegrasp.batch.sources.posed import Posed, prepared
from passivegrasp.batch.sources.records import Row
from passivegrasp.engines import clock, processes
from passivegrasp.hands.body import Body, as_body
from passivegrasp.hands.hand import Hand, as_hand
from passivegrasp.hands.pose import as_pose
from passivegrasp.model.errors import GraspWarning, InputError, Interrupted, unknown_name
from passivegrasp.model.values import Array
from passivegrasp.scenes.closing.squeezing import control_rows
from passivegrasp.scenes.importing.options import ImportOptions
from passivegrasp.scenes.importing.report import warm_up
from passivegrasp.text.decoding import FilePath

_PER_ROW = ("scale", "friction", "mass", "torque")
_QUIET_SECONDS = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """What `evaluate` found for each of n grasps. The loads are those of `hold`: followed, not proved.

    Attributes:
        load: (n,) the least of each grasp's `loads`.
        loads: (n, 6) in N along +x, −x, +y, −y, +z and −z, or one column for each of the given directions.
            A load is 0 if the object is lost at rest or missed, and NaN if it is not known.
        status: (n,) `ok`; `missed`, if nothing touches; `unknown`, if a load is undecided; or `error`.
        penetration: (n,) how deep the hand lies in the object, in m. That overlap counts as a mere touch.
        reasons: For each grasp, why it is not `ok` or is lost at rest; else None.
        warnings: For each grasp, its doubts in words, one on a line; else None.
    """

    load: Array
    loads: Array = field(repr=False)
    status: NDArray[np.str_]
    penetration: Array = field(repr=False)
    reasons: list[str | None] = field(repr=False)
    warnings: list[str | None] = field(repr=False)


def evaluate(
    hand: Hand | FilePath,
    body: Body | FilePath,
    poses: ArrayLike,
    joints: ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    controls: Any = None,
    directions: ArrayLike | None = None,
    cap: float = 100.0,
    time_limit: float = 60.0,
    workers: int | None = None,
    progress: bool | Callable[[int, int], None] = True,
    **options: Any,
) -> Evaluation:
    """Find the loads that each of many grasps holds, on all cores. A bad row does not stop the others.

    Args:
        hand: A `Hand`, the path of a URDF or MJCF file, or a shipped name.
        body: A `Body`, the path of a mesh, or text such as `"sphere:0.03"`, in m.
        poses: (n, 4, 4) of the hand, in m, in the object's frame unless `pose` puts the object elsewhere.
        joints: (n, joints) in rad or m, in the order of `hand.joints`; or one row for all; or a mapping
            from names to columns.
        controls: Stages of controls, through which the hand closes from `joints` while the object is free; in
            place of `close`, `settle` and commands. They are as a plan states them, for all grasps or for
            each; or an array (stages, actuators) or (n, stages, actuators), in the order of the hand's file.
        directions: (k, 3) forces or (k, 6) wrenches in the frame of the poses, in place of the six axes.
        cap: The largest load to try. A cap of 1 N gives a quick verdict, as `load >= 1`.
        time_limit: Seconds for one grasp, after which its status is `unknown`.
        workers: The most processes to use; by default one for each core. Short calls start none.
        progress: Whether a long call shows a bar on a terminal; or a function of the count done, and of n.
        **options: Those of `import_report`. `scale`, `friction`, `mass` and `torque` may be (n,) too.

    Returns:
        The loads, on top of the weight if there is a mass; and each grasp's status and penetration.

    Raises:
        InputError: If a file cannot be read, an array has the wrong shape, or an option cannot be used.
        Interrupted: Ctrl-C was pressed. In its `result`, the grasps that were not reached are `unknown`.
    """
    for key in options.keys() - (ImportOptions.__annotations__.keys() - {"hand_pose", "meshes"}):
        raise TypeError(f"evaluate() got an unexpected keyword argument {key!r}")
    hand, body, workers = as_hand(hand), as_body(body), processes.worker_count(workers)
    listed = None if directions is None else np.atleast_2d(_array(directions, "directions"))
    named = None if listed is None else {str(k): direction for k, direction in enumerate(listed)}
    questions = checked_questions("hold", named, None, cap, HOLD_TOLERANCE, None, time_limit)
    rows = _Rows(hand, body, poses, joints, controls, dict(options))
    count, columns = len(rows.poses), [f"hold_load_{name}" for name in questions.directions]
    found = Evaluation(
        load=np.full(count, np.nan),
        loads=np.full((count, len(columns)), np.nan),
        status=np.full(count, "unknown"),
        penetration=np.full(count, np.nan),
        reasons=["it was not reached"] * count,
        warnings=[None] * count,
    )
    answers = processes.answers(partial(_judged, hand, body, questions), rows.posed, count, workers)
    try:
        with _shown(progress) as show, closing(answers):
            for done, (k, row) in enumerate(answers, 1):
                numbers = [row.get(key) for key in ("penetration", "hold_load_min", *columns)]
                known = np.zeros(len(numbers)) if row.get("missed") else np.array(numbers, float)
                found.penetration[k], found.load[k], found.loads[k] = known[0], known[1], known[2:]
                found.status[k] = "missed" if row.get("missed") else row["status"]
                for texts, key in ((found.reasons, "reason"), (found.warnings, "warnings")):
                    texts[k] = row.get(key) and sys.intern(row[key])
                show(done, count)
    except KeyboardInterrupt:
        raise Interrupted(found) from None
    return found


class _Rows:
    """The arrays, checked as a whole. What is wrong with one row is left for that row's status."""

    def __init__(
        self, hand: Hand, body: Body, poses: Any, joints: Any, controls: Any, options: dict[str, Any]
    ) -> None:
        self.poses = _array(poses, "poses")
        if self.poses.shape[1:] != (4, 4):
            raise InputError(
                f"poses must have shape (n, 4, 4), not {self.poses.shape}; make a transform of each position "
                "and rotation, and put even one in a list"
            )
        count, self._object = len(self.poses), as_pose(options.pop("pose", None), "pose")
        if joints is not None and not isinstance(joints, Mapping):
            joints = _array(joints, "joints")
            if joints.ndim not in (1, 2) or joints.shape[-1] != len(hand.joints):
                raise InputError(
                    f"joints must have shape ({count}, {len(hand.joints)}), not {joints.shape}, with the "
                    f"columns {', '.join(hand.joints)}; to give only some, map their names to columns"
                )
            joints = dict(zip(hand.joints, joints.T, strict=True))
        for name in (joints or {}).keys() - set(hand.joints):
            raise InputError(f"joints: {unknown_name('joint', name, hand.joints)}")
        self._joints = {
            name: _each(column, f"joints: {name}", count) for name, column in (joints or {}).items()
        }
        varying = [key for key in _PER_ROW if np.ndim(options.get(key, 0))]
        self._columns = {key: _each(options.pop(key), key, count) for key in varying}
        self._options, self._controls, self._shared = options, controls, True
        assembly, _, notes = prepared(hand, body, options | dict.fromkeys(varying, 1.0), None)
        for note in notes:
            warnings.warn(note, GraspWarning, stacklevel=3)
        squeezes = [key for key in ("torque", "torques", "grip_force") if options.get(key) or key in varying]
        if controls is None and not squeezes:
            message = "no finger squeezes; give a torque, a grip_force or controls"
            warnings.warn(message, GraspWarning, stacklevel=3)
        if controls is not None:
            if clash := squeezes + [key for key in ("close", "settle", "balanced") if options.get(key)]:
                raise InputError(f"controls say how the hand closes and squeezes; leave out {clash[0]}")
            first = controls[0] if isinstance(controls, Sequence) and controls else None
            if isinstance(first, Sequence) and first and isinstance(first[0], Mapping):
                self._shared = False
            elif isinstance(first, Mapping):
                control_rows(assembly.model, controls)
            else:
                self._controls = stages = _array(controls, "controls")
                self._shared = stages.ndim != 3
                control_rows(assembly.model, np.zeros(stages.shape[not self._shared :]))
            if not self._shared and len(self._controls) != count:
                raise InputError(f"there are {count} poses, but controls for {len(self._controls)} grasps")

    def posed(self, k: int) -> Posed:
        options = self._options | {key: float(column[k]) for key, column in self._columns.items()}
        options["joints"] = {name: float(column[k]) for name, column in self._joints.items()}
        controls = self._controls if self._shared else self._controls[k]
        return Posed(f"row {k}", self.poses[k], self._object, options, controls)


def _judged(hand: Hand, body: Body, questions: Questions, posed: Posed) -> Row:
    warm_up()
    return label_row(partial(posed.build, (hand, body), meshes=False), questions)


def _array(value: Any, name: str) -> Array:
    try:
        array = np.asarray(value)
        return array if array.dtype.kind == "f" else array.astype(float)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} must be an array of numbers, with rows of one length: {error}") from None


def _each(value: Any, name: str, count: int) -> Array:
    if (array := _array(value, name)).shape not in ((), (count,)):
        raise InputError(f"{name} needs one value, or one for each of the {count} poses, not {array.shape}")
    return np.broadcast_to(array, count)


@contextmanager
def _shown(progress: bool | Callable[[int, int], None]) -> Iterator[Callable[[int, int], None]]:
    if callable(progress):
        yield progress
        return
    from rich.console import Console
    from rich.progress import Progress

    console, due = Console(stderr=True), clock.now() + _QUIET_SECONDS
    visible = progress and (console.is_terminal or console.is_jupyter)
    bar = Progress(console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("Grasps")

    def show(done: int, total: int) -> None:
        if visible and clock.now() > due:
            bar.update(task, completed=done, total=total)
            bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
