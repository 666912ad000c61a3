"""Checks on the final solution: leaving out each station, the RMS map and the total error."""

import numpy as np
import pandas as pd

from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.result import Checks
from arrayloc.network.checks import leave_one_out, rms_map
from arrayloc.network.errors.uncertainty import ellipse_of
from arrayloc.network.state import FREE, HOLD_HYPOCENTRE, LOCATED
from arrayloc.stages.run import Run


def check_solutions(run: Run) -> None:
    events = np.intersect1d(list(run.details), run.located).astype(int)
    for event in events:
        run.details[event].checks = checks = _checks(run, event)
        run.column("total_error_km")[event] = checks.total_error_km
    run.tally("checks", shown=len(events))


def _checks(run: Run, event: int) -> Checks:
    solution = run.catalogue.solutions[event]
    alone = run.catalogue.take(np.array([event]))
    if solution["freedom"] == HOLD_HYPOCENTRE:
        alone.solutions["freedom"] = FREE
    # Shifts are from the network's own solution, so that an array's step is not laid to any station.
    run.locator.solve(alone, np.array([0]))
    sites, without = leave_one_out(run.locator, alone, 0)
    found = pd.DataFrame({name: without[name] for name in ("latitude", "longitude", "depth_km", "rms_s")})
    network = alone.solutions[0]
    found["shift_km"] = distance_azimuth(
        network["latitude"], network["longitude"], found["latitude"], found["longitude"]
    )[0]
    found.insert(0, "station", run.bulletin.stations["station"].to_numpy()[sites])
    found.loc[without["status"] != LOCATED, found.columns[1:]] = np.nan

    offsets_km, rms_s = rms_map(run.locator, run.catalogue, event)
    north_km, east_km = offsets_km[list(np.unravel_index(rms_s.argmin(), rms_s.shape))]
    offset_km = float(np.hypot(east_km, north_km))
    bearing_km = float(np.nan_to_num(run.column("bearing_share_km")[event]))
    # The published sum is near zero for any solution that fits its picks, however poor the network.
    total_km = float(np.fmax(offset_km + bearing_km, ellipse_of(solution["covariance_km2"])[0]))
    return Checks(found, offsets_km, offsets_km, rms_s, east_km, north_km, offset_km, bearing_km, total_km)
