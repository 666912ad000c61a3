"""NonLinLoc's NLLOC_OBS phase files, and the hypocentre files that repeat their lines."""

import re

from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import AMPLITUDES, Events, Origin, lines_of
from arrayloc.io.formats.fields import DamageError

_PICK = re.compile(r"\s\d{8}[ \t]+\d{1,4}[ \t]+-?[\d.]+[ \t]+(GAU|BOX|FIX|NON)\s")
_LIKE_PICK = re.compile(r"\s(GAU|\d{8}\s+\d{1,4})\s")
_UNUSED_ERROR_S = 999.0  # an error so large is the custom for a pick that is not to count


def _read(document: Document) -> Contents:
    events = Events(document)
    in_solution = False
    for number, line in lines_of(document):
        words = line.split()
        key = words[0] if words else ""
        if key in ("", "END_NLLOC"):
            events.end()
            in_solution = False
        elif key == "NLLOC":
            events.begin(number)
            in_solution = True
        elif key == "PUBLIC_ID":
            event = events.current if events.current and not events.current.picks else events.begin(number)
            event.name = "".join(words[1:2]).removeprefix("None")
        elif key == "GEOGRAPHIC" and events.current:
            with events.event_line(number):
                events.current.origin = _origin(words)
        elif key in ("PHASE", "END_PHASE"):
            in_solution = key == "END_PHASE"
        elif not in_solution and key[0] not in "#!" and (events.all or _LIKE_PICK.search(line)):
            if events.current is None:
                events.begin(number)
            _pick(events, number, words)
        elif not in_solution and key[0] not in "#!":
            events.tally[note("lines-above-picks", "lines above the first pick are not picks")] += 1
    return events.contents()


def _origin(words: list[str]) -> Origin:
    if len(words) < 14:
        raise DamageError(note("line-cut-short", "the line is cut short"))
    return Origin(
        fields.moment(*words[2:7], seconds=fields.required(words[7], "origin time")),
        fields.required(words[9], "latitude"),
        fields.required(words[11], "longitude"),
        fields.required(words[13], "depth"),
    )


def _pick(events: Events, number: int, words: list[str]) -> None:
    station, phase = words[0], "".join(words[4:5])
    if fields.is_amplitude(phase):
        events.tally[AMPLITUDES] += 1
        return
    with events.pick_line(number, station, phase):
        if len(words) < 11 or len(words[6]) != 8 or len(words[7]) > 4:
            raise DamageError(
                note(
                    "short-nlloc-pick",
                    "a pick needs 11 fields or more, with the date and time in the 7th to 9th",
                )
            )
        time = fields.packed_moment(words[6] + words[7].zfill(4), fields.required(words[8], "time"))
        error_s = fields.required(words[10], "error")
        weight = fields.fraction(words[14]) if len(words) > 14 and words[14] != ">" else None
        if error_s >= _UNUSED_ERROR_S:
            events.pick(number, station, phase, time, weight=0.0)
        else:
            events.pick(number, station, phase, time, weight=weight, uncertainty_s=error_s)


FORMAT = Format("nlloc", ("picks", "origins"), lambda document: bool(_PICK.search(document.head)), _read)
