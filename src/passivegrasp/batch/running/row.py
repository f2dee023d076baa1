"""Answer every question about one grasp, within one time limit."""

import math
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from passivegrasp.batch.questions import AXES, Questions
from passivegrasp.batch.running import followed
from passivegrasp.batch.running.turns import LEAST_SECONDS, Ask, share_time
from passivegrasp.batch.sources.records import Built, Missed, Row, error_row, printable
from passivegrasp.engines import clock
from passivegrasp.metrics import classical_metrics
from passivegrasp.model.errors import GraspWarning, InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.queries.check import check
from passivegrasp.queries.max_load import max_load
from passivegrasp.queries.optimal_commands import optimal_commands
from passivegrasp.queries.safe_load import safe_load

_FAINT = 0.01  # N: a load that only asks for the state at rest

# Catching warnings changes the whole process. Building is Python, so threads lose nothing by queueing.
_building = threading.Lock()


def label_row(build: Callable[[], Built], questions: Questions) -> Row:
    """Return a grasp's labels. A column that is not known is left out, and `reason` says why."""
    start = clock.now()
    row: Row = {}
    try:
        with _building, warnings.catch_warnings(record=True) as caught:
            start = clock.now()
            warnings.simplefilter("always", GraspWarning)
            built = build()
        notes = [str(note.message) for note in caught if note.category is GraspWarning]
        row = {"contacts": built.contacts, "warnings": printable("\n".join(notes)) or None}
        row["penetration"] = built.stated().penetration if built.penetration is None else built.penetration
        row |= (
            _failed(built.failure, questions)
            if built.failure
            else _labels(built, questions, start + questions.time_limit)
        )
    except InputError as error:
        row |= error_row(str(error)) | {"missed": isinstance(error, Missed)}
    except ImportError:  # a fault of the installation, not of this grasp
        raise
    except Exception as error:  # one grasp must not end a run of millions
        row |= error_row(f"unexpected {type(error).__name__}: {error}")
    return row | {"seconds": clock.now() - start}


def _failed(reason: str, questions: Questions) -> Row:
    columns = questions.columns()
    row: Row = {name: False for name, kind in columns.items() if kind is bool}
    row |= {name: 0.0 for name in columns if "_load" in name or name in ("epsilon", "carried")}
    row |= {name: math.inf for name in columns if name.startswith("peak_command_")}
    return row | {"status": "ok", "reason": reason}


def _labels(built: Built, questions: Questions, deadline: float) -> Row:
    asked, ask, row = questions.queries, followed.holder(built, questions, deadline), dict[str, Any]()
    directions = questions.directions if "hold" in asked else {}
    loads = {name: ask(direction, questions.cap) for name, direction in directions.items()}
    results: dict[str, Any] = {f"hold_load_{name}": result for name, result in loads.items()}
    doubts = {}
    if "success" in asked:
        enough = questions.cap >= followed.SUCCESS_LOAD
        known = {
            name: result for name, result in loads.items() if enough and directions[name] == AXES.get(name)
        }
        row["success"], doubts["success"] = (
            followed.benchmark_success(built, deadline) if built.origin else followed.success(ask, known)
        )
    at_rest: Any = None
    if not {"hold", "success"}.issuperset(asked):
        results |= _proved(built.stated(), questions, deadline, row)
        at_rest = results["holds_at_rest"]
    elif loads or not row["success"]:
        at_rest = next(iter(loads.values()), None) or ask(AXES["pos_x"], _FAINT)
    row |= {column: _value(result) for column, result in results.items()}
    if "holds_at_rest" not in row:
        row["holds_at_rest"] = _rests(at_rest, built) if at_rest is not None else True
        doubts["holds_at_rest"] = at_rest.reason if row["holds_at_rest"] is None and not loads else None
    for query in questions.ray_queries:
        columns = [f"{query}_load_{name}" for name in questions.directions]
        row[f"{query}_load_min"] = _least(columns, row, results)
    if questions.variation:
        spread, doubts["robust_load"] = followed.under_variation(built, questions)
        row |= spread
    open_questions = [_why(name, result) for name, result in results.items() if result.status == "unknown"]
    open_questions += [f"{column}: {doubt}" for column, doubt in doubts.items() if doubt]
    if open_questions:
        return row | {"status": "unknown", "reason": printable("\n".join(open_questions))}
    return row | {
        "status": "ok",
        "reason": None if row["holds_at_rest"] else printable(at_rest.reason or "") or None,
    }


def _proved(grasp: Grasp, questions: Questions, deadline: float, row: Row) -> dict[str, Any]:
    """Return the results of the proved queries by column. What needs no search goes into `row`."""
    if "metrics" in questions.queries:
        metrics = classical_metrics(grasp)
        row |= {"force_closure": metrics.force_closure, "epsilon": metrics.epsilon}
    common: dict[str, Any] = {"normal_uncertainty_deg": questions.normal_uncertainty_deg, "threads": 1}
    bracket: dict[str, Any] = common | {"tolerance": questions.tolerance}
    asks: dict[str, Ask] = {}
    for name, wrench in questions.wrenches.items():
        if "check" in questions.queries:
            asks[f"holds_{name}"] = partial(check, grasp, wrench, **common)
        if "commands" in questions.queries:
            asks[f"peak_command_{name}"] = partial(optimal_commands, grasp, wrench, **bracket)
    if "max" in questions.queries:
        for name, direction in questions.directions.items():
            asks[f"max_load_{name}"] = partial(max_load, grasp, direction, questions.cap, **bracket)

    # Every safe load hangs on the answer at rest, so that comes first and may take their time.
    seconds = max((deadline - clock.now()) * (0.5 if asks else 1.0), LEAST_SECONDS)
    at_rest = check(grasp, (0.0, 0.0, 0.0), time_limit=seconds, **common)
    if "safe" in questions.queries:
        for name, direction in questions.directions.items():
            if at_rest.status == "stable":
                asks[f"safe_load_{name}"] = partial(safe_load, grasp, direction, questions.cap, **bracket)
            elif at_rest.status == "unstable":
                row[f"safe_load_{name}"] = 0.0
    return {"holds_at_rest": at_rest} | share_time(asks, deadline)


def _rests(result: Any, built: Built) -> bool | None:
    """Return whether a result of `hold` shows the object at rest in the hand."""
    if result.load == 0 and result.equilibrium is None:
        return False if result.status == "never" else None
    return bool(built.contacts)


def _value(result: Any) -> bool | float | None:
    """Return the end of the bracket that a verified equilibrium stands behind."""
    fixed = {"unknown": None, "stable": True, "unstable": False, "never": 0.0, "impossible": math.inf}
    if result.status in fixed:
        return fixed[result.status]
    return (
        result.load
        if result.query == "hold"
        else result.upper
        if result.status == "optimal"
        else result.lower
    )


def _least(columns: list[str], row: Row, results: dict[str, Any]) -> float | None:
    """Return the least of the loads. It is known even so if the undecided ones are shown to be no lower."""
    least = min((row[column] for column in columns if row.get(column) is not None), default=None)
    floors = [_floor(results.get(column)) or 0.0 for column in columns if row.get(column) is None]
    return least if least is not None and all(floor >= least for floor in floors) else None


def _floor(result: Any) -> float | None:
    return getattr(result, "load", None) or getattr(result, "lower", None)


def _why(column: str, result: Any) -> str:
    ends = {"at least": _floor(result), "at most": getattr(result, "upper", None)}
    known = "".join(f", {word} {end:.6g}" for word, end in ends.items() if end is not None)
    return f"{column}: {result.reason}{known}"
