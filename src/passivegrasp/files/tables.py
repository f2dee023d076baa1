"""Read CSV as people and spreadsheets save it, and write CSV in which names stay text."""

import csv
import io
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from passivegrasp.files.atomic import write_text
from passivegrasp.files.numerals import decimal_mark, is_numeral, parse_numeral
from passivegrasp.files.text import MOST_BYTES, FilePath, read_text
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.values import Array

MOST_ROWS = 1_000_000
MOST_COLUMNS = 1000

_DELIMITERS = (";", "\t", ",", "|", " ")
_ROWS_TO_SEARCH = 50  # for the header
_UNIT = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_Row = tuple[int, list[str]]


@dataclass
class Table:
    """Trimmed cells by column. `lines` has each row's line, and `units` the `mm` of a header `x [mm]`."""

    source: str
    columns: dict[str, list[str]]
    units: dict[str, str]
    lines: list[int]
    delimiter: str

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
    source, text = os.fspath(path), read_text(path, most_bytes=most_bytes)
    names = {_folded(name): name for name in known} | {name: name for name in known}
    delimiter, header_line, header = _find_header(text, source, names, headless)
    if len(header) > MOST_COLUMNS:
        raise InputError(f"{source}: more than the limit of {MOST_COLUMNS} columns")
    places, units = _name_columns(header, names, others, f"{source}: line {header_line}")
    table = Table(source, {name: [] for name in places}, units, [], delimiter)
    named = set(places.values())
    for line, cells in _rows(text, delimiter, source):
        if line <= header_line or cells == header:
            continue
        if len(table) == most_rows:
            raise InputError(f"{source}: more than the limit of {most_rows:,} rows; split the file")
        stray = next((i for i, cell in enumerate(cells) if cell and i not in named), None)
        if stray is not None and (stray > 0 or not cells[0].isdigit()):  # pandas writes an unnamed index
            fix = "with decimal commas, separate cells by semicolons" if delimiter == "," else "name it"
            raise InputError(f"{source}: line {line}: {cells[stray]!r} is in a column with no header; {fix}")
        if len(table) * len(places) > most_bytes:
            raise InputError(f"{source}: line {line}: most rows so far are shorter than the header")
        table.lines.append(line)
        for name, place in places.items():
            table.columns[name].append(_unguarded(cells[place]) if place < len(cells) else "")
    if not table:
        raise InputError(f"{source}: there is no row below the header")
    return table


def write_table(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file, whole or not at all. None becomes an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(guarded, header))
    writer.writerows(map(guarded, row) for row in rows)
    content = text.getvalue()
    write_text(path, content if content.isascii() else "\ufeff" + content)  # Excel needs the mark


def guarded(cell: Any) -> Any:
    """Return text that a spreadsheet would run as a formula with a leading `'`, and the rest as it is."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and guarded(cell[1:]) == cell else cell


def _rows(text: str, delimiter: str, source: str) -> Iterator[_Row]:
    """Yield the rows that have content, with the number of their last line."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not _is_comment(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{source}: line {reader.line_num}: {error}; is a quote left open?") from None


def _is_comment(cells: list[str]) -> bool:
    """A row such as `#1,0,2` is data, and `# fx,fy` may be a header, as NumPy writes it."""
    return cells[0].startswith("#") and len(cells) == 1


def _find_header(
    text: str, source: str, names: dict[str, str], headless: Sequence[Sequence[str]]
) -> tuple[str, int, list[str]]:
    """Return the delimiter, line and cells of the early row that has the most known names."""
    start = text[: 1 << 17]
    early = {d: list(islice(_rows(start, d, source), _ROWS_TO_SEARCH)) for d in _DELIMITERS}
    if not early[","] and len(text) == len(start):
        raise InputError(f"{source}: the file is empty")
    best, found = 0, ("", 0, [""])
    for delimiter, rows in early.items():
        for line, cells in rows:
            cells = cells[1:] if cells[0] == "#" and delimiter == " " else cells
            score = sum(_match(cell, names)[0] is not None for cell in cells)
            if score > best:
                best, found = score, (delimiter, line, cells)
    if best:
        return found
    for delimiter, rows in early.items():
        for columns in headless:
            if rows and len(rows[0][1]) == len(columns) and all(map(is_numeral, rows[0][1])):
                return delimiter, 0, list(columns)
    listed = ", ".join(list(dict.fromkeys(names.values()))[:40])
    raise InputError(f"{source}: no header found; add a row that names the columns, from: {listed}")


def _name_columns(
    header: list[str], names: dict[str, str], others: bool, where: str
) -> tuple[dict[str, int], dict[str, str]]:
    places: dict[str, int] = {}
    units = {}
    for place, cell in enumerate(header):
        if not cell:
            continue
        name, unit = _match(cell, names)
        if name is None and not others:
            raise InputError(f"{where}: {unknown_name('column', cell, dict.fromkeys(names.values()))}")
        name = name or cell
        if name in places:
            raise InputError(f"{where}: the column {name!r} is repeated; keep one")
        places[name] = place
        if unit:
            units[name] = unit
    return places, units


def _match(cell: str, names: dict[str, str]) -> tuple[str | None, str]:
    """Return the known name and the unit in a cell of the header."""
    cell = _unguarded(cell)
    if name := names.get(cell) or names.get(_folded(cell)):
        return name, ""
    parts = _UNIT.fullmatch(cell)
    if parts and (name := names.get(parts[1].strip()) or names.get(_folded(parts[1]))):
        return name, parts[2].strip()
    return None, ""


def _folded(name: str) -> str:
    return re.sub(r"[\s_#-]+", "", name.casefold())
