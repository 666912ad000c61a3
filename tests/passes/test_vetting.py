"""A history is not taken on trust. All of these are synthetic."""

import numpy as np
import pandas as pd
import pytest

import arrayloc
from tests.synthetic import CRUST, apart_km, history_from, moved, network, picks_from
from tests.synthetic_crusts import coverage

STATIONS = network(near_km=8, far_km=60)
PAST_PICKS, PAST_ORIGINS = history_from(STATIONS, CRUST, count=60, spread_km=15)
PICKS = picks_from(STATIONS, 35.03, 100.04, 8, noise_s=0.03)


def with_history(origins, picks=PICKS, past=PAST_PICKS, stations=STATIONS, model=CRUST, **settings):
    settings |= {"report": {"max_events": 0}}
    return arrayloc.locate(
        picks, stations, model=model, history=past, history_origins=origins, settings=settings
    )


def displaced(origins, azimuth_deg, distance_km):
    latitude, longitude = moved(origins["latitude"], origins["longitude"], azimuth_deg, distance_km)
    return origins.assign(latitude=latitude, longitude=longitude)


@pytest.mark.parametrize(
    ("origins", "cause"),
    [
        (PAST_ORIGINS.assign(depth_km=33.0), "their depths are a default"),
        (PAST_ORIGINS.assign(depth_km=10.0), "their depths are a default"),
        (PAST_ORIGINS.assign(depth_km=PAST_ORIGINS["depth_km"] + 20), "give a different depth"),
        (PAST_ORIGINS.round({"latitude": 1, "longitude": 1}), "rounded too coarsely"),
        (displaced(PAST_ORIGINS, 90, 12), "give a different epicentre"),
        (displaced(PAST_ORIGINS, 0, 4.0 * (np.arange(60) % 4 == 0)), "15 events are set aside"),
    ],
)
def test_origins_that_their_picks_contradict_are_set_aside(origins, cause):
    result = with_history(origins)
    event = result.events.iloc[0]
    assert any(cause in warning for warning in result.warnings)
    assert apart_km(event, 35.03, 100.04) < 0.4
    assert event["depth_km"] == pytest.approx(8, abs=1)


def test_true_origins_stand_though_a_wrong_model_finds_them_elsewhere():
    delay_s = dict(zip(STATIONS["station"], (STATIONS["longitude"] - 100) * 0.8, strict=True))
    past, origins = history_from(STATIONS, CRUST.assign(vp=[5.8, 8.0]), 60, 15, station_delay_s=delay_s)
    assert not [warning for warning in with_history(origins, past=past).warnings if "set aside" in warning]


def test_a_history_does_not_shrink_stated_errors():
    picks = pd.concat(picks_from(STATIONS, 35, 100, 10, "P", 0.3, seed, str(seed)) for seed in range(150))
    events = with_history(
        PAST_ORIGINS, picks.assign(uncertainty_s=0.3), history={"station_terms": "always"}
    ).events
    sources = pd.DataFrame({"latitude": [35] * 150, "longitude": 100, "depth_km": 10})
    assert coverage(events, sources)[0] >= 0.85


def test_an_events_name_does_not_move_it():
    one, other = (
        with_history(PAST_ORIGINS, PICKS.assign(event_id=name), history={"station_terms": "always"}).events
        for name in ("new", "past7")
    )
    pd.testing.assert_frame_equal(
        one.drop(columns="event_id"), other.drop(columns="event_id"), check_exact=True
    )


def test_the_refit_does_not_count_relief_again():
    """The hills are the rock of 6 km/s, and the model has slow cover that is too thin to matter."""
    stations = STATIONS.assign(elevation_m=4000.0)
    model = pd.DataFrame({"depth_km": [0, 0.01, 40], "vp": [4.4, 6.0, 8.0], "vs": [2.5, 3.5, 4.6]})
    past, origins = history_from(stations, CRUST, count=60, spread_km=15, noise_s=0.01)
    stages = with_history(
        origins,
        picks_from(stations, 35, 100, 10),
        past,
        stations,
        model,
        history={"refit": "always", "station_terms": "off"},
        location={"relief": "rock"},
    ).stages.set_index("stage")
    moved_s = (stages["time"]["local refit"] - stages["time"]["all picks"]).total_seconds()
    assert (moved_s, stages["rms_s"]["local refit"]) == pytest.approx((0, 0), abs=0.05)
