"""Separate places that each fit an event's picks, kept in order of cost and weighed against one another."""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.data.geodesy import arc_km, coordinates_of, difference, dot, east_and_north, surface_point
from arrayloc.data.origins import FREE, SIGMAS_90_2D
from arrayloc.jit.compiled import hot, inlined, kernel
from arrayloc.network.search.linear import invert, normal_matrix
from arrayloc.network.search.misfit import Trial, first_point, prior_cost, residual_of, student_cost
from arrayloc.network.state import BEARING, OUTLIER, TIME
from arrayloc.traveltime.lookup import is_shear

# Columns of `solution.basins`, after the three of the normal and the depth: whether Pg and Sg were taken as
# first arrivals, the cost, and the origin time and scale by which its wild picks are known. An empty row is
# all infinite.
AS_FIRST, COST, ORIGIN_S, SCALE = 4, 5, 6, 7
_STUDENT_NORM = 0.5 * math.log(tuned.STUDENT_DEGREES * math.pi) + (
    math.lgamma(tuned.STUDENT_DEGREES / 2) - math.lgamma((tuned.STUDENT_DEGREES + 1) / 2)
)


@hot
def basin_trial(basin: Floats) -> Trial:
    return Trial((basin[0], basin[1], basin[2]), basin[3])


@hot
def forget_basins(solution: Row, above: float) -> None:
    """Empty those that cost more than this."""
    for basin in solution.basins:
        for column in range(0 if basin[COST] <= above else len(basin)):
            basin[column] = np.inf


@hot
def _nearby_basin(solution: Row, trial: Trial, as_first: bool, apart_km: float) -> int:
    """The cheapest basin within `apart_km` that reads the picks' names the same way, or -1."""
    for i in range(len(solution.basins)):
        if solution.basins[i, AS_FIRST] == as_first:
            other = basin_trial(solution.basins[i])
            across_km = arc_km(difference(surface_point(other.normal), surface_point(trial.normal)))
            down_km = 8 + 0.1 * trial.depth_km if solution.size_factor == 1 else apart_km
            if across_km < apart_km and abs(other.depth_km - trial.depth_km) < down_km:
                return i
    return -1


@hot
def keep_basin(solution: Row, trial: Trial, cost: float, as_first: bool, apart_km: float) -> None:
    """Put a hypocentre in its place among the basins, unless a cheaper one lies within `apart_km`."""
    basins, cost = solution.basins, cost + tuned.AS_FIRST_COST * as_first
    slot = _nearby_basin(solution, trial, as_first, apart_km)
    if slot < 0:
        slot = len(basins) - 1
    if not cost < basins[slot, COST]:
        return
    while slot > 0 and basins[slot - 1, COST] > cost:
        for column in range(basins.shape[1]):
            basins[slot, column] = basins[slot - 1, column]
        slot -= 1
    basin = basins[slot]
    basin[0], basin[1], basin[2] = trial.normal
    basin[3], basin[4], basin[5] = trial.depth_km, as_first, cost
    basin[ORIGIN_S], basin[SCALE] = solution.origin_s, solution.scale


@kernel
def basin_cost(rows: Rows, solution: Row, trial: Trial) -> float:
    """Negative log of the probability that the source is in the basin that has just been descended.

    Unlike the misfit it counts the picks left out or renamed, the size of the errors and the basin's width.
    """
    scale, n_false, n_sound = solution.scale, 0, 0
    odds_cost = math.log(solution.sound_prior / solution.false_prior)
    cost = prior_cost(solution, trial) + tuned.PRIOR_DEGREES * (math.log(scale) + 0.5 / scale**2)
    for row in rows:
        if row.selected:
            error = row.error * scale
            as_sound = (
                student_cost((residual_of(row, solution.origin_s) / error) ** 2)
                + math.log(error)
                + _STUDENT_NORM
            )
            if row.kind == TIME and row.phase != row.expected:
                is_other_wave = is_shear(row.phase) != is_shear(row.expected)
                as_sound += 0.5 * (tuned.OTHER_WAVE_COST - 4 if is_other_wave else tuned.RENAME_COST)
            as_false = math.log(false_span(row, solution))
            is_false = row.use == OUTLIER or as_sound > as_false + odds_cost
            cost += as_false if is_false else as_sound
            n_false, n_sound = n_false + is_false, n_sound + (not is_false)
    cost -= math.lgamma(n_false + solution.false_prior) + math.lgamma(n_sound + solution.sound_prior)
    matrix = np.empty((4, 4))
    normal_matrix(rows, matrix)
    # No basin counts as wider than the network, or than half its own distance or depth.
    chord = difference(first_point(solution), surface_point(trial.normal))
    for i in range(2):
        matrix[i, i] += 1 / (solution.network_km**2 + dot(chord, chord) / 4)
    matrix[3, 3] += 1 / (solution.prior_width_km**2 + (trial.depth_km - solution.prior_depth_km) ** 2) * 4
    return cost + 0.5 * invert(matrix, 4 if solution.freedom == FREE else 3)


@hot
def false_span(row: Row, solution: Row) -> float:
    """The range over which a false observation may lie, in its own unit."""
    if row.kind == TIME:
        usual_s = tuned.FALSE_SPAN_S_PER_KM * (solution.network_km + 10 * solution.size_factor)
        return max(min(usual_s, solution.false_span_s), 20 * row.error)
    return 360.0 if row.kind == BEARING else 0.3


@inlined
def resolved_within_km(solution: Row, depth_km: float) -> float:
    return max(tuned.RESOLVED_DEPTH_KM * solution.size_factor, depth_km / 3)


@hot
def stretch_to(covariance: Floats, east_km: float, north_km: float) -> float:
    """Make the ellipse hold a place. Returns how many sigmas off that was, squared."""
    sigmas2, away = sigmas_squared(covariance, east_km, north_km), (east_km, north_km)
    # Adding k·away·awayᵀ brings the place in to 1/√(1/sigmas² + k) sigmas.
    stretch = max(tuned.RIVAL_ROOM / SIGMAS_90_2D**2 - 1 / sigmas2, 0.0)
    for i in range(2):
        for j in range(2):
            covariance[i, j] += stretch * away[i] * away[j]
    return sigmas2


@inlined
def sigmas_squared(covariance: Floats, east_km: float, north_km: float) -> float:
    a, b, c = covariance[0, 0], covariance[0, 1], covariance[1, 1]
    return (c * east_km**2 - 2 * b * east_km * north_km + a * north_km**2) / (a * c - b * b) + 1e-12


@hot
def widen_for_rivals(solution: Row, trial: Trial) -> None:
    """Stretch the ellipse to hold each other basin that is nearly as likely, and note the likeliest."""
    east, north = east_and_north(trial.normal)
    covariance, own_error_km = solution.covariance_km2, solution.depth_error_km
    solution.rival_latitude = np.nan
    for basin in solution.basins[1:]:
        if not basin[COST] < solution.basins[0, COST] - math.log(tuned.RIVAL_ODDS):
            continue
        rival = basin_trial(basin)
        down_km = abs(rival.depth_km - trial.depth_km)
        solution.depth_error_km = max(solution.depth_error_km, down_km + 0.5 * own_error_km)
        solution.depth_resolved &= down_km < resolved_within_km(solution, trial.depth_km)
        chord = difference(surface_point(rival.normal), surface_point(trial.normal))
        sigmas2 = stretch_to(covariance, dot(chord, east), dot(chord, north))
        if sigmas2 > 2 * SIGMAS_90_2D**2 and math.isnan(solution.rival_latitude):
            solution.rival_latitude, solution.rival_longitude = coordinates_of(rival.normal)
