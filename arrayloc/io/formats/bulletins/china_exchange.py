"""The Chinese networks' exchange format, whose lines start DBO for an origin and DPB for a phase."""

import re
from typing import Any

import numpy as np

from arrayloc.data.amplitudes import is_amplitude
from arrayloc.data.descriptions import CHINESE_CODES, Magnitude
from arrayloc.data.ml_scales import built_in_scales
from arrayloc.data.notes import note
from arrayloc.io import event_types
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import BulletinEvent, BulletinOrigin, Events, lines_of, time_or_none
from arrayloc.io.formats.bulletins.jopens import NO_ZONE
from arrayloc.io.formats.fields import damage_error

_TIME = rf"(?P<time>{fields.DATE} +{fields.CLOCK})"
_MARK = re.compile(rf"^(DBO|DPB) .{{0,60}}{_TIME}", re.MULTILINE)
_ORIGIN = re.compile(
    rf"DBO +\S+ +{_TIME} +(?P<latitude>\S+) +(?P<longitude>\S+)(?: +(?P<depth>-?[\d.]+)(?!\S))?"
    r"(?: +(?P<type>[Mm]\w*) +(?P<magnitude>\S+))?(?P<rest>.*)"
)
_UNPLACED = re.compile(
    rf"DBO +\S+ +{_TIME}(?P<latitude>)(?P<longitude>)(?P<depth>) {{21}} *"
    r"(?:(?P<type>[Mm]\w*) +(?P<magnitude>\S+))?(?P<rest>.*)"
)
_PHASE = re.compile(
    rf" (?P<phase>[A-Za-z]\S*) +(?:(?P<weight>[\d.]+) +)?(?P<record>[A-Z]{{1,2}}) +{_TIME}(?P<rest>( .*)?)$"
)
EVENT_ID = re.compile(r"\b\w\w\.\d{12}\.\w+")
_AFTER_NUMBERS = re.compile(r"(?P<numbers>[ \d.-]*)(?P<kind>[a-z]{2}(?!\S))? *(?P<place>.*)")
IN_BEIJING_TIME = "# Times are Beijing time (UTC+8)"  # the format has no field for it
_RECORD = re.compile(r"[A-Z]{3}( |$)")


def _read(document: Document) -> Contents:
    events = Events(document)
    for number, line in lines_of(document):
        if line.startswith("DBO"):
            with events.event_line(number):
                _begin(events, number, line)
        elif line.startswith("DMB") and events.current:
            _magnitude(events.current, *line.split()[1:3])
        elif line.startswith("DEO") and events.current:
            if events.current.picks:
                raise document.error(
                    number, "dbo-line-event", "the DBO line of this event is missing or damaged"
                )
            events.current.name = "".join(EVENT_ID.findall(line)[:1])
        elif line.startswith("DPB"):
            _pick(events, number, line)
        elif events.current and line.strip() and not line.startswith("#") and not _RECORD.match(line):
            events.unusable(
                number,
                "",
                "",
                note("no-record-name", "the line does not start with a record's name, such as DPB"),
            )
    _settle_unit(events)
    return (
        events.contents("Etc/GMT-8") if IN_BEIJING_TIME in document.head else events.contents(None, NO_ZONE)
    )


def _begin(events: Events, number: int, line: str) -> None:
    found = _UNPLACED.match(line) or _ORIGIN.match(line)
    if not found:
        raise damage_error("short-dbo-line", "a DBO line needs a network, date, time, latitude and longitude")
    place = [fields.required(found[name], name) for name in ("latitude", "longitude") if found[name]]
    origin = BulletinOrigin(fields.date_time(found["time"]), *(place or (None, None)))
    event = events.begin(number, origin=origin._replace(depth_km=fields.optional(found["depth"] or "")))
    event.about["agency"] = line.split()[1]
    _magnitude(event, found["type"] or "", found["magnitude"] or "")
    if rest := _AFTER_NUMBERS.fullmatch(found["rest"].rstrip()):
        kind, numbers = rest["kind"] or "", rest["numbers"].split()
        event.about |= {"event_type": event_types.CHINESE.get(kind, kind), "place": rest["place"]}
        whole = [text for text in numbers if text.isdigit()]
        if len(whole) == 5:  # after any RMS: Qloc, Sum_stn, Loc_stn, Epic_id and Source_id
            event.about |= dict(zip(CHINESE_CODES, (whole[0], whole[2], whole[3]), strict=True))


def _magnitude(event: BulletinEvent, kind: str = "", text: str = "") -> None:
    if (size := fields.optional(text)) is not None:
        event.magnitudes.append(Magnitude(size, _usual_name(kind)))


def _usual_name(magnitude_type: str) -> str:
    return "ML" if magnitude_type == "Ml" else magnitude_type


def _settle_unit(events: Events) -> None:
    """The format states none. It is micrometres, unless the magnitudes beside them say nanometres."""
    readings = [cells for event in events.all for _, cells in event.amplitudes]
    scale = built_in_scales()["china-r1"]
    needed = ("amplitude", "distance_km", "input_magnitude")
    sound = [[cells[name] for name in needed] for cells in readings if cells["input_magnitude_type"] == "ML"]
    amplitude, distance_km, ml = np.array([row for row in sound if all(row)], float).reshape(-1, 3).T
    excess = np.log10(abs(amplitude)) + scale.at(distance_km, 0) - ml
    is_nm = (excess > 1.5).sum() > (excess <= 1.5).sum()  # halfway to the factor of 1,000
    for cells in readings:
        cells["unit"] = cells["unit"] if is_nm else cells["unit"].replace("nm", "um")


def _pick(events: Events, number: int, line: str) -> None:
    station = fields.station_code(*[*line.split()[1:3], "", ""][:2])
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
    channel, *marks = [*line[: found.start()].split()[3:], ""]
    cells: dict[str, Any] = {"channel": channel if len(channel) > 1 else ""}
    cells |= {"distance_km": fields.optional(rest[8:15]), "azimuth_deg": fields.optional(rest[15:21])}
    if is_amplitude(phase) or (record != "V" and rest[21:].strip()):
        events.amplitude(
            number,
            station,
            phase,
            time_or_none(lambda: fields.date_time(found["time"])),
            fields.optional(rest[21:31]),
            weight=fields.optional(found["weight"] or ""),
            record_type=record,
            input_magnitude_residual=fields.optional(rest[:8]),
            period_s=fields.optional(rest[31:38]),
            input_magnitude_type=_usual_name(rest[39:44].strip()),
            input_magnitude=fields.optional(rest[44:49]),
            **cells,
        )
        return
    with events.pick_line(number, station, phase):
        time, weight = fields.date_time(found["time"]), fields.fraction(found["weight"] or "")
        cells["printed_residual_s"] = fields.optional(rest[:8])
        for mark in filter(None, marks if cells["channel"] else [channel, *marks]):
            cells["onset" if mark in "IEQ" else "polarity"] = mark
        if record == "V":
            events.pick(number, station, phase, time, weight=weight, **cells)
        else:
            events.no_arrival(number, station, phase, time, record, printed_weight=weight, **cells)


FORMAT = Format("dbo", ("picks", "origins"), lambda document: bool(_MARK.search(document.head)), _read)
