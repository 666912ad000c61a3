"""Correlation times from synthetic records, whose true arrivals are known to any fraction of a sample."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import obspy
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

import arrayloc
from arrayloc.cli.app import main
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.readings import Channel
from arrayloc.io.formats.correlation_times import read_correlation_times
from arrayloc.io.store.saved import SavedBatches
from arrayloc.io.writers.correlation_times import write_correlation_times
from arrayloc.run import correlating, job
from arrayloc.settings.correlation import CorrelationSettings
from arrayloc.waveform import correlation
from arrayloc.waveform.correlation_windows import Onsets, cut_windows, joined
from tests.cluster.test_cluster import LOOPBACK

SETTINGS = CorrelationSettings()
N_EVENTS = 14
START = pd.Timestamp("2020-03-01T00:00:00Z")


def wave(after_s, seed, band_hz=(3, 13), decay_s=0.3):
    random, after_s = np.random.default_rng(seed), np.maximum(after_s, 0)
    turns = random.uniform(*band_hz, (30, 1)) * after_s + random.random((30, 1))
    return (
        1000
        * np.sin(2 * np.pi * turns).sum(axis=0)
        * np.tanh(after_s / 0.04) ** 2
        * np.exp(-after_s / decay_s)
    )


def channels(p_s, s_s, rate_hz=100.0, start_s=-5.0, seed=0, noise=5.0, **shape):
    time_s, random = (
        start_s + np.arange(round(22 * rate_hz)) / rate_hz,
        np.random.default_rng(round(p_s * 1e6)),
    )
    return [
        Channel(
            f"XX.A..HH{letter}",
            round(start_s * 1e9),
            rate_hz,
            p_size * wave(time_s - p_s, seed + number, **shape)
            + 3 * wave(time_s - s_s, seed + number + 5, **shape)
            + random.normal(0, noise, len(time_s)),
            np.nan,
            dip_deg,
        )
        for number, (letter, dip_deg, p_size) in enumerate(
            [("Z", -90, 1), ("1", np.nan, 0.3), ("2", np.nan, 0.3)]
        )
    ]


def measured(one, other, picks_s=(2.0, 3.5)):
    """By wave. Both events are picked at the same times."""
    onsets = [Onsets(event, 0, np.array([0]), np.array([picks_s])) for event in (0, 1)]
    sources = [SimpleNamespace(window=lambda *_, own=own: own) for own in (one, other)]
    windows = joined([cut_windows(["A"], SETTINGS, sources[at], None, onsets[at])[0] for at in (0, 1)])
    times = correlation.correlate(windows, np.array([0]), np.array([1]), SETTINGS)
    return {"PS"[wave]: dt_s for wave, dt_s in zip(times.wave, times.dt_s, strict=True)}


def changed(own, change):
    return [replace(channel, samples=change(channel.samples)) for channel in own]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(-0.3, 0.3), st.floats(-0.3, 0.3), st.sampled_from([40.0, 100.0, 250.0]), st.floats(-5, -4))
def test_a_known_shift_is_found_to_half_a_millisecond_between_any_two_rates(p_s, s_s, rate_hz, start_s):
    found = measured(channels(2 + p_s, 3.5 + s_s, rate_hz, start_s), channels(2, 3.5))
    assert found == pytest.approx({"P": p_s, "S": s_s}, abs=0.0005)


def test_a_strong_s_close_behind_does_not_give_p_its_time():
    found = measured(channels(2.013, 2.65), channels(2, 2.6), (2, 2.6))
    assert found == pytest.approx({"P": 0.013, "S": 0.05}, abs=0.002)


def test_a_ringing_record_skips_cycles_without_the_guard_and_gives_no_time_with_it(monkeypatch):
    ringing = {"band_hz": (8, 8.01), "decay_s": 5}
    pair = [channels(p_s, 15, **ringing)[:1] for p_s in (1.3, 2.0)]  # the first is picked 0.7 s late
    assert measured(*pair, (2, np.nan)) == {}
    monkeypatch.setattr(correlation, "RIVAL_MISFIT_MARGIN", -1)
    monkeypatch.setattr(correlation, "AGREEING_CYCLES", 99)
    assert abs(measured(*pair, (2, np.nan))["P"] + 0.7) > 0.06


def test_horizontals_that_disagree_give_no_time():
    assert set(measured([*channels(2, 3.5)[:2], channels(2, 3.6)[2]], channels(2, 3.5))) == {"P"}


@pytest.mark.parametrize(
    "change",
    [
        np.negative,
        np.zeros_like,
        lambda samples: samples * 1000,
        lambda samples: samples.clip(-400, 400),
        lambda samples: np.where(np.isin(np.arange(len(samples)), [720, 880]), np.nan, samples),
        lambda samples: np.random.default_rng(1).normal(size=len(samples)),
    ],
    ids=["reversed", "dead", "mainshock", "clipped", "gaps", "noise"],
)
def test_records_that_cannot_be_trusted_give_no_time(change):
    assert measured(changed(channels(2.01, 3.5), change), channels(2, 3.5)) == {}


@pytest.fixture(scope="module")
def cluster_of_events(tmp_path_factory):
    """A folder of picks that are 20 ms off, and of records; and the true arrivals. S0 has no picks."""
    folder, random, geod = tmp_path_factory.mktemp("events"), np.random.default_rng(3), Geod(ellps="WGS84")
    longitude, latitude, _ = geod.fwd([100] * 7, [30] * 7, np.arange(7) * 51, np.linspace(4e3, 20e3, 7))
    stations = pd.DataFrame(
        {"station": [f"S{n}" for n in range(7)], "latitude": latitude, "longitude": longitude}
    )
    stations.assign(elevation_m=0).to_csv(folder / "stations.csv", index=False)
    (folder / "records").mkdir()
    rows = []
    for event in range(N_EVENTS):
        origin, stream = START + pd.Timedelta(hours=event), obspy.Stream()
        east, north, depth_km = random.normal([100, 30, 8], [0.008, 0.008, 0.5])
        for site in stations.itertuples():
            path_km = np.hypot(geod.inv(east, north, site.longitude, site.latitude)[2] / 1000, depth_km)
            times_s = path_km / 5.8, path_km / 3.46
            for phase, after_s in zip("PS", times_s, strict=True):
                rows.append((f"e{event}", site.station, phase, origin + pd.Timedelta(seconds=after_s)))
            for channel in channels(*times_s, seed=10 * site.Index):
                header = {"station": site.station, "channel": channel.id[-3:], "sampling_rate": 100}
                header["starttime"] = obspy.UTCDateTime(ns=origin.value + channel.start_ns)
                stream += obspy.Trace(channel.samples.astype(np.float32), header)
        stream.write(folder / f"records/{event}.mseed", "MSEED")
    true = pd.DataFrame(rows, columns=["event_id", "station", "phase", "time"])
    picks = true.assign(time=true["time"] + pd.to_timedelta(random.normal(0, 0.02, len(true)), "s"))
    picks[picks["station"] != "S0"].to_csv(folder / "picks.csv", index=False)
    return folder, true.set_index(["event_id", "station", "phase"])["time"]


def in_small_batches(patch, folder):
    patch.chdir(folder)
    patch.setattr(job, "EVENTS_IN_A_BATCH_WITH_RECORDS", 4)
    patch.setattr(correlating, "_MOST_PAIRS_IN_A_BLOCK", 20)


def exit_code(out, *more):
    inputs = ["picks.csv", "--stations=stations.csv", "--model=ak135", "--no-report", "--threads=1"]
    with pytest.raises(SystemExit) as stop:
        main(["relocate", *inputs, f"--out={out}", *more, "--waveforms", "records"])
    return stop.value.code


@pytest.fixture(scope="module")
def whole_run(cluster_of_events, tmp_path_factory):
    """The folder of a run with no further flags."""
    out = tmp_path_factory.mktemp("whole")
    with pytest.MonkeyPatch.context() as patch:
        in_small_batches(patch, cluster_of_events[0])
        assert exit_code(out) == 0
    return out


@pytest.fixture
def command(cluster_of_events, monkeypatch, capsys, tmp_path):
    in_small_batches(monkeypatch, cluster_of_events[0])
    return lambda out, *more: (exit_code(tmp_path / out, *more), capsys.readouterr().err)


def outputs(folder):
    return [(folder / name).read_bytes() for name in ("dt.cc", "events.csv")]


def test_dt_cc_has_the_true_times_after_the_origins_of_events_csv(whole_run, cluster_of_events):
    table, _ = read_correlation_times(whole_run / "dt.cc")
    origin = pd.read_csv(whole_run / "events.csv", index_col="event_id", parse_dates=["time"])["time"]
    true = cluster_of_events[1]
    true_s = [
        ((true[a, station, wave] - origin[a]) - (true[b, station, wave] - origin[b])).total_seconds()
        for a, b, station, wave in table.iloc[:, :4].itertuples(index=False)
    ]
    assert table["dt_s"].tolist() == pytest.approx(true_s, abs=0.0005)
    assert len(table) == 14 * len(table.drop_duplicates(["first", "second"])) > 14 * N_EVENTS


def test_a_file_with_growclusts_other_sign_is_turned_round(command, whole_run, tmp_path):
    table, _ = read_correlation_times(whole_run / "dt.cc")
    write_correlation_times(table.assign(dt_s=-table["dt_s"]), tmp_path / "turned.cc")
    usual, turned = (
        arrayloc.relocate("picks.csv", "stations.csv", model="ak135", cc=path)
        for path in (whole_run / "dt.cc", tmp_path / "turned.cc")
    )
    assert ["file_sign" in " ".join(result.warnings) for result in (usual, turned)] == [False, True]
    pd.testing.assert_frame_equal(usual.events, turned.events)


def test_given_times_may_refer_to_other_origin_times_than_the_measured_ones(command, whole_run, tmp_path):
    table, _ = read_correlation_times(whole_run / "dt.cc")
    late_s = np.random.default_rng(0).normal(0, 0.1, N_EVENTS)
    first_s, second_s = (late_s[table[end].astype(str).str[1:].astype(int)] for end in ("first", "second"))
    write_correlation_times(table.assign(dt_s=table["dt_s"] + first_s - second_s), tmp_path / "other.cc")
    assert command("both", f"--cc={tmp_path / 'other.cc'}")[0] == 0
    alone, both = map(arrayloc.read_result, (whole_run, tmp_path / "both"))
    residuals_s = both._relocation.residuals.query("is_correlation")["after_s"]
    apart_km = distance_azimuth(
        *alone.events[["latitude", "longitude"]].to_numpy().T,
        *both.events[["latitude", "longitude"]].to_numpy().T,
    )[0]
    assert residuals_s.abs().quantile(0.9) < 0.002
    assert apart_km.max() < 0.005
    n_measured = len(read_correlation_times(tmp_path / "both/dt.cc")[0])
    assert f"{len(table) + n_measured:,} correlation times" in both.stage_notes["relocated"]


def test_a_station_that_has_moved_is_taken_where_it_stood_at_each_event(command, whole_run, tmp_path):
    """S0 has no picks, so its windows are cut at predicted times. It was 30 km away for most events."""
    stations, moved = pd.read_csv("stations.csv"), START + pd.Timedelta(hours=8.5)
    earlier = stations[:1].assign(latitude=30.3, end=moved)
    stations.loc[0, "start"] = moved
    pd.concat([earlier, stations]).to_csv(tmp_path / "moved.csv", index=False)
    assert command("out", f"--stations={tmp_path / 'moved.csv'}")[0] == 0
    usual, found = (
        read_correlation_times(folder / "dt.cc")[0]
        .query("station == 'S0'")
        .astype({"first": str, "second": str})
        for folder in (whole_run, tmp_path / "out")
    )
    later = [f"e{event}" for event in range(9, N_EVENTS)]
    n_usual, n_found = (each[["first", "second"]].isin(later).all(axis=1).sum() for each in (usual, found))
    assert n_found == n_usual > 10


def test_a_stopped_run_reads_only_the_rest_and_gives_the_same_files(
    command, whole_run, monkeypatch, tmp_path
):
    save, cut, events = SavedBatches.save, correlating.cut_windows, []

    def interrupted(saved, batch, *content):
        if batch == 2:
            raise KeyboardInterrupt
        save(saved, batch, *content)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SavedBatches, "save", interrupted)
        assert command("out")[0] == 130
    monkeypatch.setattr(correlating, "cut_windows", lambda *job: events.append(job[-1].event) or cut(*job))
    assert "Resuming: 8 of 14 events" in command("out")[1]
    assert len(events) == 6 and not Path(tmp_path / "out/in-progress").exists()
    assert outputs(tmp_path / "out") == outputs(whole_run)


def test_dask_gives_the_same_files(command, whole_run, tmp_path):
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=True, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        assert command("there", "--scheduler", cluster.scheduler_address)[0] == 0
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 4
    assert outputs(tmp_path / "there") == outputs(whole_run)
