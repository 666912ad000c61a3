"""Locating from the bulletin's picks alone."""

import numpy as np
import pandas as pd

from arrayloc.data.arrays import NS_PER_S, Ints
from arrayloc.data.bulletin import time_ns
from arrayloc.network.locator import Locator
from arrayloc.network.state import HOLD_HYPOCENTRE, LOCATED, NO_ORIGIN, TOO_FEW
from arrayloc.stages.run import Run


def first_location(run: Run) -> None:
    """Find each event from nothing, select stations evenly in azimuth round it, and locate with those."""
    everything = np.arange(len(run.bulletin.event_ids))
    run.locator.start(run.catalogue, everything)
    run.locator.select(run.catalogue, run.located)
    run.locator.solve(run.catalogue, run.located, rename=True)


def keep_first_location(run: Run) -> None:
    run.keep(
        "first location",
        run.located,
        f"about one station for each {run.settings.location.sector_deg:g}° of azimuth",
    )


def use_all_picks(run: Run) -> None:
    if run.settings.location.stations != "all":
        return run.skip("all picks", "the settings keep to the equal-azimuth selection")
    catalogue = run.catalogue
    thinned = np.flatnonzero(np.bincount(catalogue.event_of_row[~catalogue.rows["selected"]]))
    catalogue.rows["selected"] = True
    # The rest of the picks may yet hold an event that the selected ones let go.
    thinned = thinned[catalogue.solutions["status"][thinned] != TOO_FEW]
    catalogue.solutions["status"][thinned] = LOCATED
    run.locator.solve(catalogue, thinned, rename=True)
    return run.keep("all picks", run.located, "every usable pick, with robust weights")


def return_to_simplex(run: Run) -> None:
    """For leaving out each station in turn: a random search would be slow, and add scatter of its own."""
    run.locator = Locator(run.locator.predictor, run.settings)


def hold_at(run: Run, origins: pd.DataFrame) -> Ints:
    """Take each event's hypocentre as given, and screen its picks there. Returns the events that have one."""
    given = origins.set_index("event_id").reindex(run.bulletin.event_ids)
    has_origin = given[["latitude", "depth_km"]].notna().all(axis=1).to_numpy()
    solutions = run.catalogue.solutions
    for name in ("latitude", "longitude", "depth_km"):
        solutions[name] = given[name].fillna(0)
    solutions["freedom"] = HOLD_HYPOCENTRE
    solutions["covariance_km2"] = solutions["depth_error_km"] = solutions["time_error_s"] = np.nan
    solutions["status"] = np.select(
        [~has_origin, np.diff(run.catalogue.offsets) == 0], [NO_ORIGIN, TOO_FEW], LOCATED
    )
    run.locator.solve(run.catalogue, run.located, rename=True)
    return np.flatnonzero(has_origin)


def given_origin_s(run: Run, origins: pd.DataFrame) -> np.ndarray:
    """The given origin times, after each event's reference; NaN where there is none."""
    times = origins.set_index("event_id")["time"].reindex(run.bulletin.event_ids)
    return np.where(times.notna(), (time_ns(times) - run.catalogue.reference_ns) / NS_PER_S, np.nan)
