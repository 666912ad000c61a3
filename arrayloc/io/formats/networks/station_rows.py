"""What the station files of location programs have in common."""

import math
import re
from typing import Any

from arrayloc.data.notes import about, listed, note
from arrayloc.io.contents import Contents, Document, Rows

_SAME_PLACE_DEG = 0.001
_SAME_HEIGHT_M = 10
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
        raise document.error(
            line, "value-not-a-number", "{what} {text!r} is not a number", what=what, text=text[:40]
        )
    return float(text) if "." in text else float(text) / 10.0**implied_decimals


class Stations:
    """Gathers stations. As in the programs themselves, the first line for a code is the one that counts."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._rows = Rows(document)
        self._places: dict[str, tuple[tuple[float, float, float], str]] = {}
        self._weightless: dict[str, int] = {}
        self._remarks: dict[str, list[str]] = {}

    def add(
        self, line: int, code: str, latitude: float, longitude: float, elevation_m: float, location: str = ""
    ) -> None:
        """A sensor with a location code and a position of its own becomes NET.STA.LOC."""
        place = latitude, longitude, elevation_m
        first, first_location = self._places.get(code, (place, location))
        is_apart = (
            math.dist(first[:2], place[:2]) > _SAME_PLACE_DEG or abs(first[2] - place[2]) > _SAME_HEIGHT_M
        )
        if is_apart and "." in code and location not in ("", first_location):
            self.add(line, f"{code}.{location}", *place)
        elif code not in self._places:
            self._places[code] = place, location
            self._rows.add(
                line, station=code, latitude=latitude, longitude=longitude, elevation_m=elevation_m
            )
        elif math.dist(first[:2], place[:2]) > _SAME_PLACE_DEG:
            self.remark(
                note("station-listed-again", "listed again at another position, and the first was used"),
                line,
                code,
            )

    def pass_over(self, line: int, code: str) -> None:
        """A line of weight 0. The station may have another, for another channel."""
        self._weightless.setdefault(code, line)

    def remark(self, what: str, line: int, code: str) -> None:
        self._remarks.setdefault(what, []).append(
            note("station-on-line", "{station} (line {line})", station=code, line=line)
        )

    def contents(self, *notes: str, **more: Any) -> Contents:
        for code, line in self._weightless.items():
            if code not in self._places:
                self.remark(
                    note("station-weight-zero", "left out, as the file gives it weight 0"), line, code
                )
        remarks = [about(what, listed(named, _MOST_NAMED)) for what, named in self._remarks.items()]
        said: list[str] = [about(self._document.path, each) for each in (*notes, *remarks)]
        return Contents(stations=self._rows.table(), notes=said, **more)
