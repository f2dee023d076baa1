"""Read a user's file as text, however it was saved."""

import codecs
import io
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from passivegrasp.files.inputs import note_input
from passivegrasp.model.errors import GraspWarning, InputError

FilePath = str | os.PathLike[str]

MIB = 2**20
MOST_BYTES = 16 * MIB

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# For the bytes that are not UTF-8, so that one stray byte spoils no other character.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_JAPANESE = re.compile(
    "[\u3041-\u30fc]|[\u4e00-\u9fff]{2}(?![A-Za-z])"
)  # accents can pass for one kanji, but hardly for more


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
        yield decode(line, os.fspath(path))


def read_raw_lines(path: FilePath, *, most_bytes: int = MIB) -> Iterator[bytes]:
    """Yield lines for `decode` to judge one by one. A line over the limit is cut just above it."""
    with _opened(path) as file:
        marked = _marked_encoding(file.peek(4))
        narrow = marked in (None, "utf-8")  # read as Latin-1, which keeps each byte
        with io.TextIOWrapper(file, "latin-1" if narrow else marked, errors="replace") as text:
            while line := text.readline(most_bytes + 1):
                yield line.encode("latin-1" if narrow else "utf-8")
                while line and not line.endswith("\n"):
                    line = text.readline(most_bytes + 1)


def check_size(size: int, most_bytes: int, source: str, fix: str = "is it the right file?") -> None:
    """Raise `InputError` if `size` is above the limit."""
    if size > most_bytes:
        raise InputError(f"{source}: larger than the limit of {most_bytes / MIB:g} MiB; {fix}")


def decode(data: bytes, source: str, *, declared: str | None = None) -> str:
    """Return text with `\\n` line ends and no byte-order mark.

    The encoding is the one that a mark shows, then UTF-16 or UTF-32 without a mark, then `declared`,
    then UTF-8. What is none of these is read as Shift JIS or Windows-1252, with a warning.
    """
    marked = _marked_encoding(data)
    encoding = marked or declared or "utf-8"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{source}: unknown encoding {encoding!r}; save the file as UTF-8") from None
    except UnicodeError:
        if marked:
            raise InputError(f"{source}: not valid {marked.upper()} text; save the file as UTF-8") from None
        text, name = _guessed(data)
        if "\0" not in text:
            fix = "if names look wrong, save it as UTF-8"
            warnings.warn(f"{source}: not UTF-8, so read as {name}; {fix}", GraspWarning, stacklevel=2)
    if "\0" in text:
        hint = "save a workbook as CSV first" if data.startswith(b"PK") else "is it the right file?"
        raise InputError(f"{source}: this is binary data, not text; {hint}")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # old Windows tools end a file with Ctrl-Z
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeError:
        return False
    return True


def _guessed(data: bytes) -> tuple[str, str]:
    """Return text that is not UTF-8, and the name of the code page that it was taken to be in."""
    with suppress(UnicodeError):
        text = data.decode("cp932")
        if _JAPANESE.search(text):
            return text, "Shift JIS"
    return data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252), "Windows-1252"


@contextmanager
def _opened(path: FilePath) -> Iterator[io.BufferedReader]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    note_input(path)
    try:
        with open(path, "rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.{_similar_file(Path(path))}") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, the zero bytes of the first characters tell: in our formats those are ASCII.
    zeros = "".join("0" if byte == 0 else "x" for byte in data[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(zeros)


def _similar_file(path: Path) -> str:
    try:
        with os.scandir(path.parent) as entries:
            names = [entry.name for entry in islice(entries, 1000)]
    except OSError:
        return ""
    close = get_close_matches(path.name, names, n=1, cutoff=0.7)
    return f" Did you mean {str(path.with_name(close[0]))!r}?" if close else ""
