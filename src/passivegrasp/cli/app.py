"""Find the subcommand, run it, and turn what it raises into a message and an exit status."""

import gc
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from passivegrasp.cli import console
from passivegrasp.cli.status import ANSWERED, BAD_INPUT, FAULT, INTERRUPTED
from passivegrasp.cli.subcommand import Subcommand
from passivegrasp.model.errors import GraspWarning, PassiveGraspError
from passivegrasp.version import __version__

# Each command's module, which has a function `command`. Only the one that runs is imported.
# The help lists them in this order, with the four main jobs first.
COMMANDS = {
    "hold": "hold",
    "plan": "plan",
    "label": "label",
    "size": "size",
    "inspect": "inspect_file",
    "import": "import_grasp",
    "squeeze": "squeeze",
    "robustness": "robustness",
    "report": "report",
    "check": "check",
    "safe": "safe_load",
    "max": "max_load",
    "commands": "optimal_commands",
    "task": "task",
    "map": "load_map",
    "sweep": "sweep",
    "metrics": "metrics",
    "example": "example",
}


def start() -> NoReturn:
    """Run the command line, and exit."""
    # A quick answer is mostly start-up. Looking for garbage among Numba's many objects, on import and
    # at exit, took a fifth of it; idle BLAS threads, which our small matrices never need, a tenth.
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run the command line in this process, and return its exit status."""
    chosen = [arguments[0]] if arguments and arguments[0] in COMMANDS else list(COMMANDS)
    with console.sturdy_streams(), warnings.catch_warnings():
        warnings.simplefilter("default", GraspWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # between libraries; nothing for a user to do
        warnings.showwarning = _show_warning
        try:
            build_app(chosen)(list(arguments), prog_name="passivegrasp")
        except SystemExit as end:
            if isinstance(end.__context__, typer.Exit) or end.code in (None, ANSWERED, BAD_INPUT):
                return int(end.code or 0)
            return _fault(end)  # Typer exits with 1 after an EOFError or a broken pipe
        except KeyboardInterrupt:
            return INTERRUPTED
        except (PassiveGraspError, OSError) as error:
            console.error(str(error))
            return BAD_INPUT
        except MemoryError:
            console.error("out of memory")
            return FAULT
        except Exception as error:
            return INTERRUPTED if _is_ctrl_c(error) else _fault(error)
    return 0


def build_app(names: Sequence[str]) -> typer.Typer:
    """Return the Typer application with the named commands."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name in names:
        app.command(name, cls=Subcommand)(
            import_module(f"passivegrasp.cli.commands.{COMMANDS[name]}").command
        )
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"passivegrasp {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Which loads does a robot's grasp hold passively?

    \b
    Start with:
      passivegrasp hold servo_hand --direction 0 0 -1
      passivegrasp example package -o package.yaml
      passivegrasp check package.yaml --wrench 0 2.2 0

    Exit status: 0 answered (for check: stable), 1 unstable, 2 bad input, 3 unknown.
    """


def _fault(error: BaseException) -> int:
    """Report what was not foreseen. Its status is not Python's 1, which here means "unstable"."""
    traceback.print_exception(error)
    console.error("this is a fault in passivegrasp; please report it with the input")
    return FAULT


def _is_ctrl_c(error: BaseException | None) -> bool:
    """Compiled code and imports wrap a `KeyboardInterrupt` in another exception."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_ctrl_c(error.__cause__))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    console.warn(str(message))
