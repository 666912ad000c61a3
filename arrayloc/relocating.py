"""The passes of a relocation in order: start each event, move them together, and make the result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.catalogue.relocation.outcome import evidence_of, relative_columns
from arrayloc.catalogue.relocation.pairs import (
    Differences,
    correlation_differences,
    neighbours,
    paired_times,
    pick_differences,
    times_of,
)
from arrayloc.catalogue.relocation.solve import DoubleDifferenceSolver, Start, places_of, unmoved
from arrayloc.data.arrays import NS_PER_S, Flags, Floats, Ints
from arrayloc.data.bulletin import Bulletin, StationCodes, match_stations, utc_times
from arrayloc.data.errors import input_error, nearest_match_hint
from arrayloc.data.evidence import Relocation
from arrayloc.data.findings import Findings
from arrayloc.data.notes import clauses, count, note
from arrayloc.data.origins import LOCATED
from arrayloc.io.formats.correlation_times import positions_of_events
from arrayloc.network.assumptions import note_assumptions
from arrayloc.network.passes import placed_at
from arrayloc.network.residual_tables import fitted_times
from arrayloc.pipeline import corrected_batch, each_batch, summaries
from arrayloc.result import Result
from arrayloc.run.job import Job
from arrayloc.run.parts import Part, part_of, whole_result
from arrayloc.run.stage_history import StageHistory
from arrayloc.traveltime.corrections import sites_of, sources_at

# Batches are held between the start and the end, or in a larger catalogue located again.
_MOST_PICKS_HELD = 1_000_000
# The pairs are chosen again once the first rounds have shown which events are neighbours.
_FIRST_ROUNDS, _LAST_ROUNDS = 5, 10
_PLACE = ["latitude", "longitude", "depth_km"]
_ALONE = note("no-neighbours", "not relocated: no nearby event has enough picks at the same stations")
_HELD = note("held-in-place", "held fixed at its given hypocentre")
# Given the origins as they stand and pairs of events' ids, gives correlation times.
Measure = Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame | None]


class _StartedBatch(NamedTuple):
    stages: StageHistory | None
    events: pd.DataFrame
    times: pd.DataFrame


def relocate_catalogue(
    job: Job,
    origins: pd.DataFrame | None,
    correlations: pd.DataFrame | None,
    hold: Sequence[str],
    measure: Measure | None,
) -> Result:
    """Events start at their `origins`, or where they have none, at our own locations."""
    job, ids, warnings = replace(job, shown=()), job.bulletin.event_ids, list[str]()
    given = _given(origins, ids, warnings)
    is_held = _held(hold, ids, given)
    histories, tables, picked = zip(*each_batch(job, lambda batch: _begun(job, given, batch)), strict=True)
    events, times = pd.concat(tables, ignore_index=True), times_of(list(picked))
    del picked
    start, located = _start(job, events, is_held), np.flatnonzero(events["is_located"])
    # One choice for all, or the relief would not cancel between two events.
    hills_of_rock = bool(events["hills_of_rock"][located].mean() >= 0.5)
    sources = sources_at(events["origin_ns"], 0.0, 0.0, 0.0, 0.0, hills_of_rock)
    solver = DoubleDifferenceSolver(job.predictor, sources, sites_of(job.bulletin.stations), start)
    within_km = job.settings.relocation.max_separation_km or 10 * start.size_factor

    def pairs_at(shift_km: Floats) -> Ints:
        return neighbours(places_of(start, shift_km), located, within_km)

    def picked_for(pairs: Ints) -> list[Differences]:
        return _if_any(pick_differences(times, pairs, len(ids)))

    # Given times refer to origin times that are not known, so measured ones cannot share their clock.
    last_clock = 1 + (correlations is not None and measure is not None)
    correlated = _correlated(correlations, 1, job.bulletin, events, warnings)
    before = found = unmoved(start, last_clock + 1)
    if kinds := picked_for(pairs_at(found.shift_km)) + correlated:
        found = solver.run(found, kinds, _FIRST_ROUNDS, may_pin=False)
    kinds = []  # the first pairs go before the next are made
    pairs, measured = pairs_at(found.shift_km), None
    if measure is not None:
        standing = _origins(ids, events, places_of(start, found.shift_km), found.origin_shift_s[:, 0]).iloc[
            located
        ]
        measured = measure(standing, pd.DataFrame(ids[pairs], columns=["first", "second"]))
    if measured is not None:
        measured = _from_start(measured, ids, found.origin_shift_s[:, 0])
        correlated += _correlated(measured, last_clock, job.bulletin, events, warnings)
    if kinds := picked_for(pairs) + correlated:
        if measured is not None:
            # From the start again: picks that have had their way alone would make the new times look wrong.
            found = solver.run(before, kinds, _FIRST_ROUNDS, may_pin=False)
        found = solver.centred(solver.run(found, kinds, _LAST_ROUNDS))
    else:
        found = before
    places = places_of(start, found.shift_km)
    columns, evidence = (
        relative_columns(found, kinds, places),
        evidence_of(solver, before, found, kinds, places),
    )
    is_moved = columns["cluster"].notna().to_numpy()
    final = _origins(ids, events, places, found.origin_shift_s[:, 0] * ~is_held).where(
        pd.Series(is_moved), axis=0
    )
    said, held = _summary(columns, kinds, evidence), list(histories)
    del kinds, histories

    def finished(batch: int) -> Part:
        stages, own = held[batch] or _started(job, given, batch), job.batches.events_of(batch)
        solved, moved = placed_at(stages.solved, final.iloc[own], job.batch_settings)
        notes = [(event, _ALONE) for event in np.setdiff1d(solved.located, moved).tolist()]
        notes += [(event, _HELD) for event in np.flatnonzero(is_held[own]).tolist()]
        stages = stages.after(solved, Findings("relocated", solved.located, said, event_notes=notes))
        return part_of(stages.then(note_assumptions, job.batch_settings), job, batch).with_plain_text()

    result = whole_result(job, summaries(job), list(each_batch(job, finished)))
    return replace(
        result,
        events=result.events.join(columns),
        warnings=[*warnings, *result.warnings],
        _relocation=evidence,
    )


def _given(origins: pd.DataFrame | None, ids: np.ndarray, warnings: list[str]) -> pd.DataFrame:
    """A row for each event, which is blank unless it has a whole origin."""
    if origins is None:
        return pd.DataFrame(np.nan, range(len(ids)), _PLACE).assign(
            time=pd.Series(dtype="datetime64[ns, UTC]")
        )
    given = (
        origins.dropna(subset=_PLACE)
        .set_index("event_id")[[*_PLACE, "time"]]
        .reindex(ids)
        .reset_index(drop=True)
    )
    if (n_without := int(given["latitude"].isna().sum())) == len(ids):
        raise input_error("no-event-id-picks", "no event id of the picks has an origin with a depth")
    if n_without:
        warnings.append(
            note(
                "start-from-own",
                "no origin with a depth for {events}, so they start from arrayloc's own locations",
                events=count(n_without, "event"),
            )
        )
    return given


def _held(hold: Sequence[str], ids: np.ndarray, given: pd.DataFrame) -> Flags:
    for name, row in zip(hold, pd.Index(ids).get_indexer(hold), strict=True):
        if row < 0:
            raise input_error(
                "hold-no-event",
                "--hold: no event {name!r} is among the picks{hint}",
                name=name,
                hint=nearest_match_hint(name, ids[:5000]),
            )
        if np.isnan(given["latitude"][row]):
            raise input_error(
                "hold-give-place",
                "--hold: give the place of event {name!r}, with its depth, in --origins",
                name=name,
            )
    return np.isin(ids, hold)


def _started(job: Job, given: pd.DataFrame, batch: int) -> StageHistory:
    """Even where an origin is given, our own location names the picks and gives the absolute errors."""
    events, settings = job.batches.events_of(batch), job.batch_settings
    stages = corrected_batch(job, batch, len(job.local.rounds))
    solved, _ = placed_at(stages.solved, given.iloc[events], settings)
    said = (
        note("start-given", "the given origins")
        if given["latitude"].notna().any()
        else note("start-own", "arrayloc's own locations")
    )
    return stages.after(solved, Findings("start", solved.located, said))


def _begun(job: Job, given: pd.DataFrame, batch: int) -> _StartedBatch:
    stages = _started(job, given, batch)
    solved, solutions = stages.solved, stages.solved.origins.solutions
    figures = {name: solutions[name] for name in (*_PLACE, "ground_km", "size_factor", "hills_of_rock")}
    is_located = solutions["status"] == LOCATED
    events = pd.DataFrame({**figures, "is_located": is_located, "origin_ns": solved.origins.time_ns})
    times = paired_times(fitted_times(solved), job.batches.edges[batch])
    return _StartedBatch(stages if len(job.bulletin.picks) <= _MOST_PICKS_HELD else None, events, times)


def _start(job: Job, events: pd.DataFrame, is_held: Flags) -> Start:
    depth, places = job.settings.depth, events[_PLACE].where(events["is_located"], 0.0, axis=0).to_numpy()
    least_km, most_km = job.predictor.depths_within(depth)
    if depth.min_km is None:
        least_km = np.maximum(least_km, np.nan_to_num(events["ground_km"], neginf=0.0))
    is_fixed = depth.fixed_km is not None or depth.explosion
    top_km, bottom_km = (
        places[:, 2] if is_fixed else pick(limit, places[:, 2])
        for pick, limit in ((np.minimum, least_km), (np.maximum, most_km))
    )
    size_factor = events["size_factor"][events["is_located"] & (events["size_factor"] > 0)].median()
    return Start(
        np.ascontiguousarray(places), top_km, bottom_km, is_held, float(np.nan_to_num(size_factor, nan=1.0))
    )


def _origins(ids: np.ndarray, events: pd.DataFrame, places: Floats, origin_shift_s: Floats) -> pd.DataFrame:
    time = utc_times(events["origin_ns"].to_numpy() + (origin_shift_s * NS_PER_S).astype(np.int64))
    return pd.DataFrame(places, columns=_PLACE).assign(event_id=ids, time=time)


def _from_start(measured: pd.DataFrame, ids: np.ndarray, origin_shift_s: Floats) -> pd.DataFrame:
    """Times that refer to the origin times as they stood, referred to those of the start."""
    first, second = (_rows_of(measured[end], ids) for end in ("first", "second"))
    return measured.assign(dt_s=measured["dt_s"] + origin_shift_s[first] - origin_shift_s[second])


def _rows_of(column: pd.Series, names: np.ndarray) -> Ints:
    """−1 for a name that is not there."""
    coded = column.astype("category").array
    return positions_of_events(coded.categories, names.tolist())[coded.codes]


def _correlated(
    table: pd.DataFrame | None, clock: int, bulletin: Bulletin, events: pd.DataFrame, warnings: list[str]
) -> list[Differences]:
    """The correlation times that can be used. The rest are counted in warnings."""
    if table is None or not len(table):
        return []
    pairs = np.column_stack([_rows_of(table[end], bulletin.event_ids) for end in ("first", "second")])
    codes, known = table["station"].astype("category").array, StationCodes(bulletin.stations["station"])
    is_known = np.array([len(known.matches(code)) == 1 for code in codes.categories])[codes.codes]
    sites = np.column_stack([_sites_then(codes, bulletin, events["origin_ns"], end) for end in pairs.T])
    has_events = np.append(events["is_located"], False)[pairs].all(axis=1) & (pairs[:, 0] != pairs[:, 1])
    if n := int((~has_events).sum()):
        pair = ", ".join(table[["first", "second"]].iloc[has_events.argmin()])
        warnings.append(
            note(
                "cc-without-events",
                "{n:,} correlation times not used: an event has no picks or no location, as in {pair}",
                n=n,
                pair=pair,
            )
        )
    if n := int((~is_known).sum()):
        warnings.append(
            note(
                "cc-without-station",
                "{n:,} correlation times not used: the station is not known, such as {station}",
                n=n,
                station=table["station"].iloc[is_known.argmin()],
            )
        )
    is_placed = (sites >= 0).all(axis=1)
    if (is_lost := has_events & is_known & ~is_placed).any():
        warnings.append(
            note(
                "cc-without-position",
                "{n:,} correlation times not used: the station has moved, and has no position at the time of"
                " an event, such as {station}",
                n=int(is_lost.sum()),
                station=table["station"].iloc[is_lost.argmax()],
            )
        )
    kept = has_events & is_placed & (table["weight"].to_numpy() > 0)
    columns = (sites, (table["wave"] == "S").to_numpy(), table["dt_s"].to_numpy(), table["weight"].to_numpy())
    sites, is_shear, dt_s, weight = (column[kept] for column in columns)
    return _if_any(correlation_differences(pairs[kept], sites, is_shear, dt_s, weight, clock))


def _sites_then(codes: pd.Categorical, bulletin: Bulletin, origin_ns: pd.Series, event: Ints) -> Ints:
    """Each station's row at the time of its event, or −1."""
    then = pd.DataFrame({"station": codes, "time": utc_times(origin_ns.to_numpy()[event])})
    return match_stations(then, bulletin.stations)[0].astype(np.int64)


def _if_any(data: Differences) -> list[Differences]:
    return [data] if len(data.events) else []


def _summary(columns: pd.DataFrame, kinds: list[Differences], evidence: Relocation | None) -> str:
    linked = {
        "events": count(int(columns["cluster"].count()), "event"),
        "clusters": count(columns["cluster"].nunique(), "cluster"),
    }
    said = [note("events-relocated", "{events} in {clusters}", **linked)]
    if evidence is None:
        return said[0]
    for is_correlation, own in evidence.residuals.groupby("is_correlation"):
        n_times = sum(len(data.ends) for data in kinds if data.is_correlation == is_correlation)
        before_ms, after_ms = 1000 * own[["before_s", "after_s"]].abs().median()
        figures = {"n": n_times, "before_ms": before_ms, "after_ms": after_ms}
        said.append(
            note(
                "correlations-fitted",
                "{n:,} correlation times, median residual {before_ms:.1f} → {after_ms:.1f} ms",
                **figures,
            )
            if is_correlation
            else note(
                "differences-fitted",
                "{n:,} differential times from picks, median residual {before_ms:.0f} → {after_ms:.0f} ms",
                **figures,
            )
        )
    return clauses(said)
