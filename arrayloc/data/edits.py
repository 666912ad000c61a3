"""What an analyst changed in single events. Edits lie on top of the inputs, which stay as they are."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Ints
from arrayloc.data.bulletin import Bulletin, match_picks
from arrayloc.data.errors import input_error, no_such_event
from arrayloc.data.leap_seconds import IN_LEAP_SECOND
from arrayloc.data.notes import code_of, note
from arrayloc.data.packed import is_coded, taken

EDITS_VERSION = 1
ADDED = "review"  # the source of an added pick
SWITCHED_OFF = note("switched-off-on-page", "switched off on the page")
_OF_THE_STATION = ("station", "location")  # an added pick has them as the station's others do


def iso_time(time: Any) -> str:
    """In UTC, with every digit, so that equal times are equal texts. Empty for no time."""
    return "" if pd.isna(time) else pd.Timestamp(time).tz_convert("UTC").isoformat().replace("+00:00", "Z")


def _checked_time(text: str) -> str:
    with suppress(ValueError, TypeError, OverflowError):
        if text[:4].isdigit():
            return iso_time(pd.Timestamp(text).as_unit("ns"))
    raise ValueError("is not a time with a zone, such as 2021-05-21T13:48:37.36Z")


def _checked_phase(name: str) -> str:
    if phases.phase_code(name) == phases.UNKNOWN:
        raise ValueError(f"is not one of {', '.join(phases.NAMES)}")
    return name


Time = Annotated[str, AfterValidator(_checked_time)]
Phase = Annotated[str, AfterValidator(_checked_phase)]
Weight = Annotated[float, Field(gt=0, le=1)]
Depth = Annotated[float, Field(ge=-9, le=700)]


class Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class PickKey(NamedTuple):
    """A pick as it was first given. `repeat` tells apart those that are alike in all else."""

    station: str
    phase: str
    time: str
    repeat: int = 0


class PickEdit(Stored):
    station: str
    phase: str
    time: Time
    repeat: int = Field(default=0, ge=0)
    added: bool = False  # it is not in the inputs
    uncertainty_s: float | None = Field(default=None, gt=0, le=1000)  # of an onset that arrayloc had read
    use: bool = True
    new_phase: Phase | None = None
    new_time: Time | None = None
    weight: Weight | None = None

    @property
    def key(self) -> PickKey:
        return PickKey(self.station, self.phase, self.time, self.repeat)


class EventEdit(Stored):
    event_id: str
    first_pick: Time | None = None  # in the inputs: it tells this event from another of the same id
    reviewed: bool = False
    depth_km: Depth | None = None
    picks: tuple[PickEdit, ...] = ()

    @property
    def changes_origin(self) -> bool:
        return bool(self.picks) or self.depth_km is not None

    @property
    def names_depth_phase(self) -> bool:
        codes = {phases.phase_code(pick.new_phase or pick.phase) for pick in self.picks}
        return bool(codes & {phases.SURFACE_PP, phases.SURFACE_SP})


class Edits(Stored):
    format_version: Literal[1] = 1
    events: tuple[EventEdit, ...] = ()


class PickIndex:
    """Finds the events and picks of a bulletin that edits name."""

    def __init__(self, bulletin: Bulletin) -> None:
        self.bulletin, event = bulletin, bulletin.picks["event"].to_numpy()
        self.numbers = {event_id: number for number, event_id in enumerate(bulletin.event_ids)}
        self._order = np.argsort(event, kind="stable")
        self._offsets = np.searchsorted(event[self._order], np.arange(len(self.numbers) + 1))
        self._firsts = bulletin.picks["time"].groupby(event).min().reindex(range(len(self.numbers)))

    def rows_of(self, event: int) -> Ints:
        return self._order[self._offsets[event] : self._offsets[event + 1]]

    def keys_of(self, event: int) -> dict[PickKey, int]:
        """Each of its picks in order, with its row."""
        rows, keys, seen = self.rows_of(event), {}, Counter[tuple[str, str, str]]()
        columns = (self.bulletin.picks[name].array[rows] for name in ("station", "phase", "time"))
        for row, station, phase, time in zip(rows.tolist(), *columns, strict=True):
            named = station, phase, iso_time(time)
            keys[PickKey(*named, seen[named])] = row
            seen[named] += 1
        return keys

    def unedited(self, event: int) -> EventEdit:
        first_pick = iso_time(self._firsts.iloc[event]) or None
        return EventEdit(event_id=self.bulletin.event_ids[event], first_pick=first_pick)

    def event_of(self, edit: EventEdit) -> int:
        """Raises unless the edit fits. An id made of a path changes, so the first pick may stand in."""
        event = self.numbers.get(edit.event_id)
        if event is None and edit.first_pick:
            alike = np.flatnonzero(self._firsts == pd.Timestamp(edit.first_pick))
            event = int(alike[0]) if len(alike) == 1 else None
        if event is None:
            raise no_such_event(edit.event_id, self.bulletin.event_ids)
        if edit.first_pick and edit.first_pick != (first_pick := self.unedited(event).first_pick):
            raise input_error(
                "edited-other-picks",
                "event {name!r} was edited when its first pick was at {then}, and that"
                " is now at {now}; are the picks and the time zone the same?",
                name=edit.event_id,
                then=edit.first_pick,
                now=first_pick,
            )
        keys = self.keys_of(event) if edit.picks else {}
        for pick, times_named in Counter(pick.key for pick in edit.picks).items():
            if times_named > 1:
                raise input_error(
                    "pick-edited-twice",
                    "event {name!r}: {pick} is edited twice",
                    name=edit.event_id,
                    pick=_named(pick),
                )
        for each in edit.picks:
            if each.added == (each.key in keys):
                fault = (
                    note("pick-exists", "is among the picks already")
                    if each.added
                    else note("pick-absent", "is not among the picks")
                )
                raise input_error(
                    "edit-unfit",
                    "event {name!r}: {pick} {fault}",
                    name=edit.event_id,
                    pick=_named(each.key),
                    fault=fault,
                )
        return event

    def matched(self, edits: Edits) -> dict[int, EventEdit]:
        by_event: dict[int, EventEdit] = {}
        for edit in edits.events:
            if by_event.setdefault(self.event_of(edit), edit) is not edit:
                raise input_error("event-edited-twice", "event {name!r} is listed twice", name=edit.event_id)
        return by_event


def _named(key: PickKey) -> str:
    return note(
        "pick-named",
        "the {phase} of {station} at {time}",
        phase=key.phase,
        station=key.station,
        time=key.time,
    )


def are_reviewed(edits: Mapping[int, EventEdit], events: Ints) -> Flags:
    return np.isin(events, [event for event, edit in edits.items() if edit.reviewed])


def edited_bulletin(bulletin: Bulletin, edits: Mapping[int, EventEdit]) -> Bulletin:
    """Picks keep their rows and all that was not changed. Added ones come after them."""
    if not any(edit.picks for edit in edits.values()):
        return bulletin
    index, picks = PickIndex(bulletin), taken(bulletin.picks)
    cells: dict[int, dict[str, Any]] = {}
    length = len(picks)
    for event, edit in sorted(edits.items()):
        keys = index.keys_of(event) if edit.picks else {}
        for pick in edit.picks:
            if pick.added:
                row, given, length = length, _added(pick, event, bulletin, picks), length + 1
            else:
                row = keys[pick.key]
                given = {name: picks[name].array[row] for name in ("phase", "weight", "reason")}
            cells[row] = given | _changes(pick, given)
    columns = {
        name: _with_cells(column, length, {row: own[name] for row, own in cells.items() if name in own})
        for name, column in picks.items()
    }
    return replace(bulletin, picks=pd.DataFrame(columns, copy=False))


def _added(pick: PickEdit, event: int, bulletin: Bulletin, picks: pd.DataFrame) -> dict[str, Any]:
    given = {"event_id": bulletin.event_ids[event], "station": pick.station, "phase": pick.phase}
    table = pd.DataFrame([given | {"time": pd.Timestamp(pick.time), "source": ADDED}])
    cells = {name: column.array[0] for name, column in match_picks(table, bulletin.stations).picks.items()}
    cells |= {"event": event, "weight": 1.0, "uncertainty_s": pick.uncertainty_s or np.nan}
    if cells["site"] >= 0 and len(others := np.flatnonzero(picks["site"].to_numpy() == cells["site"])):
        cells |= {name: picks[name].array[others[0]] for name in _OF_THE_STATION if name in picks}
    return cells


def _changes(pick: PickEdit, given: dict[str, Any]) -> dict[str, Any]:
    phase = pick.new_phase or given["phase"]
    weight, code, reason = pick.weight or given["weight"], phases.phase_code(phase), given["reason"]
    if code != phases.UNKNOWN and code_of(reason) in ("phase-unused", "weight-zero"):
        reason = note("weight-zero", "weight 0 in the input") if weight == 0 else ""
    if not pick.use:
        weight, reason = 0.0, reason or SWITCHED_OFF
    moved = {"time": pd.Timestamp(pick.new_time), IN_LEAP_SECOND: 0.0} if pick.new_time else {}
    return {"phase": phase, "code": code, "weight": weight, "reason": reason, **moved}


def _with_cells(column: pd.Series, length: int, cells: dict[int, Any]) -> Any:
    """The column made longer with blanks, and with these cells set."""
    n_more, rows = length - len(column), list(cells)
    if is_coded(column):
        known = column.array.categories
        numbers = {value: number for number, value in enumerate(known)}

        def number_of(value: Any) -> int:
            return -1 if pd.isna(value) else numbers.setdefault(value, len(numbers))

        is_text = known.dtype.kind != "f"
        codes = np.append(column.array.codes, np.full(n_more, number_of("") if is_text else -1, np.int32))
        codes[rows] = list(map(number_of, cells.values()))
        distinct = pd.Index(list(numbers), dtype=object if is_text else float)
        return pd.Categorical.from_codes(codes, distinct, validate=False)
    at = np.append(np.arange(len(column)), np.full(n_more, 0 if column.dtype.kind in "ib" else -1))
    values = column.array.take(at, allow_fill=True)
    for row, value in cells.items():
        values[row] = value
    return values
