"""`passivegrasp map`."""

from typing import Annotated, Any

import typer

import passivegrasp as pg
from passivegrasp.cli import multi_query, options
from passivegrasp.cli.console import print_table, say
from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.model.errors import InputError

_ROWS_SHOWN = 12


def command(
    grasp_file: options.GraspFile,
    plane: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="xy, yz, zx; two of fx fy fz mx my mz, as in fz,mx; or sphere.  [default: xy]",
        ),
    ] = None,
    axis: Annotated[
        list[Numbers] | None,
        numbers_option(
            "--axis",
            metavar="FX FY FZ [MX MY MZ]",
            sizes=(3, 6),
            help="Twice, for any other plane of wrenches.",
        ),
    ] = None,
    step: Annotated[
        float | None, typer.Option(metavar="DEG", help="Between rays.  [default: 1; 10 on the sphere]")
    ] = None,
    limit: multi_query.LimitKind = "safe",
    without_preload: Annotated[
        bool, typer.Option("--without-preload", help="Also map the grasp with all commands at zero.")
    ] = False,
    cap: options.Cap = 100.0,
    torque: options.Torques = None,
    normal_uncertainty: options.Uncertainty = None,
    tolerance: options.Tolerance = 1e-3,
    time_limit: multi_query.RayTimeLimit = 10.0,
    threads: options.Threads = None,
    output: multi_query.TableFiles = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Map the loads that the grasp resists, and name the weakest direction.

    \b
    passivegrasp map package.yaml --plane xy --without-preload --plot map.png -o map.csv
    passivegrasp map cube.yaml --plane sphere
    """
    if axis and (plane or len(axis) != 2):
        raise InputError("give either --plane, or --axis twice, as in --axis 1 0 0 --axis 0 1 1")
    outputs = multi_query.Outputs(output or (), plot, as_json)
    grasp = options.load_grasp(grasp_file, torque, normal_uncertainty)
    outputs.answer(
        "Rays",
        lambda progress: pg.load_map(
            grasp,
            axis or ("xy" if plane is None else plane),
            cap,
            step_deg=step,
            limit=limit,
            without_preload=without_preload,
            tolerance=tolerance,
            time_limit=time_limit,
            threads=threads,
            progress=progress,
        ),
        _describe,
    )


def _describe(result: Any) -> None:
    import numpy as np

    from passivegrasp.report import sentences

    say(sentences.weakest_sentence(result), "bold")
    layers, limit = result._layers(), sentences.LIMIT_NAMES[result.limit]
    if result.without_preload is not None:
        say(f"Without preload: {sentences.weakest_sentence(result.without_preload)}")
    capped = sum(ray.status == "at_cap" for ray in result.rays)
    spacing = f"{len(result.rays)} directions, {result.step_deg:g}° apart"
    say(f"{spacing}; {capped} hold the cap.{sentences.map_scale(result)}")
    if result.axes is None:
        shown = [k for k, ray in enumerate(result.rays) if np.count_nonzero(ray.direction) == 1]
    else:
        shown = list(range(0, len(result.rays), -(-len(result.rays) // _ROWS_SHOWN)))
    rows = []
    for k in shown:
        angle = [] if result.axes is None else [f"{result.angles_deg[k]:g}°"]
        limits = [sentences.ray_text(layer.rays[k]) for layer in layers]
        rows.append([*angle, sentences.direction_name(result.rays[k].direction), *limits])
    header = ["direction", limit, "without preload"][: 1 + len(layers)]
    print_table(header if result.axes is None else ["angle", *header], rows)
