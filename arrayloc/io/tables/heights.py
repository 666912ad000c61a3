"""Where a station table puts its sensors: the height of the ground, less any burial."""

import re

import numpy as np
import pandas as pd

from arrayloc.data.notes import about, count, listed, note
from arrayloc.io.tables.cells import Table

HEIGHT_COLUMNS = ("elevation_m", "sensor_elevation_m", "burial_m", "water_depth_m")
_LOWEST_M, _HIGHEST_M = -9500, 8900
_VERTICAL = re.compile(
    r"elevat|(?<![a-z])ele?v|alti|height|hgt|dep(th|\b|_)|bur(y|i)|bore|overburden|^z\b|^z_|高|深|海拔|井下",
    re.IGNORECASE,
)
_NOT_OF_A_SENSOR = re.compile(r"event|origin|source|hypo|foc(al|us)|moho|^ev(dp|el)|震源|事件", re.IGNORECASE)
_NOT_HEIGHTS = ("station", "network", "latitude", "longitude", "start", "end")


def looks_vertical(heading: str) -> bool:
    return bool(_VERTICAL.search(heading)) and not _NOT_OF_A_SENSOR.search(heading)


def sensor_heights_m(table: Table, notes: list[str]) -> pd.Series:
    """Above sea level; NaN where the table gives none. `notes` is told what was assumed or ignored."""
    said: list[str] = []
    height_m = ground_m = _heights_m(table, "elevation_m", said)
    sensor_m = _heights_m(table, "sensor_elevation_m", said)
    water_m = table.checked_numbers("water_depth_m", _LOWEST_M, -_LOWEST_M, required=False, advice=" m")
    if water_m.notna().any():  # such a table's elevation is often that of the sea
        height_m = ground_m.mask(water_m.notna() & (ground_m.fillna(0) == 0), -water_m.abs())
    column = "burial_m" if "burial_m" in table.cells else "depth"
    depth_m = burial_m(table) if column == "burial_m" else _plain_depths_m(table, height_m)
    height_m = sensor_m.fillna(less_burial(table, height_m, depth_m.where(sensor_m.isna()), column, said))
    if table.headings:  # another program's format has its own rules
        used = [*HEIGHT_COLUMNS, *([column] if depth_m.notna().any() else [])]
        said += _warnings(table, sensor_m.fillna(ground_m).fillna(water_m), used)
    notes += [about(table.source, each) for each in said]
    return height_m


def burial_m(table: Table) -> pd.Series:
    return table.checked_numbers(
        "burial_m", 0, -_LOWEST_M, required=False, advice=note("below-ground", " m below the ground")
    )


def less_burial(
    table: Table, height_m: pd.Series, depth_m: pd.Series, column: str, said: list[str]
) -> pd.Series:
    if not (is_buried := depth_m > 0).any():
        return height_m
    height_m = height_m.mask(is_buried, height_m.fillna(0) - depth_m)
    table.refuse(
        height_m < _LOWEST_M,
        column,
        note("puts-sensor-over", "puts the sensor over {lowest_m} m below sea level", lowest_m=-_LOWEST_M),
    )
    buried = note(
        "sensors-buried",
        "the column {column!r} was taken as depth below the ground, which lowers {stations} by up to {m:g} m",
        column=table.heading(column),
        stations=count(int(is_buried.sum()), "station"),
        m=depth_m.max(),
    )
    said.append(buried)
    return height_m


def _heights_m(table: Table, column: str, said: list[str]) -> pd.Series:
    advice = (
        note("metres-where-heading", " m (is it in metres, where the heading says km?)")
        if table.scales.get(column) == 1000
        else " m"
    )
    height_m = table.checked_numbers(column, _LOWEST_M, _HIGHEST_M, required=False, advice=advice)
    if height_m.abs().max() < 9 and (height_m.dropna() % 1 != 0).sum() >= 2:
        low = note(
            "low-elevations",
            "every elevation is under 9 m: are they in km? They were taken as metres; a"
            " column headed elevation_km is read as km",
        )
        said.append(low)
    return height_m


def _plain_depths_m(table: Table, ground_m: pd.Series) -> pd.Series:
    """A column called only "depth", as a burial. All NaN if it cannot be one."""
    depth, unread = table.numbers("depth")
    depth_m = depth * 1000 if "depth" in table.scales else depth  # a stated unit has been turned into km
    if unread.any() or (depth_m < 0).any() or (depth_m > -_LOWEST_M).any():
        return depth_m * np.nan
    # On the sea floor it says again what the elevation does.
    return depth_m.mask((depth_m + ground_m).abs() <= 1 + 0.02 * depth_m, 0).where(ground_m < 0, depth_m)


def _warnings(table: Table, given_m: pd.Series, used: list[str]) -> list[str]:
    others = [name for name in table.cells if name not in used and not name.startswith(_NOT_HEIGHTS[2:4])]
    ignored = [table.heading(name) for name in others if name not in _NOT_HEIGHTS and table.heading(name)]
    if given_m.isna().all():
        none = note(
            "no-station-heights",
            "no heights were found, so the ground was put at sea level, which shifts depths by the"
            " stations' height; give them in a column headed elevation_m",
        )
        names = listed(map(repr, ignored), 12)
        unused = note("columns-ignored", "{what}. Columns ignored: {names}", what=none, names=names)
        return [unused if ignored else none]
    said: list[str] = []
    if len(blank := table.texts("station")[given_m.isna()].unique()):
        stations = count(len(blank), "station")
        said.append(
            note(
                "blank-station-heights",
                "no height for {stations}, so the ground there was put at sea level: {names}",
                stations=stations,
                names=listed(blank),
            )
        )
    if vertical := list(filter(looks_vertical, ignored)):
        said.append(
            note(
                "vertical-columns-ignored",
                "ignored, though it may be a height or a burial: {names}; the headings that are read are"
                " elevation_m and burial_m",
                names=listed(map(repr, vertical)),
            )
        )
    return said
