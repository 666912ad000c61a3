"""The station lists of REAL and PAL, and the JSON ones of EQTransformer, PhaseNet and GaMMA."""

import json
import re
from dataclasses import replace

import pandas as pd

from arrayloc.data.errors import InputError
from arrayloc.data.notes import about, note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.networks.station_rows import Stations, first_lines, is_number, number_in
from arrayloc.io.tables.delimited import frame_table
from arrayloc.io.tables.layouts import contents_of

_HIGHEST_KM = 10
_PAL = re.compile(r"\s*\w{1,2}\.\w+(, *-?\d+\.\d+){2}(, *-?[\d.]+){2}")  # then the gain
_JSON = re.compile(r'\s*\{\s*"[^"]+"\s*:\s*\{.{0,2000}?"(coords|latitude)"', re.DOTALL)


def _is_real(text: str) -> bool:
    """Longitude, latitude, network, station, channel and elevation."""
    cells = text.split()
    return len(cells) == 6 and all(is_number(cells[at]) for at in (0, 1, 5)) and not is_number(cells[4])


def _read_real(document: Document) -> Contents:
    stations = Stations(document)
    for line, text in document.lines():
        if not (cells := text.split()) or cells[0].startswith("#"):
            continue
        if len(cells) != 6:
            raise document.error(
                line, "not-real-station", "expected longitude, latitude, network, code, channel, elevation"
            )
        longitude, latitude, height_km = (
            number_in(document, line, cells[at], "the coordinate") for at in (0, 1, 5)
        )
        if abs(height_km) > _HIGHEST_KM:
            raise document.error(line, "real-in-km", "REAL's elevations are in km; is this in metres?")
        stations.add(line, f"{cells[2]}.{cells[3]}", latitude, longitude, round(1000 * height_km, 3))
    return stations.contents()


def _with_commas(text: str) -> str:
    """A spreadsheet may have saved it in its own way."""
    return text.replace('"', "").replace(";", ",")


def _read_pal(document: Document) -> Contents:
    stations = Stations(document)
    for line, text in document.lines():
        if text.strip(" ,") and not text.startswith("#"):
            code, *place = f"{_with_commas(text)},,,".split(",")[:4]
            latitude, longitude, height_m = (
                number_in(document, line, cell, "the coordinate") for cell in place
            )
            stations.add(line, code.strip(), latitude, longitude, height_m)
    return stations.contents()


def _read_json(document: Document) -> Contents:
    rows = []
    try:
        for code, entry in json.loads(document.text).items():
            place = zip(("latitude", "longitude", "elevation_m"), entry.get("coords", ()), strict=False)
            plain = {name: value for name, value in entry.items() if not isinstance(value, list | dict)}
            rows.append({**plain, **{name: str(value) for name, value in place}, "station": code})
    except json.JSONDecodeError as error:
        raise document.error(error.lineno, "bad-json", "the JSON is damaged or cut short") from None
    except (AttributeError, TypeError, RecursionError, ValueError):
        cause = note("not-json-stations", "the JSON does not give each station's code its coordinates")
        raise InputError(about(document.path, cause)) from None
    cells = pd.DataFrame(rows)
    table = frame_table(cells, "stations", str(document.path))
    numbered = table.cells.set_axis(range(1, len(cells) + 1))
    return contents_of(replace(table, cells=numbered, unit="station"), "stations")


FORMATS = (
    Format(
        "pal-stations",
        ("stations",),
        lambda document: bool(_PAL.match(_with_commas(document.head[:500]))),
        _read_pal,
    ),
    Format("json-stations", ("stations",), lambda document: bool(_JSON.match(document.head)), _read_json),
    Format(
        "real-stations",
        ("stations",),
        lambda document: any(map(_is_real, first_lines(document)[:1])),
        _read_real,
    ),
)
