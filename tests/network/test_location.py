import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.taup import TauPyModel

import arrayloc
from tests.synthetic import CRUST, ORIGIN, apart_km, delayed, moved, network, picks_from, stations_round
from tests.taup_reference import earliest_s


def located(picks, stations, **settings):
    return arrayloc.locate(picks, stations, model=CRUST, settings=settings | {"report": {"max_events": 0}})


@settings(max_examples=25)
@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(0, 360), st.floats(0, 60), st.floats(3, 35))
def test_exact_times_give_the_source_anywhere_on_earth(latitude, longitude, azimuth_deg, offset_km, depth_km):
    stations = network(latitude, longitude, far_km=300).assign(elevation_m=np.linspace(0, 990, 12))
    source = moved(latitude, longitude, azimuth_deg, offset_km)
    event = located(picks_from(stations, *source, depth_km), stations).events.iloc[0]
    assert apart_km(event, *source) < 0.15
    # Pn is not trusted for depth, so with no near station the prior draws it by a small part of its error.
    assert event["depth_km"] == pytest.approx(depth_km, abs=max(0.7, 0.2 * event["depth_error_km"]))
    assert abs(event["time"] - ORIGIN).total_seconds() < 0.06


@pytest.mark.parametrize("centre", [(0.0, 0.0), (-17.0, 179.99), (90.0, 0.0)])
def test_zero_the_dateline_and_the_pole_are_ordinary_places(centre):
    stations = network(*centre)
    assert apart_km(located(picks_from(stations, *centre, 10), stations).events.iloc[0], *centre) < 0.05


def test_a_source_above_sea_level_is_found_under_high_stations():
    stations = network(near_km=2, far_km=25).assign(elevation_m=np.linspace(3600, 4400, 12))
    assert located(picks_from(stations, 35, 100, -1.5), stations).events["depth_km"][0] == pytest.approx(
        -1.5, abs=0.3
    )


def test_the_selection_is_even_mixes_distances_and_keeps_the_nearest():
    random = np.random.default_rng(3)
    azimuth_deg = np.concatenate([random.uniform(40, 70, 80), random.uniform(0, 360, 120)])
    stations = stations_round(35, 100, azimuth_deg, random.uniform(50, 1100, 200))
    result = located(picks_from(stations, 35, 100, 12, "P"), stations, location={"stations": "equal-azimuth"})
    used = result.arrivals[result.arrivals["used"]]
    assert 22 <= len(used) <= 28
    assert used["azimuth_deg"].between(40, 70).sum() <= 4
    assert result.events["gap_deg"][0] < 35
    assert used["distance_km"].min() == result.arrivals["distance_km"].min()
    assert used["distance_km"].max() > 500
    assert set(result.arrivals["reason"]) == {"", "not in the equal-azimuth selection"}


@pytest.mark.parametrize("depth_km", [60.0, 110.0, 250.0])
def test_a_deep_source_is_not_taken_for_a_crustal_one_that_its_stations_surround(depth_km):
    stations = network(count=16, near_km=70, far_km=450)
    distance_km = apart_km(stations, np.full(16, 35.1), np.full(16, 100.1))
    taup = TauPyModel("ak135")
    times_s = [earliest_s(taup, ["p", "P", "Pn"], depth_km, km) for km in distance_km]
    picks = stations[["station"]].assign(phase="P", time=ORIGIN + pd.to_timedelta(times_s, unit="s"))
    event = arrayloc.locate(picks, stations).events.iloc[0]
    assert apart_km(event, 35.1, 100.1) < 1
    assert abs(event["depth_km"] - depth_km) < 0.1 * depth_km


def test_gaps_count_stations_not_picks():
    stations = stations_round(35, 100, [0, 40, 100, 190, 310], [30, 50, 40, 60, 45])
    event = located(picks_from(stations, 35, 100, 10), stations).events.iloc[0]
    assert (event["n_stations"], event["n_phases"]) == (5, 10)
    assert (event["gap_deg"], event["secondary_gap_deg"]) == pytest.approx((120, 210), abs=0.2)


def test_the_ellipse_lies_across_a_line_of_stations():
    stations = stations_round(35, 100, [25, 35, 30, 205, 215, 210], [60, 60, 90, 60, 60, 90])
    event = located(picks_from(stations, 35, 100, 10), stations).events.iloc[0]
    assert event["ellipse_azimuth_deg"] == pytest.approx(120, abs=3)
    assert event["ellipse_major_km"] > 3 * event["ellipse_minor_km"]


def test_one_bad_event_does_not_stop_or_change_the_others():
    stations = network()
    good = picks_from(stations, 35, 100, 10, noise_s=0.1, event_id="good")
    scrambled = delayed(good, True, np.random.default_rng(0).uniform(0, 3600, len(good))).assign(
        event_id="scrambled"
    )
    few = good.iloc[:2].assign(event_id="few")
    result = located(pd.concat([few, scrambled, good]), stations)
    assert list(result.events["status"] == "located") == [False, False, True]
    assert result.events["note"][0].startswith("too few picks: 2 usable at 2 stations")
    assert result.events["latitude"].isna().tolist() == [True, True, False]
    assert len(result.arrivals) == 50
    assert (result.arrivals["reason"] != "").sum() == 26
    assert result.events["latitude"][2] == located(good, stations).events["latitude"][0]


def test_the_order_of_picks_and_the_number_of_threads_change_nothing():
    stations = network()
    picks = pd.concat(
        picks_from(stations, 35, 100, 10, noise_s=0.1, seed=n, event_id=f"{n:03}") for n in range(300)
    )
    shuffled = located(picks.sample(frac=1, random_state=0), stations, threads=2).events
    expected = located(picks, stations, threads=1).events
    pd.testing.assert_frame_equal(
        shuffled.sort_values("event_id", ignore_index=True), expected, check_exact=True
    )


def test_a_fixed_depth_is_kept_and_said():
    stations = network()
    event = located(picks_from(stations, 35, 100, 10), stations, depth={"fixed_km": 0}).events.iloc[0]
    assert (event["depth_km"], event["depth_method"]) == (0, "fixed")
    assert np.isnan(event["depth_error_km"])


@pytest.mark.parametrize("depth_km", [4.0, 12.0, 27.0])
def test_ptd_finds_the_depth_whatever_depth_it_is_asked_at(depth_km):
    stations = network(count=16, near_km=40, far_km=800)
    origins = pd.DataFrame(
        {"event_id": ["1"], "time": ORIGIN, "latitude": 35, "longitude": 100, "depth_km": 15}
    )
    result = arrayloc.check(picks_from(stations, 35, 100, depth_km, "P"), stations, origins, model=CRUST)
    event = result.events.iloc[0]
    assert event["ptd_depth_km"] == pytest.approx(depth_km, abs=0.3)
    assert event["ptd_pairs"] == 3 * 13
    assert event["depth_km"] == 15


def test_check_without_origins_does_not_locate_in_silence():
    with pytest.raises(arrayloc.InputError, match="check needs the origins"):
        arrayloc.check(picks_from(network(), 35, 100, 10), network(), None, model=CRUST)


def test_the_rms_map_points_to_the_source_and_sets_the_total_error():
    stations = network()
    latitude, longitude = moved(35, 100, np.degrees(np.arctan2(-8, 3)), np.hypot(8, 3))
    origins = pd.DataFrame(
        {"event_id": ["1"], "time": ORIGIN, "latitude": latitude, "longitude": longitude, "depth_km": 10}
    )
    checks = (
        arrayloc.check(picks_from(stations, 35, 100, 10), stations, origins, model=CRUST).details["1"].checks
    )
    assert (checks.minimum_east_km, checks.minimum_north_km) == (8, -3)
    assert checks.total_error_km == pytest.approx(np.hypot(8, 3))


def test_leaving_out_a_station_is_locating_without_it():
    stations = network(count=7)
    picks = picks_from(stations, 35, 100, 10, noise_s=0.15)
    left_out = arrayloc.locate(picks, stations, model=CRUST).details["1"].checks.leave_one_out
    assert sorted(left_out["station"]) == list(stations["station"])
    for row in left_out.itertuples():
        without = located(picks[picks["station"] != row.station], stations).events.iloc[0]
        assert apart_km(without, row.latitude, row.longitude) < 0.1
    assert left_out["shift_km"].max() > 0.2
