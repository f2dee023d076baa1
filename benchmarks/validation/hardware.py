"""`hold` against measured pushes of a block. tests/cases/hardware/README.md has their credit."""

import csv
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

import passivegrasp as pg
from benchmarks import pages
from benchmarks.queries import CASES

WEIGHT, FRICTION = 1.518 * 9.8, 0.3
FEET = {  # mm from the block's square corner; its centre of mass is at (50, 50)
    "wide": [(10, 10), (10, 130), (130, 10)],
    "middle": [(30, 30), (90, 30), (30, 90)],
    "skew": [(10, 10), (90, 30), (10, 130)],
    "narrow": [(30, 30), (63.33, 43.33), (43.33, 63.33)],
}


def supports() -> dict[str, pg.Grasp]:
    found = {
        name: pg.Grasp.from_arrays(
            [((x - 50) / 1e3, (y - 50) / 1e3, 0) for x, y in feet], [(0, 0, 1)] * 3, FRICTION
        )
        for name, feet in FEET.items()
    }
    corners = np.array([(x, y, z) for x, y in [(-50, -50), (100, -50), (-50, 100)] for z in (0, 2)]) / 1e3
    with tempfile.TemporaryDirectory() as folder:
        plate = '<body><geom type="box" size="0.3 0.3 0.01" pos="0 0 -0.01"/></body>'
        (table := Path(folder, "table.xml")).write_text(f"<mujoco><worldbody>{plate}</worldbody></mujoco>")
        block = pg.Body.mesh(corners, ConvexHull(corners).simplices)
        return found | {"face": pg.import_grasp(table, block, friction=FRICTION)}


def ratios(every: int = 1) -> dict[str, np.ndarray]:
    """Return the predicted force over the measured one, by support.

    Each surface's friction is fitted on the wide feet.
    """
    with (CASES / "hardware" / "pushes.csv").open() as file:
        rows, grasps = list(csv.DictReader(file))[::every], supports()
    limits = {"base": (0, 0, -WEIGHT), "cap": 10, "tolerance": 1e-3, "max_shift": 0.003, "max_turn_deg": 2}
    found = np.array(
        [
            pg.hold(
                grasps[row["support"]],
                [float(row.get(key, 0)) for key in ("fx", "fy", "fz", "mx", "my", "mz")],
                **limits,
            ).load
            for row in rows
        ]
    )
    surfaces, on = (np.array([row[key] for row in rows]) for key in ("surface", "support"))
    for surface in set(surfaces):
        found[surfaces == surface] /= np.median(found[(surfaces == surface) & (on == "wide")])
    return {name: found[on == name] for name in grasps}


def compare() -> dict[str, str]:
    found, figure = ratios(), Figure((6.5, 3), layout="constrained")
    axes, rng = figure.subplots(), np.random.default_rng(0)
    axes.axhspan(0.8, 1.2, color="#e8e8e8")
    for k, (name, values) in enumerate(found.items()):
        axes.scatter(
            k + rng.uniform(-0.25, 0.25, len(values)),
            values,
            8,
            pages.GREY if name == "wide" else pages.BLUE,
            alpha=0.6,
        )
        axes.hlines(np.median(values), k - 0.35, k + 0.35, pages.ORANGE)
    labels = ["wide feet\n(fitted)", "middle feet", "skew feet", "narrow feet", "whole face"]
    axes.set(xticks=range(5), xticklabels=labels, ylabel="predicted / measured force")
    groups = {
        "three feet": np.concatenate([found[name] for name in ("middle", "skew", "narrow")]),
        "the whole face": found["face"],
    }
    rows = [
        [name, len(r), f"{np.median(r):.2f}", f"{(np.abs(r - 1) <= 0.2).mean():.0%}"]
        for name, r in groups.items()
    ]
    table = pages.table(
        ["the block stands on", "pushes", "median of predicted over measured", "within 20 %"], rows
    )
    picture = pages.picture(figure, "pushes", "Predicted over measured force, for each support")
    return {"hardware": f"{table}\n\n{picture}"}
