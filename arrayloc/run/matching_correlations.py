"""Tying a table of correlation times to a catalogue's events and stations."""

import numpy as np
import pandas as pd

from arrayloc.catalogue.relocation.pairs import Differences, correlation_differences
from arrayloc.data.arrays import Ints
from arrayloc.data.bulletin import StationCodes, match_stations, utc_times
from arrayloc.data.notes import note
from arrayloc.io.formats.correlation_times import positions_of_events


def rows_of(column: pd.Series, names: np.ndarray) -> Ints:
    """−1 for a name that is not there."""
    coded = column.astype("category").array
    return positions_of_events(coded.categories, names.tolist())[coded.codes]


def correlated_differences(
    table: pd.DataFrame | None, clock: int, stations: pd.DataFrame, events: pd.DataFrame, warnings: list[str]
) -> list[Differences]:
    """The correlation times that can be used. The rest are counted in warnings."""
    if table is None or not len(table):
        return []
    pairs = np.column_stack(
        [rows_of(table[end], events["event_id"].to_numpy()) for end in ("first", "second")]
    )
    codes, known = table["station"].astype("category").array, StationCodes(stations["station"])
    is_known = np.array([len(known.matches(code)) == 1 for code in codes.categories])[codes.codes]
    sites = np.column_stack([_sites_then(codes, stations, events["origin_ns"], end) for end in pairs.T])
    has_events = np.append(events["is_located"], False)[pairs].all(axis=1) & (pairs[:, 0] != pairs[:, 1])
    if n := int((~has_events).sum()):
        pair = ", ".join(table[["first", "second"]].iloc[has_events.argmin()])
        warnings.append(
            note(
                "cc-without-events",
                "{n:,} correlation times not used: an event has neither a location from picks nor an origin,"
                " as in {pair}",
                n=n,
                pair=pair,
            )
        )
    if n := int((~is_known).sum()):
        warnings.append(
            note(
                "cc-without-station",
                "{n:,} correlation times not used: the station is not known, such as {station}",
                n=n,
                station=table["station"].iloc[is_known.argmin()],
            )
        )
    is_placed = (sites >= 0).all(axis=1)
    if (is_lost := has_events & is_known & ~is_placed).any():
        warnings.append(
            note(
                "cc-without-position",
                "{n:,} correlation times not used: the station has moved, and has no position at the time of"
                " an event, such as {station}",
                n=int(is_lost.sum()),
                station=table["station"].iloc[is_lost.argmax()],
            )
        )
    kept = has_events & is_placed & (table["weight"].to_numpy() > 0)
    columns = (sites, (table["wave"] == "S").to_numpy(), table["dt_s"].to_numpy(), table["weight"].to_numpy())
    sites, is_shear, dt_s, weight = (column[kept] for column in columns)
    return if_any(correlation_differences(pairs[kept], sites, is_shear, dt_s, weight, clock))


def _sites_then(codes: pd.Categorical, stations: pd.DataFrame, origin_ns: pd.Series, event: Ints) -> Ints:
    """Each station's row at the time of its event, or −1."""
    then = pd.DataFrame({"station": codes, "time": utc_times(origin_ns.to_numpy()[event])})
    return match_stations(then, stations)[0].astype(np.int64)


def if_any(data: Differences) -> list[Differences]:
    return [data] if len(data.events) else []
