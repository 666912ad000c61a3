import re

import numpy as np
import obspy
import pandas as pd
import pytest

import arrayloc
from arrayloc.array.calibration import Arrivals, LearntError
from arrayloc.data.geodesy import turn_deg
from arrayloc.demo.scenario import make_scenario
from benchmarks.array_value import spits, with_ilar
from tests.synthetic import CRUST, ORIGIN, moved, network, picks_from

DAY_NS = 86400 * 10**9


def arrivals(backazimuth_deg, first=0):
    number = first + np.arange(len(backazimuth_deg))
    return Arrivals(number.astype(str), number * DAY_NS, np.array(backazimuth_deg), np.full(len(number), 500))


def learnt(backazimuth_deg, errors_deg):
    return LearntError(arrivals(backazimuth_deg), errors_deg, np.full(len(errors_deg), np.nan), angles=True)


def test_a_dipping_layers_bias_and_the_scatter_are_learnt():
    random = np.random.default_rng(0)
    past_deg, new_deg = random.uniform(0, 360, (2, 400))
    past, new = (8 * np.sin(np.radians(deg)) + random.normal(0, 2, 400) for deg in (past_deg, new_deg))
    bias_deg, error_deg = learnt(past_deg, past).at(arrivals(new_deg, 1000), np.nan, 6.0)
    assert np.std(new - bias_deg) == pytest.approx(2, rel=0.15)
    assert np.std((new - bias_deg) / error_deg) == pytest.approx(1, rel=0.15)


def test_no_bias_is_invented_or_carried_to_another_direction():
    random = np.random.default_rng(1)
    assert not learnt(random.uniform(0, 360, 100), random.normal(0, 3, 100)).has_bias
    one_side = learnt(random.uniform(-5, 5, 50) % 360, random.normal(4, 0.3, 50))
    bias_deg, error_deg = one_side.at(arrivals([0, 120], 1000), np.nan, 6.0)
    assert bias_deg == pytest.approx([4, 0], abs=0.3)
    assert error_deg == pytest.approx([0.3, 6], abs=0.1)


def test_an_event_never_corrects_itself():
    errors = np.array([30.0, *[5.0] * 8])
    model, itself = learnt([0, *np.linspace(1, 8, 8)], errors), arrivals([0.0])
    for twin in (
        itself,
        itself._replace(event_id=np.array(["renamed"])),
        itself._replace(time_ns=-itself.time_ns - DAY_NS),
    ):
        assert model.at(twin, np.nan, 6.0)[0] == pytest.approx(5, abs=0.01)


def test_one_stations_bearings_without_depths_calibrate_its_later_picks(tmp_path):
    stations = network()
    site, random = stations.iloc[5], np.random.default_rng(2)
    true_deg = random.uniform(0, 360, 200)
    latitude, longitude = moved(site["latitude"], site["longitude"], true_deg, random.uniform(40, 90, 200))
    times = ORIGIN - pd.to_timedelta(np.arange(200) + 1, unit="D")
    past = pd.DataFrame({"event_id": [f"past{n}" for n in range(200)], "time": times})
    origins = past.assign(latitude=latitude, longitude=longitude, depth_km=np.nan)
    read_deg = (true_deg + 12 + random.normal(0, 1, 200)) % 360
    past = past.assign(station=site["station"], phase="P", backazimuth_deg=read_deg)
    found = arrayloc.refit(past, stations, origins=origins, model=CRUST, out=tmp_path / "t.h5")
    assert [float(deg) for deg in re.findall(r"([\d.]+)°", found.arrays[0])] == pytest.approx(
        [12, 0.67] * 2, abs=0.25
    )

    picks = picks_from(stations, 35, 100, 10)
    picks.loc[5, "backazimuth_deg"] = (5 * 137.5 + 180 + 12) % 360
    for source, left_deg in (
        ({"model": CRUST}, 12),
        ({"tables": tmp_path / "t.h5"}, 0),
        ({"model": CRUST, "history": past, "history_origins": origins}, 0),
    ):
        result = arrayloc.locate(picks, stations, **source)
        assert result.arrivals["backazimuth_residual_deg"][5] == pytest.approx(left_deg, abs=1)
    arrayloc.write_result(result, tmp_path / "out", report=False)
    assert "array calibration" in set(result.stages["stage"])


def test_past_records_calibrate_an_array_whose_map_is_turned(tmp_path):
    scenario = make_scenario(3)
    stations, truth = scenario.stations.copy(), scenario.truth
    elements = stations["station"].str.startswith("HT")
    centre = stations.loc[elements, ["latitude", "longitude"]].mean()
    squeeze = np.cos(np.radians(centre["latitude"]))
    offset = stations.loc[elements, ["latitude", "longitude"]] - centre
    turned = (offset["latitude"] + 1j * squeeze * offset["longitude"]).to_numpy() * np.exp(1j * np.radians(8))
    stations.loc[elements, "latitude"] = centre["latitude"] + turned.real
    stations.loc[elements, "longitude"] = centre["longitude"] + turned.imag / squeeze
    records, stream, picks = scenario.stream.select(station="HT*"), obspy.Stream(), []
    for day in range(1, 7):
        for trace in records.copy():
            trace.stats.starttime -= 86400 * day
            stream += trace
        picks.append(
            scenario.picks.assign(event_id=str(day), time=scenario.picks["time"] - pd.Timedelta(days=day))
        )
    origins = pd.DataFrame(
        [truth._replace(time=truth.time - pd.Timedelta(days=day)) for day in range(1, 7)]
    ).assign(event_id=range(1, 7))
    shared = {"model": scenario.model, "arrays": "HT*"}
    arrayloc.refit(picks, stations, origins=origins, waveforms=stream, out=tmp_path / "t.h5", **shared)
    result = arrayloc.locate(scenario.picks, stations, waveforms=records, tables=tmp_path / "t.h5", **shared)
    reading = next(iter(result.details.values())).arrays[0]
    assert reading.bias_deg == pytest.approx(8, abs=1)
    assert abs(turn_deg(reading.omega_deg, 0)) < 0.5
    assert reading.error_deg < 1


def test_the_earlier_half_of_spits_cuts_the_later_halfs_error(real_data):
    found = spits(real_data)
    assert found["after_deg"] < 0.7 * found["before_deg"]
    assert 0.6 < found["within_one_sigma"] < 0.8


def test_a_far_array_does_not_spoil_a_network(real_data):
    last = with_ilar("weighted", real_data).stages.iloc[-1]
    assert last["stage"] == "array"
    assert last["shift_km"] < 1
