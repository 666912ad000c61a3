"""Measuring each array's bearings, and correcting the epicentre with it."""

import math
from functools import partial

import numpy as np

from arrayloc.array.correction import ArrayBearing, correct
from arrayloc.array.geometry import path_error_deg
from arrayloc.data.readings import RecordSource
from arrayloc.data.result import ArrayReading
from arrayloc.network.errors.uncertainty import SIGMAS_90_1D
from arrayloc.network.state import FREE, HOLD_HYPOCENTRE
from arrayloc.stages.array_history import one_arrival
from arrayloc.stages.bearings import Hypocentre, Measured, element_codes, measure_arrays
from arrayloc.stages.run import Run, phase_names
from arrayloc.stages.spread import answers


def array_correction(run: Run, records: RecordSource | None) -> None:
    settings = run.settings.array
    if not settings.elements or records is None:
        return run.skip("array", "no array was named")
    for pattern in settings.elements:
        element_codes(pattern, records.stations)  # refuses a misspelt one, though no event be located
    moved, n_measured, causes = [], 0, []
    located, origin_ns = run.located, run.catalogue.origin_ns()
    jobs = [(_hypocentre(run, event, int(origin_ns[event])), event in run.details) for event in located]
    work = partial(measure_arrays, run.bulletin.stations, settings)
    for event, found in zip(located, answers(work, records, run.locator.predictor, jobs), strict=True):
        measured = []
        for pattern, one in found:
            if isinstance(one, str):
                causes.append(f"array {pattern}: {one}")
                run.event_notes[event].append(causes[-1])
            else:
                measured.append((pattern, one))
        n_measured += len(measured)
        if measured and _correct(run, event, measured):
            moved.append(event)
    run.tally("array", measured=n_measured, moved=len(moved), first_cause=next(iter(causes), ""))
    events = np.array(moved, dtype=int)
    freedom = run.catalogue.solutions["freedom"]
    before, freedom[events] = freedom[events], HOLD_HYPOCENTRE
    run.locator.solve(run.catalogue, events)  # for the origin time and residuals at the new place
    freedom[events] = before
    return run.keep("array", events)


def _hypocentre(run: Run, event: int, origin_ns: int) -> Hypocentre:
    solution = run.catalogue.solutions[event]
    error_km = math.sqrt(np.trace(solution["covariance_km2"][:2, :2]))
    return Hypocentre(origin_ns, solution["latitude"], solution["longitude"], solution["depth_km"], error_km)


def _bias_and_error_deg(run: Run, event: int, one: Measured) -> tuple[float | None, float]:
    """The bias that past events teach, if any do, and the error of measurement and path together."""
    bearing, path_deg = one.bearing, run.settings.array.path_error_deg
    stated_deg = bearing.backazimuth_error_deg
    error_deg = math.hypot(stated_deg, path_error_deg(bearing.aperture_km) if path_deg is None else path_deg)
    history = run.array_history
    if history is None or (learnt := history.learnt(history.site_of_array(bearing), one.wave)) is None:
        return None, error_deg
    arrival = one_arrival(
        run.bulletin.event_ids[event], bearing.start_ns, one.backazimuth_deg, one.distance_km
    )
    bias_deg, errors_deg = learnt.at(arrival, np.array([stated_deg]), np.array([error_deg]))
    return float(bias_deg[0]), float(errors_deg[0])


def _correct(run: Run, event: int, measured: list[tuple[str, Measured]]) -> bool:
    """Move the event as the settings say. True if any bearing was used."""
    settings, solution = run.settings.array, run.catalogue.solutions[event]
    learnt = [_bias_and_error_deg(run, event, one) for _, one in measured]
    bearings = []
    for (_, one), (bias_deg, error_deg) in zip(measured, learnt, strict=True):
        bearing = one.bearing
        # Bearings on the same elements, as of P and S, share the path's error and count as one.
        sharing = sum(not set(bearing.stations).isdisjoint(other.bearing.stations) for _, other in measured)
        corrected_deg = (bearing.backazimuth_deg - (bias_deg or 0)) % 360
        bearings.append(
            ArrayBearing(bearing.latitude, bearing.longitude, corrected_deg, error_deg * math.sqrt(sharing))
        )
    switched_off = settings.correction == "off"
    mode = "weighted" if settings.correction == "off" else settings.correction
    correction = correct(
        solution["latitude"], solution["longitude"], solution["covariance_km2"], bearings, mode
    )
    for (pattern, one), (bias_deg, error_deg), use in zip(measured, learnt, correction.bearings, strict=True):
        if use.note:
            run.event_notes[event].append(f"array {pattern}: {use.note}")
            run.warnings.append(f"event {run.bulletin.event_ids[event]}: array {pattern}: {use.note}")
        if event in run.details:
            against = (use.distance_km, use.network_backazimuth_deg, use.omega_deg, error_deg)
            phase = str(phase_names(np.array(one.branch), np.array(one.distance_km), run.below_crust(event)))
            note = "the correction is switched off" if switched_off else use.note
            run.details[event].arrays.append(
                ArrayReading(
                    pattern, phase, one.bearing, *against, use.used and not switched_off, note, bias_deg
                )
            )
    if switched_off or not any(use.used for use in correction.bearings):
        return False
    solution["latitude"], solution["longitude"] = correction.latitude, correction.longitude
    if solution["freedom"] == FREE:
        limits = run.locator.limits
        shallowest_km = max(limits.min_depth_km, min(solution["depth_km"], 0))
        solution["depth_km"] = np.clip(
            solution["depth_km"] + correction.depth_shift_km, shallowest_km, limits.max_depth_km
        )
    solution["covariance_km2"] = correction.covariance
    run.column("bearing_share_km")[event] = SIGMAS_90_1D * correction.bearing_share_km
    return True
