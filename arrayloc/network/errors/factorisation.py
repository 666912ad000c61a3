"""The algebra of `covariance`, eight numbers at a time. It makes no choice about the errors."""

import math

import numpy as np

from arrayloc.data.arrays import Floats, Ints, Rows
from arrayloc.jit.compiled import hot, inlined
from arrayloc.jit.lanes import WIDTH, broadcast, if_less, lane_numbers, load_at, store_at, total
from arrayloc.network.errors.patterns import N_COLUMNS, RESIDUAL, station_delay_s
from arrayloc.network.state import TIME


@hot
def into_km(factor: Floats, covariance: Floats) -> None:
    """From the first three orthogonal directions to east, north and origin time."""
    for _ in range(2):  # R⁻¹·C·R⁻ᵀ, as two back-substitutions with a transpose after each
        for j in range(3):
            for i in range(2, -1, -1):
                for k in range(i + 1, 3):
                    covariance[i, j] -= factor[i, k] * covariance[k, j]
                covariance[i, j] /= factor[i, i]
        for i in range(3):
            for j in range(i):
                covariance[i, j], covariance[j, i] = covariance[j, i], covariance[i, j]


@hot
def add_products(rows: Rows, columns: Floats, gram: Floats) -> None:
    """The upper triangle of the weighted columns' products with one another, four rows at a time."""
    for i in range(0, RESIDUAL + 1, 4):
        for j in range(i - i % WIDTH, N_COLUMNS, WIDTH):
            a = b = c = d = broadcast(0.0)
            for at, row in enumerate(rows):
                if row.redundancy_weight > 0:
                    weighted = row.weight * load_at(columns, (at, j))
                    a, b = a + columns[at, i] * weighted, b + columns[at, i + 1] * weighted
                    c, d = c + columns[at, i + 2] * weighted, d + columns[at, i + 3] * weighted
            for k, sums in enumerate((a, b, c, d)):
                store_at(gram, (i + k, j), sums)


@hot
def add_stations(rows: Rows, columns: Floats, gram: Floats, station_of: Ints) -> tuple[int, float]:
    """The columns' products with a delay at each station. Returns how many, and the delays' own squares."""
    n_stations, squares = 0, 0.0
    for at, row in enumerate(rows):
        station_of[at] = station_of[row.earlier] if row.earlier >= 0 else -1
        if row.redundancy_weight > 0 and row.kind == TIME:
            if station_of[at] < 0:
                station_of[at], n_stations = n_stations, n_stations + 1
            delay_s, column = station_delay_s(row), np.uint64(N_COLUMNS + station_of[at])
            squares += row.weight * delay_s**2
            for i in range(RESIDUAL):
                gram[i, column] += row.weight * delay_s * columns[at, i]
    return n_stations, squares


@hot
def factorise(gram: Floats, width: int) -> None:
    """Into R of the weighted columns' QR decomposition: row i is how much of each lies along direction i."""
    for i in range(RESIDUAL + 1):
        whole = gram[i, i]
        for j in range(i - i % WIDTH, width, 2 * WIDTH):
            _take_off_earlier(gram, i, j, width)
        # An unknown that nothing constrains gets an error of thousands of km; a spent pattern gets no row.
        left = max(gram[i, i], 0.0) + (1e-7 if i < 4 else 0.0)
        scale = 1 / math.sqrt(left) if i < 4 or left > 1e-7 * whole + 1e-12 else 0.0
        for j in range(i - i % WIDTH, width, WIDTH):
            store_at(gram, (i, j), scale * load_at(gram, (i, j)))
        gram[i, i] = scale * left


@inlined
def _take_off_earlier(gram: Floats, i: int, j: int, width: int) -> None:
    """From two sets of lanes of row i at once, as one would wait on its own sum."""
    next_j = j + WIDTH if j + WIDTH < width else j
    a, b = load_at(gram, (i, j)), load_at(gram, (i, next_j))
    for k in range(i):
        a, b = a - gram[k, i] * load_at(gram, (k, j)), b - gram[k, i] * load_at(gram, (k, next_j))
    store_at(gram, (i, j), a)
    store_at(gram, (i, next_j), b)


@hot
def row_product(factor: Floats, i: int, j: int, start: int, end: int) -> float:
    """Of two rows, over these columns."""
    sums = broadcast(0.0)
    for k in range(start, end, WIDTH):
        sums += if_less(lane_numbers(), end - k, load_at(factor, (i, k)) * load_at(factor, (j, k)), 0.0)
    return total(sums)


@inlined
def likelihood_slopes(
    along: Floats, degrees: Floats, squares: Floats, sizes: Floats, kind: int
) -> tuple[float, float]:
    """The slope and curvature against the logarithm of one kind's variance."""
    slope = curvature = broadcast(0.0)
    for i in range(4, RESIDUAL + 1, WIDTH):
        variance = broadcast(0.0)
        for other in range(len(sizes)):
            variance += sizes[other] * load_at(along, (other, i))
        per_variance = 1 / variance
        part, ratio = (
            sizes[kind] * load_at(along, (kind, i)) * per_variance,
            load_at(squares, i) * per_variance,
        )
        slope += part * (ratio - load_at(degrees, i))
        curvature += part * (part * load_at(degrees, i) + ratio)
    return 0.5 * total(slope), 0.25 * total(curvature)
