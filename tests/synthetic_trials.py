"""Seeded synthetic events on networks of any size, with a share of their picks false."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import arrayloc
from tests.synthetic import CRUST, ORIGIN, WGS84, direct_s, head_s, moved


class Kind(NamedTuple):
    radius_km: float = 50.0  # of the network
    n_stations: tuple[int, int] = (6, 20)
    waves: str = "P"
    false_share: float = 0.0
    false_s: float = 5.0  # a false pick is anywhere within this of the true time
    depth_km: tuple[float, float] = (2.0, 20.0)
    reach: tuple[float, float] = (0.0, 0.6)  # the source's distance from the centre, in radii
    noise_s: float = 0.08
    elevation_m: tuple[float, float] = (0.0, 0.0)


KINDS = {
    "local": Kind(),
    "mine": Kind(0.3, false_s=0.1, depth_km=(0.6, 1.0), noise_s=0.001, elevation_m=(-1000, -600)),
    "geothermal": Kind(3, false_s=1, depth_km=(0.3, 3), noise_s=0.01, elevation_m=(200, 400)),
    "regional": Kind(300, false_s=20, noise_s=0.2),
    "continent": Kind(1500, false_s=60, noise_s=0.6),
    "outside": Kind(reach=(1.2, 3.0)),
    "slab": Kind(250, false_s=20, depth_km=(70, 600), reach=(0.0, 1.5), noise_s=0.15),
}


def first_arrivals_s(kind, wave, distance_km, depth_km, elevation_km):
    """Chords in the crust. Deep or far sources need a whole Earth, whose tables are tested against TauP."""
    if model_of(kind) is not CRUST:
        return arrayloc.travel_time(wave, distance_km, depth_km)
    upper, lower = CRUST[f"v{wave.lower()}"]
    head = head_s(distance_km, depth_km, upper, lower, elevation_km=elevation_km)
    return np.minimum(direct_s(distance_km, depth_km, upper, elevation_km), head)


def model_of(kind):
    return CRUST if kind.depth_km[1] < 40 and kind.radius_km < 500 else "ak135"


def trial(kind, n_events, seed):
    """Picks, stations and true sources. Each event has a network of its own."""
    random, picks, stations, sources = np.random.default_rng(seed), [], [], []
    for event in range(n_events):
        count = random.integers(kind.n_stations[0], kind.n_stations[1] + 1)
        radii = np.sqrt(np.append(random.uniform(*np.square(kind.reach)), random.random(count)))
        latitude, longitude = moved(35, 100, random.uniform(0, 360, count + 1), kind.radius_km * radii)
        depth_km, elevation_m = random.uniform(*kind.depth_km), random.uniform(*kind.elevation_m, count)
        start = np.full(count, longitude[0]), np.full(count, latitude[0])
        distance_km = WGS84.inv(*start, longitude[1:], latitude[1:])[2] / 1000
        codes = [f"{event}-{number}" for number in range(count)]
        for wave in kind.waves:
            time_s = first_arrivals_s(kind, wave, distance_km, depth_km, elevation_m / 1000)
            time_s = time_s + random.normal(0, kind.noise_s * (1.5 if wave == "S" else 1), count)
            time_s += (random.random(count) < kind.false_share) * random.uniform(-1, 1, count) * kind.false_s
            picks += [(str(event), code, wave, seconds) for code, seconds in zip(codes, time_s, strict=True)]
        stations += zip(codes, latitude[1:], longitude[1:], elevation_m, strict=True)
        sources.append((latitude[0], longitude[0], depth_km))
    picks = pd.DataFrame(picks, columns=["event_id", "station", "phase", "time"])
    return (
        picks.assign(time=ORIGIN + pd.to_timedelta(picks["time"], unit="s")),
        pd.DataFrame(stations, columns=["station", "latitude", "longitude", "elevation_m"]),
        pd.DataFrame(sources, columns=["latitude", "longitude", "depth_km"]),
    )


def located(kind, n_events, seed):
    """The events, with how far each is from its source: `off_km`, `off_ellipses` and `off_depth_km`."""
    picks, stations, sources = trial(kind, n_events, seed)
    events = arrayloc.locate(
        picks, stations, model=model_of(kind), settings={"report": {"max_events": 0}}
    ).events
    azimuth_deg, _, off_m = WGS84.inv(
        events["longitude"], events["latitude"], sources["longitude"], sources["latitude"]
    )
    turn = np.radians(azimuth_deg - events["ellipse_azimuth_deg"])
    per_km = np.hypot(np.cos(turn) / events["ellipse_major_km"], np.sin(turn) / events["ellipse_minor_km"])
    return events.assign(
        off_km=off_m / 1000,
        off_ellipses=per_km * off_m / 1000,
        off_depth_km=(events["depth_km"] - sources["depth_km"]).abs(),
        is_good=events["quality"].isin(["good", "excellent"]),
    )


def figures(kind):
    events = located(kind, 600, 0).dropna(subset="latitude")
    return {
        "epicentre_km": events["off_km"].median(),
        "depth_km": events["off_depth_km"].median(),
        "in_ellipse": (events["off_ellipses"] <= 1).mean(),
        "in_depth_error": (events["off_depth_km"] <= events["depth_error_km"]).mean(),
        "ellipse_km": events["ellipse_major_km"].median(),
        "depth_error_km": events["depth_error_km"].median(),
    }
