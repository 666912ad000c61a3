"""The phase file that hypoDD's ph2dt reads (Waldhauser 2001)."""

import re

from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import BulletinOrigin, Events, lines_of, origin_of
from arrayloc.io.formats.fields import damage_error

_HEADER = re.compile(r"^ *#[ \t]*\d{2,4}([ \t]+\d\d?){4}([ \t]+-?[\d.]+){4}", re.MULTILINE)


def _read(document: Document) -> Contents:
    events = Events(document)
    for number, line in lines_of(document):
        line = line.strip()
        words = line.lstrip("#").split()
        if re.match(r"#\s*\d", line):
            with events.event_line(number):
                events.begin(number, "".join(words[13:14]), _origin(words))
        elif words and line[0] != "#" and (events.all or (len(words) == 4 and words[3] in ("P", "S"))):
            phase = "".join(words[3:4])
            with events.pick_line(number, words[0], phase):
                if len(words) < 4 or len(words) > 8:
                    raise damage_error(
                        "short-hypodd-pick", "a pick needs a station, travel time, weight and phase"
                    )
                time = fields.after(events.start_time(number), 0, fields.required(words[1], "travel time"))
                # A minus sign only tells ph2dt to keep the pick whatever its weight.
                events.pick(number, words[0], phase, time, weight=fields.fraction(words[2].lstrip("-")))
    return events.contents()


def _origin(words: list[str]) -> BulletinOrigin:
    if len(words) < 9:
        raise damage_error(
            "event-line-needs-date", "an event line needs a date, time, latitude, longitude and depth"
        )
    return origin_of(words, words[6:9], words[9:10])


FORMAT = Format("hypodd", ("picks", "origins"), lambda document: bool(_HEADER.search(document.head)), _read)
