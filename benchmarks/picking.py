"""Score `arrayloc.pick` against networks' own picks, and locate the 2017 North Korean test from its picks.

python -m benchmarks.picking
"""

from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from pyproj import Geod

import arrayloc
from benchmarks.cases import DATA

SETS = ("nz_alpine_2013", "geonet_2014p611252", "corinth_2010", "nnsn_seisan")
TUNED_ON = ("AF", "CL")  # network codes; the picker's constants were chosen on these alone
MAINSHOCKS = (("magna_2020", 1.0), ("magna_2020", 0.3), ("magna_2020", 0.1), ("ridgecrest_m71", 1.0))
TEST_SITE = (41.295, 129.078, pd.Timestamp("2017-09-03T03:30:01.6Z"))
WGS84 = Geod(ellps="WGS84")


def reference_records(folder: Path) -> pd.DataFrame:
    records = pd.read_csv(folder / "derived/records.csv", parse_dates=["origin_time", "p_time", "s_time"])
    # GeoNet's event comes with no origin time.
    from_p = records["p_time"] - pd.to_timedelta(
        np.hypot(records["dist_km"], records["ev_depth_km"]) / 5.8, "s"
    )
    if records["origin_time"].isna().all():
        records["origin_time"] = from_p.median()
    return records.rename(columns={"event": "event_id"})


def scored(folder: Path, with_p: bool, rough: bool, early_s: float = 0) -> pd.DataFrame:
    """The reference records, with the error and stated uncertainty of each pick; NaN where declined."""
    records = reference_records(folder)
    stations = records.rename(columns={"st_lat": "latitude", "st_lon": "longitude"}).drop_duplicates(
        "station"
    )
    names = {"origin_time": "time", "ev_lat": "latitude", "ev_lon": "longitude", "ev_depth_km": "depth_km"}
    origins = records.rename(columns=names).drop_duplicates("event_id")
    origins["time"] -= pd.Timedelta(seconds=early_s)
    if rough:
        random, n = np.random.default_rng(0), len(origins)
        origins["longitude"], origins["latitude"], _ = WGS84.fwd(
            origins["longitude"], origins["latitude"], random.uniform(0, 360, n), np.full(n, 20e3)
        )
        origins["time"] += pd.to_timedelta(random.choice([-3, 3], n), "s")
    given = records.dropna(subset="p_time").assign(phase="P").rename(columns={"p_time": "time"})
    files = [folder / name for name in records["waveform"].unique()]
    picks = arrayloc.pick(files, stations, origins, picks=given if with_p else None).picks
    for phase in "ps":
        own = picks[(picks["phase"] == phase.upper()) & (picks["source"] == "waveform")]
        own = records[["event_id", "station"]].merge(own, how="left")
        records[f"{phase}_error_s"] = (own["time"] - records[f"{phase}_time"]).dt.total_seconds()
        records[f"{phase}_sigma_s"] = own["uncertainty_s"]
    return records


def mainshock(folder: Path, clipped_at: float = 1.0) -> pd.DataFrame:
    """As `scored`, for one large event's S picks. Each trace is cut off at this share of its peak."""
    stream = obspy.read(folder / "waveforms/*").detrend("demean")
    for trace in stream:
        limit = clipped_at * np.abs(trace.data).max()
        trace.data = trace.data.clip(-limit, limit)
    stations, origin = (pd.read_csv(folder / f"{name}.csv") for name in ("stations", "reference"))
    picks = arrayloc.pick(stream, stations, origin, model=folder / "model.csv").picks.query("phase == 'S'")
    given = pd.read_csv(folder / "picks.csv", parse_dates=["time"]).query("phase == 'S'")
    records = (
        given[["station", "time"]].rename(columns={"time": "s_time"}).merge(stations).merge(picks, how="left")
    )
    source = (np.full(len(records), origin[name].item()) for name in ("longitude", "latitude"))
    return records.assign(
        dist_km=WGS84.inv(*source, records["longitude"], records["latitude"])[2] / 1000,
        s_error_s=(records["time"] - records["s_time"]).dt.total_seconds(),
        s_sigma_s=records["uncertainty_s"],
    )


def summary(records: pd.DataFrame, phase: str) -> dict[str, float]:
    records = records.dropna(subset=f"{phase}_time")
    error_s = records[f"{phase}_error_s"].abs()
    sigmas, missed_s = (error_s / records[f"{phase}_sigma_s"]).dropna(), error_s.fillna(np.inf)
    return {
        "records": len(records),
        "declined": error_s.isna().sum(),
        "median s": missed_s.median(),
        "median of read s": error_s.median(),
        "within 0.2 s": (missed_s <= 0.2).mean(),
        "beyond 20 km s": missed_s[records["dist_km"] > 20].median(),
        "in 1 sigma": (sigmas <= 1).mean(),
        "in 2 sigma": (sigmas <= 2).mean(),
    }


def nuclear_test(folder: Path, azimuth_deg: float, late_s: float) -> dict[str, float]:
    """Pick and locate from a trial origin 20 km off. `of ellipse` is under 1 when the site lies inside."""
    latitude, longitude, time = TEST_SITE
    east, north, _ = WGS84.fwd(longitude, latitude, azimuth_deg, 20e3)
    trial = {"time": time + pd.Timedelta(seconds=late_s), "latitude": north, "longitude": east, "depth_km": 0}
    stations = folder / "derived/stations.csv"
    picks = arrayloc.pick(folder / "network", stations, pd.DataFrame([{"event_id": "test", **trial}])).picks
    event = arrayloc.locate(picks, stations).events.iloc[0]
    towards_deg, _, off_m = WGS84.inv(event["longitude"], event["latitude"], longitude, latitude)
    turn = np.radians(towards_deg - event["ellipse_azimuth_deg"])
    share = np.hypot(np.cos(turn) / event["ellipse_major_km"], np.sin(turn) / event["ellipse_minor_km"])
    return {"picks": len(picks), "error km": off_m / 1000, "of ellipse": share * off_m / 1000}


def main() -> None:
    rows = {}
    for name, with_p, rough in (("P given", True, False), ("no picks", False, False), ("rough", False, True)):
        records = pd.concat([scored(DATA / "waveforms" / one, with_p, rough) for one in SETS])
        tuned = records["trace_ids"].str[:2].isin(TUNED_ON)
        for part, chosen in (("all", records), ("tuned on", records[tuned]), ("held out", records[~tuned])):
            rows["S", name, part] = summary(chosen, "s")
        if not with_p:
            alpine = records["event_id"].str.endswith("201309")
            rows["P", name, "Alpine Fault"] = summary(records[alpine], "p")
            rows["P", name, "elsewhere"] = summary(records[~alpine], "p")
    for name, clipped_at in MAINSHOCKS:
        records = mainshock(DATA / "waveforms" / name, clipped_at)
        rows["S", name, f"to {clipped_at:.0%} of peak"] = summary(records, "s")
    print(pd.DataFrame(rows).T.round(3).to_string())
    noise = scored(DATA / "waveforms" / SETS[0], with_p=False, rough=False, early_s=28)
    print(
        "Share picked on the noise before the events:",
        noise[["p_sigma_s", "s_sigma_s"]].notna().mean().round(3).tolist(),
    )
    trials = ((0, 3), (90, -3), (180, 3), (270, -3))
    located = {trial: nuclear_test(DATA / "waveforms/dprk2017", *trial) for trial in trials}
    print(pd.DataFrame(located).T.rename_axis(["azimuth", "late s"]).round(2).to_string())


if __name__ == "__main__":
    main()
