"""Refit one family's weights in `weights.csv`, by natural policy gradient on the work of subtrees."""

import csv
import math
from argparse import ArgumentParser
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import numpy as np

import passivegrasp as pg
from benchmarks.branching.rollouts import Proof, roll_out
from benchmarks.queries import Query, random_query
from benchmarks.random_grasps import enveloping_grasp
from passivegrasp.engines.local.questions import ask_check, ask_max_load
from passivegrasp.engines.outcome import Settings
from passivegrasp.engines.tree import guide
from passivegrasp.engines.tree.kernels.weighing import FEATURES, KINDS
from passivegrasp.engines.tree.search import HEADROOM
from passivegrasp.engines.tree.tightening import tightened
from passivegrasp.model.values import Array

NAMES = "gripper", "hand", "enveloping", "other", "bounded-gripper", "bounded-hand", "servo", "rubbing"
FAMILIES = dict(zip(NAMES, guide.FAMILIES, strict=True))
SEED = 1000  # no benchmark draws its grasps from this one
USUAL_COST = 4e4  # smaller subtrees are many, and weigh less
LONGEST_STEP, MOST_DIVERGENCE = 6.0, 0.06  # of the chances, in one step


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.branching", description=__doc__)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("grasps", type=Path, nargs="*", help="grasp files; other families' are passed over")
    parser.add_argument("--rays", type=int, default=4, help="for each file")
    parser.add_argument("--enveloping", type=int, default=0, help="how many random grasps to add")
    parser.add_argument("--steps", type=int, default=10)
    parser.add_argument("--rollouts", type=int, default=300, help="for each step")
    options = parser.parse_args()
    rng, family = np.random.default_rng(SEED), FAMILIES[options.family]
    grasps = [pg.parse_grasp(path.read_text(), warn=False) for path in options.grasps] * options.rays
    rays = [Query("safe_load", grasp, np.r_[rng.normal(size=3), 0, 0, 0], 2.5) for grasp in grasps]
    rays += [
        random_query("max_load", enveloping_grasp(rng, 20, "random"), rng) for _ in range(options.enveloping)
    ]
    with Pool() as pool:
        proofs = [proof for proof in pool.starmap(failing, [(ray, family) for ray in rays]) if proof]
    if not proofs:
        parser.error(f"no grasp gave a proof of the family {options.family}")
    write(family, fit(proofs, guide.fitted_weights()[family], options.steps, options.rollouts))


def failing(ray: Query, family: int) -> Proof | None:
    """Return the proof that ends a safe load, or that of a check well above a largest load."""
    tables, settings = ray.grasp._tables, Settings(ray.uncertainty_deg, math.inf)
    question = ask_max_load(tables, ray.load, ray.cap, settings)
    if guide.family_of(question) != family:
        return None
    result = ray.ask(time_limit=0.5)
    if not result.lower or result.status == "at_cap":
        return None
    if ray.kind == "max_load":
        return Proof(ask_check(tables, 1.3 * result.lower * ray.load, settings).problem, 0.0, 0.0)
    level = 1.002 * result.lower / question.unit
    return Proof(tightened(replace(question, goal=question.goal.at(level)), True), level, HEADROOM)


def fit(proofs: list[Proof], weights: Array, steps: int, rollouts: int) -> Array:
    """Return the mean of the weights after the last third of the steps."""
    rng, path = np.random.default_rng(SEED), [weights]
    moments(proofs[0], weights, 0)  # compiled once, before the workers start
    with Pool() as pool:
        for step in range(steps):
            jobs = [(proofs[k % len(proofs)], path[-1], k) for k in rng.integers(2**31, size=rollouts)]
            fisher, gradient, total = map(sum, zip(*pool.starmap(moments, jobs), strict=True))
            way = np.linalg.solve(fisher + np.diag(0.01 * fisher.diagonal() + 2e-5 * total), gradient)
            explained = way @ fisher @ way / total
            length = min(math.sqrt(2 * MOST_DIVERGENCE / explained), LONGEST_STEP)
            path.append(path[-1] - length * way.reshape(KINDS, FEATURES))
            print(f"step {step + 1}: the choices explain {explained:.4f} of the costs' variance", flush=True)
    return np.mean(path[-max(steps // 3, 1) :], axis=0)


def moments(proof: Proof, weights: Array, seed: int) -> tuple[Array, Array, float]:
    """Return one tree's part of the regression of excess cost on the choices: both sides, and its weight."""
    guided = guide.coupled(proof.problem, weights)
    departures, clues, costs = roll_out(proof, guided, np.random.default_rng(seed))
    if len(costs) < 100:
        return np.zeros((weights.size, weights.size)), np.zeros(weights.size), 0.0
    expected = _regression(clues, np.log(costs), np.ones(len(costs)))
    clues = np.c_[clues, (expected - expected.mean()) ** 2]
    expected = _regression(clues, np.log(costs), np.minimum(np.exp(expected), USUAL_COST))
    shares = np.minimum(np.exp(expected) / USUAL_COST, 3.0)
    excess = 2 * np.minimum(np.sqrt(costs / np.exp(expected)), 8.0)  # the root tames the heavy tail
    excess -= _regression(clues, excess, shares)
    kept = shares > 0.1
    weighted = departures[kept].T * shares[kept]
    return weighted @ departures[kept], weighted @ excess[kept], shares[kept].sum()


def _regression(clues: Array, targets: Array, shares: Array) -> Array:
    weighted = clues.T * shares
    ridge = 1e-3 * shares.mean() * np.eye(len(weighted))
    return clues @ np.linalg.solve(weighted @ clues + ridge, weighted @ targets)


def write(family: int, weights: Array) -> None:
    header, *rows = csv.reader(guide.WEIGHTS.read_text().splitlines())
    for row, values in zip(rows, weights.T, strict=True):
        row[1 + KINDS * family : 1 + KINDS * (family + 1)] = [f"{value:.2f}" for value in values]
    guide.WEIGHTS.write_text("".join(",".join(row) + "\n" for row in [header, *rows]))


if __name__ == "__main__":
    main()
