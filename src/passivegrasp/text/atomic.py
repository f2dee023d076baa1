"""Write files so that an old one is replaced only by a complete new one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from passivegrasp.model.errors import InputError
from passivegrasp.text.decoding import FilePath
from passivegrasp.text.inputs import note_output


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` if the block ends well.

    Missing folders are made, and a link or a file's permissions are kept. A device or pipe, such as
    `/dev/stdout`, is yielded itself.
    """
    try:
        check_writable(path)
        if _is_stream(Path(path)):
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".partial-{os.urandom(6).hex()}{Path(path).suffix}")
        try:
            yield scratch
            with open(scratch, "r+b") as file:
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text with its line ends as they are."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8", errors="backslashreplace"))


def check_writable(path: FilePath, *, inputs: tuple[FilePath, ...] = ()) -> None:
    """Raise `InputError` if `path` cannot be written, or is an input. Call it before long work.

    Under a command, each file that this package reads counts as an input, besides `inputs`.
    """
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder; name a file to write")
    if os.path.isfile(path) and any(os.path.exists(i) and os.path.samefile(path, i) for i in inputs):
        raise InputError(f"{path}: this is an input too, and would be lost; choose another name")
    note_output(path)
    nearest = next(part for part in (Path(path), *Path(path).absolute().parents) if os.path.exists(part))
    if nearest != Path(path) and not nearest.is_dir():
        raise InputError(f"{path}: cannot be written, because {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{path}: cannot be written, because {nearest} is read-only")
    if os.path.isfile(path):
        try:
            open(path, "r+b").close()  # Windows refuses this while a spreadsheet has the file open
        except PermissionError:
            raise InputError(
                f"{path}: cannot be written, probably because another program, such as a spreadsheet, "
                "has it open; close it there, or choose another name"
            ) from None


def _is_stream(path: Path) -> bool:
    return path.exists() and (not path.is_file() or path.parent == Path("/dev"))
