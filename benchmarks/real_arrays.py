"""Real records, located with and without their array.

python -m benchmarks.real_arrays

The Unalaska records are real, but there are no network picks for them: that network is synthetic.
"""

import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

import arrayloc
from arrayloc.data.geodesy import distance_azimuth
from benchmarks.cases import DATA
from tests.synthetic import WGS84, moved

QUIET = {"report": {"max_events": 0}}


def judged(events: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """Each event's distance from its reference, whether its ellipse holds that, and the semi-major axis."""
    places = (table[name].to_numpy() for table in (events, reference) for name in ("longitude", "latitude"))
    azimuth_deg, _, distance_m = WGS84.inv(*np.broadcast_arrays(*places))
    turn = np.radians(azimuth_deg - events["ellipse_azimuth_deg"])
    per_km = np.hypot(np.cos(turn) / events["ellipse_major_km"], np.sin(turn) / events["ellipse_minor_km"])
    off_km = distance_m / 1000
    return pd.DataFrame(
        {"off_km": off_km, "held": off_km * per_km <= 1, "major_km": events["ellipse_major_km"]}
    )


def blackrock(data: Path = DATA, step: int = 1) -> list[pd.DataFrame]:
    """Without and with the array: each 4 to 6 stations that are neighbours in azimuth, and thin sets."""
    folder = data / "waveforms/blackrock_2019"
    picks, stations, reference = (
        pd.read_csv(folder / f"{name}.csv") for name in ("picks", "stations", "reference")
    )
    sites = stations.set_index("station").loc[picks["station"]]
    source = reference["latitude"][0], reference["longitude"][0]
    order = np.argsort(np.asarray(distance_azimuth(*source, sites["latitude"], sites["longitude"])[1]))
    subsets = [np.roll(order, -first)[:count] for count in (4, 5, 6) for first in range(len(order))]
    subsets += [list(each) for each in combinations(order, 4)][::30]
    picks = pd.concat(picks.iloc[rows].assign(event_id=n) for n, rows in enumerate(subsets[::step]))
    # The subsets are no catalogue: each is one event, seen by other stations.
    settings = QUIET | {"location": {"learn_from_catalogue": False}, "picking": {"add": "off"}}
    given = {"model": folder / "model.csv", "settings": settings}
    records = {"waveforms": obspy.read(folder / "waveforms/forge.mseed"), "arrays": "FG*"}
    return [
        judged(arrayloc.locate(picks, stations, **given, **more).events, reference) for more in ({}, records)
    ]


def unalaska(data: Path = DATA, seed: int = 0) -> list[pd.DataFrame]:
    """Without the array, with it, and with it calibrated on the other events.

    Each event has six synthetic stations at 100–400 km, within 60° of azimuth on a side drawn at random.
    Their P times are ak135's, with errors of 0.15 s and of 2 % in each path's velocity.
    """
    folder, random = data / "waveforms/unalaska_pom", np.random.default_rng(seed)
    origins, elements = pd.read_csv(folder / "reference.csv"), pd.read_csv(folder / "stations.csv")
    picks, stations = [], [elements]
    for event in origins.itertuples():
        distance_km, codes = random.uniform(100, 400, 6), [f"SYN{event.Index}-{n}" for n in range(6)]
        places = moved(
            event.latitude, event.longitude, random.uniform(0, 360) + np.linspace(0, 60, 6), distance_km
        )
        time_s = np.ravel(arrayloc.travel_time("P", distance_km, max(event.depth_km, 0), model="ak135"))
        time = pd.Timestamp(event.time) + pd.to_timedelta(
            random.normal(time_s, np.hypot(0.15, 0.02 * time_s)), "s"
        )
        picks.append(pd.DataFrame({"event_id": event.event_id, "station": codes, "phase": "P", "time": time}))
        stations.append(
            pd.DataFrame({"station": codes, "latitude": places[0], "longitude": places[1], "elevation_m": 0})
        )
    settings = QUIET | {"location": {"learn_from_catalogue": False}, "picking": {"add": "off"}}
    records = {"waveforms": folder / "waveforms", "arrays": "POM*"}
    with tempfile.TemporaryDirectory() as scratch:
        tables = Path(scratch, "tables.h5")
        arrayloc.refit(None, elements, origins=origins, model="ak135", out=tables, **records)
        runs = ({"model": "ak135"}, {"model": "ak135", **records}, {"tables": tables, **records})
        found = [
            arrayloc.locate(pd.concat(picks), pd.concat(stations), settings=settings, **more) for more in runs
        ]
    return [judged(result.events, origins) for result in found]


def print_rows(case: str, titles: tuple[str, ...], runs: list[pd.DataFrame]) -> None:
    """Errors are over the events that every run located."""
    in_all = np.all([run["off_km"].notna() for run in runs], axis=0)
    for title, run in zip(titles, runs, strict=True):
        own = run[in_all]
        print(
            f"| {case} | {title} | {run['off_km'].count()}/{len(run)} | {own['off_km'].mean():.1f} |"
            f" {own['off_km'].median():.1f} | {own['held'].sum()}/{len(own)} |"
            f" {own['major_km'].median():.1f} |",
            flush=True,
        )


def main() -> None:
    print("| Case | Array | Located | Mean, km | Median, km | In ellipse | Semi-major, km |")
    print("|---" * 7 + "|")
    print_rows("Black Rock", ("none", "not calibrated"), blackrock())
    print_rows("Unalaska", ("none", "not calibrated", "calibrated"), unalaska())


if __name__ == "__main__":
    main()
