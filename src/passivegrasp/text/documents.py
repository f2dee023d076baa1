"""Turn JSON or YAML into plain data: dicts with text keys, lists, text, numbers and None."""

import json
import os
from collections import Counter
from typing import Any

from passivegrasp.model.errors import InputError
from passivegrasp.text.decoding import (
    MIB,
    MOST_BYTES,
    FilePath,
    check_size,
    decode,
    read_bytes,
)

MOST_YAML_BYTES = MIB  # its parser is a few hundred times slower than that of JSON
MOST_DEPTH = 32


def read_document(path: FilePath, *, most_bytes: int = MOST_BYTES) -> Any:
    """Return the data in a JSON or YAML file."""
    return parse_document(read_bytes(path, most_bytes=most_bytes), os.fspath(path), most_bytes=most_bytes)


def parse_document(content: str | bytes, source: str, *, most_bytes: int = MOST_BYTES) -> Any:
    """Return the data in JSON or YAML text. `source` opens each message, and its suffix tells the syntax.

    A repeated key is an error. In YAML all but null stays text, since only its key tells what `007` is.
    """
    check_size(len(content), most_bytes, source)
    text = content.lstrip("\ufeff") if isinstance(content, str) else decode(content, source)
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    try:
        return _parse(text, source)
    except RecursionError:
        raise InputError(
            f"{source}: nested deeper than the limit of {MOST_DEPTH} levels; is it the right file?"
        ) from None


def _parse(text: str, source: str) -> Any:
    suffix = os.path.splitext(source)[1].lower()
    if suffix == ".json" or text.lstrip()[0] in "{[":
        try:
            return _parse_json(text, source)
        except json.JSONDecodeError as error:
            if suffix not in (".yaml", ".yml"):
                raise InputError(f"{source}: {_describe(error)}") from None
    from passivegrasp.text.yaml_reader import parse_yaml

    check_size(len(text), MOST_YAML_BYTES, source, "that is the limit for YAML, so save it as JSON")
    return parse_yaml(text, source, MOST_DEPTH)


def as_name(value: Any) -> Any:
    """Return a name that looks like a number or a boolean as text, and anything else as it is."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def _parse_json(text: str, source: str) -> Any:
    try:
        return _DECODER.decode(text)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except json.JSONDecodeError:
        raise
    except ValueError:
        raise InputError(f"{source}: a number has thousands of digits; is it the right file?") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        owner = f" in {data['name']!r}" if isinstance(data.get("name"), str) else ""
        raise InputError(f"the key {key!r} is repeated{owner}; keep one")
    return data


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


def _describe(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not rest:
        cause = "it ends too early; is the file complete?"
    elif rest.startswith(("//", "/*", "#")):
        cause = "JSON has no comments; remove this one, or use YAML"
    elif (before.endswith(",") and rest[0] in "]}") or "trailing comma" in error.msg:
        cause = "remove the comma before the closing bracket"
    elif rest[0] in "'“”‘’":
        cause = 'text needs plain double quotes, as in "name"'
    elif error.msg == "Extra data":
        cause = "more follows the end of the data; keep one document in a file"
    else:
        cause = f"{error.msg.lower().removesuffix(' at')} at {rest.splitlines()[0][:20]!r}"
    return f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}"
