"""GSE2.0 bulletins. Those of GSE2.1 have the layout of IMS1.0."""

import re

from arrayloc.data.amplitudes import is_amplitude
from arrayloc.data.descriptions import Magnitude
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.io import event_types
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import BulletinEvent, BulletinOrigin, Events, time_or_none
from arrayloc.io.formats.bulletins.isf import EVENT_LINE, amplitude_cells, keep_defining, message_lines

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
                raise document.error(
                    number,
                    "origin-no-event",
                    "an origin with no EVENT line above it; is the file a fragment?",
                )
            with events.event_line(number):
                if events.current.origin is None:
                    _describe(events.current, line)
        elif (in_phases or _PHASE_LINE.match(line)) and not line.lstrip().startswith("("):
            _phase(events, number, line)
        elif (event := events.current) and event.origin and not in_phases:
            if line[:1].isalpha():
                event.about.setdefault("place", line.strip())
            elif kind := line[108:110].strip():  # the origin's second line
                event.about.setdefault("event_type", event_types.ISF.get(kind, kind))
    keep_defining(events)
    return events.contents("UTC")


def _describe(event: BulletinEvent, line: str) -> None:
    event.origin = BulletinOrigin(
        fields.date_time(line[:21]),
        fields.number(line[25:33], "latitude"),
        fields.number(line[34:43], "longitude"),
        fields.number(line[47:52], "depth"),
    )
    event.about["agency"] = line[104:112].strip()
    sizes = ((fields.optional(line[at + 2 : at + 6]), line[at : at + 2].strip()) for at in (71, 82, 93))
    event.magnitudes = [Magnitude(size, kind) for size, kind in sizes if size is not None]


def _phase(events: Events, number: int, line: str) -> None:
    station, phase = line[:5].strip(), line[23:30].strip()
    if is_amplitude(phase) or line[94:103].strip():
        cells = amplitude_cells(line[94:103], line[104:109], line[110:112], line[112:116])
        events.amplitude(number, station, phase, time_or_none(lambda: fields.date_time(line[31:52])), **cells)
    if is_amplitude(phase):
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
            polarity=line[20:21],
            onset=line[21:22],
            distance_km=fields.optional(line[6:12], KM_PER_DEG),
            azimuth_deg=fields.optional(line[13:18]),
        )


FORMAT = Format("gse2", ("picks", "origins"), lambda document: bool(_MARK.search(document.head)), _read)
