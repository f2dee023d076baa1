"""The paper's worked examples, on its own engine."""

import math
from argparse import Namespace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import passivegrasp as pg
from benchmarks import pages
from benchmarks.baselines import refinement
from benchmarks.pages import BLUE, ORANGE, rounded, table
from benchmarks.queries import Query
from benchmarks.reproduce.grasps import DOWN, PRELOAD, flask
from passivegrasp.engines.paper.cones import Cone
from passivegrasp.model.kinematics import contact_frames, grasp_map, hand_jacobian
from passivegrasp.queries.load_map import without_commands

UP = np.eye(6)[1]
SPOT_CHECKS = [(0.0, 1.0, "unstable"), (PRELOAD, 2.2, "stable"), (PRELOAD, 2.5, "unstable")]


def spot_checks(options: Namespace) -> str:
    """Check the package under forces along +y."""
    rows = []
    for preload, force, published in SPOT_CHECKS:
        grasp = pg.example("package").with_torques({"left_proximal": preload, "right_proximal": preload})
        ours = [pg.check(grasp, force * UP, engine=engine).status for engine in (options.engine, "tree")]
        rows.append([f"{preload:g} N m", f"{force:g} N", published, *ours])
    return table(["preload", "force along +y", "published", "paper's engine", "fast engine"], rows)


def no_dissipation(options: Namespace) -> str:
    """Pull the offset package out of an unloaded hand, with and without maximum dissipation."""
    grasp, rows = without_commands(pg.example("package_offset")), []
    at, frames = grasp._tables.layout, contact_frames(grasp)
    engine = pg.PaperEngine(solver=options.solver, dissipation=False)
    for force in (1, 10, 100):
        query = Query("check", grasp, force * UP, 0.0)
        search = refinement(query, engine, options.time_limit).run()
        row = [f"{force} N", query.ask(engine=options.engine).status]
        if search.relaxed["feasible"] and (state := search.state) is not None:
            motions = (
                grasp_map(grasp).T @ state[at.object_motion] - hand_jacobian(grasp) @ state[at.joint_motions]
            )
            forces, motions = (
                np.einsum("ijk,ik->ij", frames, v.reshape(-1, 3)) for v in (state[at.forces], motions)
            )
            friction, slip = forces[:, 1:], motions[:, 1:]
            most = np.linalg.norm(slip, axis=1) @ (forces[:, 0] * [c.friction for c in grasp.contacts])
            share = -np.sum(friction * slip) / most
            rows.append([*row, "accepted", f"{rounded(forces[:, 0].max())} N", f"{100 * share:z.0f} %"])
        else:
            rows.append([*row, search.trouble or "refused", "", ""])
    header = [
        "force along +y",
        "full model",
        "without it",
        "largest normal force",
        "share of the due dissipation",
    ]
    return table(header, rows)


def wasted_preload(options: Namespace) -> str:
    """Find the least commands for the largest load that equal preloads hold."""
    grasp, rows = flask(), []
    largest = pg.max_load(grasp, DOWN, normal_uncertainty_deg=2.5).lower
    names = [name for name, command in grasp.commands.items() if command]
    rows.append(["equal preload", "", *(f"{grasp.commands[name]:.3f}" for name in names)])
    for label, engine in (("paper's engine", options.engine), ("fast engine", "tree")):
        result = pg.optimal_commands(
            grasp, np.multiply(largest, DOWN), normal_uncertainty_deg=2.5, engine=engine
        )
        commands = [f"{result.commands[name]:.3f}" if result.commands else "" for name in names]
        rows.append([label, result.status, *commands])
    return (
        f"With 2.5° of uncertainty, the largest force along −y is {largest:.3f} N. "
        f"These commands, in N m, hold it:\n\n{table(['', 'status', *(f'`{n}`' for n in names)], rows)}"
    )


def refined_cones(options: Namespace) -> str:
    """Draw the cones with which Algorithm 1 ends on the package."""
    grasp = pg.example("package")
    search = refinement(Query("check", grasp, 2.2 * UP, 0.0), options.engine, math.inf).run()
    assert search.state is not None
    forces = search.state[grasp._tables.layout.forces].reshape(-1, 3)
    figure = Figure(figsize=(10, 3), layout="constrained")
    for axes, contact, cone, frame, force in zip(
        figure.subplots(1, len(forces)),
        grasp.contacts,
        search.cones,
        contact_frames(grasp),
        forces,
        strict=True,
    ):
        _draw_cone(axes, cone)
        pressure, *friction = frame @ force
        touching = pressure > 1e-6
        if touching:
            tip = np.divide(friction, contact.friction * pressure)
            axes.annotate(
                "", tip, (0, 0), arrowprops={"arrowstyle": "-|>", "color": BLUE, "lw": 2, "shrinkB": 0}
            )
        load = f"{pressure:.2f} N" if touching else "open"
        axes.set_title(f"{contact.name}: {load}\n{len(cone.sectors)} sectors", fontsize=10)
    return pages.picture(figure, "paper-cones", "The sectors of each contact's cone after refinement")


def _draw_cone(axes: Axes, cone: Cone) -> None:
    for step, width in cone.sectors:
        ends = np.exp(1j * np.array([cone.angle(step), cone.angle(step + width)]))
        outer = cone.length(width) * ends
        for corners, alpha in ((np.r_[0, outer], 0.15), (np.r_[ends, outer[::-1]], 0.6)):
            axes.fill(corners.real, corners.imag, fc=(ORANGE, alpha), ec=ORANGE, lw=0.4)
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    axes.plot(circle.real, circle.imag, color="black", lw=0.8)
    axes.set(aspect="equal", xlim=(-1.6, 1.6), ylim=(-1.6, 1.6))
    axes.set_axis_off()
