"""GSE2.0 bulletins. Those of GSE2.1 have the layout of IMS1.0."""

import re

from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import AMPLITUDES, Events, Origin
from arrayloc.io.formats.bulletins.isf import EVENT_LINE, keep_defining, message_lines

_MARK = re.compile(
    r"DATA_TYPE +BULLETIN +GSE2\.0|Date +Time +Latitude +Longitude +Depth +Ndef", re.IGNORECASE
)
_ORIGIN_LINE = re.compile(r"\d{4}/")
_PHASE_LINE = re.compile(r".{31}\d{4}/\d\d/\d\d ")


def _read(document: Document) -> Contents:
    events, in_phases = Events(document), False
    for number, line in message_lines(document):
        if line.rstrip() in ("STOP", ".") or line.upper().startswith(("DATA_TYPE", "BEGIN ")):
            in_phases = False
        elif title := EVENT_LINE.match(line):
            events.begin(number, title[1])
            in_phases = False
        elif line.lower().split()[:2] == ["sta", "dist"]:
            in_phases = True
        elif _ORIGIN_LINE.match(line):
            if events.current is None or events.current.picks:
                raise document.error(number, "an origin with no EVENT line above it; is the file a fragment?")
            with events.event_line(number):
                events.current.origin = events.current.origin or _origin(line)
        elif (in_phases or _PHASE_LINE.match(line)) and not line.lstrip().startswith("("):
            _phase(events, number, line)
    keep_defining(events)
    return events.contents("UTC")


def _origin(line: str) -> Origin:
    return Origin(
        fields.date_time(line[:21]),
        fields.number(line[25:33], "latitude"),
        fields.number(line[34:43], "longitude"),
        fields.number(line[47:52], "depth"),
        fields.optional(line[73:77]),
    )


def _phase(events: Events, number: int, line: str) -> None:
    station, phase = line[:5].strip(), line[23:30].strip()
    if fields.is_amplitude(phase):
        events.tally[AMPLITUDES] += 1
        return
    with events.pick_line(number, station, phase):
        events.pick(
            number,
            station,
            phase,
            fields.date_time(line[31:52]),
            backazimuth_deg=fields.number(line[59:64], "back-azimuth"),
            slowness_s_deg=fields.optional(line[72:77]),
            flags=line[84:87].upper(),
            distance_km=fields.optional(line[6:12], KM_PER_DEG),
            azimuth_deg=fields.optional(line[13:18]),
        )


FORMAT = Format("gse2", ("picks", "origins"), lambda document: bool(_MARK.search(document.head)), _read)
