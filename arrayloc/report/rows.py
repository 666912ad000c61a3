"""The rows of a result that a figure or a table is about."""

from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Ints
from arrayloc.data.bulletin import StationCodes
from arrayloc.data.errors import input_error
from arrayloc.data.geodesy import destination, distance_azimuth
from arrayloc.result import Result

# The values of `depth_method` for a depth that the picks did not give, and what is said of each.
UNMEASURED = {
    "fixed": "The depth was fixed, and not measured.",
    "not-resolved": "The picks do not resolve the depth: do not quote it.",
}


def of_event(table: pd.DataFrame, event_id: str) -> pd.DataFrame:
    return table[table["event_id"] == event_id] if len(table) else table


def solution(result: Result, event_id: str) -> Any:
    """The event's row of `result.events`."""
    rows = of_event(result.events, event_id)
    if rows.empty:
        raise input_error(
            "event-has-no-row", "there is no event {event_id!r} in this result", event_id=event_id
        )
    return rows.iloc[0]


def located(result: Result) -> pd.DataFrame:
    return result.events[is_located(result)]


def is_located(result: Result) -> pd.Series:
    return result.events["x_km" if result.is_local else "latitude"].notna()


def is_relocation(result: Result) -> bool:
    return "cluster" in result.events


def stations_of(result: Result, arrivals: pd.DataFrame) -> pd.DataFrame:
    """The known stations at which these arrivals were read, with a column `used`."""
    site, every = sites_of(result, arrivals), np.arange(len(result.stations))
    stations = result.stations.assign(used=np.isin(every, site[arrivals["used"].to_numpy(bool)]))
    return stations[np.isin(every, site)]


def sites_of(result: Result, arrivals: pd.DataFrame) -> Ints:
    """Each arrival's row of `result.stations`, or −1. Its code may lack the network's, or add it."""
    rows_by_code = result.stations.groupby("station", sort=False).indices
    known, (number, spellings) = StationCodes(rows_by_code), pd.factorize(arrivals["station"])
    matches = map(known.matches, spellings)
    rows = [rows_by_code[found[0]] if len(found) == 1 else np.array([-1]) for found in matches]
    site = np.array([*(own[-1] for own in rows), -1])[number]
    for moved in (each for each, own in enumerate(rows) if len(own) > 1):
        site[number == moved] = _where_it_stood(result, arrivals[number == moved], rows[moved])
    return site


def _where_it_stood(result: Result, arrivals: pd.DataFrame, sites: Ints) -> Ints:
    """A result's stations have no dates, so this is the site at the end of each path; or else the last."""
    events = result.events.set_index("event_id").reindex(arrivals["event_id"])
    starts, paths = events[["latitude", "longitude"]], arrivals[["azimuth_deg", "distance_km"]]
    ends = destination(*starts.to_numpy(float).T, *paths.to_numpy(float).T)
    places = result.stations[["latitude", "longitude"]].to_numpy(float)[sites[::-1]]
    apart_km = distance_azimuth(*(each[:, None] for each in ends), *places.T)[0]
    return sites[::-1][np.nan_to_num(apart_km).argmin(axis=1)]
