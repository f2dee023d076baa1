"""Refit one family's file in `engines/tree/weights`, by policy gradient on the work of subtrees."""

import csv
import math
from argparse import ArgumentParser
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import numpy as np

import passivegrasp as pg
from benchmarks.branching.fitting import fit
from benchmarks.branching.paths import Proof
from benchmarks.queries import Query, random_query
from benchmarks.random_grasps import enveloping_grasp
from passivegrasp.engines.local.questions import ask_check, ask_max_load
from passivegrasp.engines.outcome import Settings
from passivegrasp.engines.tree import guide
from passivegrasp.engines.tree.kernels.features import FEATURES
from passivegrasp.engines.tree.kernels.weighing import HIDDEN
from passivegrasp.engines.tree.search import HEADROOM
from passivegrasp.engines.tree.tightening import with_work_row

SEED = 1000  # no benchmark draws its grasps from this one
FEWEST_NODES = 2000  # of a proof that is worth fitting to


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.branching", description=__doc__)
    parser.add_argument("family", choices=guide.FAMILIES)
    parser.add_argument("grasps", type=Path, nargs="*", help="grasp files; other families' are passed over")
    parser.add_argument("--rays", type=int, default=4, help="for each file")
    parser.add_argument("--enveloping", type=int, default=0, help="how many random grasps to add")
    parser.add_argument("--updates", type=int, default=2000, help="each takes about a quarter of a second")
    options = parser.parse_args()
    rng, family = np.random.default_rng(SEED), options.family
    grasps = [pg.parse_grasp(path.read_text(), warn=False) for path in options.grasps] * options.rays
    rays = [Query("safe_load", grasp, np.r_[rng.normal(size=3), 0, 0, 0], 2.5) for grasp in grasps]
    rays += [
        random_query("max_load", enveloping_grasp(rng, 20, "random"), rng) for _ in range(options.enveloping)
    ]
    with Pool() as pool:
        proofs = [proof for proof in pool.starmap(failing, [(ray, family) for ray in rays]) if proof]
    if not proofs:
        parser.error(f"no grasp gave a proof of the family {options.family}")
    weights, costs = guide.fitted_weights(family), []
    for fitted, cost in fit(proofs, weights, options.updates, rng):
        weights = fitted
        costs.append(cost)
        if len(costs) % 100 == 0:
            print(
                f"a tree is expected to cost as much as {math.exp(np.mean(costs[-100:])):.0f} bare nodes",
                flush=True,
            )
    write(family, weights)


def failing(ray: Query, family: str) -> Proof | None:
    """Return the proof that ends a safe load, or that of a check well above a largest load."""
    tables, settings = ray.grasp._tables, Settings(ray.uncertainty_deg, math.inf)
    question = ask_max_load(tables, ray.load, ray.cap, settings)
    if guide.family_of(question) != family:
        return None
    result = ray.ask(time_limit=0.5)
    if not result.lower or result.status == "at_cap" or result.nodes < FEWEST_NODES:
        return None
    if ray.kind == "max_load":
        problem = ask_check(tables, 1.3 * result.lower * ray.load, settings).problem
        return Proof(problem, 0.0, 0.0, np.zeros(len(problem.matrix)))
    level = result.lower / question.unit
    problem = with_work_row(replace(question, goal=question.goal.at(1.002 * level)))
    near = question.point_near(result.equilibrium._state, level)
    return Proof(problem, 1.002 * level, HEADROOM, problem.matrix @ near)


def write(family: str, weights: guide.Weights) -> None:
    """The names of the rows and columns are those of a file that has them all."""
    header, *rows = csv.reader((guide.WEIGHTS / f"{guide.SERVO_HAND}.csv").read_text().splitlines())
    mixing = np.vstack([weights.mixing, np.zeros((len(rows) - FEATURES, HIDDEN))])
    table = np.c_[weights.outer.T, mixing]
    lines = [
        header,
        *([row[0], *(f"{value:.4g}" for value in values)] for row, values in zip(rows, table, strict=True)),
    ]
    (guide.WEIGHTS / f"{family}.csv").write_text("".join(",".join(line) + "\n" for line in lines))


if __name__ == "__main__":
    main()
