"""The record section, of synthetic records whose onsets are known in closed form."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrayloc
from arrayloc.report import gallery
from arrayloc.waveform import sections
from tests.waveform.test_pick import ORIGIN, PATHS, STATIONS, stream, travel_s


def located(records, stations=STATIONS):
    """ST5 has records and no picks, and no onsets are added."""
    keys = [(code, phase) for code in list(PATHS)[:5] for phase in "PS"]
    picks = pd.DataFrame(keys, columns=["station", "phase"])
    picks["time"] = [ORIGIN + pd.Timedelta(seconds=travel_s(*key)) for key in keys]
    settings = {"picking": {"add": "off"}}
    return arrayloc.locate(picks, stations[::-1], model="ak135", waveforms=records, settings=settings)


def drawn(result):
    axes = arrayloc.figure(result, "section").axes[0]
    return axes, {artist.get_gid(): artist for artist in axes.get_children()}


def test_every_station_is_drawn_by_distance_with_its_onsets_after_storing(tmp_path):
    arrayloc.write_result(located(stream()), tmp_path, report=False)
    axes, artists = drawn(arrayloc.read_result(tmp_path))
    assert [label.get_text()[:3] for label in axes.get_yticklabels()] == list(PATHS)
    lags_s = [travel_s(code, "S") - travel_s(code, "P") for code in PATHS]
    assert sorted(artists["S-read"].get_xdata()) == pytest.approx(lags_s[:5], abs=0.05)
    assert sorted(artists["S-predicted"].get_xdata()) == pytest.approx(lags_s, abs=0.05)
    assert list(artists["P-predicted"].get_xdata()) == pytest.approx([0] * 6, abs=0.05)
    for row, lag_s in enumerate(lags_s):
        for component, onset_s in enumerate((0, lag_s)):
            time_s, level = artists[f"trace-{row}-{component}"].get_paths()[0].vertices.T
            assert time_s[np.abs(level - np.median(level)) > 0.1].min() == pytest.approx(onset_s, abs=0.1)


def test_picks_that_leave_out_the_network_are_marked():
    records = stream()
    for trace in records:
        trace.stats.network = "XX"
    _, artists = drawn(located(records, STATIONS.assign(station="XX." + STATIONS["station"])))
    assert sorted(artists["S-read"].get_ydata()) == [0, 1, 2, 3, 4]


def test_dead_broken_and_absent_records():
    records = stream()
    for trace in records.select(station="ST0"):
        trace.data[:] = 0
    for trace in records.select(station="ST1"):
        trace.data[4700:4900] = np.nan
    for trace in records.select(station="ST2"):
        trace.stats.starttime += 3600
    axes, artists = drawn(located(records))
    assert [label.get_text()[:3] for label in axes.get_yticklabels()] == ["ST0", "ST1", "ST3", "ST4", "ST5"]
    assert "trace-0-0" not in artists
    assert len(artists["trace-1-0"].get_paths()) == 2


def test_many_stations_are_split_into_parts(monkeypatch):
    monkeypatch.setattr(sections, "_STATIONS_ON_A_PAGE", 4)
    result = located(stream())
    ((event_id, detail),) = result.details.items()
    assert [code for part in detail.sections for code in part.stations["station"]] == list(PATHS)
    assert [plate.name for plate in gallery.event_figures(result, event_id)][-2:] == ["section", "section-2"]
    assert "S-read" in drawn(replace(result, arrivals=result.arrivals.head(0)))[1]


@given(st.integers(0, 9999), st.integers(2, 300))
def test_an_outline_keeps_a_peak_of_one_sample(at, n_steps):
    time_s, trace = np.arange(10_000) / 100, np.zeros(10_000)
    trace[at] = -3
    edges_s = np.linspace(-0.005, 99.995, n_steps + 1)
    least, greatest = sections.outline_of(time_s, trace, edges_s)
    assert least[np.searchsorted(edges_s, time_s[at]) - 1] == -127
    assert greatest.max() == 0
