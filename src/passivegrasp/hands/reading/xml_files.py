"""Read XML as people save it, within limits."""

import re
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

from passivegrasp.model.errors import InputError
from passivegrasp.text.decoding import decode

MOST_DEPTH = 250
MOST_ELEMENTS = 200_000

_QUOTED = re.compile(r"""'[^']*'|"[^"]*["]""")
_TOKEN = re.compile(
    r"""(?s)<!--.*?(?:-->|\Z)|<[A-Za-z_](?:"[^"]{0,100000}"|'[^']{0,100000}'|[^<>"'])*>|[^<]+"""
)
_STRAY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")


def xml_text(data: bytes, source: str) -> str:
    """Return the text without its declaration, which editors leave stale when they change the encoding."""
    return re.sub(
        r"<\?xml\s[^>]*\?>",
        lambda found: "\n" * found[0].count("\n"),
        decode(data, source),
        count=1,
    )


def parse_xml(text: str, source: str, lines: dict[Element, int] | None = None) -> Element:
    """Return the root element, and note each element's line in `lines`.

    MuJoCo and ROS read XML that is not quite well formed, so such a text is mended first. lxml's
    recovery would drop what it cannot read, in silence.
    """
    try:
        return _parse(text, source, lines)
    except expat.ExpatError as error:
        try:
            return _parse(_TOKEN.sub(_mended, text), source, lines)
        except expat.ExpatError as remaining:
            raise InputError(
                f"{source}: not valid XML: {max(error, remaining, key=lambda e: e.lineno)}"
            ) from None


def on_numbered_lines(root: Element) -> tuple[str, list[Element]]:
    """Return the XML with one element starting on each line, and those elements in order."""
    for parent in root.iter():
        parent.text = "\n" if len(parent) else None
        for k, child in enumerate(parent, 1):
            child.tail = "\n" if k < len(parent) else None
    return tostring(root, encoding="unicode"), list(root.iter())


def _mended(token: re.Match[str]) -> str:
    """Return a comment's line ends alone, and a tag or a text with its stray `&` and `<` escaped."""
    text = token[0]
    if text.startswith("<!--"):
        return "\n" * text.count("\n")
    if text.startswith("<"):
        text = _QUOTED.sub(lambda value: value[0].replace("<", "&lt;") + " ", text)
    return _STRAY.sub("&amp;", text)


def _parse(text: str, source: str, lines: dict[Element, int] | None) -> Element:
    """Entities are refused, because they can expand without bound or read files."""
    parser, builder = expat.ParserCreate(), TreeBuilder()
    depth = count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MOST_DEPTH:
            raise InputError(f"{source}: elements nest deeper than the limit of {MOST_DEPTH}")
        if count > MOST_ELEMENTS:
            raise InputError(f"{source}: more than the limit of {MOST_ELEMENTS:,} elements")
        element = builder.start(tag, attributes)
        if lines is not None:
            lines[element] = parser.CurrentLineNumber

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse(name: str, *_: object) -> None:
        raise InputError(f"{source}: declares the XML entity {name!r}; write its value in its place")

    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = start, end, refuse
    parser.CharacterDataHandler = builder.data
    parser.Parse(text, True)
    return builder.close()


def remove_all(root: Element, *tags: str) -> None:
    """Remove the elements with these tags, at any depth."""
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in tags]
