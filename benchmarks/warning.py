"""Replay real catalogues on their first four P picks, as Li and others did for Fujian; and time an update.

python -m benchmarks.warning [accuracy] [outside] [faults] [speed]
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

import arrayloc
from arrayloc.data.geodesy import displaced, distance_azimuth
from benchmarks.cases import DATA

CASES = ("ridgecrest", "gansu")
METHODS = ("tnow", "four-station", "combined")
HEADING = (
    "| Case | Method | Events | Failed, % | < 10 km, % | < 30 km, % | < 100 km, % | Median, km |"
    " In ellipse, % | Semi-major, km |\n" + "|---" * 10 + "|"
)


def p_picks(case: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    stations = pd.read_csv(DATA / "cases" / case / "stations.csv")
    picks = pd.read_csv(DATA / "cases" / case / "picks.csv", dtype={"event_id": str}, parse_dates=["time"])
    return picks[picks["phase"].str.startswith("P") & picks["station"].isin(stations["station"])], stations


def replayed(
    case: str, picks: pd.DataFrame, stations: pd.DataFrame, method: str, first: int = 4
) -> pd.DataFrame:
    """Every update of the events with `first` triggers, set against the reference."""
    folder = DATA / "cases" / case
    updates = arrayloc.warn(picks, stations, model=folder / "model.csv", method=method, first=first).stages
    updates = updates[updates.groupby("event_id")["n_triggers"].transform("max") == first]
    truth = pd.read_csv(folder / "reference.csv", dtype={"event_id": str}, index_col="event_id")
    truth = truth.loc[updates["event_id"], ["latitude", "longitude"]].to_numpy()
    error_km, azimuth_deg = distance_azimuth(updates["latitude"], updates["longitude"], *truth.T)
    turn = np.radians(azimuth_deg - updates["ellipse_azimuth_deg"])
    reach = np.hypot(np.cos(turn) / updates["ellipse_major_km"], np.sin(turn) / updates["ellipse_minor_km"])
    return updates.assign(
        error_km=np.nan_to_num(error_km, nan=np.inf),
        covered=error_km * reach <= 1,
        inside=Delaunay(stations[["latitude", "longitude"]]).find_simplex(truth) >= 0,
    )


def row(case: str, method: str, updates: pd.DataFrame, n_triggers: int = 4) -> None:
    last = updates[updates["n_triggers"] == n_triggers]
    if last.empty:
        return
    error_km, placed = last["error_km"], last["latitude"].notna()
    figures = (
        100 * (~placed).mean(),
        *(100 * (error_km < limit_km).mean() for limit_km in (10, 30, 100)),
        error_km.median(),
        100 * last["covered"][placed].mean(),
        last["ellipse_major_km"].median(),
    )
    print(f"| {case} | {method} | {len(last)} | " + " | ".join(f"{value:.1f}" for value in figures) + " |")


def accuracy() -> None:
    print(HEADING)
    for case in CASES:
        for method in METHODS:
            updates = replayed(case, *p_picks(case), method)
            row(case, method, updates)
            if not updates["inside"].all():
                row(f"{case}, inside", method, updates[updates["inside"]])
                row(f"{case}, outside", method, updates[~updates["inside"]])
        for n_triggers in (1, 2, 3):
            row(case, f"combined, at trigger {n_triggers}", updates, n_triggers)


def outside() -> None:
    """Few of these events lie outside their networks, so keep only the stations well east of most."""
    print(HEADING)
    for case in CASES:
        picks, stations = p_picks(case)
        edge_deg = pd.read_csv(DATA / "cases" / case / "reference.csv")["longitude"].median() + 0.3
        stations = stations[stations["longitude"] > edge_deg]
        for method in METHODS:
            updates = replayed(case, picks[picks["station"].isin(stations["station"])], stations, method)
            row(f"{case}, outside its eastern stations", method, updates[~updates["inside"]])


def faults() -> None:
    """A fifth of the stations dead, in three draws; then a false trigger in every event."""
    print(HEADING)
    for case in CASES:
        picks, stations = p_picks(case)
        dead = [stations["station"].sample(frac=0.2, random_state=seed) for seed in range(3)]
        for method in METHODS:
            runs = [replayed(case, picks[~picks["station"].isin(codes)], stations, method) for codes in dead]
            row(f"{case}, a fifth dead", method, pd.concat(runs))
        # One of each event's first eight stations fires 1 to 5 s before the first true onset.
        ordered = picks.sort_values("time")
        false = ordered.groupby("event_id").head(8).groupby("event_id").sample(random_state=0)
        early = pd.to_timedelta(np.random.default_rng(0).uniform(1, 5, len(false)), unit="s")
        false["time"] = false["event_id"].map(ordered.groupby("event_id")["time"].min()) - early
        for method, first in (("tnow", 4), ("four-station", 4), ("combined", 4), ("combined", 6)):
            updates = replayed(case, pd.concat([picks, false]), stations, method, first)
            row(f"{case}, a false trigger", f"{method}, {first} triggers", updates, first)


def speed() -> None:
    """Synthetic networks with a station to every 900 km², through the public tracker."""
    print("| Stations | Method | Median, ms | 99th percentile, ms |\n|---|---|---|---|")
    for n_stations in (100, 2000):
        random = np.random.default_rng(0)
        half_km = 15 * np.sqrt(n_stations)
        latitude, longitude = displaced(30, 105, *random.uniform(-half_km, half_km, (2, n_stations)))
        codes = [f"S{i}" for i in range(n_stations)]
        stations = pd.DataFrame({"station": codes, "latitude": latitude, "longitude": longitude})
        for method in METHODS:
            tracker, spent_ms = arrayloc.Tracker(stations, method=method), []
            for hour in range(30):
                source = displaced(30, 105, *random.uniform(-half_km, half_km, 2))
                travel_s = np.hypot(distance_azimuth(*source, latitude, longitude)[0], 10) / 5.8
                for i in np.argsort(travel_s)[:10]:
                    onset = pd.Timestamp("2024-01-01T00:00Z") + pd.Timedelta(
                        seconds=3600 * hour + travel_s[i]
                    )
                    text, start = onset.isoformat(), time.process_time()
                    tracker.trigger(codes[i], text)
                    spent_ms.append(1000 * (time.process_time() - start))
            print(
                f"| {n_stations} | {method} | {np.median(spent_ms):.1f} | {np.quantile(spent_ms, 0.99):.1f} |"
            )


if __name__ == "__main__":
    for part in (accuracy, outside, faults, speed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
