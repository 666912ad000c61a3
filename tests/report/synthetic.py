"""Small synthetic results. Their numbers are made up to look right, and come from no locator."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import Geod

from arrayloc.data.descriptions import description_columns
from arrayloc.data.evidence import (
    ArrayReading,
    Checks,
    EventDetail,
    PtdDepth,
    RefitCurve,
    RefitSummary,
    Relocation,
    SgReading,
)
from arrayloc.data.readings import Bearing, Onset, RotatedRecord
from arrayloc.result import Result
from arrayloc.settings import Settings

WGS84 = Geod(ellps="WGS84")
ORIGIN = pd.Timestamp("2020-01-02T03:04:05.678Z")
STAGES = ("first location", "all picks", "local refit", "Sg", "depth", "array")


def moved(latitude, longitude, azimuth_deg, distance_km):
    start = np.array(np.broadcast_arrays(longitude, latitude, azimuth_deg, distance_km), dtype=float)
    east, north, _ = WGS84.fwd(*start[:3], start[3] * 1000)
    return north, east


def synthetic_result(
    latitude=36.2, longitude=82.5, reach_km=1100.0, n_events=1, event_id="one", prefix="S", full=True
):
    """A catalogue whose first event is shown in full; with `full`, every stage has left its evidence."""
    random = np.random.default_rng(1)
    azimuth_deg = np.arange(20) * 137.5 % 360
    distance_km = np.linspace(0.05, 1, 20) * reach_km
    codes = [f"{prefix}{i:02d}" for i in range(20)]
    north, east = moved(latitude, longitude, azimuth_deg, distance_km)
    stations = pd.DataFrame({"station": codes, "latitude": north, "longitude": east, "elevation_m": 0.0})

    ids = [event_id, *(f"e{i}" for i in range(1, n_events))]
    offset_km = np.r_[0, random.normal(0, reach_km / 15, n_events - 1)]
    north, east = moved(latitude, longitude, random.normal(60, 12, n_events), offset_km)
    events = pd.DataFrame({"event_id": ids, "latitude": north, "longitude": east}).assign(
        status="located",
        time=ORIGIN,
        depth_km=np.r_[12.3, random.uniform(2, 25, n_events - 1)],
        rms_s=0.31,
        gap_deg=32.0,
        secondary_gap_deg=52.0,
        nearest_station_km=distance_km[0],
        n_stations=18,
        n_phases=18,
        ellipse_major_km=3.0,
        ellipse_minor_km=1.2,
        ellipse_azimuth_deg=35.0,
        depth_error_km=1.5,
        time_error_s=0.2,
        depth_method="ptd",
        total_error_km=2.5,
        note="",
        **description_columns(None, n_events),
    )
    picks = pd.DataFrame({"station": codes, "distance_km": distance_km, "azimuth_deg": azimuth_deg}).assign(
        input_phase="P",
        phase=["Pg", "Pn", "Sn", "Pn"] * 5,
        time=ORIGIN + pd.to_timedelta(distance_km / 7, "s"),
        source="bulletin",
        used=np.arange(20) % 10 != 7,
    )
    picks = picks.assign(weight=picks.used * 1.0, reason=np.where(picks.used, "", "residual too large"))
    arrivals = pd.DataFrame({"event_id": ids}).merge(picks, how="cross")
    arrivals["residual_s"] = random.normal(0, 0.3, len(arrivals)) + 9 * ~arrivals.used

    north, east = moved(latitude, longitude, [300, 320, 20, 40, 40, 0], [6, 4, 2, 1, 1, 0])
    stages = events.iloc[[0] * len(STAGES)].assign(
        stage=STAGES, latitude=north, longitude=east, ellipse_major_km=[6, 5, 4, 3.5, 3.4, 3], shift_km=1.0
    )
    detail = _detail(latitude, longitude, arrivals.head(20), prefix, random) if full else EventDetail()
    notes = dict.fromkeys(STAGES, "done") | {"station terms": "skipped: no history was given"}
    return Result(
        events,
        arrivals,
        stages,
        stations,
        Settings(),
        notes,
        [],
        {event_id: detail},
        {"title": "Synthetic test"},
    )


def events_on_plane(strike_deg, dip_deg, n_events=120, size_km=(4, 2, 0.02), centre=(36.2, 82.5), seed=0):
    """`size_km` is the half length, the half width, and the standard deviation off the plane."""
    random = np.random.default_rng(seed)
    along_km, down_km = (random.uniform(-km, km, n_events) for km in size_km[:2])
    off_km, dip = random.normal(0, size_km[2], n_events), np.radians(dip_deg)
    right_km = down_km * np.cos(dip) + off_km * np.sin(dip)
    turn_deg = np.degrees(np.arctan2(right_km, along_km))
    north, east = moved(*centre, strike_deg + turn_deg, np.hypot(along_km, right_km))
    depth_km = 8 + down_km * np.sin(dip) - off_km * np.cos(dip)
    return pd.DataFrame({"latitude": north, "longitude": east, "depth_km": depth_km}).assign(
        relative_major_km=0.04,
        relative_minor_km=0.02,
        relative_azimuth_deg=10.0,
        relative_depth_error_km=0.07,
    )


def synthetic_relocation(n_events=120):
    """On a plane of strike 150° and dip 60°. The last 3 events have no neighbours; 5 are cluster 2."""
    result, random = synthetic_result(reach_km=60, n_events=n_events, full=False), np.random.default_rng(2)
    n_main = n_events - 8
    places = events_on_plane(150, 60, n_events)
    places.loc[n_main + 5 :, places.columns.str.startswith("relative")] = np.nan
    events = result.events.assign(
        **places,
        time=ORIGIN + pd.to_timedelta(np.arange(n_events) ** 2, "min"),
        cluster=pd.array([1] * n_main + [2] * 5 + [None] * 3, "Int64"),
        n_pairs=[4] * (n_main + 5) + [0] * 3,
    )
    shift_km = 0.5 * events["cluster"].notna()
    north, east = moved(events.latitude, events.longitude, random.uniform(0, 360, n_events), shift_km)
    start = events.assign(stage="start", latitude=north, longitude=east, depth_km=events.depth_km + shift_km)
    stages = pd.concat(
        [start.assign(stage="first location", depth_km=30.0), start, events.assign(stage="relocated")]
    )
    links = pd.DataFrame({"first": np.arange(n_main - 2), "second": np.arange(2, n_main), "n_times": 9})
    links = links.assign(
        is_correlation=links["first"] % 3 == 0, separation_km=random.uniform(0, 2, len(links))
    )
    is_correlation, sign = np.arange(400) < 100, random.choice([-1, 1], 400)
    residuals = pd.DataFrame({"is_correlation": is_correlation, "is_shear": np.arange(400) % 2 == 0}).assign(
        separation_km=random.uniform(0, 2, 400),
        before_s=sign * np.where(is_correlation, 0.02, 0.08),
        after_s=sign * np.where(is_correlation, 0.003, 0.03),
    )
    stages = stages.reindex(columns=result.stages.columns).reset_index(drop=True)
    return replace(
        result, events=events, stages=stages, stage_notes={}, _relocation=Relocation(links, residuals)
    )


def _detail(latitude, longitude, picks, prefix, random):
    residuals = pd.concat(
        [picks.assign(stage="all picks", residual_s=picks.residual_s * 2), picks.assign(stage="local refit")]
    )
    curves = []
    for phase, km, delay_s, before, after in (
        ("Pg", (20, 250), 0, 6.1, 5.96),
        ("Pn", (250, 1100), 8, 8.1, 8.2),
    ):
        x, at = np.linspace(*km, 50), random.uniform(*km, 200)
        times_s = delay_s + at / after + random.normal(0, 0.3, 200)
        curves.append(
            RefitCurve(phase, x, delay_s + x / before, delay_s + x / after, at, times_s, before, after)
        )
    refit = RefitSummary(latitude, longitude, 1, 10, 40, 400, 0.9, 0.5, True, tuple(curves))

    time_s = np.arange(-5, 20, 0.02)
    z, r, t = (
        p * _pulse(time_s) + s * _pulse(time_s - 6.5) + random.normal(0, 0.02, len(time_s))
        for p, s in ((1, 0.5), (0.7, 1.2), (0.05, 2))
    )
    p_ns = ORIGIN.value + 9 * 10**9
    record = RotatedRecord(p_ns - 5 * 10**9, 50, 180, z, r, t)
    sg = SgReading(
        f"{prefix}00", 55, record, p_ns, p_ns + 6_900_000_000, Onset(p_ns + 6_500_000_000, 0.08, 9), ""
    )

    north, east = moved(latitude, longitude, random.uniform(0, 360, 20), random.uniform(0, 1, 20))
    cloud = pd.DataFrame({"station": picks.station, "latitude": north, "longitude": east, "shift_km": 0.4})
    km = np.arange(-5.0, 6)
    rms_s = np.sqrt(0.09 + 0.01 * (km - 1) ** 2 + 0.004 * km[:, None] ** 2)
    return EventDetail(
        residuals,
        refit,
        [sg],
        [_array(latitude, longitude, prefix, random)],
        PtdDepth(12.3, 2.0, random.normal(12.3, 2, 60), True),
        Checks(cloud, km, km, rms_s, 1, 0, 1, 1.5, 2.5),
    )


def _array(latitude, longitude, prefix, random):
    east, north, towards_deg = WGS84.fwd(longitude, latitude, 290, 320e3)
    measured_deg = (towards_deg + 0.3) % 360
    angle, radius_km = (
        np.radians([0, 0, 120, 240, 30, 90, 150, 210, 270, 330]),
        np.r_[0, [0.6] * 3, [1.5] * 6],
    )
    delay_s = -radius_km * np.cos(np.radians(measured_deg) - angle) / 8
    time_s, scan_deg = np.arange(-1, 5, 0.02), np.arange(0, 360, 0.25)
    misfit_s = np.hypot(0.004, 0.2 * np.sin(np.radians(scan_deg - measured_deg) / 2))
    bearing = Bearing(
        *(measured_deg, 0.4, 0.125, 0.002, 0.9, measured_deg, measured_deg, north, east, 3.0),
        *(ORIGIN.value, 4.0, (1.0, 4.0), tuple(f"{prefix}A{i}" for i in range(10))),
        *(radius_km * np.sin(angle), radius_km * np.cos(angle), delay_s),
        _pulse(time_s - 0.5 - delay_s[:, None]) + random.normal(0, 0.03, (10, len(time_s))),
        *(time_s, scan_deg, misfit_s, np.exp(-60 * misfit_s**2)),
    )
    return ArrayReading(f"{prefix}A*", "Pn", bearing, 320, towards_deg % 360, 0.3, 2.0, True, "")


def _pulse(time_s):
    after_s = time_s.clip(0)
    return np.sin(2 * np.pi * 2.5 * after_s) * np.exp(-after_s / 1.2)
