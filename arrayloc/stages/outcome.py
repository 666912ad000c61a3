"""A finished batch as tables: a row for every event and pick, with the reason where it has no result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from arrayloc.data import phases
from arrayloc.data.arrays import Flags, Floats, Ints
from arrayloc.data.bulletin import Bulletin, utc_times
from arrayloc.data.geodesy import KM_PER_DEG
from arrayloc.data.notes import count
from arrayloc.data.packed import PICK_NUMBERS, categorical, texts_at
from arrayloc.network import state
from arrayloc.stages.derived import with_derived_note
from arrayloc.stages.notes import Taken, event_notes
from arrayloc.stages.quality import grade
from arrayloc.stages.run import Run, phase_codes, solution_columns

_USE_REASONS = {
    state.USED: "",
    state.NOT_SELECTED: "not in the equal-azimuth selection",
    state.OUTLIER: "outlier: its residual is far beyond the others'",
    state.DUPLICATE: "duplicate: another reading of this phase at this station fits better",
    state.BEYOND_TABLE: "beyond the last distance of the travel-time table",
}
_NOT_LOCATED = "the event was not located"
EVENT_COLUMNS = (
    *("event_id", "status", "time", "latitude", "longitude", "depth_km", "rms_s", "gap_deg", "n_stations"),
    *("n_phases", "ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg", "depth_error_km"),
    *("depth_method", "note", "time_error_s", "secondary_gap_deg", "nearest_station_km", "ptd_depth_km"),
    *("ptd_spread_km", "ptd_pairs", "total_error_km", "quality", "quality_reason", "gt5"),
)


def tables_of(run: Run, taken: Taken) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The events, arrivals and stages."""
    arrivals = _arrivals(run, taken)
    events = _events(run, taken)
    if arrivals["station_derived"].any():
        events = with_derived_note(events, arrivals)
    return events, arrivals, run.stage_table()


def lost_warnings(n_lost: int, n_events: int) -> list[str]:
    return (
        [f"{count(n_lost, 'event')} of {n_events:,} could not be located; events.csv says why"]
        if n_lost
        else []
    )


def station_table(bulletin: Bulletin) -> pd.DataFrame:
    stations = bulletin.stations
    local = ["x_km", "y_km"] if "x_km" in stations else []
    of_derived = [name for name in ("n_events", "scatter_km") if name in stations]
    table = stations[["station", "latitude", "longitude", "elevation_m", *local]].assign(
        derived=_derived(bulletin)
    )
    return table.join(stations[of_derived]).astype({"n_events": "Int64"} if of_derived else {})


def _derived(bulletin: Bulletin) -> Flags:
    """Which stations were placed by a bulletin's distances and azimuths."""
    stations = bulletin.stations
    return stations["derived"].notna().to_numpy() if "derived" in stations else np.zeros(len(stations), bool)


def taken_of(run: Run) -> Taken:
    catalogue = run.catalogue
    rows, solutions, event = catalogue.rows, catalogue.solutions, catalogue.event_of_row
    solved, timed = (solutions["status"] == state.LOCATED)[event], rows["kind"] == state.TIME
    row = np.flatnonzero(solved & timed)
    event, distance_km = event[row], rows["distance_km"][row]
    return Taken(
        row,
        event,
        rows["pick"][row],
        rows["use"][row],
        phase_codes(rows["branch"][row], distance_km, run.below_crust(np.arange(len(solutions)))[event]),
        distance_km,
        rows["residual"][row] - solutions["origin_s"][event],
        np.flatnonzero(solved & ~timed),
    )


def _arrivals(run: Run, taken: Taken) -> pd.DataFrame:
    picks, rows = run.bulletin.picks, run.catalogue.rows

    def by_pick(values: Any, blank: float = np.nan, pick: Ints = taken.pick) -> Any:
        column = np.full(len(picks), blank)
        column[pick] = values
        return column

    def residuals_of(kind: int) -> Floats:
        own = taken.other_rows[rows["kind"][taken.other_rows] == kind]
        return by_pick(rows["residual"][own], pick=rows["pick"][own])

    weight, heaviest = rows["weight"][taken.row], np.zeros(len(run.catalogue.solutions))
    np.maximum.at(heaviest, taken.event, weight)
    azimuth_deg = np.degrees(np.arctan2(rows["to_east"][taken.row], rows["to_north"][taken.row]))
    found = {
        "phase": categorical(by_pick(taken.phase, len(phases.NAMES)), [*phases.NAMES, ""]),
        "distance_km": by_pick(taken.distance_km),
        "azimuth_deg": by_pick(azimuth_deg + 360 * (azimuth_deg < 0)),
        "residual_s": by_pick(taken.residual_s),
        "weight": by_pick(weight / heaviest[taken.event]),
        "correction_s": by_pick(rows["correction_s"][taken.row]),
        "backazimuth_residual_deg": residuals_of(state.BEARING),
        "slowness_residual_s_deg": residuals_of(state.SLOWNESS) * KM_PER_DEG,
    }
    reasons, reason = [*_USE_REASONS.values(), _NOT_LOCATED], by_pick(taken.use, len(_USE_REASONS))
    unusable = np.flatnonzero(picks["reason"].array != "")
    codes, given = pd.factorize(picks["reason"].iloc[unusable])
    reason[unusable] = len(reasons) + codes
    return given_picks(run.bulletin, found, categorical(reason, [*reasons, *given]))


def given_picks(bulletin: Bulletin, found: Mapping[str, Any], reason: Any) -> pd.DataFrame:
    """Each pick as it was given, beside the columns of what was found for it."""
    picks, renamed = bulletin.picks, {"phase": "input_phase", "weight": "input_weight"}
    given, readings = (
        {renamed.get(name, name): picks[name] for name in names}
        for names in (("event_id", "station", "phase", "time", "source"), PICK_NUMBERS)
    )
    weight = {"weight": np.where(np.isnan(found["weight"]), 0.0, found["weight"])}
    derived = np.append(_derived(bulletin), False)[picks["site"].to_numpy()]
    verdict = {"station_derived": derived, "used": np.asarray(reason == ""), "reason": reason}
    return pd.DataFrame({**given, **found, **weight, **readings, **verdict}, copy=False)


def _events(run: Run, taken: Taken) -> pd.DataFrame:
    solutions, event_ids = run.catalogue.solutions, run.bulletin.event_ids
    everything, lost = np.arange(len(solutions)), solutions["status"] != state.LOCATED
    with np.errstate(invalid="ignore"):  # what an event that was lost has left is not shown
        figures = solution_columns(run.catalogue, everything)
    time_ns = np.where(lost, np.iinfo(np.int64).min, figures.pop("time"))
    figures |= {
        name: solutions[name]
        for name in ("gap_deg", "secondary_gap_deg", "nearest_station_km", "time_error_s")
    }
    figures |= {
        name: run.column(name) for name in ("ptd_depth_km", "ptd_spread_km", "ptd_pairs", "total_error_km")
    }
    table: dict[str, Any] = {name: np.where(lost, np.nan, values) for name, values in figures.items()}
    table["depth_method"] = _depth_methods(run, taken, lost)
    table |= grade(run, table, np.bincount(taken.event[taken.use == state.OUTLIER], minlength=len(lost)))
    for name in ("n_stations", "n_phases", "ptd_pairs"):
        table[name] = pd.arrays.IntegerArray(
            np.nan_to_num(table[name]).astype(np.int64), np.isnan(table[name])
        )
    out_of_range = np.isin(solutions["status"], (state.TOO_FAR, state.TOO_DEEP))
    table |= {
        "event_id": texts_at(event_ids, everything),
        "status": texts_at(("located", "failed", "out-of-range"), lost.astype(int) + out_of_range),
        "time": utc_times(time_ns),
        "note": event_notes(run, taken),
        "gt5": pd.arrays.BooleanArray(solutions["meets_gt5"] & ~lost, lost),
    }
    return pd.DataFrame({name: table[name] for name in EVENT_COLUMNS}, copy=False)


def _depth_methods(run: Run, taken: Taken, lost: Flags) -> Any:
    solutions = run.catalogue.solutions
    depth_phase = (
        (taken.use == state.USED) & (taken.phase >= phases.SURFACE_PP) & (taken.phase <= phases.SURFACE_SP)
    )
    methods = {
        "": lost,
        "ptd": run.column("ptd_adopted") == 1,
        "fixed": solutions["freedom"] != state.FREE,
        "not-resolved": ~solutions["depth_resolved"],
        "depth-phases": np.bincount(taken.event[depth_phase], minlength=len(solutions)) >= 2,
        "free": ~lost,
    }
    return texts_at(list(methods), np.argmax(list(methods.values()), axis=0))
