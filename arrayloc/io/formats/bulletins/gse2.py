"""GSE2.0 bulletins. Those of GSE2.1 have the layout of IMS1.0."""

import re

from arrayloc.data.descriptions import Magnitude
from arrayloc.io import event_types
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import BulletinEvent, BulletinOrigin, Events
from arrayloc.io.formats.bulletins.isf import (
    EVENT_LINE,
    Columns,
    add_dated_reading,
    keep_defining,
    message_lines,
)

_MARK = re.compile(
    r"DATA_TYPE +BULLETIN +GSE2\.0|Date +Time +Latitude +Longitude +Depth +Ndef", re.IGNORECASE
)
_ORIGIN_LINE = re.compile(r"\d{4}/")
_PHASE: Columns = {
    **{"station": (0, 5), "distance": (6, 12), "azimuth": (13, 18), "polarity": (20, 21), "onset": (21, 22)},
    **{"phase": (23, 30), "time": (31, 52), "backazimuth": (59, 64), "slowness": (72, 77), "flags": (84, 87)},
    **{"amplitude": (94, 103), "period": (104, 109), "magnitude_type": (110, 112), "magnitude": (112, 116)},
}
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
            add_dated_reading(events, number, line, _PHASE)
        elif (event := events.current) and event.origin and not in_phases:
            if line[:1].isalpha():
                event.about.setdefault("place", line.strip())
            elif kind := line[108:110].strip():  # the origin's second line
                event.about.setdefault("event_type", event_types.ISF.get(kind, kind))
    keep_defining(events)
    return events.contents("UTC")


def _describe(event: BulletinEvent, line: str) -> None:
    event.origin = BulletinOrigin(
        fields.date_time(line[:21]), *fields.place(line[25:33], line[34:43], line[47:52])
    )
    event.about["agency"] = line[104:112].strip()
    sizes = ((fields.optional(line[at + 2 : at + 6]), line[at : at + 2].strip()) for at in (71, 82, 93))
    event.magnitudes = [Magnitude(size, kind) for size, kind in sizes if size is not None]


FORMAT = Format("gse2", ("picks", "origins"), lambda document: bool(_MARK.search(document.head)), _read)
