"""Phase cards of HYPO71 (Lee and Lahr 1975), and those of HYPOELLIPSE (Lahr 1999), which look alike."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import AMPLITUDES, Events, lines_of

_CARD = re.compile(
    r"^.{4}[A-Za-z ][A-Za-z].[ \d].[ \d]\d[ 01]\d[ 0-3]\d[ \d]{4}[ \d.]{4}\d(?![\d.]{8})", re.MULTILINE
)

# Where HYPO71 has the P of a remark, HYPOELLIPSE has the component.
_WITH_COMPONENT = re.compile(r"^.{4}[^Pp\n][ZNEzne].[ \d].[ \d]\d[ 01]\d[ 0-3]\d[ \d]{4}", re.MULTILINE)
_HYPOELLIPSE_ERRORS = {"": 1, "0": 1, "1": 5, "2": 10, "3": 20}  # for each code, relative to the best


def _has_components(document: Document) -> bool:
    return bool(_WITH_COMPONENT.search(document.head))


def _read(document: Document, is_hypoellipse: bool = False) -> Contents:
    events, is_hypoellipse = Events(document), is_hypoellipse or _has_components(document)
    for number, line in lines_of(document):
        if line[:4].strip() in ("", "***", "$$$", "###"):
            events.end()
        elif is_hypoellipse and line[82:83] in ("/", "\\"):
            events.tally[note("summary-cards", "summary records are not read")] += 1
        elif line[62:65] == "CAL":
            events.tally[note("calibration-cards", "calibration cards are not picks")] += 1
        elif not line.startswith(("#", "C*", "c*")) and (events.all or re.match(r".{9}[ \d]{9}\d", line)):
            if events.current is None:
                events.begin(number)
            (_hypoellipse_card if is_hypoellipse else _card)(events, number, line)
    return events.contents()


def _hypoellipse_card(events: Events, number: int, line: str) -> None:
    """A blank time is no reading. Codes 4 to 8 leave out their own pick, and only 9 asks for S - P."""
    station, component = line[:4].strip(), line[5:6].upper()
    waves = ("P", 19, line[7:8]), ("S", 31, line[39:40])
    readings = [each for each in waves if line[each[1] : each[1] + 5].strip() or len(line) < 19]
    if line[7:8] == "9":
        events.event(number).untimed_stations.add(station)
    if (size := fields.optional(line[43:47]) or 0) < 0:  # in tens of thousands
        add_amplitude(events, number, station, (f"{-size * 1e4}", 0), line[47:50])
        line = f"{line[:43]}    {line[47:]}"
    channel = component * (component in ("Z", "N", "E"))
    add_readings(events, number, line, station, readings, _hypoellipse_weight, channel=channel)


def _hypoellipse_weight(code: str) -> float:
    return fields.coded_weight(code) and _HYPOELLIPSE_ERRORS[code.strip()] ** -2


def _card(events: Events, number: int, line: str) -> None:
    station = line[:4].strip()
    readings = []
    if line[4:6].strip() or line[19:24].strip(" 0.") or len(line) < 24:
        readings.append((_phase("P", line[4:6]), 19, line[7:8]))
    if line[31:36].strip(" 0.") or (line[31:36].strip() and line[36:38].strip()):
        readings.append((_phase("S", line[36:38]), 31, line[39:40]))
    if line[7:8] in tuple("56789"):
        events.event(number).untimed_stations.add(station)
    add_readings(events, number, line, station, readings)


def add_readings(
    events: Events,
    number: int,
    line: str,
    station: str,
    readings: list[tuple[str, int, str]],
    weight_of: Callable[[str], float] = fields.coded_weight,
    /,
    **cells: str,
) -> None:
    """Each of a card's readings is a phase, the column where its seconds start, and its weight code."""
    if not add_amplitude(events, number, station, (line[43:47], 0), line[47:50], **cells):
        events.tally[AMPLITUDES] += not readings and not line[19:24].strip(" 0.")
    for phase, start, code in readings:
        with events.pick_line(number, station, phase):
            seconds = fields.card_seconds(line, start, phase)
            correction_s = fields.fortran(line, 65, 70, 2, "time correction") or 0.0
            time = fields.packed_moment(line[9:19], seconds + correction_s)
            own = marks(line, 4 if start == 19 else 36)
            events.pick(number, station, phase, time, weight=weight_of(code), **cells, **own)


def marks(line: str, remark_at: int) -> dict[str, str]:
    """A remark such as IP starts with the onset, and the first motion follows it."""
    return {"onset": line[remark_at : remark_at + 1], "polarity": line[remark_at + 2 : remark_at + 3]}


def add_amplitude(
    events: Events,
    number: int,
    station: str,
    size: tuple[str, int],
    period: str,
    unit: str = "mm",
    **cells: Any,
) -> bool:
    """Whether the line has one. `size` is its field, and the decimals that are implied."""
    amplitude = fields.optional(size[0], 1 if "." in size[0] else 10 ** -size[1])
    if amplitude:
        period_s = fields.optional(period, 1 if "." in period else 0.01) or None
        events.amplitude(
            number, station, "A", None, round(amplitude, 6), unit=unit, period_s=period_s, **cells
        )
    return bool(amplitude)


def _phase(wave: str, remark: str) -> str:
    """The remark is an onset and the wave, as IP, or else names the branch, as PG."""
    branch = remark[1:].lower()
    return wave + branch if branch in ("g", "n", "b") else wave


HYPOELLIPSE = Format("hypoellipse", ("picks",), _has_components, partial(_read, is_hypoellipse=True))
FORMAT = Format("hypo71", ("picks",), lambda document: bool(_CARD.search(document.head)), _read)
