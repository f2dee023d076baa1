"""Keep a command from overwriting a file that it reads, whichever of the two it would do first.

The readers and writers of this package report here, so a mesh that only a table names is safe too.
Outside a command nothing is checked: a program may well load a file, change it and save it.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager

from passivegrasp.model.errors import PassiveGraspError

_MOST_NOTED = 100_000  # bounds the memory for a data set, whose outputs are noted before it is read

_File = str | os.PathLike[str] | int

_roles: dict[tuple[int, int, int], str] | None = None


@contextmanager
def protecting_inputs(enabled: bool = True) -> Iterator[None]:
    """Refuse, within this block, to both read and write a file. `False` lifts that for an inner block."""
    global _roles
    outer, _roles = _roles, {} if enabled else None
    try:
        yield
    finally:
        _roles = outer


def note_input(path: _File) -> None:
    """Note that a file is read. Refuse it if it is to be written."""
    _note(path, "input")


def note_output(path: _File) -> None:
    """Note that a file is to be written. Refuse it if it has been read."""
    _note(path, "output")


def _note(path: _File, role: str) -> None:
    if _roles is None:
        return
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return
    if stat.S_ISREG(found.st_mode):
        file = found.st_dev, found.st_ino, found.st_mtime_ns  # a new file may get an old one's inode
        if _roles.get(file, role) != role:
            name = "standard input" if isinstance(path, int) else path
            # Not an InputError, which labelling takes for one bad row before it goes on to write.
            raise PassiveGraspError(
                f"{name}: this is an input too, and would be lost; give the output another name"
            )
        if len(_roles) < _MOST_NOTED:
            _roles[file] = role
