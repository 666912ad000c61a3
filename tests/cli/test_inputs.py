"""Locating from files that bring their own stations, zones and faults."""

from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import arrayloc
from arrayloc.io.derived import derived_stations, with_azimuths
from benchmarks.derived_stations import CASES, shifts_km
from tests.synthetic import CRUST, apart_km, network, picks_from

ISC_1967 = str(files("obspy") / "io/iaspei/tests/data/19670130012028.isf")


def test_one_table_in_beijing_time_holds_picks_and_stations(command):
    picks = picks_from(network(), 35, 100, 10)
    local = picks.assign(time=picks["time"].dt.tz_convert("Asia/Shanghai").dt.tz_localize(None))
    wide = network().join(local.pivot(index="station", columns="phase", values="time"), on="station")
    wide.rename(columns={"station": "台站", "latitude": "纬度", "longitude": "经度"}).to_excel("all.xlsx")
    ran = command(
        "locate", "all.xlsx", "--model=model.csv", "--timezone=+8", "--export=kml", "--no-report", "--out=out"
    )
    assert (ran.code, "zone +8" in ran.err, Path("out/events.kml").exists()) == (0, True, True)
    event = pd.read_csv("out/events.csv").iloc[0]
    assert apart_km(event, 35, 100) < 0.05
    assert 0 < (picks["time"].min() - pd.Timestamp(event["time"])).total_seconds() < 10


def test_an_unknown_export_or_no_stations_stops_the_run_at_once(command):
    assert "did you mean 'quakeml'" in command("locate", "picks.csv", "--export=quakml", "--out=out").err
    assert "--stations" in command("locate", "picks.csv", "--out=out").err
    assert not Path("out").exists()


def test_an_event_without_picks_keeps_its_row_and_the_bulletin_serves_as_origins(tmp_path):
    picks = picks_from(network(), 35, 100, 10)
    start = picks["time"].min().floor("min") - pd.Timedelta(minutes=1)
    lines = [f"# {start:%Y %m %d %H %M} 0.0 35.0 100.0 10.0 2.5 0 0 0 {number}" for number in (8, 9)]
    lines += [
        f"{row.station} {(row.time - start).total_seconds():.3f} 1.0 {row.phase[0]}"
        for row in picks.itertuples()
    ]
    (path := tmp_path / "bulletin").write_text("\n".join(lines) + "\n")
    for result in (
        arrayloc.locate(path, network(), model=CRUST),
        arrayloc.check(path, network(), path, model=CRUST),
    ):
        assert result.events[["event_id", "status"]].to_numpy().tolist() == [
            ["8", "failed"],
            ["9", "located"],
        ]
        assert result.input_origins["magnitude"].tolist() == [2.5, 2.5]


def test_swapped_coordinates_are_pointed_out_where_both_could_be_latitudes():
    stations = network().assign(longitude=lambda table: table["longitude"] - 18)
    picks, swap = picks_from(stations, 35, 82, 10), {"latitude": "longitude", "longitude": "latitude"}
    assert "look swapped" in arrayloc.locate(picks, stations.rename(columns=swap), model=CRUST).warnings[0]
    noisy = arrayloc.locate(picks_from(stations, 35, 82, 10, noise_s=0.6), stations, model=CRUST)
    assert not any("swapped" in warning for warning in noisy.warnings)
    with pytest.raises(arrayloc.InputError, match="look swapped"):
        arrayloc.check(picks, stations, noisy.events.rename(columns=swap), model=CRUST)


def test_missing_stations_are_derived_only_when_asked_and_are_marked(command):
    Path("few.csv").write_text("station,latitude,longitude\nTIF,41.72,44.79\n")
    arguments = ("locate", ISC_1967, "--stations=few.csv", "--no-report", "--out=out")
    assert "--derive-stations" in command(*arguments).err
    assert command(*arguments, "--derive-stations").code == 0
    arrivals = pd.read_csv("out/arrivals.csv")
    assert (arrivals["station_derived"] == (arrivals["station"] != "TIF")).all()
    assert set(pd.read_csv("out/derived-stations.csv")["station"]) == set(arrivals["station"]) - {"TIF"}
    assert "uses derived stations" in pd.read_csv("out/events.csv")["note"][0]


@pytest.mark.parametrize("spread_deg", [0.2, 0.0])
@pytest.mark.parametrize("prints_azimuths", [True, False])
def test_rounded_sightings_place_a_station_across_the_dateline(prints_azimuths, spread_deg):
    noise = np.random.default_rng(1).normal(size=(2, 40))
    latitude, longitude = -17 + spread_deg * noise[0], 179 + 0.2 * noise[1]
    azimuth, _, metres = Geod(ellps="WGS84").inv(
        longitude, latitude, np.full(40, -179.99), np.full(40, -16.4)
    )
    seen = pd.DataFrame(
        {"latitude": latitude, "longitude": longitude, "distance_km": (metres / 1000).round(1)}
    )
    seen = seen.assign(station="A", printed_by="", azimuth_deg=azimuth.round() if prints_azimuths else np.nan)
    if prints_azimuths:
        seen.loc[0, "azimuth_deg"] += 90
    if prints_azimuths or spread_deg:
        assert apart_km(derived_stations(with_azimuths(seen)).iloc[0], -16.4, -179.99) < 0.15
    else:  # distances from epicentres on a line cannot tell its two sides apart
        assert with_azimuths(seen).empty


@pytest.mark.parametrize("case", CASES)
def test_a_bulletin_alone_agrees_with_its_tables(case, real_data):
    assert shifts_km(real_data, case).median() < 0.5


@pytest.mark.parametrize(
    "how", [("warn", "--first=5"), ("locate", "--method=inglada")], ids=lambda how: how[0]
)
def test_the_other_methods_mark_derived_stations_too(command, how):
    assert (
        command(
            "locate", "picks.csv", "--stations=stations.csv", "--no-report", "--export=isf", "--out=a"
        ).code
        == 0
    )
    assert command(*how, "a/events.isf", "--no-report", "--out=b").code == 0
    assert "uses derived stations" in pd.read_csv("b/events.csv")["note"][0]
    assert set(pd.read_csv("b/derived-stations.csv")["station"]) == set(
        pd.read_csv("stations.csv")["station"]
    )
