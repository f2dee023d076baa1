"""The `passivegrasp` command: one thin module for each subcommand."""

from passivegrasp.cli.app import main

__all__ = ["main"]
