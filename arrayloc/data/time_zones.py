"""Time zones, as users name them."""

import re
import unicodedata
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from arrayloc.data.errors import input_error

_BEIJING = ("beijing", "beijing time", "bjt", "北京", "北京时", "北京时间")
_UNIVERSAL = ("z", "utc", "ut", "gmt", "世界时", "国际时")


def zone_of(name: str) -> tzinfo:
    """From an offset such as +08:00 or UTC+8, or a name such as Asia/Shanghai."""
    text = unicodedata.normalize("NFKC", name).strip()
    if text.lower() in _UNIVERSAL:
        return UTC
    if text.lower() in _BEIJING:
        return timezone(timedelta(hours=8))
    offset = re.fullmatch(r"(?:utc|gmt)? ?([+-]?)(0?\d|1[0-4])(?::?([0-5]\d))?", text.lower())
    if offset:
        east = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-east if offset[1] == "-" else east)
    try:
        if "/" in text:  # an abbreviation such as CST means several zones
            return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        pass
    raise input_error(
        "unknown-time-zone",
        "unknown time zone {name!r}: give an offset such as +08:00, or a name such as Asia/Shanghai",
        name=name,
    )
