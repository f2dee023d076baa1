"""GLB, COLLADA and 3MF, which place meshes in a scene. trimesh reads them, but for COLLADA's polygons."""

import io
import json
import logging
import re
import zipfile
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import trimesh

from passivegrasp.hands.reading.formats.polygons import Polygons, clip_ears
from passivegrasp.hands.reading.xml_files import parse_xml, xml_text
from passivegrasp.model.errors import InputError, unknown_name
from passivegrasp.model.values import Array
from passivegrasp.text.decoding import check_size

_FAN = 6  # glTF's mode for a triangle fan
_UNITS_OF_3MF = {
    "micron": 1e-6,
    "millimeter": 1e-3,
    "centimeter": 1e-2,
    "inch": 0.0254,
    "foot": 0.3048,
    "meter": 1.0,
}

logging.getLogger("trimesh").addHandler(logging.NullHandler())


def read_scene_file(data: bytes, suffix: str, source: str, most_bytes: int) -> Polygons:
    """Return all the parts in their places. The file's own unit becomes metres."""
    try:
        if suffix == ".dae":
            data = _mended_collada(data, source)
        elif suffix == ".glb":
            _check_glb(data, source)
        else:
            unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
            check_size(unpacked, most_bytes, f"{source}, unpacked", "simplify the mesh")
        scene = trimesh.load_scene(io.BytesIO(data), suffix[1:], process=False, skip_materials=True)
        parts = [
            (scene.geometry[scene.graph[node][1]], scene.graph[node][0])
            for node in scene.graph.nodes_geometry
        ]
        vertices, faces, count = [np.zeros((0, 3))], [np.zeros((0, 3), np.int64)], 0
        for part, placing in parts:
            if len(getattr(part, "faces", ())):
                vertices.append(part.vertices @ placing[:3, :3].T + placing[:3, 3])
                faces.append(part.faces[:, :: -1 if np.linalg.det(placing) < 0 else 1] + count)
                count += len(part.vertices)
        corners = np.vstack(faces).ravel()
        return Polygons(
            np.vstack(vertices) * _metres(scene.units or "", suffix, source),
            corners,
            np.full(len(corners) // 3, 3),
        )
    except (MemoryError, InputError):
        raise
    except Exception as error:  # each of trimesh's readers fails in its own way
        raise InputError(f"{source}: damaged, or not in the {suffix} format ({error})") from None


def _metres(unit: str, suffix: str, source: str) -> float:
    if suffix != ".3mf":
        stated = re.fullmatch(r"(\S+) \* meters", unit)
        return float(stated[1]) if stated else 1.0
    if unit.removesuffix("s") not in _UNITS_OF_3MF:
        raise InputError(f"{source}: {unknown_name('unit', unit, _UNITS_OF_3MF)}")
    return _UNITS_OF_3MF[unit.removesuffix("s")]


def _check_glb(data: bytes, source: str) -> None:
    """Refuse what trimesh would pass over, and so give another shape."""
    header = json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")])
    meshes, nodes = header.get("meshes", []), header.get("nodes", [])
    parts = [part for mesh in meshes for part in mesh["primitives"]]
    positions = [header["accessors"][part["attributes"]["POSITION"]] for part in parts]
    unread = {
        "compression": any("compression" in name for name in header.get("extensionsRequired", ())),
        "triangle fans": any(part.get("mode") == _FAN for part in parts),
        "quantized positions": any(accessor.get("normalized") for accessor in positions),
        "sparse positions": any("sparse" in accessor for accessor in positions),
        "morph weights": any(any(owner.get("weights", ())) for owner in meshes + nodes),
        "a skin": any("skin" in node for node in nodes),
        "GPU instances": any("EXT_mesh_gpu_instancing" in node.get("extensions", ()) for node in nodes),
    }
    if found := [feature for feature, is_used in unread.items() if is_used]:
        raise InputError(f"{source}: cannot be read with {' and '.join(found)}; export it as plain triangles")


def _mended_collada(data: bytes, source: str) -> bytes:
    root = parse_xml(xml_text(data, source), source)
    for mesh in root.iter("mesh"):
        for primitive in mesh:
            if primitive.tag in ("polylist", "polygons"):
                _triangulate(primitive, mesh)
    return tostring(root)


def _triangulate(primitive: Element, mesh: Element) -> None:
    """Turn a list of polygons, which may be concave or have holes, into one of triangles."""
    inputs = primitive.findall("input")
    width = 1 + max(int(item.attrib["offset"]) for item in inputs)
    column = next(int(item.attrib["offset"]) for item in inputs if item.get("semantic") == "VERTEX")
    points, triangles = _positions(mesh), [np.zeros((0, width), np.int64)]
    if primitive.tag == "polylist":
        rows = _numbers(primitive.find("p"), np.int64).reshape(-1, width)
        sizes = _numbers(primitive.find("vcount"), np.int64)
        if (sizes == 3).all():
            return
        polygons = [[ring] for ring in np.split(rows, np.cumsum(sizes)[:-1])]
    else:
        groups = [[item] if item.tag == "p" else list(item) for item in primitive if item.tag in ("p", "ph")]
        polygons = [[_numbers(ring, np.int64).reshape(-1, width) for ring in group] for group in groups]
    for rings in polygons:
        if len(rings[0]) >= 3:
            corners = np.vstack(rings)
            triangles.append(
                corners[
                    clip_ears(points[corners[:, column]], np.cumsum([len(r) for r in rings]).tolist()).ravel()
                ]
            )
    rows = np.vstack(triangles)
    primitive.tag, primitive[:] = "triangles", inputs
    primitive.set("count", str(len(rows) // 3))
    SubElement(primitive, "p").text = " ".join(map(str, rows.ravel().tolist()))


def _positions(mesh: Element) -> Array:
    name = mesh.findall("vertices/input[@semantic='POSITION']")[0].attrib["source"].lstrip("#")
    source = next(item for item in mesh.findall("source") if item.get("id") == name)
    stride = int(source.findall("technique_common/accessor")[0].get("stride", 3))
    return _numbers(source.find("float_array"), float).reshape(-1, stride)[:, :3]


def _numbers(element: Element | None, kind: Any) -> Any:
    return np.array(((element.text or "") if element is not None else "").split(), kind)
