"""Telling from the picks that latitude and longitude have changed places."""

from dataclasses import replace

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.errors import InputError
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.notes import note
from arrayloc.data.packed import unpacked
from arrayloc.network.passes import locate_from_picks
from arrayloc.network.tables import times_of
from arrayloc.run.job import Job

_FASTEST_KM_S = 25.0  # no wave that is used crosses the ground faster, on average
_SLACK_KM = 100.0
_WORST_RESIDUAL_S = 3.0
_POOR_FIT_S = 0.15
_BETTER_BY = 2.5
_FEWEST_PICKS = 8
_FEWEST_STATIONS = 5
_MOST_EVENTS = 8
_MOST_PATHS = 10_000


def refuse_swapped_origins(bulletin: Bulletin, origins: pd.DataFrame) -> None:
    """Raise if no wave could have come from these origins in time, but could with the two swapped."""
    if advice := _swap_between(bulletin, origins):
        raise InputError(advice)


def swap_warnings(job: Job, origins: pd.DataFrame | None) -> list[str]:
    """Where the best recorded events fit poorly, try them with the stations' coordinates swapped."""
    if origins is not None and (advice := _swap_between(job.bulletin, origins)):
        return [advice]
    picks, stations = job.bulletin.picks, job.bulletin.stations
    usable = (picks["reason"] == "").to_numpy()
    if (stations["longitude"].iloc[pd.unique(picks["site"].to_numpy()[usable])].abs() > 90).any():
        return []
    best = np.argsort(-job.batches.count_by_event(usable), kind="stable")[:_MOST_EVENTS]
    tried = job.batches.bulletin_of(np.sort(best))
    sites = tried.picks["site"][tried.picks["reason"] == ""]
    if len(sites) < _FEWEST_PICKS or sites.nunique() < _FEWEST_STATIONS:
        return []
    misfit_s = _misfit_s(job, tried, len(sites))
    if misfit_s < _POOR_FIT_S:
        return []
    swapped = stations.assign(latitude=stations["longitude"].clip(-90, 90), longitude=stations["latitude"])
    swapped_s = _misfit_s(job, replace(tried, stations=swapped), len(sites))
    if swapped_s * _BETTER_BY > misfit_s:
        return []
    said = note(
        "stations-swapped",
        "the stations' latitude and longitude look swapped: the mean residual is {misfit_s:.2f} s, and"
        " would be {swapped_s:.2f} s with the two exchanged",
        misfit_s=misfit_s,
        swapped_s=swapped_s,
    )
    return [said]


def _misfit_s(job: Job, bulletin: Bulletin, n_usable: int) -> float:
    """The mean size of the residuals, from the picks alone. Those of an event that is lost are the worst."""
    solved = locate_from_picks(bulletin, job.predictor, job.settings)
    sizes_s = np.fmin(np.abs(times_of(solved).residual_s), _WORST_RESIDUAL_S)
    return float(sizes_s.sum() + _WORST_RESIDUAL_S * (n_usable - len(sizes_s))) / n_usable


def _swap_between(bulletin: Bulletin, origins: pd.DataFrame) -> str:
    known = ((bulletin.picks["site"] >= 0) & (bulletin.picks["code"] != phases.UNKNOWN)).to_numpy()
    picks = unpacked(bulletin.picks, np.flatnonzero(known)[:_MOST_PATHS])
    paths = picks[["event_id", "site", "time"]].merge(origins, on="event_id", suffixes=("", "_0"))
    travel_s = (paths["time"] - paths["time_0"]).dt.total_seconds().to_numpy()
    if not (timed := (travel_s > 0) & (travel_s < 1800)).any():
        return ""
    source = paths[["latitude", "longitude"]].to_numpy()[timed].T
    station = bulletin.stations[["latitude", "longitude"]].to_numpy()[paths["site"]][timed].T

    def in_reach(one: np.ndarray, other: np.ndarray) -> float:
        distance_km = distance_azimuth(one[0], one[1], other[0], other[1])[0]
        return float(np.mean(distance_km < _SLACK_KM + _FASTEST_KM_S * travel_s[timed]))

    if_swapped = max(in_reach(source[::-1], station), in_reach(source, station[::-1]))
    if in_reach(source, station) > 0.5 or if_swapped < 0.9:
        return ""
    return note(
        "latitude-longitude-look",
        "latitude and longitude look swapped, in the stations or in the origins: a station at"
        " {station:.2f}, {other_station:.2f} has a pick {travel_s:.0f} s after an origin at"
        " {source:.2f}, {other_source:.2f}",
        station=station[0, 0],
        other_station=station[1, 0],
        travel_s=travel_s[timed][0],
        source=source[0, 0],
        other_source=source[1, 0],
    )
