"""How weak may the grasp be, when its friction, its object and its pose are not known exactly?"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from passivegrasp.engines import clock, processes
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array, number
from passivegrasp.model.variation import Variation
from passivegrasp.queries.hold import hold
from passivegrasp.queries.results import penetration_key
from passivegrasp.queries.samples import Samples
from passivegrasp.version import RESULT_FORMAT

if TYPE_CHECKING:
    from passivegrasp.scenes import Scene

LOW = 0.1  # the quantile that labels store and summaries lead with


@dataclass(kw_only=True, eq=False)
class RobustnessResult:
    """The answer of `robustness`. Its loads are followed, not proved.

    Attributes:
        loads: (n,) the weakest load of each sample, on top of its weight, in N; or the factor of `direction`.
            It is 0 where the object is not carried, and what was held so far where the status is `unknown`.
        status: (n,) that of `hold`, or `missed` if the closing hand did not get the object.
        reasons: How each sample's object was lost or missed, or why it is `unknown`; None at the cap.
        values: For each quantity that varies, its value in each sample: (n,), or (n, 3) for a shift or turn.
        nominal: The load with no variation.
        direction: (6,) as it was given, or None for the weakest force.
        cap: The largest load that was tried.
        grasp: The grasp that was asked about.
        seconds: The time taken.
    """

    loads: Array = field(repr=False)
    status: NDArray[np.str_] = field(repr=False)
    reasons: tuple[str | None, ...] = field(repr=False)
    values: dict[str, Array] = field(repr=False)
    nominal: float
    direction: Array | None
    cap: float
    grasp: Grasp = field(repr=False)
    seconds: float = field(repr=False)

    @property
    def carried(self) -> float:
        """The share of the samples in which the hand is shown to carry the object, and any weight."""
        return float(np.mean(self.loads > 0))

    def quantile(self, share: float = LOW) -> float:
        """Return the load of the sample below which a share of the samples lie.

        Args:
            share: From 0, for the weakest sample, to 1.

        Returns:
            The load, in the unit of `loads`.

        Raises:
            InputError: If the share is outside that range.
        """
        if not 0 <= number(share, "share") <= 1:
            raise InputError(f"share must be from 0 to 1, not {share:g}; for 10 %, give 0.1")
        return float(np.quantile(self.loads, share, method="lower"))

    @cached_property
    def importance(self) -> dict[str, float]:
        """The share of the loads' variance that each quantity explains, the largest first.

        It is what a quadratic fit loses without that quantity, less what chance would give. With too few
        samples for the fit, it is empty.
        """
        count, loads = len(self.loads), self.loads - self.loads.mean()
        terms = {}
        for name, column in self.values.items():
            scaled = (column - column.mean(axis=0)) / (np.ptp(column) or 1.0)
            terms[name] = np.column_stack([scaled, scaled**2])
        if (spare := count - 1 - sum(each.shape[1] for each in terms.values())) < 3:
            return {}

        def unexplained(without: str = "") -> float:
            fit = np.column_stack(
                [np.ones(count), *(each for name, each in terms.items() if name != without)]
            )
            return float(np.sum((loads - fit @ np.linalg.lstsq(fit, loads, rcond=None)[0]) ** 2))

        left, total = unexplained(), float(loads @ loads)
        # `hold` finds a load to 1 %, so a narrower spread is rounding.
        varies = np.ptp(self.loads) > 0.02 * self.loads.max()
        shares = {
            name: min(max(unexplained(name) - left * (1 + each.shape[1] / spare), 0.0) / total, 1.0)
            if varies
            else 0.0
            for name, each in terms.items()
        }
        return dict(sorted(shares.items(), key=lambda pair: -pair[1]))

    @property
    def most_important(self) -> str | None:
        """The quantity that explains most of the spread, or None if none explains any."""
        return next((name for name, share in self.importance.items() if share > 0), None)

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as strict JSON data; `--json` prints this."""
        return {
            "format": RESULT_FORMAT,
            "query": "robustness",
            "followed": True,
            **penetration_key(self.grasp),
            "direction": None if self.direction is None else self.direction.tolist(),
            **{
                key: getattr(self, key)
                for key in ("cap", "nominal", "carried", "most_important", "importance")
            },
            "quantiles": {f"{share:g}": self.quantile(share) for share in (0, LOW, 0.5, 1 - LOW, 1)},
            "samples": [
                {"load": float(self.loads[k]), "status": str(self.status[k]), "reason": reason}
                | {name: column[k].tolist() for name, column in self.values.items()}
                for k, reason in enumerate(self.reasons)
            ],
        }


def robustness(
    grasp: "Grasp | Scene",
    variation: Variation,
    samples: int = 64,
    seed: int = 0,
    *,
    direction: ArrayLike | None = None,
    cap: float = 100.0,
    time_limit: float = 60.0,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> RobustnessResult:
    """Find the weakest load in each of many samples of the friction, the object and the pose.

    With an error of the pose the hand closes anew, and may push the object into place or miss it.

    Args:
        grasp: A `Grasp` or a `Scene`. Only an imported or planned grasp can vary in its pose.
        variation: How far each quantity may be off. Values are spread evenly over each range. A mass that
            varies weighs along the grasp's gravity, or else along −z.
        samples: How many to draw.
        seed: The same one gives the same samples.
        direction: A force in N, then, if any, a moment in N m, in the grasp's frame. By default each sample's
            weakest force is sought, which takes some twenty times as long.
        cap: The largest load to try.
        time_limit: Seconds for the load of one sample, after which its status is `unknown`.
        workers: The most processes to use; by default one for each core. The answer does not depend on it.
        progress: Called with the number of samples done, and of all.

    Returns:
        The `loads`, their `quantile`, the share that is `carried`, and each quantity's `importance`.

    Raises:
        InputError: If an argument cannot be used, or the grasp cannot vary in that way.
    """
    began, drawn, count = (
        clock.now(),
        Samples(grasp, variation, samples, seed),
        processes.worker_count(workers),
    )
    ask = partial(hold, direction=direction, cap=cap, time_limit=time_limit)
    nominal, found = ask(grasp), dict[int, tuple[float, str, str | None]]()
    for k, answer in processes.answers(partial(_answer, drawn, ask), int, samples, count):
        found[k] = answer
        if progress:
            progress(len(found), samples)
    loads, status, reasons = zip(*(found[k] for k in range(samples)), strict=True)
    return RobustnessResult(
        loads=np.array(loads),
        status=np.array(status),
        reasons=reasons,
        values=drawn.values,
        nominal=nominal.load,
        direction=None if direction is None else nominal.direction,
        cap=nominal.cap,
        grasp=drawn.grasp,
        seconds=clock.now() - began,
    )


def _answer(samples: Samples, ask: Callable[..., Any], k: int) -> tuple[float, str, str | None]:
    if isinstance(target := samples.sample(k), str):
        return 0.0, "missed", target
    result = ask(target)
    return result.load, result.status, result.reason
