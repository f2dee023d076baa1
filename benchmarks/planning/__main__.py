"""Plan with each published hand on each scan, check the best grasps in MuJoCo, and compare with epsilon.

It needs the published hands, whose folder PASSIVEGRASP_MODELS names.
"""

import time
import warnings
from argparse import ArgumentParser
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import trimesh

import passivegrasp as pg
from benchmarks import pages
from benchmarks.planning.rollout import weakest_load
from benchmarks.queries import published_models
from passivegrasp.planning import planner
from passivegrasp.planning.search import Search
from passivegrasp.planning.stating import planned_grasp

HANDS = {
    "Allegro": "allegro_mjcf/right_hand.xml",
    "Shadow": "shadow_mjcf/right_hand.xml",
    "Robotiq 2F-85": "robotiq_2f85_mjcf/2f85.xml",
}
SCANS = {"bottle": "006_mustard_bottle.stl", "can": "010_potted_meat_can.stl", "mug": "025_mug.stl"}
FRICTION, COUNT = 0.7, 3


class Outcome(NamedTuple):
    scores: list[float]
    loads: list[float]  # in MuJoCo
    by_epsilon: float
    candidates_a_second: float


def epsilons_choice(search: Search) -> pg.PlannedGrasp | None:
    """Return the candidate of the greatest epsilon that can be run and holds at rest, with the same kind of
    squeeze."""
    problem, closed = search.problem, [each for each in search.candidates.values() if each.rough]

    def epsilon(candidate):
        grasp = problem.bench.first_order(candidate.qpos)
        touching = [c for c in grasp.contacts if c.gap < 1e-3]
        return pg.classical_metrics(
            pg.Grasp(touching, grasp.joints, center_of_mass=grasp.center_of_mass)
        ).epsilon

    trials = (problem.trial(each, 0.0, np.inf) for each in sorted(closed, key=epsilon, reverse=True))
    return next((planned_grasp(problem, trial, 1, False) for trial in trials if trial.run), None)


def run(hand: Path, hull: trimesh.Trimesh, seconds: float, seed: int) -> Outcome:
    with patch.object(planner, "_result", wraps=planner._result) as spy:
        began = time.process_time()
        plan = pg.plan(hand, hull, friction=FRICTION, count=COUNT, time_limit=seconds, seed=seed, workers=1)
        rate = plan.candidates / (time.process_time() - began)
    *loads, rival = (
        weakest_load(hand, [hull.vertices], each.grasp, each.weakest, FRICTION) if each else 0.0
        for each in (*plan, epsilons_choice(spy.call_args[0][0]))
    )
    missing = [0.0] * (COUNT - len(plan))
    return Outcome([each.score for each in plan] + missing, loads + missing, rival, rate)


def summary(outcomes: dict[tuple[str, str], Outcome]) -> str:
    def listed(numbers):
        return ", ".join(f"{number:.1f}" for number in numbers)

    rows = [
        [*key, listed(o.scores), listed(o.loads), f"{o.by_epsilon:.1f}", f"{o.candidates_a_second:.0f}"]
        for key, o in outcomes.items()
    ]
    header = ["hand", "object", "scores (N)", "in MuJoCo (N)", "epsilon's choice (N)", "candidates a second"]
    scores, loads, rivals, _ = map(np.array, zip(*outcomes.values(), strict=True))
    near = (np.abs(scores - loads) <= np.maximum(0.25 * loads, 0.3)) & (scores > 0)
    return (
        f"{pages.table(header, rows)}\n\nOf the {loads.size} plans, {(loads >= 1).mean():.0%} bear 1 N, "
        f"{near.mean():.0%} are scored within 25 %, and {(scores > 1.5 * loads + 0.3).mean():.0%} are "
        "scored too high by "
        "half. Our first choice bears a median of "
        f"{np.median(loads[:, 0] / np.maximum(rivals, 0.1)):.1f} times as much as epsilon's."
    )


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.planning", description=__doc__)
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", pg.GraspWarning)
    models, outcomes = published_models(parser), {}
    pg.plan("gripper", "sphere:0.02", candidates=1, workers=1)  # compiling is not timed
    for hand, file in HANDS.items():
        for name, scan in SCANS.items():
            hull = trimesh.load(models / "objects" / scan).convex_hull
            outcomes[hand, name] = run(models / file, hull, options.seconds, options.seed)
            print(hand, name, outcomes[hand, name], flush=True)
    print(text := summary(outcomes))
    pages.rewrite(pages.DOCS / "planning.md", {"plans": text})


if __name__ == "__main__":
    main()
