"""The Chinese networks' exchange format, whose lines start DBO for an origin and DPB for a phase."""

import re

from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import AMPLITUDES, Events, Origin, lines_of
from arrayloc.io.formats.bulletins.jopens import NO_ZONE
from arrayloc.io.formats.fields import DamageError

_TIME = rf"(?P<time>{fields.DATE} +{fields.CLOCK})"
_MARK = re.compile(rf"^(DBO|DPB) .{{0,60}}{_TIME}", re.MULTILINE)
_ORIGIN = re.compile(
    rf"DBO +\S+ +{_TIME} +(?P<latitude>\S+) +(?P<longitude>\S+)(?: +(?P<depth>-?[\d.]+)(?!\S))?"
    r"(?: +M\w* +(?P<magnitude>\S+))?"
)
_PHASE = re.compile(
    rf" (?P<phase>[A-Za-z]\S*) +(?:(?P<weight>[\d.]+) +)?(?P<record>[A-Z]{{1,2}}) +{_TIME}(?P<rest>( .*)?)$"
)
_EVENT_ID = re.compile(r"\b\w\w\.\d{12}\.\w+")
_RECORD = re.compile(r"[A-Z]{3}( |$)")


def _read(document: Document) -> Contents:
    events = Events(document)
    for number, line in lines_of(document):
        if line.startswith("DBO"):
            with events.event_line(number):
                events.begin(number, origin=_origin(line))
        elif line.startswith("DEO") and events.current:
            if events.current.picks:
                raise document.error(number, "the DBO line of this event is missing or damaged")
            events.current.name = "".join(_EVENT_ID.findall(line)[:1])
        elif line.startswith("DPB"):
            _pick(events, number, line)
        elif events.current and line.strip() and not line.startswith("#") and not _RECORD.match(line):
            events.unusable(
                number,
                "",
                "",
                note("no-record-name", "the line does not start with a record's name, such as DPB"),
            )
    return events.contents(None, NO_ZONE)


def _origin(line: str) -> Origin:
    found = _ORIGIN.match(line)
    if not found:
        raise DamageError(
            note("short-dbo-line", "a DBO line needs a network, date, time, latitude and longitude")
        )
    return Origin(
        fields.date_time(found["time"]),
        fields.required(found["latitude"], "latitude"),
        fields.required(found["longitude"], "longitude"),
        fields.optional(found["depth"] or ""),
        fields.optional(found["magnitude"] or ""),
    )


def _pick(events: Events, number: int, line: str) -> None:
    station = ".".join(line.split()[1:3])
    found = _PHASE.search(line[:300])
    if not found:
        events.unusable(
            number,
            station,
            "",
            note("short-dpb-line", "a DPB line needs a phase, record type, date and time"),
        )
        return
    phase, record, rest = found["phase"], found["record"], found["rest"]
    if fields.is_amplitude(phase) or (record != "V" and rest[21:].strip()):
        events.tally[AMPLITUDES] += 1
        return
    with events.pick_line(number, station, phase):
        if record != "V":
            raise DamageError(
                note("not-an-arrival", "record type {record} is not an arrival (V)", record=record)
            )
        events.pick(
            number,
            station,
            phase,
            fields.date_time(found["time"]),
            weight=fields.fraction(found["weight"] or ""),
            distance_km=fields.optional(rest[8:15]),
            azimuth_deg=fields.optional(rest[15:21]),
        )


FORMAT = Format("dbo", ("picks", "origins"), lambda document: bool(_MARK.search(document.head)), _read)
