"""Kernels: the pose of one shape in another's frame, as a tuple of the rotation's rows and the shift."""

from passivegrasp.model.compiling import kernel
from passivegrasp.model.values import Array, Vector
from passivegrasp.model.vectors import along, dot, minus, scaled, triple

Placing = tuple[Vector, Vector, Vector, Vector]


@kernel
def placing_of(positions: Array, rotations: Array, geom: int) -> Placing:
    """Return a geom's pose in the world, from MuJoCo's `geom_xpos` and `geom_xmat`."""
    rows = rotations[geom]
    return triple(rows, 0), triple(rows, 3), triple(rows, 6), triple(positions[geom], 0)


@kernel
def relative(inner: Placing, outer: Placing, shift: Vector) -> Placing:
    """Return the pose of `inner` in the frame of `outer`, moved by a `shift` in that frame."""
    return (
        turned_back(inner, (outer[0][0], outer[1][0], outer[2][0])),
        turned_back(inner, (outer[0][1], outer[1][1], outer[2][1])),
        turned_back(inner, (outer[0][2], outer[1][2], outer[2][2])),
        along(turned_back(outer, minus(inner[3], outer[3])), 1.0, shift),
    )


@kernel
def turned(placing: Placing, v: Vector) -> Vector:
    return dot(placing[0], v), dot(placing[1], v), dot(placing[2], v)


@kernel
def turned_back(placing: Placing, v: Vector) -> Vector:
    return along(along(scaled(v[0], placing[0]), v[1], placing[1]), v[2], placing[2])


@kernel
def placed(placing: Placing, p: Vector) -> Vector:
    return along(turned(placing, p), 1.0, placing[3])
