"""Sensors that share a station's code, and differ in their location code (NET.STA.LOC)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data.packed import categorical
from arrayloc.io.records.inventory import sensor_table


def with_sensors(
    stations: pd.DataFrame, inventories: list[Any], picks: Iterable[pd.DataFrame]
) -> pd.DataFrame:
    """With rows for the sensors that the packed picks name, where they stand apart from their station."""
    if not inventories:
        return stations
    named = {code for table in picks for code in _sensors(table)[1]} - set(stations["station"])
    more = [table for inventory in inventories if len(table := sensor_table(inventory, named))]
    return pd.concat([stations, *more], ignore_index=True) if more else stations


def at_sensors(picks: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """The packed picks, each under its sensor's code if `stations` has that."""
    known = {code for code in stations["station"] if code and _sensor(code) == code}
    if not known:
        return picks
    pair, sensors, given = _sensors(picks)
    exact = set(stations["station"][stations["station"].str.count(r"\.") > 2])
    codes = (
        sensor if sensor in known and own not in exact else own
        for sensor, own in zip(sensors, given, strict=True)
    )
    return picks.assign(station=categorical(pair, codes))


def _sensors(picks: pd.DataFrame) -> tuple[np.ndarray, list[str], list[str]]:
    """Each pick's number among the distinct pairs of station and location; their sensors; their stations."""
    station = picks["station"].array
    locations, location = [""], np.zeros(len(picks), np.int64)
    if "location" in picks:
        locations += picks["location"].array.categories.tolist()
        location += picks["location"].array.codes + 1
    pair, distinct = pd.factorize(station.codes.astype(np.int64) * len(locations) + location)
    given = station.categories[distinct // len(locations)].tolist()
    suffixes = [locations[at] for at in distinct % len(locations)]
    return pair, [_sensor(f"{code}.{suffix}") for code, suffix in zip(given, suffixes, strict=True)], given


def _sensor(code: str) -> str:
    """Empty unless the code has all three parts."""
    parts = code.split(".")[:3]
    return ".".join(parts) if len(parts) == 3 and parts[2].strip("-") else ""
