"""The phase files of the picker and associator PAL (Zhou and others 2022)."""

import re
from datetime import datetime

from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import BulletinOrigin, Events, lines_of

_TIME = r"\d{4}-\d\d-\d\dT[\d:.]+Z?"
_START = re.compile(rf"\s*{_TIME}(, *-?[\d.]+){{3}}.*\s+[\w.-]+, *({_TIME}|-1), *({_TIME}|-1)")
_EVENT = re.compile(r"\d{4}-|[^,]*(, *-?\d+\.\d*){2}")
_NO_PICK = ("", "-1")


def _read(document: Document) -> Contents:
    events = Events(document)
    for number, line in lines_of(document):
        cells = [cell.strip() for cell in f"{line},,,,".split(",")]
        if not any(cells) or line.startswith("#"):
            continue
        if _EVENT.match(line.strip()):
            with events.event_line(number):
                place = fields.hypocentre(*cells[1:4])
                events.begin(
                    number, origin=BulletinOrigin(_time(cells[0]), *place, fields.optional(cells[4]))
                )
            continue
        for phase, text in zip("PS", cells[1:3], strict=True):
            if text not in _NO_PICK or (phase == "P" and not cells[2]):
                with events.pick_line(number, cells[0], phase):
                    events.pick(number, cells[0], phase, _time(text))
        if (amplitude := fields.optional(cells[3]) or 0) > 0:  # of no stated unit or instrument
            events.amplitude(number, cells[0], "A", None, amplitude, unit="")
    return events.contents("UTC")


def _time(text: str) -> datetime:
    return fields.date_time(text.removesuffix("Z"))


FORMAT = Format("pal", ("picks", "origins"), lambda document: bool(_START.match(document.head)), _read)
