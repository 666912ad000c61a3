"""The phase files that JOPENS, the Chinese networks' processing system, exports."""

import re

from arrayloc.data.amplitudes import is_amplitude
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats import fields
from arrayloc.io.formats.bulletins.events import AMPLITUDES, BulletinOrigin, Events, lines_of, time_or_none
from arrayloc.io.formats.fields import damage_error

NO_ZONE = note(
    "maybe-beijing-time",
    "the file states no time zone; if it is in Beijing time, give --timezone Asia/Shanghai",
)
_HEADER = re.compile(r"\s*\d{4}\s+\d")
_ARRIVALS = "#Phase Arrivals"


def _read(document: Document) -> Contents:
    events, in_arrivals = Events(document), False
    for number, line in lines_of(document):
        line = line.strip()
        words = line.split()
        if _HEADER.match(line):
            with events.event_line(number):
                events.begin(number, origin=_origin(words))
            in_arrivals = True
        elif line.startswith(_ARRIVALS):
            if events.current is None or events.current.picks:
                events.begin(number)
            in_arrivals = True
        elif line.startswith("#Station Magnitudes"):
            in_arrivals = False
        elif words and not line.startswith("#") and events.current:
            if in_arrivals and not is_amplitude("".join(words[3:4])):
                _pick(events, number, words)
            else:
                _amplitude(events, number, words, in_arrivals)
    return events.contents(None, NO_ZONE)


def _origin(words: list[str]) -> BulletinOrigin:
    """Each coordinate is followed by its error."""
    if len(words) < 11:
        raise damage_error(
            "origin-line-needs-date", "an origin line needs a date, time, latitude, longitude and depth"
        )
    place = (fields.required(words[at], "hypocentre") for at in (6, 8, 10))
    return BulletinOrigin(fields.calendar_time(words), *(None if value <= -999 else value for value in place))


def _pick(events: Events, number: int, words: list[str]) -> None:
    station, phase = ".".join(words[0].split(".")[:2]), "".join(words[3:4])
    with events.pick_line(number, station, phase):
        if len(words) < 8:
            raise damage_error(
                "short-jopens-pick",
                "a pick needs a channel, distance, azimuth, phase, time, residual and weight",
            )
        events.pick(
            number,
            station,
            phase,
            fields.date_time(" ".join(words[4:6])),
            weight=fields.fraction(words[7]),
            distance_km=fields.optional(words[1], KM_PER_DEG),
            azimuth_deg=fields.optional(words[2]),
            printed_residual_s=fields.optional(words[6]),
            **_sensor(words[0]),
        )


def _sensor(stream: str) -> dict[str, str]:
    return dict(zip(("location", "channel"), stream.split(".")[2:4], strict=False))


def _amplitude(events: Events, number: int, words: list[str], in_arrivals: bool) -> None:
    """Under "Station Magnitudes": id, dist, azi, type, time, value, res, amp and per. No unit is stated."""
    if in_arrivals or len(words) < 9:
        events.tally[AMPLITUDES] += 1
        return
    events.amplitude(
        number,
        ".".join(words[0].split(".")[:2]),
        words[3],
        time_or_none(lambda: fields.date_time(" ".join(words[4:6]))),
        fields.optional(words[8]),
        unit="",
        period_s=fields.optional("".join(words[9:10])),
        input_magnitude=fields.optional(words[6]),
        input_magnitude_type=words[3],
        distance_km=fields.optional(words[1], KM_PER_DEG),
        azimuth_deg=fields.optional(words[2]),
        **_sensor(words[0]),
    )


FORMAT = Format("jopens", ("picks", "origins"), lambda document: _ARRIVALS in document.head, _read)
