"""Find the delimiter, the header and the cells of a CSV file."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.text.numerals import is_numeral
from passivegrasp.text.table_units import is_column_unit

MOST_COLUMNS = 1000

_DELIMITERS = (";", "\t", ",", "|", " ")
_NOTES = ("comment", "description", "note", "remark")  # columns for people, which are not read
_UNIT = re.compile(r"([^(\[]*)[(\[]([^)\]]*)[)\]]")
_NO_UNIT = ("", "1", "none", "unit", "units", "unitless", "dimensionless", "n/a")
_TEXTS = ("name", "id", "object", "format")  # columns that hold no numbers
_NAME_LIKE = re.compile(r"[_\[(]|(?i:^[a-z]*[xyz]$)")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

Row = tuple[int, list[str]]


class Header(NamedTuple):
    """A header, with each column's place and unit by name. Its `line` is 0 if the file has none."""

    delimiter: str
    line: int
    cells: list[str]
    places: dict[str, int]
    units: dict[str, str]


def find_header(
    lines: list[str], source: str, known: Collection[str], others: bool, headless: Sequence[Sequence[str]]
) -> Header:
    """Return the row, among a file's first lines, that has the most known names."""
    names = {_folded(name): name for name in known} | {name: name for name in known}
    early = {delimiter: _early_rows(lines, delimiter, source) for delimiter in _DELIMITERS}
    best, found = 0, None
    for delimiter, rows in early.items():
        for line, cells in rows:
            cells = cells[1:] if cells[0] == "#" and delimiter == " " else cells  # as NumPy writes it
            score = sum(_match(cell, names)[0] is not None for cell in cells[:MOST_COLUMNS])
            if score > best or (score == best == len(cells) > 0 and found and len(found[2]) > best):
                best, found = score, (delimiter, line, cells)
    if found is not None:
        delimiter, line, cells = found
        if (
            not cells[0] and "id" in known and "id" not in map(_folded, cells)
        ):  # pandas leaves its index unnamed
            below = [row[0] for number, row in early[delimiter] if number > line]
            if below != [str(k) for k in range(len(below))] and all(below):
                found = delimiter, line, ["id", *cells[1:]]
        header = Header(*found, *_name_columns(found[2], names, others, f"{source}: line {found[1]}"))
        _refuse_rows_above(header, early[delimiter], source)
        return _with_row_of_units(header, early[delimiter], source)
    for delimiter, rows in early.items():
        for columns in headless:
            if bare := _bare_numbers(rows, delimiter, columns, source):
                return bare
    if not "".join(lines).strip():
        raise InputError(f"{source}: the file is empty")
    listed = ", ".join(list(known)[:40])
    raise InputError(f"{source}: no header found; add a row that names the columns, from: {listed}")


def split_rows(lines: Iterable[str], delimiter: str, source: str) -> Iterator[Row]:
    """Yield the trimmed cells of each row that has any, with the number of its last line."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [_unguarded(cell.strip()) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{source}: line {reader.line_num}: {error}; is a quote left open?") from None


def is_comment(cells: list[str]) -> bool:
    """Return whether a row is a comment. One such as `#1,0,2` is data."""
    return cells[0].startswith("#") and (len(cells) == 1 or not any(map(is_numeral, cells[1:])))


def guarded(cell: Any) -> Any:
    """Return text that a spreadsheet would run as a formula with a leading `'`, and the rest as it is."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip("' ").startswith(_FORMULA_STARTS) else cell


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and guarded(cell[1:]) == cell else cell


def _early_rows(lines: list[str], delimiter: str, source: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # the wrong delimiter can make a cell too long
        rows.extend(split_rows(lines, delimiter, source))
    return rows


def _name_columns(
    cells: list[str], names: dict[str, str], others: bool, where: str
) -> tuple[dict[str, int], dict[str, str]]:
    if len(cells) > MOST_COLUMNS:
        raise InputError(f"{where}: more than the limit of {MOST_COLUMNS} columns")
    places: dict[str, int] = {}
    units = {}
    for place, cell in enumerate(cells):
        if not cell:
            continue
        name, unit = _match(cell, names)
        if name is None and not others:
            if _folded(cell).removesuffix("s") in _NOTES:
                continue
            raise InputError(f"{where}: {unknown_name('column', cell, dict.fromkeys(names.values()))}")
        name = name or cell
        if name in places:
            raise InputError(f"{where}: the column {name!r} is repeated; keep one")
        places[name] = place
        if unit:
            units[name] = unit
    return places, units


def _bare_numbers(rows: list[Row], delimiter: str, columns: Sequence[str], source: str) -> Header | None:
    """Return the header of a file of bare numbers, if it is one. A header of other names is refused."""
    place = next((k for k, (_, cells) in enumerate(rows) if not is_comment(cells)), None)
    if place is None or len(rows[place][1]) != len(columns) or not all(map(is_numeral, rows[place][1])):
        return None
    (line, first), wanted = rows[place], ", ".join(columns)
    header = Header(delimiter, 0, list(columns), {name: i for i, name in enumerate(columns)}, {})
    for above, cells in rows[:place]:
        names = [cell for cell in [cells[0].lstrip("# "), *cells[1:]] if cell]
        if len(names) == len(columns) and (
            delimiter != " " or any(_NAME_LIKE.search(name) for name in names)
        ):
            raise InputError(
                f"{source}: line {above}: the columns {', '.join(names)} are unknown; name them "
                f"{wanted}, with any unit as in `{columns[0]} [kN]`"
            )
    if first == [str(k) for k in range(len(columns))] and len(rows) > place + 1:
        raise InputError(
            f"{source}: line {line}: {', '.join(first)} may be pandas' default header, or data; "
            f"write the header {wanted} in its place, or above it"
        )
    return header


def _refuse_rows_above(header: Header, rows: list[Row], source: str) -> None:
    """Refuse to pass over a row that may be data. One such as `Rate,1000` is part of the title."""
    wanted = {place for name, place in header.places.items() if name not in _TEXTS}
    for line, cells in rows:
        if line < header.line and not cells[0].startswith("#"):
            numbers = {place for place, cell in enumerate(cells) if is_numeral(cell)}
            mostly_numbers = len(numbers) > max(1, sum(map(bool, cells)) - len(numbers))
            if mostly_numbers or (wanted and wanted <= numbers):
                raise InputError(
                    f"{source}: line {line}: these numbers are above the header in line {header.line}; "
                    "move them below it, or begin their line with #"
                )


def _with_row_of_units(header: Header, rows: list[Row], source: str) -> Header:
    """Take the row below the header as part of it, if that row has nothing but units."""
    line, cells = next((row for row in rows if row[0] > header.line), (0, []))
    cells = [cell.strip("#[]() ") for cell in cells[cells[:1] == ["#"] and header.delimiter == " " :]]
    units = {place: cell for place, cell in enumerate(cells) if cell.strip("-–").casefold() not in _NO_UNIT}
    too_short = len(cells) < min(2, len(header.cells))
    stated = {name: units[place] for name, place in header.places.items() if place in units}
    may_be_data = not any(cells) or ("1" in cells and stated.keys() <= set(_TEXTS))  # such as `1,1,1`
    if too_short or may_be_data or not all(map(is_column_unit, units.values())):
        return header
    for name, unit in stated.items():
        if header.units.get(name, unit) != unit:
            raise InputError(
                f"{source}: line {line}: the column {name!r} is in {unit} here, but in {header.units[name]} "
                "in the header; keep one"
            )
    return header._replace(line=line, units=header.units | stated)


def _match(cell: str, names: dict[str, str]) -> tuple[str | None, str]:
    """Return the known name and the unit in a cell of the header."""
    if name := names.get(cell) or names.get(_folded(cell)):
        return name, ""
    parts = _UNIT.fullmatch(cell)
    if parts and (name := names.get(parts[1].strip()) or names.get(_folded(parts[1]))):
        return name, parts[2].strip()
    return None, ""


def _folded(name: str) -> str:
    return re.sub(r"[\s_#-]+", "", name.casefold())
