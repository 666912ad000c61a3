"""Giving each observation the predictor's corrections, and judging whether hills are rock or slow cover."""

import math

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import Row, Rows
from arrayloc.data.geodesy import surface_point
from arrayloc.jit.compiled import hot, kernel
from arrayloc.network.search.linear import applied, derivatives, inner, invert, normal_matrix, plus
from arrayloc.network.search.misfit import Trial, residual_of, station_point
from arrayloc.network.state import TIME
from arrayloc.traveltime.lookup import Grid
from arrayloc.traveltime.predictor import Ray, relief_and_flattening_s, total_correction_s


@hot
def correct_paths(rows: Rows, solution: Row, grid: Grid, trial: Trial) -> None:
    """Set each time's correction for this hypocentre, at which the rows must have been linearised."""
    source_km = surface_point(trial.normal)
    for row in rows:
        if row.kind != TIME:
            continue
        slowness_s_km = math.sqrt(row.per_east_km**2 + row.per_north_km**2)
        ends_km, heading = (source_km, station_point(row)), (row.to_east, row.to_north)
        ray = Ray(
            row.branch, row.distance_km, trial.depth_km, row.elevation_km, slowness_s_km, ends_km, heading
        )
        rock_s, flat_s = relief_and_flattening_s(grid, ray)
        row.relief_s, ground_s = row.unlearnt * rock_s, flat_s + (rock_s if solution.hills_of_rock else 0.0)
        correction_s = total_correction_s(row.block_s, row.learnt_s, row.unlearnt, ground_s)
        row.residual += row.correction_s - correction_s
        row.correction_s = correction_s


@kernel
def hills_are_cover(rows: Rows, origin_s: float) -> bool:
    """Whether the picks, now corrected for hills of rock, would fit decisively better without that."""
    inverse = np.empty((4, 4))
    normal_matrix(rows, inverse)
    invert(inverse, 4)
    with_rock = with_cover = count = 0.0
    rock_pull = cover_pull = (0.0, 0.0, 0.0, 0.0)
    for row in rows:
        if row.redundancy_weight > 0:
            residual, slopes = residual_of(row, origin_s), derivatives(row)
            with_rock += row.weight * residual**2
            with_cover += row.weight * (residual + row.relief_s) ** 2
            count += row.redundancy_weight
            rock_pull = plus(rock_pull, row.weight * residual, slopes)
            cover_pull = plus(cover_pull, row.weight * (residual + row.relief_s), slopes)
    with_rock -= inner(rock_pull, applied(inverse, rock_pull))
    with_cover -= inner(cover_pull, applied(inverse, cover_pull))
    if not (count > 5 and with_rock > 1e-3):
        return False
    return with_rock > with_cover * math.exp(2 * tuned.COVER_LOG_ODDS / (count - 4))
