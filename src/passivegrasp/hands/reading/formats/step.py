"""STEP, whose exact surfaces Open CASCADE cuts into triangles."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from passivegrasp.hands.reading.formats.polygons import Polygons
from passivegrasp.hands.reading.formats.scene_files import read_scene_file
from passivegrasp.model.errors import InputError

_CHORD_ERROR = 0.02  # mm, whatever the file's unit. The mesher only aims at it, and 0.05 is promised
_CREASE = 0.2  # rad; the mesher turns by half of this from facet to facet


def read_step(data: bytes, source: str, most_bytes: int) -> Polygons:
    """Return all the solids in their places, in metres."""
    try:
        import cascadio
    except ImportError:
        raise InputError(
            f"{source}: reading STEP needs an extra; install it with: pip install 'passivegrasp[step]'"
        ) from None
    with _stdout_to_stderr():
        glb = cascadio.load(data, "step", tol_linear=_CHORD_ERROR, tol_angular=_CREASE)
    if not glb:
        raise InputError(f"{source}: damaged, cut short, or not in the STEP format")
    return read_scene_file(glb, ".glb", source, most_bytes)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Open CASCADE prints its remarks on standard output, where they would spoil a command's JSON."""
    kept = os.dup(1)
    try:
        os.dup2(2, 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
