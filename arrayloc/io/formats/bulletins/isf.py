"""ISF and IMS1.0 bulletins and lists of associated arrivals, as text or saved from a web page."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import AMPLITUDES, Event, Events, Origin, lines_of
from arrayloc.io.formats.fields import DamageError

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
_PHASE_LINE = re.compile(r".{28}\d\d:\d\d:\d\d")
_ORIGIN_LINE = re.compile(r"\d{4}/\d\d/\d\d \d\d:")
_NOT_DEFINING = note(
    "not-defining", "times, bearings or slownesses are marked as not defining, and are not used"
)


@dataclass
class _Solutions:
    """An event's origins and magnitudes, each with the id of the origin."""

    origins: list[tuple[str, Origin]] = field(default_factory=list)
    magnitudes: list[tuple[str, float]] = field(default_factory=list)
    prime: int = -1  # unless one is marked, the last
    phases_refer_to: str = ""

    def settle(self, event: Event) -> None:
        if self.origins:
            name, origin = self.origins[self.prime]
            own = [value for origin_id, value in self.magnitudes if origin_id == name]
            magnitudes = own or [value for _, value in self.magnitudes]
            event.origin = origin._replace(magnitude=magnitudes[0] if magnitudes else None)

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
    by_origin_id: dict[str, Event] = {}
    for number, line in message_lines(document):
        words = " ".join(line[:40].lower().split()[:2])
        if line.rstrip() == "STOP" or words.startswith(("data_type", "begin ")):
            events.end()
            block = ""
        elif (title := EVENT_LINE.match(line)) and not words.startswith("event search"):
            events.begin(number, title[1])
            solutions, block = _Solutions(), ""
        elif words in _BLOCKS:
            block = _BLOCKS[words]
            if block == "arrivals" and "OrigID" not in line:
                raise document.error(number, "these arrivals are not associated with events")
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
            _arrival(events, number, line, name)
        elif _ORIGIN_LINE.match(line) and (events.current is None or events.current.picks):
            raise document.error(number, "an origin with no Event line above it; is the file a fragment?")
        elif block == "phases" or _PHASE_LINE.match(line):
            _phase(events, number, line, solutions.offsets_hold())
        elif events.current and (block in ("origins", "magnitudes") or _ORIGIN_LINE.match(line)):
            block = "origins" if _ORIGIN_LINE.match(line) else block
            with events.event_line(number):
                _solution(solutions, line, block)
            solutions.settle(events.current)
    keep_defining(events)
    return events.contents("UTC")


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
        if (value := fields.optional(line[6:10])) is not None:
            solutions.magnitudes.append((line[30:].strip(), value))
        return
    origin = Origin(
        fields.date_time(line[:22]),
        fields.number(line[36:44], "latitude"),
        fields.number(line[45:54], "longitude"),
        fields.number(line[71:76], "depth"),
    )
    solutions.origins.append(("".join(line[128:].split()[:1]), origin))


def _phase(events: Events, number: int, line: str, offsets_hold: bool) -> None:
    station, phase, clock = line[:5].strip(), line[19:27].strip(), line[28:40]
    if fields.is_amplitude(phase) or (not clock.strip() and line[83:113].strip(" _")):
        events.tally[AMPLITUDES] += 1
        return
    with events.pick_line(number, station, phase):
        if not clock.strip():
            raise DamageError(note("untimed-reading", "the reading has no time"))
        events.pick(
            number,
            station,
            phase,
            fields.clock_near(clock, events.start_time(number)),
            backazimuth_deg=fields.number(line[47:52], "back-azimuth"),
            slowness_s_deg=fields.optional(line[59:65]),
            flags=line[73:76].upper(),
            distance_km=fields.optional(line[6:12], KM_PER_DEG) if offsets_hold else None,
            azimuth_deg=fields.optional(line[13:18]) if offsets_hold else None,
        )


def _arrival(events: Events, number: int, line: str, origin_id: str) -> None:
    station, phase = line[10:15].strip(), line[29:37].strip()
    if fields.is_amplitude(phase):
        events.tally[AMPLITUDES] += 1
        return
    with events.pick_line(number, station, phase):
        if not origin_id:
            raise DamageError(note("arrival-without-origin", "the arrival names no origin"))
        events.pick(
            number,
            station,
            phase,
            fields.date_time(line[38:61]),
            backazimuth_deg=fields.number(line[68:73], "back-azimuth"),
            slowness_s_deg=fields.optional(line[80:85]),
            flags=line[92:95].upper(),
            distance_km=fields.optional(line[16:22], KM_PER_DEG),
            azimuth_deg=fields.optional(line[23:28]),
        )


FORMAT = Format("isf", ("picks", "origins"), lambda document: bool(_MARK.search(document.head)), _read)
