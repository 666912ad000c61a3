"""Separate places that each fit an event's picks, kept in order of cost and weighed against one another."""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.data.geodesy import arc_km, coordinates_of, difference, dot, east_and_north, surface_point
from arrayloc.data.origins import SIGMAS_90_2D
from arrayloc.jit.compiled import hot, kernel
from arrayloc.network.search.linear import invert, normal_matrix
from arrayloc.network.search.misfit import Trial, prior_cost, residual_of, student_cost
from arrayloc.network.state import TIME

# Columns of `solution.basins`, after the three of the normal and the depth: whether Pg and Sg were taken as
# first arrivals, and the cost. An empty row is all infinite.
AS_FIRST, COST = 4, 5


@hot
def basin_trial(basin: Floats) -> Trial:
    return Trial((basin[0], basin[1], basin[2]), basin[3])


@hot
def set_trial(solution: Row, trial: Trial) -> None:
    solution.latitude, solution.longitude = coordinates_of(trial.normal)
    solution.depth_km = trial.depth_km


@hot
def _nearby_basin(solution: Row, trial: Trial, as_first: bool, apart_km: float) -> int:
    """The cheapest basin within `apart_km` that reads the picks' names the same way, or -1."""
    for i in range(len(solution.basins)):
        if solution.basins[i, AS_FIRST] == as_first:
            other = basin_trial(solution.basins[i])
            across_km = arc_km(difference(surface_point(other.normal), surface_point(trial.normal)))
            if across_km < apart_km and abs(other.depth_km - trial.depth_km) < 8 + 0.1 * trial.depth_km:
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


@kernel
def basin_cost(rows: Rows, solution: Row, trial: Trial) -> float:
    """Negative log of the probability that the source is in the basin that has just been descended.

    Unlike the misfit it counts the picks left out or renamed, the size of the errors and the basin's width.
    """
    scale = solution.scale
    cost = prior_cost(rows, solution, trial) + tuned.PRIOR_DEGREES * (math.log(scale) + 0.5 / scale**2)
    for row in rows:
        if row.selected:
            u = residual_of(row, solution.origin_s) / (row.error * scale)
            u2 = min(u**2, tuned.WILD_SIGMAS**2)
            renamed = row.kind == TIME and row.phase != row.expected
            cost += student_cost(u2) + math.log(row.error * scale) + 0.5 * tuned.RENAME_COST * renamed
    matrix = np.empty((4, 4))
    normal_matrix(rows, matrix)
    for i in range(2):  # no basin counts as wider than the network
        matrix[i, i] += 1 / solution.network_km**2
    origin_information = matrix[2, 2]
    invert(matrix, 3)
    return cost - 0.5 * math.log((matrix[0, 0] * matrix[1, 1] - matrix[0, 1] ** 2) / origin_information)


@hot
def widen_for_rivals(solution: Row, trial: Trial) -> None:
    """Stretch the ellipse to hold each other basin that is nearly as likely, and note the likeliest."""
    east, north = east_and_north(trial.normal)
    covariance = solution.covariance_km2
    solution.rival_latitude = np.nan
    for basin in solution.basins[1:]:
        if not basin[COST] < solution.basins[0, COST] - math.log(tuned.RIVAL_ODDS):
            continue
        rival = basin_trial(basin)
        solution.depth_error_km = max(solution.depth_error_km, abs(rival.depth_km - trial.depth_km))
        chord = difference(surface_point(rival.normal), surface_point(trial.normal))
        away = (dot(chord, east), dot(chord, north))
        a, b, c = covariance[0, 0], covariance[0, 1], covariance[1, 1]
        sigmas2 = (c * away[0] ** 2 - 2 * b * away[0] * away[1] + a * away[1] ** 2) / (a * c - b * b)
        # Adding k·away·awayᵀ brings the rival in to 1/√(1/sigmas² + k) sigmas.
        stretch = tuned.RIVAL_ROOM / SIGMAS_90_2D**2 - 1 / sigmas2
        if stretch > 0:
            for i in range(2):
                for j in range(2):
                    covariance[i, j] += stretch * away[i] * away[j]
        if sigmas2 > 2 * SIGMAS_90_2D**2 and math.isnan(solution.rival_latitude):
            solution.rival_latitude, solution.rival_longitude = coordinates_of(rival.normal)
