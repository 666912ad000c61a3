"""The Chinese networks' exchange format, whose lines start DBO for an origin and DPB for a phase."""

import re
from typing import Any

import numpy as np

from arrayloc.data.amplitudes import is_amplitude
from arrayloc.data.descriptions import Magnitude
from arrayloc.data.geodesy import KM_PER_DEG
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
# The magnitude stands close to its name and has one decimal. The RMS after it has three.
_MAGNITUDE = r"(?P<type>[Mm]\w*)(?: {1,7}(?P<magnitude>-?\d+\.\d\d?)(?!\S))?"
_ORIGIN = re.compile(
    rf"DBO +\S+ +{_TIME} +(?P<latitude>\S+) +(?P<longitude>\S+)(?: +(?P<depth>-?[\d.]+)(?!\S))?"
    rf"(?: +{_MAGNITUDE})?(?P<rest>.*)"
)
_UNPLACED = re.compile(
    rf"DBO +\S+ +{_TIME}(?P<latitude>)(?P<longitude>)(?P<depth>) {{21}} *"
    rf"(?:{_MAGNITUDE})?(?P<rest>.*)"
)
_PHASE = re.compile(
    r" (?:[+-]?[ie](?=[ps]?[PS])|[+-])?(?P<phase>[A-Za-z]\S*)"
    r" +(?:(?P<weight>[\d.]+) +)?(?P<record>[A-Z]{1,2})"
    rf"(?: +{_TIME}|(?= {{20}}))(?P<rest>( .*)?)$"
)
NATIONAL = "CB"  # the national centre, which prints degrees, no weights, and marks such as +iP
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
            if found := re.match(rf"DMB +{_MAGNITUDE}", line):
                _magnitude(events.current, found["type"], found["magnitude"] or "")
            events.current.about["printed_lines"] += f"\n{line.rstrip()}"
        elif line.startswith("DEO") and events.current:
            if events.current.picks:
                raise document.error(
                    number, "dbo-line-event", "the DBO line of this event is missing or damaged"
                )
            events.current.name = "".join(EVENT_ID.findall(line)[:1])
            events.current.about["printed_lines"] += f"\n{line.rstrip()}"
        elif line.startswith("DPB"):
            _pick(events, number, line)
        elif (
            events.current
            and re.search("[!-~]", line)
            and not line.startswith("#")
            and not _RECORD.match(line)
        ):
            events.unusable(
                number,
                "",
                "",
                note("no-record-name", "the line does not start with a record's name, such as DPB"),
            )
    for event in events.all:
        _settle_distances(event)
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
    event.about |= {"agency": line.split()[1], "printed_lines": line.rstrip()}
    _magnitude(event, found["type"] or "", found["magnitude"] or "")
    if rest := _AFTER_NUMBERS.fullmatch(found["rest"].rstrip()):
        kind, numbers = rest["kind"] or "", rest["numbers"].split()
        event.about |= {"event_type": event_types.CHINESE.get(kind, kind), "place": rest["place"]}
        whole = [text for text in numbers if text.isdigit()]
        if len(whole) in (3, 5):  # after any RMS: Qloc and Sum_stn if given, Loc_stn, Epic_id and Source_id
            event.about |= {"station_count": whole[-3], "region_code": whole[-2]}
            event.about["quality_code"] = whole[0] * (len(whole) == 5)


def _magnitude(event: BulletinEvent, kind: str = "", text: str = "") -> None:
    if (size := fields.optional(text)) is not None:
        event.magnitudes.append(Magnitude(size, _usual_name(kind)))


def _usual_name(magnitude_type: str) -> str:
    return "ML" if magnitude_type == "Ml" else magnitude_type


def _settle_distances(event: BulletinEvent) -> None:
    """The format states no unit. A wave takes under 1 s for a kilometre, and over 5 s for a degree."""
    assert event.origin is not None
    readings = [cells for _, cells in (*event.picks, *event.amplitudes) if cells.get("distance_km")]
    for is_national in (True, False):  # one event may have both kinds of line
        own = [cells for cells in readings if cells.get("is_national") == is_national]
        onsets = [cells for cells in own if cells["time"] and "amplitude" not in cells]
        paths = [
            ((cells["time"] - event.origin.time).total_seconds(), cells["distance_km"]) for cells in onsets
        ]
        paces = [travel_s / distance for travel_s, distance in paths if travel_s > 10]
        if np.median(paces) > 5 if len(paces) > 2 else is_national:
            for cells in own:
                cells["distance_km"] *= KM_PER_DEG
    for _, cells in (*event.picks, *event.amplitudes):
        cells.pop("is_national", None)


def _settle_unit(events: Events) -> None:
    """The format states none. It is micrometres, unless the magnitudes beside them say nanometres."""
    readings = [cells for event in events.all for _, cells in event.amplitudes]
    scale = built_in_scales()["china-r1"]
    needed = ("amplitude", "distance_km", "input_magnitude")
    for_ml = [cells for cells in readings if (cells["input_magnitude_type"], cells["unit"]) == ("ML", "nm")]
    sound = [[cells[name] for name in needed] for cells in for_ml]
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
    if not found["time"] and (distance := re.search(r"\d\.\d(?!\S)", rest)):  # the blank varies in width
        rest = rest[: distance.end()][-15:].rjust(15) + rest[distance.end() :]
    channel, *marks = [*line[: found.start()].split()[3:], ""]
    cells: dict[str, Any] = {"channel": channel if len(channel) > 1 else ""}
    cells |= {"distance_km": fields.optional(rest[8:15]), "azimuth_deg": fields.optional(rest[15:21])}
    is_weightless = not found["weight"] and events.event(number).about["agency"] == NATIONAL
    cells["is_national"] = station.startswith(f"{NATIONAL}.") or is_weightless
    if is_amplitude(phase) or (rest[21:].strip() and (record != "V" or not found["time"])):
        kind, size = re.findall(r"([A-Za-z]\w*)? *(-?[\d.]*)", rest[38:].strip())[0]
        # The national centre marks every line V, though its amplitudes are displacements.
        is_velocity = record == "V" and not cells["is_national"]
        events.amplitude(
            number,
            station,
            phase,
            time_or_none(lambda: fields.date_time(found["time"] or "")),
            fields.optional(rest[21:31]),
            **({"unit": "nm/s"} if is_velocity else {}),
            weight=fields.optional(found["weight"] or ""),
            record_type=record,
            input_magnitude_residual=fields.optional(rest[:8]),
            period_s=fields.optional(rest[31:38]),
            input_magnitude_type=_usual_name(kind),
            input_magnitude=fields.optional(size),
            **cells,
        )
        return
    with events.pick_line(number, station, phase):
        time, weight = fields.date_time(found["time"] or ""), fields.fraction(found["weight"] or "")
        cells["printed_residual_s"] = fields.optional(rest[:8])
        for mark in filter(None, marks if cells["channel"] else [channel, *marks]):
            cells["onset" if mark in "IEQ" else "polarity"] = mark
        if record == "V":
            events.pick(number, station, phase, time, weight=weight, **cells)
        else:
            events.no_arrival(number, station, phase, time, record, printed_weight=weight, **cells)


FORMAT = Format("dbo", ("picks", "origins"), lambda document: bool(_MARK.search(document.head)), _read)
