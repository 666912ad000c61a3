"""Tables of the stations' delays and outages."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from arrayloc.data.bulletin import StationCodes
from arrayloc.data.errors import InputError, input_error, nearest_match_hint
from arrayloc.data.notes import about, note
from arrayloc.io.inputs import Source
from arrayloc.io.tables.cells import BLANKS, Table
from arrayloc.io.tables.columns import TimeReading
from arrayloc.io.tables.delimited import frame_table, text_table
from arrayloc.io.tables.text import read_text
from arrayloc.io.tables.times import read_times

MOST_DELAY_S = 600


class SiteFinder:
    """The rows of the station table that a code means."""

    def __init__(self, codes: Sequence[str]) -> None:
        self._lookup = StationCodes(codes)
        self._rows: dict[str, list[int]] = {}
        for row, code in enumerate(codes):
            self._rows.setdefault(code, []).append(row)

    def rows(self, code: str) -> list[int]:
        matches = self._lookup.matches(code)
        if len(matches) > 1:
            raise input_error(
                "station-ambiguous",
                "station {station!r} could be any of {matches}",
                station=code,
                matches=", ".join(matches),
            )
        if not matches:
            raise input_error(
                "unknown-station",
                "unknown station {station!r}{hint}",
                station=code[:60],
                hint=nearest_match_hint(code[:60], self._rows),
            )
        return self._rows[matches[0]]


def load_delays(source: Source, finder: SiteFinder) -> dict[int, float]:
    """Seconds, by row of the station table."""
    table = _table(source, "delays")
    table.require("station", "delay_s")
    delay_s = table.checked_numbers("delay_s", 0, MOST_DELAY_S)
    table.refuse(table.texts("station").duplicated(), "station", note("listed-twice", "is listed twice"))
    return {site: each for sites, each in zip(_sites(table, finder), delay_s, strict=True) for site in sites}


def load_outages(source: Source, finder: SiteFinder, reading: TimeReading) -> list[tuple[int, int, int]]:
    """A row of the station table, and the start and end in ns. A blank or absent one is unbounded."""
    table = _table(source, "outages")
    if table.cells.empty and "station" in table.cells:
        return []
    table.require("station")
    if strange := [name for name in table.cells if name not in ("station", "start", "end")]:
        if not {"start", "end"} <= set(table.cells):  # a misspelt heading would make an outage endless
            table.require("start", "end")
        said = note("column-unused", "the column {column!r} was not used", column=strange[0])
        reading.notes.append(about(table.source, said))
    bounds = []
    for column, unbounded in (("start", pd.Timestamp.min), ("end", pd.Timestamp.max)):
        if column not in table.cells:
            bounds.append(pd.Series(unbounded.value, table.cells.index))
            continue
        zone = table.zones.get(column) or reading.users_zone
        times = read_times(table.cells[column], zone, dates_suffice=True).utc
        blank = table.texts(column).str.lower().isin(BLANKS)
        unread = times.isna() & ~blank
        table.refuse(
            unread,
            column,
            note("not-time-write", "is not a time: write it year first, as 2014-02-12T09:19:48"),
        )
        bounds.append(
            pd.Series([(unbounded if pd.isna(time) else time).value for time in times], times.index)
        )
    table.refuse(bounds[1] <= bounds[0], "end", note("not-after-start", "is not after the start"))
    rows = zip(_sites(table, finder), *bounds, strict=True)
    return [(site, start_ns, end_ns) for sites, start_ns, end_ns in rows for site in sites]


def _table(source: Source, what: str) -> Table:
    if isinstance(source, str | Path):
        return text_table(read_text(Path(source)), "stations", str(source))
    return frame_table(source, "stations", role=what)


def _sites(table: Table, finder: SiteFinder) -> list[list[int]]:
    sites = []
    for position, code in enumerate(table.texts("station")):
        try:
            sites.append(finder.rows(code))
        except InputError as error:
            raise InputError(about(table.where(position), error.note)) from None
    return sites
