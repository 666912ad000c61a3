"""A finished batch as tables: a row for every event and pick, with the reason where it has no result."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import NS_PER_S, Flags, Floats, Ints
from arrayloc.data.bulletin import utc_times
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.leap_seconds import elapsed_ns, elapsed_of_picks
from arrayloc.data.notes import duplicate, note, outlier
from arrayloc.data.origins import FREE, LOCATED, TELESEISM, TOO_DEEP, TOO_FAR, solution_columns
from arrayloc.data.packed import categorical, texts_at
from arrayloc.data.phases import arrival_codes
from arrayloc.data.tables import EVENT_COLUMNS, NOT_LOCATED, given_picks, with_derived_note
from arrayloc.network import state
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.notes import LocatedTimes, event_notes, is_other_wave
from arrayloc.network.quality import grade
from arrayloc.settings import Settings
from arrayloc.traveltime.corrections import sites_of, sources_of
from arrayloc.traveltime.predictor import takeoff_deg

_USE_REASONS = {
    state.USED: "",
    state.NOT_SELECTED: note("not-selected", "not in the equal-azimuth selection"),
    state.OUTLIER: outlier(note("far-residual", "its residual is much larger than those of the other picks")),
    state.DUPLICATE: duplicate(
        note("other-fits-better", "another reading of this phase at this station fits better")
    ),
    state.BEYOND_TABLE: note("beyond-table", "beyond the last distance of the travel-time table"),
}
_PLAIN_FIGURES = (
    *("gap_deg", "secondary_gap_deg", "nearest_station_km", "time_error_s"),
    *("ptd_depth_km", "ptd_spread_km", "ptd_pairs", "total_error_km"),
)


def tables_of(
    solved: LocatedBatch, times: LocatedTimes, notes: Sequence[tuple[int, str]], settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The events and the arrivals. `notes` are those that the passes gave on single events."""
    events = _events(solved, times, event_notes(solved, times, notes, settings))
    arrivals = _arrivals(solved, times)
    return with_derived_note(events, arrivals) if arrivals["station_derived"].any() else events, arrivals


def times_of(solved: LocatedBatch) -> LocatedTimes:
    work = solved.work
    rows, solutions, event = work.rows, work.solutions, work.event_of_row
    is_located, timed = (solutions["status"] == LOCATED)[event], rows["kind"] == state.TIME
    row = np.flatnonzero(is_located & timed)
    event, distance_km = event[row], rows["distance_km"][row]
    is_deep = solved.predictor.below_crust(solutions["depth_km"])[event]
    phase = arrival_codes(rows["branch"][row], distance_km, is_deep)
    residual_s, others = (
        rows["residual"][row] - solutions["origin_s"][event],
        np.flatnonzero(is_located & ~timed),
    )
    return LocatedTimes(
        row, event, rows["pick"][row], rows["use"][row], phase, distance_km, residual_s, others
    )


def _arrivals(solved: LocatedBatch, times: LocatedTimes) -> pd.DataFrame:
    picks, rows = solved.bulletin.picks, solved.work.rows

    def by_pick(values: Any, blank: float = np.nan, pick: Ints = times.pick) -> Any:
        column = np.full(len(picks), blank)
        column[pick] = values
        return column

    def residuals_of(kind: int) -> Floats:
        own = times.other_rows[rows["kind"][times.other_rows] == kind]
        return by_pick(rows["residual"][own], pick=rows["pick"][own])

    weight, heaviest = rows["weight"][times.row], np.zeros(len(solved.work.solutions))
    np.maximum.at(heaviest, times.event, weight)
    azimuth_deg = np.degrees(np.arctan2(rows["to_east"][times.row], rows["to_north"][times.row]))
    east, north, down = (rows[name][times.row] for name in ("per_east_km", "per_north_km", "per_depth_km"))
    depth_km = solved.work.solutions["depth_km"][times.event]
    found = {
        "phase": by_pick(times.phase, len(phases.NAMES)),
        "distance_km": by_pick(times.distance_km),
        "azimuth_deg": by_pick(azimuth_deg + 360 * (azimuth_deg < 0)),
        "residual_s": by_pick(times.residual_s),
        "weight": by_pick(weight / heaviest[times.event]),
        "correction_s": by_pick(rows["correction_s"][times.row]),
        "takeoff_deg": by_pick(takeoff_deg(east, north, down, depth_km)),
        "backazimuth_residual_deg": residuals_of(state.BEARING),
        "slowness_residual_s_deg": residuals_of(state.SLOWNESS) * KM_PER_DEG,
    }
    reasons, reason = [*_USE_REASONS.values(), NOT_LOCATED], by_pick(times.use, len(_USE_REASONS))
    unusable = np.flatnonzero(picks["reason"].array != "")
    codes, given = pd.factorize(picks["reason"].iloc[unusable].to_numpy(object))
    reason[unusable] = len(reasons) + codes
    _fill_in_unused(solved, unusable, found)
    found["phase"], angles_deg = categorical(found["phase"], [*phases.NAMES, ""]), found.pop("takeoff_deg")
    table = given_picks(solved.bulletin, found, categorical(reason, [*reasons, *given]))
    table["takeoff_deg"] = angles_deg  # last, so that no other column moves
    return table


def _fill_in_unused(solved: LocatedBatch, unused: Ints, columns: dict[str, Any]) -> None:
    """For the picks that the search was not given, as far as they have a station, a phase and a time."""
    picks, origins, predictor = solved.bulletin.picks, solved.origins, solved.predictor
    event, site, code = (picks[name].to_numpy()[unused] for name in ("event", "site", "code"))
    is_known = (site >= 0) & (code != phases.UNKNOWN) & picks["time"].iloc[unused].notna().to_numpy()
    if not (is_known := is_known & (origins.solutions["status"][event] == LOCATED)).any():
        return
    pick, site, code = unused[is_known], site[is_known], code[is_known]
    events, source = np.unique(event[is_known], return_inverse=True)
    sources = sources_of(origins, events)
    predict = partial(predictor.predict, sources, source, sites_of(solved.bulletin.stations), site)
    found = predict(code)
    # As in the search, a phase that has no ray is taken as the first arrival.
    if (is_first := ~found.exists & (phases.ROUTE[code] != phases.OFF_SURFACE)).any():
        found = predict(np.where(is_first, phases.FIRST_ARRIVAL[code], code))
    travel_s = (elapsed_of_picks(picks)[pick] - elapsed_ns(sources.origin_ns)[source]) / NS_PER_S
    in_reach = np.where(found.distance_km <= predictor.reach_km, 1.0, np.nan)
    for name, values in {
        "phase": arrival_codes(found.branch, found.distance_km, predictor.below_crust(found.depth_km)),
        "distance_km": found.distance_km,
        "azimuth_deg": np.degrees(np.arctan2(found.to_east, found.to_north)) % 360,
        "residual_s": in_reach * (travel_s - found.time_s),
        "correction_s": in_reach * found.correction_s,
        "takeoff_deg": in_reach * found.takeoff_deg,
    }.items():
        columns[name][pick] = values


def _events(solved: LocatedBatch, times: LocatedTimes, notes: Any) -> pd.DataFrame:
    solutions, event_ids = solved.work.solutions, solved.bulletin.event_ids
    everything, lost = np.arange(len(solutions)), solutions["status"] != LOCATED
    with np.errstate(invalid="ignore"):  # what an event that was lost has left is not shown
        figures = solution_columns(solved.origins, everything)
    time_ns = np.where(lost, np.iinfo(np.int64).min, figures.pop("time"))
    figures |= {name: solutions[name] for name in _PLAIN_FIGURES}
    table: dict[str, Any] = {name: np.where(lost, np.nan, values) for name, values in figures.items()}
    table["depth_method"] = _depth_methods(solved, times, lost)
    is_doubted = (times.use == state.OUTLIER) | is_other_wave(solved, times)
    table |= grade(solved, table, np.bincount(times.event[is_doubted], minlength=len(lost)))
    for name in ("n_stations", "n_phases", "ptd_pairs"):
        whole = np.nan_to_num(table[name]).astype(np.int64)
        table[name] = pd.arrays.IntegerArray(whole, np.isnan(table[name]))
    out_of_range = np.isin(solutions["status"], (TOO_FAR, TOO_DEEP, TELESEISM))
    table |= {
        "event_id": texts_at(event_ids, everything),
        "status": texts_at(("located", "failed", "out-of-range"), lost.astype(int) + out_of_range),
        "time": utc_times(time_ns),
        "note": notes,
        "gt5": pd.arrays.BooleanArray(
            solutions["meets_gt5"] & ~lost & np.isfinite(table["ellipse_major_km"]), lost
        ),
    }
    return pd.DataFrame({name: table[name] for name in EVENT_COLUMNS}, copy=False)


def _depth_methods(solved: LocatedBatch, times: LocatedTimes, lost: Flags) -> Any:
    solutions = solved.work.solutions
    depth_phase = (times.use == state.USED) & (phases.ROUTE[times.phase] == phases.OFF_SURFACE)
    methods = {
        "": lost,
        "ptd": solutions["ptd_adopted"],
        "fixed": solutions["freedom"] != FREE,
        "not-resolved": ~solutions["depth_resolved"],
        "depth-phases": np.bincount(times.event[depth_phase], minlength=len(solutions)) >= 2,
        "free": ~lost,
    }
    return texts_at(list(methods), np.argmax(list(methods.values()), axis=0))
