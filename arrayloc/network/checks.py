"""How firmly the picks hold an epicentre: leaving out each station, and mapping the RMS round it."""

import numpy as np
import pandas as pd

from arrayloc.data.arrays import Floats, Ints, Rows
from arrayloc.data.evidence import Checks
from arrayloc.data.findings import Counts, Findings, Summary
from arrayloc.data.geodesy import displaced, distance_azimuth
from arrayloc.data.notes import clauses, count, note, skipped
from arrayloc.data.origins import FREE, HOLD_HYPOCENTRE, LOCATED, ellipse_of
from arrayloc.network.located_batch import LocatedBatch
from arrayloc.network.locator import Locator
from arrayloc.network.state import TIME, USED, Observations
from arrayloc.settings import Settings

_MAP_HALF_WIDTHS_KM = (5, 10, 20, 40, 80)
_ROWS_MAPPED_AT_ONCE = 8000
_MOST_LEFT_OUT = 150
# Among thousands of picks only the very nearest stations can matter, and each trial needs a copy of all.
_MOST_ROWS_TRIED, _FEWEST_LEFT_OUT = 100_000, 5


def check_solutions(solved: LocatedBatch, settings: Settings, shown: Ints) -> tuple[LocatedBatch, Findings]:
    """With the plain simplex, as a random search would be slow, and add scatter of its own."""
    origins, locator, details = solved.origins.copy(), Locator(solved.predictor, settings), {}
    for event in np.intersect1d(shown, solved.located).tolist():
        details[event] = {"checks": (checks := _checks(solved, locator, event))}
        origins.solutions["total_error_km"][event] = checks.total_error_km
    counts = {"shown": len(details), "screened": bool(solved.screening)}
    return solved.with_origins(origins), Findings("checks", counts=counts, details=details)


def checks_summary(counts: Counts, settings: Settings) -> Summary:
    if not counts["shown"]:
        return Summary(skipped(note("none-shown", "no event is shown in detail")))
    events = count(counts["shown"], "event")
    done = note(
        "checked",
        "repeated the location without each station in turn, and mapped the RMS, for {events}",
        events=events,
    )
    plain = note("checked-by-simplex", "stations are left out with the plain simplex")
    return Summary(clauses([done, plain]) if counts["screened"] else done)


def _checks(solved: LocatedBatch, locator: Locator, event: int) -> Checks:
    solution = solved.work.solutions[event]
    alone = solved.work.take(np.array([event]))
    if solution["freedom"] == HOLD_HYPOCENTRE:
        alone.solutions["freedom"] = FREE
    # Shifts are from the network's own solution, so that an array's step is not laid to any station.
    locator.solve(alone, np.array([0]))
    sites, without = leave_one_out(locator, alone, 0)
    found = pd.DataFrame({name: without[name] for name in ("latitude", "longitude", "depth_km", "rms_s")})
    network = alone.solutions[0]
    found["shift_km"] = distance_azimuth(
        network["latitude"], network["longitude"], found["latitude"], found["longitude"]
    )[0]
    found.insert(0, "station", solved.bulletin.stations["station"].to_numpy()[sites])
    found.loc[without["status"] != LOCATED, found.columns[1:]] = np.nan

    offsets_km, rms_s = rms_map(locator, solved.work, event)
    north_km, east_km = offsets_km[list(np.unravel_index(rms_s.argmin(), rms_s.shape))]
    offset_km = float(np.hypot(east_km, north_km))
    bearing_km = float(np.nan_to_num(solution["bearing_share_km"]))
    # The published sum is near zero for any solution that fits its picks, however poor the network.
    total_km = float(np.fmax(offset_km + bearing_km, ellipse_of(solution["covariance_km2"])[0]))
    return Checks(found, offsets_km, offsets_km, rms_s, east_km, north_km, offset_km, bearing_km, total_km)


def leave_one_out(locator: Locator, work: Observations, event: int) -> tuple[Ints, Rows]:
    """The stations left out, nearest first, and the solution without each."""
    rows = work.rows_of(event)
    used = rows[rows["use"] == USED]
    sites, first = np.unique(used["site"], return_index=True)
    sites = sites[np.argsort(used["distance_km"][first], kind="stable")]
    sites = sites[: min(_MOST_LEFT_OUT, max(_MOST_ROWS_TRIED // len(rows), _FEWEST_LEFT_OUT))]
    trials = work.take(np.full(len(sites), event))
    trials.rows["selected"] &= trials.rows["site"] != sites[trials.event_of_row]
    locator.solve(trials, np.arange(len(sites)))
    return sites, trials.solutions


def rms_map(locator: Locator, work: Observations, event: int) -> tuple[Floats, Floats]:
    """Offsets in km, and the RMS at each [north, east] of them at the solution's depth.

    The RMS has the solution's weights, and the best origin time at each node. The map has nodes 1 km apart
    over 100 km², and widens until it holds its minimum and the ellipse.
    """
    solution = work.solutions[event]
    major_km = ellipse_of(solution["covariance_km2"])[0]
    for half_width_km in [km for km in _MAP_HALF_WIDTHS_KM if not major_km > km] or _MAP_HALF_WIDTHS_KM[-1:]:
        offsets_km = np.arange(-half_width_km, half_width_km + 1, dtype=float)
        nodes = displaced(solution["latitude"], solution["longitude"], *np.meshgrid(offsets_km, offsets_km))
        rms_s = _rms_at(locator, work, event, *map(np.ravel, nodes)).reshape(len(offsets_km), -1)
        if rms_s[1:-1, 1:-1].min() == rms_s.min():
            break
    return offsets_km, rms_s


def _rms_at(locator: Locator, work: Observations, event: int, latitude: Floats, longitude: Floats) -> Floats:
    rows = work.rows_of(event)
    weight = np.where((rows["redundancy_weight"] > 0) & (rows["kind"] == TIME), rows["weight"], 0.0)
    trials = work.take(np.full(min(len(latitude), max(_ROWS_MAPPED_AT_ONCE // len(rows), 1)), event))
    rms_s = np.empty(len(latitude))
    for first in range(0, len(rms_s), len(trials.solutions)):
        nodes = np.arange(first, min(first + len(trials.solutions), len(rms_s)))
        own = trials.solutions[: len(nodes)]
        own["latitude"], own["longitude"] = latitude[nodes], longitude[nodes]
        locator.measure(trials, nodes - first)
        residual_s = np.where(weight > 0, trials.rows["residual"].reshape(-1, len(rows))[: len(nodes)], 0.0)
        residual_s -= np.average(residual_s, 1, weight)[:, None]
        rms_s[nodes] = np.sqrt(np.average(residual_s**2, 1, weight))
    return rms_s
