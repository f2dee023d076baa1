"""Ask many questions about one grasp on all cores: what maps, sweeps and tasks share."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from passivegrasp.engines.outcome import INTERRUPTED, cores
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.task import COMPONENTS
from passivegrasp.model.values import Array
from passivegrasp.queries.check import check
from passivegrasp.queries.hold import FINEST_TOLERANCE, hold
from passivegrasp.queries.hold_result import FollowedRay
from passivegrasp.queries.max_load import max_load
from passivegrasp.queries.query_run import QueryRun
from passivegrasp.queries.results import CheckResult, MaxLoadResult, SafeLoadResult
from passivegrasp.queries.safe_load import safe_load

MOST_RAYS = 100_000  # of one map, sweep or task; the sphere at 1° has 41,000
LIMIT_KINDS = ("safe", "max", "hold")

Ray = SafeLoadResult | MaxLoadResult | FollowedRay
RayQuery = tuple[str, Grasp, Array, float]  # the limit, grasp, direction and cap of a ray
CountProgress = Callable[[int, int], None]  # called with the questions answered, and their total
Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass
class QueryPool:
    """Asks single questions with shared options. After Ctrl-C, every answer is `unknown` at once."""

    uncertainty_deg: float
    doubt_deg: float
    tolerance: float
    time_limit: float
    threads: int | None
    progress: CountProgress | None
    _stop: threading.Event = field(default_factory=threading.Event)
    _rests: dict[int, CheckResult] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        grasp: Grasp,
        uncertainty_deg: float | None,
        tolerance: float,
        time_limit: float,
        threads: int | None,
        progress: CountProgress | None,
    ) -> "QueryPool":
        """Return a pool for users' options, with the kernels loaded before any thread needs them."""
        settings = QueryRun(grasp, uncertainty_deg, time_limit, threads, tolerance).settings
        return cls(settings.uncertainty_deg, settings.doubt_deg, tolerance, time_limit, threads, progress)

    @property
    def uncertainties(self) -> dict[str, Any]:
        """The fields with which a result of many questions states its normals."""
        angle = max(self.uncertainty_deg, self.doubt_deg)
        return {"normal_uncertainty_deg": angle, "normal_doubt_deg": self.doubt_deg}

    @property
    def workers(self) -> int:
        """How many questions are asked at a time."""
        return self.threads or cores()

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C was pressed."""
        return self._stop.is_set()

    def check(self, grasp: Grasp, wrench: Array) -> CheckResult:
        """Return `check`."""
        if self.interrupted:
            return CheckResult(
                status="unknown",
                reason=INTERRUPTED,
                grasp=grasp,
                wrench=wrench,
                **self.uncertainties,
            )
        return check(grasp, wrench, **self._options())

    def at_rest(self, grasp: Grasp) -> CheckResult:
        """Return `check` under no load, which is asked once for each grasp."""
        if id(grasp) not in self._rests:
            self._rests[id(grasp)] = self.check(grasp, np.zeros(6))
        return self._rests[id(grasp)]

    def ray(self, limit: str, grasp: Grasp, direction: Array, cap: float, *, unproved: bool = False) -> Ray:
        """Return `safe_load`, `max_load` or `hold`. An `unproved` one follows just what `safe_load` asks."""
        if limit == "hold" and not self.interrupted:
            tolerance = min(max(self.tolerance, FINEST_TOLERANCE), 0.49)
            options = {"normal_uncertainty_deg": self._given(), "time_limit": self.time_limit}
            options |= {"first_order": True, "base": (0, 0, 0)} if unproved else {}  # type: ignore[dict-item]
            return FollowedRay.of(hold(grasp, direction, cap, tolerance=tolerance, **options))  # type: ignore[arg-type]
        # Proving a failure at rest can be slow, and would be repeated for every safe ray.
        if limit == "safe" and self.at_rest(grasp).status != "stable":
            return _unasked_ray(limit, grasp, direction, cap, self.at_rest(grasp))
        if not self.interrupted:
            query = safe_load if limit == "safe" else max_load
            try:
                return query(
                    grasp, direction, cap, tolerance=self.tolerance, progress=self._poll, **self._options()
                )
            except KeyboardInterrupt:
                self._stop.set()
        return _unasked_ray(limit, grasp, direction, cap, self.check(grasp, direction))

    def rays(self, questions: Sequence[RayQuery]) -> list[Ray]:
        """Return `ray` of each question."""
        return self.map(lambda question: self.ray(*question), questions)

    def map(self, ask: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Return `ask` of each item, in order. Each is asked alone, so the threads change no answer."""
        answers: list[Any] = [None] * len(items)
        waiting = iter(range(len(items)))

        def work() -> None:
            for index in waiting:
                answers[index] = ask(items[index])

        count = max(min(self.workers, len(items)), 1)
        with ThreadPoolExecutor(count) as pool:
            workers = []
            try:
                workers += [pool.submit(work) for _ in range(count)]
                while True:
                    finished, running = wait(workers, timeout=0.1)
                    for worker in finished:
                        worker.result()
                    if self.progress is not None:
                        self.progress(sum(answer is not None for answer in answers), len(items))
                    if not running:
                        break
            except BaseException as error:
                self._stop.set()
                if not isinstance(error, KeyboardInterrupt):
                    raise
        return [ask(item) if answer is None else answer for item, answer in zip(items, answers, strict=True)]

    def _poll(self, lower: float | None, upper: float | None) -> None:
        # Only the main thread receives Ctrl-C; this passes it on to a running search.
        if self.interrupted:
            raise KeyboardInterrupt

    def _given(self) -> float | None:
        return None if self.doubt_deg else self.uncertainty_deg  # any angle would override the grasp's doubt

    def _options(self) -> dict[str, Any]:
        return {"normal_uncertainty_deg": self._given(), "time_limit": self.time_limit, "threads": 1}


def _unasked_ray(limit: str, grasp: Grasp, direction: Array, cap: float, start: CheckResult) -> Ray:
    """Return a ray that is not followed, because its `start` is unstable or unknown."""
    fields: dict[str, Any] = {
        "status": "never" if start.status == "unstable" else "unknown",
        "reason": start.reason,
        "normal_uncertainty_deg": start.normal_uncertainty_deg,
        "grasp": grasp,
        "direction": direction,
        "cap": cap,
        "lower": None,
        "upper": None,
    }
    if limit == "hold":
        return FollowedRay(**fields)
    fields["normal_doubt_deg"] = start.normal_doubt_deg
    return MaxLoadResult(**fields) if limit == "max" else SafeLoadResult(**fields, resolution=None)


def check_limit_kind(limit: str) -> None:
    """Raise `InputError` unless `limit` names a kind of ray."""
    if limit not in LIMIT_KINDS:
        raise InputError(unknown_name("limit", limit, LIMIT_KINDS))


def check_count(count: float, what: str, fix: str) -> None:
    """Raise `InputError` for more than `MOST_RAYS` questions."""
    if count > MOST_RAYS:
        raise InputError(f"{count:,.0f} {what} are more than the limit of {MOST_RAYS:,}; {fix}")


def components(wrench: Array) -> dict[str, float]:
    """Return a wrench as columns of a table."""
    return dict(zip(COMPONENTS, wrench.tolist(), strict=True))


def ray_row(ray: Ray) -> dict[str, Any]:
    """Return a ray as columns of a table. `load` is None unless the limit is decided and below the cap."""
    return (
        components(ray.direction)
        | {
            "status": ray.status,
            "load": ray.lower if ray.status == "bounded" else None,
            "lower": ray.lower,
            "upper": ray.upper,
            "resolution": getattr(ray, "resolution", None),
            "reason": ray.reason,
        }
        | ({"followed": True} if ray.query == "hold" else {})
    )


def ray_dict(ray: Ray) -> dict[str, Any]:
    """Return a ray as JSON data, without the equilibrium, which would be most of the file."""
    row = ray_row(ray)
    return {"direction": ray.direction.tolist()} | {key: row[key] for key in row if key not in COMPONENTS}
