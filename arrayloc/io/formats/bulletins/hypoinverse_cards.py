"""Hypoinverse's phase cards, which extend HYPO71's but differ in their rules (its routine HYPHS)."""

import re

from arrayloc.data.notes import note
from arrayloc.io.contents import Document
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins import hypo71
from arrayloc.io.formats.bulletins.events import Events, lines_of

# What HYPO71 has no place for: a station's fifth letter, channel or network, or an id that ends an event.
_OWN = re.compile(
    r"^.{9}[ \d]{10}.{58}(?:[A-Z0-9]|.[A-Z][A-Z0-9]{2}|.{4}[A-Z0-9]{2}|.{4}[A-Z0-9]{2}[A-Z0-9-]{2}) *$"
    r"|^ {4}.{58}(?=[ \d]{1,10}$) *\d+ *$",
    re.MULTILINE,
)


def are_cards(document: Document) -> bool:
    return hypo71.FORMAT.recognises(document) and bool(_OWN.search(document.head))


def read_cards(document: Document, events: Events) -> None:
    for number, line in lines_of(document):
        if not line[:4].strip():
            end_event(events, line)
        elif not line.startswith(("$", "#")) and (events.all or re.match(r".{9}[ \d]{9}\d", line)):
            event = events.current or events.begin(number)
            event.name = event.name or line[54:58].strip().lstrip("0")
            _card(events, number, line)


def end_event(events: Events, terminator: str) -> None:
    """An id on this line comes before any other."""
    if events.current and (name := terminator[62:72].strip()).strip("0"):
        events.current.name = name
    events.end()


def _card(events: Events, number: int, line: str) -> None:
    station = fields.station_code(line[81:83], line[:4].strip() + line[77:78])
    has_p = bool(line[4:7].strip()) or len(line) < 24
    readings = [("P", 19, line[7:8])] * has_p
    if line[31:36].strip(" 0.") or (line[31:36].strip() and line[36:38].strip()):
        readings.append(("S", 31, line[39:40]))
    if not has_p and line[19:24].strip(" 0."):
        cause = note("p-without-remark", "the P time has no remark, so Hypoinverse does not use it")
        events.unusable(number, station, "P", cause)
    hypo71.add_readings(
        events, number, line, station, readings, location=line[83:85].strip(" -"), channel=line[78:81].strip()
    )
