"""Rank planned grasps again, by a low quantile of their weakest force under a variation."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from passivegrasp.engines import clock
from passivegrasp.planning.result import PlannedGrasp, PlanResult
from passivegrasp.queries.robustness import RobustnessResult


def ranked_under_variation(
    plan: PlanResult, ask: Callable[..., RobustnessResult], quantile: float, count: int, deadline: float
) -> PlanResult:
    """Return the best `count` of the grasps for whose samples there is time. `ask` is `robustness`."""

    def watch(done: int, total: int) -> None:
        if clock.now() > deadline and done < total:
            raise TimeoutError

    scored: list[PlannedGrasp] = []
    with suppress(TimeoutError):
        for each in plan:
            scored.append(replace(each, score=ask(each.grasp, progress=watch).quantile(quantile)))
    best = sorted(scored, key=lambda each: -each.score)[:count]
    named = [
        replace(each, grasp=replace(each.grasp, name=f"{plan.name}, grasp {rank}"))
        for rank, each in enumerate(best, 1)
    ]
    reason = (
        plan.reason
        if len(scored) == len(plan)
        else "the samples of the rest took too long; give more time, or fewer samples"
    )
    return replace(
        plan, grasps=tuple(named), quantile=quantile, reason=None if len(best) == count else reason
    )
