"""NonLinLoc's NLLOC_OBS phase files and hypocentre files, by the rules of its GetNextObs and ReadArrival."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise

from arrayloc.data.amplitudes import is_amplitude
from arrayloc.data.descriptions import Magnitude
from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import (
    REJECTED,
    BulletinEvent,
    BulletinOrigin,
    Events,
    lines_of,
    origin_of,
    time_or_none,
)
from arrayloc.io.formats.fields import damage_error

_MARK = re.compile(r'\s\d{8}[ \t]+\d{1,4}[ \t]+-?[\d.]+[ \t]+(GAU|BOX|FIX|NON|QUAL)\s|^NLLOC "', re.MULTILINE)
_LIKE_PICK = re.compile(r"\s(GAU|\d{8}\s+\d{1,4})\s")
_UNUSED_ERROR_S = 999.0  # an error so large is the custom for a pick that is not to count
_NO_MAGNITUDE = -9.0  # it prints -9.9
_ENDS_EVENT = note(
    "lines-end-events", "comments or other lines among the picks end an event, as in NonLinLoc"
)
_QUALITIES = note(
    "quality-codes", "picks have a quality code and no error: codes 0 to 4 became weights 1 to 0"
)
_IN_KM = note(
    "solutions-in-km", "solutions have x and y in km (TRANSFORM NONE), and are not taken as origins"
)


def _read(document: Document) -> Contents:
    events = Events(document)
    in_solution, is_rejected, interrupted = False, False, False
    for number, line in _obeyed(document, events):
        words = line.split()
        key, event = words[0] if words else "", events.current
        if key in ("", "END_NLLOC", "!END_EVENT"):
            events.end()
            in_solution = interrupted = False
        elif key == "NLLOC":
            events.begin(number)
            in_solution, is_rejected = True, bool(re.search(r'" +"(REJECTED|ABORTED|IGNORED)"', line))
            events.tally[REJECTED] += is_rejected
        elif key == "PUBLIC_ID":
            event = event if event and not event.picks else events.begin(number)
            event.name = "".join(words[1:2]).removeprefix("None")
        elif key in ("PHASE", "END_PHASE"):
            in_solution = key == "END_PHASE"
        elif in_solution:
            if event and not is_rejected:
                with events.event_line(number):
                    _solution(events, event, words)
        elif _LIKE_PICK.search(line):
            if key[0] == "#":
                events.tally[note("picks-in-comments", "picks are commented out")] += 1
                continue
            if event is None:
                events.begin(number)
                events.tally[_ENDS_EVENT] += interrupted
            interrupted = False
            _pick(events, number, words)
        elif event and event.picks:
            if key[0] != "#":
                _pick(events, number, words)
            events.end()
            interrupted = True
        elif key[0] == "#":
            events.comment(line)
        else:
            events.tally[note("lines-above-picks", "lines above the first pick are not picks")] += 1
    for event in events.all:
        event.scale_weights(at_least=1.0)
    return events.contents()


def _obeyed(document: Document, events: Events) -> Iterator[tuple[int, str]]:
    """The lines that are left once the instructions, which start with "!", have been followed."""
    lines = lines_of(document)
    for number, line in lines:
        instruction = "".join(line.lstrip()[1:].split()[:1]) if line.lstrip().startswith("!") else None
        if instruction is None:
            yield number, line
        elif instruction == "END_EVENT":
            yield number, "!END_EVENT"
        elif instruction in ("SKIP_NEXT_LINE", "END_FILE"):
            skipped = list(lines) if instruction == "END_FILE" else [next(lines, (0, ""))]
            said = note("lines-skipped", "lines are skipped by !SKIP_NEXT_LINE or !END_FILE")
            events.tally[said] += sum(bool(text.strip()) for _, text in skipped)


def _solution(events: Events, event: BulletinEvent, words: list[str]) -> None:
    if words[0] == "GEOGRAPHIC":
        event.origin = _origin(words)
    elif words[0] in ("TRANSFORM", "TRANS") and words[1:2] == ["NONE"]:
        event.origin = None
        events.tally[_IN_KM] += 1
    elif words[0] == "QUALITY" and event.origin:
        after = dict(pairwise(words))
        sizes = {
            kind: fields.optional(after.get(name, "")) for name, kind in (("Mamp", "ML"), ("Mdur", "Md"))
        }
        event.magnitudes = [
            Magnitude(size, kind) for kind, size in sizes.items() if size is not None and size > _NO_MAGNITUDE
        ]


def _origin(words: list[str]) -> BulletinOrigin:
    if len(words) < 14:
        raise damage_error("line-cut-short", "the line is cut short")
    return origin_of(words[2:], words[9:14:2])


def _pick(events: Events, number: int, words: list[str]) -> None:
    station, marked_phase = words[0], "".join(words[4:5])
    phase, channel = marked_phase.removeprefix("*"), "".join(words[2:3]).strip("?")
    # A value that is not known is written as -1, or as 0.
    amplitude, period_s = (
        max(fields.optional("".join(words[at : at + 1])) or 0, 0) or None for at in (12, 13)
    )
    if amplitude or is_amplitude(phase):
        read = time_or_none(lambda: _time(words)) if len(words) > 8 else None
        events.amplitude(number, station, phase, read, amplitude, unit="", period_s=period_s, channel=channel)
    if is_amplitude(phase):
        return
    with events.pick_line(number, station, phase):
        if len(words) < 11 or len(words[6]) != 8 or len(words[7]) > 4:
            raise damage_error(
                "short-nlloc-pick", "a pick needs 11 fields or more, with the date and time in the 7th to 9th"
            )
        time, marks = _time(words), {"channel": channel, "onset": words[3], "polarity": words[5]}
        error = fields.required(words[10], "error")
        weight = fields.number(words[14], "weight") if len(words) > 14 and words[14] != ">" else None
        # An error below 0, like a quality code, asks for one from the control file.
        error_s = error if 0 < error < _UNUSED_ERROR_S and words[9] != "QUAL" else None
        if words[9] == "QUAL":
            code = round(error) if 0 <= error < 4 else 4
            weight = fields.coded_weight(str(code)) * (1.0 if weight is None else weight)
            events.tally[_QUALITIES] += 1
        if phase != marked_phase or error >= _UNUSED_ERROR_S or (weight or 0) < 0:
            weight = 0.0
        if words[1].startswith("*"):
            cause = note("no-absolute-time", "the * before its instrument says that it has no absolute time")
            events.unusable(number, station, phase, cause, time)
        else:
            events.pick(number, station, phase, time, weight=weight, uncertainty_s=error_s, **marks)


def _time(words: list[str]) -> datetime:
    return fields.packed_moment(words[6] + words[7].zfill(4), fields.required(words[8], "time"))


FORMAT = Format("nlloc", ("picks", "origins"), lambda document: bool(_MARK.search(document.head)), _read)
