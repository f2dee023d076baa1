"""What the commands that ask many questions share: their options, progress, Ctrl-C and output files."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn

import typer

from passivegrasp.cli.console import note, print_json, warn
from passivegrasp.cli.options import OUTPUT, SEARCH, check_plot, write_plot
from passivegrasp.cli.progress import counter
from passivegrasp.cli.single_query import say_penetration
from passivegrasp.cli.status import UNKNOWN, exit_status
from passivegrasp.model.errors import InputError, Interrupted

LimitKind = Annotated[
    Literal["safe", "max", "hold"],
    typer.Option(
        "--limit", help="The first load that fails, the largest that holds, or the followed load of hold."
    ),
]
RayTimeLimit = Annotated[
    float,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="For each ray; after this, it is unknown.",
        rich_help_panel=SEARCH,
    ),
]
TableFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write every row to a .csv or .json file. Repeatable.",
        rich_help_panel=OUTPUT,
    ),
]


@dataclass
class Outputs:
    """Where an answer goes. Files that cannot be written are refused at once, before the work."""

    tables: Sequence[Path]
    plot: Path | None
    as_json: bool

    def __post_init__(self) -> None:
        from passivegrasp.text.atomic import check_writable

        check_plot(self.plot)
        for path in self.tables:
            if path.suffix.lower() not in (".csv", ".json"):
                raise InputError(
                    f"--output {path}: the name must end in .csv or .json; --plot draws pictures"
                )
            check_writable(path)

    def answer(self, subject: str, ask: Callable[[Any], Any], describe: Callable[[Any], None]) -> NoReturn:
        """Run `ask(progress)`, print and write its result, and exit with its status."""

        def show(result: Any) -> None:
            if self.as_json:
                print_json(result.to_dict())
            else:
                describe(result)
                say_penetration(result.grasp)

        try:
            with counter(subject) as progress:
                result = ask(progress)
        except Interrupted as interruption:
            show(interruption.result)
            unwritten = ", and no file was written" if self.tables or self.plot else ""
            warn(f"interrupted: what was not reached is unknown{unwritten}")
            raise typer.Exit(UNKNOWN) from None
        show(result)
        for path in self.tables:
            _write(result, path)
            note(f"Wrote {path}")
        write_plot(result, self.plot)
        raise typer.Exit(exit_status(result.status))


def _write(result: Any, path: Path) -> None:
    from passivegrasp.text.atomic import write_text
    from passivegrasp.text.tables import write_table
    from passivegrasp.version import RESULT_FORMAT

    if path.suffix.lower() == ".json":
        write_text(path, json.dumps(result.to_dict(), allow_nan=False) + "\n")
    else:
        rows = result.to_rows()
        write_table(path, [*rows[0], "format"], ([*row.values(), RESULT_FORMAT] for row in rows))
