"""The event pass that measures each array's bearings, and corrects the epicentre with them."""

import math
from functools import partial
from typing import Any

import numpy as np

from arrayloc.array.correction import ArrayBearing, correct
from arrayloc.array.errors import calibrated
from arrayloc.array.history import ArrayHistory
from arrayloc.array.measuring import Hypocentre, Measured, measure_arrays
from arrayloc.data.arrays import Ints, Row
from arrayloc.data.bulletin import Bulletin
from arrayloc.data.findings import Counts, Findings, Summary, skip
from arrayloc.data.notes import count, note, skipped
from arrayloc.data.origins import FREE, SIGMAS_90_1D, Origins
from arrayloc.data.phases import arrival_names
from arrayloc.data.readings import RecordSource, element_codes, for_each_event
from arrayloc.data.result import ArrayReading
from arrayloc.settings import Settings
from arrayloc.traveltime.predictor import Predictor


def array_correction(
    bulletin: Bulletin,
    origins: Origins,
    predictor: Predictor,
    records: RecordSource | None,
    history: ArrayHistory | None,
    settings: Settings,
    shown: Ints,
) -> tuple[Origins, Findings]:
    if not settings.array.elements or records is None:
        return origins, skip("array", note("no-array", "no array was named"))
    for pattern in settings.array.elements:
        element_codes(pattern, records.stations)  # refuses a misspelt one, though no event be located
    origins, located, origin_ns = origins.copy(), origins.located.tolist(), origins.time_ns.tolist()
    jobs = [(_hypocentre(origins.solutions[event], origin_ns[event]), event in shown) for event in located]
    moved, notes, warnings, causes, n_measured = [], [], [], [], 0
    details: dict[int, dict[str, Any]] = {}
    work = partial(measure_arrays, bulletin.stations, settings.array)
    for event, found in zip(located, for_each_event(work, records, predictor, jobs), strict=True):
        failed = [_of_array(pattern, why) for pattern, why in found if isinstance(why, str)]
        measured = [(pattern, one) for pattern, one in found if not isinstance(one, str)]
        event_id, solution = bulletin.event_ids[event], origins.solutions[event]
        readings, remarks = (
            _correct(event_id, solution, measured, predictor, history, settings) if measured else ([], [])
        )
        causes += failed
        notes += [(event, said) for said in (*failed, *remarks)]
        warnings += [note("of-event", "event {id}: {what}", id=event_id, what=said) for said in remarks]
        n_measured += len(measured)
        moved += [event] if any(reading.used for reading in readings) else []
        details |= {event: {"arrays": readings}} if event in shown else {}
    counts = {"measured": n_measured, "moved": len(moved), "first_cause": next(iter(causes), "")}
    return origins, Findings("array", np.array(moved, dtype=int), "", counts, notes, warnings, details)


def array_summary(counts: Counts, settings: Settings) -> Summary:
    if not counts["measured"]:
        cause = counts["first_cause"]
        said = skipped(cause or note("none-located", "no event was located"))
        return Summary(said, [cause] if cause else [])
    done = {"bearings": count(counts["measured"], "bearing"), "events": count(counts["moved"], "event")}
    mode = settings.array.correction
    said = note(
        "bearings-measured", "{bearings} measured; correction '{mode}' applied to {events}", mode=mode, **done
    )
    return Summary(said)


def _of_array(pattern: str, what: str) -> str:
    return note("of-array", "array {array}: {what}", array=pattern, what=what)


def _hypocentre(solution: Row, origin_ns: int) -> Hypocentre:
    error_km = math.sqrt(np.trace(solution["covariance_km2"][:2, :2]))
    return Hypocentre(origin_ns, solution["latitude"], solution["longitude"], solution["depth_km"], error_km)


def _correct(
    event_id: str,
    solution: Row,
    measured: list[tuple[str, Measured]],
    predictor: Predictor,
    history: ArrayHistory | None,
    settings: Settings,
) -> tuple[list[ArrayReading], list[str]]:
    """Move a solution as the settings say. Returns each bearing as it was taken, and any remarks on them."""
    learnt = [calibrated(event_id, one, history, settings.array.path_error_deg)[:2] for _, one in measured]
    bearings = []
    for (_, one), (bias_deg, error_deg) in zip(measured, learnt, strict=True):
        bearing = one.bearing
        # Bearings on the same elements, as of P and S, share the path's error and count as one.
        sharing = sum(not set(bearing.stations).isdisjoint(other.bearing.stations) for _, other in measured)
        corrected_deg = (bearing.backazimuth_deg - (bias_deg or 0)) % 360
        shared_deg = error_deg * math.sqrt(sharing)
        bearings.append(ArrayBearing(bearing.latitude, bearing.longitude, corrected_deg, shared_deg))
    is_on = settings.array.correction != "off"
    mode = "weighted" if settings.array.correction == "off" else settings.array.correction
    correction = correct(
        solution["latitude"], solution["longitude"], solution["covariance_km2"], bearings, mode
    )
    readings, remarks, is_deep = [], [], predictor.below_crust(solution["depth_km"])
    for (pattern, one), (bias_deg, error_deg), use in zip(measured, learnt, correction.bearings, strict=True):
        remarks += [_of_array(pattern, use.note)] if use.note else []
        against = (use.distance_km, use.network_backazimuth_deg, use.omega_deg, error_deg)
        phase = str(arrival_names(np.array(one.branch), np.array(one.distance_km), is_deep))
        said = use.note if is_on else note("correction-off", "the correction is switched off")
        readings.append(
            ArrayReading(pattern, phase, one.bearing, *against, use.used and is_on, said, bias_deg)
        )
    if any(reading.used for reading in readings):
        solution["latitude"], solution["longitude"] = correction.latitude, correction.longitude
        if solution["freedom"] == FREE:
            top_km, bottom_km = predictor.depths_within(settings.depth)
            top_km = max(top_km, min(solution["depth_km"], 0))
            depth_km = solution["depth_km"] + correction.depth_shift_km
            solution["depth_km"] = np.clip(depth_km, top_km, bottom_km)
        solution["covariance_km2"] = correction.covariance
        solution["bearing_share_km"] = SIGMAS_90_1D * correction.bearing_share_km
    return readings, remarks
