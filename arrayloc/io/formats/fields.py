"""Numbers, times and weight codes as bulletins print them."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from arrayloc.data.errors import ArraylocError
from arrayloc.data.notes import worded

DATE = r"(\d{4})[/-](\d\d?)[/-](\d\d?)"
CLOCK = r"(\d\d?):(\d\d):(\d\d(?:\.\d*)?)"
_DATE_TIME = re.compile(rf"{DATE}[ T]+{CLOCK}")
_CLOCK = re.compile(CLOCK)
_ESCAPE = re.compile(r"\\u(?!d[89a-f])([0-9a-f]{4})|\\x([a-f][0-9a-f])")
_FIRST_TWO_DIGIT_YEAR = 1950
_DAY = timedelta(days=1)


class DamageError(ArraylocError):
    """A field cannot be read. The message is the cause, without file or line."""


def damage_error(code: str, english: str, /, **args: Any) -> DamageError:
    return DamageError(worded(code, english, args))


def number(text: str, what: str) -> float | None:
    """None where the field is blank."""
    if not text.strip():
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise damage_error(
            "field-not-a-number", "the {what} {text!r} is not a number", what=what, text=text.strip()[:30]
        )
    return value


def required(text: str, what: str) -> float:
    value = number(text, what)
    if value is None:
        raise damage_error("field-missing", "the {what} is missing", what=what)
    return value


def optional(text: str, scale: float = 1.0) -> float | None:
    """For what a pick can do without: overflowed into stars or marked -999, it is only missing."""
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        return None
    return value * scale if math.isfinite(value) and value > -99 else None


def fortran(line: str, start: int, end: int, decimals: int, what: str) -> float | None:
    """A field in Fortran's F format, where the decimal point may be left out."""
    text = line[start:end]
    value = number(text, what)
    if value is None or "." in text:
        return value
    if len(line) < end:
        raise damage_error("field-cut-short", "the line is cut short in the {what}", what=what)
    return float(value / 10**decimals)


def card_seconds(line: str, start: int, phase: str) -> float:
    if (seconds := fortran(line, start, start + 5, 2, f"{phase} time")) is None:
        raise damage_error("phase-time-missing", "the {phase} time is missing", phase=phase)
    return seconds


def moment(*fields: str, seconds: float = 0.0) -> datetime:
    """From year, month, day, hour and minute. Hours may run into the next day, and seconds past 60."""
    try:
        year, month, day = map(int, fields[:3])
        hour, minute = (int(text.strip() or 0) for text in fields[3:])
        if 0 <= year < 100:
            year = _FIRST_TWO_DIGIT_YEAR + (year - _FIRST_TWO_DIGIT_YEAR) % 100
        if 1700 <= year <= 2200 and 0 <= hour <= 48 and 0 <= minute <= 60:
            return after(datetime(year, month, day), 3600 * hour + 60 * minute, seconds)
    except (ValueError, OverflowError):
        pass
    raise damage_error(
        "not-date-and-time",
        "{text!r} is not a date and time",
        text=" ".join(text.strip() for text in fields)[:40],
    )


def calendar_time(words: Sequence[str]) -> datetime:
    """An origin's, from year, month, day, hour, minute and second."""
    return moment(*words[:5], seconds=required(words[5], "origin time"))


def hypocentre(latitude: str, longitude: str, depth: str) -> tuple[float, float, float]:
    return required(latitude, "latitude"), required(longitude, "longitude"), required(depth, "depth")


def place(latitude: str, longitude: str, depth: str) -> tuple[float | None, float | None, float | None]:
    """As `hypocentre`, where any may be blank."""
    return number(latitude, "latitude"), number(longitude, "longitude"), number(depth, "depth")


def packed_moment(text: str, seconds: float = 0.0) -> datetime:
    """From YYMMDDhhmm or YYYYMMDDhhmm."""
    if len(text) not in (10, 12):
        raise damage_error("date-cut-short", "the line is cut short in the date")
    return moment(text[:-8], text[-8:-6], text[-6:-4], text[-4:-2], text[-2:], seconds=seconds)


def after(start: datetime, whole_s: int, seconds: float) -> datetime:
    if abs(seconds) > 86_400:
        raise damage_error("over-a-day", "{seconds:g} s is more than a day", seconds=seconds)
    return start + timedelta(seconds=whole_s + seconds)


def date_time(text: str) -> datetime:
    """From 2014/02/12 09:19:48.2, or the same with hyphens."""
    found = _DATE_TIME.fullmatch(text.strip())
    if not found or int(found[4]) > 24 or float(found[6]) > 61:
        raise damage_error("not-date-and-time", "{text!r} is not a date and time", text=text.strip()[:40])
    return moment(*found.groups()[:5], seconds=float(found[6]))


def clock_near(text: str, reference: datetime) -> datetime:
    """A time of day, such as 09:19:48.2, on the day that puts it nearest to `reference`."""
    found = _CLOCK.fullmatch(text.strip())
    if not found or int(found[1]) > 24 or int(found[2]) > 59 or float(found[3]) > 61:
        raise damage_error("not-time-of-day", "{text!r} is not a time of day", text=text.strip())
    return time_near(int(found[1]), int(found[2]), float(found[3]), reference)


def time_near(hour: int, minute: int, seconds: float, reference: datetime) -> datetime:
    midnight = datetime(reference.year, reference.month, reference.day)
    time = after(midnight, 3600 * hour + 60 * minute, seconds)
    return time - _DAY * round((time - reference) / _DAY)


def coded_weight(code: str) -> float:
    """HYPO71's codes: 0 or blank is full weight, each step takes off a quarter, and 4 to 9 are unused."""
    if code.strip() not in ("", *"0123456789"):
        raise damage_error("bad-weight-code", "the weight code {code!r} is not a digit", code=code)
    return max(0.0, 1 - int(code.strip() or 0) / 4)


def fraction(text: str) -> float | None:
    """A weight printed as such. Above 1 it is full weight."""
    weight = number(text, "weight")
    if weight is not None and weight < 0:
        raise damage_error("negative-weight", "the weight {text!r} is negative", text=text.strip())
    return None if weight is None else min(weight, 1.0)


def station_code(network: str, station: str) -> str:
    network, station = network.strip(), station.strip()
    return f"{network}.{station}" if station and network.strip("-?") else station


def unescaped(text: str) -> str:
    """Our exports in ASCII spell other letters as Python does."""
    return _ESCAPE.sub(lambda found: chr(int(found[1] or found[2], 16)), text) if "\\" in text else text
