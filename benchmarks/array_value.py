"""What an array is worth: against the azimuthal gap, beside a good network, and once calibrated.

python -m benchmarks.array_value
"""

import tempfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

import arrayloc
from arrayloc.array.calibration import Arrivals
from arrayloc.array.history import ArrayHistory
from arrayloc.catalogue.bearings import waves_of
from arrayloc.data.bulletin import time_ns
from arrayloc.data.geodesy import distance_azimuth, turn_deg
from arrayloc.demo.earth import SmoothField
from arrayloc.io.store.tables_file import read_tables
from benchmarks.cases import DATA
from tests.synthetic import CRUST, ORIGIN, delayed, moved, picks_from, stations_round

GAPS_DEG = (60, 120, 180, 240, 300)
ARRAY_DISTANCE_KM = 150
NETWORKS = ((10, "PS"), (6, "P"))
BEARING_ERRORS_DEG = (5.0, 1.0, 0.3)


def gap_errors_km(gap_deg: float, n_stations: int, waves: str, count: int = 300) -> list[float]:
    """Median errors of synthetic events by the network alone, and then with each kind of bearing.

    The stations lie at 50–300 km, in a crust that differs from the model by 2 % in its layers and
    1.5 % lateral. The array lies side-on to the gap, where its bearing tells most.
    """
    random, picks, stations, arrays = np.random.default_rng(0), [], [], []
    for event in range(count):
        azimuth_deg, distance_km = (
            np.linspace(0, 360 - gap_deg, n_stations),
            random.uniform(50, 300, n_stations),
        )
        sites = stations_round(35, 100, azimuth_deg, distance_km)
        sites["station"] += f"-{event}"
        crust = CRUST * (1 + random.normal(0, 0.02, (2, 1)))
        times = picks_from(sites, 35, 100, random.uniform(4, 20), waves, 0.1, event, str(event), crust)
        angle = np.radians(azimuth_deg)
        places_km = np.column_stack([np.sin(angle), np.cos(angle)]) * distance_km[:, None]
        late_s = SmoothField(random, 0.015).mean_between(np.zeros((1, 2)), places_km).ravel() * distance_km
        picks.append(delayed(times, True, np.append(late_s / 6, late_s / 3.5)[: len(times)]))
        stations.append(sites)
        arrays.append(moved(35, 100, 90 - gap_deg / 2, ARRAY_DISTANCE_KM))
    ids = [str(event) for event in range(count)]
    sites = pd.DataFrame(np.array(arrays), columns=["latitude", "longitude"]).assign(
        station=ids, elevation_m=0.0
    )
    true_deg = distance_azimuth(sites["latitude"].to_numpy(), sites["longitude"].to_numpy(), 35, 100)[1]
    # The bearing alone is judged, so its time is given as good for nothing.
    time = ORIGIN + pd.Timedelta(seconds=ARRAY_DISTANCE_KM / 6)
    heard = pd.DataFrame({"event_id": ids, "station": ids, "phase": "P", "time": time, "uncertainty_s": 30.0})
    sigmas, medians_km = random.normal(size=count), []
    for error_deg in (None, *BEARING_ERRORS_DEG):
        bearings = error_deg and heard.assign(
            backazimuth_deg=(true_deg + sigmas * error_deg) % 360, backazimuth_error_deg=error_deg
        )
        settings = {"location": {"learn_from_catalogue": False}}
        events = arrayloc.locate(
            pd.concat([*picks, bearings]), pd.concat([*stations, sites]), model=CRUST, settings=settings
        ).events
        medians_km.append(np.nanmedian(distance_azimuth(35, 100, events["latitude"], events["longitude"])[0]))
    return medians_km


def with_ilar(correction: str, data: Path = DATA) -> arrayloc.Result:
    """The test of 2017, from Akaike onsets within 8 s of ak135's times on 28 verticals, and ILAR."""
    from obspy.signal.trigger import aic_simple

    folder, origin = data / "waveforms/dprk2017", obspy.UTCDateTime("2017-09-03T03:30:01.6")
    stations, picks = pd.read_csv(folder / "derived/stations.csv"), []
    for trace in obspy.read(folder / "network/*"):
        site = stations.set_index("station").loc[trace.stats.station]
        distance_km = float(distance_azimuth(41.295, 129.078, site["latitude"], site["longitude"])[0])
        due = origin + float(np.ravel(arrayloc.travel_time("P", distance_km, 0))[0])
        near = trace.detrend().filter("bandpass", freqmin=1, freqmax=6).slice(due - 8, due + 4)
        onset = near.stats.starttime + (aic_simple(near.data)[5:-5].argmin() + 5) * near.stats.delta
        picks.append((trace.stats.station, "P", str(onset)))
    return arrayloc.locate(
        pd.DataFrame(picks, columns=["station", "phase", "time"]),
        stations,
        waveforms=folder / "ILAR",
        arrays="IL*",
        settings={"array": {"correction": correction}},
    )


def spits(data: Path = DATA) -> dict[str, float]:
    """The earlier half of SPITS's readings goes through `refit`; the stored tables correct the later half."""
    readings = pd.read_csv(data / "calibration/spits.csv").sort_values("time", kind="stable")
    readings["event_id"] = readings.groupby(["event_latitude", "event_longitude"]).ngroup().astype(str)
    origins = readings.rename(columns=lambda name: name.replace("event_l", "l")).drop_duplicates("event_id")
    origins = origins[["event_id", "time", "latitude", "longitude"]].assign(depth_km=np.nan)
    stations = pd.DataFrame({"station": ["SPITS"], "latitude": 78.1777, "longitude": 16.37})
    earlier, later = readings[: len(readings) // 2], readings[len(readings) // 2 :]
    with tempfile.TemporaryDirectory() as folder:
        arrayloc.refit(earlier, stations, origins=origins, out=f"{folder}/spits.h5")
        history = ArrayHistory(read_tables(Path(folder, "spits.h5")).reference_events[0].bearings)
    before_deg = turn_deg(later["backazimuth_deg"], later["true_backazimuth_deg"]).to_numpy()
    after_deg, error_deg = before_deg.copy(), np.zeros(len(later))
    for wave, rows in later.groupby(waves_of(later["phase"])).indices.items():
        part = later.iloc[rows]
        arrivals = Arrivals(
            part["event_id"].to_numpy(),
            time_ns(pd.to_datetime(part["time"])),
            part["true_backazimuth_deg"].to_numpy(),
            part["distance_deg"].to_numpy() * 111.19,
        )
        bias_deg, error_deg[rows] = history.learnt("SPITS", wave).at(arrivals, np.nan, 6.0)
        after_deg[rows] = turn_deg(before_deg[rows], bias_deg)
    return {
        "before_deg": np.median(np.abs(before_deg)),
        "after_deg": np.median(np.abs(after_deg)),
        "within_one_sigma": np.mean(np.abs(after_deg) <= error_deg),
        "within_two_sigma": np.mean(np.abs(after_deg) <= 2 * error_deg),
    }


def main() -> None:
    print(f"| Network | Gap | Alone | {' | '.join(f'± {error:.1f}°' for error in BEARING_ERRORS_DEG)} |")
    print("|---|---|---|---|---|---|")
    for n_stations, waves in NETWORKS:
        for gap_deg in GAPS_DEG:
            cells = " | ".join(f"{km:.1f}" for km in gap_errors_km(gap_deg, n_stations, waves))
            print(f"| {n_stations} stations, {' and '.join(waves)} | {gap_deg}° | {cells} |")
    if not (DATA / "waveforms").is_dir():
        return
    print("\nSPITS:", ", ".join(f"{name} {value:.2f}" for name, value in spits().items()))
    for correction in ("weighted", "rotate"):
        result = with_ilar(correction)
        last = result.stages.iloc[-1]
        print(
            f"ILAR, {correction}: stage {last['stage']!r} moves {last['shift_km']:.3f} km.", *result.warnings
        )


if __name__ == "__main__":
    main()
