"""How firmly the picks hold an epicentre: leaving out each station, and mapping the RMS round it."""

import math

import numpy as np

from arrayloc.data.arrays import Floats, Ints, Rows
from arrayloc.data.geodesy import Vector, normal_at, stepped
from arrayloc.jit.compiled import entry
from arrayloc.network.errors.uncertainty import ellipse_of
from arrayloc.network.locator import Locator
from arrayloc.network.search.misfit import Trial
from arrayloc.network.search.packing import blocks_of
from arrayloc.network.search.residuals import linearise
from arrayloc.network.state import TIME, USED, Catalogue
from arrayloc.traveltime.lookup import Grid

_MAP_HALF_WIDTH_KM = 5
_MOST_LEFT_OUT = 150


def leave_one_out(locator: Locator, catalogue: Catalogue, event: int) -> tuple[Ints, Rows]:
    """The stations left out, nearest first, and the solution without each."""
    rows = catalogue.rows_of(event)
    used = rows[rows["use"] == USED]
    sites, first = np.unique(used["site"], return_index=True)
    sites = sites[np.argsort(used["distance_km"][first], kind="stable")][:_MOST_LEFT_OUT]
    trials = catalogue.take(np.full(len(sites), event))
    trials.rows["selected"] &= trials.rows["site"] != sites[trials.event_of_row]
    locator.solve(trials, np.arange(len(sites)))
    return sites, trials.solutions


def rms_map(locator: Locator, catalogue: Catalogue, event: int) -> tuple[Floats, Floats]:
    """Offsets in km, and the RMS at each [north, east] of them at the solution's depth.

    The RMS has the solution's weights, and the best origin time at each node. The map has nodes 1 km apart
    over 100 km², and widens until it holds its minimum and the ellipse.
    """
    solution, rows = catalogue.solutions[event], catalogue.rows_of(event).copy()
    major_km = ellipse_of(solution["covariance_km2"])[0]
    centre = normal_at(solution["latitude"], solution["longitude"])
    for half_width_km in _MAP_HALF_WIDTH_KM * 2 ** np.arange(5):
        offsets_km = np.arange(-half_width_km, half_width_km + 1, dtype=float)
        rms_s = _rms_grid(rows, locator.predictor.grid, centre, solution["depth_km"], offsets_km)
        if rms_s[1:-1, 1:-1].min() == rms_s.min() and not major_km > half_width_km:
            break
    return offsets_km, rms_s


@entry
def _rms_grid(rows: Rows, grid: Grid, centre: Vector, depth_km: float, offsets_km: Floats) -> Floats:
    rms_s = np.empty((len(offsets_km), len(offsets_km)))
    blocks = blocks_of(len(rows))
    for i, north_km in enumerate(offsets_km):
        for j, east_km in enumerate(offsets_km):
            linearise(rows, blocks, grid, Trial(stepped(centre, east_km, north_km), depth_km))
            weights = total = squares = 0.0
            for row in rows:
                if row.share > 0 and row.kind == TIME:
                    weights += row.weight
                    total += row.weight * row.residual
                    squares += row.weight * row.residual**2
            rms_s[i, j] = math.sqrt(max(squares / weights - (total / weights) ** 2, 0.0))
    return rms_s
