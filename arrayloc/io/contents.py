"""What every reader is given, and what it returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from arrayloc.data.errors import InputError
from arrayloc.data.notes import about, on_line, worded
from arrayloc.data.text import decode
from arrayloc.io.tables.cells import Table
from arrayloc.traveltime.table import BaseModel

Kind = Literal["picks", "origins", "stations", "model"]
KINDS: tuple[Kind, ...] = ("picks", "origins", "stations", "model")
_HEAD_BYTES = 200_000


@dataclass
class Document:
    """A file's bytes, already unpacked if it was compressed."""

    path: Path
    content: bytes
    wanted: Kind = "picks"  # what the file was given as
    notes: list[str] = field(default_factory=list)  # what was assumed in decoding it

    @cached_property
    def text(self) -> str:
        return decode(self.content, self.path, self.notes)

    @cached_property
    def head(self) -> str:
        """The start of the text, by which to recognise a format; empty for a binary file."""
        try:
            return self.text[:_HEAD_BYTES].replace("\xa0", " ")  # as in text copied from a page
        except InputError:
            return ""

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.text.split("\n"), 1)

    def at_line(self, line: int, cause: str) -> str:
        return about(on_line(self.path, line), cause)

    def error(self, line: int, code: str, english: str, /, **args: Any) -> InputError:
        return InputError(self.at_line(line, worded(code, english, args)))


@dataclass
class Contents:
    """The tables have our column names and units, and are checked afterwards like a user's own.

    Times with no zone are in `timezone`, or in the user's where the format sets none. Beside the documented
    columns, picks may have `reason` (why a line cannot be used), and `distance_km` and `azimuth_deg` (from
    the event's origin to the station, as printed). An event with an origin and no picks is still an event.
    """

    picks: Table | None = None
    origins: Table | None = None
    stations: Table | None = None
    model: BaseModel | None = None
    inventory: Any = None  # ObsPy's
    timezone: str | None = None
    notes: list[str] = field(default_factory=list)  # what was assumed, or passed over
    format_name: str = ""  # filled in by the registry
    placed: Table | None = None  # the coordinates beside a table's picks, whether the stations' or not
    amplitudes: Table | None = None
    unplaced: Table | None = None  # the time and description of each event that has no epicentre


@dataclass(frozen=True)
class Format:
    name: str  # as the user gives it to force this format
    holds: tuple[Kind, ...]
    recognises: Callable[[Document], bool]  # quick, and never raises
    read: Callable[[Document], Contents]
    of_rows: Callable[[Table], Contents] | None = None  # for delimited text: the picks in a block of its rows


class Rows:
    """Gathers a table from a file, one line at a time."""

    def __init__(self, document: Document) -> None:
        self._source = str(document.path)
        self._lines: list[int] = []
        self._rows: list[dict[str, Any]] = []

    def add(self, line: int, **cells: Any) -> None:
        self._lines.append(line)
        self._rows.append(cells)

    def table(self) -> Table | None:
        return Table(self._source, pd.DataFrame(self._rows, index=self._lines)) if self._rows else None
