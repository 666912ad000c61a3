"""Bearings as observations of the search. All but the last two are on synthetic data."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import arrayloc
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.demo.run import PUBLISHED
from arrayloc.demo.scenario import make_scenario
from arrayloc.settings import Settings, changed
from benchmarks import real_arrays
from benchmarks.array_value import with_ilar
from tests.synthetic import CRUST, apart_km, picks_from, stations_round

SCENARIO = make_scenario(2, one_sided=True)


def with_bearing(stations, off_deg, error_deg, waves="P"):
    """The last station is the array. Its time says nothing."""
    array, picks = stations.iloc[-1], picks_from(stations[:-1], 35, 100, 10, waves, 0.05)
    true_deg = float(distance_azimuth(array["latitude"], array["longitude"], 35, 100)[1])
    heard = picks_from(stations[-1:], 35, 100, 10, "P").assign(
        uncertainty_s=30.0, backazimuth_deg=(true_deg + off_deg) % 360, backazimuth_error_deg=error_deg
    )
    return [
        arrayloc.locate(each, stations, model=CRUST).events for each in (picks, pd.concat([picks, heard]))
    ]


def test_a_bearing_chooses_between_mirror_images():
    azimuth_deg = np.degrees(np.arctan2([-60, -25, 10, 45, 80], 20))
    stations = stations_round(35, 100, [*azimuth_deg, 90], [*np.hypot([-60, -25, 10, 45, 80], 20), 120])
    alone, both = with_bearing(stations, 1.0, 2.0, "PS")
    assert "ambiguous" in alone["note"][0]
    assert "ambiguous" not in both["note"][0]
    assert apart_km(both.iloc[0], 35, 100) < 2


def test_a_reversed_bearing_is_left_out_however_wide_its_error():
    both = with_bearing(stations_round(35, 100, range(0, 360, 45), 40), 180.0, 40.0)[1]
    assert "is it the direction of travel" in both["note"][0]


def test_ellipses_hold_with_bearings_whose_errors_have_heavy_tails():
    stations = stations_round(35, 100, [0, 15, 30, 45, 60, 120], [60, 150, 100, 200, 130, 40])
    offsets_deg = [*(5 * scipy.stats.t(3).ppf((np.arange(19) + 0.5) / 19)), 180]
    events = pd.concat([with_bearing(stations, off_deg, 5.0)[1] for off_deg in offsets_deg])
    held = real_arrays.judged(events, pd.DataFrame({"latitude": [35.0], "longitude": 100.0}))["held"]
    assert held.mean() >= 0.85
    assert held.iloc[-1]


def located(picks, **more):
    records = [SCENARIO.stream.select(station="HT*"), SCENARIO.inventory]
    return arrayloc.locate(picks, SCENARIO.stations, model=SCENARIO.model, waveforms=records, **more)


def test_the_arrays_onset_bearing_and_slowness_are_listed():
    arrivals = located(SCENARIO.picks, arrays="HT*").arrivals
    heard = arrivals[arrivals["source"] == "array"].iloc[0]
    assert (heard["station"], heard["phase"], heard["used"]) == ("HT01", "Pn", True)
    assert abs(heard["residual_s"]) < 1
    assert abs(heard["backazimuth_residual_deg"]) < 15
    assert heard["slowness_s_deg"] == pytest.approx(111.2 / 8.2, rel=0.25)


def test_an_array_locates_what_the_network_alone_cannot():
    picks = SCENARIO.picks[:3]
    assert located(picks).n_located == 0
    found = real_arrays.judged(located(picks, arrays="HT*").events, pd.DataFrame([SCENARIO.truth]))
    assert found["held"][0]
    assert found["off_km"][0] < 30


def test_the_demos_published_procedure_is_that_of_the_settings_file():
    stored = tomllib.loads(
        (Path(__file__).parents[2] / "configs/published-procedure.toml").read_text("utf-8")
    )
    assert changed(Settings(), PUBLISHED) == changed(Settings(), stored)


def test_a_real_array_that_is_27_degrees_off_does_no_harm(real_data):
    alone, both = real_arrays.blackrock(real_data, step=9)
    assert both["off_km"].mean() <= 1.05 * alone["off_km"].mean()
    assert both["held"].sum() >= alone["held"].sum()


def test_rotate_obeys_a_far_arrays_p_bearing_and_says_that_it_is_poor(real_data):
    result = with_ilar("rotate", real_data)
    assert result.stages["shift_km"].iloc[-1] == pytest.approx(157, abs=10)
    assert result.events["quality"][0] == "poor"
    assert any("far exceeds the network's error" in text for text in result.warnings)
