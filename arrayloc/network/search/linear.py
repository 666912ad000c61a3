"""The least-squares problem that the observations pose near a trial hypocentre."""

import math

from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.jit.compiled import hot, inlined
from arrayloc.network.state import TIME

# The unknowns, in an order that lets depth be left off the end.
EAST, NORTH, ORIGIN, DEPTH = range(4)
# So that a direction that nothing constrains has an error of thousands of km, and not a division by zero.
_LEAST_INFORMATION = 1e-7


Four = tuple[float, float, float, float]  # one for each unknown


@inlined
def derivatives(row: Row) -> Four:
    return row.per_east_km, row.per_north_km, 1.0 if row.kind == TIME else 0.0, row.per_depth_km


@inlined
def plus(sums: Four, factor: float, more: Four) -> Four:
    return (
        sums[0] + factor * more[0],
        sums[1] + factor * more[1],
        sums[2] + factor * more[2],
        sums[3] + factor * more[3],
    )


@inlined
def inner(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inlined
def applied(matrix: Floats, vector: Four) -> Four:
    """A symmetric matrix times a vector."""
    found = (0.0, 0.0, 0.0, 0.0)
    for i, factor in ((0, vector[0]), (1, vector[1]), (2, vector[2]), (3, vector[3])):
        found = plus(found, factor, (matrix[i, 0], matrix[i, 1], matrix[i, 2], matrix[i, 3]))
    return found


@hot
def normal_matrix(rows: Rows, matrix: Floats) -> None:
    """Fill a 4 × 4 matrix with GᵀWG."""
    east = north = origin = down = (0.0, 0.0, 0.0, 0.0)
    for row in rows:
        if row.redundancy_weight > 0:
            e, n, t, z = slopes = derivatives(row)
            east, north = plus(east, row.weight * e, slopes), plus(north, row.weight * n, slopes)
            origin, down = plus(origin, row.weight * t, slopes), plus(down, row.weight * z, slopes)
    for i, sums in enumerate((east, north, origin, down)):
        matrix[i, 0], matrix[i, 1], matrix[i, 2], matrix[i, 3] = sums
        matrix[i, i] += _LEAST_INFORMATION


@hot
def invert(matrix: Floats, size: int) -> float:
    """Invert in place the leading block of a positive definite 4 × 4 matrix, and clear the rest.

    Returns the logarithm of that block's determinant.
    """
    determinant = 1.0
    for pivot in range(size):
        scale, determinant = 1 / matrix[pivot, pivot], determinant * matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for j in range(size):
            matrix[pivot, j] *= scale
        for i in range(size):
            if i != pivot:
                factor, matrix[i, pivot] = matrix[i, pivot], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[pivot, j]
    for i in range(size, 4):
        for j in range(4):
            matrix[i, j] = matrix[j, i] = 0.0
    return math.log(max(determinant, 1e-300))
