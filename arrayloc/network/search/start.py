"""First hypocentres from nothing but the picks.

Three searches are tried in turn, from the quickest, until the picks fit: from among the first stations; from
a ring at the range that S − P gives; and by coarse simplexes from rings at every range. Where several basins
fit about as well, all are kept for the full misfit to judge.
"""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints, Row, Rows
from arrayloc.data.origins import FREE, LOCATED, TOO_FEW
from arrayloc.jit.compiled import entry, hot
from arrayloc.jit.lanes import broadcast, if_less, least, load, minimum, total
from arrayloc.network.search.basins import AS_FIRST, COST, basin_trial, forget_basins, keep_basin
from arrayloc.network.search.descent import slide
from arrayloc.network.search.geometry import can_locate
from arrayloc.network.search.misfit import Trial, best_origin_s, set_trial
from arrayloc.network.search.packing import buffers_for, pack
from arrayloc.network.search.residuals import evaluate
from arrayloc.network.search.rings import (
    DEEP_START_KM,
    NODES_SHAPE,
    lay_all_rings,
    lay_ring_at_range,
    mirrored,
    take_best,
    within_search,
)
from arrayloc.network.search.simplex import Search, cost_at, minimise
from arrayloc.network.state import TIME, USED, Limits
from arrayloc.traveltime.lookup import Grid, is_shear, route_of

_MOST_SAMPLED = 20
_FEWEST_FOR_AT_ONCE = 10
# The mean residual, in rough errors, of picks that fit.
_CLOSE_FIT, _FAIR_FIT = 0.3, 0.8
# Four unknowns can make four picks agree, but hardly seven.
_AGREEING_ERRORS, _AGREEING_SHARE, _FEWEST_AGREEING = 2.0, 0.7, 7
_MODEL_ERROR_S_PER_KM = 0.008  # a crust whose velocity is 5 % off
_COMPASS = np.exp(2j * np.pi * np.arange(12) / 12)
_TOWARDS_S_KM = 0.03  # a P wave's slowness, about 80° to one side
_N_DESCENTS = 3
_ROUGH_ERROR_S = 0.5
_UPPER_CRUST_KM = 15.0


@entry
def find_starts(rows: Rows, offsets: Ints, solutions: Rows, events: Ints, grid: Grid, limits: Limits) -> None:
    blocks, sample, nodes = (
        buffers_for(offsets, events).blocks,
        np.empty(_MOST_SAMPLED, rows.dtype),
        np.empty(NODES_SHAPE),
    )
    for event in events:
        own, solution = rows[offsets[event] : offsets[event + 1]], solutions[event]
        for row in own:
            row.use, row.phase = USED, row.label
        solution.status = LOCATED if can_locate(own, solution.freedom == FREE) else TOO_FEW
        if solution.status == LOCATED:
            few = sample[: min(len(own), _MOST_SAMPLED)]
            _sample(own, few, solution.size_factor)
            _find_basins(few, solution, grid, limits, blocks, nodes)


@hot
def _find_basins(rows: Rows, solution: Row, grid: Grid, limits: Limits, blocks: Rows, nodes: Floats) -> None:
    search, basins, solution.scale = rough_search(solution, limits), solution.basins, np.inf
    for is_quick in (True, False):
        forget_basins(solution, -np.inf)
        if (
            is_quick and solution.size_factor < 1
        ):  # the quick searches know nothing of sources above the stations
            continue
        take_as_first(rows, False)
        for as_first in (False, True):
            # Names that already fit need no second reading.
            if as_first and not (basins[0, COST] > _CLOSE_FIT * len(rows) and take_as_first(rows, as_first)):
                break
            fit = blocks[: pack(rows, blocks)]
            if as_first and is_quick and basins[0, COST] < _FAIR_FIT * len(rows):
                _read_again(fit, rows, solution, grid, search)
            elif not is_quick:
                n_nodes = lay_all_rings(fit, rows, solution, grid, search, limits.radius_km, nodes)
                _descend_nodes(fit, rows, solution, grid, search, nodes[:n_nodes], as_first, is_quick)
            elif not _found_at_once(fit, rows, solution, grid, search, as_first):
                n_nodes = lay_ring_at_range(fit, rows, solution, grid, search, nodes)
                _descend_nodes(fit, rows, solution, grid, search, nodes[:n_nodes], as_first, is_quick)
        if basins[0, COST] < _FAIR_FIT * len(rows) or _most_agree(rows, solution, grid, blocks):
            break
    forget_basins(solution, 1.4 * basins[0, COST] + 4)
    set_trial(solution, basin_trial(basins[0]))


@hot
def _most_agree(rows: Rows, solution: Row, grid: Grid, blocks: Rows) -> bool:
    """Whether so many picks fit the best basin that the rest, and not the basin, must be at fault."""
    if not solution.basins[0, COST] < np.inf:
        return False
    take_as_first(rows, solution.basins[0, AS_FIRST] > 0)
    fit, n_agreeing = blocks[: pack(rows, blocks)], 0.0
    evaluate(fit, rows, grid, basin_trial(solution.basins[0]))
    origin_s = best_origin_s(fit, 0.5)
    for block in fit:
        miss = abs(load(block.residual) - origin_s * load(block.is_time))
        miss = (miss - _MODEL_ERROR_S_PER_KM * load(block.distance_km) * load(block.is_time)) * load(
            block.weight
        )
        n_agreeing += total(if_less(miss, _AGREEING_ERRORS, load(block.redundancy_weight), 0.0))
    return n_agreeing >= max(_AGREEING_SHARE * len(rows), _FEWEST_AGREEING)


@hot
def rough_search(solution: Row, limits: Limits) -> Search:
    """By absolute residuals, from sea level down; or for a small network, from above its stations."""
    if solution.freedom != FREE:
        return Search(0.0, solution.depth_km, solution.depth_km)
    above_km = min(0.0, solution.stations_km - tuned.FULL_SIZE_KM * solution.size_factor / 2)
    top_km = above_km if solution.size_factor < 1 else 0.0
    return Search(0.0, max(limits.min_depth_km, min(top_km, limits.max_depth_km - 1)), limits.max_depth_km)


@hot
def _found_at_once(fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, as_first: bool) -> bool:
    """Descend from among the first stations. Picks from all round that fit leave no room for a rival."""
    if len(rows) < _FEWEST_FOR_AT_ONCE:
        return False
    x = y = z = 0.0
    for i in range(_FEWEST_FOR_AT_ONCE // 2):
        row = rows[i]
        x, y, z = x + row.normal_x / (1 + i), y + row.normal_y / (1 + i), z + row.normal_z / (1 + i)
    length = math.sqrt(x * x + y * y + z * z)
    trial = Trial((x / length, y / length, z / length), within_search(search, solution.prior_depth_km))
    trial, cost = slide(fit, rows, solution, grid, search, trial)
    if not cost < _FAIR_FIT * len(rows):
        return False
    if search.bottom_km > search.top_km:
        deep = Trial(trial.normal, within_search(search, DEEP_START_KM))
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


@hot
def _read_again(fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search) -> None:
    """Descend from the best basin with its Pg and Sg as first arrivals, unless they are the first there."""
    trial = basin_trial(solution.basins[0])
    if abs(cost_at(fit, rows, solution, grid, search, trial) - solution.basins[0, COST]) > 0.01:
        trial, cost = slide(fit, rows, solution, grid, search, trial)
        if cost < solution.basins[0, COST]:  # or there is no reason to doubt the names
            keep_basin(solution, trial, cost, True, 0.0)


@hot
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


@hot
def _sample(rows: Rows, few: Rows, size: float) -> None:
    """Copy enough observations to find the basin: the earliest, and the rest thinned evenly."""
    half = _MOST_SAMPLED // 2
    stride = max(1.0, (len(rows) - half) / half)
    for i in range(len(few)):
        few[i] = rows[i if i < half else half + int((i - half) * stride)]
        row = few[i]
        row.redundancy_weight, row.error, row.earlier = 1.0, row.reading_error, -1
        if row.kind == TIME:
            rough_s = size * _ROUGH_ERROR_S * (1.7 if is_shear(row.label) else 1.0)
            row.error = math.sqrt(rough_s**2 + row.reading_error**2)
        row.weight = 1 / row.error
        for before in range(i):
            if few[before].site == row.site and few[before].kind == TIME:
                row.earlier = before


@hot
def take_as_first(rows: Rows, as_first: bool) -> bool:
    """Believe the picks' names, or take each Pg or Sg that is its station's earliest as the first arrival.

    Some networks call every first arrival Pg. Returns whether any name was changed.
    """
    any_changed = False
    for row in rows:
        row.expected = row.label
        if as_first and route_of(row.label) == phases.UPPER_CRUST:
            at = row.earlier
            while at >= 0 and (rows[at].pick == row.pick or is_shear(rows[at].label) != is_shear(row.label)):
                at = rows[at].earlier
            if at < 0:
                row.expected = phases.FIRST_ARRIVAL[row.label]
                any_changed = True
        row.phase = row.expected
    return any_changed


@hot
def _descend_nodes(
    fit: Rows,
    rows: Rows,
    solution: Row,
    grid: Grid,
    search: Search,
    nodes: Floats,
    as_first: bool,
    is_quick: bool,
) -> None:
    """From the best few, and then from the places that are apt to be mistaken for the best of all."""
    best, lowest, best_size_km = Trial((0.0, 0.0, 1.0), 0.0), np.inf, 0.0
    for descent in range(_N_DESCENTS + 2 if len(nodes) else 0):
        within, trial, size_km = search, best, best_size_km
        if descent < _N_DESCENTS:
            trial, ring_km = take_best(nodes)
            size_km = 0.4 * ring_km
            if is_quick and descent == _N_DESCENTS - 1:  # one ring has room for a basin and its mirror image
                continue
        elif descent == _N_DESCENTS:  # stations in a line cannot tell a source from its mirror image
            trial, size_km = Trial(mirrored(rows, best.normal), best.depth_km), 0.25 * size_km
            if cost_at(fit, rows, solution, grid, search, trial) > 3 * lowest + 20:
                continue
        elif solution.size_factor < 1:  # nor can level stations tell above from below
            trial = Trial(best.normal, within_search(search, 2 * solution.stations_km - best.depth_km))
            size_km = 0.3 * abs(best.depth_km - solution.stations_km) + 0.01 * solution.size_factor
        elif best.depth_km > _UPPER_CRUST_KM > search.top_km:  # a layer boundary can hide the shallow basin
            within = Search(0.0, search.top_km, _UPPER_CRUST_KM)
            trial = Trial(best.normal, 0.5 * (search.top_km + _UPPER_CRUST_KM))
        else:
            continue
        if is_quick:
            trial, cost = slide(fit, rows, solution, grid, within, trial)
        else:  # twice, as a simplex that has collapsed in a long valley stops short
            trial, cost = minimise(fit, rows, solution, grid, within, trial, size_km, 0.3)
            trial, cost = minimise(fit, rows, solution, grid, within, trial, 0.25 * size_km, 0.05)
        keep_basin(solution, trial, cost, as_first, 0.25 * size_km + 2 * solution.size_factor**2)
        if cost < lowest:
            best, lowest, best_size_km = trial, cost, size_km
