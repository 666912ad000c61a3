"""Synthetic earthquakes on dipping faults, in a crust that differs from the model, lateral too."""

import numpy as np
import pandas as pd

from arrayloc.demo.earth import CORRELATION_LENGTH_KM, SmoothField
from tests.synthetic import CRUST, ORIGIN, WGS84, direct_s, moved, stations_round

PICK_ERROR_S = {"P": 0.03, "S": 0.06}
LATERAL_LENGTH_KM = 20.0


def fault(n_events, seed, n_stations=20, length_km=10.0, lateral=0.03, layered=0.03):
    """Picks, stations and true origins. A pick is read seven times in ten, and one in fifty is far wrong."""
    random = np.random.default_rng(seed)
    along_km, down_km = random.uniform(-0.5, 0.5, n_events) * length_km, random.uniform(-2.5, 2.5, n_events)
    strike, dip = random.uniform(0, np.pi), np.radians(70)
    east_km = along_km * np.sin(strike) + down_km * np.cos(dip) * np.cos(strike)
    north_km = along_km * np.cos(strike) - down_km * np.cos(dip) * np.sin(strike)
    latitude, longitude = moved(
        35, 100, np.degrees(np.arctan2(east_km, north_km)), np.hypot(east_km, north_km)
    )
    origins = pd.DataFrame(
        {
            "event_id": np.arange(1, n_events + 1).astype(str),
            "time": ORIGIN + pd.to_timedelta(np.arange(n_events), unit="h"),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": 9 + down_km * np.sin(dip),
        }
    )
    azimuth, radius_km = random.uniform(0, 2 * np.pi, n_stations), random.uniform(4, 70, n_stations)
    stations = stations_round(35, 100, np.degrees(azimuth), radius_km)
    field, stretch = SmoothField(random, lateral), CORRELATION_LENGTH_KM / LATERAL_LENGTH_KM
    vp = CRUST["vp"][0] * (1 + random.normal(0, layered))
    velocity = {"P": vp, "S": vp * CRUST["vs"][0] / CRUST["vp"][0] * (1 + random.normal(0, layered / 2))}
    sources_km, picks = np.column_stack([east_km, north_km]), []
    for site, angle, km in zip(stations.itertuples(), azimuth, radius_km, strict=True):
        distance_m = WGS84.inv(
            longitude, latitude, *np.full((n_events, 2), (site.longitude, site.latitude)).T
        )[2]
        slower = 1 - field.mean_between(
            stretch * sources_km, stretch * km * np.array([np.sin(angle), np.cos(angle)])
        )
        delay_s = random.normal(0, 0.1)
        for wave, error_s in PICK_ERROR_S.items():
            time_s = (
                direct_s(distance_m / 1000, origins["depth_km"], velocity[wave]) * slower
                + delay_s * vp / velocity[wave]
            )
            time_s += random.normal(0, np.where(random.random(n_events) < 0.02, 1.0, error_s))
            time = origins["time"] + pd.to_timedelta(time_s, unit="s")
            table = pd.DataFrame(
                {"event_id": origins["event_id"], "station": site.station, "phase": wave, "time": time}
            )
            picks.append(table[random.random(n_events) < 0.7])
    return pd.concat(picks).sort_index(kind="stable").reset_index(drop=True), stations, origins


def relative_errors(events, origins):
    """[event, east north down] in km, less their mean; and the shares inside the relative errors."""
    azimuth_deg, _, distance_m = WGS84.inv(
        origins["longitude"], origins["latitude"], events["longitude"], events["latitude"]
    )
    angle = np.radians(azimuth_deg)
    off_km = np.column_stack(
        [
            np.sin(angle) * distance_m / 1000,
            np.cos(angle) * distance_m / 1000,
            events["depth_km"] - origins["depth_km"],
        ]
    )
    off_km -= np.nanmean(off_km, axis=0)
    if "cluster" not in events:
        return off_km, np.nan, np.nan
    turn = np.arctan2(off_km[:, 0], off_km[:, 1]) - np.radians(events["relative_azimuth_deg"])
    per_km = np.hypot(np.cos(turn) / events["relative_major_km"], np.sin(turn) / events["relative_minor_km"])
    in_depth = np.abs(off_km[:, 2]) <= events["relative_depth_error_km"]
    return off_km, (np.hypot(*off_km[:, :2].T) * per_km <= 1).mean(), in_depth.mean()
