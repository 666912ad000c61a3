"""What China's two formats share: an event's readings station by station, in Beijing time."""

import math
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data.amplitudes import is_amplitude
from arrayloc.data.bulletin import StationCodes
from arrayloc.data.geodesy import EARTH_RADIUS_KM
from arrayloc.data.notes import note
from arrayloc.io.event_types import CHINESE, code_for
from arrayloc.io.writers.export import AS_GIVEN, Export, ExportedEvent, ExportedOrigin, prior_weight
from arrayloc.io.writers.fields import ascii_word, printable, rounded, shorter_codes
from arrayloc.io.writers.log import Log
from arrayloc.io.writers.readings import in_nanometres, standard_name, stream_of

BEIJING = pd.Timedelta(hours=8)
NO_NETWORK = "XX"
_STATION = r"(?a)[\w-]{1,5}|\w{0,2}\.[\w-]{1,5}(\.\w{0,2}(\.\w{0,3})?)?"
_CLASS_LIMITS_KM = (5, 15, 30)  # of the epicentre's error, in classes 1 to 3; beyond them it is 4
_PLACE_STEP_KM, _DEPTH_STEP_KM = 0.11, 1.0
_AS_THEY_CAME = note("clock-kept", "written with the input's clock times, as its zone was not given")


class PhaseLine(NamedTuple):
    """A line of either format: a pick, or an amplitude."""

    channel: str
    phase: str
    weight: float
    record_type: str
    time: pd.Timestamp
    residual: float  # of the time, or of the station's magnitude
    onset: str = ""
    polarity: str = ""
    amplitude_nm: float = math.nan
    period_s: float = math.nan
    magnitude_type: str = ""
    magnitude: float = math.nan
    is_amplitude: bool = False
    printed_path: tuple[float, float] = (math.nan, math.nan)  # its own distance and azimuth, if not relocated


class Station(NamedTuple):
    network: str
    code: str
    distance_km: float
    azimuth_deg: float
    readings: list[PhaseLine]


class EventEntry(NamedTuple):
    event: ExportedEvent
    origin: ExportedOrigin  # in the file's time, and with no place if the event was not located
    agency: str
    kind: str
    quality: str
    n_stations: str
    region: str
    place: str
    stations: list[Station]


def entries(
    export: Export, log: Log, decimals: int, farthest: pd.Timedelta = pd.Timedelta.max
) -> Iterator[EventEntry]:
    """In order. `decimals` are those of the origin time, and no pick may be `farthest` from it."""
    events = [
        event._replace(amplitudes=in_nanometres(event.amplitudes, log, also=("nm/s",)))
        for event in export.each_event(log)
    ]
    readings = [each for event in events for each in (*event.picks, *event.amplitudes)]
    codes = log.fitted("station", (each.station for each in readings), _STATION, "Z{:04}", shorter_codes)
    named = (pick.input_phase for event in events for pick in event.picks)
    phases = log.fitted("phase", named, r"[A-Za-z][!-~]{0,6}", "X{}")
    shift, places = pd.Timedelta(0) if export.has_unknown_zone else BEIJING, _Places(export.stations)
    for event in [*events, *export.bare_events()]:
        known = [
            each.time for each in (*event.origins, *event.picks, *event.amplitudes) if each.time is not pd.NaT
        ]
        if not known:
            log.event_left_out(event.id, note("no-time", "no time"))
            continue
        origin = event.preferred or ExportedOrigin(event.listed_time or min(known))
        for pick in (
            far := [
                pick for pick in event.picks if abs(pick.time.value - origin.time.value) >= farthest.value
            ]
        ):
            log.pick_left_out(
                pick,
                note("over-twelve-hours", "over twelve hours from the origin, in a format without dates"),
            )
        event = event._replace(picks=[pick for pick in event.picks if not any(pick is each for each in far)])
        _tell_changes(event, origin, log, export.has_unknown_zone)
        if event.solution:
            origin = origin._replace(latitude=round(origin.latitude, 3), longitude=round(origin.longitude, 3))
        stations = _stations(event, origin, codes, phases, places, shift, log)
        about = event.about
        agency = about["agency"] or next((each.network for each in stations if each.network), "")
        quality, n_stations = about["quality_code"], about["station_count"]
        if event.solution:
            error_km = np.nan_to_num(origin.ellipse_major_km, nan=np.inf)
            quality = str(1 + np.searchsorted(_CLASS_LIMITS_KM, error_km))
            n_stations = f"{origin.n_stations:.0f}"
        elif not event.preferred:
            quality = n_stations = ""
        kind = about["event_type"]
        yield EventEntry(
            event,
            origin._replace(time=rounded(origin.time + shift, decimals)),
            agency if len(agency) == 2 and agency.isascii() and agency.isalnum() else NO_NETWORK,
            code_for(kind, CHINESE) or (kind if re.fullmatch("[a-z]{2}", kind) else "ot" * bool(kind)),
            ascii_word(quality, 1),
            ascii_word(n_stations, 3),
            ascii_word(about["region_code"], 2),
            printable(about["place"]),
            stations,
        )


def magnitude_of(event: ExportedEvent, *kinds: str) -> float:
    """The input's first of these types, whatever their case."""
    return next((each.value for each in event.magnitudes if each.type.upper() in kinds), math.nan)


def _tell_changes(event: ExportedEvent, origin: ExportedOrigin, log: Log, has_unknown_zone: bool) -> None:
    if has_unknown_zone:
        log.event_changed(event.id, _AS_THEY_CAME)
    if not event.preferred and event.status != AS_GIVEN:
        log.event_changed(event.id, note("written-unlocated", "not located, and written with no epicentre"))
    if origin.depth_method == "not-resolved":
        log.event_changed(event.id, note("depth-unmarked", "written with a depth that is not resolved"))
    if origin.relative_depth_error_km < _DEPTH_STEP_KM or origin.relative_minor_km < _PLACE_STEP_KM:
        said = note(
            "coarser-than-china", "rounded to 0.001° and 1 km, which is coarser than the relative errors"
        )
        log.event_changed(event.id, said)


class _Places:
    """Both formats measure on a sphere, from geographic latitudes."""

    def __init__(self, stations: pd.DataFrame | None) -> None:
        self._stations = pd.DataFrame(columns=["station"]) if stations is None else stations
        self._known = StationCodes(self._stations["station"])
        self._rows: dict[str, list[Any]] = {}
        for row in self._stations.itertuples():
            self._rows.setdefault(row.station, []).append(row)

    def path(self, origin: ExportedOrigin, reading: Any) -> tuple[float, float]:
        """The reading's own distance and azimuth where its station is not known, or has moved."""
        matches = self._known.matches(reading.station)
        if len(matches) != 1 or len(rows := self._rows[matches[0]]) != 1 or math.isnan(origin.latitude):
            return reading.distance_km, reading.azimuth_deg
        azimuth_deg, _, metres = _sphere().inv(
            origin.longitude, origin.latitude, rows[0].longitude, rows[0].latitude
        )
        return metres / 1000, azimuth_deg % 360


@cache
def _sphere() -> Any:
    from pyproj import Geod

    return Geod(a=EARTH_RADIUS_KM * 1000, f=0)


def _stations(
    event: ExportedEvent,
    origin: ExportedOrigin,
    codes: dict[str, str],
    phases: dict[str, str],
    places: _Places,
    shift: pd.Timedelta,
    log: Log,
) -> list[Station]:
    """The nearest first, each with its readings in order of time."""
    stations: dict[tuple[str, str], Station] = {}
    for at, each in enumerate((*event.picks, *event.amplitudes)):
        network, code, _, channel = stream_of(each, codes[each.station])
        if (network, code) not in stations or math.isnan(stations[network, code].distance_km):
            path = places.path(origin, each) if event.solution else (each.distance_km, each.azimuth_deg)
            earlier = stations.get((network, code))
            stations[network, code] = Station(
                network, code, path[0], path[1], earlier.readings if earlier else []
            )
        time = each.time if each.time is pd.NaT else rounded(each.time + shift, 2)
        line = _pick(event, each, phases, log) if at < len(event.picks) else _amplitude(event, each)
        if event.status == AS_GIVEN:
            line = line._replace(printed_path=(each.distance_km, each.azimuth_deg))
        stations[network, code].readings.append(line._replace(channel=ascii_word(channel, 3), time=time))
    for station in stations.values():
        station.readings.sort(key=lambda each: math.inf if each.time is pd.NaT else each.time.value)
    return sorted(stations.values(), key=lambda each: np.nan_to_num(each.distance_km, nan=np.inf))


def _pick(event: ExportedEvent, pick: Any, phases: dict[str, str], log: Log) -> PhaseLine:
    weight = prior_weight(pick)
    if pick.record_type:  # which alone keeps it out of a location
        weight = 1.0 if math.isnan(pick.printed_weight) else pick.printed_weight
    elif 0 < weight < 0.1:
        weight = 0.1
    if pick.input_phase in ("Pg", "Pn", "Sg", "Sn") and pick.phase.replace("b", "g")[:2] not in (
        pick.input_phase,
        pick.input_phase[0],
    ):
        said = note("residual-of-other-phase", "given the residual of the phase that it was taken as")
        log.pick_changed(pick._replace(phase=pick.input_phase), pick.phase, said)
    residual_s = pick.printed_residual_s if event.status == AS_GIVEN else pick.residual_s
    return PhaseLine(
        "",
        phases[pick.input_phase],
        weight,
        pick.record_type or "V",
        pick.time,
        residual_s,
        pick.onset,
        pick.polarity,
    )


def _amplitude(event: ExportedEvent, each: Any) -> PhaseLine:
    """Its station magnitude is the input's. Only an event that came with none gets ours."""
    kind, size, residual = each.input_magnitude_type, each.input_magnitude, each.input_magnitude_residual
    if (
        event.ml
        and math.isfinite(each.ml)
        and not any(math.isfinite(one.input_magnitude) for one in event.amplitudes)
    ):
        kind, size, residual = "ML", each.ml, each.ml - event.ml.value
    return PhaseLine(
        "",
        ascii_word(each.phase if is_amplitude(each.phase) else standard_name(each), 7),
        1.0 if math.isnan(each.weight) else each.weight,
        "V" if each.unit == "nm/s" else each.record_type.replace("V", "") or "D",
        each.time,
        residual,
        amplitude_nm=each.amplitude,
        period_s=each.period_s,
        magnitude_type=ascii_word(kind, 4),
        magnitude=size,
        is_amplitude=True,
    )
