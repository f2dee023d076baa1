"""Fit a family's weights as an actor, beside a critic that expects each subtree's cost."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.branching.paths import CLUES, Critic, Proof, walk
from passivegrasp.engines.tree.guide import Weights, coupled
from passivegrasp.engines.tree.kernels.features import FEATURES
from passivegrasp.engines.tree.kernels.weighing import HALVING, HIDDEN, RATING
from passivegrasp.model.values import Array

PROOFS_AT_A_TIME, STEPS_EACH = 8, 150
CRITIC_UNITS, CRITIC_ALONE = 128, 100  # the updates before the actor trusts it
# How much a cost counts what the path went on to meet, beside what the critic expected of it.
CRITIC_HINDSIGHT, ACTOR_HINDSIGHT = 1.0, 0.8
MOST_EXCESS, ACTOR_EXCESS = 30.0, 5.0  # of a cost over its expectation; the tail is heavy
CRITIC_PACE, PACE, MIXING_PACE = 5e-4, 0.015, 0.004
CURIOSITY = 0.004  # the worth of a choice's entropy, as a share of its subtree's cost
LOG_WIDTH, LOG_RANGE = 27, 48  # the features of a sector, and of its ratios
UNAIDED = 0.15  # the share of walks without headroom, as in `check`


class _Adam:
    """Moves arrays in place by Kingma and Ba's rule."""

    def __init__(self, *arrays: Array) -> None:
        self.arrays, self.count = arrays, 0
        self.moments = [np.zeros((2, *array.shape), np.float32) for array in arrays]

    def ascend(self, slopes: list[Array], paces: list[float]) -> None:
        self.count += 1
        for array, (mean, square), slope, pace in zip(self.arrays, self.moments, slopes, paces, strict=True):
            mean += 0.1 * (slope - mean)
            square += max(0.005, 1 / self.count) * (slope**2 - square)
            array += pace * mean / (np.sqrt(square) + 1e-12)


class _Judge:
    """Learns the critic. Each proof has a bias of its own, since no clue tells how hard it is."""

    def __init__(self, clues: Array, proofs: int, rng: np.random.Generator) -> None:
        self.mean, self.spread = clues.mean(axis=0), clues.std(axis=0) + 0.1
        self.inner = rng.normal(0, 0.5 * CLUES**-0.5, (CLUES, CRITIC_UNITS)).astype(np.float32)
        self.bias, self.own = np.ones(CRITIC_UNITS, np.float32), np.zeros((proofs, CRITIC_UNITS), np.float32)
        self.outer = (rng.normal(4, 8, CRITIC_UNITS) / CRITIC_UNITS).astype(np.float32)
        self.adam = _Adam(self.inner, self.bias, self.own, self.outer)

    def critics(self, picks: Array) -> list[Critic]:
        inner = self.inner / self.spread[:, None]
        return [Critic(inner, bias, self.outer) for bias in self.bias + self.own[picks] - self.mean @ inner]

    def learn(self, clues: Array, proofs: Array, excess: Array, pace: float) -> None:
        clues = (clues - self.mean) / self.spread
        hidden = np.maximum(clues @ self.inner + self.bias + self.own[proofs], 0.0)
        back, own = np.outer(excess, self.outer) * (hidden > 0), np.zeros_like(self.own)
        starts = np.flatnonzero(np.diff(proofs, prepend=-1))
        np.add.at(own, proofs[starts], np.add.reduceat(back, starts))
        self.adam.ascend(
            [clues.T @ back, back.sum(axis=0), own, excess @ hidden], [pace, pace, pace, pace / 4]
        )


class _Actor:
    """Learns the weights, in terms of features that are made uncorrelated."""

    def __init__(self, start: Weights, features: Array, rng: np.random.Generator) -> None:
        moments = features.T.astype(float) @ features / len(features)
        ridge = np.diag(0.02 * features.var(axis=0) + 1e-3)
        self.whitening = np.linalg.inv(np.linalg.cholesky(moments + ridge)).T
        self.direct = np.linalg.solve(self.whitening, start.outer[:, :FEATURES].T)
        self.mixing, self.outer = (
            np.linalg.solve(self.whitening, start.mixing),
            start.outer[:, FEATURES:].T.copy(),
        )
        unused = ~self.outer.any(axis=1)
        self.mixing[:, unused] = rng.normal(0, FEATURES**-0.5, (FEATURES, unused.sum()))
        self.adam = _Adam(self.direct, self.outer, self.mixing)

    def weights(self) -> Weights:
        return Weights(
            np.vstack([self.whitening @ self.direct, self.outer]).T.copy(), self.whitening @ self.mixing
        )

    def learn(self, features: Array, slopes: Array, pace: float) -> None:
        mixing = (self.whitening @ self.mixing).astype(np.float32)
        hidden = np.maximum(features @ mixing, 0.0)
        back = slopes @ self.outer.T.astype(np.float32) * (hidden > 0)
        direct, mixed = (self.whitening.T @ (features.T @ each) for each in (slopes, back))
        self.adam.ascend([direct, hidden.T @ slopes, mixed], [PACE * pace, PACE * pace, MIXING_PACE * pace])


def fit(
    proofs: list[Proof], start: Weights, updates: int, rng: np.random.Generator
) -> Iterator[tuple[Weights, float]]:
    """Yield the weights after each update, and the mean log cost that the critic expects of a whole tree."""
    weights = start = start if len(start.mixing) else _deepened(start)
    guides = [coupled(proof.problem, start) for proof in proofs]

    def walks(picks: Array, critics: list[Critic]) -> tuple[Any, Any, Array]:
        found, taken = [], 0
        for k, critic in zip(picks, critics, strict=True):
            proof = proofs[k]._replace(headroom=proofs[k].headroom * (rng.random() > UNAIDED))
            guide = guides[k]._replace(weights=weights.outer, mixing=weights.mixing)
            found.append(walk(proof, guide, critic, STEPS_EACH, rng))
            found[-1][1]["step"] += taken
            found[-1][0]["parent"] += taken * (found[-1][0]["parent"] >= 0)
            taken += len(found[-1][0])
        steps, candidates = zip(*found, strict=True)
        return np.concatenate(steps), np.concatenate(candidates), np.repeat(picks, list(map(len, steps)))

    picks = rng.integers(len(proofs), size=10 * PROOFS_AT_A_TIME)
    blind = Critic(np.zeros((CLUES, 1), np.float32), *np.zeros((2, 1), np.float32))
    steps, candidates, _ = walks(picks, [blind] * len(picks))
    judge, actor = _Judge(steps["clues"], len(proofs), rng), _Actor(start, candidates["features"], rng)
    for update in range(-CRITIC_ALONE, updates):
        picks, pace = rng.integers(len(proofs), size=PROOFS_AT_A_TIME), min(1.0, 1.5 * (1 - update / updates))
        steps, candidates, owners = walks(picks, judge.critics(picks))
        if not len(steps):
            continue
        judge.learn(steps["clues"], owners, _excess(steps, CRITIC_HINDSIGHT), CRITIC_PACE * max(pace, 0.3))
        if update >= 0:
            excess = _excess(steps, ACTOR_HINDSIGHT).clip(-ACTOR_EXCESS, ACTOR_EXCESS)
            gains = (excess.mean() - excess)[candidates["step"], None]
            slopes = gains * candidates["departure"] + CURIOSITY * pace * candidates["surprise"]
            actor.learn(np.ascontiguousarray(candidates["features"]), slopes, pace)
            weights = actor.weights()
        yield weights, np.log(steps["expected"][steps["parent"] < 0]).mean()


def _deepened(weights: Weights) -> Weights:
    """Give shallow weights hidden units of no effect, and splits by ratio where a sector is much the
    narrower."""
    outer = weights.outer.copy()
    outer[RATING] = outer[HALVING]
    outer[RATING, [0, LOG_WIDTH, LOG_RANGE]] += -5 * np.log(8), -5, 5
    return Weights(outer, np.zeros((FEATURES, HIDDEN)))


def _excess(steps: Any, hindsight: float) -> Array:
    """Return by what share each subtree costs more than was expected."""
    costs = (steps["own"] + steps["below"]).tolist()
    for k, (expected, parent, chance) in reversed(
        list(enumerate(steps[["expected", "parent", "chance"]].tolist()))
    ):
        if parent >= 0:
            costs[parent] += hindsight * (costs[k] - expected) / chance
    return np.clip(costs / steps["expected"] - 1, -MOST_EXCESS, MOST_EXCESS).astype(np.float32)
