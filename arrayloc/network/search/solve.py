"""One event from its start to its best fit: screen the picks, descend, and repeat."""

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Ints, Row, Rows
from arrayloc.data.geodesy import EARTH_RADIUS_KM, difference, dot
from arrayloc.data.origins import (
    FREE,
    HOLD_DEPTH,
    HOLD_HYPOCENTRE,
    LOCATED,
    TOO_FAR,
    TOO_FEW,
)
from arrayloc.jit.compiled import entry, hot, kernel
from arrayloc.network.search.basins import (
    AS_FIRST,
    COST,
    ORIGIN_S,
    SCALE,
    basin_cost,
    basin_trial,
    forget_basins,
    keep_basin,
)
from arrayloc.network.search.consensus import find_consensus, is_doubtful
from arrayloc.network.search.descent import descend, typical_error_km
from arrayloc.network.search.misfit import (
    Trial,
    best_origin_s,
    residual_of,
    set_trial,
    station_point,
    trial_of,
)
from arrayloc.network.search.network_scale import shallowest_km
from arrayloc.network.search.packing import ScratchBuffers, buffers_for, pack
from arrayloc.network.search.paths import correct_paths, hills_are_cover
from arrayloc.network.search.residuals import linearise
from arrayloc.network.search.screening import (
    choose_observations,
    identify_phases,
    refined_scale,
    rough_origin_and_scale,
    set_errors,
    set_redundancy_weights,
    set_weights,
    weigh,
)
from arrayloc.network.search.simplex import Search
from arrayloc.network.search.start import rough_search, take_as_first
from arrayloc.network.state import OUTLIER, USED, Limits
from arrayloc.traveltime.lookup import Grid

_MOST_PASSES = 6
_SAME_SCALE = 0.1
# A move shorter than this hardly changes which paths are alike.
_SAME_SHARES_KM = 0.5


@entry
def fit_events(
    rows: Rows, offsets: Ints, solutions: Rows, events: Ints, grid: Grid, limits: Limits, rename: bool
) -> None:
    buffers = buffers_for(offsets, events)
    for event in events:
        own, solution = rows[offsets[event] : offsets[event + 1]], solutions[event]
        trial = trial_of(solution)
        may_move = rename and solution.freedom != HOLD_HYPOCENTRE
        starts = solution.basins.copy()
        for is_again in (False, True):
            if is_again:
                if not may_move or solution.was_searched_again or not is_doubtful(own, solution):
                    break
                starts = _with_consensus(own, solution, grid, limits, trial, buffers.blocks)
            if may_move and (is_again or starts[1, COST] < np.inf):
                trial = _likeliest_basin(own, solution, grid, limits, starts, trial, buffers)
            if rename:
                take_as_first(own, solution.basins[0, AS_FIRST] == 1)
            trial = _descend(own, solution, grid, limits, trial, rename, buffers)
        if solution.status == LOCATED and solution.freedom != HOLD_HYPOCENTRE:
            set_trial(solution, trial)


@kernel
def _with_consensus(
    rows: Rows, solution: Row, grid: Grid, limits: Limits, trial: Trial, blocks: Rows
) -> Floats:
    """The basins so far, the first of them at the present trial, and those of a second search."""
    n_basins, as_first = len(solution.basins), solution.basins[0, AS_FIRST] == 1
    starts = np.full((2 * n_basins, solution.basins.shape[1]), np.inf)
    for half in range(2):
        if half:
            find_consensus(rows, solution, grid, rough_search(solution, limits), as_first, blocks)
        for i in range(n_basins):
            for column in range(starts.shape[1]):
                starts[half * n_basins + i, column] = solution.basins[i, column]
        if not half:
            starts[0, 0], starts[0, 1], starts[0, 2] = trial.normal
            starts[0, 3], starts[0, ORIGIN_S], starts[0, SCALE] = (
                trial.depth_km,
                solution.origin_s,
                solution.scale,
            )
    solution.was_searched_again = True
    return starts


@hot
def _likeliest_basin(
    rows: Rows,
    solution: Row,
    grid: Grid,
    limits: Limits,
    starts: Floats,
    trial: Trial,
    buffers: ScratchBuffers,
) -> Trial:
    """Descend each start with the full misfit, and keep the best of them in order as the basins."""
    forget_basins(solution, -np.inf)
    for start in starts:
        if start[COST] < np.inf:
            _enter(rows, solution, grid, start, buffers.blocks)
            found = _descend(rows, solution, grid, limits, basin_trial(start), True, buffers)
            if solution.status == LOCATED:
                apart_km = typical_error_km(rows, solution.scale)
                keep_basin(solution, found, basin_cost(rows, solution, found), start[AS_FIRST] > 0, apart_km)
    if not solution.basins[0, COST] < np.inf:
        return trial
    _enter(rows, solution, grid, solution.basins[0], buffers.blocks)
    return basin_trial(solution.basins[0])


@hot
def _enter(rows: Rows, solution: Row, grid: Grid, basin: Floats, blocks: Rows) -> None:
    """Name the picks as a basin does, and leave out those that are wild there."""
    take_as_first(rows, basin[AS_FIRST] > 0)
    solution.scale = 1.0
    if basin[SCALE] < np.inf:
        linearise(rows, blocks, grid, basin_trial(basin))
        set_errors(rows, solution, grid, basin[3])
    for row in rows:
        is_wild = abs(residual_of(row, basin[ORIGIN_S])) > tuned.FALSE_SIGMAS * row.error * max(
            basin[SCALE], 1.0
        )
        row.use = OUTLIER if basin[SCALE] < np.inf and is_wild else USED


@hot
def _descend(
    rows: Rows, solution: Row, grid: Grid, limits: Limits, trial: Trial, rename: bool, buffers: ScratchBuffers
) -> Trial:
    """Screen the picks and descend in turn, until neither changes anything."""
    solution.status = LOCATED
    solution.hills_of_rock |= limits.judge_relief
    linearise(rows, buffers.blocks, grid, trial)
    correct_paths(rows, solution, grid, trial)
    set_errors(rows, solution, grid, trial.depth_km)
    # An event that is located again is known to fit as well as it did.
    least_scale = solution.scale if 0 < solution.scale < 1 else 1.0
    solution.origin_s, solution.scale = rough_origin_and_scale(rows, buffers.scratch, least_scale)
    top_km = bottom_km = trial.depth_km
    free = solution.freedom == FREE
    last_scale, shared_at = 0.0, trial.normal
    for n_passes in range(_MOST_PASSES + 1):
        changed = rename and identify_phases(rows, grid, trial.depth_km, solution.origin_s, solution.scale)
        if changed:
            linearise(rows, buffers.blocks, grid, trial)
        if (
            n_passes
            and limits.judge_relief
            and solution.hills_of_rock
            and hills_are_cover(rows, solution.origin_s)
        ):
            solution.hills_of_rock, changed = False, True
        if changed or n_passes:
            correct_paths(rows, solution, grid, trial)
            set_errors(rows, solution, grid, trial.depth_km)
        chosen_anew, suffice = choose_observations(
            rows, solution.origin_s, solution.scale, limits.reach_km, free, buffers.scratch
        )
        if not suffice:
            solution.status = (
                TOO_FAR if rows[0].distance_km > min(limits.radius_km, limits.reach_km) else TOO_FEW
            )
            break
        changed |= chosen_anew
        for row in rows:
            if row.use == USED:
                solution.first_km[0], solution.first_km[1], solution.first_km[2] = station_point(row)
                break
        fit, moved = buffers.blocks[: pack(rows, buffers.blocks)], difference(trial.normal, shared_at)
        if (
            changed
            or not n_passes
            or dot(moved, moved) > (solution.size_factor * _SAME_SHARES_KM / EARTH_RADIUS_KM) ** 2
        ):
            set_redundancy_weights(fit, rows, solution)
            shared_at = trial.normal
        weigh(fit, solution.origin_s, solution.scale)
        if n_passes == _MOST_PASSES or not (
            changed or abs(solution.scale - last_scale) > _SAME_SCALE * last_scale
        ):
            break
        if free:
            top_km, bottom_km = shallowest_km(rows, solution, grid, limits), limits.max_depth_km
        elif limits.at_ground and solution.freedom == HOLD_DEPTH:
            shallowest_km(rows, solution, grid, limits)
            top_km = bottom_km = solution.ground_km
        trial, last_scale = _fit_with_scale(
            fit, rows, solution, grid, Search(solution.scale, top_km, bottom_km), trial
        )
        if solution.freedom != HOLD_HYPOCENTRE:
            linearise(rows, buffers.blocks, grid, trial)
        set_weights(rows, solution.origin_s, solution.scale)
    set_weights(rows, solution.origin_s, solution.scale)
    solution.top_km, solution.bottom_km = top_km, bottom_km
    return trial


@hot
def _fit_with_scale(
    fit: Rows, rows: Rows, solution: Row, grid: Grid, search: Search, trial: Trial
) -> tuple[Trial, float]:
    """Descend and judge the residuals' scale in turn. Returns too the scale that the last descent had."""
    for _ in range(2):
        search = Search(solution.scale, search.top_km, search.bottom_km)
        if solution.freedom == HOLD_HYPOCENTRE:
            solution.origin_s = best_origin_s(fit, search.scale)
        else:
            trial, solution.origin_s = descend(fit, rows, solution, grid, search, trial)
        solution.scale = refined_scale(fit, solution.origin_s, search.scale)
        # Residuals that prove larger than was thought may bring picks back, so those are screened first.
        if solution.scale > (1 - _SAME_SCALE) * search.scale:
            break
        weigh(fit, solution.origin_s, solution.scale)
    return trial, search.scale
