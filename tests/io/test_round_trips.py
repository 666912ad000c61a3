"""Locating an export again gives the solution that it holds. The bulletin is synthetic."""

from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrayloc
from arrayloc.io.formats.remarks import read_remark, remarks_on, restore
from arrayloc.io.inputs import load_picks
from arrayloc.io.writers import FILE_NAMES, write_exports
from tests.io.test_writers import assert_valid_quakeml
from tests.synthetic import CRUST, WGS84, apart_km, delayed, network, picks_from

STATIONS = network(count=14, far_km=260).assign(station=lambda table: "XX." + table["station"])
STATIONS.loc[3, "station"] = "XX.LONGNAME1"
WHOLE = ("quakeml", "isf", "nordic", "nlloc", "excel")


def bulletin():
    """Events that are plain; have errors, weights, a wild pick and bearings; and have one low weight."""
    plain, stated, low = (
        picks_from(STATIONS, 35.1, 100.05, 9, noise_s=0.1, seed=seed, event_id=str(seed))
        for seed in (1, 2, 3)
    )
    random, n = np.random.default_rng(0), len(stated)
    stated = delayed(stated, stated.index.isin((2, 5)), 4.0)
    stated["uncertainty_s"] = random.choice([np.nan, 0.03, 0.1, 0.4], n)
    stated["weight"] = random.choice([np.nan, 1, 0.9, 0.6, 0.1], n)
    stated.loc[[2, 7], "weight"] = 0.0
    bearings = WGS84.inv(STATIONS["longitude"], STATIONS["latitude"], [100.05] * 14, [35.1] * 14)[0] % 360
    stated.loc[[0, 1, 4], "backazimuth_deg"] = (bearings[[0, 1, 4]] + 3).round(1)
    stated.loc[0, "backazimuth_error_deg"] = 2.5
    stated.loc[[1, 6], "slowness_s_deg"] = 17.5
    picks = pd.concat([plain, stated, low.assign(weight=0.3)], ignore_index=True)
    return picks.assign(time=picks["time"].dt.round("ms"))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, result = tmp_path_factory.mktemp("exports"), arrayloc.locate(bulletin(), STATIONS, model=CRUST)
    assert result.arrivals["reason"].str.startswith("outlier").any()
    write_exports(result, (*WHOLE, "hypodd"), folder)
    return result.events.set_index("event_id"), folder


def assert_the_same(picks, before, stations=STATIONS, km=0.005):
    after = arrayloc.locate(picks, stations, model=CRUST).events
    after = after.set_index(after["event_id"].str.rpartition("/")[2]).loc[before.index]
    assert apart_km(after, before["latitude"], before["longitude"]).max() < km
    for column in ("depth_km", "depth_error_km", "ellipse_major_km"):
        assert list(after[column]) == pytest.approx(list(before[column]), abs=km)
    assert list(after["n_phases"]) == list(before["n_phases"])


def test_the_table_of_arrivals_gives_the_same_solutions():
    result = arrayloc.locate(bulletin(), STATIONS, model=CRUST)
    assert_the_same(result.arrivals, result.events.set_index("event_id"))


@pytest.mark.parametrize("name", WHOLE)
def test_an_export_gives_the_same_solutions_and_errors(run, name):
    events, folder = run
    assert_the_same(folder / FILE_NAMES[name], events)


def test_so_does_quakeml_that_obspy_has_read_or_written(run, tmp_path):
    events, folder = run
    assert_valid_quakeml(folder / "events.xml")
    catalog = obspy.read_events(folder / "events.xml")
    catalog.write(tmp_path / "again.xml", "QUAKEML")
    assert_the_same(catalog, events)
    assert_the_same(tmp_path / "again.xml", events)


def test_hypodd_gives_the_same_from_what_it_holds_and_lists_what_it_does_not(run):
    events, folder = run
    assert_the_same(folder / "events.pha", events.loc[["1", "3"]], folder / "events.pha.station.dat")
    changes = pd.read_csv(folder / "events.pha.changes.csv", dtype=str)
    assert set(changes["event_id"][changes["change"].str.contains("without the error")]) == {"2"}


@pytest.mark.parametrize("name", ["isf", "nordic"])
def test_obspy_reads_past_our_comments(run, name):
    assert [len(event.picks) for event in obspy.read_events(run[1] / FILE_NAMES[name])] == [28] * 3


def test_a_pick_that_was_edited_keeps_its_edit(run, tmp_path):
    text = Path(run[1] / "events.obs").read_text("utf-8")
    (tmp_path / "edited").write_text(text.replace("GAU  1.00e-01", "GAU  7.00e-01", 1))
    errors = load_picks(tmp_path / "edited").table["uncertainty_s"]
    assert errors[0] == 0.7
    assert errors[1:28].isna().all()


@given(st.lists(st.tuples(*[st.sampled_from([None, 0.0, 0.5, 1.0])] * 2, st.text("P g%)台", max_size=3))))
def test_comments_restore_every_pick(rows):
    start, remarks = pd.Timestamp("2020-01-01"), {}
    pairs = [
        (
            {"station": "A", "phase": "Pg", "time": start + pd.Timedelta(milliseconds=n), "weight": written},
            {"weight": weight, "phase": phase},
        )
        for n, (written, weight, phase) in enumerate(rows)
    ]
    for line in remarks_on(pairs):
        read_remark(f" ({line})", remarks)
    for cells, original in pairs:
        restore(cells, remarks)
        assert {name: cells[name] for name in original} == original
