"""One grasp of a data set, in a form that can be sent to a worker that shares no disk."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from passivegrasp.batch.storage.hashes import fingerprint
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp

Row = dict[str, Any]

TOUCHING = 1e-3  # m: the widest gap that is counted among a scene's contacts
KINDS = (
    "a folder or pattern of grasp files, a .jsonl file, a .csv or .parquet table of poses, or the top "
    "folder of DexGraspNet or DexGraspBench"
)


def error_row(reason: str) -> Row:
    """Return the row of a grasp that could not be analysed."""
    return {"status": "error", "reason": printable(reason), "seconds": 0.0}


def printable(text: str) -> str:
    """Return text that UTF-8 can hold. File names and JSON escapes can have lone surrogates."""
    return text.encode(errors="backslashreplace").decode()


class Model(NamedTuple):
    """A hand or a mesh that many grasps share. The client calls `load` and sends workers the result."""

    fingerprint: str
    load: Callable[[], Any]


class Missed(InputError):
    """The hand does not touch the object."""


class Built(NamedTuple):
    """A grasp, or a `scene` that `hold` follows, or both.

    Attributes:
        penetration: How deep the hand is in the object, in m, where that is known.
        origin: The object's position and `wxyz`, if the test of success counts its motion from there.
        failure: Why the grasp fails whatever is asked, if it does.
    """

    grasp: Grasp | None
    penetration: float | None = None
    scene: Any = None
    origin: list[float] | None = None
    failure: str | None = None

    @property
    def contacts(self) -> int:
        if self.grasp is not None:
            return len(self.grasp.contacts)
        contacts = self.scene._mechanics.first.stage.contacts
        return int(((contacts["grips"] > 0) & (contacts["gap"] < TOUCHING)).sum())

    def stated(self, meshes: bool = False) -> Grasp:
        """Return the grasp, which is the scene's to first order if there is no other."""
        if self.grasp is not None:
            return self.grasp
        return self.scene._finished(
            self.scene._mechanics.grasp_at_start(), meshes, self.scene._mechanics.first
        )


class Recipe(Protocol):
    """Plain data from which a worker makes a grasp."""

    def build(self, models: Sequence[Any], *, meshes: bool) -> Built:
        """Return the grasp, given the record's loaded models. `meshes` keeps what is only drawn."""


class Unreadable(NamedTuple):
    """The recipe of a grasp that the client could not read."""

    reason: str

    def build(self, models: Sequence[Any], *, meshes: bool) -> Built:
        raise InputError(self.reason)


class Record(NamedTuple):
    """`fingerprint` covers all the input that the grasp's labels depend on."""

    id: str
    fingerprint: str
    recipe: Recipe
    models: tuple[Model, ...] = ()
    size: int = 0  # the recipe's bytes, where they can be many


def unreadable(id: str, error: Exception) -> Record:
    """Return the record that becomes an `error` row. It counts as changed once it can be read."""
    return Record(id, fingerprint("unreadable"), Unreadable(str(error)))


@dataclass(frozen=True)
class Source:
    """A data set. Each call of `records` streams it anew; `settings` are stored with the labels."""

    name: str
    records: Callable[[], Iterator[Record]]
    settings: dict[str, Any] = field(default_factory=dict)
    queries: tuple[str, ...] | None = None  # to ask unless the user names others
    closes_anew: bool = True  # False if none of its grasps can, as an error of the pose needs
