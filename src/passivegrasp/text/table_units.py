"""The units of a table: in a row below its header, or mentioned in its title and comments."""

import re

from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.text.units import is_unit, unit_size

_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6, "min": 60.0, "h": 3600.0}

# Units other than SI's, including those that no column may state. The shortest count only as `in g` or `(g)`.
_OTHER_UNITS = {
    "force": r"(?:k|m|da|c)N|(?:kilo|milli|mega|deca)[ -]?newtons?|k?gf|kp|lb[fs]?|ozf?|kips?|pounds?|ounces?"
    r"|{marked}(?:k?g|(?:kilo)?grams?|tonnes?|tons?)",
    "torque": r"[kmc]?N[ *·⋅.-]?[cm]m|[kmc]N[ *·⋅.-]?m"
    r"|(?:in|ft)-?(?:lbf?|oz)|(?:lbf?|ozf?)-?(?:in|ft)|kgf?cm",
    "length": r"[cmuµ]m|(?:centi|milli|micro)met(?:re|er)s?|microns?|inch(?:es)?|ft|feet"
    r"|{bracket}in(?=[)\]])",
    "angle": r"deg(?:rees?)?|°",
    "time": r"[muµ]s(?:ec)?|(?:milli|micro)seconds?|minutes?|hours?|{marked}(?:min|h)",
}
_MARKS = {"marked": r"(?:(?<=\bin )|(?<=[(\[])|(?<=units: )|(?<=unit: ))", "bracket": r"(?<=[(\[])"}
_MENTIONS = {  # a unit after a number, as in `5 kN load cell`, belongs to that number
    quantity: re.compile(rf"(?<![^\W_])(?<!\d )(?:{units.format(**_MARKS)})(?![^\W_])", re.IGNORECASE)
    for quantity, units in _OTHER_UNITS.items()
}
_PARTS = {"torque": ("torque", "force", "length")}  # `Units: N, mm` may mean moments in N mm

Mentions = dict[str, str]  # by quantity, where another unit than SI's is mentioned


def note_mentions(mentions: Mentions, line: int, text: str) -> None:
    """Add the units that a line of title or comment mentions."""
    for quantity, pattern in _MENTIONS.items():
        if quantity not in mentions and (found := pattern.search(text)):
            mentions[quantity] = f"line {line} mentions {found[0]}"


def mention_of(mentions: Mentions, quantity: str) -> str | None:
    """Return where a unit is mentioned that a column of this quantity may be in."""
    return next((mentions[part] for part in _PARTS.get(quantity, (quantity,)) if part in mentions), None)


def is_column_unit(text: str) -> bool:
    """Return whether `text` names a unit that a column may have."""
    return _time_name(text) in _SECONDS or is_unit(text)


def column_unit_size(quantity: str, unit: str, where: str) -> float:
    """Return the size in SI of a unit of time, or of any quantity that `unit_size` knows."""
    if quantity != "time":
        return unit_size(quantity, unit, where)
    if _time_name(unit) not in _SECONDS:
        raise InputError(f"{where}: {unknown_name('unit of time', unit, _SECONDS)}")
    return _SECONDS[_time_name(unit)]


def _time_name(unit: str) -> str:
    words = {"second": "s", "millisecond": "ms", "microsecond": "us", "minute": "min", "hour": "h"}
    return words.get(unit.casefold().removesuffix("s"), unit.casefold())
