"""The exceptions and the warning that users can catch."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class PassiveGraspError(Exception):
    """The base of every error that passivegrasp raises on purpose."""


class InputError(PassiveGraspError, ValueError):
    """A file, grasp or argument cannot be used. The message names the cause and the fix."""


class SolverError(PassiveGraspError):
    """An optional solver is missing, or refuses the model."""


class GraspWarning(UserWarning):
    """The input can be used, but is probably not what was meant."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a query. `result` has the status `unknown` and the bracket so far."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """Return a message that suggests the nearest valid name and lists the rest."""
    names = list(valid)
    if not names:
        return f"unknown {kind} {name!r}: there is none to choose from"
    close = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(map(repr, names[:40])) + (", ..." if len(names) > 40 else "")
    return f"unknown {kind} {name!r}.{hint} Choose from: {listed}"
