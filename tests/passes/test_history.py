import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import arrayloc
from tests.synthetic import CRUST, apart_km, delayed, history_from, picks_from, stations_round

TRUE_CRUST = pd.DataFrame({"depth_km": [0, 46.0], "vp": [5.8, 8.2], "vs": [3.35, 4.7]})
STATIONS = stations_round(35, 100, np.arange(24) * 137.5 % 200, np.linspace(40, 800, 24))
PICKS = picks_from(STATIONS, 35.05, 100.05, 12, crust=TRUE_CRUST)
PAST_PICKS, PAST_ORIGINS = history_from(STATIONS, TRUE_CRUST)
SAMPLES = Path(__file__).parents[1] / "samples"


def with_history(picks=PICKS, past=PAST_PICKS, origins=PAST_ORIGINS, **settings):
    return arrayloc.locate(
        picks, STATIONS, model=CRUST, history=past, history_origins=origins, settings=settings
    )


def test_the_refit_finds_the_true_velocities_and_mends_the_location():
    result = with_history()
    refit = result.details["1"].refit
    velocities = {
        curve.phase: (curve.base_velocity_km_s, curve.refit_velocity_km_s) for curve in refit.curves
    }
    assert velocities["Pg"] == pytest.approx((6.0, 5.8), abs=0.03)
    assert velocities["Pn"] == pytest.approx((8.0, 8.2), abs=0.03)
    assert refit.rms_after_s < refit.rms_before_s / 5
    errors_km = {row["stage"]: apart_km(row, 35.05, 100.05) for _, row in result.stages.iterrows()}
    assert errors_km["local refit"] < 0.7 < 2 < errors_km["all picks"]
    assert result.events["depth_km"][0] == pytest.approx(12, abs=1.5)


def test_what_a_history_teaches_does_not_depend_on_the_size_of_its_parts(monkeypatch):
    """The past events are given out of order of time."""
    past = PAST_PICKS.sample(frac=1, random_state=0)
    settings = {"history": {"station_terms": "always"}}
    whole = with_history(past=past, **settings)
    monkeypatch.setattr("arrayloc.run.region.HISTORY_PICKS_AT_ONCE", 200)
    monkeypatch.setattr("arrayloc.catalogue.history._PICKS_AT_ONCE", 77)
    monkeypatch.setattr("arrayloc.catalogue.neighbours._EVENTS_AT_ONCE", 7)
    in_parts = with_history(past=past, **settings)
    assert whole.arrivals["correction_s"].abs().max() > 0.5
    assert in_parts.arrivals["correction_s"].tolist() == pytest.approx(
        whole.arrivals["correction_s"].tolist(), abs=1e-5
    )


def test_refit_curves_rise_without_jumps_even_from_a_wild_history():
    wild = delayed(PAST_PICKS, True, PAST_PICKS["station"].str[1:].astype(int) % 3 * 4.0)
    for curve in arrayloc.refit(wild, STATIONS, origins=PAST_ORIGINS, model=CRUST).regions[0].curves:
        slowness_s_km = (np.diff(curve.refit_time_s) / np.diff(curve.distance_km))[curve.distance_km[1:] > 20]
        assert 0.05 < slowness_s_km.min() <= slowness_s_km.max() < 0.35


def test_the_base_table_stands_where_the_history_has_no_picks():
    near = PAST_PICKS[PAST_PICKS["station"] < "S04"]
    arrivals = with_history(past=near).arrivals
    assert arrivals.query("distance_km < 140")["correction_s"].min() > 0.1
    assert (arrivals.query("phase == 'Pn'")["correction_s"] == 0).all()


def test_a_history_beyond_the_radius_is_not_used():
    far = picks_from(STATIONS, 37, 101, 12, crust=TRUE_CRUST)
    assert with_history(far).stage_notes["local refit"] == "skipped: too few past events lie within 1°"
    assert (
        with_history(far, history={"radius_deg": 3})
        .stage_notes["local refit"]
        .startswith("applied to 1 of 1")
    )


def test_a_history_may_have_bearings_on_plain_p():
    result = with_history(past=PAST_PICKS.assign(backazimuth_deg=200.0, backazimuth_error_deg=90.0))
    assert result.details["1"].refit.applied


def test_origins_in_another_time_zone_are_refused_with_that_hint():
    with pytest.raises(arrayloc.InputError, match="time zone"):
        with_history(origins=PAST_ORIGINS.assign(time=PAST_ORIGINS["time"] + pd.Timedelta(hours=8)))


def test_stored_tables_give_what_the_history_gives(tmp_path):
    arrayloc.refit(PAST_PICKS, STATIONS, origins=PAST_ORIGINS, model=CRUST, out=tmp_path / "tables.h5")
    stored = arrayloc.locate(PICKS, STATIONS, tables=tmp_path / "tables.h5")
    pd.testing.assert_frame_equal(stored.events, with_history().events, check_exact=True)
    with pytest.raises(arrayloc.InputError, match="differs from 'jb'"):
        arrayloc.locate(PICKS, STATIONS, tables=tmp_path / "tables.h5", model="jb")


def test_tables_of_format_1_still_open():
    result = arrayloc.locate(PICKS, STATIONS, tables=SAMPLES / "synthetic-tables-v1.h5")
    assert result.details["1"].refit.n_events == 12
    assert apart_km(result.events.iloc[0], 35.05, 100.05) < 1


def test_newer_damaged_and_foreign_tables_are_refused(tmp_path):
    newer, cut, text = (tmp_path / name for name in ("newer.h5", "cut.h5", "text.h5"))
    shutil.copy(SAMPLES / "synthetic-tables-v1.h5", newer)
    cut.write_bytes(newer.read_bytes()[:9000])
    text.write_text("station,latitude\n")
    with h5py.File(newer, "r+") as file:
        file.attrs["format_version"] = 99
    for path, message in (
        (newer, "version 99 needs a newer arrayloc"),
        (cut, "damaged"),
        (text, "not a tables file"),
    ):
        with pytest.raises(arrayloc.InputError, match=message):
            arrayloc.locate(PICKS, STATIONS, tables=path)


def test_a_ptd_depth_allows_for_the_moho_until_a_history_has_corrected_pn():
    thicker = CRUST.assign(depth_km=[0, 43.0])
    picks, ptd = picks_from(STATIONS, 35, 100, 14, "P", crust=thicker), {"depth": {"method": "ptd"}}
    alone = arrayloc.locate(picks, STATIONS, model=CRUST, settings=ptd).events.iloc[0]
    assert 4 < 14 - alone["depth_km"] < alone["depth_error_km"]
    corrected = with_history(picks, *history_from(STATIONS, thicker), **ptd).events.iloc[0]
    assert abs(corrected["depth_km"] - 14) < corrected["depth_error_km"] < 5
