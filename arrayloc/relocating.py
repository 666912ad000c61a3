"""The passes of a relocation in order: start each event, move them together, and make the result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.catalogue.relocation.checks import against_picks_km, shared_offsets, vetted
from arrayloc.catalogue.relocation.outcome import evidence_of, relative_columns
from arrayloc.catalogue.relocation.pairs import Differences, PickTimes, neighbours, pick_differences, times_of
from arrayloc.catalogue.relocation.solve import DoubleDifferenceSolver, Relocated, Start, places_of, unmoved
from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import NS_PER_S, Floats, Ints
from arrayloc.data.bulletin import utc_times
from arrayloc.data.evidence import Relocation
from arrayloc.data.findings import Findings
from arrayloc.data.notes import clauses, count, note
from arrayloc.network.assumptions import note_assumptions
from arrayloc.network.given import with_offsets_in_errors
from arrayloc.network.passes import placed_at
from arrayloc.pipeline import corrected_batch, each_batch, summaries
from arrayloc.result import Result
from arrayloc.run.job import Job
from arrayloc.run.matching_correlations import correlated_differences, if_any, rows_of
from arrayloc.run.parts import Part, part_of, whole_result
from arrayloc.run.relocation_start import PLACE, StartedBatch, given_origins, held_events, start_of, started
from arrayloc.traveltime.corrections import sites_of, sources_at

# Batches are held between the start and the end, or in a larger catalogue located again.
_MOST_PICKS_HELD = 1_000_000
# The pairs are chosen again once the first rounds have shown which events are neighbours.
_FIRST_ROUNDS, _LAST_ROUNDS = 5, 8
_NOTES = {
    "is_alone": note("no-neighbours", "not relocated: no nearby event has enough picks at the same stations"),
    "is_held": note("held-in-place", "held fixed at its given hypocentre"),
    "is_torn": note(
        "cc-against-picks",
        "its correlation times and its picks disagree, and its relative errors include that",
    ),
    "is_off": note(
        "origin-against-picks", "the picks contradict its starting origin, and its errors include the offset"
    ),
}
# Given the origins as they stand and pairs of events' ids, gives correlation times.
Measure = Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame | None]


class _Outcome(NamedTuple):
    found: Relocated
    columns: pd.DataFrame
    is_torn: np.ndarray
    evidence: Relocation | None
    said: str


def relocate_catalogue(
    job: Job,
    origins: pd.DataFrame | None,
    correlations: pd.DataFrame | None,
    hold: Sequence[str],
    measure: Measure | None,
) -> Result:
    """Events start at their `origins`, or where they have none, at our own locations."""
    job, ids, warnings = replace(job, shown=()), job.bulletin.event_ids, list[str]()
    given = given_origins(origins, ids, warnings)

    def begun(batch: int, is_kept: bool = len(job.bulletin.picks) <= _MOST_PICKS_HELD) -> StartedBatch:
        first = started(corrected_batch(job, batch, len(job.local.rounds)), job, given, batch)
        return first if is_kept else first._replace(stages=None)

    # Events are numbered by their ids, so that the order of the input changes nothing.
    by_id = np.argsort(ids, kind="stable")
    number, is_held = np.argsort(by_id), held_events(hold, ids, given)[by_id]
    histories, *tables, picked = zip(*each_batch(job, begun), strict=True)
    events, own = (pd.concat(each).iloc[by_id].reset_index(drop=True) for each in tables)
    start = start_of(job, events, own, is_held)
    outcome = _moved(job, events, start, times_of(list(picked), number), correlations, measure, warnings)
    found, is_moved = outcome.found, outcome.columns["cluster"].notna()
    places = places_of(start, found.shift_km)
    offset_km, errors_off = shared_offsets(own, places, found.cluster)
    errors_off[np.bincount(found.cluster, is_held)[found.cluster] > 0] = 0.0  # those are known to be right
    is_off = errors_off.max(axis=1) > tuned.CONTRADICTED_ERRORS
    warnings += [_origins_off(offset_km[is_off])] if is_off.any() else []
    final = _origins(events, places, found.origin_shift_s[:, 0] * ~is_held).where(is_moved, axis=0)
    final = final.assign(is_alone=~is_moved, is_held=is_held, is_torn=outcome.is_torn, is_off=is_off)

    def finished(batch: int) -> Part:
        stages, rows = histories[batch] or begun(batch, True).stages, number[job.batches.events_of(batch)]
        assert stages
        solved = placed_at(stages.solved, final.iloc[rows], job.batch_settings)
        solved = with_offsets_in_errors(solved, offset_km[rows], errors_off[rows])
        notes = [
            (event, said)
            for name, said in _NOTES.items()
            for event in np.intersect1d(np.flatnonzero(final[name].iloc[rows]), solved.located).tolist()
        ]
        stages = stages.after(solved, Findings("relocated", solved.located, outcome.said, event_notes=notes))
        return part_of(stages.then(note_assumptions, job.batch_settings), job, batch).with_plain_text()

    result, evidence = whole_result(job, summaries(job), list(each_batch(job, finished))), outcome.evidence
    if evidence:
        ends = {end: by_id[evidence.links[end]] for end in ("first", "second")}
        evidence = replace(evidence, links=evidence.links.assign(**ends))
    columns = outcome.columns.iloc[number].reset_index(drop=True)
    return replace(
        result,
        events=result.events.join(columns),
        warnings=[*warnings, *result.warnings],
        _relocation=evidence,
    )


def _moved(
    job: Job,
    events: pd.DataFrame,
    start: Start,
    times: PickTimes,
    correlations: pd.DataFrame | None,
    measure: Measure | None,
    warnings: list[str],
) -> _Outcome:
    """First by the picks alone, against which the correlation times are then tested."""
    ids, stations = events["event_id"].to_numpy(), job.bulletin.stations
    located, has_picks = np.flatnonzero(events["is_located"]), np.unique(times.paths.event)
    # One choice for all, or the relief would not cancel between two events.
    hills_of_rock = bool(events["hills_of_rock"][has_picks].mean() >= 0.5)
    sources = sources_at(events["origin_ns"], 0.0, 0.0, 0.0, 0.0, hills_of_rock)
    solver = DoubleDifferenceSolver(job.predictor, sources, sites_of(stations), start, times)
    within_km = job.settings.relocation.max_separation_km or 10 * start.size_factor

    def pairs_at(now: Relocated, among: Ints) -> Ints:
        return neighbours(places_of(start, now.shift_km), among, within_km)

    def picked_at(now: Relocated) -> list[Differences]:
        return if_any(pick_differences(times, pairs_at(now, has_picks), len(ids)))

    def begun_with(kinds: list[Differences]) -> Relocated:
        """From the start: picks that have had their way alone would make correlation times look wrong."""
        return solver.run(before, kinds, _FIRST_ROUNDS, may_pin=False) if kinds else before

    # Given times refer to origin times that are not known, so measured ones cannot share their clock.
    n_clocks = 1 + (correlations is not None) + (measure is not None)
    before = unmoved(start, n_clocks)
    alone = found = begun_with(picked_at(before))
    picked, correlated = picked_at(alone), correlated_differences(correlations, 1, stations, events, warnings)
    if correlated:
        may_reverse = job.settings.correlation.file_sign == "auto"
        correlated = vetted(solver, begun_with, alone, picked, correlated[0], may_reverse, warnings)
    if correlated:
        found = begun_with(picked + correlated)
    if measure is not None:
        standing = _origins(events, places_of(start, found.shift_km), found.origin_shift_s[:, 0]).iloc[
            located
        ]
        measured = measure(standing, pd.DataFrame(ids[pairs_at(found, located)], columns=["first", "second"]))
        if measured is not None:
            measured = _from_start(measured, ids, found.origin_shift_s[:, 0])
            correlated += correlated_differences(measured, n_clocks - 1, stations, events, warnings)
            found = begun_with(picked + correlated)
    kinds, torn_km, covariance_km2 = picked + correlated, before.shift_km, before.covariance_km2
    if kinds:
        found = solver.centred(solver.run(found, kinds, _LAST_ROUNDS))
        torn_km = against_picks_km(alone, found) if picked and correlated else torn_km
        covariance_km2 = solver.covariance_km2(found, kinds) + torn_km[:, :, None] * torn_km[:, None]
    else:
        found = before
    columns = relative_columns(found, kinds, covariance_km2)
    evidence = evidence_of(solver, before, found, kinds, places_of(start, found.shift_km))
    return _Outcome(
        found, columns, np.abs(torn_km).max(axis=1) > 0, evidence, _summary(columns, kinds, evidence)
    )


def _origins_off(offset_km: Floats) -> str:
    return note(
        "origins-against-picks",
        "with this model, the picks put {events} about {km:.1f} km across and {down_km:.1f} km in depth from"
        " their starting origins. Either the origins or the model are off, and the absolute errors include"
        " this. A cluster keeps its centroid: leave out --origins to start from the picks",
        events=count(len(offset_km), "event"),
        km=np.median(np.hypot(*offset_km.T[:2])),
        down_km=np.median(np.abs(offset_km[:, 2])),
    )


def _origins(events: pd.DataFrame, places: Floats, origin_shift_s: Floats) -> pd.DataFrame:
    time = utc_times(events["origin_ns"].to_numpy() + (origin_shift_s * NS_PER_S).astype(np.int64))
    return pd.DataFrame(places, columns=PLACE).assign(event_id=events["event_id"], time=time)


def _from_start(measured: pd.DataFrame, ids: np.ndarray, origin_shift_s: Floats) -> pd.DataFrame:
    """Times that refer to the origin times as they stood, referred to those of the start."""
    first, second = (rows_of(measured[end], ids) for end in ("first", "second"))
    return measured.assign(dt_s=measured["dt_s"] + origin_shift_s[first] - origin_shift_s[second])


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
