"""The folder of labels: Parquet parts that are written whole, each with the settings that made it.

Polars reads every file of a folder that is not empty, so the settings have no file of their own.
"""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import locket
import pyarrow as pa
import pyarrow.parquet as pq

from passivegrasp.batch.sources.records import Row
from passivegrasp.model.errors import InputError
from passivegrasp.text.atomic import replacing
from passivegrasp.version import __version__

LABELS_FORMAT = "passivegrasp-labels/1"
_METADATA_KEY = b"passivegrasp"
_LOCK = ".lock"
_PART = re.compile(r"part-(\d+)\.parquet")
_ARROW_TYPES = {str: pa.string(), int: pa.int32(), float: pa.float64(), bool: pa.bool_()}


def labels_schema(columns: dict[str, type], settings: dict[str, Any]) -> pa.Schema:
    """Return the schema of a part, with the versions and settings as its metadata."""
    header = {"format": LABELS_FORMAT, "version": __version__, "settings": settings}
    fields = [(name, _ARROW_TYPES[kind]) for name, kind in columns.items()]
    return pa.schema(fields, {_METADATA_KEY: json.dumps(header)})


def header_of(schema: pa.Schema) -> dict[str, Any]:
    """Return the `format`, `version` and `settings` that a schema carries."""
    return json.loads(schema.metadata[_METADATA_KEY])


def parts(folder: Path) -> list[Path]:
    """Return the parts in the order in which they were written."""
    return sorted((path for path in folder.iterdir() if _PART.fullmatch(path.name)), key=_number)


def read_schema(path: Path) -> pa.Schema:
    """Return a part's schema, as `read_part` would."""
    with _opened(path) as file:
        return file.schema_arrow


def read_part(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """Return a part's rows, or raise `InputError` if it is damaged or of another format."""
    with _opened(path) as file:
        return file.read(columns, use_threads=False).replace_schema_metadata(file.schema_arrow.metadata)


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as stream, pq.ParquetFile(stream, page_checksum_verification=True) as file:
            stated = header_of(file.schema_arrow)["format"]
            if stated == LABELS_FORMAT:
                yield file
                return
    except PermissionError:
        raise InputError(f"{path}: no permission to read it") from None
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        raise InputError(
            f"{path} is damaged, or is not passivegrasp's; remove it, and label again to fill the gap"
        ) from None
    raise InputError(f"{path} has the format {stated!r}, not {LABELS_FORMAT!r}; upgrade passivegrasp")


def write_part(path: Path, table: pa.Table) -> None:
    """Write or replace a part, whole or not at all."""
    buffer = pa.BufferOutputStream()
    pq.write_table(table, buffer, write_page_checksum=True)
    with replacing(path) as scratch:
        scratch.write_bytes(buffer.getvalue())


class PartWriter:
    """Adds parts to a folder that `claimed` holds."""

    def __init__(self, folder: Path, schema: pa.Schema) -> None:
        self._folder, self._schema = folder, schema
        self._next = max(map(_number, parts(folder)), default=-1) + 1

    def add(self, rows: list[Row]) -> None:
        """Write the rows as a new part."""
        path = self._folder / f"part-{self._next:06d}.parquet"
        self._next += 1
        write_part(path, pa.Table.from_pylist(rows, self._schema))


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder, keep other runs out of it, and clear away what a killed run left half written.

    The system holds the lock, and frees it however the process ends.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _check_only_labels(folder)
        lock = locket.lock_file(str(folder.resolve() / _LOCK), timeout=0)
        lock.acquire()
    except locket.LockError:
        raise InputError(
            f"another run is writing to {folder}; wait for it, or choose another folder"
        ) from None
    except FileExistsError:
        raise InputError(f"{folder} is a file; labels need a folder, such as labels/") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; choose another folder") from None
    try:
        for leftover in folder.glob(".partial-*"):
            leftover.unlink()
        yield
    finally:
        lock.release()


def _check_only_labels(folder: Path) -> None:
    if parts(folder):
        return
    for path in folder.iterdir():
        if not path.name.startswith("."):
            raise InputError(f"{folder} holds other files, such as {path.name}; give a new or empty folder")


def _number(part: Path) -> int:
    return int(part.stem.removeprefix("part-"))
