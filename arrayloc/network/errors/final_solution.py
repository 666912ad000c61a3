"""From an event's best fit to the solution that is reported: its depth, its errors and its status."""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Ints, Row, Rows
from arrayloc.data.geodesy import stepped
from arrayloc.data.origins import (
    FREE,
    HOLD_HYPOCENTRE,
    LOCATED,
    NO_FIT,
    SIGMAS_90_1D,
    TELESEISM,
    TOO_DEEP,
    TOO_FAR,
)
from arrayloc.jit.compiled import entry, hot, kernel
from arrayloc.network.errors import depth
from arrayloc.network.errors.covariance import Covariances, covariances_of
from arrayloc.network.errors.error_inflation import allow_for_distance, allow_for_false_picks
from arrayloc.network.search.basins import (
    resolved_within_km,
    widen_for_rivals,
)
from arrayloc.network.search.geometry import describe_network
from arrayloc.network.search.linear import EAST, NORTH, ORIGIN
from arrayloc.network.search.misfit import (
    Trial,
    best_origin_s,
    set_trial,
    trial_of,
)
from arrayloc.network.search.packing import ScratchBuffers, buffers_for, pack
from arrayloc.network.search.paths import correct_paths
from arrayloc.network.search.residuals import linearise
from arrayloc.network.search.screening import (
    set_weights,
)
from arrayloc.network.search.simplex import Search
from arrayloc.network.state import OUTLIER, TIME, Limits
from arrayloc.traveltime.lookup import Grid

# Fewer picks than this agree by chance, among as many that do not.
_FEWEST_AGAINST_CHANCE = 8


@entry
def finalise_events(
    rows: Rows, offsets: Ints, solutions: Rows, events: Ints, grid: Grid, limits: Limits
) -> None:
    """The events must be as `fit_events` left them."""
    buffers = buffers_for(offsets, events)
    for event in events:
        if solutions[event].status == LOCATED:
            _finalise(rows[offsets[event] : offsets[event + 1]], solutions[event], grid, limits, buffers)


@kernel
def _finalise(rows: Rows, solution: Row, grid: Grid, limits: Limits, buffers: ScratchBuffers) -> None:
    trial, search = trial_of(solution), Search(solution.scale, solution.top_km, solution.bottom_km)
    fit = buffers.blocks[: pack(rows, buffers.blocks)]
    covariances = covariances_of(fit, rows, solution)
    if solution.freedom == FREE:
        trial = _free_depth(fit, rows, buffers, solution, grid, search, trial, covariances)
    elif solution.freedom != HOLD_HYPOCENTRE:
        _held_depth(solution, covariances)
    if solution.freedom != HOLD_HYPOCENTRE:
        widen_for_rivals(solution, trial)
        set_trial(solution, trial)
    describe_network(rows, solution, buffers.scratch)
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


@kernel
def _free_depth(
    fit: Rows,
    rows: Rows,
    buffers: ScratchBuffers,
    solution: Row,
    grid: Grid,
    search: Search,
    best: Trial,
    covariances: Covariances,
) -> Trial:
    """Move to the middle of the depth's distribution, and let its width into the other errors."""
    sigma_km = math.sqrt(covariances.depth_variance_km2)
    variance_ratio = max(covariances.depth_overconfidence, 1.0)
    nodes = depth.depth_profile(fit, rows, solution, grid, search, best, sigma_km, variance_ratio)
    depths_km = nodes[:, depth.DEPTH_KM]
    is_crustal = best.depth_km < tuned.SLAB_DEPTH_KM / 2
    of_median = max(variance_ratio**tuned.MEDIAN_RATIO_POWER, covariances.moho_overconfidence * is_crustal)
    above = depth.weigh_profile(nodes, solution, of_median, 1.0)
    depth_km = depth.interpolate(0.5, above, depths_km)
    for i in range(len(solution.depth_quantiles_km)):
        solution.depth_quantiles_km[i] = depth.interpolate(
            (i + 0.5) / len(solution.depth_quantiles_km), above, depths_km
        )
    from_picks = depth.weigh_profile(nodes, solution, variance_ratio, 0.0)
    within_km = resolved_within_km(solution, depth_km)
    solution.depth_resolved = depth.held_within(nodes, from_picks, depth_km, within_km) > 0.9
    # Learnt depths share the model's error, so their narrowness is no measure of their truth.
    width_km = solution.prior_width_km
    solution.prior_width_km = max(width_km, solution.error_prior_width_km)
    solution.depth_error_km = depth.half_width_km(
        nodes, depth.weigh_profile(nodes, solution, variance_ratio, 1.0), depth_km
    )
    solution.prior_width_km = width_km
    solution.depth_limit_km, beyond_km = np.nan, covariances.depth_pull_km
    limit_km = search.top_km if beyond_km < 0 else search.bottom_km
    if abs(best.depth_km - limit_km) < 0.1 * solution.size_factor and abs(beyond_km) > sigma_km:
        solution.depth_limit_km = limit_km
        # The source may be far beyond a limit of the settings, but not far above the ground.
        is_ground = beyond_km < 0 and limit_km <= solution.ground_km + 0.01
        beyond_km = min(
            abs(beyond_km), solution.size_factor * (1.0 if is_ground else tuned.RESOLVED_DEPTH_KM)
        )
        solution.depth_error_km = max(solution.depth_error_km, abs(depth_km - limit_km) + 1.3 * beyond_km)
    if best.depth_km > search.bottom_km - 0.1 and solution.depth_resolved:
        solution.status = TOO_DEEP

    east_km = depth.interpolate(depth_km, depths_km, nodes[:, depth.EAST_KM])
    north_km = depth.interpolate(depth_km, depths_km, nodes[:, depth.NORTH_KM])
    origin_s = depth.interpolate(depth_km, depths_km, nodes[:, depth.ORIGIN_S])
    trial = Trial(stepped(best.normal, east_km, north_km), depth_km)
    linearise(rows, buffers.blocks, grid, trial)
    correct_paths(rows, solution, grid, trial)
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
