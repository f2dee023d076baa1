"""Check plain data against a pydantic model, and word each fault for the person who wrote the file."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.text.documents import as_name
from passivegrasp.text.numerals import parse_numeral

_FAULTS_SHOWN = 5
_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "string_type": "text",
    "string_too_short": "text that is not empty",
    "list_type": "a list",
    "dict_type": "a mapping, as in {key: value}",
    "model_type": "a mapping, as in {key: value}",
}
_SYNONYMS = {
    "mu": "friction",
    "com": "center_of_mass",
    "cog": "center_of_mass",
    "link": "joint",
    "point": "position",
    "position": "origin",
    "command": "torque",
    "torque": "command",
    "weight": "mass",
}


def _as_number(value: Any) -> Any:
    return parse_numeral(value) if isinstance(value, str) else value


Number = Annotated[float, Field(strict=True, allow_inf_nan=False), BeforeValidator(_as_number)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(as_name)]
Three = Annotated[list[Number], Field(min_length=3, max_length=3)]


class Entry(BaseModel):
    """A mapping in a file. A key that it does not declare is an error."""

    model_config = ConfigDict(extra="forbid", defer_build=True)


EntryType = TypeVar("EntryType", bound=Entry)


def validate_file(model: type[EntryType], data: Any, expected: str, kind: str) -> EntryType:
    """Return a whole file's `data` as a `model`. Its `format` must be `expected`; `kind` is for messages."""
    if not isinstance(data, Mapping):
        raise InputError(f"not a {kind}: expected a mapping of keys, with `format: {expected}` among them")
    if data.get("format") is None and set(data) <= set(model.model_fields):
        raise InputError(f"the key 'format' is missing; add it, with the value {expected!r}")
    check_format(data.get("format"), expected, kind)
    return validate(model, data)


def check_format(found: Any, expected: str, kind: str) -> None:
    """Raise `InputError` if the text `found` names another format or version than `expected`."""
    if isinstance(found, str) and found.strip() != expected:
        newer = found.startswith(expected.rstrip("0123456789"))
        fix = "upgrade passivegrasp to read it" if newer else f"is this a {kind} file?"
        raise InputError(f"format: expected {expected!r}, not {found[:50]!r}; {fix}")


def validate(model: type[EntryType], data: Any) -> EntryType:
    """Return `data` as a `model`, or raise `InputError` with the first few faults."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = error.errors(include_url=False)
    # A misspelt key also leaves one missing, which need not be said twice.
    misspelt = {fault["loc"][:-1] for fault in faults if fault["type"] == "extra_forbidden"}
    faults = [fault for fault in faults if fault["type"] != "missing" or fault["loc"][:-1] not in misspelt]
    lines = [_describe(model, data, fault) for fault in faults[:_FAULTS_SHOWN]]
    if len(faults) > _FAULTS_SHOWN:
        lines.append(f"and {len(faults) - _FAULTS_SHOWN} more")
    raise InputError("\n  ".join(lines))


def _describe(model: type[Entry], data: Any, fault: Any) -> str:
    kind, place, found, context = fault["type"], fault["loc"], fault["input"], fault.get("ctx", {})
    if kind == "extra_forbidden":
        place, problem = place[:-1], _unknown_key(place[-1], _keys(model, place[:-1]))
    elif kind == "missing":
        place, problem = place[:-1], f"the key {place[-1]!r} is missing; add it"
    elif kind in ("too_short", "too_long"):
        problem = _wrong_length(len(found), context)
    elif kind == "literal_error":
        problem = f"expected {context['expected']}, not {reprlib.repr(found)}"
    elif kind in _EXPECTED:
        problem = f"expected {_EXPECTED[kind]}, not {'nothing' if found is None else reprlib.repr(found)}"
        if kind == "string_type" and found is None:
            problem += "; if the name is null, put it in quotes"
    else:
        problem = str(context.get("error", fault["msg"]))
    return ": ".join([*_path(data, place), problem])


def _unknown_key(key: str, valid: list[str]) -> str:
    plain = key.strip().lower()
    meant = plain if plain in valid else _SYNONYMS.get(plain)
    if meant in valid:
        return f"unknown key {key!r}. Did you mean {meant!r}?"
    if key.isdigit():
        return f"unknown key {key!r}; if this is half of a number, write it with a decimal point"
    return unknown_name("key", key, valid)


def _wrong_length(length: int, context: dict[str, Any]) -> str:
    if "min_length" in context:
        return f"needs {context['min_length']} entries, but has {length}"
    if context["max_length"] > 6:
        return f"{length} is more than the limit of {context['max_length']}; merge or remove some"
    return f"takes {context['max_length']} entries, but has {length}; numbers need decimal points, not commas"


def _path(data: Any, place: tuple[Any, ...]) -> list[str]:
    """Return the steps to a fault, as in `contacts[1] ('tip')`, `normal`."""
    steps: list[str] = []
    for step in place:
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        if isinstance(step, int) and steps:
            name = as_name(data.get("name")) if isinstance(data, dict) else None
            steps[-1] += f"[{step}]" + (f" ({name!r})" if isinstance(name, str) else "")
        else:
            steps.append(str(step))
    return steps


def _keys(model: Any, place: tuple[Any, ...]) -> list[str]:
    """Return the keys that the mapping at `place` may have."""
    for step in place:
        if step in model.model_fields:
            model = _entry_in(model.model_fields[step].annotation)
    return [field.alias or name for name, field in model.model_fields.items()]


def _entry_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, Entry):
        return annotation
    return next(filter(None, map(_entry_in, get_args(annotation))), None)
