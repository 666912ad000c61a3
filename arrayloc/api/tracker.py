"""Early warning as it happens."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from arrayloc.api.inputs.reading import Inputs
from arrayloc.api.warn import chosen_settings, solver_for
from arrayloc.data.arrays import NS_PER_S
from arrayloc.data.errors import input_error
from arrayloc.data.notes import clauses, note
from arrayloc.io.inputs import Source
from arrayloc.io.store.settings_file import SettingsSource
from arrayloc.io.tables.station_status import MOST_DELAY_S, SiteFinder
from arrayloc.io.tables.times import parse_time, zone_of
from arrayloc.warning.live import OpenEvents
from arrayloc.warning.sites import LATEST_NS
from arrayloc.warning.update import PLAIN_FIELDS, Trigger, Update

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PLAIN_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)?", re.ASCII)


class Tracker:
    """Locates events from P triggers and clock ticks as they come.

    The arguments are those of `warn`. Making a tracker builds its tables and compiles, so that no update
    waits for that. It reads no clock of its own: the present is the latest time that it has been given.
    A time is text, a datetime or an ObsPy UTCDateTime. A call that raises InputError changes nothing.
    Use a tracker from one thread at a time.
    """

    def __init__(
        self,
        stations: Source,
        *,
        model: Source = None,
        method: str | None = None,
        first: int | None = None,
        delays: Source = None,
        outages: Source = None,
        settings: SettingsSource = None,
    ) -> None:
        self._settings = chosen_settings(settings, model, method, first)
        read = Inputs(self._settings.input)
        if (given := read.stations(stations)) is None:
            raise input_error(
                "live-triggers-need", "live triggers need the stations: give them with --stations"
            )
        solver = solver_for(read, given.table, model, (delays, outages), self._settings)
        self._live, self._sites, self._finder = (
            OpenEvents(solver),
            solver.sites,
            SiteFinder(solver.sites.codes),
        )
        self._zone = zone_of(self._settings.input.timezone or "UTC")
        self.warnings: list[str] = read.notes
        solver.solve("", [Trigger(0, 0, 1.0)], [0], 0, "combined")

    def trigger(
        self, station: str, time: Any, *, received: Any = None, event_id: str | None = None
    ) -> dict[str, Any]:
        """Take a P onset, and return its event's new solution, or the status "ignored" with a `note`.

        `received` is the present time; by default, the onset plus the station's delay. Without `event_id`,
        triggers are sorted into events by their times and places.
        """
        onset_ns, sites = self._ns(time), self._sites
        rows = self._finder.rows(str(station))
        site = next((row for row in rows if sites.is_running(row, onset_ns, onset_ns)), None)
        if site is None:
            said = note("station-in-outage", "the station is in a stated outage, or outside its dates")
            return _ignored(station, said)
        due_ns = onset_ns + round(sites.delay_s[site] * NS_PER_S)
        received_ns = due_ns if received is None else self._ns(received)
        if received_ns < onset_ns:
            raise input_error(
                "trigger-time-after",
                "the trigger's time, {onset_ns}, is after it was received",
                onset_ns=_iso(onset_ns),
            )
        trigger = Trigger(onset_ns, site, self._settings.location.p_error_s)
        found = self._live.trigger(trigger, received_ns, None if event_id is None else str(event_id))
        return _ignored(station, found) if isinstance(found, str) else self._solution(found)

    def tick(self, now: Any) -> list[dict[str, Any]]:
        """Move the clock on, and return a new solution for each event that still awaits triggers."""
        return [self._solution(update) for update in self._live.tick(self._ns(now))]

    def set_station(self, station: str, *, running: bool | None = None, delay_s: float | None = None) -> None:
        """Announce that a station has stopped or started, as of the present, or has a new delay."""
        rows, now_ns = self._finder.rows(str(station)), self._live.now_ns
        if running is not None and not isinstance(running, bool | np.bool_):
            raise input_error(
                "running-not-true", "running is {running!r:.60}, not true or false", running=running
            )
        is_number = isinstance(delay_s, int | float | np.number) and not isinstance(delay_s, bool)
        if delay_s is not None and not (is_number and 0 <= delay_s <= MOST_DELAY_S):
            raise input_error(
                "delay-not-number",
                "delay_s is {delay_s!r:.60}, not a number from 0 to {most_delay_s}",
                delay_s=delay_s,
                most_delay_s=MOST_DELAY_S,
            )
        for row in rows:
            if delay_s is not None:
                self._sites.delay_s[row] = delay_s
            if running is not None:
                spans = self._sites.outages_ns[row]
                spans[:] = [(start, now_ns if start <= now_ns < end else end) for start, end in spans]
                if running:
                    self._live.solver.health.forget(row)
                else:
                    spans.append((now_ns, LATEST_NS))

    def _ns(self, time: Any) -> int:
        # The general reader takes longer than an update does.
        text = time.isoformat() if isinstance(time, datetime) else str(time)
        if _PLAIN_ISO.fullmatch(text):
            with suppress(ValueError):
                moment = datetime.fromisoformat(text)
                moment = moment if moment.tzinfo else moment.replace(tzinfo=self._zone)
                return (moment - _EPOCH) // timedelta(microseconds=1) * 1000
        return parse_time(text[:80], self._settings.input.timezone)

    def _solution(self, update: Update) -> dict[str, Any]:
        plain = {name: getattr(update, name) for name in PLAIN_FIELDS}
        for name, value in plain.items():
            if isinstance(value, float):
                plain[name] = (
                    round(float(value), 5 if name.endswith("tude") else 3) if math.isfinite(value) else None
                )
        return {
            "event_id": update.event_id,
            "update_time": _iso(update.now_ns),
            "n_triggers": update.n_triggers,
            "stage": update.stage,
            "status": update.status,
            "time": None if update.origin_ns is None else _iso(update.origin_ns),
            **plain,
            "false_triggers": [self._sites.codes[site] for site in update.false],
            "overdue_stations": [self._sites.codes[site] for site in update.overdue],
            "note": clauses(update.notes),
        }


def _ignored(station: str, why: str) -> dict[str, Any]:
    return {"status": "ignored", "station": station, "note": why}


def _iso(ns: int) -> str:
    return f"{np.datetime64((ns + 500_000) // 1_000_000, 'ms')}Z"
