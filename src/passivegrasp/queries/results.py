"""The answers to the single questions."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, cast

from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.version import RESULT_FORMAT


class _Deferred:
    """A field that may be given a function, which is called when the field is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: object, owner: type) -> Any:
        if result is None:
            return None  # the field's default
        fields = vars(result)
        if callable(value := fields[self._name]):
            value = fields[self._name] = value()
        return value

    def __set__(self, result: object, value: Any) -> None:
        vars(result)[self._name] = value


def defer(kind: type, *names: str) -> None:
    """Let some inherited fields of a result be given as functions too."""
    for name in names:
        setattr(kind, name, field := _Deferred())
        field.__set_name__(kind, name)


def penetration_key(grasp: Grasp) -> dict[str, float]:
    """Return what an answer's JSON and tables say of a hand that lay deep inside the object."""
    return {"penetration": grasp.penetration} if grasp.penetration else {}


def uncertainty_keys(result: Any) -> dict[str, float]:
    """Return what an answer's JSON says of its normals."""
    doubt = {"normal_doubt_deg": result.normal_doubt_deg} if result.normal_doubt_deg else {}
    return {"normal_uncertainty_deg": result.normal_uncertainty_deg} | doubt


@dataclass(kw_only=True, eq=False)
class Result:
    """What every answer has.

    Attributes:
        status: The verdict. Each query lists its own.
        normal_uncertainty_deg: The angle by which each normal was allowed to be off. With a doubt, it is
            that of the case which decided: the one that fails, or that `equilibrium` belongs to.
        normal_doubt_deg: If above zero, the answer is for the worse of exact normals and this uncertainty.
        reason: Why the status is `unknown`; or the cause of a proved failure, and what to change. A cause
            takes further queries, which are asked when `reason` is first read.
        equilibrium: Verified against the exact laws.
        grasp: The grasp that was asked about.
        nodes: The relaxations that the search solved.
        seconds: The time taken. Like `nodes`, it stays out of `to_dict`, so that the same question gives
            the same JSON.
    """

    query: ClassVar[str]
    status: str
    normal_uncertainty_deg: float
    normal_doubt_deg: float = field(default=0.0, repr=False)
    reason: str | None = cast(None, _Deferred())
    equilibrium: Equilibrium | None = field(default=None, repr=False)
    grasp: Grasp = field(repr=False)
    nodes: int = field(default=0, repr=False)
    seconds: float = field(default=0.0, repr=False)
    _extra: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def relaxed(self) -> dict[str, Any] | None:
        """From the paper's engine: `feasible`, `value` and `sectors` of its last relaxation."""
        return self._extra.get("relaxed")

    @property
    def history(self) -> list[dict[str, Any]] | None:
        """From the paper's engine: one entry for each round of refinement."""
        return self._extra.get("history")

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as strict JSON data; `--json` prints this."""
        return {
            "format": RESULT_FORMAT,
            "query": self.query,
            "status": self.status,
            "reason": self.reason,
            **uncertainty_keys(self),
            **penetration_key(self.grasp),
            **self._details(),
            **self._extra,
            "equilibrium": None if self.equilibrium is None else self.equilibrium.to_dict(),
        }

    def _details(self) -> dict[str, Any]:
        return {}


@dataclass(kw_only=True, eq=False)
class CheckResult(Result):
    """The answer of `check`: `stable`, `unstable` or `unknown`."""

    query = "check"
    wrench: Array

    def __bool__(self) -> bool:
        raise TypeError("a check has three outcomes; compare its status, as in result.status == 'stable'")

    def _details(self) -> dict[str, Any]:
        return {"wrench": self.wrench.tolist()}


@dataclass(kw_only=True, eq=False)
class BracketResult(Result):
    """An answer that lies between `lower` and `upper`. An end that is not known is None."""

    lower: float | None
    upper: float | None

    def _details(self) -> dict[str, Any]:
        return {"lower": self.lower, "upper": self.upper}


@dataclass(kw_only=True, eq=False)
class MaxLoadResult(BracketResult):
    """The answer of `max_load`: `bounded`, `at_cap`, `never` or `unknown`.

    `equilibrium` holds `lower * direction`, and nothing above `upper`, up to `cap`, is stable.
    """

    query = "max"
    direction: Array
    cap: float

    def _details(self) -> dict[str, Any]:
        return super()._details() | {"direction": self.direction.tolist(), "cap": self.cap}


@dataclass(kw_only=True, eq=False)
class SafeLoadResult(BracketResult):
    """The answer of `safe_load`: `bounded`, `at_cap`, `never` (it fails at rest) or `unknown`.

    `upper` is unstable and `lower` is stable. `resolution` is the widest step on the way to `lower` of which
    only the two ends are shown to hold; it is zero if the whole way is.
    """

    query = "safe"
    direction: Array
    cap: float
    resolution: float | None

    @property
    def proved(self) -> bool:
        """Whether the answer is decided, and every load up to `lower` is shown to hold."""
        return self.status != "unknown" and not self.resolution

    def _details(self) -> dict[str, Any]:
        ray = {"direction": self.direction.tolist(), "cap": self.cap, "resolution": self.resolution}
        return super()._details() | ray | {"proved": self.proved}


@dataclass(kw_only=True, eq=False)
class CommandsResult(BracketResult):
    """The answer of `optimal_commands`: `optimal`, `impossible` or `unknown`.

    `commands` holds the wrench, its largest is `upper`, and no commands below `lower` do.
    Pass it to `Grasp.with_torques`.
    """

    query = "commands"
    wrench: Array
    commands: dict[str, float] | None

    def _details(self) -> dict[str, Any]:
        return super()._details() | {"wrench": self.wrench.tolist(), "commands": self.commands}


@dataclass(kw_only=True, eq=False)
class TaskCommandsResult(BracketResult):
    """The answer of `task_commands`: `optimal`, `feasible`, `impossible` or `unknown`.

    `commands` holds the object at rest (`equilibrium`) and under each of `wrenches` (`equilibria`).
    Its `objective`, `peak` or `sum`, is `upper`, and no commands below `lower` hold the task.
    `feasible` means that the commands are verified, but the bracket has not closed.
    """

    query = "task-commands"
    wrenches: Array = field(repr=False)
    objective: str
    commands: dict[str, float] | None
    equilibria: tuple[Equilibrium, ...] = field(default=(), repr=False)

    def _details(self) -> dict[str, Any]:
        return super()._details() | {
            "objective": self.objective,
            "commands": self.commands,
            "wrenches": self.wrenches.tolist(),
            "equilibria": [equilibrium.to_dict() for equilibrium in self.equilibria],
        }


@dataclass(kw_only=True, eq=False)
class SolveResult(BracketResult):
    """The answer of `solve`: `feasible` (no objective), `optimal`, `at_cap`, `impossible` or `unknown`.

    `value` is the objective at `equilibrium`, and `commands` has every actuator's command there.
    """

    query = "solve"
    value: float | None
    commands: dict[str, float] | None

    def _details(self) -> dict[str, Any]:
        return super()._details() | {"value": self.value, "commands": self.commands}
