"""Correlation times on New Zealand's Alpine Fault, beside ObsPy's `xcorr_pick_correction`.

python -m benchmarks.correlation
"""

import time
import warnings
from functools import partial
from itertools import combinations

import numpy as np
import obspy
import pandas as pd
from obspy.signal.cross_correlation import xcorr_pick_correction

import arrayloc
from arrayloc.io.records.opening import open_records
from arrayloc.settings.correlation import CorrelationSettings
from arrayloc.waveform import correlation_windows
from arrayloc.waveform.correlation import correlate, match_channels
from arrayloc.waveform.correlation_windows import Onsets, cut_windows, joined, layout_of
from benchmarks.cases import DATA
from benchmarks.picking import reference_records

FOLDER = DATA / "waveforms/nz_alpine_2013"
SETTINGS = CorrelationSettings()
OBSPY_ACCEPTS = 0.8  # below which it warns
N_TIMED = 300
BAND = {
    "filter": "bandpass",
    "filter_options": dict(zip(("freqmin", "freqmax"), SETTINGS.band_hz, strict=True)),
}


def onsets_of(table: pd.DataFrame, codes: list[str]) -> list[Onsets]:
    """The network's picks; a missing P is put by the ratio of velocities."""
    found = []
    for event, (_, own) in enumerate(table.groupby("waveform")):
        own = own[own["event_id"] == own["event_id"].iloc[0]]  # some events appear twice
        origin = own["origin_time"].iloc[0]
        p_s, s_s = ((own[name] - origin).dt.total_seconds() for name in ("p_time", "s_time"))
        after_s = np.column_stack([p_s.fillna(s_s / 1.7), s_s])
        found.append(Onsets(event, origin.value, pd.Index(codes).get_indexer(own["station"]), after_s))
    return found


def main() -> None:
    warnings.simplefilter("ignore")
    table = reference_records(FOLDER)
    streams = [obspy.read(FOLDER / name) for name in sorted(table["waveform"].unique())]
    codes = sorted(table["station"].unique())
    records, onsets = open_records(sum(streams, obspy.Stream()), codes, []), onsets_of(table, codes)
    first, second = np.array(list(combinations(range(len(onsets)), 2))).T
    cut = partial(cut_windows, codes, SETTINGS, records, None)
    cut(onsets[0])  # imports

    began = time.process_time()
    windows = joined([cut(one)[0] for one in onsets])
    cutting_s = time.process_time() - began
    times = correlate(windows, first, second, SETTINGS)
    ours_s, layout = time.process_time() - began, layout_of(SETTINGS)
    rows = pd.DataFrame({name: getattr(windows, name) for name in ("event", "channel", "wave")}).reset_index()
    tried = (
        rows.merge(rows, on=["channel", "wave"]).query("event_x < event_y")[["index_x", "index_y"]].to_numpy()
    )
    traces = [{correlation_windows.digest_of(t.id, t.stats.sampling_rate): t for t in own} for own in streams]

    def obspy_time(one: int, other: int) -> tuple[float, float, float]:
        """Its time, coefficient and sampling rate. It cuts at whole samples, so its picks are put on them."""
        ends, after_s = [], []
        for row in (one, other):
            trace = traces[windows.event[row]][windows.channel[row]]
            origin, start = obspy.UTCDateTime(ns=onsets[windows.event[row]].origin_ns), trace.stats.starttime
            rate_hz = trace.stats.sampling_rate
            pick = start + round((origin + windows.start_s[row] - start) * rate_hz) / rate_hz
            ends, after_s = [*ends, pick, trace], [*after_s, pick - origin]
        # It widens the window by half the largest shift at each end.
        shift_s, length_s = SETTINGS.max_shift_s, windows.length[one] / layout.rate_hz
        try:
            later_s, coefficient = xcorr_pick_correction(
                *ends, -shift_s / 2, length_s - shift_s / 2, shift_s, **BAND
            )
        except Exception:  # it raises nothing more specific
            return np.nan, np.nan, rate_hz
        return after_s[0] - after_s[1] - later_s, coefficient, rate_hz

    matches = match_channels(windows, first, second, SETTINGS)
    theirs_s, coefficient, rate_hz = np.array(list(map(obspy_time, matches.one, matches.other))).T
    began = time.process_time()
    for one, other in np.random.default_rng(0).permutation(tried)[:N_TIMED]:
        obspy_time(one, other)
    obspy_s = (time.process_time() - began) / N_TIMED * len(tried)

    print(f"arrayloc {arrayloc.__version__}: {len(onsets)} events, {len(tried):,} pairs of windows")
    print(f"CPU: {ours_s:.3f} s, of which {cutting_s:.3f} s to cut and filter. ObsPy: {obspy_s:.1f} s")
    print(f"(from {N_TIMED} of the pairs), {obspy_s / ours_s:.0f} times as long")
    for least in (SETTINGS.min_coefficient, OBSPY_ACCEPTS, 0.9):
        off = (np.abs(matches.dt_s - theirs_s) * rate_hz)[coefficient >= least]
        print(
            f"ObsPy's coefficient from {least}: {len(off)} times, {np.mean(off <= 0.25):.1%} within a"
            f" quarter of a sample; median {np.median(off):.3f}, largest {off.max():.2f}"
        )
    sides = pd.DataFrame(
        {"a": first[times.pair], "b": second[times.pair], "at": 2 * times.station + times.wave}
    )
    sides["dt_s"] = times.dt_s
    paths = sides.merge(sides.rename(columns={"a": "b", "b": "c"}), on=["b", "at"])
    loops = paths.merge(sides.rename(columns={"b": "c"}), on=["a", "c", "at"])
    off_ms = 1000 * (loops["dt_s_x"] + loops["dt_s_y"] - loops["dt_s"]).abs()
    print(
        f"{len(loops)} triangles close to {off_ms.median():.2f} ms (median); {(off_ms > 30).sum()} miss by 30"
    )


if __name__ == "__main__":
    main()
