"""How far a solution may be from the source.

Residuals are taken as the sum of four kinds of error: each pick's own; its station's; the layered model's,
which every path of one length shares; and that of lateral structure, which neighbouring paths share. The
last two are smooth patterns over distance and azimuth. The part of a pattern that looks like a shift of the
source leaves no residual, and more stations do not reduce it. Its size is inferred from the parts that do
leave residuals.
"""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Ints, Row, Rows
from arrayloc.jit.compiled import hot, inlined, kernel
from arrayloc.jit.lanes import WIDTH, broadcast, if_less, lane_numbers, load_at, store_at, total
from arrayloc.network.errors.patterns import (
    FIRST_LATERAL,
    FIRST_LAYERED,
    FIRST_MANTLE,
    N_COLUMNS,
    RESIDUAL,
    fill_columns,
    station_delay_s,
)
from arrayloc.network.search.linear import derivatives
from arrayloc.network.state import TIME

_N_KINDS = 4
_OWN, _STATION, _LAYERED, _LATERAL = range(_N_KINDS)


class Covariances(NamedTuple):
    """Covariances over east, north, origin time and depth."""

    at_depth: Floats  # with depth held
    depth_variance_km2: float
    depth_overconfidence: float  # that variance over the one that the misfit's curvature implies
    moho_overconfidence: float  # the part of that which comes of the error that Pn and Sn share
    depth_pull_km: float  # the step in depth that the picks ask for, which a limit may have stopped


@kernel
def covariances_of(fit: Rows, rows: Rows, solution: Row) -> Covariances:
    """The rows must be linearised and weighted at the solution, and packed in `fit`."""
    columns = np.zeros((len(rows), N_COLUMNS))
    fill_columns(fit, rows, solution, columns)
    # After the columns comes one for each station: a delay there, which all its picks share.
    factor = np.zeros((RESIDUAL + 1, N_COLUMNS + WIDTH * len(fit)))
    _add_products(rows, columns, factor)
    n_stations, station_squares = _add_stations(rows, columns, factor, np.empty(len(rows), np.int64))
    _factorise(factor, N_COLUMNS + n_stations)
    # How much of each kind of error, at its usual size, lies along each orthogonal direction; and for the
    # first four directions, which are those that move the source, how much each pair has in common.
    along, moving = np.zeros((_N_KINDS, N_COLUMNS)), np.zeros((_N_KINDS, 4, 4))
    _resolve(factor, N_COLUMNS + n_stations, along, moving)
    for i in range(RESIDUAL):
        station_squares -= along[_STATION, i]
    along[_STATION, RESIDUAL] = max(station_squares, 0.0)
    variances = _variances(rows, factor, along, solution)
    least_km2 = variances[_LATERAL] * _least_variance_km2(factor, moving[_LATERAL].copy())
    most_km = tuned.LATERAL_MOST_KM * max(tuned.ENOUGH_FAR_STATIONS / max(n_stations, 1), 1.0) ** 2
    variances[_LATERAL] /= max(least_km2 / most_km**2, 1.0)

    covariance, depth_part = np.zeros((4, 4)), 0.0
    for kind in range(_N_KINDS):
        depth_part += variances[kind] * moving[kind, 3, 3]
        for i in range(3):
            for j in range(3):
                covariance[i, j] += variances[kind] * moving[kind, i, j]
    for row in rows:
        if row.kind != TIME and row.redundancy_weight > 0:
            _add_array_error(row, solution, factor, covariance)
    depth_part += covariance[3, 3]
    _into_km(factor, covariance)
    moho_part = variances[_LAYERED] * _product(factor, 3, 3, FIRST_MANTLE, FIRST_LATERAL)
    return Covariances(
        covariance, depth_part / factor[3, 3] ** 2, depth_part, moho_part, factor[3, RESIDUAL] / factor[3, 3]
    )


@hot
def _into_km(factor: Floats, covariance: Floats) -> None:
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
def _least_variance_km2(factor: Floats, covariance: Floats) -> float:
    """Of the epicentre, in the direction in which it is best known."""
    _into_km(factor, covariance)
    east, north = covariance[0, 0], covariance[1, 1]
    return (east + north) / 2 - math.hypot((east - north) / 2, covariance[0, 1])


@kernel
def _add_array_error(row: Row, solution: Row, factor: Floats, covariance: Floats) -> None:
    """A bearing or slowness has an error of its own, of which the times' residuals say nothing.

    Its variance is that of its Student's t, given how far it misses what the other observations say.
    """
    along, leverage, slopes = np.empty(4), 0.0, derivatives(row)
    for i in range(4):
        along[i] = slopes[i]
        for k in range(i):
            along[i] -= factor[k, i] * along[k]
        along[i] /= factor[i, i]
        leverage += row.weight * along[i] ** 2
    squares = tuned.ARRAY_DEGREES * row.reading_error**2 + row.residual**2 / max(1 - leverage, 0.05)
    variance = squares / (tuned.ARRAY_DEGREES - 1) * solution.array_weight / row.redundancy_weight
    for i in range(4):
        for j in range(4):
            covariance[i, j] += row.weight**2 * variance * along[i] * along[j]


@hot
def _add_products(rows: Rows, columns: Floats, gram: Floats) -> None:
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
def _add_stations(rows: Rows, columns: Floats, gram: Floats, station_of: Ints) -> tuple[int, float]:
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
def _factorise(gram: Floats, width: int) -> None:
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
def _resolve(factor: Floats, width: int, along: Floats, moving: Floats) -> None:
    for i in range(RESIDUAL):
        along[_LAYERED, i] = _product(factor, i, i, max(i, FIRST_LAYERED), FIRST_LATERAL)
        along[_LATERAL, i] = _product(factor, i, i, max(i, FIRST_LATERAL), RESIDUAL)
        along[_STATION, i] = _product(factor, i, i, N_COLUMNS, width)
    for i in range(4):
        moving[_OWN, i, i] = 1.0
        for j in range(4):
            moving[_LAYERED, i, j] = _product(factor, i, j, FIRST_LAYERED, FIRST_LATERAL)
            moving[_LATERAL, i, j] = _product(factor, i, j, FIRST_LATERAL, RESIDUAL)
            moving[_STATION, i, j] = _product(factor, i, j, N_COLUMNS, width)


@hot
def _product(factor: Floats, i: int, j: int, start: int, end: int) -> float:
    """Of two rows, over these columns."""
    sums = broadcast(0.0)
    for k in range(start, end, WIDTH):
        sums += if_less(lane_numbers(), end - k, load_at(factor, (i, k)) * load_at(factor, (j, k)), 0.0)
    return total(sums)


@kernel
def _variances(rows: Rows, factor: Floats, along: Floats, solution: Row) -> Floats:
    """Each kind's variance, in the units of the weights.

    The residual along a direction has the sum of the kinds' variances there. They are fitted by likelihood,
    under log-normal priors about their usual sizes.
    """
    work, left, scale, usual = np.zeros((2, N_COLUMNS)), -4.0, solution.scale, solution.usual_logs
    degrees, squares = work[0], work[1]
    for row in rows:
        left += row.redundancy_weight > 0 and row.kind == TIME
    for i in range(4, RESIDUAL + 1):
        degrees[i] = (max(left, 0.5) if i == RESIDUAL else 1.0) * (factor[i, i] > 0)
        left -= degrees[i]
        along[_OWN, i], squares[i] = tuned.OWN_SHARE, (scale * factor[i, RESIDUAL]) ** 2
    along[_STATION, RESIDUAL] /= max(degrees[RESIDUAL], 0.5)
    logs, sizes = np.zeros(_N_KINDS), np.ones(_N_KINDS)
    for kind in range(_N_KINDS):
        sizes[kind] = math.exp(usual[kind])
    for _ in range(8):
        largest_step = 0.0
        for kind in range(_N_KINDS):
            # Where one kind is unusually large the others tend to be so too, lateral structure least.
            coupling = tuned.LATERAL_COUPLING if kind == _LATERAL else tuned.COUPLING
            expected = coupling * (logs[0] + logs[1] + logs[2] + logs[3] - logs[kind]) / 3
            slope, curvature = _likelihood_slopes(along, degrees, squares, sizes, kind)
            slope += (expected - logs[kind]) / tuned.LOG_VARIANCE
            step = slope / (curvature + 1 / tuned.LOG_VARIANCE)
            logs[kind] += min(max(step, -1.5), 1.5)
            sizes[kind], largest_step = math.exp(usual[kind] + logs[kind]), max(largest_step, abs(step))
        if largest_step < 0.02:
            break
    for kind in range(_N_KINDS):
        solution.found_logs[kind] = usual[kind] + logs[kind]
        if kind == _LATERAL:
            sizes[kind] = max(sizes[kind], math.exp(tuned.LEAST_LATERAL_LOG))
        sizes[kind] *= solution.widening * tuned.ROBUST_LOSS / scale**2
    # However well the picks agree, they are never taken as better than they are stated to be.
    stated = count = 0.0
    for row in rows:
        if row.kind == TIME:
            stated += row.weight * (row.reading_scale * row.reading_error) ** 2 * row.error_is_stated
            count += row.redundancy_weight
    sizes[_OWN] = max(sizes[_OWN] * tuned.OWN_SHARE, stated / count)
    return sizes


@inlined
def _likelihood_slopes(
    along: Floats, degrees: Floats, squares: Floats, sizes: Floats, kind: int
) -> tuple[float, float]:
    """The slope and curvature against the logarithm of one kind's variance."""
    slope = curvature = broadcast(0.0)
    for i in range(4, RESIDUAL + 1, WIDTH):
        variance = broadcast(0.0)
        for other in range(_N_KINDS):
            variance += sizes[other] * load_at(along, (other, i))
        per_variance = 1 / variance
        part, ratio = (
            sizes[kind] * load_at(along, (kind, i)) * per_variance,
            load_at(squares, i) * per_variance,
        )
        slope += part * (ratio - load_at(degrees, i))
        curvature += part * (part * load_at(degrees, i) + ratio)
    return 0.5 * total(slope), 0.25 * total(curvature)
