"""Events and stations as places with attributes, for the formats of maps."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from arrayloc.data.descriptions import DESCRIBED_TEXTS
from arrayloc.io.store.results import plain_table
from arrayloc.io.writers.export import Export

_ORIGIN_COLUMNS = ["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]


class Feature(NamedTuple):
    name: str
    place: tuple[float, float] | None  # longitude and latitude
    attributes: dict[str, Any]  # None where missing


def event_table(export: Export) -> pd.DataFrame:
    """The events, with the input's origins: as theirs if only converted, else beside them."""
    if export.input_origins is None:
        return export.events
    given = export.input_origins.reindex(columns=_ORIGIN_COLUMNS).drop_duplicates("event_id")
    if export.is_converted:
        given = given.join(export.input_origins.filter(DESCRIBED_TEXTS))
    else:
        given = given.rename(columns={name: f"input_{name}" for name in _ORIGIN_COLUMNS[1:]})
    return export.events.merge(given, on="event_id", how="left", suffixes=("", "_input"))


def features(table: pd.DataFrame | None, name: str) -> Iterator[Feature]:
    if table is None:
        return
    cells = plain_table(table).astype(object)
    for row in cells.where(cells.notna() & (cells != ""), None).to_dict("records"):
        place = None if row.get("latitude") is None else (row["longitude"], row["latitude"])
        yield Feature(str(row[name]), place, row)
