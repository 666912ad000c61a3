"""How far a solution may be from the source.

Residuals are taken as the sum of four kinds of error: each pick's own; its station's; the layered model's,
which every path of one length shares; and that of lateral structure, which neighbouring paths share. The
last two are smooth patterns over distance and azimuth. The part of a pattern that looks like a shift of the
source leaves no residual, and more stations do not reduce it. Its size is inferred from the parts that do
leave residuals.

G holds the slopes of the times against east, north, origin time and depth, r the residuals, and W the weights
of the fit. Kind k has the patterns Pₖ as columns, in s, and the variance vₖ. Then

    √W · [G  P_layered  P_lateral  r] = Q · R                    with the columns of Q orthonormal
    M = v_own · I + Σₖ vₖ · Qᵀ√W·Pₖ · Pₖᵀ√W·Q                     k: station, layered, lateral
    C = R₃⁻¹ · M₃ · R₃⁻ᵀ                                         the first 3 × 3 of each: depth is held
    the depth's variance = M₄₄ / R₄₄², which is M₄₄ times what the misfit implies

The first four directions move the source. Along each later one the residual (Qᵀ√W·r)ᵢ has the variance Mᵢᵢ,
and the vₖ are those that make these residuals likeliest. tests/network/test_equations.py has this in NumPy.
"""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.jit.compiled import hot, kernel
from arrayloc.jit.lanes import WIDTH
from arrayloc.network.errors.factorisation import (
    add_products,
    add_stations,
    factorise,
    into_km,
    likelihood_slopes,
    row_product,
)
from arrayloc.network.errors.patterns import (
    FIRST_LATERAL,
    FIRST_LAYERED,
    FIRST_MANTLE,
    N_COLUMNS,
    RESIDUAL,
    fill_columns,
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
    add_products(rows, columns, factor)
    n_stations, station_squares = add_stations(rows, columns, factor, np.empty(len(rows), np.int64))
    factorise(factor, N_COLUMNS + n_stations)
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
    into_km(factor, covariance)
    moho_part = variances[_LAYERED] * row_product(factor, 3, 3, FIRST_MANTLE, FIRST_LATERAL)
    return Covariances(
        covariance, depth_part / factor[3, 3] ** 2, depth_part, moho_part, factor[3, RESIDUAL] / factor[3, 3]
    )


@hot
def _least_variance_km2(factor: Floats, covariance: Floats) -> float:
    """Of the epicentre, in the direction in which it is best known."""
    into_km(factor, covariance)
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
def _resolve(factor: Floats, width: int, along: Floats, moving: Floats) -> None:
    for i in range(RESIDUAL):
        along[_LAYERED, i] = row_product(factor, i, i, max(i, FIRST_LAYERED), FIRST_LATERAL)
        along[_LATERAL, i] = row_product(factor, i, i, max(i, FIRST_LATERAL), RESIDUAL)
        along[_STATION, i] = row_product(factor, i, i, N_COLUMNS, width)
    for i in range(4):
        moving[_OWN, i, i] = 1.0
        for j in range(4):
            moving[_LAYERED, i, j] = row_product(factor, i, j, FIRST_LAYERED, FIRST_LATERAL)
            moving[_LATERAL, i, j] = row_product(factor, i, j, FIRST_LATERAL, RESIDUAL)
            moving[_STATION, i, j] = row_product(factor, i, j, N_COLUMNS, width)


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
            slope, curvature = likelihood_slopes(along, degrees, squares, sizes, kind)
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
