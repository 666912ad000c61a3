"""Between the observations and a history: the paths that it is asked about, and putting its answers in."""

from dataclasses import replace

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Ints, Rows, owners_of
from arrayloc.data.error_model import USUAL_DEPTH_KM, USUAL_DEPTH_WIDTH_KM
from arrayloc.data.packed import categorical
from arrayloc.jit.compiled import entry
from arrayloc.network.located_batch import LocatedBatch, solve_again
from arrayloc.network.state import BEARING, OUTLIER, TIME, USED
from arrayloc.settings import Settings
from arrayloc.traveltime.learnt import FAMILY_OF_BRANCH, Corrections, Learnt, PathQuery, Sources

_SETTLED_SIGMAS = 0.1


def corrected(
    solved: LocatedBatch, learnt: Learnt, n_rounds: int, settings: Settings
) -> tuple[LocatedBatch, Ints]:
    """Locate with a history's corrections. Returns too the events that have any.

    It takes more than one round, as the corrections are those for the place that the event then leaves.
    """
    draft = solved.draft(predictor=replace(solved.predictor, learnt=learnt))
    if learnt.own_origins and solved.uncorrected is None:
        draft = replace(draft, uncorrected=solved.origins)
    moving = events = correct(draft, draft.located) if n_rounds else draft.located[:0]
    solve_again(draft, moving, settings)
    for _ in range(n_rounds - 1):
        moving = correct(draft, np.intersect1d(moving, draft.located), _SETTLED_SIGMAS)
        solve_again(draft, moving, settings)
    return draft, events


def correct(draft: LocatedBatch, events: Ints, least_sigmas: float = 0.0) -> Ints:
    """Correct these events of a draft for where they now are. Returns those to locate again."""
    work, learnt = draft.work, draft.predictor.learnt
    if learnt is None or not len(events):
        return events[:0]
    solutions = work.solutions
    latitude, longitude, depth_km = (
        solutions[name][events] for name in ("latitude", "longitude", "depth_km")
    )
    error_km = np.sqrt(np.nan_to_num(np.trace(solutions["covariance_km2"][events], axis1=1, axis2=2)))
    sources = Sources(work.origins.time_ns[events], latitude, longitude, depth_km, error_km)
    source = owners_of(np.diff(work.offsets)[events])
    paths = PathQuery(source, np.empty_like(source), np.empty_like(source), np.empty(len(source)))
    _describe(work.rows, work.offsets, events, learnt.station_of_site, paths)
    found = learnt.corrections(sources, paths)
    changes = _set_corrections(work.rows, work.offsets, events, found, least_sigmas)
    events = events[changes]
    if not learnt.own_origins:  # our own depths would only confirm themselves
        solutions["prior_depth_km"][events] = np.nan_to_num(found.prior_depth_km[changes], nan=USUAL_DEPTH_KM)
        solutions["prior_width_km"][events] = np.nan_to_num(
            found.prior_width_km[changes], nan=USUAL_DEPTH_WIDTH_KM
        )
    return events


def with_station_terms(solved: LocatedBatch) -> Ints:
    """The events that have a station term on any path."""
    return np.unique(solved.work.event_of_row[solved.work.rows["unlearnt"] < 1])


def used_times(solved: LocatedBatch, events: Ints) -> pd.DataFrame:
    """The times of these events that a history can learn from. `event` is a position among `events`."""
    part = solved.work.take(events)
    rows = part.rows
    kept = (rows["kind"] == TIME) & (rows["use"] == USED) & (FAMILY_OF_BRANCH[rows["branch"]] >= 0)
    rows, event = rows[kept], part.event_of_row[kept]
    return pd.DataFrame(
        {
            "event": event,
            "station": categorical(rows["site"], solved.bulletin.stations["station"]),
            "elevation_m": rows["elevation_km"] * 1000,
            "phase": categorical(rows["branch"], phases.NAMES),
            "distance_km": rows["distance_km"],
            "travel_time_s": rows["value"] - part.solutions["origin_s"][event],
            "reading_error_s": rows["reading_error"],
            "weight": rows["input_weight"],
        }
    )


def array_readings(solved: LocatedBatch) -> pd.DataFrame:
    """The located events' bearings in degrees and slownesses in s/km."""
    rows, event = solved.work.rows, solved.work.event_of_row
    index = np.flatnonzero((rows["kind"] != TIME) & np.isin(event, solved.located))
    columns = {
        name: rows[name][index] for name in ("pick", "site", "value", "reading_error", "error_is_stated")
    }
    return pd.DataFrame(
        {**columns, "event": event[index], "is_bearing": rows["kind"][index] == BEARING}, index
    )


def with_array_readings(solved: LocatedBatch, readings: pd.DataFrame, settings: Settings) -> LocatedBatch:
    """Locate again with new values and errors for some of the `array_readings`."""
    draft = solved.draft()
    for name in ("value", "reading_error"):
        draft.work.rows[name][readings.index] = readings[name]
    solve_again(draft, np.intersect1d(readings["event"], draft.located), settings)
    return draft


@entry
def _describe(rows: Rows, offsets: Ints, events: Ints, station_of_site: Ints, paths: PathQuery) -> None:
    _, station, family, distance_km = paths
    path = 0
    for event in events:
        for at in range(offsets[event], offsets[event + 1]):
            row = rows[at]
            station[path], distance_km[path] = station_of_site[row.site], row.distance_km
            family[path] = FAMILY_OF_BRANCH[row.branch] if row.kind == TIME else -1
            path += 1


@entry
def _set_corrections(
    rows: Rows, offsets: Ints, events: Ints, found: Corrections, least_sigmas: float
) -> Flags:
    """Give the events their corrections. Returns which have or had any, and so must be located again.

    An event is passed over if that would change its picks by less than `least_sigmas` of their errors.
    """
    learnt_s, unlearnt, reading_scale, model_scale, applied, _, _ = found
    changed, first = np.zeros(len(events), np.bool_), 0
    for source, event in enumerate(events):
        start, count = offsets[event], offsets[event + 1] - offsets[event]
        has_any, excess = applied[source], 0.0
        for i in range(count):
            row = rows[start + i]
            has_any |= row.learnt_s != 0
            shift, stretch = (
                (learnt_s[first + i] - row.learnt_s) / row.error,
                model_scale[first + i] / row.model_scale - 1,
            )
            excess += row.redundancy_weight * (shift**2 + stretch**2 - least_sigmas**2)
        changed[source] = has_any and (excess > 0 or least_sigmas == 0)
        for i in range(count if changed[source] else 0):
            row = rows[start + i]
            row.learnt_s, row.unlearnt = learnt_s[first + i], unlearnt[first + i]
            row.reading_scale, row.model_scale = reading_scale[first + i], model_scale[first + i]
            if row.error_is_stated:  # which is never taken as smaller
                row.reading_scale = max(row.reading_scale, 1.0)
        first += count
    return changed


def fitted_times(solved: LocatedBatch) -> pd.DataFrame:
    """The located events' times that were used, or left out as wild."""
    rows, event, solutions = solved.work.rows, solved.work.event_of_row, solved.work.solutions
    kept = (rows["kind"] == TIME) & np.isin(rows["use"], (USED, OUTLIER)) & np.isin(event, solved.located)
    rows, event = rows[kept], event[kept]
    plain = (
        "pick",
        "site",
        "phase",
        "branch",
        "distance_km",
        "elevation_km",
        "redundancy_weight",
        "input_weight",
        "delay_s",
        "error_is_stated",
    )
    return pd.DataFrame(
        {
            "event": event,
            **{name: rows[name] for name in plain},
            "is_shear": np.isin(rows["label"], phases.SHEAR),
            "east_km": rows["distance_km"] * rows["to_east"],
            "north_km": rows["distance_km"] * rows["to_north"],
            "travel_time_s": rows["value"] - solutions["origin_s"][event],
            "residual_s": rows["residual"] - solutions["origin_s"][event],
            "reading_error_s": rows["reading_error"],
            "model_error_s": rows["model_error"] / rows["model_scale"],
            "error_s": rows["error"] * solutions["scale"][event],
            "weight": rows["weight"],
            **{name: rows[name] for name in ("per_east_km", "per_north_km", "per_depth_km")},
            "is_wild": rows["use"] == OUTLIER,
        }
    )
