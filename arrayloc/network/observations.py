"""From a bulletin's picks to the locator's observations."""

import math
from typing import NamedTuple

import numpy as np

from arrayloc.data import error_model as tuned
from arrayloc.data.arrays import NS_PER_S, Floats, Ints, Rows
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.geodesy import KM_PER_DEG, surface_points, unit_normals
from arrayloc.data.leap_seconds import elapsed_ns, elapsed_of_picks, utc_ns
from arrayloc.data.origins import LATER_FIGURES, SOLUTION
from arrayloc.jit.compiled import entry
from arrayloc.network.state import (
    BEARING,
    OBSERVATION,
    SLOWNESS,
    TIME,
    Observations,
    link_stations,
)
from arrayloc.settings.network import LocationSettings
from arrayloc.traveltime.lookup import is_shear
from arrayloc.traveltime.predictor import Predictor

_MOST_INSERTED = 1000


def observations_of(
    bulletin: Bulletin, predictor: Predictor, settings: LocationSettings, first_pick: int = 0
) -> Observations:
    """The usable picks as observations: a time for each, then its bearing and slowness if it has them."""
    picks, n_events = bulletin.picks, len(bulletin.event_ids)
    usable = np.flatnonzero(np.asarray(picks["reason"] == ""))
    whole = [np.array(picks[name], np.int64) for name in ("event", "site", "code")]
    figures = [np.array(picks[name], float) for name in _Picks._fields[4:]]
    read = _Picks._make([*whole, elapsed_of_picks(picks), *figures])
    order, firsts, offsets = _in_order(read, usable[usable >= first_pick], n_events)
    rows, reference_ns = np.empty(offsets[-1], OBSERVATION), np.zeros(n_events, np.int64)
    errors = (
        *(float(settings.p_error_s), float(settings.s_error_s), float(settings.backazimuth_error_deg)),
        settings.slowness_error_s_deg / KM_PER_DEG,
    )
    _fill_rows(read, order, firsts, _station_rows(bulletin.stations, predictor), errors, rows, reference_ns)
    reference_ns = _in_utc(reference_ns, rows, offsets)
    solutions = np.zeros(len(bulletin.event_ids), SOLUTION)
    solutions["prior_depth_km"], solutions["prior_width_km"] = (
        tuned.USUAL_DEPTH_KM,
        tuned.USUAL_DEPTH_WIDTH_KM,
    )
    solutions["rival_latitude"], solutions["basins"], solutions["network_km"] = np.nan, np.inf, np.inf
    solutions["hills_of_rock"] = settings.relief != "top-layer"
    solutions["ground_km"], solutions["relief_km"] = -np.inf, 1.0
    for name in (*LATER_FIGURES, "depth_limit_km", "plane_backazimuth_deg"):
        solutions[name] = np.nan
    link_stations(rows, offsets)
    return Observations(rows, offsets, reference_ns, solutions)


def _in_utc(reference_ns: Ints, rows: Rows, offsets: Ints) -> Ints:
    """A reference within a leap second becomes the second after, so its rows come a second earlier."""
    in_utc = utc_ns(reference_ns)
    for event in np.flatnonzero(elapsed_ns(in_utc) != reference_ns):
        own = rows[offsets[event] : offsets[event + 1]]
        own["value"] -= own["kind"] == TIME
    return in_utc


class _Picks(NamedTuple):
    event: Ints
    site: Ints
    code: Ints
    ns: Ints
    weight: Floats
    uncertainty_s: Floats
    backazimuth_deg: Floats
    backazimuth_error_deg: Floats
    slowness_s_deg: Floats


def _in_order(picks: _Picks, usable: Ints, n_events: int) -> tuple[Ints, Ints, Ints]:
    """The usable picks by event and time, and where each event starts among them and among the rows."""
    event = picks.event[usable]
    counts = np.bincount(event, minlength=n_events)
    is_large = counts.max(initial=0) > _MOST_INSERTED  # for which sorting by insertion would be slow
    order = usable[np.lexsort((picks.ns[usable], event)) if is_large else np.argsort(event, kind="stable")]
    firsts = np.append(0, np.cumsum(counts))
    _sort_each(picks, order, firsts)
    n_rows = np.isfinite(picks.backazimuth_deg[order]) + 1 + np.isfinite(picks.slowness_s_deg[order])
    return order, firsts, np.append(0, np.cumsum(n_rows))[firsts]


@entry
def _sort_each(picks: _Picks, order: Ints, firsts: Ints) -> None:
    """Station and phase settle ties, so that the order of the input does not matter."""
    ns, site, code = picks.ns, picks.site, picks.code
    for event in range(len(firsts) - 1):
        for i in range(firsts[event] + 1, firsts[event + 1]):
            pick, at = order[i], i
            while at > firsts[event]:
                other = order[at - 1]
                if ns[other] < ns[pick] or (
                    ns[other] == ns[pick] and (site[other], code[other]) <= (site[pick], code[pick])
                ):
                    break
                order[at], at = other, at - 1
            order[at] = pick


@entry
def _fill_rows(
    picks: _Picks,
    order: Ints,
    firsts: Ints,
    stations: Rows,
    usual_errors: tuple[float, float, float, float],
    rows: Rows,
    reference_ns: Ints,
) -> None:
    p_error_s, s_error_s, bearing_error_deg, slowness_error_s_km = usual_errors
    at = 0
    for event in range(len(reference_ns)):
        own = order[firsts[event] : firsts[event + 1]]
        if not len(own):
            continue
        # The middle pick is the reference, as the first may be wild.
        reference_ns[event], n_whole = picks.ns[own[len(own) // 2]], 0
        for pick in own:
            n_whole += picks.ns[pick] % NS_PER_S == 0
        for pick in own:
            error_s = s_error_s if is_shear(picks.code[pick]) else p_error_s
            # Old bulletins give whole seconds. Where many of an event's picks do, that is no accident.
            if 3 * n_whole > len(own) and picks.ns[pick] % NS_PER_S == 0:
                error_s = max(error_s, tuned.WHOLE_SECOND_ERROR_S)
            for kind, value, stated, usual in (
                (TIME, (picks.ns[pick] - reference_ns[event]) / NS_PER_S, picks.uncertainty_s[pick], error_s),
                (BEARING, picks.backazimuth_deg[pick], picks.backazimuth_error_deg[pick], bearing_error_deg),
                (SLOWNESS, picks.slowness_s_deg[pick] / KM_PER_DEG, 0.0, slowness_error_s_km),
            ):
                if math.isfinite(value):
                    rows[at] = stations[picks.site[pick]]
                    row, at = rows[at], at + 1
                    row.pick, row.kind, row.value = pick, kind, value
                    row.label = row.expected = row.phase = row.branch = picks.code[pick]
                    row.input_weight = 1.0 if math.isnan(picks.weight[pick]) else picks.weight[pick]
                    row.error_is_stated, row.reading_error = stated > 0, stated if stated > 0 else usual


def _station_rows(stations: Rows, predictor: Predictor) -> Rows:
    rows = np.zeros(len(stations), OBSERVATION)
    normals = unit_normals(stations["latitude"].to_numpy(), stations["longitude"].to_numpy())
    rows["normal_x"], rows["normal_y"], rows["normal_z"] = normals.T
    rows["x_km"], rows["y_km"], rows["z_km"] = surface_points(normals).T
    rows["elevation_km"] = stations["elevation_m"].fillna(0).to_numpy() / 1000
    rows["level"], rows["level_share"] = predictor.receiver_levels(rows["elevation_km"].copy())
    rows["site"] = np.arange(len(stations))
    rows["selected"], rows["first_field"], rows["own_field"] = True, -1, -1
    rows["unlearnt"] = rows["reading_scale"] = rows["model_scale"] = 1.0
    return rows
