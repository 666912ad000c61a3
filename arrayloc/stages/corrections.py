"""Locating with what a history teaches: the arrays' errors, the local refit, and then station terms."""

import numpy as np
import pandas as pd

from arrayloc.array.calibration import Arrivals
from arrayloc.catalogue.corrector import Corrector
from arrayloc.catalogue.refit import summarise
from arrayloc.data.arrays import Ints
from arrayloc.data.bulletin import StationCodes, time_ns
from arrayloc.data.error_model import USUAL_DEPTH_KM, USUAL_DEPTH_WIDTH_KM
from arrayloc.data.geodesy import distance_azimuth
from arrayloc.data.notes import count
from arrayloc.data.result import RefitSummary
from arrayloc.network.learnt import paths_of, take_in
from arrayloc.network.state import BEARING, SLOWNESS, TIME
from arrayloc.stages.array_history import BEARING_RESIDUAL, SLOWNESS_RESIDUAL, ArrayHistory, waves_of
from arrayloc.stages.history import RELATIVE_ONLY, Past, calibration_of, corrector_of
from arrayloc.stages.run import Correcting, Run
from arrayloc.traveltime.learnt import Sources

_NO_HISTORY = "no history or stored tables were given"
_ONLY_BEARINGS = "the history holds only bearings"
_SELF_CALIBRATIONS = 4
_SETTLED_SIGMAS = 0.1


def local_refit(run: Run, past: Past) -> None:
    stage, settings = "local refit", run.settings.history
    corrector, run.array_history = past
    if past.arrays is not None:
        _calibrate_bearings(run, past.arrays)
    is_own_catalogue = past == Past() and settings.self_calibrate and len(run.located) > 0
    if is_own_catalogue:
        corrector = _own_corrector(run)
        run.warnings.append(f"the catalogue was calibrated on itself; {RELATIVE_ONLY}")
    if corrector is None:
        return run.skip(stage, _NO_HISTORY if past.arrays is None else _ONLY_BEARINGS)
    solutions = run.catalogue.solutions
    uncorrected = solutions.copy() if corrector.history.own_origins else None
    run.correcting = Correcting(corrector, _numbers_in(corrector, run), is_own_catalogue, uncorrected)
    if settings.refit == "off":
        return run.skip(stage, "switched off in the settings")
    corrected = _relocate(run, 2)
    centres, found = corrector.centres(solutions["latitude"], solutions["longitude"]), ""
    for event in np.intersect1d(list(run.details), run.located):
        if refit := corrector.at(centres[event]):
            run.details[event].refit = shown = summarise(refit, corrector.history, event in corrected)
            found = found or (describe(shown) if shown.applied else "")
    fitted = len(corrected) > 0 or any(map(corrector.at, np.unique(centres[run.located], axis=0)))
    run.tally(stage, corrected=len(corrected), located=len(run.located), fitted=fitted, found=found)
    return run.keep(stage, corrected)


def _own_corrector(run: Run) -> Corrector:
    return corrector_of(
        calibration_of(run, run.located, own_origins=True), run.settings, run.locator.predictor
    )


def _calibrate_bearings(run: Run, history: ArrayHistory) -> None:
    """Take the learnt bias off the picks' bearings and slownesses, and give them the learnt error."""
    catalogue, picks, stations = run.catalogue, run.bulletin.picks, run.bulletin.stations
    rows, event_of_row = catalogue.rows, catalogue.event_of_row
    index = np.flatnonzero((rows["kind"] != TIME) & np.isin(event_of_row, run.located))
    run.tally("array calibration", corrected=0)
    if not len(index):
        return
    read, event = rows[index], event_of_row[index]
    arrival_ns = time_ns(picks["time"])[read["pick"]]
    keys = {"site": read["site"], "kind": read["kind"], "wave": waves_of(picks["phase"].iloc[read["pick"]])}
    groups = []
    for chosen in pd.DataFrame(keys).groupby(list(keys)).indices.values():
        site, kind, wave = (values[chosen[0]] for values in keys.values())
        code, *place = stations.iloc[site][["station", "latitude", "longitude"]]
        column = SLOWNESS_RESIDUAL if kind == SLOWNESS else BEARING_RESIDUAL
        if learnt := history.learnt(history.site_of_station(code, *place), wave, column):
            groups.append((chosen, place, learnt))
    if not groups:
        return
    events = np.unique(event[np.concatenate([group[0] for group in groups])])
    stated = np.where(read["error_is_stated"], read["reading_error"], np.nan)
    for _ in range(2):  # the bias is that of the place that the event then leaves
        for chosen, place, learnt in groups:
            source = catalogue.solutions[event[chosen]]
            distance_km, towards_deg = distance_azimuth(
                place[0], place[1], source["latitude"], source["longitude"]
            )
            arrivals = Arrivals(
                run.bulletin.event_ids[event[chosen]], arrival_ns[chosen], towards_deg, distance_km
            )
            bias, error = learnt.at(arrivals, stated[chosen], read["reading_error"][chosen])
            value = read["value"][chosen] - bias
            rows["value"][index[chosen]] = np.where(read["kind"][chosen] == BEARING, value % 360, value)
            rows["reading_error"][index[chosen]] = error
        run.solve(np.intersect1d(events, run.located))
    run.tally("array calibration", corrected=len(events))
    run.keep("array calibration", events)


def describe(refit: RefitSummary) -> str:
    velocities = "".join(
        f"{curve.phase} {curve.base_velocity_km_s:.3f} → {curve.refit_velocity_km_s:.3f} km/s, "
        for curve in refit.curves
        if curve.phase in ("Pg", "Pn") and np.isfinite(curve.refit_velocity_km_s)
    )
    return (
        f"from {count(refit.n_events, 'past event')} round {refit.latitude:.2f}°, {refit.longitude:.2f}°: "
        f"{velocities}RMS {refit.rms_before_s:.3f} → {refit.rms_after_s:.3f} s"
    )


def station_terms(run: Run) -> None:
    stage, correcting = "station terms", run.correcting
    if correcting is None:
        return run.skip(stage, _NO_HISTORY if run.array_history is None else _ONLY_BEARINGS)
    if run.settings.history.station_terms == "off":
        return run.skip(stage, "switched off in the settings")
    found = describe_terms(correcting.corrector)
    if not correcting.corrector.terms_apply:
        return run.skip(stage, f"they did not predict past events from one another any better ({found})")
    correcting.with_terms = True
    corrected = _relocate(run, 1 if correcting.is_own_catalogue else 3)
    for _ in range(_SELF_CALIBRATIONS - 1 if correcting.is_own_catalogue else 0):
        correcting.corrector = _own_corrector(run)
        correcting.station_of_site = _numbers_in(correcting.corrector, run)
        corrected = _relocate(run, 1)
    corrected = np.intersect1d(corrected, run.catalogue.event_of_row[run.catalogue.rows["unlearnt"] < 1])
    run.tally(stage, corrected=len(corrected), located=len(run.located), found=found)
    return run.keep(stage, corrected)


def describe_terms(corrector: Corrector) -> str:
    rule = corrector.term_rule
    return (
        f"averaged over about {rule.length_km:g} km; weighted RMS of past events"
        f" {rule.rms_before_s:.3f} → {rule.rms_after_s:.3f} s"
    )


def _relocate(run: Run, n_rounds: int) -> Ints:
    """More than once, as the corrections are those for the place that the event then leaves."""
    moving = corrected = apply_corrections(run, run.located)
    run.solve(moving)
    for _ in range(n_rounds - 1):
        moving = apply_corrections(run, np.intersect1d(moving, run.located), _SETTLED_SIGMAS)
        run.solve(moving)
    return corrected


def apply_corrections(run: Run, events: Ints, least_sigmas: float = 0.0) -> Ints:
    """Correct these events for where they now are. Returns those to locate again: see `take_in`."""
    if run.correcting is None or not len(events):
        return events[:0]
    catalogue, corrector = run.catalogue, run.correcting.corrector
    history = corrector.history
    solutions = catalogue.solutions
    latitude, longitude, depth_km = (
        solutions[name][events] for name in ("latitude", "longitude", "depth_km")
    )
    error_km = np.sqrt(np.nan_to_num(np.trace(solutions["covariance_km2"][events], axis1=1, axis2=2)))
    sources = Sources(
        run.bulletin.event_ids[events], catalogue.origin_ns()[events], latitude, longitude, depth_km, error_km
    )
    paths = paths_of(catalogue, events, run.correcting.station_of_site)
    found = corrector.corrections(sources, paths, run.correcting.with_terms)
    changes = take_in(catalogue.rows, catalogue.offsets, events, found, least_sigmas)
    events = events[changes]
    if not history.own_origins:  # our own depths would only confirm themselves
        solutions["prior_depth_km"][events] = np.nan_to_num(found.prior_depth_km[changes], nan=USUAL_DEPTH_KM)
        solutions["prior_width_km"][events] = np.nan_to_num(
            found.prior_width_km[changes], nan=USUAL_DEPTH_WIDTH_KM
        )
    return events


def _numbers_in(corrector: Corrector, run: Run) -> Ints:
    """Each station's number in the history, which may spell it with or without its network."""
    known = corrector.history.station_codes
    lookup = StationCodes(known)
    matches = [lookup.matches(code) for code in run.bulletin.stations["station"].tolist()]
    return known.get_indexer([found[0] if len(found) == 1 else None for found in matches])
