"""ISF and IMS1.0 bulletins and lists of associated arrivals, as text or saved from a web page."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from arrayloc.data.amplitudes import is_amplitude
from arrayloc.data.descriptions import Magnitude
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import note
from arrayloc.io import event_types
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import (
    NO_AGENCY,
    OUR_AGENCIES,
    BulletinEvent,
    BulletinOrigin,
    Events,
    lines_of,
    time_or_none,
)
from arrayloc.io.formats.fields import damage_error
from arrayloc.io.formats.networks.station_rows import Stations

EVENT_LINE = re.compile(r"event\b\s*(\S*)", re.IGNORECASE)
_MARK = re.compile(
    r"DATA_TYPE +(BULLETIN|ARRIVAL\S*) +(IMS|ISF|GSE2\.1)|Date +Time +Err +RMS +Latitude"
    r"|Sta +Dist +EvAz +Phase +Time",
    re.IGNORECASE,
)
_TAG = re.compile(r"</?[A-Za-z][^<>]*>")
_BLOCKS = {
    "date time": "origins",
    "magnitude err": "magnitudes",
    "sta dist": "phases",
    "net sta": "arrivals",
    # These hold nothing that is kept.
    "year volume": "other",
    "effects loctyp": "other",
    "net chan": "other",
}
Columns = dict[str, tuple[int, int]]  # where each field of a line starts and ends
_ARRIVAL: Columns = {
    **{"station": (10, 15), "distance": (16, 22), "azimuth": (23, 28), "phase": (29, 37), "time": (38, 61)},
    **{"backazimuth": (68, 73), "slowness": (80, 85), "flags": (92, 95), "amplitude": (102, 111)},
    **{"period": (112, 117), "polarity": (119, 120), "onset": (120, 121)},
    **{"magnitude_type": (122, 127), "magnitude": (128, 132)},
}
_PHASE_LINE = re.compile(r".{28}\d\d:\d\d:\d\d")
_POSITION = re.compile(r".*?(-?\d+\.\d{4}) *(-?\d+\.\d{4})(?: *(-?\d+\.\d))?(?: *(-?\d+\.\d))?")
_ORIGIN_LINE = re.compile(r"\d{4}/\d\d/\d\d \d\d:")
_NOT_DEFINING = note(
    "not-defining", "times, bearings or slownesses are marked as not defining, and are not used"
)


@dataclass
class _Solutions:
    """An event's origins and magnitudes, each with the id of the origin."""

    origins: list[tuple[str, BulletinOrigin]] = field(default_factory=list)
    about: list[dict[str, str]] = field(default_factory=list)  # each origin's agency and event_type
    magnitudes: list[tuple[str, Magnitude]] = field(default_factory=list)
    prime: int = -1  # unless one is marked, the last
    phases_refer_to: str = ""

    def settle(self, event: BulletinEvent) -> None:
        if self.origins:
            name, event.origin = self.origins[self.prime]
            event.magnitudes = [size for _, size in sorted(self.magnitudes, key=lambda each: each[0] != name)]
            is_ours = self.about[self.prime]["agency"] in OUR_AGENCIES
            event.about |= self.about[0 if is_ours else self.prime]
            if event.about["agency"] in (*OUR_AGENCIES, *NO_AGENCY):
                event.about["agency"] = ""

    def offsets_hold(self) -> bool:
        return bool(self.origins) and self.phases_refer_to in ("", self.origins[self.prime][0])


def message_lines(document: Document) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, without any markup."""
    is_page = re.search(r"<(pre|html)\b", document.head, re.IGNORECASE)
    for number, line in lines_of(document):
        line = html.unescape(_TAG.sub("", line)).replace("\xa0", " ") if is_page else line
        if line.strip():
            yield number, line


def _read(document: Document) -> Contents:
    events, solutions, block = Events(document), _Solutions(), ""
    stations = Stations(document)
    by_origin_id: dict[str, BulletinEvent] = {}
    for number, line in message_lines(document):
        words = " ".join(line[:40].lower().split()[:2])
        if line.rstrip() == "STOP" or words.startswith(("data_type", "begin ")):
            events.end()
            block = ""
        elif (title := EVENT_LINE.match(line)) and not words.startswith("event search"):
            place = line[title.end() :].strip().removeprefix("NOT LOCATED").strip()
            events.begin(number, title[1]).about["place"] = fields.unescaped(place)
            solutions, block = _Solutions(), ""
        elif words in _BLOCKS:
            block = _BLOCKS[words]
            if block == "arrivals" and "OrigID" not in line:
                raise document.error(
                    number, "these-arrivals-not-associated", "these arrivals are not associated with events"
                )
            if block == "origins" and (events.current is None or events.current.picks):
                events.begin(number)
                solutions = _Solutions()
        elif line.lstrip().startswith("("):
            if "#PRIME" in line and block == "origins" and events.current:
                solutions.prime = len(solutions.origins) - 1
                solutions.settle(events.current)
            elif reference := re.search(r"#OrigID +(\w+)", line):
                solutions.phases_refer_to = reference[1]
            events.comment(line)
        elif block == "arrivals":
            name = "".join(line[133:145].split()[:1])
            events.current = by_origin_id[name] = by_origin_id.get(name) or events.begin(number, name)
            add_dated_reading(events, number, line, _ARRIVAL, has_origin=bool(name))
        elif _ORIGIN_LINE.match(line) and (events.current is None or events.current.picks):
            raise document.error(
                number,
                "origin-without-event-line",
                "an origin with no Event line above it; is the file a fragment?",
            )
        elif block == "phases" or _PHASE_LINE.match(line):
            _phase(events, number, line, solutions.offsets_hold())
            _station(stations, number, line)
        elif events.current and (block in ("origins", "magnitudes") or _ORIGIN_LINE.match(line)):
            block = "origins" if _ORIGIN_LINE.match(line) else block
            with events.event_line(number):
                _solution(solutions, line, block)
            solutions.settle(events.current)
    keep_defining(events)
    contents, placed = events.contents("UTC"), stations.contents()
    return replace(contents, stations=placed.stations, notes=[*contents.notes, *placed.notes])


def _station(stations: Stations, number: int, line: str) -> None:
    """ISF 2.1 ends a line with the station's latitude, longitude and elevation, and its sensor's depth."""
    if found := _POSITION.fullmatch(line[160:].rstrip()):
        latitude, longitude, elevation_m, depth_m = (float(text or "nan") for text in found.groups())
        if latitude or longitude:
            stations.add(number, line[:5].strip(), latitude, longitude, elevation_m - max(0, depth_m))


def keep_defining(events: Events) -> None:
    """Leave out the times, bearings and slownesses that the origin did not use, by each pick's `flags`.

    Where it used none of a sort, the agency has not judged them, and all are kept.
    """
    for event in events.all:
        flagged = [(cells.pop("flags", ""), cells) for _, cells in event.picks if not cells.get("reason")]
        for letter, column in (("T", "weight"), ("A", "backazimuth_deg"), ("S", "slowness_s_deg")):
            unused = [cells for flags, cells in flagged if letter not in flags]
            if len(unused) == len(flagged):
                continue
            for cells in unused:
                if not event.as_given and (letter == "T" or cells[column] is not None):
                    events.tally[_NOT_DEFINING] += 1
                cells[column] = 0.0 if letter == "T" else None


def _solution(solutions: _Solutions, line: str, block: str) -> None:
    if block == "magnitudes":
        agency = line[20:29].strip()
        if (value := fields.optional(line[6:10])) is not None and agency not in OUR_AGENCIES:
            size = Magnitude(value, line[:5].strip(), "" if agency in NO_AGENCY else agency)
            solutions.magnitudes.append((line[30:].strip(), size))
        return
    origin = BulletinOrigin(fields.date_time(line[:22]), *fields.place(line[36:44], line[45:54], line[71:76]))
    solutions.origins.append(("".join(line[128:].split()[:1]), origin))
    kind = line[115:117].strip()
    solutions.about.append({"agency": line[118:127].strip(), "event_type": event_types.ISF.get(kind, kind)})


def _amplitude_cells(amplitude: str, period: str, magnitude_type: str, magnitude: str) -> dict[str, Any]:
    return {
        "amplitude": fields.optional(amplitude),
        "period_s": fields.optional(period),
        "input_magnitude_type": magnitude_type.strip(),
        "input_magnitude": fields.optional(magnitude),
    }


def _phase(events: Events, number: int, line: str, offsets_hold: bool) -> None:
    station, phase, clock = line[:5].strip(), line[19:27].strip(), line[28:40]
    offset = {
        "distance_km": fields.optional(line[6:12], KM_PER_DEG) if offsets_hold else None,
        "azimuth_deg": fields.optional(line[13:18]) if offsets_hold else None,
    }
    is_no_pick = is_amplitude(phase) or (not clock.strip() and line[83:113].strip(" _"))
    if is_no_pick or line[83:92].strip() or line[109:113].strip():
        time = time_or_none(lambda: fields.clock_near(clock, events.start_time(number)))
        cells = _amplitude_cells(line[83:92], line[93:98], line[103:108], line[109:113])
        events.amplitude(number, station, phase, time, **cells, **offset)
    if is_no_pick:
        return
    with events.pick_line(number, station, phase):
        if not clock.strip():
            raise damage_error("untimed-reading", "the reading has no time")
        events.pick(
            number,
            station,
            phase,
            fields.clock_near(clock, events.start_time(number)),
            backazimuth_deg=fields.number(line[47:52], "back-azimuth"),
            slowness_s_deg=fields.optional(line[59:65]),
            flags=line[73:76].upper(),
            polarity=line[100:101],
            onset=line[101:102],
            **offset,
        )


def add_dated_reading(
    events: Events, number: int, line: str, columns: Columns, has_origin: bool = True
) -> None:
    """From a line whose time has its date, as in GSE2.0 and in a list of arrivals."""
    text = {name: line[start:end] for name, (start, end) in columns.items()}
    station, phase = text["station"].strip(), text["phase"].strip()
    if is_amplitude(phase) or text["amplitude"].strip():
        cells = _amplitude_cells(text["amplitude"], text["period"], text["magnitude_type"], text["magnitude"])
        events.amplitude(
            number, station, phase, time_or_none(lambda: fields.date_time(text["time"])), **cells
        )
    if is_amplitude(phase):
        return
    with events.pick_line(number, station, phase):
        if not has_origin:
            raise damage_error("arrival-without-origin", "the arrival names no origin")
        events.pick(
            number,
            station,
            phase,
            fields.date_time(text["time"]),
            backazimuth_deg=fields.number(text["backazimuth"], "back-azimuth"),
            slowness_s_deg=fields.optional(text["slowness"]),
            flags=text["flags"].upper(),
            polarity=text["polarity"],
            onset=text["onset"],
            distance_km=fields.optional(text["distance"], KM_PER_DEG),
            azimuth_deg=fields.optional(text["azimuth"]),
        )


FORMAT = Format("isf", ("picks", "origins"), lambda document: bool(_MARK.search(document.head)), _read)
