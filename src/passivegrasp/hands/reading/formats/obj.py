"""Wavefront OBJ. trimesh roofs concave polygons over, and miscounts relative indices."""

import re

import numpy as np

from passivegrasp.hands.reading.formats.polygons import Polygons
from passivegrasp.model.errors import InputError
from passivegrasp.text.decoding import decode


def read_obj(data: bytes, source: str) -> Polygons:
    text = re.sub(r"#[^\n]*", "", decode(data, source))
    text = re.sub(r"\\[ \t]*\n", " ", re.sub(r"/[-\d/]*", "", text))
    coordinates: list[float] = []
    corners: list[int] = []
    sizes = []
    for line in text.split("\n"):
        keyword, *words = line.split() or [""]
        try:
            if keyword == "v":
                x, y, z = map(float, words[:3])  # a weight or a colour may follow
                coordinates += x, y, z
            elif keyword in ("f", "fo"):
                count = len(coordinates) // 3  # a negative index counts back from the vertices so far
                corners += (index - 1 if index >= 0 else count + index for index in map(int, words))
                sizes.append(len(words))
            elif keyword == "surf":
                raise InputError(f"{source}: has free-form surfaces; export it as polygons")
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{source}: damaged, or not in the .obj format (at {line.strip()[:40]!r})"
            ) from None
    return Polygons(np.reshape(coordinates, (-1, 3)), np.array(corners, np.int64), np.array(sizes, np.int64))
