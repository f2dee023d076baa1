"""Write a grasp file's data as YAML."""

import io
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

# Readers of YAML 1.1 take these for booleans or null.
_KEYWORDS = frozenset(["y", "n", "yes", "no", "on", "off", "true", "false", "null"])


def dump_yaml(data: Mapping[str, Any]) -> str:
    """Return YAML with a line for each key, and for each mapping in a list."""
    yaml, text = YAML(), io.StringIO()
    yaml.width = 1 << 20
    yaml.indent(sequence=4, offset=2)
    yaml.representer.add_representer(type(None), _null)
    document = {}
    for key, value in data.items():
        has_parts = isinstance(value, list) and value and isinstance(value[0], dict)
        document[key] = [_on_one_line(part) for part in value] if has_parts else _on_one_line(value)
    yaml.dump(document, text)
    return text.getvalue()


def _null(representer: Any, _: None) -> Any:
    return representer.represent_scalar("tag:yaml.org,2002:null", "null")


def _on_one_line(value: Any) -> Any:
    collection: CommentedMap | CommentedSeq
    if isinstance(value, dict):
        collection = CommentedMap((_on_one_line(key), _on_one_line(item)) for key, item in value.items())
    elif isinstance(value, list):
        collection = CommentedSeq(map(_on_one_line, value))
    elif isinstance(value, str) and (
        not value.replace("/", "_").isidentifier() or value.lower() in _KEYWORDS
    ):
        return DoubleQuotedScalarString(value)
    else:
        return value
    collection.fa.set_flow_style()
    return collection
