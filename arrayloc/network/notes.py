"""What a user must know before trusting a result, in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arrayloc.data import error_model as tuned
from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints, Row
from arrayloc.data.findings import Counts
from arrayloc.data.geodesy import centre_of, distance_azimuth
from arrayloc.data.notes import clauses, count, listed, note, with_aside
from arrayloc.data.origins import LOCATED, NO_FIT, NO_ORIGIN, TELESEISM, TOO_DEEP, TOO_FAR
from arrayloc.data.packed import categorical
from arrayloc.data.readings import REVERSED_BEYOND_DEG
from arrayloc.network import state
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.locator import Locator
from arrayloc.network.quality import fits_badly
from arrayloc.network.search.geometry import SAME_PLACE_KM
from arrayloc.settings import Settings
from arrayloc.traveltime.printed import PrintedTable

_MOST_PICKS_NAMED = 3
_FEWEST_EVENTS_FOR_CLOCK = 3


class LocatedTimes(NamedTuple):
    """The times of the located events, as the solutions take them."""

    row: Ints
    event: Ints
    pick: Ints
    use: Ints
    phase: Ints
    distance_km: Floats
    residual_s: Floats
    other_rows: Ints  # their bearings and slownesses


def station_counts(solved: LocatedBatch, times: LocatedTimes) -> Counts:
    """By station: the number of its events, the number that left out a pick of it, and those residuals."""
    station_of_site, codes = pd.factorize(solved.bulletin.stations["station"])
    station, wild = (
        station_of_site[solved.bulletin.picks["site"].to_numpy()[times.pick]],
        times.use == state.OUTLIER,
    )
    pair, names = times.event * len(codes) + station, codes.tolist()

    def n_events(pairs: Ints) -> dict[str, int]:
        counts = np.bincount(pd.unique(pairs) % len(codes))
        return {names[at]: number for at, number in enumerate(counts.tolist()) if number}

    late_s = defaultdict(list)
    for at, seconds in zip(station[wild].tolist(), times.residual_s[wild].tolist(), strict=True):
        late_s[names[at]].append(seconds)
    return {"events": n_events(pair), "left_out": n_events(pair[wild]), "late_s": dict(late_s)}


def station_warnings(counts: Counts) -> list[str]:
    """Stations whose picks are mostly left out, from event to event."""
    return [
        note(
            "station-often-left-out",
            "station {station} is left out of {n} of its {n_all} events, with a typical residual of"
            " {late_s:+.1f} s: check its clock and its position",
            station=station,
            n=n_left_out,
            n_all=counts["events"][station],
            late_s=np.median(counts["late_s"][station]),
        )
        for station, n_left_out in sorted(counts["left_out"].items())
        if n_left_out >= _FEWEST_EVENTS_FOR_CLOCK and 2 * n_left_out > counts["events"][station]
    ]


def event_notes(
    solved: LocatedBatch, times: LocatedTimes, others: Sequence[tuple[int, str]], settings: Settings
) -> Any:
    """The column of notes, with the `others` that passes gave. Only what has to be said costs any time."""
    notes: dict[int, list[str]] = defaultdict(list)
    for event, said in (
        *_not_located(solved, settings),
        *_cautions(solved),
        *_times_left_out(solved, times),
        *_bearings_left_out(solved, times),
        *_other_wave(solved, times),
        *others,
    ):
        notes[event].append(said)
    codes = np.full(len(solved.work.solutions), len(notes))
    codes[list(notes)] = np.arange(len(notes))
    return categorical(codes, [*map(clauses, notes.values()), ""])


def _named(solved: LocatedBatch, picks: Ints, *columns: np.ndarray) -> Iterator[Any]:
    """For each of these picks: its event, its station and phase as given, and its value in each column."""
    given = (
        [solved.bulletin.picks[name].array[picks] for name in ("event", "station", "phase")]
        if len(picks)
        else []
    )
    return zip(*(np.asarray(column).tolist() for column in (*given, *columns)), strict=True)


def _not_located(solved: LocatedBatch, settings: Settings) -> Iterator[tuple[int, str]]:
    if len(lost := np.flatnonzero(solved.work.solutions["status"] != LOCATED)):
        picks = solved.bulletin.picks
        unusable = picks.loc[picks["reason"] != "", ["event", "reason"]].drop_duplicates("event")
        first_reason = dict(zip(unusable["event"].tolist(), unusable["reason"].tolist(), strict=True))
        for event in lost.tolist():
            yield event, _why_not_located(solved, event, first_reason.get(event), settings)


def _cautions(solved: LocatedBatch) -> Iterator[tuple[int, str]]:
    solutions = solved.work.solutions

    def where(holds: Flags) -> Iterator[tuple[int, Row]]:
        return ((event, solutions[event]) for event in solved.located[holds[solved.located]].tolist())

    for event, own in where(np.isfinite(solutions["rival_latitude"])):
        said = note(
            "ambiguous",
            "ambiguous: a source near {place} fits about as well, and the ellipse includes both",
            place=f"{own['rival_latitude']:.3f}, {own['rival_longitude']:.3f}",
        )
        yield event, said
    for event, own in where(np.isfinite(solutions["plane_backazimuth_deg"])):
        yield (
            event,
            clauses([_plane_wave(own), note("may-be-farther", "the source may be much farther away")]),
        )
    for event, own in where(np.isfinite(solutions["depth_limit_km"])):
        km = own["depth_limit_km"]
        yield (
            event,
            note("depth-at-limit", "the picks require a depth beyond its limit of {km:z.1f} km", km=km),
        )
    for event, own in where(fits_badly(solutions)):
        s = own["rms_s"]
        said = note(
            "bad-fit", "the picks fit badly (RMS {s:.2f} s): check the picks and the velocity model", s=s
        )
        yield event, said


def _plane_wave(solution: Row) -> str:
    return note(
        "plane-wave",
        "a plane wave from {deg:.0f}° at {km_s:.1f} km/s fits these picks",
        deg=solution["plane_backazimuth_deg"],
        km_s=min(solution["plane_velocity_km_s"], 999.0),
    )


def _times_left_out(solved: LocatedBatch, times: LocatedTimes) -> Iterator[tuple[int, str]]:
    wild = np.flatnonzero(times.use == state.OUTLIER)
    faults_of: dict[int, dict[str, list[tuple[str, float]]]] = defaultdict(dict)
    for event, station, phase, late_s in _named(solved, times.pick[wild], times.residual_s[wild]):
        faults_of[event].setdefault(station, []).append((phase, late_s))
    for event, by_station in faults_of.items():
        faults = (_station_fault(*fault) for fault in by_station.items())
        yield event, note("left-out", "left out: {what}", what=listed(faults, _MOST_PICKS_NAMED))


def _bearings_left_out(solved: LocatedBatch, times: LocatedTimes) -> Iterator[tuple[int, str]]:
    rows, others = solved.work.rows, times.other_rows
    wild = others[(rows["kind"][others] == state.BEARING) & (rows["use"][others] == state.OUTLIER)]
    reversed_ = note(
        "direction-of-travel", ": is it the direction of travel? A back-azimuth points towards the source"
    )
    for event, station, phase, off_deg in _named(solved, rows["pick"][wild], np.abs(rows["residual"][wild])):
        about = {
            "station": station,
            "phase": phase,
            "hint": reversed_ if off_deg > REVERSED_BEYOND_DEG else "",
        }
        said = note(
            "bearing-rejected",
            "bearing of {station} {phase} rejected, {off_deg:.0f}° off{hint}",
            off_deg=off_deg,
            **about,
        )
        yield event, said


def _other_wave(solved: LocatedBatch, times: LocatedTimes) -> Iterator[tuple[int, str]]:
    """The P picks that were taken as S, or the reverse."""
    swapped = np.flatnonzero(is_other_wave(solved, times))
    swapped = swapped[np.argsort(times.pick[swapped])]
    for event, station, given, code in _named(solved, times.pick[swapped], times.phase[swapped]):
        names = {"station": station, "given": given, "phase": phases.NAMES[code]}
        yield event, note("fits-only-as", "{station} {given} fits only as {phase}", **names)


def _station_fault(station: str, wrong: list[tuple[str, float]]) -> str:
    if len(wrong) > 1:
        names, late_s = zip(*wrong, strict=True)
        if max(late_s) - min(late_s) < 0.25 * abs(mean_s := sum(late_s) / len(late_s)):
            return note(
                "clock-error",
                "{station} ({first} and {last} alike {s:+.1f} s: a clock error?)",
                station=station,
                first=" and ".join(names[:-1]),
                last=names[-1],
                s=mean_s,
            )
    return ", ".join(f"{station} {phase} {seconds:+.1f} s" for phase, seconds in wrong)


def _why_not_located(solved: LocatedBatch, event: int, unusable: str | None, settings: Settings) -> str:
    status = solved.work.solutions["status"][event]
    if status == TELESEISM:
        distant = note(
            "distant-source", "the source is distant or very deep, and these stations cannot locate it"
        )
        return clauses([_plane_wave(solved.work.solutions[event]), distant])
    if status == TOO_FAR:
        limits = Locator(solved.predictor, settings).limits
        reach_km = min(limits.radius_km, limits.reach_km)
        too_far = note(
            "too-far",
            "outside the search range: the picks point to a source over {reach_km:g} km from any station",
            reach_km=reach_km,
        )
        solution, sites = solved.work.solutions[event], solved.work.rows_of(event)["site"]
        centre = centre_of(*solved.bulletin.stations[["latitude", "longitude"]].to_numpy()[sites].T)
        towards_deg = float(distance_azimuth(*centre, solution["latitude"], solution["longitude"])[1])
        direction = note("far-direction", "the wave comes from about {deg:.0f}°", deg=towards_deg)
        return clauses([too_far, direction]) if solution["scale"] < tuned.BAD_SCALE else too_far
    if status == TOO_DEEP:
        limits = Locator(solved.predictor, settings).limits
        printed = (
            isinstance(solved.predictor.base, PrintedTable) and limits.max_depth_km < settings.depth.max_km
        )
        limit = f"{limits.max_depth_km:g} km"
        if printed:
            limit = note("printed-table-ends", "{depth}, where the printed table ends", depth=limit)
        return note(
            "too-deep",
            "outside the search range: the picks point to a source deeper than {limit}",
            limit=limit,
        )
    if status == NO_FIT:
        return note(
            "no-source-fits", "no single source fits these picks: check their times, dates and stations"
        )
    if status == NO_ORIGIN:
        return note("no-origin-given", "no origin with a depth was given for this event")
    rows = solved.work.rows_of(event)
    sites = rows["site"][(rows["kind"] == state.TIME) & (rows["use"] == state.USED)].tolist()
    heights = solved.bulletin.stations["elevation_m"].iloc[sites]
    if (
        heights.nunique() > 2
        and np.ptp([rows[axis] for axis in ("x_km", "y_km", "z_km")], axis=1).max() <= SAME_PLACE_KM
    ):
        return note(
            "single-well",
            "the sensors are in one well, so the azimuth of the source is unknown: add back-azimuths",
        )
    too_few = note(
        "too-few-picks",
        "too few picks: {n} usable at {stations}, where 4 at 3 stations are needed, or P and S at 2,"
        " or 2 with a back-azimuth",
        n=len(sites),
        stations=count(len(set(sites)), "station"),
    )
    return with_aside(too_few, unusable)


def is_other_wave(solved: LocatedBatch, times: LocatedTimes) -> Flags:
    return (
        phases.IS_SHEAR[times.phase] != phases.IS_SHEAR[solved.bulletin.picks["code"].to_numpy()[times.pick]]
    )
