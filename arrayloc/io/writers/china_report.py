"""The observation report (观测报告), laid out as the provincial networks print it."""

import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from arrayloc.data.notes import note
from arrayloc.io.writers.china import EventEntry, PhaseLine, Station, entries, magnitude_of
from arrayloc.io.writers.export import Export
from arrayloc.io.writers.fields import amplitude_field, fixed, seconds, write_lines
from arrayloc.io.writers.log import Log

_NO_RESIDUAL = -999.0
_FARTHEST = pd.Timedelta(hours=12)  # a reading's line has no date, which readers take from the origin


def write(export: Export, path: Path, log: Log) -> None:
    write_lines(_report(export, log), path, newline="\r\n")


def _report(export: Export, log: Log) -> Iterator[str]:
    for entry in entries(export, log, decimals=1, farthest=_FARTHEST):
        yield _origin(entry, log)
        for station in entry.stations:
            yield from (_reading(station, each, not n) for n, each in enumerate(station.readings))


def _origin(entry: EventEntry, log: Log) -> str:
    event, origin = entry.event, entry.origin
    local, surface = magnitude_of(event, "ML", ""), magnitude_of(event, "MS")
    if math.isnan(local) and event.ml:
        local = event.ml.value
    if any(each.type.upper() not in ("ML", "MS", "") for each in event.magnitudes):
        log.event_changed(event.id, note("only-ml-and-ms", "written with no magnitudes but ML and Ms"))
    depth_km = -999 if math.isnan(origin.depth_km) and math.isfinite(origin.latitude) else origin.depth_km
    return (
        f"{entry.agency} {origin.time:%Y/%m/%d %H:%M}:{seconds(origin.time):04.1f}"
        f" {fixed(origin.latitude, 7, 3)}"
        f" {fixed(origin.longitude, 8, 3)}{fixed(depth_km, 4)} {fixed(local, 4, 1)}{fixed(surface, 4, 1)}"
        f" {entry.quality:1} {entry.n_stations:>3} {entry.kind:2} {entry.region:2} {entry.place}"
    )


def _reading(station: Station, each: PhaseLine, is_first: bool) -> str:
    name = f"{station.network:2} {station.code:5}" if is_first else ""
    path = f"{fixed(station.distance_km, 7, 1)}{fixed(station.azimuth_deg, 6, 1)}" if is_first else ""
    clock = "" if each.time is pd.NaT else f"{each.time:%H:%M}:{seconds(each.time):05.2f}"
    residual = each.residual if abs(each.residual) < 999 else _NO_RESIDUAL
    return (
        f"{name:8} {each.channel:3} {each.onset:1} {each.polarity:1} {each.phase:7} {each.weight:3.1f}"
        f" {each.record_type:2} {clock:11} {residual:6.2f}{path:13} {amplitude_field(each.amplitude_nm, 9)}"
        f"{fixed(each.period_s, 7, 2)} {each.magnitude_type:4}{fixed(each.magnitude, 4, 1)}"
    )
