"""Station files with degrees and minutes in fixed columns: Hypoinverse, HYPO71 and HYPOELLIPSE."""

import math
import re
from typing import NamedTuple

from arrayloc.data.notes import note
from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.networks.station_rows import Stations, first_lines, is_number, number_in

DELAYS = note("delays-not-applied", "station delays are not applied")


class StationLineLayout(NamedTuple):
    """A pattern for a line, and the decimals that minutes have where no point is written."""

    pattern: re.Pattern[str]
    implied_decimals: int


def layout(pattern: str, implied_decimals: int) -> StationLineLayout:
    return StationLineLayout(re.compile(pattern, re.ASCII), implied_decimals)


_HYPOINVERSE = (
    layout(  # format 2, with twelve-letter codes
        r"(?P<code>.{5}) (?P<network>..) .{4} (?P<weight>.)(?P<lat>[ \d]\d) (?P<lat_min>[ \d.]{7})"
        r"(?P<ns>[NSns ])"
        r"(?P<lon>[ \d]{2}\d) (?P<lon_min>[ \d.]{7})(?P<ew>[EWew ])(?P<elevation>[ \d-]{4})"
        r".{7}(?P<delay>.{5}).{26}(?P<location>..).{3}(?P<minus>.)",
        4,
    ),
    layout(  # format 1
        r"(?P<code>.{4})(?P<weight>.)(?P<lat>[ \d]\d) (?P<lat_min>[ \d]{2}[.\d]\d[ \d])(?P<ns>[NSns ])"
        r"(?P<lon>[ \d]{2}\d) (?P<lon_min>[ \d]{2}[.\d]\d[ \d])(?P<ew>[EWew ])(?P<elevation>[ \d-]{4})"
        r".{7}(?P<delay>.{5})",
        2,
    ),
    layout(  # HYPO71's
        r".(?P<weight>[ \d*])(?P<code>.{4})(?P<lat>[ \d]\d)(?P<lat_min>[ \d]{2}\.\d[ \d])(?P<ns>[NSns ])"
        r"(?P<lon>[ \d]{2}\d)(?P<lon_min>[ \d]{2}\.\d[ \d])(?P<ew>[EWew ])(?P<elevation>[ \d-]{5})"
        r"(?P<delay>.{5})",
        2,
    ),
)
_HYPOELLIPSE = layout(
    r"(?P<code>.{4})(?P<lat>[ \d]\d)(?P<ns>[NSns ])(?P<lat_min>[ \d.]{5}) "
    r"(?P<lon>[ \d]{2}\d)(?P<ew>[EWew ])(?P<lon_min>[ \d.]{5})(?P<elevation>[ \d-]{5})",
    3,
)


def matched(form: StationLineLayout, text: str) -> dict[str, str] | None:
    match = form.pattern.match(text.ljust(90))
    return {name: cell.strip() for name, cell in match.groupdict("").items()} if match else None


def add_station(
    stations: Stations, document: Document, line: int, form: StationLineLayout, cells: dict[str, str]
) -> None:
    code = ".".join(filter(None, (cells.get("network"), cells["code"])))
    minutes = [
        number_in(document, line, cells[name], "minutes", form.implied_decimals)
        for name in ("lat_min", "lon_min")
    ]
    if max(minutes) > 60:
        stations.remark(note("over-60-minutes", "left out, as a coordinate has over 60 minutes"), line, code)
        return
    latitude, longitude = (
        number_in(document, line, cells[name] or "0", "degrees") + part / 60
        for name, part in zip(("lat", "lon"), minutes, strict=True)
    )
    elevation_m = (
        number_in(document, line, cells["elevation"], "elevation") if cells["elevation"] else math.nan
    )
    if not cells["ew"]:
        stations.remark(
            note("longitude-means-west", "the longitude has no E or W, which in this format means west"),
            line,
            code,
        )
    if is_number(delay := cells.get("delay", "")) and float(delay):
        stations.remark(DELAYS, line, code)
    if (weight := cells.get("weight", "")) in ("0", "*"):
        stations.pass_over(line, code)
        return
    if weight.isdigit():
        stations.remark(note("weights-not-applied", "station weights are not applied"), line, code)
    stations.add(
        line,
        code,
        -latitude if cells["ns"].upper() == "S" else latitude,
        longitude if cells["ew"].upper() == "E" else -longitude,
        -abs(elevation_m) if cells.get("minus") == "-" else elevation_m,
        cells.get("location", "").strip("-"),
    )


def _hypoinverse_layout(document: Document) -> StationLineLayout | None:
    lines = first_lines(document, ("#", "*", "$"))[:1]
    return next((form for form in _HYPOINVERSE for text in lines if matched(form, text)), None)


def _is_hypoellipse(document: Document) -> bool:
    """Without its hemispheres a line could be another program's, and the starred line after it decides."""
    first, second = [*first_lines(document, ("#", "c*", "C*")), "", ""][:2]
    cells = matched(_HYPOELLIPSE, first)
    return cells is not None and (bool(cells["ns"] and cells["ew"]) or second[4:5] == "*")


def _read(document: Document, form: StationLineLayout, program: str) -> Contents:
    stations = Stations(document)
    for line, text in document.lines():
        # In HYPOELLIPSE a second line, with a star, holds each station's weight and history.
        is_second = form is _HYPOELLIPSE and (
            text[4:5] == "*" or text[:2] in ("c*", "C*") or text[:4] == "end"
        )
        if is_second or not text.strip() or text.startswith(("#", "*", "$")):
            continue
        if (cells := matched(form, text)) is None:
            raise document.error(
                line,
                "columns-not-those",
                "the columns are not those of a {program} station: {text!r}",
                program=program,
                text=text[:50],
            )
        add_station(stations, document, line, form, cells)
    return stations.contents()


HYPOINVERSE = Format(
    "hypoinverse-stations",
    ("stations",),
    lambda document: _hypoinverse_layout(document) is not None,
    lambda document: _read(document, _hypoinverse_layout(document) or _HYPOINVERSE[0], "Hypoinverse"),
)
HYPOELLIPSE = Format(
    "hypoellipse-stations",
    ("stations",),
    _is_hypoellipse,
    lambda document: _read(document, _HYPOELLIPSE, "HYPOELLIPSE"),
)
