"""What the station files of location programs have in common."""

import math
import re
from typing import Any

from arrayloc.data.notes import about, listed, note
from arrayloc.io.contents import Contents, Document, Rows

_SAME_PLACE_DEG = 0.001
_MOST_NAMED = 8
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)


def is_number(text: str) -> bool:
    return len(text) < 40 and _NUMBER.fullmatch(text) is not None


def first_lines(document: Document, comments: str | tuple[str, ...] = "#") -> list[str]:
    """Some lines that say something, by which to recognise a format."""
    lines = document.head.split("\n", 200)[:200]
    return [line[:300] for line in lines if line.strip() and not line.lstrip().startswith(comments)]


def number_in(document: Document, line: int, text: str, what: str, implied_decimals: int = 0) -> float:
    """A field as Fortran reads it: one without a point has an implied one."""
    text = text.strip()
    if not is_number(text):
        raise document.error(line, f"{what} {text[:40]!r} is not a number")
    return float(text) if "." in text else float(text) / 10.0**implied_decimals


class Stations:
    """Gathers stations. As in the programs themselves, the first line for a code is the one that counts."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._rows = Rows(document)
        self._places: dict[str, tuple[float, float]] = {}
        self._remarks: dict[str, list[str]] = {}

    def add(self, line: int, code: str, latitude: float, longitude: float, elevation_m: float) -> None:
        if code not in self._places:
            self._places[code] = latitude, longitude
            self._rows.add(
                line, station=code, latitude=latitude, longitude=longitude, elevation_m=elevation_m
            )
        elif math.dist(self._places[code], (latitude, longitude)) > _SAME_PLACE_DEG:
            self.remark(
                note("station-listed-again", "listed again at another position, and the first was used"),
                line,
                code,
            )

    def remark(self, what: str, line: int, code: str) -> None:
        self._remarks.setdefault(what, []).append(
            note("station-on-line", "{station} (line {line})", station=code, line=line)
        )

    def contents(self, *notes: str, **more: Any) -> Contents:
        remarks = [about(what, listed(named, _MOST_NAMED)) for what, named in self._remarks.items()]
        said: list[str] = [about(self._document.path, each) for each in (*notes, *remarks)]
        return Contents(stations=self._rows.table(), notes=said, **more)
