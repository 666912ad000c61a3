"""Finding the crust, and what a catalogue teaches. The picks are synthetic unless a test says so."""

import numpy as np
import pandas as pd
import pytest

import arrayloc
from benchmarks.cases import locate_case, score
from tests.synthetic import CRUST, ORIGIN, apart_km, history_from, moved, network, picks_from
from tests.synthetic_trials import KINDS, located

SLOW = pd.DataFrame({"depth_km": [0, 50.0], "vp": [5.7, 8.1], "vs": [3.2, 4.6]})
STATIONS = network(count=24, near_km=10, far_km=380)
QUIET = {"report": {"max_events": 0}}


def said(result):
    return " ".join(result.stage_notes.values())


def joined(result, origins):
    events = result.events.set_index("event_id").loc[origins["event_id"]].reset_index()
    return apart_km(events, origins["latitude"], origins["longitude"]), events["depth_km"] - origins[
        "depth_km"
    ]


@pytest.fixture(scope="module")
def slow():
    return history_from(STATIONS, SLOW, count=60, spread_km=90)


@pytest.fixture(scope="module")
def fitted(slow, tmp_path_factory):
    result = arrayloc.locate(slow[0], STATIONS, model=CRUST, settings=QUIET | {"fit_model": True})
    arrayloc.write_result(result, folder := tmp_path_factory.mktemp("fitted"), report=False)
    return result, folder


def test_a_fit_finds_the_true_crust_from_a_wrong_one(fitted, slow):
    layers = pd.read_csv(fitted[1] / "fitted-model.csv")
    middle, lid = layers[layers["depth_km"] <= 12].iloc[-1], layers[layers["vp"] > 7.6].iloc[0]
    assert (middle["vp"], middle["vs"]) == pytest.approx((5.7, 3.2), rel=0.015)
    assert lid["vp"] == pytest.approx(8.1, abs=0.08)
    assert lid["depth_km"] == pytest.approx(50, abs=3)
    assert joined(fitted[0], slow[1])[1].abs().median() < 1.5


def test_the_fitted_file_serves_as_a_model(fitted, slow):
    again = arrayloc.locate(slow[0], STATIONS, model=fitted[1] / "fitted-model.csv", settings=QUIET)
    off_km, deeper_km = joined(again, fitted[0].events)
    assert max(off_km.max(), deeper_km.abs().max()) < 0.05
    assert not again.warnings


def test_the_right_model_is_not_fitted_further(slow):
    result = arrayloc.locate(slow[0], STATIONS, model=SLOW, settings=QUIET | {"fit_model": True})
    assert "did not reduce the residuals of the events that were left out" in said(result)


def test_a_model_that_fits_badly_is_named(slow):
    warnings = arrayloc.locate(slow[0], STATIONS, model="south-china", settings=QUIET).warnings
    assert any("--model auto" in warning for warning in warnings)


def test_with_no_model_a_catalogue_gets_its_own_crust(slow):
    auto, world = (arrayloc.locate(slow[0], STATIONS, model=name, settings=QUIET) for name in (None, "ak135"))
    assert "was fitted to 60 events" in said(auto)
    assert joined(auto, slow[1])[1].abs().median() < 0.5 * joined(world, slow[1])[1].abs().median()


def test_one_event_in_tibet_gets_a_thick_crust():
    tibet = CRUST.assign(depth_km=[0, 65.0], vp=[6.15, 8.1], vs=[3.55, 4.6])
    stations = network(33, 88, count=20, near_km=40, far_km=600)
    result = arrayloc.locate(picks_from(stations, 33.1, 88.2, 12, crust=tibet), stations)
    assert "LITHO1.0 is used" in said(result)
    assert apart_km(result.events.iloc[0], 33.1, 88.2) < 2


def test_delays_sharpen_a_cluster_and_do_not_move_it():
    stations, random = network(count=16, near_km=20, far_km=100), np.random.default_rng(3)
    delays_s = dict(zip(stations["station"], random.normal(0, 0.2, 16), strict=True))
    picks, origins = history_from(stations, CRUST, 80, 4, noise_s=0.02, station_delay_s=delays_s)
    picks = picks[random.random(len(picks)) < 0.55]
    offsets = []
    for learns in (False, True):
        settings = QUIET | {"location": {"learn_from_catalogue": learns}}
        events = arrayloc.locate(picks, stations, model=CRUST, settings=settings).events
        place = ["latitude", "longitude"]
        offsets.append(
            (events.set_index("event_id")[place] - origins.set_index("event_id")[place]) * [111, 91]
        )
    plain, learnt = (np.hypot(*(km - km.mean()).to_numpy().T).mean() for km in offsets)
    assert learnt < 0.5 * plain
    assert np.hypot(*(offsets[1].mean() - offsets[0].mean())) < 0.3


def shots(stations, depth_km):
    places = zip(*moved(35, 100, np.arange(30) * 137.5, np.linspace(1, 25, 30)), strict=True)
    return pd.concat(
        picks_from(stations, *at, depth_km, "PS", 0.03, n, f"{n}", origin=ORIGIN + pd.Timedelta(hours=n))
        for n, at in enumerate(places)
    )


def test_an_explosion_is_held_at_the_ground():
    stations = network().assign(elevation_m=1200.0)
    picks = picks_from(stations, 35.05, 100.1, -1.2)
    event = arrayloc.locate(picks, stations, model=CRUST, settings={"depth": {"explosion": True}}).events
    assert event["depth_km"][0] == pytest.approx(-1.2, abs=0.01)
    assert event["depth_method"][0] == "fixed"
    assert apart_km(event.iloc[0], 35.05, 100.1) < 0.1


@pytest.mark.parametrize("depth_km", [0.0, 6.0])
def test_a_catalogue_shows_whether_it_is_at_the_surface(depth_km):
    stations = network(near_km=30)
    events = arrayloc.locate(shots(stations, depth_km), stations, model=CRUST, settings=QUIET).events
    assert events["depth_km"].median() == pytest.approx(depth_km, abs=0.2 + 0.15 * depth_km)


@pytest.mark.parametrize(("name", "most_km"), [("orca-shots", 0.6), ("amatrice", 0.5), ("ehb", 9)])
def test_real_catalogues_need_no_model(real_data, name, most_km):
    """Shots on the sea floor, a dense network, and a bulletin that spans the globe."""
    found = score(name, locate_case(name, data=real_data, auto=True), real_data)
    assert found["epicentre_p50_km"] < most_km
    assert found["ellipse_coverage"] >= 0.6


@pytest.mark.parametrize("waves", ["P", "PS"])
def test_the_depths_of_a_synthetic_slab_are_not_drawn_to_one_peak(waves):
    events = located(KINDS["slab"]._replace(waves=waves, false_share=0.0), 150, 24)
    assert (events["off_depth_km"] <= events["depth_error_km"]).mean() >= 0.8
