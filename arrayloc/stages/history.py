"""Turning past events into a calibration."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from arrayloc import phases
from arrayloc.bulletin import Bulletin, utc_times
from arrayloc.columns import Ints
from arrayloc.errors import InputError
from arrayloc.network.state import TIME, USED
from arrayloc.readings import RecordSource
from arrayloc.result import RefitSummary
from arrayloc.settings import Settings, changed
from arrayloc.stages import network
from arrayloc.stages.array_history import ArrayHistory, bearings_in_picks, bearings_in_records
from arrayloc.stages.notes import pick_warnings
from arrayloc.stages.run import Run, begin, count
from arrayloc.traveltime.corrections import Corrector
from arrayloc.traveltime.history import FAMILY_OF_BRANCH, Calibration, History
from arrayloc.traveltime.refit import summarise
from arrayloc.traveltime.tables import BaseModel, TravelTimeTables, tables_for

# A given origin time this far from the one that its picks imply belongs to another event, or time zone.
_WORST_ORIGIN_ERROR_S = 20.0
_MOST_REGIONS = 50
RELATIVE_ONLY = (
    "this sharpens relative positions, but cannot remove a shift that all events share, so the ellipses"
    " stay those of the uncorrected locations"
)


class Past(NamedTuple):
    """A calibration made ready, once for all of a catalogue's batches."""

    corrector: Corrector | None = None  # None where it holds no travel times
    arrays: ArrayHistory | None = None  # None where it holds no bearings


def past_of(calibration: Calibration | None, settings: Settings, tables: TravelTimeTables) -> Past:
    if calibration is None:
        return Past()
    corrector = corrector_of(calibration, settings, tables) if len(calibration.picks) else None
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
    run = begin(
        bulletin,
        base,
        changed(
            Settings(),
            {"threads": settings.threads, "location": settings.location.model_dump() | {"stations": "all"}},
        ),
    )
    warnings = [f"history: {warning}" for warning in pick_warnings(bulletin)]
    bearings = _bearings(run, origins, records, settings, warnings)
    catalogue, n_events = run.catalogue, len(bulletin.event_ids)
    if origins is None:
        network.first_location(run)
        network.use_all_picks(run)
        origin_s = catalogue.solutions["origin_s"]
        warnings.append(f"the history has no origins, so it was located here first; {RELATIVE_ONLY}")
    else:
        n_given = len(network.hold_at(run, origins))
        origin_s = network.given_origin_s(run, origins)
        if n_given < n_events:
            warnings.append(
                f"history: no origin with a depth for {count(n_events - n_given, 'event')}, left out"
                " of the travel times"
            )
        n_events = n_given
    usable = run.located
    usable = usable[np.abs(origin_s - catalogue.solutions["origin_s"])[usable] < _WORST_ORIGIN_ERROR_S]
    cause = "the picks are too few, or do not fit the origin (are both in the same time zone?)"
    if not len(usable) and bearings is not None and ArrayHistory(bearings).teaches:
        return replace(calibration_of(run, usable, own_origins=False), bearings=bearings), warnings
    if not n_events:
        raise InputError("no event id of the history's picks has an origin with a depth")
    if not len(usable):
        raise InputError(f"no event of the history can be used: {cause}")
    if len(usable) < n_events:
        warnings.append(f"history: {count(n_events - len(usable), 'event')} left out, as {cause}")
    catalogue.solutions["origin_s"] = origin_s
    calibration = calibration_of(run, usable, own_origins=origins is None)
    return calibration if bearings is None else replace(calibration, bearings=bearings), warnings


def _bearings(
    run: Run,
    origins: pd.DataFrame | None,
    records: RecordSource | None,
    settings: Settings,
    warnings: list[str],
) -> pd.DataFrame | None:
    bulletin, tables = run.bulletin, run.locator.tables
    in_picks = bool(bulletin.picks["backazimuth_deg"].notna().any())
    if origins is None:
        if in_picks or records is not None:
            warnings.append("history: no array is calibrated, as that takes the past events' origins")
        return None
    if (bulletin.picks["backazimuth_deg"].notna() & (bulletin.picks["code"] == phases.UNKNOWN)).any():
        warnings.append("history: body waves that are not used for location still calibrate their bearings")
    found = [bearings_in_picks(bulletin, origins, tables)] if in_picks else []
    if records is not None:
        measured, causes = bearings_in_records(records, bulletin.stations, origins, tables, settings.array)
        found.append(measured)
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
        run.locator.tables.base,
        pd.DataFrame(
            {"event_id": run.bulletin.event_ids[events], "time": utc_times(part.origin_ns()), **place}
        ),
        pd.DataFrame(
            {
                "event": event,
                "station": stations["station"].to_numpy()[rows["site"]],
                "elevation_m": rows["elevation_km"] * 1000,
                "phase": np.array(phases.NAMES, dtype=object)[rows["branch"]],
                "distance_km": rows["distance_km"],
                "travel_time_s": rows["value"] - part.solutions["origin_s"][event],
                "reading_error_s": rows["reading_error"],
                "weight": rows["input_weight"],
            }
        ),
        own_origins,
    )


def corrector_of(
    calibration: Calibration, settings: Settings, tables: TravelTimeTables | None = None
) -> Corrector:
    tables = tables or tables_for(calibration.base, calibration.picks["elevation_m"] / 1000)
    return Corrector(History(calibration, tables, settings.history.radius_deg), settings.history)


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
