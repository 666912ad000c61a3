"""One event from its start to its solution: screen the picks, descend, repeat; then depth and errors."""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Floats, Ints, Row, Rows
from arrayloc.data.geodesy import EARTH_RADIUS_KM, difference, dot, normal_at, stepped
from arrayloc.data.origins import (
    FREE,
    HOLD_DEPTH,
    HOLD_HYPOCENTRE,
    LOCATED,
    NO_FIT,
    SIGMAS_90_1D,
    TELESEISM,
    TOO_DEEP,
    TOO_FAR,
    TOO_FEW,
)
from arrayloc.jit.compiled import entry, hot, kernel
from arrayloc.jit.lanes import WIDTH
from arrayloc.network.errors import depth
from arrayloc.network.errors.doubts import allow_for_distance, allow_for_false_picks
from arrayloc.network.errors.uncertainty import Covariances, covariances_of
from arrayloc.network.search.basins import (
    AS_FIRST,
    COST,
    ORIGIN_S,
    SCALE,
    basin_cost,
    basin_trial,
    forget_basins,
    keep_basin,
    resolved_within_km,
    set_trial,
    widen_for_rivals,
)
from arrayloc.network.search.consensus import find_consensus, is_doubtful
from arrayloc.network.search.descent import descend, typical_error_km
from arrayloc.network.search.extent import shallowest_km
from arrayloc.network.search.geometry import describe_network
from arrayloc.network.search.linear import EAST, NORTH, ORIGIN
from arrayloc.network.search.misfit import Trial, best_origin_s, residual_of, station_point
from arrayloc.network.search.packing import blocks_for, pack
from arrayloc.network.search.paths import correct_paths, hills_are_cover
from arrayloc.network.search.residuals import linearise
from arrayloc.network.search.screening import (
    choose_observations,
    identify_phases,
    refined_scale,
    rough_origin_and_scale,
    set_errors,
    set_shares,
    set_weights,
    weigh,
)
from arrayloc.network.search.simplex import Search
from arrayloc.network.search.start import rough_search, take_as_first
from arrayloc.network.state import OUTLIER, TIME, USED, Limits
from arrayloc.traveltime.lookup import Grid

_MOST_PASSES = 6
_SAME_SCALE = 0.1
# Fewer picks than this agree by chance, among as many that do not.
_FEWEST_AGAINST_CHANCE = 8
# A move shorter than this hardly changes which paths are alike.
_SAME_SHARES_KM = 0.5


class Room(NamedTuple):
    """Working space, enough for any event of a task."""

    blocks: Rows
    scratch: Floats


@entry
def solve_events(
    rows: Rows, offsets: Ints, solutions: Rows, events: Ints, grid: Grid, limits: Limits, rename: bool
) -> None:
    blocks = blocks_for(offsets, events)
    room = Room(blocks, np.empty(WIDTH * (len(blocks) + 1)))
    for event in events:
        own, solution = rows[offsets[event] : offsets[event + 1]], solutions[event]
        trial = Trial(normal_at(solution.latitude, solution.longitude), solution.depth_km)
        may_move = rename and solution.freedom != HOLD_HYPOCENTRE
        starts, search = solution.basins.copy(), Search(1.0, 0.0, 0.0)
        for is_again in (False, True):
            if is_again:
                if not may_move or solution.was_searched_again or not is_doubtful(own, solution):
                    break
                starts = _with_consensus(own, solution, grid, limits, trial, blocks)
            if may_move and (is_again or starts[1, COST] < np.inf):
                trial = _likeliest_basin(own, solution, grid, limits, starts, trial, room)
            if rename:
                take_as_first(own, solution.basins[0, AS_FIRST] == 1)
            trial, search = _descend(own, solution, grid, limits, trial, rename, room)
        if solution.status == LOCATED:
            _conclude(own, solution, grid, limits, search, trial, room)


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
    rows: Rows, solution: Row, grid: Grid, limits: Limits, starts: Floats, trial: Trial, room: Room
) -> Trial:
    """Descend each start with the full misfit, and keep the best of them in order as the basins."""
    forget_basins(solution, -np.inf)
    for start in starts:
        if start[COST] < np.inf:
            _enter(rows, solution, grid, start, room.blocks)
            found, _ = _descend(rows, solution, grid, limits, basin_trial(start), True, room)
            if solution.status == LOCATED:
                apart_km = typical_error_km(rows, solution.scale)
                keep_basin(solution, found, basin_cost(rows, solution, found), start[AS_FIRST] > 0, apart_km)
    if not solution.basins[0, COST] < np.inf:
        return trial
    _enter(rows, solution, grid, solution.basins[0], room.blocks)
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


@kernel
def _conclude(
    rows: Rows, solution: Row, grid: Grid, limits: Limits, search: Search, trial: Trial, room: Room
) -> None:
    """From the best fit to the solution that is reported, with its errors and its status."""
    fit = room.blocks[: pack(rows, room.blocks)]
    covariances = covariances_of(fit, rows, solution)
    if solution.freedom == FREE:
        trial = _free_depth(fit, rows, room, solution, grid, search, trial, covariances)
    elif solution.freedom != HOLD_HYPOCENTRE:
        _held_depth(solution, covariances)
    if solution.freedom != HOLD_HYPOCENTRE:
        widen_for_rivals(solution, trial)
        set_trial(solution, trial)
    describe_network(rows, solution, room.scratch)
    if solution.freedom != HOLD_HYPOCENTRE:
        allow_for_false_picks(rows, solution, trial)
        solution.plane_backazimuth_deg = np.nan
        if solution.widest_path_km < np.inf:
            allow_for_distance(rows, solution, trial, limits.radius_km)
    n_wild = 0
    for row in rows:
        n_wild += row.use == OUTLIER and row.selected and row.kind == TIME
    if solution.status == TELESEISM:
        return
    if solution.nearest_station_km > limits.radius_km:
        solution.status = TOO_FAR
    elif (
        not solution.scale < tuned.WORST_SCALE
        or not math.isfinite(covariances.at_depth[EAST, EAST])
        or solution.n_phases < min(n_wild, _FEWEST_AGAINST_CHANCE)
    ):
        solution.status = NO_FIT


@hot
def _descend(
    rows: Rows, solution: Row, grid: Grid, limits: Limits, trial: Trial, rename: bool, room: Room
) -> tuple[Trial, Search]:
    """Screen the picks and descend in turn, until neither changes anything."""
    solution.status = LOCATED
    solution.hills_of_rock |= limits.judge_relief
    linearise(rows, room.blocks, grid, trial)
    correct_paths(rows, solution, grid, trial)
    set_errors(rows, solution, grid, trial.depth_km)
    # An event that is located again is known to fit as well as it did.
    least_scale = solution.scale if 0 < solution.scale < 1 else 1.0
    solution.origin_s, solution.scale = rough_origin_and_scale(rows, room.scratch, least_scale)
    top_km = bottom_km = trial.depth_km
    free = solution.freedom == FREE
    last_scale, shared_at = 0.0, trial.normal
    for n_passes in range(_MOST_PASSES + 1):
        changed = rename and identify_phases(rows, grid, trial.depth_km, solution.origin_s, solution.scale)
        if changed:
            linearise(rows, room.blocks, grid, trial)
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
            rows, solution.origin_s, solution.scale, limits.reach_km, free, room.scratch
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
        fit, moved = room.blocks[: pack(rows, room.blocks)], difference(trial.normal, shared_at)
        if (
            changed
            or not n_passes
            or dot(moved, moved) > (solution.extent * _SAME_SHARES_KM / EARTH_RADIUS_KM) ** 2
        ):
            set_shares(fit, rows, solution)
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
            linearise(rows, room.blocks, grid, trial)
        set_weights(rows, solution.origin_s, solution.scale)
    set_weights(rows, solution.origin_s, solution.scale)
    return trial, Search(solution.scale, top_km, bottom_km)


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


@kernel
def _free_depth(
    fit: Rows,
    rows: Rows,
    room: Room,
    solution: Row,
    grid: Grid,
    search: Search,
    best: Trial,
    covariances: Covariances,
) -> Trial:
    """Move to the middle of the depth's distribution, and let its width into the other errors."""
    sigma_km = math.sqrt(covariances.depth_variance_km2)
    temper = max(covariances.depth_overconfidence, 1.0)
    nodes = depth.depth_profile(fit, rows, solution, grid, search, best, sigma_km, temper)
    depths_km = nodes[:, depth.DEPTH_KM]
    is_crustal = best.depth_km < tuned.SLAB_DEPTH_KM / 2
    of_median = max(temper**tuned.TEMPER_OF_MEDIAN, covariances.moho_overconfidence * is_crustal)
    above = depth.weigh_profile(nodes, solution, of_median, 1.0)
    depth_km = depth.interpolate(0.5, above, depths_km)
    for i in range(len(solution.depth_quantiles_km)):
        solution.depth_quantiles_km[i] = depth.interpolate(
            (i + 0.5) / len(solution.depth_quantiles_km), above, depths_km
        )
    from_picks = depth.weigh_profile(nodes, solution, temper, 0.0)
    within_km = resolved_within_km(solution, depth_km)
    solution.depth_resolved = depth.held_within(nodes, from_picks, depth_km, within_km) > 0.9
    # Learnt depths share the model's error, so their narrowness is no measure of their truth.
    width_km = solution.prior_width_km
    solution.prior_width_km = max(width_km, solution.error_prior_width_km)
    solution.depth_error_km = depth.half_width_km(
        nodes, depth.weigh_profile(nodes, solution, temper, 1.0), depth_km
    )
    solution.prior_width_km = width_km
    solution.depth_limit_km, beyond_km = np.nan, covariances.depth_pull_km
    limit_km = search.top_km if beyond_km < 0 else search.bottom_km
    if abs(best.depth_km - limit_km) < 0.1 * solution.extent and abs(beyond_km) > sigma_km:
        solution.depth_limit_km = limit_km
        # The source may be far beyond a limit of the settings, but not far above the ground.
        is_ground = beyond_km < 0 and limit_km <= solution.ground_km + 0.01
        beyond_km = min(abs(beyond_km), solution.extent * (1.0 if is_ground else tuned.RESOLVED_DEPTH_KM))
        solution.depth_error_km = max(solution.depth_error_km, abs(depth_km - limit_km) + 1.3 * beyond_km)
    if best.depth_km > search.bottom_km - 0.1 and solution.depth_resolved:
        solution.status = TOO_DEEP

    east_km = depth.interpolate(depth_km, depths_km, nodes[:, depth.EAST_KM])
    north_km = depth.interpolate(depth_km, depths_km, nodes[:, depth.NORTH_KM])
    origin_s = depth.interpolate(depth_km, depths_km, nodes[:, depth.ORIGIN_S])
    trial = Trial(stepped(best.normal, east_km, north_km), depth_km)
    linearise(rows, room.blocks, grid, trial)
    set_weights(rows, origin_s, solution.scale)
    pack(rows, fit)
    solution.origin_s = best_origin_s(fit, solution.scale)

    covariance, time_variance = solution.covariance_km2, covariances.at_depth[ORIGIN, ORIGIN]
    covariance[:] = 0.0
    for node in nodes:
        away = (
            node[depth.EAST_KM] - east_km,
            node[depth.NORTH_KM] - north_km,
            node[depth.DEPTH_KM] - depth_km,
        )
        # The far tail is outside any 90 % region, but would swell a second moment.
        tail_km = tuned.DEPTH_TAIL_ERRORS * solution.depth_error_km
        mass = node[depth.MASS] / max(1.0, (away[2] / tail_km) ** 2)
        time_variance += mass * (node[depth.ORIGIN_S] - origin_s) ** 2
        for i in range(3):
            for j in range(3):
                covariance[i, j] += mass * away[i] * away[j]
    for i in (EAST, NORTH):
        for j in (EAST, NORTH):
            covariance[i, j] += covariances.at_depth[i, j]
    solution.time_error_s = SIGMAS_90_1D * math.sqrt(time_variance)
    return trial


@hot
def _held_depth(solution: Row, covariances: Covariances) -> None:
    solution.covariance_km2[:] = 0.0
    for i in (EAST, NORTH):
        for j in (EAST, NORTH):
            solution.covariance_km2[i, j] = covariances.at_depth[i, j]
    solution.time_error_s = SIGMAS_90_1D * math.sqrt(covariances.at_depth[ORIGIN, ORIGIN])
