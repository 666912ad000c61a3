"""VELEST's converted (CNV) files of travel times (Kissling 1995)."""

import re

from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import BulletinOrigin, Events, lines_of
from arrayloc.io.formats.fields import damage_error

_HEADER = re.compile(
    r"^(?P<date>[ \d]{6}) (?P<clock>[ \d]{4}) (?P<seconds>[ \d.-]{5}) +(?P<latitude>[\d.]+)(?P<north>[NS])"
    r" *(?P<longitude>[\d.]+)(?P<east>[EW]) *(?P<depth>-?[\d.]+)(?P<rest>.*)",
    re.MULTILINE,
)
_LIKE_HEADER = re.compile(r"[ \d]\d[ \d]\d[ \d]\d |.{17,26}\.\d{4}[NS] ")
_READING = re.compile(r"[PSMpsm-]\d[ \d-]{3}\.\d\d")
_ONE_PICK = re.compile(r" *(\S+) +([PSMpsm-]) +(\d) +(-?\d+\.\d+)")  # its input with ised = 1
_PHASES = {"P": "P", "S": "S", "M": "PmP"}


def _read(document: Document) -> Contents:
    events = Events(document)
    for number, line in lines_of(document):
        line = line.rstrip()
        if line.strip() in ("", "9999") or line.startswith("#"):
            continue
        if _LIKE_HEADER.match(line):
            with events.event_line(number):
                events.begin(number, *_origin(line))
        elif found := _ONE_PICK.fullmatch(line):
            _reading(events, number, *found.groups())
        elif events.all or _READING.search(line):
            # Station codes have four letters, or up to six in later versions of the program.
            width = next((width for width in (12, 13, 14) if _READING.match(line, width - 8)), 12)
            for start in range(0, len(line), width):
                text = line[start : start + width].ljust(width)
                _reading(events, number, text[:-8], text[-8], text[-7], text[-6:])
    return events.contents()


def _origin(line: str) -> tuple[str, BulletinOrigin]:
    found = _HEADER.match(line)
    if not found:
        raise damage_error(
            "event-line-needs-date", "an event line needs a date, time, latitude, longitude and depth"
        )
    name = re.search(r"EVID: *(\S+)", line)
    return name[1] if name else "", BulletinOrigin(
        fields.packed_moment(
            found["date"] + found["clock"], fields.required(found["seconds"], "origin time")
        ),
        fields.required(found["latitude"], "latitude") * (1 if found["north"] == "N" else -1),
        fields.required(found["longitude"], "longitude") * (1 if found["east"] == "E" else -1),
        fields.required(found["depth"], "depth"),
        fields.optional(found["rest"][:7]),
    )


def _reading(events: Events, number: int, station: str, letter: str, code: str, travel: str) -> None:
    text, station, letter = station + letter + code + travel, station.strip(), letter.upper()
    with events.pick_line(number, station, _PHASES.get(letter, letter)):
        if letter == "-":
            raise damage_error("s-minus-p-time", "an S - P time is not an arrival")
        if letter not in _PHASES or not text[-1].isdigit():
            raise damage_error(
                "not-a-velest-pick",
                "{text!r} is not a station, phase, weight and travel time",
                text=text.strip(),
            )
        seconds = fields.fortran(travel, 0, len(travel), 2, "travel time") or 0.0
        # In VELEST each step of the code divides the weight by four.
        weight = fields.coded_weight(code) and 4.0 ** -int(code.strip() or 0)
        time = fields.after(events.start_time(number), 0, seconds)
        events.pick(number, station, _PHASES[letter], time, weight=weight)


FORMAT = Format("velest", ("picks", "origins"), lambda document: bool(_HEADER.search(document.head)), _read)
