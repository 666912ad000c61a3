"""Times as people write them."""

import re
import unicodedata
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.leap_seconds import follows_leap_second
from arrayloc.data.notes import note
from arrayloc.data.time_zones import zone_of

TIME_ADVICE = note("time-advice", "write it year first and with seconds, as 2014-02-12T09:19:48.2")
_ISO = (
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ](?:[01][0-9]|2[0-3]):[0-9]{2}:[0-5][0-9]"
    r"(?:\.[0-9]{1,9})?(?:Z|[+-][0-9]{2}:[0-9]{2})?"
)
_EARLIEST, _LATEST = pd.Timestamp("1700-01-01", tz="UTC"), pd.Timestamp("2201-01-01", tz="UTC")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_SPELT = re.compile(
    r"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ )?
    (?: (?P<year>\d{4})\ ?[-/.年, ]\ ?(?P<month>\d\d?|[a-z]{3,9})
        \ ?[-/.月, ]\ ?(?P<day>\d\d?)\ ?日?
      | (?P<packed>\d{8})
      | (?P<ordinal>\d{4}[-.,]\d{3})
      | (?P<first>\d\d?|[a-z]{3,9})(?P<mark>[-/. ])
        \ ?(?P<second>\d\d?|[a-z]{3,9})[-/., ]{1,2}(?P<last>\d{4}) )
    (?: (?:[t_, -]{1,3}|(?<=日)|(?<=\d{8}))(?P<before>上午|下午)?\ ?
        (?: (?P<clock>\d\d?[:时点h. -]\ ?\d\d?[:分m. -]\ ?\d\d?) | (?P<packed_clock>\d{6}) )
        (?:[.,](?P<fraction>\d+))?[秒s]?\ ?(?P<after>[ap]\.?m\.?)?
        \ ?\(?(?P<zone>[^\d.,:()][^()]*)?\)? )?""",
    re.VERBOSE | re.ASCII,
)


class ParsedTimes(NamedTuple):
    utc: pd.Series  # NaT where a value is not a time
    assumed: bool  # whether any stated no zone
    ambiguous: pd.Series  # dates in which day and month cannot be told apart
    year_last: bool = False  # whether any is so written, and so read in the light of the whole column
    in_leap_second: pd.Series | None = None  # None if no time is


def is_zone(name: str) -> bool:
    try:
        return not name.isdigit() and zone_of(name) is not None
    except InputError:
        return False


def read_times(values: pd.Series, zone: str | None = None, dates_suffice: bool = False) -> ParsedTimes:
    """A time that states no zone is in `zone`, or else UTC."""
    ambiguous, year_last, at_sixty = pd.Series(False, index=values.index), False, None
    if (regular := _regular_times(values)) is not None:
        values = regular
    if pd.api.types.is_datetime64_any_dtype(values):
        zoneless = pd.Series(values.dt.tz is None, index=values.index)
    else:
        text = values.astype(str).fillna("").str.strip()
        if (odd := ~text.str.fullmatch(_ISO).to_numpy(dtype=bool)).any():
            respelt, year_last, sixties = _as_iso(text[odd].unique(), dates_suffice)
            at_sixty = text.isin(sixties) if sixties else None
            text = text.mask(odd, text.map(respelt))
            ambiguous = text == "?"
        zoneless = ~text.str.contains(r"(?:Z|[+-][0-9]{2}:[0-9]{2})$")
        values = text.where(text.str[:4].between("1700", "2200"))
    times = pd.to_datetime(values, format="ISO8601", utc=True, errors="coerce", cache=False)
    times = times.where(times.between(_EARLIEST, _LATEST, "left")).dt.as_unit("ns")
    zoneless &= times.notna()
    if zone and zoneless.any():
        local = times.dt.tz_localize(None).dt.tz_localize(zone_of(zone), ambiguous="NaT", nonexistent="NaT")
        times = times.mask(zoneless, local.dt.tz_convert("UTC"))
    if at_sixty is not None:
        at_sixty &= follows_leap_second(times.to_numpy("datetime64[ns]").view(np.int64)) & times.notna()
    in_leap_second = at_sixty if at_sixty is not None and at_sixty.any() else None
    return ParsedTimes(times, bool(zoneless.any()), ambiguous, year_last, in_leap_second)


def _regular_times(values: pd.Series) -> pd.Series | None:
    """Arrow's much quicker reading of a column that is all strict ISO 8601, with zones or all without."""
    if not len(values) or not pd.api.types.is_string_dtype(values.dtype):
        return None
    try:
        text = pa.array(values)
    except (pa.ArrowException, UnicodeError, OverflowError):
        return None
    if text.null_count or text.type not in (pa.string(), pa.large_string()):
        return None
    text = (text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text).cast(pa.large_string())
    edges = np.frombuffer(text.buffers()[1], np.int64)[text.offset : text.offset + len(text) + 1]
    if np.diff(edges).min() < len("2014-02-12T09:19:48"):
        return None
    # Arrow also takes times without seconds, a point without digits, any year, and any offset in any form.
    byte, start, end = np.frombuffer(text.buffers()[2], np.uint8), edges[:-1], edges[1:]
    century = (byte[start] - ord("0")) * 10 + (byte[start + 1] - ord("0"))
    if century.min() < 17 or century.max() > 21 or (byte[start + 16] != ord(":")).any():
        return None
    is_utc, has_offset = (byte[end - 1] == ord("Z")).all(), (byte[end - 6] < ord(".")).all()
    if has_offset and (byte[end - 3] != ord(":")).any():
        return None
    if (byte[end - (2 if is_utc else 7 if has_offset else 1)] == ord(".")).any():
        return None
    try:
        times = text.cast(pa.timestamp("ns", "UTC" if is_utc or has_offset else None))
    except pa.ArrowException:
        return None
    return times.to_pandas().set_axis(values.index)


def parse_times(values: pd.Series, zone: str | None = None) -> pd.Series:
    return read_times(values, zone).utc


def parse_time(value: str | datetime | Any, zone: str | None = None) -> int:
    """Nanoseconds since 1970, from text, a datetime or an ObsPy UTCDateTime."""
    time = parse_times(pd.Series([value]), zone).iloc[0]
    if pd.isna(time):
        raise input_error(
            "not-time", "{value!r} is not a time: {time_advice}", value=value, time_advice=TIME_ADVICE
        )
    return int(time.value)


def iso_times(times: pd.Series) -> pd.Series:
    """ISO 8601 to the millisecond, with Z; empty where the time is missing."""
    plain = times.dt.round("ms").dt.tz_localize(None).to_numpy().astype("datetime64[ms]")
    return (pd.Series(plain.astype(str), index=times.index) + "Z").where(times.notna(), "")


def local_times(times: pd.Series, zone: str) -> pd.Series:
    """ISO 8601 to the millisecond, with the zone's offset at each time; empty where the time is missing."""
    utc = times.dt.round("ms")
    clock = utc.dt.tz_convert(zone_of(zone)).dt.tz_localize(None)
    minutes = ((clock - utc.dt.tz_localize(None)).dt.total_seconds() // 60).fillna(0).astype(int)
    offsets = {n: f"{'-' if n < 0 else '+'}{abs(n) // 60:02}:{abs(n) % 60:02}" for n in minutes.unique()}
    spelt = pd.Series(clock.to_numpy().astype("datetime64[ms]").astype(str), index=times.index)
    return (spelt + minutes.map(offsets).astype(str)).where(times.notna(), "")


def _as_iso(texts: Any, dates_suffice: bool) -> tuple[dict[str, str], bool, list[str]]:
    """Each text in ISO 8601; empty if it is no time, and "?" if the column leaves day and month in doubt.

    And whether any has day and month as numbers before its year; and those whose second is 60.
    """
    found = {
        text: _SPELT.fullmatch(" ".join(unicodedata.normalize("NFKC", text[:80]).lower().split()))
        for text in texts
    }
    pairs = [
        (int(parts["first"]), int(parts["second"]))
        for parts in found.values()
        if parts and parts["last"] and (parts["first"] + parts["second"]).isdigit()
    ]
    day_first, month_first = (any(pair[side] > 12 for pair in pairs) for side in (0, 1))
    order = None if day_first == month_first else day_first
    spelt = {}
    for text, parts in found.items():
        try:
            spelt[text] = _iso(parts, order, dates_suffice) if parts else ""
        except (ValueError, OverflowError, InputError):
            spelt[text] = ""
    clocks = {text: parts["clock"] or parts["packed_clock"] or "" for text, parts in found.items() if parts}
    return spelt, bool(pairs), [text for text, clock in clocks.items() if clock.endswith("60")]


def _iso(parts: re.Match[str], day_first: bool | None, dates_suffice: bool) -> str:
    day = _date(parts, day_first)
    if day is None:
        return "?"
    clock = re.findall(r"\d+", parts["clock"] or "") or re.findall("..", parts["packed_clock"] or "")
    if not clock:
        return day.isoformat() if dates_suffice else ""
    hour, minute, second = map(int, clock)
    if half := parts["before"] or parts["after"]:
        hour = hour % 12 + (12 if half[0] in "p下" else 0) if hour <= 12 else hour
    # Hour 24 keeps an event's picks on one date, and second 60 comes of rounding or is a leap second.
    if hour > 24 or minute > 59 or second > 60:
        return ""
    time = day + timedelta(hours=hour, minutes=minute, seconds=second)
    offset = time.replace(tzinfo=zone_of(parts["zone"])).isoformat()[19:] if parts["zone"] else ""
    return f"{time.isoformat()}.{(parts['fraction'] or '0')[:9]}{offset}"


def _date(parts: re.Match[str], day_first: bool | None) -> datetime | None:
    if parts["packed"]:
        return datetime.strptime(parts["packed"], "%Y%m%d")
    if parts["ordinal"]:
        return datetime.strptime(parts["ordinal"][:4] + parts["ordinal"][5:], "%Y%j")
    if parts["year"]:
        return datetime(int(parts["year"]), _month(parts["month"]), int(parts["day"]))
    first, second = parts["first"], parts["second"]
    if not (first + second).isdigit():
        day_first = first.isdigit()
    elif day_first is None:
        if parts["mark"] != "." and int(first) != int(second):
            return None
        day_first = True  # as all do who write dates with dots
    day, month = (first, second) if day_first else (second, first)
    return datetime(int(parts["last"]), _month(month), int(day))


def _month(text: str) -> int:
    return int(text) if text.isdigit() else [name.startswith(text) for name in _MONTHS].index(True) + 1
