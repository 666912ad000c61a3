"""One array measurement, from files or ObsPy objects."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.api.inputs.reading import Inputs
from arrayloc.api.inputs.records import open_for_measuring
from arrayloc.api.report import check_figures
from arrayloc.array.bearing import measure_bearing
from arrayloc.array.geometry import densest_group
from arrayloc.array.groups import elements_of
from arrayloc.array.horizontals import transverse_elements
from arrayloc.array.measuring import Hypocentre, measure_arrival, with_records
from arrayloc.array.sliding import count_windows, slide
from arrayloc.array.traces import prepare_traces
from arrayloc.array.window import check_window, margin_s
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.bulletin import stations_at, utc_times
from arrayloc.data.errors import (
    input_error,
    measurement_error,
    nearest_match_hint,
)
from arrayloc.data.notes import code_of, note
from arrayloc.data.readings import AUTO_ARRAYS, Bearing, Element, Track, element_codes
from arrayloc.io.inputs import Source
from arrayloc.io.records.index import Records
from arrayloc.io.store.folder import staged
from arrayloc.io.store.results import write_csv
from arrayloc.io.store.settings_file import SettingsSource, load_settings
from arrayloc.io.tables.times import parse_time
from arrayloc.jit.threads import one_blas_thread
from arrayloc.settings import changed
from arrayloc.settings.array import ArraySettings
from arrayloc.settings.figures import FigureSettings
from arrayloc.traveltime.predictor import predictor_for

_LONGEST_TRAVEL_S = 1800
_LONGEST_WINDOW_S, _LONGEST_SPAN_S = 600, 6 * 3600
_NEARLY_AS_COHERENT = 0.85
_STEPS_PER_WINDOW = 4
_WINDOWS_SHOWN_EACH_WAY = 5


@one_blas_thread()
def beam(
    waveforms: Source,
    stations: Source = None,
    *,
    start: Any = None,
    length_s: float | None = None,
    band_hz: tuple[float, float] | None = None,
    array: str | None = None,
    origins: Source = None,
    event_id: str | None = None,
    phase: str | None = None,
    model: Source = None,
    method: str | None = None,
    slide_s: float | None = None,
    step_s: float | None = None,
    out: str | Path | None = None,
    settings: SettingsSource = None,
) -> Bearing:
    """Measure the back-azimuth and slowness of the wave that crosses an array in one window.

    `waveforms` are files, folders, patterns or a stream; `stations` may be left out where SAC headers place
    them. `start` is UTC unless it or the settings state a zone. `array` is a pattern for the
    elements' codes, such as "HT*", or a list with commas; without it, the densest group of stations with
    records then is taken.

    With `origins` in place of `start`, the window opens on that event's first `phase`, P or S, and the band
    and length may be left out. With `slide_s`, a window that long slides through `length_s`: the result is
    the strongest of the most coherent, and `track` holds all. `out` is a folder for figures and windows.csv.
    """
    overrides = {"array": {"method": method, "phases": phase and [phase.upper()]}}
    chosen = changed(load_settings(settings), overrides)
    if out is not None:
        check_figures(chosen)
    window = {"band_hz": None if band_hz is None else tuple(band_hz), "window_s": length_s}
    stated = {name: each for name, each in window.items() if each is not None}
    options = chosen.array.model_copy(update=stated)
    _check_request(options, start, origins, slide_s, step_s, bool(phase or event_id))
    read = Inputs(chosen.input)
    records, table = open_for_measuring(waveforms, read.stations(stations))
    turned_to_deg = None
    if origins is None:
        start_ns = parse_time(start, chosen.input.timezone)
        elements, notes = _elements(records, table, array, start_ns, options.window_s or 0)
        bearing = _in_window(elements, records, start_ns, options, slide_s, step_s)
    else:
        source = _hypocentre(read.origins(origins), event_id)
        elements, notes = _elements(records, table, array, source.origin_ns, _LONGEST_TRAVEL_S)
        predictor = predictor_for(read.model(chosen.model if model is None else model))
        wave = options.phases[0]
        measured = measure_arrival(elements, records, predictor, source, wave, options, decline_noise=False)
        bearing = measured.bearing
        if any(code_of(each) == "s-on-horizontals" for each in bearing.notes):
            turned_to_deg = measured.backazimuth_deg
    bearing = replace(bearing, notes=(*read.notes, *records.warnings, *notes, *bearing.notes))
    if out is not None:
        track = bearing.track or _track_round(bearing, elements, records, options, turned_to_deg)
        bearing = replace(bearing, track=track)
        with staged(Path(out), [stations, origins]) as staging:
            _write(bearing, track, staging, chosen.figures)
    return bearing


def _check_request(
    options: ArraySettings, start: Any, origins: Source, slide_s: Any, step_s: Any, names_arrival: bool
) -> None:
    band_hz, length_s = options.band_hz, options.window_s
    if (start is None) == (origins is None):
        raise input_error(
            "give-either-window",
            "give either the window (--start, --length and --band) or an origin (--origins)",
        )
    if origins is None and (band_hz is None or length_s is None):
        raise input_error(
            "start-needs-length",
            "--start needs --length and --band; with --origins in its place, both are chosen",
        )
    if origins is None and names_arrival:
        raise input_error(
            "phase-event-choose",
            "--phase and --event choose an arrival from --origins, but --start was given",
        )
    if (slide_s is not None and origins is not None) or (step_s is not None and slide_s is None):
        raise input_error(
            "sliding-windows-need", "sliding windows need --slide, with --start, --length and --band"
        )
    for seconds, longest_s in (
        (length_s, _LONGEST_WINDOW_S if slide_s is None else _LONGEST_SPAN_S),
        (slide_s, _LONGEST_WINDOW_S),
    ):
        if seconds is not None and not 0 < seconds <= longest_s:
            raise input_error(
                "length-must-above",
                "the length must be above 0 and at most {longest_s} s, not {seconds:g}",
                longest_s=longest_s,
                seconds=seconds,
            )
    if band_hz is not None:
        check_window(slide_s or length_s or _LONGEST_WINDOW_S, band_hz)


def _hypocentre(origins: pd.DataFrame, event_id: str | None) -> Hypocentre:
    if event_id is not None:
        hint = nearest_match_hint(event_id, origins["event_id"][:5000])
        if (origins := origins[origins["event_id"] == event_id]).empty:
            raise input_error(
                "no-event-among",
                "no event {event_id!r} is among the origins{hint}",
                event_id=event_id,
                hint=hint,
            )
    if len(origins) != 1:
        raise input_error("several-origins", "there are {n} origins; name one with --event", n=len(origins))
    origin = origins.iloc[0]
    return Hypocentre(origin["time"].value, origin["latitude"], origin["longitude"], origin["depth_km"])


def _elements(
    records: Records, stations: pd.DataFrame, pattern: str | None, start_ns: int, span_s: float
) -> tuple[list[Element], list[str]]:
    """The array's elements that recorded in this span, and a note of any stations left out."""
    pattern = None if pattern == AUTO_ARRAYS else pattern
    codes = element_codes(pattern or "*", records.stations)
    recording = [
        code for code in codes if records.covers(code, start_ns, start_ns + round(span_s * NS_PER_S))
    ]
    if not recording:
        start, first, last = (np.datetime64(ns // NS_PER_S, "s") for ns in (start_ns, *records.span_ns))
        raise input_error(
            "no-record-holds",
            "no record holds the window at {start}Z; the records run from {first}Z to {last}Z",
            start=start,
            first=first,
            last=last,
        )
    if pattern is not None:  # those with no record then are named when they are left out
        return elements_of(stations_at(stations, start_ns, codes)), []
    table = stations_at(stations, start_ns, recording)
    group = table.iloc[densest_group(table["latitude"].to_numpy(), table["longitude"].to_numpy())]
    apart = ", ".join(table["station"].drop(group.index))
    said = note("not-in-array", "left out as not part of the array: {apart}", apart=apart)
    return elements_of(group), [said] if apart else []


def _in_window(
    elements: list[Element],
    records: Records,
    start_ns: int,
    options: ArraySettings,
    slide_s: float | None,
    step_s: float | None,
) -> Bearing:
    assert options.band_hz is not None
    assert options.window_s is not None
    band_hz, span_s = options.band_hz, options.window_s
    margin = margin_s(elements, band_hz)
    end_ns = start_ns + round((span_s + margin) * NS_PER_S)
    elements = with_records(elements, records, start_ns - round(margin * NS_PER_S), end_ns)

    how: dict[str, Any] = {"method": options.method, "surface_vp_km_s": options.surface_vp_km_s}
    measure = partial(measure_bearing, elements, band_hz=band_hz, decline_noise=False, **how)

    if slide_s is None:
        return measure(start_ns=start_ns, length_s=span_s)
    step_s = slide_s / _STEPS_PER_WINDOW if step_s is None else step_s
    after_s = np.arange(count_windows(span_s, slide_s, step_s), dtype=float) * step_s
    traces = prepare_traces(elements, start_ns, span_s, band_hz, margin)
    track = slide(traces, after_s, slide_s)
    if np.isnan(track.backazimuth_deg).all():
        raise measurement_error(
            "no-bearing-in-any-window", "no bearing: in every window the signal reaches all elements at once"
        )
    # The most coherent window of all often holds only the first edge of a wave.
    coherence = np.where(np.isnan(track.backazimuth_deg), 0, track.coherence)
    best_s = track.after_s[np.argmax(track.beam_power * (coherence >= _NEARLY_AS_COHERENT * coherence.max()))]
    bearing = measure(start_ns=start_ns + round(best_s * NS_PER_S), length_s=slide_s)
    names = [element.station for element in traces.elements]
    traces = traces.turned_and_kept(
        np.isin(names, bearing.reversed_stations), np.isin(names, bearing.stations), []
    )
    track = slide(traces.levelled(bearing.slowness_s_km, options.surface_vp_km_s), after_s, slide_s)
    notes = [
        note("in-sliding-windows", "in the sliding windows, {what}", what=each)
        for each in traces.notes
        if each not in bearing.notes
    ]
    shifted = replace(track, after_s=track.after_s - best_s)
    return replace(bearing, track=shifted, notes=(*bearing.notes, *notes))


def _track_round(
    bearing: Bearing,
    elements: list[Element],
    records: Records,
    options: ArraySettings,
    turned_to_deg: float | None,
) -> Track:
    """Windows like the bearing's, before and after it, on the same elements and the same component."""
    start_ns, length_s = bearing.start_ns, bearing.length_s
    reach_s = _WINDOWS_SHOWN_EACH_WAY * length_s + margin_s(elements, bearing.band_hz)
    used = [element for element in elements if element.station in bearing.stations]
    reach_ns = round((reach_s + length_s) * NS_PER_S)
    used = with_records(used, records, start_ns - reach_ns, start_ns + reach_ns)
    used = used if turned_to_deg is None else transverse_elements(used, turned_to_deg)
    traces = prepare_traces(used, start_ns, length_s, bearing.band_hz, reach_s)
    names = [element.station for element in traces.elements]
    traces = traces.turned_and_kept(np.isin(names, bearing.reversed_stations), np.ones(len(names), bool), [])
    steps = _WINDOWS_SHOWN_EACH_WAY * _STEPS_PER_WINDOW
    after_s = np.arange(-steps, steps + 1) * length_s / _STEPS_PER_WINDOW
    return slide(traces.levelled(bearing.slowness_s_km, options.surface_vp_km_s), after_s, length_s)


def _write(bearing: Bearing, track: Track, folder: Path, look: FigureSettings) -> None:
    from arrayloc.report.figures import beam as figures
    from arrayloc.report.fonts import using
    from arrayloc.report.language import use_language
    from arrayloc.report.saving import save

    start_ns = bearing.start_ns + np.round(track.after_s * NS_PER_S).astype(np.int64)
    names = ("length_s", "backazimuth_deg", "slowness_s_km", "coherence", "beam_power")
    columns = {name: getattr(track, name) for name in names}
    write_csv(pd.DataFrame({"start": utc_times(start_ns), **columns}), folder / "windows.csv")
    with use_language(look.language), using(look.font):
        save(figures.traces_figure(bearing, look), folder / "aligned-traces", look)
        save(figures.track_figure(bearing, track, look), folder / "bearing-against-time", look)
        if bearing.slowness_map is not None:
            save(figures.slowness_figure(bearing, bearing.slowness_map, look), folder / "slowness-map", look)
