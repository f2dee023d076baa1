"""Read CSV as people and spreadsheets save it, and write CSV in which names stay text."""

import csv
import io
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from passivegrasp.model.errors import InputError
from passivegrasp.model.values import Array
from passivegrasp.text.atomic import replacing
from passivegrasp.text.decoding import MOST_BYTES, FilePath, read_lines, read_text
from passivegrasp.text.numerals import decimal_mark, parse_numeral
from passivegrasp.text.table_layout import Header, Row, find_header, guarded, is_comment, split_rows
from passivegrasp.text.table_units import Mentions, column_unit_size, mention_of, note_mentions

MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000

_LINES_TO_SEARCH = 100  # for the header
_USUAL_UNITS = {
    "force": ("N", "kN"),
    "torque": ("N m", "N mm"),
    "length": ("m", "mm"),
    "angle": ("rad", "deg"),
    "time": ("s", "ms"),
}
_SUMMARIES = ("total", "totals", "grand total", "sum", "average", "mean")


@dataclass
class Table:
    """Trimmed cells by column. `lines` has each row's line, and `units` the `mm` of a header `x [mm]`."""

    source: str
    columns: dict[str, list[str]]
    units: dict[str, str]
    lines: list[int]
    delimiter: str
    mentions: Mentions = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def numbers(self, column: str) -> Array:
        """Return a column as finite numbers."""
        return np.array([self.number(column, row) for row in range(len(self))])

    def number(self, column: str, row: int) -> float:
        """Return one cell as a finite number."""
        if column not in self.columns:
            raise InputError(f"{self.source}: the column {column!r} is missing; add it to the header")
        try:
            return parse_numeral(self.columns[column][row], self._decimal_mark)
        except InputError as error:
            raise InputError(f"{self.source}: line {self.lines[row]}, column {column!r}: {error}") from None

    def unit_size(self, column: str, quantity: str, alike: Iterable[str] = ()) -> float:
        """Return the size in SI of a column's unit.

        A column that states none is in SI, unless the title, a comment or one of the columns `alike` has
        another unit that may be meant for it too.
        """
        where = f"{self.source}: column {column!r}"
        if column in self.units:
            return column_unit_size(quantity, self.units[column], where)
        others = (
            f"{other!r} is in {self.units[other]}"
            for other in alike
            if other in self.units and self.unit_size(other, quantity) != 1
        )
        if doubt := mention_of(self.mentions, quantity) or next(others, None):
            example = _USUAL_UNITS[quantity]
            raise InputError(
                f"{where} states no unit, but {doubt}; write each column's unit in the header, as in "
                f"`{column} [{example[0]}]` or `{column} [{example[1]}]`"
            )
        return 1.0

    @cached_property
    def _decimal_mark(self) -> str | None:
        cells = (cell for name, column in self.columns.items() if name != "name" for cell in column)
        return decimal_mark(cells, self.delimiter)


def read_table(
    path: FilePath,
    known: Collection[str],
    *,
    others: bool = False,
    headless: Sequence[Sequence[str]] = (),
    most_rows: int = MOST_ROWS,
    most_bytes: int = MOST_BYTES,
) -> Table:
    """Read a CSV file whose header has names from `known`; the columns take the spelling of `known`.

    Case, a title above the header, empty rows and `#` comments do not matter. Any other column is
    an error, unless `others` is set. `headless` has the columns of a file of bare numbers, for each
    width that is allowed.
    """
    lines = io.StringIO(read_text(path, most_bytes=most_bytes))
    pieces = _pieces(lines, os.fspath(path), known, others, headless, most_rows + 1)
    table = next(pieces)
    if len(table) > most_rows:
        raise InputError(f"{table.source}: more than the limit of {most_rows:,} rows; split the file")
    return table


def stream_table(
    path: FilePath, known: Collection[str], *, others: bool = False, rows: int = 1000
) -> Iterator[Table]:
    """Yield a CSV file of any size in pieces of `rows` rows, read as `read_table` reads it."""
    return _pieces(read_lines(path), os.fspath(path), known, others, (), rows)


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file of any size, whole or not at all. None becomes an empty cell."""
    with (
        replacing(path) as scratch,
        tempfile.TemporaryFile("w+", encoding="utf-8", errors="backslashreplace", newline="") as spool,
    ):
        csv.writer(spool).writerows(map(guarded, row) for row in chain([header], rows))
        spool.seek(0)
        # Excel needs a byte-order mark to read accents, but other programs are better off without one.
        encoding = "ascii" if all(line.isascii() for line in spool) else "utf-8-sig"
        spool.seek(0)
        with open(scratch, "w", encoding=encoding, newline="") as file:
            shutil.copyfileobj(spool, file)


def _pieces(
    lines: Iterator[str],
    source: str,
    known: Collection[str],
    others: bool,
    headless: Sequence[Sequence[str]],
    size: int,
) -> Iterator[Table]:
    start = list(islice(lines, _LINES_TO_SEARCH))
    header = find_header(start, source, known, others, headless)
    mentions: Mentions = {}
    body = _body(chain(start, lines), header, source, mentions)
    first = next(body, None)
    if first is None:
        raise InputError(f"{source}: there is no row below the header")
    while first is not None:
        table = Table(
            source, {name: [] for name in header.places}, header.units, [], header.delimiter, mentions
        )
        for line, cells in chain([first], islice(body, size - 1)):
            _append(table, header, line, cells)
        yield table
        first = next(body, None)


def _body(lines: Iterable[str], header: Header, source: str, mentions: Mentions) -> Iterator[Row]:
    """Yield the rows of data, and note the units that the title and the comments mention."""
    for line, cells in split_rows(lines, header.delimiter, source):
        if cells in (header.cells, ["#", *header.cells]) or line == header.line:
            continue
        if line < header.line or is_comment(cells):
            note_mentions(mentions, line, (" " if header.delimiter == " " else ", ").join(cells))
        else:
            yield line, cells


def _append(table: Table, header: Header, line: int, cells: list[str]) -> None:
    if cells[0].casefold().rstrip(":") in _SUMMARIES:
        raise InputError(
            f"{table.source}: line {line}: {cells[0]!r} looks like a summary; remove or rename it"
        )
    for place, cell in enumerate(cells):
        unnamed = place >= len(header.cells) or not header.cells[place]
        if cell and unnamed and (place > 0 or not cell.isdigit()):  # pandas writes an unnamed index
            fix = (
                "with decimal commas, separate cells by semicolons" if header.delimiter == "," else "name it"
            )
            raise InputError(f"{table.source}: line {line}: {cell!r} is in a column with no header; {fix}")
    if len(table) * len(header.places) > MOST_CELLS:
        raise InputError(f"{table.source}: more than the limit of {MOST_CELLS:,} cells; split the file")
    table.lines.append(line)
    for name, place in header.places.items():
        table.columns[name].append(cells[place] if place < len(cells) else "")
