"""The search on synthetic networks of every size, with false picks; and what the grade promises."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel

import arrayloc
from arrayloc.data import error_model as tuned
from tests.synthetic import (
    CRUST,
    ORIGIN,
    apart_km,
    delayed,
    moved,
    network,
    picks_from,
    stations_round,
)
from tests.synthetic_trials import KINDS, located


def solve(picks, stations, model=CRUST, **settings):
    return arrayloc.locate(picks, stations, model=model, settings=settings | {"report": {"max_events": 0}})


def solution(*given, **settings):
    return solve(*given, **settings).events.iloc[0]


def taup_picks(stations, latitude, longitude, depth_km):
    degrees = apart_km(stations, np.full(len(stations), latitude), np.full(len(stations), longitude)) / 111.19
    model = TauPyModel("ak135")
    times_s = [model.get_travel_times(depth_km, each, ["p", "P"])[0].time for each in degrees]
    return stations[["station"]].assign(phase="P", time=ORIGIN + pd.to_timedelta(times_s, unit="s"))


@pytest.mark.parametrize("waves", ["P", "PS"])
@pytest.mark.parametrize("name", KINDS)
def test_the_right_basin_is_found_with_a_tenth_of_the_picks_false(name, waves):
    kind = KINDS[name]._replace(waves=waves, false_share=0.1, n_stations=(10, 20))
    events = located(kind, 150, seed=101)
    assert (events["off_ellipses"] <= 1).mean() >= 0.85
    assert (events["off_ellipses"] > 3).mean() <= 0.02
    assert events["off_km"].median() < (0.15 if name == "outside" else 0.04) * kind.radius_km


def test_the_grade_is_a_promise():
    """Over all four trials, as one of them alone has too few good events to show a rate of 1 in 500."""
    far_off = []
    for waves, false_share in product(("P", "PS"), (0.2, 0.3)):
        events = located(KINDS["local"]._replace(waves=waves, false_share=false_share), 2000, seed=102)
        good = events[events["is_good"]]
        assert len(good) > 300
        assert (events["off_ellipses"] <= 1).mean() >= 0.85
        far_off += (good["off_ellipses"] > 2).tolist()
    assert sum(far_off) <= len(far_off) / 500


def test_one_early_pick_far_away_moves_nothing():
    stations = pd.concat(
        [network(count=30, near_km=5, far_km=60), stations_round(35, 100, [70], [400]).assign(station="FAR")]
    )
    picks = picks_from(stations, 35, 100, 10, "P", noise_s=0.08)
    event = solution(delayed(picks, picks["station"] == "FAR", -59), stations)
    assert (apart_km(event, 35, 100) < 1, event["note"][:16]) == (True, "left out: FAR P ")


def test_a_deep_source_beside_the_network_is_found_from_p_alone():
    stations = network(count=10, near_km=30, far_km=260)
    event = solution(taup_picks(stations, 34.9, 104.4, 300), stations, "ak135")
    assert (apart_km(event, 34.9, 104.4), event["depth_km"]) == pytest.approx((0, 300), abs=20)


@pytest.mark.parametrize(("azimuth_deg", "distance_km"), [(60, 3500), (200, 6500), (300, 9000)])
def test_a_teleseism_is_given_as_a_direction(azimuth_deg, distance_km):
    stations = network(near_km=8, far_km=55)
    event = solution(taup_picks(stations, *moved(35, 100, azimuth_deg, distance_km), 30), stations, "ak135")
    assert (event["status"], np.isnan(event["latitude"])) == ("out-of-range", True)
    assert int(event["note"].removeprefix("a plane wave from ").split("°")[0]) == pytest.approx(
        azimuth_deg, abs=2
    )


def test_a_single_well_needs_bearings():
    stations = stations_round(35, 100, [0] * 12, [0] * 12, -1500.0 - 30 * np.arange(12))
    place = moved(35, 100, 70, 0.4)
    picks = picks_from(stations, *place, 1.8, noise_s=0.001).assign(uncertainty_s=0.001)
    assert "the azimuth of the source is unknown" in solution(picks, stations)["note"]
    event = solution(picks.assign(backazimuth_deg=np.where(picks["phase"] == "P", 70, np.nan)), stations)
    assert (apart_km(event, *place), event["depth_km"]) == pytest.approx((0, 1.8), abs=0.05)


@pytest.mark.parametrize("depth_km", [-3.2, -2.6, -1.0])
def test_errors_hold_a_source_under_a_summit_and_above_every_station(depth_km):
    distance_km = np.linspace(3, 9, 8)
    stations = stations_round(35, 100, np.arange(8) * 137.5, distance_km, 3000 - 250 * distance_km)
    crust = pd.DataFrame({"depth_km": [0, 40.0], "vp": [3.5, 8.0], "vs": [2.0, 4.6]})
    event = solution(picks_from(stations, 35, 100, depth_km, noise_s=0.01, crust=crust), stations, crust)
    assert abs(event["depth_km"] - depth_km) <= event["depth_error_km"] < 2.5


def test_a_source_stays_under_the_sea_floor():
    stations = network(near_km=5, far_km=60).assign(elevation_m=-4000.0)
    assert solution(picks_from(stations, 35, 100, 1.0, noise_s=0.02), stations)["depth_km"] >= 4


def test_a_depth_that_a_limit_holds_back_says_so_and_its_error_reaches_beyond():
    stations = network(near_km=3, far_km=40)
    event = solution(picks_from(stations, 35, 100, 4, noise_s=0.02), stations, depth={"min_km": 8})
    assert ("beyond its limit of 8.0 km" in event["note"], event["quality"]) == (True, "fair")
    assert event["depth_km"] - event["depth_error_km"] <= 4


def test_reading_errors_that_the_user_sets_do_not_shrink_with_the_network():
    stations = network(near_km=0.1, far_km=0.8)
    picks = picks_from(stations, 35, 100, 0.4, noise_s=0.002)
    picks = delayed(picks, picks.index == 3, 0.15)
    assert "left out: S03 P" in solution(picks, stations)["note"]
    assert "left out" not in solution(picks, stations, location={"p_error_s": 0.1, "s_error_s": 0.1})["note"]


@pytest.mark.parametrize("later_s", [12, 86_400])
def test_a_second_event_under_one_id_is_named(later_s):
    stations = network(count=9, near_km=8, far_km=50)
    second = picks_from(
        stations[:7], 35.2, 100.1, 6, noise_s=0.03, origin=ORIGIN + pd.Timedelta(seconds=later_s)
    )
    result = solve(pd.concat([picks_from(stations, 35, 100, 10, noise_s=0.03), second]), stations)
    event = result.events.iloc[0]
    assert (apart_km(event, 35, 100) < 1, event["quality"]) == (True, "poor")
    assert "14 picks fit a second event" in event["note"]
    assert [float(word) for word in event["note"].split("near ")[-1].split(", ")] == pytest.approx(
        [35.2, 100.1], abs=0.01
    )
    assert ("clock" in event["note"], "also contain a second event" in result.warnings[-1]) == (False, True)
    assert set(result.arrivals["reason"][18:]) == {"it fits a second event"}


def test_a_wrong_clock_on_one_side_is_not_excellent():
    stations = network(near_km=8, far_km=55)
    picks, east = (
        picks_from(stations, 35, 100, 10, noise_s=0.05),
        stations["station"][stations["longitude"] > 100],
    )
    assert solution(picks, stations)["quality"] == "excellent"
    assert solution(delayed(picks, picks["station"].isin(east), 1.0), stations)["quality"] != "excellent"


def test_residuals_of_seconds_are_poor_and_say_so():
    stations = network(count=20, near_km=100, far_km=700)
    event = solution(picks_from(stations, 35, 100, 10, noise_s=3.5), stations, "ak135")
    assert (event["quality"], "the picks fit badly" in event["note"]) == ("poor", True)


@pytest.mark.parametrize(("off_km", "quality"), [(0, "fair"), (6, "poor")])
def test_a_given_origin_is_graded_against_its_picks(off_km, quality):
    stations, (latitude, longitude) = network(near_km=5, far_km=55), moved(35, 100, 45, off_km)
    origin = {"event_id": ["1"], "time": ORIGIN, "latitude": latitude, "longitude": longitude, "depth_km": 10}
    picks = picks_from(stations, 35, 100, 10, noise_s=0.05)
    event = arrayloc.check(picks, stations, pd.DataFrame(origin), model=CRUST).events.iloc[0]
    assert (event["quality"], event["gt5"], "moves the epicentre" in event["note"]) == (
        quality,
        False,
        off_km > 0,
    )


def test_ak135s_crust_has_its_errors_under_any_name():
    stations = network()
    typed = pd.DataFrame({"depth_km": [0, 20, 35], "vp": [5.8, 6.5, 8.04], "vs": [3.46, 3.85, 4.48]})
    named, own = (solution(picks_from(stations, 35, 100, 10), stations, model) for model in ("ak135", typed))
    assert own["ellipse_major_km"] == pytest.approx(named["ellipse_major_km"], rel=0.02)


@pytest.mark.parametrize("false_s", [0.0, 9.0])
def test_a_sparse_network_finds_sources_on_every_side_even_if_its_first_s_is_false(false_s):
    random, stations = np.random.default_rng(5), network(count=6, near_km=20, far_km=70)
    truth = moved(35, 100, random.uniform(0, 360, 12), random.uniform(5, 90, 12))
    for latitude, longitude, depth_km in zip(*truth, random.uniform(2, 30, 12), strict=True):
        picks = picks_from(stations, latitude, longitude, depth_km)
        first_s = picks["time"][picks["phase"].str.startswith("S")].idxmin()
        event = solution(delayed(picks, picks.index == first_s, false_s), stations)
        assert apart_km(event, latitude, longitude) < 1.5


def test_among_thousands_of_picks_each_counts_as_if_compared_with_all_the_others():
    random = np.random.default_rng(6)
    stations = stations_round(35, 100, random.uniform(0, 360, 1200), 80 * np.sqrt(random.random(1200)))
    event = solve(picks_from(stations, 35, 100, 10), stations)
    assert apart_km(event.events.iloc[0], 35, 100) < 0.05
    p = event.arrivals[event.arrivals["phase"] == "Pg"]
    place_km = p["distance_km"].to_numpy() * np.exp(1j * np.radians(p["azimuth_deg"].to_numpy()))
    near_km = tuned.SAME_PATH * (np.abs(place_km) + tuned.SAME_PATH_NEAR_KM)
    near2 = np.outer(near_km, near_km)
    alike = ((near2 / (near2 + np.abs(place_km[:, None] - place_km) ** 2)) ** 2).sum(axis=1)
    # Picks at one distance have one error, so what is left of their weights is the same.
    left = np.log(p["weight"].to_numpy() * alike)
    trend = np.polynomial.Polynomial.fit(np.abs(place_km), left, 4)
    assert np.std(np.log(alike)) > 0.5
    assert np.std(left - trend(np.abs(place_km))) < 0.08
