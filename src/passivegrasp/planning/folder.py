"""The folder of a plan, which never mixes two, and loses none unasked."""

import hashlib
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from passivegrasp.hands.body import Body
from passivegrasp.hands.hand import Hand
from passivegrasp.model.errors import InputError
from passivegrasp.text.atomic import check_writable

PAGE_NAME = "grasps.html"
_LIST = ".plan"  # the subject, and then a line for each file
_OF_A_PLAN = re.compile(r"grasps\.html|grasp_\d+\.(json|yaml)(\.meshes\.npz|\.scene\.xml)?")


def subject_of(hand: Hand, body: Body) -> str:
    """Return a hash of a plan's hand and object."""
    shapes = [*(part.shape for part in hand._parts), body._shape]
    numbers = np.concatenate(
        [[*shape.bounds.ravel(), *shape.vertices.mean(axis=0), len(shape.faces)] for shape in shapes]
    )
    return hashlib.sha256(
        repr((hand.name, hand.joints, (numbers.round(7) + 0).tolist())).encode()
    ).hexdigest()[:12]


def earlier_files(folder: Path, subject: str, overwrite: bool) -> list[Path]:
    """Return the files that a new plan replaces.

    Refuse those of another subject, and any that is an input.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder for the grasps")
    found, listed = (
        sorted(path for path in folder.glob("grasp*") if _OF_A_PLAN.fullmatch(path.name)),
        list[str](),
    )
    with suppress(OSError):
        listed = (folder / _LIST).read_text(errors="replace").split()
    if not overwrite and (
        others := [path.name for path in found if listed[:1] != [subject] or path.name not in listed]
    ):
        raise InputError(
            f"{folder} has {others[0]}, which is not from a plan of this hand and object; choose "
            "another folder, or "
            "replace its grasps with --overwrite"
        )
    for path in (folder / PAGE_NAME, *found):
        check_writable(path)
    return found


@contextmanager
def replacing_plan(folder: Path, subject: str, overwrite: bool) -> Iterator[Path]:
    """Yield a folder to write into.

    Only once that is complete do its files take the place of the earlier plan.
    """
    earlier = earlier_files(folder, subject, overwrite)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
            yield Path(scratch)
            names = sorted(path.name for path in Path(scratch).iterdir())
            Path(scratch, _LIST).write_text("\n".join([subject, *names]) + "\n")
            for name in (*names, _LIST):
                Path(scratch, name).replace(folder / name)
        for path in earlier:
            if path.name not in names:
                path.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
