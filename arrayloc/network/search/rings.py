"""Places round a station from which to descend."""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Row, Rows
from arrayloc.data.geodesy import EARTH_RADIUS_KM, Vector, arc_km, difference, dot, stepped
from arrayloc.jit.compiled import hot
from arrayloc.network.search.misfit import Trial, station_point
from arrayloc.network.search.simplex import Search, cost_at
from arrayloc.network.state import TIME
from arrayloc.traveltime.lookup import Grid, is_shear

DEEP_START_KM = 90.0
_RING_RATIO, _RING_POINTS, _MOST_RINGS = 2.2, 8, 32
_FARTHEST_RING_KM = 8000.0
# Beyond this the waves are too far from the crust's speeds for S − P to give their range.
_FARTHEST_RANGE_KM = 1000.0
# Columns of a node, after the three of its normal.
_RING_KM, _MISFIT, _DEPTH_KM = 3, 4, 5
NODES_SHAPE = (_MOST_RINGS * _RING_POINTS, 6)


@hot
def lay_all_rings(
    fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, radius_km: float, nodes: Floats
) -> int:
    """Round the first station, each point at the better of two depths. Returns the nodes filled."""
    spacing_km, size = math.inf, solution.size_factor
    for row in rows:
        apart_km = arc_km(difference(station_point(row), station_point(rows[0])))
        if apart_km > size:
            spacing_km = min(spacing_km, apart_km)
    inner_km = min(max(0.4 * spacing_km, size), 40.0 if size == 1 else 4 * size, radius_km)
    # The rings run well past the search radius, so that a source out there is seen to be.
    n_rings = int(math.log(min(2.5 * radius_km, 9000.0) / inner_km) / math.log(_RING_RATIO)) + 2
    n_nodes = min(n_rings, _MOST_RINGS) * _RING_POINTS
    for i in range(n_nodes):
        ring = i // _RING_POINTS
        ring_km = min(inner_km * _RING_RATIO**ring, _FARTHEST_RING_KM)
        normal, nodes[i, _MISFIT] = on_ring(rows[0], ring_km, (i + 0.382 * ring) / _RING_POINTS), np.inf
        for deeper_km in (0.0, size * (DEEP_START_KM - tuned.USUAL_DEPTH_KM)):
            trial = Trial(normal, within_search(search, solution.prior_depth_km + deeper_km))
            _offer(nodes[i], trial, ring_km, cost_at(fit, rows, solution, grid, search, trial))
    return n_nodes


@hot
def lay_ring_at_range(fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, nodes: Floats) -> int:
    """A source that fits a station's S − P lies on a sphere round it: try a shallow and a deep ring of that.

    Returns the nodes filled, which are none where no station has both waves.
    """
    for row in rows:
        if (
            row.kind != TIME
            or not is_shear(row.label)
            or row.earlier < 0
            or is_shear(rows[row.earlier].label)
        ):
            continue
        range_km = (row.value - rows[row.earlier].value) / (grid.rock_s_km[1] - grid.rock_s_km[0])
        if not 0 < range_km < _FARTHEST_RANGE_KM:
            return 0
        for i in range(_RING_POINTS):
            nodes[i, _MISFIT] = np.inf
            for is_deep in (False, True):
                depth_km = min(DEEP_START_KM if is_deep else solution.prior_depth_km, 0.85 * range_km)
                ring_km = math.sqrt(range_km**2 - min(depth_km**2, 0.75 * range_km**2))
                trial = Trial(on_ring(row, ring_km, i / _RING_POINTS), within_search(search, depth_km))
                _offer(nodes[i], trial, ring_km, cost_at(fit, rows, solution, grid, search, trial))
        return _RING_POINTS
    return 0


@hot
def on_ring(station: Row, ring_km: float, turns: float) -> Vector:
    centre, angle = (station.normal_x, station.normal_y, station.normal_z), 2 * math.pi * turns
    tangent_km = EARTH_RADIUS_KM * math.tan(ring_km / EARTH_RADIUS_KM)
    return stepped(centre, tangent_km * math.sin(angle), tangent_km * math.cos(angle))


@hot
def within_search(search: Search, depth_km: float) -> float:
    return min(max(depth_km, search.top_km), search.bottom_km)


@hot
def _offer(node: Floats, trial: Trial, ring_km: float, cost: float) -> None:
    if cost < node[_MISFIT] or node[_MISFIT] == np.inf:
        node[0], node[1], node[2] = trial.normal
        node[_RING_KM], node[_MISFIT], node[_DEPTH_KM] = ring_km, cost, trial.depth_km


@hot
def take_best(nodes: Floats) -> tuple[Trial, float]:
    """The cheapest node and its ring. It and its neighbours are struck off, to try another basin next."""
    at = 0
    for i in range(len(nodes)):
        at = i if nodes[i, _MISFIT] < nodes[at, _MISFIT] else at
    best, ring_km = (nodes[at, 0], nodes[at, 1], nodes[at, 2]), nodes[at, _RING_KM]
    for node in nodes:
        apart = difference((node[0], node[1], node[2]), best)
        if dot(apart, apart) * EARTH_RADIUS_KM**2 < (0.9 * ring_km) ** 2:
            node[_MISFIT] = np.inf
    return Trial(best, nodes[at, _DEPTH_KM]), ring_km


@hot
def mirrored(rows: Rows, normal: Vector) -> Vector:
    """The reflection in the great circle through the first station and the one farthest from it."""
    a, axis, widest = rows[0], (0.0, 0.0, 0.0), 1e-20
    for b in rows:
        cross = (
            a.normal_y * b.normal_z - a.normal_z * b.normal_y,
            a.normal_z * b.normal_x - a.normal_x * b.normal_z,
            a.normal_x * b.normal_y - a.normal_y * b.normal_x,
        )
        if dot(cross, cross) > widest:
            axis, widest = cross, dot(cross, cross)
    twice = 2 * dot(normal, axis) / widest
    return normal[0] - twice * axis[0], normal[1] - twice * axis[1], normal[2] - twice * axis[2]
