"""Time and peak memory for one synthetic event, as its picks grow from 1,000 to 50,000.

python -m benchmarks.large_event [N_PICKS ...]

Each size runs in a process of its own. Its time is the least of three, in CPU seconds. Not for Windows.
"""

import multiprocessing
import resource
import sys
import time

import numpy as np
import pandas as pd
from pyproj import Geod

import arrayloc

LATITUDE, LONGITUDE, DEPTH_KM, VP_KM_S, VS_KM_S = 36.0, 104.0, 10.0, 6.0, 3.5


def synthetic_event(n_picks: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """P and S at stations within 80 km, in a half-space, in no order."""
    rng, n = np.random.default_rng(0), n_picks // 2
    distance_km = 80 * np.sqrt(rng.random(n))
    start = np.full(n, LONGITUDE), np.full(n, LATITUDE)
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(*start, 360 * rng.random(n), 1000 * distance_km)
    codes = [f"S{i}" for i in range(n)]
    stations = pd.DataFrame(
        {"station": codes, "latitude": latitude, "longitude": longitude, "elevation_m": 0}
    )
    seconds = np.outer([1 / VP_KM_S, 1 / VS_KM_S], np.hypot(distance_km, DEPTH_KM)).ravel()
    times = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(rng.normal(seconds, 0.05), "s")
    picks = pd.DataFrame({"station": codes * 2, "phase": np.repeat(["P", "S"], n), "time": times})
    return picks.sample(frac=1, random_state=0).assign(event_id="synthetic"), stations


def measure(n_picks: int) -> tuple[float, float, float]:
    """CPU seconds, peak memory in GB, and the epicentre's error in km."""
    model = pd.DataFrame({"depth_km": [0.0, 40.0], "vp": [VP_KM_S, 8.0], "vs": [VS_KM_S, 4.6]})
    picks, stations = synthetic_event(n_picks)
    times_s = []
    for _ in range(3):
        began = time.process_time()
        event = arrayloc.locate(picks, stations, model=model, settings={"threads": 1}).events.iloc[0]
        times_s.append(time.process_time() - began)
    peak_gb = (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )
    return (
        min(times_s),
        peak_gb,
        Geod(ellps="WGS84").inv(LONGITUDE, LATITUDE, event.longitude, event.latitude)[2] / 1000,
    )


def main() -> None:
    sizes = [int(each) for each in sys.argv[1:]] or [1000, 10_000, 50_000]
    print(
        "| Picks | Seconds | Against the first | Peak memory, GB | Epicentre off, km |\n|---|---|---|---|---|"
    )
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        pool.apply(measure, (100,))  # fills the caches
        found = pool.map(measure, sizes, chunksize=1)
    for n_picks, (seconds, peak_gb, off_km) in zip(sizes, found, strict=True):
        print(
            f"| {n_picks:,} | {seconds:.2f} | {seconds / found[0][0]:.1f} × | {peak_gb:.2f} | {off_km:.3f} |"
        )


if __name__ == "__main__":
    main()
