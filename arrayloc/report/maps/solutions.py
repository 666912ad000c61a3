"""Other agencies' solutions, from the user's table or from the input bulletin."""

import csv
import io
import math
from pathlib import Path
from typing import NamedTuple

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import about, on_line
from arrayloc.report import rows, style
from arrayloc.report.language import tr
from arrayloc.report.maps.files import read_once, text_of
from arrayloc.result import Result

HEADINGS = {
    "agency": ("agency", "author", "source", "name", "机构", "测定机构"),
    "latitude": ("latitude", "lat", "纬度"),
    "longitude": ("longitude", "lon", "long", "经度"),
    "event_id": ("event_id", "event", "事件", "事件编号"),
    "note": ("note", "备注"),
}
LIMITS_DEG = {"latitude": 90, "longitude": 360}


class AgencySolution(NamedTuple):
    agency: str
    latitude: float
    longitude: float
    event_id: str = ""
    note: str = ""  # is printed under the map


def read_solutions(path: Path) -> list[AgencySolution]:
    text = text_of(path).lstrip()
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    try:
        header = [cell.strip().casefold() for cell in next(reader, [])]
        lines = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise InputError(about(on_line(path, reader.line_num), str(error))) from None
    at = {
        key: header.index(name) for key, names in HEADINGS.items() for name in names[::-1] if name in header
    }
    if missing := [key for key in ("agency", "latitude", "longitude") if key not in at]:
        raise input_error(
            "solutions-lack-column",
            "{path}, line 1: no column for {names}",
            path=path,
            names=", ".join(missing),
        )
    if not lines:
        raise input_error("holds-no-solutions", "{path}: holds no solutions", path=path)
    found = []
    for number, cells in lines:
        row = {key: "".join(cells[i : i + 1]).strip() for key, i in at.items()}
        latitude, longitude = (_degrees(on_line(path, number), key, row[key]) for key in LIMITS_DEG)
        found.append(
            AgencySolution(row["agency"], latitude, longitude, row.get("event_id", ""), row.get("note", ""))
        )
    return found


def solutions_of(result: Result, event_id: str) -> tuple[list[AgencySolution], list[str]]:
    """The others' solutions of one event, and what the map must say about them."""
    name = result.settings.figures.solutions
    listed = read_once(read_solutions, name) if name else []
    is_alone = len(result.events) == 1
    found = [each for each in listed if each.event_id == event_id or (is_alone and not each.event_id)]
    found = [
        each._replace(agency=tr("True source")) if each.agency == "True source" else each for each in found
    ]
    notes = [style.plain(tr(note), 130) for note in dict.fromkeys(each.note for each in found) if note][:3]
    if listed and not found:
        notes.append(tr("The table of other solutions has no row with this event's id."))
    if result.input_origins is not None:
        given = rows.of_event(result.input_origins, event_id).dropna(subset=["latitude", "longitude"])
        found += [
            AgencySolution(tr("Input bulletin"), row.latitude, row.longitude) for row in given.itertuples()
        ]
    return found, notes


def _degrees(place: str, column: str, cell: str) -> float:
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    if not abs(value) <= LIMITS_DEG[column]:
        raise input_error(
            "not-decimal-degrees",
            "{place}: {cell!r} is not a {column} in decimal degrees",
            place=place,
            cell=cell[:40],
            column=column,
        )
    return value
