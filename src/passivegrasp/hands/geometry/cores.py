"""A mesh prepared for the search for contacts: its adjacency, and a tree of boxes round its faces."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from passivegrasp.hands.geometry.surfaces import Indices, vector_areas
from passivegrasp.model.values import Array

# Columns of a box: its middle, three axes and half sizes, then the cone that holds the surface's normals
# within it, as an axis and the cosine and sine of its half angle. A cone of 90° holds every normal.
MIDDLE, AXES, HALVES, CONE, COSINE, SINE = 0, 3, 12, 15, 18, 19


class Core(NamedTuple):
    """Box 0 is the root. Box `k` has the children `links[k]` and the next, or the face `-1 - links[k]`."""

    vertices: Array
    faces: Indices
    owns: NDArray[np.bool_]  # (F, 6): whether this face answers for each of its corners, then edges
    fan_starts: Indices  # the faces round vertex `v` are `fans[fan_starts[v] : fan_starts[v + 1]]`
    fans: Indices
    boxes: Array
    links: Indices


def make_core(vertices: Array, faces: Indices) -> Core:
    corners, following = faces.ravel().astype(np.int64), np.roll(faces, -1, axis=1).ravel()
    edges = np.minimum(corners, following) * len(vertices) + np.maximum(corners, following)
    owns = np.zeros((2, len(corners)), bool)
    owns[0, np.unique(corners, return_index=True)[1]] = True
    _, first, places, uses = np.unique(edges, return_index=True, return_inverse=True, return_counts=True)
    owns[1, first] = True
    owns[1] &= corners != following
    rim = np.append(corners[uses[places] != 2], following[uses[places] != 2])
    return Core(
        np.array(vertices, float, order="C"),
        np.array(faces, np.int32, order="C"),
        np.hstack([row.reshape(-1, 3) for row in owns]),
        np.append(0, np.cumsum(np.bincount(corners, minlength=len(vertices)))).astype(np.int32),
        (np.argsort(corners, kind="stable") // 3).astype(np.int32),
        *_box_tree(vertices, faces, *_corner_cones(vertices, faces, rim)),
    )


def joined(cores: Sequence[Core]) -> tuple[Core, NDArray[np.int64]]:
    """Return several cores as one, and the root of each."""
    parts, roots, vertices, faces, boxes = list[tuple[Any, ...]](), [], 0, 0, 0
    for core in cores:
        links = np.where(core.links < 0, core.links - faces, core.links + boxes)
        starts = core.fan_starts[bool(parts) :] + 3 * faces
        parts.append(
            (core.vertices, core.faces + vertices, core.owns, starts, core.fans + faces, core.boxes, links)
        )
        roots.append(boxes)
        vertices, faces, boxes = vertices + len(core.vertices), faces + len(core.faces), boxes + len(links)
    return Core(*map(np.concatenate, zip(*parts, strict=True))), np.array(roots, np.int64)


def _corner_cones(vertices: Array, faces: Indices, rim: NDArray[np.integer]) -> tuple[Array, Array]:
    """Return the axis and half angle of the normals round each vertex. On a `rim`, any normal may touch."""
    normals = _units(vector_areas(vertices, faces))
    sums = [np.bincount(faces.ravel(), np.repeat(x, 3), len(vertices)) for x in normals.T]
    axes, angles = _units(np.column_stack(sums)), np.zeros(len(vertices))
    np.maximum.at(angles, faces, np.arccos(np.einsum("fci,fi->fc", axes[faces], normals).clip(-1, 1)))
    angles[rim] = np.pi / 2
    return axes, angles


def _box_tree(vertices: Array, faces: Indices, normals: Array, spreads: Array) -> tuple[Array, Indices]:
    """Halve the faces along their longest principal axis, level by level."""
    areas = np.linalg.norm(vector_areas(vertices, faces), axis=1) + 1e-30
    order, counts, boxes, links, made = np.arange(len(faces)), np.array([len(faces)]), [], [], 0
    while len(counts):
        starts, owner, made = (
            np.cumsum(counts) - counts,
            np.arange(len(counts)).repeat(counts),
            made + len(counts),
        )
        corners, weights = faces[order], areas[order] / np.add.reduceat(areas[order], starts)[owner]
        points = vertices[corners]
        means = np.add.reduceat(weights[:, None] * (points[:, 0] + points[:, 1] + points[:, 2]), starts) / 3
        points = points - means[owner, None]
        terms = np.concatenate([points, (points[:, 0] + points[:, 1] + points[:, 2])[:, None]], axis=1)
        moments = np.add.reduceat(weights[:, None, None] * (terms.transpose(0, 2, 1) @ terms), starts)
        # Where moments are equal, as on a cube, the mesh's own axes are the better guess.
        axes = np.linalg.eigh(moments * (1 + 1e-6 * np.diag([0.0, 1.0, 2.0])))[1]
        a, b, c = (points @ axes[owner]).transpose(1, 0, 2)
        low = np.minimum.reduceat(np.minimum(np.minimum(a, b), c), starts)
        high = np.maximum.reduceat(np.maximum(np.maximum(a, b), c), starts)
        cones = _units(np.add.reduceat(normals[corners].reshape(-1, 3), 3 * starts))
        leans = np.arccos((normals[corners] @ cones[owner, :, None])[..., 0].clip(-1, 1)) + spreads[corners]
        angles = np.minimum(np.maximum.reduceat(leans.ravel(), 3 * starts), np.pi / 2)
        middles = means + (axes @ (low + high)[..., None])[..., 0] / 2
        rows = axes.transpose(0, 2, 1).reshape(-1, 9)
        boxes.append(
            np.column_stack([middles, rows, (high - low) / 2, cones, np.cos(angles), np.sin(angles)])
        )
        split = counts > 1
        links.append(np.where(split, made + 2 * (np.cumsum(split) - 1), -1 - order[starts]))
        order = order[np.lexsort(((a + b + c)[:, 2], owner))][split[owner]]
        counts = np.column_stack([counts // 2, counts - counts // 2])[split].ravel()
    return np.vstack(boxes), np.concatenate(links).astype(np.int32)


def _units(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
