"""The picks, stations and origins tables: their columns, and what each may hold."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data.descriptions import CHINESE_CODES, DESCRIBED_TEXTS, is_magnitude
from arrayloc.data.errors import InputError
from arrayloc.data.leap_seconds import IN_LEAP_SECOND
from arrayloc.data.notes import about, clauses, code_of, holds, note, replaced
from arrayloc.data.packed import CARRIED_TEXTS, PICK_NUMBERS, PRINTED_NUMBERS, as_given, categorical, constant
from arrayloc.io.event_types import IN_CHINESE
from arrayloc.io.tables.angles import hemisphere_of
from arrayloc.io.tables.cells import BLANKS, IS_BLANK, NOT_A_NUMBER, Table
from arrayloc.io.tables.heights import sensor_heights_m
from arrayloc.io.tables.local import ONLY_CLOSED_FORM, is_local, local_places, plain_seconds
from arrayloc.io.tables.times import TIME_ADVICE, ParsedTimes, read_times, zone_of

PICK_COLUMNS = ("event_id", "station", "phase", "time", *PICK_NUMBERS)
ORIGIN_COLUMNS = ("event_id", "time", "latitude", "longitude", "depth_km", "magnitude")
PRINTED_ONLY = ("printed_residual_s", "printed_weight")  # by which a bulletin is written back as it came
_LETTERS = {
    "polarity": {
        **dict.fromkeys(("u", "+", "1", "+1", "1.0", "up", "positive", "上"), "U"),
        **dict.fromkeys(("d", "-", "-1", "-1.0", "down", "negative", "下"), "D"),
        **{"c": "C", "r": "R"},
    },
    "onset": {"i": "I", "impulsive": "I", "e": "E", "emergent": "E", "q": "Q", "questionable": "Q"},
}
_LONGEST_CODES = {"location": 2, "channel": 3, "record_type": 2}
_TYPES_IN_HEADINGS = {"ml": "ML", "mw": "Mw", "mb": "mb", "ms": "Ms"}
ONLY_EVENT_ID = "1"
_SWAPPED = note("swapped-hint", " (are latitude and longitude swapped?)")
_AS_UTC = note("no-zone", "the times state no zone, and were taken as UTC; --timezone sets another")
_NOT_A_TIME = note("not-a-time", "is not a time: {advice}", advice=TIME_ADVICE)
_AMBIGUOUS = note(
    "could-day-first", "could be day first or month first: {time_advice}", time_advice=TIME_ADVICE
)


@dataclass
class TimeReading:
    """The zones in which to read a file's times, and what was assumed in reading it."""

    users_zone: str | None = None
    formats_zone: str | None = None
    notes: list[str] = field(default_factory=list)
    plain_sheets: bool = False  # whether local coordinates and plain seconds will do
    by_whole_column: bool = False  # whether some times could be read only in the light of the others

    def times(self, table: Table) -> ParsedTimes:
        stated = table.zones.get("time") or self.formats_zone
        times = read_times(table.cells["time"], stated or self.users_zone)
        self.by_whole_column |= times.year_last
        remark = self._remark(stated) if times.assumed else ""
        if remark and (said := about(table.source, remark)) not in self.notes:
            self.notes.append(said)
        return times

    def _remark(self, stated: str | None) -> str:
        if stated is None and self.users_zone is None:
            advised = holds(self.notes, "maybe-beijing-time")
            return note("taken-as-utc", "the times were taken as UTC") if advised else _AS_UTC
        if stated is None:
            zone = self.users_zone or ""
            said = note(
                "users-zone", "the times were taken to be in the zone {zone}; results are in UTC", zone=zone
            )
            return "" if zone_of(zone) == zone_of("UTC") else said
        if self.users_zone and zone_of(self.users_zone) != zone_of(stated):
            return note(
                "files-own-zone",
                "this file's times are in the zone {zone}, so --timezone was not applied to it",
                zone=stated,
            )
        if zone_of(stated) == zone_of("UTC"):
            return ""
        if stated == "Asia/Shanghai" or zone_of(stated) == zone_of("Beijing"):
            return note("beijing-time", "the times are in Beijing time (UTC+8); results are in UTC")
        return note("stated-zone", "the times are in the zone {zone}; results are in UTC", zone=stated)


def picks_of(table: Table, reading: TimeReading, is_sequel: bool = False) -> pd.DataFrame:
    """Every row as a pick, `packed`. One that cannot be read has its line and the cause in `reason`.

    A sequel is a later block of a file whose first has been read, and may hold nothing but bad lines.
    """
    table.require("station", "phase", "time")
    times, length = reading.times(table), len(table.cells)
    table.refuse(times.ambiguous, "time", _AMBIGUOUS)
    seconds = plain_seconds(table) if not is_sequel and times.utc.isna().all() else None
    not_a_time: str = _NOT_A_TIME
    if seconds is not None and reading.plain_sheets:
        times = times._replace(utc=seconds)
        not_a_time = note("not-seconds", "is not a number of seconds, as the others are")
    elif seconds is not None:
        said = note("who-takes-seconds", "{who} plain seconds", who=ONLY_CLOSED_FORM)
        not_a_time = clauses([not_a_time, said])
    picks = {
        "event_id": table.coded("event_id") if "event_id" in table.cells else constant(ONLY_EVENT_ID, length),
        "station": table.coded("station"),
        "phase": table.coded("phase"),
        "time": times.utc.array,
    }
    picks |= _carried(table)
    if seconds is not None:
        picks["in_seconds"], reading.by_whole_column = np.ones(length, bool), True
    if times.in_leap_second is not None:
        picks[IN_LEAP_SECOND] = times.in_leap_second.to_numpy(float)
    faults = [
        (picks["time"].isna(), "time", not_a_time),
        (picks["station"] == "", "station", IS_BLANK),
        (picks["event_id"] == "", "event_id", IS_BLANK),
    ]
    for column in filter(table.cells.__contains__, (*PICK_NUMBERS, *PRINTED_NUMBERS, *PRINTED_ONLY)):
        values, bad = table.numbers(column)
        if column in PICK_NUMBERS:
            faults.append((bad, column, NOT_A_NUMBER))
        if (values := _plausible(table, column, values)).notna().any():
            picks[column] = values.to_numpy()
    reason = _complaints(table, faults)
    is_unreadable = not is_sequel and (reason != "").all()
    if "reason" in table.cells:
        given = as_given(table.cells["reason"])
        codes = np.where(given != "", len(reason.categories) + given.codes.astype(np.int64), reason.codes)
        reason = categorical(codes, [*reason.categories, *given.categories])
    if is_unreadable:
        raise InputError(reason[0] if code_of(reason[0]) == "about" else about(table.where(0), reason[0]))
    return pd.DataFrame({**picks, "reason": reason}, copy=False)


def _carried(table: Table) -> dict[str, pd.Categorical]:
    """A column of one of these names that holds something else, such as places' names, is passed over."""
    carried = {}
    for name in filter(table.cells.__contains__, CARRIED_TEXTS):
        own = table.coded(name)
        if name in _LETTERS:
            own = categorical(own.codes, (_LETTERS[name].get(text.lower(), "") for text in own.categories))
        if 0 < own.categories.str.len().max() <= _LONGEST_CODES.get(name, 1):
            carried[name] = own
    return carried


def _plausible(table: Table, column: str, values: pd.Series) -> pd.Series:
    if column == "weight":
        # Read as weights, HYPO71's codes would drop the best picks, so this is no fault of one row alone.
        table.refuse(
            (values < 0) | (values > 1),
            column,
            note("outside-where-full", "is outside 0 to 1, where 1 is full weight"),
        )
    # Bulletins mark a missing bearing or slowness with -1, -999 or 999.
    if column == "backazimuth_deg":
        return values.where(values.between(-180, 360) & (values != -1))
    return values.where((values > 0) & (values < 100)) if column == "slowness_s_deg" else values


def _complaints(table: Table, faults: list[tuple[Any, str, str]]) -> pd.Categorical:
    """For each row, the first of these faults that it has."""
    codes, texts = np.zeros(len(table.cells), np.int32), [""]
    for at_fault, column, cause in faults:
        positions = np.flatnonzero(np.asarray(at_fault) & (codes == 0))
        codes[positions] = len(texts) + np.arange(len(positions))
        texts += [table.complaint(position, column, cause) for position in positions.tolist()]
    # A file's name need not be valid Unicode, which a column of text must be.
    valid = table.source.encode(errors="backslashreplace").decode()
    return categorical(codes, texts if valid == table.source else replaced(texts, table.source, valid))


def stations_of(table: Table, reading: TimeReading | None = None) -> pd.DataFrame:
    """One row for each station, or for each of its positions where it has moved."""
    reading = reading or TimeReading()
    if not is_local(table):
        table.require("station", "latitude", "longitude")
        places = {**_place(table), "elevation_m": sensor_heights_m(table, reading.notes)}
    elif reading.plain_sheets:
        table.require("station")
        nowhere = pd.Series(np.nan, table.cells.index)
        places = {"latitude": nowhere, "longitude": nowhere, **local_places(table, reading.notes)}
    else:
        why = note("who-takes-x-y", "give latitude and longitude; {who} local x and y", who=ONLY_CLOSED_FORM)
        raise InputError(about(table.source, why))
    stations = pd.DataFrame({"station": table.texts("station"), **places})
    table.refuse(stations["station"] == "", "station", IS_BLANK)
    for column in ("start", "end"):
        stations[column] = _epoch(table, column, reading)
    repeated = stations.duplicated()
    clash = stations.duplicated(["station", "start", "end"]) & ~repeated
    table.refuse(clash, "station", note("another-position", "is listed again with another position"))
    return stations[~repeated].reset_index(drop=True)


def origins_of(table: Table, reading: TimeReading | None = None) -> pd.DataFrame:
    """Known hypocentres. A row with neither time nor place, as for an event that was not located, is none."""
    if "event_id" not in table.cells and len(table.cells) == 1:
        table = replace(table, cells=table.cells.assign(event_id=ONLY_EVENT_ID))
    table.require("event_id", "time", "latitude", "longitude", "depth_km")
    times = (reading or TimeReading()).times(table)
    table.refuse(times.ambiguous, "time", _AMBIGUOUS)
    origins = pd.DataFrame(
        {
            "event_id": table.texts("event_id"),
            "time": times.utc,
            **_place(table, required=False),
            "depth_km": table.checked_numbers(
                "depth_km", -9, 700, required=False, advice=note("km-or-m", " km (is it in metres?)")
            ),
            **_described(table),
        }
    )
    given = origins[["time", "latitude", "longitude"]].notna().any(axis=1)
    table.refuse(given & origins["time"].isna(), "time", _NOT_A_TIME)
    for column in ("latitude", "longitude"):
        table.refuse(given & origins[column].isna(), column, IS_BLANK)
    kept = given & ~origins.duplicated()
    has_second = kept & origins["event_id"].where(kept).duplicated()
    table.refuse(has_second, "event_id", note("second-different-origin", "has a second, different origin"))
    return origins[kept].reset_index(drop=True)


def unplaced_of(table: Table, reading: TimeReading) -> pd.DataFrame:
    return pd.DataFrame(
        {"event_id": table.texts("event_id"), "time": reading.times(table).utc, **_described(table)}
    ).reset_index(drop=True)


def _described(table: Table) -> dict[str, Any]:
    size = table.numbers("magnitude")[0].where(is_magnitude)
    in_heading = _TYPES_IN_HEADINGS.get(re.sub(r"震级|[\W_]", "", table.heading("magnitude")).lower(), "")
    texts = {name: table.texts(name) for name in (*DESCRIBED_TEXTS, *CHINESE_CODES) if name in table.cells}
    if "event_type" in texts:
        texts["event_type"] = texts["event_type"].replace(IN_CHINESE)
    kind = pd.Series(texts.pop("magnitude_type", in_heading), size.index).where(size.notna(), "")
    filled = {name: column for name, column in texts.items() if (column != "").any()}
    return {"magnitude": size, "magnitude_type": kind, **filled}


def bulletin_origins(table: Table, reading: TimeReading) -> pd.DataFrame | None:
    """A bulletin's sound origins. It may hold events that were never located, and its picks stand alone."""
    absent = [name for name in ORIGIN_COLUMNS[1:] if name not in table.cells]
    table = replace(table, cells=table.cells.assign(**dict.fromkeys(absent, np.nan)))
    latitude, longitude, depth_km = (table.numbers(name)[0] for name in ORIGIN_COLUMNS[2:5])
    timed = read_times(table.cells["time"]).utc.notna()
    sound = timed & (latitude.abs() <= 90) & (longitude.abs() <= 360) & depth_km.fillna(0).between(-9, 700)
    if "event_id" in table.cells:
        sound &= ~table.texts("event_id").where(sound).duplicated()
    if (faulty := ~sound & latitude.notna()).any():
        said = note(
            "faulty-origin",
            "this origin is incomplete, out of range or repeated, and was passed over ({n:,} in all)",
            n=faulty.sum(),
        )
        reading.notes.append(about(table.where(int(np.argmax(faulty.to_numpy()))), said))
    in_own_unit = depth_km.to_numpy() / table.scales.get("depth_km", 1)
    cells = table.cells.assign(depth_km=in_own_unit)[sound.to_numpy()]
    return origins_of(replace(table, cells=cells), reading) if len(cells) else None


def _epoch(table: Table, column: str, reading: TimeReading) -> pd.Series:
    if column not in table.cells:
        return pd.Series(pd.NaT, index=table.cells.index, dtype="datetime64[ns, UTC]")
    zone = table.zones.get(column) or reading.formats_zone or reading.users_zone
    times, text = read_times(table.cells[column], zone, dates_suffice=True), table.texts(column)
    table.refuse(times.ambiguous, column, _AMBIGUOUS)
    # Networks write the year 2599 or so for "still open".
    is_open = text.str.lower().isin((*BLANKS, "open", "present", "至今"))
    unbounded = is_open | text.str.match(r"(2[2-9]|[3-9]\d|0\d)\d\d")
    table.refuse(
        times.utc.isna() & ~unbounded,
        column,
        note("not-date-write", "is not a date: write it year first, as 2014-02-12"),
    )
    return times.utc


def _place(table: Table, required: bool = True) -> dict[str, pd.Series]:
    given, unread = table.numbers("latitude")
    fits_swapped = given.abs().between(90, 360, "right") & (table.numbers("longitude")[0].abs() <= 90)
    said = note("not-a-latitude", "is outside -90 to 90{hint}", hint=_SWAPPED)
    table.refuse(fits_swapped, "latitude", said)
    if unread.any():
        eastward = table.texts("latitude").map(hemisphere_of).isin(("E", "W"))
        said = note("east-or-west", "is east or west{hint}", hint=_SWAPPED)
        table.refuse(unread & eastward, "latitude", said)
    latitude = table.checked_numbers("latitude", -90, 90, required)
    longitude = table.checked_numbers("longitude", -360, 360, required)
    longitude = longitude.where(longitude.abs() <= 180, (longitude + 180) % 360 - 180)
    return {"latitude": latitude, "longitude": longitude}
