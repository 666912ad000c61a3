"""Gathers a bulletin's events into the picks and origins tables."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import pandas as pd

from arrayloc.data.descriptions import Magnitude, is_magnitude, magnitudes_text
from arrayloc.data.errors import InputError
from arrayloc.data.notes import clauses, note
from arrayloc.io.contents import Contents, Document, Rows
from arrayloc.io.formats import fields, remarks
from arrayloc.io.formats.fields import DamageError, damage_error
from arrayloc.io.tables.cells import Table

AMPLITUDES = note("amplitudes", "amplitude or duration readings are not picks")  # those that are not kept
OUR_AGENCIES = ("ARRAYLOC", "ALC")  # as our own exports sign what we computed
NO_AGENCY = ("INPUT", "INP")  # and what came from an input that named none
REJECTED = note("rejected-origins", "solutions are marked as rejected, and are not taken as origins")
_DIFFERENCES = note(
    "only-differences",
    "picks have no weight, because their code says that only the station's S - P time is valid",
)


def lines_of(document: Document) -> Iterator[tuple[int, str]]:
    """Without the marks of files joined end to end, or the no-break spaces of text copied from a page."""
    for number, line in document.lines():
        yield number, line if line.isascii() else line.lstrip("\ufeff").replace("\xa0", " ")


class BulletinOrigin(NamedTuple):
    time: datetime
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None


def origin_of(calendar: Sequence[str], place: Sequence[str], magnitude: Sequence[str] = ()) -> BulletinOrigin:
    """From the words for year to second; for latitude, longitude and depth; and for any magnitude."""
    return BulletinOrigin(
        fields.calendar_time(calendar), *fields.hypocentre(*place), fields.optional("".join(magnitude))
    )


@dataclass
class BulletinEvent:
    line: int
    name: str = ""
    origin: BulletinOrigin | None = None  # with no place, it only dates the picks
    picks: list[tuple[int, dict[str, Any]]] = field(default_factory=list)
    untimed_stations: set[str] = field(default_factory=set)  # only their S - P holds
    as_given: remarks.Remarks = field(default_factory=dict)
    amplitudes: list[tuple[int, dict[str, Any]]] = field(default_factory=list)
    magnitudes: list[Magnitude] = field(default_factory=list)  # the preferred first; else the origin has it
    about: dict[str, str] = field(default_factory=dict)  # its place, event_type and agency

    def description(self) -> dict[str, Any]:
        if not (given := [each for each in self.magnitudes if is_magnitude(each.value)]):
            return dict(self.about)
        first, *others = dict.fromkeys(
            each._replace(agency="") if each.agency == self.about.get("agency") else each for each in given
        )
        sizes = {"magnitude": first.value, "magnitude_type": first.type}
        return self.about | sizes | {"other_magnitudes": magnitudes_text(others)}

    def scale_weights(self, at_least: float) -> None:
        """Where a format gives weights no scale: the largest becomes 1, unless it is under `at_least`."""
        weighted = [cells for _, cells in self.picks if cells.get("weight")]
        full_weight = max([at_least, *(cells["weight"] for cells in weighted)])
        for cells in weighted:
            cells["weight"] /= full_weight


class Events:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.all: list[BulletinEvent] = []
        self.current: BulletinEvent | None = None
        self.tally: Counter[str] = Counter()  # each becomes a note, after its count

    def begin(self, line: int, name: str = "", origin: BulletinOrigin | None = None) -> BulletinEvent:
        self.current = BulletinEvent(line, name, origin)
        self.all.append(self.current)
        return self.current

    def end(self) -> None:
        self.current = None

    def comment(self, text: str) -> None:
        if self.current:
            remarks.read_remark(text, self.current.as_given)

    def event(self, line: int) -> BulletinEvent:
        if self.current is None:
            raise self.document.error(
                line, "pick-no-event", "a pick with no event line above it; is the file a fragment?"
            )
        return self.current

    def start_time(self, line: int) -> datetime:
        origin = self.event(line).origin
        if origin is None:
            raise damage_error("undated-pick", "the pick has no date, as its event has no origin line")
        return origin.time

    def pick(self, line: int, station: str, phase: str, time: datetime | None, **cells: Any) -> None:
        cells["station"], cells["phase"], cells["time"] = station, phase, time
        self.event(line).picks.append((line, cells))

    def amplitude(
        self,
        line: int,
        station: str,
        phase: str,
        time: datetime | None,
        amplitude: float | None,
        **cells: Any,
    ) -> None:
        """In the unit that the name implies, unless `cells` has another."""
        usual = "s" if phase in ("END", "CODA") else "nm/s" if phase.startswith("IV") else "nm"
        given = {"station": station, "phase": phase, "time": time, "amplitude": amplitude, "unit": usual}
        self.event(line).amplitudes.append((line, given | cells))

    def unusable(
        self, line: int, station: str, phase: str, cause: str, time: datetime | None = None, **cells: Any
    ) -> None:
        weight = {"weight": 0.0} if time else {}  # so that it stays out wherever it is written
        self.pick(line, station, phase, time, reason=self.document.at_line(line, cause), **cells | weight)

    def no_arrival(
        self, line: int, station: str, phase: str, time: datetime, record: str, **cells: Any
    ) -> None:
        """China's formats take only a velocity record's onset for a pick."""
        cause = note("not-an-arrival", "record type {record} is not an arrival (V)", record=record)
        self.unusable(line, station, phase, cause, time, record_type=record, **cells)

    @contextmanager
    def pick_line(self, line: int, station: str, phase: str) -> Iterator[None]:
        """Damage in here costs one pick, which is kept with the reason."""
        try:
            yield
        except DamageError as damage:
            self.unusable(line, station, phase, damage.note)

    @contextmanager
    def event_line(self, line: int) -> Iterator[None]:
        """Damage in here would misdate or merge events, so the file is refused."""
        try:
            yield
        except DamageError as damage:
            raise InputError(self.document.at_line(line, damage.note)) from None

    def contents(self, timezone: str | None = None, *notes: str) -> Contents:
        origins, unplaced, amplitudes = Rows(self.document), Rows(self.document), Rows(self.document)
        lines: list[int] = []
        rows: list[dict[str, Any]] = []
        for name, event in self._named():
            origin = event.origin
            if origin and (origin.latitude is not None or origin.longitude is not None):
                origins.add(event.line, event_id=name, **origin._asdict() | event.description())
            else:
                if any((described := event.description()).values()):
                    unplaced.add(event.line, event_id=name, time=origin and origin.time, **described)
                if not event.picks and not event.amplitudes:
                    self.tally[note("empty-events", "events have neither picks nor an epicentre")] += 1
            for line, cells in event.amplitudes:
                if event.as_given:
                    remarks.restore_station(cells, event.as_given)
                amplitudes.add(line, event_id=name, **cells)
            for line, cells in event.picks:
                if event.as_given and cells["time"]:
                    remarks.restore(cells, event.as_given)
                if cells["station"] in event.untimed_stations:
                    cells["weight"] = 0.0
                    self.tally[_DIFFERENCES] += 1
                cells["event_id"] = name
                cells.setdefault("reason", "")
                lines.append(line)
                rows.append(cells)
        picks = Table(str(self.document.path), pd.DataFrame(rows, index=lines)) if rows else None
        if picks:  # as objects, which keep their codes
            picks.cells["reason"] = pd.Series([row["reason"] for row in rows], lines, object)
        counted = [note("tally", "{n} {what}", n=n, what=what) for what, n in self.tally.items() if n]
        found = Contents(picks, origins.table(), timezone=timezone, notes=[*notes, *counted])
        found.amplitudes, found.unplaced = amplitudes.table(), unplaced.table()
        if found.picks is None and found.origins is None:
            said = note("no-picks-no-origins", "{path}: no picks and no origins", path=self.document.path)
            raise InputError(clauses([said, *counted]))
        return found

    def _named(self) -> Iterator[tuple[str, BulletinEvent]]:
        # Some bulletins list their origins first, and then again with the picks.
        with_picks = {(event.name, event.origin) for event in self.all if event.picks}
        taken: set[str] = set()
        uses: Counter[str] = Counter()
        for event in self.all:
            if not event.picks and (event.name, event.origin) in with_picks:
                continue
            name = stem = event.name or _name_by_time(event)
            while name in taken:
                uses[stem] += 1
                name = f"{stem}-{uses[stem] + 1}"
            self.tally[
                note("repeated-ids", "events repeat an earlier id, and have -2, -3... added to it")
            ] += name != stem
            taken.add(name)
            yield name, event


def time_or_none(read: Callable[[], datetime]) -> datetime | None:
    """An amplitude is of use even where its time cannot be read."""
    try:
        return read()
    except DamageError:
        return None


def _name_by_time(event: BulletinEvent) -> str:
    """The same in whichever file the event stands, so that files can be joined or cut."""
    times = [event.origin.time] if event.origin else [cells["time"] for _, cells in event.picks]
    first = min(filter(None, times), default=None)
    return f"{first:%Y%m%dT%H%M%S.%f}"[:-4] if first else f"line{event.line}"
