"""Turn the nodes that ruamel.yaml composes into plain data.

Its own constructor would read the name `007` as 7, pass a repeated key beside a merge, and let aliases
grow without bound.
"""

import re
from collections.abc import Iterator
from itertools import count
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import ScalarNode, SequenceNode

from passivegrasp.model.errors import InputError

MOST_VALUES = 200_000  # with every alias written out

_PLAIN_TAG = re.compile(
    r"!|tag:yaml\.org,2002:(str|int|float|null|bool|timestamp|value|seq|map|python/tuple)"
)


def parse_yaml(text: str, source: str, most_depth: int) -> Any:
    """Return the one document in `text`. Raise `RecursionError` if it nests too deep."""
    yaml, counter = YAML(typ="safe", pure=True), count()
    yaml.composer.warn_double_anchors = False
    try:
        found = [_plain(node, most_depth, counter) for node in yaml.compose_all(text)]
    except YAMLError as error:
        raise InputError(f"{source}: {_describe(error, text)}") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (AssertionError, ValueError, OverflowError) as error:  # a bad `%YAML` line or escape
        raise InputError(f"{source}: not valid YAML: {error}") from None
    documents = [document for document in found if document is not None]
    if len(documents) != 1:
        fault = "more than one YAML document; keep one in a file" if documents else "the file is empty"
        raise InputError(f"{source}: {fault}")
    return documents[0]


def _plain(node: Any, levels: int, counter: Iterator[int]) -> Any:
    if levels < 0:
        raise RecursionError
    if next(counter) > MOST_VALUES:
        raise _fault(node, f"more than the limit of {MOST_VALUES:,} values, with aliases written out")
    if not _PLAIN_TAG.fullmatch(tag := str(node.tag)):
        raise _fault(node, f"the tag {tag!r} is not read; write plain numbers, text and lists")
    if isinstance(node, ScalarNode):
        return None if tag.endswith("null") else node.value
    if isinstance(node, SequenceNode):
        return [_plain(item, levels - 1, counter) for item in node.value]
    data: dict[str, Any] = {}
    for key, value in node.value:
        if not isinstance(key, ScalarNode):
            raise _fault(key, "a key must be plain text")
        if key.value in data:
            raise _fault(key, f"the key {key.value!r} is repeated; keep one")
        data[key.value] = _plain(value, levels - 1, counter)
    merged = data.pop("<<", [])
    for other in merged if isinstance(merged, list) else [merged]:
        if not isinstance(other, dict):
            raise _fault(node, "only mappings can be merged with <<")
        data = other | data
    return data


def _fault(node: Any, message: str) -> InputError:
    return InputError(f"line {node.start_mark.line + 1}: {message}")


def _describe(error: YAMLError, text: str) -> str:
    mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
    if mark is None:
        return f"not valid YAML: {str(error).splitlines()[0]}"
    line = "".join(text.split("\n")[mark.line : mark.line + 1])
    if "\t" in line:
        problem = "YAML has no tabs here; use spaces"
    elif ":\xa0" in text or line.lstrip(" ").startswith("\xa0"):
        problem = "there is a no-break space here or above, as in text copied from a page; use plain spaces"
    return f"line {mark.line + 1}, column {mark.column + 1}: not valid YAML: {problem}"
