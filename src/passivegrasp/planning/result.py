"""What the planner returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from passivegrasp.files.grasp_file import grasp_to_dict, save
from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.planning.folder import PAGE_NAME, replacing_plan
from passivegrasp.text.decoding import FilePath

if TYPE_CHECKING:
    from passivegrasp.scenes import Scene

PLAN_FORMAT = "passivegrasp-plan/1"


@dataclass(frozen=True, kw_only=True, eq=False)
class PlannedGrasp:
    """One grasp of a plan, in the object's frame.

    Attributes:
        grasp: An ordinary grasp. Its `hand` has the pose, approach, pregrasp and controls.
        score: The weakest force that `hold` finds in any direction beside the weight, in N; for a task, the
            least factor by which one of its loads can grow. It is followed, not proved.
        weakest: (6,) the unit force, or the task's load, that gave the score.
        equilibrium: The verified equilibrium under the weight alone.
        penetration: The deepest overlap of hand and object, in m.
        warnings: Doubts about this grasp, in words.
    """

    grasp: Grasp = field(repr=False)
    score: float
    weakest: Array
    equilibrium: Equilibrium = field(repr=False)
    penetration: float
    warnings: tuple[str, ...]

    @property
    def scene(self) -> "Scene":
        """The scene that the grasp's controls reach, which the score is of."""
        return self.grasp.scene


@dataclass(frozen=True, kw_only=True, eq=False)
class PlanResult(Sequence[PlannedGrasp]):
    """The planned grasps as a sequence, the best first. It is empty if none was found.

    Attributes:
        grasps: The same, as a tuple.
        name: Of the hand and the object.
        reason: Why there are fewer grasps than were asked for, or None.
        for_task: Whether the scores are a task's margins, and not forces.
        cap: The highest score that was tried.
        candidates: How many poses were closed and judged.
        seconds: How long that took.
        warnings: Doubts about the input, in words.
        quantile: If the scores are a quantile under a `Variation`, which one.
    """

    grasps: tuple[PlannedGrasp, ...]
    name: str
    reason: str | None
    for_task: bool
    cap: float
    candidates: int
    seconds: float
    warnings: tuple[str, ...]
    quantile: float | None = None
    _subject: str = field(repr=False)

    def __len__(self) -> int:
        return len(self.grasps)

    @overload
    def __getitem__(self, index: int) -> PlannedGrasp: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[PlannedGrasp]: ...
    def __getitem__(self, index: int | slice) -> PlannedGrasp | Sequence[PlannedGrasp]:
        return self.grasps[index]

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as strict JSON, with each grasp as the data of its file."""
        keys = (
            "name",
            "reason",
            "for_task",
            "cap",
            "candidates",
            "seconds",
            *["quantile"] * (self.quantile is not None),
        )
        grasps = [
            {
                "score": each.score,
                "weakest": each.weakest.tolist(),
                "penetration": each.penetration,
                "warnings": list(each.warnings),
                "grasp": grasp_to_dict(each.grasp),
            }
            for each in self.grasps
        ]
        head = {"format": PLAN_FORMAT, "followed": True} | {key: getattr(self, key) for key in keys}
        return head | {"warnings": list(self.warnings), "grasps": grasps}

    def save(self, folder: FilePath, suffix: str = ".json", *, overwrite: bool = False) -> list[Path]:
        """Write `grasp_1`, `grasp_2`, ... and the page `grasps.html`, which plays them side by side.

        Args:
            folder: It is made if need be. An earlier plan of this hand and object is replaced whole.
            suffix: `.json` or `.yaml`.
            overwrite: Whether to replace the plan of another hand or object too.

        Returns:
            The grasp files, the best first.

        Raises:
            InputError: If the folder has another plan, the suffix is another, or a file cannot be written.
        """
        from passivegrasp.report.page.gallery import Exhibit, write_gallery

        if suffix not in (".json", ".yaml"):
            raise InputError(f"suffix must be .json or .yaml, not {suffix!r}")
        paths = [Path(folder, f"grasp_{rank}{suffix}") for rank in range(1, len(self) + 1)]
        if paths:
            with replacing_plan(Path(folder), self._subject, overwrite) as scratch:
                for each, path in zip(self.grasps, paths, strict=True):
                    save(each.grasp, scratch / path.name)
                exhibits = [
                    Exhibit(path.name, self._score_text(each.score), each.grasp)
                    for each, path in zip(self.grasps, paths, strict=True)
                ]
                write_gallery(scratch / PAGE_NAME, self.name, self._score_meaning, exhibits)
        return paths

    @property
    def _score_meaning(self) -> str:
        """What a score is, in words."""
        meaning = "least margin over the task" if self.for_task else "weakest force in any direction"
        return (
            meaning
            if self.quantile is None
            else f"{100 * self.quantile:g} % quantile, under variation, of the {meaning}"
        )

    def _score_text(self, score: float) -> str:
        """Return a score with its unit, such as `4.2 N`."""
        return f"{'≥ ' * (score >= self.cap)}{score:.3g}{'×' if self.for_task else ' N'}"
