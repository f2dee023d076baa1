"""The inertia of an imported object at uniform density."""

import numpy as np
import trimesh

from passivegrasp.hands.geometry.surfaces import solid
from passivegrasp.hands.pose import geom_pose
from passivegrasp.model.values import Array
from passivegrasp.scenes.contacts.true_surfaces import TrueSurfaces
from passivegrasp.scenes.mechanics import SceneMechanics

_ALL_FACES = 10**9


def unit_inertia(mechanics: SceneMechanics) -> Array:
    """Return (3, 3) in m²: the inertia of 1 kg about its own centre, along the scene's axes."""
    assert isinstance(mechanics.source, TrueSurfaces)
    data, pieces = mechanics.posed_data(mechanics.first, mechanics.first.states[0]), []
    for geom, shape in mechanics.source.body.shapes.items():
        vertices, faces = shape.triangles(_ALL_FACES)
        mesh = trimesh.Trimesh(geom_pose(data, geom).apply(vertices), faces, process=False)
        pieces.append((mesh if solid(vertices, faces)[0] else mesh.convex_hull).triangles)
    triangles = np.vstack(pieces)
    found = trimesh.triangles.mass_properties(triangles - triangles.mean(axis=(0, 1)))
    return np.asarray(found["inertia"]) / found["mass"]
