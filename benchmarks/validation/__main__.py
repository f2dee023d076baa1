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
from benchmarks.validation import geared, resting
from benchmarks.validation.pushing import AXES, bears, ramp_load
from benchmarks.validation.resting import Resting
from passivegrasp.model.values import Array

CAP, RATE, SMALL = 20.0, 2.0, 0.3  # N, N/s, and the difference in N that always counts as near
REFERENCE, MOVING, FIRST_ORDER = "the reference: MuJoCo at 2 N/s", "`hold(scene)`", "`hold(scene.grasp())`"
EPSILON, GEARED = "Ferrari-Canny epsilon", "geared: `safe_load(from_mujoco(...))`"


def _ramps(rate: float) -> Callable[[Resting], list[float]]:
    return lambda scene: [ramp_load(scene.model, scene.data, "object", axis, CAP, rate) for axis in AXES]


def _held(target: Any) -> list[float]:
    return [pg.hold(target, axis, CAP).load for axis in AXES]


def _geared(scene: Resting) -> list[float]:
    grasp = pg.from_mujoco(scene.model, scene.data, "object", meshes=False)
    return [pg.safe_load(grasp, axis, CAP, time_limit=0.1, threads=1).lower or 0.0 for axis in AXES]


WAYS: dict[str, Callable[[Resting], list[float]]] = {
    MOVING: lambda s: _held(pg.Scene(s.model, s.data, "object")),
    FIRST_ORDER: lambda s: _held(pg.Scene(s.model, s.data, "object").grasp(meshes=False)),
    GEARED: _geared,
    EPSILON: lambda s: (
        [pg.classical_metrics(pg.from_mujoco(s.model, s.data, "object", meshes=False)).epsilon] * 6
    ),
    "MuJoCo at 10 N/s": _ramps(10.0),
    "MuJoCo at 5 N/s": _ramps(5.0),
    REFERENCE: _ramps(RATE),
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
    shares.append((loads > 1.5 * truth + SMALL).mean())
    weakest = loads.min(axis=1)
    return [
        *(f"{share:.0%}" for share in shares),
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


def _headline(loads: dict[str, Array], times: dict[str, float]) -> str:
    close, near = _scores(loads[MOVING], loads[REFERENCE])[:2]
    return (
        f"- **`hold` in a scene:** {pages.duration(times[MOVING] / len(AXES))} a load, "
        f"{pages.rounded(times[REFERENCE] / times[MOVING])}× faster than a slow push in MuJoCo. Of "
        f"{loads[MOVING].size} "
        f"loads on Shadow, Allegro and Robotiq hands, {close} are within 10 % of that push, and {near} "
        "within 20 %."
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
    header = ["within 10 %", "within 20 %", "too high by half", "rank"]
    rows = [
        [
            way,
            *_scores(loads[way], truth),
            pages.duration(times[way]),
            f"{pages.rounded(times[REFERENCE] / times[way])}×",
        ]
        for way in WAYS
    ]
    rows[list(WAYS).index(EPSILON)][1:4], rows[-1][1:5] = [""] * 3, [""] * 4
    by_hand = [
        [hand, (hands == hand).sum(), *_scores(loads[MOVING][hands == hand], truth[hands == hand])]
        for hand in dict.fromkeys(names)
    ]
    return {
        "ways": pages.table(["way", *header, "time for six loads", "speed"], rows)
        + f"\n\nThere are {len(names)} scenes and {truth.size} loads.",
        "followed": _headline(loads, times),
        "scatter": _scatter(loads, hands),
        "hands": pages.table(["hand", "scenes", *header], by_hand),
    }


def success(models: Path) -> dict[str, str]:
    """Compare the label `success` with the benchmark's own test: 1 N for 2 s along each axis."""
    counts: dict[tuple[bool, bool], int] = defaultdict(int)
    for record, scene in resting.benchmark_grasps(models):
        ours = record.recipe.build([scene.model], meshes=False).scene
        label = all(pg.hold(ours, axis, 1.0).status == "at_cap" for axis in AXES)
        counts[label, all(bears(scene.model, scene.data, "object", axis, 2.0) for axis in AXES)] += 1
    rows = [
        [f"labelled {'a success' if label else 'a failure'}", counts[label, True], counts[label, False]]
        for label in (True, False)
    ]
    agreed = (counts[True, True] + counts[False, False]) / sum(counts.values())
    return {
        "success": pages.table(["", "succeeds in MuJoCo", "fails in MuJoCo"], rows)
        + f"\n\nThe two agree on {agreed:.0%} of the {sum(counts.values())} grasps."
    }


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("--every", type=int, default=3, help="of DexGraspBench's grasps, for the loads")
    parser.add_argument("--seeded", type=int, default=8, help="scenes for each other hand")
    parser.add_argument("--only", choices=("loads", "success", "geared"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", pg.GraspWarning)
    models = published_models(parser)
    parts = {
        "loads": lambda: compare(models, options.every, options.seeded),
        "success": lambda: success(models),
        "geared": geared.compare,
    }
    for name in [options.only] if options.only else parts:
        sections = parts[name]()
        print("\n\n".join(sections.values()), flush=True)
        sections["method"] = pages.provenance(
            pages.command(parser, options, parser.prog, "only"), "mujoco", "numba"
        )
        if headline := sections.pop("followed", None):
            pages.rewrite(pages.ROOT / "README.md", {"followed": headline})
        pages.rewrite(pages.DOCS / "validation.md", sections)


if __name__ == "__main__":
    main()
