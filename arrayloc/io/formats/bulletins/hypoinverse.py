"""Hypoinverse archive and phase files, in the Y2000 layout and the one before it (Klein 2002)."""

import re
from datetime import timedelta
from typing import NamedTuple

from arrayloc.data.descriptions import Magnitude
from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins import hypo71
from arrayloc.io.formats.bulletins.events import AMPLITUDES, BulletinEvent, BulletinOrigin, Events, lines_of
from arrayloc.io.formats.bulletins.hypoinverse_cards import are_cards, end_event, read_cards
from arrayloc.io.formats.fields import damage_error


class _ArchiveLayout(NamedTuple):
    """Where each field starts, counting from 0."""

    date_width: int
    magnitudes: tuple[tuple[int, int, int, str], ...]  # start, end, decimals and type
    event_id: int
    p_remark: int
    date: int
    s_seconds: int
    distance: int
    azimuth: int
    location: int
    channel: int
    amplitude: tuple[int, int, int]  # start, end and decimals
    period: int


_Y2000 = _ArchiveLayout(
    12,
    ((123, 126, 2, ""), (70, 73, 2, "Md"), (36, 39, 2, "Ma")),
    136,
    13,
    17,
    41,
    74,
    91,
    111,
    9,
    (54, 61, 2),
    83,
)
_OLD = _ArchiveLayout(
    10, ((67, 69, 1, "Md"), (34, 36, 1, "Ma")), 128, 4, 9, 31, 58, 75, 100, 95, (44, 47, 0), 47
)
_Y2000_STATION = re.compile(
    r"^[^$\n]{13}[A-Za-z ]{2}.[ \d](19|20)\d\d[ 01]\d[ 0-3]\d[ \d]{4}[ \d.-]{5}", re.M
)
_Y2000_SUMMARY = re.compile(r"^(19|20)\d\d[ \d]{13}\d[ SN][ \d]{7}[ EW][ \d]{4}[ \d-]{5}", re.M)
_OLD_SUMMARY = re.compile(r"^[ \d]\d[ 01]\d[ 0-3]\d[ \d]{9}\d[ SN][ \d]{7}[ EW][ \d]{4}[ \d-]{5}", re.M)
# Not by column: Southern California's magnitude types of two letters push these along.
_ID_AND_MAGNITUDE = re.compile(r" {0,10}(\d{1,10})(?:([A-Za-z]{1,2}| )([ \d-]{3}))?")
_MAGNITUDE_LABELS = {"L": "ML", "D": "Md", "C": "Mc", "W": "Mw", "B": "mb", "X": "Ma", "A": "Ma", "H": "Mh"}
_HEADER = re.compile(r"[ \d]\d[ \d]\d[ \d]\d[ \d]{6}")
# EQTransformer writes its trial hypocentre, the first station's place, in fields of no fixed width.
_TRIAL = re.compile(
    r".{12}\d?\d\.\d\d[ \d]\d[ NS]\d?\d\.\d\d[ \d]{3}[ EW]\d?\d\.\d\d[ \d]\d\.\d\d\d\.\d\d *$"
)
# Hypoinverse skips a card whose minute is over 6 from the event's.
_FARTHEST = timedelta(minutes=7)
_TRIALS = note("trial-origins", "events have only EQTransformer's trial hypocentre, which is no origin")


def _layout(head: str) -> _ArchiveLayout | None:
    if _Y2000_STATION.search(head) or _Y2000_SUMMARY.search(head):
        return _Y2000
    return _OLD if _OLD_SUMMARY.search(head) else None


def _read(document: Document) -> Contents:
    layout, events = _layout(document.head), Events(document)
    if layout is None and hypo71.FORMAT.recognises(document):
        read_cards(document, events)
    else:
        _read_archive(document, events, layout or _Y2000)
    for event in events.all:
        _rule_out_wrong_times(document, event)
    return events.contents()


def _rule_out_wrong_times(document: Document, event: BulletinEvent) -> None:
    times = sorted(cells["time"] for _, cells in event.picks if cells["time"])
    if not times or times[-1] - times[0] <= _FARTHEST:
        return
    cause = note(
        "wrong-minute", "over 6 minutes from its event's other picks, so Hypoinverse does not use it"
    )
    for line, cells in event.picks:
        if cells["time"] and abs(cells["time"] - times[(len(times) - 1) // 2]) > _FARTHEST:
            cells.update(weight=0.0, reason=document.at_line(line, cause))


def _read_archive(document: Document, events: Events, layout: _ArchiveLayout) -> None:
    for number, line in lines_of(document):
        if line.startswith(("$", "#")) or not line.strip():  # $ starts a shadow line
            continue
        if not line[:4].strip():
            end_event(events, line)
        elif _HEADER.match(line) and _TRIAL.match(line):
            events.begin(number)
            events.tally[_TRIALS] += 1
        elif _HEADER.match(line):
            with events.event_line(number):
                found = _ID_AND_MAGNITUDE.match(line, layout.event_id)
                name, label, size = found.groups("") if found else ("", "", "")
                event = events.begin(number, name if name.strip("0") else "", _origin(line, layout))
                event.magnitudes = _magnitudes(line, layout, label, size)
        elif events.all or line[layout.date : layout.date + 10].replace(" ", "0").isdigit():
            if events.current is None:
                raise document.error(
                    number, "event-summary-line", "an event's summary line is missing or damaged"
                )
            _station_line(events, number, line, layout)


def _origin(line: str, layout: _ArchiveLayout) -> BulletinOrigin:
    at = layout.date_width
    time = fields.packed_moment(line[:at], fields.fortran(line, at, at + 4, 2, "origin time") or 0.0)
    if not line[at + 4 : at + 19].strip(" 0"):
        return BulletinOrigin(time)
    if len(line) < at + 19:
        raise damage_error("line-cut-short-epicentre", "the line is cut short in the epicentre")
    north, east = line[at + 6], line[at + 14]
    if north not in " NS" or east not in " EW":
        raise damage_error(
            "not-epicentre-degrees",
            "{line!r} is not an epicentre in degrees and minutes",
            line=line[at + 4 : at + 19],
        )
    return BulletinOrigin(
        time,
        _degrees(line, at + 4, at + 6, "latitude") * (-1 if north == "S" else 1),
        _degrees(line, at + 11, at + 14, "longitude") * (1 if east == "E" else -1),
        fields.fortran(line, at + 19, at + 24, 2, "depth"),
    )


def _magnitudes(line: str, layout: _ArchiveLayout, label: str, preferred: str) -> list[Magnitude]:
    """The program prints 0 for one that it does not have."""
    kind = _MAGNITUDE_LABELS.get(label.upper(), f"M{label.lower()}" * bool(label.strip()))
    sizes = [(fields.optional(preferred, 0.01), kind)]
    sizes += [
        (fields.optional(line[start:end], 10**-places), kind)
        for start, end, places, kind in layout.magnitudes
    ]
    known = [Magnitude(round(size, 2), kind) for size, kind in sizes if size]
    # The preferred one is a copy of one of the others, which some layouts round.
    return known[:1] + [each for each in known[1:] if abs(each.value - known[0].value) > 0.051]


def _degrees(line: str, start: int, end: int, what: str) -> float:
    minutes = fields.fortran(line, end + 1, end + 5, 2, what) or 0.0
    return (fields.number(line[start:end], what) or 0.0) + minutes / 60


def _station_line(events: Events, number: int, line: str, layout: _ArchiveLayout) -> None:
    if layout is _Y2000:
        station = fields.station_code(line[5:7], line[:5])
    else:
        station = fields.station_code(line[98:100], line[:4].strip() + line[94:95])
    p_at, s_at, date_end = layout.p_remark, layout.s_seconds, layout.date + layout.date_width
    if len(line) < date_end:
        events.unusable(number, station, "", note("not-a-pick", "the line is cut short, or is not a pick"))
        return
    # A time counts only if it has a remark, such as IP or ES.
    readings = [("P", date_end, p_at + 3)] * bool(line[p_at : p_at + 2].strip())
    s_text = line[s_at : s_at + 5].replace(".", "").strip()
    if s_text and line[s_at + 5 : s_at + 7].strip():
        readings.append(("S", s_at, s_at + 8))
    elif not re.fullmatch(r"0*|-?(6|12|18)000", s_text):  # the program leaves whole minutes here
        events.unusable(
            number,
            station,
            "S",
            note("s-without-remark", "the S time has no remark, so Hypoinverse does not use it"),
        )
    sensor = {
        "location": line[layout.location : layout.location + 2].strip(" -"),
        "channel": line[layout.channel : layout.channel + 3].strip(),
    }
    (start, end, places), period = layout.amplitude, line[layout.period : layout.period + 3]
    unit = "counts" if layout is _Y2000 and line[61:63].strip() == "2" else "mm"
    if not hypo71.add_amplitude(events, number, station, (line[start:end], places), period, unit, **sensor):
        events.tally[AMPLITUDES] += not readings
    distance = line[layout.distance : layout.distance + 4]
    distance_km = fields.optional(distance, 1 if "." in distance else 0.1) or None
    azimuth_deg = fields.optional(line[layout.azimuth : layout.azimuth + 3]) if distance_km else None
    for phase, seconds_at, code_at in readings:
        with events.pick_line(number, station, phase):
            seconds = fields.card_seconds(line, seconds_at, phase)
            events.pick(
                number,
                station,
                phase,
                fields.packed_moment(line[layout.date : date_end], seconds),
                weight=fields.coded_weight(line[code_at : code_at + 1]),
                **sensor,
                **hypo71.marks(line, p_at if phase == "P" else s_at + 5),
                distance_km=distance_km,
                azimuth_deg=azimuth_deg,
            )


FORMAT = Format(
    "hypoinverse",
    ("picks", "origins"),
    lambda document: bool(_layout(document.head)) or are_cards(document),
    _read,
)
