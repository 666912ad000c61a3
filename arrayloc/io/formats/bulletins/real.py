"""The associator REAL's phase_sel.txt and catalog_sel.txt (Zhang, Ellsworth and Beroza 2019)."""

import re
from datetime import datetime, timedelta

from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import BulletinOrigin, Events, lines_of
from arrayloc.io.formats.fields import damage_error

_EVENT = re.compile(r"^ *\d+ +\d{4} +\d\d? +\d\d? +-?\d\d?:-?\d\d?:-?[\d.]+ ", re.MULTILINE)
_LIKE_EVENT = re.compile(r" *\d+ +\d{4} +\d|.*\d:\d")


def _read(document: Document) -> Contents:
    events, midnight = Events(document), datetime.min
    for number, line in lines_of(document):
        words = line.split()
        if not words or words[0].startswith("#"):
            continue
        if _LIKE_EVENT.match(line) and (events.all or _EVENT.match(line)):
            with events.event_line(number):
                origin, midnight = _origin(words)
                events.begin(number, words[0], origin)
        elif events.all or words[2:3] in (["P"], ["S"]):
            station, phase = fields.station_code(words[0], "".join(words[1:2])), "".join(words[2:3])
            with events.pick_line(number, station, phase):
                if len(words) < 5:
                    raise damage_error("line-cut-short", "the line is cut short")
                # The later columns hold the picker's score and a computed azimuth: no weight or bearing.
                day_s = fields.required(words[3], "time")
                start = events.start_time(number)
                time = fields.after(start, 0, day_s - (start - midnight).total_seconds())
                events.pick(number, station, phase, time)
    return events.contents()


def _origin(words: list[str]) -> tuple[BulletinOrigin, datetime]:
    """And the moment from which the picks' seconds are counted."""
    if len(words) < 10 or len(clock := words[4].split(":")) != 3:
        raise damage_error("line-cut-short", "the line is cut short")
    hour, minute, second = (fields.required(part, "origin time") for part in clock)
    time = fields.after(fields.moment(*words[1:4], "0", "0"), 0, 60 * minute + second)
    time = fields.after(time, 0, 3600 * hour)
    start = fields.after(time, 0, 0.5 - fields.required(words[5], "origin time") % 86_400)
    start -= timedelta(days=min(max(float(words[5]) // 86_400, -366), 366))
    origin = BulletinOrigin(time, *fields.hypocentre(*words[7:10]), fields.optional("".join(words[10:11])))
    return origin, start.replace(microsecond=0)


FORMAT = Format("real", ("picks", "origins"), lambda document: bool(_EVENT.search(document.head)), _read)
