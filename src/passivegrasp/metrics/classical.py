"""Force closure, and Ferrari and Canny's measures of the grasp wrench space."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from passivegrasp.metrics import hull
from passivegrasp.metrics.cones import cone_axes, maximize_last
from passivegrasp.model import values
from passivegrasp.model.errors import InputError
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.kinematics import unit_moments
from passivegrasp.model.tables import ADHESION, AXIS
from passivegrasp.model.values import Array
from passivegrasp.version import RESULT_FORMAT

MOST_CONE_EDGES = 64
MOST_WRENCHES = 2000  # contacts times edges
_FLAT = 1e-9  # wrenches this thin, against their extent, lie in a plane
_ON_THE_EDGE = 1e-7  # a squeeze this near to the cones' edges, against its mean force, is not inside them


@dataclass(kw_only=True, eq=False)
class ClassicalMetrics:
    """The answer of `classical_metrics`. `epsilon` and `volume` are computed on first use.

    Both describe the wrenches that the contacts can apply with normal forces that sum to at most 1 N.
    Moments are divided by `torque_scale` (m), and each cone is an inscribed pyramid of `cone_edges`
    edges, with two more for torsion. Both are 0 without force closure, unless a contact has adhesion.
    """

    force_closure: bool
    torque_scale: float
    cone_edges: int
    grasp: Grasp = field(repr=False)
    _squeeze: Array | None = field(repr=False)

    @property
    def epsilon(self) -> float:
        """The radius of the largest ball of wrenches, about zero, that the contacts can apply."""
        return self._wrench_space[1]

    @cached_property
    def volume(self) -> float:
        """The six-dimensional volume of the wrenches that the contacts can apply."""
        return hull.volume(self._wrench_space[0]) if self.epsilon else 0.0

    def to_dict(self) -> dict[str, Any]:
        """Return the measures as strict JSON data."""
        keys = ("force_closure", "epsilon", "volume", "torque_scale", "cone_edges")
        data = {"format": RESULT_FORMAT, "query": "metrics"} | {key: getattr(self, key) for key in keys}
        return data | ({"penetration": self.grasp.penetration} if self.grasp.penetration else {})

    def __repr__(self) -> str:
        return f"ClassicalMetrics(force_closure={self.force_closure}, epsilon={self.epsilon:.6g})"

    @cached_property
    def _wrench_space(self) -> tuple[Array, float]:
        """The corners of the wrench space, (k, 6), and its epsilon."""
        adhesion = self.grasp._tables.contact_table[:, ADHESION]
        points, epsilon = np.zeros((0, 6)), 0.0
        if self._squeeze is None and not adhesion.any():
            return points, epsilon
        axes = _axis_wrenches(self.grasp, self.torque_scale)
        # Pyramids can lose a narrow closure of the round cones. Then edges towards the squeeze keep it.
        for squeeze in [None] if self._squeeze is None else [None, self._squeeze]:
            points = (_pyramid_edges(axes.shape[:2], self.cone_edges, squeeze) @ axes).reshape(-1, 6)
            if adhesion.any():
                # The contacts may press harder by as much as they pull, and may also not press at all.
                points = np.vstack([points * (1 + adhesion.sum()), np.zeros(6)]) - adhesion @ axes[:, 0]
                if _is_flat(points - points[-1]):
                    continue
            epsilon = hull.inner_radius(points)
            if epsilon > _FLAT * np.abs(points).max():
                return points, epsilon
        return points, 0.0 if self._squeeze is None else epsilon


def classical_metrics(
    grasp: Grasp, *, torque_scale: float | None = None, cone_edges: int = 8
) -> ClassicalMetrics:
    """Compute force closure, epsilon and volume, which depend on the contacts alone.

    Force closure is decided on the exact, round cones. Torsional friction counts in all three. Adhesion is
    a bounded pull, so it counts in epsilon and volume, but cannot give force closure. A contact with a gap
    counts as closed.

    Args:
        grasp: The grasp. Every vector is in its frame.
        torque_scale: A length in m that divides the moments. By default, the RMS distance of the contacts
            from the centre of mass.
        cone_edges: The edges of the pyramid that is inscribed in each cone.

    Returns:
        The measures. `epsilon` and `volume` are computed on first use.

    Raises:
        InputError: An argument cannot be used.
    """
    scale = grasp._tables.length if torque_scale is None else values.positive(torque_scale, "torque_scale")
    if not 1e-6 <= scale / grasp._tables.length <= 1e6:
        raise InputError(
            f"torque_scale is {scale:g} m; give a length near the grasp's size, {grasp._tables.length:.3g} m"
        )
    most = min(MOST_CONE_EDGES, MOST_WRENCHES // max(len(grasp.contacts), 1))
    if not isinstance(cone_edges, Integral) or not 3 <= cone_edges <= most:
        raise InputError(f"cone_edges must be a whole number from 3 to {most}, not {cone_edges!r}")
    squeeze = _strict_squeeze(grasp)
    return ClassicalMetrics(
        force_closure=squeeze is not None,
        torque_scale=scale,
        cone_edges=int(cone_edges),
        grasp=grasp,
        _squeeze=squeeze,
    )


def _pyramid_edges(shape: tuple[int, ...], count: int, squeeze: Array | None) -> Array:
    """Return (m, edges, unknowns): edges inscribed in each cone, with one towards `squeeze` if given."""
    contacts, unknowns = shape
    phases = np.zeros(contacts) if squeeze is None else np.arctan2(squeeze[:, 2], squeeze[:, 1])
    angles = phases[:, None] + np.linspace(0, 2 * np.pi, count, endpoint=False)
    ring = np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=2)
    if unknowns == 3:
        return ring
    edges = [np.pad(ring, ((0, 0), (0, 0), (0, 1))), np.tile([[1, 0, 0, 1], [1, 0, 0, -1]], (contacts, 1, 1))]
    if squeeze is not None:
        lengths = np.maximum(np.linalg.norm(squeeze[:, 1:], axis=1, keepdims=True), _FLAT)
        edges.append(np.c_[np.ones(contacts), squeeze[:, 1:] / lengths][:, None])
    return np.concatenate(edges, axis=1)


def _axis_wrenches(grasp: Grasp, torque_scale: float) -> Array:
    """Return (m, unknowns, 6): the wrench of each of `cone_axes`, with moments over `torque_scale`."""
    axes, table = cone_axes(grasp), grasp._tables.contact_table[:, None]
    forces, torsion = axes[..., :3], axes[..., 3:] * table[..., AXIS : AXIS + 3]
    moments = (forces @ unit_moments(grasp) + torsion) / torque_scale
    return np.concatenate([forces, moments], axis=2)


def _is_flat(wrenches: Array) -> bool:
    """Return whether (k, 6) wrenches span fewer than six dimensions."""
    if len(wrenches) < 6:
        return True
    extents = np.linalg.svd(wrenches, compute_uv=False)
    return bool(extents[-1] <= _FLAT * extents[0])


def _strict_squeeze(grasp: Grasp) -> Array | None:
    """Return (m, unknowns) balanced forces strictly inside the cones if the grasp has force closure."""
    axes = _axis_wrenches(grasp, grasp._tables.length)
    (count, unknowns, _), wrenches = axes.shape, axes.reshape(-1, 6)
    if _is_flat(wrenches):
        return None
    basis = np.linalg.svd(wrenches, full_matrices=False)[0]
    size = len(wrenches)  # the program's unknowns are the forces, then their depth inside the cones
    equalities = np.zeros((7, size + 2))
    equalities[:6, :size] = basis.T
    equalities[6, :size:unknowns], equalities[6, -1] = 1 / count, -1.0
    cones = np.eye(size, size + 2)
    cones[::unknowns, size] = -1.0
    solution = maximize_last(equalities, np.zeros((0, size + 2)), np.split(cones, count))
    if not solution.solved:
        return None
    # The verdict rests on the forces themselves, balanced to rounding, and not on the solver's report.
    forces = solution.x[:size]
    squeeze = (forces - basis @ (basis.T @ forces)).reshape(count, unknowns)
    depth = (squeeze[:, 0] - np.linalg.norm(squeeze[:, 1:], axis=1)).min()
    return squeeze if depth > _ON_THE_EDGE else None
