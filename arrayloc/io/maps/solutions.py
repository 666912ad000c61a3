"""The user's table of other agencies' solutions."""

from pathlib import Path
from typing import NamedTuple

from arrayloc.data.errors import input_error
from arrayloc.io.maps.tables import number, rows_of
from arrayloc.io.tables.text import read_text


class AgencySolution(NamedTuple):
    agency: str
    latitude: float
    longitude: float
    event_id: str = ""
    note: str = ""  # is printed under the map


def read_solutions(path: Path) -> list[AgencySolution]:
    found = []
    for place, row in rows_of(path, read_text(path), "solutions", ("agency", "latitude", "longitude")):
        latitude, longitude = (number(place, key, row.pop(key, "")) for key in ("latitude", "longitude"))
        found.append(AgencySolution(row.pop("agency", ""), latitude, longitude, **row))
    if not found:
        raise input_error("holds-no-solutions", "{path}: holds no solutions", path=path)
    return found
