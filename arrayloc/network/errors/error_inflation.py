"""What the ellipse of the best fit does not show: a false pick that fits, and a source much farther off."""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Row, Rows
from arrayloc.data.geodesy import difference, dot, east_and_north, surface_point
from arrayloc.data.origins import FREE, SIGMAS_90_2D, TELESEISM
from arrayloc.jit.compiled import kernel
from arrayloc.network.search.basins import COST, basin_trial, false_span, sigmas_squared, stretch_to
from arrayloc.network.search.linear import (
    DEPTH,
    EAST,
    NORTH,
    applied,
    derivatives,
    inner,
    invert,
    normal_matrix,
    plus,
)
from arrayloc.network.search.misfit import Trial, first_point, residual_of, station_point, student_cost
from arrayloc.network.state import OUTLIER, USED
from arrayloc.traveltime.lookup import is_shear

# Two ellipses, less what the solution's own error takes up.
_FAR_OFF_SIGMAS = 1.7 * SIGMAS_90_2D
_UPWARD_S_KM = 0.17  # the vertical slowness of a steep P wave near the surface
_FARTHEST_RANGES = 20.0
_FEWEST_FOR_PLANE = 6


@kernel
def allow_for_false_picks(rows: Rows, solution: Row, trial: Trial) -> None:
    """Set the risk, and widen the errors for each pick in use that may well be false.

    A pick with leverage h misses the solution of the others by r / (1 − h), and they predict it only to
    within √(h / (1 − h)) of its error. So a false one that much depends on can fit well.
    """
    n_false = n_used = 0
    for row in rows:
        n_false += row.selected and (row.use == OUTLIER or is_shear(row.phase) != is_shear(row.expected))
        n_used += row.use == USED
    prior_odds = (n_false + solution.false_prior) / (n_used + solution.sound_prior)
    inverse, covariance = np.empty((4, 4)), solution.covariance_km2
    normal_matrix(rows, inverse)
    inverse[DEPTH, DEPTH] += 1 / solution.prior_width_km**2
    invert(inverse, 4 if solution.freedom == FREE else 3)
    solution.risk = 0.0
    for row in rows:
        if row.redundancy_weight == 0:
            continue
        slopes = derivatives(row)
        pull = applied(inverse, plus((0.0, 0.0, 0.0, 0.0), row.weight, slopes))
        leverage = inner(pull, slopes)
        if leverage < 0.1:
            continue
        free, span = max(1 - leverage, 1e-6), false_span(row, solution)
        miss, error = residual_of(row, solution.origin_s) / free, row.error * max(solution.scale, 1.0)
        width = min(math.sqrt(error**2 + leverage / (row.weight * free)), span / 2.5)
        miss = min(abs(miss), span / 2)
        odds = prior_odds * 2.5 * width / span * math.exp(student_cost((miss / width) ** 2))
        chance = odds / (1 + odds)
        if odds > tuned.RIVAL_ODDS:
            reach = math.hypot(miss, width) * min(2.5 * math.sqrt(chance), 1.3)
            stretch_to(covariance, reach * pull[EAST], reach * pull[NORTH])
            if solution.freedom == FREE:
                solution.depth_error_km = max(solution.depth_error_km, reach * abs(pull[DEPTH]))
        too_far = _FAR_OFF_SIGMAS / math.sqrt(sigmas_squared(covariance, pull[EAST], pull[NORTH]))
        tails = math.erfc((too_far - miss) / (1.414 * width)) + math.erfc((too_far + miss) / (1.414 * width))
        solution.risk += chance * tails / 2
    east, north = east_and_north(trial.normal)
    for basin in solution.basins[1:]:
        if basin[COST] < np.inf:
            chord = difference(surface_point(basin_trial(basin).normal), surface_point(trial.normal))
            if sigmas_squared(covariance, dot(chord, east), dot(chord, north)) > _FAR_OFF_SIGMAS**2:
                solution.risk += math.exp(solution.basins[0, COST] - basin[COST])


@kernel
def allow_for_distance(rows: Rows, solution: Row, trial: Trial, radius_km: float) -> None:
    """For P alone from outside the network, whose range shows only in the curvature of the wavefront."""
    is_outside = solution.gap_deg > 180
    is_deep = trial.depth_km - solution.stations_km > solution.network_km
    if not (is_outside or is_deep):
        return
    misfit, east_s_km, north_s_km = _plane_wave(rows, solution)
    for row in rows:
        misfit -= row.redundancy_weight * student_cost(
            (residual_of(row, solution.origin_s) / (row.error * solution.scale)) ** 2
        )
    if misfit < tuned.PLANE_COST:
        solution.plane_velocity_km_s = 1 / (math.hypot(east_s_km, north_s_km) + 1e-6)
        solution.plane_backazimuth_deg = (math.degrees(math.atan2(-east_s_km, -north_s_km)) + 360) % 360
        # A few picks fit a plane by chance, and then a source in the crust nearby is much the likelier.
        is_likely = (
            solution.n_phases >= _FEWEST_FOR_PLANE
            or is_deep
            or solution.nearest_station_km > 2 * solution.network_km
        )
        if is_likely and solution.plane_velocity_km_s > tuned.TELESEISM_KM_S:
            solution.status = TELESEISM
    if is_outside:
        # The curvature 1/r has a normal error, and the prior has drawn it up by 2σ²·r.
        (east, north), covariance = east_and_north(trial.normal), solution.covariance_km2
        chord = difference(surface_point(trial.normal), first_point(solution))
        e, n = dot(chord, east), dot(chord, north)
        range2 = e * e + n * n + 1e-9
        share = (
            math.sqrt(covariance[0, 0] * e * e + 2 * covariance[0, 1] * e * n + covariance[1, 1] * n * n)
            / range2
        )
        if range2 > solution.network_km**2:
            farthest = 1 / max(
                1 - 1.3 * share - 2 * share**2, 1 / _FARTHEST_RANGES, math.sqrt(range2) / radius_km
            )
            stretch_to(covariance, (farthest - 1) * e, (farthest - 1) * n)


@kernel
def _plane_wave(rows: Rows, solution: Row) -> tuple[float, float, float]:
    """The misfit of the plane wave that best fits the times in use, and its slowness east and north."""
    x = y = z = 0.0
    for row in rows:
        x, y, z = (
            x + row.redundancy_weight * row.normal_x,
            y + row.redundancy_weight * row.normal_y,
            z + row.redundancy_weight * row.normal_z,
        )
    length = math.sqrt(x * x + y * y + z * z)
    east, north = east_and_north((x / length, y / length, z / length))
    matrix, right, found, misfit = np.zeros((4, 4)), np.zeros(3), np.zeros(3), 0.0
    for is_solved in (False, True):
        for row in rows:
            apart = difference(station_point(row), first_point(solution))
            slopes, time_s = (
                (dot(apart, east), dot(apart, north), 1.0),
                row.value - _UPWARD_S_KM * row.elevation_km,
            )
            if is_solved:
                off_s = time_s - dot(slopes, (found[0], found[1], found[2]))
                misfit += row.redundancy_weight * student_cost((off_s / (row.error * solution.scale)) ** 2)
            for i in range(0 if is_solved else 3):
                right[i] += row.weight * slopes[i] * time_s
                for j in range(3):
                    matrix[i, j] += row.weight * slopes[i] * slopes[j] + 1e-9 * (i == j)
        if not is_solved:
            invert(matrix, 3)
            for i in range(3):
                found[i] = matrix[i, 0] * right[0] + matrix[i, 1] * right[1] + matrix[i, 2] * right[2]
    return misfit, found[0], found[1]
