"""Stream a CSV or Parquet table in pieces of one form."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.text.table_layout import find_header
from passivegrasp.text.tables import Table, stream_table

PARQUET_SUFFIXES = (".parquet", ".pq")
TABLE_SUFFIXES = (".csv", ".tsv", *PARQUET_SUFFIXES)
_PANDAS_INDEX = "__index_level_"


class _ParquetPiece(Table):
    """Cells are the text of their values, which gives back each number exactly. `lines` counts rows."""

    def number(self, column: str, row: int) -> float:
        where, text = f"{self.source}: row {self.lines[row]}, column {column!r}", self.columns[column][row]
        try:
            number = float(text)
        except ValueError:
            raise InputError(f"{where}: expected a number, not {text[:40] or None!r}") from None
        return values.number(number, where)


def table_pieces(path: Path, known: Collection[str]) -> Iterator[Table]:
    """Yield a table's rows, some at a time. Its columns must be among `known`, whose spelling they take."""
    if path.suffix.lower() not in PARQUET_SUFFIXES:
        yield from stream_table(path, known)
        return
    try:
        with path.open("rb") as stream, pq.ParquetFile(stream, buffer_size=2**16, pre_buffer=False) as file:
            stored = [name for name in file.schema_arrow.names if not name.startswith(_PANDAS_INDEX)]
            index = _pandas_index(file.schema_arrow, stored)
            names = stored + ([] if index is None else [index[0]])
            line = ",".join('"' + name.replace('"', '""') + '"' for name in names)
            header = find_header([line], os.fspath(path), known, False, ())
            start = 1
            unnamed = [index[1]] if index is not None and isinstance(index[1], str) else []
            for batch in file.iter_batches(1000, columns=stored + unnamed, use_threads=False):
                cells = [_texts(batch.column(name)) for name in stored + unnamed]
                if index is not None and isinstance(index[1], range):
                    cells.append(list(map(str, index[1][start - 1 : start - 1 + len(batch)])))
                columns = {name: cells[place] for name, place in header.places.items()}
                rows = list(range(start, start := start + len(batch)))
                yield _ParquetPiece(os.fspath(path), columns, header.units, rows, ",")
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot be read as Parquet ({error}); is the file complete?") from None


def _pandas_index(schema: pa.Schema, stored: list[str]) -> tuple[str, str | range] | None:
    """Return the column of a pandas index, and its field or, if it is evenly spaced, its values."""
    try:
        (index,) = (schema.pandas_metadata or {})["index_columns"]
        has_ids = "id" in map(str.casefold, stored)
        if isinstance(index, str):
            return (
                ("id", index)
                if index.startswith(_PANDAS_INDEX) and index in schema.names and not has_ids
                else None
            )
        steps = range(index["start"], index["stop"], index["step"])
    except (KeyError, ValueError, TypeError):
        return None
    if index.get("name") is not None and str(index["name"]) not in stored:
        return (
            (str(index["name"]), steps)
            if str(index["name"]).casefold() in ("id", "object")
            else None
            if has_ids
            else ("id", steps)
        )
    return None if has_ids or (steps.start, steps.step) == (0, 1) else ("id", steps)


def _texts(column: pa.Array) -> list[str]:
    return ["" if value is None else str(value).strip() for value in column.to_pylist()]
