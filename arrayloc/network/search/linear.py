"""The least-squares problem that the observations pose near a trial hypocentre."""

import math

from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.jit.compiled import hot, inlined
from arrayloc.network.state import TIME

# The unknowns, in an order that lets depth be left off the end.
EAST, NORTH, ORIGIN, DEPTH = range(4)
# So that a direction that nothing constrains has an error of thousands of km, and not a division by zero.
_LEAST_INFORMATION = 1e-7


@inlined
def derivatives(row: Row) -> tuple[float, float, float, float]:
    return row.per_east_km, row.per_north_km, 1.0 if row.kind == TIME else 0.0, row.per_depth_km


@hot
def normal_matrix(rows: Rows, matrix: Floats) -> None:
    """Fill a 4 × 4 matrix with GᵀWG."""
    matrix[:] = 0.0
    for row in rows:
        if row.share > 0:
            slopes = derivatives(row)
            for i in range(4):
                for j in range(4):
                    matrix[i, j] += row.weight * slopes[i] * slopes[j]
    for i in range(4):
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
