"""The `passivegrasp` command: one thin module for each subcommand."""

import sys
import traceback
from contextlib import suppress
from typing import NoReturn

from passivegrasp.cli.status import FAULT

__all__ = ["main"]


def main() -> NoReturn:
    """Run the command line, and exit."""
    try:
        from passivegrasp.cli.app import start

        start()
    except Exception:  # a broken installation, or a full disk under stderr; Python would exit with 1
        with suppress(OSError):
            traceback.print_exc()
        sys.exit(FAULT)
