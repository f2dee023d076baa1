"""The Stanford polygon format, as text or binary: its vertices, and its faces or triangle strips.

trimesh roofs concave polygons over and refuses binary faces of mixed sizes, and plyfile is under the GPL.
"""

import re
import struct
from typing import Any, NamedTuple

import numpy as np

from passivegrasp.hands.reading.formats.polygons import Integers, Polygons
from passivegrasp.model.errors import InputError
from passivegrasp.text.decoding import decode

_NAMES = (
    "char uchar short ushort int uint float double "
    "int8 uint8 int16 uint16 int32 uint32 float32 float64 int64 uint64"
)
_CODES = dict(zip(_NAMES.split(), "bBhHiIfd" * 2 + "qQ", strict=True))
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


class _Property(NamedTuple):
    name: str
    code: str
    count_code: str | None  # of a list's length


class _Element(NamedTuple):
    name: str
    length: int
    properties: list[_Property]


def read_ply(data: bytes, source: str, most_faces: int) -> Polygons:
    if not data.lstrip().lower().startswith(b"ply"):  # perhaps a text file with a byte-order mark
        data = decode(data, source).encode()
    try:
        order, elements, start = _read_header(data)
        for element in elements:
            if element.name == "face" and element.length > most_faces:
                raise InputError(
                    f"{source}: has more than the limit of {most_faces:,} triangles; simplify the mesh"
                )
        if not order:  # numbers are numbers, so text becomes binary doubles
            data, start, order = np.array(data[start:].split(), float).tobytes(), 0, "="
            doubles = [
                [_Property(p.name, "d", p.count_code and "d") for p in element.properties]
                for element in elements
            ]
            elements = [
                element._replace(properties=row) for element, row in zip(elements, doubles, strict=True)
            ]
        tables: dict[str, dict[str, Any]] = {}
        for element in elements:
            if "vertex" not in tables or not tables.keys() & {"face", "tristrips"}:
                tables[element.name], start = _read_element(data, start, order, element)
        return _polygons(tables)
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, OverflowError, TypeError, struct.error) as error:
        cause = f"{error} is unknown or missing" if isinstance(error, KeyError) else str(error)[:80]
        raise InputError(f"{source}: damaged, cut short, or not in the .ply format ({cause})") from None


def _read_header(data: bytes) -> tuple[str, list[_Element], int]:
    end = re.search(rb"(?i)[\r\n][ \t]*end_header[ \t]*", data)
    if end is None:
        raise ValueError("its header does not end")
    order, elements = "", list[_Element]()
    for line in data[: end.start()].decode("latin-1").lower().replace("\r", "\n").split("\n"):
        keyword, *words = line.split() or [""]
        if keyword == "format":
            order = _ORDERS[words[0]]
        elif keyword == "element":
            elements.append(_Element(words[0], int(words[1]), []))
        elif keyword == "property":
            listed = words[0] == "list"
            elements[-1].properties.append(
                _Property(
                    words[3 if listed else 1],
                    _CODES[words[2 if listed else 0]],
                    _CODES[words[1]] if listed else None,
                )
            )
    return order, elements, end.end() + (2 if data[end.end() : end.end() + 2] == b"\r\n" else 1)


def _read_element(data: bytes, start: int, order: str, element: _Element) -> tuple[dict[str, Any], int]:
    """Return each property's values, which for a list are its items and its lengths, and where they end."""
    if not 0 <= element.length <= len(data) - start and element.properties:
        raise ValueError(f"it has fewer than {element.length} of {element.name!r}")
    if not element.length or not element.properties:
        return {
            p.name: (np.zeros(0, int),) * 2 if p.count_code else np.zeros(0) for p in element.properties
        }, start
    first, _ = _read_rows(data, start, order, element._replace(length=1))
    fields: list[tuple[Any, ...]] = []
    for k, p in enumerate(element.properties):
        if p.count_code:
            fields += [
                (f"length{k}", order + p.count_code),
                (f"value{k}", order + p.code, (int(first[p.name][1][0]),)),
            ]
        else:
            fields.append((f"value{k}", order + p.code))
    layout = np.dtype(fields)
    if layout.itemsize * element.length <= len(data) - start:  # mostly, all rows are laid out as the first is
        rows = np.frombuffer(data, layout, element.length, start)
        if all((rows[name] == rows[name][0]).all() for name, *_ in fields if name.startswith("length")):
            values = {
                p.name: (rows[f"value{k}"].ravel(), rows[f"length{k}"]) if p.count_code else rows[f"value{k}"]
                for k, p in enumerate(element.properties)
            }
            return values, start + rows.nbytes
    return _read_rows(data, start, order, element)


def _read_rows(data: bytes, at: int, order: str, element: _Element) -> tuple[dict[str, Any], int]:
    items: list[list[float]] = [[] for _ in element.properties]
    lengths: list[list[int]] = [[] for _ in element.properties]
    for _ in range(element.length):
        for k, p in enumerate(element.properties):
            count = 1
            if p.count_code:
                count, at = (
                    int(struct.unpack_from(order + p.count_code, data, at)[0]),
                    at + struct.calcsize(order + p.count_code),
                )
                lengths[k].append(count)
            layout = f"{order}{count}{p.code}"
            items[k] += struct.unpack_from(layout, data, at)
            at += struct.calcsize(layout)
    columns = zip(element.properties, items, lengths, strict=True)
    return {
        p.name: (np.array(values), np.array(sizes)) if p.count_code else np.array(values)
        for p, values, sizes in columns
    }, at


def _polygons(tables: dict[str, dict[str, Any]]) -> Polygons:
    vertices = np.column_stack([tables["vertex"][axis] for axis in "xyz"]).astype(float)
    kind = "face" if "face" in tables else "tristrips"
    lists = {name: value for name, value in tables.get(kind, {}).items() if isinstance(value, tuple)}
    if not lists:
        return Polygons(vertices, np.zeros(0, np.int64), np.zeros(0, np.int64))
    corners, sizes = (
        column.astype(np.int64)
        for column in lists[next((name for name in lists if "ind" in name), next(iter(lists)))]
    )
    if kind == "tristrips":
        corners = _unstripped(np.insert(corners, np.cumsum(sizes), -1))
        sizes = np.full(len(corners) // 3, 3)
    return Polygons(vertices, corners, sizes)


def _unstripped(strips: Integers) -> Integers:
    """Return the corners of the triangles in strips that each end with -1."""
    places = np.arange(len(strips))
    odd = (places - np.maximum.accumulate(np.where(strips < 0, places, -1))) % 2 == 0
    triangles = np.column_stack([strips[:-2], strips[1:-1], strips[2:]])
    return np.where(odd[:-2, None], triangles[:, ::-1], triangles)[(triangles >= 0).all(axis=1)].ravel()
