"""Sheets with local x, y and z in place of latitude and longitude, or plain seconds in place of times."""

import numpy as np
import pandas as pd

from arrayloc.data.errors import input_error
from arrayloc.data.notes import about, note
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.heights import burial_m, less_burial

ONLY_CLOSED_FORM = note(
    "only-closed-form", "only `arrayloc locate` with --method inglada or --method spheres takes"
)
_WIDEST_KM, _HIGHEST_KM, _LONGEST_S = 1000, 15, 1e6


def is_local(table: Table) -> bool:
    has = set(table.cells)
    return has >= {"x", "y"} and not has >= {"latitude", "longitude"}


def local_places(table: Table, notes: list[str]) -> dict[str, pd.Series]:
    """x_km, y_km and elevation_m. A heading with no unit has that of the others, or else km."""
    vertical = next((name for name in ("z", "elevation_m", "depth") if name in table.cells), None)
    axes = ["x", "y", *([vertical] if vertical in ("z", "depth") else [])]
    stated = [table.scales[name] for name in axes if name in table.scales]
    if np.isnan(stated).any():
        raise input_error(
            "local-coordinates-must-km",
            "{source}: local coordinates must be in km, m or ft, as in the heading 'x (m)'",
            source=table.source,
        )
    km = {
        name: table.checked_numbers(name, -1e9, 1e9, required=name in ("x", "y"))
        * (stated[0] if stated and name not in table.scales else 1)
        for name in axes
    }
    advice = note("if-metres-write", "if it is in metres, write its heading as")
    for name in axes:
        limit_km = _HIGHEST_KM if name == vertical else _WIDEST_KM
        far = (km[name] - km[name].median()).abs() > limit_km
        table.refuse(
            far,
            name,
            note(
                "over-km-from",
                "is over {limit_km:,} km from the other stations': {advice} '{name} (m)'",
                limit_km=limit_km,
                advice=advice,
                name=name,
            ),
        )
    if vertical in axes:
        said = note(
            "over-km",
            "is over {limit_km} km: {advice} '{name} (m)'",
            limit_km=_HIGHEST_KM,
            advice=advice,
            name=vertical,
        )
        table.refuse(km[vertical].abs() > _HIGHEST_KM, vertical, said)
        height_m = km[vertical] * (1000 if vertical == "z" else -1000)
    else:
        height_m = table.checked_numbers("elevation_m", -9500, 8900, required=False, advice=" m")
    km_assumed = note("km-assumed", "in km (a heading such as 'x (m)' sets another unit)")
    buried: list[str] = []
    height_m = less_burial(table, height_m, burial_m(table), "burial_m", buried)
    notes += [about(table.source, each) for each in buried]
    unit = note("headings-units", "in the headings' units") if stated else km_assumed
    sign = {
        "z": note("z-up", "z up (name the column 'depth' if it points down)"),
        "depth": note("depth-down", "depth down"),
        "elevation_m": note("elevation-up", "elevation up"),
    }
    said = note(
        "local-coordinates",
        "local coordinates were taken {unit}, with x east, y north and {vertical};"
        " results are in km, with depth down from 0",
        unit=unit,
        vertical=sign.get(vertical or "", note("no-heights", "every station at height 0")),
    )
    notes.append(about(table.source, said))
    return {"x_km": km["x"], "y_km": km["y"], "elevation_m": height_m}


def plain_seconds(table: Table) -> pd.Series | None:
    """The times as seconds since 1970, if most are plain numbers."""
    seconds = table.numbers("time")[0]
    packed_clock = table.texts("time").str.match(r"[0-9]{6}(?:[.,]|$)")
    seconds = seconds.where((seconds.abs() < _LONGEST_S) & ~packed_clock)
    if 2 * seconds.count() <= len(seconds):
        return None
    return pd.to_datetime((seconds * 1e6).round(), unit="us", utc=True).dt.as_unit("ns")
