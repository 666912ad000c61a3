"""hypoDD's station file, and any list like it: code, latitude, longitude and perhaps elevation; no header."""

import math

from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.networks.station_rows import Stations, first_lines, is_number, number_in

_HEADER_ADVICE = note("add-a-header", "if that is wrong, add a first line that names the columns")
_HIGHEST_GROUND_KM = 9
_UNKNOWN_ELEVATION = -9999


def _cells(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _is_station(text: str) -> bool:
    cells = _cells(text)
    return (
        len(cells) in (3, 4)
        and all(map(is_number, cells[1:]))
        and not ("." in cells[0] and is_number(cells[0]))
    )


def _recognises(document: Document) -> bool:
    lines = first_lines(document)
    return document.wanted != "model" and bool(lines) and _is_station(lines[0])


def _read(document: Document) -> Contents:
    rows = []
    for line, text in document.lines():
        if not (cells := _cells(text)) or cells[0].startswith("#"):
            continue
        if len(cells) not in (3, 4):
            raise document.error(
                line,
                "expected-code-latitude",
                "expected a code, latitude, longitude and elevation: {text!r}",
                text=text[:50],
            )
        numbers = [number_in(document, line, cell, "the coordinate") for cell in cells[1:]]
        heights = [height for height in numbers[2:] if height != _UNKNOWN_ELEVATION]
        rows.append((line, cells[0], [*numbers[:2], *heights, math.nan][:3]))
    first_fits, second_fits = (all(abs(numbers[n]) <= 90 for *_, numbers in rows) for n in (0, 1))
    longitude_first = second_fits and sum(abs(numbers[0]) > 90 for *_, numbers in rows) > len(rows) / 2
    notes = []
    if longitude_first:
        notes.append(
            note(
                "longitude-first",
                "with no header, read as longitude then latitude, since the first numbers pass 90",
            )
        )
    elif first_fits and second_fits:
        notes.append(
            note(
                "latitude-first",
                "with no header, read as latitude then longitude, as in hypoDD; {advice}",
                advice=_HEADER_ADVICE,
            )
        )
    heights = [abs(numbers[2]) for *_, numbers in rows if not math.isnan(numbers[2])]
    if 0 < max(heights, default=0) < _HIGHEST_GROUND_KM:
        notes.append(
            note(
                "hypodd-low-elevations",
                "elevations were read as metres, as in hypoDD, but all are under 9: are they in km?",
            )
        )
    stations = Stations(document)
    for line, code, (first, second, elevation_m) in rows:
        latitude, longitude = (second, first) if longitude_first else (first, second)
        stations.add(line, code, latitude, longitude, elevation_m)
    return stations.contents(*notes)


FORMAT = Format("hypodd-stations", ("stations",), _recognises, _read)
