"""Turning past events into a calibration."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc.catalogue.corrector import Corrector
from arrayloc.catalogue.history import PICK_COLUMNS, Calibration, History
from arrayloc.catalogue.refit import summarise
from arrayloc.data import phases
from arrayloc.data.arrays import Ints, owners_of, ranges_of
from arrayloc.data.bulletin import Bulletin, utc_times
from arrayloc.data.errors import InputError
from arrayloc.data.notes import count
from arrayloc.data.packed import categorical, unpacked
from arrayloc.data.readings import RecordSource
from arrayloc.data.result import RefitSummary
from arrayloc.network.state import TIME, USED
from arrayloc.settings import Settings, changed
from arrayloc.stages import network
from arrayloc.stages.array_history import ArrayHistory, bearings_in_picks, bearings_in_records
from arrayloc.stages.batches import Batches
from arrayloc.stages.notes import pick_warnings
from arrayloc.stages.run import Run, run_on, tables_for_picks
from arrayloc.traveltime.learnt import FAMILY_OF_BRANCH
from arrayloc.traveltime.predictor import BaseModel, Predictor, predictor_for

# A given origin time this far from the one that its picks imply belongs to another event, or time zone.
_WORST_ORIGIN_ERROR_S = 20.0
_MOST_REGIONS = 50
_PICKS_AT_ONCE = 100_000
RELATIVE_ONLY = (
    "this sharpens relative positions, but cannot remove a shift that all events share, so the ellipses"
    " stay those of the uncorrected locations"
)


class Past(NamedTuple):
    """A calibration made ready, once for all of a catalogue's batches."""

    corrector: Corrector | None = None  # None where it holds no travel times
    arrays: ArrayHistory | None = None  # None where it holds no bearings


def past_of(calibration: Calibration | None, settings: Settings, predictor: Predictor) -> Past:
    if calibration is None:
        return Past()
    corrector = corrector_of(calibration, settings, predictor) if len(calibration.picks) else None
    if corrector and settings.history.station_terms != "off":
        _ = corrector.term_rule  # or batches side by side would each work it out
    return Past(corrector, ArrayHistory(calibration.bearings) if len(calibration.bearings) else None)


def learn(
    bulletin: Bulletin,
    origins: pd.DataFrame | None,
    base: BaseModel,
    settings: Settings,
    records: RecordSource | None = None,
) -> tuple[Calibration, list[str]]:
    """Screen a history's picks at its origins, or at our own where it has none. Returns warnings too.

    Bearings, in the picks or on the arrays' `records`, are learnt from whether or not the times can be.
    """
    # What the user holds fixed is for the events being located, not for these.
    location = settings.location.model_dump() | {"stations": "all"}
    plain = changed(Settings(), {"threads": settings.threads, "location": location})
    predictor, batches = tables_for_picks(bulletin, base), Batches(bulletin, _PICKS_AT_ONCE)
    warnings = [f"history: {warning}" for warning in pick_warnings(bulletin)]
    bearings = _bearings(bulletin, predictor, origins, records, settings, warnings)
    runs = (
        run_on(batches.bulletin_of(batches.events_of(at)), predictor, plain) for at in range(len(batches))
    )
    parts, given = zip(*(_screened(run, origins) for run in runs), strict=True)
    calibration, n_given = _in_order_of_time(parts), sum(given)
    if origins is None:
        warnings.append(f"the history has no origins, so it was located here first; {RELATIVE_ONLY}")
    elif n_without := len(bulletin.event_ids) - n_given:
        warnings.append(
            f"history: no origin with a depth for {count(n_without, 'event')}, left out of the travel times"
        )
    if bearings is not None:
        calibration = replace(calibration, bearings=bearings)
    n_usable = len(calibration.events)
    cause = "the picks are too few, or do not fit the origin (are both in the same time zone?)"
    if not n_usable and bearings is not None and ArrayHistory(bearings).teaches:
        return calibration, warnings
    if not n_given:
        raise InputError("no event id of the history's picks has an origin with a depth")
    if not n_usable:
        raise InputError(f"no event of the history can be used: {cause}")
    if n_usable < n_given:
        warnings.append(f"history: {count(n_given - n_usable, 'event')} left out, as {cause}")
    return calibration, warnings


def _screened(run: Run, origins: pd.DataFrame | None) -> tuple[Calibration, int]:
    """A batch's usable events, and how many of its events had an origin or needed none."""
    solutions = run.catalogue.solutions
    if origins is None:
        network.first_location(run)
        network.use_all_picks(run)
        return calibration_of(run, run.located, own_origins=True), len(solutions)
    n_given = len(network.hold_at(run, origins))
    origin_s = network.given_origin_s(run, origins)
    usable = run.located[np.abs(origin_s - solutions["origin_s"])[run.located] < _WORST_ORIGIN_ERROR_S]
    solutions["origin_s"] = origin_s
    return calibration_of(run, usable, own_origins=False), n_given


def _in_order_of_time(parts: Sequence[Calibration]) -> Calibration:
    events = pd.concat([part.events for part in parts], ignore_index=True).sort_values("time", kind="stable")
    n_picks = np.concatenate([np.bincount(part.picks["event"], minlength=len(part.events)) for part in parts])
    order = events.index.to_numpy()
    rows = ranges_of(np.append(0, np.cumsum(n_picks)), order)
    # A column at a time, as a large history's picks are the most that a run holds.
    picks = {"event": owners_of(n_picks[order])} | {
        name: pd.concat([part.picks.pop(name) for part in parts]).array.take(rows)
        for name in PICK_COLUMNS[1:]
    }
    return replace(parts[0], events=events.reset_index(drop=True), picks=pd.DataFrame(picks, copy=False))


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
            warnings.append("history: no array is calibrated, as that takes the past events' origins")
        return None
    picks = unpacked(bulletin.picks, measured)
    if (picks["code"] == phases.UNKNOWN).any():
        warnings.append("history: body waves that are not used for location still calibrate their bearings")
    found = [bearings_in_picks(replace(bulletin, picks=picks), origins, predictor)] if len(picks) else []
    if records is not None:
        beamed, causes = bearings_in_records(records, bulletin.stations, origins, predictor, settings.array)
        found.append(beamed)
        warnings += causes
    found = [table for table in found if len(table)]
    return pd.concat(found, ignore_index=True) if found else None


def calibration_of(run: Run, events: Ints, own_origins: bool) -> Calibration:
    """These events' present solutions and the picks used in them, as a history."""
    events = events[np.argsort(run.catalogue.origin_ns()[events], kind="stable")]
    part, stations = run.catalogue.take(events), run.bulletin.stations
    rows = part.rows
    kept = (rows["kind"] == TIME) & (rows["use"] == USED) & (FAMILY_OF_BRANCH[rows["branch"]] >= 0)
    rows, event = rows[kept], part.event_of_row[kept]
    place = {name: part.solutions[name] for name in ("latitude", "longitude", "depth_km")}
    return Calibration(
        run.locator.predictor.base,
        pd.DataFrame(
            {"event_id": run.bulletin.event_ids[events], "time": utc_times(part.origin_ns()), **place}
        ),
        pd.DataFrame(
            {
                "event": event,
                "station": categorical(rows["site"], stations["station"]),
                "elevation_m": rows["elevation_km"] * 1000,
                "phase": categorical(rows["branch"], phases.NAMES),
                "distance_km": rows["distance_km"],
                "travel_time_s": rows["value"] - part.solutions["origin_s"][event],
                "reading_error_s": rows["reading_error"],
                "weight": rows["input_weight"],
            }
        ),
        own_origins,
    )


def corrector_of(
    calibration: Calibration, settings: Settings, predictor: Predictor | None = None
) -> Corrector:
    predictor = predictor or predictor_for(calibration.base, calibration.picks["elevation_m"] / 1000)
    return Corrector(History(calibration, predictor, settings.history.radius_deg), settings.history)


def regional_refits(corrector: Corrector) -> list[RefitSummary]:
    """Refits that between them cover the history, its busiest region first."""
    history = corrector.history
    centres = corrector.centres(history.sources.latitude, history.sources.longitude)
    waiting = np.ones(len(centres), bool)
    summaries: list[RefitSummary] = []
    while waiting.any() and len(summaries) < _MOST_REGIONS:
        distinct, counts = np.unique(centres[waiting], axis=0, return_counts=True)
        centre = distinct[counts.argmax()]
        waiting &= (centres != centre).any(axis=1)
        if refit := corrector.at(centre):
            summaries.append(summarise(refit, history, corrector.applies(refit)))
            waiting[history.event[refit.picks]] = False
    return summaries
