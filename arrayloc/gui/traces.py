"""An event's records at every station, filtered and turned for the eye."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Floats
from arrayloc.data.bulletin import StationCodes, stations_at
from arrayloc.data.errors import MeasurementError, input_error
from arrayloc.data.notes import clauses, note
from arrayloc.data.readings import Channel
from arrayloc.gui.choices import RecordsRequest
from arrayloc.run.job import Job
from arrayloc.traveltime.corrections import sources_at
from arrayloc.waveform.motion import motion_of
from arrayloc.waveform.sections import TELESEISMIC_SPAN_S, nearest_first, outline_of, passed_for_the_eye

MOST_STATIONS = 400
_STEPS = 900
_LEAD_S, _TAIL_S = 30, 20  # read before P, in which the filter settles, and after the S waves
_TRIAL_DEPTH_KM = 10.0
_NORTHWARD_DEG = 180.0  # from this back-azimuth, R is north and T is east


class TraceOrigin(NamedTuple):
    ns: int
    latitude: float
    longitude: float
    depth_km: float


class TraceSection(NamedTuple):
    """It is cut once for an event, so that the traces stand still while its origin moves."""

    event_id: str
    cut_at: TraceOrigin
    stations: pd.DataFrame  # nearest first, with `p_s` and `after_p_s`
    channels: list[list[Channel]]
    n_left_out: int


def source_of(job: Job, event: Any, arrivals: pd.DataFrame) -> TraceOrigin:
    """For an event that is not located, beneath the station that saw it first."""
    if pd.notna(event["latitude"]):
        return TraceOrigin(event["time"].value, event["latitude"], event["longitude"], event["depth_km"])
    stations = job.bulletin.stations
    codes = StationCodes(stations["station"])
    for pick in arrivals.dropna(subset="time").sort_values("time").itertuples():
        for code in codes.matches(pick.station):
            place = stations_at(stations, pick.time.value, [code]).iloc[0]
            return TraceOrigin(
                pick.time.value - 2 * NS_PER_S, place["latitude"], place["longitude"], _TRIAL_DEPTH_KM
            )
    raise input_error("no-time-for-records", "the event has no pick by which to find its records")


def cut_section(job: Job, event_id: str, source: TraceOrigin) -> TraceSection:
    assert job.records
    stations = stations_at(job.bulletin.stations, source.ns, job.records.stations)
    paths = nearest_first(job.predictor.at_stations(sources_at(*source), stations))
    is_regional = (paths["distance_km"] <= phases.REGIONAL_LIMIT_KM) & np.isfinite(paths["s_s"])
    after_p_s = np.where(is_regional, 1.5 * (paths["s_s"] - paths["p_s"]) + 2, TELESEISMIC_SPAN_S)
    paths, kept, channels, n_left_out = paths.assign(after_p_s=after_p_s), list[int](), [], 0
    for position, path in enumerate(paths.itertuples()):
        ends_s = path.p_s - _LEAD_S, path.p_s + 2 * path.after_p_s + _TAIL_S
        if own := job.records.window(path.station, *(source.ns + round(s * NS_PER_S) for s in ends_s)):
            if len(kept) < MOST_STATIONS:
                kept.append(position)
                channels.append(own)
            else:
                n_left_out += 1
    return TraceSection(event_id, source, paths.iloc[kept], channels, n_left_out)


def section_view(
    job: Job, section: TraceSection, source: TraceOrigin, asked: RecordsRequest
) -> dict[str, Any]:
    cut = section.stations
    if cut.empty:
        return {"rows": []}
    if asked.low_hz and asked.high_hz and asked.low_hz >= asked.high_hz:
        raise input_error("band-reversed", "the filter's lower corner must be below its upper one")
    zeros_s = cut["p_s"].to_numpy() * (asked.zero == "p")
    last_s = float((cut["p_s"] + cut["after_p_s"] - zeros_s).max())
    first_s = float((cut["p_s"] - zeros_s).min())
    start_s, end_s = sorted(asked.span_s or (first_s - 0.08 * (last_s - first_s) - 1, last_s))
    edges_s, rows = np.linspace(start_s, max(end_s, start_s + 0.01), _STEPS + 1), []
    now = job.predictor.at_stations(sources_at(*source), cut).itertuples()
    for path, zero_s, channels in zip(now, zeros_s, section.channels, strict=True):
        zero_ns = (section.cut_at.ns + round(zero_s * NS_PER_S)) // 10**6 * 10**6
        origin_s = (source.ns - zero_ns) / NS_PER_S
        row = {"station": path.station, "distance_km": path.distance_km, "zero_ms": zero_ns // 10**6}
        predicted = {"P": origin_s + path.p_s, "S": origin_s + path.s_s}
        row["predicted_s"] = {wave: time_s for wave, time_s in predicted.items() if math.isfinite(time_s)}
        rows.append(row | _traces(channels, path.backazimuth_deg, zero_ns, edges_s, asked))
    return {"span_s": [edges_s[0], edges_s[-1]], "rows": rows, "n_left_out": section.n_left_out}


def _traces(
    channels: list[Channel], backazimuth_deg: float, zero_ns: int, edges_s: Floats, asked: RecordsRequest
) -> dict[str, Any]:
    """A station's components share one scale, on which 127 is the peak in view and −128 is no sample."""
    try:
        motion = motion_of(channels, backazimuth_deg if asked.rotated else _NORTHWARD_DEG)
    except MeasurementError as error:
        return {"traces": [], "note": error.note}
    record, notes = motion.record, list(motion.record.notes)
    names = ("Z", "H1", "H2") if not motion.rotated else "ZRT" if asked.rotated else "ZNE"
    time_s = (record.start_ns - zero_ns) / NS_PER_S + np.arange(len(record.vertical)) / record.rate_hz
    if asked.low_hz and asked.low_hz >= 0.4 * record.rate_hz:
        said = note("band-too-high", "sampled at {hz:g} Hz, too slowly for this filter", hz=record.rate_hz)
        return {"traces": [], "note": said}
    components = record.vertical, record.radial, record.transverse
    shown = [at for at in asked.components if np.nan_to_num(components[at]).any()]
    in_view = (time_s >= edges_s[0]) & (time_s <= edges_s[-1])
    passed = [_filtered(components[at], record.rate_hz, asked, in_view) for at in shown]
    peaks = [np.abs(np.nan_to_num(trace[in_view])).max(initial=0) for trace in passed]
    traces = []
    for at, trace, peak in zip(shown, passed, peaks, strict=True):
        outline = outline_of(time_s, trace, edges_s)
        scaled = np.where(outline == -128, -128, np.rint(outline * (peak / max(peaks) if peak else 0)))
        traces.append({"name": names[at], "outline": scaled.astype(int).tolist()})
    return {"traces": traces, "note": clauses(notes)}


def _filtered(trace: Floats, rate_hz: float, asked: RecordsRequest, in_view: np.ndarray) -> Floats:
    if not (asked.low_hz or asked.high_hz):
        seen = trace[in_view & np.isfinite(trace)]
        return trace - (seen.mean() if len(seen) else 0)
    high_hz = min(asked.high_hz or math.inf, 0.45 * rate_hz)
    return passed_for_the_eye(trace, rate_hz, (asked.low_hz or high_hz / 1000, high_hz))
