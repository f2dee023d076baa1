"""Read a user's file as text, however it was saved."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import cast

import chardet

from passivegrasp.model.errors import InputError
from passivegrasp.text.inputs import note_input

FilePath = str | os.PathLike[str]

MIB = 2**20
MOST_SCENE_BYTES = 256 * MIB
MOST_BYTES = 16 * MIB

# With more code pages to choose from, the few accents of a short table are often taken for another's.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "cp1252", "cp932"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
)


def read_text(path: FilePath, *, most_bytes: int = MOST_BYTES) -> str:
    """Return the text of a file, as `decode` gives it."""
    return decode(read_bytes(path, most_bytes=most_bytes), os.fspath(path))


def read_bytes(path: FilePath, *, most_bytes: int = MOST_BYTES) -> bytes:
    """Return the bytes of a file or pipe, reading no more than the limit."""
    data = bytearray()
    with _opened(path) as file:
        while chunk := file.read(1 << 16):
            data += chunk
            check_size(len(data), most_bytes, os.fspath(path))
    return bytes(data)


def read_lines(path: FilePath, *, most_bytes: int = MIB) -> Iterator[str]:
    """Yield the lines of a file of any size, as `decode` gives them. The limit is for each line."""
    for line in read_raw_lines(path, most_bytes=most_bytes):
        if len(line) > most_bytes:
            raise InputError(f"{path}: a line is longer than the limit of {most_bytes / MIB:g} MiB")
        yield _tidied(line.decode(), os.fspath(path))


def read_raw_lines(path: FilePath, *, most_bytes: int = MIB) -> Iterator[bytes]:
    """Yield lines in UTF-8, to be judged one by one. A line over the limit is cut just above it."""
    with _opened(path) as file, io.TextIOWrapper(file, _encoding(file.peek()), errors="replace") as text:
        while line := text.readline(most_bytes + 1):
            yield line.encode()
            while line and not line.endswith("\n"):
                line = text.readline(most_bytes + 1)


def check_size(size: int, most_bytes: int, source: str, fix: str = "is it the right file?") -> None:
    """Raise `InputError` if `size` is above the limit."""
    if size > most_bytes:
        raise InputError(f"{source}: larger than the limit of {most_bytes / MIB:g} MiB; {fix}")


def decode(data: bytes, source: str) -> str:
    """Return text with `\\n` line ends and no byte-order mark."""
    return _tidied(data.decode(_encoding(data), errors="replace"), source)


def _encoding(data: bytes) -> str:
    found = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=MOST_BYTES)["encoding"]
    return "utf-8" if found is None or found == "ascii" else found  # `data` may be only a file's start


def _tidied(text: str, source: str) -> str:
    if "\0" in text:
        hint = "save a workbook as CSV first" if text.startswith("PK") else "is it the right file?"
        raise InputError(f"{source}: this is binary data, not text; {hint}")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # old Windows tools end a file with Ctrl-Z
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def _opened(path: FilePath) -> Iterator[io.BufferedReader]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    note_input(path)
    try:
        with open(path, "rb", buffering=MIB) as file:  # `peek` sees this much
            yield cast(io.BufferedReader, file)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.{_similar_file(Path(path))}") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _similar_file(path: Path) -> str:
    try:
        with os.scandir(path.parent) as entries:
            names = [entry.name for entry in islice(entries, 1000)]
    except OSError:
        return ""
    close = get_close_matches(path.name, names, n=1, cutoff=0.7)
    return f" Did you mean {str(path.with_name(close[0]))!r}?" if close else ""
