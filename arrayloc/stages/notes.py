"""What a user must know before trusting a result, in words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.array.correction import REVERSED_BEYOND_DEG
from arrayloc.data import phases
from arrayloc.data.arrays import Floats, Ints
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.notes import count, listed
from arrayloc.data.packed import coded, texts_at
from arrayloc.network import state
from arrayloc.stages.run import Facts, Run
from arrayloc.traveltime.printed import PrintedTable

_MOST_REASONS = 8
_MOST_PICKS_NAMED = 3
_FEWEST_EVENTS_FOR_CLOCK = 3


class Taken(NamedTuple):
    """The times of the located events, as the solutions take them."""

    row: Ints
    event: Ints
    pick: Ints
    use: Ints
    phase: Ints
    distance_km: Floats
    residual_s: Floats
    other_rows: Ints  # their bearings and slownesses


def pick_warnings(bulletin: Bulletin) -> list[str]:
    """The commonest reasons for which picks cannot be used at all."""
    reasons = coded(bulletin.picks["reason"])
    codes, order = pd.factorize(reasons.codes[reasons != ""])
    counts, firsts = Counter[str](), dict[str, str]()
    for reason, number in zip(reasons.categories.to_numpy()[order], np.bincount(codes).tolist(), strict=True):
        if not reason.startswith("weight 0"):
            # Reasons that differ only in their line are one, given with the first.
            counts[firsts.setdefault(re.sub(r", (line|row) \d+:", ":", reason), reason)] += number
    # A line that cannot be read is the likeliest to need the user's hand.
    ranked = sorted(counts.most_common(), key=lambda one: one[0].startswith(("unknown station", "phase ")))
    warnings = [f"{count(number, 'pick')} not used: {reason}" for reason, number in ranked[:_MOST_REASONS]]
    if n_more := sum(number for _, number in ranked[_MOST_REASONS:]):
        warnings.append(f"{count(n_more, 'more pick')} not used, for other such reasons")
    return warnings


def station_facts(run: Run, taken: Taken) -> Facts:
    """By station: the number of its events, the number that left out a pick of it, and those residuals."""
    station_of_site, codes = pd.factorize(run.bulletin.stations["station"])
    station, wild = (
        station_of_site[run.bulletin.picks["site"].to_numpy()[taken.pick]],
        taken.use == state.OUTLIER,
    )
    pair, names = taken.event * len(codes) + station, codes.tolist()

    def n_events(pairs: Ints) -> dict[str, int]:
        counts = np.bincount(pd.unique(pairs) % len(codes))
        return {names[at]: number for at, number in enumerate(counts.tolist()) if number}

    late_s = defaultdict(list)
    for at, seconds in zip(station[wild].tolist(), taken.residual_s[wild].tolist(), strict=True):
        late_s[names[at]].append(seconds)
    return {"events": n_events(pair), "left_out": n_events(pair[wild]), "late_s": dict(late_s)}


def station_warnings(facts: Facts) -> list[str]:
    """Stations whose picks are mostly left out, from event to event."""
    return [
        f"station {station} is left out of {n_left_out} of its {facts['events'][station]} events, typically"
        f" {np.median(facts['late_s'][station]):+.1f} s off: check its clock and its position"
        for station, n_left_out in sorted(facts["left_out"].items())
        if n_left_out >= _FEWEST_EVENTS_FOR_CLOCK and 2 * n_left_out > facts["events"][station]
    ]


def event_notes(run: Run, taken: Taken) -> Any:
    """The column of notes. Only what has to be said costs any time."""
    notes: dict[int, list[str]] = defaultdict(list)
    for event, said in (
        *_not_located(run),
        *_rivals(run),
        *_times_left_out(run, taken),
        *_bearings_left_out(run, taken),
        *_other_wave(run, taken),
        *((event, said) for event, own in run.event_notes.items() for said in own),
    ):
        notes[event].append(said)
    codes = np.full(len(run.catalogue.solutions), -1)
    codes[list(notes)] = np.arange(len(notes))
    return texts_at(["; ".join(said) for said in notes.values()], codes)


def _named(run: Run, picks: Ints, *columns: np.ndarray) -> Iterator[Any]:
    """For each of these picks: its event, its station and phase as given, and its value in each column."""
    given = (
        [run.bulletin.picks[name].array[picks] for name in ("event", "station", "phase")]
        if len(picks)
        else []
    )
    return zip(*(np.asarray(column).tolist() for column in (*given, *columns)), strict=True)


def _not_located(run: Run) -> Iterator[tuple[int, str]]:
    if len(lost := np.flatnonzero(run.catalogue.solutions["status"] != state.LOCATED)):
        picks = run.bulletin.picks
        unusable = picks.loc[picks["reason"] != "", ["event", "reason"]].drop_duplicates("event")
        first_reason = dict(zip(unusable["event"].tolist(), unusable["reason"].tolist(), strict=True))
        for event in lost.tolist():
            yield event, _why_not_located(run, event, first_reason.get(event))


def _rivals(run: Run) -> Iterator[tuple[int, str]]:
    latitude, longitude = (
        run.catalogue.solutions["rival_latitude"],
        run.catalogue.solutions["rival_longitude"],
    )
    for event in run.located[np.isfinite(latitude[run.located])].tolist():
        place = f"{latitude[event]:.3f}, {longitude[event]:.3f}"
        yield event, f"ambiguous: a source near {place} fits about as well, and the ellipse spans both"


def _times_left_out(run: Run, taken: Taken) -> Iterator[tuple[int, str]]:
    wild = np.flatnonzero(taken.use == state.OUTLIER)
    times: dict[int, dict[str, list[tuple[str, float]]]] = defaultdict(dict)
    for event, station, phase, late_s in _named(run, taken.pick[wild], taken.residual_s[wild]):
        times[event].setdefault(station, []).append((phase, late_s))
    for event, by_station in times.items():
        faults = (_station_fault(*fault) for fault in by_station.items())
        yield event, f"left out: {listed(faults, _MOST_PICKS_NAMED)}"


def _bearings_left_out(run: Run, taken: Taken) -> Iterator[tuple[int, str]]:
    rows, others = run.catalogue.rows, taken.other_rows
    wild = others[(rows["kind"][others] == state.BEARING) & (rows["use"][others] == state.OUTLIER)]
    for event, station, phase, off_deg in _named(run, rows["pick"][wild], np.abs(rows["residual"][wild])):
        hint = ": is it the direction of travel?" if off_deg > REVERSED_BEYOND_DEG else ""
        yield event, f"bearing of {station} {phase} rejected, {off_deg:.0f}° off{hint}"


def _other_wave(run: Run, taken: Taken) -> Iterator[tuple[int, str]]:
    """The P picks that were taken as S, or the reverse."""
    is_shear = np.isin(np.arange(len(phases.NAMES)), phases.SHEAR)
    swapped = np.flatnonzero(
        is_shear[taken.phase] != is_shear[run.bulletin.picks["code"].to_numpy()[taken.pick]]
    )
    swapped = swapped[np.argsort(taken.pick[swapped])]
    for event, station, given, code in _named(run, taken.pick[swapped], taken.phase[swapped]):
        yield event, f"{station} {given} fits only as {phases.NAMES[code]}"


def _station_fault(station: str, wrong: list[tuple[str, float]]) -> str:
    if len(wrong) > 1:
        names, late_s = zip(*wrong, strict=True)
        if max(late_s) - min(late_s) < 0.25 * abs(mean_s := sum(late_s) / len(late_s)):
            return f"{station} ({' and '.join(names)} alike {mean_s:+.1f} s: a clock error?)"
    return ", ".join(f"{station} {phase} {seconds:+.1f} s" for phase, seconds in wrong)


def _why_not_located(run: Run, event: int, unusable: str | None) -> str:
    status = run.catalogue.solutions["status"][event]
    if status == state.TOO_FAR:
        limits = run.locator.limits
        reach_km = min(limits.radius_km, limits.reach_km)
        return f"outside the search range: the picks point to a source over {reach_km:g} km from any station"
    if status == state.TOO_DEEP:
        limits = run.locator.limits
        printed = (
            isinstance(run.locator.predictor.base, PrintedTable)
            and limits.max_depth_km < run.settings.depth.max_km
        )
        limit = f"{limits.max_depth_km:g} km{', where the printed table ends' if printed else ''}"
        return f"outside the search range: the picks point to a source deeper than {limit}"
    if status == state.NO_FIT:
        return "no single source fits these picks: check their times, dates and stations"
    if status == state.NO_ORIGIN:
        return "no origin with a depth was given for this event"
    rows = run.catalogue.rows_of(event)
    sites = rows["site"][(rows["kind"] == state.TIME) & (rows["use"] == state.USED)].tolist()
    usable = f"{len(sites)} usable at {count(len(set(sites)), 'station')}"
    needed = "4 at 3 stations are needed, or P and S at 2, or 2 with a back-azimuth"
    return f"too few picks: {usable}, where {needed}{f' ({unusable})' if unusable else ''}"
