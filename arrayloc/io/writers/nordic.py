"""SEISAN's Nordic format, in the form of version 12, which has room for network codes and milliseconds."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import note
from arrayloc.io.event_types import NORDIC, code_for
from arrayloc.io.formats.bulletins.nordic import MAGNITUDE_TYPES
from arrayloc.io.formats.fields import coded_weight, station_code
from arrayloc.io.writers.export import Export, ExportedEvent, ExportedOrigin, as_given, prior_weight
from arrayloc.io.writers.fields import (
    amplitude_field,
    ascii_word,
    code_parts,
    comment_lines,
    error_field,
    fixed,
    rounded,
    seconds,
    shorter_codes,
    write_lines,
)
from arrayloc.io.writers.log import Log
from arrayloc.io.writers.readings import IS_UP, in_nanometres, standard_name, stream_of, with_time

_PHASE_HEADER = " STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ7"
_STATION = r"(?a)[\w-]{1,5}|\w{0,2}\.[\w-]{1,5}(\.\w{0,2}(\.\w{0,3})?)?"
_OURS, _INPUT = "ALC", "INP"  # in the agency's field
_LOCAL_KM, _REGIONAL_KM = 1000, 3000
_MOST_HOURS = 48
_ANOTHER_DAY = note("another-day", "not on the origin's day or the next")
# Of types that differ only in case, such as Ms and MS, each keeps its own letter.
_LETTERS = {kind.upper(): letter for letter, kind in reversed(MAGNITUDE_TYPES.items())} | {
    "MD": "C",
    "MB": "b",
}
_LETTERS |= {kind: letter for letter, kind in MAGNITUDE_TYPES.items()}


def write(export: Export, path: Path, log: Log) -> None:
    write_lines(_bulletin(export, log), path)


def _bulletin(export: Export, log: Log) -> Iterator[str]:
    events = list(export.each_event(log))
    picks = [pick for event in events for pick in event.picks]
    amplitudes = [each for event in events for each in event.amplitudes]
    ids = log.fitted("event", export.events["event_id"], r"[!-~]{1,68}", "{}")
    stations = log.fitted(
        "station", (each.station for each in (*picks, *amplitudes)), _STATION, "Z{:04}", shorter_codes
    )
    phases = log.fitted("phase", (pick.phase for pick in picks), r"[!-~]{0,8}", "X{}")
    for event in events:
        times = [pick.time for pick in event.picks] or [origin.time for origin in event.origins]
        if not times:
            log.event_left_out(event.id, note("no-time", "no time"))
            continue
        main = event.preferred or ExportedOrigin(min(times))
        day = rounded(main.time, 1).normalize()
        written, lines = [], list[str]()
        for pick in event.picks:
            time = rounded(pick.time, 3)
            if clock := _clock(time, day):
                lines += _phase(pick, stations[pick.station], phases[pick.phase], clock)
                station = station_code(*code_parts(stations[pick.station])[:2])
                cells = {"station": station, "phase": phases[pick.phase], "time": time}
                cells["weight"] = coded_weight(str(_quality(pick)))
                if math.isfinite(pick.backazimuth_deg):
                    cells |= dict.fromkeys(("backazimuth_deg", "slowness_s_deg"))
                written.append((pick, cells))
            else:
                log.pick_left_out(pick, _ANOTHER_DAY)
        for each in in_nanometres(event.amplitudes, log, also=("s",)):
            if clock := _clock(rounded(with_time(each, event), 3), day):
                lines.append(_amplitude(each, stations[each.station], clock))
            else:
                log.amplitude_left_out(each, _ANOTHER_DAY)
        yield from _header(event, main, ids[event.id])
        yield from (f" {line:78}3" for line in as_given(written))
        yield from (_PHASE_HEADER, *lines)
        yield " " * 80


def _clock(time: pd.Timestamp, day: pd.Timestamp) -> str:
    hour = (time.value - day.value) // (3600 * NS_PER_S)
    return f"{hour:02}{time.minute:02} {seconds(time):6.3f}" if 0 <= hour < _MOST_HOURS else ""


def _agency(name: str) -> str:
    return name if re.fullmatch(r"[!-~]{1,3}", name) else _INPUT


def _size(value: float, kind: str, agency: str) -> str:
    # Readers pass over a magnitude that has no letter, so one of another type gets an X.
    letter = _LETTERS.get(kind) or _LETTERS.get(kind.upper()) or _LETTERS.get(kind.upper()[:2], "X")
    return f"{fixed(value, 4, 1)}{letter}{agency:3}"


def _header(event: ExportedEvent, main: ExportedOrigin, event_id: str) -> Iterator[str]:
    nearest_km = main.nearest_station_km
    reach = "D" if nearest_km > _REGIONAL_KM else "R" if nearest_km > _LOCAL_KM else "L"
    reach += code_for(event.about["event_type"], NORDIC) or " "
    theirs = _agency(event.about["agency"])
    agency = theirs if main is event.given else _OURS
    sizes = [
        _size(value, kind, _agency(whose) if whose else theirs) for value, kind, whose in event.magnitudes
    ]
    sizes += [_size(event.ml.value, "ML", _OURS)] if event.ml else []
    yield _hypocentre(main, reach, agency, "".join(sizes[:3]))
    for first in range(3, len(sizes), 3):  # a line with the same time and agency goes on with the magnitudes
        yield _hypocentre(ExportedOrigin(main.time), reach, agency, "".join(sizes[first : first + 3]))
    if event.solution:
        yield _errors(main)
    if event.preferred:
        yield _precise_hypocentre(main, agency)
    if event.given and event.given is not main:
        yield _hypocentre(event.given, reach, theirs, "")
        yield _precise_hypocentre(event.given, theirs)
    yield from (f" LOCALITY: {line:68}3" for line in comment_lines(event.about["place"], 66)[:1])
    yield f" EVENT ID: {event_id:68}3"
    for remark in (event.remark, "errors are at 90 % confidence" if event.solution else ""):
        yield from (f" {line:78}3" for line in comment_lines(remark, 78))


def _minute(time: pd.Timestamp) -> str:
    return f" {time.year:4} {time.month:2}{time.day:2} {time.hour:02}{time.minute:02}"


def _hypocentre(origin: ExportedOrigin, reach: str, agency: str, sizes: str) -> str:
    time = rounded(origin.time, 1)
    return (
        f"{_minute(time)} {seconds(time):4.1f} {reach}{fixed(origin.latitude, 7, 3)}"
        f"{fixed(origin.longitude, 8, 3)}{fixed(origin.depth_km, 5, 1)}"
        f"{'F' if origin.depth_method == 'fixed' else ' '} {agency:3}{fixed(origin.n_stations, 3)}"
        f"{error_field(origin.rms_s, 4, 2)}{sizes:24}1"
    )


def _precise_hypocentre(origin: ExportedOrigin, agency: str) -> str:
    time = rounded(origin.time, 3)
    return (
        f"{_minute(time)} {seconds(time):6.3f} {fixed(origin.latitude, 9, 5)}"
        f" {fixed(origin.longitude, 10, 5)}"
        f" {fixed(origin.depth_km, 8, 3)} {error_field(origin.rms_s, 6, 3)} {agency:19}H"
    )


def _errors(origin: ExportedOrigin) -> str:
    """The ellipse as its reach north and east, and the covariance that gives its tilt."""
    major2, minor2 = origin.ellipse_major_km**2, origin.ellipse_minor_km**2
    tilt = math.radians(origin.ellipse_azimuth_deg)
    east, north = math.sin(tilt), math.cos(tilt)
    north_km = math.sqrt(major2 * north**2 + minor2 * east**2)
    east_km = math.sqrt(major2 * east**2 + minor2 * north**2)
    covariance_km2 = (major2 - minor2) * east * north
    covariance = f"{covariance_km2:12.4E}" if math.isfinite(covariance_km2) else ""
    return (
        f" GAP={fixed(origin.gap_deg, 3)}   {_OURS}{error_field(origin.time_error_s, 6, 2)}    "
        f"{error_field(north_km, 6, 3)}  {error_field(east_km, 6, 3)}"
        f"{error_field(origin.depth_error_km, 5, 2)}{covariance:36}E"
    )


def _quality(pick: Any) -> int:
    """The codes 0 to 4 stand for 1, 3/4, 1/2, 1/4 and 0. No pick that has some weight is rounded to none."""
    weight = prior_weight(pick)
    return min(3, round(4 * (1 - weight))) if weight else 4


def _stream(reading: Any, code: str) -> str:
    network, station, location, channel = stream_of(reading, code)
    channel = ascii_word(channel, 3)
    channel = f"{channel[0]} {channel[1]}" if len(channel) == 2 else channel  # as SEISAN widens an old one
    return f" {station:5}{channel:>3} {network:2}{ascii_word(location, 2):2} "


def _path(reading: Any) -> str:
    return f"{fixed(reading.distance_km, 5, 2)} {fixed(reading.azimuth_deg, 3)} "


def _amplitude(each: Any, code: str, clock: str) -> str:
    name = "END" if each.unit == "s" else ascii_word(standard_name(each), 8)
    return (
        f"{_stream(each, code)} {name:8}{'4' if each.weight == 0 else ' '} {clock}"
        f"{amplitude_field(each.amplitude, 7)}{fixed(each.period_s, 6, 2)}{'':20}{_path(each)}"
    )


def _phase(pick: Any, code: str, phase: str, clock: str) -> Iterator[str]:
    stream, quality, path = _stream(pick, code), _quality(pick), _path(pick)
    motion = {True: "C", False: "D", None: " "}[IS_UP.get(pick.polarity)]
    yield (
        f"{stream}{pick.onset.replace('Q', 'E'):1}{phase:8}{quality or ' '}"
        f"{'A' if pick.source == 'waveform' else ' '}{clock}{motion:>7}{'':19}"
        f"{fixed(pick.residual_s, 5, 2)}{fixed(10 * pick.weight, 2)}{path}"
    )
    if math.isfinite(pick.backazimuth_deg):
        velocity_km_s = KM_PER_DEG / pick.slowness_s_deg if pick.slowness_s_deg else math.nan
        yield (
            f"{stream} {f'BAZ-{phase}' if 0 < len(phase) <= 4 else 'BAZ':8} "
            f" {clock}{fixed(pick.backazimuth_deg % 360, 7, 1)}"
            f"{fixed(velocity_km_s, 6, 2)}{'':13}"
            f"{fixed(pick.backazimuth_residual_deg, 5, 1)}  {path}"
        )
