"""Measures of the convex hull of wrenches that surround the origin.

Qhull sees the points whitened and joggled. The first keeps thin hulls well conditioned, and the second
avoids the merging of coplanar facets, which is where Qhull fails or stalls. The joggle is repeatable.
"""

import numpy as np
from scipy.linalg import qr
from scipy.spatial import ConvexHull

from passivegrasp.model.values import Array

_JOGGLE = "QJ Pp"
_FACETS_A_ROUND = 200


def inner_radius(points: Array) -> float:
    """Return the radius of the largest ball about the origin inside the hull of (k, 6) points.

    A hull of a few points is grown only where it is nearest to the origin, which is several times
    quicker than building all of it.
    """
    white, stretches, turn = np.linalg.svd(points, full_matrices=False)
    simplex = qr(np.c_[white, np.ones(len(white))].T, mode="r", pivoting=True)[1][:7]
    chosen = {*simplex, *white.argmax(axis=0), *white.argmin(axis=0)}
    while True:
        facets = ConvexHull(white[sorted(chosen)], qhull_options=_JOGGLE).equations
        normals = facets[:, :6] / stretches
        lengths = np.linalg.norm(normals, axis=1)
        distances = -facets[:, 6] / lengths
        nearest = np.argsort(distances)[:_FACETS_A_ROUND]
        heights = points @ ((normals[nearest] / lengths[nearest, None]) @ turn).T
        radius = heights.max(axis=0).min()
        beyond = set(heights.argmax(axis=0)[distances[nearest] < radius]) - chosen
        if not beyond:
            return max(float(radius), 0.0)
        chosen |= beyond


def volume(points: Array) -> float:
    """Return the volume of the hull of (k, 6) points."""
    white, stretches, _ = np.linalg.svd(points, full_matrices=False)
    return float(ConvexHull(white, qhull_options=_JOGGLE).volume * stretches.prod())
