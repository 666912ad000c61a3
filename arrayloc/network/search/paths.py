"""Corrections to the table that depend on the path: the Earth's flattening, and the ground under a station.

A model says nothing of what lies between its top and a station above that. The tables fill the space with
the top layer. But where that layer is slow cover, real hills are made of the rock beneath it, and the cover
would delay high stations far too much. Both readings are open, and the picks decide where they can.
"""

import math

import numpy as np

from arrayloc.data.arrays import Row, Rows
from arrayloc.data.geodesy import surface_point
from arrayloc.jit.compiled import hot, kernel
from arrayloc.network.search.linear import derivatives, invert, normal_matrix
from arrayloc.network.search.misfit import Trial, residual_of, station_point
from arrayloc.network.state import TIME
from arrayloc.traveltime.ellipticity import FADE_FROM_KM, flattening_s
from arrayloc.traveltime.lookup import Grid, is_shear

# The picks must favour hills of cover by this factor in log-likelihood.
_DECISIVE = 4.0


@hot
def correct_paths(rows: Rows, solution: Row, grid: Grid, trial: Trial) -> None:
    """Set each time's correction for this hypocentre, at which the rows must have been linearised."""
    for row in rows:
        if row.kind != TIME:
            continue
        slowness_s_km = math.sqrt(row.per_east_km**2 + row.per_north_km**2)
        wave = 1 if is_shear(row.branch) else 0
        cover_s_km = math.sqrt(max(grid.cover_s_km[wave] ** 2 - slowness_s_km**2, 0.0))
        rock_s_km = math.sqrt(max(grid.rock_s_km[wave] ** 2 - slowness_s_km**2, 0.0))
        # A station term has already taken in whatever the ground does.
        row.relief_s = row.unlearnt * max(row.elevation_km + grid.top_km, 0.0) * (rock_s_km - cover_s_km)
        correction_s = row.learnt_s + row.block_s + (row.relief_s if solution.hills_of_rock else 0.0)
        if row.distance_km > FADE_FROM_KM:
            ends_km, heading = (surface_point(trial.normal), station_point(row)), (row.to_east, row.to_north)
            correction_s += row.unlearnt * flattening_s(
                grid.ellipticity_s,
                row.branch,
                ends_km,
                trial.depth_km,
                heading,
                row.distance_km,
                slowness_s_km,
            )
        row.residual += row.correction_s - correction_s
        row.correction_s = correction_s


@kernel
def hills_are_cover(rows: Rows, origin_s: float) -> bool:
    """Whether the picks, now corrected for hills of rock, would fit decisively better without that."""
    inverse, pull = np.empty((4, 4)), np.zeros((2, 4))
    normal_matrix(rows, inverse)
    invert(inverse, 4)
    with_rock = with_cover = count = 0.0
    for row in rows:
        if row.share > 0:
            residual, slopes = residual_of(row, origin_s), derivatives(row)
            with_rock += row.weight * residual**2
            with_cover += row.weight * (residual + row.relief_s) ** 2
            count += row.share
            for i in range(4):
                pull[0, i] += row.weight * slopes[i] * residual
                pull[1, i] += row.weight * slopes[i] * (residual + row.relief_s)
    for i in range(4):
        for j in range(4):
            with_rock -= pull[0, i] * inverse[i, j] * pull[0, j]
            with_cover -= pull[1, i] * inverse[i, j] * pull[1, j]
    return count > 5 and with_rock > 1e-3 and with_rock > with_cover * math.exp(2 * _DECISIVE / (count - 4))
