"""The observation report (观测报告) of the China Earthquake Networks Center and the provincial networks."""

import re
from itertools import pairwise
from typing import Any

from arrayloc.data.amplitudes import is_amplitude
from arrayloc.data.descriptions import Magnitude
from arrayloc.data.notes import note
from arrayloc.io import event_types
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import BulletinEvent, BulletinOrigin, Events, lines_of, time_or_none
from arrayloc.io.formats.fields import CLOCK, DATE, DamageError, damage_error

# An event that was not located has blanks for its place.
_ORIGIN = re.compile(
    rf"^(?P<network>\w\w) +(?P<time>{DATE} +{CLOCK})"
    r"(?: +(?P<latitude>-?\d+\.\d+) +(?P<longitude>-?\d+\.\d+)(?P<rest>(?: .*)?)| {17}.*)$",
    re.MULTILINE,
)
_LIKE_ORIGIN = re.compile(r".{0,8}\d[/-]\d+[/-]|\S\S \d{4}[/-]")
_PICK = re.compile(r"^.{25}[ \d.]{3} [A-Z ]{2} \d\d:\d\d:\d\d", re.MULTILINE)
_SPLIT_CLOCK = re.compile(r"( \d\d:) +(\d\d:\d\d)")
_SUMMER_TIME_YEARS = range(1986, 1992)
_CLOCK, _CLOCK_AT = re.compile(r"\d\d:\d\d:\d\d"), 32
# The columns at which fields meet. A word that lies across one would be read as another, as 473 of 473.2.
_NAME_EDGES = (2, 3, 8, 9)
_PICK_EDGES = (*_NAME_EDGES, 13, 17, 24, 29, 31, 44)
_NUMBER_EDGES, _ORIGIN_EDGES = (44, 51, 58, 64, 74, 81), (4, 9, 13)
_ACROSS_EDGE = re.compile(r"[-\w.][\w.:]|:\d")
_SHIFTED = note("out-of-columns", "the line's fields are not in their columns")


def _recognises(document: Document) -> bool:
    return bool(_ORIGIN.search(document.head) or _PICK.search(document.head))


def _read(document: Document) -> Contents:
    events = Events(document)
    station = ""
    offset: dict[str, float | None] = {}
    for number, line in lines_of(document):
        if not line.strip() or line.startswith("#"):
            continue
        if _LIKE_ORIGIN.match(line) and (events.current or line[:2].isascii()):
            with events.event_line(number):
                _describe(events.begin(number, *_origin(line)), line)
            station, offset = "", {}
        elif events.current or _PICK.match(line):
            if events.current is None:
                raise document.error(
                    number,
                    "fragment-no-origin",
                    "a fragment: with no origin line above it, the pick has no date",
                )
            line = _aligned(line)
            if line[:8].strip():
                station, offset = _station(line)
            _reading(events, number, line, station, offset)
    if any(event.origin and event.origin.time.year in _SUMMER_TIME_YEARS for event in events.all):
        # The zone Asia/Shanghai would move those years' summers by an hour.
        return events.contents(
            "Etc/GMT-8",
            note("no-summer-time", "Beijing time is taken as UTC+8 all year, with no summer time"),
        )
    return events.contents("Asia/Shanghai")


def _keeps(line: str, edges: tuple[int, ...]) -> bool:
    return not any(_ACROSS_EDGE.match(line, edge - 1) for edge in edges)


def _aligned(line: str) -> str:
    """A reading's line in its columns again, if it was moved as a whole or has a gap in its time."""
    line = _SPLIT_CLOCK.sub(r"\1\2", line, count=1)
    if _CLOCK.match(line, _CLOCK_AT) or not (clock := _CLOCK.search(words := line.lstrip())):
        return line
    moved = " " * (_CLOCK_AT - clock.start()) + words
    return moved if clock.start() <= _CLOCK_AT and _keeps(moved, _PICK_EDGES) else line


def _numbers_keep_columns(line: str) -> bool:
    """Those after the time: residual, distance, azimuth, amplitude and period."""
    cells = [line[start:end].split() for start, end in pairwise(_NUMBER_EDGES)]
    has_strayed = (cells[2] and not cells[1]) or line[81:85].lstrip(" -")[:1].isdigit()
    return _keeps(line, _NUMBER_EDGES) and max(map(len, cells)) < 2 and not has_strayed


def _station(line: str) -> tuple[str, dict[str, float | None]]:
    """Its code, distance and azimuth, which hold for the lines below too. What is in doubt is left blank."""
    is_named = _keeps(line, _NAME_EDGES) and len(line[3:9].split()) < 2
    path = line if _numbers_keep_columns(line) else ""
    offset = {"distance_km": fields.optional(path[51:58]), "azimuth_deg": fields.optional(path[58:64])}
    return fields.station_code(line[:2], line[3:8]) if is_named else "", offset


def _origin(line: str) -> tuple[str, BulletinOrigin]:
    found = _ORIGIN.match(line)
    if not found:
        raise damage_error(
            "short-china-origin", "an origin line needs a network, date, time, latitude and longitude"
        )
    time, rest = fields.date_time(found["time"]), found["rest"]
    name = f"{found['network']}{time:%Y%m%d%H%M%S}{time.microsecond // 100_000}"
    if rest is None:
        return name, BulletinOrigin(time)
    if not _keeps(rest, _ORIGIN_EDGES):
        raise DamageError(_SHIFTED)
    depth_km = fields.number(rest[:4], "depth")
    return name, BulletinOrigin(
        time,
        float(found["latitude"]),
        float(found["longitude"]),
        None if depth_km == -999 else depth_km,
    )


def _describe(event: BulletinEvent, line: str) -> None:
    found = _ORIGIN.match(line)
    assert found is not None
    rest = line[found.end("time") + 17 :] if found["rest"] is None else found["rest"]
    sizes = (("ML", rest[4:9]), ("Ms", rest[9:13]))
    event.magnitudes = [
        Magnitude(size, kind) for kind, text in sizes if (size := fields.optional(text)) is not None
    ]
    kind = rest[20:22].strip()
    event.about = {
        "agency": found["network"],
        "event_type": event_types.CHINESE.get(kind, kind),
        "place": rest[26:].strip(),
        "quality_code": rest[13:15].strip(),
        "station_count": rest[15:19].strip(),
        "region_code": rest[23:25].strip(),
    }


def _amplitude(events: Events, number: int, line: str, station: str, offset: dict[str, float | None]) -> None:
    kind, size = words if len(words := line[81:].split()) == 2 else (line[81:85], line[85:])
    events.amplitude(
        number,
        station,
        line[17:24].strip(),
        time_or_none(lambda: fields.clock_near(line[31:44], events.start_time(number))),
        fields.optional(line[64:74]),
        channel=line[9:12].strip(),
        weight=fields.optional(line[24:29]),
        record_type=line[29:31].strip(),
        **({"unit": "nm/s"} if line[29:31].strip() == "V" else {}),
        input_magnitude_residual=fields.optional(line[44:51]),
        period_s=fields.optional(line[74:81]),
        input_magnitude_type=kind.strip(" -"),
        input_magnitude=fields.optional(size),
        **offset,
    )


def _reading(events: Events, number: int, line: str, station: str, offset: dict[str, float | None]) -> None:
    phase, record = line[17:24].strip(), line[29:31].strip()
    has_amplitude = is_amplitude(phase) or (record not in ("V", "") and line[64:82].strip())
    if not _keeps(line, _PICK_EDGES) or (has_amplitude and not _numbers_keep_columns(line)):
        events.unusable(number, station, phase, _SHIFTED)
    elif has_amplitude:
        _amplitude(events, number, line, station, offset)
    else:
        _pick(events, number, line, station, offset)


def _pick(events: Events, number: int, line: str, station: str, offset: dict[str, float | None]) -> None:
    phase, record = line[17:24].strip(), line[29:31].strip()
    with events.pick_line(number, station, phase):
        if len(line) < 42:
            raise damage_error("not-a-pick", "the line is cut short, or is not a pick")
        time = fields.clock_near(line[31:44], events.start_time(number))
        cells: dict[str, Any] = {
            "channel": line[9:12].strip(),
            "onset": line[13],
            "polarity": line[15],
            **offset,
        }
        cells["printed_residual_s"] = fields.optional(line[44:51]) if _keeps(line, (51,)) else None
        if record in ("V", ""):
            events.pick(number, station, phase, time, weight=fields.fraction(line[24:29]), **cells)
        else:
            weight = fields.optional(line[24:29])
            events.no_arrival(number, station, phase, time, record, printed_weight=weight, **cells)


FORMAT = Format("china-report", ("picks", "origins"), _recognises, _read)
