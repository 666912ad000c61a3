import numpy as np
import pandas as pd
import pytest

import arrayloc
from tests.synthetic import CRUST, apart_km, delayed, history_from, network, picks_from

STATIONS = network(count=14, near_km=40, far_km=160)
DELAY_S = pd.Series(np.random.default_rng(5).normal(0, 0.35, 14), STATIONS["station"])


def with_delays(picks, sign=1.0):
    return delayed(picks, True, sign * picks["station"].map(DELAY_S))


def test_terms_follow_the_sources_position():
    past, origins = history_from(STATIONS, CRUST, count=150, spread_km=35)
    east = past["event_id"].map(origins.set_index("event_id")["longitude"]) > 100
    past = with_delays(past, np.where(east, 1, -1))
    for longitude, sign in ((100.22, 1), (99.78, -1)):
        picks = with_delays(picks_from(STATIONS, 35, longitude, 10), sign)
        result = arrayloc.locate(picks, STATIONS, model=CRUST, history=past, history_origins=origins)
        stages = result.stages.set_index("stage")
        assert apart_km(stages.loc["station terms"], 35, longitude) < 0.3 * apart_km(
            stages.loc["all picks"], 35, longitude
        )
        assert stages["ellipse_major_km"]["station terms"] < 0.6 * stages["ellipse_major_km"]["all picks"]


def test_corrections_that_do_not_help_are_not_applied_and_the_run_says_so():
    past, origins = history_from(STATIONS, CRUST, noise_s=0.2)
    result = arrayloc.locate(
        picks_from(STATIONS, 35, 100, 10), STATIONS, model=CRUST, history=past, history_origins=origins
    )
    assert result.stage_notes["local refit"].startswith("skipped: the refit did not reduce")
    assert result.stage_notes["station terms"].startswith("skipped: the station corrections did not reduce")
    assert (result.arrivals["correction_s"] == 0).all()


def test_a_term_from_few_picks_is_shrunk_and_one_from_none_is_zero():
    past, origins = history_from(STATIONS, CRUST, noise_s=0.2)
    past = delayed(with_delays(past), past["station"] == "S03", 1 - DELAY_S["S03"])
    past = past[(past["station"] != "S05") & ((past["station"] != "S03") | (past["event_id"] == "past0"))]
    arrivals = arrayloc.locate(
        picks_from(STATIONS, 35, 100, 10, "P"),
        STATIONS,
        model=CRUST,
        history=past,
        history_origins=origins,
        settings={"history": {"refit": "off"}},
    ).arrivals
    assert arrivals["correction_s"][5] == 0
    assert 0 < arrivals["correction_s"][3] < 0.85


@pytest.mark.parametrize("renamed", [False, True])
def test_an_event_never_corrects_itself(renamed):
    past, origins = history_from(STATIONS, CRUST)
    past = with_delays(past)
    own = past[past["event_id"] == "past7"].assign(event_id="today" if renamed else "past7")
    # Were it its own neighbour, its wrong origin would draw it there.
    wrong = origins.assign(latitude=origins["latitude"] + 0.02 * (origins["event_id"] == "past7"))
    with_it, without = (
        arrayloc.locate(own, STATIONS, model=CRUST, history=picks, history_origins=wrong).events.iloc[0]
        for picks in (past, past[past["event_id"] != "past7"])
    )
    assert apart_km(with_it, without["latitude"], without["longitude"]) < 0.02


def test_self_calibration_sharpens_relative_positions_and_keeps_the_ellipses():
    picks, origins = history_from(STATIONS, CRUST, count=120, spread_km=8)
    picks = with_delays(picks).sample(frac=0.5, random_state=0).sort_index()
    plain, calibrated = (
        arrayloc.locate(picks, STATIONS, model=CRUST, settings=settings)
        for settings in ({"location": {"learn_from_catalogue": False}}, {"history": {"self_calibrate": True}})
    )
    scatter = [
        (result.events[["latitude", "longitude"]] - origins[["latitude", "longitude"]]).std().sum()
        for result in (plain, calibrated)
    ]
    assert scatter[1] < 0.5 * scatter[0]
    assert "cannot remove a shift" in calibrated.warnings[0]
    pd.testing.assert_series_equal(calibrated.events["ellipse_major_km"], plain.events["ellipse_major_km"])


def test_a_history_teaches_the_same_in_batches_and_from_a_sample(monkeypatch):
    stations = network()
    delays_s = dict(
        zip(stations["station"], np.random.default_rng(3).normal(0, 0.2, len(stations)), strict=True)
    )
    history, origins = history_from(stations, CRUST, station_delay_s=delays_s)
    picks = picks_from(stations, 35.05, 100.1, 12)
    picks = delayed(picks, True, picks["station"].map(delays_s))

    def located():
        return arrayloc.locate(picks, stations, model=CRUST, history=history, history_origins=origins).events

    whole = located()
    monkeypatch.setattr("arrayloc.run.region.HISTORY_PICKS_AT_ONCE", 100)
    pd.testing.assert_frame_equal(located(), whole)
    monkeypatch.setattr("arrayloc.catalogue.station_corrections._MOST_TRIED", 15)
    monkeypatch.setattr("arrayloc.catalogue.station_corrections._MOST_JUDGED", 25)
    assert apart_km(located().iloc[0], 35.05, 100.1) < 0.15
