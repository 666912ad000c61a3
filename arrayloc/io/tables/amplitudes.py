"""The table of amplitudes, from a bulletin's readings or from the columns beside a table's picks."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from arrayloc.data.amplitude_gains import with_known_gains
from arrayloc.data.amplitudes import AMPLITUDE_COLUMNS, AMPLITUDE_TEXTS, TRACE, is_amplitude, is_for_ml
from arrayloc.data.descriptions import is_magnitude
from arrayloc.data.packed import categorical, constant, is_coded, joined, without_gaps
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.columns import ONLY_EVENT_ID, TimeReading

# Each unit that is known, as ours and the factor to it. In mm, an amplitude is one on some instrument's
# record.
_UNITS = {
    f"{length}{rate}": (f"nm{rate}", factor)
    for length, factor in {"nm": 1.0, "纳米": 1.0, "um": 1e3, "μm": 1e3, "微米": 1e3, "m": 1e9}.items()
    for rate in ("", "/s", " WA", "?")
} | {"mm WA": (TRACE, 1e6)}
_P_KM_S, _USUAL_FIRST_ARRIVAL_S = 6.0, 3.0
_IN_HEADING = re.compile(r"[(\[_ ]([^()\[\]_ ]+)[)\]]?$")


def parted_from_picks(table: Table) -> tuple[Table, Table | None]:
    """The rows that are picks, and those that have an amplitude. A row may be both."""
    if "amplitude" not in table.cells or not {"station", "phase", "time"} <= set(table.cells):
        return table, None
    phase, has_value = table.coded("phase"), table.numbers("amplitude")[0].notna().to_numpy()
    is_named = np.array(list(map(is_amplitude, phase.categories)), bool)[phase.codes]
    is_no_pick = is_named | ("input_magnitude" in table.cells)  # as in a run's amplitudes.csv
    readings = table.cells[has_value | is_no_pick]
    if "unit" not in readings:
        stated = _IN_HEADING.search(unicodedata.normalize("NFKC", table.heading("amplitude")))
        unit = stated[1] if stated and stated[1] in (*_UNITS, "mm") else ""
        readings = readings.assign(unit=constant(unit, len(readings)))
    picks = replace(table, cells=table.cells[~is_no_pick]) if is_no_pick.any() else table
    return picks, replace(table, cells=readings) if len(readings) else None


def amplitudes_of(table: Table, reading: TimeReading) -> pd.DataFrame:
    """With categorical text, and displacements in nanometres. A cell that cannot be read is left blank."""
    length, has = len(table.cells), set(table.cells)
    columns = {name: table.coded(name) if name in has else constant("", length) for name in AMPLITUDE_TEXTS}
    if "event_id" not in has:
        columns["event_id"] = constant(ONLY_EVENT_ID, length)
    unit = columns["unit"]
    ours = [_UNITS.get(unicodedata.normalize("NFKC", text), (text, 1.0)) for text in unit.categories]
    factor = np.array([each[1] for each in ours])[unit.codes]
    numbers = set(AMPLITUDE_COLUMNS) - {*AMPLITUDE_TEXTS, "time"} | has & {"input_magnitude_residual"}
    values = {name: table.numbers(name)[0].to_numpy() for name in numbers}
    values["amplitude"] = np.where(factor == 1, values["amplitude"], (values["amplitude"] * factor).round(6))
    values["input_magnitude"] = np.where(
        is_magnitude(values["input_magnitude"]), values["input_magnitude"], np.nan
    )
    columns |= {"unit": categorical(unit.codes, (each[0] for each in ours)), **values}
    columns["time"] = reading.times(table).utc.array
    columns |= {name: table.coded(name) for name in has & {"record_type", "agency"}}
    more = sorted(set(columns) - set(AMPLITUDE_COLUMNS))
    return pd.DataFrame({name: columns[name] for name in (*AMPLITUDE_COLUMNS, *more)})


def on_the_ground(
    table: pd.DataFrame, picks: pd.DataFrame, origins: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[str]]:
    """As `with_known_gains`, by what one file says. Travel times stand in for distances."""
    said: list[str] = []
    if is_for_ml(table).any() or (table["unit"] == TRACE).any():
        keys = ["event_id", "station"]
        timed = pd.concat([each[[*keys, "time"]] for each in (table, picks)], ignore_index=True)
        first = timed.groupby(keys, observed=True)["time"].transform("min")[: len(table)]
        start = timed.groupby("event_id", observed=True)["time"].transform("min")[: len(table)]
        given = pd.DataFrame({"event_id": []}) if origins is None else origins
        given = given.set_index("event_id").reindex(
            table["event_id"].astype(object), columns=["time", "magnitude"]
        )
        given = given.reset_index(drop=True)
        travel_s = (first - pd.to_datetime(given["time"], utc=True)).dt.total_seconds()
        travel_s = travel_s.fillna((first - start).dt.total_seconds() + _USUAL_FIRST_ARRIVAL_S)
        distance_km = np.where(
            table["distance_km"] > 0, table["distance_km"], _P_KM_S * travel_s.where(travel_s > 0)
        )
        table, said = with_known_gains(table, distance_km, given["magnitude"].to_numpy(float))
    return table.drop(columns="agency", errors="ignore"), said


def joined_amplitudes(tables: list[pd.DataFrame]) -> pd.DataFrame | None:
    if len(tables) < 2:
        return next(iter(tables), None)
    whole = joined(table.rename(columns={"weight": "plain"}) for table in tables)  # a pick's would be coded
    texts = {name: without_gaps(column) for name, column in whole.items() if is_coded(column)}
    return whole.assign(**texts).rename(columns={"plain": "weight"})
