"""Read a task from a table, or from JSON or YAML."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from passivegrasp.files.motion_table import POSE_COLUMNS, motion_from_table
from passivegrasp.files.validation import Entry, Name, Number, Three, check_format, validate_file
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import STANDARD_GRAVITY, Grasp
from passivegrasp.model.task import COMPONENTS, MOST_STEPS, Task
from passivegrasp.model.values import Array
from passivegrasp.text.decoding import FilePath
from passivegrasp.text.documents import read_document
from passivegrasp.text.tables import Table, read_table
from passivegrasp.text.units import unit_size

TASK_FORMAT = "passivegrasp-task/1"

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_ALIASES = {"tx": "mx", "ty": "my", "tz": "mz", "t": "time"}  # as force sensors write them
_QUANTITIES = (
    dict.fromkeys(COMPONENTS[:3], "force") | dict.fromkeys(COMPONENTS[3:], "torque") | {"time": "time"}
)


def _as_step(value: Any) -> Any:
    if not isinstance(value, list | dict):
        raise InputError("expected a list of numbers, as in `wrenches: [[0, 0, -1], [0, 1, 0]]`")
    return {"wrench": value} if isinstance(value, list) else value


class _Step(Entry):
    wrench: list[Number]
    name: Name | None = None
    time: Number | None = None


class _Pouring(Entry):
    axis: Three
    angle_deg: Number
    step_deg: Number = 5.0
    gravity: Three = Field([0.0, 0.0, -1.0])
    mass: Number | None = None


class _Units(Entry):
    force: str = "N"
    torque: str = "N m"
    mass: str = "kg"


class _TaskFile(Entry):
    format: str
    name: Name | None = None
    units: _Units | None = None
    path: bool | None = None
    wrenches: (
        Annotated[list[Annotated[_Step, BeforeValidator(_as_step)]], Field(max_length=MOST_STEPS)] | None
    ) = None
    pouring: _Pouring | None = None


def load_task(
    path: FilePath,
    grasp: Grasp | None = None,
    *,
    inertia: ArrayLike | None = None,
    emergency_stop: float | None = None,
    ignore_columns: Iterable[str] = (),
) -> Task:
    """Read a task from a file.

    Args:
        path: A table if the name ends in `.csv`, `.tsv`, `.txt` or `.dat`, and otherwise JSON or YAML.
            A table has loads, or the timed poses of a motion.
        grasp: The one that a motion moves. A pouring task that states no mass takes this grasp's.
        inertia: Of a motion's object, in kg m², as for `Task.motion`.
        emergency_stop: A motion's deceleration in m/s², as for `Task.motion`.
        ignore_columns: Those of a table to pass over. Any other unknown column is an error.

    Returns:
        The task, in N and N m in the grasp's frame.

    Raises:
        InputError: If the file cannot be read or has a fault. The message names the field and the fix.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: this is a workbook; save the sheet as CSV")
    table = _read_table(path, ignore_columns) if suffix in _TABLE_SUFFIXES else None
    if table is not None and table.columns.keys() & POSE_COLUMNS:
        numbers = _numbers(table)
        if numbers.keys() & COMPONENTS:
            raise InputError(f"{path}: the table has both loads and poses; keep the columns of one kind")
        return motion_from_table(table, numbers.get("time"), grasp, inertia, emergency_stop)
    if inertia is not None or emergency_stop is not None:
        raise InputError(
            f"{path}: an inertia or an emergency stop needs a table of timed poses, and this has loads"
        )
    if table is not None:
        return _from_table(table)
    data = read_document(path)
    try:
        return _from_document(data, grasp)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _from_document(data: Any, grasp: Grasp | None) -> Task:
    file = validate_file(_TaskFile, data, TASK_FORMAT, "task")
    units = {key: unit_size(key, unit, f"units: {key}") for key, unit in vars(file.units or _Units()).items()}
    if (file.wrenches is None) == (file.pouring is None):
        raise InputError("give either `wrenches` or `pouring`")
    if file.pouring is not None:
        if file.path is False:
            raise InputError("path: pouring is always a path; remove this key")
        try:
            return _pouring(file.pouring, units["mass"], grasp, file.name)
        except InputError as error:
            raise InputError(f"pouring: {error}") from None

    steps, sizes = file.wrenches or [], np.repeat([units["force"], units["torque"]], 3)
    times = [step.time for step in steps if step.time is not None]
    if 0 < len(times) < len(steps):
        bare = next(k for k, step in enumerate(steps) if step.time is None)
        raise InputError(f"wrenches[{bare}]: the key 'time' is missing; give it for every step, or for none")
    wrenches = [sizes * values.wrench(step.wrench, f"wrenches[{k}]") for k, step in enumerate(steps)]
    return Task(wrenches, path=file.path, names=[s.name for s in steps], times=times or None, name=file.name)


def _pouring(entry: _Pouring, mass_unit: float, grasp: Grasp | None, name: str | None) -> Task:
    mass = None if grasp is None else grasp.mass
    if entry.mass is not None:
        mass = mass_unit * values.positive(entry.mass, "mass")
    if mass is None:
        raise InputError("the object's mass is not known; add `mass` here, or to the grasp")
    weight = mass * STANDARD_GRAVITY * np.array(values.unit_vector(entry.gravity, "gravity"))
    return Task.pouring(weight, entry.axis, entry.angle_deg, step_deg=entry.step_deg, name=name)


def _read_table(path: FilePath, ignore_columns: Iterable[str]) -> Table:
    ignored = [ignore_columns] if isinstance(ignore_columns, str) else list(ignore_columns)
    known = [*COMPONENTS, "name", "time", "format", *_ALIASES, *POSE_COLUMNS, *ignored]
    table = read_table(path, known, headless=[COMPONENTS[:3], COMPONENTS], most_rows=MOST_STEPS)
    table.columns = {name: cells for name, cells in table.columns.items() if name not in ignored}
    return table


def _numbers(table: Table) -> dict[str, Array]:
    """Return the loads and the times, in SI."""
    numbers = {}
    for column in table.columns:
        meant = _ALIASES.get(column, column)
        if meant in numbers:
            raise InputError(f"{table.source}: the column {column!r} repeats {meant!r}; keep one")
        if meant in _QUANTITIES:
            numbers[meant] = _in_si(table, column)
    return numbers


def _from_table(table: Table) -> Task:
    numbers = _numbers(table)
    try:
        for found in dict.fromkeys(filter(None, table.columns.get("format", ()))):
            check_format(found, TASK_FORMAT, "task")
        if not numbers.keys() & COMPONENTS:
            raise InputError(f"no column holds a load; name them from {', '.join(COMPONENTS)}")
        wrenches = np.stack([numbers.get(name, np.zeros(len(table))) for name in COMPONENTS], axis=1)
        names = [cell or None for cell in table.columns["name"]] if "name" in table.columns else None
        return Task(wrenches, names=names, times=numbers.get("time"))
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None


def _in_si(table: Table, column: str) -> Array:
    quantities = {name: _QUANTITIES.get(_ALIASES.get(name, name), "") for name in table.columns}
    numbers, quantity = table.numbers(column), quantities[column]
    if column not in table.units and not numbers.any():  # zero is the same in every unit
        return numbers
    alike = [name for name in table.columns if quantities[name] == quantity]
    return numbers * table.unit_size(column, quantity, alike)
