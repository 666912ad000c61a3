"""Opening waveforms together with the stations that recorded them."""

from pathlib import Path

import pandas as pd

from arrayloc.data.errors import InputError, input_error
from arrayloc.data.notes import clauses, note
from arrayloc.io.inputs import Source, StationInput, as_list, load_stations
from arrayloc.io.records.index import Records
from arrayloc.io.records.opening import open_records


def open_for_measuring(waveforms: Source, stations_source: Source) -> tuple[Records, pd.DataFrame]:
    """As `open_with_stations`, where there is nothing to do without records."""
    records, table = open_with_stations(waveforms, stations_source)
    if not records.stations:
        why = note("no-record-belongs", "no record belongs to a station of the station table")
        raise InputError(clauses([why, *records.warnings]))
    return records, table


def open_with_stations(waveforms: Source, stations_source: Source) -> tuple[Records, pd.DataFrame]:
    """The records, and the station table with those stations added that only SAC headers place.

    `waveforms` are paths or ObsPy streams, with any ObsPy inventories. `stations_source` may be None.
    """
    given = as_list(waveforms)
    inventories = [source for source in given if type(source).__name__ == "Inventory"]
    streams = [source for source in given if type(source).__name__ == "Stream"]
    paths = [source for source in given if isinstance(source, str | Path)]
    if not (streams or paths) or len(inventories) + len(streams or paths) < len(given):
        raise input_error(
            "waveforms-must-paths",
            "waveforms must be paths or ObsPy streams, not both, with any ObsPy inventories",
        )
    tables = []
    if stations_source is not None:
        is_read = isinstance(stations_source, StationInput)
        known = stations_source if is_read else load_stations(stations_source)
        tables, inventories = [known.table], [*known.inventories, *inventories]
    codes = [code for table in tables for code in table["station"]]
    records = open_records(sum(streams[1:], streams[0]) if streams else paths, codes, inventories)
    if len(records.placed_by_headers):
        tables.append(load_stations(records.placed_by_headers).table)
    if not tables:
        why = note(
            "records-do-not-place",
            "the records do not include the coordinates of their stations: give a station table",
        )
        raise InputError(clauses([why, *records.warnings]))
    return records, pd.concat(tables, ignore_index=True)
