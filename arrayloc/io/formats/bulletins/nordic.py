"""SEISAN's Nordic format, with phase lines in the old layout or that of version 12."""

import re
from datetime import datetime
from functools import partial
from typing import Any

from arrayloc.data.amplitudes import is_amplitude
from arrayloc.data.descriptions import Magnitude
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import note
from arrayloc.io import event_types
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import (
    NO_AGENCY,
    OUR_AGENCIES,
    BulletinEvent,
    BulletinOrigin,
    Events,
    lines_of,
    time_or_none,
)
from arrayloc.io.formats.fields import damage_error

_HEADER = re.compile(r"^ [ \d]{2}\d\d [ 01]\d[ 0-3]\d.[ \d]{4} [ \d.]{4}.[LRD ].{57}1 *$", re.MULTILINE)
_BARE_HEADER = re.compile(r"^ (19|20)\d\d [ 01]\d[ 0-3]\d.[ \d]{4} [ \d]\d\.\d.[LRD]", re.MULTILINE)
_TITLES = re.compile(r"^ STAT (SP IPHAS|COM NTLO)", re.MULTILINE)
_LIKE_PICK = re.compile(r".{7,30}[IE ][PS].{2,16}\d[ \d]{2,3}\d\.\d\d")
_NEW_PHASE_LINE = re.compile(r".{26}[ \d]{3}\d [ \d]\d\.")
MAGNITUDE_TYPES = {
    "L": "ML",
    "b": "mb",
    "B": "mB",
    "s": "Ms",
    "S": "MS",
    "W": "Mw",
    "G": "MbLg",
    "C": "Mc",
    "N": "MN",
}


def _in_columns(document: Document) -> Document:
    """SEISAN's comments may hold null bytes, or Western letters that would lose a column if taken as GBK."""
    if document.content[:400].count(0) > min(400, len(document.content)) / 4:  # UTF-16
        return document
    content = document.content.replace(b"\0", b" ")
    try:
        content.decode()
    except UnicodeDecodeError:
        content = content.decode("latin-1").encode()
    return Document(document.path, content)


def _recognises(document: Document) -> bool:
    head = document.head or _in_columns(Document(document.path, document.content[:20_000])).head
    return bool(_HEADER.search(head) or _BARE_HEADER.search(head) or _TITLES.search(head))


def _read(document: Document) -> Contents:
    events = Events(document)
    is_new: bool | None = None
    for number, line in lines_of(_in_columns(document)):
        kind = _kind(line)
        event = events.current
        if not line.strip():
            events.end()
        elif line.startswith("#"):
            continue
        elif _TITLES.match(line):
            is_new = "COM NTLO" in line
        elif event is None or (event.picks and _HEADER.match(line)):
            if not events.all and not line.startswith(" "):  # a title
                continue
            if kind not in ("1", "") or not re.match(r" [ \d]{2}\d\d [ \d]{4}", line):
                raise document.error(
                    number, "event-must-start", "an event must start with its date; is the file a fragment?"
                )
            with events.event_line(number):
                _describe(events.begin(number, origin=_origin(line)), line)
            is_new = None
        elif kind == "1":
            _describe(event, line)
        elif kind == "3" and line.startswith(" LOCALITY:"):
            event.about["place"] = fields.unescaped(line[10:79].strip())
        elif kind == "I" and line[57:60] == "ID:":
            event.name = event.name or line[60:74].strip()
        elif kind == "3" and line.startswith(" EVENT ID: "):  # as we write it
            event.name = line[11:79].strip()
        elif kind == "3":
            events.comment(line[:79])
        elif kind == "H" and event.origin:
            with events.event_line(number):
                event.origin = _refined(event.origin, line)
        elif kind in ("", "4"):
            new = bool(_NEW_PHASE_LINE.match(line)) if is_new is None else is_new
            (_new_phase if new else _old_phase)(events, number, line)
    return events.contents()


def _kind(line: str) -> str:
    """The type in column 80, which is blank for a phase line."""
    line = line.rstrip()
    if line.isascii() and len(line) <= 80:
        return line[79:]
    # Text outside ASCII may have been padded by bytes. A pick that was pushed along must not pass for it.
    return "" if _LIKE_PICK.match(line) else line[79:80].strip() if line.isascii() else line[-1:]


def _origin(line: str) -> BulletinOrigin:
    seconds = fields.number(line[16:20], "origin time") or 0.0
    return BulletinOrigin(
        fields.moment(line[1:5], line[6:8], line[8:10], line[11:13], line[13:15], seconds=seconds),
        *fields.place(line[23:30], line[30:38], line[38:43]),
    )


def _describe(event: BulletinEvent, line: str) -> None:
    """Further lines of type 1 have more magnitudes, and in our own exports the input's origin."""
    if (agency := line[45:48].strip()) not in OUR_AGENCIES:
        event.about.setdefault("agency", "" if agency in NO_AGENCY else agency)
    event.about.setdefault("event_type", event_types.NORDIC.get(line[22:23], ""))
    for at in (55, 63, 71):
        size = fields.optional(line[at : at + 4])
        letter = line[at + 4 : at + 5]
        agency = line[at + 5 : at + 8].strip()
        if size is not None and agency not in OUR_AGENCIES:
            kind = MAGNITUDE_TYPES.get(letter, "")
            event.magnitudes.append(Magnitude(size, kind, "" if agency in NO_AGENCY else agency))


def _refined(origin: BulletinOrigin, line: str) -> BulletinOrigin:
    """An H line repeats an origin with more decimals. It may be another agency's."""
    if not line[23:43].strip() or origin.latitude is None:
        return origin
    seconds = fields.required(line[16:22], "origin time")
    time = fields.moment(line[1:5], line[6:8], line[8:10], line[11:13], line[13:15], seconds=seconds)
    latitude = fields.required(line[23:32], "latitude")
    if abs((time - origin.time).total_seconds()) > 0.1 or abs(latitude - origin.latitude) > 0.001:
        return origin
    longitude = fields.required(line[33:43], "longitude")
    return BulletinOrigin(time, latitude, longitude, fields.number(line[44:52], "depth"))


def _old_phase(events: Events, number: int, line: str) -> None:
    station = line[1:6].strip()
    # A name of over four letters takes the columns of the weight, which moves forward.
    is_long = line[14:15] not in " 0123456789"
    phase, code = (line[10:18].strip(), line[8:9]) if is_long else (line[10:14].strip(), line[14:15])
    cells: dict[str, Any] = {"channel": line[6:8].strip(), **_offset(line)}
    read_time = partial(_time, events, number, line[18:20], line[20:22], line[22:29])
    if is_amplitude(phase) or line[33:40].strip():
        amplitude, period_s = fields.optional(line[33:40]), fields.optional(line[40:45])
        events.amplitude(
            number,
            station,
            phase,
            time_or_none(read_time),
            amplitude,
            period_s=period_s,
            weight=0.0 if code == "4" else None,
            **cells,
        )
    if duration_s := fields.optional(line[29:33]):
        events.amplitude(number, station, "END", time_or_none(read_time), duration_s, **cells)
    if is_amplitude(phase) or (not phase and line[33:40].strip()):
        return
    cells |= {"onset": line[9:10], "polarity": "" if is_long else line[16:17]}
    with events.pick_line(number, station, phase):
        _add(events, number, station, phase, read_time(), code, **cells, **_bearing(line[46:51], line[52:56]))


def _new_phase(events: Events, number: int, line: str) -> None:
    station, phase = fields.station_code(line[10:12], line[1:6]), line[16:24].strip()
    cells: dict[str, Any] = {
        "channel": line[6:9].replace(" ", ""),
        "location": line[12:14].strip(" -"),
        **_offset(line),
    }
    read_time = partial(_time, events, number, line[26:28], line[28:30], line[30:37])
    if is_amplitude(phase):
        cells |= {"period_s": fields.optional(line[44:50]), "weight": 0.0 if line[24:25] == "4" else None}
        events.amplitude(
            number, station, phase, time_or_none(read_time), fields.optional(line[37:44]), **cells
        )
        return
    with events.pick_line(number, station, phase):
        time = read_time()
        if not phase.startswith("BAZ"):
            cells |= {"onset": line[15], "polarity": line[43:44]}
            _add(events, number, station, phase, time, line[24:25], **cells)
            return
        # A bearing has a line of its own, and belongs to the station's nearest pick of that phase.
        picks = [
            pick
            for _, pick in events.event(number).picks[-200:]
            if pick["station"] == station and pick["time"] and phase[4:] in ("", pick["phase"])
        ]
        if not picks:
            events.unusable(
                number,
                station,
                phase,
                note("bearing-without-pick", "a bearing with no pick of its phase above it"),
                time,
            )
        elif fields.coded_weight(line[24:25]):
            nearest = min(picks, key=lambda cells: abs(cells["time"] - time))
            nearest.update(_bearing(line[37:44], line[44:50]))


def _add(
    events: Events, number: int, station: str, phase: str, time: datetime, code: str, **cells: Any
) -> None:
    if code == "9":
        events.event(number).untimed_stations.add(station)
    events.pick(number, station, phase, time, weight=fields.coded_weight(code), **cells)


def _offset(line: str) -> dict[str, float | None]:
    return {"distance_km": fields.optional(line[70:75]), "azimuth_deg": fields.optional(line[76:79])}


def _time(events: Events, number: int, hour: str, minute: str, seconds: str) -> datetime:
    hours, minutes = fields.number(hour, "hour") or 0, fields.number(minute, "minute") or 0
    if not (0 <= hours <= 48 and 0 <= minutes <= 60):
        raise damage_error("not-hour-and-minute", "{text!r} is not an hour and minute", text=hour + minute)
    start = events.start_time(number)
    if hours >= 24 or (start.hour, start.minute, start.second) == (0, 0, 0):  # the header may be a date alone
        day = start.replace(hour=0, minute=0, second=0, microsecond=0)
        return fields.after(day, int(3600 * hours + 60 * minutes), fields.required(seconds, "time"))
    return fields.time_near(int(hours), int(minutes), fields.required(seconds, "time"), start)


def _bearing(backazimuth: str, velocity: str) -> dict[str, float | None]:
    velocity_km_s = fields.optional(velocity)
    return {
        "backazimuth_deg": fields.number(backazimuth, "back-azimuth"),
        "slowness_s_deg": KM_PER_DEG / velocity_km_s if velocity_km_s else None,
    }


FORMAT = Format("nordic", ("picks", "origins"), _recognises, _read)
