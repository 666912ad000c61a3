"""Synthetic events in crusts that differ from the model, each with an Earth and a network of its own."""

import numpy as np
import pandas as pd

import arrayloc
from arrayloc.demo.earth import CORRELATION_LENGTH_KM, SmoothField
from tests.synthetic import CRUST, ORIGIN, WGS84, direct_s, head_s, moved

# One sigma of: Vp and Vp/Vs as shares, the Moho in km, lateral velocity as a share, station delay in s.
CRUSTS = {
    "layered and lateral": (0.02, 0.01, 3.0, 0.015, 0.05),
    "layered only": (0.03, 0.015, 4.0, 0.0, 0.0),
    "lateral only": (0.0, 0.0, 0.0, 0.03, 0.0),
    "station delays only": (0.0, 0.0, 0.0, 0.0, 0.15),
}
LATERAL_LENGTH = 0.27  # of the network's radius
PICK_ERROR_S = {"P": 0.05, "S": 0.1}


def catalogue(crust, n_stations, n_events, seed, radius_km=150.0):
    """Picks, stations and true sources. Sources lie in the inner third of the network's radius."""
    vp_share, ratio_share, moho_km, lateral_share, delay_s = CRUSTS[crust]
    random = np.random.default_rng(seed)
    picks, stations, sources = [], [], []
    for event in range(n_events):
        radii_km = np.append(radius_km / 3, np.full(n_stations, radius_km)) * np.sqrt(
            random.random(n_stations + 1)
        )
        azimuth = random.uniform(0, 2 * np.pi, n_stations + 1)
        latitude, longitude = moved(35, 100, np.degrees(azimuth), radii_km)
        depth_km = random.uniform(2, 22)
        start = np.full(n_stations, longitude[0]), np.full(n_stations, latitude[0])
        distance_km = WGS84.inv(*start, longitude[1:], latitude[1:])[2] / 1000
        places = np.column_stack([np.sin(azimuth), np.cos(azimuth)]) * radii_km[:, None]
        places *= CORRELATION_LENGTH_KM / (LATERAL_LENGTH * radius_km)
        slower = 1 - SmoothField(random, lateral_share).mean_between(places[:1], places[1:])
        vp = CRUST["vp"].to_numpy() * (1 + random.normal(0, [vp_share, vp_share / 2]))
        vs = CRUST["vs"].to_numpy() * vp / CRUST["vp"].to_numpy() * (1 + random.normal(0, ratio_share))
        moho, delays_s = 40 + random.normal(0, moho_km), random.normal(0, delay_s, n_stations)
        codes = [f"{event}-{number}" for number in range(n_stations)]
        for wave, (upper, lower) in (("P", vp), ("S", vs)):
            time_s = np.minimum(
                direct_s(distance_km, depth_km, upper), head_s(distance_km, depth_km, upper, lower, moho)
            )
            time_s = (
                time_s * slower + delays_s * vp[0] / upper + random.normal(0, PICK_ERROR_S[wave], n_stations)
            )
            picks += [(str(event), code, wave, seconds) for code, seconds in zip(codes, time_s, strict=True)]
        stations += zip(codes, latitude[1:], longitude[1:], strict=True)
        sources.append((latitude[0], longitude[0], depth_km))
    picks = pd.DataFrame(picks, columns=["event_id", "station", "phase", "time"])
    return (
        picks.assign(time=ORIGIN + pd.to_timedelta(picks["time"], unit="s")),
        pd.DataFrame(stations, columns=["station", "latitude", "longitude"]),
        pd.DataFrame(sources, columns=["latitude", "longitude", "depth_km"]),
    )


def figures(n_stations):
    picks, stations, sources = catalogue("layered and lateral", n_stations, 300, seed=77)
    events = arrayloc.locate(picks, stations, model=CRUST, settings={"report": {"max_events": 0}}).events
    return errors_against(sources, events)


def coverage(events, sources):
    """The shares of true sources inside the ellipse and inside the depth error."""
    found = errors_against(sources, events)
    return found["in_ellipse"], found["in_depth_error"]


def errors_against(sources, events):
    """Medians and shares, row by row. An event that was not located is infinitely far off."""
    azimuth_deg, _, distance_m = WGS84.inv(
        events["longitude"], events["latitude"], sources["longitude"], sources["latitude"]
    )
    turn = np.radians(azimuth_deg - events["ellipse_azimuth_deg"])
    radius = np.hypot(np.cos(turn) / events["ellipse_major_km"], np.sin(turn) / events["ellipse_minor_km"])
    down_km = (events["depth_km"] - sources["depth_km"]).abs()
    return {
        "epicentre_km": np.median(np.nan_to_num(distance_m / 1000, nan=np.inf)),
        "depth_km": down_km.fillna(np.inf).median(),
        "in_ellipse": (radius * distance_m / 1000 <= 1).mean(),
        "in_depth_error": (down_km <= events["depth_error_km"]).mean(),
        "ellipse_km": events["ellipse_major_km"].median(),
        "depth_error_km": events["depth_error_km"].median(),
    }
