"""VELEST's station file, whose first line is the Fortran format of the rest."""

import math
import re

from arrayloc.io.contents import Contents, Document, Format
from arrayloc.io.formats.networks.fixed_stations import DELAYS
from arrayloc.io.formats.networks.station_rows import Stations, is_number, number_in

_FORMAT_LINE = re.compile(r" *\( *a\d+ *,(?: *\dx *,)? *f\d+\.\d+ *, *a1", re.IGNORECASE)
_DESCRIPTOR = re.compile(r"(\d{1,2})x|[afi](\d{1,2})(?:\.(\d))?")
_N_NEEDED = 6  # code, latitude, N or S, longitude, E or W, elevation


def _fields(document: Document, format_line: str) -> list[tuple[slice, int]]:
    fields, start = [], 0
    for skip, width, decimals in _DESCRIPTOR.findall(format_line.lower()):
        if width:
            fields.append((slice(start, start + int(width)), int(decimals or 0)))
        start += int(skip or width)
    if len(fields) < _N_NEEDED:
        raise document.error(
            1,
            "no-fortran-format",
            "a VELEST station file starts with its Fortran format, as (a4,f7.4,a1,1x,...",
        )
    return fields


def _read(document: Document) -> Contents:
    lines = document.lines()
    fields = _fields(document, next(lines)[1][:300])
    stations = Stations(document)
    for line, text in lines:
        if not text.strip():
            continue
        code, latitude, ns, longitude, ew, elevation, *more = (text[span].strip() for span, _ in fields[:12])
        if ns.upper() not in ("N", "S") or ew.upper() not in ("E", "W"):
            raise document.error(
                line,
                "no-hemispheres",
                "no N or S and E or W where line 1 puts them: {text!r}",
                text=text[:50],
            )
        stations.add(
            line,
            code,
            number_in(document, line, latitude, "latitude", fields[1][1]) * (1 if ns in "Nn" else -1),
            number_in(document, line, longitude, "longitude", fields[3][1]) * (1 if ew in "Ee" else -1),
            number_in(document, line, elevation, "elevation") if elevation else math.nan,
        )
        if any(is_number(delay) and float(delay) for delay in more[2:4]):
            stations.remark(DELAYS, line, code)
    return stations.contents()


FORMAT = Format(
    "velest-stations", ("stations",), lambda document: bool(_FORMAT_LINE.match(document.head)), _read
)
