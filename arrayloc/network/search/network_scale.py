"""The room that a source has: how large its network is, and how high the ground may be."""

import math

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Ints, Row, Rows
from arrayloc.data.geodesy import arc_km, difference, dot
from arrayloc.jit.compiled import entry, hot
from arrayloc.network.search.geometry import SAME_PLACE_KM
from arrayloc.network.search.misfit import station_point
from arrayloc.network.state import TIME, Limits
from arrayloc.traveltime.lookup import Grid, is_shear

_HALF_RANGE_KM_S = 4.0  # for each second of S − P
_MINE_SIZE = 0.3  # a smaller network under sea level is not on the sea floor
_WATER_S_KM = 1 / 1.6


@entry
def set_network_scale(rows: Rows, offsets: Ints, solutions: Rows, is_default: tuple[bool, bool]) -> None:
    """Suit each event's priors to its network; and the reading errors of P and S, if they are the default."""
    for event in range(len(solutions)):
        own, solution = rows[offsets[event] : offsets[event + 1]], solutions[event]
        if len(own):
            _set_network_scale(own, solution)
        for row in own:
            if row.kind == TIME and not row.error_is_stated and is_default[int(is_shear(row.label))]:
                row.reading_error *= (
                    solution.size_factor if row.reading_error < tuned.WHOLE_SECOND_ERROR_S else 1.0
                )


@hot
def _set_network_scale(rows: Rows, solution: Row) -> None:
    x = y = z = height = squares = from_first = 0.0
    n_p = n_s = 0
    for row in rows:
        apart = difference(station_point(row), station_point(rows[0]))
        x, y, z, height = x + apart[0], y + apart[1], z + apart[2], height + row.elevation_km
        squares, from_first = (
            squares + dot(apart, apart) + row.elevation_km**2,
            from_first + arc_km(apart) ** 2,
        )
        n_p, n_s = (
            n_p + (row.kind == TIME and not is_shear(row.label)),
            n_s + (row.kind == TIME and is_shear(row.label)),
        )
    n = len(rows)
    radius_km = math.sqrt(max(squares / n - (x * x + y * y + z * z + height * height) / n**2, 0.0))
    if n_p and n_s:
        radius_km = max(
            radius_km, _HALF_RANGE_KM_S * (_middle_s(rows, True, n_s) - _middle_s(rows, False, n_p))
        )
    size = (
        min(max(radius_km / tuned.FULL_SIZE_KM, tuned.LEAST_SIZE), 1.0) if radius_km > SAME_PLACE_KM else 1.0
    )
    solution.size_factor, solution.stations_km = size, -height / n
    solution.network_km = max(math.sqrt(from_first / n), size * tuned.LEAST_NETWORK_KM)
    solution.widest_path_km = tuned.WIDEST_PATH_NETWORKS * solution.network_km if n_p == n else math.inf
    solution.prior_depth_km = size * tuned.USUAL_DEPTH_KM + (1 - size) * solution.stations_km
    solution.prior_width_km = size * tuned.USUAL_DEPTH_WIDTH_KM
    solution.first_km[0], solution.first_km[1], solution.first_km[2] = station_point(rows[0])


@hot
def _middle_s(rows: Rows, of_shear: bool, count: int) -> float:
    seen = 0
    for row in rows:
        seen += row.kind == TIME and is_shear(row.label) == of_shear
        if 2 * seen > count:
            return row.value
    return math.nan


@hot
def shallowest_km(rows: Rows, solution: Row, grid: Grid, limits: Limits) -> float:
    """The least depth allowed. The ground is judged from the stations near the source, and set for the prior.

    A small network below sea level is underground, and says only that the ground is higher.
    """
    if not limits.below_ground:
        return limits.min_depth_km
    weights = height = squares = distance_km = distance2 = product = 0.0
    for row in rows:
        weight = 1 / (row.distance_km + solution.size_factor) ** 2
        weights, height, squares = (
            weights + weight,
            height + weight * row.elevation_km,
            squares + weight * row.elevation_km**2,
        )
        distance_km, distance2 = (
            distance_km + weight * row.distance_km,
            distance2 + weight * row.distance_km**2,
        )
        product += weight * row.distance_km * row.elevation_km
    height, distance_km = height / weights, distance_km / weights
    relief_km = math.sqrt(max(squares / weights - height**2, 0.0))
    slope = relief_km / (distance_km + 1e-6)
    steepness = min(slope / tuned.STEEP_SLOPE, 1.0)
    # Where stations stand higher the nearer they are, as on a volcano, the ground goes on rising.
    rise = (height * distance_km - product / weights) / (distance2 / weights - distance_km**2 + 1e-9)
    height += steepness**2 * min(max(rise * distance_km, 0.0), 3 * relief_km)
    if solution.size_factor < _MINE_SIZE and height < 0:
        height = max(height + relief_km, 0.0)
    elif grid.cover_s_km[0] > _WATER_S_KM:  # a model with water is for sources in it too
        height = max(height, 0.0)
    solution.ground_km, solution.relief_km = -height, relief_km * steepness + 1e-6
    top_km = solution.ground_km - tuned.HIGHEST_RELIEFS * solution.relief_km
    top_km = max(top_km, 0.0) if height <= 0 else top_km
    return min(max(limits.min_depth_km, top_km), limits.max_depth_km - 0.5)
