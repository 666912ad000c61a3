"""The rows of a result that a figure or a table is about."""

from typing import Any

import pandas as pd

from arrayloc.data.errors import InputError
from arrayloc.data.notes import note
from arrayloc.data.result import Result


def of_event(table: pd.DataFrame, event_id: str) -> pd.DataFrame:
    return table[table["event_id"] == event_id] if len(table) else table


def solution(result: Result, event_id: str) -> Any:
    """The event's row of `result.events`."""
    rows = of_event(result.events, event_id)
    if rows.empty:
        raise InputError(
            note("event-has-no-row", "there is no event {event_id!r} in this result", event_id=event_id)
        )
    return rows.iloc[0]


def located(result: Result) -> pd.DataFrame:
    return result.events[is_located(result)]


def is_located(result: Result) -> pd.Series:
    return result.events["x_km" if result.is_local else "latitude"].notna()


def is_relocation(result: Result) -> bool:
    return "cluster" in result.events


def stations_of(result: Result, arrivals: pd.DataFrame) -> pd.DataFrame:
    """The known stations at which these arrivals were read, with a column `used`."""
    stations = result.stations[result.stations["station"].isin(arrivals["station"].unique())]
    used = arrivals.loc[arrivals["used"], "station"].unique()
    return stations.assign(used=stations["station"].isin(used))
