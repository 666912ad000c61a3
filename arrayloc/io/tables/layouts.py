"""The ways in which people lay a table out, each brought to a row for each pick, station or origin."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from arrayloc.data.errors import input_error
from arrayloc.io.contents import Contents, Kind
from arrayloc.io.tables.amplitudes import parted_from_picks
from arrayloc.io.tables.angles import HEMISPHERES
from arrayloc.io.tables.cells import BLANKS, Table
from arrayloc.io.tables.columns import PRINTED_ONLY
from arrayloc.io.tables.headings import PHASE_COLUMNS
from arrayloc.io.tables.heights import HEIGHT_COLUMNS, looks_vertical
from arrayloc.io.tables.local import is_local
from arrayloc.io.tables.model_tables import model_of

_CLOCK = ("hour", "minute", "second")
_TIME_OF_DAY = r"(?:[上下]午 ?)?[0-9]{1,2}[:时]|[0-9]{6}(?:[.,]|$)"


def suffices(columns: Collection[str], kind: str) -> bool:
    """Whether these are the columns of such a table."""
    has = set(columns)
    timed, placed = bool(has & {"time", "second", "date"}), has >= {"latitude", "longitude"}
    return {
        "picks": "station" in has and (("phase" in has and timed) or bool(has & set(PHASE_COLUMNS))),
        "stations": "station" in has and (placed or has >= {"x", "y"}),
        "origins": timed and placed and "depth_km" in has,
        "scale": "correction" in has,
        "model": has >= {"depth_km", "vp"} or "distance_km" in has,
    }.get(kind, bool(has))


def contents_of(table: Table, kind: Kind) -> Contents:
    if kind == "model":
        notes: list[str] = []
        return Contents(model=model_of(table, notes), notes=notes)
    # Only a format's reader may rule a pick out: a run's arrivals.csv has a column of this name too.
    table = replace(table, cells=table.cells.drop(columns=["reason", *PRINTED_ONLY], errors="ignore"))
    if {"input_phase", "input_weight"} <= set(table.cells):  # where phase and weight are a solution's
        given = {name: table.cells[f"input_{name}"] for name in ("phase", "weight")}
        table = replace(table, cells=table.cells.assign(**given))
    table = _with_whole_angles(_with_networks(table))
    if kind == "stations":
        return Contents(stations=table)
    if kind == "origins":
        return Contents(origins=_with_whole_times(table))
    picks = table if "phase" in table.cells else _row_for_each_pick(table)
    placed = _placed(table)
    picks, amplitudes = parted_from_picks(_with_whole_times(picks))
    return Contents(picks, stations=placed and stations_among(placed), placed=placed, amplitudes=amplitudes)


def _with_networks(table: Table) -> Table:
    if not {"network", "station"} <= set(table.cells):
        return table
    network, station = table.texts("network"), table.texts("station")
    joins = network.str.fullmatch("[A-Za-z0-9]{1,2}") & station.str.fullmatch(r"[^.]+")
    return replace(table, cells=table.cells.assign(station=station.mask(joins, network + "." + station)))


def _with_whole_angles(table: Table) -> Table:
    """Degrees, minutes, seconds and hemisphere, from columns of their own."""
    cells = table.cells
    for axis in HEMISPHERES:
        parts = [name for part in ("minutes", "seconds", "hemisphere") if (name := f"{axis}_{part}") in cells]
        if parts and axis in cells:
            joined = {axis: table.texts(axis).str.cat(map(table.texts, parts), sep=" ").str.strip()}
            cells = cells.assign(**joined)
    return replace(table, cells=cells)


def _row_for_each_pick(table: Table) -> Table:
    """From a row for each station, with a column for each phase."""
    columns = [name for name in PHASE_COLUMNS if name in table.cells]
    if not columns or table.cells.empty:
        return replace(table, cells=table.cells.assign(phase="", time="")) if columns else table
    parts = []
    for phase in columns:
        qualities = [name for name in ("weight", "uncertainty_s") if f"{phase}_{name}" in table.cells]
        own = {name: table.cells[f"{phase}_{name}"] for name in qualities}
        times = table.texts(phase)
        part = table.cells.assign(phase=phase, time=times, position=np.arange(len(times)), **own)
        parts.append(part[~times.str.lower().isin(BLANKS)])
    cells = pd.concat(parts).sort_values("position", kind="stable")
    stated = {table.zones[name] for name in columns if name in table.zones}
    if len(stated) > 1:
        raise input_error(
            "columns-times-state", "{source}: the columns of times state different zones", source=table.source
        )
    zones = {**table.zones, **dict.fromkeys(["time"] * len(stated), *stated)}
    return replace(table, cells=cells, zones=zones)


def _with_whole_times(table: Table) -> Table:
    """Date, time of day and zone, from columns of their own."""
    has = set(table.cells)
    if "time" not in has and has >= set(_CLOCK):
        hour, minute, second = map(table.texts, _CLOCK)
        clock = hour + ":" + minute + ":" + second
    elif "time" in has and has & {"date", "day", "timezone"}:
        clock = table.texts("time")
    elif "time" not in has and "date" in has:  # which then has the time of day too
        zones = {"time": table.zones["date"]} if "date" in table.zones else {}
        return replace(table, cells=table.cells.assign(time=table.cells["date"]), zones=zones)
    else:
        return table
    time = clock
    if "date" in has or has >= {"year", "month", "day"}:
        if "date" in has:
            date = table.texts("date").str.replace(r"[T ]00:00:00$", "", regex=True)
        else:
            date = table.texts("year") + "-" + table.texts("month") + "-" + table.texts("day")
        time = clock.mask(clock.str.match(_TIME_OF_DAY), date + " " + clock)
        if "time" not in has:  # a whole time may be repeated in parts, without its decimals
            time = time.mask(date.str.contains(r"\d:\d\d:\d"), date)
    if "timezone" in has:
        zone = table.texts("timezone").str.replace(r"^(?=[0-9])", "+", regex=True)
        time = time.mask(~time.str.contains(r":.*(?:Z|[+-][0-9:]+)$"), (time + " " + zone).str.strip())
    zone_stated = table.zones.get("time") or table.zones.get("date")
    zones = {"time": zone_stated} if zone_stated else {}
    return replace(table, cells=table.cells.assign(time=time), zones=zones)


def _plan(table: Table) -> list[str]:
    return ["x", "y"] if is_local(table) else ["latitude", "longitude"]


def _placed(table: Table) -> Table | None:
    if not suffices(table.cells.columns, "stations"):
        return None
    plan = _plan(table)
    # Beside picks, a plain "depth" is more likely the event's.
    has_own_depth = is_local(table) or re.search("(?i)sta|台站|埋", table.heading("depth"))
    heights = [*HEIGHT_COLUMNS, *(["z"] if is_local(table) else []), *(["depth"] if has_own_depth else [])]
    placed = (table.texts(plan[0]) != "") | (table.texts(plan[1]) != "")
    columns = [name for name in ("station", *plan, *heights) if name in table.cells]
    # Only their headings are kept, to be named in a warning.
    unknown = [name for name in table.cells if name not in (*columns, "depth") and looks_vertical(name)]
    cells = table.cells.loc[placed, columns].drop_duplicates()
    return replace(table, cells=cells.assign(**dict.fromkeys(unknown, "")))


def stations_among(table: Table) -> Table | None:
    """The coordinates beside the picks, unless they are the events'."""
    plan, cells = _plan(table), table.cells.drop_duplicates()
    n_places = len(cells.drop_duplicates(plan))
    shared = cells.duplicated(plan, keep=False).all()
    are_stations = n_places > 1 and not (shared and cells["station"].duplicated().any())
    return replace(table, cells=cells) if are_stations else None
