"""The ISC's bulletin format, IMS1.0 short. Its ellipse and depth error are 90 %, as ours are."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import note
from arrayloc.io.event_types import ISF, code_for
from arrayloc.io.writers.export import Export, ExportedEvent, ExportedOrigin, as_given, prior_weight
from arrayloc.io.writers.fields import (
    amplitude_field,
    ascii_word,
    comment_lines,
    error_field,
    fixed,
    last_part,
    rounded,
    seconds,
    shorter_codes,
    write_lines,
)
from arrayloc.io.writers.log import Log
from arrayloc.io.writers.readings import IS_UP, beside_picks, in_nanometres, standard_name, with_time

_ORIGIN_HEADER = (
    "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap"
    "  mdist  Mdist Qual   Author      OrigID"
)
_MAGNITUDE_HEADER = "Magnitude  Err Nsta Author      OrigID"
_PHASE_HEADER = (
    "Sta     Dist  EvAz Phase        Time      TRes  Azim AzRes   Slow   SRes Def   SNR       Amp   Per"
    " Qual Magnitude    ArrID"
)
_DEPTH_FLAGS = {"fixed": "f", "depth-phases": "d"}
_PLACE_STEP_KM, _DEPTH_STEP_KM = 0.011, 0.1
_LONGEST_DELAY_S = 6 * 3600  # a phase line has no date, which readers take from the origin


def write(export: Export, path: Path, log: Log) -> None:
    write_lines(_bulletin(export, log), path)


def _bulletin(export: Export, log: Log) -> Iterator[str]:
    events = list(export.each_event(log))
    picks = [pick for event in events for pick in event.picks]
    amplitudes = [each for event in events for each in event.amplitudes]
    ids = log.fitted("event", export.events["event_id"], r"[!-~]{1,8}", "{}", last_part)
    code = r"(?!STOP|(?i:event)$)[A-Za-z0-9][A-Za-z0-9_-]{0,4}"
    stations = log.fitted(
        "station", (each.station for each in (*picks, *amplitudes)), code, "Z{:04}", shorter_codes
    )
    phases = log.fitted("phase", (pick.phase for pick in picks), r"[!-~]{0,8}", "X{}")
    yield "DATA_TYPE BULLETIN IMS1.0:short\nBulletin written by arrayloc"
    n_arrivals = 0
    for number, event in enumerate(events, 1):
        if not event.origins and not event.picks:
            log.event_left_out(event.id, note("no-time", "no time"))
            continue
        first = (event.origins or [ExportedOrigin(min(pick.time for pick in event.picks))])[0]
        if first.relative_depth_error_km < _DEPTH_STEP_KM or first.relative_minor_km < _PLACE_STEP_KM:
            said = note(
                "coarser-than-relocation",
                "rounded to 0.0001° and 0.1 km, which is coarser than the relative errors",
            )
            log.event_changed(event.id, said)
        title = "NOT LOCATED " * (not event.preferred) + event.about["place"]
        kept = in_nanometres(event.amplitudes, log)
        for each in (each for each in kept if each.weight == 0):  # the format cannot mark it
            log.amplitude_left_out(each, note("weight-zero", "weight 0 in the input"))
        event = event._replace(amplitudes=[each for each in kept if each.weight != 0])
        paired, alone = beside_picks(event)
        yield f"Event {ids[event.id]:>8} {''.join(comment_lines(title, 65)[:1])}".rstrip()
        written: list[tuple[Any, dict[str, Any]]] = []
        solved = event.solution is not None
        for at, pick in enumerate(event.picks):
            if abs(pick.time.value - first.time.value) > _LONGEST_DELAY_S * NS_PER_S:
                log.pick_left_out(
                    pick, note("over-six-hours", "over six hours from the origin, in a format without dates")
                )
                continue
            if pick.input_weight < 1:
                log.pick_changed(
                    pick,
                    "",
                    note(
                        "no-weight-field",
                        "given its weight only in a comment, because the format has no field for it",
                    ),
                )
            cells = {
                "station": stations[pick.station],
                "phase": phases[pick.phase],
                "time": rounded(pick.time, 3),
                "amplitude": paired.get(at),
            }
            cells["flags"] = flags = _flags(pick, pick.used if solved else prior_weight(pick) > 0, solved)
            readings = {"A": "backazimuth_deg", "S": "slowness_s_deg"}
            written.append(
                (pick, cells | {name: None for letter, name in readings.items() if letter in flags})
            )
        if any("T" in cells["flags"] for _, cells in written):
            written = [
                (pick, cells if "T" in cells["flags"] else cells | {"weight": 0.0}) for pick, cells in written
            ]
        own_id = comment_lines(f"event {event.id}", 120) if ids[event.id] != event.id else []
        yield from _origins(event, first, number, [*own_id, *as_given(written)])
        if event.picks or alone:
            yield f"\n{_PHASE_HEADER}"
        for pick, cells in written:
            n_arrivals += 1
            yield _phase(pick, cells) + f"{n_arrivals:8}"
        for each in alone:
            n_arrivals += 1
            yield _amplitude_line(each, stations[each.station], with_time(each, event)) + f"{n_arrivals:8}"
        yield ""
    yield "STOP"


def _origins(event: ExportedEvent, first: ExportedOrigin, number: int, on_picks: list[str]) -> Iterator[str]:
    yield f"\n{_ORIGIN_HEADER}"
    agency, kind = _author(event.about["agency"]), code_for(event.about["event_type"], ISF) or "uk"
    if event.given:
        yield _origin(event.given, kind, agency, 2 * number - 1)
    if event.solution or not event.given:
        yield _origin(first, kind, "ARRAYLOC", 2 * number)
    if event.solution:
        yield " (#PRIME)"
    remarks = [event.remark, "" if event.origins else "the time is that of the first pick"]
    yield from (f" ({line})" for remark in remarks for line in comment_lines(remark, 120))
    yield from (f" ({line})" for line in on_picks)
    if event.magnitudes or event.ml:
        yield f"\n{_MAGNITUDE_HEADER}"
    for value, name, whose in event.magnitudes:
        author, origin_id = _author(whose) if whose else agency, 2 * number - bool(event.given)
        yield f"{ascii_word(name, 5):5} {fixed(value, 4, 1)}{'':10}{author:9} {origin_id:8}"
    if ml := event.ml:
        figures = f"{fixed(ml.value, 4, 1)} {fixed(ml.scatter, 3, 1)} {fixed(ml.n_stations, 4)}"
        yield f"{'ML':5} {figures} {'ARRAYLOC':9} {2 * number:8}"


def _author(agency: str) -> str:
    return agency if re.fullmatch(r"[!-~]{1,9}", agency) else "INPUT"


def _origin(origin: ExportedOrigin, kind: str, author: str, origin_id: int) -> str:
    time = rounded(origin.time, 2)
    return (
        f"{time:%Y/%m/%d %H:%M}:{seconds(time):05.2f}  {error_field(origin.time_error_s, 5, 2)}"
        f" {error_field(origin.rms_s, 5, 2)} {fixed(origin.latitude, 8, 4)} {fixed(origin.longitude, 9, 4)}"
        f" {error_field(origin.ellipse_major_km, 5, 2)} {error_field(origin.ellipse_minor_km, 5, 2)}"
        f" {fixed(origin.ellipse_azimuth_deg, 3)} {fixed(origin.depth_km, 5, 1)}"
        f"{_DEPTH_FLAGS.get(origin.depth_method, ' ')} {error_field(origin.depth_error_km, 4, 1)}"
        f" {fixed(origin.n_phases, 4)} {fixed(origin.n_stations, 4)} {fixed(origin.gap_deg, 3)}"
        f" {fixed(origin.nearest_station_km / KM_PER_DEG, 6, 2)}{'':12}{kind} {author:9} {origin_id:8}"
    )


def _flags(pick: Any, defining: bool, solved: bool) -> str:
    """Which of its time, azimuth and slowness count."""
    given = pick.backazimuth_deg, pick.slowness_s_deg
    readings = (pick.backazimuth_residual_deg, pick.slowness_residual_s_deg) if solved else given
    return "".join(
        letter if defining and math.isfinite(value) else "_"
        for letter, value in zip("TAS", (0, *readings), strict=True)
    )


def _start(reading: Any, station: str, phase: str, time: pd.Timestamp) -> str:
    path = f"{fixed(reading.distance_km / KM_PER_DEG, 6, 2)} {fixed(reading.azimuth_deg, 5, 1)}"
    return f"{station:5} {path} {phase:8.8} {time.hour:02}:{time.minute:02}:{seconds(time):06.3f}"


def _end(amplitude: Any, quality: str) -> str:
    """From the column after the defining flags. A station magnitude is the input's, or else ours."""
    if amplitude is None:
        return f"{'':23}{quality}{'':12}"
    kind, size = amplitude.input_magnitude_type, amplitude.input_magnitude
    if not math.isfinite(size) and math.isfinite(amplitude.ml):
        kind, size = "ML", amplitude.ml
    return (
        f"{'':7}{amplitude_field(amplitude.amplitude, 9)} {fixed(amplitude.period_s, 5, 2)} {quality}"
        f" {ascii_word(kind, 5):5} {fixed(size, 4, 1)} "
    )


def _amplitude_line(amplitude: Any, station: str, time: pd.Timestamp) -> str:
    start = _start(amplitude, station, ascii_word(standard_name(amplitude), 8), rounded(time, 3))
    return f"{start:73}___{_end(amplitude, '___')}"


def _phase(pick: Any, cells: dict[str, Any]) -> str:
    motion = {True: "c", False: "d", None: "_"}[IS_UP.get(pick.polarity)]
    quality = f"{'a' if pick.source == 'waveform' else '_'}{motion}{pick.onset.lower() or '_'}"
    return (
        f"{_start(pick, cells['station'], cells['phase'], cells['time'])} {fixed(pick.residual_s, 5, 2)}"
        f" {fixed(pick.backazimuth_deg % 360, 5, 1)} {fixed(pick.backazimuth_residual_deg, 5, 1)}"
        f" {fixed(pick.slowness_s_deg, 6, 2)} {fixed(pick.slowness_residual_s_deg, 5, 1)}  {cells['flags']}"
        + _end(cells["amplitude"], quality)
    )
