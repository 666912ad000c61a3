"""What a run learnt is saved whole, and a later run takes it whole."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import arrayloc
from arrayloc.io.store.tables_file import read_tables
from tests.synthetic import CRUST, apart_km, history_from, network

STATIONS = network(count=14, far_km=260)
DELAYS_S = dict(zip(STATIONS["station"], np.random.default_rng(4).normal(0, 0.25, 14), strict=True))
TRUE_CRUST = CRUST.assign(vp=[5.8, 8.1])
PICKS, TRUTH = history_from(STATIONS, TRUE_CRUST, count=50, station_delay_s=DELAYS_S)
PAST, ORIGINS = history_from(STATIONS, TRUE_CRUST, seed=2, station_delay_s=DELAYS_S)
PAST, ORIGINS = (each.assign(time=each["time"] - pd.Timedelta(days=100)) for each in (PAST, ORIGINS))
ERRORS = ["ellipse_major_km", "ellipse_minor_km", "depth_error_km", "time_error_s"]
SAMPLES = Path(__file__).parents[1] / "samples"
RUNS = {
    "no model": {},
    "a model": {"model": CRUST},
    "a history": {"model": CRUST, "history": PAST, "history_origins": ORIGINS},
    "self-calibrated": {"model": CRUST, "settings": {"history": {"self_calibrate": True}}},
}


def assert_five_are_as_in_the_whole(whole, picks, stations, folder):
    arrayloc.write_result(whole, folder, report=False)
    events = whole.events.set_index("event_id")
    events = events[:: len(events) // 5][:5]
    five = arrayloc.locate(picks[picks["event_id"].isin(events.index)], stations, tables=folder / "tables.h5")
    alone = five.events.set_index("event_id").loc[events.index]
    assert apart_km(alone, events["latitude"], events["longitude"]).max() < 0.001
    assert (alone["depth_km"] - events["depth_km"]).abs().max() < 0.001
    assert alone[ERRORS].to_numpy() == pytest.approx(events[ERRORS].to_numpy(), rel=1e-4)
    arrayloc.write_result(five, folder / "five", report=False)
    assert not (folder / "five/tables.h5").exists(), "it learnt nothing"


@pytest.mark.parametrize("run", RUNS)
def test_five_events_with_a_runs_tables_come_out_as_in_that_run(run, tmp_path):
    whole = arrayloc.locate(PICKS, STATIONS, **RUNS[run])
    assert whole.arrivals["correction_s"].abs().median() > 0.05
    assert_five_are_as_in_the_whole(whole, PICKS, STATIONS, tmp_path)


@pytest.mark.parametrize("name", ["gansu", "hukkakero", "ridgecrest-machine"])
def test_so_do_five_real_ones(name, real_data, tmp_path):
    case = real_data / "cases" / name
    picks, stations = pd.read_csv(case / "picks.csv", dtype=str), case / "stations.csv"
    assert_five_are_as_in_the_whole(arrayloc.locate(picks, stations), picks, stations, tmp_path)


def test_relocate_uses_the_corrections_of_stored_tables(tmp_path):
    arrayloc.refit(PAST, STATIONS, origins=ORIGINS, model=CRUST, out=tmp_path / "tables.h5")
    plain, corrected = (
        apart_km(
            arrayloc.relocate(PICKS, STATIONS, **given).events, TRUTH["latitude"], TRUTH["longitude"]
        ).mean()
        for given in ({"model": CRUST}, {"tables": tmp_path / "tables.h5"})
    )
    assert corrected < 0.5 * plain


def test_a_run_that_learnt_nothing_saves_nothing_and_removes_an_earlier_runs_tables(tmp_path):
    for picks, is_saved in ((PICKS, True), (PICKS[:28], False)):
        arrayloc.write_result(arrayloc.locate(picks, STATIONS, model=CRUST), tmp_path, report=False)
        assert (tmp_path / "tables.h5").exists() == is_saved


@pytest.mark.parametrize("kind", ["from before", "from refit, over a run's", "a run's, given to this one"])
def test_the_users_own_tables_are_neither_replaced_nor_a_reason_to_refuse(kind, tmp_path):
    result, path = arrayloc.locate(PICKS, STATIONS, model=CRUST), tmp_path / "tables.h5"
    if kind == "from before":
        shutil.copy(SAMPLES / "synthetic-tables-v2.h5", path)
    else:
        arrayloc.write_result(result, tmp_path, report=False)
    if "refit" in kind:
        arrayloc.refit(PAST, STATIONS, origins=ORIGINS, model=CRUST, out=path)
    elif "given" in kind:
        result = arrayloc.locate(PICKS, STATIONS, tables=path)
    before = path.read_bytes()
    for _ in range(2):
        warnings = arrayloc.write_result(result, tmp_path, report=False)
        assert path.read_bytes() == before
        assert ["was not saved" in each for each in warnings] == [True] * ("given" not in kind)


@pytest.mark.parametrize("name", ["history", "priors"])
def test_tables_of_format_3_still_open(name):
    path = SAMPLES / f"synthetic-{name}-tables-v3.h5"
    region = read_tables(path)
    assert (len(region.reference_events), region.station_corrections is None) == (name == "history",) * 2
    events = arrayloc.locate(PICKS[:28], STATIONS, tables=path).events
    assert events["rms_s"][0] < 0.5 * arrayloc.locate(PICKS[:28], STATIONS, model=CRUST).events["rms_s"][0]
