"""Screening past events, or the catalogue itself, to serve as reference events."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.array.history import ArrayHistory
from arrayloc.catalogue.bearings import bearings_in_picks, bearings_in_records
from arrayloc.catalogue.history import PICK_TYPES, SITE_COLUMNS, ReferenceEvents
from arrayloc.catalogue.neighbours import SAME_EVENT_NS
from arrayloc.catalogue.refit import LocalRefit, summarise
from arrayloc.catalogue.vetting import contradicted
from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Ints, ranges_of
from arrayloc.data.bulletin import Bulletin, time_ns, utc_times
from arrayloc.data.errors import input_error
from arrayloc.data.evidence import RefitSummary
from arrayloc.data.memory import release_freed_memory
from arrayloc.data.notes import clauses, count, note
from arrayloc.data.packed import joined, unpacked
from arrayloc.data.readings import RecordSource
from arrayloc.data.tables import pick_warnings
from arrayloc.network.given import offsets_from_picks
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.passes import hold_at, locate_from_picks
from arrayloc.network.residual_tables import used_times
from arrayloc.settings import Settings, changed
from arrayloc.traveltime.predictor import Predictor

# A given origin time this far from the one that its picks imply belongs to another event, or time zone.
# Any nearer, and the event is known by its time, and so never corrects itself.
_WORST_ORIGIN_ERROR_S = 0.8 * SAME_EVENT_NS / NS_PER_S
_MOST_REGIONS = 50
_RELATIVE_ONLY = note(
    "relative-only",
    "this improves the relative positions, but it cannot remove a shift that all events share, so the"
    " ellipses are still those of the uncorrected locations",
)
SELF_CALIBRATED = clauses(
    [note("self-calibrated", "the corrections were computed from the catalogue itself"), _RELATIVE_ONLY]
)
# Gives what an earlier run learnt under this name, or else learns it and keeps it.
Checkpoint = Callable[[str, Callable[[], Any]], Any]


def no_checkpoint(name: str, work: Callable[[], Any]) -> Any:
    return work()


def reference_events_of(located: Iterable[LocatedBatch]) -> ReferenceEvents:
    """A whole catalogue at our own locations."""
    return _in_order_of_time(_reference_events(each, each.located, True) for each in located)


def screen_history(
    bulletin: Bulletin,
    batches: Iterable[Bulletin],
    origins: pd.DataFrame | None,
    predictor: Predictor,
    settings: Settings,
    records: RecordSource | None = None,
) -> tuple[ReferenceEvents, list[str]]:
    """Screen a history's picks at its origins, or at our own where it has none. Returns warnings too.

    `batches` are the bulletin in parts.
    Bearings, in the picks or on the arrays' `records`, are learnt from whether or not the times can be.
    """
    # What the user holds fixed is for the events being located, not for these.
    location = settings.location.model_dump() | {"stations": "all"}
    plain = changed(Settings(), {"threads": settings.threads, "location": location})
    warnings: list[str] = [
        note("of-history", "history: {what}", what=each) for each in pick_warnings(bulletin)
    ]
    aside, is_unsound = pd.Index([]), False
    release_freed_memory()
    if origins is not None:
        offsets = pd.concat([offsets_from_picks(origins, batch, predictor, plain) for batch in batches])
        aside, causes = contradicted(offsets)
        origins, is_unsound = (
            origins[~origins["event_id"].isin(aside)],
            2 * len(aside) > len(bulletin.event_ids),
        )
        warnings += causes
    bearings = _bearings(bulletin, predictor, origins, records, settings, warnings)
    origins = None if is_unsound else origins
    past = _in_order_of_time(_screened(batch, origins, predictor, plain) for batch in batches)
    n_given = len(bulletin.event_ids)
    if origins is not None:
        n_given = int(
            origins.dropna(subset=["latitude", "depth_km"])["event_id"].isin(bulletin.event_ids).sum()
        )
    if is_unsound:
        located_here = note(
            "history-unsound",
            "most of the history's origins are set aside (not used), so arrayloc located the past"
            " events first",
        )
        warnings.append(clauses([located_here, _RELATIVE_ONLY]))
    elif origins is None:
        warnings.append(
            note(
                "history-located-first",
                "the history has no origins, so arrayloc located the past events first; {caveat}",
                caveat=_RELATIVE_ONLY,
            )
        )
    elif n_without := len(bulletin.event_ids) - n_given - len(aside):
        warnings.append(
            note(
                "history-without-depth",
                "history: no origin with a depth for {events}, so they were not used to correct the"
                " travel times",
                events=count(n_without, "event"),
            )
        )
    if bearings is not None:
        past = replace(past, bearings=bearings)
    n_usable = len(past.events)
    cause = note(
        "history-picks-unfit",
        "the picks are too few, or do not fit the origin (are both in the same time zone?)",
    )
    if not n_usable and bearings is not None and ArrayHistory(bearings).has_enough_events:
        return past, warnings
    if not n_given:
        raise input_error("no-event-id", "no event id of the history's picks has an origin with a depth")
    if not n_usable:
        raise input_error("no-event-history", "no event of the history can be used: {cause}", cause=cause)
    if n_usable < n_given:
        warnings.append(
            note(
                "history-left-out",
                "history: {events} left out, because {cause}",
                events=count(n_given - n_usable, "event"),
                cause=cause,
            )
        )
    return past, warnings


def _screened(
    bulletin: Bulletin, origins: pd.DataFrame | None, predictor: Predictor, settings: Settings
) -> ReferenceEvents:
    """A batch's usable events."""
    if origins is None:
        solved = locate_from_picks(bulletin, predictor, settings)
        return _reference_events(solved, solved.located, own_origins=True)
    solved = hold_at(origins, bulletin, predictor, settings)[0]
    given, times = solved.origins.copy(), origins.set_index("event_id")["time"].reindex(bulletin.event_ids)
    given.solutions["origin_s"] = np.where(times.notna(), given.seconds_of(time_ns(times)), np.nan)
    origin_shift_s = np.abs(given.solutions["origin_s"] - solved.origins.solutions["origin_s"])
    usable = solved.located[origin_shift_s[solved.located] < _WORST_ORIGIN_ERROR_S]
    return _reference_events(solved.with_origins(given), usable, own_origins=False)


def _in_order_of_time(parts: Iterable[ReferenceEvents]) -> ReferenceEvents:
    """Each part's picks are let go once added, as a large history's are the most that a run holds."""
    rest, counts = [], []

    def picks_of(part: ReferenceEvents) -> pd.DataFrame:
        rest.append(replace(part, picks=pd.DataFrame()))
        counts.append(np.bincount(part.picks["event"], minlength=len(part.events)))
        return part.picks.drop(columns="event")

    unsorted, n_picks = joined(map(picks_of, parts)), np.concatenate(counts)
    events = pd.concat([part.events for part in rest], ignore_index=True).sort_values("time", kind="stable")
    order, offsets = events.index.to_numpy(), np.append(0, np.cumsum(n_picks))
    some_events = np.array_split(order, len(rest))
    rows = np.concatenate([ranges_of(offsets, some).astype(np.int32) for some in some_events])
    picks = {name: unsorted.pop(name).array[rows] for name in list(unsorted)}
    picks["event"] = np.repeat(np.arange(len(order), dtype=np.int32), n_picks[order])
    table = pd.DataFrame({name: picks[name] for name in PICK_TYPES}, copy=False).astype(PICK_TYPES)
    return replace(rest[0], events=events.reset_index(drop=True), picks=table)


def _bearings(
    bulletin: Bulletin,
    predictor: Predictor,
    origins: pd.DataFrame | None,
    records: RecordSource | None,
    settings: Settings,
    warnings: list[str],
) -> pd.DataFrame | None:
    measured = np.flatnonzero(pd.notna(bulletin.picks.get("backazimuth_deg", [])))
    if origins is None:
        if len(measured) or records is not None:
            warnings.append(
                note(
                    "arrays-need-origins",
                    "history: no array is calibrated, because that needs the origins of the past events",
                )
            )
        return None
    picks = unpacked(bulletin.picks, measured)
    if (picks["code"] == phases.UNKNOWN).any():
        warnings.append(
            note(
                "other-waves-calibrate",
                "history: body waves that are not used for location are still used to calibrate the"
                " back-azimuths",
            )
        )
    found = [bearings_in_picks(replace(bulletin, picks=picks), origins, predictor)] if len(picks) else []
    if records is not None:
        beamed, causes = bearings_in_records(records, bulletin.stations, origins, predictor, settings.array)
        found.append(beamed)
        warnings += causes
    found = [table for table in found if len(table)]
    return pd.concat(found, ignore_index=True) if found else None


def _reference_events(solved: LocatedBatch, events: Ints, own_origins: bool) -> ReferenceEvents:
    """These events' present solutions and the picks used in them, as a history."""
    origin_ns = solved.origins.time_ns
    events = events[np.argsort(origin_ns[events], kind="stable")]
    place = {name: solved.origins.solutions[name][events] for name in ("latitude", "longitude", "depth_km")}
    table = pd.DataFrame(
        {"event_id": solved.bulletin.event_ids[events], "time": utc_times(origin_ns[events]), **place}
    )
    stations = solved.bulletin.stations[list(SITE_COLUMNS)].reset_index(drop=True)
    return ReferenceEvents(table, used_times(solved, events).astype(PICK_TYPES), stations, own_origins)


def regional_refits(refits: LocalRefit) -> list[RefitSummary]:
    """Refits that between them cover the history, its busiest region first."""
    history = refits.history
    centres = refits.centres(history.sources.latitude, history.sources.longitude)
    waiting = np.ones(len(centres), bool)
    summaries: list[RefitSummary] = []
    while waiting.any() and len(summaries) < _MOST_REGIONS:
        distinct, counts = np.unique(centres[waiting], axis=0, return_counts=True)
        centre = distinct[counts.argmax()]
        waiting &= (centres != centre).any(axis=1)
        if refit := refits.at(centre):
            summaries.append(summarise(refit, history, refits.applies(refit)))
            waiting[history.event[refit.picks]] = False
    return summaries
