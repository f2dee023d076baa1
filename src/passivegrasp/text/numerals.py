"""Numbers as people and spreadsheets write them: decimal commas, grouped digits, typeset minus signs."""

import re
import reprlib
from collections.abc import Iterable

from passivegrasp.model import values
from passivegrasp.model.errors import InputError

_TYPESET = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: a fraction, or thousands?


def _grammar(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping} '][0-9]{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_numeral(text: str) -> bool:
    """Return whether `text` is a number with either decimal mark."""
    return bool(_marks(text.translate(_TYPESET)))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark that a table's cells show, or None if they leave it open."""
    shown, unclear = set(), set()
    for cell in cells:
        if "," in cell or "." in cell:
            marks = _marks(cell.translate(_TYPESET))
            if len(marks) == 1:
                shown.add(marks[0])
            elif marks:
                unclear.add("," if "," in cell else ".")
    if shown:
        return shown.pop() if len(shown) == 1 else None
    usual = "," if delimiter == ";" else "."
    return usual if unclear == {usual} else None


def parse_numeral(text: str, mark: str | None = ".") -> float:
    """Return a finite number. `mark`, the decimal mark of its neighbours, settles one like `1,234`."""
    plain = text.strip().translate(_TYPESET)
    marks = _marks(plain)
    if not marks:
        raise InputError(f"expected a number, not {reprlib.repr(text)}" if plain else "the number is missing")
    if len(marks) == 2 and _EITHER.fullmatch(plain):
        # Digits are grouped far less often than marks are mixed, so only the neighbours' mark is trusted.
        if mark is None or mark not in plain:
            digits = re.sub("[.,]", "", plain)
            raise InputError(f"{text!r} may be a fraction or mean {digits}; write {digits} or {plain}0")
        marks = [mark]
    digits = re.sub(r"[ ',]" if marks[0] == "." else r"[ '.]", "", plain)
    return values.number(float(digits.replace(",", ".")), reprlib.repr(text))


def _marks(text: str) -> list[str]:
    return [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
