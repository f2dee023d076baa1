"""Run the comparison. It needs the published hands, whose folder PASSIVEGRASP_MODELS names."""

import time
import warnings
from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import spearmanr

import passivegrasp as pg
from benchmarks import pages
from benchmarks.queries import published_models
from benchmarks.validation import hardware, resting, speed
from benchmarks.validation.pushing import AXES, pushed_load, without_creep
from benchmarks.validation.resting import Resting
from passivegrasp.model.values import Array

CAP, SMALL = 20.0, 0.1  # N, and the difference that always counts as near
MOVING, FIRST_ORDER, PUSH = "`hold(scene)`", "`hold(scene.grasp())`", "the push, with the scene's own options"
REFERENCE = "reference"


def _pushed(model: Any, data: Any) -> list[float]:
    return [pushed_load(model, data, "object", axis, CAP) for axis in AXES]


def _held(target: Any) -> list[float]:
    return [pg.hold(target, axis, CAP).load for axis in AXES]


WAYS: dict[str, Callable[[Resting], list[float]]] = {
    MOVING: lambda s: _held(pg.Scene(s.model, s.data, "object")),
    FIRST_ORDER: lambda s: _held(pg.Scene(s.model, s.data, "object").grasp(meshes=False)),
    PUSH: lambda s: _pushed(s.model, s.data),
    REFERENCE: lambda s: _pushed(without_creep(s.model), s.data),
}


def _scenes(models: Path, every: int, seeded: int) -> Iterator[Resting]:
    yield from filter(resting.is_at_rest, (scene for _, scene in resting.benchmark_grasps(models, every)))
    for hand in resting.HANDS:
        yield from islice(
            filter(resting.is_at_rest, (resting.seeded_grasp(models, hand, seed) for seed in range(100))),
            seeded,
        )


def _scores(loads: Array, truth: Array) -> list[str]:
    shares = [(np.abs(loads - truth) <= np.maximum(share * truth, SMALL)).mean() for share in (0.1, 0.2)]
    shares.append((loads > np.maximum(1.2 * truth, truth + SMALL)).mean())
    weakest = loads.min(axis=1)
    return [
        *(f"{share:.{k // 2}%}" for k, share in enumerate(shares)),
        f"{spearmanr(weakest, truth.min(axis=1))[0]:.2f}" if np.ptp(weakest) else "none",
    ]


def _scatter(loads: dict[str, Array], hands: Array) -> str:
    figure = Figure((9, 4.4), layout="constrained")
    for axes, way in zip(figure.subplots(1, 2, sharey=True), (MOVING, FIRST_ORDER), strict=True):
        axes.fill_between([0, CAP], [0, 0.8 * CAP], [0, 1.2 * CAP], color="#e8e8e8", label="within 20 %")
        for hand, color in zip(
            dict.fromkeys(hands), (pages.BLUE, pages.ORANGE, "#1b8a6b", "#5b3f9e"), strict=False
        ):
            axes.scatter(
                loads[REFERENCE][hands == hand], loads[way][hands == hand], 9, color, alpha=0.7, label=hand
            )
        axes.set(title=way.strip("`"), xlabel="MuJoCo's load (N)", xlim=(0, 1.03 * CAP), ylim=(0, 1.03 * CAP))
    figure.axes[0].set_ylabel("predicted load (N)")
    figure.axes[0].legend(frameon=False, fontsize=8, loc="upper left")
    return pages.picture(
        figure, "validation", "Predicted loads against MuJoCo's, for moving contacts and first order"
    )


def compare(models: Path, every: int, seeded: int) -> dict[str, str]:
    found, seconds, names = defaultdict(list), defaultdict(list), []
    for scene in _scenes(models, every, seeded):
        for way, ask in WAYS.items():
            if not names:
                ask(scene)  # loading the kernels is not timed
            began = time.process_time()
            found[way].append(ask(scene))
            seconds[way].append(time.process_time() - began)
        names.append(scene.hand)
    loads, hands = {way: np.array(rows) for way, rows in found.items()}, np.array(names)
    times, truth = {way: float(np.exp(np.log(row).mean())) for way, row in seconds.items()}, loads[REFERENCE]
    header = ["within 10 %", "within 20 %", "too high", "rank"]
    rows = [
        [
            way,
            *_scores(loads[way], truth),
            pages.duration(times[way] / 6),
            f"{pages.rounded(times[PUSH] / times[way])}×",
        ]
        for way in (MOVING, FIRST_ORDER, PUSH)
    ]
    by_hand = [
        [
            f"{hand}, {(hands == hand).sum()} scenes",
            *_scores(loads[MOVING][hands == hand], truth[hands == hand]),
        ]
        for hand in dict.fromkeys(names)
    ]
    return {
        "ways": pages.table(["way", *header, "time a load", "speed"], rows)
        + f"\n\nThere are {len(names)} scenes and {truth.size} loads.",
        "scatter": _scatter(loads, hands),
        "hands": pages.table(["`hold(scene)` on", *header], by_hand),
    }


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("--every", type=int, default=3, help="of DexGraspBench's grasps, for the loads")
    parser.add_argument("--seeded", type=int, default=8, help="scenes for each other hand")
    parser.add_argument("--only", choices=("loads", "scans", "moving", "hardware"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", pg.GraspWarning)
    models = published_models(parser)
    parts = {
        "loads": lambda: compare(models, options.every, options.seeded),
        "scans": lambda: speed.on_scans(models),
        "moving": lambda: speed.on_moving_states(models),
        "hardware": hardware.compare,
    }
    for name in [options.only] if options.only else parts:
        sections = parts[name]()
        print("\n\n".join(sections.values()), flush=True)
        pages.rewrite(pages.DOCS / "validation.md", sections)


if __name__ == "__main__":
    main()
