"""First hypocentres from nothing but the picks: rings round the first station, then coarse simplexes.

Where several basins fit about as well, all are kept for the full misfit to judge.
"""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints, Row, Rows
from arrayloc.data.geodesy import EARTH_RADIUS_KM, Vector, arc_km, difference, dot, stepped
from arrayloc.data.origins import FREE, LOCATED, TOO_FEW
from arrayloc.jit.compiled import entry, hot, inlined, merged
from arrayloc.jit.lanes import broadcast, if_less, least, load, minimum
from arrayloc.network.search.basins import COST, basin_trial, keep_basin, set_trial
from arrayloc.network.search.geometry import can_locate
from arrayloc.network.search.misfit import Trial, best_origin_s, station_point
from arrayloc.network.search.packing import blocks_for, pack
from arrayloc.network.search.residuals import evaluate
from arrayloc.network.search.simplex import Search, cost_at, minimise
from arrayloc.network.state import TIME, USED, Limits
from arrayloc.traveltime.lookup import Grid, is_shear

_MOST_SAMPLED = 20
_FEWEST_FOR_AT_ONCE = 10
# The mean residual, in rough errors, of picks that fit.
_CLOSE_FIT, _FAIR_FIT = 0.3, 0.8
_COMPASS = np.exp(2j * np.pi * np.arange(12) / 12)
_TOWARDS_S_KM = 0.03  # a P wave's slowness, about 80° to one side
_RING_RATIO = 2.2
_RING_POINTS = 8
_N_DESCENTS = 3
_ROUGH_ERROR_S = 0.5
_DEEP_START_KM = 90.0
_UPPER_CRUST_KM = 15.0
# Columns of a ring's node, after the three of its normal.
_RING_KM, _MISFIT, _DEPTH_KM = 3, 4, 5


@entry
def find_starts(rows: Rows, offsets: Ints, solutions: Rows, events: Ints, grid: Grid, limits: Limits) -> None:
    blocks, sample = blocks_for(offsets, events), np.empty(_MOST_SAMPLED, rows.dtype)
    for event in events:
        own, solution = rows[offsets[event] : offsets[event + 1]], solutions[event]
        for row in own:
            row.use, row.phase = USED, row.label
        solution.status = LOCATED if can_locate(own, solution.freedom == FREE) else TOO_FEW
        if solution.status != LOCATED:
            continue
        few, search = sample[: min(len(own), _MOST_SAMPLED)], rough_search(solution, limits)
        _sample(own, few, solution.extent)
        solution.basins[:], solution.scale = np.inf, np.inf
        for as_first in (False, True):
            # Names that already fit need no second reading.
            if as_first and not (
                solution.basins[0, COST] > _CLOSE_FIT * len(few) and take_as_first(few, as_first)
            ):
                break
            fit = blocks[: pack(few, blocks)]
            if not _found_at_once(fit, few, solution, grid, search, as_first):
                _search_rings(fit, few, solution, grid, search, limits.radius_km, as_first)
        for basin in solution.basins:
            if basin[COST] > 1.4 * solution.basins[0, COST] + 4:
                basin[:] = np.inf
        set_trial(solution, basin_trial(solution.basins[0]))


@hot
def rough_search(solution: Row, limits: Limits) -> Search:
    """By absolute residuals, from sea level down; or for a small network, from above its stations."""
    if solution.freedom != FREE:
        return Search(0.0, solution.depth_km, solution.depth_km)
    top_km = (
        min(0.0, solution.stations_km - tuned.FULL_SIZE_KM * solution.extent / 2)
        if solution.extent < 1
        else 0.0
    )
    return Search(0.0, max(limits.min_depth_km, min(top_km, limits.max_depth_km - 1)), limits.max_depth_km)


@merged
def _found_at_once(fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, as_first: bool) -> bool:
    """Descend from among the first stations. Picks from all round that fit leave no room for a rival."""
    if len(rows) < _FEWEST_FOR_AT_ONCE or solution.extent < 1:
        return False
    x = y = z = size_km = 0.0
    for i in range(_FEWEST_FOR_AT_ONCE // 2):
        row = rows[i]
        x, y, z = x + row.normal_x / (1 + i), y + row.normal_y / (1 + i), z + row.normal_z / (1 + i)
        size_km = max(size_km, 0.25 * arc_km(difference(station_point(row), station_point(rows[0]))))
    length = math.sqrt(x * x + y * y + z * z)
    trial = Trial((x / length, y / length, z / length), within_search(search, solution.prior_depth_km))
    trial, cost = minimise(fit, rows, solution, grid, search, trial, max(size_km, 1.0), 1.5)
    if not cost < _FAIR_FIT * len(rows):
        return False
    if search.bottom_km > search.top_km:
        deep = Trial(trial.normal, within_search(search, _DEEP_START_KM))
        if (
            trial.depth_km > _UPPER_CRUST_KM
            or cost_at(fit, rows, solution, grid, search, deep) < 2 * cost + 5
        ):
            return False
    evaluate(fit, rows, grid, trial)
    if not _is_surrounded(fit):
        return False
    keep_basin(solution, trial, cost, as_first, 0.0)
    return True


@inlined
def within_search(search: Search, depth_km: float) -> float:
    return min(max(depth_km, search.top_km), search.bottom_km)


@merged
def _is_surrounded(fit: Rows) -> bool:
    """Whether a step in any direction would go towards a station whose pick fits."""
    origin_s = best_origin_s(fit, 1.0)
    for k in range(len(_COMPASS)):
        steepest = broadcast(0.0)
        for block in fit:
            per_km = _COMPASS[k].imag * load(block.per_east_km) + _COMPASS[k].real * load(block.per_north_km)
            miss = abs(load(block.residual) - origin_s) * load(block.weight)
            steepest = minimum(steepest, if_less(miss, 1.5, per_km * load(block.is_time), 0.0))
        if not least(steepest) < -_TOWARDS_S_KM:
            return False
    return True


@merged
def _sample(rows: Rows, few: Rows, size: float) -> None:
    """Copy enough observations to find the basin: the earliest, and the rest thinned evenly."""
    half = _MOST_SAMPLED // 2
    stride = max(1.0, (len(rows) - half) / half)
    for i in range(len(few)):
        few[i] = rows[i if i < half else half + int((i - half) * stride)]
        row = few[i]
        row.share, row.error = 1.0, row.reading_error
        if row.kind == TIME:
            row.error = math.hypot(
                size * _ROUGH_ERROR_S * (1.7 if is_shear(row.label) else 1.0), row.reading_error
            )
        row.weight = 1 / row.error


@hot
def take_as_first(rows: Rows, as_first: bool) -> bool:
    """Believe the picks' names, or take each Pg or Sg that is its station's earliest as the first arrival.

    Some networks call every first arrival Pg. Returns whether any name was changed.
    """
    any_changed = False
    for i, row in enumerate(rows):
        row.expected = row.label
        if as_first and (row.label == phases.PG or row.label == phases.SG):
            earliest = True
            for before in rows[:i]:
                if before.site == row.site and before.pick != row.pick:
                    earliest &= is_shear(before.label) != is_shear(row.label)
            if earliest:
                row.expected = phases.FIRST_P if row.label == phases.PG else phases.FIRST_S
                any_changed = True
        row.phase = row.expected
    return any_changed


@merged
def _search_rings(
    fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, radius_km: float, as_first: bool
) -> None:
    nodes = _ring_nodes(rows, radius_km, solution.extent)
    for node in nodes:
        node[_MISFIT] = np.inf
        for depth_km in (
            solution.prior_depth_km,
            solution.prior_depth_km + solution.extent * (_DEEP_START_KM - tuned.USUAL_DEPTH_KM),
        ):
            trial = Trial((node[0], node[1], node[2]), within_search(search, depth_km))
            cost = cost_at(fit, rows, solution, grid, search, trial)
            if cost < node[_MISFIT]:
                node[_MISFIT], node[_DEPTH_KM] = cost, trial.depth_km
    best, lowest, best_size_km = Trial((0.0, 0.0, 1.0), 0.0), np.inf, 0.0
    for descent in range(_N_DESCENTS + 2):
        within, trial, size_km = search, best, best_size_km
        if descent < _N_DESCENTS:
            node = _take_best(nodes)
            trial, size_km = Trial((node[0], node[1], node[2]), node[_DEPTH_KM]), 0.4 * node[_RING_KM]
        elif descent == _N_DESCENTS:  # stations in a line cannot tell a source from its mirror image
            trial, size_km = Trial(_mirrored(rows, best.normal), best.depth_km), 0.25 * size_km
            if cost_at(fit, rows, solution, grid, search, trial) > 3 * lowest + 20:
                continue
        elif solution.extent < 1:  # nor can level stations tell above from below
            trial = Trial(best.normal, within_search(search, 2 * solution.stations_km - best.depth_km))
            size_km = 0.3 * abs(best.depth_km - solution.stations_km) + 0.01 * solution.extent
        elif best.depth_km > _UPPER_CRUST_KM > search.top_km:  # a layer boundary can hide the shallow basin
            within = Search(0.0, search.top_km, _UPPER_CRUST_KM)
            trial = Trial(best.normal, 0.5 * (search.top_km + _UPPER_CRUST_KM))
        else:
            continue
        cost = np.inf
        # Twice, as a simplex that has collapsed in a long valley stops short.
        for shrink, tolerance in ((1.0, 0.3), (0.25, 0.05)):
            trial, cost = minimise(fit, rows, solution, grid, within, trial, shrink * size_km, tolerance)
        keep_basin(solution, trial, cost, as_first, 0.25 * size_km + 2 * solution.extent**2)
        if cost < lowest:
            best, lowest, best_size_km = trial, cost, size_km


@merged
def _ring_nodes(rows: Rows, radius_km: float, size: float) -> Floats:
    first = rows[0]
    spacing_km = np.inf
    for row in rows:
        apart_km = arc_km(difference(station_point(row), station_point(first)))
        if apart_km > size:
            spacing_km = min(spacing_km, apart_km)
    inner_km = min(max(0.4 * spacing_km, size), 40.0 if size == 1 else 4 * size, radius_km)
    # The rings run well past the search radius, so that a source out there is seen to be.
    n_rings = int(math.log(min(2.5 * radius_km, 9000.0) / inner_km) / math.log(_RING_RATIO)) + 2
    nodes = np.empty((n_rings * _RING_POINTS, 6))
    centre = (first.normal_x, first.normal_y, first.normal_z)
    for i, node in enumerate(nodes):
        ring = i // _RING_POINTS
        ring_km = min(inner_km * _RING_RATIO**ring, 8000.0)
        angle = 2 * math.pi * (i + 0.382 * ring) / _RING_POINTS
        tangent_km = EARTH_RADIUS_KM * math.tan(ring_km / EARTH_RADIUS_KM)
        node[0], node[1], node[2] = stepped(
            centre, tangent_km * math.sin(angle), tangent_km * math.cos(angle)
        )
        node[_RING_KM] = ring_km
    return nodes


@merged
def _take_best(nodes: Floats) -> Floats:
    """The cheapest node. It and its neighbours are then struck off, so the next lies in another basin."""
    best = nodes[0]
    for node in nodes:
        if node[_MISFIT] < best[_MISFIT]:
            best = node
    for node in nodes:
        apart2 = (node[0] - best[0]) ** 2 + (node[1] - best[1]) ** 2 + (node[2] - best[2]) ** 2
        if apart2 * EARTH_RADIUS_KM**2 < (0.9 * best[_RING_KM]) ** 2:
            node[_MISFIT] = np.inf
    return best


@merged
def _mirrored(rows: Rows, normal: Vector) -> Vector:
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
