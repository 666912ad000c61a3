"""Each input from whatever form it comes in: a path, a data frame or an ObsPy object."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from arrayloc.data.errors import input_error
from arrayloc.data.notes import Note, about, count, holds, note
from arrayloc.data.packed import categorical, constant, is_coded, joined, unpacked
from arrayloc.data.text import shown_name
from arrayloc.data.time_zones import zone_of
from arrayloc.io import obspy_events
from arrayloc.io.contents import Contents, Kind
from arrayloc.io.records.inventory import read_inventory, station_table
from arrayloc.io.registry import read_file
from arrayloc.io.spans import span_notes
from arrayloc.io.tables.amplitudes import amplitudes_of, joined_amplitudes, on_the_ground
from arrayloc.io.tables.cells import Table
from arrayloc.io.tables.columns import (
    TimeReading,
    bulletin_origins,
    origins_of,
    picks_of,
    stations_of,
    unplaced_of,
)
from arrayloc.io.tables.delimited import frame_table
from arrayloc.io.tables.large_picks import picks_by_blocks
from arrayloc.io.tables.layouts import contents_of

Source = Any  # a path, a data frame, an ObsPy object, or for picks a list of these

# Two files' picks under one id are one event's if they come this close in time.
_SAME_EVENT_WITHIN = pd.Timedelta(seconds=30)
_MOST_ALIKE_NOTES = 3


@dataclass(frozen=True)
class PickInput:
    packed: pd.DataFrame
    origins: pd.DataFrame | None = None  # where the source has its own
    notes: list[str] = field(default_factory=list)
    event_ids: list[str] = field(default_factory=list)  # in order, with those that have no picks
    station_tables: list[Table] = field(default_factory=list)  # unchecked, as they may not be needed
    amplitudes: pd.DataFrame | None = None
    unplaced: pd.DataFrame | None = None  # the time and description of each event that has no epicentre

    @cached_property
    def table(self) -> pd.DataFrame:
        return unpacked(self.packed)


@dataclass(frozen=True)
class StationInput:
    table: pd.DataFrame
    inventories: list[Any] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def as_list(source: Source) -> list[Any]:
    return [] if source is None else list(source) if isinstance(source, list | tuple) else [source]


def load_picks(
    sources: Source, timezone: str | None = None, format_name: str | None = None, plain_sheets: bool = False
) -> PickInput:
    """Picks from one source or several. Each of several tables that name no event is an event of its own."""
    sources = as_list(sources)
    if not sources:
        raise input_error("no-picks-given", "no picks were given")
    parts = []
    spans: dict[str, tuple[Any, Any]] = {}
    for number, source in enumerate(sources, 1):
        name = shown_name(str(source)) if isinstance(source, str | Path) else str(number)
        part = _picks(source, timezone, format_name, name if len(sources) > 1 else None, plain_sheets)
        parts.append(_with_own_ids(part, name, spans) if len(sources) > 1 else part)
    if not any(len(part.packed) for part in parts):
        raise input_error("only-amplitudes", "the picks hold only amplitudes; give the arrival times too")
    if len(parts) == 1:
        return replace(parts[0], notes=_condensed(parts[0].notes))
    if len({"in_seconds" in part.packed for part in parts if len(part.packed)}) > 1:
        raise input_error(
            "some-files-picks",
            "some files of picks have plain seconds and others have dates: locate them in separate runs",
        )
    return PickInput(
        joined(part.packed for part in parts if len(part.packed)),
        _first_for_each_event([part.origins for part in parts]),
        _condensed([each for part in parts for each in part.notes]),
        list(dict.fromkeys(event_id for part in parts for event_id in part.event_ids)),
        [table for part in parts for table in part.station_tables],
        joined_amplitudes([part.amplitudes for part in parts if part.amplitudes is not None]),
        _first_for_each_event([part.unplaced for part in parts]),
    )


def _first_for_each_event(tables: list[pd.DataFrame | None]) -> pd.DataFrame | None:
    given = [table for table in tables if table is not None]
    return pd.concat(given).drop_duplicates("event_id", ignore_index=True) if given else None


def load_stations(
    source: Source, timezone: str | None = None, format_name: str | None = None, plain_sheets: bool = False
) -> StationInput:
    if type(source).__name__ == "Inventory":
        contents = Contents(inventory=read_inventory(source))
    else:
        contents = _contents(source, "stations", format_name)
    table = contents.stations or frame_table(station_table(contents.inventory), "stations")
    reading = _reading(contents, timezone, plain_sheets)
    inventories = [] if contents.inventory is None else [contents.inventory]
    return StationInput(stations_of(table, reading), inventories, reading.notes)


def load_origins(
    source: Source,
    timezone: str | None = None,
    format_name: str | None = None,
    notes: list[str] | None = None,
) -> pd.DataFrame:
    """From a table of origins or any bulletin. `notes` is told what was assumed."""
    contents = _contents(source, "origins", format_name)
    reading = _reading(contents, timezone)
    if contents.origins is None:
        raise input_error(
            "events-given-origins",
            "the events that were given with --origins or as origins have no origin in them",
        )
    origins = (origins_of if contents.picks is None else bulletin_origins)(contents.origins, reading)
    if origins is None:
        raise input_error(
            "no-event-origin",
            "{source}: no event has an origin with a time and a place",
            source=contents.origins.source,
        )
    if notes is not None:
        notes += reading.notes
    return origins


def _contents(source: Source, kind: Kind, format_name: str | None) -> Contents:
    if isinstance(source, str | Path):
        return read_file(source, kind, format_name)
    if kind != "stations" and obspy_events.is_obspy_events(source):
        return obspy_events.obspy_contents(source)
    return contents_of(frame_table(source, kind), kind)


def _reading(contents: Contents, timezone: str | None, plain_sheets: bool = False) -> TimeReading:
    if timezone is not None:
        zone_of(timezone)  # a wrong name is an error even where no time needs it
    notes = [each for each in contents.notes if not (timezone and holds(each, "maybe-beijing-time"))]
    return TimeReading(timezone, contents.timezone, notes, plain_sheets)


def _picks(
    source: Source, timezone: str | None, format_name: str | None, only_id: str | None, plain_sheets: bool
) -> PickInput:
    reading = _reading(Contents(), timezone, plain_sheets)
    name = source if isinstance(source, str | Path) else note("the-picks", "the picks")
    if isinstance(source, str | Path) and (large := picks_by_blocks(Path(source), format_name, reading)):
        picks, amplitudes, contents = large
    else:
        contents = _contents(source, "picks", format_name)
        if contents.picks is None:
            raise input_error("no-picks-given", "no picks were given")
        reading = _reading(contents, timezone, plain_sheets)
        amplitudes = None if contents.amplitudes is None else amplitudes_of(contents.amplitudes, reading)
        if amplitudes is not None and contents.picks.cells.empty:
            listed = amplitudes["event_id"].cat.categories.tolist()
            amplitudes, said = on_the_ground(amplitudes, amplitudes, None)
            notes = [*reading.notes, *(about(name, each) for each in said)]
            return PickInput(amplitudes.iloc[:0], None, notes, listed, amplitudes=amplitudes)
        picks = picks_of(contents.picks, reading)
    if "distance_km" in picks:
        picks["printed_by"] = constant(contents.format_name, len(picks))
    origins, listed = None, []
    if contents.origins is not None:
        origins = bulletin_origins(contents.origins, reading)
        listed = list(contents.origins.texts("event_id")) if "event_id" in contents.origins.cells else []
    if contents.picks and "event_id" not in contents.picks.cells and (only_id or len(listed) == 1):
        picks["event_id"] = constant(listed[0] if len(listed) == 1 else str(only_id), len(picks))
        if amplitudes is not None:
            amplitudes["event_id"] = constant(picks["event_id"].iloc[0], len(amplitudes))
    event_ids = picks["event_id"].cat.categories.tolist()
    if listed:
        both = [*listed, *event_ids] if set(event_ids) <= set(listed) else [*event_ids, *listed]
        event_ids = list(dict.fromkeys(both))
    if amplitudes is not None:
        event_ids = list(dict.fromkeys([*event_ids, *amplitudes["event_id"].cat.categories]))
        amplitudes, said = on_the_ground(amplitudes, picks, origins)
        reading.notes += [about(name, each) for each in said]
    unplaced = None if contents.unplaced is None else unplaced_of(contents.unplaced, reading)
    stations = [contents.stations] if contents.stations else []
    notes = list(dict.fromkeys([*reading.notes, *(about(name, said) for said in span_notes(picks))]))
    return PickInput(picks, origins, notes, event_ids, stations, amplitudes, unplaced)


def _with_own_ids(part: PickInput, name: str, spans: dict[str, tuple[Any, Any]]) -> PickInput:
    """Rename the events whose ids an earlier file gave to others. `spans` has the times of those so far."""
    each = [
        table.groupby("event_id", observed=True)["time"].agg(["min", "max"])
        for table in (part.packed, part.origins, part.amplitudes)
        if table is not None and len(table)
    ]
    own = pd.concat(each).groupby(level=0, observed=True).agg({"min": "min", "max": "max"})
    own = own.set_axis(own.index.astype(object)).reindex(part.event_ids)
    renamed, n_joined = {}, 0
    for event_id, first, last in own.itertuples():
        if event_id in spans:
            earliest, latest = spans[event_id]
            if first <= latest + _SAME_EVENT_WITHIN and last >= earliest - _SAME_EVENT_WITHIN:
                n_joined += 1
                continue
            renamed[event_id] = f"{event_id} ({name})"
        spans[renamed.get(event_id, event_id)] = first, last
    notes = list(part.notes)
    if n_joined:
        said = note(
            "events-joined", "events with the id and time of one in an earlier file were joined to it"
        )
        notes.append(about(name, said))
    if renamed:
        said = note(
            "ids-extended", "ids that an earlier file gave to other events have this file's name added"
        )
        notes.append(about(name, said))

    if not renamed:
        return replace(part, notes=notes)
    tables = {
        name: table.assign(event_id=_renamed(table["event_id"], renamed))
        for name in ("packed", "origins", "amplitudes", "unplaced")
        if (table := getattr(part, name)) is not None
    }
    event_ids = [renamed.get(event_id, event_id) for event_id in part.event_ids]
    return replace(part, notes=notes, event_ids=event_ids, **tables)


def _renamed(ids: pd.Series, renamed: dict[str, str]) -> Any:
    if is_coded(ids):
        return categorical(ids.array.codes, (renamed.get(name, name) for name in ids.array.categories))
    return ids.map(renamed).fillna(ids)


def _condensed(notes: list[str]) -> list[str]:
    """One line for what is said alike of many files."""
    alike: dict[str, list[str]] = {}
    for each in notes:
        alike.setdefault(each.args.get("what", each) if isinstance(each, Note) else each, []).append(each)
    return [
        line
        for remark, said in alike.items()
        for line in (said if len(said) <= _MOST_ALIKE_NOTES else [about(count(len(said), "file"), remark)])
    ]
