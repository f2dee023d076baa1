"""`passivegrasp sweep`."""

from typing import Annotated, Any

import typer

import passivegrasp as pg
from passivegrasp.cli import multi_query, options
from passivegrasp.cli.console import print_table, say
from passivegrasp.cli.numbers import Numbers, numbers_option
from passivegrasp.model.errors import InputError


def command(
    grasp_file: options.GraspFile,
    actuator: Annotated[
        list[str],
        typer.Option(metavar="NAME[=FACTOR]", help="Whose command varies. Repeat it to vary several as one."),
    ],
    direction: Annotated[
        list[Numbers],
        numbers_option(
            "--direction", metavar="FX FY FZ [MX MY MZ]", sizes=(3, 6), help="Of the load. Repeatable."
        ),
    ],
    stop: Annotated[float, typer.Option("--to", metavar="COMMAND", help="The last command, in N m or N.")],
    start: Annotated[float, typer.Option("--from", metavar="COMMAND", help="The first command.")] = 0.0,
    steps: Annotated[int, typer.Option(metavar="COUNT", help="Equal steps from the first to the last.")] = 20,
    limit: multi_query.LimitKind = "safe",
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
    """Follow the limit along some directions as one command varies.

    \b
    passivegrasp sweep cube.yaml --actuator finger3 --to 0.1 \\
        --direction 0 0 1 --direction 0 0 0 1 0 0 --plot sweep.png
    """
    from passivegrasp.model import values
    from passivegrasp.queries.rays import check_count

    if steps < 1:
        raise InputError(f"--steps must be 1 or more, not {steps}")
    check_count(steps + 1, "commands", "use fewer --steps")
    span = values.number(stop, "--to") - values.number(start, "--from")
    commands = [float(f"{start + span * k / steps:.12g}") for k in range(steps + 1)]
    # A command of 1e-17 would free a joint that zero locks.
    commands = [level if abs(level) > 1e-12 * abs(span) else 0.0 for level in commands]
    outputs = multi_query.Outputs(output or (), plot, as_json)
    grasp = options.load_grasp(grasp_file, torque, normal_uncertainty)
    with_factors = [item if "=" in item and item not in grasp.commands else f"{item}=1" for item in actuator]
    factors = options.named_numbers(with_factors, "--actuator")
    outputs.answer(
        "Rays",
        lambda progress: pg.sweep(
            grasp,
            factors,
            commands,
            direction,
            cap,
            limit=limit,
            tolerance=tolerance,
            time_limit=time_limit,
            threads=threads,
            progress=progress,
        ),
        _describe,
    )


def _describe(result: Any) -> None:
    from passivegrasp.report import sentences

    say(
        f"The {sentences.LIMIT_NAMES[result.limit]} as the command of {', '.join(result.actuators)} varies",
        "bold",
    )
    header = [f"command ({sentences.command_unit(result.grasp, result.actuators)})"]
    header += [f"along {sentences.direction_name(direction)}" for direction in result.directions]
    rows = zip(result.commands.tolist(), *result.rays, strict=True)
    print_table(header, ([level, *map(sentences.ray_text, rays)] for level, *rays in rows))
